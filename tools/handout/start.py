"""Install the course if that is needed, and open it in JupyterLab.

The start files run this from the ZIP's folder `files`, with the standard library and install.py
alone. Any arguments go to JupyterLab. Nothing is written in the ZIP's folder, which a student may
move, synchronise or replace as a whole.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
import time
import webbrowser
from contextlib import chdir, suppress
from http.client import HTTPConnection, HTTPException
from importlib.util import find_spec
from io import TextIOWrapper
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from install import install

FILES = Path(__file__).resolve().parent
# Not AppData, which the Microsoft Store's Python redirects. A short path also leaves room for the
# packages' own, within Windows' limit of 260 characters.
STATE = Path.home() / ".epilab"
WORK = Path.home() / "epilab-work"
LOG = STATE / "log.txt"
SCRIPTS = "Scripts" if os.name == "nt" else "bin"
READY = "installed-wheel.txt"  # Written last, so an environment without it is incomplete.
ADVISED_PYTHON = "3.13"
#: The versions to try: those that were tested, the nearest older ones, and any. An Intel Mac may
#: need an older version of a package, and a very new Python a newer one.
PINS = [["--constraint", "requirements.lock"], ["--constraint", "at-most.lock"], []]
_NO_NETWORK = re.compile(
    r"connection broken|Connection\w*Error|ProxyError|SSLError|timed out|Could not fetch URL"
    r"|HTTP error|incomplete-download|Network is unreachable",
    re.IGNORECASE,
)
_NO_WHEEL = re.compile("No matching distribution|ResolutionImpossible")
_NO_SPACE = re.compile("No space left|not enough space|quota exceeded")


class Problem(Exception):
    """What stops the start, and what the student can do about it."""


class Contents(NamedTuple):
    """What is in this ZIP, and the name of the environment that it needs."""

    wheel: str
    environment: str
    notebooks: list[str]
    data: list[str]


def read_contents() -> Contents:
    again = "Unpack the whole ZIP file again. Your work is not in that folder."
    try:
        contents = Contents(**json.loads((FILES / "contents.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        raise Problem(f"{FILES / 'contents.json'} is missing or damaged.\n{again}") from None
    notebooks = [f"notebooks/{name}" for name in contents.notebooks]
    for name in contents.wheel, "requirements.lock", "at-most.lock", *notebooks:
        if not (FILES / name).is_file():
            raise Problem(f"{FILES / name} is missing.\n{again}")
    return contents


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def write(path: Path, content: bytes) -> None:
    """Write a whole file or none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp")
    draft.write_bytes(content)
    draft.replace(path)


def python_of(environment: Path) -> str:
    return str(environment / SCRIPTS / ("python.exe" if os.name == "nt" else "python"))


