"""The spreadsheet that `epilab grade` and `nbgrader export` write.

nbgrader's own leaves text unquoted, and gives a notebook that could not be run a plain 0.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nbgrader.plugins import ExportPlugin
from openpyxl import Workbook

from .files import replacing
from .handin import HandIn, students
from .master import masters
from .records import Records
from .standing import ABSENT, standing

COLUMNS = [
    "assignment", "duedate", "timestamp", "student_id", "last_name", "first_name", "email",
    "raw_score", "late_submission_penalty", "score", "max_score", "status", "note",
]  # fmt: skip


class Spreadsheet(ExportPlugin):
    """Write nbgrader's usual columns, a status and a note, as CSV or, by the name, as xlsx."""

    def export(self, gradebook: Any) -> None:
        path = Path(self.to or "grades.csv")
        self.log.info("Exporting grades to %s", path)
        chosen = [list(map(str, names)) for names in (self.assignment, self.student)]
        write_marks(path, marks(self.parent.coursedir, gradebook, *chosen))


def marks(
    course: Any, gradebook: Any, assignments: Sequence[str] = (), ids: Sequence[str] = ()
) -> Iterator[dict[str, Any]]:
    """Yield a row for each assignment and student, or only for those that are named."""
    records, known = Records(gradebook), {who.id: who for who in gradebook.students}
    everyone = [x for x in sorted({*known, *students(course)}) if not ids or x in ids]
    for task in gradebook.assignments:
        if assignments and task.name not in assignments:
            continue
        graded, released = {x.student.id: x for x in task.submissions}, masters(course, task)
        for student in everyone:
            work, who = graded.get(student), known.get(student)
            status, note = ABSENT, ""
            if released:
                status, note = standing(HandIn(course, student, released), work, records)
            when, score, penalty = None, 0.0, 0.0
            if work:
                when, penalty = work.timestamp, work.late_submission_penalty
                score = round(work.score, 9)  # Tenths do not add up exactly.
            names = [getattr(who, x, None) for x in ("last_name", "first_name", "email")]
            row = [
                task.name, task.duedate, when, student, *names, score, penalty,
                max(0.0, round(score - penalty, 9)), task.max_score, status, note,
            ]  # fmt: skip
            yield dict(zip(COLUMNS, row, strict=True))


def write_marks(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Write rows from `marks` under their headings."""
    table = [COLUMNS, *([_printable(value) for value in row.values()] for row in rows)]
    if path.suffix.lower() != ".xlsx":
        write_csv(path, table)
        return
    book = Workbook()
    for row in table:
        book.active.append(row)
    for cell in (cell for row in book.active for cell in row):
        if isinstance(cell.value, str):
            cell.data_type = "s"  # Not a formula, even if it starts with "=".
    with replacing(path) as draft:
        book.save(draft)


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Write a table in UTF-8, in which no text can be taken for a formula."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def _printable(value: Any) -> Any:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", value) if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    """CSV has no types, so an apostrophe has to stop a spreadsheet from seeing a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula and value != "-" else value
