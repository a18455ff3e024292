"""Write a student's feedback, and tell when it is out of date."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nbgrader.converters import GenerateFeedback

from ...text import escape
from ..records import digest
from ..submissions.submission import TIMESTAMP
from .converter import OneStudent
from .gradebook import open_gradebook
from .outcomes import Outcome, outcomes


def _without_definitions(notebook: Any, resources: Any) -> tuple[Any, Any]:
    for cell in notebook.cells:  # They are long, and hold the answers to the hidden cases.
        cell.source = re.sub(r'(# Definition: |_exercises\.unfold\(")[^"\s]+', r"\1…", cell.source)
    return notebook, resources


def _row(x: Outcome) -> str:
    comments = "".join(f"<p><b>Comment:</b> {escape(comment)}</p>" for comment in x.comments)
    return (
        f'<tr><td><a href="#{quote(x.label)}">{escape(x.name)}</a></td>'
        f'<td style="white-space: nowrap">{x.score:g} of {x.points:g}</td><td>{x.result}</td>'
        f'<td style="white-space: pre-line"><p>{escape(x.said[:600])}</p>{comments}</td></tr>'
    )


class FeedbackWriter(OneStudent, GenerateFeedback):
    """nbgrader's converter, which writes a page for each notebook."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.preprocessors: list = [*self.preprocessors, _without_definitions, self._summarise]

    def _summarise(self, notebook: Any, resources: Any) -> tuple[Any, Any]:
        job = resources["nbgrader"]
        with open_gradebook(self.coursedir) as gradebook:
            names = job["notebook"], job["assignment"], job["student"]
            work = gradebook.find_submission_notebook(*names)
            rows = "".join(map(_row, outcomes(notebook, work)))
        head = "".join(f"<th>{x}</th>" for x in ("Exercise", "Marks", "Result", "Feedback"))
        job["summary"] = f'<table class="table"><tr>{head}</tr>{rows}</table>'
        if penalty := job.get("late_penalty"):
            job["summary"] += f"<p>Marks taken off for lateness: {penalty:g}.</p>"
        return notebook, resources

    def write_single_notebook(self, output: str, resources: Any) -> None:
        """Put our table in place of nbgrader's list, which calls every exercise "Test cell"."""
        summary = resources["nbgrader"]["summary"]
        output = re.sub(r'(?s)<div id="toc">.*?</div>', lambda _: summary, output, count=1)
        super().write_single_notebook(output, resources)

    def init_destination(self, assignment: str, student: str) -> bool:
        """Leave the folder as it is. A marker may have put files of their own in it."""
        return True

    def init_assignment(self, assignment: str, student: str) -> None:
        """Of the student's own files, copy only the one that `nbgrader release_feedback` needs."""
        folder = Path(self._format_dest(assignment, student))
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            shutil.copyfile(
                Path(self._format_source(assignment, student), TIMESTAMP), folder / TIMESTAMP
            )


def shown_in_feedback(work: Any) -> str:
    """Return a digest of all that a marker can change on a student's page."""
    marks = [(x.id, x.score) for notebook in work.notebooks for x in notebook.grades]
    comments = [(x.id, x.comment) for notebook in work.notebooks for x in notebook.comments]
    return digest(sorted(marks), sorted(comments), work.late_submission_penalty)
