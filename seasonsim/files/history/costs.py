"""What each product costs, where a history says so."""

import re
from collections.abc import Collection

import numpy as np

from seasonsim.files.history.column_profile import mean_scatter
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.tables.headings import is_scaled, mentions
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare, meaning
from seasonsim.model.arrays import Floats, Integers

_EACH = r"( (each|per (unit|item|piece)))?"
_HEADINGS = {
    "salvage_value": rf"salvage (value|price){_EACH}",
    "expedite_cost": rf"expedit\w+ (cost|price){_EACH}",
    "unit_cost": rf"((unit|total|line|item|product|standard|avg|average) )?costs?"
    rf"( (price|of sales|of goods( sold)?))?{_EACH}|cogs|(purchase|buying) price",
}
_A_UNIT = frozenset(["unit", "each", "per", "price"])
_IN_ALL = frozenset(["total", "line", "cogs", "goods", "sales"])


def cost_columns(table: Table, options: HistoryOptions, taken: Collection[int]) -> dict[str, int]:
    """Return the column of each of a product's costs that the table has."""
    named = {options.units, options.price, options.revenue}
    free = [
        column
        for column, heading in enumerate(table.headings)
        if column not in taken and heading not in named and table.is_numeric(column)
    ]
    columns = {}
    for cost, pattern in _HEADINGS.items():
        found = [column for column in free if _names_cost(table.headings[column], cost, pattern)]
        for column in [
            c for c in found if "%" in table.headings[c] or is_scaled(table.headings[c])
        ]:
            table.grid.note(
                "cost_unreadable",
                f"did not read {table.title(column)!r}, which is not in plain money",
            )
            found.remove(column)
        found = [column for column in found if _is_for_a_unit(table.headings[column])] or found
        if len(found) == 1:
            columns[cost] = found[0]
        elif found:
            table.grid.note(
                "cost_ambiguous",
                f"{table.titles(found)} could each be the {cost}, so none was read",
            )
    return columns


def _names_cost(heading: str, cost: str, pattern: str) -> bool:
    said = meaning(heading)
    # In other languages, a cost with nothing more said of it is that of the goods.
    is_plain = not said.unknown and said.tags <= {"cost", "price", "each", "total", "plain"}
    is_plain &= cost == "unit_cost" and said.has("cost")
    return is_plain or re.fullmatch(pattern, bare(heading)) is not None


def _is_for_a_unit(heading: str) -> bool:
    is_each = mentions(heading, _A_UNIT) or meaning(heading).has("price")
    return is_each and not mentions(heading, _IN_ALL)


def for_a_unit(
    table: Table, cost: str, column: int, figures: Floats, units: Floats, products: Integers
) -> Floats:
    """Return a column's figures as money for a unit, whether they are that or each row's total.

    `units` has a column for each of the row's figures. Where the heading does not tell, the reading
    that is steadier within each product is taken.
    """
    heading = table.headings[column]
    # A return may have a negative total. Otherwise only a leftover can be worth nothing, or less.
    unknown = (figures <= 0) & (np.nansum(units, axis=1) > 0) & (cost != "salvage_value")
    if unknown.any():
        rows = table.grid.row_numbers(table.rows[unknown])
        table.grid.note(
            "cost_not_recorded",
            f"took {heading!r} as not recorded where it is 0 or less, in {rows}",
            weight="minor",
        )
    each = np.where(unknown, np.nan, figures)[:, None] + 0 * np.nan_to_num(units)
    sold = np.nansum(units, axis=1, keepdims=True)
    shared = each / np.where(sold > 0, sold, np.nan)
    if _is_for_a_unit(heading):
        return each
    both = np.abs(shared[:, 0]) > 0
    scatters = [
        mean_scatter(np.log(np.abs(reading[both, 0])), products[both]) for reading in (each, shared)
    ]
    if not mentions(heading, _IN_ALL) and scatters[0] <= scatters[1] + 1e-9:
        return each
    table.grid.note(
        "cost_taken_as_total",
        f"took {heading!r} as the total for a row, and divided it by the units",
    )
    return shared
