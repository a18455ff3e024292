"""Check lesson 16's own functions against theory, EpiEstim and cfr, and its prose against them."""

import numpy as np
import pandas as pd
import pytest

from epilab.exercises import by_lesson
from tests.support.data_files import require_data
from tests.support.lessons import ROOT, probe

pytestmark = pytest.mark.slow

PATH = ROOT / "notebooks" / "16_tracking_an_outbreak.ipynb"
REFERENCE = "checks/flu2009_rt_reference.csv"
OFFLINE = """
textbook = {
    "SIR": 1 + r / gamma, "SEIR": (1 + r / sigma) * (1 + r / gamma), "fixed": sp.exp(r * T)
}
steady = renew(np.full(120, 2.0), float)
doubling = 2 ** (days / 5)
example = np.array([[2, 5, 3], [4, 10, 6], [8, 20, np.nan], [12, np.nan, np.nan]])
sliders = {
    "window": {x: tracker(window=x) for x in (1, 7, 21)},
    "assumed": {x: tracker(assumed=x) for x in (3, 6.6, 10)},
    "delay": {x: tracker(delay=x) for x in (0, 11, 14)},
}
found = {
    "formulas": [sp.simplify(formulas[x] - textbook[x]) == 0 for x in textbook],
    "readings": [list(row.values()) for row in readings.values()],
    "steady R": float(r_gamma.subs({r: np.log(steady[-1] / steady[-2]), T: 6.6, k: stages})),
    "interval": [interval[0], interval.sum(), interval @ days[:80], interval @ days[:80] ** 2],
    "agreement": [list(row.values()) for row in agreement.values()],
    "ways": list(ways.values()),
    "tracked": tracked.mean(),
    "sliders": {name: [x.mean() for x in tried.values()] for name, tried in sliders.items()},
    "lags": {
        name: [first_below_one(x.mean()) for x in tried.values()] for name, tried in sliders.items()
    },
    "faults": [x.mean() for x in faults.values()],
    "weekend totals": [weekends.sum(), infections.sum()],
    "nowcast": [track(x).mean()[39] for x in versions.values()],
    "so far": so_far,
    "last factor": 1 / arrived[-1],
    "example": final_totals(example),
    "risks": np.mean(risks, axis=0),
    "growing": [true_risk, risk_of_death(doubling, 0.015 * doubling, daily(14, 7))[1]],
}
if CHECKS:
    import pandas as pd

    flu = pd.read_csv(CHECKS + "/flu2009_school_incidence.csv")["cases"].to_numpy()
    serial = pd.read_csv(CHECKS + "/flu2009_school_serial_interval.csv")["p"].to_numpy()
    school = track(flu, serial)
    ebola = pd.read_csv(CHECKS + "/ebola1976.csv").iloc[:30]
    ebola_wait = stats.gamma.pdf(np.arange(30), 2.40, scale=3.33)
    found |= {
        "flu": {"mean": school.mean(), "sd": school.std(), "q025": school.ppf(0.025)},
        "flu, solution": [my_estimate(flu, serial, t, 7) for t in range(7, len(flu))],
        "ebola": risk_of_death(ebola["cases"], ebola["deaths"], ebola_wait),
    }
"""
WITH_DATA = """
found = {
    "crossing": [str(spring.index[np.argmax(italian.mean() < 1)].date()), lag],
    "italy": italian.mean()[[lockdown, lockdown + 36]],
    "steps": [list(overnight.values()), list(gradual.values())],
    "fatality": [list(row.values()) for row in fatality.values()],
}
"""


@pytest.fixture(scope="module")
def found():
    return probe(PATH, OFFLINE, WITH_DATA)


@pytest.fixture(scope="module")
def epiestim():
    reference = pd.read_csv(require_data(REFERENCE) / REFERENCE)
    assert reference["t_end"].tolist() == list(range(8, 33))  # R counts days from 1.
    return reference


@pytest.mark.parametrize("column", ["mean", "sd", "q025"])
def test_track_gives_all_25_of_epiestims_estimates(found, epiestim, column):
    np.testing.assert_allclose(found["flu"][column][7:], epiestim[column], rtol=1e-6)


def test_the_worked_solution_gives_them_too(found, epiestim):
    np.testing.assert_allclose(found["flu, solution"], epiestim[["mean", "sd"]], rtol=1e-6)


