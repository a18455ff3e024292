"""Record which epilab wrote a file, and notice when an older one opens it."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell
from packaging.version import Version

import epilab

_RECORDED = re.compile(rb'^ *"?epilab_version"? ?[:=] "(\d+(?:\.\d+)*)"', re.MULTILINE)
_IMPORTS_EPILAB = re.compile(r"^\s*(from|import) epilab\b", re.MULTILINE)
_CELL_ID = "epilab-version"
# This must run on any epilab, and the first ones have no version. It defines no public name.
_CELL = """\
# This notebook was made with epilab {version}. This cell tells you if yours is older.
import epilab as _epilab
from packaging.version import Version as _Version

if _Version(_yours := getattr(_epilab, "__version__", "0.1.0")) < _Version("{version}"):
    print(f"This notebook needs epilab {version} or later, and you have {{_yours}}.")
    print("Cells may fail, and answers may be checked wrongly. Your work is safe.")
    print("Install the newer epilab, or ask your instructor for it. Then restart the kernel.")"""
_ANY_CELL = re.compile(re.escape(_CELL.format(version="VERSION")).replace("VERSION", r"[\w.]+"))


def record_version(notebook: Any) -> None:
    """Name this epilab in a notebook's metadata."""
    notebook.metadata["epilab_version"] = epilab.__version__


def add_version_check(notebook: Any) -> None:
    """Make a notebook for students say so when their epilab is older than this one.

    A kernel cannot read metadata, so a notebook that imports epilab starts with a folded cell.
    """
    record_version(notebook)
    cells = notebook.cells = [cell for cell in notebook.cells if cell.get("id") != _CELL_ID]
    if any(x.cell_type == "code" and _IMPORTS_EPILAB.search(x.source) for x in cells):
        metadata = {"editable": False, "jupyter": {"source_hidden": True}}
        source = _CELL.format(version=epilab.__version__)
        check = new_code_cell(source, id=_CELL_ID, metadata=metadata)
        if notebook.nbformat_minor < 5:  # Cells have had ids only since format 4.5.
            del check["id"]
        notebook.cells.insert(0, check)


def is_version_check(source: str) -> bool:
    """Whether this is that cell, for any version, with nothing of a student's added."""
    return bool(_ANY_CELL.fullmatch(source.strip()))


def require_not_newer(paths: Iterable[Path]) -> None:
    """Refuse files from a newer epilab, whose exercises this one could mark wrongly."""
    for path in paths:
        found = _RECORDED.search(path.read_bytes())
        if found and Version(version := found[1].decode()) > Version(epilab.__version__):
            raise ValueError(
                f"{path} was made with epilab {version}, and this is {epilab.__version__}. "
                f"Install epilab {version} or later."
            )
