"""Exercises that an instructor defines, before and after they are folded for students."""

import json
import math
import pkgutil
import runpy

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from epilab import Flow, Model, begin, check, define, exercises, progress
from epilab.exercises import definition, find, judges
from epilab.exercises.folding import fold, from_json, to_json, unfolded
from tests.support.shell import new_notebook, shell

S, I, R, M, V, N, beta, gamma, R0 = sp.symbols("S I R M V N beta gamma R0", positive=True)
SIR = Model([Flow(S, I, beta * S * I / N), Flow(I, R, gamma * I)])
SIS = Model([Flow(S, I, beta * S * I / N), Flow(I, S, gamma * I)])
TWO = Model([Flow(S, I, beta * S * V / N), Flow(M, V, beta * M * I / N)])


@pytest.fixture(params=["as written", "as released"])
def made(request, monkeypatch):
    """Define the exercise "x", and return a function that gives the verdict on an answer."""
    seen = []
    monkeypatch.setattr(definition, "observers", [seen.append])

    def made(*arguments, **options):
        define("x", *arguments, **options)
        if request.param == "as released":
            exercises.REGISTRY[""]["x"] = from_json(unfolded(fold(to_json(seen[-1], 0)))).exercise()
        return lambda answer: repr(check("x", answer))

    with new_notebook():
        yield made


@pytest.mark.parametrize(
    ("answer", "options", "right", "wrong"),
    [
        (2.5, {"within": 0.01}, [2.5, 2.509, sp.Rational(5, 2), np.float32(2.5)], [2.52, "2.5"]),
        (1e-9, {}, [1.004e-9], [0, 1.01e-9]),
        (0.0, {}, [0, 0.1 + 0.2 - 0.3], [1e-6]),
        (763, {}, [763, 763.0, 7.63 * 100], [762, 763.4]),
        (np.ceil(600.6), {}, [601], [600, 600.6, 604]),
        (3.0, {}, [2.999], [3.02]),
        ((1 - 1 / R0) / V, {}, [abs(1 - 1 / R0) / V, sp.Max(0, R0 - 1) / (R0 * V)],
         [-abs(1 - 1 / R0) / V, sp.Min(0, 1 - 1 / R0) / V]),
        (sp.log(10) / (beta - gamma), {}, [sp.log(10) / abs(beta - gamma)], [1 / (beta - gamma)]),
        (-gamma * I, {}, [], [gamma * I]),
        (sp.sqrt(R0 - 1), {}, [sp.sqrt(R0) * sp.sqrt(1 - 1 / R0)], [sp.sqrt(1 - R0)]),
        (True, {}, ["Yes"], ["no"]),
        (0.3, {"within": 0}, [0.1 + 0.2], [0.3001]),
        (sp.log(2) / 3, {}, [0.231, math.log(2) / 3], [0.22]),
        ((1000.5, 0.001), {}, [[1001, 0.001001], np.array([1e3, 1e-3])], [(1000, 0.002), 1000]),
        (pd.Series([1.5, 2.5]), {}, [[1.5, 2.5]], [[2.5, 1.5]]),
        (np.eye(2), {}, [[[1, 0], [0, 1]], sp.eye(2)], [np.ones((2, 2))]),
        (1 - gamma / beta, {}, [(beta - gamma) / beta], [gamma / beta, 0.5, "1 - gamma/beta"]),
        (beta, {}, [sp.Symbol("beta")], [gamma]),
        (sp.cos(sp.pi * beta) + sp.E, {}, [sp.E - sp.cos(sp.pi * (beta + 1))], [sp.sin(beta)]),
        (sp.Symbol("lambda") * sp.Symbol("E") / sp.Symbol(r"\mu_{h}"), {}, [], [sp.E]),
        (sp.log(2) / beta, {}, [0.693 / beta], [0.5 / beta]),
        ([beta, 0], {}, [sp.Matrix([beta, 0])], [[0, beta], beta]),
        (sp.Matrix([[beta, 1], [0, S]]), {}, [[[beta, 1], [0, S]]], [[[beta, 0], [1, S]]]),
        (sp.Max(0, 1 - 1 / R0), {"ranges": {R0: (1, 5)}}, [1 - 1 / R0], [0 * R0]),
        (sp.Piecewise((1, R0 > 1), (R0, True)), {"ranges": {"R0": (0, 2)}}, [], [R0]),
        (I / N, {"given": {N: S + I}}, [I / (S + I), 1 - S / N], [S / N]),
        (SIR, {}, [Model([Flow(I, R, gamma * I), Flow(S, I, beta * S * I / (S + I + R))])], [SIS]),
        (TWO, {}, [], [Model([Flow(S, I, beta * S * V / (S + I + M + V)), TWO.flows[1]])]),
        (lambda r0: 1 - 1 / r0, {"cases": [(1.25,), 4, 1]}, [lambda x: (x - 1) / x], [abs, 0.2]),
        (lambda a, b: a * b, {"cases": [(np.ones(3), 2)], "within": 0.1},
         [lambda a, b: a * b + 0.05], [lambda a, b: b]),
        (lambda p: p["b"], {"cases": [{"b": 2}]}, [lambda p: 2], [lambda p: 3]),
        ("Herd immunity", {}, [" herd  Immunity"], ["herd", 1]),
        (False, {}, [np.False_, "false"], [True, 1]),
    ],
)  # fmt: skip
def test_each_form_of_answer(made, answer, options, right, wrong):
    verdict = made(answer, **options)
    assert [verdict(x) for x in [answer, *right]] == ["Correct. Well done."] * (1 + len(right))
    assert all(verdict(x).startswith("Not yet") for x in wrong), list(map(verdict, wrong))
    assert "could not be checked" not in "".join(map(verdict, wrong))
    assert verdict(...) == "Not attempted. Replace each ... with your answer."


