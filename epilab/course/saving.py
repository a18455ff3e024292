"""The step of `nbgrader autograde` that saves the marks, with our record of how they came about."""

from typing import Any

from nbgrader.api import Gradebook
from nbgrader.preprocessors import SaveAutoGrades
from nbgrader.utils import compute_checksum

from .cells import label_of
from .doubts import review, score_of
from .execute import paper_in, verdict_in
from .records import Records
from .repair import WHOLE
from .secret import censor


class SaveMarks(SaveAutoGrades):
    """Save the automatic marks. Hand marks and comments stay while their answer is unchanged.

    Doubts raise Formgrader's flag, and lowering it says that a person has settled them.
    """

    def preprocess(self, notebook: Any, resources: Any) -> tuple[Any, Any]:
        job, found = resources["nbgrader"], notebook.metadata["epilab"]
        cells = {label_of(cell): cell for cell in notebook.cells}
        pried = censor(notebook)
        with Gradebook(job["db_url"]) as gradebook:
            records = Records(gradebook)
            work = gradebook.find_submission_notebook(
                job["notebook"], job["assignment"], job["student"]
            )
            before = records["marks", work.id]
            paper = self._examine(notebook, job, records, before, work.flagged)
            notes, doubts = review(notebook)
            notes, doubts = paper.pop("notes") + notes, pried + paper.pop("doubts") + doubts
            if not before and any(map(_is_by_hand, work.grades)):
                doubts.append("Its hand marks are older than this run, and may be for other work.")
            old = before.get("answers", {})
            changed = {x for x, answer in found["answers"].items() if old.get(x, answer) != answer}
            if before.get("files", found["files"]) != found["files"]:
                changed.add(WHOLE)
            raised = before.get("doubts", [])
            if WHOLE in changed or doubts != raised:
                work.flagged = bool(doubts or (work.flagged and not raised))
            history = [
                *before.get("history", []),
                *_save_grades(work, cells, changed),
                *_save_comments(work, cells, changed, found["tests"]),
                *_question_hand_marks(work, before, found),
            ]
            records["marks", work.id] = {
                **{key: found[key] for key in ("files", "others", "release", "answers")},
                "points": {grade.name: grade.max_score for grade in work.grades},
                "notes": notes,
                "doubts": doubts,
                "history": history,
                **paper,
            }
            gradebook.db.commit()
        _space_tables(notebook)
        return notebook, resources

    def _examine(self, notebook: Any, job: Any, records: Any, before: Any, flagged: bool) -> dict:
        """Mark a personal paper. Its truth is held back while there is doubt of whose it is."""
        found = notebook.metadata["epilab"]
        if not (paper := paper_in(found["tests"])):
            return {"notes": [], "doubts": []}
        from .examiner import Examiner  # It brings in pandas, which is slow to import.

        ledger = records["platform", job["assignment"]]
        examiner = Examiner(self.parent.parent.coursedir, paper, notebook, job, ledger)
        seen = before.get("doubts", []) if before.get("files") == found["files"] else []
        held = bool(examiner.doubts) and (flagged or not set(examiner.doubts) <= set(seen))
        examiner.write(reveal=not held)
        return {"notes": examiner.notes, "doubts": examiner.doubts, "held": held}


def _space_tables(notebook: Any) -> None:
    """nbgrader's pages leave no room between the columns of a table."""
    for cell in notebook.cells:
        for data in (x["data"] for x in cell.get("outputs", []) if "data" in x):
            if str(data.get("text/html")).startswith("<table>"):
                data["text/html"] += "<style>.cell td, .cell th {padding: 2px 8px}</style>"
                return


def _is_by_hand(grade: Any) -> bool:
    return grade.manual_score is not None or bool(grade.extra_credit)


def _save_grades(work: Any, cells: dict[str, Any], changed: set[str]) -> list[str]:
    withdrawn = []
    for grade in work.grades:
        score = score_of(cells[grade.name])
        # An answer may rely on any other cell, so it has also changed if its test says so.
        differs = grade.name in changed or (WHOLE in changed and score != grade.auto_score)
        if differs and _is_by_hand(grade):
            withdrawn.append(
                f"The work for {grade.name} has changed. It had {grade.score:g} by hand."
            )
            grade.manual_score = grade.extra_credit = None
            if score is not None:  # Otherwise it waits for a marker anyway.
                work.flagged = True
        grade.auto_score = score
        grade.needs_manual_grade = score is None and grade.manual_score is None
    return withdrawn


def _question_hand_marks(work: Any, before: Any, found: Any) -> list[str]:
    """Flag the hand marks that stay, if their scale has changed or a file that they may be for."""
    notes = []
    for grade in filter(_is_by_hand, work.grades):
        if (old := before.get("points", {}).get(grade.name, grade.max_score)) != grade.max_score:
            notes.append(f"{grade.name} was marked out of {old:g}, and is now {grade.max_score:g}.")
        if before.get("others", found["others"]) != found["others"]:
            notes.append("The files beside the notebook have changed since it was marked by hand.")
    work.flagged |= bool(notes)
    return notes


def _save_comments(work: Any, cells: dict[str, Any], changed: set[str], tests: Any) -> list[str]:
    withdrawn = []
    answered = {name for x, (name, _) in tests.items() if verdict_in(cells[x]).get("cell")}
    for comment in work.comments:
        cell = cells[comment.name]
        role = cell.metadata.nbgrader
        blank = role.solution and role.checksum == compute_checksum(cell)
        comment.auto_comment = "No response." if blank and comment.name not in answered else None
        if comment.name in changed and comment.manual_comment:
            withdrawn.append(f"{comment.name} had the comment {comment.manual_comment!r}.")
            comment.manual_comment = None
    return withdrawn
