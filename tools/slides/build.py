"""Build the lectures: a PowerPoint file and web slides for each deck in slides/."""

import argparse
import hashlib
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from epilab.course.lessons import find_lessons
from tools.website.experiments import declared, named_values
from tools.website.files import copy_mathjax
from tools.website.frames import Recording, record
from tools.website.running import apart, side_by_side
from tools.website.stops import MOST_FRAMES, controls_of

from . import programs, web
from .fields import fill
from .lesson import Lesson

FOLDER = Path(__file__).resolve().parents[2] / "slides"
#: The hash of each PowerPoint file as it was built, by which an edited one is known.
_RECORD = ".built.json"


class Lecture(NamedTuple):
    pptx: bytes
    page: str
    faults: list[str]


def find_decks(chosen: Sequence[str] = ()) -> dict[Path, Path]:
    """Return the deck of each lesson that has one."""
    decks = {path: FOLDER / f"{path.stem}.md" for path in find_lessons(chosen)}
    return {path: deck for path, deck in decks.items() if deck.is_file()}


def make_apart(path: Path, source: Path, *arguments: Any) -> Lecture:
    """Call `make_lecture` in a new process. A deck that fails has only a fault, and no files."""
    try:
        return apart(make_lecture, path, source, *arguments)
    except Exception as error:  # One deck's error must not hide those of the others.
        return Lecture(b"", "", [f"It was not built. {error}"])


def make_lecture(
    path: Path, source: Path, site: Path, recorded: Mapping[int, Recording] | int, facts: dict
) -> Lecture:
    """Run a lesson and build its deck, with what the web slides load saved in `site`.

    `recorded` has the lesson's explorers by cell, or else the frames in which to record each.
    """
    from . import powerpoint  # The site can be built without the packages that this needs.

    lesson = Lesson(path)
    deck = fill(source, lesson, site)
    built = powerpoint.build(deck, site)
    if isinstance(recorded, int):
        recorded = {k: _record(lesson, k, recorded, site) for k in set(deck.explorers.values())}
    moving = {still: recorded[k] for still, k in deck.explorers.items() if k in recorded}
    page = web.page(deck, built.spacings, moving, **facts)
    return Lecture(built.pptx, page, [*deck.faults, *built.faults])


def _record(lesson: Lesson, cell: int, frames: int, site: Path) -> Recording:
    named = named_values(declared(lesson.cells[cell]))
    return record(lesson.shown[cell], controls_of(lesson.shown[cell], named, frames), site)


def build(folder: Path, chosen: Sequence[str] = (), frames: int = MOST_FRAMES) -> list[str]:
    """Write the decks in `folder`, and return their faults. With no frames, nothing moves."""
    if lacking := programs.missing():
        raise OSError(f"The slides need {', '.join(lacking)}. Run: make slides")
    if not (decks := find_decks(chosen)):
        raise ValueError(f"These lessons have no deck in {FOLDER}. Lessons 00 and 11 have none.")
    (folder := folder.resolve()).mkdir(parents=True, exist_ok=True)
    record_file = folder / _RECORD
    hashes = json.loads(record_file.read_bytes()) if record_file.is_file() else {}
    for pptx in (folder / f"{path.stem}.pptx" for path in decks):
        if pptx.exists() and _hash(pptx.read_bytes()) != hashes.get(pptx.name):
            raise OSError(f"{pptx} has been edited. Rename it, or delete it, and build again.")
    look = web.save_look(folder) | {"mathjax": copy_mathjax(folder), "lesson": None}
    lock = Lock()

    def make(path: Path) -> list[str]:
        pptx = folder / f"{path.stem}.pptx"
        lecture = make_apart(path, decks[path], folder, frames or {}, look | {"pptx": pptx.name})
        if lecture.pptx:
            with lock:
                pptx.write_bytes(lecture.pptx)
                hashes[pptx.name] = _hash(lecture.pptx)
                record_file.write_text(json.dumps(hashes), encoding="utf-8")
            pptx.with_suffix(".html").write_text(lecture.page, encoding="utf-8")
            print(f"Wrote {pptx} and {path.stem}.html", flush=True)
        return [f"{path.stem}: {fault}" for fault in lecture.faults]

    return [fault for faults in side_by_side(make, decks).values() for fault in faults]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def main() -> None:
    from .build import build  # Another process cannot find this module's names in __main__.

    parser = argparse.ArgumentParser(prog="make slides ARGS=...", description=__doc__)
    option = parser.add_argument
    option("folder", nargs="?", type=Path, default=FOLDER)
    option("--lessons", nargs="+", default=[], metavar="N", help="only these: 1 2")
    option("--stills", action="store_true", help="record no explorer, which is much quicker")
    option(
        "--frames",
        type=int,
        default=MOST_FRAMES,
        metavar="N",
        help="for each explorer (%(default)s)",
    )
    args = parser.parse_args()
    try:
        faults = build(args.folder, args.lessons, 0 if args.stills else args.frames)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
