"""Judges for lesson 17, Bayesian fitting."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from ..compare import brief, call, numbers, same_expression, same_function, same_number
from ..definition import define
from ..exercise import NotYet, exercise


@exercise(
    "derivation",
    2,
    [
        r"If you knew $\gamma$, the answer would be $e^{-\gamma d}$. But you have only a density "
        "for it.",
        r"Multiply each $\gamma$'s answer by the posterior, and add them. That is an integral over "
        r"$\gamma$ from 0 to $\infty$.",
        "Integrate `sp.exp(-gamma * d) * belief` as the lesson integrated `gamma * belief`. By "
        "hand, it is the integral for $Z$ with $T + d$ in place of $T$, divided by $Z$.",
    ],
)
def next_stay_chance(answer: Any, rng: Generator) -> str:
    right = "((T + b)/(T + b + d))**(n + 1)"
    average = "Average the chance over the whole posterior."
    slips = {
        "That is the chance if γ is known. Average it over the posterior.": "exp(-gamma*d)",
        f"That takes the posterior's mean rate as certain. {average}": "exp(-d*(n + 1)/(T + b))",
        f"That takes the rate at the posterior's peak as certain. {average}": "exp(-d*n/(T + b))",
        f"That takes the most likely rate as certain. {average}": "exp(-d*n/T)",
        "That is the chance that he is out of bed within d days.": f"1 - {right}",
        "That averages over the prior, and so ignores the n boys.": "b/(b + d)",
        "That is the density of a stay of exactly d days. Give the chance of a longer one.": (
            f"{right}*(n + 1)/(T + b + d)"
        ),
        "The power is one too small. The prior counts as one more boy.": "((T + b)/(T + b + d))**n",
    }
    ranges = {"n": (2, 6), "T": (5, 15), "b": (1, 4), "d": (1, 5)}
    same_expression(answer, right, rng, slips, ranges=ranges)
    return (
        "It falls as a power of d, not exponentially: an uncertain γ makes long stays more likely."
    )


def _sweeps(
    log_p: Callable, start: np.ndarray, jumps: np.ndarray, uniforms: np.ndarray, slip: str = ""
) -> np.ndarray:
    """Metropolis's rule for one parameter at a time, or the same with the named slip."""
    here, height, visited = start, log_p(start), []
    for jump, uniform in zip(jumps, uniforms, strict=True):
        moves = [jump] if slip == "together" else list(np.diag(jump))
        if slip == "stale in sweep":
            height = log_p(here)
        for move, u in zip(moves, uniform, strict=False):
            new = log_p(here + move)
            tests = {
                "always": True,
                "never": False,
                "uphill": new > height,
                "no log": u < new - height,
                "upside down": np.log(u) < height - new,
                "reversed": np.log(u) > new - height,
                "ratio of logs": u < new / height,
            }
            accepted = tests.get(slip, np.log(u) < new - height)
            if accepted:
                here = here + move
            if (accepted and not slip.startswith("stale")) or slip == "forgetful":
                height = new
        visited.append(here)
    return np.array(visited)


_SWEEP_SLIPS = {
    "always": "Your chain keeps every proposal. If you do test them, build each on a copy: after "
    "there = here, a change to one is a change to both.",
    "never": "Your chain never leaves its start. An accepted proposal must become the position.",
    "together": "That moves all the parameters at once. Propose and test each one in turn.",
    "uphill": "Your chain only climbs. It must also go downhill, with probability p′/p.",
    "no log": "That compares the uniform number with ln(p′/p). Take the logarithm of both sides, "
    "or of neither.",
    "upside down": "The ratio is inverted. The proposal's height p′ goes on top.",
    "reversed": "The test is the wrong way round. Accept when the uniform number is below p′/p.",
    "ratio of logs": "That divides one logarithm by another. ln(p′/p) is their difference.",
    "stale": "That compares every proposal with the start. Update the height when you move.",
    "stale in sweep": "That compares each proposal with the height at the start of the sweep. "
    "Update the height after every move that you accept.",
    "forgetful": "That keeps a proposal's height even when the proposal is rejected.",
}


