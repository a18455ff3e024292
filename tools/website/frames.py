"""Record what an explorer shows at every setting of its controls, for a laptop and for a phone."""

import base64
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from epilab.views.canvas import Canvas
from epilab.views.explore import Explorer
from epilab.views.style import DPI

from .files import pack, save
from .narrow import narrow_canvas
from .stops import Control, move, settings, strides

#: Characters of SVG in one file of frames, which a phone must unpack without a stutter.
CHUNK = 400_000


class Film(NamedTuple):
    """The frames of one layout, in the order of `settings`."""

    size: tuple[int, int]
    #: The addresses of the two layers at the defaults.
    layers: list[str]
    #: The number of the first frame in each file, and that file's address.
    chunks: list[tuple[int, str]]


class Recording(NamedTuple):
    """What a page needs of one explorer."""

    alt: str
    controls: dict[str, Control]
    strides: list[int]
    readout: str
    panels: int
    wide: Film
    narrow: Film


def compact(svg: str) -> str:
    """Drop the XML heading, and write paths in fewer characters, to a twentieth of a point."""

    def steps(line: re.Match) -> str:
        points = np.array(re.findall(r"-?[\d.]+", line[0]), dtype=float).reshape(-1, 2)
        # Steps repeat and points do not, so steps pack better. Rounding first prevents a drift.
        tenths = np.diff(np.rint(10 * points), axis=0, prepend=0) / 10 + 0.0
        first, *rest = (f"{x:.9g} {y:.9g}" for x, y in tenths.tolist())
        return f"M{first}l{' '.join(rest)}"

    def shorten(path: re.Match) -> str:
        text = re.sub(r"\s*([A-Za-z])\s+", r"\1", path[0])
        text = re.sub(r"M[-\d. ]+(?:L[-\d. ]+){8,}", steps, text)
        return re.sub(r"(\.\d\d)\d+", r"\1", text)

    return re.sub(r'(?<= d=")[^"]*', shorten, svg[svg.index("<svg") :])


class _Camera:
    """Keeps the frames of one layout, and saves them in files."""

    def __init__(self, site: Path) -> None:
        self.site, self.count, self.size = site, 0, 0
        self.chunks: list[tuple[int, str]] = []
        self.batch: list[list] = []
        self.axes: dict[bytes, int] = {}

    def add(self, axes: bytes, marks: bytes, readout: str) -> None:
        self.size += len(marks) + len(axes) * (axes not in self.axes)
        self.batch.append([self.axes.setdefault(axes, len(self.axes)), _text(marks), readout])
        if self.size > CHUNK:
            self.flush()

    def flush(self) -> None:
        if self.batch:
            data = pack({"axes": list(map(_text, self.axes)), "frames": self.batch})
            self.chunks.append((self.count, save(self.site, data, ".frames.js")))
            self.count, self.size, self.batch, self.axes = self.count + len(self.batch), 0, [], {}

    def film(self, canvas: Canvas, first: tuple[bytes, bytes]) -> Film:
        self.flush()
        width, height = (round(inches * DPI) for inches in canvas.figure.get_size_inches())
        layers = [save(self.site, _text(layer).encode(), ".svg") for layer in first]
        return Film((width, height), layers, self.chunks)


def _text(layer: bytes) -> str:
    return compact(layer.decode()) if layer else ""


def _readout(explorer: Explorer) -> str:
    lines = re.sub(r"^<div[^>]*>|</div>$", "", explorer.readout.value).split("<br>")
    # In a box of its own, a number stays with its name when a line wraps.
    rows = (line.replace(" &emsp;", "</span> <span>") for line in lines)
    return "".join(f"<p><span>{row}</span></p>" for row in rows)


def record(explorer: Explorer, by_name: dict[str, Control], site: Path) -> Recording:
    """Move an explorer's own widgets through their settings, and save each frame in `site`."""
    controls, draw_result, results = list(by_name.values()), explorer._draw, []

    def draw_and_keep(ax: Any, result: Any) -> None:
        results[:] = [result]
        draw_result(ax, result)

    def draw_again(ax: Any) -> None:
        draw_result(ax, results[0])

    def both_layouts() -> list[tuple[bytes, bytes]]:
        if explorer.image.layout.visibility == "hidden":
            return [(b"", b"")] * 2
        addresses = (bytes(image.value) for image in explorer.children[1].children)
        axes, marks = (base64.b64decode(x.partition(b",")[2]) for x in addresses)
        return [(axes, marks), narrow.frame(draw_again)]

    explorer._draw = draw_and_keep
    explorer.reset()
    if explorer.image.layout.visibility == "hidden":
        raise ValueError(f"An explorer fails at its defaults. {explorer.error}")
    narrow = narrow_canvas(explorer._canvas, draw_again)
    firsts, readout, cameras = both_layouts(), _readout(explorer), [_Camera(site), _Camera(site)]
    for setting in settings(controls):
        move(explorer, controls, setting)
        numbers = _readout(explorer)
        for camera, layers in zip(cameras, both_layouts(), strict=True):
            camera.add(*layers, numbers)
    explorer._draw = draw_result
    explorer.reset()
    films = map(_Camera.film, cameras, [explorer._canvas, narrow], firsts)
    # A menu's values may not be picklable.
    plain = {name: replace(control, values=[]) for name, control in by_name.items()}
    return Recording(explorer.alt, plain, strides(controls), readout, narrow.count, *films)
