"""Recognise the exercises in a lesson.

An answer cell is a code cell that ends on `check("name", answer)`. A question to answer in words
is a Markdown cell tagged `written`, whose text the student replaces.
"""

import ast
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


def is_written(cell: Any) -> bool:
    """Whether this is the cell for an answer in words."""
    return cell.cell_type == "markdown" and "written" in cell.metadata.get("tags", [])


def label_of(cell: Any) -> str:
    """The name that nbgrader knows a cell by, or ''."""
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")
