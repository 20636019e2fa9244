"""Rows that share a market and a period: parts to add up, totals of those, or copies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.concatenation import held
from seasonsim.files.history.groupings import may_group
from seasonsim.files.history.mixed_rows import which_measure
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.tables.cells import Labels, folded
from seasonsim.files.tables.headings import is_total, may_be_total
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import grouping_of
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.text import listing

_MOST_DETAILS = 40
_FEW_VALUES = 60


def details_of(profile: ColumnProfile, spec: ReadingSpec) -> list[int]:
    """Return the columns of names that are not read, and have few values or a total among them."""
    table, used = profile.table, spec.used
    if spec.known:
        return []
    values = {
        column: profile.sample.labels(column).values
        for column in range(len(table.headings))
        if column not in used and may_group(table, column)
    }
    return [
        column
        for column, texts in values.items()
        if len(texts) > 1 and (len(texts) <= _FEW_VALUES or any(map(_is_all, texts[:2_000])))
    ][:_MOST_DETAILS]


def _is_all(text: str) -> bool:
    return is_total(text) or folded(text) == "all"


def rows_to_add(
    table: Table,
    spec: ReadingSpec,
    options: HistoryOptions,
    details: Sequence[int],
    keys: Sequence[Labels],
    units: Floats,
    lists_orders: bool,
) -> Flags:
    """Return the rows that count, and say why some share `keys` such as market and period."""
    cell = np.zeros(len(units), dtype=np.int64)
    for labels in keys:
        cell = cell * len(labels.values) + labels.codes
    cell = np.unique(cell, return_inverse=True)[1]
    grid, kept = table.grid, np.ones(len(cell), dtype=bool)
    if cell.max() + 1 == len(cell):
        return kept
    first_of_cell, varied = np.unique(cell, return_index=True)[1], []
    for column in details:
        detail = table.labels(column)
        if not (detail.codes != detail.codes[first_of_cell][cell]).any():
            continue
        heading = table.headings[column]
        is_measure = grouping_of(heading) == "measure" or folded(heading) in ("unit", "uom")
        if is_measure and column not in map(table.find, options.where):
            raise which_measure(table, column, detail.values)
        varied.append(column)
        totals = kept & _totals(detail, cell, units * kept, lists_orders)
        if totals.any():
            # An error may stand for one more total, which would be counted twice.
            table.check_cells([column])
            grid.note(
                "totals_left_out",
                f"left out the totals under {table.title(column)!r}",
                weight="minor",
            )
            grid.leave_out(table.rows[totals], "totals")
            kept &= ~totals
    if grid.parts and options.duplicates != "add":
        kept &= ~_overlap(table, spec, options, cell, kept, lists_orders)
    kept &= ~_copies(table, cell, kept, options, lists_orders)
    if not lists_orders and (most := int(np.bincount(cell[kept]).max(initial=0))) > 1:
        if not (varied or grid.parts or options.duplicates):
            _check_one_above_another(table)
        key = "market, product" if spec.product else "market"
        text = f"added up as many as {most:,} rows for one {key} and period"
        for column in sorted(varied, key=lambda c: len(table.labels(c).values))[:1]:
            shown = listing(map(repr, table.labels(column).only(kept).values), 4)
            text += f", which differ in {table.title(column)!r} ({shown})"
        grid.note("rows_added_up", text)
    return kept


def _check_one_above_another(table: Table) -> None:
    """Refuse a second table of the same markets and periods, which may be a budget."""
    grid = table.grid
    if grid.rows[table.header] in grid.rows[table.header + 1 :]:
        raise InputError(
            f"{grid.place(grid.rows.index(grid.rows[table.header], table.header + 1))}: a second "
            "table starts here, with markets and periods that the first has too; remove one, or "
            f"give {Option('duplicates', 'add')} if both are sales"
        )


def _totals(detail: Labels, cell: Integers, units: Floats, lists_orders: bool) -> Flags:
    """Return the rows that are the sum of the others in their cell, by name or by figures."""
    # An order may be of the size "All", or paid in "Total".
    totals = detail.where([_is_all(text) and not lists_orders for text in detail.values])
    in_cell, count = np.bincount(cell, units), np.bincount(cell)
    for code, text in enumerate(detail.values[:_FEW_VALUES]):
        rows = detail.codes == code
        is_hinted = not text or may_be_total(text)
        if lists_orders and not is_hinted:
            continue
        own, parts = np.bincount(cell, units * rows), count - np.bincount(cell, rows)
        # One part that equals another is no sum, unless its name or its blank says so.
        telling = (own > 0) & (parts > (0 if is_hinted and (text or not lists_orders) else 1))
        is_sum = np.isclose(2 * own, in_cell, 0.002)[telling]
        is_enough = len(is_sum) >= 2 if is_hinted else len(is_sum) >= 6 and np.ptp(own[telling])
        if is_enough and is_sum.mean() > 0.95:
            totals |= rows
    # A total stands in for its parts only where they are not given.
    return totals & (np.bincount(cell, ~totals)[cell] > 0)


def _overlap(
    table: Table,
    spec: ReadingSpec,
    options: HistoryOptions,
    cell: Integers,
    kept: Flags,
    lists_orders: bool,
) -> Flags:
    """Return the rows to drop because another file covers their market and period too."""
    grid = table.grid
    dropped: Flags = np.zeros(len(cell), dtype=bool)
    part = grid.part_of(table.rows)
    # Files with other columns across hold other figures, whatever their rows are.
    kinds = np.unique(held(table, spec.units), axis=0, return_inverse=True)[1].ravel()
    if spec.across and kinds.any():
        shared = held(table, spec.units)[np.unique(part, return_index=True)[1]].sum(axis=0) > 1
        if not shared.any():
            return dropped
    rows = pd.DataFrame({"cell": cell, "part": part})[kept]
    counts = rows.groupby(["cell", "part"]).size().reset_index(name="rows")
    if not (twice := counts[counts.duplicated("cell", keep=False)])["cell"].size:
        return dropped
    fullest = twice.sort_values(["rows", "part"]).drop_duplicates("cell", keep="last")
    chosen = np.full(cell.max() + 1, -1)
    chosen[fullest["cell"]] = fullest["part"]
    dropped[kept & (chosen[cell] >= 0) & (chosen[cell] != part)] = True
    # A status or a row's number may change between two exports of one sale.
    number = ColumnProfile(table).order_number
    columns = [table.labels(c) for c in (*spec.used, number) if c is not None]
    sales = Labels.joined(columns, " ").codes
    same = np.isin(sales[dropped], sales[chosen[cell] == part]).mean()
    if options.duplicates == "drop":
        grid.note(
            "overlap_left_out",
            f"left out {grid.row_numbers(table.rows[dropped])}, which another file covers",
            weight="minor",
        )
        grid.leave_out(table.rows[dropped], "covered by another file or sheet")
        return dropped
    if lists_orders and same < 0.5:
        return np.zeros_like(dropped)
    choices = [
        Choice("the figures of the fuller or later one", {"duplicates": "drop"}),
        Choice("their sum", {"duplicates": "add"}),
    ]
    if same < 0.5 and 2 * len(fullest) > cell.max() + 1:
        choices.reverse()
    place = grid.place(int(table.rows[dropped][0]))
    raise options.ask(f"{place}: another file or sheet has this market and period too", choices)


def _copies(
    table: Table, cell: Integers, kept: Flags, options: HistoryOptions, lists_orders: bool
) -> Flags:
    """Return the rows to drop as exact copies of earlier ones."""
    grid, copies = table.grid, np.zeros(len(cell), dtype=bool)
    if options.duplicates == "add":
        return copies
    lines = pd.Series([grid.rows[row] for row in table.rows[kept].tolist()], dtype=object)
    derived = {column: each.codes[kept] for column, each in table.derived.items()}
    copies[kept] = pd.DataFrame({-1: lines, **derived}).duplicated().to_numpy()
    if not copies.any():
        return copies
    rows = table.rows[copies]
    # With several files, dropping is about their overlap, and like orders are still two sales.
    if options.duplicates == "drop" and not (grid.parts and lists_orders):
        grid.note(
            "copies_left_out",
            f"left out {grid.row_numbers(rows)}, as copies of earlier rows",
            weight="minor",
        )
        grid.leave_out(rows, "copies of earlier rows")
        return copies
    is_all_twice = 2 * len(rows) >= kept.sum() and lines.value_counts().min() > 1
    if is_all_twice or not (lists_orders or np.bincount(cell[kept & ~copies]).max() > 1):
        earlier = table.rows[kept][np.argmax(lines == grid.rows[rows[0]])]
        choices = [
            Choice("a row that was exported twice", {"duplicates": "drop"}),
            Choice("a second sale", {"duplicates": "add"}),
        ]
        text = f"{grid.place(int(rows[0]))}: repeats {grid.row_numbers([earlier])} exactly"
        raise options.ask(text, choices)
    drop = Option("duplicates", "drop")
    grid.note(
        "copies_counted",
        f"counted {grid.row_numbers(rows)}, which repeat others; {drop} would not",
        drop,
    )
    return np.zeros_like(copies)
