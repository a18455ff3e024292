"""Read the code of a cell without running it."""

import ast
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

CHECK = re.compile(r"""^[^#\n]*?\bcheck\(\s*(?:name\s*=\s*)?["']([^"'\n]*)["']""", re.MULTILINE)
_MAGIC = re.compile(r"^([ \t]*)((?:[\w, ]+= *)?[%!].*|\?.*|[\w.]+\?+)$", re.MULTILINE)
_SCOPES = ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


def parse(source: str) -> ast.Module | None:
    """Return a cell's syntax tree, or None. Each of IPython's own lines is read as one call."""
    for text in source, _MAGIC.sub(lambda line: f"{line[1]}magic({line[2]!r})", source):
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            return ast.parse(text)
    return None


def assigned(node: ast.AST | None) -> Iterator[str]:
    """Yield the names that some code sets, other than the local names of its functions."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.alias):
        yield node.asname or node.name.partition(".")[0]
    elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif node and not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from assigned(child)
