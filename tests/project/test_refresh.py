import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tests.support.lessons import ROOT, execute, read, sweep_cell

pytestmark = pytest.mark.slow


def refresh(path):
    command = [sys.executable, ROOT / "tools" / "refresh.py", path]
    return subprocess.run(command, capture_output=True, check=False).returncode


def test_a_second_refresh_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    original = ROOT / "notebooks" / "02_sir_model.ipynb"
    path = tmp_path / original.name
    shutil.copy(original, path)
    assert refresh(path) == 0
    once = path.read_bytes()
    assert refresh(path) == 0
    assert path.read_bytes() == once
    assert once.count(b"image/png") == original.read_bytes().count(b"image/png")
    assert [cell.id for cell in read(path).cells] == [cell.id for cell in read(original).cells]


def test_a_lesson_that_fails_is_left_alone(tmp_path):
    path = tmp_path / "broken.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell("1 / 0")]), path)
    before = path.read_bytes()
    assert refresh(path) == 1
    assert path.read_bytes() == before


def test_the_sweep_notices_a_name_that_a_later_cell_overwrote(tmp_path):
    code = """
from epilab import explore
height = 1
shown = explore(lambda k=1: k * height, k=(0, 5), draw=lambda ax, y: ax.plot([0, y]))
height = 2
"""
    with pytest.raises(Exception, match="AssertionError.*overwrite a name"):
        execute([new_code_cell(code), sweep_cell()], tmp_path / "lesson.ipynb")
