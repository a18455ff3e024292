"""Mark the core paper. A slip costs marks once: later answers are tried in the student's world."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp

from ..exercises.questions import BOXES, PAPERS, SYMBOLS
from ..model import Model
from ..patience import within
from ..views.table import table
from . import plans
from .cases import Mark
from .core_case import INFECTED, TOLERANCE, World, world_of

MOST_SLIPS = 2  # A model with more is not followed through.
FOLLOWED = 0.25  # Nor is a growth rate or a beta that is out by more than this share.
_NUMBERS = {
    "core_growth": "The growth rate is {:.4g} per day",
    "core_beta": "β is {:.4g} per day",
    "core_peak": "The peak is {:,.0f} people",
    "core_endemic": "The endemic level is {:,.1f} people",
}


def _points(fixed: Mapping[str, float]) -> list[dict[sp.Symbol, Any]]:
    """Places at which to compare formulas."""
    drawn = np.random.default_rng(0).uniform(0.2, 0.9, (3, len(SYMBOLS)))
    rows = [dict(zip(SYMBOLS, row, strict=True)) | dict(fixed) | {"q": 0} for row in drawn]
    return [{sp.Symbol(name): sp.Float(value) for name, value in row.items()} for row in rows]


def _anywhere(model: Model) -> list[dict[sp.Symbol, Any]]:
    return [x | {sp.Symbol("N"): sp.Add(*model.compartments).xreplace(x)} for x in _points({})]


def _on_day_0(world: World) -> list[dict[sp.Symbol, Any]]:
    """Where people take turns at home, S and C are in balance, and R0 may be written either way."""
    state = dict.fromkeys(BOXES, 0.0) | {"C": world.start.get("C", 0)}
    state["S"] = world.values["N"] - state["C"]
    return _points(
        state | {x: world.values[x] for x in world.values.keys() & {"N", "kappa", "eta"}}
    )


def _at(formulas: Any, points: list) -> np.ndarray:
    matrix = sp.Matrix(formulas)
    rows = [[complex(x) if x.is_finite else np.nan for x in matrix.xreplace(p)] for p in points]
    return np.reshape(rows, (len(points), *matrix.shape))


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=1e-9)


def _near(answer: Any, right: Any, share: float = TOLERANCE) -> bool:
    return right is not None and abs(answer - right) <= share * right


def _arrows(model: Model) -> dict[str, sp.Expr]:
    flows = model.flows
    return {f.arrow: sum(g.rate for g in flows if g.arrow == f.arrow) for f in flows}


def slips(yours: Model, right: Model) -> float:
    """Count the flows that are wrong. Any that add up to the right equations are right."""
    if set(yours.names) != set(right.names):
        return np.inf
    points = _anywhere(right)
    changes = [[model.equations()[x] for x in right.compartments] for model in (yours, right)]
    if _same(*(_at(x, points) for x in changes)):
        return 0
    a, b = _arrows(yours), _arrows(right)
    shared = sum(_same(_at([a[x]], points), _at([b[x]], points)) for x in a.keys() & b.keys())
    return max(len(a), len(b)) - shared


def _same_jacobian(answer: sp.Matrix, model: Model, points: list) -> bool:
    yours, right = _at(answer, points), _at(model.jacobian(), points)
    orders = map(list, permutations(range(answer.rows)))
    return any(_same(yours[:, order][:, :, order], right) for order in orders)


def _r0(model: Model) -> sp.Expr:
    return model.reproduction_number(*(x for x in model.names if x in INFECTED))


def _if_it_runs(work: Callable[[], Any]) -> Any:
    """A student's model may have no R0, no equilibrium or no solution."""
    with suppress(Exception):
        return within(20, work)
    return None


