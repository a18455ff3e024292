"""Turn a deck into plain Markdown: run its blocks of Python, and fill in its {{ fields }}."""

import html
import math
import re
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epilab.text import Table, as_text, short
from tools.website.files import save

from .figures import render
from .lesson import Lesson, Markdown, Moving, plain

CODE = r"(?ms:^```\{python\}\n(?P<code>.*?)^```$)"
FIELD = r"\{\{ (?P<field>(?s:.+?)) \}\}"
_OWN_PICTURE = r"!\[(?P<alt>.*?)\]\((?P<file>.+?)\)"
_TOKEN = re.compile(rf"{CODE}|{FIELD}|{_OWN_PICTURE}|(?P<dollars>(?<!\\)\$\$?)")
_MINUTES = re.compile(r"(?m)^::: notes\n(\d+(?:\.\d+)?) min")


@dataclass
class Deck:
    """A deck that pandoc can read. Its pictures' addresses start from the site's folder."""

    markdown: str = ""
    #: The notes of the title slide.
    plan: str = ""
    #: The index of each explorer's cell, by the address of its still.
    explorers: dict[str, int] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def fill(source: Path, lesson: Lesson, site: Path) -> Deck:
    """Read a deck, and save its pictures in `site`."""
    filler = _Filler(source, lesson, site)
    body = _TOKEN.sub(filler.replace, source.read_text(encoding="utf-8"))
    title, question = re.match(r"# (.+)\s+(?:\*\*(.+)\*\*)?", lesson.cells[0].source).groups("")
    filler.deck.markdown = f"---\ntitle: |\n  {title}\nsubtitle: |\n  {question}\n---\n\n{body}"
    filler.deck.plan = _plan(body)
    return filler.deck


def _plan(body: str) -> str:
    """Add up the minutes in the notes, for each part."""
    pieces = re.split(r"(?m)^# (.+)", body)
    parts = zip(["Opening", *pieces[1::2]], pieces[::2], strict=True)
    minutes = {name: sum(map(float, _MINUTES.findall(text))) for name, text in parts}
    lines = [f"{name}, {count:g} minutes." for name, count in minutes.items() if count]
    return "\n".join([f"The whole deck takes about {sum(minutes.values()):g} minutes.", *lines])


class _Filler:
    def __init__(self, source: Path, lesson: Lesson, site: Path) -> None:
        self.source, self.lesson, self.site, self.deck = source, lesson, site, Deck()
        self.given = lesson.names()
        self.names = self.given | {"lesson": lesson}
        self.in_formula, self.place = False, ""

    def replace(self, token: re.Match) -> str:
        if token["dollars"]:
            self.in_formula = not self.in_formula
            return token[0]
        line = token.string.count("\n", 0, token.start()) + 1
        self.place = f"{self.source.name}, line {line}"
        try:
            if token["code"] is not None:
                exec(compile(token["code"], self.source.name, "exec"), self.names)
                return ""
            if token["file"]:
                file = self.source.parent / token["file"]
                return _image(token["alt"], save(self.site, file.read_bytes(), file.suffix))
            if part := re.fullmatch(r'lesson\.part\("(\w+)"\)', token["field"]):
                self._enter(part[1])
            return self._write(*self._evaluate(token["field"]))
        except Exception as error:
            why = str(error) or "An assertion failed, so the slide no longer fits the lesson."
            raise ValueError(f"{self.place}: {type(error).__name__}: {why}") from error
        finally:
            plt.close("all")

    def _enter(self, part: str) -> None:
        """Take the names as this part leaves them, except those that the deck has set."""
        before, self.given = self.given, self.lesson.names(part)
        self.names |= {k: v for k, v in self.given.items() if self.names.get(k) is before.get(k)}

    def _evaluate(self, text: str) -> tuple[Any, str | None]:
        """Return a field's value, and the format after its last colon."""
        try:
            code, spec = compile(f"({text})", self.source.name, "eval"), None
        except SyntaxError:
            expression, colon, spec = text.rpartition(":")
            code = compile(f"({expression if colon else text})", self.source.name, "eval")
        return eval(code, self.names), spec

    def _write(self, value: Any, spec: str | None) -> str:
        if spec is not None:
            spec += "d" * (spec == "," and isinstance(value, Integral))
            if math.isnan(value := float(value)):
                raise ValueError("The value is NaN. Check the calculation.")
            value = as_text(value, spec)
        match value:
            case Moving(cell, still):
                return self._picture(still, cell)
            case Figure() | Axes():
                return self._picture(value.figure)
            case Table():
                return _table(value)
            case str() if self.in_formula:
                return value.replace("%", r"\%").replace(",", r"\text{,}").replace("−", "-")
            case str():
                return value if isinstance(value, Markdown) else plain(value)
            case sp.Basic() | sp.MatrixBase():
                return self._formula(sp.latex(short(value), ln_notation=True, mat_delim="("))
            case Integral():
                return self._write(as_text(value), None)
            case _ if hasattr(value, "_repr_latex_"):
                return self._formula(value._repr_latex_().strip("$").replace(r"\displaystyle", ""))
        raise TypeError(f"A slide cannot show {value!r:.60}. For a number, add a format: x:.2f")

    def _formula(self, latex: str) -> str:
        return latex.strip() if self.in_formula else f"${latex.strip()}$"

    def _picture(self, figure: Any, cell: int | None = None) -> str:
        picture = render(figure)
        self.deck.faults += [f"{self.place}: {fault}" for fault in picture.faults]
        address = save(self.site, picture.png, ".png")
        if cell is not None:
            address += f"#{cell}"  # The same picture may also be on a slide that does not move.
            self.deck.explorers[address] = cell
        return _image(getattr(figure, "alt", ""), address)


def _image(alt: str, address: str) -> str:
    if not alt:
        raise ValueError("Say what the picture shows, as in figure(alt) or ![alt](file).")
    return f"![{plain(alt)}]({address})"


def _table(table: Table) -> str:
    def entry(text: str, markup: str) -> str:
        formula = re.fullmatch(r"\$\\displaystyle (.*)\$", markup)
        return f"${html.unescape(formula[1])}$" if formula else plain(text)

    rows = [list(map(plain, table.header)), ["---"] * len(table.header)]
    rows += [[entry(*x) for x in row] for row in table.rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
