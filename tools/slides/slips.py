"""List the advice that an exercise's judge has for wrong answers.

It is read from the judge's source, because a judge shows a slip only to the answer that makes it.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

from epilab.exercises import judges


def slips_of(name: str) -> list[str]:
    """Return the messages of a judge, and of whatever it uses in its own module.

    Three dots stand for a part that depends on the student's answer.
    """
    path = Path(judges.__file__).with_name(f"lesson{judges.LESSON_OF[name]:02}.py")
    named = dict(_definitions(ast.parse(path.read_text(encoding="utf-8"))))
    for node in (x for part in named[name] for x in ast.walk(part)):
        if isinstance(node, ast.Return) and isinstance(node.value, ast.Constant | ast.JoinedStr):
            node.value = None  # What the judge itself returns is its praise for a right answer.
    names, found = [name], []
    for used in names:  # The list grows as the loop finds more names.
        for node in (x for part in named[used] for x in ast.walk(part)):
            if isinstance(node, ast.Name) and node.id in named and node.id not in names:
                names.append(node.id)
        found += (text for part in named[used] for text in _texts(part))
    return [x for x in dict.fromkeys(found) if " " in x and x.endswith((".", "?"))]


def _definitions(module: ast.Module) -> Iterator[tuple[str, list]]:
    for node in module.body:
        match node:
            case ast.FunctionDef(name=name, body=body):
                yield name, body
            case ast.Expr(ast.Call(ast.Name("define"), [ast.Constant(name), *_], options)):
                yield name, [x.value for x in options if x.arg == "slips"]
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), value=value):
                yield name, [value]


def _texts(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Expr(ast.Constant()):  # a docstring
            pass
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr(pieces):
            text = "".join(x.value if isinstance(x, ast.Constant) else "…" for x in pieces)
            # A message in which every sentence quotes the answer says little without it.
            if any("…" not in x for x in re.split(r"(?<=[.?]) ", text)):
                yield text.removeprefix("… ").removesuffix(" …")
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _texts(child)
