"""Run a lesson, and give a deck its pictures, numbers and words."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from epilab.course.authoring.parts import parts_of
from epilab.course.cells import answer_cell
from epilab.course.lessons import read_lesson
from epilab.text import Table
from epilab.validate import unknown
from epilab.views.canvas import Canvas
from epilab.views.explore import Explorer, _lines
from tools.website.running import run_cells

from .figures import duplicate, keep_panel
from .slips import slips_of


class Markdown(str):
    """Text whose marks are to be obeyed. Any other text is shown as it is."""


def plain(text: str) -> Markdown:
    """Stop Markdown from reading anything into a text."""
    return Markdown(re.sub(r"([\\`*_\[\]<>|$^~#@])", r"\\\1", text))


class Moving(NamedTuple):
    """An explorer: its cell's index for the web slides, and its picture for PowerPoint."""

    cell: int
    still: Figure


class Lesson:
    """What a deck knows as `lesson`. A cell is named by its id in the notebook's file."""

    def __init__(self, path: Path) -> None:
        self.cells = read_lesson(path, {}).cells
        self._parts = {part.label: part for part in parts_of(path)}
        self._index = {cell.id: k for k, cell in enumerate(self.cells)}
        self._text = "\n".join(x.source for x in self.cells if x.cell_type == "markdown")
        self._figures: dict[int, list[Figure]] = {}
        self._names: dict[int, dict] = {}
        #: The value of each code cell's last line, by the cell's index.
        self.shown: dict[int, Any] = {}
        for index, value, names in run_cells(self.cells):
            self.shown[index], self._names[index] = value, dict(names)
            self._figures[index] = list(map(plt.figure, plt.get_fignums()))
            plt.close("all")

    def names(self, part: str | None = None) -> dict:
        """Return the lesson's names. One that it sets twice has its value at the part's end."""
        end = _choose("part", part, self._parts).cells.stop if part else len(self.cells)
        by_then = max(k for k in self._names if k < end)
        return self._names[max(self._names)] | self._names[by_then]

    def part(self, label: str) -> str:
        """Return a part's heading."""
        part = _choose("part", label, self._parts)
        return Markdown(f"Part {label}: {part.title}" + " (optional)" * part.optional)

    def says(self, words: str) -> str:
        """Return some words, such as a fact from a report, if the lesson's text still has them."""
        if words not in self._text:
            raise ValueError(f"The lesson does not say {words!r}. Copy its words exactly.")
        return Markdown(words)

    def output(self, cell: str) -> Any:
        """Return the formula, table or other value that a cell shows."""
        if (value := self.shown.get(_choose("cell", cell, self._index))) is None:
            raise ValueError(f"Cell {cell} does not end on a value. Use the names that it sets.")
        return value

    def entry(self, cell: str, row: str, column: str | None = None) -> str:
        """Return one entry of a cell's table, by the text at the start of its row and column."""
        if not isinstance(table := self.output(cell), Table):
            raise ValueError(f"Cell {cell} shows no table.")
        entries = _choose("row", row, {x[0][0]: x for x in table.rows})
        columns = dict(zip(table.header, entries, strict=True))
        return _choose("column", column or "", columns)[0]

    def readout(self, cell: str, label: str, /, **setting: Any) -> str:
        """Return one of an explorer's numbers. Controls that are not named keep their defaults."""
        explorer = self._explorer(cell)
        lines = _lines(explorer._readouts(_result(explorer, setting)))
        text = _choose("read-out", label, {x + k: v for x, pairs in lines for k, v in pairs})
        return re.sub(r"^-", "−", text)

    def default(self, cell: str, control: str) -> Any:
        """Return the value at which one of an explorer's controls starts."""
        return _choose("control", control, self._explorer(cell)._defaults)

    def picture(
        self, cell: str, /, alt: str = "", panel: int | None = None, **setting: Any
    ) -> Figure:
        """Return a copy of a cell's last figure, or of its explorer's picture at some setting."""
        if not alt and (setting or panel is not None):
            raise ValueError('Say what this picture shows, with alt="...".')
        index = _choose("cell", cell, self._index)
        if setting or isinstance(self.shown.get(index), Explorer):
            figure = _draw(self._explorer(cell), setting)
        elif self._figures.get(index):
            figure = duplicate(self._figures[index][-1])
        else:
            raise ValueError(f"Cell {cell} draws no figure.")
        if panel is not None:
            keep_panel(figure, panel)
        figure.alt = alt or figure.alt
        return figure

    def explorer(self, cell: str, still: Figure | None = None) -> Moving:
        """Return an explorer that moves in the web slides. PowerPoint gets its first picture."""
        self._explorer(cell)
        return Moving(self._index[cell], still or self.picture(cell))

    def exercise(self, name: str, title: bool = False) -> str:
        """Return an exercise's number, as in `Exercise 3`, or its whole heading."""
        headings, latest = {}, ""
        for cell in self.cells:
            if cell.cell_type == "markdown":
                latest = [latest, *re.findall(r"(?m)^### (.+)", cell.source)][-1]
            elif slot := answer_cell(cell):
                headings[slot.name] = latest
        heading = _choose("exercise", name, headings)
        return Markdown(heading if title else heading.partition(":")[0])

    def slips(self, name: str, start: int = 0, stop: int | None = None) -> str:
        """List what an exercise's judge says to wrong answers. A long list can be divided."""
        self.exercise(name)
        items = "\n".join(f"- {_with_code(x)}" for x in slips_of(name)[start:stop])
        dots = " (… is a detail of the answer)" * ("…" in items)
        return Markdown(f"**What the check says to the slips that it knows**{dots}\n\n{items}")

    def _explorer(self, cell: str) -> Explorer:
        if not isinstance(explorer := self.shown.get(_choose("cell", cell, self._index)), Explorer):
            raise ValueError(f"Cell {cell} shows no explorer.")
        return explorer


def _with_code(message: str) -> str:
    """Keep a message as it is, but for the names that it has between backticks."""
    return "`".join(x if k % 2 else plain(x) for k, x in enumerate(message.split("`")))


def _choose(what: str, key: str, choices: dict) -> Any:
    if key not in choices:
        raise ValueError(unknown(what, str(key), choices))
    return choices[key]


def _result(explorer: Explorer, setting: dict) -> Any:
    values = dict(explorer._defaults)
    for name, value in setting.items():
        widget = _choose("control", name, explorer.controls)
        is_menu = hasattr(widget, "options")  # Its choices are named by their text.
        values[name] = _choose("choice", str(value), dict(widget.options)) if is_menu else value
    return explorer._scenario(**values)


def _draw(explorer: Explorer, setting: dict) -> Figure:
    first = explorer._canvas
    # The first frame's limits and faint curves come with its `home`.
    home = first.home._replace(ghosts=first.home.ghosts if setting else [])
    canvas = Canvas(first.count, first.height, first.backdrop, first.ghost, first.sharpness, home)
    result = _result(explorer, setting)
    canvas.frame(lambda ax: explorer._draw(ax, result))
    canvas.figure.alt = explorer.alt
    for ax in canvas.panels:
        ax.live = False  # A deck's own `legend()` then works as on any figure.
    return canvas.figure
