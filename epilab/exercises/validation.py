"""Make `nbgrader validate` agree with the table of progress.

It looks only at the test cells, and an answer may come below its test. So a test cell does not
raise. It gives the points earned as its result, which nbgrader reads as partial credit, and that
result is brought up to date after every later cell.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from IPython import get_ipython
from IPython.display import update_display

from .syntax import CHECK

# In course folders of format 1, this comment is all that a student's test cell holds.
BARE_TEST = re.compile(r"# The answer above is marked here, out of \d+, after you hand it in\.\s*")


class Validation:
    """Follows the cells of a notebook, given a function that says what an exercise has earned."""

    def __init__(self, earned: Callable[[str], float]) -> None:
        self.earned = earned
        self.tested: str | None = None  # The exercise whose test cell is running.
        self.checked: str | None = None  # The exercise that a cell named last.
        self.shown: dict[str, float] = {}

    def start_if_validating(self) -> None:
        """Do nothing, unless this kernel was started by `nbgrader validate`."""
        if os.environ.get("NBGRADER_VALIDATING") and (shell := get_ipython()):
            shell.events.register("post_run_cell", self._after_cell)

    def _after_cell(self, result: Any) -> None:
        source = result.info.raw_cell if result else ""
        for name in CHECK.findall(source):
            with suppress(ValueError):  # The name is misspelt.
                self.earned(name)
                self.checked = name
        if tested := self.checked if BARE_TEST.fullmatch(source) else self.tested:
            self.tested = None
            self._show(tested)
        for name, points in self.shown.items():
            if self.earned(name) != points:
                self.shown[name] = self.earned(name)
                update_display({"text/plain": str(self.shown[name])}, display_id=name, raw=True)

    def _show(self, name: str) -> None:
        self.shown[name] = self.earned(name)
        content = {
            "data": {"text/plain": str(self.shown[name])},
            "metadata": {},
            "execution_count": None,
            "transient": {"display_id": name},
        }
        # IPython has no call for a result that can be updated, so the message is sent directly.
        out = get_ipython().display_pub  # type: ignore[union-attr]
        out.session.send(out.pub_socket, "execute_result", content, parent=out.parent_header)
