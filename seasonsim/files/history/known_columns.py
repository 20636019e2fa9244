"""Where a table has the columns, and the kinds of row, that a known layout names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import translate

import numpy as np

from seasonsim.files.history.known_layouts import KnownLayout, columns_of
from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Integers

_ADDED = ("Market", "Region", "Store", "Shop", "Branch", "Country")
GROUP = "heading of the group"


def matching(values: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """Return the values that some patterns fit, whatever their case and punctuation."""
    plain = (re.sub(r"[^\w*?]+|_", " ", each.casefold()).strip() for each in patterns)
    pattern = re.compile("|".join(map(translate, plain)) or "(?!)")
    return [value for value in values if pattern.match(folded(value))]


def marked_cells(
    table: Table, rules: Mapping[str, Sequence[str]]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each column that a rule names, with those of its cells that the rule's patterns fit."""
    for headings, patterns in rules.items():
        for column in columns_of(table, tuple(headings.split("|")))[:1]:
            yield column, matching(table.labels(column).values, patterns)


def first_filled(table: Table, headings: tuple[str, ...]) -> list[int]:
    """Return the first of some columns that holds anything, as a list of one or none."""
    return [column for column in columns_of(table, headings) if table.is_filled(column)][:1]


def _groups(table: Table) -> list[int]:
    return [column for column in table.derived if table.headings[column] in ("", GROUP)]


def market_columns(table: Table, layout: KnownLayout) -> list[int]:
    """Return the columns that may name markets. One that the user added, as Region, comes first."""
    own = columns_of(table, layout.market)
    added = [c for c in columns_of(table, _ADDED) if c not in own and table.samples[c]]
    return added or own or (_groups(table) if first_filled(table, layout.product) else [])


def product_columns(table: Table, layout: KnownLayout) -> list[int]:
    """Return the column of products, as a list of one or none."""
    return first_filled(table, layout.product) or _groups(table)


def order_codes(table: Table, column: int, are_continued: bool) -> Integers:
    """Return a code for each order. A line with no number is its own, or else of the one above."""
    numbers, own = table.labels(column), np.arange(len(table.rows))
    is_blank = numbers.blanks
    codes = numbers.codes + len(numbers.values) * table.grid.part_of(table.rows)
    if are_continued:
        return np.asarray(codes[np.maximum.accumulate(np.where(is_blank, 0, own))])
    return np.where(is_blank, own + codes.max() + 1, codes)
