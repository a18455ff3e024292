"""Draw, mark and explain either paper, by its name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from IPython.display import Markdown

from ..exercises import find
from ..exercises.exercise import SHADES, Notice
from ..exercises.solutions import sections
from . import core_case, core_marks, outbreak_case, outbreak_marks, pictures
from .cases import Mark
from .records import Drawn, Truth

_PARTS: dict[str, Any] = {
    "core": (core_case, core_marks, pictures.core),
    "outbreak": (outbreak_case, outbreak_marks, pictures.outbreak),
}
Answers = Mapping[str, Any]  # By question, each as `check` recorded it. Some may be missing.


def draw(paper: str, key: bytes) -> Drawn:
    """Return the case that a key stands for."""
    return _PARTS[paper][0].draw(key)


def kinds(paper: str, case: Drawn) -> list[str]:
    """Return the kinds of story that a case belongs to."""
    return _PARTS[paper][0].kinds(case)


def methods(paper: str, truth: Truth) -> dict[str, str]:
    """Return how to answer each question, in Markdown, with code that runs in the paper."""
    given = _PARTS[paper][0].as_code(truth)
    texts = sections(Path(__file__).with_name(f"{paper}.md"))
    return {name: text.replace("# THIS CASE", given) for name, text in texts.items()}


def mark(paper: str, truth: Truth, answers: Answers) -> dict[str, Mark]:
    """Mark every question."""
    return _PARTS[paper][1].mark(truth, answers)


def points(
    marks: Mapping[str, Mark], out_of: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Return each question's points. Those that are lost go in tenths."""
    out_of = out_of or {name: find(name).points for name in marks}
    lost = {name: round(most * (1 - float(marks[name].share)), 1) for name, most in out_of.items()}
    return {
        x: round(max(most - lost[x], 0.0), 9) * (marks[x].share > 0) for x, most in out_of.items()
    }


def better_suited(
    paper: str, answers: Answers, own: Truth, others: Mapping[str, Truth]
) -> list[str]:
    """Return whose truths these answers suit too well for chance, and better than their own."""
    fit_of = _PARTS[paper][1].fit_of
    least = max(1, fit_of(own, answers) + 0.5)
    return [student for student, truth in others.items() if fit_of(truth, answers) >= least]


def explain(
    paper: str, case: Drawn, answers: Answers, marks: Mapping[str, Mark]
) -> dict[str, list]:
    """Return what to display for each question: its mark, the truth and the method."""
    figures, shown = _PARTS[paper][2](*case, answers), {}
    method = methods(paper, case.truth)
    for name, (share, said, table) in marks.items():
        heading = f"{name}: {share:.0%} of its marks"
        notice = Notice(heading, said, SHADES["correct" if share == 1 else "not yet"])
        shown[name] = [x for x in (notice, table, figures.get(name)) if x is not None]
        shown[name].append(Markdown(method[name]))
    return shown
