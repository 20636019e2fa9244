"""From files, sheets or a frame to the one table that holds a history."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from seasonsim.files.history.concatenation import column_keys, joined, period_in
from seasonsim.files.history.date_parts import part_named
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.pivot_tables import unfolded
from seasonsim.files.tables.cells import Labels, stored
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.file_formats import note_other_sheets, other_sheets_hint, sheets_in
from seasonsim.files.tables.grid import Grid, frame_grid
from seasonsim.files.tables.headings import is_total
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.files.tables.vocabulary import figure_of, grouping_of
from seasonsim.files.text import check_size, name_of, read_bytes
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

Paths: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]
_COMPARED = 2_000


class Sources:
    """The files or the frame of a history, which are opened once however often they are read.

    `prepare` may change each grid before its table is looked for.
    """

    def __init__(self, given: object, prepare: Callable[[Grid], Grid] = lambda grid: grid) -> None:
        self._prepare = prepare
        self.frame = given if isinstance(given, pd.DataFrame) else None
        self.paths = [] if self.frame is not None else paths_of(given)
        self._data: list[bytes] = []
        for path in self.paths:
            self._data.append(read_bytes(path))
            check_size(path, sum(map(len, self._data)), " with the files before it")
            if self._data[-1] in self._data[:-1]:
                raise InputError(f"{path}: is the same as a file before it; give each once")
        self._opened: dict[object, Table] = {}

    def table(self, options: HistoryOptions) -> Table:
        """Return the table, with notes of its own that one attempt at reading it may add to."""
        if (key := (options.encoding, options.sheet, options.header_row)) not in self._opened:
            self._opened.clear()
            self._opened[key] = self._open(options)
        table = self._opened[key]
        notes, left_out = copy(table.grid.notes), copy(table.grid.left_out)
        grid = replace(table.grid, options=options, notes=notes, left_out=left_out)
        return replace(table, grid=grid)

    def _open(self, options: HistoryOptions) -> Table:
        if self.frame is not None:
            return table_in(self._prepare(frame_grid(_with_periods(self.frame), options)))
        tables, size = [], 0
        for path, data in zip(self.paths, self._data, strict=True):
            files = [
                _chosen_sheets([*map(self._prepare, sheets)], bool(options.sheets))
                for sheets in sheets_in(path, data, options, options.sheets)
            ]
            tables += (own := _chosen_files(files, bool(options.sheets)))
            size += sum(sum(map(len, table.grid.rows)) for table in own)
            check_size(path, size, " unpacked, with the files before it")
        name = name_of(self.paths)
        table = joined(tables, listing(map(str, self.paths)), name)
        if len(tables) > 1:
            table.grid.note(
                "files_joined",
                f"joined {listing(repr(part.name) for part in table.grid.parts)}",
                weight="minor",
            )
        # A file within an archive goes by the archive's name.
        table.grid.name = name
        return table


def paths_of(given: object) -> list[Path]:
    """Return the files that a history's source names."""
    paths: Sequence[Any] = given if isinstance(given, list | tuple) and given else [given]
    for path in paths:
        if not isinstance(path, str | PathLike):
            kind = type(path).__name__
            raise InputError(f"a history must be a path, a list of them or a DataFrame, not {kind}")
    return [Path(path) for path in paths]


def table_in(grid: Grid) -> Table:
    """Return a grid's table, with a column for each level of any outline."""
    return unfolded(find_table(grid, pivoted=True))


