"""Whatever is done to a notebook, its repair is one that nbgrader accepts, with no work lost."""

import json

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbgrader.nbgraderformat import MetadataValidator

from epilab.course.cli import main
from epilab.course.folder import load
from epilab.course.lessons import student_files
from epilab.course.marks.gradebook import open_gradebook
from epilab.course.submissions.master import masters
from epilab.course.submissions.reading import Cell, read_cells
from epilab.course.submissions.repair import Repair, _statements
from tests.support.classroom import SIR, at, role
from tests.support.lessons import LESSONS


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert main(["course", str(folder), "--release"]) == 0
    return folder


@pytest.fixture(scope="module")
def released(course):
    folder = load(course)[0].coursedir
    with open_gradebook(folder) as book:
        return {task.name: masters(folder, task)[0] for task in book.assignments}


@pytest.fixture(scope="module")
def copies():
    return {name: read_cells(text.encode()) for name, text in student_files().items()}


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_blank_of_any_lesson_raises_no_doubt(course, released, copies, path):
    master = released[path.stem]
    release = read_cells(at(course, "release", lesson=path.stem).read_bytes())
    for cells in release, copies[path.name]:
        for blank in cells, [Cell(cell.kind, cell.source) for cell in cells]:
            repair = Repair(blank, master)
            assert (repair.doubts, repair.if_blank, repair.edited) == ([], {}, [])
            labelled = {role(x): x.source for x in repair.notebook.cells if role(x)}
            assert list(labelled) == list(master.index)
            assert all(
                x.source.strip() == labelled[x.label].strip() for x in master.cells if x.label
            )
    assert [name for name, cells in copies.items() if master.resembles(cells)] == [path.name]


EDITS = st.tuples(
    st.sampled_from(["drop", "copy", "move", "forget", "retype", "append", "code", "markdown"]),
    st.integers(0, 999),
    st.integers(0, 999),
)


@settings(max_examples=60)
@given(st.lists(EDITS, max_size=12))
def test_any_edits_leave_each_labelled_cell_once_and_all_the_work(released, edits):
    master = released[SIR]
    cells = list(master.cells)
    for number, (edit, which, where) in enumerate(edits):
        labelled = [k for k, cell in enumerate(cells) if cell.label] or [0]
        k, work = labelled[which % len(labelled)], f"work_{number}_ = 1"
        cell, far = cells[k], where % len(cells)
        if edit in ("drop", "move"):
            del cells[k]
        if edit in ("copy", "move"):
            cells.insert(far, cell)
        elif edit == "forget":
            cells[k] = Cell(cell.kind, cell.source)
        elif edit == "retype":
            cells[k] = cell._replace(kind=["code", "markdown", "raw"][where % 3])
        elif edit == "append":
            cells[k] = cell._replace(source=f"{cell.source}\n{work}")
        elif edit != "drop":
            cells.insert(k + where % 3, Cell(edit, work))
    notebook = Repair(cells, master).notebook
    nbformat.validate(notebook)
    MetadataValidator().validate_nb(notebook)
    assert sorted(filter(None, map(role, notebook.cells))) == sorted(master.index)
    kept = {line for cell in notebook.cells for line in cell.source.splitlines()}
    assert {x for cell in cells for x in cell.source.splitlines() if "work_" in x} <= kept
    for cell in notebook.cells:
        if master.has(role(cell), "locked"):
            assert cell.source == master.cells[master.index[role(cell)]].source


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_is_read(encoding):
    text = '{"cells": [{"cell_type": "code", "source": ["é = 1\\r\\n", "é"], "metadata": null}]}'
    assert read_cells(text.encode(encoding)) == [Cell("code", "é = 1\né")]


JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["source", "outputs", "metadata", "data", "id"]), inner)
    ),
)


@given(st.binary(max_size=20) | JSON.map(lambda x: json.dumps({"cells": [x]}).encode()))
def test_anything_else_is_read_or_refused_with_a_reason(data):
    try:
        assert all(isinstance(cell.source, str) for cell in read_cells(data))
    except ValueError as error:
        assert str(error).startswith("it ")


def test_a_cell_with_a_magic_is_read_as_in_stored_digests():
    assert _statements("%time x = 1") == ["get_ipython().run_line_magic('time', 'x = 1')"]
    assert _statements("  x = 1") == ["x = 1"]
