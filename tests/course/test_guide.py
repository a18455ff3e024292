"""Follow the pages on handing out and marking from top to bottom, with their own commands."""

import re

import pytest

from epilab.exercises.solutions import sections
from tests.course.test_platforms import WORKSHEET
from tests.support.classroom import (
    FULL,
    SIR,
    add_the_documented_exercise,
    at,
    epilab,
    nbgrader,
    results,
    run,
    zipped,
)
from tests.support.lessons import ROOT
from tests.support.untidy import NAME, Desk

pytestmark = pytest.mark.slow

GUIDE = {
    f"{page}: {title}": text
    for page in ["handing_out", "marking"]
    for title, text in sections(ROOT / "docs" / f"{page}.md").items()
}
# The commands in these sections are run by tests/project/test_handout.py and tools/hub_trial.py.
ELSEWHERE = {"handing_out: The ZIP", "handing_out: A class on JupyterHub"}


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "Downloads").mkdir()
    (tmp_path / "Downloads" / "worksheet.csv").write_text(WORKSHEET, encoding="utf-8")
    return tmp_path


def follow(block, folder):
    """Run each line as a shell would. Our own commands are forked, but the shell reads them."""
    for line in filter(None, block.splitlines()):
        command, _, rest = line.partition(" ")
        if command == "cd":
            folder = run(folder, ["bash", "-ec", f"{line}; pwd"]).strip()
        elif ours := {"epilab": epilab, "nbgrader": nbgrader}.get(command):
            ours(folder, *run(folder, ["bash", "-ec", f"printf '%s\\n' {rest}"]).splitlines())
        else:
            run(folder, ["bash", "-ec", line])


def test_the_guide(home):
    course, seen = home / "epidemics", {}
    for title, text in GUIDE.items():
        blocks = [] if title in ELSEWHERE else re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
        for k, block in enumerate(blocks):
            if "submissions.zip" in block:
                work = Desk(course).solve(euler_step="1 / 0")
                archive = zipped({f"Émile Ñ_11_assignsubmission_file/{NAME}": work})
                (home / "Downloads" / "submissions.zip").write_bytes(archive)
            block = re.sub("pip install .*", "", block).replace("STUDENT", "Émile_Ñ")
            follow(block, course if course.exists() else home)
            if (course / "grades.csv").exists():
                seen[title, k] = {who: row[:2] for who, row in results(course).items()}

    assert seen["marking: The steps", 0] == {"Émile_Ñ": (FULL - 1, "check")}
    assert seen["marking: What needs a person", 0] == {"Émile_Ñ": (FULL - 1, "marked")}
    assert (course / "marks.xlsx").is_file()
    assert seen["marking: Rehearse", 0]["perfect"] == (14, "needs marking by hand")
    assert seen["marking: Rehearse", 0]["blank"] == (0, "marked")
    add_the_documented_exercise(at(course, "source"))
    follow(f"epilab release {SIR}\nepilab grade {SIR}", course)
    assert {x: row[:2] for x, row in results(course).items()} == {"Émile_Ñ": (FULL - 1, "check")}
    assert "herd_threshold" in at(course, "release").read_text(encoding="utf-8")
    assert (course / "upload" / SIR / "moodle_feedback.zip").is_file()
