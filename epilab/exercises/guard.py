"""Watch what a student's cells do to the lesson's names.

Every cell runs as plain Python. A change to one of those names is reported, and `restore` undoes
it. Only after an answer cell does the lesson get its values back without being asked.
"""

import builtins
import copy
import functools
import re
from collections.abc import Callable
from contextlib import suppress
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import sympy as sp
from IPython.display import display

from ..validate import listing
from .exercise import Notice
from .outline import Outline, features
from .syntax import CHECK

_ABSENT = object()
_MAKES_SYMBOLS = re.compile(r"^([\w, ]+) = (?:\w+\.)?(?:symbols|Symbol)\(.*", re.MULTILINE)


class Guard:
    """Follows the cells of one notebook as they run, from the middle of its import cell."""

    def __init__(self, shell: Any, outline: Outline) -> None:
        self.names: dict[str, Any] = shell.user_ns
        #: The lesson's value of each name that it has set.
        self.lesson: dict[str, Any] = {}
        #: For each of those that the student has changed, the line that did it.
        self.lost: dict[str, str] = {}
        self.tainted = False  # Whether a cell of the lesson has run with any of those changes.
        self.ids: dict[str, list] = {}  # The editor's ids for the cells like each of the lesson's.
        self.follow(outline)
        # These describe the running cell.
        self.source, self.cell, self.is_answer, self.checked = "", "", False, False
        self.before = dict(self.names)
        self.copies: dict[str, Any] = {}
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)

    def follow(self, outline: Outline) -> None:
        """Use this outline from now on. The lesson's names that exist are taken to be its own."""
        self.outline = outline
        known = (outline.names() & set(self.names)) | (set(outline.shared) & set(vars(builtins)))
        self.lesson = {name: self.names.get(name, _ABSENT) for name in known} | self.lesson

    def _before_cell(self, info: Any) -> None:
        self.source, self.before, self.checked = info.raw_cell, dict(self.names), False
        self.cell, cell_id = self.outline.recognise(self.source), getattr(info, "cell_id", None)
        ids = self.ids[self.cell] = list(dict.fromkeys([*self.ids.get(self.cell, []), cell_id]))
        if ids.index(cell_id) >= self.outline.cells.count(self.cell):
            self.cell = ""  # It is the student's copy of one of the lesson's cells.
        self.is_answer = not self.cell and bool(CHECK.search(self.source))
        mentioned = set() if self.cell else set(re.findall(r"\w+", self.source)) & set(self.lesson)
        self.copies = {name: _copy(self.names[name]) for name in mentioned & set(self.names)}
        if self.is_answer:  # It gets the copies, so that the lesson keeps the originals.
            self.names |= self.copies
            self.copies = {}

    def _after_cell(self, result: Any) -> None:
        if self.is_answer:
            if not self.checked and (note := self._note_on_borrowing()):
                display(Notice("Note", note))
            self._keep_with_functions()
            self._put(self._changes())
        else:
            self._learn()
            self._report()
        self.source, self.is_answer = "", False

    def _rebound(self) -> set[str]:
        names = self.names.keys() | self.before.keys()
        return {x for x in names if self.names.get(x, _ABSENT) is not self.before.get(x, _ABSENT)}

    def _changes(self) -> dict[str, Any]:
        """The earlier values of the lesson's names that the running cell has changed so far."""
        rebound = {name: self.before.get(name, _ABSENT) for name in self._rebound()}
        edited = {x: old for x, old in self.copies.items() if not _same(old, self.before[x])}
        for name in edited:  # The lesson's own object has been edited, so its copy takes over.
            if self.lesson[name] is self.before[name]:
                self.lesson[name] = edited[name]
        return {x: old for x, old in (rebound | edited).items() if x in self.lesson}

    def _learn(self) -> None:
        """Record the values that the running cell is meant to set."""
        made = {name: self.names[name] for name in self._rebound() & set(self.names)}
        if self.cell:
            if self.cell != features(self.source):  # A new line may undo the symbols above it.
                for line in _MAKES_SYMBOLS.finditer(self.source):
                    with suppress(Exception):
                        exec(line[0], self.names, made)
            ours = self.outline.names([self.cell])
            self.lesson |= {name: value for name, value in made.items() if name in ours}
            self.tainted |= bool(self.lost)
        elif not self.outline.cells:  # Until a notebook is released, only its symbols are known.
            self.lesson |= {x: y for x, y in made.items() if x[0] != "_" and _is_symbol(y)}

    def _report(self) -> None:
        changed = {x for x in self._changes() if self._is_needed(x) and self._is_theirs(x)}
        self.lost = {name: line for name, line in self.lost.items() if self._is_theirs(name)}
        for name in changed:
            lines = re.findall(rf"^.*\b{name}\b.*", self.source, re.MULTILINE) or [self.source]
            line = next((x for x in lines[::-1] if re.search(rf"\b{name}\b.*=", x)), lines[0])
            self.lost[name] = line.strip()[:60]
        if changed:
            change = f"This cell has changed the lesson's {listing(sorted(changed))}"
            mend = "If you did not mean to, use another name, and then run restore()."
            display(Notice("Take care", f"{change}, which later cells need. {mend}"))

    def _is_theirs(self, name: str) -> bool:
        return not _same(self.lesson.get(name, _ABSENT), self.names.get(name, _ABSENT))

    def _is_needed(self, name: str) -> bool:
        """Whether later cells read it, or it is a symbol or a tool that an exercise may want."""
        value = self.lesson[name]
        if isinstance(value, np.random.Generator) and name not in self._rebound():
            return False  # To draw from it is what it is for.
        is_tool = isinstance(value, ModuleType) or callable(value)
        return name in self.outline.shared or _is_symbol(value) or is_tool

    def _put(self, values: dict[str, Any]) -> dict[str, Any]:
        """Set some names, and return the values that they had."""
        old = {name: self.names.pop(name, _ABSENT) for name in values}
        self.names |= {name: value for name, value in values.items() if value is not _ABSENT}
        return old

    def _keep_with_functions(self) -> None:
        """Let the running cell's functions go on seeing its values of the lesson's names."""
        names = (self.outline.names() | set(self.lesson)) & set(self.names)
        values = {name: self.names[name] for name in filter(self._is_theirs, names)}
        for name in self._rebound() - set(self.lesson) if values else ():
            if getattr(function := self.names.get(name), "__globals__", None) is self.names:
                self.names[name] = self._with_values(function, values)

    def _with_values(self, function: Any, values: dict[str, Any]) -> Callable:
        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            __tracebackhide__ = True
            read = _globals_read(function.__code__, self.names | values, set()) & set(values)
            lessons = self._put({x: values[x] for x in read if not self._is_theirs(x)})
            try:
                return function(*arguments, **options)
            finally:
                values.update(self._put(lessons))

        return call

    def restore(self) -> str:
        """Give back what the student's own cells have changed, and say what was done."""
        lost, tainted, self.lost, self.tainted = sorted(self.lost), self.tainted, {}, False
        self._put({name: self.lesson[name] for name in lost})
        self.before, self.copies = dict(self.names), {}
        if not lost:
            return "There is nothing to undo."
        again = " Cells that ran since your change used your values, so run those again, in order."
        return f"The lesson has its {listing(lost)} back." + again * tainted

    def caution(self, correct: bool) -> str:
        """What `check` should add to its verdict."""
        self.checked = True
        notes = [self._note_on_borrowing()] if self.is_answer else []
        if self.lost and not correct:
            notes.append(
                f"You have changed the lesson's {listing(sorted(self.lost))}, with "
                f"{listing(sorted(set(self.lost.values())))}. Use another name there, then run "
                "restore() and this cell again."
            )
        return "".join(f" ({note})" for note in notes if note)

    def _note_on_borrowing(self) -> str:
        changed = {x: y for x, y in self._changes().items() if not _same(y, self.names.get(x))}
        # Nobody expects to keep `fig` and `ax` from one cell to the next.
        names = [x for x, old in changed.items() if "matplotlib" not in str(type(old).__mro__)]
        listed = listing(sorted(names))
        return listed and f"In later cells the lesson's {listed} will be back, in place of yours."


