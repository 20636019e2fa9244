"""Optimisation, with no clock and no files."""
