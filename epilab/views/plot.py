"""Draw runs against time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from ..lookup import families, keys
from ..run import Run
from ..validate import listing
from .style import SCENARIOS, color, colors, figure, literal

_DASHES = ["-", "--", ":", "-."]


def plot(
    runs: Any,
    *compartments: Any,
    ax: Axes | None = None,
    log: bool = False,
    by_group: bool = False,
    alt: str | None = None,
    **fit_options: Any,
) -> Any:
    """Draw a run, a dict of labelled runs, an ensemble or a fit, and return the axes.

    Parameters
    ----------
    compartments
        Which to draw. By default all for one run, and I for a dict of runs or an ensemble.
        With groups, "I" is their sum and ("I", "old") is one of them.
    ax
        Axes to draw on, in place of a new figure.
    log
        Use a logarithmic vertical axis.
    by_group
        Draw a curve for each group, by default of I.
    alt
        What the figure shows, for readers who cannot see it.
    **fit_options
        For a fit only: the times `t` of its observations, an `xlabel` and a `ylabel`.

    Examples
    --------
    >>> from epilab.catalog import SI
    >>> plot(SI.simulate({"S": 999, "I": 1}, {"beta": 0.4}, days=40), "I").get_ylabel()
    'I (people)'
    """
    if hasattr(runs, "mse"):
        from .fit_plot import plot_fit

        if compartments or log or ax is not None:
            raise TypeError("A fit makes a figure of its own. Call plot(result).")
        return plot_fit(runs, **fit_options | ({"alt": alt} if alt else {}))
    if fit_options:
        raise TypeError(
            f"plot takes no {listing(fit_options)} for a run. Change the axes that it returns, "
            'as in plot(run).set(title="...").'
        )
    labelled = dict(runs) if isinstance(runs, Mapping) else {None: runs}
    if not labelled or not all(hasattr(run, "t") for run in labelled.values()):
        raise TypeError(
            f"Cannot plot {runs!r:.60}. Give what model.simulate() returns, or a dict of those."
        )
    first = next(iter(labelled.values()))
    wanted = _choose(first, compartments, None not in labelled, by_group)
    names = tuple(wanted)
    curves = [(label, run, x, run[wanted[x]]) for label, run in labelled.items() for x in names]
    if ax is None:
        cases = "" if None in labelled else f", for {', '.join(map(str, labelled))}"
        _, ax = figure(alt or f"{', '.join(names)} against time{cases}")

    for k, (label, run, name, y) in enumerate(curves):
        look: dict[str, Any] = {"color": _palette(run, names)[name], "label": literal(name)}
        if label is not None and len(names) == 1:
            look = {"color": color(k), "label": literal(label)}
        elif label is not None:
            look |= {"label": literal(f"{name}, {label}"), "ls": _DASHES[k // len(names) % 4]}
        t = run.t
        if y.ndim == 1:
            look["lw"] = 2
        else:  # One line with gaps draws far faster than a line for each run.
            t = np.tile(np.r_[t, np.nan], len(y))
            y = np.c_[y, np.full(len(y), np.nan)].ravel()
            look |= {"lw": 0.7, "alpha": 0.5}
        (line,) = ax.plot(t, y, **look)
        line.sticky_edges.y.append(0)  # type: ignore[union-attr]

    unit = "proportion of the population" if in_shares(first) else "people"
    ax.set_xlabel("time (days)")
    ax.set_ylabel(literal(f"{names[0]} ({unit})") if len(names) == 1 else unit)
    ax.set_xlim(0, max(run.t[-1] for run in labelled.values()))
    if log:
        _log_axis(ax, [y for *_, y in curves])
    else:
        ax.update_datalim([(0, 0)])
    if len(curves) > 1 or None not in labelled:
        ax.legend()
    return ax


def _choose(run: Any, given: tuple, several_runs: bool, by_group: bool) -> dict[str, Any]:
    """The label and the key of each curve."""
    groups = getattr(run, "groups", ())
    if by_group and not groups:
        raise ValueError("This run has no groups. Make some with model.stratify.")
    chosen: list = [key if isinstance(key, tuple) else str(key) for key in keys(given, groups)]
    if not chosen:
        chosen = _bare_names(run)
        if "I" in chosen and (several_runs or by_group or run["I"].ndim > 1):
            chosen = ["I"]
    if by_group:
        split = [[(x, g) for g in groups] if len(run.locate(x)) > 1 else [x] for x in chosen]
        chosen = [key for part in split for key in part]
    return {", ".join(map(str, key)) if isinstance(key, tuple) else key: key for key in chosen}


def _bare_names(run: Any) -> list[str]:
    return list(families(tuple(run.compartments), getattr(run, "groups", ())))


def _palette(run: Any, labels: tuple[str, ...]) -> dict[str, str]:
    """A compartment has its own colour. Its groups must differ, and many get a range in order."""
    palette = colors(tuple(_bare_names(run)))
    others = [label for label in labels if label not in palette]
    shades = SCENARIOS
    if len(others) > len(SCENARIOS):
        shades = list(map(to_hex, colormaps["viridis"](np.linspace(0, 0.9, len(others)))))
    return palette | dict(zip(others, shades, strict=False))


def in_shares(run: Any) -> bool:
    """Whether a run is in shares of the population, not in head counts."""
    return isinstance(run, Run) and bool(run.values[0].sum() < 1.5 and run.values.max() < 5)


def _log_axis(ax: Axes, curves: list[np.ndarray]) -> None:
    """Keep a tail that falls for a hundred powers of ten from flattening all the rest."""
    ax.set_yscale("log")
    positive = [y[y > 0] for y in curves if y.any()]
    if positive:
        low = max(min(y.min() for y in positive), min(y[0] for y in positive) / 1000)
        high = max(y.max() for y in positive)
        ax.set_ylim(10 ** np.floor(np.log10(low) - 0.01), 2 * 10 ** np.ceil(np.log10(high) - 0.01))
