"""Recognise the exercises in a lesson.

An answer cell is a code cell that ends on `check("name", answer)`. A question to answer in words
is a Markdown cell tagged `written`, whose text the student replaces.
"""

import ast
import re
from typing import Any, NamedTuple


class AnswerCell(NamedTuple):
    """The exercise's name, the student's code, and the expression that is checked."""

    name: str
    code: str
    answer: str

    def with_code(self, code: str) -> str:
        """Return the source of the cell with other code in place of the student's."""
        return f'{code}\n\ncheck("{self.name}", {self.answer})'


def answer_cell(cell: Any) -> AnswerCell | None:
    """Take an answer cell apart. For any other cell, return None."""
    if cell.cell_type != "code" or "check(" not in cell.source:
        return None
    match ast.parse(cell.source).body:
        case [*_, ast.Expr(ast.Call(ast.Name("check"), [ast.Constant(str(name)), answer])) as last]:
            code = "\n".join(cell.source.splitlines()[: last.lineno - 1]).rstrip()
            return AnswerCell(name, code, ast.unparse(answer))
    return None


class Test(NamedTuple):
    """What one of epilab's test cells marks. The definition is '' for the course's own."""

    name: str
    answer: str
    definition: str


def tested_in(source: str) -> Test | None:
    """Read a test cell that has its hidden part. For any other cell, return None."""
    if not (call := re.search(r"""(?m)^hidden_test\(("\w+", .+), globals\(\)\)$""", source)):
        return None
    definitions = re.findall(r"(?m)^# Definition: (\S+)$", source)
    return Test._make([*ast.literal_eval(call[1]), "".join(definitions[:1])])


def code_of(cells: list) -> list:
    return [cell for cell in cells if cell.cell_type == "code"]


def first_error(cell: Any) -> Any:
    """Return the first of a cell's outputs that is an error, or None."""
    return next((x for x in cell.get("outputs", []) if x.output_type == "error"), None)


def is_written(cell: Any) -> bool:
    """Whether this is the cell for an answer in words."""
    return cell.cell_type == "markdown" and "written" in cell.metadata.get("tags", [])


def has_role(cell: Any, role: str) -> bool:
    """Whether a cell has one of nbgrader's roles: solution, grade, task or locked."""
    return bool(cell.metadata.get("nbgrader", {}).get(role))


def label_of(cell: Any) -> str:
    """The name that nbgrader knows a cell by, or ''."""
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")
