"""Steady states in numbers, against closed forms and long runs."""

import itertools

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epilab import Flow, Model, catalog
from epilab.timeout import run_with_timeout

S, E, I, J, R, T, V, W, N = sp.symbols("S E I J R T V W N")
beta, gamma, mu, births, b2, k, r1, r2, p = sp.symbols("beta gamma mu Lambda b2 k r1 r2 p")


def vital(flows, born=mu):
    return Model(
        [Flow(None, S, born), *flows, *(Flow(x, None, mu * x) for x in Model(flows).compartments)]
    )


def rows(model, **options):
    return [[state[x] for x in model.compartments] for state in model.equilibria(**options)]


def close(expected):
    return pytest.approx(np.array(expected, dtype=float), rel=1e-7, abs=0)


LIVING = S + E + I + T
TUBERCULOSIS = vital(
    [
        Flow(S, E, beta * S * I / LIVING), Flow(E, I, k * E), Flow(I, T, r2 * I),
        Flow(E, T, r1 * E), Flow(T, E, b2 * T * I / LIVING),
    ],
    births,
)  # fmt: skip
ENDEMIC = vital([Flow(S, I, beta * S * I / N), Flow(I, R, gamma * I)], mu * N)


def test_tuberculosis_gets_an_error_that_leads_to_an_answer():
    with pytest.raises(ValueError, match=r"in 0.5 seconds.*at=.*disease_free"):
        TUBERCULOSIS.equilibria(seconds=0.5)
    assert TUBERCULOSIS.disease_free(E, I) == [{S: births / mu, E: 0, I: 0, T: 0}]
    at = {beta: 13, b2: 5, k: 0.5, r1: 1, r2: 2, mu: 0.1, births: 500}
    settled = TUBERCULOSIS.simulate({S: 4000, I: 100}, at, days=2000).values[-1]
    assert rows(TUBERCULOSIS, at=at) == close([[5000, 0, 0, 0], settled])


@settings(max_examples=20)
@given(
    r0=st.floats(0.2, 20).filter(lambda x: abs(x - 1) > 1e-3),
    lives=st.floats(1, 4.5),
    size=st.floats(0, 9),
)
def test_the_endemic_level_in_any_units(r0, lives, size):
    m, people = 10**-lives, 10**size
    ill = people * m * (1 - 1 / r0) / (0.2 + m)
    expected = [[people, 0, 0], [people / r0, ill, 0.2 * ill / m]][: 1 + (r0 > 1)]
    assert rows(ENDEMIC, at={beta: r0 * (0.2 + m), gamma: 0.2, mu: m, N: people}) == close(expected)


def test_on_the_threshold_there_is_one_equilibrium():
    assert rows(ENDEMIC, at={beta: 0.5, gamma: 0.25, mu: 0.25, N: 1}) == close([[1, 0, 0]])


def test_a_backward_bifurcation_shows_its_unstable_branch():
    model = Model([Flow(S, I, beta * S * I * (1 + 10 * I)), Flow(I, S, I)])
    levels = [0, *sorted(np.roots([-8, 7.2, -0.2]))]  # 0.8 (1 - I)(1 + 10 I) = 1
    assert rows(model, at={beta: 0.8}, total=1) == close([[1 - x, x] for x in levels])


def test_two_strains_and_a_logistic_host():
    strains = vital([Flow(S, I, 0.3 * S * I), Flow(S, J, 0.5 * S * J)])
    assert rows(strains, at={mu: 0.1}) == close([[1, 0, 0], [1 / 3, 2 / 3, 0], [0.2, 0, 0.8]])
    host = Model([Flow(None, S, S * (1 - S / 100)), Flow(S, I, S * I / 50), Flow(I, None, I)])
    assert rows(host, at={}) == close([[0, 0], [100, 0], [50, 25]])


def test_hosts_and_vectors_each_keep_their_size():
    bites = [
        Flow(S, I, S * W / 200),
        Flow(I, S, I / 10),
        Flow(V, W, V * I / 200),
        Flow(W, V, W / 4),
    ]
    model = Model(bites)
    settled = model.simulate({S: 99, I: 1, V: 500}, days=2000).values[-1]
    assert rows(model, at={S: 100, V: 500}) == close([[100, 0, 500, 0], settled])


def test_incidence_with_no_formula():
    model = Model([Flow(S, I, S * (1 - sp.exp(-3 * I))), Flow(I, S, I)])
    assert rows(model, at={S: 1})[1] == close(model.simulate({S: 0.9, I: 0.1}, days=99).values[-1])


