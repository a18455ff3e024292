"""Pulses in all three solvers, against closed forms."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epilab import Flow, Model, Pulse, SimulationError, Trigger
from epilab.catalog import DELAY_SIR, SIR

S, I, Q, R = sp.symbols("S I Q R")
DECAY = [Flow(I, R, I / 10)]
# An idle fixed stay sends the same flows through the other solver.
BOTH = pytest.mark.parametrize("idle", [[], [Flow(Q, None, after=3)]], ids=["ode", "delay"])
START, RATES = {"S": 990, "I": 10}, {"beta": 0.5, "gamma": 0.25}
days = st.one_of(st.floats(0, 20), st.integers(0, 20))


@BOTH
@given(st.lists(st.tuples(days, st.sampled_from([0, 0.5, 1, 3, 8])), max_size=6))
def test_decay_between_any_pulses(idle, plan):
    pulses = [
        Pulse(day, "I", "R", share=size) if size <= 1 else Pulse(day, None, "I", count=size)
        for day, size in plan
    ]
    run = Model(DECAY + idle).simulate({"I": 5}, days=20, pulses=pulses)

    def exact(day):
        level, last = 5, 0
        for when, size in sorted(plan, key=lambda pulse: pulse[0]):
            if when <= day:
                level, last = level * math.exp((last - when) / 10), when
                level = level * (1 - size) if size <= 1 else level + size
        return level * math.exp((last - day) / 10)

    asked = [*range(21), 7.77, *(day for day, _ in plan)]
    assert run.at(asked)["I"] == pytest.approx([exact(day) for day in asked], rel=1e-7, abs=1e-12)
    assert run.peak("I").height == pytest.approx(max(map(exact, asked)), rel=1e-7, abs=1e-12)
    assert run.incidence("I", "R").cumsum() == pytest.approx(run.at(range(1, 21))["R"], abs=1e-7)


@BOTH
def test_yearly_campaigns_settle_on_the_textbook_cycle(idle):
    model = Model([Flow(R, S, R / 400), *idle])
    run = model.simulate({"S": 1}, days=365 * 30, pulses=[Pulse(0, "S", "R", share=0.6, every=365)])
    before = 1 - 0.6 / (math.exp(365 / 400) - 0.4)
    assert run.peak("S", after=365 * 28.5, before=365 * 29.5) == pytest.approx((365 * 29, before))
    assert run["S"][-1] == pytest.approx(0.4 * before)
    assert np.flatnonzero(run.incidence("S", "R"))[:3].tolist() == [0, 364, 729]


def test_an_import_starts_the_same_outbreak_later():
    for model, rates in (SIR, RATES), (DELAY_SIR, {"beta": 0.3, "tau": 7.3}):
        late = model.simulate({"S": 1000}, rates, 130, pulses=[Pulse(30.5, "S", "I", count=10)])
        prompt, asked = model.simulate(START, rates, 99), np.arange(99)
        assert late.at(asked + 30.5)["I"] == pytest.approx(prompt.at(asked)["I"], rel=1e-6)
        assert late.peak("I").day == pytest.approx(prompt.peak("I").day + 30.5, abs=1e-4)
        assert late.incidence("I", "R").sum() == pytest.approx(late["R"][-1])


@BOTH
def test_a_pulse_can_switch_a_trigger_and_end_an_outbreak(idle):
    model = Model([*SIR.flows, *idle], defaults={"q": 0})
    pulses = [Pulse(5, None, "I", count=100), Pulse(9, "I", "R", share=1)]
    run = model.simulate(START, {**RATES, "q": Trigger("I", 90, 0, 0, 1)}, 50, pulses=pulses)
    assert run.switches == (5, 9)
    assert not run["I"][run.t >= 9].any()


def test_in_gillespie_a_share_is_a_chance_and_a_count_may_run_short():
    pulses = [
        Pulse(0, None, "I", count=10),
        Pulse(5, "I", "R", share=0.4),
        Pulse(10, "I", None, count=5),
    ]
    runs = Model(DECAY).gillespie({"I": 10}, days=10, runs=5000, seed=1, points=11, pulses=pulses)
    assert (runs["I"][:, 0] == 20).all()
    for day, survival, taken in (
        (4, math.exp(-0.4), 0),
        (5, 0.6 * math.exp(-0.5), 0),
        (10, 0.6 / math.e, 5),
    ):
        found = [(runs["I"][:, day] <= n).mean() for n in range(20)]
        assert found == pytest.approx(
            stats.binom.cdf(np.arange(20) + taken, 20, survival), abs=0.025
        )


def simulate(*pulses, model=SIR, rates=RATES):
    return model.simulate(START, rates, days=50, pulses=pulses)


MISTAKES = {
    "one of share= and count=": lambda: Pulse(1, "S", "R"),
    "50% is written 0.5": lambda: Pulse(1, "S", "R", share=50),
    "no share of the outside": lambda: Pulse(1, None, "I", share=0.5),
    "goes nowhere": lambda: Pulse(1, "S", S, count=1),
    "'every' is 0": lambda: Pulse(1, "S", "R", count=1, every=0),
    "'count' is -1": lambda: Pulse(1, "S", "R", count=-1),
    "no compartment called 'V'": lambda: simulate(Pulse(99, "S", "V", count=1)),
    "list of Pulses": lambda: simulate((1, "S", "R")),
    "takes 999 from 'S' on day 1": lambda: simulate(Pulse(1, "S", "R", count=999)),
    "more than 100,000 times": lambda: simulate(Pulse(1, "S", "R", count=0, every=1e-9)),
    "out of the fixed stay": lambda: simulate(
        Pulse(1, "I", "R", count=1), model=DELAY_SIR, rates={"beta": 1, "tau": 5}
    ),
    "whole number": lambda: SIR.gillespie(START, RATES, 9, pulses=[Pulse(1, "S", "R", count=0.5)]),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    with pytest.raises((ValueError, TypeError, SimulationError), match=message):
        MISTAKES[message]()
