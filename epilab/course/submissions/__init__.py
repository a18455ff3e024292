"""Unpack what students handed in, find each notebook, and repair it."""
