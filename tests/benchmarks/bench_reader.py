"""A 50 MB file, against a plain pandas call that tidies and checks nothing."""

import numpy as np
import pandas as pd
import pytest

from epilab.data.reader import read_cases
from tests.benchmarks.timing import race

DAYS = pd.date_range("2020-01-01", periods=1000).strftime("%d/%m/%Y")


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_fifty_megabytes(tmp_path, layout):
    rng = np.random.default_rng(1)
    places = 1250 if layout == "long" else 8600
    names = {
        "country": [f"Country {i // 10}" for i in range(places)],
        "province": [f"Province {i}" for i in range(places)],
    }
    counts = rng.integers(100_000, size=(places, len(DAYS)))
    table = pd.DataFrame(counts, pd.MultiIndex.from_frame(pd.DataFrame(names)), DAYS)
    if layout == "long":
        table = table.rename_axis(columns="date").stack(future_stack=True).rename("cases")
    path = tmp_path / "large.csv"
    table.to_csv(path, encoding="utf-8")
    assert path.stat().st_size > 50e6

    def ours():
        assert read_cases(path, where="Country 7").tolist() == counts[70:80].sum(axis=0).tolist()

    def plain():
        rows = pd.read_csv(path, encoding="utf-8").query("country == 'Country 7'")
        return rows.groupby("date")["cases"].sum() if layout == "long" else rows[DAYS].sum()

    seconds = race(3, read_cases=ours, pandas=plain)
    assert seconds["read_cases"] < 20 * seconds["pandas"]
