"""Compact pivot tables, whose first column has years, months and names one under another."""

from dataclasses import replace

import numpy as np

from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.grid import JOINT
from seasonsim.files.tables.headings import is_total
from seasonsim.files.tables.numbers import is_number, possible_values
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.table import Table, evened
from seasonsim.files.tables.vocabulary import meaning
from seasonsim.model.arrays import Flags, Floats

_MOST_ROWS, _MOST_COLUMNS = 50_000, 24
_ROUNDING = 0.005


def unfolded(table: Table) -> Table:
    """Give each level of an outline its own column, and leave out the rows that head groups."""
    figures = [c for c in range(1, len(table.headings)) if table.is_numeric(c)]
    if len(table.rows) > _MOST_ROWS or not figures:
        return table
    labels = table.labels(0)
    kinds = [_level(text) for text in labels.values]
    texts, levels = ([each[code] for code in labels.codes] for each in (labels.values, kinds))
    order = [level for level in dict.fromkeys(levels) if level]
    if (
        not order
        or "other" in order
        or [*filter(None, levels)][: len(order)] != order
        or (len(order) == 1 and order != ["name"])
        or ("name" in order and len(figures) + 1 < len(table.headings))
    ):
        return table
    # An average or a price is no sum.
    summed = [c for c in figures if not meaning(table.headings[c]).has("price", "each")]
    if not summed:
        return table
    both = possible_values(table.cells(summed[:_MOST_COLUMNS])).reshape(2, len(texts), -1)
    if order == ["name"]:
        found = next(filter(None, (_by_sums(texts, levels, values) for values in both)), None)
        if not found:
            return table
        levels, order = found, [level for level in dict.fromkeys(found) if level]
    heads = np.array([level in order[:-1] for level in levels])
    is_leaf = np.array([level == order[-1] for level in levels])
    # Months below a year can only be its own, whatever the figures are.
    if order == ["year", "month"] and "month name" in map(kind_of, labels.values):
        both = np.zeros_like(both)
    if not any(_are_sums(values, heads, is_leaf) for values in both):
        return table
    width, current, lines = len(table.headings), dict.fromkeys(order, ""), [*table.grid.rows]
    for row, text, level in zip(table.rows.tolist(), texts, levels, strict=True):
        current[level] = text
        outer = [current[each] if level else text for each in order[:-1]]
        lines[row] = JOINT.join([evened(lines[row], width), *outer])
    headings = [order[-1], *table.headings[1:], *order[:-1]]
    table.grid.note(
        "outline_read",
        f"read column A as an outline of {' above '.join(map(repr, order))}, and left out the "
        "rows that head its groups",
    )
    grid = replace(table.grid, rows=lines)
    return replace(table, grid=grid, headings=headings, known={}).without(
        heads, "headings of groups"
    )


def _level(text: str) -> str:
    """Return the level of an outline that a label belongs to, or "" for a total or a blank."""
    if not text or is_total(text):
        return ""
    kind = kind_of(text)
    if kind in (None, "number"):
        return "other" if is_number(text) or is_error(text) else "name"
    return {"month name": "month", "day": "date"}.get(kind or "", kind or "")


def _by_sums(texts: list[str], levels: list[str], values: Floats) -> list[str]:
    """Return the levels of names that run as a sum, its parts, the next sum and so on; or none."""
    rows, heads = [row for row, level in enumerate(levels) if level], set()
    lacking, parts = np.zeros(values.shape[1]), 0
    slack = lacking
    for row in rows:
        if (np.abs(lacking) <= slack).all() and values[row].any():
            heads.add(row)
            lacking, slack = values[row], _ROUNDING * np.abs(values[row])
        else:
            lacking, parts = lacking - values[row], parts + 1
    if rows[0] not in heads or not 2 <= len(heads) < parts or (np.abs(lacking) > slack).any():
        return []
    inner = [texts[row] for row in rows if row not in heads]
    # Names that recur under each group are what the groups buy. Others are parts of them.
    leaf = "item" if len(set(inner)) < len(inner) else "market"
    return [level and ("outer name" if row in heads else leaf) for row, level in enumerate(levels)]


def _are_sums(values: Floats, heads: Flags, is_leaf: Flags) -> bool:
    """Whether each innermost group's heading row is blank, or the sum of the rows below it."""
    starts = heads & np.roll(is_leaf, -1)
    # A year's total after its months is not a heading.
    if (
        is_leaf.sum() <= starts.sum()
        or not starts.any()
        or heads[np.flatnonzero(heads | is_leaf)[-1]]
    ):
        return False
    sums = np.add.reduceat(values * is_leaf[:, None], np.flatnonzero(starts))
    given = values[starts]
    return not given.any() or bool(np.isclose(sums, given, _ROUNDING, 1).mean() > 0.9)
