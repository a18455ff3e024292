"""Say how far a student's mark can be trusted, and why."""

import json
from pathlib import Path
from typing import Any

from ..kernel.execute import SKIP
from ..paths import folder_of
from ..records import LedgerEntry
from ..submissions.master import Master
from ..submissions.reading import as_cell
from ..submissions.submission import Submission
from .gradebook import Records

MARKED, BY_HAND, CHECK = "marked", "needs marking by hand", "check"
NOT_GRADED, ABSENT = "not graded", "not handed in"


def autograded(course: Any, student: str, master: Master) -> Path:
    """Return where nbgrader keeps the notebook that it ran."""
    return folder_of(course, "autograded", master.assignment, student) / f"{master.name}.ipynb"


def has_run(path: Path) -> bool:
    """Whether grading reached its end. nbgrader writes this file both before and after a run."""
    try:
        notebook = json.loads(path.read_bytes())
        ours = "epilab" in notebook["metadata"] and "language_info" in notebook["metadata"]
        return ours or any(cell.get("execution_count") for cell in notebook["cells"])
    except (OSError, ValueError):
        return False


def _was_tidy(path: Path, master: Master, handed_in: Submission) -> bool:
    """Whether a notebook is one that the grader of format 1 could be trusted with."""
    if not (handed_in and path.exists()):
        return True  # The files have been cleared away, so there is nothing to look at.
    graded = json.loads(path.read_bytes())["cells"]
    given = [cell for cells in handed_in.notebooks.values() for cell in cells]
    if not len(given) == len(graded) == len(master.cells):
        return False
    for theirs, cell in zip(given, graded, strict=True):
        failed = any(x["output_type"] == "error" for x in cell.get("outputs", []))
        altered = failed or theirs.source != as_cell(cell).source
        skipped = SKIP in cell["metadata"].get("tags", [])
        if skipped or (altered and not master.has(theirs.label, "locked")):
            return False
    return True


def status_of(handed_in: Submission, work: Any, records: Records) -> tuple[str, str]:
    """Return the status of a submission and a note. `work` is the gradebook's, or None."""
    course, student = handed_in.course, handed_in.student
    assignment = handed_in.masters[0].assignment
    again = f"Run `epilab grade {assignment}`."
    sent = records.ledger(assignment).students.get(student, LedgerEntry()).notes
    paths = [autograded(course, student, master) for master in handed_in.masters]
    runs = [has_run(path) for path in paths if path.exists()]
    if handed_in and not (work and runs and all(runs)):
        failure = records.run(assignment, student).failure.get(handed_in.digest)
        return NOT_GRADED, " ".join([handed_in.why_not() or failure or again, *sent])
    if not work:
        return ABSENT, ""
    stale: list[str] = []
    notes: list[str] = []
    flagged = False
    if not handed_in:
        again = f"Its files have gone from {course.submitted_directory}/, so it cannot be regraded."
    for master, path in zip(handed_in.masters, paths, strict=True):
        (notebook,) = [x for x in work.notebooks if x.name == master.name]
        marks = records.marks(notebook)
        if handed_in and not path.exists():
            stale.append(f"{path.name} has not been graded. {again}")
        elif not marks.files:
            sound = _was_tidy(path, master, handed_in)
            (notes if sound else stale).append(f"An earlier epilab graded this. {again}")
        elif handed_in and marks.files != handed_in.digest:
            stale.append(f"The marks are for an earlier version. {handed_in.why_not() or again}")
        elif marks.release != master.digest:
            stale.append(f"The assignment has changed since this was graded. {again}")
        if notebook.flagged:
            flagged = True
            notes += [*marks.doubts, *marks.history] or [*sent, "It has a flag in Formgrader."]
        else:
            notes += [*(f"Accepted: {doubt}" for doubt in marks.doubts), *marks.history]
        notes += marks.notes
    if work.needs_manual_grade and (stale or flagged):
        notes.append("It also needs marking by hand.")
    status = CHECK if stale or flagged else BY_HAND if work.needs_manual_grade else MARKED
    return status, " ".join(dict.fromkeys([*stale, *notes, *sent]))
