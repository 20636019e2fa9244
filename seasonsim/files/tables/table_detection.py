"""Finding the table within a grid: its headings and its rows, without titles and footnotes."""

import re
from collections.abc import Sequence
from itertools import islice, repeat
from statistics import median_low

import numpy as np

from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.grid import JOINT, Grid
from seasonsim.files.tables.headings import is_known, is_scaled
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.stacked_headings import stacked_headings
from seasonsim.files.tables.table import Table
from seasonsim.model.errors import InputError

_SEARCHED = 100
_QUALIFIED = re.compile(r"(.*\S|)\[(.+)\]")
_BLANK = re.compile(rf"[\s{JOINT}]*|[\s{JOINT}:+]*(?:[-=_]{{3}}[-=_\s{JOINT}:+]*)|```\w*")


_REMARK = re.compile(
    r"[*†‡¹²³⁴©]|#\s|//|\(?\d+ rows?\b|[\[(]?\w[\]).] \w+ \w+ |[^\d:]{2,30}:(?:\s|$)"
    r"|(?:sources?|notes?|fonte|fuente|quelle|exported|generated|prepared|printed|end of)\b",
    re.IGNORECASE,
)


class NoRowsError(InputError):
    """A table has headings, and nothing under them."""


def find_table(grid: Grid, *, headed: bool = True, pivoted: bool = False) -> Table:
    """Find the headings and the rows of data, and note what is skipped.

    A table that may be `pivoted` can have any number of rows of headings.
    """
    filled = [
        row
        for row, line in enumerate(grid.rows)
        if line[:1].isalnum() or not _BLANK.fullmatch(line)
    ]
    if not filled:
        raise InputError(f"{grid.source}: is empty; save or export it again")
    header = _header_row(grid, filled[:_SEARCHED])
    if pivoted and (stacked := stacked_headings(grid, filled[:_SEARCHED], header)):
        (headings, heading_rows), unit_row = stacked, None
        above = filled[: filled.index(heading_rows[0])]
        body = filled[filled.index(heading_rows[-1]) + 1 :]
    else:
        start = filled.index(header)
        above, body = filled[:start], filled[start + headed :]
        headings, heading_rows, unit_row = _take_headings(grid, header, above, body, headed)
    below = _take_footnotes(grid, body, sum(map(bool, headings)))
    if headed and grid.rows.count(grid.rows[header]) > 1:
        below += [row for row in body if grid.rows[row] == grid.rows[header]]
        body = [row for row in body if grid.rows[row] != grid.rows[header]]
    if not body:
        cause = "has headings but no rows of data below them; export it again"
        raise NoRowsError(str(grid.lacks(header, cause)))
    if skipped := sorted(above + below):
        grid.note(
            "titles_skipped",
            f"skipped titles or notes in {grid.row_numbers(skipped)}",
            weight="minor",
        )
        grid.leave_out(skipped, "titles, notes or repeated headings")
    if headed:
        _check_widths(grid, header, body)
    headings = _unqualified(headings)
    width = max(len(headings), *(len(grid.cells(row)) for row in body[:_SEARCHED]))
    headings += [""] * (width - len(headings))
    return Table(grid, header, headings, np.array(body), tuple(heading_rows), unit_row)


def _unqualified(headings: list[str]) -> list[str]:
    """Return headings such as Sales[Date] and Sales[Units] without the name of their table."""
    found = [each for each in map(_QUALIFIED.fullmatch, headings) if each]
    is_qualified = len({each[2] for each in found}) == len(headings) > len({x[1] for x in found})
    return [each[2] for each in found] if is_qualified else headings


def _take_headings(
    grid: Grid, header: int, above: list[int], body: list[int], headed: bool
) -> tuple[list[str], list[int], int | None]:
    """Return the headings, their rows and any row of units, taking those from `above` or `body`."""
    headings, heading_rows, unit_row = grid.texts(header), [header], None
    if above and (joined := _with_groups(grid.texts(above[-1]), headings)):
        headings = joined
        heading_rows.append(above.pop())
    if body and headed and _is_units_row(cells := grid.texts(body[0])):
        if joined := _with_groups(headings, cells):
            headings = joined
            heading_rows.append(body.pop(0))
        else:
            above.append(unit_row := body.pop(0))
            if scaled := [cell for cell in cells if is_scaled(cell)]:
                grid.note(
                    "scaled_heading",
                    f"took figures as written, although they are headed {scaled[0]!r}",
                )
    return headings, heading_rows, unit_row


def _span(cells: Sequence[str]) -> int:
    return max((column + 1 for column, cell in enumerate(cells) if cell), default=0)


def _holds_data(cells: Sequence[str]) -> bool:
    return any(cell and (is_number(cell) or is_missing(cell) or is_error(cell)) for cell in cells)


