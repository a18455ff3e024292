"""Explorers work on a matplotlib that has renamed a private name that epilab uses."""

import re
import subprocess
import sys

import numpy as np
import pytest

from epilab import explore
from epilab.setup_check import check_setup
from epilab.views import cached_canvas, svg
from epilab.views.explore import Explorer
from tests.support.lessons import ROOT

# The name is changed throughout matplotlib's own source, as it is imported.
SCRIPT = """
import re, sys
from importlib.machinery import SourceFileLoader

def get_code(self, module, usual=SourceFileLoader.get_code):
    if module.startswith("matplotlib") and sys.argv[1] in (source := self.get_source(module)):
        return compile(re.sub(rf"\\b{sys.argv[1]}\\b", "_renamed", source), self.path, "exec")
    return usual(self, module)

SourceFileLoader.get_code = get_code
from epilab import explore
from epilab.setup_check import check_setup

def draw(ax, k):
    ax.scatter([0, 1], [1, k])
    ax.twinx().plot([0, k])

explorer = explore(lambda k=1: k, k=(1, 5), draw=draw)
first, pixels = explorer.image.value, explorer._canvas.pixels().copy()
explorer.controls["k"].value = 4
assert explorer.error is None and explorer.image.value != first, explorer.error
explorer.reset()
assert (explorer._canvas.pixels() == pixels).all()
assert "image/png" in explorer._repr_mimebundle_()[0]
check_setup()
"""
SOURCES = [ROOT / "epilab" / "views" / f"{x}.py" for x in ("cached_canvas", "checkpoint", "svg")]
CODE = "".join(path.read_text(encoding="utf-8") for path in SOURCES)
PRIVATE = sorted(
    {*re.findall(r"\b(?:ax|axis|figure)\.(_[a-z]\w+)", CODE), "_get_clip_attrs", "_make_id"}
)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIVATE)
def test_a_renamed_attribute(name):
    done = subprocess.run([sys.executable, "-c", SCRIPT, name], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # epilab only overrides _make_id, so nothing fails without it.
    said = "All is well" if name == "_make_id" else "Explorers work, but they are slow"
    assert done.stdout.startswith(said)


def broken(*_):
    raise AttributeError("'Axes' object has no attribute '_private'")


def test_a_failure_after_the_first_frame_changes_neither_the_limits_nor_the_ghost(monkeypatch):
    def still(explorer):
        explorer.controls["k"].value = 2
        return explorer._canvas.pixels().astype(int)

    def draw(ax, k):
        ax.plot([0, k], label="curve")

    cached, plain = (explore(lambda k=4: k, k=(1, 5), draw=draw) for _ in range(2))
    expected = still(cached)
    monkeypatch.setattr(svg.Sheet, "finalize", broken)
    found = still(plain)
    assert (cached.cached, plain.cached, plain.error) == (True, False, None)
    assert np.array_equal(found, expected)


def test_an_error_in_draw_is_shown_and_keeps_the_cache():
    explorer = explore(lambda k=1: k, k=(0, 5), draw=lambda ax, k: ax.plot([0, 1 / k]))
    explorer.controls["k"].value = 0
    assert explorer.error.startswith("ZeroDivisionError")
    assert explorer.cached


def test_the_set_up_check_tells_of_the_slow_method(monkeypatch, capsys):
    monkeypatch.setattr(cached_canvas, "Checkpoint", broken)
    check_setup()
    said = capsys.readouterr().out
    assert said.startswith("Explorers work, but they are slow with matplotlib")
    assert "requirements.lock" in said


@pytest.mark.parametrize(
    ("frame", "cause"),
    [(broken, "no attribute '_private'"), (lambda *_: (b"same", b"same"), "does not change")],
)
def test_the_set_up_check_fails_when_an_explorer_does(monkeypatch, capsys, frame, cause):
    monkeypatch.setattr(Explorer, "_frame", frame)
    check_setup()
    said = capsys.readouterr().out
    assert "an explorer does not work" in said
    assert cause in said
    assert "All is well" not in said
