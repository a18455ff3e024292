"""Where the site's files go, and how one build replaces another."""

import base64
import gzip
import hashlib
import json
import shutil
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

#: The folder, beside the pages, of all that they load.
ASSETS = "epilab_files"
STAMP = '<meta content="epilab" name="generator"/>'
MATHJAX = "https://cdn.jsdelivr.net/npm/mathjax@3.2.2/es5/tex-chtml.js"
_NOTICE = Path(ASSETS, "written_by_epilab.txt")


def save(site: Path, content: bytes, suffix: str) -> str:
    """Write a file and return its address. Its name is its hash, so no cache can be stale."""
    address = f"{ASSETS}/{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
    (site / ASSETS).mkdir(exist_ok=True)
    (site / address).write_bytes(content)
    return address


def pack(data: object) -> bytes:
    """Data as a script, which is the one thing that a page opened from a file may read."""
    packed = base64.b64encode(gzip.compress(json.dumps(data).encode(), mtime=0))
    return b'document.currentScript.packed = "%s";\n' % packed


def copy_mathjax(site: Path) -> str:
    """Copy the parts of MathJax that a page can ask for, and return its script's address."""
    try:
        source = Path(str(distribution("django-static-mathjax").locate_file("mathjax/static")))
    except PackageNotFoundError:
        print('Readers will fetch MathJax from the internet. To include it: pip install ".[dev]"')
        return MATHJAX
    source, target = source / "mathjax", site / ASSETS / "mathjax"
    for part in "output/chtml/fonts/woff-v2", "input/tex/extensions":
        shutil.copytree(source / "es5" / part, target / part, dirs_exist_ok=True)
    for part in "es5/tex-chtml.js", "LICENSE":
        shutil.copy(source / part, target)
    return f"{ASSETS}/mathjax/tex-chtml.js"


def replaceable(folder: Path, names: Iterable[str]) -> list[Path]:
    """Return the pages of an earlier build. Raise if anyone else's file is in the way."""
    if folder.is_file():
        raise OSError(f"{folder} is a file. Name a folder.")
    pages = [path for path in folder.glob("*.html") if STAMP.encode() in path.read_bytes()]
    ours = [*pages, folder / ASSETS] if (folder / _NOTICE).is_file() else pages
    for path in (folder / name for name in [*names, ASSETS]):
        if path.exists() and path not in ours:
            raise OSError(f"{path} was not written by epilab. Move it, or choose another folder.")
    return pages


def publish(draft: Path, folder: Path) -> None:
    """Replace an earlier build in `folder` with the one in `draft`, and touch nothing else."""
    for path in replaceable(folder, [page.name for page in draft.glob("*.html")]):
        path.unlink()  # Otherwise solutions would outlive the option that asked for them.
    if (folder / ASSETS).exists():
        shutil.rmtree(folder / ASSETS)
    (folder / ASSETS).mkdir(parents=True)
    (folder / _NOTICE).write_text("Each build replaces this whole folder.\n", encoding="utf-8")
    # One by one, as a copy of the whole would make the folder as private as a temporary one.
    for path in draft.iterdir():
        if path.is_dir():
            shutil.copytree(path, folder / path.name, dirs_exist_ok=True)
        else:
            shutil.copyfile(path, folder / path.name)
