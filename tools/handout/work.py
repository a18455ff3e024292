"""Copy the ZIP's notebooks and data files to their places, and never change a student's work."""

import json
import os
import subprocess
from itertools import count
from pathlib import Path

from common import FILES, WORK, digest, write
from environment import python_of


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
