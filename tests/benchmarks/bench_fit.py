"""The speed of a fit, and how often its intervals hold the truth."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from epilab import fit
from tests.benchmarks.timing import race
from tests.core.test_fit import IN_BED, school, sir

GUESS = {"beta": 1, "gamma": 0.5}


def plain_scipy():
    """One descent from one guess, on a solver about as accurate as ours."""

    def misses(rates):
        def change(t, y):
            new = rates[0] * y[0] * y[1] / 763
            return [-new, new - rates[1] * y[1]]

        run = solve_ivp(change, (0, 14), [762, 1], t_eval=range(1, 15), rtol=1e-9, atol=1e-12)
        return run.y[1] - IN_BED

    return least_squares(misses, list(GUESS.values()), bounds=(0, np.inf)).x


def test_boarding_school_time():
    assert plain_scipy() == pytest.approx([1.6692, 0.4435], abs=1e-3)
    times = race(
        7,
        scipy=plain_scipy,
        wide=lambda: fit(school(), IN_BED, GUESS),
        local=lambda: fit(school(), IN_BED, GUESS, local=True),
    )
    assert times["local"] < times["scipy"]
    assert times["wide"] < 3 * times["scipy"]


def test_a_refit_with_its_forecast_band():
    def move(days):
        guess = {"beta": 1.67, "gamma": 0.44}
        return fit(school(days), IN_BED[:days], guess, local=True, warn=False).band(school())

    moves = {f"{days} days": lambda days=days: move(days) for days in (4, 5, 7, 10, 14)}
    times = race(5, scipy=plain_scipy, **moves)
    assert max(times[name] for name in moves) < 3 * times["scipy"]


@pytest.mark.parametrize("noise", ["gaussian", "poisson", "negative_binomial"])
def test_coverage_over_200_outbreaks(noise):
    rng, predict = np.random.default_rng(2020), sir(5000, 5, 30)
    draw = {
        "gaussian": lambda mu: rng.normal(mu, 40),
        "poisson": rng.poisson,
        "negative_binomial": lambda mu: rng.negative_binomial(10, 10 / (10 + mu)),
    }[noise]
    hits = {"beta": [], "gamma": [], "curve": [], "new data": []}
    for _ in range(200):
        truth = {"beta": rng.uniform(0.6, 1.2), "gamma": rng.uniform(0.15, 0.35)}
        curve = predict(**truth)
        # The wide search is slower, so it is tried with one kind of noise only.
        result = fit(predict, draw(curve), GUESS, noise, local=noise != "gaussian")
        for name, value in truth.items():
            low, high = result.interval(name)
            hits[name].append(low <= value <= high)
        band = result.band()
        for name, (low, _, high), y in [
            ("curve", band, curve),
            ("new data", result.scattered(band), draw(curve)),
        ]:
            hits[name].extend(((low <= y) & (y <= high))[1:])
    shares = {name: np.mean(values) for name, values in hits.items()}
    print(f"\n{noise}: " + ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    assert all(0.90 <= share <= 0.99 for share in shares.values())
