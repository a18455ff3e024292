import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from nbformat.v4 import new_code_cell

from epilab import Schedule, Trigger, catalog, check, exercises, hint, progress, solution
from epilab.exercises import Exercise, by_lesson, grade
from epilab.exercises.compare import numbers, same_function, same_number
from epilab.exercises.exercise import NotYet
from tests.support.lessons import ROOT, execute, said

ALL = {name: x for lesson in by_lesson().values() for name, x in lesson.items()}
beta, gamma = sp.symbols("beta gamma")
# Each is a wrong answer, and a wrong thing for a function to return.
VALUES = [
    "1.92", "", True, [], {}, [[1, 2], [3]], np.nan, np.inf, sp.nan, sp.zoo, 1j, -12345.678,
    sp.Symbol("zebra"), beta > 1, object(), "text", 10**400, pd.NA, np.array(-7.5), {"a": 1},
    Schedule(0).step(5, 0.5), Trigger("I", on=0.2, off=0.1, normal=0, active=0.5), catalog.SIR,
    catalog.SIR.simulate({"S": 0.99, "I": 0.01}, {"beta": 0.5, "gamma": 0.2}, days=20),
]  # fmt: skip
JUNK = [
    *VALUES, *(lambda *_, value=value: value for value in [*VALUES, 0, 1]),
    lambda *_: 1 / 0, lambda *_: sys.exit(), lambda: 1, lambda *_: (1 / 0 for _ in "x"),
    lambda first, *_: [[[1, 2], [3]] for _ in first], lambda first, *_: [pd.NA for _ in first],
]  # fmt: skip


@pytest.fixture
def shown(monkeypatch):
    texts = []
    monkeypatch.setattr(exercises, "display", lambda markdown: texts.append(markdown.data))
    monkeypatch.setattr(exercises, "_notebook", exercises.Notebook())
    return texts


def assert_refuses_junk(exercise):
    assert [junk for junk in JUNK if exercise.verdict(junk).status != "not yet"] == []


@pytest.mark.parametrize("name", ALL)
def test_nonsense_is_never_correct_and_never_raises(name):
    assert_refuses_junk(ALL[name])
    assert check(name, ...).status == check(name, None).status == "not attempted"


@pytest.mark.parametrize("judge", [lambda answer, rng: answer.peak, lambda answer, rng: sys.exit()])
def test_a_judge_that_crashes_fails_that_test_but_not_the_student(judge, monkeypatch):
    broken = Exercise("euler_step", "code", 1, [], judge)
    with pytest.raises((AttributeError, SystemExit)):
        assert_refuses_junk(broken)
    monkeypatch.setitem(by_lesson()[2], "euler_step", broken)
    assert repr(check("euler_step", 1)).startswith("Not yet. Your answer could not be checked")


@pytest.mark.parametrize("good_calls", [1, 500])
def test_a_random_step_that_fails_now_and_then_is_told_why(good_calls):
    draws = iter([(0.5, 0)] * good_calls)
    verdict = ALL["gillespie_step"].verdict(lambda rates, rng: next(draws))
    assert "it raised StopIteration" in verdict.message


@pytest.mark.parametrize(
    "answer", [1.92, np.float32(1.924), np.array([1.92]), Fraction(48, 25), sp.Rational(48, 25)]
)
def test_a_number_may_be_of_any_type(answer):
    assert check("r0_from_doubling", answer)


@pytest.mark.parametrize("assumptions", [{}, {"positive": True}, {"real": True}])
def test_symbols_may_have_any_assumptions(assumptions):
    b, g, T = sp.symbols("beta gamma T", **assumptions)
    assert check("doubling_time", sp.log(4) / (2 * b - 2 * g))
    assert check("doubling_time", sp.Eq(T, -sp.log(2) / (g - b)))


def test_feedback_gives_the_input_that_failed():
    assert "At beta = " in check("doubling_time", sp.log(2) / (beta + gamma)).message
    message = check("euler_step", lambda f, y, h: y[9]).message
    assert "h = " in message
    assert "IndexError" in message


def test_a_number_written_with_commas_is_explained():
    assert "comma" in check("r0_from_doubling", (1, 92)).message


