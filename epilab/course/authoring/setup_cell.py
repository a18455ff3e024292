"""Move a notebook's definitions out of sight, into one cell that also has its outline."""

import ast
import re
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from nbformat.v4 import new_code_cell

from ...exercises.folding import fold
from ...exercises.outline import Outline, features
from ...exercises.syntax import CHECK, assigned, parse
from ..cells import code_of, has_role, tested_in
from ..records import digest
from .earlier_code import Statement, statements_of
from .labels import answers_in, calls, set_role

_SETUP = """\
# This cell sets up the exercises. Run it, and leave it as it is.
import epilab.exercises as _exercises

_exercises.unfold("{}")"""
_SECRET = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS).*?END \1", re.DOTALL)


def code_digest(cells: list) -> str:
    """Return a short text that changes whenever a notebook's code or its points do."""
    roles = [cell.metadata.get("nbgrader", {}) for cell in code_of(cells)]
    marks = [(x.get("grade_id"), float(x.get("points", 0))) for x in roles]
    return digest([cell.source for cell in code_of(cells)], marks)[:16]


def outline_of(cells: list, points: dict[str, float]) -> Outline:
    """Describe a source notebook whose cells have their labels."""
    ours = [x for x in code_of(cells) if not has_role(x, "solution") and not tested_in(x.source)]
    sources = [_SECRET.sub("", cell.source) for cell in ours]
    shared = {name for source in sources for name in _inputs(source)}
    found = [x for x in map(features, sources) if x]
    return Outline(points, found, sorted(_variables(cells)), sorted(shared), code_digest(cells))


def _variables(cells: list) -> set[str]:
    """The variables that hold answers: those that an answer cell sets, and gives to `check`."""
    return {
        name
        for cell, answer in answers_in(cells).values()
        for name in assigned(parse(_SECRET.sub("", cell.source)) or parse(cell.source))
        if name in re.findall(r"\w+", answer)
    }


def _inputs(source: str) -> Iterator[str]:
    """The names that a cell reads before setting them, or that its functions read at any time."""
    made: set[str] = set()
    for statement in statements_of(source):
        yield from statement.reads if statement.has_function else statement.reads - made
        made |= statement.sets


def remove_definitions(cells: list) -> list[str]:
    """Take out each `define`, and what its cell makes for it alone. Return the names that went."""
    variables, gone = _variables(cells), []
    needed: set[str] = set()  # By the cells further down.
    for cell in reversed(code_of(cells)):
        lines, live = cell.source.split("\n"), needed - variables
        feeds: set[str] = set()
        for statement in reversed(list(statements_of(cell.source))):
            node, sets = statement.node, statement.sets
            helps = sets & feeds and not isinstance(node, ast.Import | ast.ImportFrom)
            if any(calls("define", node)) or sets == {"define"} or (helps and not sets & live):
                _delete(statement, lines)
                feeds |= statement.reads
                gone += sorted(sets - {"define"})
            else:
                live, feeds = live - sets | statement.reads, feeds - sets
        if lines != cell.source.split("\n"):
            cell.source = re.sub(r"\n{4,}", "\n\n", "\n".join(lines)).strip()
            cells[:] = [x for x in cells if x is not cell or cell.source]
        needed.update(_inputs(cell.source))
    return gone


def _delete(statement: Statement, lines: list[str]) -> None:
    """Its comments go with it. Other statements on its line, before or after a semicolon, stay."""
    node: Any = statement.node
    first = statement.first
    before = lines[first].encode()[: node.col_offset].decode().rstrip("; \t")
    after = lines[node.end_lineno - 1].encode()[node.end_col_offset :].decode().lstrip("; \t")
    rest = "; ".join(x for x in (before, after) if x.strip() and not x.startswith("#"))
    while not rest and first and re.match(r"#(?!.*(BEGIN|END) )", lines[first - 1]):
        first -= 1
    lines[first : node.end_lineno] = [rest] if rest else []


def add_setup_cell(cells: list, outline: Outline, definitions: list[Any]) -> None:
    """Put the cell next to the imports, and have `begin` insist on it."""
    begins = [x for x in code_of(cells) if any(calls("begin", parse(x.source)))]
    users = begins or [x for x in code_of(cells) if re.search(r"(from|import) epilab", x.source)]
    if not (users and (begins or outline.points)):
        return
    text = fold({"outline": asdict(outline), "definitions": definitions})
    metadata = {"jupyter": {"source_hidden": True}}
    setup = new_code_cell(_SETUP.format(text), id="epilab-setup", metadata=metadata)
    is_used = CHECK.search(users[0].source) or "progress(" in users[0].source
    place = next(k for k, cell in enumerate(cells) if cell is users[0]) + (not is_used)
    cells.insert(place, set_role(setup, "epilab_setup", "locked"))
    for cell in begins:
        cell.source = re.sub(
            r"(?m)^((?:epilab\.)?begin\()((?:(?!edited)[^()\n])*)\)",
            lambda call: f"{call[1]}{call[2]}{', ' * bool(call[2])}edited=True)",
            cell.source,
        )
