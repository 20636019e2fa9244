"""A file as rows of cells, before anything is known of its layout."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING

from seasonsim.files.tables.cells import column_letters, folded, stored
from seasonsim.files.tables.error_values import explain
from seasonsim.files.tables.options import TableOptions
from seasonsim.files.text import find_encoding, read_bytes
from seasonsim.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
# A row is kept as one string. A string for each cell would take ten times the file's size.
JOINT = "\x00"
# Where two fit equally, the comma loses, since it also stands inside numbers and names.
_DELIMITERS = "\t;|,"
# How a zip archive (xlsx, xlsb or ods) and an xls file begin.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_END = "\x03end of file"


@dataclass
class Grid:
    """Rows of cells. `delimiter` is None where the cells came from a workbook or a frame.

    Errors give the whole `source`; notes, which are saved with results, only the file's `name`.
    """

    source: str
    name: str
    rows: list[str]
    options: TableOptions
    delimiter: str | None = None
    ends_abruptly: bool = False
    notes: list[str] = field(default_factory=list)
    other_sheets: str = ""
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def cells(self, row: int) -> list[str]:
        """Return the cells of a row that is numbered from 0."""
        return self.rows[row].split(JOINT)

    def place(self, row: int, column: int | None = None) -> str:
        """Name a row or a cell as a spreadsheet would show it."""
        cell = "" if column is None else f" (cell {column_letters(column)}{row + 1})"
        return f"{self.source}, row {row + 1}{cell}"

    def refuse_error(self, row: int, column: int) -> InputError:
        """Return the refusal of a cell that holds an error value or an uncalculated formula."""
        return InputError(f"{self.place(row, column)}: {explain(self.cells(row)[column])}")

    def lacks(self, row: int, text: str) -> InputError:
        """Return the error for a table that lacks something, which another sheet may hold."""
        hint = f"\n{self.other_sheets}" if self.other_sheets else ""
        return InputError(f"{self.place(row)}: {text}{hint}")

    def note(self, text: str) -> None:
        """Record something that was assumed or skipped."""
        if (line := f"{self.name}: {text}") not in self.notes:
            self.notes.append(line)


def read_grid(path: Path, options: TableOptions) -> Grid:
    """Read a text file or a workbook, whatever its name ends in."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOKS):
        return _read_workbook(path, data, options)
    if options.sheet is not None:
        raise InputError(f"{path}: is text, which has no sheets; leave the sheet out")
    remedy = f"save it as UTF-8, or give its encoding, as in {options.spell('encoding', 'cp1251')}"
    encoding = find_encoding(path, data, remedy, options.encoding)
    grid = _read_delimited(path, data, encoding, options)
    if encoding == "cp1252" and not options.encoding:
        grid.note(f"is not UTF-8, so it was read as Windows-1252. If names look wrong, {remedy}")
    return grid


def frame_grid(frame: "pd.DataFrame", options: TableOptions) -> Grid:
    """Lay out a frame as the sheet that it would be saved as."""
    if frame.index.names != [None] or frame.index.inferred_type not in ("integer", "empty"):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [
        " ".join(map(stored, each)) if isinstance(each, tuple) else each for each in frame.columns
    ]
    rows = chain([headings], frame.itertuples(index=False, name=None))
    return Grid(
        "the DataFrame", "the DataFrame", [JOINT.join(map(stored, row)) for row in rows], options
    )


def _read_workbook(path: Path, data: bytes, options: TableOptions) -> Grid:
    # A scenario with only text tables should not wait for the libraries that read workbooks.
    from seasonsim.files.tables.workbooks.sheet import read_sheet

    name, values, survey, others = read_sheet(path, data, options)
    rows = [JOINT.join(map(stored, row)) for row in values]
    grid = Grid(f"{path} [{name}]", path.name, rows, options)
    grid.hidden_rows, grid.hidden_columns = survey.hidden_rows, survey.hidden_columns
    if survey.caveat:
        grid.note(survey.caveat)
    if others:
        grid.note(f"read the sheet {name!r}; to read another, give {others}")
        grid.other_sheets = f"The sheet {name!r} was read. To read another, give {others}"
    return grid


