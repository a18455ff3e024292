"""The look of the PowerPoint files: pandoc's own template, with our sizes, font and colours."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

from pptx import Presentation
from pptx.enum.dml import MSO_THEME_COLOR
from pptx.enum.shapes import PP_PLACEHOLDER as Kind
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from . import sizes
from .programs import pandoc
from .sizes import BODY_BOTTOM, BODY_TOP, HEIGHT, LINE_WIDTH, MARGIN, SMALLEST, WIDTH

_HALF = LINE_WIDTH / 2 - 10
_BODY = BODY_BOTTOM - BODY_TOP
#: By layout and by placeholder's number: left, top, width and height. Others follow the master.
_PLACES = {
    "Title Slide": {0: (MARGIN, 130, LINE_WIDTH, 130), 1: (MARGIN, 275, LINE_WIDTH, 150)},
    "Section Header": {0: (MARGIN, 170, LINE_WIDTH, 130), 1: (MARGIN, 315, LINE_WIDTH, 100)},
    "Two Content": {
        1: (MARGIN, BODY_TOP, _HALF, _BODY),
        2: (WIDTH - MARGIN - _HALF, BODY_TOP, _HALF, _BODY),
    },
    "Content with Caption": {
        1: (MARGIN, BODY_BOTTOM - sizes.PICTURE_HEIGHT, LINE_WIDTH, sizes.PICTURE_HEIGHT),
        2: (MARGIN, BODY_TOP, LINE_WIDTH, _BODY - sizes.PICTURE_HEIGHT),
    },
}
_MASTER = {
    Kind.TITLE: (MARGIN, sizes.TITLE_TOP, LINE_WIDTH, BODY_TOP - sizes.TITLE_TOP - 8),
    Kind.BODY: (MARGIN, BODY_TOP, LINE_WIDTH, _BODY),
    Kind.DATE: (MARGIN, BODY_BOTTOM, 200, 28),
    Kind.FOOTER: (280, BODY_BOTTOM, 400, 28),
    Kind.SLIDE_NUMBER: (WIDTH - 100, BODY_BOTTOM, 88, 28),
}


def place(shape: Any, *box: float) -> None:
    """Set a shape's left, top, width and height, in points."""
    shape.left, shape.top, shape.width, shape.height = map(Pt, box)


def save_template(path: Path) -> None:
    deck = Presentation(BytesIO(pandoc("--print-default-data-file", "reference.pptx")))
    deck.slide_width, deck.slide_height = Pt(WIDTH), Pt(HEIGHT)
    _style_master(deck.slide_master)
    for layout in deck.slide_layouts:
        if layout.name in [*_PLACES, "Title and Content"]:
            _style_layout(layout)
        else:  # These keep their own arrangement, stretched from pandoc's 720 points.
            for box in layout._element.xpath(".//p:sp//a:xfrm/*"):
                box.attrib.update({k: str(int(v) * WIDTH // 720) for k, v in box.attrib.items()})
    deck.save(path)


def _style_master(master: Any) -> None:
    theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
    text = theme.blob.decode().replace('"Calibri"', '"Arial"')
    for name, colour in {"dk2": sizes.DARK, "accent1": sizes.ACCENT}.items():
        text = re.sub(rf'(<a:{name}>\s*<a:srgbClr val=")\w+', rf"\g<1>{colour}", text)
    theme._blob = text.encode()
    for shape in master.placeholders:
        place(shape, *_MASTER[shape.placeholder_format.type])
        frame = shape.text_frame
        frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    for font in master._element.xpath(".//a:defRPr"):
        font.set("sz", str(100 * SMALLEST))
    (title,) = master._element.xpath(".//p:titleStyle/a:lvl1pPr")
    title.getparent().replace(title, _level(sizes.TITLE_SIZE, "tx2", bold=True))
    (body,) = master._element.xpath(".//p:bodyStyle/a:lvl1pPr")
    body.getparent().replace(body, _level(sizes.USUAL.size, "tx1", bullets=True))


def _style_layout(layout: Any) -> None:
    for own in layout._element.xpath(".//p:sp//a:xfrm | .//a:lstStyle/*"):
        own.getparent().remove(own)
    dark = layout.name in ("Title Slide", "Section Header")
    if dark:
        layout.background.fill.solid()
        layout.background.fill.fore_color.theme_color = MSO_THEME_COLOR.TEXT_2
    for shape in layout.placeholders:
        number = shape.placeholder_format.idx
        if box := _PLACES.get(layout.name, {}).get(number):
            place(shape, *box)
            shape.text_frame._bodyPr.set("anchor", "b" if dark and not number else "t")
            if dark:
                style = _level(30 if number else 44, "bg1", bold=not number)
                shape._element.xpath(".//a:lstStyle")[0].append(style)
        elif not number:
            shape.text_frame._bodyPr.set("anchor", "ctr")


def _level(size: int, colour: str, bold: bool = False, bullets: bool = False) -> Any:
    indent = Pt(sizes.INDENT * size) * bullets
    gap = 100 * sizes.USUAL.gap * bullets
    bullet = '<a:buFont typeface="Arial"/><a:buChar char="•"/>' if bullets else "<a:buNone/>"
    return parse_xml(
        f'<a:lvl1pPr {nsdecls("a")} marL="{indent}" indent="{-indent}" algn="l">'
        f'<a:spcBef><a:spcPts val="{gap}"/></a:spcBef>{bullet}'
        f'<a:defRPr sz="{100 * size}" b="{int(bold)}">'
        f'<a:solidFill><a:schemeClr val="{colour}"/></a:solidFill><a:latin typeface="+mn-lt"/>'
        "</a:defRPr></a:lvl1pPr>"
    )
