"""Time the way from `git clone` to the first moving slider, for two commits in turns.

Usage, with chromium on PATH: python -m tools.time_start OTHER_COMMIT [ROUNDS]
It installs from the package index, with an empty cache each time.
"""

import os
import signal
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from playwright.sync_api import expect

from tests.browser.lab import Tab, chromium, top_layer

ROOT = Path(__file__).resolve().parents[1]
TOKEN = "timing"
_OWN_FOLDERS = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR", "XDG_CACHE_HOME"]


def first_move(browser: Any, commit: str, home: Path) -> tuple[float, float]:
    """Return the seconds until the server listens, and until a slider has changed its picture."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    env = os.environ | dict.fromkeys(_OWN_FOLDERS, str(home))
    env |= {"JUPYTER_TOKEN": TOKEN, "EPILAB_OFFLINE": "1", "PYTHONDONTWRITEBYTECODE": ""}
    env["PATH"] = env["PATH"].replace(str(Path(sys.executable).parent), os.devnull)
    options = f"--no-browser --ip=127.0.0.1 --port={port} --LabApp.expose_app_in_browser=True"
    options += " --LabApp.news_url=None --LabApp.extension_manager=readonly"
    options += " --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    start = time.monotonic()
    subprocess.run(["git", "clone", "-qn", ROOT, clone := home / "epilab"], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=clone, check=True)
    with (log := home / "log").open("wb") as file:
        command = ["make", "lab", f"ARGS={options}"]
        make = subprocess.Popen(
            command, cwd=clone, env=env, stdout=file, stderr=file, start_new_session=True
        )
    try:
        while b"is running at" not in log.read_bytes():
            if make.poll() is not None:
                sys.exit(log.read_text(encoding="utf-8"))
            time.sleep(0.1)
        listening = time.monotonic() - start
        with Tab(browser, (f"http://127.0.0.1:{port}/", TOKEN), "00_start_here.ipynb") as tab:
            tab.cell(next(k for k, x in enumerate(tab.cells()) if x["cell_type"] == "code"))
            tab.command("notebook:run-cell")
            box = next(tab.explorers())
            before = top_layer(box).get_attribute("src") or ""
            box.get_by_role("slider").first.press("ArrowRight")
            expect(top_layer(box)).not_to_have_attribute("src", before)
            return listening, time.monotonic() - start
    finally:
        if make.poll() is None:
            os.killpg(make.pid, signal.SIGKILL)
        make.wait()


def main() -> None:
    other, rounds = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 2
    times: dict[str, list[float]] = {other: [], "HEAD": []}
    with chromium() as browser:
        for commit in [*times] * rounds:
            with TemporaryDirectory(ignore_cleanup_errors=True) as home:
                listening, moved = first_move(browser, commit, Path(home))
            print(f"{commit}: JupyterLab at {listening:.0f} s, a move at {moved:.0f} s", flush=True)
            times[commit].append(moved)
    theirs, ours = map(statistics.median, times.values())
    print(f"HEAD takes {ours / theirs:.2f} of the time.")


if __name__ == "__main__":
    main()
