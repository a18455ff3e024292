import numpy as np
import pytest

from epilab import data

LOADERS = [data.boarding_school, data.eyam, data.bombay, data.korea_retests]


@pytest.mark.parametrize("load", LOADERS)
def test_each_call_gives_a_fresh_credited_table(load):
    spoilt = load()
    spoilt.iloc[0, -1] = -1
    spoilt.attrs.clear()
    assert load().iloc[0, -1] > 0
    assert load().attrs["credit"]
    assert load().notna().all().all()


def test_boarding_school_days_count_from_21_january():
    flu = data.boarding_school()
    assert ((flu["date"] - np.datetime64("1978-01-21")).dt.days == flu["day"]).all()
    assert flu["in_bed"].sum() == 1559
    assert (flu.attrs["population"], flu.attrs["reported_ill"]) == (763, 512)


def test_eyam_final_size_gives_the_published_reproduction_number():
    eyam = data.eyam()
    first, last = eyam["susceptible"].iloc[[0, -1]]
    n = eyam.attrs["population"]
    assert n == first + eyam["infectious"].iloc[0]
    assert n * np.log(first / last) / (n - last) == pytest.approx(1.64, abs=0.005)


def test_bombay_lies_near_the_curve_of_kermack_and_mckendrick():
    week, deaths = data.bombay().to_numpy().T
    assert np.corrcoef(deaths, 890 / np.cosh(0.2 * week - 3.4) ** 2)[0, 1] > 0.97


def test_korea_days_follow_the_dates():
    assert data.korea_retests()["day"].tolist() == [0, 3, 17]
