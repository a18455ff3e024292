"""The round trip, with nbgrader's own commands."""

import re

import nbformat
import openpyxl
import pytest
from nbformat.v4 import new_code_cell

from epilab.course.cells import answer_cell, is_written
from epilab.course.cli import main
from epilab.exercises import by_lesson
from tests.support.classroom import (
    POINTS,
    SIR,
    add_the_documented_exercise,
    at,
    cut_endless_cells_short,
    hand_in,
    marks,
    memorised_euler,
    nbgrader,
    role,
    solutions,
)
from tests.support.lessons import LESSONS, execute, read, said

pytestmark = pytest.mark.slow

HALF = list(POINTS)[::2]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["course", str(folder)]) == 0
    add_the_documented_exercise(at(folder, "source"))
    nbgrader(folder, "generate_assignment", "*", cold=True)
    return folder


@pytest.fixture(scope="module")
def log(course):
    """Grade a small class, and return what autograde said."""
    right = solutions()
    own = {"herd": "def herd_threshold(r0):\n    return (r0 - 1) / r0", "in_words": "S has fallen."}
    loop = "def euler_step(f, y, h):\n    while True:\n        __import__('time').sleep(1)"
    chatty = (
        "import sys\ndef euler_step(f, y, h):\n    print(h, file=sys.stderr)\n    return y+h*f(y)"
    )
    hand_in(course, "=1+1", right | own)
    blank = hand_in(course, "007", {})
    blank.write_text(blank.read_text(encoding="utf-8"), encoding="utf-8-sig")
    hand_in(course, "corrupt", right).write_text('{"cells": [', encoding="utf-8")
    path = hand_in(course, "half", {name: right[name] for name in HALF} | {"euler_step": chatty})
    half = read(path)  # This student has deleted a test cell, and pasted two answer cells.
    half.cells = [cell for cell in half.cells if role(cell) != f"{HALF[0]}_test"]
    other = read(at(course, "release", lesson="00_start_here"))
    for notebook, name in (half, HALF[-1]), (other, "count_to_share"):
        (cell,) = [cell for cell in notebook.cells if role(cell) == name]
        half.cells.append(new_code_cell(cell.source, metadata=cell.metadata))
    nbformat.write(half, path)
    constant = "def herd_threshold(r0):\n    return 0.5"
    hand_in(course, "hard_coded", right | {"euler_step": memorised_euler(), "herd": constant})
    hand_in(course, "loops", right | {"euler_step": loop})
    hand_in(course, "raises", right | {"euler_step": "1 / 0", "doubling_time": "doubling = ("})
    cut_endless_cells_short(course)
    report = nbgrader(course, "autograde", SIR, "--Execute.timeout=30", status=1, cold=True)
    nbgrader(course, "generate_feedback", SIR, cold=True)
    nbgrader(course, "export")
    return report


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_release_is_the_lesson_and_gives_nothing_away(course, path):
    lesson = read(path).cells
    release = at(course, "release", lesson=path.stem)
    assert list(release.parent.iterdir()) == [release]
    cells = [cell for cell in read(release).cells if role(cell) not in ("herd", "herd_test")]
    # Only lesson 02 has been edited, and so needs the cell that sets up its exercises.
    assert any(cell.id == "epilab-setup" for cell in cells) == (path.stem == SIR)
    cells = [cell for cell in cells if cell.id not in ("epilab-version", "epilab-setup")]
    original = {cell.id: cell for cell in lesson}
    assert len(original.keys() - {cell.id for cell in cells}) <= 1  # The line of links.
    for cell in cells:
        assert not cell.get("outputs")
        if cell.id not in original:
            assert re.fullmatch(r"# Marked out of [^#]*|\*Your instructor marks .*\*", cell.source)
        elif cell.cell_type == "code" or is_written(cell):
            assert (
                cell.source.replace(", edited=True", "").rstrip()
                == original[cell.id].source.rstrip()
            )
        else:
            assert not re.search(r"\]\((?!https?:|#)", cell.source)
    worth = {role(cell): cell.metadata.get("nbgrader", {}).get("points") for cell in cells}
    for name, exercise in by_lesson().get(int(path.name[:2]), {}).items():
        assert worth[f"{name}_test"] == exercise.points
    if any(map(is_written, lesson)):
        assert worth.get("in_words") or worth["rubric"]


