"""Reading a history of sales."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from seasonsim.estimation.history import (
    Calendar,
    History,
    between,
    in_seasons,
    label_of,
)
from seasonsim.files.history.adding import added_up
from seasonsim.files.history.layout import Layout, find_layout
from seasonsim.files.history.options import HistoryOptions, Reading
from seasonsim.files.history.period_columns import part_named
from seasonsim.files.history.pooling import pooled
from seasonsim.files.history.records import read_records
from seasonsim.files.history.selecting import filtered_rows, unused_markets, without_totals
from seasonsim.files.tables.cells import stored
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.grid import Grid, frame_grid, read_grid
from seasonsim.files.tables.headings import QUANTITY, mentions
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.table import Table, find_table
from seasonsim.model.errors import InputError, SeasonsimWarning
from seasonsim.model.text import listing


def read_history(source: str | PathLike[str] | pd.DataFrame, **reading: Unpack[Reading]) -> History:
    """Read past sales from a text file, a spreadsheet or a DataFrame.

    The table may have a row for each market and period, or markets or periods across its columns.
    Every keyword is optional. Where the table leaves a doubt, the error names the one to give, as
    a command-line flag: ``--header-row`` is `header_row` here.

    Parameters
    ----------
    source : str, path or pandas.DataFrame
        The path of a CSV, TSV, Excel or OpenDocument file, or the table itself.
    market, period : str or sequence of str, optional
        The heading of the column of markets, and of periods. Several are joined, such as a year
        and a month.
    units, price, revenue : str, optional
        The heading of the column of units sold, of money for a unit, and of money in all. In a
        wide table, a word that those headings share. `price` may instead be one number for all.
    where : mapping, optional
        Keep only the rows that have this value, or one of these values, under each heading, as
        in ``{"type": "organic"}``.
    exclude, keep : str or sequence of str, optional
        Markets to leave out, and markets to keep although they look like totals.
    season_length : int or {"week", "month", "quarter", "half", "year"}, optional
        Add periods up into seasons of this many periods, or of this length. A season that is
        covered only in part is left out. By default each period is a season.
    last : int, optional
        Keep only this many of the latest seasons; at least 1.
    missing : str or sequence of str, optional
        More texts that mean that a cell has no figure.
    absent_as_zero : bool, default False
        Count a period in which a market has no row as no sales, rather than as missing.
    duplicates : {"add", "drop"}, optional
        Whether identical rows are added up, or counted once.
    sheet : str or int, optional
        A sheet's name, or its number from 1. By default the first visible one with figures.
    decimal : {".", ","}, optional
        The decimal mark.
    dates : {"dmy", "mdy", "ymd", "my", "ym"}, optional
        The order of day, month and year in dates.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    header_row : int, optional
        The row of headings, from 1.
    product_column : str, optional
        The heading of the column of products. Without it, all are added up as one. With it, any
        columns of unit cost, salvage value and expediting cost are read too.
    top_products : int, optional
        Keep this many products, the largest by revenue or else by units, and pool the rest as
        "other products"; from 1 to 199.

    Returns
    -------
    History
        For `fit` and `backtest`. It has `markets` (sorted), `periods`, `units` (markets by
        periods, with NaN for a missing figure), `skipped` (markets left out, with the reason) and
        `warnings`. `to_frame()` gives the units with a row for each period. With products,
        `markets` has a "market / product" for each pair, and `rows` has the two apart.

    Raises
    ------
    InputError
        If the table cannot be read, can be read in more than one way or has over 1,000 markets
        or 200 products, or a keyword is unknown or invalid.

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
    for note in history.warnings:
        warnings.warn(note, SeasonsimWarning, stacklevel=2)
    return history


def open_history(
    source: object,
    reading: Mapping[str, Any],
    markets: Sequence[str] = (),
    products: Sequence[str] = (),
) -> History:
    """Read a path or a frame as `history_in` does."""
    options = HistoryOptions(**{key: value for key, value in reading.items() if value is not None})
    if isinstance(source, pd.DataFrame):
        return history_in(frame_grid(_with_periods(source), options), options, markets, products)
    if isinstance(source, str | PathLike):
        return history_in(read_grid(Path(source), options), options, markets, products)
    raise InputError(f"a history must be a path or a DataFrame, not {type(source).__name__}")


def _with_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """Take the index of a frame that holds only columns of sales as its periods."""
    headings = [str(heading) for heading in frame.columns]
    is_bare = frame.index.names == [None] and all(_holds_figures(each) for _, each in frame.items())
    if is_bare and not any(part_named(heading) or is_period(heading) for heading in headings):
        return frame.rename_axis("period") if pd.api.types.is_integer_dtype(frame.index) else frame
    return frame


