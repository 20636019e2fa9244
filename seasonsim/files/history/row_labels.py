"""The market, period and product of each row, and the rows that are totals or have none."""

from collections.abc import Callable, Sequence

import numpy as np

from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.timestamps import days_of
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.headings import is_period_total, is_plain_total, may_be_total
from seasonsim.files.tables.numbers import is_missing
from seasonsim.files.tables.periods import longer_periods
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Flags
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option

# The market or product of orders that name none.
BLANK = "(blank)"


def labelled_rows(
    table: Table,
    spec: ReadingSpec,
    filtered: Sequence[int],
    details: list[int],
    unused: Callable[[Sequence[str]], set[str]],
    lists_orders: bool,
) -> tuple[Table, list[Labels]]:
    """Keep the rows that name their market, period and any product, and return those names."""
    columns = [*spec.market, *spec.period, *spec.product]
    labels = [days_of(table, c) if c in spec.period else table.labels(c) for c in columns]
    for at in range(len(spec.market), len(spec.market) + len(spec.period)):
        labels[at] = labels[at].renamed(lambda text: "" if is_missing(text) else text)
    totals = np.zeros(len(table.rows), dtype=bool)
    if spec.product:
        names = {text for each in labels for text in each.values}
        sums = [is_plain_total(text, names) for text in labels[-1].values]
        totals |= labels[-1].where(sums) & (not all(sums))
    for each in labels[len(spec.market) :][: len(spec.period)]:
        longer = longer_periods(each.values) if len(spec.period) == 1 else set()
        totals |= each.where([is_period_total(text) or text in longer for text in each.values])
    if any("" in each.values for each in labels):
        labels = _filled(table, columns, labels, totals, details)
    doubtful = np.logical_or.reduce([table.errors(c) for c in (*columns, *filtered)]) & ~totals
    if doubtful.any():
        counted = doubtful.copy()
        if spec.market and not any(table.errors(c)[doubtful].any() for c in spec.market):
            markets = Labels.joined(labels[: len(spec.market)], " / ")
            left_out = unused(markets.values)
            counted &= markets.where([name not in left_out for name in markets.values])
        if counted.any():
            table.only(counted).check_cells([*columns, *filtered])
    for at, column in enumerate(columns):
        # An order with no country is still a sale, where in a summary it would be a subtotal.
        if lists_orders and column not in spec.period and "" in labels[at].values:
            labels[at] = labels[at].renamed(lambda text: text or BLANK)
    blank = [each.blanks for each in labels]
    unnamed, grid = np.logical_or.reduce(blank) & ~totals, table.grid
    lacking = "no market, period or product" if spec.product else "no market or no period"
    if totals.any():
        grid.note(
            "totals_left_out",
            f"left out totals in {grid.row_numbers(table.rows[totals])}",
            weight="minor",
        )
    if unnamed.any():
        grid.note(
            "rows_skipped", f"skipped {grid.row_numbers(table.rows[unnamed])}, with {lacking}"
        )
    for rows, reason in (
        (totals, "totals"),
        (unnamed, lacking),
        (doubtful & ~unnamed, "errors in markets that are left out"),
    ):
        grid.leave_out(table.rows[rows], reason)
    if not (kept := ~(totals | unnamed | doubtful)).any():
        raise InputError(
            f"{grid.source}: no row has a figure under each of {table.titles(columns)}; fill "
            f"them in, or name other columns with {Option('market')} and {Option('period')}"
        )
    return table.only(kept), [each.only(kept) for each in labels]


def names_once(labels: Labels) -> bool:
    """Whether each name stands once above its group of rows, as in a pivot table."""
    named = labels.codes[labels.where([bool(t) and not may_be_total(t) for t in labels.values])]
    if not labels.values[labels.codes[0]] or not named.size:
        return False
    is_regular = len(set(named.tolist())) == 1 or np.diff(named).all()
    return bool(
        is_regular
        and 0.6 * labels.where([not may_be_total(t) for t in labels.values]).sum() >= len(named)
    )


def _filled(
    table: Table, columns: list[int], labels: list[Labels], totals: Flags, details: list[int]
) -> list[Labels]:
    """Fill in the names that a pivot table gives only on the first row of their group."""
    labels = list(labels)
    for at, each in enumerate(labels):
        gaps = each.blanks
        source = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(gaps))))
        # A row that would only repeat the one above is more likely its subtotal.
        others = [
            *(e for e in labels if e is not each),
            *map(table.labels, details if len(labels) == 1 else []),
        ]
        differs = any(
            ((e.codes != e.codes[source]) & e.where([*map(bool, e.values)])).any() for e in others
        )
        if gaps.any() and (~totals).any() and differs and names_once(each.only(~totals)):
            labels[at] = Labels(each.codes[source], each.values)
            table.grid.note(
                "blanks_filled",
                f"filled blank cells under {table.title(columns[at])!r} from above",
                weight="minor",
            )
    return labels
