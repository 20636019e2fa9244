"""Tables of units by product: open purchase orders, a stock count, and an order to check."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

import numpy as np

from seasonsim.files.tables.books import (
    check_one_currency,
    columns_of,
    dates_of,
    figures_of,
    lacking,
    only,
    open_rows,
    product_column,
    product_names,
    repeats,
    texts_of,
)
from seasonsim.files.tables.entries import EntryTable
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.numbers import names_money, possible_values
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_ORDERED = (
    "qty ordered|quantity ordered|units ordered|ordered qty|ordered quantity|order qty|"
    "order quantity|ordered|quantity|qty|pcs|pieces|menge|quantite|cantidad"
)
_ARRIVED = "received|delivered|arrived"
_PURCHASES = {
    "product": "",
    "outstanding": "qty outstanding|quantity outstanding|outstanding qty|outstanding quantity|"
    "open qty|open quantity|qty open|qty remaining|remaining qty|remaining quantity|remaining|"
    "qty due|on order|to receive",
    "units": _ORDERED,
    "received": "qty received|quantity received|received qty|received quantity|units received|rcvd|"
    "qty delivered|quantity delivered|delivered qty|delivered",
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
    "number": "po|po number|po no|purchase order|purchase order number|order number|order no",
    "currency": "currency code|ccy",
}
_COUNT = {
    "product": "",
    "units": "counted|qty counted|counted qty|counted quantity|quantity counted|physical count|"
    "count|on hand|qty on hand|quantity on hand|on hand qty|on hand quantity|units on hand|"
    "stock on hand|opening stock|stock|in stock|qty in stock|quantity in stock|stock quantity|"
    "stock level|closing stock|inventory|quantity|qty|available|bestand",
    "date": "count date|date counted|stock date|as of|as at",
}
_ORDER = {
    "policy": "",
    "product": "",
    "units": f"my order|order|to order|buy|{_ORDERED}",
    "packs": "",
}
# A price so many times above or below the scenario's is likely that of a case, or in other money.
_ODD_PRICE = 2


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
    whole = table
    table = open_rows(table, [*counts.values()], columns.get("status"), _ARRIVED, products)
    money = only(columns, "owed", "paid", "unit_cost", "total")
    figures = figures_of(table, counts | only(columns, "received") | money)
    zero, blank = np.zeros(len(table.rows)), np.full(len(table.rows), np.nan)
    ordered = figures.get("units", blank)
    units = ordered - np.nan_to_num(figures.get("received", zero))
    units = np.where(np.isnan(left := figures.get("outstanding", blank)), units, left)
    if headings.get("owed") == "balance" and np.array_equal(figures["owed"], units):
        del figures["owed"], money["owed"]  # It is the balance of units.
    check_one_currency(table, columns.get("currency") if money else None)
    if (are_in := (units <= 0) & ~(ordered < 0)).any():
        text = f"left out {grid.row_numbers(table.rows[are_in])}, with nothing still to come"
        grid.note("rows_left_out", text, weight="minor")
    table, figures = table.only(~are_in), {key: each[~are_in] for key, each in figures.items()}
    dates = dates_of(table, only(columns, "arrives", "due"))
    entries, names = [], product_names(table, product, products)
    prices = np.array([costs[x] if isinstance(costs[x], int | float) else np.nan for x in names])
    _share_out(table, columns.get("number"), figures, units[~are_in] * np.nan_to_num(prices, nan=1))
    _note_doubts(whole, table, money, figures.get("unit_cost", prices) / prices)
    for row, name in enumerate(names):
        own = {key: float(each[row]) for key, each in figures.items() if not isnan(each[row])}
        entry = {"product": name, "units": float(units[~are_in][row])}
        entry |= {key: each[row] for key, each in dates.items() if each[row]}
        owed = _owed(own, float(units[~are_in][row]), costs[name])
        entries.append(entry | ({} if owed is None else {"owed": owed}))
    named = {"units": next(iter(counts.values()))} | (
        {} if product is None else {"product": product}
    )
    come_in_part = np.flatnonzero((units < ordered)[~are_in]).tolist()
    return EntryTable(entries, table, columns | named, come_in_part)


def _share_out(table: Table, number: int | None, figures: dict[str, Floats], costs: Floats) -> None:
    """Share among an order's lines, by their cost, a sum that each of them gives for the whole."""
    for key in figures.keys() & {"owed", "paid"}:
        for rows in repeats(table, number, figures[key]):
            if len(set(costs[rows])) > 1:
                figures[key][rows] *= costs[rows] / costs[rows].sum()
                text = f"took the sum {key} that is on each line of an order as that of the whole"
                table.grid.note("sum_shared_out", text)


