"""Test cells import this module, and course folders of format 1 load it as an extension."""

from .kernel.hidden_tests import expect, hidden_test, load_ipython_extension

__all__ = ["expect", "hidden_test", "load_ipython_extension"]
