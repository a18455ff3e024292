"""How long each lesson takes to run, and how much its kernel grows in a thousand slider moves."""

from datetime import datetime

import pytest
from nbformat.v4 import new_code_cell

from tests.support.lessons import LESSONS, execute, read, said

MOVES = """
import gc, random, psutil
from epilab.views.explore import Explorer

def growth():
    explorers = [x for x in gc.get_objects() if type(x) is Explorer]
    sliders = [w for x in explorers for w in x.controls.values() if hasattr(w, "min")]
    pick = random.Random(0)
    before = psutil.Process().memory_info().rss
    for _ in range(1000):
        w = pick.choice(sliders)
        value = w.min + w.step * pick.randint(0, int((w.max - w.min) / w.step))
        w.value = w.base**value if hasattr(w, "base") else value
        assert not any(x.error for x in explorers), [(x.error, x._caption()) for x in explorers]
    return (psutil.Process().memory_info().rss - before) / 1e6

growth()
"""


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_lesson(path):
    *cells, moves = execute([*read(path).cells, new_code_cell(MOVES)], path, cold=True)
    stamps = [cell.metadata.execution for cell in cells if cell.cell_type == "code"]
    start, end = stamps[0]["iopub.status.busy"], stamps[-1]["iopub.status.idle"]
    seconds = (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds()
    megabytes = float(said(moves))
    print(f"\n{path.stem}: Run All {seconds:.1f} s; 1,000 moves add {megabytes:.1f} MB")
    assert seconds < 15
    assert megabytes <= 20
