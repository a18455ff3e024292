"""Judges for lesson 09, fitting models."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr

from ...catalog import SIR
from ...data import boarding_school
from ...fitting import Fit, fit
from ...run import Run
from ..compare import is_rounded, numbers, same_expression, same_function, same_number
from ..definition import define
from ..exercise import NotYet, exercise


def _in_bed() -> np.ndarray:
    return boarding_school()["in_bed"].to_numpy()


def _school(beta: float, gamma: float, days: int = 14) -> Run:
    return SIR.simulate({"S": 762, "I": 1}, {"beta": beta, "gamma": gamma}, days, points=days + 1)


@exercise(
    "code",
    2,
    [
        "Everyone who is infected leaves $S$. How much does $S$ fall during one week?",
        '`run.at(7 * np.arange(weeks + 1))["S"]` is $S$ at the start, and at the end of each week.',
        "`np.diff` gives the changes in an array. Check their sign, and multiply by `share`.",
    ],
)
def weekly_reports(answer: Any, rng: Generator) -> str:
    def weekly(run: Run, name: str, weeks: int) -> np.ndarray:
        return run.at(7 * np.arange(weeks + 1))[name]

    def reports(run: Run, share: float, weeks: int) -> np.ndarray:
        return -share * np.diff(weekly(run, "S", weeks))

    slips = {
        "S falls, so its changes are negative. Change the sign.": (
            lambda run, share, weeks: -reports(run, share, weeks)
        ),
        "That is every new case. Only a proportion of them is reported.": (
            lambda run, share, weeks: reports(run, 1, weeks)
        ),
        "That is the running total, or cumulative cases. Give each week's own cases.": (
            lambda run, share, weeks: reports(run, share, weeks).cumsum()
        ),
        "I is the prevalence: the people ill now, including those infected in earlier weeks.": (
            lambda run, share, weeks: share * weekly(run, "I", weeks)[1:]
        ),
        "The change in I is new cases minus recoveries. Only infection changes S.": (
            lambda run, share, weeks: share * np.diff(weekly(run, "I", weeks))
        ),
        "That counts recoveries, which come later than infections.": (
            lambda run, share, weeks: share * np.diff(weekly(run, "R", weeks))
        ),
    }
    for weeks in (3, int(rng.integers(5, 9))):
        start = {"S": rng.uniform(5_000, 20_000), "I": rng.uniform(5, 20)}
        run = SIR.simulate(start, {"beta": rng.uniform(0.4, 0.6), "gamma": 0.2}, 7 * weeks)
        share = round(rng.uniform(0.2, 0.8), 2)
        same_function(answer, reports, [(run, share, weeks)], slips, rtol=1e-4)
    return "Every fit needs a function like this, which turns a model into what was measured."


@exercise(
    "derivation",
    2,
    [
        r"Each day costs $m - y \ln m$, with $c m_1$ in place of $m$ on the first day, and so on. "
        "Add the three costs.",
        r"The derivative of $c m_1 - y_1 \ln(c m_1)$ with respect to $c$ is $m_1 - y_1/c$. Set the "
        "sum of the three derivatives to zero.",
    ],
)
def most_likely_share(answer: Any, rng: Generator) -> str:
    slips = {
        "That is the least-squares answer. Use the Poisson cost.": (
            "(m_1*y_1 + m_2*y_2 + m_3*y_3)/(m_1**2 + m_2**2 + m_3**2)"
        ),
        "That is the mean of each day's own best proportion. Add the costs first, then minimise.": (
            "(y_1/m_1 + y_2/m_2 + y_3/m_3)/3"
        ),
        "That is cases per report. Take its inverse.": "(m_1 + m_2 + m_3)/(y_1 + y_2 + y_3)",
    }
    same_expression(answer, "(y_1 + y_2 + y_3)/(m_1 + m_2 + m_3)", rng, slips)
    return "It is a ratio of sums, so a day with few cases has little weight."


@cache
def _by_r0() -> Fit:
    guess = {"r0": 3.8, "gamma": 0.44}
    return fit(lambda r0, gamma: _school(r0 * gamma, gamma)["I"][1:], _in_bed(), guess, local=True)


@cache
def _interval_slips() -> dict[str, Any]:
    """Each likely error of method, with the interval that it gives."""
    by_r0 = _by_r0()
    r0, gamma = by_r0.params.values()
    gammas = np.array(by_r0.interval("gamma"))
    by_rates = fit(
        lambda beta, gamma: _school(beta, gamma)["I"][1:],
        by_r0.observed,
        {"beta": r0 * gamma, "gamma": gamma},
        local=True,
    )
    betas, spare = np.array(by_rates.interval("beta")), len(by_r0.observed) - len(by_r0.params)
    return {
        "That divides the best β by the ends of γ's interval, as if β were known exactly. Both "
        "rates are uncertain, and they vary together. Fit R₀ itself.": r0 * gamma / gammas[::-1],
        "That is too narrow, and is what a factor of 1.96 gives. The size of the noise is "
        "itself estimated, from only 14 counts, so the profile needs Student's 2.18. If you used "
        "2.18 on a grid, make the grid finer.": by_r0.interval("r0", 2 * stdtr(spare, 1.96) - 1),
        "That pairs the lowest β with the highest γ, and the reverse. Those corners lie outside "
        "the oval, so the interval is too wide. Fit R₀ itself.": betas / gammas[::-1],
        "That holds γ at its best value, as if it were known exactly. A profile fits γ again for "
        "each R₀.": betas / gamma,
        "That pairs the two low ends, and the two high ends. The oval holds rates with a larger "
        "and a smaller ratio than those. Fit R₀ itself.": np.sort(betas / gammas),
    }


@exercise(
    "number",
    2,
    [
        r"`interval` works for any parameter that was fitted, so make $R_0$ one of them.",
        "Write a function of `r0` and `gamma` that returns `ill_now(r0 * gamma, gamma)`. Fit it, "
        'and ask the result for `interval("r0")`.',
    ],
)
def school_r0_interval(answer: Any, rng: Generator) -> str:
    low, high = numbers(answer, (2,))
    if low > high:
        raise NotYet("Give the lower end first.")
    right = _by_r0().interval("r0")
    if not is_rounded((low, high), right, 0.01):
        for message, slip in _interval_slips().items():
            # A slip often starts from rounded ends, so it gets more room than the answer does.
            if np.allclose((low, high), slip, rtol=0, atol=0.02):
                raise NotYet(message)
    same_number((low, high), right, 0.01)
    return "It is narrower than the two separate intervals suggest, because β and γ vary together."


@cache
def _forecast(gamma: float, n: int = 5) -> Run:
    """The school's outbreak, with β fitted to the first `n` counts."""
    counts = _in_bed()[:n]
    found = fit(lambda beta: _school(beta, gamma, n)["I"][1:], counts, {"beta": 2}, local=True)
    return _school(found.params["beta"], gamma)


