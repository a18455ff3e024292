"""Try the experiments that lessons declare, on the stops that the site will have.

Usage: python -m tools.website.experiments NOTEBOOK ...
"""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any

import nbformat

from epilab.exercises import find
from epilab.validate import unknown
from epilab.views.explore import Explorer

from .running import apart, run_cells
from .stops import Control, controls_of, move

_NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)(%?)")


@dataclass(frozen=True)
class Experiment:
    """An entry of `experiments`, in the metadata of a cell that shows an explorer."""

    #: The lesson's own words.
    says: str
    #: By argument, a value or a list of values. The other controls stay at their defaults.
    set: dict[str, Any] = field(default_factory=dict)
    #: By read-out, what the words state of it, at every combination of those values. That is a
    #: number as they round it, or other text that it holds, or else the range [low, high].
    shows: dict[str, Any] = field(default_factory=dict)
    #: An exercise, and its answer in terms of the arguments. Some combination must be correct.
    solves: dict[str, str] = field(default_factory=dict)

    def values(self, name: str) -> list:
        value = self.set.get(name, [])
        return value if isinstance(value, list) else [value]

    def settings(self, controls: dict[str, Control]) -> list[tuple[int, ...]]:
        places = ([*map(x.place, self.values(name))] or [x.default] for name, x in controls.items())
        return list(product(*places))


def declared(cell: Any) -> list[Experiment]:
    """Return the experiments of a cell."""
    try:
        return [Experiment(**entry) for entry in cell.metadata.get("experiments", [])]
    except TypeError as error:
        raise ValueError(
            f"The experiments of cell {cell.id} cannot be read ({error}). Give a list, in which "
            'each entry has "says", and may have "set", "shows" and "solves".'
        ) from None


def named_values(experiments: list[Experiment]) -> dict[str, list]:
    """Return every value that the experiments give to each argument."""
    names = {name for experiment in experiments for name in experiment.set}
    return {name: [value for x in experiments for value in x.values(name)] for name in names}


def _read(text: str) -> tuple[float, float] | None:
    """The first number in a text, and half a unit of its last digit."""
    if not (found := _NUMBER.search(text.replace("−", "-"))):
        return None
    number = Decimal(found[1].replace(",", "")) / (100 if found[2] else 1)
    places = Decimal(found[1].replace(",", "")).as_tuple().exponent - 2 * bool(found[2])
    return float(number), 10.0**places / 2


def agrees(shown: str, stated: str | list) -> bool:
    """Whether a read-out is what a lesson states.

    Examples
    --------
    >>> agrees("0.2381", "24%"), agrees("0.2381", "0.25"), agrees("93 days", [4, 6])
    (True, False, False)
    """
    found = _read(shown)
    if isinstance(stated, list):
        return found is not None and stated[0] <= found[0] <= stated[1]
    if found and _NUMBER.fullmatch(stated) and (wanted := _read(stated)):
        return abs(found[0] - wanted[0]) <= max(wanted[1], found[1]) * (1 + 1e-9)
    return stated in shown


def faults(
    experiment: Experiment, explorer: Explorer, controls: dict[str, Control], names: dict, text: str
) -> Iterator[str]:
    """Yield each way in which an experiment differs from the explorer or from the text."""
    if experiment.says not in text:
        yield "The lesson does not have these words."
    for stated in experiment.shows.values():
        if isinstance(stated, str) and _NUMBER.fullmatch(stated) and stated not in experiment.says:
            yield f"These words do not state {stated}."
    unsolved = dict(experiment.solves)
    for setting in experiment.settings(controls):
        move(explorer, controls.values(), setting)
        values = {name: widget.value for name, widget in explorer.controls.items()}
        shown = {label + key: value for label, pairs in explorer._lines for key, value in pairs}
        if explorer.error:
            yield f"At {values}, the explorer says: {explorer.error}"
        for key, stated in experiment.shows.items():
            if key not in shown:
                yield unknown("read-out", key, shown)
            elif not agrees(shown[key], stated):
                yield f"At {values}, {key!r} is {shown[key]}, and not {stated}."
        for name, answer in list(unsolved.items()):
            if find(name).mark(eval(answer, names | values)):
                del unsolved[name]
    yield from (f"No combination of these values solves {name}." for name in unsolved)


def report(
    cells: list, index: int, explorer: Explorer, controls: dict[str, Control], names: dict
) -> list[str]:
    """Return the faults of all the experiments of one cell, each after the lesson's words."""
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    tried = declared(cells[index])
    found = [
        f'"{x.says}": {why}' for x in tried for why in faults(x, explorer, controls, names, text)
    ]
    explorer.reset()
    return found


def try_lesson(cells: list) -> tuple[list[str], dict[str, int]]:
    """Run a lesson. Return its experiments' faults, and each explorer's frames by its cell's id."""
    last = max((k for k, cell in enumerate(cells) if declared(cell)), default=-1)
    found, frames = [], {}
    for index, shown, names in run_cells(cells[: last + 1]):
        if experiments := declared(cells[index]):
            if not isinstance(shown, Explorer):
                raise ValueError(f"Cell {cells[index].id} has experiments, but shows no explorer.")
            controls = controls_of(shown, named_values(experiments))
            frames[cells[index].id] = math.prod(len(x.values) for x in controls.values())
            found += report(cells, index, shown, controls, names)
    return found, frames


def main() -> int:
    from .experiments import try_lesson  # Another process cannot find it in __main__.

    failed = False
    for path in map(Path, sys.argv[1:] or sys.exit(__doc__)):
        try:
            found, frames = apart(try_lesson, nbformat.read(path, 4).cells)
        except (OSError, ValueError) as error:
            found, frames = [str(error)], {}
        print(f"{path.name}: {len(found)} faults. Frames, by cell: {frames}", *found, sep="\n  ")
        failed |= bool(found)
    return failed


if __name__ == "__main__":
    sys.exit(main())