@pytest.mark.parametrize("size", [2, 5, 16])
def test_groups(size):
    rng = np.random.default_rng(size)
    model, people = (
        ENDEMIC.stratify(range(size), rng.uniform(1, 3, (size, size))),
        rng.uniform(1e3, 1e5, size),
    )
    rates = {beta: 0.4 / size, gamma: 0.2, mu: 0.02}
    run = model.simulate({S: 0.9 * people, I: 0.1 * people}, rates, days=4000, points=2)
    assert rows(model, at={S: people, **rates}) == close(
        [np.r_[people, [0] * 2 * size], run.values[-1]]
    )
    (free,) = model.disease_free(I, seconds=60)
    assert {str(x): str(n) for x, n in free.items() if n} == {
        f"S_{g}": f"N_{g}" for g in range(size)
    }


def test_lines_of_equilibria():
    (state,) = catalog.SIR.equilibria(at={"beta": 0.5, "gamma": 0.1, "S": 100})
    assert {str(x): value for x, value in state.items()} == {"I": 0}
    sirs = Model([Flow(S, I, 2 * S * I), Flow(I, R, I), Flow(R, S, R)])
    assert rows(sirs, at={}, total=1) == close([[1, 0, 0], [0.5, 0.25, 0.25]])
    with pytest.raises(ValueError, match="how many people"):
        sirs.equilibria(at={})
    assert sirs.disease_free(I, total=N) == [{S: N, I: 0, R: 0}]


def test_with_imports_no_state_is_free_of_disease():
    model = vital([Flow(S, I, S * (I + p))])
    assert model.disease_free(I) == []
    (state,) = rows(model, at={mu: 2, p: 1e-12})
    assert state == close([1, 1e-12])


def test_the_limit_on_time_passes_through_except_and_leaves_nothing_behind():
    def stubborn():
        for _ in itertools.count():
            try:
                sum(range(1000))
            except Exception:
                continue

    with pytest.raises(TimeoutError):
        run_with_timeout(0.01, stubborn)
    assert run_with_timeout(0.01, lambda: 7) == 7
    assert run_with_timeout(60, lambda: sum(x for x in range(10**7))) == 10**7 * (10**7 - 1) // 2


@pytest.mark.parametrize("size", [10, 1e3, 1e8])
def test_an_allee_effect_in_any_units(size):
    host = Model([Flow(None, S, S * (10 * S / size - 1) * (1 - S / size))])
    assert rows(host, at={}) == close([[0], [size], [size / 10]])


def test_two_equilibria_that_have_just_merged():
    model = Model([Flow(S, I, 0.75 * S * I * (1 + 3 * I)), Flow(I, S, I)])
    assert np.array(rows(model, at={S: 1})) == pytest.approx(
        np.array([[1, 0], [2 / 3, 1 / 3]]), abs=1e-5
    )


def test_a_formula_that_sympy_cannot_simplify_is_not_dropped():
    model = Model([Flow(S, I, beta * sp.exp(-k * I) * S * I), Flow(I, S, gamma * I)])
    at = {beta: 0.3, k: 1, gamma: 0.1}
    _, endemic = model.equilibria(1, seconds=60)
    assert float(endemic[I].subs(at)) == pytest.approx(model.simulate({I: 1}, at, 999)[I][-1])


def test_a_limit_on_treatment():
    model = vital([Flow(S, I, 3 * S * I), Flow(I, R, sp.Piecewise((I, k > I), (k, True)))])
    settled = model.simulate({S: 0.5, I: 0.5}, {mu: 0.1, k: 0.01}, days=999).values[-1]
    assert rows(model, at={mu: 0.1, k: 0.01}) == close([[1, 0, 0], settled])
    with pytest.raises(ValueError, match="no formula.*at="):
        model.equilibria()


def test_two_sizes_for_one_population():
    rates = {"beta": 0.3, "gamma": 0.1}
    assert rows(catalog.SIS, total=500, at={"N": 1000, **rates})[0] == close([500, 0])
    with pytest.raises(ValueError, match="holds 1000 people, not a total of 500"):
        catalog.SIS.equilibria(500, at={"S": 1000, **rates})


@pytest.mark.parametrize("size", [{"total": 1000}, {"at": {"N": 1000}}, {"at": {"S": 1000}}])
def test_an_endemic_state_is_found_beside_a_line_of_free_ones(size):
    S, I, R, P, N = sp.symbols("S I R P N")
    flows = [
        Flow(S, I, S * I / N),
        Flow(I, R, I / 5),
        Flow(R, P, R / 20),
        Flow(P, I, P * I / N / 2),
    ]
    free, endemic = Model(flows).equilibria(**{"at": {}} | size)
    assert free == {I: 0, R: 0}
    assert endemic == pytest.approx({S: 0, P: 400, I: 120, R: 480})
