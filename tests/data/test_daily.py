import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_array_equal

from epilab.data.daily import daily_counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def march(day):
    return pd.Timestamp(2020, 3, day)


def totals(values, days=None):
    return pd.Series(values, [march(d) for d in days or range(1, len(values) + 1)])


def test_first_day_is_unknown_and_order_does_not_matter():
    counts = daily_counts(totals([11, 2, 5], [3, 1, 2]))
    assert_array_equal(counts, [nan, 3, 6])
    assert counts.attrs == {"gaps": (), "corrections": ()}


@pytest.mark.parametrize(
    "gappy", [totals([1, 3, 10, 11], [1, 2, 4, 5]), totals([1, 3, nan, 10, 11])]
)
def test_a_gap_is_reported_and_not_booked_to_one_day(gappy):
    with pytest.warns(UserWarning, match=r"\+7 between 2020-03-02 and 2020-03-04"):
        counts = daily_counts(gappy)
    assert_array_equal(counts, [nan, 2, nan, nan, 1])
    assert counts.attrs["gaps"] == ((march(2), march(4), 7),)
    assert gappy.attrs == {}


def test_unknown_ends_are_reported():
    with pytest.warns(UserWarning, match="before 2020-03-02; no total after 2020-03-03"):
        assert_array_equal(daily_counts(totals([nan, 5, 7, nan])), [nan, nan, 2, nan])


def test_a_correction_stays_negative_even_in_unsigned_integers():
    with pytest.warns(UserWarning, match="-2 on 2020-03-02"):
        counts = daily_counts(totals([10, 8, 9]).astype("uint8"))
    assert_array_equal(counts, [nan, -2, 1])
    assert counts.attrs["corrections"] == ((march(2), -2),)


def test_a_change_of_clocks_is_not_a_gap():
    days = pd.date_range("2020-03-28 18:00", periods=3, tz="Europe/Rome")
    assert_array_equal(daily_counts(pd.Series([1, 2, 4], days)), [nan, 1, 2])


def test_totals_by_day_number():
    numbered = pd.Series([9, 2, 12, 11], pd.Index([2, 0, 3, 4], name="day"))
    with pytest.warns(UserWarning) as said:
        counts = daily_counts(numbered)
    assert "+7 between day 0 and day 2" in str(said[0].message)
    assert "-1 on day 4" in str(said[1].message)
    assert_array_equal(counts, [nan, nan, nan, 3, -1])
    assert counts.index.tolist() == [0, 1, 2, 3, 4] and counts.index.name == "day"


@given(st.dictionaries(st.integers(1, 31), st.integers(0, 10**9), min_size=2))
def test_counts_and_gaps_account_for_every_case(known):
    with warnings.catch_warnings(action="ignore"):
        counts = daily_counts(totals(list(known.values()), list(known)))
    in_gaps = sum(change for *_, change in counts.attrs["gaps"])
    assert counts.sum() + in_gaps == known[max(known)] - known[min(known)]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ([1, 2], "indexed by date"),
        (pd.Series([1, 2]), "indexed by date"),
        (pd.Series([1, 2], [0.5, 1.5]), "whole day numbers"),
        (pd.Series([1, 2], pd.Index([1, 2], name="week")), "by week.*diff"),
        (pd.Series([1, 2], [20200301, 20600301]), "cannot be numbers of days"),
        (totals(["1", "2"]), "numbers"),
        (totals([1, 2], [1, 1]), "more than one total for 2020-03-01"),
        (totals([1, nan]), "two known"),
        (totals([1, np.inf]), "infinite"),
    ],
)
def test_bad_totals(bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        daily_counts(bad)
