"""A file as rows of cells, before anything is known of its layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from seasonsim.files.tables.cells import column_letters, folded, stored, tidy
from seasonsim.files.tables.error_values import explain
from seasonsim.files.tables.options import TableOptions
from seasonsim.model.arrays import Integers
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, NoticeFactory, Weight
from seasonsim.model.options import Option
from seasonsim.model.text import listing, suggest

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 30_000_000
# A row is kept as one string. A string for each cell would take ten times the file's size.
JOINT = "\x00"


class Part(NamedTuple):
    """A file or a sheet among several that were joined.

    Its rows follow from `start`. `columns` has the place in it of each column that it holds.
    """

    source: str
    name: str
    start: int
    columns: dict[int, int]


@dataclass
class Grid:
    """Rows of cells. `delimiter` is None where the cells came from a workbook or a frame.

    Errors give the whole `source`; notes, which are saved with results, only the file's `name`.
    `title` is the name of a sheet, or of a file without its ending. `left_out` has the rows that
    do not count, by reason. With `keeps_unfilled`, a cell that is still to fill in is no error.
    `formats` has any order of dates, decimal mark and fiscal start that the cells have shown.
    """

    source: str
    name: str
    rows: list[str]
    options: TableOptions
    delimiter: str | None = None
    ends_abruptly: bool = False
    notes: list[Notice] = field(default_factory=list)
    other_sheets: str = ""
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    title: str = ""
    keeps_unfilled: bool = False
    searched: dict[re.Pattern[str], bool] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    left_out: dict[str, Integers] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)

    def cells(self, row: int) -> list[str]:
        """Return the cells of a row that is numbered from 0."""
        return self.rows[row].split(JOINT)

    def texts(self, row: int) -> list[str]:
        """Return the cells of a row as they look."""
        return [tidy(cell) for cell in self.cells(row)]

    def place(self, row: int, column: int | None = None) -> str:
        """Name a row or a cell as a spreadsheet would show it."""
        source = self.source
        if self.parts:
            part = self.parts[self.part_of(np.array(row))]
            source, row = part.source, row - part.start
            column = None if column is None else part.columns.get(column)
        cell = "" if column is None else f" (cell {column_letters(column)}{row + 1})"
        return f"{source}, row {row + 1}{cell}"

    def part_of(self, rows: Integers) -> Integers:
        """Return the position among `parts` of the one that holds each row."""
        return np.searchsorted([part.start for part in self.parts[1:]], rows, side="right")

    def row_numbers(self, rows: Sequence[int] | Integers, most: int = 5) -> str:
        """Name some rows for a message."""
        shown = np.asarray(rows[:most])
        names = [str(row + 1) for row in shown]
        if self.parts:
            parts = [self.parts[at] for at in self.part_of(shown)]
            names = [f"{r + 1 - p.start} of {p.name}" for r, p in zip(shown, parts, strict=True)]
        more = [f"{len(rows) - most:,} more"] if len(rows) > most else []
        return f"row{'s' if len(rows) > 1 else ''} {listing([*names, *more], most + 1)}"

    def leave_out(self, rows: Sequence[int] | Integers, reason: str) -> None:
        """Record why some rows do not count."""
        if len(rows):
            self.left_out[reason] = np.append(self.left_out.get(reason, rows[:0]), rows).astype(int)

    def holds(self, pattern: re.Pattern[str]) -> bool:
        """Whether any row has a match."""
        if pattern not in self.searched:
            batches = (self.rows[at : at + 10_000] for at in range(0, len(self.rows), 10_000))
            self.searched[pattern] = any(pattern.search(JOINT.join(each)) for each in batches)
        return self.searched[pattern]

    def refuse_error(self, row: int, column: int) -> InputError:
        """Return the refusal of a cell that holds an error value or an uncalculated formula."""
        return InputError(f"{self.place(row, column)}: {explain(self.cells(row)[column])}")

    def lacks(self, row: int, text: str) -> InputError:
        """Return the error for a table that lacks something, which another sheet may hold."""
        hint = f"\nIt {self.other_sheets}" if self.other_sheets else ""
        return InputError(f"{self.place(row)}: {text}{hint}")

    def note(
        self, code: str, text: str, remedy: Option | None = None, weight: Weight = "decisive"
    ) -> None:
        """Record something that was assumed or skipped."""
        notice = NoticeFactory(weight)(code, f"{self.name}: {text}", remedy=remedy, file=self.name)
        if notice not in self.notes:
            self.notes.append(notice)


def frame_grid(frame: "pd.DataFrame", options: TableOptions) -> Grid:
    """Lay out a frame as the sheet that it would be saved as."""
    if frame.index.names != [None] or frame.index.inferred_type not in ("integer", "empty"):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [
        " ".join(map(stored, each)) if isinstance(each, tuple) else each for each in frame.columns
    ]
    columns = [_stored_column(column) for _, column in frame.items()]
    rows = [JOINT.join(map(stored, headings)), *map(JOINT.join, zip(*columns, strict=True))]
    return Grid("the DataFrame", "the DataFrame", rows, options)


def _stored_column(column: "pd.Series[Any]") -> list[str]:
    if column.dtype == object:
        return [stored(value) for value in column]
    codes, values = column.factorize(use_na_sentinel=False)
    return list(np.array([stored(value) for value in values], dtype=object)[codes])


def note_spellings(grid: Grid, names: Sequence[str], noun: str) -> None:
    """Point out the first two names that differ only in case, accents or punctuation."""
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(folded(name) or name, name)) != name:
            grid.note(
                "two_spellings",
                f"kept {other!r} and {name!r} apart; if they are one {noun}, spell it one way",
            )
            return


def find_sheet(path: Path, names: Sequence[str], wanted: str | int) -> int:
    """Return the position of the sheet that a user gave by its name, or by its number from 1."""
    text = str(wanted).strip()
    for each in (text, Path(text).stem):
        if each.casefold() in (lowered := [name.strip().casefold() for name in names]):
            return lowered.index(each.casefold())
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise InputError(f"{path}: has no sheet {text!r}. {suggest(text, names)}")
