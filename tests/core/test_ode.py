"""The ODE solver against closed forms, scipy's other solvers and faults seen in other tools."""

import copy
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw
from scipy.stats import poisson

from epilab import Flow, Model, Schedule, SimulationError, Trigger
from epilab.catalog import SEIR, SI, SIR, SIRD, SIS, SIXD

S, E, I, R, N, V, beta, gamma, mu, t = sp.symbols("S E I R N V beta gamma mu t")
START = {"S": 1 - 1e-6, "I": 1e-6}
RATES = {"beta": 0.7, "gamma": 0.2}
VITAL = Model(
    [Flow(None, S, mu * N), Flow(S, I, beta * S * I / N), Flow(I, R, gamma * I)]
    + [Flow(x, None, mu * x) for x in (S, I, R)]
)
rates = st.floats(0.02, 3)
seeds = st.floats(-12, -1).map(lambda power: 10**power)


def test_a_two_day_pause_is_not_stepped_over():
    paused = Schedule(0.7).step(9, 0).step(11, 0.7)
    run = SIR.simulate(START, {**RATES, "beta": paused}, days=150)
    assert run.peak("I").day == pytest.approx(32.50, abs=0.005)


@given(day=st.floats(0, 40), length=st.floats(1e-6, 30))
def test_any_pause_costs_exactly_its_growth(day, length):
    q = Schedule(0).step(day, 1).step(day + length, 0)
    run = SIR.simulate({"S": 1, "I": 1e-40}, {**RATES, "q": q}, days=80)
    assert run["I"][-1] / 1e-40 == pytest.approx(math.exp(0.5 * 80 - 0.7 * length), rel=1e-6)


def test_a_long_tail_stays_positive():
    run = SIR.simulate({"S": 0.999, "I": 1e-3}, {"beta": 0.2, "gamma": 0.075}, days=1000)
    assert run["S"][-1] == pytest.approx(0.087704, abs=5e-7)
    assert run["I"].min() > 0


def test_the_second_wave_after_a_deep_trough_is_on_time():
    params = {"beta": 0.5, "gamma": 0.1, "mu": 1 / 25550}
    run = VITAL.simulate({"S": 0.99, "I": 0.01}, params, days=15000)
    assert run.peak("I", after=1000).day == pytest.approx(11529, abs=0.5)


def test_a_compartment_that_starts_empty_is_followed_through_a_trough():
    imports = sp.Symbol("m")
    model = Model([*SIR.flows, Flow(None, SIR.symbols["I"], imports)], defaults={"q": 0})
    params = {"m": Schedule(1e-30).step(1, 0), "q": Schedule(1).step(301, 0), **RATES}
    run = model.simulate({"S": 1}, params, days=401)
    expected = 1e-30 * (1 - math.exp(-0.2)) / 0.2 * math.exp(-0.2 * 300 + 0.5 * 100)
    assert run["I"][-1] / expected == pytest.approx(1, rel=1e-6)


def test_a_flow_may_start_while_another_compartment_is_in_a_trough():
    model = Model([Flow(S, I, beta * S * I), Flow(I, R, gamma * I), Flow(S, V, mu * S)])
    params = {"beta": 0, "gamma": 1, "mu": Schedule(0).ramp(400, 410, 0.1)}
    run = model.simulate({"S": 1, "I": 1e-3}, params, days=410)
    assert run["V"][-1] == pytest.approx(1 - math.exp(-0.5))
    assert run["I"][-1] / math.exp(-410) == pytest.approx(1e-3)


def test_a_trough_beyond_floating_point_is_refused_only_if_it_matters():
    assert SIR.simulate(START, RATES, days=20000)["S"][-1] == pytest.approx(0.0340152, rel=1e-5)
    with pytest.raises(SimulationError, match=r"'I' had become too small.*imported cases"):
        SIR.simulate(START, {**RATES, "q": Schedule(1).step(4000, 0)}, days=7000)


