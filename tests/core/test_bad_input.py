"""Each mistake gets an error that names the culprit."""

import math
import subprocess
import sys

import pytest
import sympy as sp

from epilab import Flow, Model, Schedule, Trigger
from epilab.catalog import SIR

S, I, t = sp.symbols("S I t")
START, RATES = {"S": 99, "I": 1}, {"beta": 0.7, "gamma": 0.2}


def simulate(initial=START, days=10, points=None, **changes):
    return SIR.simulate(initial, {**RATES, **changes}, days, points=points)


MISTAKES = {
    "No value for 'gamma'. You gave 'gama'": lambda: SIR.simulate(START, {"beta": 1, "gama": 1}, 9),
    "No value for 'gamma'. Give": lambda: SIR.simulate(START, {"beta": 1}, 9),
    "no parameter called 'Q'. Did you mean 'q'": lambda: simulate(Q=0.5),
    "'I' is a compartment": lambda: simulate(I=1),
    "no compartment called 'Z'": lambda: simulate({"S": 1, "Z": 1}),
    "gives 'S' twice": lambda: simulate({"S": 1, S: 2}),
    "'initial' must be a dict": lambda: simulate([99, 1, 0]),
    "Nobody is in the population": lambda: simulate({}),
    "'beta' must be a single number": lambda: simulate(beta="0.7"),
    "'beta' is a function": lambda: simulate(beta=lambda day: 0.7),
    "'q' is 1.5. It must be between 0 and 1": lambda: simulate(q=1.5),
    "'q' is 75": lambda: simulate(q=Schedule(0).step(3, 75)),
    "'q' is 90": lambda: simulate(q=Trigger("I", 5, 2, 0, 90)),
    "no compartment called 'H'": lambda: simulate(q=Trigger("H", 5, 2, 0, 1)),
    "day 20 comes after day 30": lambda: Schedule(0).step(30, 1).step(20, 0),
    "day 50 comes after day 60": lambda: Schedule(0).ramp(40, 60, 1).step(50, 0),
    "day 5 comes after day 9": lambda: Schedule(0).ramp(9, 5, 1),
    "on=1 and off=1 would chatter": lambda: Trigger("I", 1, 1, 0, 1),
    "on=1 and off=2 would chatter": lambda: Trigger("I", 1, 2, 0, 1),
    "'days' is 0": lambda: simulate(days=0),
    "how long to run": lambda: SIR.simulate(START, RATES),
    "limit of 100,000": lambda: simulate(days=1e9),
    "limit of 1,000,001": lambda: simulate(points=10**9),
    "Day 11 is outside": lambda: simulate().at([1, 11]),
    "Day nan is outside": lambda: simulate().at(math.nan),
    "must be an earlier day": lambda: simulate().peak("I", after=5, before=2),
    "No flow goes from S to R": lambda: simulate().incidence("S", "R"),
    "Make your own symbols": lambda: Flow(S, sp.I, S),
    "must be a real sympy expression": lambda: Flow(S, I, "beta*S*I"),
    "Write S, not S": lambda: Flow(S, I, sp.Function("S")(t)),
    "S → I is -1": lambda: Flow(S, I, -1),
    "goes nowhere": lambda: Flow(S, S, 1),
    "one of a rate and after": lambda: Flow(S, I),
    "list of Flows": lambda: Model(Flow(S, I, S)),
    "Two different symbols": lambda: Model([Flow(S, I, sp.Symbol("S", positive=True))]),
    "give it a Schedule": lambda: Model([Flow(S, I, sp.Heaviside(t - 3))]).simulate(START, {}, 9),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
@pytest.mark.parametrize(
    ("culprit", "call"),
    [
        ("'beta'", lambda bad: simulate(beta=bad)),
        ("'I'", lambda bad: simulate({"S": 1, "I": bad})),
        ("'days'", lambda bad: simulate(days=bad)),
        ("starting value|'beta' is -1", lambda bad: simulate(beta=Schedule(bad))),
        ("value on day 3|'beta' is -1", lambda bad: simulate(beta=Schedule(0).step(3, bad))),
        ("Schedule's day", lambda bad: Schedule(0).step(bad, 1)),
        ("'active'|'beta' is -1", lambda bad: simulate(beta=Trigger("I", 2, 1, 0, bad))),
    ],
)
def test_values_must_be_finite_and_not_negative(culprit, call, bad):
    with pytest.raises(ValueError, match=culprit):
        call(bad)


def test_the_mathematics_imports_no_views():
    code = (
        "import sys; from epilab import catalog, data, fit, particles, read_cases;"
        "print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
