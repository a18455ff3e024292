"""The start file, in Wine's cmd."""

import json
import shutil

from tests.support.classroom import contents
from tests.windows.laptop import START, ask

LONGEST_PATH = 259


def test_inside_the_unopened_zip(laptop):
    (alone := laptop.computer.home / "Temp1_epilab-course.zip").mkdir()
    shutil.copy(laptop.course / START, alone)
    said = laptop.start(1, alone)
    assert "Extract All" in said
    assert "any key" in said


def test_with_only_the_stores_python(laptop):
    hidden = laptop.python.rename(laptop.python.with_name("removed"))
    try:
        said = laptop.start(1)
    finally:
        hidden.rename(laptop.python)
    assert "https://www.python.org/downloads/windows/" in said
    assert "any key" in said


def test_a_first_start_that_gets_no_packages(laptop):
    said = laptop.start(1)
    assert "try another network" in said
    assert "any key" in said


def test_the_first_start_installs_and_opens_lesson_00(laptop):
    before = contents(laptop.course)
    said, page = laptop.first_start
    assert " s: " in said and "other versions" not in said
    assert page.startswith("/lab/tree/00_start_here.ipynb")
    assert contents(laptop.course) == before
    assert contents(laptop.work).items() >= contents(laptop.course / "files/notebooks").items()
    assert max(len(laptop.computer.path(x)) for x in laptop.state.rglob("*")) <= LONGEST_PATH


def test_a_later_start_with_no_index_in_a_moved_folder(laptop):
    assert laptop.first_start
    (lesson := laptop.work / "01_si_logistic.ipynb").write_bytes(lesson.read_bytes() + b"\n")
    before = contents(laptop.work)
    laptop.course = laptop.course.rename(laptop.course.with_name("cours d'été"))
    with laptop.started() as (address, said):
        assert "Installing" not in said
        assert ask(address, f"/api/contents/{lesson.name}").status == 200
        assert json.load(ask(address, "/api/kernels", "POST"))["name"] == "python3"
        again = laptop.start(0)
        assert "already running" in again and f"Browser: {address}" in again
    assert contents(laptop.work) == before
