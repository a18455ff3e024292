"""Whether the personal papers are fair, over a class of 200."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from itertools import repeat

import numpy as np
import pytest
from scipy import stats

from epilab.course.cli import main
from epilab.course.personal.cases import Register
from epilab.exercises.questions import PAPERS
from epilab.papers import marking, my_case, plans
from epilab.papers.outbreak_marks import best_interval
from tests.support import worked_papers
from tests.support.classroom import configure, epilab
from tests.support.papers import points, received, sent

CLASS = [f"{number:07}" for number in range(200)]
CLASSMATES = 5


def sit(paper, release, student):
    """All that this sees is the folder of the handout."""
    with chdir(release):
        return sent(getattr(worked_papers, paper)(my_case(paper, student)))


def total(paper, truth, packed):
    return sum(marking.points(marking.mark(paper, truth, received(packed))).values()) / 20


@pytest.fixture(scope="module", params=PAPERS)
def sitting(request, tmp_path_factory):
    paper, course = request.param, tmp_path_factory.mktemp("course")
    assert main(["course", str(course), "--lessons", "1"]) == 0
    configure(course, 'os.environ["EPILAB_SEED"] = "2718281828459045235"')
    (course / "class.csv").write_text("\n".join(["Student ID", *CLASS]), encoding="utf-8")
    epilab(course, "personal", paper, "--roster", "class.csv")
    truths = [Register(course, paper).students[student].truth for student in CLASS]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        scripts = list(pool.map(sit, repeat(paper), repeat(course / "release" / paper), CLASS))
        yield paper, truths, scripts, pool


def test_a_worked_solution_earns_nine_tenths(sitting):
    paper, truths, scripts, pool = sitting
    marks = np.array(list(pool.map(total, repeat(paper), truths, scripts)))
    kinds = {json.dumps(x.get("flows") or x["told"]["model"]) for x in truths}
    print(f"\n{paper}: {len(kinds)} models. The worked solution has 90% or more for", end=" ")
    print(
        f"{np.mean(marks >= 0.9):.1%}, with a mean of {marks.mean():.1%}; least {marks.min():.1%}"
    )
    assert np.mean(marks >= 0.9) >= 0.95


def test_every_case_has_a_plan_that_passes(sitting):
    paper, truths, _, _ = sitting
    name, question = list(PAPERS[paper].items())[-1]
    for truth in truths:
        plan = plans.lockdown(*truth["rules"]["example"])
        assert points(paper, truth, {name: plan})[name] == question.points


def test_a_classmates_answers_earn_under_a_quarter(sitting):
    paper, truths, scripts, pool = sitting
    copied = [scripts[k - step] for step in range(1, CLASSMATES + 1) for k in range(len(CLASS))]
    marks = np.array(
        list(pool.map(total, repeat(paper), truths * CLASSMATES, copied, chunksize=20))
    )
    print(f"\n{paper}: a classmate's answers earn {marks.mean():.1%}, and half or more", end=" ")
    print(f"in {np.mean(marks >= 0.5):.1%} of {len(marks)} pairs")
    assert marks.mean() < 0.25


def test_copies_are_flagged_and_honest_mistakes_are_not(sitting):
    paper, truths, scripts, _ = sitting
    rng, copies, honest = np.random.default_rng(0), [], []
    for k, answers in enumerate(map(received, scripts)):
        others = dict(enumerate(truths))
        copies.append(k in marking.better_suited(paper, answers, others.pop((k + 1) % 200), others))
        # Every number is wrong, by some 30%, in a way that owes nothing to a classmate.
        numbers = [x for x, value in answers.items() if isinstance(value, float | np.ndarray)]
        wrong = answers | {name: answers[name] * rng.lognormal(0, 0.3) for name in numbers}
        others = dict(enumerate(truths))
        honest.append(bool(marking.better_suited(paper, wrong, others.pop(k), others)))
    print(
        f"\n{paper}: flagged, {np.mean(copies):.1%} of copies and {np.mean(honest):.1%} of others"
    )
    assert np.mean(copies) >= 0.9
    assert np.mean(honest) <= 0.05


def test_the_best_intervals_hold_the_truth_as_often_as_they_claim(sitting):
    paper, truths, _, _ = sitting
    if paper == "core":
        pytest.skip("It has no intervals.")
    outcomes = {
        "outbreak_r0": [np.exp(x["unknowns"][0]) for x in truths],
        "outbreak_forecast": [x["later counts"][-1] for x in truths],
    }
    for name, came in outcomes.items():
        low, high = np.array([best_interval(x[name]).reshape(2, -1)[:, -1] for x in truths]).T
        held = int(((low <= came) & (came <= high)).sum())
        print(f"\n{name}: the best interval holds {held} of {len(came)}", end="")
        assert stats.binomtest(held, len(came), 0.95).pvalue > 0.01
