"""A correlation matrix: labelled both ways, along the top only, or not at all."""

from collections.abc import Sequence

import numpy as np

from seasonsim.files.tables.cells import folded, tidy
from seasonsim.files.tables.error_values import is_error
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.headings import is_total
from seasonsim.files.tables.numbers import is_number, possible_values
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.table_detection import find_table
from seasonsim.model.arrays import Floats
from seasonsim.model.demand.correlation import CorrelationMatrix
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.text import suggest


def read_correlation(grid: Grid, markets: Sequence[str]) -> CorrelationMatrix:
    """Read a matrix for these markets. One triangle is enough, and other markets may be in it."""
    if len(grid.rows) > 3 * MAX_MARKETS:
        raise InputError(f"{grid.source}: has more rows than the limit of {MAX_MARKETS:,} markets")
    names: list[str] | None = None
    if (start := _unlabelled_start(grid, markets)) is not None:
        grid.options = grid.options.replace(header_row=start + 1)
        table = find_table(grid, headed=False)
        columns = [*filter(table.is_filled, range(len(table.headings)))]
        grid.note(
            "correlation_unlabelled",
            "names no markets, so its rows were taken in the order of the markets",
        )
    else:
        table, columns, names = _labelled(find_table(grid), markets)
    if len(columns) != len(table.rows):
        raise InputError(
            f"{grid.source}: has {len(table.rows)} rows and {len(columns)} columns of figures, "
            "but a correlation matrix is square; add what is missing"
        )
    table.note_hidden(columns)
    figures = table.figures(columns, shares=True)
    given = read_numbers(grid, [figures])[0].reshape(len(columns), -1)
    values: Floats = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(values, np.nan_to_num(np.diag(values), nan=1.0))
    faults = [
        (np.isnan(values), "has no figure, nor has its mirror image; give one, or 0 for none"),
        (np.abs(given) > 1 + 1e-8, "must be between -1 and 1; write a percentage with its % sign"),
        (np.diag(np.abs(np.diag(values) - 1) > 1e-8), "is on the diagonal, so it must be 1"),
        (np.abs(values - values.T) > 1e-8, "differs from its mirror image across the diagonal"),
    ]
    for wrong, cause in faults:
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(f"{figures.place(at)}: {tidy(figures.cells[at])!r} {cause}")
    try:
        return CorrelationMatrix.read({"markets": names, "values": values})
    except InputError as error:
        raise InputError(f"{grid.source}: {error}") from None


def _unlabelled_start(grid: Grid, markets: Sequence[str]) -> int | None:
    """Return the first row that is more than a title, if it holds correlations and not names."""
    apex = None
    for row in range(min(len(grid.rows), 100)):
        cells = [cell for cell in grid.cells(row) if tidy(cell)]
        known = [cell for cell in cells if not is_error(cell)]
        if known and all(map(is_number, known)) and not set(map(tidy, known)) >= set(markets):
            sizes = np.abs(possible_values(known)).min(axis=0)
            if (sizes <= [100 if "%" in cell else 1 for cell in known]).all():
                return apex if apex == row - 1 and len(cells) == 2 else row
        if len(cells) > 1:
            break
        # An error by itself is either a title or the first row of a triangle.
        apex = row if cells and not known else None
    return None


def _labelled(table: Table, markets: Sequence[str]) -> tuple[Table, list[int], list[str]]:
    known = set(markets)
    alike = {folded(name): name for name in markets}

    def resolve(name: str) -> str:
        return name if name in known or len(alike) < len(known) else alike.get(folded(name), name)

    def is_summary(name: str) -> bool:
        return name not in known and is_total(name)

    headings = [resolve(heading) for heading in table.headings]
    others = [c for c, name in enumerate(headings) if name not in known and table.is_filled(c)]
    labelled = [c for c in others if not known.isdisjoint(map(resolve, table.labels(c).values))]
    # Where markets are numbered, a column of correlations can hold a 1 that looks like a name.
    side = max(labelled, key=lambda c: len(known & set(table.labels(c).values)), default=None)
    if side is None:
        side = next((c for c in others if not table.is_numeric(c)), None)
    if side is None and others[:1] == [0] and table.is_unknown(0):
        side = 0
    if not known <= set(headings):
        table.check_headings(c for c in others if c != side)
    columns = [c for c, name in enumerate(headings) if name and c != side and not is_summary(name)]
    table = table.without_strays(c for c, name in enumerate(headings) if c == side or name in known)
    if side is not None:
        table.check_cells([side])
        rows = [resolve(tidy(cell)) for cell in table.cells([side])]
        table = table.only(np.array([not is_summary(name) for name in rows]))
        rows = [name for name in rows if not is_summary(name)]
        for position, name in enumerate(rows):
            if name not in headings or rows.index(name) != position:
                cause = "has a row already" if name in headings else "has a row but no column"
                raise InputError(
                    f"{table.place(position, side)}: {name!r} {cause}; give each market one of each"
                )
        if extra := [c for c in columns if headings[c] not in rows and headings[c] not in known]:
            table.grid.note("columns_ignored", f"ignored {table.titles(extra)}", weight="minor")
        if len(columns) - len(extra) == len(rows):
            columns = [next(c for c in columns if headings[c] == name) for name in rows]
    names = [headings[column] for column in columns]
    for name in markets:
        if name not in names:
            raise InputError(
                f"{table.grid.place(table.header)}: has no column for the market {name!r}. "
                f"{suggest(name, names)}"
            )
    return table, columns, names
