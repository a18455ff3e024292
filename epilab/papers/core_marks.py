"""Mark the core paper. A slip costs marks once: later answers are tried in the student's world."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import permutations
from typing import Any, cast

import numpy as np
import sympy as sp

from ..exercises.compare import rates_of
from ..exercises.questions import PAPERS, SYMBOLS
from ..model import Model
from ..text import as_text
from ..timeout import run_with_timeout
from ..views.table import table
from . import plans
from .cases import Mark
from .core_case import INFECTED, TOLERANCE, World, world_of
from .records import CoreTruth

MOST_SLIPS = 3  # Each costs a quarter of the marks. A model with more is not followed through.
_NUMBERS = {
    "core_growth": "The growth rate is {} per day",
    "core_beta": "β is {} per day",
    "core_peak": "The peak is {} people",
    "core_endemic": "The endemic level is {} people",
}


def _points(fixed: Mapping[str, float]) -> list[dict[sp.Symbol, Any]]:
    """Places at which to compare formulas."""
    drawn = np.random.default_rng(0).uniform(0.2, 0.9, (3, len(SYMBOLS)))
    rows = [dict(zip(SYMBOLS, row, strict=True)) | dict(fixed) | {"q": 0} for row in drawn]
    return [{sp.Symbol(name): sp.Float(value) for name, value in row.items()} for row in rows]


def _anywhere(model: Model, empty: Iterable[str] = ()) -> list[dict[sp.Symbol, Any]]:
    points = _points(dict.fromkeys(empty, 0))
    return [x | {sp.Symbol("N"): sp.Add(*model.compartments).xreplace(x)} for x in points]


def _on_day_0(world: World) -> list[dict[sp.Symbol, Any]]:
    """Where people take turns at home, S and C are in balance, and R0 may be written either way."""
    fixed = {x: world.values[x] for x in world.values.keys() & {"N", "kappa", "eta"}}
    return _points(world.healthy | fixed)


def _at(formulas: Any, points: list) -> np.ndarray:
    matrix = sp.Matrix(formulas)
    rows = [[complex(x) if x.is_finite else np.nan for x in matrix.xreplace(p)] for p in points]
    return np.reshape(rows, (len(points), *matrix.shape))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=1e-9)


def _near(answer: float, right: float | None) -> bool:
    return right is not None and abs(answer - right) <= TOLERANCE * right


def _arrows(model: Model) -> dict[str, sp.Expr]:
    return {arrow: rate.subs("q", 0) for arrow, rate in rates_of(model).items()}


def wrong_flows(yours: Model, right: Model) -> list[str]:
    """Return the arrows that differ. Any that add up to the right equations are right."""
    odd = set(yours.names) ^ set(right.names)
    points = _anywhere(right, empty=odd)
    if not odd:
        changes = [[model.equations()[x] for x in right.compartments] for model in (yours, right)]
        if _same(*(_at(x, points) for x in changes)):
            return []
    a, b = _arrows(yours), _arrows(right)
    return [x for x in a | b if not _same(*(_at([y.get(x, 0)], points) for y in (a, b)))]


def _slips(arrows: list[str], yours: Model, right: Model) -> int:
    """The ways out of one compartment are one idea, and so are all the deaths.

    So is a compartment that only one model has, with the flows that take its place in the other.
    """
    odd = set(yours.names) ^ set(right.names)
    ends = [arrow.split(" → ") for arrow in [*_arrows(yours), *_arrows(right)]]
    rerouted = odd | {source for source, target in ends if target in odd} - {"S"}
    others = [x for x in arrows if x.split()[0] not in rerouted and x.split()[-1] not in odd]
    return len(odd) + len({"deaths" if x.endswith("outside") else x.split()[0] for x in others})


def _is_jacobian(answer: sp.Matrix, model: Model) -> bool:
    """In any order, and with or without R if it affects nothing else, as in lesson 03."""
    yours, right = (_at(x, _anywhere(model)) for x in (answer, model.jacobian()))
    kept = list(range(len(model.names)))
    if (
        answer.rows < len(kept)
        and not np.delete(right[..., r := model.names.index("R")], r, 1).any()
    ):
        kept.remove(r)
    return any(_same(yours, right[:, x][:, :, x]) for x in map(list, permutations(kept)))


def _r0(model: Model) -> sp.Expr:
    return model.reproduction_number(*(x for x in model.names if x in INFECTED)).subs("P", 0)


def _if_it_runs(work: Callable[[], Any]) -> Any:
    """A student's model may have no R0, no equilibrium or no solution, or they may have none."""
    with suppress(Exception):
        return run_with_timeout(20, work)
    return None


def _true_number(truth: CoreTruth, question: str) -> float:
    return cast(Mapping[str, float], truth)[question]