@pytest.mark.parametrize(
    ("answer", "slip", "other", "options"),
    [(2.5, 1.58, 3, {}), (beta / gamma, beta, gamma, {}), (SIR, SIS, TWO, {}), ("a", "b", "c", {}),
     (lambda x: x + 1, lambda x: 2 * x, lambda x: 4, {"cases": [2, 3]})],
)  # fmt: skip
def test_a_slip_gets_its_message(made, answer, slip, other, options):
    verdict = made(answer, slips={"Look again.": slip}, **options)
    assert verdict(slip).endswith("Look again.")
    assert "Look again." not in verdict(other)


@given(st.floats(1e-12, 1e12), st.sampled_from([-1, 1]), st.floats(-0.02, 0.02))
def test_by_default_a_number_may_be_wrong_by_half_a_per_cent(size, sign, error):
    with new_notebook():
        define("x", sign * size)
        if abs(abs(error) - 0.005) > 1e-6:
            assert bool(check("x", sign * size * (1 + error))) == (abs(error) < 0.005)


@pytest.mark.parametrize(
    ("answer", "within", "given", "said"),
    [
        (0.5556, 0.006, 56, "100 times too large"), (13.33, 0.05, 0.133, "100 times too small"),
        (13.33, 0.05, 0.17, "0.17 is too small"), (0, 0.01, 0.5, "0.5 is too large"),
    ],
)  # fmt: skip
def test_a_proportion_and_a_percentage_need_no_slip(made, answer, within, given, said):
    assert said in made(answer, within=within)(given)


def test_a_slip_need_not_name_the_functions_arguments(made):
    def herd(r0, efficacy):
        return (1 - 1 / r0) / efficacy

    verdict = made(herd, cases=[(2, 0.9)], slips={"The rest.": lambda *case: 1 - herd(*case)})
    assert verdict(lambda a, b: 1 - (a - 1) / a / b).endswith("The rest.")


def test_a_set_of_words_accepts_each_wording(made):
    verdict = made({"case-control", "B"})
    assert [verdict(x)[0] for x in ("Case control.", "(b)", "cohort", "-b")] == list("CCNN")


def test_a_function_keeps_the_values_that_it_was_defined_with(made):
    rates = [2]
    verdict = made(lambda x: rates[0] * x, cases=[1, 2])
    rates[0] = 3
    assert verdict(lambda x: 2 * x).startswith("Correct")


def test_drawn_cases_differ_by_seed(monkeypatch):
    monkeypatch.setattr(definition, "observers", [(seen := []).append])
    with new_notebook():
        define("x", lambda r0: 1 / r0, cases=lambda rng: rng.uniform(1, 9, 3))
    visible, hidden = (from_json(to_json(seen[0], seed)).exercise() for seed in (0, 5))
    memory = {}
    assert visible.mark(lambda r0: memory.setdefault(r0, 1 / r0))
    assert visible.mark(memory.get)
    assert hidden.mark(lambda r0: 1 / r0)
    assert not hidden.mark(lambda r0: memory.get(r0, 0))


