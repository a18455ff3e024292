"""Each of the student's notebooks must give the outputs that were saved on Linux."""

import re

import nbformat
import pytest

from tests.support.lessons import LESSONS, NOTEBOOKS, PRIMERS, ROOT, at_hand, read, sweep_cell


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook(laptop, path):
    assert laptop.first_start
    copy = laptop.work / path.relative_to(ROOT / "notebooks")
    notebook = read(copy)
    notebook.cells = at_hand(notebook.cells)
    if path in LESSONS + PRIMERS and any("explore(" in cell.source for cell in notebook.cells):
        notebook.cells.append(sweep_cell())
    nbformat.write(notebook, copy := copy.with_stem(f"{copy.stem} à vérifier"))
    said = laptop.run("pytest", "-q", "--nbval", "--nbval-current-env", copy.name, cwd=copy.parent)
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert int(re.search(r"(\d+) passed", said)[1]) == len(code_cells)
