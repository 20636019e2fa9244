"""A table of products."""

from difflib import get_close_matches
from typing import Any

import numpy as np

from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.entries import (
    EntryTable,
    choice,
    chosen_columns,
    matched_columns,
    read_figures,
)
from seasonsim.files.tables.exact_columns import ignoring
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.headings import PRODUCT_FIELDS, is_total
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_PRODUCTS

# A heading of just one of these words is likely to be the setting whose name has it.
_HINTS = {"expedite", "holding", "stock", "minimum", "pack", "maximum"}
_NEEDED = ("name", "unit_cost", "salvage_value")


def read_products(grid: Grid, options: NamedEntries) -> EntryTable:
    """Read a table with a row for each product. A blank cell leaves a setting at its default."""
    table = find_table(grid)
    if len(table.rows) > 2 * MAX_PRODUCTS:
        raise InputError(
            f"{grid.source}: has {len(table.rows):,} rows, past the limit of {MAX_PRODUCTS} "
            "products; keep the largest and pool the rest as one"
        )
    columns = _match_columns(table, options)
    table = table.without_strays(columns.values())
    table.check_cells([columns["name"]])
    names = [tidy(cell) for cell in table.cells([columns["name"]])]
    totals = np.array([is_total(name) for name in names]) & (table.rows == table.rows[-1])
    if totals.any() and not totals.all():
        grid.note(
            "totals_left_out",
            f"left out the total in {table.grid.row_numbers(table.rows[totals])}",
            weight="minor",
        )
        table = table.only(~totals)
    table.note_hidden(columns.values())
    products: list[dict[str, Any]] = [
        {"name": tidy(cell)} for cell in table.cells([columns["name"]])
    ]
    figures = {field: column for field, column in columns.items() if field != "name"}
    read_figures(table, figures, products, "product", _NEEDED)
    return EntryTable(products, table, columns)


def _match_columns(table: Table, options: NamedEntries) -> dict[str, int]:
    chosen, free = chosen_columns(table, options, list(PRODUCT_FIELDS), "product")
    columns = matched_columns(table, PRODUCT_FIELDS, free, chosen)
    unused = [column for column in free if column not in columns.values()]
    for field in [field for field in PRODUCT_FIELDS if field not in columns]:
        if field in _NEEDED:
            raise table.grid.lacks(
                table.header,
                f"has no column for each product's {field}, among "
                f"{table.titles(range(len(table.headings)))}. Head one {field!r}, or give "
                f"{choice(field, 'its heading')}",
            )
        # The others have defaults, so a misspelt heading would change the answer unseen.
        for column in unused:
            heading, words = table.headings[column], field.replace("_", " ")
            if get_close_matches(bare(heading), [words], cutoff=0.78) or bare(heading) in _HINTS & {
                *words.split()
            }:
                raise InputError(
                    f"{table.grid.place(table.header, column)}: is {heading!r} the {field}? If "
                    f"so, head it {field!r}. If not, give {ignoring(heading)}"
                )
    if unused:
        table.grid.note("columns_ignored", f"ignored {table.titles(unused)}", weight="minor")
    return columns
