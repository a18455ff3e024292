"""The records that decide a mark.

They are stored as JSON under the names of their fields. Course folders hold those names, so add
fields with defaults, and never rename one.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self


def digest(*values: Any) -> str:
    """Return a short text that changes whenever any of these values does."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()


@dataclass
class Record:
    """A dataclass that is stored as JSON."""

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Read a record. A field that the writer did not have gets its default."""
        return cls(**{x.name: data[x.name] for x in fields(cls) if x.name in data})

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass
class Findings(Record):
    """What the repair of a notebook found. It reaches the later steps in the notebook's metadata.

    A label is the name that nbgrader knows a cell by.
    """

    files: str = ""  # A digest of all that was handed in.
    others: str = ""  # A digest of the files that are not notebooks.
    release: str = ""  # A digest of the assignment.
    answers: dict[str, str] = field(default_factory=dict)  # A digest of the work for each label.
    notes: list[str] = field(default_factory=list)  # These need no action.
    doubts: list[str] = field(default_factory=list)  # A person must settle these.
    #: For a graded cell's label, a doubt that applies only if the cell finds no answer.
    if_blank: dict[str, str] = field(default_factory=dict)
    #: For the label of each of epilab's tests, the name of its exercise.
    tests: dict[str, str] = field(default_factory=dict)
    #: The lesson's expressions for the answers.
    expressions: list[str] = field(default_factory=list)
    #: For each of those exercises, the instructor's folded definition, or '' for the course's.
    definitions: dict[str, str] = field(default_factory=dict)
    #: The exercises that the saved outputs show as correct.
    shown_correct: list[str] = field(default_factory=list)
    #: For a paper's question, what the saved outputs say was recorded.
    recorded: dict[str, str] = field(default_factory=dict)
    #: A digest of each of the lesson's cells that has no label.
    lesson: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, notebook: Any) -> Self:
        """Read them from a notebook. One that was not repaired has none."""
        return cls.from_json(notebook.metadata.get("epilab", {}))


@dataclass
class MarksRecord(Record):
    """How one notebook's marks came about. The digests are those of its Findings."""

    files: str = ""  # This is '' for marks from a course folder of format 1.
    others: str = ""
    release: str = ""
    answers: dict[str, str] = field(default_factory=dict)
    points: dict[str, float] = field(default_factory=dict)  # The most for each label.
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    history: list[str] = field(default_factory=list)  # What became of earlier marks by hand.
    held: bool = False  # Whether a personal paper's feedback is without the true values.


@dataclass
class RunRecord(Record):
    """The last attempt to grade one student's assignment."""

    #: Digests of the `files`, the course's `setup` and any personal `case` that were used.
    inputs: dict[str, str] = field(default_factory=dict)
    feedback: str = ""  # A digest of the marks and comments on the feedback page.
    failure: dict[str, str] = field(default_factory=dict)  # Its cause, by the digest of the files.


@dataclass
class LedgerEntry(Record):
    """A student or a group, as a platform knows them."""

    name: str = ""
    number: str = ""
    notes: list[str] = field(default_factory=list)
    seen: list[str] = field(default_factory=list)  # A digest of each version, oldest first.


@dataclass
class Ledger(Record):
    """Who handed in an assignment through Moodle or Canvas, and how their marks go back."""

    platform: str = ""
    students: dict[str, LedgerEntry] = field(default_factory=dict)  # By their id in the course.
    worksheet: list[list[str]] = field(default_factory=list)  # Moodle's, with its headings.
    out_of: float | None = None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        students = {x: LedgerEntry.from_json(y) for x, y in data.get("students", {}).items()}
        return super().from_json({**data, "students": students})
