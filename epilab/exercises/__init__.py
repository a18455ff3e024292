"""Exercises that check an answer, give hints and keep a score."""

import dis
import sys
from collections.abc import Callable
from dataclasses import replace
from types import FrameType
from typing import Any

from IPython import get_ipython
from IPython.display import Markdown, display

from ..text import Table
from ..views.table import table
from . import judges
from .advice import Adviser
from .exercise import REGISTRY, Exercise, Feedback
from .guard import Guard, overwritten_symbols
from .notebook import Notebook, exercises_of, papers
from .outline import Outline, shipped_outline
from .solutions import nearby, sections, without
from .validation import Validation

_notebook = Notebook()
opened: list[tuple[str, str]] = []  # The paper and the id of each personal case, in order.
# Each is told the name, the answer and the verdict of every attempt. This is how a grader listens.
observers: list[Callable[[str, Any, Feedback], None]] = []


def by_lesson() -> dict[int, dict[str, Exercise]]:
    """Every exercise in the course, by lesson number and then by name. This imports every judge."""
    return {number: judges.of_lesson(number) for number in judges.LESSONS}


def find(name: str) -> Exercise:
    """Return the exercise of this name."""
    return _notebook.find(str(name))


def fix_for_grading(exercise: Exercise) -> None:
    """Use this exercise from now on, whatever the notebook defines."""
    _notebook.graded[exercise.name] = exercise


def advise() -> None:
    """From now on, add a line of advice to a beginner's slips in typing mathematics."""
    if not _notebook.adviser and (shell := get_ipython()):
        _notebook.adviser = Adviser(shell)


def begin(
    lesson: int | str | None = None, *, part: str = "", edition: int = 1, edited: bool = False
) -> None:
    """Start one of the course's lessons or primers, or with no number a notebook of your own.

    From now on, what an answer cell assigns to one of the lesson's names holds in that cell, and in
    its functions. A change in another of the student's cells is reported, and `restore` undoes it.
    The `part` and the `edition` of the course say which cells and exercises this notebook has.
    `epilab release` adds `edited` to a notebook whose exercises are set up in a folded cell.
    """
    outline = Outline()
    if lesson is not None:
        exercises_of(lesson)
        outline = shipped_outline(lesson, part, edition)
    if shell := get_ipython():
        advise()
        shell.user_ns.setdefault("restore", restore)  # The notes name it, imported or not.
        if not _notebook.guard:
            _notebook.guard = Guard(shell, _notebook.outline or outline)
        elif (lesson, part, edition) != (_notebook.lesson, _notebook.part, _notebook.edition):
            _notebook.guard.follow(_notebook.outline or outline)
    _notebook.lesson, _notebook.part, _notebook.edition = lesson, part, edition
    _notebook.edited = edited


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
        adviser = verdict.status == "not yet" and _notebook.adviser
        if adviser and (words := adviser.about(repr(verdict))):
            verdict = replace(verdict, message=f"{verdict.message.rstrip('.')}. {words}")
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
    return {x: found.answer for x in papers()[paper] if (found := _notebook.latest.get(x))}


def open_case(paper: str, student: str) -> None:
    """Note whose case the answers are now for, and drop any attempts at another's."""
    if opened and opened[-1] != (paper, student):
        for name in papers()[paper]:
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
    # The course's solution is wrong for an exercise that this notebook has given another answer.
    own = REGISTRY[""].items()
    replaced = [x for x, y in own if y.judge is not getattr(judges.find(x), "judge", None)]
    if isinstance(name, int) or name in judges.PRIMERS:
        exercises_of(name)
        texts = [without(path, replaced) for path in nearby(name)]
    else:
        is_ours = find(name).name in judges.LESSON_OF.keys() - replaced
        files = nearby(judges.LESSON_OF[name]) if is_ours else []
        texts = [sections(path).get(name, "") for path in files]
    absent = "This copy of the course does not hold that solution. `hint` works in every copy."
    display(Markdown(next(filter(None, texts), absent)))


def progress(lesson: int | str | None = None) -> Table:
    """Tabulate the latest attempt, since the kernel started, at each exercise in this notebook.

    One of the course's lessons may be given by its number, and a primer or a paper by its name.

    Examples
    --------
    >>> progress(2).header
    ('exercise', 'kind', 'status', 'points')
    """
    if isinstance(lesson, str) and lesson not in judges.PRIMERS and (paper := papers().get(lesson)):
        usual = {name: question.points for name, question in paper.items()}
        out_of = _notebook.outline.points if _notebook.outline else usual
        asked = {x: {"status": _notebook.status(x), "marked out of": out_of[x]} for x in out_of}
        return table(asked, corner="question")
    rows, points = {}, _notebook.points(lesson)
    for name, most in points.items():
        score = f"{_notebook.earned(name):g} of {most:g}"
        rows[name] = {"kind": find(name).kind, "status": _notebook.status(name), "points": score}
    total = f"{sum(map(_notebook.earned, points)):g} of {sum(points.values()):g}"
    return table(rows | {"total": {"kind": "", "status": "", "points": total}}, corner="exercise")


def visible_test(name: str) -> None:
    """Under `nbgrader validate`, give this cell the points that the exercise ends up with."""
    _validation.tested = name


_validation = Validation(_notebook.earned)
_validation.start_if_validating()
