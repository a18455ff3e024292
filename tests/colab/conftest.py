"""An environment with Colab's versions, into which a running kernel installs the wheel."""

import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from nbformat.v4 import new_code_cell

from tests.browser.site import served
from tests.colab.running import installed, run_cells
from tests.support.commands import run
from tests.support.lessons import LESSONS, ROOT, solved
from tools.handout.build import build_wheel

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
    name, content = build_wheel()
    (path := tmp_path_factory.mktemp("wheel") / name).write_bytes(content)
    return path


@pytest.fixture(scope="session", autouse=True)
def first_session(python, wheel, tmp_path_factory):
    """Paste the one line above lesson 02, and run it all in one kernel."""
    before = installed(python)
    with served(wheel.parent) as address:
        line = new_code_cell(f"%pip install {address}/{wheel.name}")
        cells = run_cells([line, *solved(LESSONS[2])], tmp_path_factory.mktemp("content"))
    return SimpleNamespace(before=before, after=installed(python), cells=cells)


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    """A copy of the notebooks, away from the checkout, so that kernels import the wheel."""
    return shutil.copytree(ROOT / "notebooks", tmp_path_factory.mktemp("course") / "notebooks")
