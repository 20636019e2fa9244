"""Several files or sheets as one table, with their columns matched by heading."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.date_parts import dated_kind, part_named
from seasonsim.files.tables.grid import JOINT, MAX_ROWS, Grid, Part
from seasonsim.files.tables.periods import is_period, kind_of
from seasonsim.files.tables.table import Table, evened
from seasonsim.model.arrays import Flags
from seasonsim.model.errors import InputError

# The heading of the column that is added to say where each row came from.
ORIGIN = "sheet or file"
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def joined(tables: Sequence[Table], source: str, name: str) -> Table:
    """Return tables one below the other. Their titles fill a column, if rows need them."""
    if len(tables) == 1:
        return tables[0]
    for table in tables:
        table.check_headings(range(len(table.headings)))
    keys = [column_keys(table) for table in tables]
    headings = {
        k: t.headings[c] for t, own in zip(tables, keys, strict=True) for k, c in own.items()
    }
    heading, values = _origins(tables)
    grid = Grid(source, name, [], tables[0].grid.options)
    delimiters = {table.grid.delimiter for table in tables}
    grid.delimiter = delimiters.pop() if len(delimiters) == 1 else None
    rows = []
    for table, own, value in zip(tables, keys, values, strict=True):
        part, start = table.grid, len(grid.rows)
        columns = {at: own[key] for at, key in enumerate(headings) if key in own}
        label = part.title if len({each.grid.name for each in tables}) == 1 else part.name
        grid.parts.append(Part(part.source, label, start, columns))
        grid.rows += _rearranged(table, columns, len(headings), JOINT + value if heading else "")
        rows.append(table.rows + start)
        grid.notes += [note for note in part.notes if note not in grid.notes]
        grid.hidden_rows += [
            range(r.start + start, min(r.stop + start, len(grid.rows))) for r in part.hidden_rows
        ]
        grid.hidden_columns += [
            range(at, at + 1)
            for at, c in columns.items()
            if any(c in span for span in part.hidden_columns)
        ]
        for reason, left in part.left_out.items():
            grid.leave_out(left + start, reason)
    if len(grid.rows) > MAX_ROWS:
        raise InputError(f"{source}: have more than {MAX_ROWS:,} rows; add them up by period first")
    first, titles = tables[0], [*headings.values(), *filter(None, [heading])]
    grid.other_sheets = first.grid.other_sheets
    return Table(grid, first.header, titles, np.concatenate(rows), first.heading_rows, None)


def column_keys(table: Table) -> dict[tuple[str, int], int]:
    """Return each column under its heading, and the count of like headings up to it."""
    seen, keys = Counter[str](), {}
    for column, heading in enumerate(table.headings):
        if heading or table.is_filled(column):
            word = heading.casefold()
            seen[word] += 1
            keys[word, seen[word]] = column
    return keys


def _rearranged(table: Table, columns: dict[int, int], width: int, ending: str) -> list[str]:
    own = len(table.headings)
    if list(columns.items()) == list(enumerate(range(width))):
        return [evened(line, width) + ending for line in table.grid.rows]
    places = [columns.get(at, own) for at in range(width)]
    lines = ([*evened(line, own).split(JOINT), ""] for line in table.grid.rows)
    return [JOINT.join([cells[place] for place in places]) + ending for cells in lines]


def period_in(title: str) -> str | None:
    """Return the period in a title such as "Sales 2024" or "orders_2024-03", if it has one."""
    words = re.findall(r"[^\W_]+", title)[:12]
    runs = [words[a:b] for a in range(len(words)) for b in range(a + 1, len(words) + 1)]
    texts = (" ".join(run) for run in sorted(runs, key=len, reverse=True))
    year = _YEAR.search(title)
    return next(filter(is_period, texts), year and year[0])


def _origins(tables: Sequence[Table]) -> tuple[str, list[str]]:
    """Return a heading and each table's cell under it; no heading if that would add nothing."""
    titles = [table.grid.title for table in tables]
    if len(set(titles)) < len(titles):
        titles = [f"{table.grid.name} {table.grid.title}" for table in tables]
    periods = [period_in(title) or "" for title in titles]
    if not all(periods) or len(set(periods)) == 1:
        return ORIGIN, titles
    if any(map(_has_years, tables)):
        return "", titles
    lengths = {kind_of(period) for period in periods}
    return "year of sheet or file" if lengths == {"year"} else "period of sheet or file", periods


def _has_years(table: Table) -> bool:
    dated = (
        dated_kind(table, column)
        for column in range(len(table.headings))
        if not table.is_numeric(column) or part_named(table.headings[column])
    )
    return any(dated) or any(_YEAR.search(heading) for heading in table.headings)


def held(table: Table, columns: Sequence[int]) -> Flags:
    """Return, for each row and each of some columns, whether the row's file has that column."""
    if not (parts := table.grid.parts):
        return np.ones((1, 1), dtype=bool)
    added = 1 + max(column for part in parts for column in part.columns)
    has = np.array([[c in part.columns or c >= added for c in columns] for part in parts], bool)
    return has[table.grid.part_of(table.rows)]
