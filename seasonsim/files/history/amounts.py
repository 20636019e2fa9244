"""The units and the money in each of a history's rows."""

from dataclasses import replace
from typing import cast

import numpy as np

from seasonsim.files.history.costs import for_a_unit
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.timestamps import has_times
from seasonsim.files.history.wide import split_heading
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.figures import Figures, read_numbers
from seasonsim.files.tables.headings import is_scaled
from seasonsim.files.tables.numbers import is_money
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import figure_of
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.options import Option
from seasonsim.model.text import listing


def _without_doubts(figures: Figures, counted: Flags) -> Figures:
    """Blank the errors and percentages among the figures that will not count."""
    cells = list(figures.cells)
    for position in np.flatnonzero(~counted).tolist():
        if is_error(cells[position]) or "%" in cells[position]:
            cells[position] = ""
    return replace(figures, cells=cells)


def read_amounts(
    table: Table,
    spec: ReadingSpec,
    options: HistoryOptions,
    counted: Flags,
    products: Labels | None,
) -> tuple[Floats, dict[str, Floats]]:
    """Return the units, and the price and any costs. Only `counted` cells must be sound."""
    groups = {"units": (spec.units, counted)}
    for name, columns in spec.money.items():
        present = [column is not None for column in columns]
        groups[name] = [c for c in columns if c is not None], counted[:, present]
    groups |= {cost: ([c], np.asarray(counted.any(axis=1))) for cost, c in spec.costs.items()}
    groups = {name: group for name, group in groups.items() if group[0]}
    found = table.several_figures([columns for columns, _ in groups.values()])
    cells = {
        name: _without_doubts(figures, groups[name][1])
        for name, figures in zip(groups, found, strict=True)
    }
    values = read_numbers(table.grid, list(cells.values()), options.missing)
    numbers = {
        name: each.reshape(len(table.rows), -1) for name, each in zip(cells, values, strict=True)
    }
    money: dict[str, Floats] = {}
    for name in spec.money.keys() & numbers.keys():
        money[name] = np.full((len(table.rows), len(spec.money[name])), np.nan)
        money[name][:, [column is not None for column in spec.money[name]]] = numbers[name]
    if spec.has_implied_units:
        units = np.round(money["revenue"] / np.where(money["price"] > 0, money["price"], np.nan), 2)
    elif spec.units:
        units = numbers["units"]
        _note_money(table, spec, options, cells["units"])
    else:
        units = np.ones((len(table.rows), 1))
    for column, kinds in spec.refunds.items():
        labels = table.labels(column)
        is_refund = labels.among(kinds)[:, None]
        if count := (is_refund & (units > 0)).any(axis=1).sum():
            text = f"took {count:,} rows of {listing(map(repr, kinds), 3)} off the sales"
            table.grid.note("refunds_netted", text, weight="minor")
        units = np.where(is_refund, -np.abs(units), units)
    if (revenue := money.pop("revenue", None)) is not None and "price" not in money:
        money["price"] = revenue / np.where(units > 0, units, np.nan)
    for cost, column in spec.costs.items():
        codes = cast(Labels, products).codes
        money[cost] = for_a_unit(table, cost, column, numbers[cost][:, 0], units, codes)
    return units, money


def _note_money(table: Table, spec: ReadingSpec, options: HistoryOptions, units: Figures) -> None:
    """Say so where what is read as units is money, or may be, or is in thousands."""
    heading = table.headings[spec.units[0]]
    kind = figure_of(heading) if not spec.across or split_heading(heading)[1] else None
    if any(map(is_money, units.cells[:200])) or kind == "money":
        text = f"{heading!r} seems to hold money, so a unit of demand is 1 of that money"
        is_timed = not spec.across and any(has_times(table, c) for c in spec.period)
        rows = Option("units", "rows") if is_timed else None
        table.grid.note(
            "units_are_money",
            f"{text}; {rows} would count the sales instead" if rows else text,
            rows,
        )
    elif kind in ("sales", "amount") and not spec.money and options.price is None:
        table.grid.note(
            "units_may_be_money",
            f"{heading!r} may be money rather than a count. If so, a unit of demand is 1 of that "
            f"money: give {Option('price', 1)}, and costs as shares of it",
            Option("price", 1),
        )
    if not spec.keys and is_scaled(heading):
        table.grid.note(
            "scaled_heading", f"took figures as written, although they are headed {heading!r}"
        )
