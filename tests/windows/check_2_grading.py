"""A round of release and grading, of a lesson and of a personal paper."""

import nbformat
import pytest

from epilab.papers import my_case
from tests.course.test_personal import roster, script
from tests.support import worked_papers
from tests.support.classroom import FULL, SIR, results, zipped
from tests.support.untidy import Desk


@pytest.fixture(scope="module")
def course(laptop):
    folder = laptop.computer.home / "Cours d'épidémie"
    laptop.run("epilab", "course", folder, "--lessons", "2", "3a", cwd=folder.parent)
    return folder


def test_a_lesson(laptop, course):
    laptop.run("epilab", "release", "2", cwd=course)
    laptop.run("epilab", "release", "3a", cwd=course)
    work = {
        f"Émile Ñ_11_assignsubmission_file/{SIR}.ipynb": Desk(course).solve(),
        "Łucja 李_12_assignsubmission_file/réponses (1).ipynb": Desk(course).solve(euler_step=None),
        f"No Answers_13_assignsubmission_file/{SIR}.ipynb": Desk(course).blank,
    }
    (archive := course.with_name("devoirs reçus.zip")).write_bytes(zipped(work))
    laptop.run("epilab", "grade", "2", "--from", archive, cwd=course)
    scores = {student: row[0] for student, row in results(course).items()}
    assert scores == {"Émile_Ñ": FULL, "Łucja_李": FULL - 1, "No_Answers": 0}
    assert (course / "upload" / SIR / "moodle_feedback.zip").is_file()
    laptop.run("epilab", "report", "2", cwd=course)
    laptop.run("epilab", "report", cwd=course)
    assert (course / "reports" / f"{SIR}.html").is_file()
    assert "Łucja" in (course / "reports" / "term.csv").read_text(encoding="utf-8")


def test_a_personal_paper(laptop, course, monkeypatch):
    roster(course, {"0071": "Honest Ñ"})
    laptop.run("epilab", "personal", "core", "--roster", "class.csv", cwd=course)
    monkeypatch.chdir(course / "release" / "core")
    notebook = script(course, "core", "0071", worked_papers.core(my_case("core", "0071")))
    (folder := course / "submitted" / "0071" / "core").mkdir(parents=True)
    nbformat.write(notebook, folder / "core.ipynb")
    laptop.run("epilab", "grade", "core", cwd=course)
    assert results(course, "core")["0071"][:2] == (20, "marked")
