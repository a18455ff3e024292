"""Find the parameters of least cost, with scipy's least_squares."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from .noise import TINY, Gaussian
from .problem import FitError, Problem, Trial


def slopes(problem: Problem, at: Trial, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Jacobian of the residuals, and a natural size for each free parameter."""
    columns, sizes, error = [], [], 0.0
    for j in free:
        most = max(abs(at.x[j]), 1)
        size, column = abs(at.x[j]) if abs(at.x[j]) > 1e-30 else 1e-6, np.zeros(len(at.residuals))
        # A parameter near 0 needs a step far larger than itself before the curve moves at all.
        while True:
            for step in (1e-6 * size, -1e-6 * size):
                near = problem.trial(at.x + step * (np.arange(len(at.x)) == j))
                if worked := near.cost < np.inf and near.x[j] != at.x[j]:
                    column = (near.residuals - at.residuals) / (near.x[j] - at.x[j])
                    break
            moved = abs(near.mu - at.mu).max() / (abs(at.mu).max() or TINY) if worked else 0
            if moved > 1e-8 or size >= 100 * most:
                break
            size = min(1000 * size, 100 * most)
        columns.append(column)
        sizes.append(size)
        error = max(error, moved)
    jacobian = np.transpose(columns)
    strengths = np.linalg.svd(
        jacobian / (np.linalg.norm(jacobian, axis=0) + TINY), compute_uv=False
    )
    if 0 < strengths[-1] < min(1000 * error, 0.1):
        # The slope along so level a valley is lost in the error of one-sided differences.
        for k, j in enumerate(free):
            step = 1e-6 * sizes[k] * (np.arange(len(at.x)) == j)
            up, down = problem.trial(at.x + step), problem.trial(at.x - step)
            if up.cost + down.cost < np.inf and up.x[j] != down.x[j]:
                jacobian[:, k] = (up.residuals - down.residuals) / (up.x[j] - down.x[j])
    return jacobian, np.minimum(sizes, np.maximum(abs(at.x[free]), 1))


def descend(
    problem: Problem, start: Trial, tolerance: float, hold: int | None = None, logs: bool = False
) -> Trial:
    """Go downhill, leaving parameter number `hold` alone.

    With `logs`, positive parameters move by factors, which suits long journeys. Otherwise they
    move by amounts, so that a valley along which beta - gamma is constant stays straight.
    """
    free = np.flatnonzero(np.arange(len(start.x)) != hold)
    if start.cost == np.inf or not len(free):
        return start
    origin, limits = start.x[free], (problem.low[free], problem.high[free])
    first, size = slopes(problem, start, free)
    logged = logs & (limits[0] >= 0) & (origin > 0)
    ones = np.ones(len(free))  # scipy's variables start at 1, which sets the first step's length.

    def trial(w: np.ndarray) -> Trial:
        x, shift = start.x.copy(), w - 1
        x[free] = np.where(logged, origin * np.exp(shift), origin + size * shift)
        return problem.trial(x) if shift.any() else start

    def residuals(w: np.ndarray) -> np.ndarray:
        at = trial(w)
        # scipy answers an infinite residual with a shorter step.
        return at.residuals / unit if at.cost < np.inf else np.full(len(first), np.inf)

    def jacobian(w: np.ndarray) -> np.ndarray:
        at = trial(w)
        natural = first if at is start else slopes(problem, at, free)[0]
        return natural * np.where(logged, at.x[free], size) / unit

    unit = np.sqrt(start.cost) or 1
    box = [1 + np.where(logged, np.log(b / origin), (b - origin) / size) for b in limits]
    if logs:  # A parameter that hardly matters would otherwise be sent to 0 or infinity.
        box = list(np.clip(box, -9, 11))
    try:
        found = least_squares(
            residuals, ones, jacobian, box, ftol=tolerance, xtol=1e-9, gtol=1e-14, max_nfev=40
        )
    except (ValueError, np.linalg.LinAlgError):  # The start is on the brink of a failure.
        return start
    return min(start, trial(found.x), key=_cost)


def _cost(trial: Trial) -> float:
    return trial.cost


@dataclass(frozen=True, eq=False)
class _Ratios(Gaussian):
    """Misses measured as factors. Plain errors are flat wherever the wave misses the data."""

    def residuals(self, mu: np.ndarray) -> np.ndarray:
        small = np.abs(self.y[self.y != 0]).min(initial=1) / 10
        return np.arcsinh(self.y / small) - np.arcsinh(mu / small)