def _read_delimited(path: Path, data: bytes, encoding: str, options: TableOptions) -> Grid:
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows; add them up by period first")
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    lines: Iterator[str] = stream
    if b"\x00" in data or b"\x1a" in data:
        lines = (line.replace(JOINT, "").replace("\x1a", "") for line in stream)
    head = list(islice(lines, 200))
    start = "".join(head)[:200].lstrip().lower()
    if start.startswith(("<!doctype", "<html", "<?xml", "<table", '{"', '[{"', "{\n", "[\n")):
        raise InputError(
            f"{path}: holds HTML, XML or JSON, not a table; open it in a spreadsheet program and "
            "save it as CSV or xlsx"
        )
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', head[0] if head else "", re.IGNORECASE):
        delimiter, head[0] = declared[1], "\n"
    else:
        delimiter = max(_DELIMITERS, key=lambda each: _regular_rows(head, each))
    ending = "\n".encode(encoding)[-len("\n\n".encode(encoding)) + len("\n".encode(encoding)) :]
    abrupt = not data.endswith((ending, ending.replace(b"\n", b"\r")))
    grid = Grid(str(path), path.name, [], options, delimiter, abrupt)
    # Only the parser can say that a cell is too long, which would have hidden the separator.
    if b'"' in data or max(map(len, head), default=0) > csv.field_size_limit():
        grid.rows.extend(_split(grid, chain(head, lines, [_END]), delimiter))
        # The extra last line comes out as a row of its own unless a quotation swallowed it.
        if grid.rows.pop() != _END:
            raise _open_quotation(grid)
    else:
        grid.rows += [line.rstrip("\n").replace(delimiter, JOINT) for line in chain(head, lines)]
    if (
        max((row.count(JOINT) for row in grid.rows if len(row) >= MAX_COLUMNS), default=0)
        >= MAX_COLUMNS
    ):
        raise InputError(
            f"{path}: has more than {MAX_COLUMNS:,} columns; give each market and period a row"
        )
    return grid


def _split(grid: Grid, lines: Iterable[str], delimiter: str) -> Iterator[str]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    width = 0
    try:
        for cells in reader:
            row = JOINT.join(cells)
            if "\n" in row and width > 2 and any(_holds_rows(c, delimiter, width) for c in cells):
                raise _open_quotation(grid)
            width = len(cells)
            yield row
    except csv.Error:
        raise InputError(
            f"{grid.place(len(grid.rows))}: has a cell of more than {csv.field_size_limit():,} "
            'characters; shorten it, or remove a stray quotation mark (") that makes it run on'
        ) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return "\n" in cell and cell.count(delimiter) >= width - 1 and f"{delimiter} " not in cell


def _open_quotation(grid: Grid) -> InputError:
    return InputError(
        f"{grid.place(len(grid.rows))}: a cell runs on without end, so the file is cut short or "
        'has a stray quotation mark ("); mend the row or export the file again'
    )


def _regular_rows(lines: list[str], delimiter: str) -> int:
    """Count the rows of one width in the best unbroken run of rows that this delimiter splits."""
    widths: list[int] = []
    # The rows above a cell that is too long still show the delimiter.
    with suppress(csv.Error):
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        widths.extend(len(row) for row in rows if any(cell.strip() for cell in row))
    runs = [Counter(run) for is_split, run in groupby(widths, lambda width: width > 1) if is_split]
    return sum(max(run.values()) for run in runs if run.total() > 1 or len(widths) == 1)


def note_spellings(grid: Grid, names: Sequence[str], noun: str) -> None:
    """Point out the first two names that differ only in case, accents or punctuation."""
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(folded(name) or name, name)) != name:
            grid.note(
                f"kept {other!r} and {name!r} apart; if they are one {noun}, spell it one way"
            )
            return
