"""Run a notebook to mark it, and read its tests' outputs."""

import copy
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat.v4 import new_output
from nbgrader import preprocessors
from nbgrader.utils import determine_grade, is_grade, is_solution

from ...data.download import DataUnavailable, fetch
from ...exercises.questions import paper_of
from ..cells import first_error, label_of
from ..records import Findings
from ..seed import without_secrets
from .sandbox import Sandbox, end_processes, scratch_folder
from .verdict import verdict_in

FATAL = "KernelLost"
SKIP = "skip-execution"  # nbclient passes over a cell with this tag.
_MOST_FATAL_CELLS = 3
_PAPER_TIMEOUT_FACTOR = 10  # A personal paper's cells run fits and searches, and so take longer.
_MOST_OUTPUT = 5_000_000  # Characters for each cell, pictures included.
# Such as np.int64(2), array([0.5]), Fraction(1, 2), Decimal('0.5'), np.False_ and sympy's 1/2.
_SCORE = re.compile(
    r"(?:(?:np\.\w+|array|Fraction|Decimal)\([\[']*)?(-?\d[\d.]*(?:e[-+]\d+)?|nan)"
    r"(?:(?:, |/)(\d+)|[\]']*)(?:, dtype=\w+)?\)?|(?:np\.)?False_?"
)


class Execute(preprocessors.Execute):
    """nbgrader's step, with epilab's tests run last, so that answers may be anywhere.

    A cell that ends the kernel, or ignores an interrupt, is left out of a second run.
    """

    manager: Any = None  # A class to start kernels with, in place of the usual one.
    also = ""  # More code to run before the first cell.

    def preprocess(self, notebook: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        found = Findings.of(notebook)
        self._tests, self._expected = found.tests, (found.expressions, found.definitions)
        slow = (self.timeout or 0) > 0 and paper_of(found.tests.values())
        self.timeout_func = (lambda cell: _PAPER_TIMEOUT_FACTOR * self.timeout) if slow else None
        self._sandbox = Sandbox(parent=self)
        if warning := self._sandbox.warning():
            _warn_once(self.log, warning)
        result = self._run_notebook(notebook, resources, km)
        errors = [error.ename for error in map(first_error, notebook.cells) if error]
        if DataUnavailable.__name__ in errors and _fetched():
            return self._run_notebook(notebook, resources, km)
        return result

    def _run_notebook(self, notebook: Any, resources: Any, km: Any) -> tuple[Any, Any]:
        for _ in range(_MOST_FATAL_CELLS + 1):
            self._running: Any = None
            self._group: int | None = None
            try:
                with scratch_folder() as self._scratch, without_secrets():
                    try:
                        return super().preprocess(notebook, resources, km)
                    finally:
                        end_processes(self._group, self._scratch)
            except (DeadKernelError, CellTimeoutError) as error:
                if self._running is None:
                    raise
                why = "ended the kernel" if isinstance(error, DeadKernelError) else "would not stop"
                why = f"It {why}, so it was left out."
                self._running.metadata.tags = [SKIP]
                self._running.outputs = [_error(FATAL, why)]
        raise RuntimeError(f"More than {_MOST_FATAL_CELLS} cells end the kernel or will not stop.")

    def create_kernel_manager(self) -> Any:
        if self.manager:
            self.kernel_manager_class = self.manager
        manager = super().create_kernel_manager()
        manager.connection_file = str(self._scratch / "kernel.json")
        # Kernels that start together can pick the same port, but never the same file.
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", str(self._scratch / "kernel")
        return manager

    def start_new_kernel(self, **options: Any) -> None:
        work = Path(self.resources["metadata"]["path"])
        super().start_new_kernel(**options | self._sandbox.kernel_options(self._scratch, work))
        self._group = getattr(self.km.provisioner, "pgid", None)

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        if index == 0 and self.nb.metadata.language_info.name == "python":
            call = f"__import__('epilab.course.grading', fromlist='_').expect{self._expected!r}"
            reply = self.wait_for_reply(self.kc.execute(f"{call}\n{self.also}", silent=True))
            if (reply := reply["content"])["status"] != "ok" and self._tests:
                raise RuntimeError(f"The kernel cannot load epilab ({reply.get('evalue')}).")
        if label_of(cell) not in self._tests:
            self._run(index)
        if index == len(self.nb.cells) - 1:
            for k, test in enumerate(self.nb.cells):
                if label_of(test) in self._tests:
                    self._run(k)
                    _keep_to_the_verdict(test)
        return cell, resources

    def _run(self, index: int) -> None:
        self._running, self._room = self.nb.cells[index], _MOST_OUTPUT
        self.execute_cell(self._running, index)

    def output(self, outputs: list, message: Any, *others: Any) -> Any:
        if message["msg_type"] != "error":
            self._room -= len(str(message["content"])) + 1000  # Many small ones cost, too.
            if self._room < 0:
                return None
        return super().output(outputs, message, *others)


@cache
def _warn_once(log: Any, warning: str) -> None:
    log.warning(warning)


@cache
def _fetched() -> bool:
    """Try to download the lessons' data, which a kernel may not do for itself."""
    try:
        return bool(fetch(everything=True))
    except DataUnavailable:
        return False


def score_of(cell: Any) -> float | None:
    """Return a graded cell's automatic mark, or None if it is for a person to mark."""
    if not is_grade(cell):
        return None
    if not is_solution(cell) and not cell.get("execution_count"):
        return 0  # nbgrader would take a test that was never run for one that passed.
    cell = copy.deepcopy(cell)
    for data in (x.data for x in cell.get("outputs", []) if x.output_type == "execute_result"):
        # nbgrader gives full marks for any result but a plain number that is 0 or more.
        if found := _SCORE.fullmatch(data.get("text/plain", "")):
            data["text/plain"] = str(max(0, float(found[1] or 0) / float(found[2] or 1)))
    return determine_grade(cell)[0]


def reported(cells: list, topic: str) -> dict[str, Any]:
    """Gather what the kernel has put in the metadata of some cells' outputs."""
    found = (x.get("metadata", {}).get(topic, {}) for y in cells for x in y.get("outputs", []))
    return {name: value for told in found for name, value in told.items()}


def _error(name: str, message: str) -> Any:
    return new_output("error", ename=name, evalue=message, traceback=[message])


def _keep_to_the_verdict(test: Any) -> None:
    """nbgrader takes silence for a pass, and a stray line on stderr for a failure."""
    test.outputs = [x for x in test.outputs if x.get("name") != "stderr"]
    verdict = verdict_in(test)
    if not (verdict and verdict.earned) and not first_error(test):
        test.outputs.insert(0, _error("NoMarks", "The test did not pass."))