def _survey(problem: Problem, reach: float) -> list[Trial]:
    """Descend from several of the best points in a scatter about the guess."""
    guess, low, high = problem.guess, problem.low, problem.high
    rough = replace(
        problem, noise=_Ratios(problem.noise.y, problem.noise.series, problem.noise.spare)
    )
    # The fixed seed makes a fit repeatable. Each parameter visits every part of its range once.
    count = 16 * len(guess)
    ranks = np.random.default_rng(0).random((count, len(guess))).argsort(axis=0)
    share = (ranks + 0.5) / count
    factors = np.exp(reach * (2 * share - 1))
    points = np.where(
        (low >= 0) & (guess > 0),
        guess * factors,
        guess + np.maximum(abs(guess), 1) * (factors - 1 / factors) / 4,
    )
    anywhere = np.where(np.isfinite(high - low), low + share * (high - low), guess)
    points = np.where((low < points) & (points < high), points, anywhere)

    trials = [t for t in map(problem.trial, [guess, *points]) if t.cost < np.inf]
    starts = trials[:1] + sorted(trials[1:], key=_cost)[: len(guess)]
    closest = sorted(trials, key=lambda t: np.sum(rough.noise.residuals(t.mu) ** 2))
    for near in closest[: len(guess)]:
        starts.append(problem.trial(descend(rough, rough.trial(near.x), 1e-2, logs=True).x))
    return [descend(problem, start, 1e-4, logs=True) for start in starts]


def beats_a_constant(problem: Problem, best: Trial) -> bool:
    """Whether the curve does better than a level line through each series would."""
    noise = problem.noise
    level = np.sum(noise.residuals(noise.mean(noise.y)[noise.series]) ** 2)
    return best.cost <= level + noise.allowance(level, 0.95)


def search(problem: Problem, local: bool) -> tuple[Trial, np.ndarray, np.ndarray]:
    """Return the best fit, with its Jacobian and sizes, or raise a FitError."""
    best = problem.trial(problem.guess)
    if local:
        best = descend(problem, best, 1e-8)
    if not local or not _convincing(problem, best):
        found = [best]
        for reach in (2.5, 5, 8):
            best, second, *_ = found = sorted(found + _survey(problem, reach), key=_cost)
            agreed = second.cost - best.cost < 0.1 * problem.noise.allowance(best.cost, 0.95)
            if agreed and _convincing(problem, best):
                break
    if best.cost == np.inf:
        raise FitError("Every curve tried was extremely far from the data. Check the guess.")
    return _settle(problem, best)


def _convincing(problem: Problem, best: Trial) -> bool:
    """Whether the curve explains at least half of the variation in the data."""
    noise = problem.noise
    spread = noise.mean((noise.y - noise.mean(noise.y)[noise.series]) ** 2)
    return best.cost < np.inf and all(noise.mean((noise.y - best.mu) ** 2) <= spread / 2)


def _settle(problem: Problem, best: Trial) -> tuple[Trial, np.ndarray, np.ndarray]:
    """Descend until neither the optimiser nor a nudge to any parameter does better."""
    for _ in range(12):
        before, best = best, descend(problem, best, 1e-10)
        jacobian, sizes = slopes(problem, best, np.arange(len(best.x)))
        nudges = [problem.trial(best.x + s * d) for d in np.diag(sizes) for s in (1e-3, -1e-3)]
        better = min(best, *nudges, key=_cost)
        allowance = problem.noise.allowance(best.cost, 0.95)
        if before.cost - better.cost < 1e-3 * allowance:
            break
        best = better
    else:
        raise FitError(
            f"The search had not converged when it stopped, at {problem.describe(best.x)}. "
            "Try those values as the guess, set bounds, or fit fewer parameters."
        )
    if failed := [k // 2 for k, nudge in enumerate(nudges) if nudge.cost == np.inf]:
        raise FitError(
            f"The search was stopped at {problem.describe(best.x)}, because predict fails just "
            f"beyond that value of {problem.names[failed[0]]!r}. If it has a limit, give bounds."
        )
    if all(abs(nudge.mu - best.mu).max() <= 1e-12 * abs(problem.noise.y).max() for nudge in nudges):
        raise FitError(
            "No parameter makes a difference to the curve, so nothing was fitted. Check that "
            "predict uses its arguments, without rounding, and that the guess is of the right size."
        )
    return best, jacobian, sizes
