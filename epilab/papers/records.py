"""What a case holds. Course folders store these as JSON, so their keys must not change."""

from typing import NamedTuple, TypedDict

#: All that a student gets: a story in Markdown, and counts by day.
Public = TypedDict("Public", {"story": str, "measure": str, "first day": int, "counts": list[int]})


class Rules(TypedDict):
    """What a student's plan must keep to."""

    limit: float  # The highest load that the health service can take.
    budget: int  # The most days of full lockdown.
    example: list[float]  # The start, length and q of a lockdown that passes.


class CoreTruth(TypedDict):
    """The hidden part of a case of the core paper. It ends with the answers that are numbers."""

    flows: list[list[str]]  # The source, target and rate of each.
    start: dict[str, float]
    values: dict[str, float]  # Every parameter but beta.
    rules: Rules
    core_growth: float
    core_beta: float
    core_peak: float
    core_endemic: float


class Facts(TypedDict):
    """What the field report of the outbreak paper tells a student."""

    model: str
    values: dict[str, float]
    immune: float  # The share of people, on day 0.
    days: list[int]  # When the measures changed.
    found: int  # How many of the ill in the survey had been counted.


#: The hidden part of a case of the outbreak paper. outbreak_case.py lists the unknowns.
OutbreakTruth = TypedDict(
    "OutbreakTruth",
    {
        "told": Facts,
        "unknowns": list[float],
        "later counts": list[int],
        "rules": Rules,
        "outbreak_r0": list[float],  # Quantiles of the posterior.
        "outbreak_forecast": list[list[int]],  # The same, with a column for each day.
        "outbreaks": list[list[float]],  # Draws of the first four unknowns, one in each column.
    },
)
Truth = CoreTruth | OutbreakTruth


class Drawn(NamedTuple):
    """A whole case."""

    public: Public
    truth: Truth
