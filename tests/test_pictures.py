"""The tests' own store of pictures must never hand one figure another's."""

import sys

import matplotlib.pyplot as plt
import pytest

from epilab import figure
from tests import pictures

CHANGES = {
    "a point": lambda ax: ax.lines[0].set_ydata([1, 2 + 1e-9]),
    "a colour": lambda ax: ax.lines[0].set_color("red"),
    "a limit": lambda ax: ax.set_xlim(0, 5),
    "a scale": lambda ax: ax.set_yscale("log"),
    "a place": lambda ax: ax.set_position([0.2, 0.2, 0.5, 0.5]),
    "a transform": lambda ax: ax.lines[0].set_transform(ax.transAxes),
    "the alt text": lambda ax: setattr(ax.figure, "alt", "Another"),
}


def line(change=lambda ax: None):
    fig, ax = figure("A line", height=1)
    ax.plot([1, 2])
    change(ax)
    plt.close(fig)
    return fig


def test_only_equal_figures_share_a_fingerprint():
    found = [pictures.fingerprint(line(change)) for change in CHANGES.values()]
    assert len({None, pictures.fingerprint(line()), *found}) == len(CHANGES) + 2
    assert found == [pictures.fingerprint(line(change)) for change in CHANGES.values()]
    assert not pictures.fingerprint(line(lambda ax: ax.xaxis.set_major_formatter(lambda *_: "")))


@pytest.mark.parametrize(("complaint", "times"), [("", 1), ("Bad glyph", 2)])
def test_a_figure_is_drawn_once_unless_it_warns(tmp_path, monkeypatch, capsys, complaint, times):
    real, calls = pictures.draw, []

    def draw(fig):
        calls.append(sys.stderr.write(complaint))
        return real(fig)

    monkeypatch.setenv(pictures.FOLDER, str(tmp_path))
    monkeypatch.setattr(pictures, "draw", draw)
    assert pictures.draw_once(line()) == pictures.draw_once(line()) == real(line())
    assert (len(calls), capsys.readouterr().err) == (times, 2 * complaint)
