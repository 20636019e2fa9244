"""Reading a history of sales."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from seasonsim.estimation.demand import FEWEST_FIGURES
from seasonsim.estimation.history import History, between, ran_out_in
from seasonsim.estimation.season_totals import parts_for
from seasonsim.files.history.aggregation import added_up
from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.disambiguation import command_for, read_or_ask
from seasonsim.files.history.filters import unused_markets, without_totals
from seasonsim.files.history.inference import infer
from seasonsim.files.history.known_layouts import KnownLayout, columns_of, layout_of
from seasonsim.files.history.known_reading import lines_in
from seasonsim.files.history.last_check import checked
from seasonsim.files.history.layout import find_layout
from seasonsim.files.history.options import Expected, HistoryOptions, Keywords
from seasonsim.files.history.order_lines import with_orders_filled
from seasonsim.files.history.pooling import pooled
from seasonsim.files.history.reading_summary import account
from seasonsim.files.history.records import read_records
from seasonsim.files.history.reshaping import with_a_product_a_row
from seasonsim.files.history.seasons import as_seasons, slack_of, with_season
from seasonsim.files.history.sources import Paths, Sources
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.stock_outs import (
    StockSigns,
    names_table,
    stock_column,
    with_numbers,
    with_stock_table,
    without_constant_stock_outs,
)
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.periods import are_in_order
from seasonsim.files.tables.table import Table
from seasonsim.files.text import name_of
from seasonsim.model.errors import InputError
from seasonsim.model.notices import warn_of


def read_history(source: Paths | pd.DataFrame, **reading: Unpack[Keywords]) -> History:
    """Read past sales from a text file, a spreadsheet or a DataFrame.

    The table may have a row for each market and period, or markets or periods across its columns.
    Every keyword is optional: columns are chosen from their headings and their cells. Where that
    leaves doubts, one error lists them all, with the flags that settle each: ``--header-row`` is
    `header_row` here.

    Parameters
    ----------
    source : str, path, list of those, or pandas.DataFrame
        A CSV, TSV, Excel, OpenDocument, HTML or Parquet file, which may be in a gzip or zip
        archive; several such files, which are joined; or the table itself.
    market, period : str or sequence of str, optional
        The heading of the column of markets, and of periods. Several are joined, such as a year
        and a month. A `market` of "none" adds all rows up as one market.
    units, price, revenue : str, optional
        The heading of the column of units sold, of money for a unit, and of money in all. In a
        wide table, a word that those headings share. `price` may instead be one number for all, or
        "none". `units` may be "rows", to count each row as one unit.
    where, without : mapping, optional
        Keep only the rows that have this value, or one of these values, under each heading, as
        in ``{"type": "organic"}``; or leave out those rows.
    exclude, keep : str or sequence of str, optional
        Markets to leave out, and markets to keep although they look like totals.
    season_length : int or {"week", "month", "quarter", "half", "year"}, optional
        Add periods up into seasons of this many periods, or of this length. A season that is
        covered only in part is left out. By default each period is a season, except that a long
        list of orders is added up by week or by month.
    last : int, optional
        Keep only this many of the latest seasons; at least 1.
    missing : str or sequence of str, optional
        More texts that mean that a cell has no figure.
    absent_as_zero : bool, optional
        Whether a period in which a market has no row had no sales, or is missing. By default it
        had none in a list of orders, and is missing in any other table.
    duplicates : {"add", "drop"}, optional
        Whether identical rows, and rows that two files both cover, are added up or counted once.
    sheet : str or int, or a sequence of them, optional
        Sheets by name or by number from 1, or files in an archive. By default the first visible
        sheet with figures, or all those of one shape that are named for periods.
    decimal : {".", ","}, optional
        The decimal mark.
    dates : {"dmy", "mdy", "ymd", "my", "ym"}, optional
        The order of day, month and year in dates.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    header_row : int, optional
        The row of headings, from 1.
    product_column : str, optional
        The heading of the column of products, or "none" to add them all up. By default it is
        looked for. With products, any columns of unit cost, salvage value and expediting cost are
        read too.
    top_products : int, optional
        Keep this many products, the largest by revenue or else by units, and pool the rest as
        "other products"; from 1 to 1,999.
    order_list : bool, optional
        Take the rows as single orders, even where nothing shows that they are.
    in_stock : str, path or pandas.DataFrame, optional
        What says when stock ran out: the heading of a column of yes and no, of days or of stock;
        a second table with the same markets and periods; or "none". By default a column that is
        plainly headed so.
    layout : str or path, optional
        A TOML file that describes this export. By default those of common programs, such as Shopify
        and Xero, are known by their headings; "none" reads even those by their cells alone.
    fiscal_start : int or str, optional
        The month in which a fiscal year opens, such as 4 or "April".

    Returns
    -------
    History
        For `fit` and `backtest`. It has `markets` (sorted), `periods`, `units` (markets by
        periods, with NaN for a missing figure), `skipped` (markets left out, with the reason) and
        `warnings` and `notices`. `to_frame()` gives the units with a row for each period. With
        products, `markets` has a "market / product" for each pair, and `rows` has the two apart.
        `reading` says which column was read as what, and which rows were left out.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in more than one way or has over 1,000 markets
        or 2,000 products, or a keyword is unknown or invalid.

    Warns
    -----
    SeasonsimWarning
        For each thing that was assumed or left out, such as a market that is a total.

    Examples
    --------
    >>> import seasonsim
    >>> import pandas as pd
    >>> months = [f"2024-{month:02}" for month in range(1, 7)]
    >>> sales = pd.DataFrame({"month": months, "market": "shop", "units": [1, 2, 3, 4, 5, 6]})
    >>> history = seasonsim.read_history(sales, season_length="quarter")
    >>> history.periods, history.units.tolist()
    (('2024-Q1', '2024-Q2'), [[6.0, 15.0]])
    """
    history = open_history(source, reading)
    warn_of(history.notices)
    return history


def open_history(
    source: object,
    reading: Mapping[str, Any],
    expected: Expected | None = None,
    check: Callable[[History], object] | None = None,
) -> History:
    """Read paths or a frame as `history_in` does, or raise all the questions that it leaves.

    The answers that are proposed give a history that passes `check`; by default, one to fit.
    """
    given, sources, stock = dict(reading), Sources(source), reading.get("in_stock")
    stock_sources = Sources(stock, with_numbers) if names_table(stock) else None
    if stock_sources:
        given["in_stock"] = str(stock_sources.paths[0]) if stock_sources.paths else None
    given = {key: value for key, value in given.items() if value is not None}
    HistoryOptions(**given)

    def read(keywords: Mapping[str, Any]) -> History:
        options = HistoryOptions(**keywords)
        return history_in(sources.table(options), options, expected or Expected(), stock_sources)

    command = command_for("fit", *sources.paths) if sources.paths and not expected else []
    return read_or_ask(read, given, check or _check_length, command)


def _check_length(history: History) -> None:
    if np.isfinite(history.units).sum(axis=1).max() < FEWEST_FIGURES:
        raise InputError(
            f"{history._source}: no market has figures for {FEWEST_FIGURES} periods; export a "
            "longer history"
        )


def history_in(
    table: Table, options: HistoryOptions, expected: Expected, stock: Sources | None = None
) -> History:
    """Return the history that a table holds, with its warnings still to be given.

    Names that are `expected` are known to be those of markets or products, whatever they look like.
    `stock` is a second table, which says when stock ran out.
    """
    given = options.model_dump(mode="json", exclude_defaults=True)
    text = options.price
    if isinstance(text, str) and text not in table.headings and re.fullmatch(r"\d*\.?\d+", text):
        options = options.replace(price=float(text))
    if layout := layout_of(table, options.layout):
        table.grid.options = options = _as_published(options, layout, table)
        table = lines_in(table, layout, options)
    else:
        table = with_a_product_a_row(with_orders_filled(table), options)
    profile, spec = infer(table, layout, options, expected, stock is not None)
    return checked(apply(profile, spec, options, expected, stock, given), table, spec)


def _as_published(options: HistoryOptions, layout: KnownLayout, table: Table) -> HistoryOptions:
    """Return options with what a layout says of its dates and its rows, where they say nothing."""
    if options.absent_as_zero is None and not options.order_list:
        options = options.replace(
            **{"absent_as_zero" if layout.rows == "summary" else "order_list": True}
        )
    # A spreadsheet may have saved the dates again, in another order.
    dates = [tidy(x) for c in columns_of(table, layout.period)[:1] for x in table.samples[c]]
    is_as_published = layout.dates and not options.dates and are_in_order(dates, layout.dates)
    return options.replace(dates=layout.dates) if is_as_published else options


def apply(
    profile: ColumnProfile,
    spec: ReadingSpec,
    options: HistoryOptions,
    expected: Expected,
    stock: Sources | None,
    given: dict[str, Any],
) -> History:
    """Return the history that a spec makes of some rows. It chooses no column."""
    table, grid = profile.table, profile.table.grid
    known = expected.names(bool(spec.product))
    # A scenario has its own prices, so no note should ask for one.
    priced = options.replace(price=options.price or "none") if expected.markets else options
    unused = partial(unused_markets, grid, options, known)
    records = read_records(profile, spec, priced, unused)
    records = pooled(records, grid, options, expected.products, bool(spec.known))
    history = added_up(grid, records, options)
    if np.nanmax(history.units) <= 0 > np.nanmin(history.units):
        raise InputError(
            f"{grid.source}: its sales are negative, as a ledger's credits are; change their sign"
        )
    seen = np.flatnonzero((np.isfinite(history.units) | ran_out_in(history)).any(axis=0))
    kept = range(seen[0], seen[-1] + 1)
    history = without_totals(
        between(history, kept.start, kept.stop), grid, options, known, not spec.known
    )
    if stock:
        history = with_stock_table(history, *_stock_in(stock, table, spec, options), grid)
    history = without_constant_stock_outs(history, grid)
    if isinstance(options.price, float):
        price = np.full(history.units.shape, options.price)
        history = replace(history, _money=history._money | {"price": price})
    if records.lists_orders and options.season_length is None and history._calendar.unit == "day":
        options = with_season(grid, history, options, expected)
    periods, slack = replace(history, _options=given), slack_of(grid, records, options)
    history, spans = as_seasons(grid, periods, slack, records, options)
    if options.last:
        history, spans = between(history, -options.last, None), spans[-options.last :]

    def described(sales: History, held: range) -> History:
        # Each account records the rows outside its own periods.
        own = replace(table, grid=replace(grid, left_out=dict(grid.left_out)))
        reading = account(own, spec, records, sales, kept[held.start : held.stop], options)
        if stock:
            columns = reading.columns | {
                "in_stock": name_of(stock.paths) if stock.paths else "a table"
            }
            reading = reading.model_copy(update={"columns": columns})
        return replace(sales, reading=reading)

    history = described(history, range(spans[0].start, spans[-1].stop))
    if history._calendar.length == periods._calendar.length or not history._calendar.is_dated:
        return history
    first = spans[0].start if options.last else 0
    parts, held = parts_for(between(periods, first, None), history._calendar, slack)
    parts = described(parts, range(first + held[0].start, first + held[-1].stop))
    return replace(history, _parts=parts)


def _stock_in(
    stock: Sources, sales: Table, spec: ReadingSpec, options: HistoryOptions
) -> tuple[History, StockSigns]:
    """Read a second table by the headings that it shares with the sales."""
    own = HistoryOptions(dates=options.dates, decimal=options.decimal, price="none")
    table = with_orders_filled(stock.table(own))
    roles = {"market": spec.market, "period": spec.period, "product_column": spec.product}
    names: dict[str, Any] = {"absent_as_zero": False, "duplicates": "add"}
    for role, columns in roles.items():
        shared = [sales.title(c) for c in columns if sales.title(c) in table.headings]
        if shared or (role != "period" and not columns and not spec.across):
            names[role] = (shared or ["none"]) if role != "product_column" else [*shared, "none"][0]
    if (column := stock_column(table, own, ())) is not None:
        names["units"] = table.name(column)
    own, profile = own.replace(**names), ColumnProfile(table)
    found = find_layout(profile, own, (), Expected())
    records = read_records(profile, found, own, lambda _: set())
    heading = table.grid.title if found.across or not found.units else table.title(found.units[0])
    return added_up(table.grid, records, own), StockSigns.of(heading)