def _same_chain(
    answer: Any, log_p: Callable, start: np.ndarray, jumps: np.ndarray, uniforms: np.ndarray
) -> None:
    def matches(one: np.ndarray, other: np.ndarray) -> bool:
        return one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-6)

    result = call(answer, log_p=log_p, start=start, jumps=jumps, uniforms=uniforms)
    yours, right = numbers(result, None, "The chain"), _sweeps(log_p, start, jumps, uniforms)
    if yours.shape == (len(right) + 1, len(start)):  # The start may come first.
        yours = yours[1:]
    if matches(yours, right):
        return
    if yours.shape != right.shape:
        raise NotYet(
            f"With {len(jumps)} sweeps and {len(start)} parameters, the chain should have the "
            f"shape {right.shape}, but yours has {yours.shape}. Record the position once after "
            "each sweep, whether or not it has moved."
        )
    if (yours == yours[0]).all() and not matches(yours[0], start):
        raise NotYet(
            "Every row of your chain is the same point. If you change one array in place, record "
            "a copy of it each time."
        )
    if matches(yours[1:], right[:-1]):
        raise NotYet("Your chain is one sweep behind. Record the position after each sweep.")
    for slip, message in _SWEEP_SLIPS.items():
        if matches(yours, _sweeps(log_p, start, jumps, uniforms, slip)):
            raise NotYet(message)
    i = int(np.argmax((abs(yours - right) > 1e-6).any(axis=1)))
    raise NotYet(
        f"Sweep {i} starts at {brief(right[i - 1] if i else start)}, with the jumps "
        f"{brief(jumps[i])} and the uniforms {brief(uniforms[i])}. It should end at "
        f"{brief(right[i])}, but yours ends at {brief(yours[i])}."
    )


@exercise(
    "code",
    3,
    [
        "Use two loops: over the sweeps, and inside that over the parameters. Keep the position "
        "and its log height up to date, and record the position when the inner loop ends.",
        "Build a proposal with `there = here.copy()` and `there[j] += jumps[i, j]`. Without the "
        "copy, a rejected proposal would move you too.",
        "Accept if `np.log(uniforms[i, j]) < log_p(there) - log_p(here)`. Then `there` becomes "
        "`here`, before the next parameter has its turn.",
    ],
)
def metropolis_in_turn(answer: Any, rng: Generator) -> str:
    def target(centre: np.ndarray, drop: float) -> Callable:
        def log_p(point: Any) -> Any:
            """A tilted bell, cut off at zero, so that each parameter's turn affects the next."""
            gap = np.asarray(point, dtype=float) - centre
            height = -drop - (gap**2).sum(axis=-1) - gap.sum(axis=-1) ** 2
            return np.where((gap > -centre).all(axis=-1), height, -np.inf)[()]

        return log_p

    for size in (2, 3):
        centre, start = rng.uniform(1, 2, size), rng.uniform(2.5, 3, size).round(2)
        jumps, uniforms = rng.normal(0, 0.7, (60, size)), rng.uniform(1e-3, 1, (60, size))
        _same_chain(answer, target(centre, 1), start, jumps, uniforms)
    try:
        _same_chain(answer, target(centre, 2000), start, jumps, uniforms)
    except NotYet:
        raise NotYet(
            "Your rule is right until ln p is near −2000, as it can be with many counts. There "
            "exp(ln p) rounds to 0. Subtract the two logarithms first."
        ) from None
    return "It needs only ratios of heights, so it will sample any posterior that you can write."


