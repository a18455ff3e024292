"""A frame depends on what `draw` does now, and never on what it did before."""

import base64
import io
import random
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.collections import EllipseCollection
from PIL import Image

from epilab import figure
from epilab.views.cached_canvas import CachedCanvas
from epilab.views.png import bundle
from tests.support.drawing import CALLS, UNITS, backdrop, drawing

SVG = "{http://www.w3.org/2000/svg}"


def check_route(route, panels=1, backdrop=backdrop):
    """Compare each frame with that of a figure on which nothing else was ever drawn."""
    canvas = CachedCanvas(panels, 3, backdrop, False, 1)
    frames = []
    for calls in route:
        frames.append(canvas.frame(drawing(calls)))
        fresh = CachedCanvas(panels, 3, backdrop, False, 1, canvas.home)
        fresh._arrange(canvas.home.margins)
        same = frames[-1] == fresh.frame(drawing(calls))
        assert same, f"{calls} is stale on the route {route}"
    return frames


@pytest.mark.parametrize("name", CALLS | UNITS)
def test_each_call_shows_and_leaves_no_trace(name):
    route = [[(name, 1)], [(name, 2)], [], [(name, 3)], [(name, 2)]]
    frames = check_route(route, 1 + (name == "shared"), None if name in UNITS else backdrop)
    assert frames[0].marks != frames[1].marks == frames[4].marks


@pytest.mark.parametrize("seed", range(12))
def test_any_route_through_any_calls(seed):
    pick = random.Random(seed)
    # matplotlib itself refuses some mixtures, such as twin axes with a fixed aspect.
    refused = {"fewer ticks", "shared"} | ({"twin"} if seed % 2 else {"aspect", "equal", "image"})
    names = pick.sample(sorted(set(CALLS) - refused), 5)
    stops = [[(x, pick.randint(1, 3)) for x in names if pick.random() < 0.5] for _ in range(4)]
    check_route(pick.choices(stops, k=7), panels=pick.randint(1, 2))


def test_categories_follow_those_of_the_backdrop():
    route = [[("categories", k)] for k in (1, 3, 2, 3)]
    check_route(route, backdrop=lambda ax: ax.bar(["z"], [1]))


def test_a_draw_that_fails_leaves_no_trace():
    canvas, draw = CachedCanvas(1, 3, backdrop, True, 1), drawing([("curve", 1)])
    first = canvas.frame(draw)
    with pytest.raises(ZeroDivisionError):
        canvas.frame(lambda ax: (drawing([("twin", 3), ("face", 1)])(ax), 1 / 0))
    canvas.kept.clear()
    assert canvas.frame(draw) == first


@pytest.mark.parametrize("options", [{}, {"loc": "best"}, {"title": "Key"}])
def test_the_axes_are_kept_while_only_curves_move(options):
    def draw(ax, k):
        ax.plot([0, k], "o-", label="curve")
        ax.fill_between([0, 1], k, label="band")
        ax.axvspan(0, k / 9, label="span")
        ax.scatter([k], [1], label="dot")
        ax.bar([1], [k], label="bar")
        ax.text(0, k, k)
        ax.set(title="Title", xlabel="x", xticks=[0, 1], yscale="log", ylim=(0.1, 9), xlim=(0, 9))
        ax.grid(False)
        ax.legend(**options)

    canvas = CachedCanvas(1, 3, backdrop, True, 1)
    first, second = (canvas.frame(lambda ax, k=k: draw(ax, k)) for k in (1, 2))
    assert first.axes is second.axes
    assert first.marks != second.marks


def test_a_legend_takes_its_labels_and_gives_none_to_a_ghost():
    canvas = CachedCanvas(1, 3, None, True, 1)
    for k in (1, 2):
        canvas.frame(lambda ax, k=k: (ax.plot([0, k]), ax.legend(["x"])))
    legend = canvas.axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["x"]
    assert legend.legend_handles[0].get_alpha() is None
    assert legend.get_window_extent().x1 < canvas.figure.bbox.x1


def test_a_legend_in_the_backdrop_takes_in_the_later_curves():
    canvas = CachedCanvas(1, 3, lambda ax: ax.legend(title="Key"), True, 1)
    canvas.frame(lambda ax: ax.plot([0, 1], label="x"))
    legend = canvas.axes.get_legend()
    assert [text.get_text() for text in (legend.get_title(), *legend.get_texts())] == ["Key", "x"]


def test_limits_widen_for_the_curves_of_a_twin():
    canvas = CachedCanvas(1, 3, None, True, 1)
    for k in (1, 5):
        canvas.frame(lambda ax, k=k: ax.twinx().plot([0, k], [0, 1]))
    assert canvas.axes.get_xlim()[1] >= 5


