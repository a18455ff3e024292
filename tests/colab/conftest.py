"""An environment with Colab's versions, into which a running kernel installs the wheel."""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from nbformat.v4 import new_code_cell

from tests.colab.running import installed, run, run_cells
from tests.support.lessons import LESSONS, ROOT, solved

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def python(tmp_path_factory):
    """A Python without epilab. Its kernel `python3` stands in for Colab's, and `plain` does not."""
    home = tmp_path_factory.mktemp("colab")
    run(os.environ.get("EPILAB_COLAB_PYTHON", sys.executable), "-m", "venv", home / "venv")
    python = home / "venv" / "bin" / "python"
    run(python, "-m", "pip", "install", "--requirement", HERE / "versions.txt")
    run(python, "-m", "pip", "uninstall", "--yes", "jedi")  # IPython asks for it. Colab lacks it.
    starts = {"python3": ["-P", str(HERE / "kernel.py")], "plain": ["-m", "ipykernel_launcher"]}
    for name, start in starts.items():
        argv = [str(python), *start, "-f", "{connection_file}"]
        spec = json.dumps({"argv": argv, "display_name": name, "language": "python"})
        (folder := home / "kernels" / name).mkdir(parents=True)
        (folder / "kernel.json").write_text(spec, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(home))
        patch.setenv("IPYTHONDIR", str(home / "ipython"))
        patch.delenv("PYTHONPATH", raising=False)
        yield python


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="session", autouse=True)
def first_session(python, wheel, tmp_path_factory):
    """Paste the one line above lesson 02, and run it all in one kernel."""
    handler = partial(SimpleHTTPRequestHandler, directory=wheel.parent)
    before = installed(python)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        line = new_code_cell(f"%pip install http://127.0.0.1:{site.server_port}/{wheel.name}")
        try:
            cells = run_cells([line, *solved(LESSONS[2])], tmp_path_factory.mktemp("content"))
        finally:
            site.shutdown()
    return SimpleNamespace(before=before, after=installed(python), cells=cells)


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    """A copy of the notebooks, away from the checkout, so that kernels import the wheel."""
    return shutil.copytree(ROOT / "notebooks", tmp_path_factory.mktemp("course") / "notebooks")
