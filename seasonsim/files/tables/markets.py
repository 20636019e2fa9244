"""A table of markets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from math import isnan
from typing import Any

import numpy as np

from seasonsim.files.tables.cells import TYPED, column_letters, folded, tidy
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.exact_columns import (
    CHOICES,
    EXACT_FIELDS,
    exact_columns,
    how_to_ignore,
    read_choices,
)
from seasonsim.files.tables.figures import Figures, read_numbers
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.headings import (
    MARKET,
    MARKET_FIELDS,
    bare,
    is_scaled,
    is_total,
    may_be_total,
    mentions,
)
from seasonsim.files.tables.numbers import is_missing, is_number, possible_values
from seasonsim.files.tables.options import NamedMarkets
from seasonsim.files.tables.table import Table, find_table, row_numbers
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.settings.market import DISTRIBUTION_FIELDS, PARAMETERS
from seasonsim.model.text import listing, suggest

TO_FILL_IN = "FILL IN"
_TEXTS, _LISTS = ("name", "distribution"), ("values", "probabilities", "pattern")
_SHARES = ("probability", "probabilities", "growth", "drift", "pattern")
_FIXED_COST_WORDS = frozenset(["fixed", "fix", "setup", "entry", "fee", "fees", "fc", "serve"])
_FAMILIES = {name.replace("_", ""): name for name in DISTRIBUTION_FIELDS} | {
    "gaussian": "normal",
    "negbin": "negative_binomial",
    "nbinom": "negative_binomial",
}


@dataclass(frozen=True)
class MarketTable:
    """Markets as plain settings, with the means to name the cell that each came from."""

    markets: list[dict[str, Any]]
    table: Table
    columns: dict[str, int]

    def place(self, row: int, field: str) -> str:
        """Name the cell of a market's field, or its row where there is no such column."""
        if field in self.columns:
            return self.table.place(row, self.columns[field])
        row_name = self.table.grid.place(int(self.table.rows[row]))
        return f"{row_name}, {field} (no column has this heading)" if field else row_name


def read_markets(grid: Grid, options: NamedMarkets, *, with_demand: bool = True) -> MarketTable:
    """Read a table with a row for each market. Without demand, only names and money are read."""
    table = find_table(grid)
    if len(table.rows) > 2 * MAX_MARKETS:
        raise InputError(
            f"{grid.source}: has {len(table.rows):,} rows, past the limit of {MAX_MARKETS:,} "
            "markets. If it is a history of sales, build a scenario from it with `seasonsim fit`"
        )
    columns = _match_columns(table, options, with_demand)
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
    _read_figures(table, columns, markets)
    _check_defaults(table, columns, markets)
    return MarketTable(markets, table, columns)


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
                    f"took the blank cell {column_letters(columns[field])}{table.rows[row] + 1} as "
                    f"{default}; if it is merged with the cell above, give it its own value"
                )


def _match_columns(table: Table, options: NamedMarkets, with_demand: bool) -> dict[str, int]:
    place = table.grid.place(table.header)
    for field in options.columns:
        if field not in (known := [*MARKET_FIELDS, *EXACT_FIELDS]):
            raise InputError(f"{place}: a market has no {field!r}. {suggest(field, known)}")
    columns = {field: table.find(heading) for field, heading in options.columns.items()}
    taken = {*columns.values(), *map(table.find, options.ignore)}
    free = [
        c
        for c, heading in enumerate(table.headings)
        if c not in taken and (heading or table.is_filled(c))
    ]
    # A heading that cannot be read may be that of a field with a default.
    table.check_headings(free)
    for field in [field for field in MARKET_FIELDS if field not in columns]:
        if found := _columns_for(table, field, free):
            if len(found) > 1:
                raise InputError(
                    f"{place}: {table.titles(found)} could each be the {field}. Keep one, or "
                    f"give {_choice(field, table.title(found[0]))}"
                )
            columns[field] = found[0]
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
        table.grid.note(f"ignored {table.titles(sorted(unused))}{default}")
    for field, column in columns.items():
        heading = table.headings[column]
        if field not in (*_TEXTS, *_SHARES) and (is_scaled(heading) or "%" in heading):
            raise InputError(
                f"{table.grid.place(table.header, column)}: {heading!r} is in thousands, millions "
                f"or percent; give the {field} in plain units, under a heading that says so"
            )
    if table.unit_row is not None:
        for column, unit in enumerate(table.grid.cells(table.unit_row)):
            if "%" in unit and column in [c for f, c in columns.items() if f not in _SHARES]:
                raise InputError(
                    f"{table.grid.place(table.unit_row, column)}: says that "
                    f"{table.title(column)!r} is a percentage, where an amount is needed; give the "
                    "amount"
                )
    return columns


