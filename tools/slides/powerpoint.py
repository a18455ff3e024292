"""Make the PowerPoint file with pandoc, and then fit each slide's contents to the slide.

pandoc writes equations that PowerPoint can edit, but which LibreOffice leaves out. So each box of
text with equations gets a fallback for other programs: the same text, with pictures of them.
"""

import copy
import json
import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from lxml import etree
from pptx import Presentation
from pptx.enum.dml import MSO_THEME_COLOR as Colour
from pptx.enum.text import MSO_AUTO_SIZE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.shapes.autoshape import Shape
from pptx.text.text import _Paragraph
from pptx.util import Pt

from tools.website.files import ASSETS

from .equations import formulas_in, picture_of
from .fields import Deck
from .figures import PIXELS_PER_POINT
from .measure import count_lines, width_of
from .programs import pandoc
from .sizes import (
    BODY_BOTTOM,
    BODY_TOP,
    INDENT,
    LINE,
    LINE_WIDTH,
    MARGIN,
    PICTURE_HEIGHT,
    SPACINGS,
    TITLE_SIZE,
    USUAL,
    WIDTH,
    Spacing,
)
from .theme import place, save_template

_MC = "{http://schemas.openxmlformats.org/markup-compatibility/2006}"
_MATH = "{http://schemas.openxmlformats.org/officeDocument/2006/math}oMath"
_P14 = "http://schemas.microsoft.com/office/powerpoint/2010/main"
#: In points, the space inside a table's cell: on its two sides, and above and below.
_CELL_SIDES, _CELL_ENDS = 16, 8


class Built(NamedTuple):
    pptx: bytes
    spacings: list[Spacing]
    faults: list[str]


def build(source: Deck, site: Path) -> Built:
    """Return a deck as a PowerPoint file. Its pictures are in `site`."""
    with TemporaryDirectory() as folder:
        save_template(template := Path(folder, "template.pptx"))
        options = ["--reference-doc", template, "--resource-path", site]
        lua = Path(__file__).with_suffix(".lua")
        made = pandoc(
            "--to=pptx", "--output=-", "--lua-filter", lua, *options, text=source.markdown
        )
    deck, spacings, faults = Presentation(BytesIO(made)), [], []
    formulas = formulas_in(json.loads(pandoc("--to=json", text=source.markdown))["blocks"])
    for number, slide in enumerate(deck.slides, 1):
        spacing, found = _arrange(slide, number, formulas)
        title = slide.shapes.title.text if slide.shapes.title else ""
        spacings.append(spacing)
        faults += [f"Slide {number} ({title}): {fault}" for fault in found]
    deck.slides[0].notes_slide.notes_text_frame.text = source.plan
    deck.save(file := BytesIO())
    return Built(file.getvalue(), spacings, faults)


