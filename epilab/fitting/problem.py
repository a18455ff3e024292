"""What is to be fitted: checked data, limits on the parameters, and the cost of a trial."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd

from ..validate import frozen, listing, unknown
from .labels import align
from .noise import NOISES, TINY, Gaussian
from .progress import progress

#: Series by name. A lone series has the name None.
Series = dict[Any, np.ndarray]
#: An array with over this many times as many columns as rows is taken to hold a series in each row.
WIDE = 5
_packing = ContextVar("packing", default=False)


class FitError(RuntimeError):
    """The search did not find a best fit."""


class Trial(NamedTuple):
    """Parameter values, with their prediction. Where `predict` fails, the cost is infinite."""

    x: np.ndarray
    mu: np.ndarray
    residuals: np.ndarray
    cost: float


@dataclass(frozen=True, eq=False)
class Problem:
    predict: Callable[..., Any]
    observed: Series
    seen: Series  #: which observations are not missing
    noise: Gaussian
    names: tuple[str, ...]
    guess: np.ndarray
    low: np.ndarray
    high: np.ndarray
    in_rows: bool | None  #: whether predicted 2-D arrays hold a series in each row, if known
    tick: Callable[[], None] | None = None
    recall: Callable[[tuple], Series] | None = None  #: `curves`, with a memory, while working
    lost: str = ""  #: why `predict` did not survive pickling, if it did not

    def __getstate__(self) -> dict[str, Any]:
        """Pack `predict` with cloudpickle, which takes lambdas and a notebook's functions."""
        if _packing.get():  # predict refers to a fit, and packing that apart might never end.
            return vars(self)
        token = _packing.set(True)
        try:
            return vars(self) | {"predict": cloudpickle.dumps(self.predict)}
        except Exception as error:
            return vars(self) | {"predict": None, "lost": str(error) or repr(error)}
        finally:
            _packing.reset(token)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        try:
            if isinstance(state["predict"], bytes):
                vars(self).update(predict=cloudpickle.loads(state["predict"]))
        except Exception as error:  # It may need a module that this process does not have.
            vars(self).update(predict=None, lost=str(error) or repr(error))

    def params(self, x: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def describe(self, x: np.ndarray) -> str:
        return ", ".join(f"{name}={value:.6g}" for name, value in self.params(x).items())

    def curves(self, x: np.ndarray, predict: Callable[..., Any] | None = None) -> Series:
        if self.tick:
            self.tick()
        if self.recall and not predict:
            return self.recall(tuple(x))
        output = (predict or self.predict)(**self.params(x))
        curves = split(output, "What predict returns", self.in_rows, single=bool(predict))
        return {name: curves[name] for name in self.observed if name in curves} | curves

    def flat(self, curves: Series) -> np.ndarray:
        """Keep the values that have an observation, in one array."""
        return np.concatenate([curves[name][seen] for name, seen in self.seen.items()])

    def trial(self, x: np.ndarray) -> Trial:
        x = np.clip(x, self.low, self.high)
        try:
            mu = self.flat(self.curves(x))
            residuals = self.noise.residuals(mu)
            if (cost := float(residuals @ residuals)) < 1e150:
                return Trial(x, mu, residuals, cost)
        except Exception:  # A search tries wild values, and any model may fail at those.
            pass
        return Trial(x, np.empty(0), np.empty(0), np.inf)

    @contextmanager
    def working(self, task: str) -> Iterator[Problem]:
        """Show progress, and silence the warnings that wild values set off."""
        quiet = np.errstate(all="ignore")
        recall = lru_cache(256)(lambda x: self.curves(np.array(x)))
        with progress(task) as tick, warnings.catch_warnings(action="ignore"), quiet:
            yield replace(self, tick=tick, recall=recall)


def split(values: Any, what: str, in_rows: bool | None = None, single: bool = False) -> Series:
    """Copy an array of shape (times,) or (times, series), a dict or a table into floats.

    With `single`, a series may be one number.
    """
    try:
        if isinstance(values, Mapping | pd.DataFrame):
            series = {str(name): _floats(column) for name, column in values.items()}
        elif (array := _floats(values)).ndim == 2:
            rows = array if (is_wide(*array.shape) if in_rows is None else in_rows) else array.T
            series = {f"series {k + 1}": row for k, row in enumerate(rows)}
        else:
            series = {None: array}  # type: ignore[dict-item]
        if series and all(column.ndim in (1, 1 - single) for column in series.values()):
            return series
    except (TypeError, ValueError, KeyError):
        pass
    raise TypeError(
        f"{what} must be an array of numbers, such as run['I'], or a dict of such arrays. "
        f"It is {values!r:.60}."
    )


def is_wide(rows: int, columns: int) -> bool:
    return columns > WIDE * rows


def grid(values: Any) -> tuple[int, int]:
    """Return the rows and columns of a 2-D array that `split` accepts, or else (0, 0)."""
    named = isinstance(values, Mapping | pd.DataFrame)
    return (0, 0) if named or np.ndim(values) != 2 else (len(values), np.shape(values)[1])


def _floats(values: Any) -> np.ndarray:
    if values is None or np.asarray(values).dtype.kind in "cmM":  # numpy would cast them wrongly.
        raise TypeError
    if isinstance(values, pd.Series):
        values = values.to_numpy(float, na_value=np.nan)
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    return frozen(np.array(values, dtype=float))


def pose(
    predict: Any, observed: Any, guess: Any, noise: str, bounds: Any, tested: Any
) -> tuple[Problem, list[str]]:
    """Check the arguments of `fit`, and that `predict` works at the guess. Return any doubts."""
    if not callable(predict):
        raise TypeError("predict must be a function. Pass its name, without calling it.")
    if noise not in (kinds := [*NOISES, "binomial"]):
        raise ValueError(unknown("kind of noise", noise, kinds))
    if (noise == "binomial") == (tested is None):
        raise ValueError(
            'noise="binomial" and tested=, the numbers tested, go together. Give both.'
        )
    names, start, low, high = _parameters(guess, bounds or {})
    series = split(observed, "observed")
    shape = grid(observed)
    in_rows = is_wide(*shape) if any(shape) else None
    seen = {name: ~np.isnan(values) for name, values in series.items()}
    for name, values in series.items():
        _check_observed(_label("observed", name), values, seen[name], noise)
    if noise == "binomial":
        from .binomial import Binomial, numbers_tested  # Few lessons need it.

        n = {name: numbers_tested(tested, observed, name, x) for name, x in series.items()}
        series = {name: x / np.where(n[name], n[name], np.nan) for name, x in series.items()}
        seen = {name: ~np.isnan(values) for name, values in series.items()}
    y = np.concatenate([series[name][seen[name]] for name in series])
    if len(y) <= len(names):
        raise ValueError(
            f"Fitting {listing(names)} takes at least {len(names) + 1} observations, "
            f"but there are {len(y)}. Give more data, or fit fewer parameters."
        )
    owners = np.repeat(range(len(seen)), [mask.sum() for mask in seen.values()])
    data = y, owners, len(y) - len(names)
    if noise == "binomial":
        law: Gaussian = Binomial(*data, np.concatenate([n[x][seen[x]] for x in n]), (*n.values(),))
    else:
        law = NOISES[noise](*data)
    problem = Problem(predict, series, seen, law, names, start, low, high, in_rows)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A guess may overflow.
        return _check_predict(problem, observed, noise)


def _parameters(guess: Any, bounds: Any) -> tuple[tuple[str, ...], Any, Any, Any]:
    if not (isinstance(guess, Mapping) and guess and isinstance(bounds, Mapping)):
        raise TypeError("Give dicts, as in guess={'q': 0.5} and bounds={'q': (0, 1)}.")
    guess, bounds = ({str(name): v for name, v in d.items()} for d in (guess, bounds))
    if strangers := [name for name in bounds if name not in guess]:
        raise ValueError("In bounds: " + unknown("parameter", strangers[0], guess))
    rows = []
    for name, value in guess.items():
        try:
            low, high = bounds.get(name, (TINY, None))
            low, high = -np.inf if low is None else low, np.inf if high is None else high
            rows.append(row := (float(value), float(low), float(high)))
        except (TypeError, ValueError):
            raise TypeError(
                f"The guess for {name!r} must be one number, and any bounds a pair (low, high)."
            ) from None
        value, low, high = row
        if not low < high:
            raise ValueError(f"The bounds of {name!r} are ({low:g}, {high:g}). Give low < high.")
        if not (np.isfinite(value) and low <= value <= high):
            wanted = f"a finite number from {low:g} to {high:g}"
            if name not in bounds:
                wanted = f"a positive number, or allow others by bounds={{{name!r}: (None, None)}}"
            raise ValueError(f"The guess for {name!r} is {value:g}. Give {wanted}.")
    start, lows, highs = np.array(rows).T
    return tuple(guess), start, lows, highs


def _label(what: str, name: Any) -> str:
    return what if name is None else f"{what}[{name!r}]"


def _check_observed(label: str, values: np.ndarray, seen: np.ndarray, noise: str) -> None:
    if not seen.any():
        raise ValueError(f"{label} holds no numbers. Give at least one that is not missing.")
    bad, rule = np.isinf(values), "Every value must be finite"
    if noise != "gaussian":
        bad |= seen & ((values < 0) | ~np.isclose(values, values.round(), rtol=1e-12, atol=0))
        rule = f"Unlike 'gaussian' noise, {noise!r} noise is for whole counts of 0 or more"
    if bad.any():
        raise ValueError(
            f"{label} is {values[bad][0]:g} at position {bad.argmax()}. {rule}. "
            "To skip a value, make it np.nan."
        )


def _check_predict(problem: Problem, observed: Any, noise: str) -> tuple[Problem, list[str]]:
    call = f"predict({problem.describe(problem.guess)})"
    try:
        outputs = [problem.predict(**problem.params(problem.guess)) for _ in range(2)]
    except Exception as error:
        raise ValueError(
            f"predict fails at your guess. Make sure that {call} runs. "
            f"It raised {type(error).__name__}: {error}"
        ) from error
    predict, doubts = align(problem.predict, observed, outputs[0])
    if predict is not problem.predict:
        return _check_predict(replace(problem, predict=predict), observed, noise)
    if (shape := grid(observed)) != grid(outputs[0]) == shape[::-1]:
        problem = replace(problem, in_rows=not problem.in_rows)  # Its shape leaves no doubt.
    curves, again = (split(output, "What predict returns", problem.in_rows) for output in outputs)
    for name, values in problem.observed.items():
        if name not in curves:
            wanted = "one array" if name is None else f"the series {listing(problem.observed)}"
            raise ValueError(f"predict must return {wanted}, in the same form as observed.")
        if len(curves[name]) != len(values):
            raise ValueError(
                f"predict returns {len(curves[name])} values, but {_label('observed', name)} has "
                f"{len(values)}. Return one for each observation, as run.at(days)['I'] does."
            )
    if not np.isfinite(mu := problem.flat(curves)).all():
        raise ValueError(f"{call} holds NaN or infinity. Fix predict, or try another guess.")
    if noise == "binomial" and (odd := mu[abs(mu - 0.5) > 0.5 + 1e-9]).size:
        raise ValueError(f"{call} holds {odd[0]:g}. Return the probability of a positive, 0 to 1.")
    if not np.allclose(mu, problem.flat(again), rtol=1e-9, atol=0):
        raise ValueError(
            f"{call} gives a different answer each time, so there is no best fit. "
            "Fit the model's equations (simulate), not a random run."
        )
    return problem, doubts
