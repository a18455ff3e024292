"""Controls, a picture and live numbers, from a function of a few parameters."""

import base64
import html
import inspect
import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..text import as_text, escape
from ..validate import number, unknown, whole
from .cached_canvas import CachedCanvas
from .canvas import Canvas, Frame
from .controls import control, shown
from .plot import plot
from .png import DENSITY, bundle
from .style import DPI, WIDTH


class Explorer(widgets.VBox):
    """What `explore` returns.

    `controls` holds the widgets by argument name and `image` the picture's upper layer.
    `error` is the text of whatever went wrong on the last move, or None.
    """

    _ipython_display_ = None  # In ipywidgets 7 this method would show the widget without its still.

    def __init__(
        self, scenario: Callable, specs: dict, canvas: Canvas, draw: Callable, readouts: Callable,
        alt: str,
    ) -> None:  # fmt: skip
        self._scenario, self._canvas, self._draw, self._readouts = scenario, canvas, draw, readouts
        self._moving = False
        self._lines: list[tuple[str, list[tuple[str, str]]]] = []
        self.alt = alt
        self.error: str | None = None

        defaults = _defaults(scenario, specs)
        made = {name: control(name, spec, defaults.get(name)) for name, spec in specs.items()}
        self.controls = {name: widget for name, (widget, _) in made.items()}
        self._defaults = {name: widget.value for name, widget in self.controls.items()}
        longest = max(len(widget.description) for widget in self.controls.values())
        for widget in self.controls.values():
            widget.style.description_width = f"{min(20 + 6.8 * longest, 330):.0f}px"
            widget.layout.width = "98%"
            widget.observe(self._update, "value")
        columns = "repeat(2, minmax(0, 1fr))" if len(made) > 3 else "minmax(0, 640px)"
        rows = widgets.GridBox([row for _, row in made.values()])
        rows.layout = widgets.Layout(grid_template_columns=columns, max_width="940px", flex="none")

        width, height = (f"{inches * DPI:.0f}px" for inches in canvas.figure.get_size_inches())
        # Both layers have the one cell of a grid, and share a layout so that they hide together.
        cell = widgets.Layout(
            width=width, height=height, max_width="99%", object_fit="contain", grid_area="1 / 1"
        )
        self._axes, self.image = (widgets.Image(format="url", layout=cell) for _ in range(2))
        picture = widgets.GridBox([self._axes, self.image])
        picture.layout = widgets.Layout(grid_template_columns="minmax(0, 1fr)", flex="none")
        self.readout = widgets.HTML(layout={"flex": "1 1 auto"})
        button = widgets.Button(description="Reset", layout={"width": "72px", "flex": "none"})
        button.on_click(lambda _: self.reset())
        for widget, row in made.values():
            if row is not widget:  # Frames on their way from a play button would undo a reset.
                row.children[1].disable_while_playing(button)
        # The numbers go last, so that the picture stays put when they wrap or give way to an error.
        below = widgets.HBox([button, self.readout], layout={"max_width": "940px"})
        super().__init__([rows, picture, below])
        self._update()

    @property
    def cached(self) -> bool:
        """Whether the axes are kept from one move to the next, which makes a move quick."""
        return isinstance(self._canvas, CachedCanvas)

    def reset(self) -> None:
        """Put every control back, with one redraw."""
        self._move(self._defaults)

    def _move(self, values: Mapping[str, Any]) -> None:
        self._moving = True
        for name, value in values.items():
            self.controls[name].value = value
            # An earlier move may still arrive, and the browser must then hear of it.
            self.controls[name]._value_metadata = {"echo_update": True}
        self._moving = False
        self._update()

    def _update(self, change: Any = None) -> None:
        if self._moving:
            return
        if change:  # Sending each value back to the browser only delays the picture.
            change.owner._value_metadata = {"echo_update": False}
        values = {name: widget.value for name, widget in self.controls.items()}
        # The browser adds up steps, and sends the likes of 0.30000000000000004.
        values |= {k: float(f"{v:.12g}") for k, v in values.items() if isinstance(v, float)}
        # Jupyter would send errors and warnings from here to a log that no student reads.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            try:
                result = self._scenario(**values)
                self._axes.value, self.image.value = map(_address, self._frame(result))
                self._lines = _lines(self._readouts(result))
                self.error = f"Warning: {caught[0].message}" if caught else None
                self.image.layout.visibility = None
            except Exception as error:
                self._lines, self.error = [], f"{type(error).__name__}: {error}"
                self.image.layout.visibility = "hidden"
        lines = [
            escape(label) + " &emsp;".join(f"{escape(k)}: <b>{escape(v)}</b>" for k, v in pairs)
            for label, pairs in self._lines
        ]
        if self.error:
            lines.append(f'<b style="color: var(--jp-error-color1, red)">{escape(self.error)}</b>')
        style = "line-height: 20px; padding: 4px 10px; font-variant-numeric: tabular-nums"
        # An Image widget has no alt text, so the description goes with the numbers.
        opening = f'<div role="status" aria-label="{html.escape(self.alt)}" style="{style}">'
        self.readout.value = f"{opening}{'<br>'.join(lines)}</div>"

    def _frame(self, result: Any) -> Frame:
        """Draw a result. If the cache fails, as a new matplotlib may make it, do without it."""
        in_draw = False

        def draw(ax: Any) -> None:
            nonlocal in_draw
            in_draw = True
            self._draw(ax, result)
            in_draw = False

        try:
            return self._canvas.frame(draw)
        except Exception:
            if in_draw or not isinstance(self._canvas, CachedCanvas):
                raise
            self._canvas = self._canvas.without_cache()
        return self._canvas.frame(draw)

    def _caption(self) -> list[str]:
        settings = ";  ".join(map(shown, self.controls.values()))
        numbers = [label + ";  ".join(map(": ".join, pairs)) for label, pairs in self._lines]
        return [line for line in (settings, *numbers, self.error) if line]

    def _repr_mimebundle_(self, **kwargs: Any) -> tuple[dict, dict]:
        """The widget, with a captioned still for wherever no kernel runs."""
        data = super()._repr_mimebundle_(**kwargs)
        data["text/plain"] = "\n".join([f"<Explorer: {self.alt}>", *self._caption()])
        if self.image.layout.visibility == "hidden":
            return data, {}
        lines = [part for line in self._caption() for part in textwrap.wrap(line, 112)]
        lines.append("(A still picture. Run this cell in Jupyter to get the controls.)")
        strip = Figure((WIDTH, 0.2 * len(lines) + 0.1), dpi=self._canvas.dpi, facecolor="w")
        look: dict[str, Any] = {"size": 9, "color": "#444444", "linespacing": 1.5, "va": "center"}
        strip.text(0.02, 0.5, "\n".join(lines), parse_math=False, **look)
        (agg := FigureCanvasAgg(strip)).draw()
        above, below = (
            Image.fromarray(self._canvas.pixels()),
            Image.fromarray(np.asarray(agg.buffer_rgba())),
        )
        still = Image.new("RGBA", (above.width, above.height + below.height), "white")
        still.alpha_composite(above)
        still.paste(below, (0, above.height))
        picture, metadata = bundle(still, self.alt, self._canvas.dpi / DPI)
        return data | picture, metadata


