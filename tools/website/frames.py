"""Run a lesson, and record what its explorers show as their controls move.

A *setting* gives the place of each control among its stops, counted from 0. Controls that are
*free* are recorded in every combination. Of the rest, only one at a time leaves its default.
"""

import ast
import base64
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import ipywidgets as widgets
import matplotlib

from epilab.data import DataUnavailable
from epilab.views.explore import Explorer

from .files import pack, save

#: Controls are free to combine as long as that makes no more frames than this.
MOST_FRAMES = 2000
#: Characters of SVG in one file of frames, which a phone must unpack without a stutter.
CHUNK = 400_000


@dataclass
class Control:
    """One control, with the value and the text of each of its stops."""

    kind: str  # "slider", "menu" or "tick"
    label: str
    values: list
    texts: list[str]
    default: int
    play: bool
    free: bool = False


class Frame(NamedTuple):
    """Two layers of SVG, which are empty after an error, and the read-outs in HTML."""

    axes: str
    marks: str
    readout: str


class Recording(NamedTuple):
    """What a page needs of one explorer."""

    alt: str
    size: tuple[int, int]
    controls: list[Control]
    #: The addresses of the layers at the defaults, and the read-outs there.
    layers: list[str]
    readout: str
    #: The settings, as in "3,0,12", that each file of frames holds, by its address.
    chunks: dict[str, list[str]]


def describe(widget: Any, play: bool = False) -> Control:
    """List every value that a reader could give this widget by its handle or the arrow keys."""
    label = widget.description
    if isinstance(widget, widgets.Checkbox):
        return Control("tick", label, [False, True], ["no", "yes"], int(widget.value), play)
    if isinstance(widget, widgets.Dropdown):
        texts, values = map(list, zip(*widget.options, strict=True))
        return Control("menu", label, values, texts, widget.index, play)
    count = math.floor((widget.max - widget.min) / widget.step + 1e-9) + 1
    values = [round(widget.min + k * widget.step, 12) for k in range(count)]
    if isinstance(widget, widgets.FloatLogSlider):
        values = [widget.base**power for power in values]
    default = min(range(count), key=lambda k: abs(values[k] - widget.value))
    values[default] = widget.value
    texts = [format(value, widget.readout_format) for value in values]
    if widget.readout_format.endswith("g"):  # 130 reads better than 1.3e+02.
        texts = [f"{float(text):g}" for text in texts]
    if len(set(texts)) < count:  # The picture must not change while its value seems not to.
        texts = [f"{value:.4g}" for value in values]
    return Control("slider", label, values, texts, default, play)


def settings(controls: Sequence[Control]) -> Iterator[tuple[int, ...]]:
    """Yield each setting once, with those of one sweep of a slider together."""
    home = {k: x.default for k, x in enumerate(controls)}
    free = sorted((k for k in home if controls[k].free), key=lambda k: len(controls[k].values))
    alone = [(k, n) for k, x in enumerate(controls) if not x.free for n in range(len(x.values))]
    moves = [{}, *({k: n} for k, n in alone if n != home[k])]
    for places in product(*(range(len(controls[k].values)) for k in free)):
        for move in moves:
            yield tuple((home | dict(zip(free, places, strict=True)) | move).values())


def set_free(controls: Sequence[Control], most: int = MOST_FRAMES) -> None:
    """Free every control if the frames are few enough, or else all but the sliders, or none."""
    for kinds in {"slider", "menu", "tick"}, {"menu", "tick"}, set():
        for control in controls:
            control.free = control.kind in kinds or len(controls) == 1
        combinations = math.prod(len(x.values) for x in controls if x.free)
        if combinations * (1 + sum(len(x.values) - 1 for x in controls if not x.free)) <= most:
            return


def compact(svg: str) -> str:
    """Drop the XML heading, and cut the points of paths to a seventieth of a pixel."""

    def shorten(path: re.Match) -> str:
        return re.sub(r"\s*([A-Za-z])\s+", r"\1", re.sub(r"(\.\d\d)\d+", r"\1", path[0]))

    return re.sub(r'(?<= d=")[^"]*', shorten, svg[svg.index("<svg") :])


def _frame(explorer: Explorer) -> Frame:
    lines = re.sub(r"^<div[^>]*>|</div>$", "", explorer.readout.value).split("<br>")
    # In a box of its own, a number stays with its name when a line wraps.
    rows = (line.replace(" &emsp;", "</span> <span>") for line in lines)
    readout = "".join(f"<p><span>{row}</span></p>" for row in rows)
    if explorer.image.layout.visibility == "hidden":
        return Frame("", "", readout)
    addresses = (bytes(image.value) for image in explorer.children[1].children)
    axes, marks = (compact(base64.b64decode(x.partition(b",")[2]).decode()) for x in addresses)
    return Frame(axes, marks, readout)


def _batches(explorer: Explorer, controls: list[Control]) -> Iterator[dict[str, Frame]]:
    batch: dict[str, Frame] = {}
    for setting in settings(controls):
        for widget, control, n in zip(explorer.controls.values(), controls, setting, strict=True):
            widget.value = control.values[n]
        batch[",".join(map(str, setting))] = _frame(explorer)
        if sum(map(len, {layer for frame in batch.values() for layer in frame})) > CHUNK:
            yield batch
            batch = {}
    if batch:
        yield batch
    explorer.reset()


def _save_batch(batch: dict[str, Frame], site: Path) -> str:
    axes = {layer: k for k, layer in enumerate(dict.fromkeys(x.axes for x in batch.values()))}
    frames = {key: [axes[x.axes], x.marks, x.readout] for key, x in batch.items()}
    return save(site, pack({"axes": list(axes), "frames": frames}), ".frames.js")


def record(explorer: Explorer, site: Path) -> Recording:
    """Move an explorer's own widgets through their settings, and save each frame in `site`."""
    rows = zip(explorer.controls.values(), explorer.children[0].children, strict=True)
    controls = [describe(widget, play=row is not widget) for widget, row in rows]
    set_free(controls)
    first, box = _frame(explorer), explorer.image.layout
    layers = [save(site, layer.encode(), ".svg") for layer in first[:2] if layer]
    chunks = {_save_batch(x, site): list(x) for x in _batches(explorer, controls)}
    for control in controls:
        control.values = list(range(len(control.values)))  # A menu's own may not be picklable.
    size = int(box.width.removesuffix("px")), int(box.height.removesuffix("px"))
    return Recording(explorer.alt, size, controls, layers, first.readout, chunks)


def record_lesson(sources: dict[int, str], site: Path) -> tuple[dict[int, Recording], str]:
    """Run code cells in a process of their own, and record each explorer that ends a cell.

    Return the recordings by cell. If a data file is missing, stop there and also return why.
    """
    matplotlib.use("agg")
    warnings.filterwarnings("ignore", ".*non-interactive")  # from plt.show()
    made: dict[int, Recording] = {}
    names = {"__name__": "__main__"}
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        for index, source in sources.items():
            try:
                shown = _run(source, names)
            except DataUnavailable as problem:
                return made, str(problem)
            if isinstance(shown, Explorer):
                made[index] = record(shown, site)
    return made, ""


def _run(source: str, names: dict) -> Any:
    """Run a cell, and return the value of its last line as Jupyter would."""
    tree = ast.parse(source)
    match tree.body:
        case [*before, ast.Expr(last)]:
            exec(compile(ast.Module(before, []), "<cell>", "exec"), names)
            return eval(compile(ast.Expression(last), "<cell>", "eval"), names)
    exec(compile(tree, "<cell>", "exec"), names)
    return None
