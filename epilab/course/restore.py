"""A course folder's nbgrader_config.py names this module."""

from .marks.prepare import LenientExporter, RestoreCells

__all__ = ["LenientExporter", "RestoreCells"]
