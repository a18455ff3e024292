"""A student's working beside a lesson's names, in a real IPython shell."""

import pytest
from nbformat.v4 import new_code_cell

from epilab import check, exercises
from epilab.course.authoring.labels import add_tests
from epilab.course.authoring.setup_cell import outline_of
from epilab.exercises import exercise
from tests.support.shell import shell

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
    """Run a cell, given as its id or its source, and return what it shows. The lesson has begun.

    A cell of the student's has an id of 8 characters, as in VS Code.
    """
    cells = [new_code_cell(text) for text in CELLS.values()]
    outline = outline_of(cells, add_tests(cells, {}))
    monkeypatch.setattr(exercises, "shipped_outline", lambda *_: outline)
    with shell(tmp_path) as run_cell:

        def run(cell, source=None):
            cell_id = (
                (cell if cell in CELLS else "9f3c01ab") if request.param == "with ids" else None
            )
            return run_cell(source or CELLS.get(cell, cell), cell_id)

        run.has_ids = request.param == "with ids"
        for cell in "imports0", "symbols0", "figure00":
            run(cell)
        yield run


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


def test_an_edit_in_an_answer_cell_does_not_reach_what_holds_the_lessons_value(run):
    run("held = [y]")
    run("answer00", "y *= 0\nstep = ..." + CHECK)
    assert run("print(held[0])") == "[1. 1.]\n"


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


@pytest.mark.parametrize(
    ("later", "shared"),
    [("labels = [name for name in 'ab']", []), ("labels = [name for _ in 'ab']", ["name"]),
     ("name += 'c'", ["name"]), ("name = 'c'\nlabel = lambda: name", ["name"])],
)  # fmt: skip
def test_a_name_is_watched_only_if_a_later_cell_reads_the_lessons_value(later, shared):
    cells = [new_code_cell("for name in 'ab':\n    pass"), new_code_cell(later)]
    assert outline_of(cells, {}).shared == shared


def test_a_students_own_change_holds_until_they_undo_it(run):
    run("gamma = 5")
    assert run("answer00", "print(gamma)\nstep = ..." + CHECK).startswith("5")
    run("restore()")
    assert run("print(gamma)") == "gamma\n"


def test_restore_says_when_the_lesson_has_run_with_the_change(run):
    run("gamma = 5")
    assert "run those again" not in run("restore()")
    run("gamma = 5")
    assert "with 'gamma = 5'. Use another name there, then run restore()" in run(
        "answer00", "step = 1" + CHECK
    )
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


@pytest.mark.parametrize("cell", ["symbols0", "figure00"])
@pytest.mark.parametrize("again", [False, True])
def test_a_line_added_to_the_lessons_cell_is_named_as_the_cause(run, cell, again):
    for _ in range(1 + again):
        said = run(cell, CELLS[cell] + "\ngamma = 0.1")
    assert again or "changed the lesson's 'gamma'" in said
    verdict = run('check("doubling_time", sp.log(2) / (beta - gamma))')
    assert "with 'gamma = 0.1'. Use another name there, then run restore()" in verdict
    assert "has its 'gamma' back" in run("restore()")
    assert run('check("doubling_time", sp.log(2) / (beta - gamma))').startswith("Correct")


def test_running_the_lessons_cell_again_also_undoes_a_change(run):
    run("gamma = 5")
    assert run("symbols0") == ""
    assert "nothing to undo" in run("restore()")


def test_a_cell_that_sets_the_same_names_as_the_lessons_is_still_the_students(run):
    assert "'beta', 'gamma'" in run("beta, gamma, rates, y, rng, slopes = range(6)")


def test_a_changed_copy_of_a_cell_is_the_students_if_the_editor_sends_ids(run):
    said = run(CELLS["symbols0"].replace("0.7", "0.9"))
    assert ("changed the lesson's 'rates'" in said) == run.has_ids


@pytest.mark.parametrize("below", ["# done", "print('next')", "hint('euler_step')", "x = 1", "1"])
def test_whatever_is_under_check_the_verdict_shows_once_and_the_cell_is_an_answer(run, below):
    answer = "gamma = 1 / 4\ndef step(f, y, h):\n    return y + h * f(y)"
    assert run("answer00", f"{answer}{CHECK}\n{below}").count("Correct.") == 1
    assert run("later000") == LATER


@pytest.mark.parametrize(
    ("code", "times"),
    [("if True:\n    CHECK", 1), ("for k in 1, 2:\n    CHECK", 2), ("print(CHECK)\n1", 1),
     ("x = CHECK", 0), ("if CHECK:\n    pass", 0), ("CHECK\nCHECK", 2), ("assert CHECK", 0)],
)  # fmt: skip
def test_a_verdict_is_shown_unless_the_code_uses_it(run, code, times):
    assert run(code.replace("CHECK", "check('r0_from_doubling', 1.924)")).count("Correct.") == times


def test_a_corrected_helper_is_used(run):
    run("def change(f, y, h):\n    return 0 * f(y)")
    answer = "beta = 2\ndef step(f, y, h):\n    return y + change(f, y, h)"
    assert run("answer00", answer + CHECK).startswith("Not yet")
    run("def change(f, y, h):\n    return h * f(y) * beta / 2")
    assert run("using000") == "[0.3 0.3]\n"
    assert run("later000") == LATER


def test_global_works_in_an_answers_function(run):
    body = "    global calls, beta\n    calls, beta = calls + 1, beta + 1\n    return beta"
    run("answer00", f"calls = beta = 0\ndef count():\n{body}\nstep = ..." + CHECK)
    assert run("print(count(), count(), calls, beta)") == "1 2 2 beta\n"


def test_a_function_is_left_as_it_is_when_its_cell_takes_nothing(run):
    run("answer00", "def step(f, y, h):\n    return y + h * f(y)" + CHECK)
    assert run("print(hasattr(step, '__wrapped__'))") == "False\n"


def test_a_notebook_of_ones_own_keeps_its_symbols_and_nothing_else(tmp_path):
    with shell(tmp_path) as run:
        run("import sympy as sp\nfrom epilab import begin, check\nbegin()")
        run("beta, x = sp.Symbol('beta'), 1")
        assert run("x = 2") == ""
        run("beta, x = 3, 3\ncheck('r0_from_doubling', 1)")
        assert run("print(beta, x)") == "beta 3\n"
        assert "changed the lesson's 'beta'" in run("beta = 4")
        assert run("restore()\nprint(beta)").endswith("back.\nbeta\n")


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
