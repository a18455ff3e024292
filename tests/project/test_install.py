"""The installer's line of progress."""

import os
import subprocess
import sys

import pytest

from tests.support.lessons import ROOT
from tools.install import settings_for_uv, stage

GETTING = "Collecting scipy>=1.13 (from epilab)\n  Downloading x\nCollecting charset-normalizer\n"


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ("Obtaining file:///epilab\n", "looking for packages"),
        ("Resolved 115 packages in 2s\n", "getting 115 packages"),
        (GETTING, "getting charset-normalizer, package 2"),
        (GETTING + "Installing collected packages: a, b, c\n", "unpacking 3 packages"),
    ],
)
def test_the_stage(log, said):
    assert stage(log) == said


@pytest.mark.parametrize(
    ("config", "variables"),
    [
        ("", {}),
        ("global.extra-index-url='a'\n:env:.cert='b.pem'", {"SSL_CERT_FILE": "b.pem"}),
        ("global.index-url='https://mirror.example.invalid'", None),
    ],
)
def test_uv_is_not_used_to_get_round_a_mirror(config, variables):
    assert settings_for_uv(config) == variables


def test_a_failure_is_shown_in_pips_own_words(tmp_path):
    command = [sys.executable, ROOT / "tools" / "install.py", "--quick", tmp_path]
    offline = os.environ | {"PIP_NO_INDEX": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=offline)
    assert done.returncode == 1
    assert "not installable" in done.stderr
