"""What a student or a lecturer does on the Windows computer."""

import re
import shutil
import time
from contextlib import contextmanager
from functools import cached_property
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.windows.wine import EXTRAS, windows_python, windows_wheels

START = "start-windows.bat"


def opening(folder):
    """The command for a start file. It runs one folder higher, so the file must find its own."""
    return "cmd", "/c", f".\\{folder.name}\\{START}"


def ask(address, path, method="GET"):
    """Send a request to JupyterLab, and return its reply."""
    parts = urlsplit(address)
    connection = HTTPConnection("127.0.0.1", parts.port, timeout=120)
    connection.request(method, f"{path}?{parts.query}", "{}" if method == "POST" else None)
    return connection.getresponse()


class Laptop:
    def __init__(self, computer, course):
        self.computer, self.course = computer, course
        self.work = computer.home / "epilab-work"
        # python.org's installer puts Python here, and by default not on PATH.
        self.python = computer.home / "AppData/Local/Programs/Python/Python311"
        self.python.parent.mkdir(parents=True)
        self.python.symlink_to(windows_python())
        # Like the Microsoft Store's python.exe, this one is on PATH and fails.
        (store := computer.drive / "WindowsApps").mkdir()
        shutil.copy(self.python / "Lib/venv/scripts/nt/python.exe", store)
        computer.env["WINEPATH"] = computer.path(store)
        self.online = {"PIP_FIND_LINKS": f"file:///Z:{windows_wheels().as_uri()[7:]}"}

    def start(self, status, folder=None):
        """Run a start file that will end by itself, and return what it printed."""
        folder = folder or self.course
        return self.computer.run(*opening(folder), cwd=folder.parent, status=status)

    @contextmanager
    def started(self, **variables):
        """Yield JupyterLab's address and what the window says. Then choose File > Shut Down."""
        (log := self.computer.drive / "window.txt").write_bytes(b"")
        window = self.computer.open(
            *opening(self.course), cwd=self.course.parent, log=log, **variables
        )
        deadline = time.monotonic() + 1200
        while "Keep this window open" not in (said := log.read_text("cp1252", "replace")):
            assert window.poll() is None and time.monotonic() < deadline, said + self.log()
            time.sleep(0.5)
        address = re.search(r"Browser: (http\S+)", said)[1]
        try:
            yield address, said
        finally:
            ask(address, "/api/shutdown", "POST")
            assert window.wait(120) == 0, log.read_text("cp1252", "replace") + self.log()

    def log(self):
        return "".join(x.read_text("utf-8", "replace") for x in self.state.glob("log.txt"))

    @property
    def state(self):
        return self.computer.home / ".epilab"

    @cached_property
    def first_start(self):
        """What the window said, and the page that the browser was sent to."""
        with self.started(**self.online) as (address, said):
            return said, ask(address, "/").headers["Location"]

    @cached_property
    def scripts(self):
        """The Scripts folder of the student's environment, with nbgrader and nbval added."""
        assert self.first_start
        (scripts,) = self.state.glob("*/Scripts")
        (wheel,) = (self.course / "files").glob("*.whl")
        wanted = ["--constraint", "requirements.lock", f"{wheel.name}[{','.join(EXTRAS)}]"]
        pip = [scripts / "python.exe", "-m", "pip", "install", "--no-compile"]
        self.computer.run(*pip, *wanted, cwd=wheel.parent, **self.online)
        return scripts

    def run(self, program, *arguments, cwd):
        """Run one of that environment's programs, as in an activated terminal."""
        path = self.computer.path(self.scripts)
        return self.computer.run(
            self.scripts / f"{program}.exe", *arguments, cwd=cwd, WINEPATH=path
        )
