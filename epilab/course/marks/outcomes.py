"""What became of each exercise in one student's notebook, for their feedback and for the report."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..cells import first_error, has_role, label_of, tested_in
from ..kernel.execute import reported
from ..kernel.verdict import Verdict, verdict_in

RIGHT, PARTLY, WRONG, LEFT, WAITING = "right", "partly right", "wrong", "left blank", "to be marked"
RESULTS = [RIGHT, PARTLY, WRONG, LEFT, WAITING]


class Outcome(NamedTuple):
    """One graded cell. The score is the gradebook's, so it may have been given by hand."""

    label: str
    name: str
    score: float
    points: float
    result: str
    said: str  # The verdict, as the student should read it.
    slip: str  # The mistake that was named, or ''.
    comments: list[str]


def outcomes(notebook: Any, work: Any) -> Iterator[Outcome]:
    """Read a notebook that has been run, beside the gradebook's record of it."""
    grades = {grade.name: grade for grade in work.grades}
    comments = {x.name: x.manual_comment for x in work.comments if x.manual_comment}
    blank = {x.name for x in work.comments if x.auto_comment}
    cells = {label_of(cell): cell for cell in notebook.cells if label_of(cell)}
    above, worded = "", [label for label in cells if label.startswith("words_")]
    for cell in notebook.cells:
        label, is_answer = label_of(cell), has_role(cell, "solution")
        above = label if is_answer else above
        if not (grade := grades.get(label)):
            continue
        tested, verdict = tested_in(cell.source), None
        name = tested.name if tested else label.removesuffix("_test")
        answer = name if name in cells and tested else label if has_role(cell, "task") else above
        if tested:
            verdict = verdict_in(cell)
        elif label in worded:  # The rest of such a label is a cell's id.
            name = f"in_words_{worded.index(label) + 1}"
        said, slip = _explained(verdict or Verdict(message=""), cell, cells.get(answer, cell))
        is_left = not slip and verdict.visible == "not attempted" if verdict else answer in blank
        if grade.needs_manual_grade:
            result = WAITING
        elif grade.score:
            result = RIGHT if grade.score >= grade.max_score else PARTLY
        else:
            result = LEFT if is_left else WRONG
        if grade.manual_score not in (None, grade.auto_score) and not is_answer:
            said = f"Your instructor gave this mark. {said}"
        remarks = [comments.pop(x) for x in (answer, label) if x in comments]
        slip = "" if result == RIGHT else slip
        yield Outcome(label, name, grade.score, grade.max_score, result, said, slip, remarks)


def _explained(verdict: Verdict, test: Any, answer: Any) -> tuple[str, str]:
    """The words for the student, and the slip in them."""
    if verdict.visible == "not attempted" and not verdict.earned and (error := first_error(answer)):
        advice = "".join(reported([answer], "epilab_advice").values())
        said = f"Its cell stopped with {error.ename}: {error.evalue[:150]}"
        return f"{said.rstrip('.')}. {advice}", advice or said
    if not verdict.message and (error := first_error(test)):  # An instructor's own test.
        return f"{error.ename}: {error.evalue}".rstrip(": "), ""
    return verdict.explanation or verdict.message, verdict.slip
