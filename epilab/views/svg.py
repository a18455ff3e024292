"""Draw artists as SVG, which a browser shows sharply at any density."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.lines import Line2D
from matplotlib.path import Path
from scipy.spatial import KDTree

#: The dots per inch that matplotlib's SVG renderer expects of a figure.
POINTS = 72
#: Beyond this many shapes in one artist, pixels are quicker for both the kernel and the browser.
_MANY = 2000
_CIRCLE = np.asarray(Path.unit_circle().vertices)
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])
# Drawing any artist as shapes writes out the pixels of those before it.
_LAST = Line2D([], [], visible=False)


def whole_svg(figure: Any, dpi: float) -> bytes:
    """Have matplotlib draw a figure in its own way, with any pixels at `dpi`."""
    _rasterize_crowds(figure)
    # With a fixed salt, the same picture gives the same file.
    with matplotlib.rc_context({"svg.hashsalt": "epilab", "savefig.bbox": None}):
        options = {"facecolor": "auto", "transparent": False, "metadata": _NO_METADATA}
        figure.savefig(text := io.StringIO(), format="svg", dpi=dpi, **options)
    return _without_comments(text)


def svg(figure: Any, artists: Iterable[Any], dpi: float) -> bytes:
    """Draw artists in order on a clear sheet of the figure's size, with any pixels at `dpi`."""
    _rasterize_crowds(figure)
    sheet = Sheet(figure, dpi)
    width, height = figure.get_size_inches()
    renderer: Any = MixedModeRenderer(figure, width, height, dpi, sheet)
    for artist in (*artists, _LAST):
        artist.draw(renderer)
    sheet.finalize()
    return _without_comments(sheet.text)


def text_measurer() -> RendererSVG:
    """Return a renderer that gives text the size that it has in SVG."""
    return RendererSVG(1, 1, io.StringIO(), metadata=_NO_METADATA)


def _without_comments(text: io.StringIO) -> bytes:
    """Text is drawn as outlines, and repeated in comments, where a control character is bad XML."""
    return re.sub(r"<!--.*?-->", "", text.getvalue(), flags=re.DOTALL).encode()


def _rasterize_crowds(figure: Any) -> None:
    for ax in figure.axes:
        for artist in ax.get_children():
            if _shapes(artist) > _MANY:
                artist.set_rasterized(True)


def _shapes(artist: Any) -> int:
    if isinstance(artist, Line2D):
        return 0 if artist.get_marker() in ("None", "") else np.size(artist.get_xdata())
    if hasattr(artist, "get_coordinates"):  # A mesh's cells would show seams between them.
        return _MANY + 1
    if hasattr(artist, "get_offsets"):
        return max(len(artist.get_offsets()), len(artist.get_paths()))
    return 0


class Sheet(RendererSVG):
    """matplotlib's renderer, with the same output for the same picture, and quick at discs."""

    def __init__(self, figure: Any, dpi: float) -> None:
        self.text, self.ids = io.StringIO(), 0
        width, height = figure.get_size_inches() * POINTS
        super().__init__(width, height, self.text, image_dpi=dpi, metadata=_NO_METADATA)

    def _make_id(self, type: str, content: Any) -> str:
        self.ids += 1
        return f"{type}{self.ids}"

    def open_group(self, s: str, gid: Any = None) -> None:
        """Groups only give the browser more to read."""

    def close_group(self, s: str) -> None:
        pass

    def draw_markers(
        self, gc: Any, marker_path: Any, marker_trans: Any, path: Any, trans: Any,
        rgbFace: Any = None,
    ) -> None:  # fmt: skip
        face = np.zeros(4) if rgbFace is None else np.array([*rgbFace, 1][:4])
        if rgbFace is not None and gc.get_forced_alpha():
            face[3] = gc.get_alpha()
        shape = marker_path, marker_trans.get_matrix()[None]
        look = [face], [gc.get_rgb()], [gc.get_linewidth()]
        if not self._discs(gc, *shape, trans.transform(path.vertices), *look):
            super().draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)

    def draw_path_collection(self, gc: Any, *args: Any, **kwargs: Any) -> None:
        master, paths, matrices, offsets, trans, faces, edges, widths, dashes = args[:9]
        plain = len(paths) == 1 and len(matrices) and all(dash is None for _, dash in dashes)
        if not plain or not self._discs(
            gc, paths[0], master.get_matrix() @ matrices, trans.transform(offsets), faces, edges,
            widths,
        ):  # fmt: skip
            super().draw_path_collection(gc, *args, **kwargs)

    def _discs(
        self, gc: Any, path: Any, matrices: np.ndarray, centres: np.ndarray, faces: Any, edges: Any,
        widths: Any,
    ) -> bool:  # fmt: skip
        """Draw the shapes, if they are plain discs, and say whether they were."""
        if path.vertices.shape != _CIRCLE.shape or gc.get_hatch() or len(widths) != 1:
            return False
        size = path.vertices[:, 0].max()
        radii = matrices[:, 0, 0]
        uneven = matrices[:, :2] - radii[:, None, None] * np.eye(2, 3)
        if not max(abs(path.vertices - size * _CIRCLE).max(), abs(uneven).max()) < 1e-6:
            return False
        x, y = np.ma.filled(centres, np.nan).T
        rows = np.c_[x, self.height - y, size * np.resize(radii, len(x))]
        finite = np.isfinite(rows).all(axis=1)
        fills, strokes = (_codes(colours, len(x))[finite] for colours in (faces, edges))
        shapes = _circles(rows[finite], fills, strokes * (widths[0] > 0))
        clip = self._get_clip_attrs(gc)  # type: ignore[attr-defined]
        self.writer.start("g", attrib={"stroke-width": f"{widths[0]:g}", **clip})
        self.writer.comment("")  # This closes the opening tag.
        self.text.write("".join(shapes))
        self.writer.end("g")
        return True


def _codes(colours: Any, count: int) -> np.ndarray:
    """0xRRGGBBAA for each of `count` shapes, which take the colours in turn, or 0 for none."""
    channels = np.rint(255 * np.reshape(colours, (-1, 4))).astype(np.int64)
    return np.resize(channels @ [1 << 24, 1 << 16, 1 << 8, 1], count)


def _circles(rows: np.ndarray, fills: np.ndarray, strokes: np.ndarray) -> Iterator[str]:
    """Yield the elements for discs, each given as a row of x, y and radius."""
    alone = np.ones(len(rows), dtype=bool)
    if len(rows) > 20 and not strokes.any() and not np.ptp(rows[:, 2]):
        # A browser is slow over each element, so discs of one colour become the round dots of
        # one path. Those that cover an earlier disc must keep their order.
        width = 2 * rows[0, 2]
        alone[:] = False
        alone[KDTree(rows[:, :2]).query_pairs(width, output_type="ndarray")[:, 1]] = True
        for code in np.unique(fills[~alone]):
            places = rows[~alone & (fills == code), :2]
            dots = ("M{:.2f} {:.2f}h0" * len(places)).format(*places.ravel().tolist())
            look = f"stroke: #{code:08x}; stroke-width: {width:.2f}; stroke-linecap: round"
            yield f'<path d="{dots}" style="{look}"/>'
    for (x, y, radius), fill, stroke in zip(
        rows[alone].tolist(), fills[alone].tolist(), strokes[alone].tolist(), strict=True
    ):
        look = f'fill="#{fill:08x}" stroke="#{stroke:08x}"'
        yield f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius:.2f}" {look}/>'
