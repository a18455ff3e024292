"""Install the course if that is needed, and open it in JupyterLab.

The start files run this from the ZIP's folder `files`, with no package but the standard library.
Any arguments go to JupyterLab. Nothing is written in the ZIP's folder, which a student may
move, synchronise or replace as a whole.
"""

import os
import subprocess
import sys
import time
from io import TextIOWrapper
from pathlib import Path
from typing import IO

from common import LOG, STATE, WORK, Contents, Problem, read_contents
from environment import READY, create, update, works
from lab import running_server, serve, show
from work import copy_data, copy_notebooks


def prepare(contents: Contents) -> Path:
    """Return an environment that works, with the notebooks and data in their places."""
    environment = STATE / contents.environment
    if not works(environment):
        try:
            create(environment, contents.wheel)
        except Problem as problem:
            stamps = sorted(STATE.glob(f"*/{READY}"), key=os.path.getmtime, reverse=True)
            earlier = next((x.parent for x in stamps if works(x.parent)), None)
            if not (earlier and WORK.is_dir()):
                raise
            print(f"{problem}\nUntil then, you can use the version that you had before.")
            return earlier
    update(environment, contents.wheel)
    copy_notebooks(contents.notebooks)
    copy_data(environment, contents.data)
    return environment


def lock(file: IO[bytes]) -> bool:
    """Take a lock that ends with this process, however that ends. Return False if it is taken."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # Some network drives have no locks, and raise another error.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def start(arguments: list[str]) -> None:
    contents = read_contents()
    STATE.mkdir(mode=0o700, exist_ok=True)  # The log and the settings hold JupyterLab's token.
    os.chdir(STATE)  # Python imports from the current folder, and this one holds no module.
    if address := running_server():
        print("The course is already running. To use a newer ZIP, first choose File > Shut Down.")
        show(address)
        return
    with (STATE / "lock").open("ab") as file:
        if not lock(file):
            print("The course is already starting in another window. Please wait for that one.")
            time.sleep(5)  # This window closes when we end.
            return
        LOG.write_bytes(b"")
        try:
            serve(prepare(contents), contents.notebooks[0], arguments)
        except Problem as problem:
            raise Problem(f"{problem}\nIf you ask for help, send the file {LOG}") from None


def main() -> int:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    for name in "PYTHONHOME", "PYTHONPATH":  # They belong to some other Python.
        os.environ.pop(name, None)
    # Windows' own encoding for the log may lack a letter of the student's name.
    os.environ.update(PIP_USER="0", PYTHONIOENCODING="utf-8")
    try:
        start(sys.argv[1:])
    except Problem as problem:
        print(f"{'':70}\n{problem}")
    except (OSError, subprocess.CalledProcessError) as error:
        print(
            f"\n{error}\nCheck that the disk has space and that you may write there. Start again."
        )
    except KeyboardInterrupt:
        print("\nStopped. Start again when you are ready.")
    else:
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main())