def test_a_release_runs_to_its_end(course, tmp_path):
    assert "1 / r0" not in at(course, "release").read_text(encoding="utf-8")
    cells = execute(read(at(course, "release")).cells, tmp_path)
    verdicts = [said(cell).partition(".")[0] for cell in filter(answer_cell, cells)]
    assert verdicts == ["Not attempted"] * len(POINTS)


def test_each_student_earns_their_share(course, log):
    full = sum(POINTS.values())
    rows = [row for row in marks(course) if row["assignment"] == SIR]
    assert {row["student_id"]: (float(row["score"]), row["status"]) for row in rows} == {
        "'=1+1": (full + 2, "needs marking by hand"),
        "007": (0, "marked"),
        "corrupt": (0, "not graded"),
        "half": (sum(POINTS[name] for name in {*HALF, "euler_step"}), "marked"),
        "hard_coded": (full - POINTS["euler_step"], "marked"),
        "loops": (full - POINTS["euler_step"], "check"),
        "raises": (full - POINTS["euler_step"] - POINTS["doubling_time"], "check"),
    }
    assert {float(row["max_score"]) for row in rows} == {full + 2 + 3}
    assert {row["status"] for row in marks(course) if row not in rows} == {"not handed in"}
    assert re.findall(r"error processing .* for student '(.*)'", log) == ["corrupt"]


def test_an_untouched_submission_logs_no_warning(course, log):
    (part,) = [x for x in log.split("Creating/updating student") if x.startswith(" with ID '007'")]
    assert "WARNING" not in part


def test_the_hard_coded_answer_does_pass_the_visible_check(course, log):
    cells = {role(cell): cell for cell in read(at(course, "autograded", "hard_coded")).cells}
    assert said(cells["euler_step"]).startswith("Correct")


@pytest.mark.parametrize("student", ["loops", "raises"])
def test_a_bad_answer_breaks_no_cell_of_the_lesson(course, log, student):
    cells = read(at(course, "autograded", student)).cells
    failed = [c for c in cells if any(x.output_type == "error" for x in c.get("outputs", []))]
    assert failed
    assert all(map(role, failed))


def test_explorers_are_skipped(course, log):
    text = at(course, "autograded", "007").read_text(encoding="utf-8")
    assert "explorer is skipped" in text
    assert "vnd.jupyter.widget" not in text


def test_feedback_has_the_rubric_but_no_solution_or_seed(course, log):
    config = (course / "nbgrader_config.py").read_text(encoding="utf-8")
    (seed,) = re.findall(r'EPILAB_SEED"\] = "(\d+)"', config)
    pages = [path.read_text(encoding="utf-8") for path in course.glob("feedback/*/*/*.html")]
    assert len(pages) == 6
    model_answer = "The virus has not changed"
    assert model_answer in at(course, "source").read_text(encoding="utf-8")
    for page in pages:
        assert "<strong>Rubric</strong>" in page
        assert model_answer not in page
        assert seed not in page


def test_a_workbook_keeps_ids_and_names_as_text(course, log):
    nbgrader(course, "db", "student", "add", "007", '--last-name=Ó "A", B', "--first-name==A1")
    nbgrader(course, "export", "--to", "marks.xlsx", "--assignment", SIR)
    rows = {row[3].value: row for row in openpyxl.load_workbook(course / "marks.xlsx").active}
    assert len(rows) == 8
    assert [cell.value for cell in rows["007"][3:6]] == ["007", 'Ó "A", B', "=A1"]
    assert rows["=1+1"][3].data_type == rows["007"][5].data_type == "s"
    assert rows["=1+1"][9].value == sum(POINTS.values()) + 2
