"""Ask an exercise's own judge what it says to answers, so that a page can say the same."""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from epilab.course.cells import AnswerCell
from epilab.exercises import compare, find
from epilab.exercises.exercise import Exercise, NotAttempted, NotYet

from .running import run
from .stops import Control, settings


class Window(NamedTuple):
    """The answers that are within some distance of a centre, in each of their numbers."""

    centre: list[float]
    within: list[float]
    message: str = ""


class Question(NamedTuple):
    """The boxes of an exercise, its right answers, and the wrong ones that get advice."""

    labels: list[str]
    right: Window
    slips: list[Window]


class _Judge:
    """An exercise that takes its answer as a flat array."""

    def __init__(self, exercise: Exercise, shape: tuple[int, ...]) -> None:
        self.exercise, self.shape = exercise, shape

    def __call__(self, values: Any) -> Any:
        return self.exercise.verdict(np.reshape(values, self.shape).tolist())

    def comparisons(self, values: np.ndarray) -> list[dict]:
        """The arguments of each call of `same_number` while it judges these values."""
        calls, before = [], sys.gettrace()

        def watch(frame: Any, *_: Any) -> None:
            if frame.f_code is compare.same_number.__code__:
                calls.append(dict(frame.f_locals))

        sys.settrace(watch)
        try:
            self(values)
        finally:
            sys.settrace(before)
        return calls


def question(slot: AnswerCell, solution: str, names: dict) -> Question | None:
    """Return what a page needs to check an exercise, or None if it could not do as the judge does.

    `solution` is code for the answer cell, and `names` are the lesson's names at that cell.
    """
    exercise = find(slot.name)
    if exercise.kind != "number":
        return None
    try:
        solved = compare.numbers(run(f"{solution}\n{slot.answer}", dict(names)), None)
    except (NotYet, NotAttempted, NameError):  # It is no number, or the lesson has been edited.
        return None
    judge, values = _Judge(exercise, solved.shape), solved.ravel()
    if not judge(values) or not (right := _right_answers(judge, values)):
        return None
    centre, within = np.array(right.centre), np.array(right.within)
    edges = [side * step for step in np.diag(within) for side in (-1, 1)]
    inside = [judge(centre + 0.99 * edge) for edge in edges]
    if not all(inside) or any(judge(centre + 1.01 * edge) for edge in edges):
        return None
    praise = {verdict.message for verdict in inside}  # It is left out if it quotes the answer.
    right = right._replace(message=praise.pop() if len(praise) == 1 else "")
    return Question(_labels(slot, solved.shape), right, list(_slips(judge, centre, within)))


def verdicts_by_setting(
    name: str, answer: str, controls: dict[str, Control], names: dict
) -> list[tuple[str, str]]:
    """Return the status and the message at each setting. `answer` is in terms of the controls."""
    said = []
    for setting in settings(list(controls.values())):
        values = {key: x.values[n] for (key, x), n in zip(controls.items(), setting, strict=True)}
        verdict = find(name).mark(eval(answer, names | values))
        said.append((verdict.status.capitalize(), verdict.message))
    return said


def _windows(judge: _Judge, values: np.ndarray) -> Iterator[tuple[list[int], Any, Any]]:
    """Yield what the judge compares answers with: the numbers' places, a centre and a distance."""
    for tried in values, 1.37 * values + 0.0137:  # Slips are looked at only for a wrong answer.
        for call in judge.comparisons(tried):
            places = [list(tried).index(x) for x in np.ravel(call["answer"])]
            if len(places) == len(values):
                places = list(range(len(values)))
            for centre in call["expected"], *(call["slips"] or {}).values():
                if np.size(centre) == len(places):  # A slip may have another length.
                    yield places, np.ravel(centre).astype(float), np.ravel(call["within"])


def _right_answers(judge: _Judge, values: np.ndarray) -> Window | None:
    centre, within = values.copy(), np.full(len(values), np.nan)
    for places, middle, distance in _windows(judge, values):
        if np.isnan(within[places]).all() and (abs(middle - values[places]) <= distance).all():
            centre[places], within[places] = middle, distance
    if not np.isnan(within).any():
        return Window(centre.tolist(), within.tolist())
    if len(values) > 1:
        return None
    low, high = (_edge(judge, values[0], values[0] * factor) for factor in (0.5, 2))
    return Window([(low + high) / 2], [abs(high - low) / 2])


def _edge(judge: _Judge, right: float, wrong: float) -> float:
    """Find by bisection where a judge that simulates each answer changes its verdict."""
    for _ in range(36):
        middle = (right + wrong) / 2
        right, wrong = (middle, wrong) if judge([middle]) else (right, middle)
    return right


def _slips(judge: _Judge, right: np.ndarray, tolerance: np.ndarray) -> Iterator[Window]:
    found = []
    for places, middle, distance in _windows(judge, right):
        centre, within = right.copy(), tolerance.copy()
        centre[places], within[places] = middle, distance
        found.append((centre, within))
    found += [(right * factor, tolerance * factor) for factor in (100, 0.01)]
    for digits in range(1, 6):
        found.append((np.array([float(f"{x:.{digits}g}") for x in right]), 0 * tolerance))
    for centre, within in dict.fromkeys((tuple(x.tolist()), tuple(y.tolist())) for x, y in found):
        verdict = judge(centre)
        # Advice that quotes the answer holds for that answer alone.
        general = not any(within) or judge(np.add(centre, 0.01 * np.array(within))) == verdict
        if not verdict and general:
            yield Window(list(centre), list(within), verdict.message)


def _labels(slot: AnswerCell, shape: tuple[int, ...]) -> list[str]:
    names = slot.answer.strip("()").split(", ")
    if len(names) == np.prod(shape):
        return names
    if len(shape) == 2 and min(shape) > 1:
        return [f"row {i + 1}, column {j + 1}" for i, j in np.ndindex(shape)]
    return [f"number {k + 1}" for k in range(np.prod(shape))]
