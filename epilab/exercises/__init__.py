"""Exercises that check an answer, give hints and keep a score."""

import dis
import re
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

from IPython import get_ipython
from IPython.display import Markdown, display

from ..text import Table
from ..validate import unknown
from ..views.table import table
from . import judges
from .advice import Adviser
from .exercise import REGISTRY, Exercise, Feedback
from .guard import Guard, overwritten_symbols
from .outline import Outline, shipped
from .solutions import sections
from .validation import Validation


@dataclass
class _Notebook:
    """What is known of the notebook in this kernel, and what its student has done so far."""

    lesson: int | None = None
    edited: bool = False  # Whether `epilab release` has promised an outline.
    outline: Outline | None = None  # The one that it wrote.
    guard: Guard | None = None
    adviser: Adviser | None = None
    latest: dict[str, Feedback] = field(default_factory=dict)
    hints_given: Counter[str] = field(default_factory=Counter)


_notebook = _Notebook()
opened: list[tuple[str, str]] = []  # The paper and the id of each personal case, in order.
# Each is told the name, the answer and the verdict of every attempt. This is how a grader listens.
observers: list[Callable[[str, Any, Feedback], None]] = []
#: A grader's own copy of each exercise that it marks. Nothing in the notebook replaces these.
graded: dict[str, Exercise] = {}


def by_lesson() -> dict[int, dict[str, Exercise]]:
    """Every exercise in the course, by lesson number and then by name. This imports every judge."""
    return {number: judges.of_lesson(number) for number in judges.LESSONS}


def _papers() -> dict[str, dict[str, Exercise]]:
    from .questions import PAPERS  # A lesson has no need of them.

    return PAPERS


def _require_outline() -> None:
    if _notebook.edited and not _notebook.outline:
        raise ValueError("First run the folded cell next to the imports. It sets up the exercises.")


def find(name: str) -> Exercise:
    """Return the exercise of this name. The notebook's own come before the course's."""
    if isinstance(name, str) and name in graded:
        return graded[name]
    _require_outline()
    if isinstance(name, str) and (found := REGISTRY[""].get(name) or judges.find(name)):
        return found
    questions = {name: x for paper in _papers().values() for name, x in paper.items()}
    if not isinstance(name, str) or name not in questions:
        complaint = unknown("exercise", name, [*REGISTRY[""], *judges.LESSON_OF, *questions])
        mend = "If it is new, run the cell that defines it."
        raise ValueError(re.sub(r"(Choose from: .*)?$", f" {mend}", complaint, count=1))
    return questions[name]


def _lesson(number: Any) -> dict[str, Exercise]:
    if number not in judges.LESSONS:
        raise ValueError(
            f"Lesson {number!r} has no exercises. Choose from {judges.LESSONS}, or give no number "
            "in a notebook of your own."
        )
    return judges.of_lesson(int(number))


def advise() -> None:
    """From now on, add a line of advice to a beginner's slips in typing mathematics."""
    if not _notebook.adviser and (shell := get_ipython()):
        _notebook.adviser = Adviser(shell)


def begin(lesson: int | None = None, *, edited: bool = False) -> None:
    """Start one of the course's lessons, or with no number a notebook of your own.

    From now on, what an answer cell assigns to one of the lesson's names holds in that cell, and in
    its functions. A change in another of the student's cells is reported, and `restore` undoes it.
    `epilab release` adds `edited` to a notebook whose exercises are set up in a folded cell.
    """
    outline = Outline()
    if lesson is not None:
        _lesson(lesson)
        (outline,) = [x for name, x in shipped().items() if name.startswith(f"{int(lesson):02}_")]
    if shell := get_ipython():
        advise()
        if not _notebook.guard:
            _notebook.guard = Guard(shell, _notebook.outline or outline)
        elif lesson != _notebook.lesson:
            _notebook.guard.follow(_notebook.outline or outline)
    _notebook.lesson, _notebook.edited = lesson, edited


def unfold(text: str) -> None:
    """Load the outline and the definitions that `epilab release` wrote into this notebook."""
    from .folding import from_json, unfolded

    found = unfolded(text)
    for stored in found["definitions"]:
        REGISTRY[""][stored["name"]] = from_json(stored).exercise()
    if _notebook.outline != (outline := Outline(**found["outline"])):
        _notebook.outline = outline
        if _notebook.guard:
            _notebook.guard.follow(outline)


def restore() -> None:
    """Give the lesson back any names that the student's own cells have changed."""
    print(_notebook.guard.restore() if _notebook.guard else "There is nothing to undo.")


def check(name: str, answer: Any = ...) -> Feedback:
    """Say whether an answer is not attempted, not yet right, or correct. It does not raise.

    An answer that runs for more than a few seconds is stopped, and is not yet right. In a personal
    paper, an answer of the right form is only recorded.

    Examples
    --------
    >>> check("doubling_time", ...).status
    'not attempted'
    """
    advise()
    try:
        exercise = find(name)
    except ValueError as error:
        verdict = Feedback("not yet", str(error))
    else:
        verdict = exercise.mark(answer)
        if verdict.status == "not yet" and _notebook.adviser:
            words = _notebook.adviser.about(repr(verdict))
            verdict = Feedback("not yet", f"{verdict.message} {words}".strip())
        if verdict.status != "not attempted" or name not in _notebook.latest:
            _notebook.latest[name] = verdict  # A placeholder never overrides an answer.
    for observer in observers if verdict.status != "not attempted" else ():
        observer(str(name), answer, verdict)
    if not (shell := get_ipython()):
        return Feedback(verdict.status, verdict.message)
    guard = _notebook.guard
    caution = guard.caution(bool(verdict)) if guard else overwritten_symbols(shell.user_ns)
    verdict = Feedback(verdict.status, verdict.message + caution)
    if _discards_result(sys._getframe(1)):  # Jupyter shows only the last line's result.
        display(verdict)
    return verdict


