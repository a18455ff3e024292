"""Give nbgrader what it needs to mark a notebook's exercises: labels, and a test for each."""

import ast
import re
from collections.abc import Iterator, Mapping
from typing import Any

from nbformat.v4 import new_code_cell

from ...exercises import judges
from ...exercises.questions import PAPERS, paper_of
from ...exercises.syntax import parse
from ..cells import code_of, has_role, label_of, tested_in

_HIDDEN = "### BEGIN HIDDEN TESTS\n"
_TEST = f"""\
# Marked out of 0 after you hand it in, on the last answer that you gave to check.
from epilab.exercises import visible_test

visible_test("{{name}}")
{_HIDDEN}from epilab.course.grading import hidden_test

hidden_test("{{name}}", {{answer!r}}, globals())
### END HIDDEN TESTS"""


def set_role(cell: Any, name: str, *roles: str, **points: float) -> Any:
    """Label a cell, give it some of nbgrader's four roles, and return it."""
    flags = {role: role in roles for role in ("solution", "grade", "task", "locked")}
    cell.metadata["nbgrader"] = {"grade_id": name, "schema_version": 3, **flags, **points}
    return cell


def calls(function: str, tree: ast.AST | None) -> Iterator[ast.Call]:
    """Yield the calls in some code to one of epilab's functions."""
    for node in ast.walk(tree or ast.Pass()):
        if (
            isinstance(node, ast.Call)
            and ast.unparse(node.func).removeprefix("epilab.") == function
        ):
            yield node


def answers_in(cells: list) -> dict[str, tuple[Any, str]]:
    """For each exercise, its answer cell and the expression that is checked.

    An answer cell calls `check`, and has a solution or else a placeholder.
    """
    found: dict[str, tuple[Any, str]] = {}
    for cell in code_of(cells):
        solved, tree = "BEGIN SOLUTION" in cell.source, parse(cell.source)
        blank = any(getattr(x, "value", None) is ... for x in ast.walk(tree or ast.Pass()))
        for call in calls("check", tree) if solved or blank else ():
            match [*call.args, *(x.value for x in call.keywords)]:
                case [ast.Constant(str(name)), answer] if solved or name not in found:
                    found[name] = cell, ast.unparse(answer)
    return found


def course_points(name: str) -> float | None:
    """The points of one of the course's exercises or questions, or None for any other name."""
    found = judges.find(name) or PAPERS.get(paper_of([name]), {}).get(name)
    return found.points if found else None


def add_tests(cells: list, defined: Mapping[str, tuple[float | None, str]]) -> dict[str, float]:
    """Label the answer cells and add the tests that are missing. Return each exercise's points.

    `defined` has the points, if any were given, and the folded text of each definition.
    """
    answers = answers_in(cells)
    points: dict[str, float] = {}
    tests = {tested[0]: cell for cell in cells if (tested := tested_in(cell.source))}
    for name, (cell, answer) in answers.items():
        usual, (given, folded) = course_points(name), defined.get(name, (None, ""))
        if name not in tests and label_of(cell) and usual is not None and not folded:
            points[name] = 0  # Its test has been deleted, to leave it for practice.
            continue
        if name not in tests:
            source = _TEST.format(name=name, answer=answer)
            tests[name] = new_code_cell(source, id=f"{name:.59}-test")
            set_role(tests[name], f"{name}_test", "grade", "locked", points=usual or 1)
            cells.insert(next(k for k, x in enumerate(cells) if x is cell) + 1, tests[name])
            if answers.get(label_of(cell), [None])[0] is not cell and not has_role(cell, "grade"):
                set_role(cell, name, "solution")
        test, role = tests[name], tests[name].metadata.setdefault("nbgrader", {})
        points[name] = role["points"] = role.get("points", 0) if given is None else given
        test.source = re.sub(r"(?<=out of )[\d.]+", f"{points[name]:g}", test.source, count=1)
        if folded:
            test.source = test.source.replace(_HIDDEN, f"{_HIDDEN}# Definition: {folded}\n", 1)
    for cell in (x for x in cells if "BEGIN SOLUTION" in x.source and not label_of(x)):
        if cell.cell_type == "code":  # Only the instructor's own tests look at it.
            set_role(cell, f"answer_{cell.id}", "solution")
        else:
            stated = re.search(r"[(\[](\d+(?:\.\d+)?) (?:point|mark)s?[)\]]", cell.source)
            most = float(stated[1]) if stated else 1
            set_role(cell, f"words_{cell.id}", "solution", "grade", points=most)
    return points