def _columns_for(table: Table, field: str, free: Sequence[int]) -> list[int]:
    """Return the columns that fit a field best: by its own name, or else by a synonym."""
    squeezed = {column: bare(table.headings[column]).replace(" ", "") for column in free}
    own = [field.replace("_", "")]
    tiers = [own, ["market", "marketname"] * (field == "name"), MARKET_FIELDS[field]]
    for tier in tiers:
        wanted = {phrase.replace(" ", "") for phrase in tier}
        # A currency may follow without brackets, as in price_usd.
        found = [
            c for c, words in squeezed.items() if re.sub("(usd|eur|gbp)$", "", words) in wanted
        ]
        if found:
            return found
    return []


def _needed_fields(table: Table, columns: dict[str, int]) -> set[str]:
    """Return the parameters to read. Without a column of distributions, `Max` is just a column."""
    if "distribution" not in columns and "mean" in columns:
        return {"mean", "sd", "variance"}
    return set(PARAMETERS)


def _choice(field: str, heading: str) -> str:
    return f'{{ path = ..., columns = {{ {field} = "{heading}" }} }} in the scenario'


def _check_complete(
    table: Table, columns: dict[str, int], unused: Sequence[int], with_demand: bool
) -> None:
    required = ["name", "price"]
    if with_demand and "distribution" not in columns:
        required += ["mean"] + ["sd"] * ("variance" not in columns)
    for field in required:
        if field not in columns:
            titles = [table.title(column) for column in unused]
            near = get_close_matches(field, titles, n=1, cutoff=0.5) or ["its heading"]
            raise table.grid.lacks(
                table.header,
                f"has no column for each market's {field}, among "
                f"{table.titles(range(len(table.headings)))}. Head one {field!r}, or give "
                f"{_choice(field, near[0])}",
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
                    f"so, head it {field!r}. If not, {how_to_ignore(heading)}"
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
    table.grid.note(f"left out the total {shown} in {row_numbers(table.rows[totals])}")
    return table.only(~totals)


def _read_figures(table: Table, columns: dict[str, int], markets: list[dict[str, Any]]) -> None:
    fields = [field for field in columns if field not in (*_TEXTS, *CHOICES)]
    owners, groups = {}, []
    for field in fields:
        figures = table.figures([columns[field]], shares=field in _SHARES)
        if unfilled := [cell for cell in figures.cells if tidy(cell) == TO_FILL_IN]:
            raise figures.refuse(unfilled[0], f"is still to fill in; give each market its {field}")
        owners[field] = list(range(len(markets)))
        if field in _LISTS:
            owners[field], figures = _items(figures)
        groups.append(figures)
    for field, figures, numbers in zip(
        fields, groups, read_numbers(table.grid, groups), strict=True
    ):
        in_percent = "%" in table.headings[columns[field]]
        for position, (row, number) in enumerate(zip(owners[field], numbers.tolist(), strict=True)):
            cell = figures.cells[position]
            if isnan(number):
                if field in ("price", "fixed_cost", *_LISTS):
                    state = f"{tidy(cell)!r:.60} is not a number" if tidy(cell) else "is blank"
                    zero = ", or 0 for none" * (field == "fixed_cost")
                    raise InputError(f"{figures.place(position)}: {state}; give a figure{zero}")
                continue
            value = number / 100 if in_percent and "%" not in cell else number
            if field in _LISTS:
                markets[row].setdefault(field, []).append(value)
            else:
                markets[row][field] = value


def _items(figures: Figures) -> tuple[list[int], Figures]:
    """Split cells that hold lists into their items, and return the row of each."""
    rows, items = [], []
    for row, cell in enumerate(figures.cells):
        if is_missing(cell):
            continue
        if is_error(cell):
            raise figures.refuse_error(cell)
        text = tidy(cell).strip("[]() ")
        if re.search("[;|]", text):
            parts = re.split("[;|]", text.strip(";|"))
        elif re.search(r"\d[, ]\d", text) and is_number(text) and not text.startswith("0,"):
            if "," in text or " 0" in text:
                raise figures.refuse(cell, "could be one number or a list; put ; between items")
            parts = text.split()
        else:
            parts = (
                [cell]
                if cell.startswith(TYPED)
                else re.split(r",?\s+" if " " in text else ",", text)
            )
        if odd := [part for part in parts if re.match(r"\s*0\d", part)]:
            raise figures.refuse(cell, f"has the item {odd[0]!r}; put ; between items")
        rows += [row] * len(parts)
        items += parts
    return rows, Figures(items, lambda at: figures.place(rows[at]), figures.shares)
