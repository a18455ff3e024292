"""Grade one student and write their feedback, with nbgrader, in a process of our own."""

import os
import shutil
import signal
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from nbformat.v4 import new_notebook
from nbgrader.converters import Autograde, GenerateFeedback, NbGraderException
from nbgrader.preprocessors import AssignLatePenalties, CheckCellMetadata

from . import kernels
from .execute import Execute
from .folder import load
from .handin import TIMESTAMP
from .places import place
from .records import Records, digest, open_gradebook
from .restore import LenientExporter, RestoreCells
from .secret import veiled


class _OneStudent:
    """Converts the notebooks that it is told to, where nbgrader would look for them by name."""

    def convert(self: Any, assignment: str, student: str, notebooks: list[str]) -> None:
        folder = self._format_source(assignment, student)
        self.assignments = {folder: [str(Path(folder, f"{name}.ipynb")) for name in notebooks]}
        self.coursedir.assignment_id, self.force = assignment, True
        if self.trait_has_value("exporter"):  # A new one would compile its templates again.
            self.convert_notebooks()
        else:
            self.start()

    def init_notebooks(self) -> None:
        pass


class _Autograde(_OneStudent, Autograde):
    pass


class _Feedback(_OneStudent, GenerateFeedback):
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


_state: dict[str, Any] = {}


def start(root: Path, will_run: bool) -> None:
    """Set this process up to work in a course folder."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides when to stop.
    warnings.filterwarnings("ignore", module="nbgrader")  # About its own use of SQLAlchemy.
    kernels.when_orphaned(lambda: os._exit(1))
    if will_run and kernels.CAN_FORK:
        with veiled():
            kernels.prepare()
        Execute.manager = kernels.ForkingManager
    app, complaints = load(root)
    os.chdir(app.coursedir.root)
    shared = {"coursedir": app.coursedir, "parent": app, "log": app.log}
    autograde = _Autograde(**shared)
    autograde.exporter_class = LenientExporter
    autograde.sanitize_preprocessors = [RestoreCells, CheckCellMetadata]
    _state.update(complaints=complaints, autograde=autograde, feedback=_Feedback(**shared))


def shown_in_feedback(work: Any) -> str:
    """Return a digest of all that a marker can change on a student's page."""
    marks = [(x.id, x.score) for notebook in work.notebooks for x in notebook.grades]
    comments = [(x.id, x.comment) for notebook in work.notebooks for x in notebook.comments]
    return digest(sorted(marks), sorted(comments), work.late_submission_penalty)


def _penalise(assignment: str, student: str, notebooks: list[str]) -> None:
    """Work out a late penalty again. nbgrader does so only before anything is marked by hand."""
    job = {"assignment": assignment, "student": student}
    job["db_url"] = _state["autograde"].coursedir.db_url
    for name in notebooks:
        step = AssignLatePenalties(parent=_state["autograde"])
        step.preprocess(new_notebook(), {"nbgrader": job | {"notebook": name}})


def mark(assignment: str, student: str, inputs: dict[str, str], regrade: bool) -> str:
    """Grade if asked to, and write the feedback. Return the outcome, in a few words."""
    course = _state["autograde"].coursedir
    with open_gradebook(course) as gradebook:
        names = [notebook.name for notebook in gradebook.find_assignment(assignment).notebooks]
    for name in names:
        (place(course, "feedback", assignment, student) / f"{name}.html").unlink(missing_ok=True)
    record: dict[str, Any] = {}
    try:
        if regrade:
            _state["autograde"].convert(assignment, student, names)
        else:
            _penalise(assignment, student, names)
        with open_gradebook(course) as gradebook:
            work = gradebook.find_submission(assignment, student)
            record = {"inputs": inputs, "feedback": shown_in_feedback(work)}
            outcome = f"{work.score:g} of {work.max_score:g}"
        _state["feedback"].convert(assignment, student, names)
    except NbGraderException:
        outcome = f"{'no feedback' if record else 'failed'}: {_state['complaints'].last}"
        record = record or {"failure": {inputs["files"]: f"Grading {outcome}"}}
    with open_gradebook(course) as gradebook:
        Records(gradebook)["run", assignment, student] = record
        gradebook.db.commit()
    return outcome
