"""What every kind of result can do."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from scipy import stats

from epilab import Flow, Model, Pulse, Trigger, particles
from epilab.catalog import DELAY_SIR, SIR

I, R = sp.symbols("I R")
START, RATES = {"S": 990, "I": 10}, {"beta": 0.5, "gamma": 0.2, "q": Trigger("I", 40, 20, 0, 0.9)}
AGES = SIR.stratify(["young", "old"], [[1, 0.2], [0.3, 0.5]])
RESULTS = {
    "ode": SIR.simulate(START, RATES, 30, pulses=[Pulse(9, "S", "R", share=0.1, every=30)]),
    "delay": DELAY_SIR.simulate(START, {"beta": 0.3, "tau": 7}, 30),
    "groups": AGES.simulate({"S": [599, 400], "I": [9, 0]}, RATES, 30),
    "ensemble": SIR.gillespie(START, RATES, 30, runs=3, seed=1),
    "discs": particles.simulate(20, diameter=0.02, speed=0.1, days=5, gamma=0.1, seed=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_names(kind):
    result = RESULTS[kind]
    assert list(result) == ["S", "I", "R"]
    assert ("I" in result, I in result, "E" in result) == (True, True, False)
    for error in KeyError, ValueError:
        with pytest.raises(error, match="^There is no compartment called 'i'. Did you mean 'I'"):
            result["i"]


@pytest.mark.parametrize("kind", RESULTS)
def test_a_pickled_result_can_do_all_that_it_could(kind):
    result = RESULTS[kind]
    copy = pickle.loads(pickle.dumps(result))
    assert copy["I"].tolist() == result["I"].tolist()
    assert not copy.t.flags.writeable
    if hasattr(result, "extend"):
        assert copy.peak("I") == result.peak("I")
        assert copy.incidence("S", "I").tolist() == result.incidence("S", "I").tolist()
        assert copy.extend(60).values.tolist() == result.extend(60).values.tolist()
        assert pickle.loads(pickle.dumps(result.params)) == result.params


def test_runs_travel_between_processes():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        longer = pool.submit(RESULTS["groups"].extend, 60).result()
    assert longer.at(45.5) == pytest.approx(RESULTS["groups"].extend(60).at(45.5))


def test_an_ensembles_quantiles_and_table():
    runs = Model([Flow(I, R, I / 10)]).gillespie({I: 200}, days=10, runs=2000, seed=1, points=3)
    expected = stats.binom.ppf(np.c_[[0.05, 0.5, 0.95]], 200, np.exp(-runs.t / 10))
    assert runs.quantiles(I) == pytest.approx(expected, abs=1)
    frame = runs.to_frame()
    assert frame.loc[(7, 5.0)].to_dict() == {"I": runs[I][7, 1], "R": runs[R][7, 1]}
    assert frame.groupby("day")["I"].median().tolist() == runs.quantiles(I, 0.5).tolist()
    with pytest.raises(ValueError, match="95% is written 0.95"):
        runs.quantiles(I, [5, 95])