def _holds_figures(column: "pd.Series[Any]") -> bool:
    """Whether a column is of numbers, or would be but for the errors that turned it into text."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    cells = {stored(value) for value in column}
    errors = set(filter(is_error, cells))
    return bool(errors) and all(is_number(cell) or is_missing(cell) for cell in cells - errors)


def history_in(
    grid: Grid, options: HistoryOptions, markets: Sequence[str] = (), products: Sequence[str] = ()
) -> History:
    """Return the history that a grid holds, with its warnings still to be given.

    Names in `markets` are known to be those of markets, whatever they look like. `products` are
    those of the scenario that the history is read for.
    """
    given = options.model_dump(mode="json", exclude_defaults=True)
    table = find_table(grid)
    text = options.price
    if isinstance(text, str) and text not in table.headings and re.fullmatch(r"\d*\.?\d+", text):
        options = options.replace(price=float(text))
    try:
        table, filtered = filtered_rows(table, options)
        layout = find_layout(table, options, filtered, markets)
    except InputError as error:
        raise _with_likely_cause(error, table) from None
    table.check_headings(_open_columns(table, layout, options, markets))
    _describe(table, layout)
    table = table.without_strays([*layout.used, *filtered])
    unused = partial(unused_markets, grid, options, markets)
    records = read_records(table, layout, options, filtered, unused)
    history = added_up(grid, pooled(records, grid, options.top_products, products), options)
    history = without_totals(history, grid, options, markets)
    if isinstance(options.price, float):
        price = np.full(history.units.shape, options.price)
        history = replace(history, _money=history._money | {"price": price})
    history = replace(history, warnings=tuple(grid.notes), _reading=given)
    if options.season_length is not None:
        periods, history = history._calendar, in_seasons(history, options.season_length)
        if not str(options.season_length).isdecimal():
            notes = (f"{grid.name}: {note}" for note in _part_seasons(periods, history._calendar))
            history = replace(history, warnings=(*history.warnings, *notes))
    return between(history, -options.last, None) if options.last else history


def _with_likely_cause(error: InputError, table: Table) -> InputError:
    """Add to a doubt about the layout any heading or whole column that is lost to errors."""
    columns = range(len(table.headings))
    try:
        table.check_headings(columns)
        table.check_cells(filter(table.is_unknown, columns))
    except InputError as cause:
        if str(cause) != str(error):
            return InputError(f"{error}\nThe cause may be in {cause}")
    return error


def _open_columns(
    table: Table, layout: Layout, options: HistoryOptions, known: Sequence[str]
) -> list[int]:
    """Return the columns that are read, or might be if their headings said so."""
    named = [*options.market, *options.period, options.units, options.price, options.revenue]
    has_money = bool(layout.money) or options.price is not None
    has_units = bool(options.units) or mentions(table.headings[layout.units[0]], QUANTITY)
    has_known = bool(known) and layout.across == "market" and set(known) <= set(layout.keys)
    is_settled = has_known or (not layout.across and has_units and has_money)
    used = layout.used
    return [
        column
        for column in range(len(table.headings))
        if table.title(column) not in named
        and (column in used or (not is_settled and table.is_numeric(column)))
    ]


def _part_seasons(periods: Calendar, seasons: Calendar) -> Iterator[str]:
    """Name each season at either end that was covered only in part, and say how to keep it."""
    if not (periods.starts and seasons.starts) or periods.unit == seasons.unit:
        return

    def season_of(day: date) -> str:
        return label_of(day - timedelta(day.weekday() * (seasons.unit == "week")), seasons.unit)

    for end, verb, side, which in ((0, "starts", "before", "first"), (-1, "ends", "after", "last")):
        if (season := season_of(periods.starts[end])) != season_of(seasons.starts[end]):
            name = f"the week of {season}" if seasons.unit == "week" else season
            yield (
                f"left out {name}, because the history {verb} within it, at {periods.labels[end]}. "
                f"If nothing was sold in it {side} then, keep it by adding a row with 0 units for "
                f"its {which} {periods.unit}, and giving --absent-as-zero"
            )


def _describe(table: Table, layout: Layout) -> None:
    """Say which columns were read, where there was any choice."""
    unused = [c for c, heading in enumerate(table.headings) if heading and c not in layout.used]
    if layout.across:
        ignored = [c for c in unused if table.headings[c] not in layout.keys]
        if ignored:
            table.grid.note(f"ignored {table.titles(ignored, 5)}")
        if layout.costs:
            taken = (f"{cost} from {table.title(c)!r}" for cost, c in layout.costs.items())
            table.grid.note(f"took {listing(taken)}")
    elif unused or layout.costs:
        roles = {"markets": layout.market, "periods": layout.period, "units": layout.units}
        roles |= {name: [c for c in each if c is not None] for name, each in layout.money.items()}
        roles |= {"products": layout.product} | {cost: [c] for cost, c in layout.costs.items()}
        table.grid.note(
            f"took {', '.join(f'{r} from {table.titles(c)}' for r, c in roles.items() if c)}"
        )
