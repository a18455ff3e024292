"""Start JupyterLab, or find the one that is running, and open it in the browser."""

import json
import os
import subprocess
import time
import webbrowser
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from common import LOG, STATE, WORK, Problem, write
from environment import SCRIPTS, python_of


def running_server() -> str | None:
    """Return the address of the course's JupyterLab, if it answers."""
    for path in (STATE / "jupyter").glob("jpserver-*.json"):
        with suppress(OSError, ValueError, KeyError, HTTPException):
            server = json.loads(path.read_bytes())
            connection = HTTPConnection("127.0.0.1", server["port"], timeout=10)
            connection.request("GET", f"/api/status?token={server['token']}")
            if connection.getresponse().status == 200:
                return f"http://127.0.0.1:{server['port']}/?token={server['token']}"
    return None


def show(address: str) -> None:
    print(f"\nThe course is opening in your browser. If it does not, go to\n    {address}")
    print(f"Your notebooks are saved in\n    {WORK}")
    webbrowser.open(address)


def serve(environment: Path, first: str, arguments: list[str]) -> None:
    """Run JupyterLab until it is shut down. It has its own settings, apart from any other."""
    settings = STATE / "jupyter"
    for stale in settings.glob("jpserver-*"):
        stale.unlink()
    news = "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    if not (settings / news).exists():  # Otherwise a question about news covers lesson 00.
        write(settings / news, b'{"fetchNews": "false"}')
    variables = os.environ | {
        "PATH": f"{environment / SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}",
        "JUPYTER_CONFIG_DIR": str(settings),
        "JUPYTER_RUNTIME_DIR": str(settings),
        "JUPYTER_PREFER_ENV_PATH": "1",
    }
    # Once JupyterLab has a saved layout, it opens what the student last had open.
    used = any(settings.glob("lab/workspaces/default-*"))
    command = [
        python_of(environment), "-m", "jupyterlab", "--no-browser", "--allow-root",
        "--ip=127.0.0.1", "--port=0", f"--ServerApp.root_dir={WORK}",
        f"--LabApp.default_url=/lab{'' if used else f'/tree/{first}'}",
        "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate", *arguments,
    ]  # fmt: skip
    print("Starting JupyterLab.")
    with LOG.open("ab") as log:
        lab = subprocess.Popen(
            command, env=variables, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        while not (address := running_server()) and lab.poll() is None:
            time.sleep(0.2)
        if address:
            show(address)
            print("Keep this window open. To stop, save your work and choose File > Shut Down.")
        if lab.wait():
            raise Problem(f"JupyterLab failed. If it fails again, delete {STATE} and start again.")
    except KeyboardInterrupt:
        with suppress(subprocess.TimeoutExpired):
            lab.wait(10)  # It has had the same Ctrl+C, and is ending its kernels.
    finally:
        lab.terminate()
    print("The course has stopped.")
