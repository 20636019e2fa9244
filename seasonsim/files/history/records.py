"""A history's figures, one record for each market and period of each row that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seasonsim.estimation.history import Calendar
from seasonsim.files.history.amounts import read_amounts
from seasonsim.files.history.calendar import check_spacing, lay_out
from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.concatenation import held
from seasonsim.files.history.date_parts import joined_periods
from seasonsim.files.history.duplicates import details_of, rows_to_add
from seasonsim.files.history.fiscal_years import are_spans
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.orders import is_marked_as_orders, is_sparse, real_orders
from seasonsim.files.history.row_labels import labelled_rows
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.stock_outs import read_missed
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.periods import TIME, kind_of
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option


@dataclass(frozen=True)
class Records:
    """Arrays with a row for each of the table's rows, and a column for each column of units.

    `money` has the price and any costs, each for a unit. `products` is None without their column.
    `held` is false where a row's file lacks the column. `rows` are the grid's. `missed` is the
    share of each row's demand that came with no stock, if a column says.
    """

    names: list[str]
    calendar: Calendar
    market: Integers
    period: Integers
    units: Floats
    money: dict[str, Floats]
    products: Labels | None
    held: Flags
    rows: Integers
    lists_orders: bool
    missed: Floats | None = None


def read_records(
    profile: ColumnProfile,
    spec: ReadingSpec,
    options: HistoryOptions,
    unused: Callable[[Sequence[str]], set[str]],
) -> Records:
    """Read the rows that hold sales, without totals over periods or over details.

    `unused` picks the markets that will be left out, whose doubtful cells therefore do no harm.
    """
    table, details, filtered = profile.table, details_of(profile, spec), spec.filtered
    is_open = options.absent_as_zero is None
    lists_orders = options.order_list or (is_open and is_marked_as_orders(profile, spec))
    untimed = [c for c in spec.period if not any(map(TIME.search, table.samples[c][:20]))]
    table.load([*spec.market, *untimed, *spec.product, *details])
    table = table.without_strays([*spec.used, *filtered])
    _check_parts(table, spec)
    table, labels = labelled_rows(table, spec, filtered, details, unused, lists_orders)
    count = len(spec.market)
    markets = Labels.joined(labels[:count], " / ") if count else None
    products = labels.pop() if spec.product else None
    periods = joined_periods(table, spec.period, labels[count:]) if spec.period else None
    names, market = _markets(table, spec, markets)
    left_out = unused(names)
    counted = np.array([name not in left_out for name in names])[market]
    texts, codes, place = _period_texts(table, spec, periods)
    headings = [table.headings[column] for column in spec.period]
    calendar, positions = lay_out(table.grid, texts, place, headings, options.fiscal_start)
    period = np.broadcast_to(positions[codes], market.shape)
    units, money = read_amounts(table, spec, options, counted, products)
    if is_open and not lists_orders and spec.across != "period":
        row = market * len(products.values) + products.codes[:, None] if products else market
        lists_orders = is_sparse(table, calendar, row, period, units, products is not None)
    if not options.absent_as_zero:
        check_spacing(calendar, texts, positions, place, lists_orders)
    _note_shared_periods(table.grid, texts, positions)
    if counted.any():
        idle = {c for at, c in enumerate(spec.units) if not counted[:, at].any()}
        table.only(np.asarray(counted.any(axis=1))).note_hidden({*spec.used, *filtered} - idle)
    keys = [each for each in (markets, periods, products) if each is not None]
    sold = np.nansum(units, axis=1)
    kept = rows_to_add(table, spec, options, details, keys, sold, lists_orders)
    if lists_orders and not spec.across:
        kept &= real_orders(
            table, [each for each in (markets, products) if each], units[:, 0], kept & counted[:, 0]
        )
    if not kept.any():
        raise InputError(
            f"{table.grid.source}: has no figure for units; name the column with {Option('units')}"
        )
    names, market = _markets(table.only(kept), spec, markets and markets.only(kept))
    return Records(
        names,
        calendar,
        market,
        period[kept],
        units[kept],
        {name: figures[kept] for name, figures in money.items()},
        products and products.only(kept),
        np.broadcast_to(held(table, spec.units or spec.period[:1]), units.shape)[kept],
        table.rows[kept],
        lists_orders,
        read_missed(table, spec.stock[0], calendar.mean_days)[kept] if spec.stock else None,
    )


def _markets(table: Table, spec: ReadingSpec, rows: Labels | None) -> tuple[list[str], Integers]:
    """Return the names of the markets, and the market of each figure."""
    if spec.across == "market":
        names, codes = spec.keys, np.arange(len(spec.keys))[None, :]
    elif rows is not None:
        names, codes = rows.values, rows.codes[:, None]
    else:
        is_titled = spec.units and not (spec.across or spec.product)
        names, codes = (
            [table.title(spec.units[0]) if is_titled else "sales"],
            np.zeros((1, 1), int),
        )
    return names, np.broadcast_to(codes, (len(table.rows), max(len(spec.units), 1)))


def _check_parts(table: Table, spec: ReadingSpec) -> None:
    """Refuse a file that lacks a column which the others are read by."""
    needed = [
        *spec.market,
        *spec.period,
        *spec.product,
        *([] if spec.across else spec.units),
    ]
    for part in table.grid.parts:
        last = max(column for each in table.grid.parts for column in each.columns)
        lacking = [column for column in needed if column <= last and column not in part.columns]
        if lacking or (spec.across and not set(spec.units) & set(part.columns)):
            raise InputError(
                f"{part.source}: has no column {table.titles(lacking or spec.units, 3)}, which "
                "the others have; give them all the same headings"
            )


def _dated(*parts: str) -> str:
    """Join a year and a part of one, given in either order. A bare number is a month."""
    year, part = sorted(parts, key=lambda text: kind_of(text) != "year" and not are_spans([text]))
    return f"{year} M{part}" if part.isdecimal() else f"{year} {part}"


def _period_texts(
    table: Table, spec: ReadingSpec, rows: Labels | None
) -> tuple[list[str], Integers, Callable[[int], str]]:
    """Return the distinct periods, the code of each row, column or cell, and each one's place."""
    if rows is not None and spec.across != "period":
        down = rows
        return (
            rows.values,
            rows.codes[:, None],
            lambda code: table.place(down.first_row(code), spec.period[-1]),
        )
    keys = spec.keys
    texts = keys if rows is None else [_dated(row, key) for row in rows.values for key in keys]
    codes = np.arange(len(keys))[None, :] + (0 if rows is None else rows.codes[:, None] * len(keys))
    return texts, codes, lambda code: table.grid.place(table.header, spec.units[code % len(keys)])


def _note_shared_periods(grid: Grid, texts: Sequence[str], positions: Integers) -> None:
    seen: dict[int, str] = {}
    for at, text in zip(positions.tolist(), texts, strict=True):
        if (other := seen.setdefault(at, text)) != text:
            grid.note(
                "periods_added_up",
                f"added up figures that fall in one period, such as {other!r} and {text!r}",
            )
            return
