"""Workbooks: their values, and what else each format records about a cell."""
