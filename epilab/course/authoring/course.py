"""Turn lessons and their solutions into the source notebooks of an nbgrader course."""

import re
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell

import epilab

from ...exercises import find
from ...exercises.questions import paper_of
from ...exercises.solutions import code_blocks, sections
from ..cells import answer_cell, is_written
from ..lessons import find_lessons, is_navigation, paper_file, read_lesson, relink, solutions_file
from ..versions import record_version

CONFIG = """\
import os

from epilab.course.release import STEPS

epilab_version = "{version}"  # The epilab that made this folder. An older one will not open it.

c = get_config()
c.CourseDirectory.course_id = "epilab"

# This picks the inputs of the hidden tests, and the personal cases. Keep it from students.
os.environ["EPILAB_SEED"] = "{seed}"

# An answer cell has its own placeholder, outside the solution markers, so it needs no stub.
c.ClearSolutions.code_stub = {{"python": ""}}
c.ClearSolutions.text_stub = ""
# Rubrics are in read-only cells. They are cut on release, and come back for marking.
c.ClearMarkScheme.enforce_metadata = False
# These are nbgrader's own, except that exercises may be added after work has been graded.
c.GenerateAssignment.preprocessors = STEPS

# RestoreCells finds, reads and repairs a notebook, and has the answers given to check marked.
c.Autograde.exporter_class = "epilab.course.restore.LenientExporter"
c.Autograde.sanitize_preprocessors = [
    "epilab.course.restore.RestoreCells",
    "nbgrader.preprocessors.CheckCellMetadata",
]

# Seconds that a cell may run for, and then seconds that it has to stop in.
c.Execute.timeout = 60
c.Execute.iopub_timeout = 15

c.ExportApp.plugin_class = "epilab.course.export.Spreadsheet"
"""

TEST = """\
# Marked out of {points} after you hand it in, on the last answer that you gave to check.
from epilab.exercises import visible_test

visible_test("{name}")
### BEGIN HIDDEN TESTS
from epilab.course.grading import hidden_test

hidden_test("{name}", {answer!r}, globals())
### END HIDDEN TESTS"""

# A project shows students its rubric, and gets one mark for the whole report.
PROJECT_RUBRIC = re.compile(r"^#+ Marking rubric$.*^\| \**Total\** \| \**(\d+)", re.M | re.S)


def course_files(chosen: Sequence[str] = ()) -> dict[str, str]:
    """Return the text of each file in a new course, by its path. Each call draws a new seed."""
    files = {}
    for path in find_lessons(chosen):
        notebook = read_lesson(path, {})  # A student may have this assignment and no other.
        if any(answer_cell(cell) or is_written(cell) for cell in notebook.cells):
            files[f"source/{path.stem}/{path.name}"] = _source(path, notebook)
    if not files:
        raise ValueError("Those lessons have nothing to mark. Choose others.")
    config = CONFIG.format(version=epilab.__version__, seed=secrets.randbits(128))
    return files | {"nbgrader_config.py": config}


def paper_source(paper: str) -> str:
    """Return the text of a personal paper's source notebook, which has no solutions."""
    return _source(path := paper_file(paper), read_lesson(path, {}))


def _source(path: Path, notebook: Any) -> str:
    notebook.cells = list(_cells(path, notebook.cells))
    record_version(notebook)
    return nbformat.writes(notebook) + "\n"


def _role(cell: Any, name: str, *roles: str, **points: int) -> Any:
    flags = {role: role in roles for role in ("solution", "grade", "task", "locked")}
    cell.metadata["nbgrader"] = {"grade_id": name, "schema_version": 3, **flags, **points}
    return cell


def _cells(path: Path, cells: list) -> Iterator[Any]:
    worked = sections(solutions_file(path)) if solutions_file(path).is_file() else {}
    is_project = any(PROJECT_RUBRIC.search(cell.source) for cell in cells)
    for cell in cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if slot := answer_cell(cell):
            blocks = code_blocks(worked.get(slot.name, ""))
            if paper_of([slot.name]):  # nbgrader lets no answer cell go without a solution.
                blocks = ["# Each student's answer is in personal/."]
            if not blocks:
                raise ValueError(f"Add a solution to {slot.name!r} to {solutions_file(path)}.")
            # The solution follows the placeholder and overrides it. Its place is left blank.
            ending = cell.source.removeprefix(slot.code).removeprefix("\n")
            cell.source = f"{slot.code}\n### BEGIN SOLUTION\n{blocks[0]}\n### END SOLUTION{ending}"
            yield _role(cell, slot.name, "solution")
            points = find(slot.name).points
            test = new_code_cell(TEST.format(points=points, **slot._asdict()))
            yield _role(test, f"{slot.name}_test", "grade", "locked", points=points)
        elif is_written(cell) and not is_project:
            yield from _in_words(path, cell, worked.get("In words", ""))
        elif rubric := PROJECT_RUBRIC.search(cell.source):
            yield _role(cell, "rubric", "task", "locked", points=int(rubric[1]))
        elif not (cell is cells[-1] and is_navigation(cell.source)):
            yield cell


def _in_words(path: Path, cell: Any, worked: str) -> Iterator[Any]:
    """The answer, with the model answer as its solution, and then a cell with the rubric."""
    found = re.fullmatch(r"(.*?)(\*\*Rubric\*\* \((\d+) points?\).*)", relink(worked, {}), re.S)
    if not found:
        needed = "'## In words' with '**Rubric** (3 points)'"
        raise ValueError(f"Add {needed} to {solutions_file(path)}.")
    model, rubric, points = found[1].strip(), found[2], int(found[3])
    cell.source += f"\n<!-- BEGIN SOLUTION -->\n\n{model}\n\n<!-- END SOLUTION -->"
    yield _role(cell, "in_words", "solution", "grade", points=points)
    note = f"*Your instructor marks this answer, out of {points}.*"
    scheme = f"{note}\n<!-- BEGIN MARK SCHEME -->\n\n{rubric}\n\n<!-- END MARK SCHEME -->"
    yield _role(new_markdown_cell(scheme), "rubric", "locked")
