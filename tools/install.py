"""Install packages with one line of progress in place of pages of output.

Usage: python tools/install.py [--quick] [pip's arguments]. This needs only the standard library.

Nothing is compiled, since that is half of pip's time and most modules are never imported. With
--quick, pip fetches uv, which does the rest several times as fast. If that fails, pip does it.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

#: Seconds between reports, on a terminal and in a log.
LIVE, LOGGED = 0.5, 5
_START = time.monotonic()


def stage(log: str) -> str:
    """Say what pip or uv is doing, from what it has printed so far."""
    if found := re.search(r"^Installing collected packages: (.*)", log, re.MULTILINE):
        return f"unpacking {len(found[1].split(','))} packages"
    if found := re.search(r"^Resolved (\d+ packages)", log, re.MULTILINE):
        return f"getting {found[1]}"
    names = re.findall(r"^Collecting ([\w.-]+)", log, re.MULTILINE)
    return f"getting {names[-1]}, package {len(names)}" if names else "looking for packages"


def settings_for_uv(pip_config: str) -> dict[str, str] | None:
    """uv does not read pip's settings. Return None if they keep pip away from the public index."""
    settings = dict(re.findall(r"^\S+\.([\w-]+)='(.*)'$", pip_config, re.MULTILINE))
    if settings.keys() & {"index-url", "no-index", "proxy", "require-hashes"}:
        return None
    names = {"cert": "SSL_CERT_FILE", "constraint": "UV_CONSTRAINT"}
    return {theirs: settings[ours] for ours, theirs in names.items() if ours in settings}


def run(command: list[str], variables: dict[str, str] | None = None) -> tuple[int, str]:
    """Show an installer's progress, and return its status and all that it printed."""
    live, env = sys.stdout.isatty(), os.environ | (variables or {})
    with (
        # After Ctrl+C on Windows, the installer may still have the log open.
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        (log := Path(folder, "log")).open("wb") as file,
    ):
        installer = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, env=env)
        while installer.returncode is None:
            try:
                installer.wait(LIVE if live else LOGGED)
            except subprocess.TimeoutExpired:
                doing = stage(log.read_text(encoding="utf-8", errors="replace"))
                line = f"{time.monotonic() - _START:4.0f} s: {doing}"
                print(f"{line:70.70}" if live else line, end="\r" if live else "\n", flush=True)
        return installer.returncode, log.read_text(encoding="utf-8", errors="replace")


def with_uv(python: str, arguments: list[str]) -> bool:
    """Try to install with uv, and say whether that worked."""
    pip = [python, "-u", "-m", "pip"]
    config = subprocess.run([*pip, "config", "list"], capture_output=True, check=False)
    variables = settings_for_uv(config.stdout.decode(errors="replace").replace("\r", ""))
    if variables is None or run([*pip, "install", "--only-binary=:all:", "uv"])[0]:
        return False
    uv = [python, "-m", "uv", "pip", "install", "--python", python]
    return not run([*uv, *arguments], variables)[0]


def install(python: str, arguments: list[str], quick: bool) -> tuple[int, str]:
    """Install into the environment of `python`. Return the status, and what pip printed."""
    if quick and with_uv(python, arguments):
        return 0, ""
    return run([python, "-u", "-m", "pip", "install", "--no-compile", *arguments])


def main() -> int:
    arguments = [x for x in sys.argv[1:] if x != "--quick"]
    print("Installing the course. This happens once.", flush=True)
    status, printed = install(sys.executable, arguments, quick="--quick" in sys.argv)
    print(printed * bool(status), end="", file=sys.stderr)
    print(f"{'pip failed. Its words are above.' if status else 'Installed.':70}")
    if status and "--constraint" in arguments:
        print("If the tested versions do not exist for this Python, add PINS= to the make command.")
    return status


if __name__ == "__main__":
    sys.exit(main())
