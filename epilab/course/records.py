"""What epilab remembers about a course, in a table of its own in nbgrader's gradebook.

So one file holds all the marks, and a record is saved in the same transaction as they are.
"""

import hashlib
import json
from typing import Any

from nbgrader.api import Gradebook
from sqlalchemy import JSON, Column, MetaData, String, Table, select

_TABLE = Table(
    "epilab_record", MetaData(), Column("key", String(64), primary_key=True), Column("value", JSON)
)


def digest(*values: Any) -> str:
    """Return a short text that changes whenever any of these values does."""
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()


def open_gradebook(course: Any) -> Any:
    """Open the gradebook of a CourseDirectory."""
    return Gradebook(course.db_url, course.course_id)


class Records:
    """Dictionaries, each under a key of a few strings. The caller commits the gradebook."""

    def __init__(self, gradebook: Any) -> None:
        self.db = gradebook.db
        _TABLE.create(self.db.connection(), checkfirst=True)

    def __getitem__(self, key: tuple[str, ...]) -> dict[str, Any]:
        return self.db.scalar(select(_TABLE.c.value).where(_TABLE.c.key == digest(key))) or {}

    def __setitem__(self, key: tuple[str, ...], value: dict[str, Any]) -> None:
        self.db.execute(_TABLE.delete().where(_TABLE.c.key == digest(key)))
        self.db.execute(_TABLE.insert().values(key=digest(key), value=value))
