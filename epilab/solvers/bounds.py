"""Floors and ceilings on a formula whose inputs move within known ranges.

Such an input may be in sums, products, powers, sin, cos, Abs, Piecewise and the _RISING functions.
"""

from functools import reduce

import sympy as sp

from .compiled import exp

_RISING = (
    sp.Add, sp.Min, sp.Max, sp.exp, exp, sp.log, sp.tanh, sp.atan, sp.erf, sp.Heaviside, sp.floor,
)  # fmt: skip


def _least(*terms: sp.Expr) -> sp.Expr:
    """Like sympy.Min, which is slow because it tries to decide the matter."""
    return reduce(sp.Function("minimum", real=True), dict.fromkeys(terms))


def _most(*terms: sp.Expr) -> sp.Expr:
    return reduce(sp.Function("maximum", real=True), dict.fromkeys(terms))


def bounds(e: sp.Expr, ranges: dict) -> tuple[sp.Expr, sp.Expr]:
    """A floor and a ceiling for `e` while some symbols stay in `ranges`, by interval arithmetic."""
    if e in ranges or not e.has(*ranges):
        return ranges.get(e, (e, e))
    if isinstance(e, sp.Piecewise):
        low, high = bounds(e.args[-1].expr, ranges)
        for branch, condition in reversed(e.args[:-1]):
            a, b = bounds(branch, ranges)
            if condition.has(*ranges):
                low, high = _least(a, low), _most(b, high)
            else:
                low = sp.Piecewise((a, condition), (low, True))
                high = sp.Piecewise((b, condition), (high, True))
        return low, high
    if isinstance(e, sp.sin | sp.cos):
        return sp.S.NegativeOne, sp.S.One
    if isinstance(e, sp.Mul):
        fixed, moving = e.as_independent(*ranges)
        parts = moving.as_two_terms() if fixed == 1 else (fixed, moving)
        (a, b), (c, d) = (bounds(part, ranges) for part in parts)
        if a.is_nonnegative and (a == b or c.is_nonnegative):
            return a * c, b * d
        corners = [a * c, a * d, b * c, b * d]
    elif isinstance(e, sp.Pow | sp.Abs):
        # These turn, or blow up, only at 0. `finite` turns a pole into NaN, which is refused.
        a, b = bounds(e.args[0], ranges)
        bases = [a, b] if a.is_nonnegative else [a, b, _least(_most(a, sp.S.Zero), b)]
        if isinstance(e, sp.Abs):
            corners = [abs(x) for x in bases]
        else:
            finite = sp.Function("finite", real=True)
            corners = [finite(x**y) for x in bases for y in bounds(e.exp, ranges)]
    elif isinstance(e, _RISING):
        floors, tops = zip(*(bounds(part, ranges) for part in e.args), strict=True)
        function = {sp.Min: _least, sp.Max: _most}.get(e.func, e.func)
        return function(*floors), function(*tops)
    else:
        raise NotImplementedError(e.func.__name__)
    return _least(*corners), _most(*corners)
