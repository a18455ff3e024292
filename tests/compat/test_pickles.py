"""A result that a release pickled must load, and do all that it could.

In pickles.zip, each folder was written by that release. The first could not pickle a Run or a
Fit. Never make these again with later code.
"""

import pickle
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from scipy import optimize, stats

from epilab.catalog import SIR

START, RATES = {"S": 0.9999, "I": 0.0001}, {"beta": 0.25, "gamma": 0.05}
EVERY_RELEASE = pytest.mark.parametrize("release", ["7122f0d", "3d7502a"])


def load(name, release="3d7502a"):
    with ZipFile(Path(__file__).with_name("pickles.zip")) as archive:
        return pickle.loads(archive.read(f"{release}/{name}.pickle"))


@EVERY_RELEASE
def test_a_model_keeps_its_flows_and_defaults(release):
    model = load("model", release)
    assert str(model.reproduction_number("I")) == "S*beta/gamma"
    run = model.simulate({"S": 1 - 1e-6, "I": 1e-6}, {"beta": 0.7}, 150)
    assert run.peak("I").height == pytest.approx(1 - (1 + np.log(3.5)) / 3.5, rel=1e-5)


@EVERY_RELEASE
def test_an_ensemble_keeps_its_runs(release):
    runs = load("ensemble", release)
    assert np.array_equal(runs["S"] + runs["I"] + runs["R"], np.full((5, 11), 50))
    assert len(runs.to_frame()) == 55


def test_a_run_is_read_between_its_points_and_extended():
    run = load("run")
    day, height = run.peak("I", after=150)
    assert (round(day, 1), round(height, 3)) == (179.6, 0.269)
    assert run.at(100)["S"] == pytest.approx(0.775659672, rel=1e-6)
    assert run.incidence("S", "I").sum() == pytest.approx(0.9999 - 0.0213340267, rel=1e-6)
    assert run.extend(500).at(500) == pytest.approx(SIR.simulate(START, run.params, 500).at(500))


def test_a_trigger_goes_on_switching():
    run = load("run_with_trigger")
    assert len(run.switches) == 13
    longer = run.extend(600)
    assert longer.at(longer.switches[13])["I"] == pytest.approx(0.005)


def test_a_fixed_stay_keeps_its_past():
    run = load("run_with_fixed_stay")
    assert run.peak("I") == pytest.approx((28.55, 0.572), rel=1e-3)
    left = optimize.brentq(lambda s: s - 0.999 * np.exp(-3 * (1 - s)), 0, 0.5)
    assert run.extend(300)["S"][-1] == pytest.approx(left, rel=1e-6)


def test_groups_and_a_pulse():
    run = load("run_with_groups_and_pulse")
    before = SIR.simulate({"S": 0.999, "I": 0.001}, RATES, 10).at(10)
    assert run.groups == ("young", "old")
    assert run.at(10)["S"] == pytest.approx(before["S"] / 2)
    assert run.extend(200).at(50)["I"] == pytest.approx(run.at(50)["I"])


def test_a_fit_finds_its_interval():
    values = [2.1, 3.7, 6.4, 7.7, 10.2]
    expected = stats.t.interval(0.95, 4, np.mean(values), stats.sem(values))
    assert load("fit_of_a_mean").interval("fill_value") == pytest.approx(expected, rel=1e-5)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="It holds bytecode of Python 3.11.")
def test_a_fit_keeps_the_function_that_a_notebook_gave_it():
    result = load("fit")
    assert result.params == pytest.approx({"beta": 1.6692, "gamma": 0.4435}, abs=1e-4)
    assert result.interval("beta") == pytest.approx((1.62, 1.72), abs=0.005)
    assert result.band().best == pytest.approx(result.predicted)
