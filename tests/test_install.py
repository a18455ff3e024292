"""The installer's line of progress."""

import subprocess
import sys

import pytest

from tests.lessons import ROOT
from tools.install import stage

GETTING = "Collecting scipy>=1.13 (from epilab)\n  Downloading x\nCollecting charset-normalizer\n"


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ("Obtaining file:///epilab\n", "starting"),
        (GETTING, "getting charset-normalizer, package 2"),
        (GETTING + "Installing collected packages: a, b, c\n", "unpacking 3 packages"),
    ],
)
def test_the_stage(log, said):
    assert stage(log) == said


def test_a_failure_is_shown_in_pips_own_words(tmp_path):
    command = [sys.executable, ROOT / "tools" / "install.py", "--no-index", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "not installable" in done.stderr
