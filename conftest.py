"""What applies to doctests and notebooks too, which lie outside tests/."""

import gc
import os
import sys
from collections.abc import Generator
from pathlib import Path
from tempfile import TemporaryDirectory

# These must come before the imports. They do not apply to the benchmarks, which have no workers.
if "PYTEST_XDIST_WORKER" in os.environ:
    # The cores are shared out by test. Kernels inherit this.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ["PYTHONSTARTUP"] = str(Path(__file__).with_name("tests") / "kernel_start.py")
    gc.set_threshold(100_000)  # Or collecting garbage takes a quarter of the time.
else:  # The workers share this folder, which goes when this process does. See tests/pictures.py.
    os.environ["EPILAB_TEST_PICTURES"] = (_pictures := TemporaryDirectory()).name

import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests.lessons import LESSONS, require_what_it_needs, sweep_cell

matplotlib.use("agg")
# The lessons' kernels must use Jupyter's own backend.
os.environ.pop("MPLBACKEND", None)
# Tests read the data files that are here, and never download.
os.environ["EPILAB_OFFLINE"] = "1"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: object) -> object:
    from tests.schedule import Schedule

    return Schedule(config, log) if config.getoption("dist") == "loadfile" else None


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers() -> int:
    """One more than the cores, since some tests only wait for a cell to run out of time."""
    return len(os.sched_getaffinity(0)) + 1 if sys.platform == "linux" else os.cpu_count() or 1


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator:
    """Once nbval has run a lesson's last cell, move every control in the same kernel."""
    report = yield
    if collector.path in LESSONS and report.result:
        last = report.result[-1]
        place = {"name": "every control", "cell_num": last.cell_num + 1, "options": last.options}
        report.result.append(type(last).from_parent(collector, cell=sweep_cell(), **place))
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.path.suffix == ".ipynb":
        require_what_it_needs(item.path)


def pytest_runtest_teardown() -> None:
    plt.close("all")