def _note_doubts(whole: Table, table: Table, money: Mapping[str, int], ratios: Floats) -> None:
    """Tell of money owed on rows that were left out, and of prices far from the scenario's."""
    grid = table.grid
    if (odd := (ratios > _ODD_PRICE) | (ratios < 1 / _ODD_PRICE)).any():
        grid.note(
            "price_far_from_cost",
            f"the price in {grid.row_numbers(table.rows[odd])} is far from the product's "
            "unit_cost. If its quantity is in cases, give it in units",
        )
    gone = whole.only(~np.isin(whole.rows, table.rows))
    if "owed" in money and len(gone.rows):
        is_total = [may_be_total(next(filter(None, grid.texts(row)), "")) for row in gone.rows]
        if (owing := (possible_values(gone.cells([money["owed"]])) > 0).any(0) > is_total).any():
            grid.note(
                "owed_on_closed_orders",
                f"left out the sum owed in {grid.row_numbers(gone.rows[owing])}, where no goods "
                "are to come. If it is still to pay, it must be among the balances",
            )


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
    _check_one_count(table, options, columns, products)
    counted = _units_by(table, options, columns, products, "the units in stock").get("", {})
    if absent := [name for name in products if name not in counted]:
        grid.note("not_counted", f"has no figure for {listing(absent)}, so there is none in stock")
    return dict.fromkeys(products, 0.0) | counted


def _check_one_count(
    table: Table, options: NamedEntries, columns: Mapping[str, int], products: Sequence[str]
) -> None:
    """Refuse a product that is counted on several dates, since its rows would be added up."""
    first: dict[str, str] = {}
    names = texts_of(table, product_column(table, options, columns, products))
    for row, (name, day) in enumerate(
        zip(names, texts_of(table, columns.get("date")), strict=True)
    ):
        if day and first.setdefault(name, day) != day:
            raise InputError(
                f"{table.place(row, columns['date'])}: is a second count, after that of "
                f"{first[name]}. Keep today's rows alone or, to add them all up, delete this column"
            )


def read_order(
    grid: Grid, options: NamedEntries, packs: Mapping[str, float | None]
) -> dict[str, dict[str, float]]:
    """Read an order's units by product, under "" or, from a purchase order of ours, by policy.

    `packs` has each product's pack size. A line with no policy belongs to each of them.
    """
    table = find_table(grid)
    columns = columns_of(table, options, _ORDER, "line of an order")
    units = _units_by(table, options, columns, list(packs), "the units to order", packs)
    shared = units.pop("", {})
    return {name: own | shared for name, own in units.items()} or {"": shared}


def _units_by(
    table: Table,
    options: NamedEntries,
    columns: Mapping[str, int],
    products: Sequence[str],
    meaning: str,
    packs: Mapping[str, float | None] | None = None,
) -> dict[str, dict[str, float]]:
    columns = dict(columns)
    product = product_column(table, options, columns, products)
    if "units" not in columns:
        filled = (at for at in range(len(table.headings)) if at != product and table.is_filled(at))
        free = [at for at in filled if table.is_numeric(at) and at != columns.get("packs")]
        if len(free) != 1:
            raise lacking(table, "units", meaning)
        columns["units"] = free[0]
        table.grid.note("units_guessed", f"took {table.title(free[0])!r} as {meaning}")
    if "units" not in options.columns and names_money(table.headings[columns["units"]]):
        raise InputError(
            f"{table.grid.place(table.header, columns['units'])}: is money by its heading, and "
            f"{meaning} are needed. If it has those, head it 'units'"
        )
    table = open_rows(table, [columns["units"]], names=products)
    figures = figures_of(table, only(columns, "units", "packs"))
    units = figures["units"].tolist()
    groups, names = texts_of(table, columns.get("policy")), product_names(table, product, products)
    totals: dict[str, dict[str, float]] = {}
    for row, (group, name) in enumerate(zip(groups, names, strict=True)):
        if not units[row] >= 0:
            place = table.place(row, columns["units"])
            raise InputError(f"{place}: must be at least 0, not {units[row]:g}; mend the figure")
        size = packs.get(name) if packs and "packs" in figures else None
        if size and abs(figures["packs"][row] * size - units[row]) > 1e-6:
            raise InputError(
                f"{table.place(row, columns['packs'])}: {figures['packs'][row]:g} packs of "
                f"{size:g} are not its {units[row]:g} units. Change both, or delete this column"
            )
        own = totals.setdefault(group, {})
        own[name] = own.get(name, 0.0) + units[row]
    return totals