def _globals_read(code: CodeType, names: dict[str, Any], found: set[str]) -> set[str]:
    """Add to `found` the names in some code, and in the notebook's functions that it names."""
    new = set(code.co_names) - found
    found |= new
    functions = (x for x in map(names.get, new) if isinstance(x, FunctionType))
    called = [x.__code__ for x in functions if x.__module__ == "__main__"]
    for inner in [*called, *(x for x in code.co_consts if isinstance(x, CodeType))]:
        _globals_read(inner, names, found)
    return found


def _is_symbol(value: Any) -> bool:
    return isinstance(value, sp.Symbol)


def _is_table(value: Any) -> bool:
    return type(value).__module__.startswith("pandas") and hasattr(value, "equals")


def _copy(value: Any) -> Any:
    """Copy the kinds of thing that a cell can edit in place. Anything else is shared."""
    if type(value) is dict:
        return {key: _copy(part) for key, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_copy, value))
    editable = isinstance(value, set | sp.MutableDenseMatrix | np.random.Generator)
    editable |= _is_table(value) or (isinstance(value, np.ndarray) and value.flags.writeable)
    return copy.deepcopy(value) if editable else value


def _same(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if isinstance(a, dict):
        return _same(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray):
        return _same(a.shape, b.shape) and a.tobytes() == b.tobytes()
    if isinstance(a, np.random.Generator):
        return _same(a.bit_generator.state, b.bit_generator.state)
    if _is_table(a):
        return bool(a.equals(b))
    return isinstance(a, Number | str | set | sp.Basic | sp.MatrixBase) and bool(a == b)


def overwritten_symbols(names: dict[str, Any]) -> str:
    """For a notebook with no Guard: a caution about symbols that now hold numbers, or ''."""
    made = _MAKES_SYMBOLS.findall("\n".join(names.get("In", [])))
    symbols = dict.fromkeys(" ".join(made).replace(",", " ").split())
    if lost := [name for name in symbols if isinstance(names.get(name), Number)]:
        return (
            f" Take care: you have put a number in place of the sympy symbol {listing(lost)}, "
            "which later cells may need. Give your number another name, then choose "
            "Run > Run All Above Selected Cell."
        )
    return ""
