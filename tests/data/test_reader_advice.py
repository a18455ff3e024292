"""Following the advice of an error or a warning never gives a silently wrong series."""

import ast
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilab.data.reader import read_cases

TEXT = r"'[^']*'"
ADVICE = re.compile(rf"\b(\w+)=({TEXT}(?: or {TEXT})*|\{{[^}}]*\}}|True|False)")
DOUBLED = "counted twice|was added to them"
NOT_COUNTS = "may not be|read as counts|merged as counts|taken for the time"


@dataclass
class LineList:
    """A file with a row for each case, and the true time of each."""

    rows: list[list]
    times: list  # every time, in order
    picks: list[int]  # the position among them of each case
    start = {}

    def truth(self, options):
        """The series that these arguments ask for."""
        where = options.get("where", {}).items()
        counts = Counter(
            i
            for i, row in zip(self.picks, self.rows[1:], strict=True)
            if all(
                str(row[self.rows[0].index(heading)]) in np.ravel(name) for heading, name in where
            )
        )
        span = range(min(counts), max(counts) + 1)
        first = self.times[span[0]]
        if isinstance(first, int) and first > 52:  # No chosen case is in the old year.
            return {self.times[i] - 52: counts[i] for i in span}
        return {self.times[i]: counts[i] for i in span}

    def excuse(self, options):
        """What a warning must say of a series that is not the truth."""
        return "kept in numerical order" if "tally" in options else NOT_COUNTS


@dataclass
class Places:
    """A file of counts in the provinces of the country X, some of which may be totals."""

    rows: list[list]
    start: dict  # the arguments of the first try
    whole: dict
    series: dict
    totals: set

    def truth(self, options):
        """The series that these arguments ask for, or None if it would count cases twice."""
        names = options.get("where", {}).get("province")
        if not isinstance(names, list):
            return self.whole if names is None else self.series[names]
        if self.totals & set(names):
            return None
        return {time: sum(self.series[name][time] for name in names) for time in self.whole}

    def excuse(self, options):
        if "tally" in options:
            return "counted as one case"
        return DOUBLED if self.totals else "there is no excuse"


@st.composite
def clocks(draw, least=1):
    """Headings, and for each time in turn its cells and its true place in the index."""
    n = draw(st.integers(least, 7))
    kind = draw(st.sampled_from(["date", "day", "week", "season", "iso", "year week", "month"]))
    monday = date(2020, 11, 30) + timedelta(7 * draw(st.integers(0, 4)))
    if kind == "date":
        return ["onset"], [([d], d) for d in (monday + timedelta(i) for i in range(n))]
    if kind in ("day", "week"):
        return [kind], [([i], i) for i in range(1, n + 1)]
    if kind == "season":
        return ["week"], [([(i - 1) % 52 + 1], i) for i in range(51, 51 + n)]
    if kind == "month":
        ends = pd.date_range("2020-10-01", periods=n, freq="ME").date
        return ["month"], [([f"{end:%b %Y}"], end) for end in ends]
    sundays = [monday + timedelta(7 * i + 6) for i in range(n)]
    if kind == "iso":
        return ["week"], [([f"{day:%G-W%V}"], day) for day in sundays]
    return ["ISO year", "ISO week"], [(list(day.isocalendar()[:2]), day) for day in sundays]


@st.composite
def line_lists(draw):
    headings, times = draw(clocks(least=3))
    picks = draw(st.lists(st.integers(0, len(times) - 1), min_size=2, max_size=12))
    picks += [0, 1]  # so that a season's last week is there to count on from
    name = draw(st.sampled_from(["id", "case", "Case no.", "PatientID", "Kennung", None]))
    step = draw(st.sampled_from([1, 7]))
    extra = draw(st.sampled_from(["age", "Age (years)", "weight", None]))
    # Distinct dates beside one column of unnamed numbers are, to any eye, a table of counts.
    picks += [0]
    rows = [[name, *headings, extra, "sex"]] + [
        [101 + step * k, *times[i][0], draw(st.integers(2, 90)), draw(st.sampled_from("FM"))]
        for k, i in enumerate(picks)
    ]
    rows = [[cell for cell, title in zip(row, rows[0], strict=True) if title] for row in rows]
    return LineList(rows, [time for _, time in times], picks)