class _Script:
    """One student's answers, beside the truth."""

    def __init__(self, truth: Mapping[str, Any], answers: Mapping[str, Any]) -> None:
        self.truth, self.answers, self.true = truth, answers, world_of(truth)
        model: Any = answers.get("core_model")
        beta = answers.get("core_beta", 0)
        self.wrong = slips(model, self.true.model) if model else np.inf
        #: Their model, and their model with their beta. Each is None if it is too far out.
        self.model: Any = model if self.wrong <= MOST_SLIPS else None
        self.world: Any = None
        if self.model and _near(beta, self.true.beta, FOLLOWED):
            self.world = self.true._replace(model=model, beta=beta)

    def _judge(
        self, name: str, fits: Callable, right: Any, theirs: Callable, said: str, shown: Any = None
    ) -> Mark:
        """`fits(answer, x)` compares. `theirs()` is what follows from their earlier answers."""
        if name not in self.answers:
            return Mark(0, f"No answer. {said}", shown)
        if fits(self.answers[name], right):
            return Mark(1, f"Right. {said}", shown)
        if self.model and _if_it_runs(lambda: fits(self.answers[name], theirs())):
            return Mark(1, f"It follows from your earlier answers, so it counts. {said}", shown)
        return Mark(0, f"Not right. {said}", shown)

    def _number(self, name: str, theirs: Callable) -> Mark:
        gave = f", and you gave {self.answers[name]:,.6g}" if name in self.answers else ""
        said = f"{_NUMBERS[name].format(self.truth[name])}{gave}."
        return self._judge(name, _near, self.truth[name], theirs, said)

    def _beside(self, name: str, right: Any) -> Any:
        yours = self.answers.get(name)
        yours = yours[0] if yours is not None and len(yours) == 1 else yours
        return table({"the story's": right, "yours": yours})

    def core_model(self) -> Mark:
        rates = {"the story's": _arrows(self.true.model)}
        said = f"The story's compartments are {', '.join(self.true.model.names)}."
        if "core_model" in self.answers:
            rates["yours"] = _arrows(self.answers["core_model"])
        if self.wrong < np.inf:
            said = (
                f"Flows that are wrong, missing or extra: {self.wrong}." if self.wrong else "Right."
            )
        arrows = dict.fromkeys(arrow for column in rates.values() for arrow in column)
        rows = {arrow: {who: x.get(arrow) for who, x in rates.items()} for arrow in arrows}
        return Mark(0.5**self.wrong if self.model else 0, said, table(rows, corner="flow"))

    def core_jacobian(self) -> Mark:
        right, points = self.true.model, _anywhere(self.true.model)

        def fits(answer: sp.Matrix, model: Model) -> bool:
            yours, wanted = _at(answer, points), _at(model.jacobian(), points)
            orders = map(list, permutations(range(answer.rows)))
            return any(_same(yours[:, order][:, :, order], wanted) for order in orders)

        said = f"The story's Jacobian is below, in the order {', '.join(right.names)}."
        shown = self._beside("core_jacobian", right.jacobian())
        return self._judge("core_jacobian", fits, right, lambda: self.model, said, shown)

    def core_r0(self) -> Mark:
        points, right = _on_day_0(self.true), _r0(self.true.model)

        def fits(answer: sp.Matrix, r0: sp.Expr) -> bool:
            return _same(_at(answer, points), _at([r0], points))

        said = "The story's R₀ is below, to be read on day 0 with nobody yet ill."
        shown = self._beside("core_r0", right)
        return self._judge("core_r0", fits, right, lambda: _r0(self.model), said, shown)

    def core_growth(self) -> Mark:
        return self._number("core_growth", lambda: None)

    def core_beta(self) -> Mark:
        def theirs() -> float | None:
            if not _near(
                rate := self.answers.get("core_growth", 0), self.truth["core_growth"], FOLLOWED
            ):
                return None
            return self.true._replace(model=self.model).growing_at(rate).beta

        return self._number("core_beta", theirs)

    def core_peak(self) -> Mark:
        return self._number("core_peak", lambda: self.world and self.world.run().peak("I")[1])

    def core_endemic(self) -> Mark:
        return self._number("core_endemic", lambda: self.world and self.world.endemic())

    def core_lockdown(self) -> Mark:
        rules = self.truth["rules"]
        if not (plan := self.answers.get("core_lockdown")):
            return Mark(0, f"No answer. {plans.example(rules)}")
        peak = self.true.run(plan).peak("I")[1]
        share, said = plans.share_for(peak, plan, rules), plans.describe(peak, plan, rules)
        if (
            share < 1
            and self.world
            and (own := _if_it_runs(lambda: self.world.run(plan).peak("I")[1]))
        ):
            # A slip can make this task easy, so then it earns only half.
            sound = not self.wrong and _near(self.world.beta, self.true.beta)
            if (carried := plans.share_for(own, plan, rules) * (1 if sound else 0.5)) > share:
                why = (
                    f"With your own model and β it peaks at {own:,.0f}, and the marks are for that."
                )
                return Mark(carried, f"{said} {why}")
        return Mark(share, said)


def mark(truth: Mapping[str, Any], answers: Mapping[str, Any]) -> dict[str, Mark]:
    """Mark every question."""
    script = _Script(truth, answers)
    return {name: getattr(script, name)() for name in PAPERS["core"]}


def fit_of(truth: Mapping[str, Any], answers: Mapping[str, Any]) -> float:
    """How well answers suit a case, quickly. From 1 up, that is hardly chance."""
    signs = sum(_near(answers[name], truth[name]) for name in _NUMBERS.keys() & answers.keys())
    if signs >= 2 and "core_model" in answers:
        signs += not slips(answers["core_model"], world_of(truth).model)
    return signs / 4
