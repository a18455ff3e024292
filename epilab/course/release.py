"""A course folder's nbgrader_config.py names this module."""

from .authoring.release import STEPS

__all__ = ["STEPS"]
