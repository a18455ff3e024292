"""Where a course keeps each step's files. nbgrader lets an instructor rename and rearrange them."""

from pathlib import Path
from typing import Any, Literal

Step = Literal["source", "release", "submitted", "autograded", "feedback"]


def folder_of(course: Any, step: Step, assignment: str, student: str = ".") -> Path:
    """Return the folder that a CourseDirectory has for an assignment, or for one student's."""
    return Path(course.format_path(getattr(course, f"{step}_directory"), student, assignment))


def sources(course: Any) -> Path:
    """Return the folder that holds the source of every assignment."""
    return folder_of(course, "source", "any").parent