def test_overwriting_a_symbol_gets_a_caution(tmp_path):
    sources = [
        'import sympy as sp\nfrom epilab import check\nN, beta = sp.symbols("N beta")',
        'size = 5\ncheck("r0_from_doubling", 1.92)',
        'N = 5\ncheck("r0_from_doubling", 1.92)',
    ]
    _, careful, careless = execute(list(map(new_code_cell, sources)), tmp_path / "lesson.ipynb")
    assert "Take care" not in said(careful)
    assert said(careless).startswith("Correct")
    assert "the sympy symbol 'N'," in said(careless)


def test_an_answer_cannot_inject_html():
    assert "<script>" not in check("r0_from_doubling", "<script>")._repr_html_()


def test_a_misspelt_name_gets_a_suggestion():
    assert "Did you mean 'euler_step'" in check("eulerstep", 1).message


def test_grading_uses_other_inputs():
    memory = {}

    def honest(f, y, h):
        return memory.setdefault(h, y + h * f(y))

    assert check("euler_step", honest)
    seen = dict(memory)

    def parrot(f, y, h):
        return seen[h] + 0 * f(y)

    assert check("euler_step", parrot)
    grade("euler_step", honest, seed=5)
    with pytest.raises(AssertionError, match="Not yet"):
        grade("euler_step", parrot, seed=5)


def test_hints_come_one_more_at_a_time(shown):
    for _ in range(4):
        hint("rk4_step")
    assert [text.count("**Hint") for text in shown] == [1, 2, 3, 3]


def test_solutions_show_only_where_the_folder_is(shown, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT / "notebooks")
    solution("euler_step")
    solution(2)
    monkeypatch.chdir(tmp_path)
    solution("euler_step")
    assert ["def euler_step" in text for text in shown] == [True, True, False]
    assert ["def rk4_step" in text for text in shown] == [False, True, False]


def test_progress_follows_the_latest_attempt(monkeypatch):
    monkeypatch.setattr(exercises, "_notebook", exercises.Notebook())
    check("r0_from_doubling", 1.92)
    assert progress(2).rows[-1][-1][0].startswith("2 of")
    assert check("r0_from_doubling", ...).status == "not attempted"
    assert progress(2).rows[-1][-1][0].startswith("2 of")
    check("r0_from_doubling", 7)
    assert progress(2).rows[-1][-1][0].startswith("0 of")


@pytest.mark.parametrize("form", [bool, int, float, np.bool_, np.array])
def test_a_thermostat_may_yield_any_kind_of_flag(form):
    def thermostat(readings, on, off):
        locked = False
        for reading in readings:
            locked = reading >= on or (locked and reading > off)
            yield form(locked)

    assert check("thermostat", thermostat)


def test_a_lesson_saved_before_an_exercise_was_added_keeps_its_total(monkeypatch):
    monkeypatch.setattr(exercises, "_notebook", exercises.Notebook())
    assert progress(2).rows[-1][-1][0] == "0 of 11"
    check("sent_to_bed", 0)
    assert progress(2).rows[-1][-1][0] == "0 of 14"


@pytest.mark.parametrize(
    ("answer", "rounded"),
    [(0.063, True), (0.062, True), (0.06, True), (0.0621, False), (0.064, False), (0.1, False)],
)
def test_more_digits_are_asked_for_only_after_rounding(answer, rounded):
    with pytest.raises(NotYet) as complaint:
        same_number(answer, 0.0625, within=0.0002)
    assert ("digits" in str(complaint.value)) == rounded


def test_a_slip_is_named_only_if_it_fits_every_case():
    slips = {"Doubled.": lambda x: 2 * x, "Squared.": lambda x: x**2}
    for answer, ending in [(lambda x: x * x, "Squared."), (lambda x: 4, "should be 2.")]:
        with pytest.raises(NotYet, match=f"{ending}$"):
            same_function(answer, lambda x: x, [(2,), (3,)], slips)


def test_a_flattened_matrix_is_told_its_shape():
    with pytest.raises(NotYet, match=r"but it has the shape \(4,\)"):
        numbers([1, 2, 3, 4], (2, 2))
