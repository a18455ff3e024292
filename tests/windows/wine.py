"""A Windows computer made of Wine, conda-forge's Python and a folder of Windows wheels."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

from tests.support.commands import run
from tests.support.lessons import ROOT

KEPT = ROOT / "build" / "windows"
USER = "Zoë Łęcka"  # The encoding of this Windows, cp1252, has the ë and not the Ł.
# Later Pythons call CopyFile2 and VariantToString, which Wine 8 lacks.
PYTHON = "3.11"
# Later builds of rpds-py do not load in Wine 8, and later versions of jsonschema need them.
FOR_WINE = {"rpds-py": "0.18.0", "jsonschema": "4.25.1"}
EXTRAS = ["teach", "test"]


def missing_program():
    advice = {
        "wine": "On Debian or Ubuntu, run: sudo apt install wine wine64",
        "micromamba": "It gets Python for Windows. See https://mamba.readthedocs.io",
    }
    absent = [name for name in advice if not shutil.which(name)]
    return "\n".join(f"make test-windows needs {x} on PATH. {advice[x]}" for x in absent)


def lock_for_wine(lock):
    for name, version in FOR_WINE.items():
        lock = re.sub(rf"(?m)^{name}==\S+", f"{name}=={version}", lock)
    return lock


@contextmanager
def draft_of(folder):
    """Yield a place to fill, so that half of a download is never taken for the whole."""
    shutil.rmtree(draft := KEPT / "draft", ignore_errors=True)
    KEPT.mkdir(parents=True, exist_ok=True)
    yield draft
    draft.rename(folder)


def windows_python():
    if not (folder := KEPT / f"python-{PYTHON}").exists():
        with draft_of(folder) as draft:
            only_conda_forge = ["--override-channels", "--channel", "conda-forge"]
            create = ["micromamba", "create", "--yes", "--prefix", draft, "--platform", "win-64"]
            run(*create, *only_conda_forge, f"python={PYTHON}")
            # micromamba also writes Unix's layout, and to Windows `lib` is the same name as `Lib`.
            shutil.rmtree(draft / "lib", ignore_errors=True)
    return folder


def windows_wheels():
    """Download the locked versions, for the course, for grading and for nbval."""
    lock = lock_for_wine((ROOT / "requirements.lock").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + [
        x for k in EXTRAS for x in project["optional-dependencies"][k]
    ]
    # The lock chooses some versions by the last number of Python's.
    version = next(windows_python().glob("conda-meta/python-3*")).name.split("-")[1]
    name = hashlib.sha256(f"{lock}{wanted}{version}".encode()).hexdigest()[:8]
    if not (folder := KEPT / f"wheels-{name}").exists():
        with draft_of(folder) as draft:
            draft.mkdir()
            (draft / "lock.txt").write_text(lock, encoding="utf-8")
            (draft / "wanted.txt").write_text("\n".join(wanted), encoding="utf-8")
            pip, target = [sys.executable, "-m", "pip"], ["--python-version", version]
            # pip would choose packages by this computer's markers, so uv makes the list.
            run(*pip, "install", "--target", KEPT / "uv", "--upgrade", "uv")
            resolve = [KEPT / "uv/bin/uv", "pip", "compile", "wanted.txt", "-c", "lock.txt"]
            run(*resolve, *target, "--python-platform", "windows", "-o", "all.txt", cwd=draft)
            download = ["download", "--no-deps", "--only-binary=:all:", "--platform", "win_amd64"]
            run(*pip, *download, *target, "-r", "all.txt", cwd=draft)
    return folder


class Computer:
    """A new Windows, with no Python on PATH, no package index and no browser."""

    def __init__(self, folder):
        self.drive = folder / "drive_c"
        self.home = self.drive / "users" / USER
        self.env = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(folder),
            "WINEDEBUG": "-all",
            # numpy calls crealf, which Microsoft's ucrtbase has and Wine's does not.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winebrowser.exe,winemenubuilder.exe=;ucrtbase=n,b",
            "BROWSER": "cmd /c echo Browser: %s",
            "PIP_NO_INDEX": "1",
            "EPILAB_OFFLINE": "1",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        # Left to itself, Wine shuts down after each program, and the next may start just then.
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        for command in ["wineserver", "--persistent"], ["wine", "winecfg", "-v", "win10"]:
            subprocess.run(command, cwd=folder, env=self.env, check=True, **quiet)

    def path(self, path):
        """The name that Windows has for a path."""
        inside = path.is_relative_to(self.drive)
        name = f"C:/{path.relative_to(self.drive)}" if inside else f"Z:{path}"
        return name.replace("/", "\\")

    def open(self, *command, cwd, log, **variables):
        """Start a program, with its output going to the file `log`."""
        words = [self.path(x) if isinstance(x, Path) else x for x in command]
        # In Wine, Python cannot start if its output is a Linux file, so a pipe comes between.
        line = ["bash", "-o", "pipefail", "-c", ': | wine "$@" 2>&1 | cat > "$0"', log, *words]
        return subprocess.Popen(line, cwd=cwd, env=self.env | variables)

    def run(self, *command, cwd, status=0, **variables):
        """Run a program to its end, and return what it printed."""
        (log := self.drive.with_name("output.txt")).write_bytes(b"")
        ended = self.open(*command, cwd=cwd, log=log, **variables).wait(1200)
        printed = log.read_text(encoding="cp1252", errors="replace")
        assert ended == status, f"It ended with status {ended}.\n{printed}"
        return printed

    def switch_off(self):
        """End every program of this computer, and of no other."""
        for option in "--kill", "--wait":
            subprocess.run(["wineserver", option], env=self.env, check=False)
