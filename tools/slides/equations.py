"""Draw a deck's equations, for programs that cannot show those of PowerPoint."""

import re
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from typing import Any

import resvg_py
import ziamath
from PIL import Image

_PIXELS_PER_POINT = 3
#: Where ziamath's spacing differs from LaTeX's: signs, ×, and the columns and rows of arrays.
_SPACES = {
    r"\\epsilon": r"\\varepsilon",  # Its font draws the first like a c.
    r"(=|\(|&|\\approx)\s*-": r"\1{\\text{−}}",
    r"\\times(?![a-z])": r"\\,\\times\\,",
    r"\\\\\[\d+pt\]": r"\\\\",
    r"&(?!\s*(=|\\approx|\\quad))": r"\\;&\\;\\;",
    r"&\s*=": r"&=\\vphantom{\\int_0^0}",
}


def formulas_in(node: Any) -> Iterator[str]:
    """Yield the LaTeX of each equation on the slides, in order."""
    match node:
        case {"t": "Math", "c": [{"t": "DisplayMath"}, latex]}:
            yield latex
        case {"t": "Div", "c": [[_, ["notes"], _], _]}:
            pass
        case {"c": children} | [*children]:
            for child in children if isinstance(children, list) else []:
                yield from formulas_in(child)


@cache
def picture_of(latex: str, size: int) -> tuple[bytes, float, float]:
    """Return a PNG of an equation, with its width and height in points."""
    for pattern, mended in _SPACES.items():
        latex = re.sub(pattern, mended, latex)
    formula = ziamath.Latex(latex, size=1.1 * size, margin=2)  # Its font is smaller than Arial.
    if unknown := re.findall(r"\\\w+", formula.mathmlstr()):
        raise ValueError(f"{unknown[0]} cannot be drawn in {latex}. Write it in a simpler way.")
    svg = formula.svg()
    drawn = resvg_py.svg_to_bytes(svg_string=svg, zoom=_PIXELS_PER_POINT, background="white")
    grey = Image.open(BytesIO(bytes(drawn))).convert("L")
    picture = grey.point(lambda x: 85 * round(x / 85)).quantize(4)  # This makes a small file.
    picture.save(file := BytesIO(), "png", optimize=True)
    return file.getvalue(), picture.width / _PIXELS_PER_POINT, picture.height / _PIXELS_PER_POINT
