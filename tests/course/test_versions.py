"""A course folder and its notebooks name their epilab, and an older one notices."""

import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import epilab
from epilab.course.cli import main
from epilab.course.lessons import student_files
from epilab.course.submissions.reading import read_cells
from epilab.course.versions import add_version_check
from tests.support.classroom import SIR, at, contents
from tests.support.lessons import read

NOW = epilab.__version__


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["course", str(folder), "--lessons", "2", "--release"]) == 0
    return folder


@pytest.fixture
def course(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path, dirs_exist_ok=True))
    return tmp_path


def checks(notebook):
    return [cell for cell in notebook.cells if "This notebook needs epilab" in cell.source]


def test_the_command_gives_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"epilab {NOW}\n"


def test_a_course_folder_and_its_notebooks_record_it(course):
    assert f'epilab_version = "{NOW}"' in (course / "nbgrader_config.py").read_text("utf-8")
    for step in "source", "release":
        assert read(at(course, step)).metadata.epilab_version == NOW


@pytest.mark.parametrize(
    ("installed", "warns"),
    [("0.10.0", False), ("0.10.1", False), ("1.0", False), ("0.9.0", True), (None, True)],
)
def test_a_notebook_says_when_it_needs_a_newer_epilab(
    course, monkeypatch, capsys, installed, warns
):
    monkeypatch.setattr(epilab, "__version__", "0.10.0")
    assert main(["release", "2"]) == 0
    notebooks = read(at(course, "release")), nbformat.reads(student_files()[f"{SIR}.ipynb"], 4)
    monkeypatch.setattr(epilab, "__version__", installed)
    if not installed:  # As in the first two releases.
        monkeypatch.delattr(epilab, "__version__")
    for notebook in notebooks:
        capsys.readouterr()
        exec(notebook.cells[0].source, names := {})
        said = f"This notebook needs epilab 0.10.0 or later, and you have {installed or '0.1.0'}."
        assert capsys.readouterr().out.splitlines()[:1] == [said] * warns
        assert all(name.startswith("_") for name in names)


@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("nbgrader_config.py", "release"),
        ("nbgrader_config.py", "grade"),
        (f"source/{SIR}/{SIR}.ipynb", "release"),
        (f"release/{SIR}/{SIR}.ipynb", "grade"),
    ],
)
def test_files_from_a_newer_epilab_are_refused_and_left_alone(course, capsys, file, command):
    path = course / file
    path.write_bytes(path.read_bytes().replace(f'"{NOW}"'.encode(), b'"99.1.0"'))
    before = contents(course)
    assert main([command, "2"]) == 1
    said = capsys.readouterr().err
    assert f"{path.name} was made with epilab 99.1.0, and this is {NOW}" in said
    assert contents(course) == before


def test_grading_leaves_out_the_check_of_any_version_unless_it_holds_work(course, monkeypatch):
    monkeypatch.setattr(epilab, "__version__", "99.1.0")
    assert main(["release", "2"]) == 0
    notebook = read(at(course, "release"))
    monkeypatch.setattr(epilab, "__version__", NOW)
    (check,) = checks(notebook)
    cells = read_cells(nbformat.writes(notebook).encode())
    assert [cell.id for cell in cells] == [x.id for x in notebook.cells if x is not check]
    check.source += "\nmine = 1"
    assert check.source in [cell.source for cell in read_cells(nbformat.writes(notebook).encode())]


def test_a_source_that_was_copied_from_a_release_gets_one_check(course):
    source = read(at(course, "source"))
    source.cells[1:1] = checks(read(at(course, "release")))
    nbformat.write(source, at(course, "source"))
    assert main(["release", "2"]) == 0
    assert len(checks(read(at(course, "release")))) == 1


def test_a_notebook_that_does_not_use_epilab_gets_none():
    notebook = new_notebook(cells=[new_markdown_cell("import epilab"), new_code_cell("import os")])
    add_version_check(notebook)
    assert checks(notebook) == []


def test_a_notebook_in_a_format_without_ids_stays_valid():
    notebook = new_notebook(cells=[new_code_cell("from epilab import check")])
    notebook.nbformat_minor = 4
    del notebook.cells[0]["id"]
    add_version_check(notebook)
    nbformat.validate(notebook)
    assert checks(notebook) == notebook.cells[:1]
