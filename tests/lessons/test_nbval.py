"""What conftest.py adds to nbval's run of a lesson."""

import os
import subprocess
import sys

import pytest

from tests.support.lessons import LESSONS, ROOT, before_download, read

pytestmark = pytest.mark.slow

NOISY_RESET = """
import warnings
from epilab.views.explore import Explorer

def reset(self, quietly=Explorer.reset):
    warnings.warn("overflow")
    quietly(self)

Explorer.reset = reset
"""


def nbval(path, **variables):
    env = {name: value for name, value in os.environ.items() if "XDIST" not in name}
    options = ["-v", "-p", "no:cacheprovider", "--nbval", "--nbval-current-env"]
    command = [sys.executable, "-m", "pytest", *options, path]
    done = subprocess.run(command, cwd=ROOT, env=env | variables, capture_output=True, text=True)
    return done.stdout


def test_a_warning_while_the_controls_move_fails_the_lesson_and_so_do_other_judges(tmp_path):
    start = NOISY_RESET + "import epilab.exercises.judges.lesson13"
    (tmp_path / "start.py").write_text(start, encoding="utf-8")
    said = nbval(LESSONS[0], PYTHONSTARTUP=str(tmp_path / "start.py"))
    assert "::every control FAILED" in said
    assert "stderr" in said
    assert "::what it loads FAILED" in said
    assert " 2 failed, " in said.splitlines()[-1]


def test_without_its_data_an_elective_is_tested_up_to_its_download(tmp_path):
    code = [cell for cell in read(LESSONS[16]).cells if cell.cell_type == "code"]
    offline = len(before_download(code))
    said = nbval(LESSONS[16], EPILAB_DATA=str(tmp_path), EPILAB_REQUIRE_DATA="")
    assert "::every control PASSED" in said
    assert f" {offline + 2} passed, {len(code) - offline} skipped" in said.splitlines()[-1]
