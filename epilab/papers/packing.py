"""Carry an answer out of a student's kernel as plain JSON, so that the truth need never go in.

Nothing that comes back is evaluated as Python.
"""

from typing import Any

import numpy as np
import sympy as sp

from ..model import Flow, Model
from ..policy import Schedule

_OPERATIONS = {"Add": sp.Add, "Mul": sp.Mul, "Pow": sp.Pow}


def pack(answer: Any) -> Any:
    """Write an answer, in the form that its question gave it, as lists, text and numbers."""
    if isinstance(answer, Model):
        return ["Model", *([*map(pack, (x.source, x.target, x.rate))] for x in answer.flows)]
    if isinstance(answer, Schedule):
        return ["Schedule", answer.start, *map(list, answer.changes)]
    if isinstance(answer, sp.MatrixBase):
        return ["Matrix", *([*map(pack, row)] for row in answer.tolist())]
    if isinstance(answer, sp.Symbol):
        return ["Symbol", answer.name]
    if isinstance(answer, sp.Integer):
        return int(answer)
    if isinstance(answer, sp.Expr):
        return [type(answer).__name__, *map(pack, answer.args)]
    return ["Array", answer.tolist()] if isinstance(answer, np.ndarray) else answer


def unpack(data: Any) -> Any:
    """Undo `pack`.

    >>> unpack(pack(sp.Symbol("S") / (1 + sp.Symbol("I"))))
    S/(I + 1)
    """
    match data:
        case ["Model", *flows]:
            return Model([Flow(*map(unpack, flow)) for flow in flows])
        case ["Schedule", start, *changes]:
            steps = tuple((float(a), float(b), float(value)) for a, b, value in changes)
            return Schedule(start, changes=steps)
        case ["Matrix", *rows]:
            return sp.Matrix([[_formula(entry) for entry in row] for row in rows])
        case ["Symbol", str(name)]:
            return sp.Symbol(name)
        case ["Array", values]:
            return np.array(values, dtype=float)
        case [operation, *parts]:
            return _OPERATIONS[operation](*map(_formula, parts))
    return data


def _formula(data: Any) -> sp.Expr:
    return sp.sympify(unpack(data), strict=True)  # Or sympy would run a piece of text.
