"""The charts of a class's report, each as an HTML image."""

import html
import textwrap
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...papers.pictures import new_axes
from ...views.style import color, literal
from .outcomes import RESULTS

_SHADES = dict(zip(RESULTS, [*map(color, "RCI"), "#BBBBBB", color("X")], strict=True))


def _rows(alt: str, names: list[str], xlabel: str, inches: float = 0.3) -> Any:
    ax = new_axes(alt, xlabel, "", height=0.9 + inches * len(names))
    labels = [textwrap.fill(x, 52, max_lines=2, placeholder=" …") for x in names]
    ax.set_yticks(range(len(names)), [literal(x) for x in labels])
    ax.set(ylim=(len(names) - 0.5, -0.5))
    return ax


def _image(ax: Any) -> str:
    png, alt = ax.figure._repr_mimebundle_()[0]["image/png"], html.escape(ax.figure.alt)
    return f'<p><img width="800" alt="{alt}" src="data:image/png;base64,{png}"></p>'


def shares(names: list[str], by_result: dict[str, list[float]]) -> str:
    ax = _rows("The share of the class with each result, by exercise", names, "share of the class")
    left = np.zeros(len(names))
    for result, widths in by_result.items():
        ax.barh(range(len(names)), widths, left=left, color=_SHADES[result], ec="w", label=result)
        left += widths
    ax.set(xlim=(0, 1))
    ax.xaxis.set_major_formatter("{x:.0%}")
    ax.legend()
    return _image(ax)


def slips(counts: list[tuple[str, int]]) -> str:
    ax = _rows("The number of students with each mistake", [x for x, _ in counts], "students", 0.45)
    ax.barh(range(len(counts)), [count for _, count in counts], color=color("I"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _image(ax)


def histogram(totals: list[float], most: float) -> str:
    ax = new_axes("The number of students with each mark", "mark", "students", height=2.6)
    step = max(1, round(most / 20))
    edges = np.arange(-0.5, max(most, *totals) / step + 1) * step
    ax.hist(totals, edges, color=color("S"), ec="w")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(integer=True))
    return _image(ax)


def means(by_kind: dict[str, tuple[float, float]], overall: float) -> str:
    """`by_kind` has each mean, and half the width of its interval."""
    alt = "The mean mark for each kind of story, beside that of the class"
    ax = _rows(alt, list(by_kind), "mean mark")
    middles, halves = np.transpose([*by_kind.values()])
    ax.errorbar(middles, range(len(middles)), xerr=halves, fmt="o", color=color("S"))
    ax.axvline(overall, color="k", ls="--", lw=1, label="the class")
    ax.legend()
    return _image(ax)
