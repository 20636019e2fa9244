"""A history's figures, one record for each market and period of each row that counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from seasonsim.estimation.history import Calendar
from seasonsim.files.history.calendar import lay_out
from seasonsim.files.history.costs import for_a_unit
from seasonsim.files.history.layout import Layout, measure_of
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.period_columns import joined_periods, part_named
from seasonsim.files.tables import headings as words
from seasonsim.files.tables.cells import Labels, folded
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.figures import Figures, read_numbers
from seasonsim.files.tables.numbers import is_money
from seasonsim.files.tables.periods import kind_of, longer_periods
from seasonsim.files.tables.table import Table, row_numbers
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_MOST_DETAILS = 40
_MOST_KINDS = 5
_MEASURE_HEADINGS = (
    "measure",
    "metric",
    "indicator",
    "indicator name",
    "variable",
    "element",
    "unit",
    "uom",
)


@dataclass(frozen=True)
class Records:
    """Arrays with a row for each of the table's rows, and a column for each column of units.

    `money` has the price and any costs, each for a unit. `products` is None without their column.
    """

    names: list[str]
    calendar: Calendar
    market: Integers
    period: Integers
    units: Floats
    money: dict[str, Floats]
    products: Labels | None


def read_records(
    table: Table,
    layout: Layout,
    options: HistoryOptions,
    filtered: Sequence[int],
    unused: Callable[[Sequence[str]], set[str]],
) -> Records:
    """Read the rows that hold sales, without totals over periods or over details.

    `filtered` are the columns that chose the rows. `unused` picks the markets that will be left
    out, whose doubtful cells therefore do no harm.
    """
    table, labels = _labelled_rows(table, layout, filtered, unused)
    count = len(layout.market)
    markets = Labels.joined(labels[:count], " / ") if count else None
    products = labels.pop() if layout.product else None
    periods = joined_periods(table, layout.period, labels[count:]) if layout.period else None
    given = [labels for labels in (markets, periods, products) if labels is not None]
    if not (kept := _without_repeats(table, layout, given, options)).all():
        table = table.only(kept)
        markets, periods, products = (e and e.only(kept) for e in (markets, periods, products))
    shape = (len(table.rows), len(layout.units))
    if layout.across == "market":
        names, market = layout.keys, np.arange(shape[1])[None, :]
    elif markets is None:
        names, market = ["sales"], np.zeros((1, 1), dtype=np.int64)
    else:
        names, market = markets.values, markets.codes[:, None]
    left_out = unused(names)
    counted = np.broadcast_to(np.array([name not in left_out for name in names])[market], shape)
    units, money = _figures(table, layout, options, counted)
    for cost, column in layout.costs.items():
        money[cost] = for_a_unit(
            table, cost, column, money[cost], units, cast(Labels, products).codes
        )
    if counted.any():
        idle = np.array(layout.units)[~counted.any(axis=0)].tolist()
        table.only(np.asarray(counted.any(axis=1))).note_hidden(
            {*layout.used, *filtered} - set(idle)
        )
    calendar, period = _periods(table, layout, periods, options)
    market, period = np.broadcast_to(market, shape), np.broadcast_to(period, shape)
    return Records(names, calendar, market, period, units, money, products)


def _labelled_rows(
    table: Table,
    layout: Layout,
    filtered: Sequence[int],
    unused: Callable[[Sequence[str]], set[str]],
) -> tuple[Table, list[Labels]]:
    """Keep the rows that name their market, period and any product, and return those names."""
    columns = [*layout.market, *layout.period, *layout.product]
    labels = [table.labels(column) for column in columns]
    totals = np.zeros(len(table.rows), dtype=bool)
    if layout.product and not all(sums := [*map(words.is_total, labels[-1].values)]):
        totals |= labels[-1].where(sums)
    for each in labels[len(layout.market) :][: len(layout.period)]:
        longer = longer_periods(each.values) if len(layout.period) == 1 else set()
        totals |= each.where([words.is_period_total(t) or t in longer for t in each.values])
    blank = [each.where([not text for text in each.values]) for each in labels]
    if any(each.any() for each in blank):
        summed = totals.copy()
        for each in labels:
            summed |= each.where([words.is_total(text) for text in each.values])
        # A pivot table names a market or a year once, on the first row of its group.
        for at, gaps in enumerate(blank):
            source = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))))
            # A row that would only repeat the one above is more likely its subtotal.
            differs = any((e.codes != e.codes[source]).any() for e in labels if e is not labels[at])
            if differs and not gaps[0] and gaps[~summed].sum() >= 0.4 * (~summed).sum():
                labels[at] = Labels(labels[at].codes[source], labels[at].values)
                blank[at] = np.zeros_like(gaps)
                table.grid.note(f"filled blank cells under {table.title(columns[at])!r} from above")
    doubtful = np.logical_or.reduce([table.errors(c) for c in (*columns, *filtered)]) & ~totals
    if doubtful.any():
        counted = doubtful.copy()
        if layout.market and not any(table.errors(c)[doubtful].any() for c in layout.market):
            markets = Labels.joined(labels[: len(layout.market)], " / ")
            left_out = unused(markets.values)
            counted &= markets.where([name not in left_out for name in markets.values])
        if counted.any():
            table.only(counted).check_cells([*columns, *filtered])
    unnamed = np.logical_or.reduce(blank) & ~totals
    if totals.any():
        table.grid.note(f"left out totals in {row_numbers(table.rows[totals])}")
    if unnamed.any():
        lacking = "no market, period or product" if layout.product else "no market or no period"
        table.grid.note(f"skipped {row_numbers(table.rows[unnamed])}, with {lacking}")
    if not (kept := ~(totals | unnamed | doubtful)).any():
        raise InputError(
            f"{table.grid.source}: no row has a figure under each of {table.titles(columns)}; fill "
            "them in, or name other columns with --market and --period"
        )
    return table.only(kept), [each.only(kept) for each in labels]


def _without_repeats(
    table: Table, layout: Layout, labels: Sequence[Labels], options: HistoryOptions
) -> Flags:
    """Return the rows to add up, and say why some share a market and a period."""
    cell = np.ravel_multi_index([each.codes for each in labels], [len(e.values) for e in labels])
    _, cell, sizes = np.unique(cell, return_inverse=True, return_counts=True)
    kept = np.ones(len(cell), dtype=bool)
    if sizes.max() == 1:
        return kept
    details = []
    others = [
        c for c in range(len(table.headings)) if c not in layout.used and not table.is_numeric(c)
    ]
    first_of_cell = np.unique(cell, return_index=True)[1]
    for column in others[:_MOST_DETAILS]:
        detail = table.labels(column)
        if (detail.codes != detail.codes[first_of_cell][cell]).any():
            _check_one_measure(table, column, detail)
            details.append((column, detail))
            totals = detail.where([words.is_total(v) or folded(v) == "all" for v in detail.values])
            # A total stands in for its parts only where they are not given.
            totals &= np.bincount(cell, ~totals)[cell] > 0
            if totals.any():
                # An error may stand for one more total, which would be counted twice.
                table.check_cells([column])
                table.grid.note(f"left out the totals under {table.title(column)!r}")
                kept &= ~totals
    kept &= ~_copies(table, len(sizes), options)
    if (most := int(np.bincount(cell[kept]).max(initial=0))) > 1:
        key = "market, product" if layout.product else "market"
        text = f"added up as many as {most:,} rows for one {key} and period"
        if details:
            kinds = [pair for pair in details if _tells_products_apart(table, *pair)]
            column, detail = min(kinds or details, key=lambda pair: len(pair[1].values))
            example = options.spell("where", f"{table.title(column)}={detail.values[0]}")
            shown = listing(map(repr, detail.values), 4)
            text += f", which differ in {table.title(column)!r} ({shown})"
            text += f"; {example} keeps one" if kinds else ""
            if kinds and not layout.product:
                apart = options.spell("product_column", table.title(column))
                text += f", and {apart} tells them apart as products"
        table.grid.note(text)
    return kept


def _tells_products_apart(table: Table, column: int, detail: Labels) -> bool:
    """Whether one value is worth keeping alone, as a product is and a customer is not."""
    heading = table.headings[column]
    if words.mentions(heading, words.MARKET - {"name"} | {"invoice"}):
        return False
    is_few = len(detail.values) <= _MOST_KINDS and not words.mentions(heading, words.IDENTIFIER)
    return is_few or words.mentions(heading, words.PRODUCT)


def _check_one_measure(table: Table, column: int, detail: Labels) -> None:
    measures = {measure_of(text) for text in detail.values[:20] if len(text.split()) < 4}
    actual = {folded(text) for text in detail.values[:20]}
    mixed = len(measures - {None}) > 1 or {"actual", "actuals"} & actual
    if mixed or folded(table.headings[column]) in _MEASURE_HEADINGS:
        units = next((v for v in detail.values if measure_of(v) == "units"), detail.values[0])
        raise InputError(
            f"{table.grid.place(table.header, column)}: rows hold different measures "
            f"({listing(map(repr, detail.values))}), which cannot be added up; keep one, as in "
            f"{table.grid.options.spell('where', f'{table.title(column)}={units}')}"
        )


def _copies(table: Table, cells: int, options: HistoryOptions) -> Flags:
    """Return the rows to drop as exact copies of earlier ones."""
    lines = [table.grid.rows[row] for row in table.rows.tolist()]
    copies = np.zeros(len(lines), dtype=bool)
    distinct = len(set(lines))
    if distinct == len(lines) or options.duplicates == "add":
        return copies
    first: dict[str, int] = {}
    copies[[at for at, line in enumerate(lines) if first.setdefault(line, at) != at]] = True
    rows, at = table.rows[copies], int(np.argmax(copies))
    if options.duplicates == "drop":
        table.grid.note(f"left out {row_numbers(rows)}, as copies of earlier rows")
        return copies
    if distinct == cells:
        raise InputError(
            f"{table.grid.place(int(rows[0]))}: repeats row {table.rows[first[lines[at]]] + 1} "
            "exactly. Give --duplicates drop if it was exported twice, or --duplicates add if it "
            "is a second sale"
        )
    table.grid.note(
        f"counted {row_numbers(rows)}, which repeat others; --duplicates drop would not"
    )
    return copies & False


def _without_doubts(figures: Figures, counted: Flags) -> Figures:
    """Blank the errors and percentages among the figures that will not count."""
    cells = list(figures.cells)
    for position in np.flatnonzero(~counted).tolist():
        if is_error(cells[position]) or "%" in cells[position]:
            cells[position] = ""
    return replace(figures, cells=cells)


def _figures(
    table: Table, layout: Layout, options: HistoryOptions, counted: Flags
) -> tuple[Floats, dict[str, Floats]]:
    groups = [_without_doubts(table.figures(layout.units), counted)]
    measure, columns = next(iter(layout.money.items()), ("", []))
    if present := [column for column in columns if column is not None]:
        priced = counted[:, [column is not None for column in columns]]
        groups.append(_without_doubts(table.figures(present), priced))
    rows = np.asarray(counted.any(axis=1))
    groups += [_without_doubts(table.figures([c]), rows) for c in layout.costs.values()]
    numbers = [
        each.reshape(len(table.rows), -1)
        for each in read_numbers(table.grid, groups, options.missing)
    ]
    heading = table.headings[layout.units[0]]
    if any(map(is_money, groups[0].cells[:200])) or (
        measure_of(heading) == "revenue" and words.bare(heading) != "value"
    ):
        table.grid.note(f"{heading!r} seems to hold money, so a unit of demand is 1 of that money")
    if not layout.keys and words.is_scaled(heading):
        table.grid.note(f"took figures as written, although they are headed {heading!r}")
    costs = numbers[1 + bool(present) :]
    money = {cost: each[:, 0] for cost, each in zip(layout.costs, costs, strict=True)}
    if not present:
        return numbers[0], money
    prices = np.full(numbers[0].shape, np.nan)
    prices[:, [column is not None for column in columns]] = numbers[1]
    if measure == "revenue":
        prices = prices / np.where(numbers[0] > 0, numbers[0], np.nan)
    return numbers[0], money | {"price": prices}


def _dated(*parts: str) -> str:
    """Join a year and a part of one, given in either order. A bare number is a month."""
    year, part = sorted(parts, key=lambda text: kind_of(text) != "year")
    return f"{year} M{part}" if part.isdecimal() else f"{year} {part}"


def _periods(
    table: Table, layout: Layout, rows: Labels | None, options: HistoryOptions
) -> tuple[Calendar, Integers]:
    """Return the calendar, and the position in it of each row, each column or each cell."""
    if rows is not None and layout.across != "period":
        texts, codes = rows.values, rows.codes[:, None]

        def place(code: int) -> str:
            return table.place(rows.first_row(code), layout.period[-1])
    else:
        keys = layout.keys
        texts = keys if rows is None else [_dated(row, key) for row in rows.values for key in keys]
        codes = np.arange(len(keys))[None, :] + (
            0 if rows is None else rows.codes[:, None] * len(keys)
        )

        def place(code: int) -> str:
            return table.grid.place(table.header, layout.units[code % len(keys)])

    weekly = any(part_named(table.headings[column]) == "week" for column in layout.period)
    calendar, positions = lay_out(
        table.grid, texts, place, weekly=weekly, sparse=options.absent_as_zero
    )
    if len(set(positions.tolist())) < len(set(texts)):
        seen: dict[int, str] = {}
        twin = next(
            (seen[at], t)
            for at, t in zip(positions.tolist(), texts, strict=True)
            if seen.setdefault(at, t) != t
        )
        table.grid.note(
            f"added up figures that fall in one period, such as {twin[0]!r} and {twin[1]!r}"
        )
    return calendar, positions[codes]
