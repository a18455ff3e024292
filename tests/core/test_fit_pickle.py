"""A fit survives pickling, whatever its predict is."""

import multiprocessing
import pickle
import sys
import threading
from operator import methodcaller
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epilab import fit
from epilab.fitting import FitError

T = np.arange(1.0, 6)
Y = np.array([2.1, 3.7, 6.4, 7.7, 10.2])
# The textbook line through the origin.
SLOPE = T @ Y / (T @ T)
HALF = stats.t.ppf(0.975, 4) * np.sqrt(np.sum((Y - SLOPE * T) ** 2) / 4 / (T @ T))
INTERVAL = pytest.approx((SLOPE - HALF, SLOPE + HALF), rel=1e-5)


def copied(value, protocol=4):
    return pickle.loads(pickle.dumps(value, protocol))


def closure(times):
    return lambda a: a * times


def from_a_notebook():
    cell = {"__name__": "__main__", "np": np}
    exec("days = np.arange(1, 6)\ndef line(a): return np.multiply(a, days)", cell)
    return cell["line"]


PREDICTS = [lambda a: a * T, closure(T), from_a_notebook()]


def test_a_fit_goes_to_a_new_process_and_its_band_comes_back():
    fits = [fit(predict, Y, {"a": 1}) for predict in PREDICTS]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        intervals = pool.map_async(methodcaller("interval", "a"), fits).get(120)
        bands = pool.map_async(methodcaller("band"), fits).get(120)
    assert intervals == [INTERVAL] * 3
    for band in bands:
        assert band.high - band.best == pytest.approx(HALF * T, rel=0.02)


@pytest.mark.parametrize("protocol", [2, 4, 5])
def test_what_was_read_only_stays_so(protocol):
    result = fit(lambda a: {"I": a * T}, pd.DataFrame({"I": Y}, T), {"a": 1})
    twin, band = copied(result, protocol), copied(result.band(scatter=True), protocol)
    assert repr(twin) == repr(result)
    assert twin.index.tolist() == T.tolist()
    assert copied(result.params, protocol) == pytest.approx({"a": SLOPE})
    assert copied(result.predicted, protocol)["I"] == pytest.approx(SLOPE * T)
    for series in (twin.observed, twin.predicted, twin.residuals, *twin.band(), *band):
        assert not series["I"].flags.writeable
        with pytest.raises(TypeError, match="read-only"):
            series["I"] = Y
    lone = copied(fit(closure(T), Y, {"a": 1}).band(), protocol)
    assert not any(edge.flags.writeable for edge in lone)


def test_a_predict_may_refer_to_its_own_fits():
    fits = []
    fits += [fit(lambda a: a * T + 0 * len(fits), Y, {"a": 1}) for _ in range(3)]
    assert [twin.interval("a") for twin in copied(fits)] == [INTERVAL] * 3


def assert_only_the_numbers_are_left(result, cause):
    assert result.predicted == pytest.approx(SLOPE * T)
    assert f"{SLOPE:.2f}" in repr(result)
    for question in (result.band, lambda: result.interval("a")):
        with pytest.raises(FitError, match=f"predict was lost.*{cause}.*run the fit again"):
            question()


def test_a_predict_that_cannot_be_pickled_is_left_behind():
    lock = threading.Lock()
    result = fit(lambda a: a * T + lock.locked(), Y, {"a": 1})
    assert_only_the_numbers_are_left(copied(copied(result)), "lock")
    assert result.interval("a") == INTERVAL


def test_so_is_one_that_cannot_be_unpickled(monkeypatch):
    module = ModuleType("my_models")
    exec("def line(a): return [a * day for day in range(1, 6)]", vars(module))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "my_models", module)
        saved = pickle.dumps(fit(module.line, Y, {"a": 1}))
    assert_only_the_numbers_are_left(pickle.loads(saved), "my_models")
