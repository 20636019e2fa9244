"""A table with a row for each entry of a scenario's list, such as its markets."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import Any

from seasonsim.files.tables.cells import TYPED, tidy
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.figures import Figures, read_numbers
from seasonsim.files.tables.headings import is_scaled
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.errors import InputError
from seasonsim.model.text import suggest

TO_FILL_IN = "FILL IN"
# Of several headings that might name the entries, these are the surest.
_PLAINEST = frozenset(["market", "market name", "product", "product name"])
_LISTS = ("values", "probabilities", "pattern", "annual_pattern")
_SHARES = (
    "probability",
    "probabilities",
    "growth",
    "drift",
    "pattern",
    "annual_pattern",
    "carry_over",
)


@dataclass(frozen=True)
class EntryTable:
    """Entries as plain settings, with the means to name the cell that each came from.

    Among open orders, those at the positions `come_in_part` have had some of their units.
    """

    entries: list[dict[str, Any]]
    table: Table
    columns: dict[str, int]
    come_in_part: Collection[int] = ()

    def place(self, row: int, field: str) -> str:
        """Name the cell of an entry's field, or its row where there is no such column."""
        if field in self.columns:
            return self.table.place(row, self.columns[field])
        row_name = self.table.grid.place(int(self.table.rows[row]))
        return f"{row_name}, {field} (no column has this heading)" if field else row_name


def read_figures(
    table: Table,
    columns: dict[str, int],
    entries: list[dict[str, Any]],
    noun: str,
    needed: Collection[str],
) -> None:
    """Give each entry the figures in its row. Only the `needed` fields may not be left blank."""
    fields = list(columns)
    _check_units(table, columns)
    owners, groups = {}, []
    for field in fields:
        figures = table.figures([columns[field]], shares=field in _SHARES)
        for row, cell in enumerate(figures.cells):
            if tidy(cell) == TO_FILL_IN and not table.grid.keeps_unfilled:
                raise figures.refuse(cell, f"is still to fill in; give each {noun} its {field}")
            entries[row] |= {field: TO_FILL_IN} if tidy(cell) == TO_FILL_IN else {}
        cells = [
            "" if field in entry else c for c, entry in zip(figures.cells, entries, strict=True)
        ]
        figures = replace(figures, cells=cells)
        owners[field] = list(range(len(entries)))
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
                if field in (*needed, *_LISTS) and entries[row].get(field) != TO_FILL_IN:
                    state = f"{tidy(cell)!r:.60} is not a number" if tidy(cell) else "is blank"
                    zero = ", or 0 for none" if field == "fixed_cost" else ""
                    raise InputError(f"{figures.place(position)}: {state}; give a figure{zero}")
                continue
            value = number / 100 if in_percent and "%" not in cell else number
            if field in _LISTS:
                entries[row].setdefault(field, []).append(value)
            else:
                entries[row][field] = value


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


def _check_units(table: Table, columns: dict[str, int]) -> None:
    for field, column in columns.items():
        heading = table.headings[column]
        if field not in _SHARES and (is_scaled(heading) or "%" in heading):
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


def matched_columns(
    table: Table,
    synonyms: Mapping[str, frozenset[str]],
    free: Sequence[int],
    chosen: dict[str, int],
) -> dict[str, int]:
    """Return the `chosen` columns, with that of each other field that has a `free` one."""
    columns = dict(chosen)
    for field in [field for field in synonyms if field not in chosen]:
        if len(found := _columns_for(table, field, synonyms[field], free)) > 1:
            raise InputError(
                f"{table.grid.place(table.header)}: {table.titles(found)} could each be the "
                f"{field}. Keep one, or give {choice(field, table.title(found[0]))}"
            )
        columns |= {field: found[0]} if found else {}
    return columns


def _columns_for(
    table: Table, field: str, synonyms: frozenset[str], free: Sequence[int]
) -> list[int]:
    """Return the columns that fit a field best: by its own name, or else by a synonym."""
    squeezed = {column: bare(table.headings[column]).replace(" ", "") for column in free}
    own = [field.replace("_", "")]
    tiers = [own, synonyms & _PLAINEST, synonyms]
    for tier in tiers:
        wanted = {phrase.replace(" ", "") for phrase in tier}
        # A currency may follow without brackets, as in price_usd.
        found = [
            c for c, words in squeezed.items() if re.sub("(usd|eur|gbp)$", "", words) in wanted
        ]
        if found:
            return found
    return []


def choice(field: str, heading: str) -> str:
    """Return the words that tell a user how to name a field's column."""
    return f'{{ path = ..., columns = {{ {field} = "{heading}" }} }} in the scenario'


def chosen_columns(
    table: Table, options: NamedEntries, fields: Sequence[str], noun: str
) -> tuple[dict[str, int], list[int]]:
    """Return the columns that the options give to fields, and those that they leave free."""
    for field in options.columns:
        if field not in fields:
            place = table.grid.place(table.header)
            raise InputError(f"{place}: a {noun} has no {field!r}. {suggest(field, fields)}")
    columns = {field: table.find(heading) for field, heading in options.columns.items()}
    taken = {*columns.values(), *map(table.find, options.ignore)}
    free = [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken and (heading or table.is_filled(column))
    ]
    # A heading that cannot be read may be that of a field with a default.
    table.check_headings(free)
    return columns, free
