"""Models with groups, against numpy written by hand and against the model without groups."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from epilab import Flow, Model, Pulse, Schedule, Trigger, catalog, diagram, explore, plot
from epilab.catalog import SEIR, SIR

S, I, A, R, V, N, beta, gamma, mu, k, t = sp.symbols("S I A R V N beta gamma mu k t")
GROUPS, C = ["young", "old"], np.array([[8, 2], [3, 3]])
AGES = SIR.stratify(GROUPS, C)
START, RATES = {"S": [599, 400], "I": [1, 0]}, {"beta": 0.05, "gamma": 0.25}
RUN = AGES.simulate(START, RATES, days=300)
BANDS = [f"{5 * n}-{5 * n + 4}" for n in range(15)] + ["75+"]


@pytest.fixture(scope="module")
def sixteen():
    rng = np.random.default_rng(0)
    contacts, people = rng.uniform(0.1, 1.5, (16, 16)), rng.uniform(1e5, 4e6, 16)
    rates = {"beta": 0.04, "sigma": 0.3, "gamma": rng.uniform(0.15, 0.3, 16)}
    model = SEIR.stratify(BANDS, contacts)
    return model.simulate({"S": people, ("I", "20-24"): 10}, rates, days=200), contacts, rates


def test_sixteen_groups_match_numpy(sixteen):
    run, contacts, rates = sixteen
    people = run.values[0].reshape(4, 16).sum(axis=0)

    def change(_, y):
        s, e, i, _ = y.reshape(4, 16)
        new, ill, well = 0.04 * s * (contacts @ (i / people)), 0.3 * e, rates["gamma"] * i
        return np.r_[-new, new - ill, ill - well, well]

    peer = solve_ivp(change, (0, 200), run.values[0], "DOP853", run.t, rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(run.values, peer.y.T, rtol=1e-6, atol=1e-9)
    r0 = abs(np.linalg.eigvals(0.04 * contacts / rates["gamma"])).max()
    assert run.model.reproduction_number("E", "I", at={"S": people, **rates}) == pytest.approx(r0)


def test_final_sizes_solve_their_equation():
    people, left = np.array([600, 400]), np.zeros(2)
    for _ in range(200):
        left = [599, 400] * np.exp(-0.2 * C @ (1 - left / people))
    assert [RUN["S", group][-1] for group in GROUPS] == pytest.approx(left)


RECOVER = Flow(I, R, gamma * I)
PLAIN = {
    "over N": (Model([Flow(S, I, beta * S * I / N), RECOVER]), {}),
    "mass action": (Model([Flow(S, I, beta * S * I / 1000), RECOVER]), {}),
    "saturating": (Model([Flow(S, I, beta * S * I / (500 + I)), RECOVER]), {}),
    "two routes, seasons": (
        Model([Flow(S, I, beta * S * I / N + S * R * (1 + sp.cos(t)) / N / 99), RECOVER]),
        {},
    ),
    "births and the living": (
        Model(
            [Flow(None, S, mu * N), Flow(S, I, beta * S * I / (S + I + R)), RECOVER]
            + [Flow(x, None, 2 * mu * x) for x in (S, I, R)]
        ),
        {"mu": 0.01},
    ),
    "vaccination out of fear": (
        Model([Flow(S, I, beta * S * I / N), RECOVER, Flow(S, V, S * I / N)]),
        {},
    ),
    "fixed stay": (Model([Flow(S, I, beta * S * I / N), Flow(I, R, after=1 / gamma)]), {}),
}


@pytest.mark.parametrize("name", PLAIN)
def test_groups_that_mix_at_random_add_up_to_the_plain_model(name):
    model, extra = PLAIN[name]
    rates, shares = {"beta": 0.5, "gamma": 0.2, **extra}, np.array([0.5, 0.3, 0.2])
    groups = model.stratify(["a", "b", "c"], [shares] * 3)
    run = groups.simulate({S: 990 * shares, I: 10 * shares}, rates, days=60)
    plain = model.simulate({S: 990, I: 10}, rates, days=60)
    for x in plain:
        np.testing.assert_allclose(run[x], plain[x], rtol=1e-6)
    assert run.peak(I) == pytest.approx(plain.peak(I), rel=1e-4)
    assert run.incidence(S, I) == pytest.approx(plain.incidence(S, I), rel=1e-6)


def test_only_infections_mix_unless_told_otherwise():
    model = PLAIN["vaccination out of fear"][0]
    assert not model.stratify(GROUPS, C).flows[-1].rate.has(sp.Symbol("I_young"))
    assert (
        model.stratify(GROUPS, C, mixing=[(S, I), (S, V)]).flows[-1].rate.has(sp.Symbol("I_young"))
    )


def test_every_way_to_name_a_group():
    old = RUN.values[:, 3]
    assert (
        RUN["I", "old"].tolist()
        == RUN["I_old"].tolist()
        == RUN.to_frame()["I_old"].tolist()
        == old.tolist()
    )
    assert RUN.at(30)["I"] == pytest.approx(RUN.at(30)["I_young"] + RUN.at(30)["I", "old"])
    assert RUN.peak("I", "old") == RUN.peak(("I", "old")) == RUN.peak("I_old")
    assert RUN.peak("I", "old").height == pytest.approx(old.max(), rel=1e-3)
    assert RUN.incidence(("S", "old"), "I").sum() == pytest.approx(400 - RUN["S", "old"][-1])
    assert [key in RUN for key in ("I", ("I", "old"), I, "E", ("I", "x"), 0)] == [True] * 3 + [
        False
    ] * 3
    assert repr(RUN) == "<Run of S, I, R in 2 groups over 300 days>"


@pytest.mark.parametrize(
    "given",
    [
        {"gamma": (0.25, 0.2)},
        {"gamma": {"old": 0.2, "young": 0.25}},
        {"gamma": pd.Series({"old": 0.2, "young": 0.25})},
        {"gamma": pd.Series([0.25, 0.2])},
        {"gamma_old": 0.2, "gamma": 0.25},
        {("gamma", "old"): Schedule(0.2), "gamma_young": 0.25},
    ],
)
def test_every_way_to_give_values(given):
    run = AGES.simulate({"I": [1, 1]}, {"beta": 0, **given}, days=10)
    assert run.values[-1, 2:4] == pytest.approx(np.exp([-2.5, -2]))
    assert AGES.simulate({"I": [1, 1]}, run.params, days=10).values.tolist() == run.values.tolist()


def test_contacts_may_be_a_table_in_any_order_or_hold_a_parameter():
    table = pd.DataFrame(C, GROUPS, GROUPS).loc[::-1, ::-1]
    assert SIR.stratify(GROUPS, table).equations() == AGES.equations()
    school = SIR.stratify(GROUPS, C + (k - 1) * np.diag([5, 0]))
    closed = SIR.stratify(GROUPS, C - np.diag([5, 0])).simulate(START, RATES, days=50)
    assert school.simulate(START, {**RATES, "k": 0}, days=50).values == pytest.approx(closed.values)


@pytest.mark.parametrize("watch", ["I", ("I", "old"), "I_young"])
def test_a_trigger_watches_the_sum_or_one_group_and_switches_once(watch):
    run = AGES.simulate(START, {**RATES, "q": Trigger(watch, 10, 4, 0, 0.9)}, days=120)
    levels = run.at(run.switches)[watch]
    assert len(levels) > 3
    assert levels == pytest.approx(np.resize([10, 4], len(levels)))
    assert run.params["q"].breaks == list(run.switches)


def test_pulses_by_group():
    pulses = [
        Pulse(1, "S", "R", share=[0, 0.5]),
        Pulse(2, ("S", "young"), "R", count=99),
        Pulse(3, "S", "R", share=0.1),
        Pulse(4, None, "S", count=[5, 6]),
        Pulse(5, ("S", "young"), ("S", "old"), count=55),
    ]
    run = AGES.simulate({"S": [599, 400]}, RATES, days=6, pulses=pulses)
    assert run.values[-1] == pytest.approx([400, 241, 0, 0, 149, 220])


def test_gillespie_with_groups_dies_out_as_a_branching_process_does():
    runs = AGES.gillespie(
        {"S": [599, 400], "I": [0, 1]}, RATES, days=150, runs=3000, seed=1, points=2
    )
    births = 0.05 * (C * np.outer([600, 400], [1 / 600, 1 / 400])).T
    extinct = np.zeros(2)
    for _ in range(300):
        extinct = 0.25 / (0.25 + births @ (1 - extinct))
    assert (runs["R"][:, -1] < 100).mean() == pytest.approx(extinct[1], abs=0.03)
    assert (runs["S", "old"] + runs["I", "old"] + runs["R", "old"] == 401).all()
    rule = Trigger("I", on=20, off=0, normal=0, active=1)
    held = AGES.gillespie(START, {**RATES, "q": rule}, days=60, runs=100, seed=1, points=6001)
    assert held["I"].max() == 20


def test_pictures_of_sixteen_groups(sixteen):
    run, contacts, rates = sixteen
    assert [line.get_label() for line in plot(run).lines] == list("SEIR")
    assert plot(run, "I", "75+").lines[0].get_ydata().tolist() == run["I", "75+"].tolist()
    ax = plot(run, by_group=True)
    ax.figure.canvas.draw()
    assert len({line.get_color() for line in ax.lines}) == 16
    assert ax.figure.bbox.count_contains(ax.get_legend().get_window_extent().corners()) == 4
    assert diagram(run.model).figure.get_figwidth() < 8
    assert len(run.model._repr_latex_()) < 500


def test_a_large_model_written_by_hand_still_fits_a_page():
    X = sp.symbols("X:40")
    assert (
        diagram(
            Model([Flow(a, b, a) for a, b in zip(X, X[1:], strict=False)])
        ).figure.get_figwidth()
        < 17
    )
    ax = diagram(Model([Flow(S, X[0], S * sum(X) / 60.0), Flow(X[0], R, X[0] / 60.0)]))
    assert ax.figure.get_figwidth() < 9
    assert all("0.01667" in text.get_text() for text in ax.texts[:2])
    assert "666666" not in repr(ax.figure)


def test_an_explorer_reads_out_totals():
    explorer = explore(
        lambda beta=0.05: AGES.simulate(START, RATES | {"beta": beta}, 300),
        beta=(0, 0.2),
        show=[("I", "old"), "R"],
    )
    text = explorer._repr_mimebundle_()[0]["text/plain"]
    assert "R₀: 1.80" in text
    assert f"peak of I: {RUN['I'].max():.0f}" in text
    assert f"infected by day 300: {RUN['R'][-1]:.0f}" in text


def test_births_that_suit_one_population_only_get_a_warning():
    flows = [Flow(S, I, beta * S * I), Flow(I, None, mu * I)]
    with pytest.warns(UserWarning, match="multiply its rate by N") as caught:
        Model([Flow(None, S, mu), *flows]).stratify(GROUPS, C)
    assert caught[0].filename == __file__


MISTAKES = {
    "has the shape": lambda: SIR.stratify(GROUPS, [1, 2]),
    "row 1 and column 0": lambda: SIR.stratify(GROUPS, [[1, 2], [-1, 2]]),
    "row 0 and column 1": lambda: SIR.stratify(GROUPS, [[1, np.nan], [1, 2]]),
    "different names": lambda: SIR.stratify(["a", "a"], C),
    "groups already": lambda: AGES.stratify(GROUPS, C),
    "'R' is a compartment": lambda: SIR.stratify(["R", "old"], C),
    "'beta' would mean two things": lambda: SIR.stratify(GROUPS, beta * C),
    "Contacts need a flow": lambda: Model([RECOVER]).stratify(GROUPS, C),
    "how many are in each group": lambda: AGES.simulate({"S": 999, "I": [1, 0]}, RATES, 9),
    "'N' is one number": lambda: AGES.simulate(START, {**RATES, "N": 1000}, 9),
    "3 values, for 2 groups": lambda: AGES.simulate(START, {**RATES, "beta": [1, 2, 3]}, 9),
    "Nobody is in the group 'old'": lambda: AGES.simulate({"S": [9, 0]}, RATES, 9),
    "No value for 'gamma'. You gave": lambda: AGES.simulate(START, {"beta": 1, "gama": 1}, 9),
    "No value for 'gamma_young'": lambda: AGES.simulate(START, {"beta": 1, "gamma_old": 1}, 9),
    "no group called 'olde'. Did you mean 'old'": lambda: RUN["I", "olde"],
    "no compartment called 'E'": lambda: RUN["E", "old"],
    "there are none": lambda: catalog.SI.simulate({"S": 1}, {"beta": 1}, 1)["I", "old"],
    "one number for each group": lambda: AGES.simulate(
        START, RATES, 9, pulses=[Pulse(1, None, "I", count=5)]
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    with pytest.raises((ValueError, TypeError), match=message):
        MISTAKES[message]()
