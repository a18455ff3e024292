"""Run `pip install` with one line of progress in place of its pages of output.

Usage: python tools/install.py [pip's arguments]. This needs only the standard library.

Nothing is compiled, since that is half of pip's time and most modules are never imported.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

#: Seconds between reports, on a terminal and in a log.
LIVE, LOGGED = 0.5, 10


def stage(log: str) -> str:
    """Say what pip is doing, from what it has printed so far."""
    if found := re.search(r"^Installing collected packages: (.*)", log, re.MULTILINE):
        return f"unpacking {len(found[1].split(','))} packages"
    names = re.findall(r"^Collecting ([\w.-]+)", log, re.MULTILINE)
    return f"getting {names[-1]}, package {len(names)}" if names else "starting"


def main() -> int:
    command = [sys.executable, "-u", "-m", "pip", "install", "--no-compile", *sys.argv[1:]]
    live, start = sys.stdout.isatty(), time.monotonic()
    print("Installing the course. This takes about a minute, and happens once.", flush=True)
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("wb") as file:
        pip = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT)
        while pip.returncode is None:
            try:
                pip.wait(LIVE if live else LOGGED)
            except subprocess.TimeoutExpired:
                doing = stage(log.read_text(encoding="utf-8", errors="replace"))
                line = f"{time.monotonic() - start:4.0f} s: {doing}"
                print(f"{line:70.70}" if live else line, end="\r" if live else "\n", flush=True)
        if pip.returncode:
            print(log.read_text(encoding="utf-8", errors="replace"), file=sys.stderr)
    print(f"{'pip failed. Its words are above.' if pip.returncode else 'Installed.':70}")
    return pip.returncode


if __name__ == "__main__":
    sys.exit(main())
