"""The spec of a table whose layout is known. It asks nothing about columns or kinds of row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import translate
from math import log

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.costs import cost_columns
from seasonsim.files.history.filters import filtered_rows, without_kinds
from seasonsim.files.history.groupings import holding
from seasonsim.files.history.known_layouts import KnownLayout, columns_of, lines_of
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.order_lines import filled
from seasonsim.files.history.reshaping import shared, unpacked
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.units import ROWS
from seasonsim.files.tables.cells import Labels, coded, folded
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.grid import JOINT
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import grouping_of
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.errors import InputError

# Past these, most rows sell too seldom to fit.
_USABLE_MARKETS, _MOST_MARKETS, _MOST_ROWS, _IDEAL_MARKETS = 60, 200, 1_000, 8
_MOSTLY_FILLED = 0.5
_GROUP, _NET = "item of the group", "the line's money after discounts"


def _matching(values: Sequence[str], patterns: Sequence[str]) -> list[str]:
    plain = (re.sub(r"[^\w*?]+|_", " ", each.casefold()).strip() for each in patterns)
    pattern = re.compile("|".join(map(translate, plain)) or "(?!)")
    return [value for value in values if pattern.match(folded(value))]


def _holds(labels: Labels, values: Sequence[str]) -> Flags:
    chosen = {*values}
    return labels.where([value in chosen for value in labels.values])


def _cells(table: Table, rules: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, list[str]]]:
    """Yield each column that a rule names, with those of its cells that the rule's patterns fit."""
    for headings, patterns in rules.items():
        for column in columns_of(table, tuple(headings.split("|")))[:1]:
            yield column, _matching(table.labels(column).values, patterns)


def _first(table: Table, headings: tuple[str, ...]) -> list[int]:
    """Return the first of some columns that holds anything, as a list of one or none."""
    return [column for column in columns_of(table, headings) if table.is_filled(column)][:1]


def _places(table: Table, layout: KnownLayout) -> list[int]:
    """Return the columns that may name markets. A user may have added one, or renamed it."""
    kinds = dict(enumerate(map(grouping_of, table.headings[: table.width])))
    added = [c for c, kind in kinds.items() if kind == "market" and table.is_filled(c)]
    places = [c for c, kind in kinds.items() if kind in ("outlet", "place") and table.is_filled(c)]
    return added or columns_of(table, layout.market) or places


def _products(table: Table, layout: KnownLayout) -> list[int]:
    found = _first(table, layout.product) or _first(table, (_GROUP,))
    return found or [0] * (
        layout.rows == "grouped" and 0 in table.derived and not table.headings[0]
    )


def lines_in(table: Table, layout: KnownLayout, options: HistoryOptions) -> Table:
    """Return a table in which each row is one line of a sale, with its own date and net money."""
    if not (period := columns_of(table, layout.period) or table.named(options.period)):
        raise InputError(
            f"{table.grid.source}: is {layout.name}, which has no dates. {layout.undated}"
        )
    rules = [*layout.keep, *layout.leave_out, *layout.refunds, *layout.part_refunds]
    fields = [*_places(table, layout), *columns_of(table, tuple("|".join(rules).split("|")))]
    order, units = _first(table, layout.order), columns_of(table, layout.units)[0]
    money = [*_money_columns(table, layout).values(), *columns_of(table, ("Currency",))]
    table = table.holding(
        [*fields, *order, *_first(table, layout.product), *money, period[0], units]
    )
    if layout.rows == "continued" and order:
        named = [*options.market, *options.period, *options.where, *options.without]
        fields += [c for name in named for c in table.named([name], name not in options.where)]
        fields += [*order, period[0], *columns_of(table, ("Currency",))]
        # A line's own cells, such as a note on it, are no field of its order.
        of_line = table.headings[units][:8]
        fields = [c for c in fields if not table.headings[c].startswith(of_line)]
        table = filled(table, order[0], [*dict.fromkeys(fields)])
    elif layout.rows == "grouped":
        table = _ungrouped(table, period[0], not _first(table, layout.product))
    elif layout.rows == "baskets" and (product := _first(table, layout.product)):
        return unpacked(table, product[0], units, _first(table, layout.revenue), options)
    for refunded in _first(table, layout.refund_units):
        own, other = (table.cells([column]) for column in (units, refunded))
        table = table.with_column(
            units, Labels(*coded([a or b for a, b in zip(own, other, strict=True)]))
        )
    return _with_net_money(table, layout, options, units)


def _ungrouped(table: Table, period: int, is_needed: bool) -> Table:
    """Leave out the undated rows that head or total groups, and name each line by its group."""
    dates = table.labels(period)
    is_line = dates.where([kind_of(text) is not None for text in dates.values])
    names, heads = [""], np.zeros(len(is_line), dtype=np.int64)
    is_heading = np.zeros_like(is_line)
    for at in np.flatnonzero(~is_line).tolist():
        cells = [cell for cell in table.grid.texts(table.rows[at]) if cell] or [""]
        is_total = len(cells) > 1 and may_be_total(cells[0])
        is_heading[at] = len(cells) == 1 or is_total
        if len(cells) == 1:
            heads[at] = len(names)
            names.append(cells[0])
    if is_needed and len(names) > 1:
        groups = Labels.of(names).at(np.maximum.accumulate(heads))
        table = table.with_column(_GROUP if table.headings[0] else 0, groups)
    if is_heading.all():
        return table
    return table.without(is_heading, "headings and totals of groups")


