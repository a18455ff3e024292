"""What a lesson says of its explorers holds on the site's stops."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell

from epilab import Slider, explore
from epilab.views.controls import control
from tests.support.data_files import require_data
from tests.support.lessons import LESSONS, PRIMERS, before_download, read
from tests.support.shell import new_notebook
from tools.website import stops
from tools.website.experiments import agrees, declared, try_lesson
from tools.website.pages import shows_explorer
from tools.website.running import apart

NOTEBOOKS = pytest.mark.parametrize("path", LESSONS + PRIMERS, ids=lambda path: path.stem)
PRODUCT = """
from epilab import define, explore

define("twelve", 12)
explore(
    lambda a=1, b=2: a * b, a=(0, 500), b=(0, 500), draw=lambda ax, x: ax.plot([0, x]),
    readouts=lambda x: {"product": x},
)
"""


@NOTEBOOKS
def test_every_explorer_has_experiments_that_quote_its_lesson(path):
    cells = read(path).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    for cell in cells:
        assert bool(declared(cell)) == any(map(shows_explorer, cell.get("outputs", [])))
        assert [x.says for x in declared(cell) if x.says not in text] == []


@pytest.mark.slow
@NOTEBOOKS
def test_each_experiment_can_be_reached_and_gives_the_stated_number(path):
    cells = read(path).cells
    if any(declared(cell) and cell not in before_download(cells) for cell in cells):
        require_data()
    faults, frames = apart(try_lesson, cells)
    assert faults == []
    assert 0 < max(frames.values()) <= 1.5 * stops.MOST_FRAMES


def tried(**experiment):
    cell = new_code_cell(PRODUCT, metadata={"experiments": [{"says": "is 12"} | experiment]})
    with new_notebook():
        return try_lesson([new_markdown_cell("Three times four is 12."), cell])[0]


@pytest.mark.parametrize(
    ("experiment", "fault"),
    [
        ({"set": {"a": 3, "b": 4}, "shows": {"product": "12"}}, None),
        ({"set": {"a": [3, 5], "b": 4}, "solves": {"twelve": "a * b"}}, None),
        ({"set": {"a": 3}, "shows": {"product": "12"}}, "'product' is 6, and not 12"),
        ({"set": {"a": [6, 7]}, "shows": {"product": "12"}}, "'product' is 14, and not 12"),
        ({"shows": {"product": "2"}, "says": "Three"}, "do not state 2"),
        ({"shows": {"prodct": [0, 9]}}, "'product'"),
        ({"says": "is 13"}, "does not have these words"),
        ({"set": {"a": [3, 5]}, "solves": {"twelve": "a * b"}}, "No combination"),
    ],
)
def test_a_false_experiment_is_found(experiment, fault):
    assert [fault in line for line in tried(**experiment)] == [True] * bool(fault)


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ({"set": {"a": 501}}, "cannot be set to 501"),
        ({"set": {"a": 2.5}}, "cannot be set to 2.5"),
        ({"set": {"c": 1}}, "control"),
        ({"sets": {}}, "cannot be read"),
    ],
)
def test_an_experiment_that_cannot_be_tried_is_an_error(experiment, message):
    with pytest.raises(ValueError, match=message):
        tried(**experiment)


@pytest.mark.parametrize(
    ("shown", "stated", "same"),
    [
        ("0.2381", "0.24", True),
        ("0.2381", "24%", True),
        ("23.8%", "0.24", True),
        ("0.2349", "0.24", False),
        ("1,234 people", "1,234", True),
        ("−0.05", "-0.05", True),
        ("−0.05", "0.05", False),
        ("93 days", "9", False),
        ("93 days", [4, 6], False),
        ("never", [4, 6], False),
        ("no", "yes", False),
    ],
)
def test_a_read_out_agrees_only_to_the_stated_digits(shown, stated, same):
    assert agrees(shown, stated) is same


@pytest.mark.parametrize(
    ("spec", "default", "texts", "place"),
    [
        ((0, 0.3, 0.1), 0.2, ["0.0", "0.1", "0.2", "0.3"], 2),
        ((1, 10, 4), 5, ["1", "5", "9"], 1),
        ((0, 10, 4), 6, ["0", "2", "4", "6", "8", "10"], 3),
        (Slider(0, 1, 0.5, format=".0%"), 1.0, ["0%", "50%", "100%"], 2),
        (Slider(10, 1000, 0.5, log=True), 100, ["10", "32", "100", "320", "1000"], 2),
        (Slider(1, 1.6, 0.1, log=True, format=".0f"), 1, ["1", "1.26", "1.58"], 0),
        ({"few": 3, "many": 9}, 9, ["few", "many"], 1),
        (False, True, ["no", "yes"], 1),
    ],
)
def test_the_stops_of_each_kind_of_control(spec, default, texts, place):
    found = stops.describe(control("x", spec, default)[0])
    assert (found.texts, found.default, found.values[place]) == (texts, place, default)


def test_a_named_value_between_two_steps_gets_a_stop_and_all_its_digits():
    found = stops.describe(control("x", (0, 0.3, 0.1), 0.1)[0], named=[0.22])
    assert found.texts == ["0", "0.1", "0.2", "0.22", "0.3"]
    found = stops.describe(control("x", (0, 0.3, 0.1), 0.1)[0], named=[0.2 + 1e-15])
    assert len(found.texts) == 4


@pytest.fixture(scope="module")
def explorer():
    return explore(
        lambda a=37, b=0.5, kind="x": a, a=(0, 100), b=(0.0, 1.0, 0.01), kind=["x", "y"],
        draw=lambda ax, a: ax.plot([0, a]),
    )  # fmt: skip


def test_added_stops_are_round_numbers(explorer):
    controls = stops.controls_of(explorer, {}, most=60)
    assert controls["a"].values == [0, 20, 37, 50, 70, 100]
    assert controls["b"].values == [0, 0.2, 0.5, 0.7, 1]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(0, 100), max_size=8), st.integers(1, 1500))
def test_named_values_are_kept_and_every_combination_comes_once(explorer, named, most):
    controls = stops.controls_of(explorer, {"a": named}, most)
    needed = {0, 37, 100, *named}
    assert needed <= set(controls["a"].values)
    assert controls["a"].values[controls["a"].default] == 37
    frames = math.prod(len(x.values) for x in controls.values())
    assert frames <= max(most, len(needed) * 3 * 2)
    strides = stops.strides(listed := list(controls.values()))
    numbers = [sum(map(int.__mul__, setting, strides)) for setting in stops.settings(listed)]
    assert numbers == list(range(frames))
