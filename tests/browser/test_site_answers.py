"""The site's boxes for numbers give the verdicts that `check` gives."""

import numpy as np
import pytest

from epilab.course.cells import answer_cell
from epilab.course.lessons import solutions_file
from epilab.exercises import compare, find
from epilab.exercises.solutions import code_blocks, sections
from tests.browser.lab import chromium
from tests.support.data_files import require_data
from tests.support.lessons import LESSONS, PRIMERS, ROOT, read
from tools.website.answers import question
from tools.website.running import apart, run, run_cells

#: A plan, and any pair of rates that fits well enough. The site checks their explorers' settings.
WITHOUT_A_BOX = {"fewest_lockdown_days", "school_by_eye"}


def verdicts(path):
    """For each exercise with a number: its question, and what `check` says to many answers."""
    cells, worked, found = read(path).cells, sections(solutions_file(path)), {}
    rng = np.random.default_rng(0)
    for index, _, names in run_cells(cells):
        if not (slot := answer_cell(cells[index])) or find(slot.name).kind != "number":
            continue
        code = code_blocks(worked[slot.name])[0]
        found[slot.name] = asked, said = question(slot, code, names), []
        if asked:
            solved = compare.numbers(run(f"{code}\n{slot.answer}", dict(names)), None)
            right, within = map(np.array, asked.right[:2])
            near = right + within * rng.uniform(-2, 2, (12, len(right)))
            far = right * rng.uniform(-1, 3, (6, len(right)))
            for values in [solved.ravel(), *near, *far, *(x.centre for x in asked.slips)]:
                verdict = find(slot.name).verdict(np.reshape(values, solved.shape).tolist())
                said.append(([repr(float(x)) for x in values], verdict.status, verdict.message))
    return found


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.add_script_tag(path=ROOT / "tools" / "website" / "answers.js")
        yield page


@pytest.mark.parametrize("path", LESSONS + PRIMERS, ids=lambda path: path.stem)
def test_a_box_agrees_with_the_judge(page, path):
    require_data()
    for name, (asked, said) in apart(verdicts, path).items():
        assert (asked is None) == (name in WITHOUT_A_BOX), name
        for typed, status, message in said:
            windows = [list(x) for x in (asked.right, *asked.slips)]
            heading, words = page.evaluate("x => judge(...x)", [typed, windows])
            assert heading.lower() == status, (name, typed)
            if words.endswith(("too large.", "too small.")) and words.startswith(typed[0]):
                assert ("too small" if "large" in words else "too large") not in message
            elif words and not words.startswith("Number "):
                assert words == message, (name, typed)


@pytest.mark.parametrize(
    ("typed", "heading"),
    [
        *[(x, "Correct") for x in ["-0.25", "−.25", "-1/4", "-1 / 4", "-2.5e-1", "-25E-2"]],
        *[(x, "Not checked") for x in ["-0,25", "-25%", "1/0", "-1/2/2", "0x10", "<b>", "-"]],
        ("0.25", "Not yet"),
        ("", "Not attempted"),
    ],
)
def test_ways_to_type_a_number(page, typed, heading):
    assert page.evaluate("x => judge([x], [[[-0.25], [0.001], '']])", typed)[0] == heading