def _money_columns(table: Table, layout: KnownLayout) -> dict[str, int]:
    # A discount may be so rare that a sample shows none.
    keys = ["discount", "order_discount", "order_total"]
    keys += ["revenue"] if _first(table, layout.revenue) else ["price", "percent_off"]
    find = {"revenue": _first, "price": _first}
    return {
        key: c for key in keys for c in find.get(key, columns_of)(table, getattr(layout, key))[:1]
    }


def _with_net_money(
    table: Table, layout: KnownLayout, options: HistoryOptions, units: int
) -> Table:
    """Add a column of each line's money less its own discount and its part of its order's."""
    columns = _money_columns(table, layout)
    order, product = _first(table, layout.order), _products(table, layout)
    blank = Labels(np.zeros_like(table.rows), [""])
    names = table.labels(product[0]) if product else blank
    is_discount = _holds(names, _matching(names.values, lines_of("discounts")))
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
    numbers_of = table.labels(order[0]) if order else blank
    # A line with no number is an order of its own.
    own = np.arange(len(sold)) + len(numbers_of.values)
    orders = np.where(_holds(numbers_of, [""]), own, numbers_of.codes)
    is_charge = _holds(names, _matching(names.values, lines_of("charges")))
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
    return table.with_column(_NET, Labels.of_numbers(np.round(net, 4)))


def known_spec(
    table: Table, layout: KnownLayout, options: HistoryOptions, expected: Expected
) -> tuple[ColumnProfile, ReadingSpec]:
    """Return the rows of `lines_in` that are sales, and their spec. Options overrule the layout."""
    table, filtered = filtered_rows(table, options)
    products, unsold = _products(table, layout), [*_cells(table, layout.leave_out)]
    for column, kinds in _cells(table, layout.keep):
        unsold.append((column, [x for x in table.labels(column).values if x not in kinds]))
    for column in products:
        patterns = [*lines_of("charges"), *lines_of("discounts")]
        unsold.append((column, _matching(table.labels(column).values, patterns)))
    kept = [*map(table.find, options.where)]
    for column, kinds in (each for each in unsold if each[0] not in kept):
        table = without_kinds(table, column, kinds)
    for column, kinds in _cells(table, layout.part_refunds):
        if count := _holds(table.labels(column), kinds).sum():
            text = f"counted in full {count:,} lines of orders that were refunded in part"
            table.grid.note("part_refunds_counted", f"{text}, since it does not say what came back")
    profile, places = ColumnProfile(table), _places(table, layout)
    product = (
        table.named(options.product_columns, split=False) if options.product_column else products
    )
    if expected.markets and not options.product_column:
        product = holding(profile, columns_of(table, layout.product) or products, expected.products)
    elif not options.product_column and product and len(profile.names(product[0])) < 2:
        product = []
    market = table.named(options.market) or holding(profile, places, expected.markets)
    if not (market or options.market):
        market = _likeliest_market(profile, places, product)
    units = columns_of(table, layout.units)[:1]
    if options.units:
        is_rows = options.units == ROWS and ROWS not in table.headings
        units = [] if is_rows else [table.find(options.units)]
    named = {key: x for key in ("price", "revenue") if isinstance(x := getattr(options, key), str)}
    money = {key: table.named([name], split=False) for key, name in named.items()}
    if options.price is None and not named:
        money = {
            "revenue": _first(table, (_NET, *layout.revenue)),
            "price": _first(table, layout.price),
        }
    return profile, ReadingSpec(
        market,
        table.named(options.period) or columns_of(table, layout.period)[:1],
        units,
        money={key: [*money[key]] for key in [*filter(money.get, money)][:1]},
        product=product,
        costs=cost_columns(table, options, [*product, *filtered]) if product else {},
        others={"market": [c for c in places if c not in market and len(profile.names(c)) > 1]},
        filtered=filtered,
        refunds=dict(_cells(table, layout.refunds)),
        known=layout.name,
    )


def _likeliest_market(
    profile: ColumnProfile, columns: Sequence[int], product: list[int]
) -> list[int]:
    """Return the column whose number of names is most usable, if any is."""
    counts = {column: len(profile.names(column)) for column in columns}
    usable = [
        column
        for column, count in counts.items()
        if 0 < count <= _MOST_MARKETS
        and profile.blank_share(column) < _MOSTLY_FILLED
        and profile.count(column, *product) <= _MOST_ROWS
    ]

    def rank(column: int) -> tuple[float, ...]:
        count = counts[column]
        return count < 2, count > _USABLE_MARKETS, abs(log(count / _IDEAL_MARKETS))

    return sorted(usable, key=rank)[:1]