class _Text:
    """A box of paragraphs, some of which may be equations."""

    def __init__(self, element: Any, slide: Any, formulas: Iterator[str]) -> None:
        self.shape, self.slide = Shape(element, slide.shapes), slide
        self.paragraphs = list(self.shape.text_frame.paragraphs)
        self.formulas = {x: next(formulas) for x in self.paragraphs for _ in x._p.iter(_MATH)}

    def height(self, size: int, gap: int, only: list | None = None) -> float:
        return sum(gap + self._height(x, size) for x in only or self.paragraphs) - gap

    def _height(self, paragraph: _Paragraph, size: int) -> float:
        if paragraph in self.formulas:
            _, width, height = picture_of(self.formulas[paragraph], size)
            return height + 0.2 * size if width <= LINE_WIDTH else float("inf")
        listed = not paragraph._p.xpath("a:pPr/a:buNone")
        room = LINE_WIDTH - INDENT * size * (paragraph.level + 1) * listed
        return LINE * size * count_lines(_runs(paragraph, size), room)

    def put(self, top: float, size: int, gap: int) -> None:
        place(self.shape, MARGIN, top, LINE_WIDTH, self.height(size, gap) + 2)
        # Equations, and any text that a lecturer adds, take their size from the box.
        style = f'<a:lvl1pPr {nsdecls("a")}><a:defRPr sz="{100 * size}"/></a:lvl1pPr>'
        self.shape._element.xpath(".//a:lstStyle")[0].append(parse_xml(style))
        for paragraph in self.paragraphs:
            _set_size(paragraph, size)
            paragraph.space_before = Pt(gap * (paragraph is not self.paragraphs[0]))
            if not paragraph._p.xpath("a:pPr/a:buNone"):
                indent = Pt(INDENT * size)
                paragraph._pPr.set("marL", str(indent * (paragraph.level + 1)))
                paragraph._pPr.set("indent", str(-indent))
        if self.formulas:
            self._add_fallback(top, size, gap)

    def _add_fallback(self, top: float, size: int, gap: int) -> None:
        choice, shapes = self.shape._element.getparent(), self.slide.shapes
        alternatives = choice.getparent()
        # LibreOffice takes a choice that needs a14 alone, and then drops its equations.
        strict = etree.Element(choice.tag, Requires="a14 p14", nsmap=choice.nsmap | {"p14": _P14})
        alternatives.replace(choice, strict)
        strict.append(self.shape._element)
        fallback, groups = etree.SubElement(alternatives, f"{_MC}Fallback"), [[]]
        for paragraph in self.paragraphs:
            if paragraph in self.formulas:
                groups += [[paragraph], []]
            else:
                groups[-1].append(paragraph)
        for group in filter(None, groups):
            height = self.height(size, gap, group)
            if latex := self.formulas.get(group[0]):
                png, width, tall = picture_of(latex, size)
                shape = shapes.add_picture(BytesIO(png), 0, 0)
                place(shape, (WIDTH - width) / 2, top + (height - tall) / 2, width, tall)
                _describe(shape, f"Equation: {latex}")
            else:
                shape = shapes.add_textbox(Pt(MARGIN), Pt(top), Pt(LINE_WIDTH), Pt(height))
                frame = shape.text_frame
                frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
                frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
                frame._txBody.remove(frame.paragraphs[0]._p)
                frame._txBody.extend(copy.deepcopy(x._p) for x in group)
                frame.paragraphs[0].space_before = Pt(0)
                for style in frame._txBody.xpath("a:p/a:pPr[not(a:buNone or a:buAutoNum)]"):
                    etree.SubElement(style, qn("a:buChar"), char="•")
            fallback.append(shape._element)
            top += height + gap


class _Picture:
    def __init__(self, shape: Any) -> None:
        self.shape = shape
        width, height = shape.image.size
        scale = min(1 / PIXELS_PER_POINT, LINE_WIDTH / width, PICTURE_HEIGHT / height)
        self.size = scale * width, scale * height

    def height(self, size: int, gap: int) -> float:
        return self.size[1]

    def put(self, top: float, size: int, gap: int) -> None:
        (width, height), described = self.size, self.shape._element.xpath(".//p:cNvPr/@descr")[0]
        spare = BODY_BOTTOM - top - height
        place(self.shape, (WIDTH - width) / 2, top + spare / 2, width, height)
        _describe(self.shape, re.sub(rf"\s+{ASSETS}/\S+$", "", described))  # pandoc adds this.


class _Table:
    def __init__(self, shape: Any) -> None:
        self.shape, self.table = shape, shape.table
        self.rows = [[x.text_frame.paragraphs[0] for x in row.cells] for row in self.table.rows]

    def _widths(self, size: int) -> list[float]:
        """Give each column the width of its longest entry, and narrow the widest until all fit."""
        columns = zip(*self.rows, strict=True)
        whole = [max(width_of(x.text, size, True) for x in c) + _CELL_SIDES + 8 for c in columns]
        most = max(whole)
        while sum(min(x, most) for x in whole) > LINE_WIDTH:
            most -= 1
        return [min(x, most) for x in whole]

    def _heights(self, size: int) -> list[float]:
        rooms, heights = [x - _CELL_SIDES for x in self._widths(size)], []
        for row in self.rows:
            bold = self.table.first_row and not heights
            entries = zip(row, rooms, strict=True)
            lines = max(count_lines(_runs(x, size, bold), room) for x, room in entries)
            heights.append(LINE * size * lines + _CELL_ENDS)
        return heights

    def height(self, size: int, gap: int) -> float:
        return sum(self._heights(size))

    def put(self, top: float, size: int, gap: int) -> None:
        widths, heights = self._widths(size), self._heights(size)
        for column, width in zip(self.table.columns, widths, strict=True):
            column.width = Pt(width)
        for k, (row, height) in enumerate(zip(self.table.rows, heights, strict=True)):
            row.height, is_heading = Pt(height), self.table.first_row and k == 0
            for cell in row.cells:
                _set_size(cell.text_frame.paragraphs[0], size)
                cell.fill.solid()  # Not every program knows the table's style.
                cell.fill.fore_color.theme_color = Colour.TEXT_2 if is_heading else Colour.ACCENT_1
                cell.fill.fore_color.brightness = 0 if is_heading else [0.95, 0.88][k % 2]
                for run in cell.text_frame.paragraphs[0].runs if is_heading else []:
                    run.font.bold, run.font.color.theme_color = True, Colour.BACKGROUND_1
        place(self.shape, (WIDTH - sum(widths)) / 2, top, sum(widths), sum(heights))