def _discards_result(caller: FrameType) -> bool:
    later = (x for x in dis.get_instructions(caller.f_code) if x.offset > caller.f_lasti)
    return next(later).opname == "POP_TOP"


def recorded(paper: str) -> dict[str, Any]:
    """Return a paper's answers by question, where the latest attempt had the right form."""
    return {
        name: _notebook.latest[name].answer
        for name in _papers()[paper]
        if _notebook.latest.get(name)
    }


def open_case(paper: str, student: str) -> None:
    """Note whose case the answers are now for, and drop any attempts at another's."""
    if opened and opened[-1] != (paper, student):
        for name in _papers()[paper]:
            _notebook.latest.pop(name, None)
    opened.append((paper, student))


def grade(name: str, answer: Any, seed: int) -> None:
    """Raise AssertionError unless the answer is correct on the inputs that `seed` picks."""
    if not (feedback := find(name).mark(answer, seed)):
        raise AssertionError(repr(feedback))


def hint(name: str) -> None:
    """Show the hints for an exercise, one more each time it is asked."""
    hints = find(name).hints
    _notebook.hints_given[name] += 1
    shown = enumerate(hints[: _notebook.hints_given[name]], start=1)
    text = "\n\n".join(f"**Hint {k} of {len(hints)}.** {text}" for k, text in shown)
    display(Markdown(text or "This exercise has no hints."))


def solution(name: str | int) -> None:
    """Typeset the worked solution to an exercise, or all those of a lesson given by its number.

    They are read from a folder `solutions`, here or further up, which a copy may not have.
    """
    here, texts = Path.cwd(), []
    files = [
        x for folder in [here, *here.parents] for x in folder.glob("solutions/[0-9][0-9]_*.md")
    ]
    # The course's solution is wrong for an exercise that this notebook has given another answer.
    replaced = [x for x, own in REGISTRY[""].items() if own.judge is not _course_judge(x)]
    if isinstance(name, int):
        _lesson(name)
        texts = [x.read_text(encoding="utf-8") for x in files if x.name.startswith(f"{name:02}_")]
        for heading in replaced:
            texts = [re.sub(rf"(?ms)^## {heading}$.*?(?=^## |\Z)", "", text) for text in texts]
    elif find(name).name not in replaced:
        texts = [sections(path).get(name, "") for path in files]
    absent = "This copy of the course does not hold that solution. `hint` works in every copy."
    display(Markdown(next(filter(None, texts), absent)))


def _course_judge(name: str) -> Any:
    return getattr(judges.find(name), "judge", None)


def _points(lesson: Any) -> dict[str, float]:
    """The points of each exercise in this notebook, or in another of the course's lessons."""
    is_this = lesson in (None, _notebook.lesson) or _notebook.lesson is None
    if is_this and _notebook.outline:
        return _notebook.outline.points
    _require_outline()
    lesson = _notebook.lesson if lesson is None else lesson
    if lesson is None:
        return {name: find(name).points for name in [*REGISTRY[""], *_notebook.latest]}
    # A notebook that does not call `begin` was saved before the later exercises were added.
    names = [x.name for x in _lesson(lesson).values() if not x.added or _notebook.guard]
    names += [name for name in _lesson(lesson) if name in _notebook.latest]
    return {x: find(x).points for x in names + [*REGISTRY[""]] * (lesson == _notebook.lesson)}


def _earned(name: str) -> float:
    points = _notebook.outline.points if _notebook.outline else {}
    return points.get(name, find(name).points) * bool(_notebook.latest.get(name))


def progress(lesson: int | str | None = None) -> Table:
    """Tabulate the latest attempt, since the kernel started, at each exercise in this notebook.

    One of the course's lessons may be given by its number, and a personal paper by its name.

    Examples
    --------
    >>> progress(2).header
    ('exercise', 'kind', 'status', 'points')
    """
    if isinstance(lesson, str) and lesson in _papers():
        return _progress_in_paper(lesson)
    rows, points = {}, _points(lesson)
    for name, most in points.items():
        status = _notebook.latest[name].status if name in _notebook.latest else "not attempted"
        score = f"{_earned(name):g} of {most:g}"
        rows[name] = {"kind": find(name).kind, "status": status, "points": score}
    total = f"{sum(map(_earned, points)):g} of {sum(points.values()):g}"
    return table(rows | {"total": {"kind": "", "status": "", "points": total}}, corner="exercise")


def _progress_in_paper(paper: str) -> Table:
    rows = {}
    for name, question in _papers()[paper].items():
        status = _notebook.latest[name].status if name in _notebook.latest else "not attempted"
        rows[name] = {"status": status, "marked out of": question.points}
    return table(rows, corner="question")


def visible_test(name: str) -> None:
    """Under `nbgrader validate`, fail this cell unless the exercise ends up correct."""
    _validation.tested = name


_validation = Validation(_earned)
_validation.start_if_validating()
