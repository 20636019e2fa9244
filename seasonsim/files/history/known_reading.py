"""The spec of a table whose layout is known. It asks nothing about columns or kinds of row."""

import re
from collections import Counter
from collections.abc import Sequence
from math import log

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.costs import cost_columns
from seasonsim.files.history.discounts import NET, discount_names, money_columns, with_net_money
from seasonsim.files.history.filters import filtered_rows, without_kinds
from seasonsim.files.history.groupings import IDEAL_MARKETS, USABLE_MARKETS, holding
from seasonsim.files.history.known_columns import (
    GROUP,
    first_filled,
    marked_cells,
    market_columns,
    matching,
    order_codes,
    product_columns,
)
from seasonsim.files.history.known_layouts import KnownLayout, columns_of, lines_of
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.order_lines import filled
from seasonsim.files.history.reshaping import unpacked
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.units import ROWS
from seasonsim.files.tables.cells import Labels, coded
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.table import Table
from seasonsim.model.errors import InputError

# Past these, most rows sell too seldom to fit.
_MOST_MARKETS, _MOST_ROWS = 200, 1_000
_MOSTLY_FILLED = 0.5


def lines_in(table: Table, layout: KnownLayout, options: HistoryOptions) -> Table:
    """Return a table in which each row is one line of a sale, with its own date and net money."""
    if not (period := columns_of(table, layout.period) or table.named(options.period)):
        raise InputError(
            f"{table.grid.source}: is {layout.name}, which has no dates. {layout.undated}"
        )
    rules = [*layout.keep, *layout.leave_out, *layout.refunds, *layout.part_refunds]
    fields = [*market_columns(table, layout), *columns_of(table, tuple("|".join(rules).split("|")))]
    order, units = first_filled(table, layout.order), columns_of(table, layout.units)[0]
    money = [*money_columns(table, layout).values(), *columns_of(table, ("Currency",))]
    table = table.holding(
        [*fields, *order, *first_filled(table, layout.product), *money, period[0], units]
    )
    if layout.rows == "continued" and order:
        named = [*options.market, *options.period, *options.where, *options.without]
        fields += [c for name in named for c in table.named([name], name not in options.where)]
        fields += [*order, period[0], *columns_of(table, ("Currency",))]
        # A line's own cells, such as a note on it, are no field of its order.
        of_line = table.headings[units][:8]
        fields = [c for c in fields if not table.headings[c].startswith(of_line)]
        table = filled(table, order_codes(table, order[0], True), [*dict.fromkeys(fields)])
    elif layout.rows == "grouped":
        table = _ungrouped(table, period[0], units)
    elif layout.rows == "baskets" and (product := first_filled(table, layout.product)):
        return unpacked(table, product[0], units, first_filled(table, layout.revenue), options)
    for refunded in first_filled(table, layout.refund_units):
        pairs = zip(table.cells([units]), table.cells([refunded]), strict=True)
        cells = [own if re.search("[1-9]", own) or not other else other for own, other in pairs]
        table = table.with_column(units, Labels(*coded(cells)))
    return with_net_money(table, layout, options, units)


def _ungrouped(table: Table, period: int, units: int) -> Table:
    """Leave out the undated rows that head or total groups, and name each line by its group."""
    dates, is_bare = table.labels(period), table.labels(units).blanks
    is_line = dates.where([kind_of(text) is not None for text in dates.values])
    unheaded = [column for column, heading in enumerate(table.headings) if not heading]
    is_frame, starts = np.zeros_like(is_line), np.zeros(len(is_line), dtype=np.int64)
    paths: list[tuple[str, ...]] = [()]
    for at in np.flatnonzero(~is_line).tolist():
        cells = table.grid.texts(table.rows[at])
        labels = [*(cells[c] for c in unheaded if c < len(cells)), *cells]
        label = next(filter(None, labels), "")
        is_total = may_be_total(label) and sum(map(bool, cells)) > 1
        if is_total or (is_bare[at] and not dates.values[dates.codes[at]]):
            # A group ends with its total or, where it has none, with the next heading.
            outer = paths[-1][:-1] if is_total or (at and is_line[at - 1]) else paths[-1]
            is_frame[at], starts[at] = True, len(paths)
            paths.append(outer if is_total else (*outer, label))
    if is_frame.all() or not any(paths):
        return table
    # "Large" may stand under both "Mugs" and "Shirts".
    uses = Counter(path[-1] for path in {*paths} if path)
    names = [":".join(path[-2 if path and uses[path[-1]] > 1 else -1 :]) for path in paths]
    groups = Labels.of(names).at(np.maximum.accumulate(starts))
    table = table.with_column(unheaded[0] if unheaded else GROUP, groups)
    return table.without(is_frame, "headings and totals of groups")


def known_spec(
    table: Table, layout: KnownLayout, options: HistoryOptions, expected: Expected
) -> tuple[ColumnProfile, ReadingSpec]:
    """Return the rows of `lines_in` that are sales, and their spec. Options overrule the layout."""
    table, filtered = filtered_rows(table, options)
    products, unsold = product_columns(table, layout), [*marked_cells(table, layout.leave_out)]
    for column, kinds in marked_cells(table, layout.keep):
        unsold.append((column, [x for x in table.labels(column).values if x not in kinds]))
    for column in products:
        charges = matching(table.labels(column).values, lines_of("charges"))
        unsold.append((column, charges + discount_names(table, layout, column)))
    kept = [*map(table.find, options.where)]
    for column, kinds in (each for each in unsold if each[0] not in kept):
        table = without_kinds(table, column, kinds)
    for column, kinds in marked_cells(table, layout.part_refunds):
        if count := table.labels(column).among(kinds).sum():
            text = f"counted in full {count:,} lines of orders that were refunded in part"
            table.grid.note("part_refunds_counted", f"{text}, since it does not say what came back")
    profile, places = ColumnProfile(table), market_columns(table, layout)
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
            "revenue": first_filled(table, (NET, *layout.revenue)),
            "price": first_filled(table, layout.price),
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
        refunds=dict(marked_cells(table, layout.refunds)),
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
        return count < 2, count > USABLE_MARKETS, abs(log(count / IDEAL_MARKETS))

    return sorted(usable, key=rank)[:1]
