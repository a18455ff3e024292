"""Exercises that check an answer, give hints and keep a score."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from IPython import get_ipython
from IPython.display import Markdown, display

from ..text import Table
from ..validate import unknown
from ..views.table import table
from . import judges
from .exercise import Exercise, Feedback
from .namespace import Guard, overwritten_symbols
from .script import Script
from .solutions import sections
from .validation import Validation

# What this kernel's student has done so far.
_latest: dict[str, Feedback] = {}
_hints_given: Counter[str] = Counter()
_guards: list[Guard] = []  # of which there is one, once `begin` has been called
opened: list[tuple[str, str]] = []  # The paper and the id of each personal case, in order.
# Each is told the name, the answer and the verdict of every attempt. This is how a grader listens.
observers: list[Callable[[str, Any, Feedback], None]] = []


def by_lesson() -> dict[int, dict[str, Exercise]]:
    """Every exercise in the course, by lesson number and then by name. This imports every judge."""
    return {number: judges.of_lesson(number) for number in judges.LESSONS}


def _papers() -> dict[str, dict[str, Exercise]]:
    from .questions import PAPERS  # A lesson has no need of them.

    return PAPERS


def find(name: str) -> Exercise:
    """Return the exercise of this name."""
    if isinstance(name, str) and name in judges.LESSON_OF:
        return judges.of_lesson(judges.LESSON_OF[name])[name]
    questions = {name: x for paper in _papers().values() for name, x in paper.items()}
    if not isinstance(name, str) or name not in questions:
        raise ValueError(unknown("exercise", name, [*judges.LESSON_OF, *questions]))
    return questions[name]


def _lesson(number: Any) -> dict[str, Exercise]:
    if number not in judges.LESSONS:
        raise ValueError(f"Lesson {number!r} has no exercises. Choose from {judges.LESSONS}.")
    return judges.of_lesson(int(number))


def begin(lesson: int) -> None:
    """Start a lesson, and from now on keep the student's working apart from the lesson's names.

    What an answer cell assigns to one of those names holds in that cell, and in its functions. A
    change in a cell of the student's own is reported, and `restore` undoes it.
    """
    _lesson(lesson)
    if (shell := get_ipython()) is None:
        return
    guard = Guard(shell, Script(lesson))
    for earlier in _guards:
        earlier.stop()
        guard.lesson |= earlier.lesson
        guard.lost, guard.tainted = earlier.lost, earlier.tainted
    _guards[:] = [guard]
    guard.start()


def restore() -> None:
    """Give the lesson back any names that the student's own cells have changed."""
    print(_guards[0].restore() if _guards else "There is nothing to undo.")


def check(name: str, answer: Any = ...) -> Feedback:
    """Say whether an answer is not attempted, not yet right, or correct. It does not raise.

    An answer that runs for more than a few seconds is stopped, and is not yet right. In a personal
    paper, an answer of the right form is only recorded.

    Examples
    --------
    >>> check("doubling_time", ...).status
    'not attempted'
    """
    try:
        exercise = find(name)
    except ValueError as error:
        return Feedback("not yet", str(error))
    verdict = exercise.mark(answer)
    if verdict.status != "not attempted":  # A placeholder never overrides an answer.
        _latest[name] = verdict
        for observer in observers:
            observer(name, answer, verdict)
    caution = _guards[0].caution(bool(verdict)) if _guards else overwritten_symbols()
    return Feedback(verdict.status, verdict.message + caution)


def recorded(paper: str) -> dict[str, Any]:
    """Return a paper's answers by question, where the latest attempt had the right form."""
    return {name: _latest[name].answer for name in _papers()[paper] if _latest.get(name)}


def open_case(paper: str, student: str) -> None:
    """Note whose case the answers are now for, and drop any attempts at another's."""
    if opened and opened[-1] != (paper, student):
        for name in _papers()[paper]:
            _latest.pop(name, None)
    opened.append((paper, student))


def grade(name: str, answer: Any, seed: int) -> None:
    """Raise AssertionError unless the answer is correct on the inputs that `seed` picks."""
    if not (feedback := find(name).mark(answer, seed)):
        raise AssertionError(repr(feedback))


def hint(name: str) -> None:
    """Show the hints for an exercise, one more each time it is asked."""
    hints = find(name).hints
    _hints_given[name] += 1
    shown = enumerate(hints[: _hints_given[name]], start=1)
    display(Markdown("\n\n".join(f"**Hint {k} of {len(hints)}.** {text}" for k, text in shown)))


def solution(name: str | int) -> None:
    """Typeset the worked solution to an exercise, or all those of a lesson given by its number.

    They are read from the folder `solutions` beside the notebook, which a copy may not have.
    """
    folder = Path("solutions")
    if isinstance(name, int):
        _lesson(name)
        found = [path.read_text(encoding="utf-8") for path in folder.glob(f"{name:02}_*.md")]
    else:
        find(name)
        found = [sections(path).get(name, "") for path in folder.glob("*.md")]
    absent = "This copy of the course does not hold that solution. `hint` works in every copy."
    display(Markdown(next(filter(None, found), absent)))


def progress(lesson: int | str) -> Table:
    """Tabulate the latest attempt, since the kernel started, at each exercise in a lesson.

    A personal paper is given by its name.

    Examples
    --------
    >>> progress(2).header
    ('exercise', 'kind', 'status', 'points')
    """
    if isinstance(lesson, str) and lesson in _papers():
        return _progress_in_paper(lesson)
    rows, earned, possible = {}, 0, 0
    for name, exercise in _lesson(lesson).items():
        if exercise.added and not _guards and name not in _latest:
            continue  # A notebook saved before it was added has no cell for it.
        feedback = _latest.get(name, Feedback("not attempted", ""))
        points = exercise.points * bool(feedback)
        earned, possible = earned + points, possible + exercise.points
        score = f"{points} of {exercise.points}"
        rows[name] = {"kind": exercise.kind, "status": feedback.status, "points": score}
    rows["total"] = {"kind": "", "status": "", "points": f"{earned} of {possible}"}
    return table(rows, corner="exercise")


def _progress_in_paper(paper: str) -> Table:
    rows = {}
    for name, question in _papers()[paper].items():
        status = _latest[name].status if name in _latest else "not attempted"
        rows[name] = {"status": status, "marked out of": question.points}
    return table(rows, corner="question")


def visible_test(name: str) -> None:
    """Under `nbgrader validate`, fail this cell unless the exercise ends up correct."""
    _validation.tested = name


_validation = Validation(lambda name: find(name).points * bool(_latest.get(name)))
_validation.start_if_validating()
