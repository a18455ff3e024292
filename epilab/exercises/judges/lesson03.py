"""Judges for lesson 03, equilibria and the Jacobian."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import lambertw

from ...catalog import SIR
from ..compare import call, numbers, same_expression, same_function, same_model, same_number
from ..exercise import NotYet, exercise


@exercise(
    "derivation",
    1,
    [
        r"Put $R = 1 - S - I$ first, so that $dS/dt = -\beta S I + \omega (1 - S - I)$. The "
        "equation for $I$ is unchanged.",
        "The top row holds the slopes of $dS/dt$: with respect to $S$, then to $I$. The new term "
        "depends on both.",
    ],
)
def waning_jacobian(answer: Any, rng: Generator) -> str:
    def below(top: str) -> str:
        return f"Matrix([[{top}], [beta*I, beta*S - gamma]])"

    slips = {
        "That is the Jacobian of plain SIR. R = 1 − S − I changes with S and with I, so put it "
        "in before you differentiate.": below("-beta*I, -beta*S"),
        "R = 1 − S − I depends on I too.": below("-beta*I - omega, -beta*S"),
        "More S or more I means less R. Check the sign of ω.": below(
            "-beta*I + omega, -beta*S + omega"
        ),
        "Rows and columns are swapped. Each row belongs to one equation.": (
            "Matrix([[-beta*I - omega, beta*I], [-beta*S - omega, beta*S - gamma]])"
        ),
    }
    right = below("-beta*I - omega, -beta*S - omega")
    same_expression(answer, right, rng, slips, given={"R": "1 - S - I"})
    return "Only the top row has changed, because only the equation for S has."


def _slopes_by_nudging(slopes: Callable, y: np.ndarray) -> np.ndarray:
    nudges = 1e-5 * np.eye(len(y))
    return np.column_stack([(slopes(y + d) - slopes(y - d)) / 2e-5 for d in nudges])


@exercise(
    "code",
    2,
    [
        "Column `k` says how all the rates respond to a nudge in `y[k]` alone. Loop over `k`.",
        "Make `nudged = y.copy()` and add `h` to `nudged[k]`. Then column `k` is "
        "`(slopes(nudged) - slopes(y)) / h`.",
        "`np.column_stack` makes a matrix from a list of its columns.",
    ],
)
def jacobian_by_nudging(answer: Any, rng: Generator) -> str:
    beta, sigma, gamma = rng.uniform(0.6, 1), rng.uniform(0.3, 0.5), rng.uniform(0.1, 0.2)

    def sir_slopes(y: np.ndarray) -> np.ndarray:
        return np.array([-beta * y[0] * y[1], (beta * y[0] - gamma) * y[1]])

    def three_slopes(y: np.ndarray) -> np.ndarray:
        new = beta * y[0] * y[2]
        return np.array([-new, new - sigma * y[1], sigma * y[1] - gamma * y[2]])

    def curved_slopes(y: np.ndarray) -> np.ndarray:
        return np.array([y[1] ** 2 - y[0], -beta * np.sin(y[0])])

    cases = [
        (sir_slopes, rng.uniform([0.5, 0.1], [0.7, 0.3]).round(2)),
        (three_slopes, rng.uniform(0.1, 0.3, 3).round(2)),
    ]
    slips = {
        "Rows and columns are swapped: each nudge gives a column.": (
            lambda f, y: _slopes_by_nudging(f, y).T
        ),
        "Divide each change by the size of the nudge.": lambda f, y: np.zeros((len(y), len(y))),
        "The nudges pile up. Start each one from the original y.": (
            lambda f, y: _slopes_by_nudging(f, y).cumsum(axis=1)
        ),
    }
    if not numbers(call(answer, slopes=sir_slopes, y=cases[0][1]), None, "The result").any():
        raise NotYet(
            "Every entry is 0, so the nudge changed nothing. After z = y, both names mean the "
            "same array: use y.copy(). Or is the nudge so small that rounding loses it?"
        )
    same_function(answer, _slopes_by_nudging, cases, slips, rtol=1e-4, atol=1e-5)
    # Those rates are straight lines in each variable, so a nudge of any size measures them exactly.
    curved = [(curved_slopes, rng.uniform(0.2, 0.6, 2).round(2))]
    try:
        same_function(answer, _slopes_by_nudging, curved, rtol=0, atol=2e-3)
    except NotYet as fault:
        raise NotYet(f"{fault} These rates are curved, so the nudge must be tiny.") from None
    return "Numerical solvers estimate Jacobians in just this way when they have no formula."


@exercise(
    "number",
    2,
    [
        r"In head counts the second eigenvalue is $\beta_h S^* - \gamma$. For how many "
        "susceptible people is it zero?",
        r"At most $\gamma/\beta_h$ people may be susceptible, with $\gamma = 1/5$. All the others "
        "must be immune.",
    ],
)
def herd_immunity_in_heads(answer: Any, rng: Generator) -> str:
    people, may_stay = 400_000, (1 / 5) / 2e-6
    slips = {
        "That many may stay susceptible. How many must be immune?": may_stay,
        "R₀ is not β_h/γ: in head counts it has a factor of N, and here it is above 1.": 0,
    }
    if np.isclose(numbers(answer) / np.array([1, 100]), 1 - may_stay / people).any():
        raise NotYet("That is the right share. How many people is it?")
    same_number(answer, people - may_stay, 1.5, slips)
    return "R₀ is 4, so three people in every four must be immune."


def _simulated_escape(r0: float, s0: float, i0: float) -> float:
    start = {"S": s0, "I": i0, "R": 1 - s0 - i0}
    return SIR.simulate(start, {"beta": r0, "gamma": 1}, days=400, points=2)["S"][-1]


def _lambert_escape(r0: float, s0: float, exponent: float, branch: int = 0) -> float:
    return -lambertw(-r0 * s0 * np.exp(-r0 * exponent), branch).real / r0


@exercise(
    "code",
    3,
    [
        r"$H$ is the same at both ends: $S - \ln(S)/R_0 = S_0 + I_0 - \ln(S_0)/R_0$. You want "
        "the root below $1/R_0$.",
        r"Rearrange it to $(-R_0 S) e^{-R_0 S} = -R_0 S_0 e^{-R_0 (S_0 + I_0)}$. The left side "
        "has the form $w e^w$.",
        "So $-R_0 S$ is `lambertw` of the right side. Take `.real`, and divide by $-R_0$.",
    ],
)
def final_susceptible(answer: Any, rng: Generator) -> str:
    cases = [
        tuple(rng.uniform(low, high).round(2).tolist())
        for low, high in [
            ([2.0, 0.7, 0.03], [3.0, 0.85, 0.1]),
            ([4.0, 0.4, 0.03], [6.0, 0.6, 0.2]),
            ([0.6, 0.3, 0.05], [1.3, 0.5, 0.2]),
        ]
    ]
    slips = {
        "That is for a start at S = 1. Use s0 and i0.": lambda r0, s0, i0: _lambert_escape(
            r0, 1, 1
        ),
        "The first cases count in H too: i0 is missing.": (
            lambda r0, s0, i0: _lambert_escape(r0, s0, s0)
        ),
        "Some people start immune, so s0 + i0 is not 1.": (
            lambda r0, s0, i0: _lambert_escape(r0, s0, 1)
        ),
        "That is the other root. You want the one below 1/R₀.": (
            lambda r0, s0, i0: _lambert_escape(r0, s0, s0 + i0, -1)
        ),
        "That is the share no longer susceptible. Give S itself.": (
            lambda r0, s0, i0: 1 - _simulated_escape(r0, s0, i0)
        ),
    }
    same_function(answer, _simulated_escape, cases, slips, rtol=0, atol=1e-4)
    return "It agrees with simulations on both sides of the threshold."


@exercise(
    "number",
    3,
    [
        r"Work in days: $\gamma = 1/13$ and $\mu = 1/(70 \times 365)$. Then "
        r"$\beta = R_0 (\gamma + \mu)$.",
        "Give those three rates to `matrix_at`, β first and μ last, and the matrix that it "
        "returns to `np.linalg.eigvals`. A complex number's imaginary part is its `.imag`.",
        r"The period is $2\pi$ divided by the imaginary part, in days. Turn it into years.",
    ],
)
def years_between_waves(answer: Any, rng: Generator) -> str:
    r0, gamma, mu = 15, 365 / 13, 1 / 70
    turning = np.sqrt(mu * (gamma + mu) * (r0 - 1) - (mu * r0 / 2) ** 2)
    period = 2 * np.pi / turning
    slips = {
        "That is the time for one radian. A whole wave takes 2π of them.": 1 / turning,
        "That comes from the real part, which sets the fading.": 2 * np.pi / (mu * r0 / 2),
        "That is the imaginary part, in radians a year. Turn it into a period.": turning,
        "A period is positive. Use the eigenvalue whose imaginary part is above 0.": -period,
    }
    if abs(numbers(answer) / 365 - period) < 0.01:
        raise NotYet("That is in days. Give it in years.")
    same_number(answer, period, 0.006, slips)
    return "Before vaccination, measles epidemics did often come every two or three years."


@exercise(
    "code",
    3,
    [
        "There are four arrows: births, the deaths of healthy foxes, infection, and the deaths of "
        "rabid foxes. `None` stands for the world outside.",
        "For each arrow, find the rate for one fox, and multiply by the number of foxes to whom "
        r"it applies. One healthy fox dies at the rate $\mu + cS$.",
        "Start with `Model([Flow(None, S, nu * S), Flow(S, None, (mu + c * S) * S), ...])`. A life "
        "of $T$ days on average is a death rate of $1/T$.",
    ],
    added=True,
)
def rabid_foxes(answer: Any, rng: Generator) -> str:
    flows = {
        "outside → S": "nu*S",
        "S → outside": "(mu + c*S)*S",
        "S → I": "beta_h*S*I",
        "I → outside": "I/T",
    }
    slips = {
        "outside → S": {
            "That is one fox's cubs. Every healthy fox breeds.": "nu",
            "Rabid foxes do not breed.": "nu*(S + I)",
        },
        "S → outside": {
            "Crowding is missing: more foxes mean a higher death rate for each.": "mu*S",
            "One fox dies at the rate μ + cS, and S foxes run that risk.": "(mu + c)*S",
            "In this story only the healthy foxes compete for food.": "(mu + c*(S + I))*S",
        },
        "S → I": {
            "β_h is the rate for each pair of foxes, so there is nothing to divide by.": (
                "beta_h*S*I/(S + I)"
            ),
            "β_h has the division by N inside it already.": "beta_h*S*I/N",
        },
        "I → outside": {
            "T is a time, not a rate: a longer life means fewer deaths each day.": "T*I",
            "T includes all causes of death, so leave out μ.": "(1/T + mu)*I",
        },
    }
    same_model(answer, flows, rng, slips)
    return "The number of foxes is not fixed, so neither equation can be dropped."