def _runs(paragraph: _Paragraph, size: int, bold: bool = False) -> list[tuple[str, float, bool]]:
    return [
        (x.text, size * (0.7 if x.font._rPr.get("baseline") else 1), bold or bool(x.font.bold))
        for x in paragraph.runs
    ]


def _set_size(paragraph: _Paragraph, size: int) -> None:
    for run in paragraph.runs:
        run.font.size = Pt(size)
    paragraph._p.get_or_add_endParaRPr().set("sz", str(100 * size))


def _describe(shape: Any, alt: str) -> None:
    shape._element.xpath(".//p:cNvPr")[0].set("descr", alt)


def _arrange(slide: Any, number: int, formulas: Iterator[str]) -> tuple[Spacing, list[str]]:
    """Stack a slide's contents at the largest size that fits. Return that, and any faults."""
    if slide.slide_layout.name in ("Title Slide", "Section Header"):
        for empty in [x for x in slide.placeholders if not x.text_frame.text]:
            empty._element.getparent().remove(empty._element)
        return USUAL, []
    if slide.shapes.title is None or not slide.shapes.title.text:
        return USUAL, ["It has no title. Put nothing but notes after a picture or a table."]
    boxes = slide._element.xpath(".//p:sp[p:nvSpPr/p:nvPr/p:ph[not(@type) or @type='body']]")
    blocks: list[Any] = [_Text(x, slide, formulas) for x in boxes]
    blocks += [_Picture(x) for x in slide.shapes if hasattr(x, "image")]
    blocks += [_Table(x) for x in slide.shapes if getattr(x, "has_table", False)]

    def excess(spacing: Spacing) -> float:
        height = sum(x.height(*spacing) + spacing.gap for x in blocks) - spacing.gap
        return BODY_TOP + height - BODY_BOTTOM

    spacing, faults = next((x for x in SPACINGS if excess(x) <= 0), SPACINGS[-1]), []
    if excess(spacing) == float("inf"):
        return spacing, ["An equation is wider than the slide. Divide it into two."]
    if excess(spacing) > 0:
        faults.append(f"It is too full, by {excess(spacing):.0f} points. Shorten it, or divide it.")
    title = _runs(slide.shapes.title.text_frame.paragraphs[0], TITLE_SIZE, bold=True)
    if count_lines(title, LINE_WIDTH) > 1:
        faults.append("Its title takes more than one line. Shorten it.")
    top = BODY_TOP
    for block in blocks:
        block.put(top, *spacing)
        top += block.height(*spacing) + spacing.gap
    _add_number(slide, number)
    for k, name in enumerate(slide._element.xpath(".//p:cNvPr"), 1):
        name.set("id", str(k))  # pandoc gives some shapes the same id.
    return spacing, faults


def _add_number(slide: Any, number: int) -> None:
    if not slide._element.xpath(".//p:ph[@type='sldNum']"):
        (box,) = slide.slide_layout._element.xpath(".//p:sp[.//p:ph[@type='sldNum']]")
        slide.shapes._spTree.append(copy.deepcopy(box))
    slide._element.xpath(".//a:fld[@type='slidenum']/a:t")[0].text = str(number)
