"""Schedules, the clock, dates, and carrying a run on."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import i0e, lambertw

from epilab import Flow, Model, Pulse, Schedule, Trigger
from epilab.catalog import DELAY_SIR, SIR

S, I, Q, R, N, beta, gamma, phase, q, t, w = sp.symbols("S I Q R N beta gamma phase q t w")
START, RATES = {"S": 990, "I": 10}, {"beta": 0.3, "gamma": 0.1}
BOTH = pytest.mark.parametrize("idle", [[], [Flow(Q, None, after=3)]], ids=["ode", "delay"])
FORCING = beta * (1 + sp.cos(2 * sp.pi * (t - phase) / 365) / 2)
SEASONS = [Flow(S, I, FORCING * S * I / N), Flow(I, R, gamma * I), Flow(R, S, R / 200)]


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-12)


@st.composite
def schedules(draw):
    marks = sorted(draw(st.lists(st.integers(0, 40), max_size=6)))
    schedule = Schedule(draw(st.sampled_from([0, 0.3])))
    for first, last in zip(marks[::2], marks[1::2], strict=False):
        schedule = schedule.ramp(first / 4, last / 4, draw(st.sampled_from([0, 0.5, 1])))
    return schedule.repeat(draw(st.sampled_from([10, 12.5]))) if draw(st.booleans()) else schedule


DAYS = np.arange(0, 90, 0.125)


@given(schedules(), schedules(), schedules(), st.integers(1, 160), st.integers(1, 80))
def test_repeats_and_splices(a, b, c, first, more):
    if a.period:
        assert a(DAYS) == close(Schedule(a.start, changes=a.changes)(DAYS % a.period))
    assert [a.line(day)[0] for day in DAYS[::5]] == close(a(DAYS[::5]))
    first, second = first / 4, (first + more) / 4
    expected = np.select([first > DAYS, second > DAYS], [a(DAYS), b(DAYS)], c(DAYS))
    assert a.then(first, b).then(second, c)(DAYS) == close(expected)
    assert a.then(first, b.then(second, c))(DAYS) == close(expected)


@BOTH
def test_a_repeat_whose_period_is_not_a_round_float(idle):
    rate = Schedule(1).step(0.03, 0).repeat(0.1)
    run = Model([Flow(None, I, q), *idle]).simulate({}, {"q": rate}, days=10)
    assert run["I"][-1] == close(3)
    assert rate([0.3, 0.6, 0.7, 0.13, 0.33]).tolist() == [1, 1, 1, 0, 0]


@BOTH
def test_through_follows_a_series(idle):
    days, values = np.arange(-3, 50, 2), np.random.default_rng(0).uniform(0, 1, 27)
    rate = Schedule.through(days, values)
    assert rate(DAYS) == close(np.interp(DAYS, days, values))
    run = Model([Flow(None, I, q), *idle]).simulate({}, {"q": rate}, days=60)
    assert run["I"][-1] == close(np.trapezoid(np.interp(range(61), days, values)))


@BOTH
@pytest.mark.parametrize("end", [30, 30.1, 77.7, 100])
@pytest.mark.parametrize(
    ("share", "levels"), [((1 - q) ** 1.5, (0, 1)), (sp.sqrt(1 - q), (0.1, 1)), (q**0.7, (0.9, 0))]
)
def test_a_root_ramped_to_zero(share, levels, end, idle):
    ramp = Schedule(levels[0]).ramp(10, end, levels[1])
    run = Model([Flow(S, I, share * S / 50), *idle]).simulate({S: 1}, {q: ramp}, days=100)
    hazard = quad(lambda day: float(share.subs(q, ramp(day))), 0, 100, points=[10, end])[0]
    assert run[S][-1] == close(math.exp(-hazard / 50))
    assert run.incidence(S, I).sum() == close(run[I][-1])


@BOTH
@pytest.mark.parametrize("width", [0.3, 0.01, 1e-6])
@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (sp.exp(-(((t - phase) / w) ** 2)), math.sqrt(math.pi)),
        (sp.Max(0, 1 - abs(t - phase) / w), 1),
        (sp.tanh((t - phase) / w) - sp.tanh((t - phase) / w - 3), 6),
        (sp.Max(0, 1 - (sp.sin(sp.pi * (t - phase) / 100) * 100 / sp.pi / w) ** 2), 4 * 4 / 3),
    ],
    ids=["bell", "tent", "window", "every 100 days"],
)
def test_imports_in_a_narrow_burst_all_arrive(shape, area, width, idle):
    model = Model([Flow(None, I, 5 * shape / (area * w)), *idle])
    run = model.simulate({}, {phase: 50.3217, w: width}, days=400)
    assert run[I][-1] == pytest.approx(5, rel=1e-4)
    assert run.incidence(None, I).sum() == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("stay", [None, 5, "gillespie"])
@pytest.mark.parametrize(
    ("rate", "total"),
    [
        (1 / (1 + sp.exp(-(t - 360) / 0.5)), 5.0000227),
        (1 / (1 + sp.exp((t - 30) / 0.4)), 30),
        (1 / (1 + sp.exp(-5 * (t - 200))), 165),
        (1 - sp.cos(2 * sp.pi * t / 365), 365),
        (1 - sp.tanh((t - 50) / 2), 100),
        (sp.tanh(t - 50) - sp.tanh(t - 60), 20),
        (sp.Max(0, sp.sin(2 * sp.pi * t / 7.3)), 365 / math.pi),
        (sp.exp(800.0 * (sp.cos(2 * sp.pi * t / 365) - 1)), 365 * i0e(800)),
    ],
)
def test_rates_that_overflow_or_cancel_on_the_way(rate, total, stay):
    inflow = Flow(None, I, rate)
    if stay == "gillespie":
        arrived = Model([inflow]).gillespie({}, days=365, runs=200, seed=1, points=2)[I][:, -1]
        assert arrived.mean() == pytest.approx(total, abs=4 * math.sqrt(total / 200))
    else:
        leaving = Flow(I, R, after=stay) if stay else Flow(I, R, I / 5)
        run = Model([inflow, leaving]).simulate({I: 1}, days=365)
        assert run.values[-1].sum() == close(1 + total)


def test_a_narrow_burst_in_gillespie():
    bell = 5 * sp.exp(-(((t - 50) / 0.01) ** 2)) / (0.01 * sp.sqrt(sp.pi))
    runs = Model([Flow(None, I, bell)]).gillespie({}, days=100, runs=400, seed=1, points=2)
    assert runs[I][:, -1].mean() == pytest.approx(5, abs=4 * math.sqrt(5 / 400))


@pytest.mark.parametrize("method", ["simulate", "gillespie"])
def test_special_functions_work_or_say_why_not(method):
    def run(rate):
        return getattr(Model([Flow(None, I, rate)]), method)({}, {q: 2}, days=100)[I][..., -1]

    tolerance = 1e-8 if method == "simulate" else 0.05
    assert run(100 * sp.LambertW(q)) == pytest.approx(1e4 * lambertw(2).real, rel=tolerance)
    assert run(100 * sp.besselj(0, q)) == pytest.approx(2238.9077914, rel=2 * tolerance)
    with pytest.raises(ValueError, match="Pulse"):
        run(q * sp.DiracDelta(t - 5))
    with pytest.raises(ValueError, match="scipy cannot compute 'polylog'"):
        run(sp.polylog(3, 1 / q))


@pytest.mark.parametrize("limits", [(-365, 365), (None, None), (None, 0), (-30, None), None])
@pytest.mark.parametrize("value", [-30, Schedule(-30).step(500, -1), Trigger("I", 9e9, 1, -30, -2)])
def test_a_negative_phase(limits, value):
    run = Model(SEASONS, limits={phase: limits}).simulate(START, {**RATES, phase: value}, days=99)
    assert run[I] == close(Model(SEASONS).simulate(START, {**RATES, phase: 335}, days=99)[I])


def test_a_negative_parameter_keeps_its_sign_in_gillespie():
    model = Model([Flow(None, I, abs(q) * w)], limits={q: (None, None)})
    runs = model.gillespie({}, {q: Schedule(-40).ramp(0, 10, 40), w: 1}, 10, runs=400, seed=1)
    assert runs[I][:, -1].mean() == pytest.approx(200, abs=4 * math.sqrt(200 / 400))


def test_a_short_runs_params_serve_a_longer_one():
    model, params = (
        Model(SEASONS),
        {gamma: 0.1, phase: 0, beta: Schedule(0.3).step(9, 0.2).repeat(30)},
    )
    short, fresh = (model.simulate(START, params, days) for days in (100, 400))
    assert model.simulate(START, short.params, days=400).values.tolist() == fresh.values.tolist()


def test_a_fixed_stay_is_carried_on():
    rates = {"beta": 0.3, "tau": 7}
    run = DELAY_SIR.simulate(START, rates, days=10).extend(100)
    assert round(run.peak("I").height) == 344
    assert run.values == close(DELAY_SIR.simulate(START, rates, days=100).values)


@pytest.mark.parametrize("leaving", [{"rate": I / 7}, {"after": 7}], ids=["ode", "delay"])
@settings(max_examples=12)
@given(
    stops=st.lists(
        st.sampled_from([0.5, 3, 7, 14, 20, 33.3, 50]), min_size=1, max_size=3, unique=True
    ),
    rule=st.one_of(schedules(), st.just(Trigger("I", 40, 20, 0, 0.9))),
)
def test_stopping_on_the_way_changes_nothing(leaving, stops, rule):
    model = Model(
        [Flow(S, I, (1 - q) * S * I * (2 + sp.cos(t / 9)) / 6 / N), Flow(I, None, **leaving)]
    )
    pulses = [Pulse(14, "S", None, share=0.1, every=18), Pulse(20, None, "I", count=5)]
    first, *rest = sorted(stops)
    run = short = model.simulate(START, {q: rule}, first, pulses=pulses)
    for day in [*rest, 60]:
        run = run.extend(day)
    whole = model.simulate(START, {q: rule}, 60, pulses=pulses)
    assert run.values == pytest.approx(whole.values, rel=1e-6, abs=1e-8)
    assert run.switches == close(whole.switches)
    assert run.incidence(S, I) == pytest.approx(whole.incidence(S, I), rel=1e-6, abs=1e-8)
    assert short.extend(60).values == pytest.approx(whole.values, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(("model", "rest"), [(SIR, {"gamma": 0.1}), (DELAY_SIR, {"tau": 7})])
def test_changes_begin_where_the_run_ended(model, rest):
    run = model.simulate(START, {"beta": 0.3, **rest}, days=10).extend(20, {"beta": 0.1})
    run = run.extend(
        30, {"beta": Schedule(0).ramp(0, 40, 0.4)}, pulses=[Pulse(20, "S", "R", share=0.2)]
    )
    run = run.extend(90, {"beta": Trigger("I", 5, 2, 0.5, 0.01)})
    assert run.params["beta"]([5, 15, 25, 30]) == close([0.3, 0.1, 0.25, 0.01])
    replay = model.simulate(START, run.params, days=90, pulses=[Pulse(20, "S", "R", share=0.2)])
    assert run.values == close(replay.values)


def test_a_lockdown_under_way_goes_on_when_its_strength_changes():
    run = SIR.simulate(START, {**RATES, "q": Trigger("I", 50, 20, 0, 0.9)}, days=10)
    run = run.extend(99, {"q": Trigger("I", 50, 20, 0, 1)})
    assert run.switches[0] < 10
    assert run.at(run.switches[1])["I"] == close(20)


@pytest.mark.parametrize(
    "fortnight",
    [
        np.timedelta64(2, "W"), np.timedelta64(336, "h"), pd.Timedelta(weeks=2),
        datetime.timedelta(14), pd.Timestamp("2020-03-15") - pd.Timestamp("2020-03-01"),
    ],
)  # fmt: skip
def test_a_difference_between_dates_is_in_days(fortnight):
    ramp = Schedule(0).ramp(0, 28, 1)
    run = SIR.simulate(START, RATES, days=2 * fortnight)
    assert run.t[-1] == 28
    assert run.at(fortnight) == run.at(14)
    assert run.peak("S", after=fortnight).day == 14
    for many in [fortnight], np.array([fortnight]), pd.Series([fortnight]), pd.Index([fortnight]):
        assert ramp(many).tolist() == [0.5]
        assert Schedule.through(many, [1]) == Schedule(1)
    assert Schedule(0).step(fortnight, 1).repeat(fortnight) == Schedule(0).step(14, 1).repeat(14)
    assert Pulse(fortnight, S, R, count=1, every=fortnight).days(30) == [14, 28]
    assert DELAY_SIR.simulate(START, {"beta": 0, "tau": fortnight}, 20).params["tau"](0) == 14
    assert Flow(I, R, after=fortnight).after == 14.0


RUN = SIR.simulate(START, RATES, days=100)
MISTAKES = {
    "knows no dates": lambda: RUN.at(np.datetime64("2020-03-01")),
    "Subtract the date": lambda: Schedule.through(pd.date_range("2020", periods=2), [1, 2]),
    "vary in length": lambda: RUN.at(np.timedelta64(1, "M")),
    "for 50 more days, that is 150": lambda: RUN.extend(50),
    "for 'q' is in the past": lambda: RUN.extend(200, {"q": Schedule(0).ramp(0, 20, 0.8)}),
    "in the past": lambda: RUN.extend(200, pulses=[Pulse(30, S, R, count=1)]),
    "no parameter called 'Q'": lambda: RUN.extend(200, {"Q": 1}),
    "'tau' changes": lambda: DELAY_SIR.simulate(START, {"beta": 1, "tau": 7}, 9).extend(
        20, {"tau": 5}
    ),
    "cannot repeat every 7": lambda: Schedule(0).step(9, 1).repeat(7),
    "already repeats": lambda: Schedule(0).repeat(7).step(9, 1),
    "2 days and 1 values": lambda: Schedule.through([1, 2], [1]),
    "Sort the points": lambda: Schedule.through([2, 1], [1, 1]),
    "value on day 2 is nan": lambda: Schedule.through([1, 2], [1, np.nan]),
    "allow others in the Model's limits": lambda: Model(SEASONS).simulate(
        START, {**RATES, phase: -1}, 9
    ),
    "must be a pair": lambda: Model(SEASONS, limits={phase: 1}),
    "lowest first": lambda: Model(SEASONS, limits={phase: (1, 0)}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()