def _address(svg: bytes) -> bytes:
    """A data URL, which a page reads by itself. Plain bytes would go round by another process."""
    return b"data:image/svg+xml;base64," + base64.b64encode(svg)


def _lines(numbers: Mapping) -> list[tuple[str, list[tuple[str, str]]]]:
    """One line for the plain entries, and a labelled line for each entry that is itself a dict."""
    rows: dict[str, Mapping] = {
        "": {k: v for k, v in numbers.items() if not isinstance(v, Mapping)}
    }
    rows |= {f"{label} — ": row for label, row in numbers.items() if isinstance(row, Mapping)}
    return [(label, [(str(k), as_text(v)) for k, v in r.items()]) for label, r in rows.items() if r]


def _defaults(scenario: Callable, specs: Mapping) -> dict[str, Any]:
    if not callable(scenario) or not specs:
        raise TypeError("Give explore a function and a range: explore(scenario, beta=(0.1, 1.0)).")
    arguments = inspect.signature(scenario).parameters
    named = {n: p for n, p in arguments.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    for name in specs:
        if name not in named and all(p.kind != p.VAR_KEYWORD for p in arguments.values()):
            raise TypeError(unknown("argument of the function", name, named))
    for name, argument in named.items():
        if name not in specs and argument.default is argument.empty:
            raise TypeError(
                f"The function needs {name!r}. Give it a default, or a range, as in {name}=(0, 9)."
            )
    return {name: p.default for name, p in named.items() if p.default is not p.empty}


def explore(
    scenario: Callable,
    /,
    *,
    show: Any = (),
    draw: Callable | None = None,
    backdrop: Callable | None = None,
    readouts: Callable | None = None,
    panels: int = 1,
    figure_height: float = 3.4,
    ghost: bool = True,
    sharpness: float = DENSITY,
    alt: str = "Curves that follow the controls",
    **controls: Any,
) -> Explorer:
    """Give a function sliders, a picture that follows them, and live numbers.

    Parameters
    ----------
    scenario
        Returns a run, a dict of labelled runs, or anything that `draw` takes. Its default
        arguments are where the controls start.
    **controls
        For each argument to vary: (low, high), with an optional step and label after them, or a
        Slider; a list or dict for a menu; True or False for a tick box.
    show
        The compartments to draw.
    draw
        `draw(ax, result)` makes another picture with ordinary matplotlib calls. Labelled curves
        get a legend. It is quickest while limits, titles and labels stay the same.
    backdrop
        `backdrop(ax)` draws, once, whatever never changes. It lies behind the rest.
    readouts
        `readouts(result)` returns a dict of numbers or text to show, or a dict of such dicts.
        By default they are R₀, the peak and the final size.
    panels, figure_height
        How many axes stand side by side (`ax` is then an array), and their height in inches.
    ghost
        Keep a faint copy of the first curves.
    sharpness
        Pixels drawn per pixel of the page, for images, meshes and the saved still. Curves and
        text are sharp on any screen.
    alt
        What the picture shows, for readers who cannot see it.

    Examples
    --------
    >>> from epilab.catalog import SIR
    >>> def outbreak(beta=0.7):
    ...     return SIR.simulate({"S": 0.999, "I": 0.001}, {"beta": beta, "gamma": 0.2}, days=150)
    >>> explorer = explore(outbreak, beta=(0.1, 1.0, "transmission rate β"))
    >>> explorer.controls["beta"].value = 0.4
    >>> "R₀: <b>2.00</b>" in explorer.readout.value
    True
    """
    if whole(panels, "'panels'", least=1) > 1 and draw is None:
        raise TypeError("With several panels, give draw= a function that fills them.")
    height = number(figure_height, "'figure_height'", positive=True)
    canvas = CachedCanvas(
        panels, height, backdrop, ghost, number(sharpness, "'sharpness'", positive=True)
    )
    draw = draw or (lambda ax, result: plot(result, show, ax=ax))
    if readouts is None:
        from .readouts import summarise  # Many lessons have their own numbers.

        readouts = summarise
    return Explorer(scenario, controls, canvas, draw, readouts, alt)
