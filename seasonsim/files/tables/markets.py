"""A table of markets."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from seasonsim.files.tables.books import dates_of, only
from seasonsim.files.tables.cells import column_letters, folded, tidy
from seasonsim.files.tables.entries import (
    EntryTable,
    choice,
    chosen_columns,
    matched_columns,
    read_figures,
)
from seasonsim.files.tables.exact_columns import (
    CHOICES,
    EXACT_FIELDS,
    exact_columns,
    ignoring,
    read_choices,
)
from seasonsim.files.tables.grid import Grid, note_spellings
from seasonsim.files.tables.headings import (
    MARKET,
    MARKET_FIELDS,
    PRODUCT_NAMES,
    is_total,
    may_be_total,
    mentions,
)
from seasonsim.files.tables.numbers import is_missing, possible_values
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKET_ROWS, MAX_MARKETS
from seasonsim.model.settings.market import DISTRIBUTION_FIELDS, LIFETIME, PARAMETERS
from seasonsim.model.text import listing

_TEXTS = ("name", "distribution", "product")
_FIXED_COST_WORDS = frozenset(["fixed", "fix", "setup", "entry", "fee", "fees", "fc", "serve"])
_FAMILIES = {name.replace("_", ""): name for name in DISTRIBUTION_FIELDS} | {
    "gaussian": "normal",
    "negbin": "negative_binomial",
    "nbinom": "negative_binomial",
}


def read_markets(
    grid: Grid, options: NamedEntries, *, with_demand: bool = True, products: int = 0
) -> EntryTable:
    """Read a table with a row for each market, or for each market and one of so many `products`.

    Without demand, only names and money are read.
    """
    table = find_table(grid)
    if len(table.rows) > (MAX_MARKET_ROWS + MAX_MARKETS if products else 2 * MAX_MARKETS):
        limit = (
            f"{MAX_MARKET_ROWS:,} rows of markets and products"
            if products
            else f"{MAX_MARKETS:,} markets"
        )
        raise InputError(
            f"{grid.source}: has {len(table.rows):,} rows, past the limit of {limit}. If it is a "
            "history of sales, build a scenario from it with `seasonsim fit`"
        )
    columns = _match_columns(table, options, with_demand, products)
    table = _without_totals(table.without_strays(columns.values()), columns)
    table.check_cells(columns[field] for field in _TEXTS if field in columns)
    table.note_hidden(columns.values())
    markets: list[dict[str, Any]] = [
        {"name": tidy(cell)} for cell in table.cells([columns["name"]])
    ]
    if "distribution" in columns:
        for market, cell in zip(markets, table.cells([columns["distribution"]]), strict=True):
            if name := tidy(cell):
                market["distribution"] = _FAMILIES.get(folded(name).replace(" ", ""), name)
    for field in CHOICES.keys() & columns.keys():
        for market, meaning in zip(
            markets, read_choices(table, columns[field], field), strict=True
        ):
            market |= {} if meaning is None else {field: meaning}
    if "product" in columns:
        for market, cell in zip(markets, table.cells([columns["product"]]), strict=True):
            market |= {"product": tidy(cell)} if tidy(cell) else {}
    for field, days in dates_of(table, only(columns, *LIFETIME)).items():
        for market, day in zip(markets, days, strict=True):
            market |= {field: day} if day else {}
    others = (*_TEXTS, *CHOICES, *LIFETIME)
    figures = {field: column for field, column in columns.items() if field not in others}
    needed = ["price"] if products else ["price", "fixed_cost"]
    read_figures(table, figures, markets, "market", needed)
    if "fixed_cost" in columns:
        # One of a market's rows is enough to give its fixed cost.
        given = {market["name"] for market in markets if "fixed_cost" in market} | {""}
        for row in (row for row, market in enumerate(markets) if market["name"] not in given):
            place = table.place(row, columns["fixed_cost"])
            raise InputError(
                f"{place}: is blank; give a figure on one of this market's rows, or 0 for none"
            )
    _check_defaults(table, columns, markets)
    if products:
        note_spellings(grid, [market["name"] for market in markets], "market")
    return EntryTable(markets, table, columns)


def _check_defaults(table: Table, columns: dict[str, int], markets: list[dict[str, Any]]) -> None:
    """Let no cell that may have meant something else become a default without a word."""
    for field, default in (("distribution", "normal"), ("probabilities", "equal chances")):
        cells = [tidy(cell) for cell in table.cells([columns[field]])] if field in columns else []
        for row, cell in enumerate(cells):
            is_discrete = markets[row].get("distribution") == "discrete"
            if field in markets[row] or (field == "probabilities" and not is_discrete):
                continue
            if cell.strip("-\u2013\u2014"):
                raise InputError(
                    f"{table.place(row, columns[field])}: {cell!r} is not a number; give a figure "
                    f"for each value, or leave it blank for {default}"
                )
            # All but the first of a run of merged cells are blank.
            if row and markets[row - 1].get(field, default) != default:
                table.grid.note(
                    "blank_taken_as_default",
                    f"took the blank cell {column_letters(columns[field])}{table.rows[row] + 1} as "
                    f"{default}; if it is merged with the cell above, give it its own value",
                )


def _match_columns(
    table: Table, options: NamedEntries, with_demand: bool, products: int
) -> dict[str, int]:
    columns, free = chosen_columns(
        table, options, [*MARKET_FIELDS, *EXACT_FIELDS, "product"], "market"
    )
    synonyms = MARKET_FIELDS | ({"product": PRODUCT_NAMES} if products else {})
    columns = matched_columns(table, synonyms, free, columns)
    if products > 1 and "product" not in columns:
        raise table.grid.lacks(
            table.header,
            "has no column that says which product each row is for. Head one 'product', or give "
            + choice("product", "its heading"),
        )
    columns = exact_columns(table, free) | columns
    unused = [column for column in free if column not in columns.values()]
    if "name" not in columns and unused and not table.headings[unused[0]] and unused[0] == free[0]:
        columns["name"] = unused.pop(0)
    titled = [c for c in unused if mentions(table.headings[c], MARKET)]
    titled = [c for c in titled if not table.is_numeric(c)] or [*filter(table.is_unknown, titled)]
    if "name" not in columns and len(titled) == 1:
        columns["name"] = titled[0]
        unused.remove(titled[0])
    _check_complete(table, columns, unused, with_demand)
    needed = _needed_fields(table, columns) if with_demand else set()
    for field in [field for field in PARAMETERS if field in columns and field not in needed]:
        unused.append(columns.pop(field))
    if not with_demand and "distribution" in columns:
        unused.append(columns.pop("distribution"))
    if unused:
        default = "" if "fixed_cost" in columns else "; no column gives a fixed_cost, so it is 0"
        table.grid.note(
            "columns_ignored",
            f"ignored {table.titles(sorted(unused))}{default}",
            weight="decisive" if default else "minor",
        )
    return columns


def _needed_fields(table: Table, columns: dict[str, int]) -> set[str]:
    """Return the parameters to read. Without a column of distributions, `Max` is just a column."""
    if "distribution" not in columns and "mean" in columns:
        return {"mean", "sd", "variance"}
    return set(PARAMETERS)


def _check_complete(
    table: Table, columns: dict[str, int], unused: Sequence[int], with_demand: bool
) -> None:
    required = ["name", "price"]
    if with_demand and "distribution" not in columns:
        required += ["mean"] if "variance" in columns else ["mean", "sd"]
    for field in required:
        if field not in columns:
            titles = [table.title(column) for column in unused]
            near = get_close_matches(field, titles, n=1, cutoff=0.5) or ["its heading"]
            raise table.grid.lacks(
                table.header,
                f"has no column for each market's {field}, among "
                f"{table.titles(range(len(table.headings)))}. Head one {field!r}, or give "
                f"{choice(field, near[0])}",
            )
    # These have defaults, so a misspelt heading would otherwise change the answer unseen.
    for field in ("fixed_cost", "distribution", "probabilities"):
        for column in unused if field not in columns else ():
            heading = table.headings[column]
            similar = get_close_matches(bare(heading), [field.replace("_", " ")], cutoff=0.78)
            costly = mentions(heading, _FIXED_COST_WORDS) or bare(heading) in ("cost", "costs")
            costly &= bare(heading) not in map(bare, EXACT_FIELDS)
            if similar or (field == "fixed_cost" and costly):
                raise InputError(
                    f"{table.grid.place(table.header, column)}: is {heading!r} the {field}? If "
                    f"so, head it {field!r}. If not, give {ignoring(heading)}"
                )


def _without_totals(table: Table, columns: dict[str, int]) -> Table:
    names = [tidy(cell) for cell in table.cells([columns["name"]])]
    priced = np.array([not is_missing(cell) for cell in table.cells([columns["price"]])])
    totals = np.array([is_total(name) for name in names])
    if "mean" in columns and len(names) > 2:
        for means in possible_values(table.cells([columns["mean"]])):
            sums = np.isclose(2 * means, means[~totals].sum(), rtol=1e-4) & (means > 0)
            totals |= sums & np.array([not name or may_be_total(name) for name in names])
    totals |= ~priced & np.array([may_be_total(name) for name in names])
    if totals.all() or not totals.any():
        return table
    shown = listing(repr(name) for name, total in zip(names, totals, strict=True) if total)
    table.grid.note(
        "totals_left_out",
        f"left out the total {shown} in {table.grid.row_numbers(table.rows[totals])}",
        weight="minor",
    )
    return table.only(~totals)
