"""Where the start keeps its files, and what this ZIP holds."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

FILES = Path(__file__).resolve().parent
# Not AppData, which the Microsoft Store's Python redirects. A short path also leaves room for the
# packages' own, within Windows' limit of 260 characters.
STATE = Path.home() / ".epilab"
WORK = Path.home() / "epilab-work"
LOG = STATE / "log.txt"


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