def test_a_function_among_the_cases_is_released_as_source(tmp_path, monkeypatch):
    monkeypatch.setattr(definition, "observers", [(seen := []).append])
    with shell(tmp_path) as run:
        run(
            "import numpy as np\nrate = 2\ndef f(y, k=1):\n    return [rate * np.sin(x) for x in y]"
        )
        run("from epilab import define\ndefine('x', lambda f, y: f(y)[0], cases=[(f, [1.0])])")
        run("define('y', lambda f: f(1), cases=[lambda y: y])")
        stored = json.loads(json.dumps(to_json(seen[0], 0)))
        with pytest.raises(TypeError, match="Write it with def"):
            to_json(seen[1], 0)
    assert from_json(stored).exercise().mark(lambda f, y: sum(f(y)))


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("my exercise", 1), {}, "letters, digits and _"), ((2.5,), {}, "letters, digits and _"),
        (("x",), {}, "Give the right answer"), (("x", ...), {}, "Give the right answer"),
        (("x", {"a": 1}), {}, "as a list"), (("x", math.nan), {}, "real and finite"),
        (("x", 1), {"points": -1}, "points is -1"), (("x", 1), {"points": "2"}, "points must be"),
        (("x", 1), {"points": ""}, "points must be"), (("x", 1), {"within": "1%"}, "within must"),
        (("x", 1), {"slips": {1.58: "No."}}, "wrong answer"),
        (("x", 1), {"slips": [2]}, "each slip"),
        (("x", 1.0), {"slips": {"No.": 1.001}}, "cannot be distinguished from the slip 'No.'"),
        (("x", 1), {"slips": {"No.": beta}}, "slips, cannot be used"),
        (("x", beta), {"within": 0.1}, "within= does not apply"), (("x", abs), {}, "cases="),
        (("x", abs), {"cases": []}, "no cases"), (("x", abs), {"cases": [(1, 2)]}, "does not fit"),
        (("x", lambda x: 1 / x), {"cases": [0]}, "ZeroDivisionError"),
        (("x", lambda x: x > 1), {"cases": [0]}, "should be numbers"),
        (("x", sp.log(1 - 1 / R0)), {}, "ranges="), (("x", sp.Max(0, R0 - 1)), {}, "ranges="),
        (("x", beta), {"ranges": {"bta": (1, 2)}}, "Did you mean 'beta'"),
        (("x", Model([Flow(S, I, beta * S * I), Flow(I, R, after=3)])), {}, "a rate"),
    ],
)  # fmt: skip
def test_a_bad_definition_says_what_to_do(arguments, options, words):
    with new_notebook(), pytest.raises((ValueError, TypeError), match=words):
        define(*arguments, **options)


def test_a_notebook_of_ones_own_has_hints_and_progress(tmp_path):
    with shell(tmp_path) as run:
        run("from epilab import begin, check, define, hint, progress, solution\nbegin()")
        assert run("define('a', 2.5, points=1.5, hints='Think.')\ndefine('b', 3)") == ""
        assert run("hint('a')") == "**Hint 1 of 1.** Think."
        assert run("hint('b')") == "This exercise has no hints."
        assert "does not hold that solution" in run("solution('a')")
        assert "run the cell that defines it" in run("check('zzz', 1)")
        run("check('a', 2.5)\ncheck('doubling_time', ...)")
        rows = [line.split() for line in run("progress()").splitlines()]
        assert [row[0] for row in rows if row][1:] == ["a", "b", "doubling_time", "total"]
        assert "1.5 of 4.5" in run("progress()")


def test_a_courses_name_is_replaced_in_that_notebook_alone():
    with new_notebook():
        begin(2)
        define("r0_from_doubling", 1.55)
        define("euler_step", points=4)
        define("extra", 1)
        assert check("r0_from_doubling", 1.55)
        assert (find("r0_from_doubling").points, find("r0_from_doubling").hints) == (2, ())
        assert check("euler_step", lambda f, y, h: y + h * f(y))
        assert find("euler_step").hints == judges.find("euler_step").hints
        assert "6 of 15" in repr(progress(2))
    assert not check("r0_from_doubling", 1.55)
    assert find("euler_step").points == 1


def test_solution_works_from_a_subfolder_and_leaves_out_what_was_replaced(tmp_path, monkeypatch):
    (tmp_path / "solutions").mkdir()
    (tmp_path / "week 1" / "mine").mkdir(parents=True)
    text = "## r0_from_doubling\n\nThree days.\n\n## euler_step\n\nOne step.\n"
    (tmp_path / "solutions" / "02_sir_model.md").write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path / "week 1" / "mine")
    with shell(tmp_path) as run:
        assert run("from epilab import *\nsolution('r0_from_doubling')") == "Three days."
        run("define('r0_from_doubling', 1.55)\ndefine('euler_step', points=2)")
        assert "does not hold" in run("solution('r0_from_doubling')")
        assert run("solution(2)").split() == ["##", "euler_step", "One", "step."]


def test_an_edited_paper_lists_its_own_questions_and_points():
    with new_notebook():
        outline = {"points": {"core_model": 7, "extra": 1}}
        exercises.unfold(fold({"outline": outline, "definitions": []}))
        rows = [line.split() for line in repr(progress("core")).splitlines()[1:]]
    assert [(row[0], row[-1]) for row in rows] == [("core_model", "7"), ("extra", "1")]


def test_an_edited_lesson_gives_no_verdict_until_its_folded_cell_has_run():
    with new_notebook():
        begin(2, edited=True)
        assert "First run the folded cell" in check("r0_from_doubling", 1.924).message
        with pytest.raises(ValueError, match="First run the folded cell"):
            progress(2)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("name", [x.name for x in pkgutil.iter_modules(judges.__path__)])
def test_no_slip_in_the_course_gives_the_right_answer(name, monkeypatch):
    """Under another module's name, `define` checks the slips of the course's formulas too."""
    for module in "definition", "exercise":
        monkeypatch.setattr(f"epilab.exercises.{module}.register", lambda *_: False)
    runpy.run_module(f"{judges.__name__}.{name}", run_name="checked")
