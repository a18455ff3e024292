"""Importing this does what every command would otherwise do for itself. See tests/forks.py."""

# ruff: noqa: E402
import gc
import sys

gc.set_threshold(100_000)
sys.modules.setdefault("rfc3987_syntax", None)  # As the epilab command does.

import pandas  # noqa: F401
import scipy.stats  # noqa: F401
from nbconvert import HTMLExporter
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sqlalchemy.orm import configure_mappers

import epilab.course.grade  # noqa: F401

configure_mappers()
# The first page to be written compiles hundreds of regular expressions.
cells = [new_markdown_cell("# A &amp; $b$"), new_code_cell("c = 1")]
HTMLExporter(template_name="classic").from_notebook_node(new_notebook(cells=cells))
