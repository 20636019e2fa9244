"""The money for each line of a known export, less its own discount and its part of its order's."""

from dataclasses import replace

import numpy as np

from seasonsim.files.history.known_columns import (
    first_filled,
    matching,
    order_codes,
    product_columns,
)
from seasonsim.files.history.known_layouts import KnownLayout, columns_of, lines_of
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.reshaping import shared
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.grid import JOINT
from seasonsim.files.tables.numbers import possible_values
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Floats

NET = "the line's money after discounts"


def discount_names(table: Table, layout: KnownLayout, product: int) -> list[str]:
    """Return the names of the lines that are discounts, and not goods that are called so."""
    names, money = table.labels(product), first_filled(table, (*layout.revenue, *layout.price))
    found = matching(names.values, lines_of("discounts")) if money else []
    cells = (table.only(names.among([name])).cells(money) for name in found)
    return [name for name, own in zip(found, cells, strict=True) if possible_values(own).sum() < 0]


def money_columns(table: Table, layout: KnownLayout) -> dict[str, int]:
    """Return the column of each of a layout's keys that a line's money depends on."""
    # A discount may be so rare that a sample shows none.
    keys = ["discount", "order_discount", "order_total"]
    keys += ["revenue"] if first_filled(table, layout.revenue) else ["price", "percent_off"]
    find = {"revenue": first_filled, "price": first_filled}
    return {
        key: c for key in keys for c in find.get(key, columns_of)(table, getattr(layout, key))[:1]
    }


def with_net_money(table: Table, layout: KnownLayout, options: HistoryOptions, units: int) -> Table:
    """Add a column of each line's money less its own discount and its part of its order's."""
    columns = money_columns(table, layout)
    order, product = first_filled(table, layout.order), product_columns(table, layout)
    blank = Labels(np.zeros_like(table.rows), [""])
    names = table.labels(product[0]) if product else blank
    is_discount = names.among(discount_names(table, layout, product[0]) if product else [])
    is_plain = not (columns.keys() - {"revenue", "price"} or is_discount.any())
    if is_plain or not columns.keys() & {"revenue", "price"} or options.price or options.revenue:
        return table
    cells = table.several_figures([[column] for column in (units, *columns.values())])
    cells = [replace(x, cells=JOINT.join(x.cells).replace("%", "").split(JOINT)) for x in cells]
    sold, *numbers = read_numbers(table.grid, cells, options.missing)
    found = dict(zip(columns, numbers, strict=True))

    def off(key: str) -> Floats:
        return np.abs(np.nan_to_num(found.get(key, np.zeros(len(sold)))))

    gross = found["revenue"] if "revenue" in found else found["price"] * sold
    net = gross * (1 - off("percent_off") / 100) - np.sign(gross) * off("discount")
    orders = order_codes(table, order[0], False) if order else np.arange(len(sold))
    is_charge = names.among(matching(names.values, lines_of("charges")))
    goods = np.where(is_discount | is_charge, 0, np.nan_to_num(net))

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(orders, values)[orders])

    def once(values: Floats) -> Floats:
        # A figure of the order stands on its first line, or on all of them.
        np.maximum.at(most := np.zeros(orders.max() + 1), orders, values)
        return np.where(total(values != most[orders]) > 0, total(values), most[orders])

    taken = np.maximum(once(off("order_discount")) - total(off("discount")), 0)
    taken += np.abs(total(np.where(is_discount, np.nan_to_num(net), 0)))
    if "order_total" in found:
        is_given = total(np.isfinite(found["order_total"])) > 0
        whole = total(np.nan_to_num(net))
        taken = np.where(is_given, np.maximum(whole - once(off("order_total")), 0), taken)
    net = net - shared(np.minimum(taken, np.abs(total(goods))), goods, orders)
    if np.allclose(net, gross, 0, 0.005, equal_nan=True):
        return table
    return table.with_column(NET, Labels.of_numbers(np.round(net, 4)))
