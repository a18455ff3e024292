"""Point one of nbgrader's converters at a single student."""

from pathlib import Path
from typing import Any


class OneStudent:
    """Converts the notebooks that it is told to, where nbgrader would look for them by name."""

    def convert(self: Any, assignment: str, student: str, notebooks: list[str]) -> None:
        folder = self._format_source(assignment, student)
        self.assignments = {folder: [str(Path(folder, f"{name}.ipynb")) for name in notebooks]}
        self.coursedir.assignment_id, self.force = assignment, True
        if self.trait_has_value("exporter"):  # A new one would compile its templates again.
            self.convert_notebooks()
        else:
            self.start()

    def init_notebooks(self) -> None:
        pass
