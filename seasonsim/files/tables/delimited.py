"""Text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby, islice
from pathlib import Path

from seasonsim.files.tables.grid import JOINT, MAX_COLUMNS, MAX_ROWS, Grid
from seasonsim.files.tables.options import TableOptions
from seasonsim.model.errors import InputError

# Where two fit equally, the comma loses, since it also stands inside numbers and names.
_DELIMITERS = "\t;|,"
_END = "\x03end of file"


def read_delimited(path: Path, data: bytes, encoding: str, options: TableOptions) -> Grid:
    """Split text into cells, at the separator that gives the most regular rows."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows; add them up by period first")
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
    lines: Iterator[str] = stream
    if b"\x00" in data or b"\x1a" in data:
        lines = (line.replace(JOINT, "").replace("\x1a", "") for line in stream)
    head = list(islice(lines, 200))
    start = "".join(head)[:200].lstrip().lower()
    if start.startswith(('{"', '[{"', "{\n", "[\n")):
        raise InputError(f"{path}: holds JSON, not a table; export it as CSV or xlsx")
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
