"""Orders of several lines, where only the first line says when and for whom."""

from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.date_parts import dated_kind
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import figure_of, grouping_of
from seasonsim.model.arrays import Flags, Integers

_EXAMINED = 3_000
_NEARLY_ALL = 0.98


def with_orders_filled(table: Table) -> Table:
    """Copy to the later lines of each order the fields that only its first line has."""
    head = table.only(np.arange(len(table.rows)) < _EXAMINED)
    columns = [
        column
        for column, heading in enumerate(table.headings[:200])
        if table.samples[column]
        and (
            not table.is_numeric(column)
            or figure_of(heading) == "identifier"
            or (grouping_of(heading) and not figure_of(heading))
        )
    ]
    head.load(columns)
    blank = {column: head.labels(column).blanks for column in columns}
    if not any(each.any() for each in blank.values()):
        return table
    dates = [column for column in columns if dated_kind(table, column)]
    for key in sorted(columns, key=lambda column: (blank[column].any(), column in dates)):
        later, is_order = (
            _later_lines(head.labels(key)),
            grouping_of(table.headings[key]) == "order",
        )
        orders = int((~later).sum())
        if not later.any() or orders < 2 or len(head.labels(key).values) < 0.9 * orders:
            continue
        fields = [
            c
            for c in columns
            if blank[c][later].mean() > _NEARLY_ALL > blank[c][~later].mean() + 0.5
        ]
        named = [c for c in columns if c not in (key, *dates) and blank[c][later].mean() < 0.2]
        # An unlabelled subtotal is blank too, but names no item and has no order's number.
        is_continued = bool(named or is_order)
        if blank[key][later].any():
            # A report may give each group a row of its own, with nothing on it but its name.
            is_headed = bool(dates) and blank[dates[0]][~later].mean() > _NEARLY_ALL
            is_continued = bool(named and (is_order or is_headed or set(fields) & set(dates)))
        if fields and is_continued:
            table.load([key, *named])
            is_line = ~table.labels(key).blanks
            for labels in map(table.labels, named):
                is_line |= labels.where([bool(x) and not may_be_total(x) for x in labels.values])
            later = _later_lines(table.labels(key))
            count = (later & is_line).sum()
            table.grid.note(
                "blanks_filled",
                f"filled blank cells under {table.titles(fields, 3)} on {count:,} rows, from the "
                "first line of their order or group",
                weight="minor",
            )
            return filled(table, np.cumsum(~later), fields, later & is_line)
    return table


def _later_lines(keys: Labels) -> Flags:
    later: Flags = keys.blanks | (np.diff(keys.codes, prepend=-1) == 0)
    later[0] = False
    return later


def filled(
    table: Table, orders: Integers, fields: Sequence[int], lines: Flags | bool = True
) -> Table:
    """Fill the blank `fields` of some `lines` from the first of the same order that has them."""
    table.load(fields)
    own = np.arange(len(table.rows))
    for column in fields:
        labels = table.labels(column)
        is_blank, first = labels.blanks, np.full(orders.max() + 1, len(own))
        np.minimum.at(first, orders[~is_blank], own[~is_blank])
        is_filled = is_blank & lines & (first[orders] < len(own))
        table = table.with_column(column, labels.at(np.where(is_filled, first[orders], own)))
    return table
