"""Tables of units by product: open purchase orders, a stock count, and an order to check."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np

from seasonsim.files.tables.books import (
    columns_of,
    dates_of,
    figures_of,
    lacking,
    only,
    open_rows,
    product_column,
    product_names,
    texts_of,
)
from seasonsim.files.tables.entries import EntryTable
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_ORDERED = (
    "qty ordered|quantity ordered|units ordered|ordered qty|ordered quantity|order qty|"
    "order quantity|ordered|quantity|qty|pcs|pieces|menge|quantite|cantidad"
)
_ARRIVED = "(?:fully |all )?(?:received|delivered)|arrived|rfq(?: sent)?"
_PURCHASES = {
    "product": "",
    "outstanding": "qty outstanding|quantity outstanding|outstanding qty|outstanding quantity|"
    "open qty|open quantity|qty open|qty remaining|remaining qty|remaining quantity|remaining|"
    "qty due|on order|backordered|to receive",
    "units": _ORDERED,
    "received": "qty received|quantity received|received qty|received quantity|units received|rcvd",
    "arrives": "arrival|arrival date|expected arrival|eta|expected delivery|expected delivery date|"
    "delivery date|expected date|date expected|expected|delivery|delivery due|promised date|"
    "expected receipt date|receipt date|required date|due in|liefertermin",
    "due": "payment due|payment due date|balance due date|balance date|payment date|pay by|"
    "due date|date due",
    "owed": "still owed|amount owed|balance due|balance owed|balance to pay|still to pay|to pay|"
    "amount due|amount outstanding|outstanding amount|open balance|unpaid|balance",
    "paid": "deposit paid|amount paid|paid so far|paid to date|prepaid|deposit",
    "unit_cost": "unit price|cost per unit|cost price|unit amount|rate|price",
    "total": "line total|total cost|line amount|order value|amount|value",
    "status": "po status|order status|state",
}
_COUNT = {
    "product": "",
    "units": "counted|qty counted|counted qty|counted quantity|quantity counted|physical count|"
    "count|on hand|qty on hand|quantity on hand|on hand qty|on hand quantity|units on hand|"
    "stock on hand|opening stock|stock|in stock|qty in stock|quantity in stock|stock quantity|"
    "stock level|closing stock|inventory|quantity|qty|available|bestand",
}
_ORDER = {"policy": "", "product": "", "units": f"my order|order|to order|buy|{_ORDERED}"}


def read_open_orders(grid: Grid, options: NamedEntries, costs: Mapping[str, Any]) -> EntryTable:
    """Read a list of purchase orders. `costs` has each of the scenario's products' unit cost."""
    table, products = find_table(grid), list(costs)
    columns = columns_of(table, options, _PURCHASES, "purchase order")
    headings = {
        field: table.headings[at].lower()
        for field, at in columns.items()
        if field not in options.columns
    }
    if (
        headings.get("outstanding") == "outstanding"
        and "units" in columns
        and "received" not in columns
    ):
        raise InputError(
            f"{grid.place(table.header, columns['outstanding'])}: could be units or money. Head it "
            "'qty outstanding' or 'owed'"
        )
    if not (counts := only(columns, "outstanding", "units")):
        raise lacking(table, "units", "the units ordered")
    if "arrives" not in columns:
        if headings.get("due") not in ("due", "due date", "date due"):
            raise lacking(table, "arrives", "the date on which each order arrives")
        columns["arrives"] = columns.pop("due")
        text = f"took {table.title(columns['arrives'])!r} as the day on which the goods arrive"
        grid.note("due_taken_as_arrival", text)
    product = product_column(table, options, columns, products)
    table = open_rows(table, [*counts.values()], columns.get("status"), _ARRIVED, products)
    money = only(columns, "owed", "paid", "unit_cost", "total")
    figures = figures_of(table, counts | only(columns, "received") | money)
    zero, blank = np.zeros(len(table.rows)), np.full(len(table.rows), np.nan)
    ordered = figures.get("units", blank)
    units = ordered - np.nan_to_num(figures.get("received", zero))
    units = np.where(np.isnan(left := figures.get("outstanding", blank)), units, left)
    if (are_in := (units <= 0) & ~(ordered < 0)).any():
        text = f"left out {grid.row_numbers(table.rows[are_in])}, with nothing still to come"
        grid.note("rows_left_out", text, weight="minor")
    table, figures = table.only(~are_in), {key: each[~are_in] for key, each in figures.items()}
    dates = dates_of(table, only(columns, "arrives", "due"))
    entries = []
    for row, name in enumerate(product_names(table, product, products)):
        own = {key: float(each[row]) for key, each in figures.items() if not isnan(each[row])}
        entry = {"product": name, "units": float(units[~are_in][row])}
        entry |= {key: each[row] for key, each in dates.items() if each[row]}
        owed = _owed(own, float(units[~are_in][row]), costs[name])
        entries.append(entry | ({} if owed is None else {"owed": owed}))
    named = {"units": next(iter(counts.values()))} | (
        {} if product is None else {"product": product}
    )
    return EntryTable(entries, table, columns | named)


def _owed(figures: Mapping[str, float], units: float, unit_cost: object) -> float | None:
    """Return what is left to pay on the units to come, if the row says that or what was paid."""
    if "owed" in figures or "paid" not in figures:
        return figures.get("owed")
    ordered = figures.get("units") or units
    if "total" in figures:
        unit_cost = figures["total"] / ordered
    unit_cost = figures.get("unit_cost", unit_cost)
    if not isinstance(unit_cost, int | float):
        return None
    # What was paid is shared between the units that have come and those that have not.
    return max(unit_cost - figures["paid"] / ordered, 0) * units


def read_stock(grid: Grid, options: NamedEntries, products: Sequence[str]) -> dict[str, float]:
    """Read a stock count. A product's rows are added up, and one with no row has none."""
    table = find_table(grid)
    columns = columns_of(table, options, _COUNT, "stock count")
    counted = _units_by(table, options, columns, products, "the units in stock").get("", {})
    if absent := [name for name in products if name not in counted]:
        grid.note("not_counted", f"has no figure for {listing(absent)}, so there is none in stock")
    return dict.fromkeys(products, 0.0) | counted


