"""Write a student's feedback, and tell when it is out of date."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from nbgrader.converters import GenerateFeedback

from ..records import digest
from ..submissions.submission import TIMESTAMP
from .converter import OneStudent


def _without_definitions(notebook: Any, resources: Any) -> tuple[Any, Any]:
    for cell in notebook.cells:  # They are long, and hold the answers to the hidden cases.
        cell.source = re.sub(r'(# Definition: |_exercises\.unfold\(")[^"\s]+', r"\1…", cell.source)
    return notebook, resources


class FeedbackWriter(OneStudent, GenerateFeedback):
    """nbgrader's converter, which writes a page for each notebook."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.preprocessors: list = [*self.preprocessors, _without_definitions]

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
