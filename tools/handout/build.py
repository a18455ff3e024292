"""Write the ZIP that a lecturer posts for students' laptops.

Usage: python -m tools.handout.build [--data] [--leave-out FILE ...] [--parts] [--output ZIP]
"""

import argparse
import hashlib
import json
import re
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from epilab.course.authoring.parts import in_parts
from epilab.course.files import replacing
from epilab.course.lessons import student_files
from epilab.data.download import locate
from epilab.data.sources import Source, every_source
from epilab.validate import unknown

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TOP = "epilab-course"
START_MODULES = "start", "common", "environment", "work", "lab"
_UNIX, _PLAIN_FILE, _PROGRAM = 3, 0o100644, 0o100755


def write_handout(target: Path, sources: Sequence[Source] = (), parts: bool = False) -> None:
    """Write the ZIP to `target`, with these data files, and by `parts` if asked.

    This needs no network, unless one of the data files is not on this computer.
    """
    data = {f"data/{source.name}": locate(source).read_bytes() for source in sources}
    notebooks = in_parts(student_files()) if parts else student_files()
    wheel_name, wheel = build_wheel()
    lock = _text(ROOT / "requirements.lock")
    # Unpacking over an earlier ZIP leaves that one's files too, so the start goes by this list.
    contents = {
        "wheel": wheel_name,
        "environment": _environment_name(lock),
        "notebooks": sorted(notebooks),
        "data": [source.name for source in sources],
    }
    files = {
        "contents.json": json.dumps(contents, indent=1).encode(),
        **{f"{name}.py": _text(HERE / f"{name}.py") for name in START_MODULES},
        "install.py": _text(ROOT / "tools" / "install.py"),
        "requirements.lock": lock,
        "at-most.lock": re.sub(rb"(?m)^([\w.-]+)==", rb"\1<=", lock),
        wheel_name: wheel,
        **{f"notebooks/{name}": text.encode() for name, text in notebooks.items()},
        **data,
    }
    top = {
        "READ-ME.txt": _text(HERE / "READ-ME.txt", "\r\n"),
        "start-windows.bat": _text(HERE / "start.bat", "\r\n"),
        "start-macos.command": _text(HERE / "start.sh"),
        "start-linux.sh": _text(HERE / "start.sh"),
        **({"DATA-CREDITS.txt": _credits(sources)} if sources else {}),
    }
    with replacing(target) as draft, ZipFile(draft, "w") as archive:
        for name, content in (top | {f"files/{k}": v for k, v in files.items()}).items():
            entry = ZipInfo(f"{TOP}/{name}", date_time=(2020, 2, 2, 0, 0, 0))
            mode = _PROGRAM if name.endswith((".command", ".sh")) else _PLAIN_FILE
            # macOS reads the mode only from an entry that says it was made on Unix.
            entry.create_system, entry.external_attr = _UNIX, mode << 16
            archive.writestr(entry, content, ZIP_DEFLATED)


def _text(path: Path, newline: str = "\n") -> bytes:
    return path.read_text(encoding="utf-8").replace("\n", newline).encode()


def build_wheel() -> tuple[str, bytes]:
    """Return the file name and the contents of this checkout's wheel."""
    code = "import sys, hatchling.build as backend; backend.build_wheel(sys.argv[1])"
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-c", code, folder]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise OSError(f'{done.stderr}The wheel was not built. It needs: pip install ".[dev]"')
        (wheel,) = Path(folder).glob("*.whl")
        return wheel.name, wheel.read_bytes()


def _environment_name(lock: bytes) -> str:
    """ZIPs that need the same packages share an environment, so that an update works offline."""
    project = tomllib.loads(_text(ROOT / "pyproject.toml").decode())["project"]
    return hashlib.sha256(lock + json.dumps(project["dependencies"]).encode()).hexdigest()[:8]


def _credits(sources: Sequence[Source]) -> bytes:
    lines = [
        "The files in files/data are other people's work, and are unchanged.",
        "Keep the credit beside any figure that you publish.",
    ]
    for x in sources:
        lines += [
            "",
            x.name,
            f"  Credit: {x.credit}",
            f"  Licence: {x.licence}",
            f"  From: {x.url}",
        ]
    return "\r\n".join([*lines, ""]).encode()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="make handout", description="Write the students' ZIP.")
    option = parser.add_argument
    option("--data", action="store_true", help="add the data files, with their credits")
    option("--leave-out", nargs="+", default=[], metavar="FILE", help="except these data files")
    option("--parts", action="store_true", help="a notebook for each part of a lesson")
    option("--output", type=Path, default=Path("dist", f"{TOP}.zip"), metavar="ZIP")
    args = parser.parse_args(arguments)
    if args.leave_out and not args.data:
        parser.error("--leave-out chooses among the data files, so add --data.")
    names = [source.name for source in every_source()]
    for name in sorted(set(args.leave_out) - set(names)):
        parser.error(unknown("data file", name, names))
    sources = [x for x in every_source() if args.data and x.name not in args.leave_out]
    try:
        write_handout(args.output, sources, args.parts)
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return 1
    print(f"Wrote {args.output}, {args.output.stat().st_size / 1e6:.0f} MB.")
    if sources:
        print("Some licences are unclear. Before you post it, check that you may share each file:")
        print(*(f"    {source.name}: {source.licence}" for source in sources), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