def read_order(
    grid: Grid, options: NamedEntries, products: Sequence[str]
) -> dict[str, dict[str, float]]:
    """Read an order's units by product, under "" or, from a purchase order of ours, by policy."""
    table = find_table(grid)
    columns = columns_of(table, options, _ORDER, "line of an order")
    return _units_by(table, options, columns, products, "the units to order") or {"": {}}


def _units_by(
    table: Table,
    options: NamedEntries,
    columns: Mapping[str, int],
    products: Sequence[str],
    meaning: str,
) -> dict[str, dict[str, float]]:
    columns = dict(columns)
    product = product_column(table, options, columns, products)
    if "units" not in columns:
        free = [at for at in range(len(table.headings)) if at != product and table.is_filled(at)]
        if len(free) != 1 or not table.is_numeric(free[0]):
            raise lacking(table, "units", meaning)
        columns["units"] = free[0]
    table = open_rows(table, [columns["units"]], names=products)
    units = figures_of(table, only(columns, "units"))["units"].tolist()
    groups, names = texts_of(table, columns.get("policy")), product_names(table, product, products)
    totals: dict[str, dict[str, float]] = {}
    for row, (group, name) in enumerate(zip(groups, names, strict=True)):
        if not units[row] >= 0:
            place = table.place(row, columns["units"])
            raise InputError(f"{place}: must be at least 0, not {units[row]:g}; mend the figure")
        own = totals.setdefault(group, {})
        own[name] = own.get(name, 0.0) + units[row]
    return totals