def test_incidence_is_the_total_over_each_day():
    run = SI.simulate({"S": 28650, "I": 100}, {"beta": 0.68}, days=30)
    exact = 28750 / (1 + 286.5 * np.exp(-0.68 * np.arange(31)))
    assert run.incidence("S", "I")[0] == pytest.approx(96.72, abs=0.005)
    assert run.incidence("S", "I") == pytest.approx(np.diff(exact), rel=1e-6)


@pytest.mark.parametrize(
    "q", [Schedule(0).step(20.3, 0.9).ramp(30, 44.5, 0), Trigger("I", 0.02, 0.01, 0, 0.9)]
)
def test_incidence_follows_a_policy(q):
    run = SIR.simulate(START, {**RATES, "q": q}, days=90.5)
    left = run.at(np.arange(91))["S"]
    assert run.incidence("S", "I") == pytest.approx(-np.diff(left), rel=1e-6, abs=1e-10)


def test_incidence_counts_one_direction_and_the_outside_world():
    run = SIS.simulate({"S": 0.25, "I": 0.75}, {"beta": 0.2, "gamma": 0.05}, days=5)
    assert run.incidence("S", "I") == pytest.approx([0.0375] * 5)
    run = VITAL.simulate({"S": 90, "I": 10}, {**RATES, "mu": 0.01}, days=3)
    assert run.incidence(None, S) == pytest.approx([1, 1, 1])


@given(beta=rates, gamma=rates, seed=seeds, size=st.floats(1, 1e10))
def test_people_are_conserved_and_head_counts_match_shares(beta, gamma, seed, size):
    params = {"beta": beta, "gamma": gamma, "sigma": 0.3}
    shares = SEIR.simulate({"S": 1 - seed, "I": seed}, params, days=200)
    people = SEIR.simulate({"S": size * (1 - seed), "I": size * seed}, params, days=200)
    assert shares.values.min() >= 0
    np.testing.assert_allclose(shares.values.sum(axis=1), 1, rtol=1e-9)
    np.testing.assert_allclose(people.values / size, shares.values, rtol=1e-5, atol=1e-12)


@given(r0=st.floats(1.3, 20), gamma=st.floats(0.05, 50), seed=seeds)
def test_peak_and_final_size_match_their_closed_forms(r0, gamma, seed):
    s0 = 1 - seed
    run = SIR.simulate({"S": s0, "I": seed}, {"beta": r0 * gamma, "gamma": gamma}, days=6000)
    day, height = run.peak("I")
    assert height == pytest.approx(1 - (1 + math.log(r0 * s0)) / r0, rel=1e-6)
    assert run.at(day)["S"] == pytest.approx(1 / r0, rel=1e-3)
    assert run["S"][-1] == pytest.approx(-lambertw(-r0 * s0 * math.exp(-r0)).real / r0, rel=1e-6)


@pytest.mark.parametrize("points", [2, 7, None])
def test_answers_do_not_depend_on_the_output_grid(points):
    run = SIR.simulate(START, RATES, days=150, points=points)
    assert len(run.t) == (points or 601)
    assert run.peak("I") == pytest.approx((29.7014, 0.356353723), rel=2e-6)


def test_any_days_can_be_read_in_any_order_and_shape():
    days = np.array([[17.123, 0], [40, 3.3]])
    run = SI.simulate({"S": 999, "I": 1}, {"beta": 0.4}, days=40)
    np.testing.assert_allclose(run.at(days)[I], 1000 / (1 + 999 * np.exp(-0.4 * days)), rtol=1e-7)


def test_peaks_at_corners_and_ends():
    q = Schedule(0).step(12.34, 1)
    assert SIR.simulate(START, {**RATES, "q": q}, days=100).peak("I").day == 12.34
    assert SI.simulate(START, {"beta": 0.7}, days=500).peak("I").day == 500
    assert SIR.simulate(START, {"beta": 0.1, "gamma": 0.2}, days=50).peak("I") == (0, 1e-6)


