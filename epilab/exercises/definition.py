"""`define`: make an exercise from its right answer."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp

from ..model import Model
from ..validate import number, unknown
from . import compare, judges
from .exercise import Exercise, Kind, NotAttempted, NotYet, register

_KINDS: dict[str, Kind] = {
    "number": "number", "formula": "derivation", "function": "code", "model": "code",
    "choice": "choice",
}  # fmt: skip
#: The options that each form of answer takes, besides those that all do.
_OPTIONS = {
    "number": "within", "formula": "ranges given", "function": "within cases",
    "model": "given", "choice": "",
}  # fmt: skip
#: Each is told of every definition in a notebook. This is how `epilab release` collects them.
observers: list[Callable[["Definition"], None]] = []


@dataclass(frozen=True)
class Key:
    """An answer and its slips, worked out as plain numbers and text. Released notebooks hold it."""

    form: str
    right: Any
    slips: dict[str, Any]
    within: float | None = None
    ranges: dict[str, Any] = field(default_factory=dict)
    given: dict[str, str] = field(default_factory=dict)
    cases: list[dict[str, Any]] = field(default_factory=list)  # A function's arguments, by name.

    def judge(self, answer: Any, rng: np.random.Generator) -> None:
        """Raise NotYet, with the message of any slip that gives this answer, unless it is right."""
        try:
            self.compare(answer, self.right, rng)
        except NotYet as complaint:
            for message, slip in self.slips.items():
                try:
                    self.compare(answer, slip, rng)
                except NotYet:
                    continue
                raise NotYet(f"{complaint} {message}" if self.cases else message) from None
            raise

    def compare(self, answer: Any, expected: Any, rng: np.random.Generator) -> None:
        if self.form == "number":
            most = np.where(np.mod(expected, 1) == 0, 0.25, np.inf)  # A count must be right.
            usual = np.minimum(compare.DECIMALS * np.abs(expected), most)
            within = usual if self.within is None else self.within
            compare.same_number(answer, expected, within + _rounding(expected))
        elif self.form == "formula":
            compare.same_expression(
                answer, expected, rng, ranges=self.ranges, given=self.given, positive=True
            )
        elif self.form == "model":
            compare.same_model(answer, expected, rng, given=self.given)
        elif self.form == "function":
            for arguments, result in zip(self.cases, expected, strict=True):
                within = self.within or _rounding(result)
                compare.same_result(answer, arguments, np.array(result), atol=within)
        elif _words(answer) not in expected:
            raise NotYet(f"{answer!r:.80} is not one of the answers that this exercise accepts.")


@dataclass(frozen=True)
class Definition:
    """What `define` was given. With no `key`, the answer is the course's own."""

    name: str
    points: float | None
    hints: Sequence[str]
    praise: str
    key: Callable[[np.random.Generator], Key] | None  # The generator draws a function's cases.

    def exercise(self) -> Exercise:
        usual = judges.find(self.name) if self.key is None or self.points is None else None
        points = (usual.points if usual else 1) if self.points is None else self.points
        if usual and self.key is None:
            return replace(usual, points=points, hints=self.hints or usual.hints)
        key: Any = self.key

        def judge(answer: Any, rng: np.random.Generator) -> str:
            key(rng).judge(answer, rng)
            return self.praise

        kind = _KINDS[key(np.random.default_rng(0)).form]
        return Exercise(self.name, kind, points, self.hints, judge)


def define(
    name: str,
    answer: Any = None,
    *,
    points: float | None = None,
    hints: Sequence[str] = (),
    slips: Mapping[str, Any] | None = None,
    praise: str = "Well done.",
    within: float | None = None,
    cases: Sequence[Any] | Callable[[np.random.Generator], Sequence[Any]] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    given: Mapping[Any, Any] | None = None,
) -> None:
    """Make an exercise for `check`, `hint` and `progress`, or replace one of the course's.

    Parameters
    ----------
    answer : a number or several, a sympy formula or several, a function, a Model, or a word
        or a set of wordings. Leave it out to change only the points or hints of a course exercise.
        "Yes" counts as True, and a dict of one entry from `sp.solve` counts as its value.
    points : by default 1, or those of the exercise that is replaced
    hints : Markdown texts, gentlest first
    slips : for each message, the wrong answer that should get it
    praise : what a right answer is told
    within : the largest error allowed in a number, or in a function's result. By default it is
        0.5% of a number, but at most 0.25 for a whole one, and a millionth of a result.
    cases : tuples of arguments to try a function on. Or give a function that draws them from a
        numpy Generator, and grading will also try cases that students have not seen.
    ranges : by a symbol's name, the values at which formulas are compared, in place of 0.2 to 0.9
    given : identities that an answer may use, such as {N: S + I + R}

    Examples
    --------
    >>> from epilab import check
    >>> define("cycle", 2.5, within=0.01, slips={"That is one leg of the cycle.": 1.58})
    >>> check("cycle", 1.58)
    Not yet. That is one leg of the cycle.
    """
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)):
        raise ValueError(f"Name an exercise with letters, digits and _ alone, not as {name!r}.")
    if answer is Ellipsis or (answer is None and name not in judges.LESSON_OF):
        raise ValueError(f'Give the right answer too, as in define("{name}", 2.5).')
    if not isinstance(slips or {}, Mapping) or not all(isinstance(x, str) for x in slips or {}):
        raise TypeError('Give each slip as "message": wrong answer, as in {"Too early.": 1.5}.')
    number(0 if points is None else points, "points")
    form = form_of(answer)
    options = {"within": within, "cases": cases, "ranges": ranges, "given": given}
    for option in (x for x, value in options.items() if value is not None):
        if answer is None or option not in _OPTIONS[form].split():
            raise TypeError(f"{option}= does not apply to this answer to {name!r}. Leave it out.")
    if isinstance(answer, Mapping):
        raise TypeError(f"Give the numbers of {name!r} as a list, and ask for them in that order.")
    if form == "function" and cases is None:
        raise TypeError(f"Give arguments to try {name!r} on, as in cases=[(1.25,), (4,)].")
    settings: dict[str, Any] = {
        "within": None if within is None else number(within, "within"),
        "ranges": {str(x): list(map(float, span)) for x, span in (ranges or {}).items()},
        "given": {str(x): _text(value) for x, value in (given or {}).items()},
    }

    module, what = sys._getframe(1).f_globals.get("__name__", ""), f"The answer to {name!r}"

    def key(rng: np.random.Generator) -> Key:
        drawn = cases(rng) if callable(cases) else cases
        found = _key(form, answer, slips or {}, drawn, settings, what)
        # This is slow for formulas, so the course's own are checked by a test and not by `begin`.
        if form != "formula" or not module.startswith(judges.__name__):
            _check_slips(found, slips or {}, what)
        return found

    # Fixed answers are worked out now, since later cells may change the names that they use.
    first = None if answer is None else key(np.random.default_rng(0))
    definition = Definition(
        name,
        points,
        tuple(map(inspect.cleandoc, [hints] if isinstance(hints, str) else hints)),
        praise,
        first and (key if callable(cases) else lambda _: first),  # type: ignore[arg-type]
    )
    if register(definition.exercise(), module):
        for observer in observers:
            observer(definition)


