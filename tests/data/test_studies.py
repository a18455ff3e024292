"""The loaders for the electives, against the totals that their sources publish."""

import pytest

from epilab import data


def test_ages_and_contacts_have_the_same_groups(data_folder):
    ages, school = data.uk_ages(), data.uk_contacts("school")
    assert ages["people"].sum() == 68_923_043
    assert list(ages.index) == list(school.index) == list(school.columns)
    assert (ages.index[0], ages.index[-1], len(ages)) == ("0-4", "75+", 16)
    # Rows are the people asked: no infant goes to work, but some workers meet infants.
    work = data.uk_contacts("work")
    assert work.loc["0-4"].sum() < 0.01 < work["0-4"].sum()


def test_measles(data_folder):
    cases = data.measles()
    assert (cases.shape, cases["London"].sum()) == ((1108, 954), 535_109)
    births, people = data.measles("births"), data.measles("population")
    assert list(births.index) == list(people.index) == list(range(1944, 1965))
    assert list(births.columns) == list(people.columns) == list(cases.columns)
    assert (births / people)["London"].between(0.01, 0.03).all()


def test_haslemere(data_folder):
    rows = data.haslemere()
    assert (len(rows), rows["step"].max()) == (102_831, 576)
    assert len({*rows["person"], *rows["other"]}) == 469
    assert "Kissler" in rows.attrs["credit"]


def test_a_wrong_name_is_refused_before_any_download(server):
    with pytest.raises(ValueError, match="Did you mean 'school'"):
        data.uk_contacts("schools")
    with pytest.raises(ValueError, match="Did you mean 'births'"):
        data.measles("birth")
    assert not server.requests
