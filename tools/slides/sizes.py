"""The measures of a slide, in points, which PowerPoint and the web slides share."""

from typing import NamedTuple

WIDTH, HEIGHT, MARGIN = 960, 540, 40
LINE_WIDTH = WIDTH - 2 * MARGIN
TITLE_TOP, TITLE_SIZE = 20, 32
BODY_TOP, BODY_BOTTOM = 80, 510
#: In units of the text's size, a line's height and a list's indent.
LINE, INDENT = 1.2, 1.5
#: This leaves room for two lines of text above a picture.
PICTURE_HEIGHT = 352
DARK, ACCENT = "003B5C", "0072B2"


class Spacing(NamedTuple):
    """The size of a slide's text, and the space between its paragraphs."""

    size: int
    gap: int


#: A slide takes the first of these at which it fits.
SPACINGS = [Spacing(*x) for x in [(28, 30), (28, 20), (26, 13), (24, 11), (22, 8), (20, 5)]]
USUAL, SMALLEST = SPACINGS[1], SPACINGS[-1].size
