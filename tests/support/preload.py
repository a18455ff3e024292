"""Importing this does what every command would otherwise do for itself. See forks.py."""

# ruff: noqa: E402
import gc
import os
import sys

gc.set_threshold(100_000)
sys.modules.setdefault("rfc3987_syntax", None)  # As the epilab command does.

import pandas  # noqa: F401
import scipy.stats  # noqa: F401
from IPython import get_ipython
from nbconvert import HTMLExporter
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sqlalchemy.orm import configure_mappers

import epilab.course.marks.grade  # noqa: F401
from epilab.views.style import Described
from tests.support.forks import NO_PIXELS


def text_or_picture(figure, draw=Described._repr_mimebundle_, **_):
    """A test that repeats a lesson may leave out the pixels. The cells still make each figure."""
    if NO_PIXELS in os.environ and get_ipython():
        return {"text/plain": repr(figure)}, {}
    return draw(figure)


Described._repr_mimebundle_ = text_or_picture
configure_mappers()
# The first page to be written compiles hundreds of regular expressions.
cells = [new_markdown_cell("# A &amp; $b$"), new_code_cell("c = 1")]
HTMLExporter(template_name="classic").from_notebook_node(new_notebook(cells=cells))
