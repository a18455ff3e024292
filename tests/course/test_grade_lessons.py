"""Every lesson's worked solutions earn full marks from `epilab grade`, with no doubt."""

import pytest

from epilab.course.cli import main
from epilab.exercises import by_lesson
from tests.support.classroom import epilab, hand_in, results, solutions
from tests.support.lessons import LESSONS, at_hand, read

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_solutions_get_full_marks(tmp_path, path):
    cells = read(path).cells
    has_its_data = at_hand(cells) == cells
    lesson = path.stem
    assert main(["course", str(tmp_path), "--lessons", lesson, "--release"]) == 0
    hand_in(tmp_path, "perfect", solutions(lesson), lesson)
    epilab(tmp_path, "grade", lesson)
    exercises = by_lesson().get(int(lesson[:2]), {}).values()
    status = "marked" if exercises else "needs marking by hand"
    ((score, found, note),) = results(tmp_path, lesson).values()
    assert score == sum(x.points for x in exercises)
    if has_its_data:
        assert (found, note) == (status, "")
    else:
        assert (found, note[:22]) == ("check", "A data file is missing")


def test_an_elective_is_marked_without_its_data_and_the_note_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("EPILAB_DATA", str(tmp_path / "empty"))
    lesson = "12_age_and_contacts"
    assert main(["course", str(tmp_path), "--lessons", lesson, "--release"]) == 0
    hand_in(tmp_path, "perfect", solutions(lesson), lesson)
    epilab(tmp_path, "grade", lesson)
    score, status, note = results(tmp_path, lesson)["perfect"]
    assert (score, status) == (sum(x.points for x in by_lesson()[12].values()), "check")
    assert "Run epilab fetch" in note
