"""The description of a model: its flows, and the names in them. Everything else reads this."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components
from sympy.core.function import AppliedUndef

from .lookup import families, locate
from .text import short
from .validate import FrozenDict, frozen, in_days, unknown

_MAKE_SYMBOLS = (
    'Make your own symbols first, as in S, I, beta = sympy.symbols("S I beta"). (The S, I, E, N, '
    "Q, beta and gamma that can be imported from sympy mean other things.)"
)


def as_expression(value: Any, what: str) -> sp.Expr:
    """Return a real sympy expression that is not plainly negative, or raise an error."""
    try:
        expression = sp.sympify(in_days(value), strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix or expression.has(sp.I):
        raise TypeError(f"{what} must be a real sympy expression, not {value!r}. {_MAKE_SYMBOLS}")
    if expression.atoms(AppliedUndef):
        raise TypeError(f"{what} holds a function that has no formula. Write S, not S(t).")
    if expression.has(sp.nan, sp.oo, -sp.oo, sp.zoo) or (expression.is_number and expression < 0):
        raise ValueError(f"{what} is {expression}. It must be finite, and 0 or more.")
    return expression


@dataclass(frozen=True)
class Flow:
    """People moving from one compartment to another.

    Parameters
    ----------
    source, target
        sympy symbols. `None` is the outside world, for births and departures.
    rate
        How many move per day, in all: `gamma * I`, not `gamma`.
    after
        In place of a rate: everyone leaves `source` exactly this many days after entering it.

    Examples
    --------
    >>> I, R, gamma = sp.symbols("I R gamma")
    >>> print(Flow(I, R, gamma * I))
    I → R (I*gamma)
    """

    source: Any
    target: Any
    rate: Any = None
    after: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for end in (self.source, self.target):
            if end is not None and not isinstance(end, sp.Symbol):
                raise TypeError(f"A Flow joins sympy symbols, and {end!r} is none. {_MAKE_SYMBOLS}")
        if self.source == self.target:
            raise ValueError(f"The flow {self.arrow} goes nowhere. Give it two different ends.")
        if (self.rate is None) == (self.after is None):
            raise ValueError(f"Give the flow {self.arrow} one of a rate and after=, not both.")
        if self.after is not None and self.source is None:
            raise ValueError(f"The flow {self.arrow} has no compartment to stay in. Give a rate.")
        name = "rate" if self.after is None else "after"
        what = f"The {name!r} of the flow {self.arrow}"
        vars(self)[name] = as_expression(vars(self)[name], what)

    @property
    def arrow(self) -> str:
        """The two ends in words, such as 'S → I'."""
        return " → ".join("outside" if e is None else str(e) for e in (self.source, self.target))

    @property
    def expression(self) -> sp.Expr:
        """The rate, or the length of a fixed stay."""
        return self.rate if self.after is None else self.after

    def __str__(self) -> str:
        return f"{self.arrow} ({'' if self.after is None else 'after '}{short(self.expression)})"


class Strata(NamedTuple):
    """What `stratify` records about the groups that it has made."""

    groups: tuple[str, ...]
    #: Every group's parameters, even those that a contact matrix with zeros has wiped out.
    parameters: frozenset[sp.Symbol]
    #: The flows of a typical group i, for display.
    typical: tuple[Flow, ...]
    #: The parameters of an infection that could well be those of the group that passes it on.
    unclear: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, init=False)
class System:
    """The parts of a Model, with none of its analysis or solvers."""

    flows: tuple[Flow, ...]
    compartments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    symbols: Mapping[str, sp.Symbol]
    defaults: Mapping[str, float]
    limits: Mapping[str, tuple[float, float]]
    strata: Strata | None

    def __init__(
        self,
        flows: Iterable[Flow],
        *,
        defaults: Mapping[Any, float] | None = None,
        limits: Mapping[Any, tuple[float | None, float | None] | None] | None = None,
        strata: Strata | None = None,
    ) -> None:
        flows = tuple(flows) if isinstance(flows, Iterable) else ()
        if not flows or not all(isinstance(flow, Flow) for flow in flows):
            raise TypeError("A Model takes a list of Flows: Model([Flow(S, I, beta * S * I)]).")
        # Sources come first, so that S leads even when the list starts with its births.
        ends = [flow.source for flow in flows] + [flow.target for flow in flows]
        compartments = tuple(dict.fromkeys(end for end in ends if end is not None))
        used = {symbol for flow in flows for symbol in flow.expression.free_symbols}
        used |= strata.parameters if strata else set()
        parameters = tuple(sorted(used - set(compartments), key=str))
        symbols: dict[str, sp.Symbol] = {}
        for symbol in compartments + parameters:
            if symbols.setdefault(str(symbol), symbol) != symbol:
                raise ValueError(
                    f"Two different symbols are called {str(symbol)!r}: sympy tells them apart by "
                    "assumptions such as positive=True. Make the symbol once, or take it from "
                    "an existing model with model.symbols."
                )
        vars(self).update(
            flows=flows,
            compartments=compartments,
            parameters=parameters,
            symbols=FrozenDict(symbols),
            defaults=FrozenDict({str(k): v for k, v in (defaults or {}).items()}),
            limits=FrozenDict({str(k): _limits(k, v) for k, v in (limits or {}).items()}),
            strata=strata,
        )
        for name in (*self.defaults, *self.limits):
            if name not in self.parameter_names:
                raise ValueError(unknown("parameter", name, self.parameter_names))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the compartments, in order."""
        return tuple(self.symbols)[: len(self.compartments)]

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return tuple(self.symbols)[len(self.compartments) :]

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the groups, if `stratify` made any."""
        return self.strata.groups if self.strata else ()

    @property
    def parameter_families(self) -> Mapping[str, tuple[str, ...]]:
        """Each bare name of a parameter, with the names that it stands for."""
        return families(self.parameter_names, self.groups)

    @property
    def has_fixed_stays(self) -> bool:
        """Whether any flow has `after=` in place of a rate."""
        return any(flow.after is not None for flow in self.flows)

    @cached_property
    def ends(self) -> tuple[tuple[Any, Any], ...]:
        """The positions of each flow's source and target. `None` is the outside world."""
        position = {x: k for k, x in enumerate(self.compartments)}.get
        return tuple((position(flow.source), position(flow.target)) for flow in self.flows)

    @cached_property
    def moves(self) -> np.ndarray:
        """Entry [f, c] is what one move along flow f adds to compartment c."""
        columns = range(len(self.compartments))
        return frozen([[(b == c) - (a == c) for c in columns] for a, b in self.ends])

    @cached_property
    def populations(self) -> np.ndarray:
        """A label for each compartment. Flows only move people between those with one label."""
        touches = abs(self.moves)
        return frozen(connected_components(touches.T @ touches, directed=False)[1])

    def check_stay(self, flow: Flow) -> None:
        """Refuse a fixed stay that people can also leave another way."""
        if sum(other.source == flow.source for other in self.flows) > 1:
            raise ValueError(
                f"The fixed stay {flow} must be the only way out of {flow.source}. Split "
                f"{flow.source} into one compartment for each way out, and share its inflow "
                "between them."
            )

    def locate(self, key: Any) -> list[Any]:
        """Return the positions of the compartments that a name stands for, or [None] for None."""
        return [None] if key is None else locate(key, self.names, self.groups)

    def index(self, compartment: Any) -> int:
        """Return the position of a compartment, given as a symbol or a name."""
        first, *others = locate(compartment, self.names, self.groups)
        if others:
            raise ValueError(f"Say which group's {compartment}, as in {self.names[first]!r}.")
        return first

    def flows_between(self, source: Any, target: Any) -> list[int]:
        """Return the positions of the flows from `source` to `target`."""
        sources, targets = self.locate(source), self.locate(target)
        return [f for f, (a, b) in enumerate(self.ends) if a in sources and b in targets]

    def no_flow(self, source: Any, target: Any) -> ValueError:
        """The error for a flow that is not in the model."""
        arrows = ", ".join(flow.arrow for flow in self.flows[:: len(self.groups) or 1])
        return ValueError(f"No flow goes from {source} to {target}. The flows are {arrows}.")

    def select(self, flows: Any, what: str) -> tuple[int, ...]:
        """Return the positions of some flows, each given as a Flow or as (source, target)."""
        pair = isinstance(flows, tuple | list) and not any(
            isinstance(end, Flow | tuple | list) for end in flows
        )
        found: set[int] = set()
        for flow in [flows] if pair or not isinstance(flows, tuple | list) else flows:
            if flow in self.flows:
                found |= {f for f, mine in enumerate(self.flows) if mine == flow}
                continue
            ends = (flow.source, flow.target) if isinstance(flow, Flow) else flow
            if not isinstance(ends, tuple | list) or len(ends) != 2:
                raise TypeError(f'Name each flow by its two ends, as in {what}=[("S", "I")].')
            if not self.flows_between(*ends):
                raise self.no_flow(*ends)
            found.update(self.flows_between(*ends))
        return tuple(sorted(found))

    def __reduce__(self) -> tuple[Any, ...]:
        options: Any = {"defaults": self.defaults, "limits": self.limits, "strata": self.strata}
        return partial(type(self), **options), (self.flows,)


def _limits(name: Any, pair: Any) -> tuple[float, float]:
    try:
        low, high = (None, None) if pair is None else pair
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise TypeError(
            f"The limits of {str(name)!r} must be a pair (lowest, highest), with None for no limit."
        ) from None
    if not low <= high:
        raise ValueError(f"The limits of {str(name)!r} are {pair}. Give the lowest first.")
    return low, high