def test_the_risk_of_death_is_that_of_cfr(found):
    assert found["ebola"] == pytest.approx([0.4741, 0.9422], abs=5e-5)


def test_euler_and_lotka(found):
    assert found["formulas"] == [True] * 3
    expected = [[1.92, 2.14, 2.52], [2.52, 3.11, 4.59]]
    np.testing.assert_allclose(found["readings"], expected, atol=0.005)
    assert found["steady R"] == pytest.approx(2, abs=0.01)


def test_the_daily_interval_keeps_its_mean_and_spread(found):
    same_day, total, mean, square = found["interval"]
    assert same_day == 0
    assert total == pytest.approx(1)
    assert [mean, np.sqrt(square - mean**2)] == pytest.approx([6.6, 4.88], abs=0.02)


def test_the_renewal_equation_recovers_r_from_seir(found):
    np.testing.assert_allclose(*np.transpose(found["agreement"]), atol=0.01)


def test_the_grid_and_scipy_agree(found):
    np.testing.assert_allclose(*found["ways"], rtol=1e-6)


def test_the_estimate_finds_each_level(found):
    levels = [np.mean(found["tracked"][a:b]) for a, b in [(20, 40), (46, 80), (86, 120)]]
    assert levels == pytest.approx([2, 0.7, 1.3], abs=0.05)


def test_what_each_slider_does(found):
    assert found["lags"]["window"] == [0, 5, 15]
    assert found["lags"]["delay"] == [5, 16, 20]
    short, right, long = np.array(found["sliders"]["assumed"])
    assert 1 < short[39] < right[39] < long[39]
    assert 1 > short[70] > right[70] > long[70]


def test_only_the_testing_drive_hides_the_lockdown(found):
    errors = np.array(found["faults"]) - found["tracked"]
    four_days, weekly, one_in_five, _ = errors[:, 90:]
    assert four_days.std() > 5 * weekly.std()
    assert abs(one_in_five.mean()) < 0.05
    assert [max(x[46:80]) > 1 for x in found["faults"]] == [False, False, False, True]
    assert len(set(found["weekend totals"])) == 1


def test_the_last_days_fall_until_they_are_nowcast(found):
    raw, nowcast, hindsight = found["nowcast"]
    assert raw < 1
    assert [nowcast, hindsight] == pytest.approx([2, 2], abs=0.15)
    assert (np.diff(found["so far"][-4:]) < 0).all()
    assert round(found["last factor"]) == 125
    assert found["example"] == pytest.approx([10, 20, 40, 60])


def test_deaths_over_cases_drifts_and_the_corrected_risk_does_not(found):
    crude, corrected = np.transpose(found["risks"])[:, np.array([39, 80, 119]) - 25]
    assert crude[0] == pytest.approx(0.025, abs=0.005)
    assert crude[0] < crude[2] < crude[1]
    assert corrected == pytest.approx([0.1] * 3, abs=0.01)
    assert found["growing"] == pytest.approx([0.073, 0.073], abs=5e-4)


def test_italy_and_its_lag(found):
    assert found["crossing"] == ["2020-04-02", 23]
    assert found["italy"] == pytest.approx([2.4, 0.85], abs=0.05)
    assert found["steps"] == [[0, 6, 11, 19], [11, 15, 20, 27]]


def test_italys_risk_of_death(found):
    first, *_, last = found["fatality"]
    assert first == pytest.approx([0.02, 0.06, 0.13], abs=0.005)
    assert last == pytest.approx([0.145] * 3, abs=0.001)


def test_the_judge_of_the_nowcast_takes_any_seed():
    def from_first_column(triangle):
        return triangle[:, 0] * triangle[0].sum() / triangle[0, 0]

    def in_whole_people(triangle):
        share = ~np.isnan(triangle) @ (triangle[0] / triangle[0].sum())
        return (np.nansum(triangle, axis=1) / share).astype(int)

    exercise = by_lesson()[16]["nowcast_from_triangle"]
    for seed in range(100):
        assert exercise.verdict(from_first_column, seed)
        assert exercise.verdict(in_whole_people, seed)
        assert not exercise.verdict(lambda triangle: np.nansum(triangle, axis=1), seed)