def _chosen_sheets(sheets: Sequence[Grid], are_named: bool) -> list[Table]:
    """Return the sheets of one file that make up the history."""
    if are_named:
        return [table_in(grid) for grid in sheets]
    sheets[0].other_sheets = other_sheets_hint(sheets[:1], sheets[1:])
    tables = [table_in(sheets[0])]
    for grid in sheets[1:]:
        with suppress(InputError):
            tables.append(table_in(grid))
    dated = [table for table in tables if period_in(table.grid.title) and _is_of_sales(table)]
    by_period = [table for table in dated if _are_alike(dated[0], table)]
    alike = [table for table in tables if _are_alike(tables[0], table) and _is_of_sales(table)]
    read = tables[:1]
    if len({period_in(table.grid.title) for table in by_period}) == len(by_period) > 1:
        # A first sheet of another shape may be the history, and the dated ones its workings.
        if by_period[0] is not tables[0] and not is_total(tables[0].grid.title):
            raise _which_sheets(by_period, tables[0])
        read = by_period
    elif len(alike) > 1 and alike[0] is tables[0] and not _is_a_version(alike[0], alike[1]):
        raise _which_sheets(alike, tables[0])
    titles = {table.grid.title for table in read}
    note_other_sheets([t.grid for t in read], [g for g in sheets if g.title not in titles])
    return read


def _which_sheets(together: Sequence[Table], first: Table) -> InputError:
    titles, grid = [table.grid.title for table in together], first.grid
    choices = [
        Choice("those sheets joined", {"sheet": titles}),
        Choice("that sheet alone", {"sheet": grid.title}),
    ]
    text = f"{grid.name}: the sheets {listing(map(repr, titles))} look like parts of one table"
    return grid.options.ask(text, choices)


def _chosen_files(found: Sequence[list[Table]], are_named: bool) -> list[Table]:
    """Return the tables of an archive's files that are like its largest."""
    sales = [each for each in found if are_named or _is_of_sales(each[0])] or found
    largest = max((each[0] for each in sales), key=lambda table: len(table.rows))
    read = [t for each in sales if are_named or _are_alike(largest, each[0]) for t in each]
    others = [each[0].grid for each in found if not any(each[0] is table for table in read)]
    note_other_sheets([table.grid for table in read], others)
    return read


def _is_of_sales(table: Table) -> bool:
    """Whether a sheet's title leaves open that it holds sales, as "Budget 2025" does not."""
    return figure_of(table.grid.title) not in ("other", "price", "cost") and not is_total(
        table.grid.title
    )


def _are_alike(first: Table, second: Table) -> bool:
    """Whether most headings that are not periods are the same in two tables."""
    mine, theirs = (
        {key for key in column_keys(table) if not period_in(key[0])} for table in (first, second)
    )
    # Headings change from year to year, and a year must not be lost over that.
    periods = {period_in(table.grid.title) for table in (first, second)}
    widest = (min if len(periods - {None}) == 2 else max)(len(mine), len(theirs))
    return 3 * len(mine & theirs) >= 2 * widest


def _is_a_version(first: Table, second: Table) -> bool:
    """Whether two sheets give figures for the same markets and periods."""
    columns = range(len(first.headings))
    labels = [c for c in columns if not first.is_numeric(c) or part_named(first.headings[c])]
    others = [first.headings[c] for c in columns if not part_named(first.headings[c])]
    # With nothing but periods, products and measures, the sheets themselves are the markets.
    lacks_markets = all(figure_of(each) or grouping_of(each) == "product" for each in others)
    if first.headings != second.headings or not labels or lacks_markets:
        return False
    heads = (table.only(np.arange(len(table.rows)) < _COMPARED) for table in (first, second))
    mine, theirs = (set(Labels.joined([*map(h.labels, labels)], " ").values) for h in heads)
    return 2 * len(mine & theirs) > min(len(mine), len(theirs))


def _with_periods(frame: pd.DataFrame) -> pd.DataFrame:
    """Take the index of a frame that holds only columns of sales as its periods."""
    headings = [str(heading) for heading in frame.columns]
    is_bare = frame.index.names == [None] and all(_holds_figures(each) for _, each in frame.items())
    if is_bare and not any(part_named(heading) or is_period(heading) for heading in headings):
        return frame.rename_axis("period") if pd.api.types.is_integer_dtype(frame.index) else frame
    return frame


def _holds_figures(column: "pd.Series[Any]") -> bool:
    """Whether a column is of numbers, or would be but for the errors that turned it into text."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    cells = {stored(value) for value in column}
    errors = set(filter(is_error, cells))
    return bool(errors) and all(is_number(cell) or is_missing(cell) for cell in cells - errors)