@exercise(
    "number",
    2,
    [
        "Fit a function of `beta` alone, which returns the first five values of "
        "`ill_now(beta, 1 / 2.2)`, to `in_bed[:5]`.",
        'Put the fitted rate into `school(...)`. The run has a method `peak("I")`, which gives the '
        "day and the height.",
    ],
)
def peak_from_five_days(answer: Any, rng: Generator) -> str:
    value, run = numbers(answer), _forecast(1 / 2.2)
    day, height = run.peak("I")
    if abs(value - height) > 1:  # The slips take three more fits.
        same_number(answer, height, 1, _peak_slips(day, run))
    return "The real peak was 298. But where did the 2.2 days come from?"


def _peak_slips(day: float, run: Any) -> dict[str, float]:
    return {
        "That is the day of the peak. Give its height.": day,
        'That is the highest on a whole day. The curve peaks between two days: use peak("I").': (
            run["I"].max()
        ),
        "That is the real peak. Give the peak of the fitted curve.": _in_bed().max(),
        "Fitting six counts gives that, and so does γ = 0.45. Use in_bed[:5] and γ = 1/2.2.": (
            _forecast(1 / 2.2, 6).peak("I").height
        ),
        "That is the forecast from the school's own 3.0 days. This exercise asks for 2.2.": (
            _forecast(1 / 3).peak("I").height
        ),
        "2.2 days is the length of the illness. The rate γ is 1/2.2.": (
            _forecast(2.2).peak("I").height
        ),
    }


def _held_back(curve: Callable, counts: np.ndarray, n: int, guess: dict) -> np.ndarray:
    """The residuals on every day, of a fit to the first `n`."""
    found = fit(lambda **params: curve(**params)[:n], counts[:n], guess, local=True, warn=False)
    return counts - curve(**found.params)


