"""Every lesson's worked solutions earn full marks from `epilab grade`, with no doubt."""

import pytest

from epilab.course.cli import main
from epilab.exercises import by_lesson
from tests.classroom import epilab, hand_in, results, solutions
from tests.lessons import LESSONS, require_what_it_needs


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_solutions_get_full_marks(tmp_path, path):
    require_what_it_needs(path)
    lesson = path.stem
    assert main(["course", str(tmp_path), "--lessons", lesson, "--release"]) == 0
    hand_in(tmp_path, "perfect", solutions(lesson), lesson)
    epilab(tmp_path, "grade", lesson)
    exercises = by_lesson().get(int(lesson[:2]), {}).values()
    status = "marked" if exercises else "needs marking by hand"
    assert results(tmp_path, lesson) == {"perfect": (sum(x.points for x in exercises), status, "")}
