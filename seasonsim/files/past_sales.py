"""A scenario's table of past sales: a row for each market, product and period."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import cast

import numpy as np

from seasonsim.files.history.stock_outs import read_missed
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.periods import read_stamps
from seasonsim.files.tables.table import Table
from seasonsim.files.writing import csv_text
from seasonsim.model.arrays import Integers
from seasonsim.model.errors import InputError
from seasonsim.model.past_sales import PastSales
from seasonsim.model.text import listing

_HEADINGS = ["market", "product", "first_day", "last_day", "units", "in_stock"]


def past_sales_text(sales: PastSales, pairs: Mapping[str, tuple[str, str | None]]) -> str:
    """Return the table. `pairs` has the market and the product of each row."""
    edges, lines = sales.edges.tolist(), [csv_text([_HEADINGS])]
    spans = [f"{date.fromordinal(a)},{date.fromordinal(b - 1)}" for a, b in pairwise(edges)]
    for row, text in zip(sales.rows, sales.units, strict=True):
        names = csv_text([pairs[row]]).removesuffix("\r\n")
        lines += [
            f"{names},{span},{cell.strip('?+')},{'no' if cell[-1] == '+' else ''}\r\n"
            for span, cell in zip(spans, text.split(), strict=True)
        ]
    return "".join(lines)


def read_past_sales(grid: Grid) -> PastSales:
    """Read such a table, even if a spreadsheet has saved it since."""
    rows = np.array([at for at, row in enumerate(grid.rows) if row.strip("\x00 ")], dtype=np.int64)
    found = (
        [text.lower().replace(" ", "_") for text in grid.texts(rows[0])] if len(rows) > 1 else []
    )
    if not set(_HEADINGS) <= set(found):
        raise InputError(
            f"{grid.source}: must have the columns {listing(_HEADINGS, 6)}, as `fit` writes it, "
            "and at least one row. The scenario runs without past_sales too"
        )
    table = Table(grid, int(rows[0]), found, rows[1:], (int(rows[0]),), None)
    market, product, first, last, sold, in_stock = map(found.index, _HEADINGS)
    table.load([market, product, first, last, in_stock])
    table.check_cells([market, product])
    names = Labels.joined([table.labels(market), table.labels(product)], " / ")
    names = names.renamed(lambda name: name.removesuffix(" / "))
    firsts, lasts = _days(table, first), _days(table, last)
    edges = np.union1d(firsts, lasts + 1)
    period = np.searchsorted(edges, firsts)
    cells = names.codes * len(edges) + period
    is_wrong = np.append(edges, 0)[period + 1] != lasts + 1
    is_wrong[np.setdiff1d(np.arange(len(cells)), np.unique(cells, return_index=True)[1])] = True
    if is_wrong.any():
        place = table.place(int(np.argmax(is_wrong)), first)
        raise InputError(f"{place}: this period overlaps another; give each market and period once")
    units = np.full((len(names.values), len(edges) - 1), np.nan)
    units[names.codes, period] = read_numbers(grid, [table.figures([sold])], ())[0]
    ran_out = np.zeros(units.shape, bool)
    ran_out[names.codes, period] = read_missed(table, in_stock, None) > 0
    return PastSales.of(edges, names.values, units, ran_out)


def _days(table: Table, column: int) -> Integers:
    labels = table.labels(column)

    def place(code: int) -> str:
        return table.place(labels.first_row(code), column)

    days = [stamp.value for stamp in read_stamps(table.grid, labels.values, place)]
    if not isinstance(days[0], date):
        raise InputError(f"{place(0)}: must be a date such as 2027-01-31")
    return np.array([cast(date, day).toordinal() for day in days])[labels.codes]
