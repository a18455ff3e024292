"""The moving of every control, which conftest.py adds to nbval's run of a lesson, can fail."""

import os
import subprocess
import sys

from tests.lessons import LESSONS, ROOT

NOISY_RESET = """
import warnings
from epilab.views.explore import Explorer

def reset(self, quietly=Explorer.reset):
    warnings.warn("overflow")
    quietly(self)

Explorer.reset = reset
"""


def test_a_warning_while_the_controls_move_fails_the_lesson(tmp_path):
    (tmp_path / "start.py").write_text(NOISY_RESET, encoding="utf-8")
    env = {name: value for name, value in os.environ.items() if "XDIST" not in name}
    env["PYTHONSTARTUP"] = str(tmp_path / "start.py")
    options = ["-q", "-p", "no:cacheprovider", "--nbval", "--nbval-current-env"]
    command = [sys.executable, "-m", "pytest", *options, LESSONS[0]]
    said = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True).stdout
    assert "::every control" in said
    assert "stderr" in said
    assert said.splitlines()[-1].startswith("1 failed, ")
