"""Steady states, in symbols."""

import random
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import sympy as sp

from ..system import System
from ..timeout import run_with_timeout
from ..validate import number
from .equations import equations
from .infection import named

State = dict[sp.Symbol, sp.Expr]
_CASES = sp.Piecewise, sp.Heaviside, sp.Min, sp.Max
_MEND = (
    'Ask for numbers, as in equilibria(at={"beta": 0.5, ...}), or for the states with no '
    'infection, as in disease_free("E", "I").'
)


def equilibria(
    model: System, total: Any, seconds: float, known: Mapping[sp.Symbol, Any] | None = None
) -> list[State]:
    """The steady states in which any `known` symbols have their given values."""
    seconds = number(seconds, "'seconds'", positive=True)
    try:
        return run_with_timeout(seconds, lambda: _solve(model, total, known or {}))
    except TypeError:  # sympy cannot decide a condition, as in a Piecewise.
        raise ValueError(f"sympy finds no formula for the equilibria. {_MEND}") from None
    except TimeoutError:
        raise ValueError(
            f"sympy found no formula for the equilibria in {seconds:g} seconds. {_MEND} To let it "
            "try for longer, give seconds=60."
        ) from None


def disease_free(model: System, infected: Sequence[Any], total: Any, seconds: float) -> list[State]:
    empty = {model.compartments[k]: 0 for k in named(model, infected, "disease_free")}
    return equilibria(model, total, seconds, empty)


def _solve(model: System, total: Any, known: Mapping[sp.Symbol, Any]) -> list[State]:
    changes = list(equations(model).values())
    if total is not None:
        changes.append(sum(model.compartments) - sp.sympify(total, strict=True))
    # The caller's assumptions are set aside: for a "positive" I, sympy would drop I = 0.
    plain = {x: sp.Dummy(str(x)) for x in model.compartments}
    back = {dummy: x for x, dummy in plain.items()}
    given = {x: sp.nsimplify(value, rational=True) for x, value in known.items()}
    system = [sp.nsimplify(change.xreplace(plain | given), rational=True) for change in changes]
    found = _steady(system, list(back), {plain[x]: given[x] for x in given if x in plain})
    found = [s for s in found if all(any(_zeros(change.xreplace(s))) for change in system)]
    distinct: list[dict] = []
    for state in sorted(found, key=lambda s: (len(s), sp.count_ops(list(s.values())))):
        if not any(_within(state, other) for other in distinct):
            distinct.append(state)
    return [
        {back[x]: sp.factor(state[x]).xreplace(back) for x in back if x in state}
        for state in distinct
    ]


def _within(state: dict, family: dict) -> bool:
    return all(all(_zeros((x - value).xreplace(state))) for x, value in family.items())


def _zeros(expression: Any) -> Iterator[bool]:
    """Whether an expression is 0, at each of a few points. simplify is slower, and may not tell."""
    expression, rng = sp.S(expression), random.Random(0)
    symbols = sorted(expression.free_symbols, key=str)
    for _ in range(4):
        point = {x: sp.Float(rng.uniform(0.1, 3), 60) for x in symbols}
        value = sp.S(expression.xreplace(point)).evalf(60)
        yield bool(value.is_finite and abs(value) < 1e-40)


def _steady(system: list[sp.Expr], unknowns: list[sp.Symbol], known: dict) -> list[dict]:
    """Follow each factor of each equation in turn, as one would by hand.

    Given the whole system, sympy.solve can miss entire lines of equilibria.
    """
    options = []
    for change in system:
        if factors := _factors(change.xreplace(known)):
            options.append([f for f in factors if f.has(*unknowns)])
    if not options:
        return [known]
    found = []
    for factor in min(options, key=lambda factors: max(map(sp.count_ops, factors), default=-1)):
        x = min(reversed(unknowns), key=lambda x: _difficulty(factor, x, unknowns))
        slope = factor.diff(x)
        if not slope.has(x) and slope.has(*unknowns):
            # Solving for x divides by its coefficient, so the case where that is 0 goes apart.
            rest = (factor - slope * x).expand()
            found += _steady([slope, rest, *system], unknowns, known)
        try:
            if any(case.has(*unknowns) for case in factor.atoms(*_CASES)):
                raise NotImplementedError  # sympy would lose some of the cases.
            roots = sp.solve(factor, x)
        except NotImplementedError:
            raise ValueError(
                f"sympy finds no formula for the equilibria: it cannot solve {factor} = 0. {_MEND}"
            ) from None
        for root in roots:
            state = {y: sp.cancel(value).subs(x, root) for y, value in known.items()} | {x: root}
            if not any(value.has(sp.nan, sp.zoo) for value in state.values()):
                found += _steady(system, unknowns, state)
    return found


@lru_cache(maxsize=1024)
def _factors(change: sp.Expr) -> tuple[sp.Expr, ...]:
    """The factors of an expression's numerator, or none if it is 0."""
    if all(_zeros(change)):
        return ()
    return sp.Mul.make_args(sp.factor(sp.numer(sp.together(change)).expand()))


def _difficulty(factor: sp.Expr, x: sp.Symbol, unknowns: list[sp.Symbol]) -> tuple[bool, ...]:
    slope = factor.diff(x)
    return slope == 0, slope.has(x), slope.has(*unknowns)
