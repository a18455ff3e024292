"""Choose the stops of an explorer's controls, so that every combination of them can be recorded.

A *setting* gives the place of each control among its stops, counted from 0.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from numbers import Real
from typing import Any

import ipywidgets as widgets
import numpy as np

from epilab.validate import unknown
from epilab.views.explore import Explorer

#: Stops are added while the combinations are no more than this. Named values always have stops.
MOST_FRAMES = 1600


@dataclass
class Control:
    """One control, with the value and the text of each of its stops."""

    kind: str  # "slider", "menu" or "tick"
    label: str
    values: list
    texts: list[str]
    default: int
    play: bool = False
    #: Whether the notebook has steps that the site has not.
    coarse: bool = False

    def place(self, value: Any) -> int:
        """Return the stop of a value. A menu's choice is named by its text."""
        if self.kind == "menu":
            if str(value) not in self.texts:
                raise ValueError(unknown(f"choice of {self.label!r}", str(value), self.texts))
            return self.texts.index(str(value))
        for k, stop in enumerate(self.values):
            if isinstance(value, Real) and math.isclose(value, stop):
                return k
        raise ValueError(f"{self.label!r} cannot be set to {value!r}. Choose a value in its range.")


def describe(widget: Any, play: bool = False, named: Iterable = ()) -> Control:
    """List every value that the arrow keys can give this widget, and any `named` in its range."""
    label = widget.description
    if isinstance(widget, widgets.Checkbox):
        return Control("tick", label, [False, True], ["no", "yes"], int(widget.value))
    if isinstance(widget, widgets.Dropdown):
        texts, values = map(list, zip(*widget.options, strict=True))
        return Control("menu", label, values, texts, widget.index)
    count = math.floor((widget.max - widget.min) / widget.step + 1e-9) + 1
    values = [round(widget.min + k * widget.step, 12) for k in range(count)]
    ends = [widget.min, widget.max]
    if isinstance(widget, widgets.FloatLogSlider):
        values, ends = ([widget.base**power for power in x] for x in (values, ends))
    values[min(range(count), key=lambda k: abs(values[k] - widget.value))] = widget.value
    for value in named:  # In a notebook, such a value is typed.
        fits = isinstance(value, type(widget.value) | int) and ends[0] <= value <= ends[1]
        if fits and not any(math.isclose(value, stop) for stop in values):
            values = sorted([*values, value])
    texts = _texts(values, widget.readout_format)
    return Control("slider", label, values, texts, values.index(widget.value), play)


def _texts(values: list, spec: str) -> list[str]:
    """Write the values as the widget does, or with the digits that it takes to tell them apart."""
    for form in spec, *([".1%", ".2%"] if spec.endswith("%") else []), ".3g", ".4g", ".6g":
        texts = [format(value, form) for value in values]
        if form.endswith("g"):  # 130 reads better than 1.3e+02.
            texts = [np.format_float_positional(float(text), trim="-") for text in texts]
        if len(set(texts)) == len(values):
            break
    return texts


def controls_of(
    explorer: Explorer, named: Mapping[str, Sequence], most: int = MOST_FRAMES
) -> dict[str, Control]:
    """Return the site's controls, by argument, with a stop at each of the `named` values."""
    rows = zip(explorer.controls.items(), explorer.children[0].children, strict=True)
    controls = {x: describe(box, row is not box, named.get(x, ())) for (x, box), row in rows}
    for name in named.keys() - controls.keys():
        raise ValueError(unknown("control", name, controls))
    kept = {
        name: _needed(x) | set(map(x.place, named.get(name, ()))) for name, x in controls.items()
    }
    while True:
        frames = math.prod(map(len, kept.values()))
        growing = [
            name
            for name, stops in kept.items()
            if len(stops) < len(controls[name].values) and frames + frames // len(stops) <= most
        ]
        if not growing:
            return {name: _only(x, sorted(kept[name])) for name, x in controls.items()}
        name = min(growing, key=lambda name: len(kept[name]))
        kept[name].add(_next_stop(controls[name], kept[name]))


def _needed(control: Control) -> set[int]:
    if control.kind != "slider" or control.play:
        return set(range(len(control.values)))
    return {0, control.default, len(control.values) - 1}


def _next_stop(control: Control, stops: set[int]) -> int:
    """The roundest value in the middle half of the widest gap."""
    low, high = max(pairwise(sorted(stops)), key=lambda gap: gap[1] - gap[0])
    margin = math.ceil((high - low) / 4)

    def rank(k: int) -> tuple:
        digits, _, power = f"{abs(control.values[k]):.5e}".replace(".", "").partition("e")
        digits = digits.rstrip("0")
        last_place = int(power) - len(digits) if digits else math.inf
        return -last_place, not digits.endswith("5"), abs(2 * k - low - high)

    return min(range(low + margin, high - margin + 1), key=rank)


def _only(control: Control, stops: list[int]) -> Control:
    values, texts = ([x[k] for k in stops] for x in (control.values, control.texts))
    default, coarse = stops.index(control.default), len(stops) < len(control.values)
    return replace(control, values=values, texts=texts, default=default, coarse=coarse)


def strides(controls: Sequence[Control]) -> list[int]:
    """How far one step of each control moves in the list of settings.

    Menus change least often, since they tend to change the axes. A play button's frames follow
    each other.
    """
    order = sorted(
        range(len(controls)), key=lambda k: (controls[k].kind == "slider", controls[k].play)
    )
    sizes = [len(controls[k].values) for k in order]
    return [math.prod(sizes[order.index(k) + 1 :]) for k in range(len(controls))]


def settings(controls: Sequence[Control]) -> Iterator[tuple[int, ...]]:
    """Yield every setting, in the order that `strides` describes."""
    steps = strides(controls)
    every = product(*(range(len(x.values)) for x in controls))
    yield from sorted(every, key=lambda setting: sum(map(int.__mul__, setting, steps)))


def move(explorer: Explorer, controls: Iterable[Control], setting: Iterable[int]) -> None:
    """Put an explorer's widgets at a setting, with one redraw."""
    places = zip(explorer.controls, controls, setting, strict=True)
    explorer._move({name: control.values[n] for name, control, n in places})
