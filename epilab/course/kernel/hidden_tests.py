"""What runs inside a student's notebook while nbgrader marks it."""

import builtins
import io
import math
import os
import textwrap
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

from IPython import get_ipython
from IPython.display import display

import epilab

from ... import exercises
from ...exercises import exercise
from ...exercises.exercise import Exercise, Feedback
from ...exercises.folding import from_json, unfolded
from .stubs import install_stubs, is_missing_resource
from .verdict import Verdict


class NoMarks(AssertionError):
    """The failure of a hidden test, which a student will read in their feedback."""

    def _render_traceback_(self) -> list[str]:
        return textwrap.wrap(str(self), 100)


_verdicts: dict[str, Verdict] = {}
_kernel = {"cell": "", "seed": ""}
_hidden_copies: dict[str, Exercise] = {}  # An instructor's exercises, with their hidden cases.


def hidden_seed() -> int:
    """Return the seed of the inputs that students have not seen."""
    return int(_kernel["seed"] or os.environ.get("EPILAB_SEED", "1"))


def _hidden(name: str, answer: Any, visible: Feedback, verdict: Verdict) -> None:
    """Try a right answer on the hidden inputs, or pack up one that is to be marked elsewhere."""
    if visible.status == "recorded":
        from ...papers.packing import pack  # A lesson's kernel need not wait for the papers' code.

        verdict.case = exercises.opened[-1][1] if exercises.opened else ""
        verdict.earned, verdict.message, verdict.answer = True, repr(visible), pack(visible.answer)
        return
    verdict.message = "It did not end on other inputs."  # This stands if we are interrupted.
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        hidden = (_hidden_copies.get(name) or exercises.find(name)).mark(answer, hidden_seed())
    verdict.earned = bool(hidden)
    verdict.message = "Correct." if hidden else f"Not right on other inputs. {hidden.message}"
    verdict.slip = "" if hidden else "It is right on the visible inputs only."
    verdict.lacking = is_missing_resource(hidden.error)


def _judge(name: str, answer: Any, visible: Feedback) -> None:
    """Judge an attempt at once, since later cells may change what the answer relies on."""
    was_correct = bool(visible) or _verdicts.get(name, Verdict()).was_correct
    status: Any = "correct" if visible else visible.status
    slip, lacking = getattr(visible.error, "slip", ""), is_missing_resource(visible.error)
    _verdicts[name] = Verdict(
        False, status, repr(visible), _kernel["cell"], slip, lacking, was_correct=was_correct
    )
    if visible:
        _hidden(name, answer, visible, _verdicts[name])


def hidden_test(name: str, answer: str, namespace: dict[str, Any]) -> None:
    """Raise unless the last answer given to `check` is right, on visible and on hidden inputs.

    If `check` was given none, the expression `answer` is tried in its place. The seed comes from
    the environment, because students see this cell in their feedback.
    """
    verdict = _verdicts.get(name, Verdict())
    if name not in _verdicts:
        with suppress(Exception), redirect_stderr(io.StringIO()):
            if visible := exercises.find(name).mark(value := eval(answer, namespace)):
                verdict.was_correct = True
                _hidden(name, value, visible, verdict)
    label = f"{name}: {'correct' if verdict.earned else 'no marks'}."
    verdict.opened = exercises.opened
    display({"text/plain": label}, metadata={"epilab": verdict.to_json()}, raw=True)
    if not verdict.earned:
        raise NoMarks(verdict.message)


def expect(answers: list[str], definitions: dict[str, str]) -> None:
    """Fix the exercises that will be marked, before any of the student's code can change them.

    Where the variables in the `answers` are missing or endless, they give way to the placeholder,
    with which the rest of the lesson is known to run.
    """
    for name, text in definitions.items():
        if text:
            visible, _hidden_copies[name] = (from_json(x).exercise() for x in unfolded(text))
            exercises.fix_for_grading(visible)
        else:
            with suppress(ValueError):  # It was released with no definition, and earns no marks.
                exercises.fix_for_grading(exercises.find(name))
    shell: Any = get_ipython()
    names = {name for answer in answers for name in compile(answer, "", "eval").co_names}
    names -= set(dir(builtins))
    shell.user_ns |= dict.fromkeys(names, ...)

    def after_cell(result: Any) -> None:
        if result and isinstance(result.error_in_exec, KeyboardInterrupt):
            for name in names:
                if f"def {name}(" in result.info.raw_cell:
                    shell.user_ns[name] = ...

    shell.events.register("post_run_cell", after_cell)
    load_ipython_extension(shell)


def load_ipython_extension(shell: Any) -> None:
    """Listen to `check`, and replace what needs a student: explorers, input and installs."""
    if _judge in exercises.observers:
        return
    exercises.observers.append(_judge)
    exercises.advise()
    exercise.SECONDS = math.inf  # A busy grader must not cost marks. It flags a cell that overruns.
    _kernel["seed"] = os.environ.pop("EPILAB_SEED", "")  # Or `%env` would put it in the feedback.
    shell.events.register("pre_run_cell", lambda info: _kernel.update(cell=info.raw_cell))
    epilab.explore = lambda *_, **__: print("(This explorer is skipped in marking.)")  # type: ignore[assignment]
    install_stubs(shell)
