"""Turn the ranges given to `explore` into widgets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import ipywidgets as widgets

_GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "theta": "θ", "mu": "μ", "nu": "ν",
    "rho": "ρ", "sigma": "σ", "tau": "τ", "omega": "ω", "R0": "R₀", "I0": "I₀",
}  # fmt: skip


@dataclass(frozen=True)
class Slider:
    """A range for `explore`, for when a plain (low, high) is not enough.

    Parameters
    ----------
    step
        By default about a hundredth of the range. With `log`, in powers of ten.
    label
        Plain text: write β, not LaTeX.
    log
        Move by equal factors, not by equal amounts.
    format
        How the value is shown, such as ".0%".
    play
        Add a play button. The range must be of whole numbers.

    Examples
    --------
    >>> Slider(1e-6, 1e-2, label="first cases", log=True).widget("I0", 1e-4).value
    0.0001
    """

    low: float
    high: float
    step: float | None = None
    label: str | None = None
    log: bool = False
    format: str | None = None
    play: bool = False

    def widget(self, name: str, value: Any) -> Any:
        """Make the slider for the argument `name`, at `value` or else in the middle."""
        low, high, step = self.low, self.high, self.step
        given = [x for x in (low, high, step, value) if x is not None]
        if not all(isinstance(x, Real) and math.isfinite(x) for x in given):
            raise ValueError(f"The range and default of {name!r} must be finite numbers: {given}.")
        if low >= high or (step is not None and step <= 0) or (self.log and low <= 0):
            raise ValueError(
                f"The slider for {name!r} runs from {low:g} to {high:g}. It needs low < high, a "
                "step above 0 and, on a log scale, low above 0."
            )
        if value is not None and not low <= value <= high:
            raise ValueError(
                f"The default {name}={value:g} is outside its slider's range, {low:g} to {high:g}. "
                "Change the default or widen the range."
            )
        whole = all(isinstance(x, Integral) for x in given) and (step or high - low > 2)
        if self.play and (self.log or not whole):
            raise ValueError(f"A play button needs whole numbers. Give {name!r} a range of ints.")
        if self.log:
            low, high, step = math.log10(low), math.log10(high), step or 0.1
        step = step or (1 if whole else 10.0 ** math.floor(math.log10((high - low) / 40)))
        if value is None:
            middle = low + (high - low) / 2 // step * step
            value = 10**middle if self.log else middle
        # The browser counts steps from the low end, and would move a default that fell between two.
        offset = (math.log10(value) if self.log else value) - low
        places = max(map(_places, (step, low)))
        if abs(math.remainder(offset, step)) > 1e-9 * step:
            # Round values stay on a step too, if steps up to 100 times finer allow that.
            parts = Fraction(offset / step).limit_denominator(100).denominator
            exact = abs(math.remainder(offset, step / parts)) < 1e-9 * step
            finer = step / parts if exact else offset / math.ceil(offset / step)
            step = math.gcd(int(step), int(offset)) if whole and not self.log else finer
            places = max(places, min(_places(step), places + 2))
        kind, spec = widgets.FloatSlider, f".{max(places, 0)}f"
        if self.log or whole:
            kind, spec = (widgets.FloatLogSlider, ".2g") if self.log else (widgets.IntSlider, "d")
        return kind(
            value=value, min=low, max=high, step=step, readout_format=self.format or spec,
            description=self.label or _words(name),
        )  # fmt: skip


def _places(number: float) -> int:
    return -int(Decimal(f"{number:.6g}").as_tuple().exponent)


def _words(name: str) -> str:
    return " ".join(_GREEK.get(word, word) for word in name.split("_"))


def control(name: str, spec: Any, default: Any) -> tuple[Any, Any]:
    """Return the widget that holds an argument's value, and the row that shows it."""
    if isinstance(spec, tuple) and len(spec) in (2, 3, 4) and isinstance(spec[0], Real):
        label = spec[-1] if isinstance(spec[-1], str) else None
        numbers = spec[:-1] if label else spec
        if len(numbers) in (2, 3):
            spec = Slider(*numbers[:2], step=(*numbers, None)[2], label=label)  # type: ignore[misc]
    if isinstance(spec, Slider):
        slider = spec.widget(name, default)
        if not spec.play:
            return slider, slider
        from .player import Player  # Few lessons have one.

        return slider, Player(slider).row()
    if isinstance(spec, bool):
        box = widgets.Checkbox(spec if default is None else default, description=_words(name))
        return box, box
    if isinstance(spec, list | Mapping) and spec:
        options = list(spec.items()) if isinstance(spec, Mapping) else [(str(x), x) for x in spec]
        menu = widgets.Dropdown(options=options, description=_words(name))
        if default is not None:
            if default not in [value for _, value in options]:
                raise ValueError(
                    f"The default {name}={default!r} is not among its choices. Add it."
                )
            menu.value = default
        return menu, menu
    raise TypeError(
        f"{name}={spec!r} is no control. Give (low, high) for a slider, a list or dict for a menu, "
        "or True or False for a tick box."
    )


def shown(widget: Any) -> str:
    """Write a control's label and value as they appear."""
    if isinstance(widget, widgets.Dropdown):
        return f"{widget.description}: {widget.label}"
    if isinstance(widget, widgets.Checkbox):
        return f"{widget.description}: {'yes' if widget.value else 'no'}"
    percent = widget.readout_format.endswith("%")
    value = f"{100 * widget.value:.4g}%" if percent else f"{widget.value:.6g}"
    return f"{widget.description} = {value}"