def test_an_inverted_axis_stays_inverted_as_it_widens():
    canvas = CachedCanvas(1, 3, None, True, 1)
    for k in (1, 5):
        canvas.frame(lambda ax, k=k: (ax.plot([0, k]), ax.invert_yaxis()))
    bottom, top = canvas.axes.get_ylim()
    assert top <= 0 < 5 <= bottom


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("fonts", ["path", "none"])
def test_text_stays_text(fonts):
    words = "--><b>&</b>" + "\x01" * (fonts == "path")
    with matplotlib.rc_context({"svg.fonttype": fonts}):
        frame = CachedCanvas(1, 3, None, True, 1).frame(
            lambda ax: (ax.text(0, 0, words), ax.set_title(words), ax.plot([0, 1], label=words))
        )
    for layer in frame:
        assert not list(ElementTree.fromstring(layer).iter(f"{SVG}b"))


def test_discs_have_their_places_sizes_and_colours():
    def draw(ax):
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
        look = {"facecolors": ["red", "#0000ff80"], "offset_transform": ax.transData}
        centres = [[0.5, 0.25], [0, 1], [np.nan, 0]]
        ax.add_collection(EllipseCollection(0.1, 0.1, 0, units="xy", offsets=centres, **look))
        ax.plot([1], [0], "o", ms=8, mfc="none", mec="lime", alpha=0.2)

    canvas = CachedCanvas(1, 3, None, True, 1)
    discs = list(ElementTree.fromstring(canvas.frame(draw).marks).iter(f"{SVG}circle"))
    left, bottom, side, _ = canvas.axes.bbox.bounds
    wanted = [(0.5, 0.25, side / 20), (0, 1, side / 20), (1, 0, 4)]
    for disc, (x, y, radius) in zip(discs, wanted, strict=True):
        found = [float(disc.get(name)) for name in ("cx", "cy", "r")]
        assert found == pytest.approx([left + x * side, 216 - bottom - y * side, radius], abs=0.01)
    assert [disc.get("fill") for disc in discs] == ["#ff0000ff", "#0000ff80", "#00000000"]
    assert discs[2].get("stroke") == "#00ff0033"


def test_discs_of_one_colour_share_an_element_unless_they_cover_another():
    def draw(ax):
        ax.scatter([*range(30), 1], [0] * 31, c=["red", "blue"] * 15 + ["red"], lw=0)

    root = ElementTree.fromstring(CachedCanvas(1, 3, None, True, 1).frame(draw).marks)
    *paths, last = root.find(f"{SVG}g")
    assert [path.get("d").count("M") for path in paths] == [15, 15]
    assert (last.tag, last.get("fill")) == (f"{SVG}circle", "#ff0000ff")


def test_a_crowd_of_shapes_is_sent_as_pixels():
    points = np.random.default_rng(0).random((2, 20_000))
    marks = CachedCanvas(1, 3, None, True, 2).frame(lambda ax: ax.scatter(*points)).marks
    assert marks.count(b"<image") == 1
    assert marks.count(b"<") < 30


def opened(data):
    return Image.open(io.BytesIO(base64.b64decode(data["image/png"])))


def test_a_saved_figure_has_two_pixels_for_each_of_the_page(monkeypatch):
    shown = []
    monkeypatch.setattr("epilab.views.style.display", lambda *x, **k: shown.append((*x, k)))
    fig, ax = figure("A line")
    ax.plot([0, 1])
    assert DisplayFormatter().format(fig) == ({}, {})
    ((data, options),) = shown
    about = options["metadata"]["image/png"]
    assert data["text/plain"] == "<Figure: A line>"
    assert about == {"alt": "A line", "width": round(opened(data).width / 2)}
    assert 790 < about["width"] < 820
    assert opened(data).mode == "P"
    assert fig.dpi == 100


def test_a_figure_with_no_window_is_drawn_only_when_it_is_asked_for():
    fig, _ = figure("Empty axes")
    drawn = []
    fig.canvas.mpl_connect("draw_event", drawn.append)
    fig.canvas.draw_idle()  # As pyplot does after each cell.
    assert not drawn
    fig.canvas.draw()
    assert drawn


@pytest.mark.parametrize("colours", [200, 600, 10_000, 90_000])
def test_a_palette_is_used_only_where_it_does_not_show(colours):
    shades = np.random.default_rng(0).integers(0, 256, (colours, 3), dtype=np.uint8)
    pixels = np.resize(shades, (300, 300, 3))
    saved = opened(bundle(Image.fromarray(pixels), "Noise")[0])
    assert (saved.mode == "P") == (colours < 256)
    assert np.array_equal(saved.convert("RGB"), pixels)