@exercise(
    "code",
    3,
    [
        "`fit` must see only `counts[:n]`, so it needs a function that returns only the first `n` "
        "values of the curve.",
        "Inside your function, define `def early(**params): return curve(**params)[:n]`. The two "
        "stars pass on the parameters, whatever their names.",
        "The forecast is `curve(**result.params)[n:]`. Compare it with `counts[n:]`.",
    ],
)
def forecast_error(answer: Any, rng: Generator) -> str:
    def growth(first: float, rate: float) -> np.ndarray:
        return first * np.exp(rate * np.arange(10))

    def line(slope: float) -> np.ndarray:
        return slope * np.arange(1, 13)

    # One held-back count on each side of any forecast, so that misses of both signs occur.
    rising = growth(rng.uniform(20, 40), rng.uniform(0.2, 0.3)) * rng.uniform(0.95, 1.05, 10)
    rising[-2:] *= [1.6, 0.5]
    steady = line(rng.uniform(10, 20)) * rng.uniform(0.9, 1.1, 12)
    cases = [
        (growth, rising.round(), int(rng.integers(6, 8)), {"first": 30, "rate": 0.2}),
        (line, steady.round(), int(rng.integers(4, 9)), {"slope": 10}),
    ]

    def error(curve: Callable, counts: np.ndarray, n: int, guess: dict) -> float:
        return abs(_held_back(curve, counts, n, guess)[n:]).mean()

    def scored(score: Callable, curve: Callable, counts: np.ndarray, n: int, guess: dict) -> float:
        return score(_held_back(curve, counts, n, guess), n)

    scores = {
        "That is the error on the days that were fitted.": lambda r, n: abs(r[:n]).mean(),
        "Score only the days that were not fitted.": lambda r, n: abs(r).mean(),
        "That is the MSE. Give the MAE.": lambda r, n: (r[n:] ** 2).mean(),
        "That is the RMSE. Give the MAE.": lambda r, n: np.sqrt((r[n:] ** 2).mean()),
        "That is the total of the errors. Give their mean.": lambda r, n: abs(r[n:]).sum(),
        "Take absolute values first, or errors will cancel.": lambda r, n: r[n:].mean(),
    }
    slips: dict[str, Callable] = {why: partial(scored, score) for why, score in scores.items()}
    slips["Your fit has seen the later counts. Give it only the first n."] = (
        lambda curve, counts, n, guess: abs(
            _held_back(curve, counts, len(counts), guess)[n:]
        ).mean()
    )
    same_function(answer, error, cases, slips, rtol=1e-3)
    return "Try it on the school: forecast_error(ill_now, in_bed, 6, guess), and then with 7."


# The answer and its slips are fits to the lesson's `city_cases`. They are given as numbers
# because fitting at each import would be slow. The lesson's tests repeat the quick fits.
define(
    "fit_the_measures",
    (1.940, 0.651, 0.357),
    points=2,
    within=0.01,
    hints=[
        "Copy `town`, and change the population, the days of the two steps, the number of days "
        r"and $\gamma$. An infectious period of 4 days means $\gamma = 0.25$.",
        "Fit all four arguments, including `first`, although the question does not ask for it.",
        'Call `fit(city, city_cases, town_guess, noise="negative_binomial", bounds=bounds, '
        "local=True)`. The estimates are in the result's `params`.",
    ],
    slips={
        'That is the least-squares fit. Add noise="negative_binomial".': (2.073, 0.671, 0.404),
        'That is the fit with Poisson noise. Use noise="negative_binomial".': (1.967, 0.656, 0.368),
        "That uses the town's γ = 0.2. Here the infectious period is 4 days.": (2.183, 0.693, 0.43),
        "That fits the prevalence, I. The counts are new cases.": (1.698, 0.685, 0.153),
        "That starts from one case. Fit the starting number too.": (3.296, 0.891, 0.641),
        "That starts from 10 cases, but the first count is new cases, not I. Fit the starting "
        "number too.": (2.158, 0.699, 0.423),
        "Those are the proportions of contacts that remain. Give q, the proportion that is "
        "prevented.": (1.940, 0.349, 0.643),
        "The first number is β. Divide it by γ to get R₀.": (0.485, 0.651, 0.357),
    },
    praise="The weaker measures leave (1 − q)R₀ at about 1.25, so cases are rising again.",
)

define(
    "school_r0_from_final_size",
    763 * np.log(762 / 251) / 512,
    points=1,
    within=0.01,
    hints=[
        "$S_{end}$ is the number of boys who were never infected. How many is that?",
        "Put $N = 763$, $S_0 = 762$ and $S_{end} = 251$ into `r0_formula`, as we did for Eyam.",
    ],
    slips={
        "512 boys were infected. S_end is the number who were not.": 763 * np.log(762 / 512) / 251,
        "Use the natural logarithm, np.log.": 763 * np.log10(762 / 251) / 512,
        "S/N equals 1/R₀ at the peak, not at the end. Use the final size relation.": 763 / 251,
    },
    praise="That is less than half of 3.8, so at least one of our assumptions is wrong.",
)
