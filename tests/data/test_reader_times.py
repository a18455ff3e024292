"""Tables without calendar dates, and tables with a row for each case. Here | ends a line."""

from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epilab.data.reader import read_cases

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SUNDAYS = {"2021-12-26": 4, "2022-01-02": 9, "2022-01-09": 15}
SATURDAYS = {"2021-12-25": 4, "2022-01-01": 9, "2022-01-08": 15}
WEEKS = "2021,51,4|2021,52,9|2022,1,15"
CASES = "id,onset|101,2021-05-13|102,2021-05-14|103,2021-05-14|104,2021-05-16"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Return {date or number: count}, in the order of the index."""
    path = tmp_path_factory.mktemp("times") / "cases.csv"

    def read(text, index="date", **options):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        series = read_cases(path, **options)
        assert series.index.name == index and series.index.is_monotonic_increasing
        assert isinstance(series.index, pd.DatetimeIndex) == (index == "date")
        return {str(t.date()) if index == "date" else t: n for t, n in series.items()}

    return read


@pytest.mark.parametrize(
    ("text", "weeks", "truth"),
    [
        (f"YEAR,WEEK,cases|{WEEKS}", "iso", SUNDAYS),
        (f"YEAR,WEEK,cases|{WEEKS}", "mmwr", SATURDAYS),
        (f"Flu, 2021|MMWR Year,MMWR Week,cases|{WEEKS}|Total,,28", None, SATURDAYS),
        (f"iso_year,isoweek,cases|{WEEKS}", None, SUNDAYS),
        (f"Meldejahr,Meldewoche,Fälle|{WEEKS}", "iso", SUNDAYS),
        ("year,week,n|2021.0,51.0,4|2021.0,52.0,9|2022.0,1.0,15", "iso", SUNDAYS),
        ("when,n|2021-W51,4|2021W52,9|2022-W01,15", None, SUNDAYS),
        ("place,2021-W51,2021-W52,2022-W01|Oslo,4,9,15", None, SUNDAYS),
        ("MMWR week,n|2021-W51,4|2021-W52,9|2022-W01,15", None, SATURDAYS),
        ("epiweek,n|202151,4|202152,9|202201,15", "mmwr", SATURDAYS),
        ("year_week,n|2022-01,15|2021-52,9|2021-51,4", "iso", SUNDAYS),
        ("week,n|51/2021,4|Week 52 2021,9|1/2022,15", "iso", SUNDAYS),
        ("year,week,n|2014,53,1|2015,1,2", None, {"2015-01-03": 1, "2015-01-10": 2}),
        ("year,week,n|2015,53,1|2016,1,2", None, {"2016-01-03": 1, "2016-01-10": 2}),
        ("ISO_YEAR,ISO_WEEK,MMWR_YEAR,MMWR_WEEK,n|2015,1,2014,53,1", "mmwr", {"2015-01-03": 1}),
        (
            "issued,year,week,n|2022-02-01,2021,51,4|2022-02-01,2021,52,9|2022-02-01,2022,1,15",
            "iso",
            SUNDAYS,
        ),
    ],
)
def test_a_week_is_dated_by_its_last_day(read, text, weeks, truth):
    assert read(text, weeks=weeks) == truth


def test_the_kind_of_week_that_was_assumed_is_named(read):
    with pytest.warns(UserWarning, match="ISO weeks, Monday to Sunday, were assumed"):
        assert read(f"YEAR,WEEK,cases|{WEEKS}") == SUNDAYS
    with pytest.warns(UserWarning, match="MMWR weeks, Sunday to Saturday, were assumed"):
        assert read("year,week,n|2015,52,1|2016,1,2") == {"2016-01-02": 1, "2016-01-09": 2}


@given(st.dates(date(1900, 1, 1), date(2090, 1, 1)), st.sampled_from(["iso", "mmwr"]))
def test_weeks_against_their_definition(read, start, kind):
    """A week belongs to the year that holds its fourth day."""
    last = start + timedelta(((6 if kind == "iso" else 5) - start.weekday()) % 7)
    ends = [last + timedelta(7 * k) for k in range(60)]
    middles = [(end - timedelta(3)).timetuple() for end in ends]
    rows = [f"{day.tm_year},{(day.tm_yday + 6) // 7},{k}" for k, day in enumerate(middles)]
    found = read("|".join(["year,week,cases", *rows]), weeks=kind)
    assert found == {str(end): k for k, end in enumerate(ends)}


@pytest.mark.parametrize(
    "text",
    [
        "month,n|Jan 2020,1|February 2020,2",
        "month,n|Jan 2020,1.0|Feb 2020,2.0",
        "date,n|2020-01,1|2020-02,2",
        "month,n|Jan-20,1|Feb-20,2",
        "month,n|202001,1|202002,2",
        "year,month,n|2020,1,1|2020,2,2",
        "año,mes,casos|2020,enero,1|2020,febrero,2",
        "place,Jan 2020,Feb 2020|Oslo,1,2",
        "year,month,day,n|2020,1,31,1|2020,Feb,29,2",
        "n,Tag,Monat,Jahr|1,31,01,2020|2,29,02,2020",
        "time,n|2020.082,1|2020.161,2",
        "year;n|2020,082;1|2020,161;2",
        '# from R|"time" "n"|"1" 2020.082 1|"2" 2020.161 2',
    ],
)
def test_months_dates_in_parts_and_decimal_years(read, text):
    assert read(text) == {"2020-01-31": 1, "2020-02-29": 2}


@pytest.mark.parametrize(
    ("heading", "index"),
    [
        *[("Day", "day"), ("jour", "day"), ("days since 100 cases", "day"), ("t", "t")],
        *[("Semana", "week"), ("KW", "week"), ("Week no.", "week"), ("mese", "month")],
        ("Jahr", "year"),
    ],
)
def test_numbered_times(read, heading, index):
    text = f"{heading},weekly_total|1,21000|2,34000|3,52000"
    assert read(text, index) == {1: 21000, 2: 34000, 3: 52000}


def test_other_numbered_times(read):
    assert read("when,n|Day 0,4|Day 1,9", "day") == {0: 4, 1: 9}
    assert read("place,Week 1,Week 2|Oslo,4,9", "week") == {1: 4, 2: 9}
    assert read("month,n|0,7|0.5,14", "month") == {0: 7, 0.5: 14}
    assert read("year,cases|2019,21000|2020,34000", "year") == {2019: 21000, 2020: 34000}
    assert read("day,data|1,21000|2,34000", "day") == {1: 21000, 2: 34000}
    assert read("n,round|4,3|9,1", "round", date_column="round") == {1: 9, 3: 4}
    with pytest.warns(UserWarning, match="'generation' was taken for the time"):
        assert read("generation,n|0,1|1,3|2,8", "generation") == {0: 1, 1: 3, 2: 8}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("last", "end"), [(52, 20), (53, 20), (52, 39)])
def test_a_season_without_a_year_counts_on(read, last, end, order):
    weeks = [*range(40, last + 1), *range(1, end + 1)]
    rows = [f"{week},{k}" for k, week in enumerate(weeks)][::order]
    with pytest.warns(UserWarning, match=f"week 1 was numbered {last + 1}"):
        assert read("|".join(["week,n", *rows]), "week") == {40 + k: k for k in range(len(weeks))}


def test_a_season_sorted_by_number_is_pointed_out(read):
    with pytest.warns(UserWarning, match="If week 51 began a season"):
        read("week,n|1,7|2,9|51,1|52,3", "week")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,week,n|2014,52,1|2014,53,2", {"weeks": "iso"}, "no week 53 of 2014.*weeks='mmwr'"),
        ("year,week,n|2021,52,1|2021,53,2", {}, r"no week 53 of 2021 \(line 3\).*Correct"),
        ("year,week,n|2019,51,1|2019,52,2|2019,1,3|2019,2,4", {}, "line 4.*year does not change"),
        ("year,week,n|21,51,1|21,52,2", {}, "Line 2 has the year '21'"),
        ("year,week,n|2021,51,1|,52,2", {}, "Line 3 has the count '2'"),
        ("week,n|" + "|".join(f"{k % 52 + 1},5" for k in range(60)), {}, "several years"),
        ("day,n|29,1|30,2|31,3|1,4|2,5", {}, "fall from 31 to 1"),
        ("week,day,n|1,1,5|1,2,6|2,1,7|2,2,8", {}, "start again with each 'week'"),
        ("year,month,week,n|2021,1,1,5|2021,1,2,6|2021,2,1,7|2021,2,2,8", {}, "start again"),
        ("date,n|Mar-12,1|Mar-13,2", {}, "a day with no year"),
        ("Ely,March,York|0,4,1|3,0,0|1,1,8", {"column": "York"}, "No dates"),
        ("day,n|#DIV/0!,1|2,2|3,5", {}, "Line 2 has the count"),
        ("day,cases|1,|2,|3,", {}, "no counts"),
        ("period,n|202101,1|202102,2", {}, "a week or a month"),
        ("time,n|2021.01,1|2021.02,2", {}, "decimal years, or"),
        ("year,n|2019-20,1|2020-21,2", {}, "season"),
        ("id,age|1,30|2,41|3,27", {}, "No dates"),
        ("week,n|1,2", {"weeks": "cdc"}, "'iso', 'mmwr'"),
        (CASES, {}, "tally='onset'"),
        (CASES, {"repeated": "sum"}, "tally='onset'"),
        (CASES, {"column": "id", "repeated": "sum"}, "not a count.*tally='onset'"),
        (CASES.replace("id", "Kennung"), {"repeated": "sum"}, "tally='onset'"),
        ("Kennung,day,age|11,1,30|18,1,41|25,2,9|32,2,70", {}, "list of cases.*tally='day'"),
        ("onset,age|2021-05-13,30|2021-05-14,41", {}, "tally='onset'"),
        (CASES, {"tally": "onset", "column": "id"}, "Leave out column="),
        (CASES, {"tally": "onest"}, "Did you mean 'onset'"),
        ("id,onset|1,0.5|2,3", {"tally": "onset"}, "whole numbers"),
    ],
)
def test_doubtful_times_are_refused(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        CASES,
        "onset|13 May 2021|14 May 2021|16 May 2021|14 May 2021",
        "onset|May 13, 2021|May 14, 2021|May 14, 2021|May 16, 2021",
        "name,onset|Al,44329|Bo,44330|Cy,44330|Di,44332",
        f"Measles|{CASES}|Source: a school",
    ],
)
def test_a_line_list_is_tallied(read, text):
    truth = {"2021-05-13": 1, "2021-05-14": 2, "2021-05-15": 0, "2021-05-16": 1}
    assert read(text, tally="onset") == truth


def test_a_line_list_by_day_week_or_month(read):
    text = "id,town,onset day|1,A,3|2,B,1|3,A,5|4,A,3"
    assert read(text, "day", tally="onset day", where="A") == {3: 2, 4: 0, 5: 1}
    assert read("id,day|1,3|2,4|Total,7", "day", tally="day") == {3: 1, 4: 1}
    text = "id,year,week|1,2021,51|2,2022,1|3,2021,51"
    assert read(text, tally="week", weeks="iso") == dict(zip(SUNDAYS, [2, 0, 1], strict=True))
    months = read("id,onset|1,Jan 2021|2,Mar 2021", tally="onset")
    assert months == {"2021-01-31": 1, "2021-02-28": 0, "2021-03-31": 1}
    with pytest.warns(UserWarning, match="next year"):
        assert read("id,week|1,52|2,2|3,51|4,2", "week", tally="week") == {
            51: 1,
            52: 1,
            53: 0,
            54: 2,
        }


def test_a_case_far_from_the_others_is_pointed_out(read):
    with pytest.warns(UserWarning, match="lines 6 and 2. Check their years"):
        read(CASES.replace("101,2021", "101,2022") + "|105,2021-05-17", tally="onset")


def test_cases_without_a_date_are_counted_in_a_warning(read):
    with pytest.warns(UserWarning, match="3 of 5 rows have no date.*line 2.*'NA', '99'"):
        found = read("id,onset|1,|2,4|3,NA|4,99|5,4", "onset", tally="onset", missing=[99])
    assert found == {4: 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,cases|1,5|2,8", "counts are already in 'cases'"),
        ("id,day|1,1|2,1|3,2|4,2|4,2", "repeat an earlier 'id', the first on line 6"),
    ],
)
def test_rows_that_may_not_be_cases_are_pointed_out(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text, "day", tally="day")