def test_a_trigger_sees_a_peak_that_only_just_reaches_it():
    top = SIR.simulate(START, RATES, days=1200).peak("I")
    for margin, expected in [(-1e-5, 2), (1e-5, 0)]:
        q = Trigger("I", on=top.height + margin, off=0.1, normal=0, active=0.5)
        assert len(SIR.simulate(START, {**RATES, "q": q}, days=1200).switches) == expected


def test_a_trigger_that_starts_above_its_level_switches_on_day_0():
    q = Trigger("I", on=0.02, off=0.01, normal=0, active=1)
    run = SIR.simulate({"S": 0.96, "I": 0.04}, {**RATES, "q": q}, days=7.5)
    assert run.switches == pytest.approx((0, math.log(4) / 0.2))
    assert run.params["q"]([1, 7.2]).tolist() == [1, 0]


def test_two_triggers_with_the_same_levels_switch_together():
    both = {"beta": Trigger("I", 0.02, 0.01, 0.7, 0.1), "gamma": Trigger("I", 0.02, 0.01, 0.2, 0.3)}
    run = SIR.simulate(START, both, days=60)
    assert len(run.switches) > 4
    assert run.switches[::2] == pytest.approx(run.switches[1::2])


def test_a_trigger_may_watch_a_compartment_that_starts_empty():
    run = SIRD.simulate(START, {**RATES, "mu": 0.05, "beta": Trigger("D", 0.01, 0, 0.7, 0)}, 99)
    assert run.at(run.switches[0])["D"] == pytest.approx(0.01)
    assert len(run.switches) == 1


def test_chatter_is_stopped():
    with pytest.raises(SimulationError, match="'q' chatters"):
        SIR.simulate(START, {**RATES, "q": Trigger("I", 0.02, 0.019999, 0, 1)}, days=150)


@pytest.mark.parametrize("size", [1, 1e7])
def test_a_constant_flow_cannot_overdraw_its_source(size):
    model = Model([Flow(S, V, 0.01 * size)])
    with pytest.raises(SimulationError, match=r"S → V.*'S' on day 100 "):
        model.simulate({"S": size}, {}, days=150)
    assert model.simulate({"S": size}, {}, days=100)["V"][-1] == pytest.approx(size)


def test_an_overdraft_is_caught_even_if_it_is_soon_repaid():
    model = Model([Flow(S, None, 1), Flow(None, S, t / 10.5)])
    with pytest.raises(SimulationError, match="S → outside"):
        model.simulate({"S": 5.249}, {}, days=1000)


def test_a_backward_flow_is_named():
    model = Model([Flow(S, I, (1 - mu) * S)])
    with pytest.raises(SimulationError, match=r"S → I.*backwards"):
        model.simulate({"S": 1, "I": 1}, {"mu": 2}, days=10)


@pytest.mark.parametrize(
    ("rate", "message"),
    [(I**2, r"day 0\.9.*outside → I"), (I / (mu - 1), "cannot be computed on day 0"),
     (100 * I, r"after day 7\.0"), (sp.sqrt(mu - t), "outside → I")],
)  # fmt: skip
def test_a_blow_up_is_an_error(rate, message):
    model = Model([Flow(None, I, rate)])
    with pytest.raises(SimulationError, match=message):
        model.simulate({"I": 1}, {"mu": 1} if rate.has(mu) else {}, days=10)


def test_rates_that_cancel():
    logistic = Model([Flow(S, I, beta * I * (N - I) / N)])
    run = logistic.simulate({"S": 999, "I": 1}, {"beta": 0.4}, days=400)
    np.testing.assert_allclose(run["I"], 1000 / (1 + 999 * np.exp(-0.4 * run.t)), rtol=1e-7)
    implied = Model([Flow(S, I, beta * S * (N - S - R) / N), Flow(I, R, gamma * (N - S - R))])
    run = implied.simulate(START, RATES, days=400)
    assert run["S"][-1] == pytest.approx(0.0340152, rel=1e-5)


