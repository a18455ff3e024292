"""In a browser, an explorer's two layers look like matplotlib's own drawing of the figure."""

import base64

import numpy as np
import pytest
from matplotlib.collections import EllipseCollection

from epilab.views import svg
from epilab.views.cached_canvas import CachedCanvas
from epilab.views.canvas import Canvas
from tests.browser.lab import chromium
from tests.support.drawing import CALLS, UNITS, backdrop

X, Y, Z = np.random.default_rng(0).random((3, 3000))
# A browser smooths the edge of a circle and of a path differently. So each pixel of the page is
# the mean of four by four that it drew.
PAINT = """async layers => {
    const canvas = new OffscreenCanvas(3200, 1200).getContext('2d');
    for (const layer of layers) {
        const image = new Image();
        image.src = `data:image/svg+xml;base64,${layer}`;
        await image.decode();
        canvas.drawImage(image, 0, 0, 3200, 1200);
    }
    const {data} = canvas.getImageData(0, 0, 3200, 1200), sums = new Uint16Array(800 * 300 * 4);
    for (let y = 0, k = 0; y < 1200; y++)
        for (let x = 0; x < 3200; x++)
            for (let c = 0; c < 4; c++) sums[((y >> 2) * 800 + (x >> 2)) * 4 + c] += data[k++];
    return btoa(Array.from(sums, sum => String.fromCharCode(sum >> 4)).join(''));
}"""
TOLERANCE = 40  # Out of 255.


def gas(ax, k):
    look = {"facecolors": ["red", "#0000ff80"], "offset_transform": ax.transData}
    centres = np.c_[X[:200], Y[:200]]
    ax.add_collection(EllipseCollection(k / 50, k / 50, 0, units="xy", offsets=centres, **look))
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")


# epilab writes discs itself, where matplotlib would write paths.
DISCS = {
    "gas": gas,
    "one size": lambda ax, k: ax.scatter(X[:300], Y[:300], 30 * k, Z[:300], lw=0),
    "many sizes": lambda ax, k: ax.scatter(X[:50], Y[:50], 200 * k * Z[:50], alpha=0.5, ec="k"),
    "hollow": lambda ax, k: ax.plot(X[:30], Y[:30], "o", ms=6 * k, mfc="none", mew=k),
    "clipped": lambda ax, k: (ax.scatter([0, 1], [0, 1], 400 * k), ax.axis([0, 1, 0, 1])),
    "a crowd": lambda ax, k: ax.scatter(X, Y, 4 * k),
    "ghosts": lambda ax, k: (ax.plot([1, k], lw=8), ax.axvline(k / 4, lw=8)),
}
EVERY_CALL = CALLS | UNITS | DISCS


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        yield browser.new_page()


def pixels(page, frame):
    data = page.evaluate(PAINT, [base64.b64encode(layer).decode() for layer in frame])
    return np.frombuffer(base64.b64decode(data), np.uint8).reshape(300, 800, 4).astype(int)


def worst_difference(page, name):
    """Canvas has `Figure.savefig` draw a new figure each time. The third frame repeats the axes."""
    settings = 1 + (name == "shared"), 3, backdrop if name in CALLS else None, True, 1
    ours, theirs = CachedCanvas(*settings), Canvas(*settings)
    call = EVERY_CALL[name]
    ours, theirs = (
        [canvas.frame(lambda ax, k=k: call(np.ravel(ax)[-1], k)) for k in (1, 2, 1)][1:]
        for canvas in (ours, theirs)
    )
    expected = np.array([pixels(page, frame) for frame in theirs])
    assert np.ptp(expected) > 200, "Nothing was drawn."
    return abs(np.array([pixels(page, frame) for frame in ours]) - expected).max()


@pytest.mark.parametrize("name", EVERY_CALL)
def test_no_pixel_differs_by_much(page, name):
    assert worst_difference(page, name) <= TOLERANCE


@pytest.mark.parametrize("error", [[0.5, 0, 0], [0, 0, 0.5]], ids=["place", "radius"])
def test_a_disc_that_is_wrong_by_half_a_point_would_be_noticed(page, monkeypatch, error):
    circles = svg._circles
    monkeypatch.setattr(svg, "_circles", lambda rows, *colours: circles(rows + error, *colours))
    assert worst_difference(page, "one size") > TOLERANCE