@st.composite
def places(draw):
    headings, times = draw(clocks())
    most = draw(st.sampled_from([1, 9, 900]))
    counts = st.lists(st.integers(0, most), min_size=len(times), max_size=len(times))
    names = ["North", "South", "East", "West"][: draw(st.integers(2, 4))]
    series = {name: draw(counts) for name in names}

    def total(parts):
        return [sum(values) for values in zip(*map(series.get, parts), strict=True)]

    whole, totals = total(names), {}
    if draw(st.booleans()):
        totals[draw(st.sampled_from(["World", "Total", "Ruritania", "", "X"]))] = whole
    if len(names) > 2 and draw(st.booleans()):
        totals["Upland"] = total(names[:2])
        if len(names) > 3 and draw(st.booleans()):
            totals["Lowland"] = total(names[2:])
    if draw(st.booleans()):
        series[draw(st.sampled_from(["Recovered", "Unknown"]))] = [0] * len(times)
    series = dict(draw(st.permutations(list((series | totals).items()))))
    if len(headings) == 1 and len(times) > 1 and draw(st.booleans()):
        prefix = f"{headings[0]} " if isinstance(times[0][1], int) else ""
        rows = [["country", "province", *(f"{prefix}{cells[0]}" for cells, _ in times)]]
        rows += [["X", name, *values] for name, values in series.items()]
    else:
        rows = [["country", "province", *headings, draw(st.sampled_from(["cases", "flu"]))]]
        cells = [(i, name) for name in series for i in range(len(times))]
        for i, name in sorted(cells, key=lambda cell: cell[0]) if draw(st.booleans()) else cells:
            rows.append(["X", name, *times[i][0], series[name][i]])

    def by_time(values):
        return {time: value for (_, time), value in zip(times, values, strict=True)}

    start = draw(st.sampled_from([{}, {"where": {"country": "X"}}]))
    named = {name: by_time(values) for name, values in series.items()}
    return Places(rows, start, by_time(whole), named, set(totals))


def advice(message, header):
    """Each argument that a message spells out, or that it leaves to be filled with a heading."""
    for name, values in ADVICE.findall(message):
        for value in values.split(" or "):
            yield {name: ast.literal_eval(value)}
    named = [heading for heading in header if repr(heading) in message]
    if "with column=" in message:
        yield from ({"column": heading} for heading in named)
    if re.search("tally=(?!')", message) and "onset" in named:
        yield {"tally": "onset"}


def attempt(path, options):
    """Return the series, or None, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            series = read_cases(path, **options)
        except ValueError as error:
            return None, str(error)
    times = series.index.date if isinstance(series.index, pd.DatetimeIndex) else series.index
    return list(zip(times, series, strict=True)), " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize("cases", [line_lists(), places()], ids=["line lists", "places"])
@settings(max_examples=25)
@given(data=st.data())
def test_advice_leads_to_the_truth_or_a_true_warning(tmp_path_factory, cases, data):
    case = data.draw(cases)
    path = tmp_path_factory.getbasetemp() / "advice.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in case.rows), encoding="utf-8")
    tries, arrived = [case.start], False
    for options in tries:
        series, said = attempt(path, options)
        truth = case.truth(options)
        if series is not None and truth is not None and series == list(truth.items()):
            arrived = True
        elif series is not None:
            assert re.search(case.excuse(options), said), (options, series, said)
        for more in advice(said, case.rows[0]):
            # Choosing to count rows replaces the choice of a column, and the reverse.
            others = (
                {"column", "repeated"} if "tally" in more else {"tally"} if "column" in more else ()
            )
            following = {k: v for k, v in options.items() if k not in others} | more
            if following not in tries and len(tries) < 12:
                tries.append(following)
    assert arrived or isinstance(case, Places) and case.totals, tries
