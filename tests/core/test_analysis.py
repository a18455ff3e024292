"""Symbolic results against those in the textbooks."""

import pytest
import sympy as sp

from epilab import Flow, Model, catalog

NAMES = "S E I R N Q V W beta gamma mu sigma a b"
S, E, I, R, N, Q, V, W, beta, gamma, mu, sigma, a, b = sp.symbols(NAMES, positive=True)
SIR = Model([Flow(S, I, beta * S * I), Flow(I, R, gamma * I)])


def vital(*flows):
    deaths = [Flow(x, None, mu * x) for x in Model(flows).compartments]
    return Model([Flow(None, S, mu), *flows, *deaths])


def same(x, y):
    return sp.simplify(x - y) == 0


def test_equations_and_jacobian_are_in_the_callers_symbols():
    assert SIR.equations() == {S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I}
    assert SIR.jacobian()[:2, :2] == sp.Matrix(
        [[-beta * I, -beta * S], [beta * I, beta * S - gamma]]
    )
    assert r"\frac{dR}{dt} &= \gamma I" in SIR._repr_latex_()


def test_lines_of_equilibria():
    assert SIR.equilibria() == [{I: 0}]
    assert {tuple(map(str, state)) for state in catalog.SI.equilibria()} == {("S",), ("I",)}
    assert [set(map(str, state)) for state in catalog.CUIRD.equilibria()] == [{"I", "R"}]
    assert [set(map(str, state)) for state in catalog.SIXD.equilibria()] == [{"I", "X"}]


def test_a_fixed_total_pins_the_endemic_level():
    sis = Model([Flow(S, I, beta * S * I), Flow(I, S, gamma * I)])
    free, endemic = sis.equilibria(total=1)
    assert free == {S: 1, I: 0}
    assert same(endemic[I], 1 - gamma / beta)


def test_births_and_deaths():
    model = vital(Flow(S, E, beta * S * I), Flow(E, I, sigma * E), Flow(I, R, gamma * I))
    r0 = beta * sigma / ((sigma + mu) * (gamma + mu))
    free, endemic = model.equilibria()
    assert free == {S: 1, E: 0, I: 0, R: 0}
    assert same(endemic[S], 1 / r0)
    assert same(endemic[I], mu * (r0 - 1) / beta)
    assert same(model.reproduction_number(E, "I"), r0 * S)


def test_a_living_population_in_the_denominator():
    model = vital(Flow(S, I, beta * S * I / (S + I + R)), Flow(I, R, gamma * I))
    assert [state[S] for state in model.equilibria()] == [1, (gamma + mu) / beta]
    assert same(model.reproduction_number("I"), beta * S / (S + R) / (gamma + mu))


def test_a_model_that_never_rests_has_no_equilibria():
    assert Model([Flow(None, S, mu)]).equilibria() == []


@pytest.mark.parametrize(
    ("name", "infected", "values", "expected"),
    [
        ("SIRD", ["I"], {"beta": 0.7, "gamma": 0.2, "mu": 0.05}, 2.8),
        ("SIR", ["I"], {"beta": 0.25, "gamma": 0.05, "q": 0.5}, 2.5),
        ("SISD", ["I"], {"beta": 0.2, "alpha": 0.049, "gamma": 0.001, "rho": 0.2}, 0.8),
        ("SIXD", ["I", "X"], {"beta": 0.2, "gamma": 0.001, "rho": 0.2}, 40),
        ("CUIRD", ["I"], {"C": 0.8, "U": 0.2, "a": 1, "b": 2.6, "g": 0.966, "h": 0.034}, 1.32),
        ("DELAY_SIR", ["I"], {"beta": 0.3, "tau": 10}, 3),
        ("SIQR", ["I", "Q"], {"beta": 0.4, "tau_i": 5, "R": 0}, 2),
    ],
)
def test_reproduction_numbers_of_the_catalog(name, infected, values, expected):
    number = getattr(catalog, name).reproduction_number(infected)
    values = {"S": 1, "N": 1, **values}
    assert float(number.subs({x: values[x.name] for x in number.free_symbols})) == pytest.approx(
        expected
    )


def test_several_kinds_of_new_case():
    bites = [
        Flow(S, I, a * S * W),
        Flow(V, W, b * V * I),
        Flow(I, R, gamma * I),
        Flow(W, None, mu * W),
    ]
    assert same(Model(bites).reproduction_number(I, W), sp.sqrt(a * b * S * V / (gamma * mu)))
    strains = [Flow(S, I, a * S * I), Flow(S, W, b * S * W), *bites[2:]]
    assert Model(strains).reproduction_number(I, W) == sp.Max(a * S / gamma, b * S / mu)
    groups = [Flow(S, I, a * S * (I + W)), Flow(V, W, b * V * (I + W)), *bites[2:]]
    assert same(Model(groups).reproduction_number(I, W), a * S / gamma + b * V / mu)


def test_three_hosts_in_a_ring():
    ring = [Flow(S, I, a * W), Flow(V, Q, b * I), Flow(R, W, Q)]
    number = Model(ring + [Flow(x, None, x) for x in (I, Q, W)]).reproduction_number(I, Q, W)
    assert float(number.subs({a: 2, b: 4})) == pytest.approx(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: catalog.SEIR.reproduction_number("I"), "is E infected"),
        (lambda: catalog.SEIR.reproduction_number("E"), "is S or I infected"),
        (lambda: catalog.SIXD.reproduction_number("I"), "is X infected"),
        (lambda: catalog.SI.reproduction_number("I"), "infinite"),
        (lambda: SIR.reproduction_number(), "Name the infected"),
        (lambda: SIR.reproduction_number("i"), "Did you mean 'I'"),
        (catalog.DELAY_SIR.jacobian, "depends on the past"),
        (catalog.SIQR.equilibria, "depends on the past"),
    ],
)
def test_questions_without_an_answer(call, message):
    with pytest.raises(ValueError, match=message):
        call()