def succeeds(*command: str | Path) -> bool:
    """Run a command, with its output in the log."""
    with LOG.open("ab") as log, suppress(OSError):
        return not subprocess.call(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    return False


def works(environment: Path) -> bool:
    """An environment stops working if the Python that made it is removed or replaced."""
    check = "import zmq, importlib.metadata as m; m.version('jupyterlab')"
    return (environment / READY).is_file() and succeeds(python_of(environment), "-c", check)


def install_packages(python: str, wheel: str) -> None:
    """Install the tested versions, or others if those do not exist for this computer."""
    wanted = ["--only-binary=:all:", wheel]  # A student has no compiler.
    for pins in PINS:
        with chdir(FILES):  # uv would split the path of a constraint at each space.
            status, printed = install(python, [*pins, *wanted], quick=True)
        with LOG.open("a", encoding="utf-8") as log:
            log.write(printed)
        if not status:
            return
        if _NO_SPACE.search(printed):
            raise Problem("The disk is full. Make 1 GB of free space, and start again.")
        if _NO_NETWORK.search(printed):
            raise Problem(
                "The packages could not be downloaded. Installing needs the internet.\n"
                "Connect to it, or try another network, and start again."
            )
        if not _NO_WHEEL.search(printed):
            last = "\n".join(printed.splitlines()[-5:])
            raise Problem(f"{last}\nInstalling failed, for the reason above. Start again to retry.")
        if pins is PINS[0]:
            print("Some tested versions were not found for this computer. Trying other versions.")
    raise Problem(
        f"The packages were not found for Python {sys.version.split()[0]}, which may be too new.\n"
        f"Install Python {ADVISED_PYTHON} from https://www.python.org/downloads/ and start again.\n"
        "If you already have it, your network may block the download: try another network."
    )


def create(environment: Path, wheel: str) -> None:
    """Make the environment from nothing, in place of anything that an earlier try left."""
    if not find_spec("ensurepip"):
        package = "python{}.{}-venv".format(*sys.version_info)
        raise Problem(
            "This Python cannot make an environment. On Debian or Ubuntu, run\n"
            f"    sudo apt install {package}\nand start again."
        )
    if (environment / READY).is_file():
        print("Python has changed, or the installation is damaged. Your work is safe.")
        (environment / READY).unlink()
    print(f"Installing the course in {environment}")
    print("This happens once. It needs the internet, and may take a few minutes.")
    if not succeeds(sys.executable, "-m", "venv", "--clear", environment):
        raise Problem(f"Python could not make {environment}. Delete that folder, and start again.")
    install_packages(python_of(environment), wheel)
    print(f"{'Checking the installation.':70}")
    imports = "import epilab.catalog, epilab.views.explore, ipykernel.kernelapp, jupyterlab.labapp"
    if not succeeds(python_of(environment), "-c", imports):
        raise Problem("The packages were installed, but one does not load. Start again to retry.")
    write(environment / READY, digest(FILES / wheel).encode())


def update(environment: Path, wheel: str) -> None:
    """Give an environment this ZIP's epilab, if it has another. That needs no network."""
    wanted = digest(FILES / wheel).encode()
    if (environment / READY).read_bytes() != wanted:
        print("Installing this ZIP's version of epilab.")
        write(environment / READY, b"")
        options = ["--no-index", "--no-deps", "--force-reinstall"]
        if not succeeds(python_of(environment), "-m", "pip", "install", *options, FILES / wheel):
            raise Problem(f"{wheel} could not be installed. Download the ZIP file again.")
        write(environment / READY, wanted)


def copy_notebooks(names: list[str]) -> None:
    """Add the notebooks that are missing. Replace one only if it is exactly as we wrote it."""
    record = WORK / ".originals.json"
    try:
        given: dict[str, list[str]] = json.loads(record.read_bytes())
    except (FileNotFoundError, ValueError):
        given = {}
    for name in names:
        original, copy = FILES / "notebooks" / name, WORK / name
        earlier, version = given.setdefault(name, []), digest(original)
        if not os.path.lexists(copy):
            write(copy, original.read_bytes())
        elif version in earlier or (copy.is_file() and digest(copy) == version):
            pass
        elif copy.is_file() and digest(copy) in earlier:
            write(copy, original.read_bytes())
        else:
            places = (copy.with_stem(f"{copy.stem}-new{k if k > 1 else ''}") for k in count(1))
            beside = next(x for x in places if not os.path.lexists(x))
            write(beside, original.read_bytes())
            print(f"Your {name} is unchanged. This ZIP's version of it is {beside.name}")
        if version not in earlier:
            earlier.append(version)
    write(record, json.dumps(given).encode())


def copy_data(environment: Path, names: list[str]) -> None:
    """Put the ZIP's data files in the cache. EPILAB_DATA would stop the download of any others."""
    if originals := [path for name in names if (path := FILES / "data" / name).is_file()]:
        code = "import json, pooch; print(json.dumps(str(pooch.os_cache('epilab'))))"
        cache = Path(json.loads(subprocess.check_output([python_of(environment), "-c", code])))
        for original in originals:
            if not (copy := cache / original.name).is_file() or digest(copy) != digest(original):
                write(copy, original.read_bytes())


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
