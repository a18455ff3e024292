"""From running totals to daily counts, with nothing smoothed over."""

import numpy as np
import pandas as pd

from ..validate import warn

_MAX_DAYS = 200_000


def daily_counts(totals: pd.Series) -> pd.Series:
    """Turn running totals into new counts per day, and warn of gaps and negative corrections.

    Parameters
    ----------
    totals
        Running totals indexed by date or by day number, such as `read_cases` returns.

    Returns
    -------
    pandas.Series
        Each day's total less that of the day before, for every day from the first to the last.
        It is NaN where either is unknown, as on the first day, and negative where the total fell.
        ``attrs["gaps"]`` holds (date before, date after, change) for each gap, with None for an
        end that the series lacks. ``attrs["corrections"]`` holds (date, change) for each fall.

    Examples
    --------
    >>> totals = pd.Series([2, 5, 11], index=pd.date_range("2020-03-01", periods=3))
    >>> daily_counts(totals).tolist()
    [nan, 3.0, 6.0]
    """
    totals = _by_day(totals)
    one_day = pd.Timedelta(days=1) if isinstance(totals.index, pd.DatetimeIndex) else 1
    known = totals.dropna()
    changes = known.diff().iloc[1:]
    steps = zip(known.index[:-1], changes.index, changes.tolist(), strict=True)
    gaps = [(a, b, change) for a, b, change in steps if b > a + one_day]
    if known.index[0] > totals.index[0]:
        gaps.insert(0, (None, known.index[0], np.nan))
    if known.index[-1] < totals.index[-1]:
        gaps.append((known.index[-1], None, np.nan))
    corrections = [(day, change) for day, change in changes.items() if change < 0]

    _report("Gaps in the totals leave daily counts unknown (NaN)", "gaps", [_gap(*g) for g in gaps])
    _report(
        "The total falls, which is usually a correction. Negative counts are kept",
        "corrections",
        [f"{change:,.12g} on {_show(day)}" for day, change in corrections],
    )
    counts = totals.diff()
    counts.attrs = {**totals.attrs, "gaps": tuple(gaps), "corrections": tuple(corrections)}
    return counts


def _by_day(totals: pd.Series) -> pd.Series:
    """Check the totals, and lay them out as floats with one entry for each calendar day."""
    # A RangeIndex without a name is what pandas gives a Series whose dates have been lost.
    index = totals.index if isinstance(totals, pd.Series) else pd.RangeIndex(0)
    dated = isinstance(index, pd.DatetimeIndex)
    lost = isinstance(index, pd.RangeIndex) and index.name is None and index.start == 0
    if not dated and (lost or index.dtype.kind not in "iuf" or (index % 1 != 0).any()):
        raise TypeError(
            "totals must be one pandas Series indexed by date or by whole day numbers, such as "
            "read_cases gives. If its rows are days 0, 1, 2, ..., give totals.rename_axis('day')."
        )
    if not dated and index.name in ("week", "month", "year"):
        raise ValueError(f"These totals are by {index.name}, not by day. Use totals.diff().")
    if not pd.api.types.is_numeric_dtype(totals):
        raise TypeError("totals must hold numbers. Convert it with pandas.to_numeric.")
    days = index.tz_localize(None).normalize() if dated else index.astype(int)
    totals = totals.astype(float).set_axis(days)
    if totals.index.hasnans:
        raise ValueError("One of the totals has no date. Give it one, or drop it.")
    if totals.index.has_duplicates:
        day = totals.index[totals.index.duplicated()][0]
        raise ValueError(f"There is more than one total for {_show(day)}. Keep one for each day.")
    if np.isinf(totals).any() or totals.count() < 2:
        raise ValueError("Daily counts need at least two known totals, and none may be infinite.")
    if dated:
        return totals.sort_index().asfreq("D")
    if days.max() - days.min() > _MAX_DAYS:
        raise ValueError(f"The index runs to {days.max():,}, so it cannot be numbers of days.")
    return totals.reindex(pd.RangeIndex(days.min(), days.max() + 1, name=days.name))


def _show(day: pd.Timestamp | int) -> str:
    return str(day.date()) if isinstance(day, pd.Timestamp) else f"day {day}"


def _gap(before: pd.Timestamp | int | None, after: pd.Timestamp | int | None, change: float) -> str:
    if before is None:
        return f"no total before {_show(after)}"
    if after is None:
        return f"no total after {_show(before)}"
    return f"{change:+,.12g} between {_show(before)} and {_show(after)}"


def _report(what: str, key: str, items: list[str]) -> None:
    if items:
        more = f"; and {len(items) - 3} more in .attrs[{key!r}]" if len(items) > 3 else ""
        warn(f"{what}: {'; '.join(items[:3])}{more}.")
