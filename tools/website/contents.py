"""Which pages the site has, their addresses, and the links between them."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from epilab.course import lessons
from epilab.exercises.questions import PAPERS

DOCS = Path(__file__).resolve().parents[2] / "docs"
#: The manual's pages for students and lecturers. Contributors have a clone.
MANUAL = [
    "install", "first_steps", "planning", "slides", "changing", "handing_out", "marking",
    "papers", "grading", "tried", "performance", "data", "api",
]  # fmt: skip
GLOSSARY = "revision.html#Glossary"


def notebooks(chosen: Sequence[str] = ()) -> dict[str, list[Path]]:
    """Return the notebooks that get a page, by their heading in the menu."""
    primers = lessons.find_primers()
    return {
        "Lessons": [path for path in lessons.find_lessons(chosen) if path not in primers],
        "Primers": primers,
        "Practice": [*lessons.FOLDER.glob(lessons.REVISION), *map(lessons.paper_file, PAPERS)],
    }


def name_in_course(path: Path) -> str:
    """Return a notebook's path from the folder of the lessons."""
    return path.relative_to(lessons.FOLDER).as_posix()


def address(path: Path) -> str:
    """Return the address of a file's page. All pages are in one folder."""
    kind = {"primers": "primer_", "papers": "paper_"}
    if path.parent.name == "solutions":
        return f"{kind.get(path.parents[1].name, '')}{path.stem}_solutions.html"
    return f"{kind.get(path.parent.name, '')}{path.stem}.html"


def slides_address(lesson: Path) -> str:
    return f"slides_{lesson.stem}.html"


def links_from(path: Path, paths: Sequence[Path]) -> dict[str, str]:
    """Return the addresses of these files' pages, by the links to them in the file `path`."""
    return {Path(os.path.relpath(x, path.parent)).as_posix(): address(x) for x in paths}


def map_tables(cells: list) -> Mapping[str, str]:
    """Return the Markdown of each table in these cells, by its first heading."""
    text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return {x[1]: x[0] for x in re.finditer(r"(?m)(?<=\n\n)\| (\w+) \|.*(?:\n\|.*)+", text)}
