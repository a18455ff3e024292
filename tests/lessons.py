"""Find the lessons and run them."""

import json
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

from epilab.course.cells import answer_cell
from epilab.course.kernels import CAN_FORK, ForkingManager
from epilab.exercises.solutions import code_blocks, sections
from tests import forks
from tests.data_files import require_data

ROOT = Path(__file__).resolve().parents[1]
LESSONS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PAPERS = sorted((ROOT / "notebooks" / "papers").glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


def downloads(cell):
    loaders = r"\b(north_east_england|india|italy|uk_ages|uk_contacts|measles|haslemere)\("
    return cell.cell_type == "code" and re.search(loaders, cell.source)


def require_what_it_needs(path):
    if path.is_file() and any(map(downloads, read(path).cells)):
        require_data()


def execute(cells, path, cold=False):
    """Run cells in place of the lesson at `path`. An error or a warning fails the test.

    The kernel is forked with the imports done, unless `cold`.
    """
    require_what_it_needs(path)
    notebook = nbformat.v4.new_notebook(cells=cells)
    resources = {"metadata": {"path": path.parent}}
    client = NotebookClient(
        notebook, kernel_name="python3", timeout=600, coalesce_streams=True, resources=resources
    )
    if CAN_FORK and not cold:
        forks.start()
        client.kernel_manager_class = ForkingManager
    client.execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            assert output.get("name") != "stderr", f"{output.text}\nfrom\n{cell.source}"
    return notebook.cells


def sweep_cell():
    """A cell that moves every control, in a namespace of its own so as to disturb no name."""
    sweep = (ROOT / "tests" / "sweep.py").read_text(encoding="utf-8") + "\nsweep()"
    # nbval compares outputs only for a cell that has been run. It must print nothing, nor warn.
    return new_code_cell(f"exec({sweep!r}, {{}})", execution_count=1)


def solved(path, others=None):
    """The lesson's cells with the solutions put in, each after any other answers to try."""
    solutions = sections(path.parent / "solutions" / f"{path.stem}.md")
    for cell in read(path).cells:
        if slot := answer_cell(cell):
            for code in code_blocks((others or {}).get(slot.name, "")):
                yield new_code_cell(slot.with_code(code))
            cell.source = slot.with_code(code_blocks(solutions[slot.name])[0])
        yield cell


def is_elective(path):
    return int(path.name[:2]) > 11


def other_answers(path):
    return sections(ROOT / "tests" / "answers" / f"{path.stem}.md")


def tried(path):
    """The solved lesson's cells, with all its other answers too."""
    others = other_answers(path)
    cells = list(solved(path, others))
    # A cell that puts a model to work must take any model that is called correct.
    for slot in filter(None, map(answer_cell, read(path).cells)):
        users = [x.source for x in cells if x.source.startswith(f'if check("{slot.name}"')]
        for code in code_blocks(others[slot.name]):
            if users and "Model(" in code and not code.startswith("# wrong"):
                cells += map(new_code_cell, [slot.with_code(code), *users])
    return cells


_runs = {}


def solved_run(path, *sources):
    """Run a lesson with its solutions and then these cells, or with none return its last run.

    Each solution is followed by a cell that grades it on other inputs, and may fail. A core
    lesson has its other answers too. An elective must take those in a run without its data.
    """
    if sources or path not in _runs:
        own = {cell.id for cell in read(path).cells}
        cells = [new_code_cell("from epilab.exercises import grade as _grade")]
        for cell in solved(path) if is_elective(path) else tried(path):
            cells.append(cell)
            if cell.id in own and (slot := answer_cell(cell)):
                again = f"for _seed in range(1, 9): _grade({slot.name!r}, {slot.answer}, _seed)"
                mark = {"id": f"{cell.id}-again", "metadata": {"tags": ["raises-exception"]}}
                cells.append(new_code_cell(again, **mark))
        _runs[path] = execute([*cells, *map(new_code_cell, sources)], path)
    return _runs[path]


def probe(path, *sources):
    """Run a lesson with its solutions and then these cells, and read the JSON that ends them."""
    return json.loads(solved_run(path, *sources)[-1].outputs[0].text)


def said(cell):
    """The plain text of what a cell showed last."""
    return cell.outputs[-1]["data"]["text/plain"]
