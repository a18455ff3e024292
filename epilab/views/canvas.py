"""Draw an explorer's frames, each on a new figure, through matplotlib's public API alone."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from .style import DPI, SCENARIOS, WIDTH, Panel
from .svg import POINTS, text_measurer, whole_svg

#: Inches for the ticks and label of a twin axis or a colour bar.
_SECOND_AXIS = 0.65
_IN_FRONT = 1000  # Added to the z-order of what `draw` adds.


class Frame(NamedTuple):
    """One picture, as two SVG files of the same size. Many frames share one `axes`."""

    axes: bytes
    #: At least what `draw` added, to lay over `axes`. It changes whenever the picture does.
    marks: bytes


class Ghost(NamedTuple):
    """A curve of the first frame, of which later frames show a faint copy."""

    axes: int
    coordinate_system: int
    line: Line2D
    points: np.ndarray


class Home(NamedTuple):
    """What later frames keep of the first one."""

    limits: list[tuple]
    margins: np.ndarray
    ghosts: list[Ghost]


class Canvas:
    """Lays out frames, with limits and margins that seldom move. CachedCanvas is quicker."""

    def __init__(
        self, panels: int, height: float, backdrop: Callable | None, ghost: bool, sharpness: float,
        home: Home | None = None,
    ) -> None:  # fmt: skip
        self.count, self.height, self.backdrop, self.ghost = panels, height, backdrop, ghost
        self.sharpness, self.dpi, self.home = sharpness, DPI * sharpness, home
        self.marks: list[Any] = []  # What `draw` added, from back to front.
        self._new_figure()

    def frame(self, draw: Callable) -> Frame:
        """Call `draw(axes)` on the axes as the backdrop left them, and return the picture."""
        self._prepare(draw)
        for mark in self.marks:
            mark.set_zorder(mark.get_zorder() + _IN_FRONT)
        self._finish()
        empty = Figure((WIDTH, self.height), facecolor="white")
        return Frame(whole_svg(empty, self.dpi), whole_svg(self.figure, self.dpi))

    def pixels(self) -> np.ndarray:
        """The last frame in RGBA pixels."""
        self.figure.set_dpi(self.dpi)
        width, height = map(round, self.figure.bbox.size)
        self._paint(renderer := RendererAgg(width, height, self.dpi))
        return np.asarray(renderer.buffer_rgba())

    def _paint(self, renderer: RendererAgg) -> None:
        self.figure.draw(renderer)

    def _subplots(self) -> tuple[Figure, Any]:
        figure = Figure((WIDTH, self.height), dpi=POINTS, facecolor="white")
        return figure, figure.subplots(1, self.count, subplot_kw={"axes_class": Panel})

    def _new_figure(self) -> None:
        self.figure, self.axes = self._subplots()
        FigureCanvasAgg(self.figure)
        self.panels: list[Any] = list(np.atleast_1d(self.axes))
        for ax in self.panels:
            ax.live = True
        if self.backdrop:
            self.backdrop(self.axes)
        for ax in self.panels:
            ax.set_prop_cycle(color=SCENARIOS)
        self.fixed_axes = self.figure.axes
        self._fixed = {x for ax in self.fixed_axes for x in (ax, *ax.get_children())}

    def _clear(self) -> None:
        """Go back to the backdrop."""
        self._new_figure()
        if self.home:
            self._arrange(self.home.margins)

    def _added_to(self, ax: Any) -> list:
        """What `draw` has put on these axes, or the axes themselves if it made them."""
        return [x for x in ax.get_children() if x not in self._fixed] if ax in self._fixed else [ax]

    def _prepare(self, draw: Callable) -> None:
        self.home = self.home or self._find_home(draw)
        self._draw(draw)
        for ax, limits in zip(self.panels, self.home.limits, strict=True):
            _steady(ax, limits)

    def _draw(self, draw: Callable) -> None:
        self._clear()
        draw(self.axes)
        for ax in self.panels:
            # With options, a legend may lie over the curves or avoid them, and so is a mark.
            if ax.legend_options and not ax.get_legend():
                ax.place_legend(**ax.legend_options)
        self.marks = []
        for ax in self.figure.axes:
            self.marks += sorted(self._added_to(ax), key=lambda mark: mark.get_zorder())

    def _find_home(self, draw: Callable) -> Home:
        self._draw(draw)
        limits = [(sorted(ax.get_xlim()), sorted(ax.get_ylim())) for ax in self.panels]
        margins = self._finish()
        lines = [x for x in self.marks if self.ghost and isinstance(x, Line2D)]
        ghosts = [
            Ghost(k, system, line, np.asarray(line.get_xydata()))
            for k, ax in enumerate(self.fixed_axes)
            for line in lines
            for system, transform in enumerate(_coordinate_systems(ax))
            if line.axes is ax and line.get_transform() is transform
            if line.get_linestyle() != "None"
        ]
        return Home(limits, margins, ghosts)

    def _finish(self) -> np.ndarray:
        """Add the legends and ghosts, make room for what stands outside, and return the margins."""
        beside = _SECOND_AXIS * (len(self.figure.axes) > len(self.panels))
        right, bottom, top = 0.25 + beside, 0.52, 0.15
        for ax in self.panels:
            if not ax.get_legend() and ax.get_legend_handles_labels()[1]:
                ax.place_legend()
            if (legend := ax.get_legend()) and legend is ax.outside:
                box = legend.get_window_extent(text_measurer())
                if len(self.panels) > 1:
                    bottom = max(bottom, box.height / POINTS + 0.5)
                else:
                    right = box.width / POINTS + 0.2 + beside
                if beside and len(self.panels) == 1:
                    past = offset_copy(self.figure.axes[-1].transAxes, self.figure, x=beside)
                    legend.set_bbox_to_anchor((1.01, 1), past)
            top = max(top, 0.35 * any(map(ax.get_title, ["left", "center", "right"])))
        top += 0.25 * bool(self.figure.get_suptitle())
        for k, system, line, points in self.home.ghosts if self.home else []:
            ax, ghost = self.fixed_axes[k], Line2D(*points.T)
            ghost.update_from(line)
            ghost.set_transform(_coordinate_systems(ax)[system])
            ghost.set(alpha=0.22 * (line.get_alpha() or 1), label="_ghost", marker="")
            ax.add_artist(ghost).set_clip_path(ax.patch)
        # Margins start from those of the first frame, so that the axes seldom move.
        margins = np.maximum([right, bottom, top], self.home.margins if self.home else 0)
        self._arrange(margins)
        return margins

    def _arrange(self, margins: np.ndarray) -> None:
        (width, height), count = self.figure.get_size_inches(), len(self.panels)
        right, bottom, top = margins
        left, gap = 0.95, 0.95
        each = (width - left - right - gap * (count - 1)) / count
        wanted = {
            "left": left / width, "right": 1 - right / width, "wspace": gap / each,
            "bottom": bottom / height, "top": 1 - top / height,
        }  # fmt: skip
        if any(getattr(self.figure.subplotpars, name) != value for name, value in wanted.items()):
            self.figure.subplots_adjust(**wanted)


def _coordinate_systems(ax: Any) -> list:
    return [ax.transData, ax.transAxes, ax.get_xaxis_transform(), ax.get_yaxis_transform()]


def _steady(ax: Any, home: tuple) -> None:
    """Keep the limits of the first frame, and widen them in a few large steps if need be."""
    for axis, (low, high) in zip("xy", home, strict=True):
        if not getattr(ax, f"get_autoscale{axis}_on")():
            continue
        twins = getattr(ax, f"get_shared_{axis}_axes")().get_siblings(ax)
        spans = np.array([getattr(twin.dataLim, f"interval{axis}") for twin in twins])
        data = spans[:, 0].min(), spans[:, 1].max()
        scale, view = getattr(ax, f"get_{axis}scale")(), getattr(ax, f"get_{axis}lim")()
        if scale == "log":
            if not 0 < low <= max(min(view), data[0]) <= min(max(view), data[1]) <= high:
                low, high = 10 ** np.floor(np.log10(min(view))), 10 ** np.ceil(np.log10(max(view)))
        elif scale != "linear":
            if not low <= data[0] <= data[1] <= high:
                continue
        elif np.isfinite(data).all():
            span = high - low
            under, over = (
                span * (1.5 ** math.ceil(math.log(1 + max(excess / span - 1e-9, 0), 1.5)) - 1)
                for excess in (low - data[0], data[1] - high)
            )
            low, high = low - under, high + over
        getattr(ax, f"set_{axis}lim")((low, high) if view[0] < view[1] else (high, low), auto=None)