def _header_row(grid: Grid, rows: list[int]) -> int:
    if (given := grid.options.header_row) is not None:
        if given > len(grid.rows) or _BLANK.fullmatch(grid.rows[given - 1]):
            raise InputError(f"{grid.place(given - 1)}: is empty, so it cannot hold the headings")
        return given - 1
    cells = {row: grid.texts(row) for row in rows}
    split = {row: each for row, each in cells.items() if sum(map(bool, each)) > 1}
    if not split:
        raise grid.lacks(
            rows[0],
            "has only one column. A table needs headings over columns "
            "that are separated by commas, semicolons, tabs or bars",
        )
    usual = median_low([_span(each) for each in split.values() if _holds_data(each)] or [0])
    wide = {
        row: each
        for row, each in split.items()
        if (3 * _span(each) > 2 * usual or sum(map(is_known, each)) > 1)
        and not (_REMARK.match(next(filter(None, each))) and sum(map(bool, each)) <= 2)
    } or split
    best = next(iter(wide))
    for row, each in islice(wide.items(), 1, None):
        # Words such as "Year" and "Region" may fill the rows under headings that mean nothing.
        has_figures = any(is_number(cell) and not is_period(cell) for cell in each[1:])
        is_headed = all(wide[best]) and len(wide[best]) == len(each) and not _holds_data(wide[best])
        if has_figures and is_headed and len(set(wide[best])) == len(each) > 3:
            break
        if _likeness(each) > _likeness(wide[best]):
            best = row
        elif _holds_data(each):
            break
    return best


def _likeness(cells: Sequence[str]) -> int:
    """Count the cells of a row that read as headings."""
    cells = [cell for cell in cells if not is_error(cell)]
    known = sum(map(is_known, cells))
    if _holds_data(cells):
        # Only years or numbers can share a row with headings, and a name such as "Store" cannot
        # make headings of a row of figures.
        return known if all(cell.isdecimal() for cell in cells if is_number(cell)) else 0
    periods = sum(map(is_period, cells))
    return known + (periods if periods > 2 else 0)


def _with_groups(upper: list[str], lower: list[str]) -> list[str] | None:
    """Join two rows of headings, where the lower repeats itself under the groups of the upper."""
    named = [cell for cell in lower if cell]
    years = sum(cell.isdecimal() and is_period(cell) for cell in upper)
    if not years and (len(set(named)) == len(named) or sum(map(bool, upper)) < 2):
        return None
    if years and len(set(named)) == len(named) and not any(is_period(f"2000 {c}") for c in named):
        return None
    # Headings that differ already need no second row, which then only gives their units.
    if all(upper[1 : _span(lower)]) and len(set(upper)) == len(upper) >= _span(lower):
        return None
    joined, group = [], ""
    for column in range(max(len(upper), len(lower))):
        top, own = (row[column] if column < len(row) else "" for row in (upper, lower))
        group = top or group
        heading = f"{group} {own}".strip() if own else top
        joined.append(next(filter(is_error, (own, group)), heading) if own else heading)
    distinct = [cell for cell in joined if cell and not is_error(cell)]
    return joined if len(set(distinct)) == len(distinct) else None


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell and not (is_missing(cell) or is_error(cell))]
    # Errors may stand for figures, so a row of units must have more to show than them.
    if (errors := sum(map(is_error, cells))) and (errors >= len(filled) or is_error(cells[0])):
        return False
    if not filled or any(map(is_number, filled)):
        return not filled and not cells[0]
    bracketed = all(cell[0] in "([" for cell in filled)
    return (
        bracketed
        or (is_missing(cells[0]) and not any(is_period(cell) for cell in filled[:1]))
        or (not cells[0] and len(filled) > 2)
    )


def _take_footnotes(grid: Grid, body: list[int], width: int) -> list[int]:
    """Remove from the end of `body`, and return, the rows that are remarks rather than data."""
    start = len(body)
    for position in range(len(body) - 1, max(len(body) - _SEARCHED, -1), -1):
        cells = [cell for cell in grid.texts(body[position]) if cell] or [""]
        is_remark = _REMARK.match(cells[0]) is not None or len(cells[0].split()) > 5
        # A comma in a remark, as in "Source: Census, 2020", can leave a number in the next cell.
        is_split = is_remark and ":" in cells[0] and len(cells) < max(width, 3)
        if _holds_data(cells[1:]) and not is_split:
            break
        # Whatever follows a remark or an empty row, and holds no figure, is a remark too.
        follows_gap = position and body[position - 1] < body[position] - 1
        if is_remark or (follows_gap and " " in cells[0]):
            start = position
    footnotes = body[start:]
    del body[start:]
    return footnotes


def _check_widths(grid: Grid, header: int, body: list[int]) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if grid.delimiter is None:
        return
    joints, named = grid.rows[header].count(JOINT), _span(grid.cells(header))
    short: list[int] = []
    counts = np.fromiter(map(str.count, grid.rows, repeat(JOINT)), int, len(grid.rows))
    for row in np.compress(counts[body] != joints, body).tolist():
        cells = grid.cells(row)
        if len(cells) > joints and "".join(cells[named:]).strip():
            raise InputError(
                f"{grid.place(row)}: has {len(cells)} cells, but row {header + 1} has {named} "
                f"headings. Put quotation marks around any name or number with a "
                f"{grid.delimiter!r} in it, or add the missing heading"
            )
        if len(cells) < named:
            if row == len(grid.rows) - 1 and grid.ends_abruptly and not short:
                raise InputError(
                    f"{grid.place(row)}: ends after {len(cells)} of {named} cells, so the file "
                    "seems cut short; export it again, or complete the row"
                )
            short.append(row)
    if short:
        grid.note(
            "short_rows",
            f"found too few cells in {grid.row_numbers(short)}, and took the last ones as blank",
        )
