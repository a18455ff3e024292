"""Draw frame after frame on one figure. Axes and their text are slow, so they are drawn once.

This relies on private parts of matplotlib. If it fails, an explorer changes to a plain Canvas.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import PathCollection

from .canvas import Canvas, Frame, Home
from .checkpoint import Checkpoint
from .svg import svg

_KEPT_BYTES = 4_000_000
# Where a curve lies, which its entry in a legend does not show.
_GEOMETRY = frozenset({
    "_x", "_y", "_xy", "_xorig", "_yorig", "_x0", "_y0", "_width", "_height", "_path", "_paths",
    "_offsets", "_markevery", "_subslice", "_x_filled", "_transform", "_transformed_path",
    "_sticky_edges", "_bbox", "_values", "_edges", "clipbox", "_clippath", "stale_callback",
    "_remove_method", "_callbacks",
})  # fmt: skip


class CachedCanvas(Canvas):
    """A figure on which every frame starts from the same state, whatever came before it."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        #: The lower layer and the margins for each fingerprint, with the latest used last.
        self.kept: dict[bytes, tuple[bytes, np.ndarray]] = {}
        self.finished = False

    def without_cache(self) -> Canvas:
        """Return a canvas that continues from this one, with a new figure for each frame."""
        return Canvas(self.count, self.height, self.backdrop, self.ghost, self.sharpness, self.home)

    @cached_property
    def blank(self) -> Checkpoint:
        """The figure with its backdrop. It is first asked for before anything else is drawn."""
        return Checkpoint(self.figure)

    def frame(self, draw: Callable) -> Frame:
        self._prepare(draw)
        key = self._fingerprint()
        if key is not None and key in self.kept:
            axes, margins = self.kept.pop(key)
            self._arrange(margins)
            for ax in self.figure.axes:  # Drawing the figure would have done this.
                if ax.get_aspect() != "auto" or ax.get_box_aspect():
                    ax.apply_aspect()
        else:
            margins = self._finish()
            with _hidden(self.marks):
                axes = svg(self.figure, [self.figure], self.dpi)
        if key is not None:
            self.kept[key] = axes, margins
            while sum(len(k) + len(kept) for k, (kept, _) in self.kept.items()) > _KEPT_BYTES:
                del self.kept[next(iter(self.kept))]
        marks = svg(self.figure, self.marks, self.dpi)
        return Frame(axes, marks + b"<!-- %08x -->" % zlib.crc32(axes))

    def pixels(self) -> np.ndarray:
        if not self.finished:
            self._finish()
        return super().pixels()

    def _paint(self, renderer: RendererAgg) -> None:
        with _hidden(self.marks):
            self.figure.draw(renderer)
        for mark in self.marks:
            mark.draw(renderer)

    def _clear(self) -> None:
        self.blank.restore()
        self.finished = False

    def _added_to(self, ax: Any) -> list:
        return [x for x in _contents(ax) if x not in self.blank] if ax in self.blank else [ax]

    def _find_home(self, draw: Callable) -> Home:
        home = super()._find_home(draw)
        self._clear()
        self._arrange(home.margins)
        self.blank = Checkpoint(self.figure)
        return home

    def _finish(self) -> np.ndarray:
        self.finished = True
        return super()._finish()

    def _fingerprint(self) -> bytes | None:
        """All that decides the picture without its marks, or None if they may have a say in it."""
        if self.figure.get_layout_engine() or any(map(_entangled, self.marks)):
            return None
        panels = []
        for ax in self.figure.axes:
            if ax.get_aspect() != "auto" and ax.get_adjustable() == "datalim":
                return None
            handles, labels = ax.get_legend_handles_labels()
            fixed = [x for x in _contents(ax) if x in self.blank]
            looks = [x if x in self.blank else _look(x) for x in handles]
            panels.append((ax.get_xlim(), ax.get_ylim(), fixed, labels, looks))
        return self.blank.fingerprint(panels)


def _contents(ax: Any) -> list:
    """What stands on the axes, in the order in which it was added."""
    legend = ax.get_legend()
    return [*ax._children, *ax.child_axes, *([legend] if legend else [])]


def _entangled(mark: Any) -> bool:
    """Whether a mark moves the axes and their text, or is placed by them."""
    pairs = getattr(mark, "xycoords", None), getattr(mark, "anncoords", None)
    anchors = [x for pair in pairs for x in (pair if isinstance(pair, tuple) else [pair])]
    return isinstance(mark, Axes) or any(isinstance(x, Artist) or callable(x) for x in anchors)


def _look(handle: Any) -> Any:
    """All that a legend could show of a curve, or of a group such as bars."""
    if isinstance(handle, tuple | list):
        return [_look(part) for part in handle]
    if not isinstance(handle, Artist):
        return handle
    marker = handle.get_paths()[:1] if isinstance(handle, PathCollection) else None
    return type(handle), marker, {k: v for k, v in vars(handle).items() if k not in _GEOMETRY}


@contextmanager
def _hidden(marks: list) -> Iterator[None]:
    shown = [mark for mark in marks if mark.get_visible()]
    for mark in shown:
        mark.set_visible(False)
    try:
        yield
    finally:
        for mark in shown:
            mark.set_visible(True)
