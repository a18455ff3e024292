"""The one loop over breaks, switches and pulses. A Stepper covers the ground between them."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from ..policy import Schedule, Trigger
from ..run import Move, Run, SimulationError, Solution
from .problem import Lines, Problem, Transfer, pose_sequel

MAX_SWITCHES = 1_000


class Watch(NamedTuple):
    """Wait for the sum of some compartments to rise (sign 1) or fall (sign -1) to a level."""

    columns: tuple[int, ...]
    level: float
    sign: int

    def gap(self, states: np.ndarray) -> Any:
        """For a state, or each row of states: negative until the level is reached."""
        first, *others = (states[..., column] for column in self.columns)
        return self.sign * (sum(others, first) - self.level)


class Stepper(Protocol):
    """A method of solving, which has got as far as `state` on `day`."""

    day: float
    state: np.ndarray

    def __init__(self, problem: Problem, earlier: Any) -> None:
        """Begin on day 0, or at the end of an `earlier` Solution by the same method."""

    def advance(
        self, limit: float, lines: Lines, watches: list[Watch], restarted: bool
    ) -> Watch | None:
        """Go some or all of the way to day `limit`. If a Watch cuts this short, return it.

        `restarted` says that a parameter or a compartment may have just jumped.
        """

    def move(self, move: Move) -> None:
        """Move people at once."""

    def can_empty(self, columns: list[int]) -> bool:
        """Whether these can be at exactly 0. A decay never is, though its rounding may be."""

    def solution(self) -> Solution:
        """All the ground covered."""


@dataclass(frozen=True, eq=False)
class Ending:
    """How things stood at the end of a run. Calling it carries the run on."""

    problem: Problem
    method: type[Stepper]
    followed: dict[str, Schedule]
    active: frozenset[str]

    def __call__(self, run: Run, days: Any, params: Any, pulses: Any, points: Any) -> Run:
        return march(pose_sequel(self.problem, days, params, pulses, points), self.method, run)


def march(problem: Problem, method: type[Stepper], earlier: Run | None = None) -> Run:
    """Follow the model to the last day, from day 0 or from the end of an earlier run."""
    stepper = method(problem, earlier and earlier.solution)
    policy = _Policy(problem, earlier)
    moves = list(earlier.moves if earlier else ())
    pending, breaks = dict(problem.transfers), problem.breaks
    reached: Watch | None = None
    while True:
        day = stepper.day
        for transfer in pending.pop(day, []):
            moves.append(_move(problem, transfer, day, stepper.state))
            stepper.move(moves[-1])
        if day >= problem.days:
            break
        switched = policy.switch(stepper, reached)
        following = bisect_right(breaks, day)
        restarted = switched or day == breaks[following - 1]
        lines = Lines(policy.schedules.values(), day)
        reached = stepper.advance(breaks[following], lines, policy.watches(stepper), restarted)

    solution, followed = stepper.solution(), policy.followed()
    ending = Ending(problem, method, followed, frozenset(policy.active))
    values, params = solution.at(problem.t), _as_given(problem, followed)
    switches = tuple(policy.switches)
    return Run(problem.model, problem.t, values, params, solution, switches, tuple(moves), ending)


def _move(problem: Problem, transfer: Transfer, day: float, state: np.ndarray) -> Move:
    source, target, share, count = transfer
    present = np.inf if source is None else max(float(state[source]), 0.0)
    people = present * (share or 0) if count is None else count
    if source is not None and people > present * (1 + 1e-9):
        raise SimulationError(
            f"A Pulse takes {people:g} from {problem.model.names[source]!r} on day {day:g}, when "
            f"only {present:.6g} are there. Give a smaller count, or a share."
        )
    return Move(day, source, target, min(people, present))


def _as_given(problem: Problem, followed: dict[str, Schedule]) -> dict[str, Any]:
    """Put the groups' parameters under their bare names, in a form that `simulate` takes."""
    params: dict[str, Any] = {}
    for bare, names in problem.model.parameter_families.items():
        each = tuple(followed[name] for name in names)
        alike = all(x == each[0] for x in each) and (bare != "N" or len(each) == 1)
        params[bare] = each[0] if alike else each
    return params


class _Policy:
    """The parameters as the run unfolds. Each Trigger writes its Schedule as it switches."""

    def __init__(self, problem: Problem, earlier: Run | None) -> None:
        self.problem, self.schedules = problem, dict(problem.schedules)
        self.switches = list(earlier.switches if earlier else ())
        self.ending = cast(Any, earlier and earlier._resume)
        self.active: set[str] = set()
        # Groups that share a parameter's Trigger switch as one, under the name of the first.
        self.triggers: dict[str, tuple[Trigger, list[str]]] = {}
        for names in problem.model.parameter_families.values():
            for name in names:
                if isinstance(rule := problem.params[name], Trigger):
                    sharing = [other for other in names if problem.params[other] == rule]
                    self.triggers[sharing[0]] = rule, sharing
        for name, (trigger, sharing) in self.triggers.items():
            # A lockdown that is under way stays so, even if its levels or its strength are new.
            was_active = self.ending and name in self.ending.active
            if was_active and trigger.watch == self.ending.problem.params[name].watch:
                self.active.update(sharing)
                self.schedules |= dict.fromkeys(sharing, Schedule(trigger.active))

    def _watch(self, name: str, stepper: Stepper) -> Watch | None:
        trigger = self.triggers[name][0]
        columns = self.problem.model.locate(trigger.watch)
        if name not in self.active:
            return Watch(tuple(columns), trigger.on, 1)
        reachable = trigger.off > 0 or stepper.can_empty(columns)
        return Watch(tuple(columns), trigger.off, -1) if reachable else None

    def watches(self, stepper: Stepper) -> list[Watch]:
        """What would make a Trigger switch next."""
        return list(dict.fromkeys(filter(None, (self._watch(x, stepper) for x in self.triggers))))

    def switch(self, stepper: Stepper, reached: Watch | None) -> bool:
        """Switch each Trigger that is at or beyond its level, and say whether any was."""
        before = len(self.switches)
        for name, (trigger, sharing) in self.triggers.items():
            watch = self._watch(name, stepper)
            if watch and (watch == reached or watch.gap(stepper.state) >= 0):
                self.active ^= set(sharing)
                value = trigger.active if name in self.active else trigger.normal
                schedule = self.schedules[name].step(stepper.day, value)
                self.schedules |= dict.fromkeys(sharing, schedule)
                self.switches.append(stepper.day)
            if len(self.switches) > MAX_SWITCHES:
                raise SimulationError(
                    f"The Trigger for {name!r} chatters: by day {stepper.day:.5g} the run had "
                    f"passed the limit of {MAX_SWITCHES:,} switches. Move its 'on' and 'off' "
                    "levels further apart."
                )
        return len(self.switches) > before

    def followed(self) -> dict[str, Schedule]:
        """The Schedule that each parameter has followed since day 0."""
        followed = {}
        for name, rule in self.problem.params.items():
            followed[name] = rule if isinstance(rule, Schedule) else self.schedules[name]
            if self.ending:
                past = self.ending.followed[name]
                same = isinstance(rule, Schedule) and rule == self.ending.problem.params[name]
                followed[name] = past if same else past.then(self.problem.start, followed[name])
        return followed
