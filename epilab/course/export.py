"""A course folder's nbgrader_config.py names this module."""

from .marks.export import Spreadsheet

__all__ = ["Spreadsheet"]