def test_a_long_chain_of_empty_stages():
    stages = sp.symbols("X:40")
    chain = Model([Flow(a, b, gamma * a) for a, b in zip(stages, stages[1:], strict=False)])
    run = chain.simulate({"X0": 1}, {"gamma": 4}, days=20)
    assert run.at(7.77)["X30"] == pytest.approx(poisson.pmf(30, 4 * 7.77), rel=1e-7)


def test_seasons_and_fractional_powers_agree_with_another_solver():
    force = beta * (1 + sp.cos(2 * sp.pi * t / 30) / 2) * S * I**0.9
    run = Model([Flow(S, I, force), Flow(I, R, gamma * I)]).simulate(START, RATES, days=90)

    def change(day, y):
        new = 0.7 * (1 + math.cos(2 * math.pi * day / 30) / 2) * y[0] * y[1] ** 0.9
        return [-new, new - 0.2 * y[1]]

    peer = solve_ivp(change, (0, 90), [1 - 1e-6, 1e-6], "DOP853", run.t, rtol=1e-11, atol=1e-20)
    np.testing.assert_allclose(run["I"], peer.y[1], rtol=1e-6)


def test_awkward_names():
    lam, x, Q = sp.symbols(r"lambda \beta_{1} Q")
    run = Model([Flow(N, Q, lam * x * sp.exp(-gamma) * N)]).simulate(
        {N: 1}, {lam: 2, x: 0.5, gamma: 0}, days=1
    )
    assert run[N][-1] == pytest.approx(math.exp(-1))


def test_runs_and_models_cannot_be_edited_and_models_can_be_pickled():
    run = SIXD.simulate(START, {**RATES, "alpha": 0.1, "theta": 0.01}, days=10)
    with pytest.raises(ValueError, match="read-only"):
        run["I"][0] = 1
    with pytest.raises(AttributeError):
        SIXD.flows = ()
    assert copy.deepcopy(run)["I"][0] == 1e-6
    frame = run.to_frame()
    frame.iloc[0] = 7
    assert list(frame) == ["S", "I", "X", "D"]
    assert run["I"][0] == 1e-6
    assert pickle.loads(pickle.dumps(SIXD)).equations() == SIXD.equations()


days_near_the_grid = st.one_of(
    st.floats(0, 100),
    st.tuples(st.integers(1, 199), st.sampled_from([-1e-13, 0, 1e-13])).map(
        lambda x: x[0] / 2 + x[1]
    ),
)


@settings(max_examples=150)
@given(
    breaks=st.lists(days_near_the_grid, min_size=1, max_size=8).map(sorted),
    asked=st.lists(days_near_the_grid, max_size=4),
    level=st.sampled_from([1, 0.6]),
)
def test_every_question_has_an_answer_on_and_around_a_break(breaks, asked, level):
    q = Schedule(0)
    for k, day in enumerate(breaks):
        q = q.step(day, level * (k % 2 == 0))
    run = SIR.simulate({"S": 1, "I": 1e-40}, {**RATES, "q": q}, days=100)

    def exact(days):
        ends = [*breaks, 100]
        locked = sum(np.clip(days, a, b) - a for a, b in zip(ends[::2], ends[1::2], strict=False))
        return 1e-40 * np.exp(0.5 * np.asarray(days) - 0.7 * level * locked)

    days = [*asked, *breaks, breaks[0] / 3]
    np.testing.assert_allclose(run.at(days)["I"], exact(days), rtol=1e-6)
    assert run.peak("I").height / exact([0, *breaks, 100]).max() == pytest.approx(1, rel=1e-6)
    whole = exact(np.arange(101))
    assert run.incidence("S", "I").min() >= 0
    gained = run.incidence("S", "I") - run.incidence("I", "R")
    np.testing.assert_allclose(gained / whole[1:], np.diff(whole) / whole[1:], atol=1e-6)