class _Script:
    """One student's answers, beside the truth."""

    def __init__(self, truth: CoreTruth, answers: Mapping[str, Any]) -> None:
        self.truth, self.answers, self.true = truth, answers, world_of(truth)
        self.model: Any = None  # Their model, if it is near enough.
        self.wrong: list[str] = []
        self.odd: set[str] = set()  # The compartments that only one of the two models has.
        self.slips = 0
        if model := answers.get("core_model"):
            self.wrong = wrong_flows(model, self.true.model)
            self.slips = _slips(self.wrong, model, self.true.model)
            self.odd = set(model.names) ^ set(self.true.model.names)
            own_words = set(model.symbols) - {"q", *self.odd, *self.true.model.symbols}
            is_alike = len(self.odd) <= 1 and not self.odd & {"S", "I"} and not own_words
            if is_alike and self.slips <= MOST_SLIPS:
                self.model = model
        #: That model, or else the story's, with their beta, or else the story's.
        beta = answers.get("core_beta", self.true.beta)
        self.theirs = self.true._replace(model=self.model or self.true.model, beta=beta)
        #: The same, if it makes an epidemic. Otherwise the later questions would be trivial.
        self.world: Any = self.theirs if _if_it_runs(lambda: self.theirs.growth() > 0.01) else None

    def _judge(
        self, name: str, is_right: Callable, follows: Callable, said: str, shown: Any = None
    ) -> Mark:
        """Each function takes the answer. `follows` tries it on the student's earlier answers."""
        if name not in self.answers:
            return Mark(0, f"No answer of the right form. {said}", shown)
        if is_right(self.answers[name]):
            return Mark(1, f"Right. {said}", shown)
        if _if_it_runs(lambda: follows(self.answers[name])):
            return Mark(1, f"It follows from your earlier answers, so it counts. {said}", shown)
        return Mark(0, f"Not right. {said}", shown)

    def _number(self, name: str, theirs: Callable) -> Mark:
        gave = f", and you gave {as_text(self.answers[name])}" if name in self.answers else ""
        right = _true_number(self.truth, name)
        said = f"{_NUMBERS[name].format(as_text(right))}{gave}."
        return self._judge(name, lambda x: _near(x, right), lambda x: _near(x, theirs()), said)

    def _beside(self, name: str, right: Any) -> Any:
        yours = self.answers.get(name)
        yours = yours[0] if yours is not None and len(yours) == 1 else yours
        return table({"the story's": right, "yours": yours})

    def core_model(self) -> Mark:
        right, yours = _arrows(self.true.model), {}
        share, said = 0.0, "No answer of the right form."
        if model := self.answers.get("core_model"):
            yours, slips = _arrows(model), self.slips
            share = 1 - slips / (MOST_SLIPS + 1) if self.model else 0
            said = (
                f"The table shows which flows differ. The number of mistakes is {slips}, and each "
                "costs a quarter of the marks."
                if slips
                else "Right."
            )
            if not self.model:
                said = (
                    "It is too far from the story to earn marks, or for later answers to be tried "
                    f"on it. The story's symbols are {', '.join(self.true.model.symbols)}."
                )
        rows = {
            x: {
                "the story's": right.get(x),
                "yours": yours.get(x),
                "": "differs" * (x in self.wrong or bool(self.odd & {*x.split()})),
            }
            for x in right | yours
        }
        return Mark(share, said, table(rows, corner="flow, with q = 0"))

    def core_jacobian(self) -> Mark:
        right = self.true.model
        fits = [partial(_is_jacobian, model=x) for x in (right, self.theirs.model)]
        said = f"The story's Jacobian is below, in the order {', '.join(right.names)}."
        if self.model and self.model.names != right.names:
            said += f" Your model has the order {', '.join(self.model.names)}."
        shown = self._beside("core_jacobian", right.jacobian())
        return self._judge("core_jacobian", fits[0], fits[1], said, shown)

    def core_r0(self) -> Mark:
        def fits(world: World, answer: sp.Matrix) -> bool:
            return _same(*(_at(x, _on_day_0(world)) for x in (answer, [_r0(world.model)])))

        said = "The story's R₀ is below, to be read on day 0 with nobody yet ill."
        shown = self._beside("core_r0", _r0(self.true.model))
        return self._judge(
            "core_r0", partial(fits, self.true), partial(fits, self.theirs), said, shown
        )

    def core_growth(self) -> Mark:
        return self._number("core_growth", lambda: None)

    def core_beta(self) -> Mark:
        rate = self.answers.get("core_growth", self.truth["core_growth"])
        return self._number("core_beta", lambda: self.theirs.growing_at(rate).beta)

    def core_peak(self) -> Mark:
        return self._number("core_peak", lambda: self.world.run().peak("I").height)

    def core_endemic(self) -> Mark:
        mark = self._number("core_endemic", lambda: round(self.world.endemic(), 6))
        if mark.share and not self.answers["core_endemic"]:
            lesson = "The question says that the disease stays, so 0 was a sign of a missing flow."
            return mark._replace(said=f"{mark.said} {lesson}")
        return mark

    def core_lockdown(self) -> Mark:
        rules = self.truth["rules"]
        if not (plan := self.answers.get("core_lockdown")):
            return Mark(0, f"No answer of the right form. {plans.example(rules)}")
        peak = self.true.run(plan).peak("I").height
        share, said = plans.share_for(peak, plan, rules), plans.describe(peak, plan, rules)
        own = _if_it_runs(lambda: [self.world.run(x).peak("I").height for x in (None, plan)])
        if own and own[0] > rules["limit"]:
            sound = not (self.model and self.wrong) and _near(self.world.beta, self.true.beta)
            if (carried := plans.share_for(own[1], plan, rules) * (1 if sound else 0.5)) > share:
                said += (
                    f" With your own model and β it is {own[1]:,.0f}, and the marks are for that."
                )
                halved = " They are halved, as a mistake in those changes the task."
                return Mark(carried, said + halved * (not sound))
        return Mark(share, said)


def mark(truth: CoreTruth, answers: Mapping[str, Any]) -> dict[str, Mark]:
    """Mark every question."""
    script = _Script(truth, answers)
    return {name: getattr(script, name)() for name in PAPERS["core"]}


def fit_of(truth: CoreTruth, answers: Mapping[str, Any]) -> float:
    """How well answers suit a case, quickly. From 1 up, that is hardly chance."""
    signs = sum(_near(answers[x], _true_number(truth, x)) for x in _NUMBERS if x in answers)
    if signs >= 2 and "core_model" in answers:
        signs += not wrong_flows(answers["core_model"], world_of(truth).model)
    return signs / 4
