"""What runs inside an instructor's notebook while `epilab release` tries it."""

import inspect
import math
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display

import epilab

from ... import exercises
from ...exercises import compare, definition
from ...exercises.exercise import Feedback, NotYet
from ...exercises.folding import to_json
from ...views.explore import explore
from .hidden_tests import hidden_seed


def _tell(topic: str, name: str, value: Any) -> None:
    display({"text/plain": name}, metadata={topic: {name: value}}, raw=True)


def _collect(made: definition.Definition) -> None:
    _tell("epilab_definition", made.name, [to_json(made, 0), to_json(made, hidden_seed())])


def _suggest(name: str, answer: Any, verdict: Feedback) -> None:
    """Give the arguments of a `define` for this answer, with {} for the notebook's expression."""
    if verdict:
        return
    arguments = "{}"
    if inspect.isfunction(answer):
        names = list(inspect.signature(answer).parameters)
        arguments += f", cases=[({', '.join(names)}{',' * (len(names) == 1)})]"
    elif isinstance(answer, Integral):
        arguments = str(answer)
    elif np.size(np.array(answer, dtype=object)) < 9:
        with suppress(NotYet):
            values = compare.numbers(answer, None)
            within = 5 * 10.0 ** (math.floor(math.log10(abs(values).max() or 1)) - 3)
            text = np.array2string(values, separator=", ", formatter={"all": "{:.6g}".format})
            arguments = f"{' '.join(text.split())}, within={within:g}"
    if definition.form_of(answer) in ("formula", "model", "number"):
        _tell("epilab_caution", name, exercises.overwritten_symbols(_before))
    _tell("epilab_suggestion", name, arguments)


def _explore(*arguments: Any, **options: Any) -> None:
    """An explorer shows its errors in its widget, where a trial would not see them."""
    error = explore(*arguments, **options).error
    if error and not error.startswith("Warning"):
        raise RuntimeError(f"Its explorer shows {error}")


_before: dict[str, Any] = {}  # The notebook's names, as the running cell found them.


def start() -> None:
    """Report definitions and refused answers, and let explorers run."""
    shell: Any = get_ipython()
    shell.events.register("pre_run_cell", lambda _: _before.update(shell.user_ns))
    definition.observers.append(_collect)
    exercises.observers.append(_suggest)
    epilab.explore = _explore  # type: ignore[assignment]
