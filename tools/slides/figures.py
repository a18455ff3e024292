"""Redraw a lesson's figure for a slide, with text that the back row can read."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import cloudpickle
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from PIL import Image

from epilab.views.png import with_palette

from .sizes import LINE_WIDTH, PICTURE_HEIGHT, SMALLEST

#: A figure is drawn at half size and then enlarged, so that lines and markers grow with the text.
SCALE = 2
PIXELS_PER_POINT = 2


class Picture(NamedTuple):
    png: bytes
    #: What a reader could not read in it.
    faults: list[str]


def duplicate(figure: Figure) -> Figure:
    """Return a copy that can be changed, and that pyplot does not know."""
    plt.close(figure)
    FigureCanvasAgg(figure)
    # Unlike deepcopy, this copies the functions by which some labels find their places.
    FigureCanvasAgg(twin := cloudpickle.loads(cloudpickle.dumps(figure)))
    return twin


def panels_of(figure: Figure) -> list[list[Axes]]:
    """Return the axes of each panel, with its twin axes and its colour bars."""
    found: dict[Any, list[Axes]] = {}
    for ax in figure.axes:
        owner = ax._colorbar.mappable.axes if hasattr(ax, "_colorbar") else ax
        spec = (owner or ax).get_subplotspec()
        found.setdefault(spec and spec.get_topmost_subplotspec(), []).append(ax)
    return list(found.values())


def keep_panel(figure: Figure, number: int) -> None:
    """Remove every panel but one, counted from 0, and give it the whole figure."""
    panels = panels_of(figure)
    if number not in range(len(panels)):
        raise ValueError(f"There is no panel {number}. Choose from 0 to {len(panels) - 1}.")
    kept, (ax, *_) = panels[number], panels[number]
    for name in "x", "y":  # A shared axis has its label and its numbers on one panel alone.
        axis = getattr(ax, f"{name}axis")
        shared = getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax)
        labels = [getattr(x, f"get_{name}label")() for x in shared if x not in kept]
        axis.set_label_text(axis.get_label_text() or max(labels, default=""))
    ax.tick_params(labelleft=True, labelbottom=True)
    for other in reversed(figure.axes):
        if other not in kept:
            figure.delaxes(other)
    whole = figure.add_gridspec(1, 1)[0]
    for each in kept:
        if not hasattr(each, "_colorbar"):
            each.set_subplotspec(whole)


def render(original: Figure) -> Picture:
    """Draw a figure to fill the picture's place on a slide."""
    figure = duplicate(original)
    if _is_diagram(figure):
        width, height = 72 * figure.get_size_inches()
        scale = min(LINE_WIDTH / width, PICTURE_HEIGHT / height, 2.5)
    else:
        scale = SCALE
        figure.set_size_inches(LINE_WIDTH / 72 / scale, PICTURE_HEIGHT / 72 / scale)
        figure.set_layout_engine("constrained")
    figure.set_dpi(72 * scale * PIXELS_PER_POINT)
    size = SMALLEST / scale
    for ax in figure.axes:
        ax.tick_params(which="both", labelsize=size)
    for text in figure.findobj(Text):
        text.set_size(max(text.get_size(), size) if _is_diagram(figure) else size)
    panels = panels_of(figure)
    columns = len({ax.get_position(original=True).x0.round(2) for ax, *_ in panels})
    for ax in figure.axes:
        _fit_labels(ax, columns, -(-len(panels) // columns), size)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # That is no fault of the figure.
        figure.draw_without_rendering()  # The layout settles on the second drawing.
        figure.savefig(file := io.BytesIO(), format="png", dpi=figure.dpi, facecolor="white")
    faults = [*(str(x.message) for x in caught), *_unreadable(figure)]
    return Picture(_compressed(Image.open(file)), list(dict.fromkeys(faults)))


def _compressed(picture: Image.Image) -> bytes:
    """A PNG with as few colours as show no bands. The site holds each picture twice."""
    for most in 32, 64, 256:
        if (small := with_palette(picture, most)).mode == "P":
            break
    small.save(file := io.BytesIO(), "png", optimize=True)
    return file.getvalue()


def _is_diagram(figure: Figure) -> bool:
    """Whether one bare drawing fills the figure, whose shape must then stay as it is."""
    return [(x.axison, *x.get_position().bounds) for x in figure.axes] == [(False, 0, 0, 1, 1)]


def _fit_labels(ax: Any, columns: int, rows: int, size: float) -> None:
    """Break long labels, and place the legend again if the lesson left its place open."""
    letter = 0.56 * SMALLEST
    across, up = (LINE_WIDTH / columns - 60) / letter, (PICTURE_HEIGHT / rows - 70) / letter
    for text in ax.xaxis.label, ax.title, ax._left_title:
        wrap(text, across)
    wrap(ax.yaxis.label, up)
    legend = ax.get_legend()
    if legend is None or legend is not getattr(ax, "outside", None):
        return
    handles, labels = legend.legend_handles, [x.get_text() for x in legend.get_texts()]
    look = {
        "frameon": False, "borderaxespad": 0, "handlelength": 1.6, "labelspacing": 0.3,
        "columnspacing": 1, "handletextpad": 0.5, "fontsize": size, "title_fontsize": size,
        "title": legend.get_title().get_text() or None, "borderpad": 0.2,
    }  # fmt: skip
    if columns == 1:
        past_twin = 46 * (len(ax.figure.axes) > rows)
        shift = offset_copy(ax.transAxes, ax.figure, x=4 + past_twin, units="points")
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + len(labels) // 13}
    else:
        shift = offset_copy(ax.transAxes, ax.figure, y=-32, units="points")
        count = max(1, int(across) // (max(map(len, labels)) + 5))
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": count}
    legend = Axes.legend(ax, handles, labels, bbox_transform=shift, **look, **place)
    for text in legend.get_texts():
        wrap(text, 20 if columns == 1 else across - 5)


def wrap(text: Text, letters: float) -> None:
    """Break a label into lines of so many letters, but never inside a formula."""
    whole = re.sub(r"\$.*?\$", lambda x: x[0].replace(" ", "\0"), text.get_text())
    lines = (textwrap.fill(x, round(letters), break_long_words=False) for x in whole.split("\n"))
    text.set_text("\n".join(lines).replace("\0", " "))


def _unreadable(figure: Figure) -> Iterator[str]:
    """Yield each label that is cut off, or that lies on another."""
    renderer, drawn = figure.canvas.get_renderer(), []
    draw_text = renderer.draw_text

    def watch(*arguments: Any, **options: Any) -> None:
        drawn.append(options.get("mtext"))
        draw_text(*arguments, **options)

    renderer.draw_text = watch
    figure.draw(renderer)
    # matplotlib does not name a text of several lines. Those are never tick labels.
    drawn += [x for x in figure.findobj(Text) if "\n" in x.get_text() and x.get_visible()]
    boxes = {x: Text.get_window_extent(x, renderer).padded(-3) for x in drawn if x}
    for text, box in boxes.items():
        if not all(figure.bbox.contains(*corner) for corner in box.corners()):
            yield f"The label {text.get_text()!r} is cut off."
    upright = [x for x in boxes if x.get_rotation() % 90 == 0]
    for first, second in combinations(upright, 2):
        if boxes[first].overlaps(boxes[second]):
            yield f"The labels {first.get_text()!r} and {second.get_text()!r} overlap."