def form_of(answer: Any) -> str:
    """Say which comparison an answer needs."""
    if isinstance(answer, Model):
        return "model"
    is_words = isinstance(answer, set) and all(isinstance(x, str) for x in answer)
    if is_words or isinstance(answer, str | bool | np.bool_):
        return "choice"
    with suppress(NotYet, NotAttempted):
        if compare.symbols_in(answer):
            return "formula"
    return "function" if callable(answer) else "number"


def _text(formulas: Any) -> str:
    matrix = compare.symbolic(formulas)
    text = sp.srepr(matrix[0] if len(matrix) == 1 else matrix.tolist())
    return re.sub(r"(?<!')\bE\b", "exp(1)", text).replace("ExprCondPair", "Tuple")


def _words(answer: Any) -> str:
    text = re.sub(r"(?<=[a-z])-(?=[a-z])", " ", str(answer).casefold()).strip("().'\" ")
    return {"yes": "true", "no": "false"}.get(text, " ".join(text.split()))


def _rounding(values: Any) -> float:
    return 1e-12 * np.abs(values).max() or 1e-12


def _key(form: str, answer: Any, slips: Mapping, cases: Any, settings: dict, what: str) -> Key:
    arguments = [] if cases is None else [_by_name(answer, case) for case in cases]
    if form == "function" and not arguments:
        raise ValueError(f"{what} has no cases. Give at least one.")

    def plain(value: Any) -> Any:
        if form == "function":
            results = (compare.call(value, **case) for case in arguments)
            return [compare.numbers(x, None, "Its result").tolist() for x in results]
        if form == "number":
            return compare.numbers(value, None, "It").tolist()
        if form == "model":
            compare.require_model(value)
            return {arrow: _text(rate) for arrow, rate in compare.rates_of(value).items()}
        if form == "choice":
            return sorted(map(_words, value if isinstance(value, set) else [value]))
        return _text(value)

    try:
        wrong = {message: plain(slip) for message, slip in slips.items()}
        key = Key(form, plain(answer), wrong, **settings, cases=arguments)
    except (NotYet, NotAttempted) as fault:
        raise ValueError(f"{what}, or one of its slips, cannot be used. {fault}") from None
    for name in key.ranges.keys() - (symbols := compare.symbols_in(answer) if key.ranges else ()):
        raise ValueError(unknown("symbol in the answer", name, symbols))
    if form == "formula" and not key.ranges:
        if (ranges := compare.usual_ranges(answer)) is None:
            raise ValueError(f'{what} needs values for its symbols, as in ranges={{"R0": (1, 5)}}.')
        key = replace(key, ranges=ranges)
    if form == "model" and (total := compare.total_of(answer)):
        key = replace(key, given={"N": total} | key.given)
    return key


def _check_slips(key: Key, slips: Mapping, what: str) -> None:
    for message, slip in slips.items():
        with suppress(NotYet):
            key.compare(slip, key.right, np.random.default_rng(0))
            raise ValueError(
                f"{what} cannot be distinguished from the slip {message!r}. Check them both."
            )


def _by_name(function: Callable, case: Any) -> dict[str, Any]:
    values = case if isinstance(case, tuple) else (case,)
    try:
        return dict(inspect.signature(function).bind(*values).arguments)
    except TypeError as error:
        mend = "Put each case's arguments in a tuple, as in cases=[(0.1, 10), (0.2, 5)]."
        raise TypeError(f"The case {case!r} does not fit the function: {error}. {mend}") from None
