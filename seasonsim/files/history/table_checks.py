"""Tables that hold no one history: no periods, no headings, or two tables side by side."""

import re
from collections.abc import Sequence

from seasonsim.files.history.date_parts import dated_kind, part_named
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.numbers import is_number
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import figure_of, grouping_of
from seasonsim.model.errors import InputError


def no_period(table: Table, free: Sequence[int]) -> InputError:
    """Return the error for a table in which nothing says when, or a question if something may."""
    text = (
        f"has no period column: none of {table.titles(range(len(table.headings)), 12)} holds dates "
        "or periods, nor do the headings name any"
    )
    # Seasons may have names, such as Spring 2024, or numbers that run evenly.
    likely = [
        c
        for c in free
        if not (
            figure_of(table.headings[c])
            or grouping_of(table.headings[c])
            or is_number(table.headings[c])
        )
        and _may_be_periods(table, c)
    ]
    if likely:
        choices = [
            Choice(f"periods such as {tidy(table.samples[c][0])!r}", {"period": table.name(c)})
            for c in likely[:3]
        ]
        return table.grid.options.ask(
            f"{table.grid.place(table.header)}: cannot tell which column holds the period", choices
        )
    return table.grid.lacks(table.header, f"{text}. Export the sales again with their dates")


def _may_be_periods(table: Table, column: int) -> bool:
    cells = {tidy(cell) for cell in table.samples[column]}
    if len(cells) > 2 and all(cell.isascii() and cell.isdecimal() for cell in cells):
        numbers = sorted(map(int, cells))
        return numbers[-1] - numbers[0] < 2 * len(numbers) and (
            numbers[0] <= 1 or numbers[0] > 1900
        )
    return len(cells) > 2 and all(
        re.search(r"[^\W\d].*(?:19|20)\d\d|(?:19|20)\d\d.*[^\W\d]", cell) for cell in cells
    )


def check_one_table(table: Table) -> None:
    """Refuse tables side by side: each has its own periods or names, and its own figures."""
    headings, width = table.headings, len(table.headings)
    starts = [c + 1 for c in range(1, width - 2) if not headings[c] and not table.is_filled(c)]
    starts += [
        c
        for c in range(2, width - 1)
        if part_named(headings[c]) and headings[c] in headings[: c - 1]
    ]
    for start in sorted(starts)[:20]:
        sides = [
            [c for c in side if table.samples[c]] for side in (range(start), range(start, width))
        ]
        if all(
            len(side) > 1
            and (not table.is_numeric(side[0]) or part_named(headings[side[0]]))
            and any(table.is_numeric(c) and not part_named(headings[c]) for c in side[1:])
            for side in sides
        ):
            raise InputError(
                f"{table.grid.place(table.header, sides[1][0])}: a second table stands side by "
                "side with the first; put one below the other under the same headings, or each on "
                "a sheet of its own"
            )


def check_headed(table: Table, period: Sequence[int]) -> None:
    """Refuse a table whose first row is a sale like the others, and would be lost as headings."""
    heading, others = table.headings[period[0]], table.headings[:20]
    if (
        len(period) == 1
        and dated_kind(table, period[0]) == (kind_of(heading) or "")
        and any(is_number(each) for each in others if each != heading)
    ):
        raise InputError(
            f"{table.grid.place(table.header)}: holds a sale where the headings should be; add a "
            "row above it that names each column"
        )
