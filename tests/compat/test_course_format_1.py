"""A course folder of format 1 must always open.

course_format_1.zip was made by that release: lesson 02 with the guide's own exercise added, three
made-up students graded by nbgrader, and two marks by hand. Only the pictures and tracebacks were
taken out. Never make it again with later code.
"""

import csv
from pathlib import Path
from zipfile import ZipFile

import nbformat
import pytest

from tests.support.classroom import (
    SIR,
    epilab,
    gradebook,
    hand_in,
    mark_by_hand,
    marks,
    nbgrader,
    results,
)
from tests.support.untidy import CLASS, Desk, assert_right, hand_in_all

pytestmark = pytest.mark.slow

FULL = 11  # Lesson 02 had six exercises then.
FOR_PLAIN_NBGRADER = [
    "untouched", "copied_with_the_second_copy_blank", "words_in_a_new_cell",
    "blank_with_skipped_tests", "blank_beside_a_finished_copy", "installs_a_package",
]  # fmt: skip


@pytest.fixture
def course(tmp_path):
    with ZipFile(Path(__file__).with_name("course_format_1.zip")) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def test_its_marks_are_exported_as_they_were_and_the_wrong_one_is_doubted(course):
    with (course / "grades.csv").open(encoding="utf-8", newline="") as file:
        before = sorted(csv.DictReader(file), key=lambda row: row["student_id"])
    nbgrader(course, "export")
    after = marks(course)
    assert all("epilab grade" in row.pop("note") for row in after)
    assert after == [before[0] | {"student_id": "below", "status": "check"}, *before[1:]]


def test_grading_again_mends_the_marks_and_keeps_those_given_by_hand(course):
    hand_in(course, "revises", {"in_words": "S has fallen below 1/R0."})
    mark_by_hand(course, "below", "rk4_step_test", 3)  # A marker had seen the answer.
    config = (course / "nbgrader_config.py").read_bytes()
    epilab(course, "grade", SIR)
    assert results(course) == {
        "tidy": (FULL + 2 + 2, "marked", ""),
        "below": (FULL, "marked", ""),
        "revises": (
            0,
            "needs marking by hand",
            "The work for in_words has changed. It had 1 by hand.",
        ),
    }
    with gradebook(course) as book:
        assert book.find_comment("in_words", SIR, SIR, "tidy").comment == "Say where it turns."
    assert (course / "nbgrader_config.py").read_bytes() == config


def test_plain_nbgrader_gets_the_fixes(course):
    hand_in_all(course, [*FOR_PLAIN_NBGRADER, "colab", "zipped_up"])
    log = nbgrader(course, "autograde", SIR)
    assert "checksum" not in log
    assert not (course / "installed").exists()
    nbgrader(course, "export")
    for student in FOR_PLAIN_NBGRADER:
        score, *rest = results(course)[student]
        assert score == min(CLASS[student][1], FULL)
        assert_right((CLASS[student][1], *rest), student)
    # This course has an exercise of its own, which the error may have cost.
    assert results(course)["colab"][:2] == (FULL, "check")
    assert results(course)["zipped_up"] == (0, "not graded", f"Run `epilab grade {SIR}`.")


@pytest.mark.parametrize("release", ["format 1", "current"])
def test_validate_agrees_with_the_table_of_progress(course, tmp_path_factory, release):
    if release == "current":
        course = tmp_path_factory.mktemp("current")
        epilab(course, "course", ".", "--lessons", 2, "--release")
    desks = words, below, spoilt = Desk(course), Desk(course), Desk(course)
    words["in_words"].source = "S has fallen."
    below.solve(in_words="S has fallen.", rk4_step=None)
    below.add(below.answered("rk4_step"))
    spoilt.solve(in_words="S has fallen.")
    spoilt.add("check('r0_from_doubling', 3)")
    home = tmp_path_factory.mktemp("home")  # A student has no nbgrader_config.py.
    for k, desk in enumerate(desks):
        nbformat.write(desk.notebook, home / f"{k}.ipynb")
    command = "validate", "0.ipynb", "1.ipynb", "2.ipynb", "--Execute.timeout=120"
    said = nbgrader(home, *command, cold=release == "current")
    verdicts = [x[:27] for x in said.splitlines() if x.startswith(("VALIDATION", "Success"))]
    assert verdicts == [
        f"VALIDATION FAILED ON {6 if release == 'format 1' else 7} CELL",
        "Success! Your notebook pass",
        "VALIDATION FAILED ON 1 CELL",
    ]
