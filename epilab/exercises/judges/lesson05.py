"""Judges for lesson 05, reinfection and relapse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from ...catalog import SISD
from ..compare import same_expression, same_function, same_model, same_number
from ..exercise import exercise


@exercise(
    "number",
    1,
    [
        r"The endemic level is $1 - 1/R_0$. Which $R_0$ makes it 0.36?",
        r"Here $R_0 = \beta/\alpha$, and the infection lasts $1/\alpha$ days.",
    ],
)
def beta_from_endemic_level(answer: Any, rng: Generator) -> str:
    level, alpha = 0.36, 1 / 25
    slips = {
        "That is R₀. One more step gives β.": 1 / (1 - level),
        "It is the susceptible share, not the infected one, that equals 1/R₀.": alpha / level,
        "R₀ is β/α, not α/β: a disease that stays has β above α.": alpha * (1 - level),
        "25 days is 1/α, not α.": 25 / (1 - level),
    }
    same_number(answer, alpha / (1 - level), 5e-5, slips)
    return "In SIS, one survey of a steady infection gives R₀, with no outbreak to watch."


@exercise(
    "number",
    2,
    [
        "Divide $dS/dt$ by $dD/dt$. As in lesson 03, time and $I$ drop out. Which value does $S$ "
        "approach as $D$ grows?",
        r"$S$ settles where $\rho \beta S = \alpha$. At the end $I = 0$, so $D = 1 - S$.",
        "To check, simulate `sisd` for 20,000 days with `rho` at 0.6.",
    ],
)
def sisd_final_deaths(answer: Any, rng: Generator) -> str:
    def deaths(rho: float, day: Any = 20_000) -> Any:
        rates = {"beta": 0.2, "alpha": 0.049, "gamma": 0.001, "rho": rho}
        return SISD.simulate({"S": 0.999, "I": 0.001}, rates, days=20_000).at(day)["D"]

    right = deaths(0.6)
    slips = {
        "That is the share who survive.": 1 - right,
        "40% distancing leaves 60% of contacts, so ρ = 0.6.": deaths(0.4),
        "That is with no distancing.": deaths(1),
        "That is the risk from one illness. How often can a person fall ill?": 0.02,
        "That uses S = 1/R₀, where I stops rising. Where does S stop falling?": 1 - 0.05 / 0.12,
        "That is a little low. If you simulated, run for longer. If you found where S settles, "
        "the dead are all the rest: 1 − S, not 0.999 − S.": right - 0.001,
    }
    stops = [150, 365, 600, 730, 1000, 2000, 3000, 3652, 5000]
    for day, toll in zip(stops, deaths(0.6, stops), strict=True):
        slips[f"That is the toll on day {day:,}. The disease has not finished by then."] = toll
    same_number(answer, right, 0.0005, slips)
    return "A risk of 2% becomes a catastrophe if people must run it again and again."


@exercise(
    "code",
    2,
    [
        "Draw five boxes and five arrows. Two of the arrows are infections. Where does each start, "
        "and where does it end?",
        r"Both $I$ and $M$ are infectious, so someone in $S$ runs a risk of $\rho\beta(I + M)$ a "
        "day.",
        r"Someone in $R$ runs $\sigma$ times that risk, and goes to $M$. Multiply each risk by the "
        "share who run it.",
    ],
    added=True,
)
def mild_reinfection_model(answer: Any, rng: Generator) -> str:
    flows = {
        "S → I": "rho*beta*S*(I + M)",
        "I → R": "alpha*I",
        "I → D": "gamma*I",
        "R → M": "sigma*rho*beta*R*(I + M)",
        "M → R": "alpha*M",
    }
    both = "Mild cases are just as infectious as first ones, so both I and M infect."
    distancing = "Distancing leaves everyone a share ρ of their contacts. Where is ρ?"
    letters = "In this lesson α is recovery and γ is death."
    slips = {
        "S → I": {
            both: "rho*beta*S*I",
            distancing: "beta*S*(I + M)",
            "σ protects the recovered. It does not make mild cases less infectious.": (
                "rho*beta*S*(I + sigma*M)"
            ),
        },
        "I → R": {letters: "gamma*I"},
        "R → M": {
            both: "sigma*rho*beta*R*I",
            "The recovered can catch it from first cases too.": "sigma*rho*beta*R*M",
            distancing: "sigma*beta*R*(I + M)",
            "That is a relapse. To catch it again, they must meet someone infectious.": "sigma*R",
            "σ is the share of the risk that remains, not the share removed.": (
                "(1 - sigma)*rho*beta*R*(I + M)"
            ),
            "The recovered run a smaller risk than those in S. Where is σ?": "rho*beta*R*(I + M)",
            "The people at risk here are in R, not S.": "sigma*rho*beta*S*(I + M)",
        },
        "M → R": {letters: "gamma*M"},
    }
    same_model(answer, flows, rng, slips, given={"N": "1", "D": "1 - S - I - R - M"})
    return "Here nobody runs the risk of death twice, however often they fall ill."


@exercise(
    "derivation",
    1,
    [
        r"The epidemic cannot start if $R_0 = \rho \beta/\gamma$ is below 1. Solve for $\rho$.",
        r"$\rho$ is the share of contacts that remain, and $q = 1 - \rho$.",
    ],
)
def distancing_against_relapse(answer: Any, rng: Generator) -> str:
    slips = {
        "That is ρ, the share of contacts that remain.": "gamma/beta",
        "That is enough for SIR, but it counts only one spell of illness.": (
            "1 - (alpha + gamma)/beta"
        ),
        "ρ is what you are solving for: set R₀ to 1, then use q = 1 − ρ.": "1 - gamma/(rho*beta)",
    }
    same_expression(answer, "1 - gamma/beta", rng, slips)
    return "With our rates that is 99.5%, where SIR needs 75%."


def _cases_per_case(F: np.ndarray, V: np.ndarray) -> float:
    """The factor by which cases multiply, once their mix has settled over many generations."""
    cases = np.ones(len(F))
    for _ in range(500):
        cases = F @ np.linalg.solve(V, cases / cases.sum())
    return cases.sum()


def _radius(matrix: np.ndarray) -> float:
    return max(abs(np.linalg.eigvals(matrix)))


def _slip(summary: Callable) -> Callable:
    return lambda F, V: summary(F @ np.linalg.inv(V))


@exercise(
    "code",
    2,
    [
        "In numpy, `@` multiplies matrices and `np.linalg.inv` inverts one. `*` and `/` work "
        "entry by entry.",
        "`np.linalg.eigvals` returns the eigenvalues in no special order, and some may be "
        "complex. Take the largest absolute value.",
    ],
)
def next_generation_number(answer: Any, rng: Generator) -> str:
    cases = []
    for size in (2, 3, 4):
        moves = rng.uniform(0.05, 0.2, (size, size)) * (1 - np.eye(size))
        V = np.diag(moves.sum(axis=0) + rng.uniform(0.05, 0.2, size)) - moves
        cases.append((rng.uniform(0.1, 0.9, (size, size)).round(2), V.round(2)))
    # Two groups that never mix, with the larger number second: its eigenvalue is not listed first.
    cases.append((np.diag(rng.uniform([0.1, 0.6], [0.3, 0.9])).round(2), np.diag([0.25, 0.2])))
    slips = {
        "In numpy * works entry by entry. Multiply matrices with @.": (
            lambda F, V: _radius(F * np.linalg.inv(V))
        ),
        "In numpy / works entry by entry. Use @ and np.linalg.inv.": (
            lambda F, V: _radius(F / V) if V.all() else np.nan
        ),
        "In numpy V**-1 is 1 over each entry. The inverse is np.linalg.inv(V).": (
            lambda F, V: _radius(F @ V**-1) if V.all() else np.nan
        ),
        "That is the growth rate, from F − V. R₀ comes from F times the inverse of V.": (
            lambda F, V: max(np.linalg.eigvals(F - V).real)
        ),
        "numpy does not sort eigenvalues. Take the largest, not the first.": _slip(
            lambda K: np.linalg.eigvals(K)[0]
        ),
        "The top left entry is enough only when all new cases start in one compartment.": _slip(
            lambda K: K[0, 0]
        ),
        "Take the largest eigenvalue, not the largest entry.": _slip(np.max),
        "That is the sum of the eigenvalues. Take the largest.": _slip(np.trace),
    }
    same_function(answer, _cases_per_case, cases, slips)
    return "It matches the factor by which cases multiply from one generation to the next."


@exercise(
    "derivation",
    3,
    [
        r"$F$ is unchanged. In $V$, only the total rate of leaving $X$ changes: it is now "
        r"$\theta + \kappa$.",
        r"Or count spells. Each causes $\rho\beta/(\alpha + \gamma)$ cases, and is followed by "
        r"another with probability $\frac{\alpha}{\alpha + \gamma} \cdot "
        r"\frac{\theta}{\theta + \kappa}$.",
        r"If each spell leads to another with probability $p$, there are $1/(1 - p)$ on average.",
    ],
)
def r0_with_clearance(answer: Any, rng: Generator) -> str:
    right = "rho*beta*(theta + kappa)/((alpha + gamma)*(theta + kappa) - alpha*theta)"
    slips = {
        "That counts only the first spell. Some people still relapse.": "rho*beta/(alpha + gamma)",
        "That counts two spells. The second may be followed by a third, and so on.": (
            "rho*beta/(alpha + gamma)*(1 + alpha*theta/((alpha + gamma)*(theta + kappa)))"
        ),
        "That is plain SIXD. Where is κ?": "rho*beta/gamma",
        "κ is a way out of X, not out of I.": "rho*beta/(gamma + kappa)",
        "Keep the distancing factor ρ.": f"{right}/rho",
        "That is R(t). At the start, S = 1.": f"{right}*S",
    }
    same_expression(answer, right, rng, slips)
    return "With κ = 0 it is ρβ/γ, and for very large κ it falls to the ρβ/(α + γ) of SIR."
