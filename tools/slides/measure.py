"""Estimate the room that text takes in Arial, from the widths that matplotlib ships."""

import re
from functools import cache
from pathlib import Path

import matplotlib
from fontTools.afmLib import AFM
from fontTools.agl import UV2AGL

#: In thousandths of the size, a generous width for Greek letters and signs that the table lacks.
_OTHER = 640
#: Programs differ a little in where they break a line.
_SAFETY = 1.01


@cache
def _font(bold: bool) -> AFM:
    name = "Helvetica-Bold.afm" if bold else "Helvetica.afm"  # Arial has the same widths.
    return AFM(str(Path(matplotlib.get_data_path(), "fonts", "pdfcorefonts", name)))


def width_of(text: str, size: float, bold: bool = False) -> float:
    """Return the width of one line, in points."""
    font, total = _font(bold), 0
    for letter in text:
        name = "space" if letter.isspace() else UV2AGL.get(ord(letter))
        total += font[name][1] if font.has_char(name) else _OTHER
    return _SAFETY * total * size / 1000


def count_lines(runs: list[tuple[str, float, bool]], room: float) -> int:
    """Return the lines that a paragraph takes. Each run has its text, size and boldness."""
    words = [0.0]
    for text, size, bold in runs:
        for piece in re.findall(r" |[^ ]+", text):
            if piece == " ":
                words.append(0.0)
            words[-1] += width_of(piece, size, bold)
    lines, used = 1, 0.0
    for word in words:
        lines, used = (lines + 1, word) if used and used + word > room else (lines, used + word)
    return lines