@exercise(
    "number",
    1,
    [
        "Work backwards. What ESS gives a standard error of 0.004?",
        r"Each effective draw takes $\tau$ real ones, and every step gives one draw per walker.",
        r"The ESS must be $(0.28/0.004)^2$. Multiply by $\tau$, divide by the number of "
        "walkers, and add the burn-in (warm-up).",
    ],
)
def walker_steps_needed(answer: Any, rng: Generator) -> str:
    ess, tau, walkers, burn_in = (0.28 / 0.004) ** 2, 40, 32, 500
    kept = ess * tau / walkers
    slips = {
        "That is the ESS that she needs. Now turn it into steps.": ess,
        "That is the steps that she keeps. Add the burn-in (warm-up).": kept,
        "Every walker discards 500 steps, so do not divide them.": kept + burn_in / walkers,
        "That counts the draws of all the walkers. Give the steps of one.": (
            (kept + burn_in) * walkers
        ),
    }
    without_burn_in = {
        "That treats the draws as independent. It takes τ of them to make one effective draw.": (
            ess / walkers
        ),
        "That is for a single walker. Each step gives 32 draws.": ess * tau,
        "The error falls as the square root of the ESS, so square the ratio 0.28/0.004.": (
            ess**0.5 * tau / walkers
        ),
    }
    value = numbers(answer)
    for message, steps in without_burn_in.items():
        if min(abs(value - steps), abs(value - steps - burn_in)) <= 1.5:
            raise NotYet(message)
    same_number(value, kept + burn_in, 1.5, slips)
    return "One more decimal place would take a hundred times as many kept steps."


define(
    "predictive_last_day",
    0.039,
    within=0.007,
    points=1,
    hints=[
        "Day 14 is the last column, `from_posterior[:, -1]`.",
        "Compare that column with 4, using `<=`. The mean of the resulting True and False values "
        "is the proportion that are True.",
    ],
    slips={
        "That is only some of these outbreaks. Count 0 to 4 boys, with <=.": 0.022,
        "That is for more than 4 boys. Count the outbreaks with 4 or fewer.": 0.961,
        "That is for day 13. Day 14 is the last column, with the index 13.": 0.008,
        "That uses every day. Use only the last column.": 0.064,
    },
    praise="The model rarely ends so low. The real outbreak ended faster than it expects.",
)


#: Quantiles of the peak after five counts, from a grid much finer than the lesson's.
PEAK_QUANTILES = {0.3: 260, 0.5: 334, 0.7: 428, 10 / 13: 472, 0.8: 496}
#: The mean of the peak after five counts, and its 70% quantile after four.
MEAN_PEAK, PEAK_A_DAY_EARLIER = 362, 310


@exercise(
    "number",
    2,
    [
        "Start from `posterior(5)`. What does one more bed cost now, and when does it save "
        "anything?",
        "One more bed costs 3 for certain. It saves 10 only if the peak is above your order.",
        "Order more until $3 = 10(1 - P)$, and give that $P$ to `quantile`. Or write the new "
        "expected cost, and try every order.",
    ],
)
def beds_under_doubt(answer: Any, rng: Generator) -> str:
    slips = {
        "That is near the order that is best if only empty beds cost 3. Used ones cost 3 too.": (
            PEAK_QUANTILES[10 / 13]
        ),
        "That is near the 80% quantile, which suited the old costs. Find the new level.": (
            PEAK_QUANTILES[0.8]
        ),
        "That is near the 30% quantile, and also near the order after all fourteen counts. Use "
        "five counts, and make 30% the chance of too few beds, not of enough.": PEAK_QUANTILES[0.3],
        "That is near the median peak, which is best only if a spare bed and a missing one do "
        "equal harm.": PEAK_QUANTILES[0.5],
        "That is near the best order after only four counts, and also near the peak at the mean "
        "rates. Use five counts, and the whole posterior.": PEAK_A_DAY_EARLIER,
        "That is near the mean peak, which ignores the costs, and also near the earlier "
        "order. Find the quantile that suits the new costs.": MEAN_PEAK,
    }
    if 0 < numbers(answer) < 1:
        raise NotYet("That looks like a probability. Give a number of beds.")
    same_number(answer, PEAK_QUANTILES[0.7], 10, slips)
    return (
        "It is the 70% quantile of the smooth curve's peak. Real counts scatter around that curve, "
        "so the boys need more beds than this."
    )


#: Quantiles of the highest count in the posterior predictive distribution after five counts.
HIGHEST_QUANTILES = {0.3: 300, 0.5: 391, 0.7: 511, 10 / 13: 571, 0.8: 601}
#: Its 70% quantile after four counts, and after all fourteen.
HIGHEST_A_DAY_EARLIER, HIGHEST_AT_THE_END = 364, 330

