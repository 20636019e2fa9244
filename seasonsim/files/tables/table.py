"""The table within a grid: its headings and its rows, without titles and footnotes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from statistics import median_low
from typing import Self

import numpy as np

from seasonsim.files.tables.cells import Labels, column_letters, folded, tidy
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.figures import Figures
from seasonsim.files.tables.grid import JOINT, Grid
from seasonsim.files.tables.headings import is_known, is_scaled
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.periods import is_period
from seasonsim.model.arrays import Flags, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_SEARCHED = 100
_SAMPLED = 300
_BLANK = re.compile(rf"[\s{JOINT}]*|[\s{JOINT}:+]*(?:[-=_]{{3}}[-=_\s{JOINT}:+]*)|```\w*")
_REMARK = re.compile(
    r"[*†‡¹²³⁴©]|#\s|//|\(?\d+ rows?\b|[\[(]?\w[\]).] \w+ \w+ |[^\d:]{2,30}:(?:\s|$)"
    r"|(?:sources?|notes?|fonte|fuente|quelle|exported|generated|prepared|printed|end of)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """Headings, and the grid's rows that hold data. A column with no heading has "".

    `heading_rows` are the one or two rows of the grid from which the headings were made.
    `unit_row` is a row of units under them, if there is one.
    """

    grid: Grid
    header: int
    headings: list[str]
    rows: Integers
    heading_rows: tuple[int, ...]
    unit_row: int | None

    def title(self, column: int) -> str:
        """Return the name by which a user can choose a column."""
        heading = self.headings[column]
        return heading if heading and not is_error(heading) else f"column {column_letters(column)}"

    def titles(self, columns: Sequence[int], most: int = 8) -> str:
        """List columns for a message."""
        return listing((repr(self.title(column)) for column in columns), most)

    def find(self, wanted: str) -> int:
        """Return the column that a user named."""
        titles = [self.title(column) for column in range(len(self.headings))]
        words = folded(wanted) or wanted
        found = [column for column, title in enumerate(titles) if title == tidy(wanted)]
        found = found or [column for column, title in enumerate(titles) if folded(title) == words]
        found = found or [
            c for c, title in enumerate(titles) if f" {words} " in f" {folded(title)} "
        ]
        place = self.grid.place(self.header)
        if not found:
            raise self.grid.lacks(
                self.header, f"has no column {wanted!r}. {suggest(wanted, titles)}"
            )
        if len(found) > 1:
            raise InputError(
                f"{place}: {wanted!r} fits {self.titles(found)}; name or keep just one"
            )
        return found[0]

    def place(self, row: int, column: int) -> str:
        """Name a cell by its position among the table's rows."""
        return f"{self.grid.place(int(self.rows[row]), column)}, under {self.title(column)!r}"

    def only(self, kept: Flags) -> Self:
        """Return the table with some of its rows."""
        return self if kept.all() else replace(self, rows=self.rows[kept])

    def cells(self, columns: Sequence[int]) -> list[str]:
        """Return the cells of some columns, row after row."""
        last, lines, pick = max(columns), self.grid.rows, itemgetter(*columns)
        rows = self.rows.tolist()
        try:
            picked = [pick(lines[row].split(JOINT, last + 1)) for row in rows]
        except IndexError:
            picked = [pick((lines[row] + JOINT * last).split(JOINT, last + 1)) for row in rows]
        return picked if len(columns) == 1 else list(chain.from_iterable(picked))

    def labels(self, column: int) -> Labels:
        """Return a column as text."""
        if column not in self._labels:
            self._labels[column] = Labels.of(self.cells([column]))
        return self._labels[column]

    @cached_property
    def _labels(self) -> dict[int, Labels]:
        return {}

    def figures(self, columns: Sequence[int], shares: bool = False) -> Figures:
        """Return the cells of columns that hold one kind of figure, row after row."""
        width = len(columns)
        return Figures(
            self.cells(columns), lambda at: self.place(at // width, columns[at % width]), shares
        )

    @cached_property
    def samples(self) -> list[list[str]]:
        """Some cells of each column, from all over the table, without gaps and errors."""
        count = min(len(self.rows), max(20, min(_SAMPLED, 30_000 // len(self.headings))))
        # Evenly spaced rows could all belong to one market or one month.
        positions = np.sort(np.random.default_rng(0).choice(len(self.rows), count, replace=False))
        width = len(self.headings)
        cells = replace(self, rows=self.rows[positions]).cells(range(width))
        return [
            [cell for cell in cells[column::width] if not (is_missing(cell) or is_error(cell))]
            for column in range(width)
        ]

    def is_numeric(self, column: int) -> bool:
        """Whether most cells of a column are numbers, or all are missing."""
        sample = self.samples[column][:40]
        return 2 * sum(map(is_number, sample)) >= len(sample)

    def is_unknown(self, column: int) -> bool:
        """Whether a column shows errors and nothing else, so that it could hold anything."""
        return not self.samples[column] and bool(self.errors(column).any())

    def is_filled(self, column: int) -> bool:
        """Whether a column holds anything, if only errors."""
        return bool(self.samples[column]) or self.is_unknown(column)

    def errors(self, column: int) -> Flags:
        """Return which rows hold an error or an uncalculated formula in a column."""
        if not self._has_errors:
            return np.zeros(len(self.rows), dtype=bool)
        labels = self.labels(column)
        return labels.where([is_error(text) for text in labels.values])

    @cached_property
    def _has_errors(self) -> bool:
        # Every error has one of these signs, and most large tables have neither.
        return any("#" in line or ":" in line for line in self.grid.rows)

    def check_cells(self, columns: Iterable[int]) -> None:
        """Refuse an error in columns that are read as text."""
        for column in columns:
            if (errors := self.errors(column)).any():
                raise self.grid.refuse_error(int(self.rows[np.argmax(errors)]), column)

    def check_headings(self, columns: Iterable[int]) -> None:
        """Refuse an error in place of a heading that matters."""
        for column in columns:
            if is_error(self.headings[column]) and self.is_filled(column):
                # The heading of a group of columns stands over the first of them.
                raise next(
                    self.grid.refuse_error(row, at)
                    for at in range(column, -1, -1)
                    for row in self.heading_rows
                    if any(map(is_error, self.grid.cells(row)[at : at + 1]))
                )

    def without_strays(self, columns: Iterable[int]) -> Self:
        """Drop rows that hold only errors outside `columns`, such as formulas filled too far."""
        read = set(columns)

        def is_stray(row: int) -> bool:
            cells = enumerate(self.grid.cells(row))
            return all(at not in read and is_error(cell) for at, cell in cells if cell.strip())

        if not self._has_errors:
            return self
        kept = np.array([not is_stray(row) for row in self.rows.tolist()])
        return self.only(kept) if kept.any() else self

    def note_hidden(self, columns: Iterable[int]) -> None:
        """Warn of the rows, and those of these columns, that a workbook does not show."""
        rows = self.rows[_within(self.rows, self.grid.hidden_rows)]
        if len(rows):
            self.grid.note(f"read the hidden {row_numbers(rows)}; delete what should not count")
        read = np.array(sorted(set(columns)))
        if hidden := read[_within(read, self.grid.hidden_columns)].tolist():
            named = listing(f"{column_letters(c)} ({self.title(c)!r})" for c in hidden)
            self.grid.note(f"read the hidden column{'s' * (len(hidden) > 1)} {named}")


def _within(positions: Integers, spans: Sequence[range]) -> Flags:
    inside = np.zeros(positions.max() + 1, dtype=bool)
    for span in spans:
        inside[span.start : span.stop] = True
    return inside[positions]


def find_table(grid: Grid, *, headed: bool = True) -> Table:
    """Find the headings and the rows of data, and note what is skipped."""
    filled = [
        row
        for row, line in enumerate(grid.rows)
        if line[:1].isalnum() or not _BLANK.fullmatch(line)
    ]
    if not filled:
        raise InputError(f"{grid.source}: is empty; save or export it again")
    header = _header_row(grid, filled[:_SEARCHED])
    start = filled.index(header)
    above, body = filled[:start], filled[start + headed :]
    headings, heading_rows, unit_row = _tidied(grid, header), [header], None
    if above and (joined := _with_groups(_tidied(grid, above[-1]), headings)):
        headings = joined
        heading_rows.append(above.pop())
    if body and headed and _is_units_row(cells := _tidied(grid, body[0])):
        if joined := _with_groups(headings, cells):
            headings = joined
            heading_rows.append(body.pop(0))
        else:
            above.append(unit_row := body.pop(0))
            if scaled := [cell for cell in cells if is_scaled(cell)]:
                grid.note(f"took figures as written, although they are headed {scaled[0]!r}")
    below = _take_footnotes(grid, body, sum(map(bool, headings)))
    if headed and grid.rows.count(grid.rows[header]) > 1:
        below += [row for row in body if grid.rows[row] == grid.rows[header]]
        body = [row for row in body if grid.rows[row] != grid.rows[header]]
    if not body:
        raise grid.lacks(header, "has headings but no rows of data below them; export it again")
    if skipped := sorted(above + below):
        grid.note(f"skipped titles or notes in {row_numbers(skipped)}")
    if headed:
        _check_widths(grid, header, body)
    width = max(len(headings), *(len(grid.cells(row)) for row in body[:_SEARCHED]))
    headings += [""] * (width - len(headings))
    return Table(grid, header, headings, np.array(body), tuple(heading_rows), unit_row)


def row_numbers(rows: Sequence[int] | Integers) -> str:
    """Name some of a grid's rows for a message."""
    return f"row{'s' * (len(rows) > 1)} {listing(str(row + 1) for row in rows)}"


def _tidied(grid: Grid, row: int) -> list[str]:
    return [tidy(cell) for cell in grid.cells(row)]


def _span(cells: Sequence[str]) -> int:
    return max((column + 1 for column, cell in enumerate(cells) if cell), default=0)


def _holds_data(cells: Sequence[str]) -> bool:
    return any(cell and (is_number(cell) or is_missing(cell) or is_error(cell)) for cell in cells)


def _header_row(grid: Grid, rows: list[int]) -> int:
    if (given := grid.options.header_row) is not None:
        if given > len(grid.rows) or _BLANK.fullmatch(grid.rows[given - 1]):
            raise InputError(f"{grid.place(given - 1)}: is empty, so it cannot hold the headings")
        return given - 1
    cells = {row: _tidied(grid, row) for row in rows}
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
        cells = [cell for cell in _tidied(grid, body[position]) if cell] or [""]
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
    for row in [row for row in body if grid.rows[row].count(JOINT) != joints]:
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
        grid.note(f"found too few cells in {row_numbers(short)}, and took the last ones as blank")
