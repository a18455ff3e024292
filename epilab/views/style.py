"""The course's one look: its colours and its axes. No global matplotlib setting is changed."""

import io
import zlib
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy
from PIL import Image

from .png import DENSITY, bundle

WIDTH, DPI = 8.0, 100
# Mostly the palette of Okabe and Ito, which readers with colour blindness can tell apart.
COMPARTMENTS = {
    "S": "#0072B2", "E": "#E69F00", "I": "#D55E00", "Q": "#CC79A7", "R": "#009E73",
    "D": "#333333", "X": "#7A4FB3", "C": "#56B4E9", "U": "#003B5C", "V": "#8C6D31",
}  # fmt: skip
#: For curves that are scenarios, not compartments. From Paul Tol's muted scheme.
SCENARIOS = ["#332288", "#CC6677", "#44AA99", "#999933", "#882255", "#88CCEE", "#777777"]


def color(name: Any) -> str:
    """Return the colour of a compartment, or of scenario number 0, 1, 2 and so on.

    Examples
    --------
    >>> color("I")
    '#D55E00'
    """
    if isinstance(name, Integral):
        return SCENARIOS[int(name) % len(SCENARIOS)]
    return COMPARTMENTS.get(str(name)) or color(zlib.crc32(str(name).encode()))


def colors(names: tuple[str, ...]) -> dict[str, str]:
    """Give each compartment of a model its colour, with spare ones for names new to the course."""
    new = [name for name in names if name not in COMPARTMENTS]
    return {name: color(new.index(name) if name in new else name) for name in names}


def literal(text: object) -> str:
    """Stop matplotlib from reading a label as mathematics, or hiding it for its underscore."""
    text = str(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


class Panel(Axes):
    """Axes whose legend stands outside, where it can cover no data."""

    #: An explorer makes the legend itself, once all the curves are there, with these options.
    live = False
    legend_options: Mapping[str, Any] = {}
    #: The legend, if it was left to these axes to place it.
    outside: Any = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.spines[["top", "right"]].set_visible(False)
        self.set_facecolor("white")
        self.grid(color="#ececec")
        self.set_axisbelow(True)
        self.set_prop_cycle(color=SCENARIOS)
        self.ticklabel_format(useOffset=False, scilimits=(-4, 8))

    def legend(self, *args: Any, **kwargs: Any) -> Any:
        if self.live and not args and not {"handles", "labels"} & set(kwargs):
            self.legend_, self.legend_options = None, kwargs
            return _LateLegend(self)
        return self.place_legend(*args, **kwargs)

    def place_legend(self, *args: Any, **kwargs: Any) -> Any:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        spec = self.get_subplotspec()
        columns = spec.get_topmost_subplotspec().get_gridspec().ncols if spec else 1
        labels = args[1] if len(args) > 1 else self.get_legend_handles_labels()[1]
        if len(labels) > 12:  # More would not fit beside the axes.
            place |= {
                "ncols": 1 + (len(labels) - 1) // 16,
                "fontsize": "small",
                "labelspacing": 0.2,
            }
        if columns > 1:
            longest = max(map(len, labels), default=0)
            below = offset_copy(self.transAxes, self.figure, y=-34, units="points")  # type: ignore[arg-type]
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            place |= {"ncols": max(1, 92 // (columns * (longest + 6))), "columnspacing": 1.2}
        look = {"frameon": False, "borderaxespad": 0, "handlelength": 1.8}
        legend = super().legend(*args, **look | ({} if "loc" in kwargs else place) | kwargs)
        self.outside = None if {"loc", "bbox_to_anchor"} & set(kwargs) else legend
        return legend

    def _ipython_display_(self) -> None:
        """Show nothing when a cell ends on `plot(run)`: the figure speaks for itself."""


class _LateLegend:
    """Stands for a legend, which is slow to make, until somebody asks something of it."""

    def __init__(self, ax: Panel) -> None:
        self._panel = ax

    def __getattr__(self, name: str) -> Any:
        ax = self._panel
        return getattr(ax.get_legend() or ax.place_legend(**ax.legend_options), name)


class Described(Figure):
    """A figure with alt text, which Jupyter shows sharply."""

    alt = ""

    def __repr__(self) -> str:
        return f"<Figure: {self.alt}>"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict, dict]:
        # The file is only a way to the pixels, so it is not worth compressing.
        options: dict[str, Any] = {"bbox_inches": "tight", "pil_kwargs": {"compress_level": 0}}
        self.savefig(file := io.BytesIO(), format="png", dpi=DENSITY * self.dpi, **options)
        data, metadata = bundle(Image.open(file), self.alt)
        return data | {"text/plain": repr(self)}, metadata

    def _ipython_display_(self) -> None:
        """Without this, IPython would replace the picture with its own, at a density of 1."""
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)


def figure(
    alt: str, panels: int = 1, rows: int = 1, height: float = 3.4, **options: Any
) -> tuple[Any, Any]:
    """Like `matplotlib.pyplot.subplots`, in the course's style.

    `alt` says what the figure shows, for readers who cannot see it. `panels` stand side by side
    in each of `rows`, and `height` is in inches. Other options, such as `sharey`, go to `subplots`.

    Examples
    --------
    >>> fig, (left, right) = figure("Cases on a linear and on a log scale", panels=2)
    >>> plt.close(fig)
    """
    fig: Any = plt.figure(
        figsize=(WIDTH, height), dpi=DPI, facecolor="w", layout="constrained", FigureClass=Described
    )
    fig.alt = alt
    if type(fig.canvas) is FigureCanvasAgg:  # It has no window, yet pyplot redraws it after a cell.
        vars(fig.canvas)["draw_idle"] = lambda: None
    return fig, fig.subplots(rows, panels, subplot_kw={"axes_class": Panel}, **options)
