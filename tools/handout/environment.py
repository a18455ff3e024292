"""Install the packages in an environment of their own, and keep it working."""

import os
import re
import subprocess
import sys
from contextlib import chdir, suppress
from importlib.util import find_spec
from pathlib import Path

from common import FILES, LOG, Problem, digest, write
from install import install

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
