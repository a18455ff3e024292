"""Decide whether tests that need the data files can run. None of them ever downloads."""

import os

import pytest

from epilab.data.download import data_folder
from epilab.data.sources import every_source


def missing_data(*extras):
    """Say which of the lessons' files, and of these others, are not at hand. None if all are."""
    names = [*(source.name for source in every_source()), *extras]
    absent = [name for name in names if not (data_folder() / name).is_file()]
    if absent:
        return f"{data_folder()} lacks {absent[0]} (see EPILAB_DATA in docs/data.md)"
    return None


def data_is_required():
    return bool(os.environ.get("EPILAB_REQUIRE_DATA"))


def require_data(*extras):
    """Return the files' folder. Without them skip the test, or fail if EPILAB_REQUIRE_DATA is set.

    Call it from a test, a fixture or a `pytest_runtest_setup` hook.
    """
    if reason := missing_data(*extras):
        if data_is_required():
            pytest.fail(f"EPILAB_REQUIRE_DATA allows no skip: {reason}", pytrace=False)
        pytest.skip(reason)
    return data_folder()
