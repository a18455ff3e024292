"""Run a lesson's cells without a kernel."""

import ast
import faulthandler
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import chdir, redirect_stdout
from io import StringIO
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib


def apart(job: Callable, *arguments: Any) -> Any:
    """Call `job` in a new process and an empty folder, since a lesson may change either."""
    with ProcessPoolExecutor(1, get_context("spawn"), faulthandler.enable) as process:
        return process.submit(_quietly, job, *arguments).result()


def side_by_side(job: Callable, items: Collection) -> dict:
    """Return the result for each item, from up to four jobs at a time. Each should call `apart`."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        return dict(zip(items, pool.map(job, items), strict=True))


def _quietly(job: Callable, *arguments: Any) -> Any:
    matplotlib.use("agg")
    warnings.filterwarnings("ignore", ".*non-interactive")  # from plt.show()
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        return job(*arguments)


def run_cells(cells: list) -> Iterator[tuple[int, Any, dict]]:
    """After each code cell, yield its index, the value that it shows, and the lesson's names."""
    names = {"__name__": "__main__"}
    for index, cell in enumerate(cells):
        if cell.cell_type == "code":
            yield index, run(cell.source, names), names


def run(source: str, names: dict) -> Any:
    """Run a cell, and return the value of its last line as Jupyter would."""
    tree = ast.parse(source)
    match tree.body:
        case [*before, ast.Expr(last)]:
            exec(compile(ast.Module(before, []), "<cell>", "exec"), names)
            return eval(compile(ast.Expression(last), "<cell>", "eval"), names)
    exec(compile(tree, "<cell>", "exec"), names)
    return None
