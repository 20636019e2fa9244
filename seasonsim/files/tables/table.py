"""A table: headings, the rows of a grid under them, and their cells by column."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, repeat
from typing import Self

import numpy as np

from seasonsim.files.tables.cells import LabelEncoder, Labels, column_letters, folded, tidy
from seasonsim.files.tables.error_values import explain, is_error
from seasonsim.files.tables.figures import Figures
from seasonsim.files.tables.grid import JOINT, Grid
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.model.arrays import Flags, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_SAMPLED = 300
_CELLS_AT_ONCE = 50_000
# Every error has one of these signs, and most large tables have neither.
_ERROR_SIGN = re.compile(r"#(?!\d)|: ?[5-7]\d\d")


@dataclass(frozen=True)
class Table:
    """Headings, and the grid's rows that hold data. A column with no heading has "".

    `heading_rows` are the rows of the grid from which the headings were made.
    `unit_row` is a row of units under them, if there is one. No stage changes the grid: `derived`
    has the columns that stand in place of its own, and those that are `added` after them.
    """

    grid: Grid
    header: int
    headings: list[str]
    rows: Integers
    heading_rows: tuple[int, ...]
    unit_row: int | None
    # The columns that have been read as text, since splitting every row again is slow.
    known: dict[int, Labels] = field(default_factory=dict, repr=False)
    derived: dict[int, Labels] = field(default_factory=dict, repr=False)
    added: int = 0

    @property
    def width(self) -> int:
        """How many columns are the grid's."""
        return len(self.headings) - self.added

    def with_column(self, column: int | str, cells: Labels) -> Self:
        """Return the table with other cells in a column, or with one more under a heading."""
        if isinstance(column, str):
            wider = replace(self, headings=[*self.headings, column], added=self.added + 1)
            return wider.with_column(len(self.headings), cells)
        known = {c: labels for c, labels in self.known.items() if c != column}
        return replace(self, known=known, derived=self.derived | {column: cells})

    def title(self, column: int) -> str:
        """Return the name by which a user can choose a column."""
        heading = self.headings[column]
        return heading if heading and not is_error(heading) else f"column {column_letters(column)}"

    def name(self, column: int) -> str:
        """Return a title by which `find` gives this column and no other."""
        title = self.title(column)
        # An equals sign would end the column's name in a condition.
        is_clear = self.headings.count(title) == 1 and "=" not in title
        return title if is_clear else f"column {column_letters(column)}"

    def titles(self, columns: Sequence[int], most: int = 8) -> str:
        """List columns for a message."""
        return listing((repr(self.title(column)) for column in columns), most)

    def find(self, wanted: str) -> int:
        """Return the column that a user named."""
        titles = [self.title(column) for column in range(len(self.headings))]
        words = folded(wanted) or wanted
        found = [column for column, title in enumerate(titles) if title == tidy(wanted)]
        found = found or [column for column, title in enumerate(titles) if folded(title) == words]
        found = found or [c for c in range(len(titles)) if wanted == f"column {column_letters(c)}"]
        found = found or [
            c for c, title in enumerate(titles) if f" {words} " in f" {folded(title)} "
        ]
        found = found or [c for c, title in enumerate(titles) if wanted.endswith(f"[{title}]")]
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

    def named(self, names: Sequence[str], split: bool = True) -> list[int]:
        """Return the columns that a user named, singly or in lists with commas; none for "none"."""
        if list(names) == ["none"] and "none" not in self.headings:
            return []
        parts = [re.split("[,+]", n) if split and n not in self.headings else [n] for n in names]
        return [self.find(part.strip()) for each in parts for part in each]

    def place(self, row: int, column: int) -> str:
        """Name a cell by its position among the table's rows."""
        place = self.grid.place(int(self.rows[row]), column if column < self.width else None)
        return f"{place}, under {self.title(column)!r}"

    def only(self, kept: Flags) -> Self:
        """Return the table with some of its rows."""
        return self if kept.all() else self.at(kept)

    def at(self, positions: Integers | Flags) -> Self:
        """Return the rows at some positions, which may repeat."""
        known = {column: labels.at(positions) for column, labels in self.known.items()}
        derived = {c: replace(x, codes=x.codes[positions]) for c, x in self.derived.items()}
        return replace(self, rows=self.rows[positions], known=known, derived=derived)

    def without(self, rows: Flags, reason: str) -> Self:
        """Return the table without some rows, and record why."""
        self.grid.leave_out(self.rows[rows], reason)
        return self.only(~rows)

    def some(self, count: int) -> Self:
        """Return at most this many rows, in order and from all over the table."""
        if len(self.rows) <= count:
            return self
        # Evenly spaced rows could all belong to one market or one month.
        positions = np.sort(np.random.default_rng(0).choice(len(self.rows), count, replace=False))
        return replace(self, known={}).at(positions)

    def cells(self, columns: Sequence[int]) -> list[str]:
        """Return the cells of some columns, row after row."""
        return self._cells([columns])[0]

    def _cells(self, groups: Sequence[Sequence[int]]) -> list[list[str]]:
        found = [list[str]() for _ in groups]
        for cells in self._batches({*chain(*groups)}):
            for columns, picked in zip(groups, found, strict=True):
                parts = [cells[column] for column in columns]
                picked += parts[0] if len(parts) == 1 else chain(*zip(*parts, strict=True))
        return found

    def _batches(self, columns: Collection[int]) -> Iterator[dict[int, list[str]]]:
        """Yield the cells of some columns, for many rows at a time."""
        width, lines = self.width, self.grid.rows
        size, own = max(_CELLS_AT_ONCE // width, 1), [c for c in columns if c not in self.derived]
        for start in range(0, len(self.rows) if columns else 0, size):
            span = slice(start, start + size)
            batch = list(map(lines.__getitem__, self.rows[span].tolist())) if own else []
            if set(map(str.count, batch, repeat(JOINT))) != {width - 1}:
                batch = [evened(line, width) for line in batch]
            cells = JOINT.join(batch).split(JOINT)
            yield {column: cells[column::width] for column in own} | {
                column: [*map(each.values.__getitem__, each.codes[span].tolist())]
                for column, each in self.derived.items()
                if column in columns
            }

    def labels(self, column: int) -> Labels:
        """Return a column as text."""
        self.load([column])
        return self.known[column]

    def load(self, columns: Iterable[int]) -> None:
        """Read several columns as text, in one pass over the rows."""
        found = self._coded({column for column in columns if column not in self.known})
        self.known.update({column: each.renamed(tidy) for column, each in found.items()})

    def holding(self, columns: Iterable[int]) -> Self:
        """Return the table with some columns at hand, so that wide rows are split only once."""
        return replace(self, derived=self.derived | self._coded(set(columns)))

    def _coded(self, columns: Collection[int]) -> dict[int, Labels]:
        coders = {column: LabelEncoder() for column in columns}
        for cells in self._batches(coders):
            for column, coder in coders.items():
                coder.add(cells[column])
        return {column: coder.labels() for column, coder in coders.items()}

    def figures(self, columns: Sequence[int], shares: bool = False) -> Figures:
        """Return the cells of columns that hold one kind of figure, row after row."""
        return self.several_figures([columns], shares)[0]

    def several_figures(
        self, kinds: Sequence[Sequence[int]], shares: bool = False
    ) -> list[Figures]:
        """Return `figures` for each of several kinds, in one pass over the rows."""

        def place(columns: Sequence[int], at: int) -> str:
            return self.place(at // len(columns), columns[at % len(columns)])

        found = zip(self._cells(kinds), kinds, strict=True)
        return [Figures(cells, partial(place, columns), shares) for cells, columns in found]

    @cached_property
    def samples(self) -> list[list[str]]:
        """Some cells of each column, from all over the table, without gaps and errors."""
        width = len(self.headings)
        cells = self.some(max(20, min(_SAMPLED, 30_000 // width))).cells(range(width))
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
        if not self.grid.holds(_ERROR_SIGN):
            return np.zeros(len(self.rows), dtype=bool)
        labels = self.labels(column)
        return labels.where([is_error(text) for text in labels.values])

    def check_cells(self, columns: Iterable[int]) -> None:
        """Refuse an error in columns that are read as text."""
        for column in columns:
            if (errors := self.errors(column)).any():
                labels, row = self.labels(column), int(np.argmax(errors))
                cause = explain(labels.values[labels.codes[row]])
                raise InputError(f"{self.grid.place(int(self.rows[row]), column)}: {cause}")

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

        if not self.grid.holds(_ERROR_SIGN):
            return self
        strays = np.array([is_stray(row) for row in self.rows.tolist()])
        return self if strays.all() else self.without(strays, "only errors")

    def note_hidden(self, columns: Iterable[int]) -> None:
        """Warn of the rows, and those of these columns, that a workbook does not show."""
        rows = self.rows[_within(self.rows, self.grid.hidden_rows)]
        if len(rows):
            self.grid.note(
                "hidden_rows_read",
                f"read the hidden {self.grid.row_numbers(rows)}; delete what should not count",
            )
        read = np.array(sorted(set(columns)))
        if hidden := read[_within(read, self.grid.hidden_columns)].tolist():
            named = listing(f"{column_letters(c)} ({self.title(c)!r})" for c in hidden)
            self.grid.note(
                "hidden_columns_read",
                f"read the hidden column{'s' if len(hidden) > 1 else ''} {named}",
            )


def evened(line: str, width: int) -> str:
    """Return a grid's row with exactly this many cells."""
    lacking = width - 1 - line.count(JOINT)
    return line + JOINT * lacking if lacking >= 0 else line.rsplit(JOINT, -lacking)[0]


def _within(positions: Integers, spans: Sequence[range]) -> Flags:
    inside = np.zeros(positions.max() + 1, dtype=bool)
    for span in spans:
        inside[span.start : span.stop] = True
    return inside[positions]
