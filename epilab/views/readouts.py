"""The numbers that an explorer shows for a run, unless it is told otherwise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..analysis.infection import all_infected, contact_flows
from ..analysis.reproduction import in_numbers, new_infections
from ..inputs import read_rules
from ..run import Run
from .plot import in_shares


def summarise(result: Any) -> dict[str, Any]:
    """R0, the peak, its day and the final size, as far as the model has such things."""
    if isinstance(result, Mapping):
        return {label: summarise(run) for label, run in result.items() if isinstance(run, Run)}
    if not isinstance(result, Run):
        return {}
    model, infected = result.model, all_infected(result.model)
    contacts = [f for f in contact_flows(model) if model.ends[f][0] not in infected]
    susceptible = sorted({model.ends[f][0] for f in contacts})
    size = "{:.1%}" if in_shares(result) else "{:,.0f}"
    numbers = {}
    rules = read_rules(model, result.params, {})
    if (r0 := _r0(result, rules, susceptible, infected)) is not None:
        varies = any(len(set(x.levels)) > 1 for x in rules.values())
        numbers["R₀ on day 0" if varies else "R₀"] = f"{r0:.2f}".replace("inf", "∞")
    if "I" in result:
        day, height = result.peak("I")
        rising = day == result.t[-1]
        numbers["highest I" if rising else "peak of I"] = size.format(height)
        numbers["on day"] = f"{day:.1f}"
    others = np.delete(model.moves, contacts, axis=0)
    if contacts and not others[:, susceptible].any():
        cases = _cases(result, susceptible, infected)
        numbers[f"infected by day {result.t[-1]:g}"] = size.format(cases)
    return numbers


def _r0(run: Run, rules: Any, susceptible: list[int], infected: tuple[int, ...]) -> float | None:
    model, start = run.model, run.values[0]
    if not start[susceptible].any() or not any(a in infected for a, _ in model.ends):
        return None
    # R0 belongs to the moment before the first cases, so each population gets its own back.
    labels, free = model.populations, start.copy()
    ill = np.bincount(labels[list(infected)], start[list(infected)], len(start))
    well = np.bincount(labels[susceptible], start[susceptible], len(start))
    free[susceptible] *= 1 + (ill / np.where(well, well, np.inf))[labels[susceptible]]
    values = np.array([schedule.line(0)[0] for schedule in rules.values()])
    try:
        return in_numbers(model, infected, new_infections(model, infected, None), free, values)
    except ValueError:
        return None


def _cases(run: Run, susceptible: list[int], infected: tuple[int, ...]) -> float:
    """The first cases and the fall in the susceptible, allowing for what Pulses did."""
    start, labels = run.values[0], run.model.populations
    people = [k for k in infected if labels[k] in labels[susceptible]]  # and not water, say
    counted = {*people, *susceptible}
    moves = [move for move in run.moves if move.day > 0]
    joined = sum(m.people for m in moves if m.target in counted and m.source not in people)
    left = sum(m.people for m in moves if m.source in susceptible)
    return start[people].sum() + (start - run.values[-1])[susceptible].sum() + joined - left