define(
    "beds_for_highest_count",
    HIGHEST_QUANTILES[0.7],
    within=13,
    points=2,
    hints=[
        "`simulate_counts(5, 20_000, np.random.default_rng(1))` has one outbreak in each row. "
        "`.max(axis=1)` gives the highest count of each.",
        "One more bed costs 3, and saves 10 with probability $1 - P$. Solve $3 = 10(1 - P)$, and "
        "give that $P$ to `np.quantile`.",
    ],
    slips={
        "That is near the order for the smooth curve. Use the simulated counts.": (
            PEAK_QUANTILES[0.7]
        ),
        "That is near the 80% quantile, which suited the old costs.": HIGHEST_QUANTILES[0.8],
        "That is near the order if only empty beds cost 3. Used ones cost 3 too.": (
            HIGHEST_QUANTILES[10 / 13]
        ),
        "That is near the median, which ignores the costs.": HIGHEST_QUANTILES[0.5],
        "That is near the 30% quantile. Make 30% the probability of too few beds.": (
            HIGHEST_QUANTILES[0.3]
        ),
        "That is near the order after four counts. Use five.": HIGHEST_A_DAY_EARLIER,
        "That is near the order after all fourteen counts. Use five.": HIGHEST_AT_THE_END,
    },
    praise="That is about 80 more beds than the smooth curve asks for.",
)


def _log_chance(y: int, m: Any, a: Any) -> Any:
    ways = gammaln(y + 1 / a) - gammaln(1 / a) - gammaln(y + 1)
    return ways + y * np.log(a * m) - (y + 1 / a) * np.log1p(a * m)


@exercise(
    "code",
    2,
    [
        "First find the probability that the whole posterior gave to `y`.",
        "Each draw gives `y` the probability `np.exp(log_chance(y, m, a))`, and all draws count "
        "equally.",
        "Average the probabilities, not their logarithms. Only then take minus the natural "
        "logarithm.",
    ],
)
def posterior_log_score(answer: Any, rng: Generator) -> str:
    def score(y: int, m: np.ndarray, a: np.ndarray) -> float:
        return -np.log(np.exp(_log_chance(y, m, a)).mean())

    slips: dict[str, Callable] = {
        "That averages each draw's own score. Average the probabilities, and then take the log.": (
            lambda y, m, a: -_log_chance(y, m, a).mean()
        ),
        "That averages the logarithms. Average the probabilities, and then take minus the log.": (
            lambda y, m, a: _log_chance(y, m, a).mean()
        ),
        "That adds up each draw's own score. Average the probabilities, and then take the log.": (
            lambda y, m, a: -_log_chance(y, m, a).sum()
        ),
        "That scores one forecast, made from the mean parameters. Use every draw.": (
            lambda y, m, a: -_log_chance(y, m.mean(), a.mean())
        ),
        "Each draw has its own value of a. Use the array, not its mean.": (
            lambda y, m, a: score(y, m, a.mean())
        ),
        "The score is minus the logarithm, so that lower is better.": (
            lambda y, m, a: -score(y, m, a)
        ),
        "That adds the probabilities. Take their mean.": (
            lambda y, m, a: score(y, m, a) - np.log(len(m))
        ),
        "That is the probability. The score is minus its logarithm.": (
            lambda y, m, a: np.exp(-score(y, m, a))
        ),
        "Use the natural logarithm.": lambda y, m, a: score(y, m, a) / np.log(10),
        "The variance is m + am², so the dispersion k is 1/a, not a.": (
            lambda y, m, a: score(y, m, 1 / a)
        ),
    }
    cases = [
        (int(rng.integers(*counts)), rng.uniform(*means, draws), rng.uniform(0.05, 0.4, draws))
        for counts, means, draws in [((8, 30), (5, 50), 4), ((40, 90), (20, 200), 50)]
    ]
    same_function(answer, score, cases, slips, rtol=1e-5)
    return "The draws that came close give most of the probability, so it helps to keep them all."
