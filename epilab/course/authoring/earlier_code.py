"""Find what each statement of a cell reads and sets, and so which ones later code depends on."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from ...exercises.syntax import assigned, parse

_EDITS = {"append", "extend", "insert", "update", "add", "setdefault", "sort"}
_FUNCTIONS = ast.FunctionDef, ast.Lambda
_COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


@dataclass(frozen=True)
class Statement:
    node: ast.stmt
    first: int  # The index of its first line, which may be a decorator.
    text: str
    sets: set[str]
    edits: set[str]  # The names of the objects that it changes in place.
    reads: set[str]
    has_function: bool  # A function reads its names when it is called, which may be much later.


def earlier_code(earlier: list[str], later: list[str], answers: list[str]) -> str:
    """Return what must run of the `earlier` cells, for the `later` ones and any of the `answers`.

    This is a backward program slice. Every sympy symbol is kept, since an answer may be written
    with any of them.

    Examples
    --------
    >>> print(earlier_code(["a = 1\\nb = 2\\nprint(b)", "c = [a]\\nc.append(3)"], ["sum(c)"], []))
    a = 1
    c = [a]
    c.append(3)
    """
    statements = [x for source in earlier for x in statements_of(source)]
    needed, made = set[str](), set[str]()
    for statement in (x for source in later for x in statements_of(source)):
        needed |= statement.reads - made
        made |= statement.sets
    for source in answers:
        needed |= set(_free_names(parse(source) or ast.Pass(), set())) - made
    needed.update(*(x.sets for x in statements if "sp.symbol" in x.text.lower()[:100]))
    ours = set[str]().union(*(x.sets for x in statements))  # np.sort does not edit the module.
    while True:
        kept, live = list[Statement](), set(needed)
        for statement in reversed(statements):
            if (statement.sets | statement.edits & ours) & live:
                kept.insert(0, statement)
                live = live - statement.sets | statement.reads
        late = {name for x in kept if x.has_function for name in x.reads}
        if late <= needed:
            break
        needed |= late
    texts = [f"\n\n{x.text}\n\n" if x.text.startswith(("def ", "@")) else x.text for x in kept]
    return "\n".join(texts).replace("\n" * 5, "\n" * 3).strip()


def statements_of(source: str) -> Iterator[Statement]:
    """Yield a cell's statements. One that cannot be parsed has none."""
    for node in getattr(parse(source), "body", []):
        first = min(x.lineno for x in [node, *getattr(node, "decorator_list", [])]) - 1
        yield Statement(
            node,
            first,
            "\n".join(source.split("\n")[first : node.end_lineno]),
            set(assigned(node)),
            set(_edited(node)),
            set(_free_names(node, set())),
            any(isinstance(x, _FUNCTIONS) for x in ast.walk(node)),
        )


def _edited(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Subscript | ast.Attribute):
        if isinstance(node.ctx, ast.Store) or getattr(node, "attr", "") in _EDITS:
            yield from list(_free_names(node.value, set()))[:1]
    elif not isinstance(node, _FUNCTIONS):
        for child in ast.iter_child_nodes(node):
            yield from _edited(child)


def _free_names(node: ast.AST, bound: set[str]) -> Iterator[str]:
    """Yield the names that some code reads before it sets them. Add those it sets to `bound`."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Name):
        if isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif node.id not in bound:
            yield node.id
    elif isinstance(node, _FUNCTIONS):
        yield from _free_names(children.pop(0), bound)  # The default values of the arguments.
        bound.update(assigned(node))
        bound = bound | {x.arg for x in ast.walk(node.args) if isinstance(x, ast.arg)}
    elif isinstance(node, _COMPREHENSIONS):
        bound = set(bound)
        children.sort(key=lambda child: not isinstance(child, ast.comprehension))
    elif isinstance(node, ast.AugAssign):
        yield from set(assigned(node.target)) - bound
    elif isinstance(node, ast.Assign | ast.NamedExpr):
        children.reverse()  # The value comes before its targets.
    elif isinstance(node, ast.For | ast.comprehension):
        children[:2] = node.iter, node.target
    for child in children:
        yield from _free_names(child, bound)
