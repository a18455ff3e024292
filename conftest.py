"""What applies to doctests and notebooks too, which lie outside tests/."""

import os

# The cores are shared out by test. This must come before numpy, and kernels inherit it.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests.lessons import require_what_it_needs

matplotlib.use("agg")
# The lessons' kernels must use Jupyter's own backend.
os.environ.pop("MPLBACKEND", None)
# Tests read the data files that are here, and never download.
os.environ["EPILAB_OFFLINE"] = "1"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: object) -> object:
    from tests.schedule import Schedule

    return Schedule(config, log) if config.getoption("dist") == "loadfile" else None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.path.suffix == ".ipynb":
        require_what_it_needs(item.path)


def pytest_runtest_teardown() -> None:
    plt.close("all")
