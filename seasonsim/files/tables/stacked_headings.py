"""Headings in several rows, such as years above months above measures."""

from collections.abc import Sequence
from itertools import pairwise, takewhile

from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.headings import is_known, is_total
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.periods import is_period, kind_of
from seasonsim.files.tables.vocabulary import meaning

_MOST_ROWS = 6
_MOST_WEEKS = 53
_PARTS = ("year", "quarter", "month", "week")


def stacked_headings(
    grid: Grid, rows: Sequence[int], header: int
) -> tuple[list[str], list[int]] | None:
    """Return the headings that the rows around `header` make together, and those rows.

    Returns None unless the lowest of them needs those above, since it repeats or lacks a year.
    """
    if header not in rows:
        return None
    at = rows.index(header)
    below = list(takewhile(lambda row: _continues(grid.texts(row)), rows[at + 1 :][:_MOST_ROWS]))
    if at + len(below) + 1 == len(rows):
        return None
    first = grid.texts(rows[at + len(below) + 1])
    stub = max(len(list(takewhile(lambda c: not (is_number(c) or is_error(c)), first))), 1)
    above = takewhile(lambda row: any(grid.texts(row)[stub:]), rows[:at][::-1][:_MOST_ROWS])
    block = [*list(above)[::-1], header, *below]
    width = max(len(grid.cells(row)) for row in block)
    cells = {row: (grid.texts(row) + [""] * width)[:width] for row in block}
    levels = [row for row in block if any(cells[row][stub:])]
    if any(is_error(cell) for each in cells.values() for cell in each):
        return None
    used: list[int] = []
    for row in reversed(levels):
        if used and _is_caption(cells[row][stub:]):
            continue
        used.insert(0, row)
        headings = _joined([cells[row][stub:] for row in used])
        if _are_complete(headings, [cells[each][stub:] for each in levels if each < row]):
            break
    else:
        return None
    has_periods = any(_may_be_period(cell) for row in used for cell in cells[row][stub:])
    # Two rows of plain names are joined as in any table.
    if len(used) < 2 or (len(block) < 3 and not has_periods):
        return None
    block = block[block.index(min(used[0], header)) :]
    stubs = [[cells[row][column] for row in block if cells[row][column]] for column in range(stub)]
    # Beside a row of years or months stands its own name, which does not head the column below.
    names = [
        each[-1] if each and not (len(each) > 1 and _names_part(each[-1], levels, cells)) else ""
        for each in stubs
    ]
    return [*names, *headings], block


def _names_part(cell: str, levels: Sequence[int], cells: dict[int, list[str]]) -> bool:
    lowest = cells[levels[-1]]
    return cell in lowest and meaning(cell).has(*_PARTS) and any(map(_may_be_period, lowest[1:]))


def _continues(cells: Sequence[str]) -> bool:
    """Whether a row below the headings is one more row of them."""
    first, filled = cells[0], [cell for cell in cells[1:] if cell]
    if not filled:
        return is_known(first)
    if any(is_missing(cell) or is_error(cell) for cell in filled):
        return False
    numbers = [cell for cell in filled if is_number(cell)]
    if not numbers:
        return not is_period(first) and (
            not first
            or is_known(first)
            or len(set(filled)) < len(filled)
            or all(map(_may_be_period, filled[-2:-1] or filled))
        )
    is_named = not first or (is_known(first) and not is_period(first))
    if not (is_named and all(map(_may_be_period, numbers))):
        return False
    # Years, months and weeks run in order, as sales do not.
    steps = {int(b) - int(a) for a, b in pairwise(numbers)}
    return len(numbers) > 1 and all(step in (0, 1) or step < -2 for step in steps) and 1 in steps


def _may_be_period(cell: str) -> bool:
    if cell.isascii() and cell.isdecimal() and len(cell) < 3:
        return 1 <= int(cell) <= _MOST_WEEKS
    return is_period(cell) and (cell.isdecimal() or not is_number(cell))


def _is_caption(cells: Sequence[str]) -> bool:
    """Whether a row says the same of every column, as "Column Labels" does, and is no period."""
    filled = set(filter(None, cells))
    return len(filled) == 1 and not any(is_period(c) or meaning(c).has(*_PARTS) for c in filled)


def _joined(levels: Sequence[Sequence[str]]) -> list[str]:
    """Join each column's cells. A blank takes the cell to its left, unless a group ended there."""
    headings, current, groups = list[str](), [""] * len(levels), 0
    last_group = max((at for cells in levels[:-1] for at, c in enumerate(cells) if c), default=-1)
    for column, cells in enumerate(zip(*levels, strict=True)):
        groups += any(cells[:-1])
        for depth, cell in enumerate(cells):
            if cell and (cell != current[depth] or depth == len(cells) - 1):
                current[depth:] = [cell] + [""] * (len(cells) - depth - 1)
        heading = " ".join(filter(None, current)) if any(cells) else ""
        # After the last of several groups, measures that come again are totals with no title.
        is_again = groups > 1 and column > last_group and heading in headings[last_group:]
        is_sum = heading and (is_again or (any(map(is_total, cells)) and not is_total(heading)))
        headings.append(f"{heading} total" if is_sum else heading)
    return headings


def _are_complete(headings: Sequence[str], higher: Sequence[Sequence[str]]) -> bool:
    """Whether headings all differ, and have any year that a higher row could give them."""
    named = [heading for heading in headings if heading]
    if len(set(named)) < len(named):
        return False
    has_years = any(kind_of(cell) == "year" for cells in higher for cell in cells)
    return not (has_years and all(is_total(each) or _lacks_year(each) for each in named))


def _lacks_year(heading: str) -> bool:
    """Whether a heading such as "Nov" or "Nov Units" has part of a year, and no year."""
    words = heading.split()
    has_part = any(is_period(f"2000 {each}") for each in (heading, *words))
    return has_part and not any(kind_of(word) == "year" for word in words)
