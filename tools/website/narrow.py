"""Lay out an explorer's picture for a phone: text of the usual size, and the panels in a column."""

import re
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epilab.views.cached_canvas import CachedCanvas
from epilab.views.canvas import Canvas
from epilab.views.style import Panel
from epilab.views.svg import POINTS, text_measurer

#: In inches: the picture's width, the space on the right of the axes, and that beside any text.
WIDTH, RIGHT, PAD = 4.0, 0.25, 0.06
#: In inches, the height of the axes: of a single panel, and of each of several.
ALONE, STACKED = 2.1, 1.7
_LETTERS_PER_INCH = 13


class _Panel(Panel):
    """Axes whose legend is below them, in as many columns as fit."""

    below: Any = None

    def place_legend(self, *args: Any, **kwargs: Any) -> Any:
        if {"loc", "bbox_to_anchor"} & set(kwargs):
            return super().place_legend(*args, **kwargs)
        for columns in 4, 3, 2, 1:
            options = kwargs | {"ncols": columns, "columnspacing": 1.0, "labelspacing": 0.25}
            self.below = super().place_legend(*args, loc="lower center", **options)
            if self.below.get_window_extent(text_measurer()).width < (WIDTH - 2 * PAD) * POINTS:
                break
        return self.below


class NarrowCanvas(CachedCanvas):
    """Its margins have a row for each panel: the inches on its left, below it and above it."""

    def _subplots(self) -> tuple[Figure, Any]:
        figure = Figure((WIDTH, self.height), dpi=POINTS, facecolor="white")
        return figure, figure.subplots(self.count, subplot_kw={"axes_class": _Panel})

    def _finish(self) -> np.ndarray:
        super()._finish()
        self._arrange(self.home.margins if self.home else np.array([0.7, 0.5, 0.1]))
        needed = np.array([self._fit_text(ax) for ax in self.panels])
        needed[1:, 2] += 0.15  # A legend must be nearer to its own panel than to the next.
        self._arrange(margins := np.maximum(needed, self.home.margins if self.home else 0))
        return margins

    def _fit_text(self, ax: Any) -> list[float]:
        """Break a panel's long labels, and return the margins that its text needs."""
        for axes in ax, *ax._twinned_axes.get_siblings(ax):
            _wrap(axes.yaxis.label, ALONE if self.count == 1 else STACKED + 0.2)
        titles = ax.title, ax._left_title, ax._right_title
        for text in ax.xaxis.label, *titles:
            _wrap(text, WIDTH - 1)
        box, renderer = ax.bbox, text_measurer()
        x, y = (
            (ax.axison and axis.get_tightbbox(renderer)) or box for axis in (ax.xaxis, ax.yaxis)
        )
        below = max(box.y0 - x.y0, 0) / POINTS + PAD
        if ax.below and ax.below is ax.get_legend():
            below += ax.below.get_window_extent(renderer).height / POINTS
        heights = [text.get_window_extent(renderer).height for text in titles if text.get_text()]
        return [
            max(box.x0 - y.x0, 0) / POINTS + PAD,
            below,
            max(heights, default=0) / POINTS + 0.16,
        ]

    def _arrange(self, margins: np.ndarray) -> None:
        left, below, above = np.broadcast_to(margins, (self.count, 3)).T
        right = RIGHT + 0.55 * (len(self.figure.axes) > self.count)
        height = max(self.height - below.sum() - above.sum(), 0.5) / self.count
        bottoms = self.height - np.cumsum(above + height + below) + below
        for ax, bottom, room in zip(self.panels, bottoms, below, strict=True):
            inches = np.array([left.max(), bottom, WIDTH - left.max() - right, height])
            ax.set_position(inches / ([WIDTH, self.height] * 2))
            if ax.below:
                foot = 0.5, (bottom - room) / self.height
                ax.below.set_bbox_to_anchor(foot, self.figure.transFigure)


def _wrap(text: Any, inches: float) -> None:
    whole = re.sub(r"\$.*?\$", lambda x: x[0].replace(" ", "\0"), text.get_text())
    width = round(inches * _LETTERS_PER_INCH)
    lines = (textwrap.fill(line, width, break_long_words=False) for line in whole.split("\n"))
    text.set_text("\n".join(lines).replace("\0", " "))


def narrow_canvas(wide: Canvas, draw: Callable) -> NarrowCanvas:
    """Return a canvas with the contents of `wide`, as tall as its first frame, `draw`, needs."""
    axes = ALONE if wide.count == 1 else STACKED * wide.count
    text = 1.0 * wide.count
    for _ in range(2):  # The first try measures the text.
        height = round(axes + text, 1)
        canvas = NarrowCanvas(wide.count, height, wide.backdrop, wide.ghost, wide.sharpness)
        canvas.frame(draw)
        text = canvas.home.margins[:, 1:].sum()
    return canvas
