"""Find pandoc and reveal.js. Run as a program, this installs whichever is missing."""

import os
import shutil
import subprocess
import sys
import tarfile
from importlib.util import find_spec
from pathlib import Path

import pooch

#: Both go in the Python environment, so that removing it removes them.
HOME = Path(sys.prefix, "share", "epilab")
REVEAL = "https://registry.npmjs.org/reveal.js/-/reveal.js-5.2.1.tgz"
REVEAL_HASH = "359b575dd51bbda32f89b2fd4c7dc46ad7389a805572158916c29252f7a27333"
_ARCHIVE = HOME / REVEAL.rpartition("/")[2]
#: Markdown in which a tag is shown and not obeyed, and a picture has no caption.
_MARKDOWN = "markdown-raw_html-raw_attribute-native_divs-native_spans-implicit_figures-citations"


def find_pandoc() -> str | None:
    return shutil.which("pandoc") or shutil.which("pandoc", path=HOME / "pandoc" / "bin")


def missing() -> list[str]:
    """Name what a build needs and has not got."""
    found = {"pandoc": find_pandoc(), "reveal.js": _ARCHIVE.is_file()}
    found |= {name: find_spec(name) for name in ("pptx", "resvg_py", "ziamath")}
    return [name for name, there in found.items() if not there]


def pandoc(*options: object, text: str = "") -> bytes:
    """Run pandoc on some Markdown."""
    command = [
        find_pandoc(),
        "--from",
        _MARKDOWN,
        "--slide-level=2",
        "--fail-if-warnings",
        *options,
    ]
    done = subprocess.run(list(map(str, command)), input=text.encode(), capture_output=True)
    if done.returncode:
        raise ValueError(f"pandoc says: {done.stderr.decode().partition('stack traceback')[0]}")
    return done.stdout


def reveal(name: str) -> bytes:
    """Return one file of reveal.js."""
    with tarfile.open(_ARCHIVE) as archive:
        return archive.extractfile(f"package/{name}").read()


def install() -> None:
    if not find_pandoc():
        conda = next(filter(shutil.which, ["micromamba", "mamba", "conda"]), "conda")
        channel = ["--override-channels", "--channel", "conda-forge"]
        sudo = ["sudo"] if hasattr(os, "geteuid") and os.geteuid() else []
        ways = {
            conda: [conda, "create", "--yes", "--quiet", "--prefix", HOME / "pandoc", *channel],
            "brew": ["brew", "install"],
            "apt-get": [*sudo, "apt-get", "install", "--yes"],
        }
        for program, command in ways.items():
            if shutil.which(program) and not find_pandoc():
                print(f"Installing pandoc with {program}.", flush=True)
                subprocess.run([*command, "pandoc"], check=False)
    if not find_pandoc():
        sys.exit("Install pandoc 2.17 or later, from https://pandoc.org/installing.html")
    try:
        pooch.retrieve(REVEAL, REVEAL_HASH, _ARCHIVE.name, HOME)
    except (OSError, ValueError) as error:
        sys.exit(f"Could not fetch reveal.js: {error}\nSave {REVEAL} in {HOME}, and try again.")


if __name__ == "__main__":
    install()
