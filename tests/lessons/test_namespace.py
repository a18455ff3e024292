"""A student's working beside a lesson's names, in a real IPython shell."""

import json
import re

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from epilab import check, exercises
from epilab.exercises import exercise, script

CELLS = {
    "imports0": "import numpy as np, sympy as sp\nfrom epilab import *\n\nbegin(2)",
    "symbols0": 'beta, gamma = sp.symbols("beta gamma")\nrates = {"beta": 0.7, "days": [1, 2]}\n'
    "y, rng = np.ones(2), np.random.default_rng(0)\n\n\ndef slopes(y):\n"
    '    return -rates["beta"] * y',
    "figure00": "ax = 1\nprint(ax)",
    "answer00": 'def step(f, y, h):\n    return ...\n\n\ncheck("euler_step", step)',
    "later000": "half = 99\nprint(beta / gamma, rates, max(y), round(rng.random(), 3), half)",
    "using000": 'if check("euler_step", step):\n    print(step(slopes, y, 1))',
}
LATER = "beta/gamma {'beta': 0.7, 'days': [1, 2]} 1.0 0.637 99\n"
CHECK = '\ncheck("euler_step", step)'


@pytest.fixture(params=["with ids", "without ids"])
def run(request, tmp_path, monkeypatch):
    """Run a cell, given as its id or its source, and return what it shows. The lesson has begun."""
    cells = [{"cell_type": "code", "id": key, "source": text} for key, text in CELLS.items()]
    cells.append({"cell_type": "code", "id": "0" * 36, "source": "gamma = 5"})  # A saved own cell
    (tmp_path / "02_test.ipynb").write_text(json.dumps({"cells": cells}), encoding="utf-8")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setattr(script, "FOLDER", tmp_path)
    monkeypatch.setattr(exercises, "_guards", [])
    monkeypatch.setattr(exercises, "_latest", {})
    shell = InteractiveShell.instance()

    def run(cell, source=None):
        cell_id = (cell if cell in CELLS else "0" * 36) if request.param == "with ids" else None
        with capture_output() as shown:
            shell.run_cell(source or CELLS.get(cell, cell), cell_id=cell_id).raise_error()
        return re.sub(r"Out\[\d+\]: ", "", shown.stdout) + "".join(
            x.data["text/plain"] for x in shown.outputs
        )

    for cell in "imports0", "symbols0", "figure00":
        run(cell)
    yield run
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.mark.parametrize(
    "working",
    [
        "beta = 1 / 25", "del gamma", "rates['beta'] = 2", "rates['days'].append(3)", "y *= 5",
        "max = print = 3", "rng.random()", "import math as np", "def slopes(y):\n    return 0",
        "for beta in range(3):\n    pass", "from sympy import *\nfrom epilab import check",
    ],
)  # fmt: skip
def test_whatever_an_answer_cell_does_stays_in_it(run, working):
    answer = "\ndef step(f, y, h):\n    return y + h * f(y)"
    assert run("answer00", working + answer + CHECK).startswith("Correct")
    assert run("later000") == LATER
    assert run("using000") == "[0.3 0.3]\n"


def test_an_answer_keeps_the_values_that_it_was_written_with(run):
    run("def twice(x):\n    return x / half")
    said = run(
        "answer00",
        "beta, half = 2, 0.5\ndef slopes(f, y):\n    return f(y) / beta\n"
        "def step(f, y, h, *, unused=1):\n    return y + h * twice(slopes(f, y))" + CHECK,
    )
    assert said.startswith("Correct")
    assert "'beta', 'slopes'" in said
    assert run("later000") == LATER
    assert run("using000") == "[0.3 0.3]\n"


def test_an_answer_cell_that_fails_gives_the_names_back_too(run):
    with pytest.raises(ZeroDivisionError):
        run("answer00", "beta = 0\nstep = 1 / beta" + CHECK)
    assert run("later000") == LATER


@pytest.mark.parametrize(
    ("working", "name"),
    [("gamma = 5", "gamma"), ("rates['beta'] = 2", "rates"), ("y += 1", "y"), ("max = 3", "max"),
     ("del beta", "beta")],
)  # fmt: skip
def test_a_cell_of_their_own_is_reported_at_once_and_mended_in_one_step(run, working, name):
    assert f"changed the lesson's {name!r}" in run(working)
    assert run("mine = 1") == ""
    assert f"has its {name!r} back" in run("restore()")
    assert run("later000") == LATER
    assert "nothing to undo" in run("restore()")


@pytest.mark.parametrize(
    "working",
    ["ax = 2", "import numpy as np", "beta = sp.Symbol('beta')", "x = y + 1", "x = rng.random()"],
)
def test_harmless_working_gets_no_caution(run, working):
    assert run(working) == ""


def test_a_students_own_change_holds_until_they_undo_it(run):
    run("gamma = 5")
    run("def mine():\n    return gamma")
    assert run("answer00", "print(gamma)\nstep = ..." + CHECK).startswith("5")
    run("restore()")
    assert run("print(gamma, mine())") == "gamma 5\n"


def test_restore_says_when_the_lesson_has_run_with_the_change(run):
    run("gamma = 5")
    assert "run those again" not in run("restore()")
    run("gamma = 5")
    assert "restore() undoes that" in run("answer00", "step = 1" + CHECK)
    run("later000")
    run("imports0")  # To begin again must not make it forget.
    assert "run those again" in run("restore()")


def test_an_answer_cell_that_never_reaches_check_gets_the_note_too(run):
    assert "'beta' will be back" in run(
        "answer00", "beta = 2\nif False:" + CHECK.replace("\n", " ")
    )


def test_an_edit_to_the_lessons_own_cell_is_the_lessons(run):
    assert run("symbols0", CELLS["symbols0"].replace("0.7", "0.9")) == ""
    run("answer00", "step = 1" + CHECK)
    run("imports0")
    run("answer00", "rates = None\nstep = ..." + CHECK)
    assert run("later000") == LATER.replace("0.7", "0.9")
    assert run("print(step)") == "Ellipsis\n"


def test_an_endless_answer_is_stopped(monkeypatch):
    def endless(f, y, h):
        while True:
            try:
                f(y)
            except Exception:
                continue

    monkeypatch.setattr(exercise, "SECONDS", 0.2)
    feedback = check("euler_step", endless)
    assert feedback.status == "not yet"
    assert "still running after 0.2 seconds" in feedback.message
