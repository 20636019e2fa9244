"""Adding a history's records up, by market or row and by period."""

import numpy as np

from seasonsim.estimation.history import History
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.records import Records
from seasonsim.files.tables.grid import Grid
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.options import Option
from seasonsim.model.settings.market import row_label

_MAX_FIGURES = 20_000_000


def added_up(grid: Grid, records: Records, options: HistoryOptions) -> History:
    """Return the history of some records, over their whole calendar."""
    names, row, rows = records.names, records.market, []
    if products := records.products:
        count = len(products.values)
        pairs, row = np.unique(row * count + products.codes[:, None], return_inverse=True)
        rows = [(names[pair // count], products.values[pair % count]) for pair in pairs.tolist()]
        names = [row_label(*each) for each in rows]
    shape = (len(names), len(records.calendar.labels))
    if len(records.names) > 2 * MAX_MARKETS or shape[0] * shape[1] > _MAX_FIGURES:
        raise too_many(grid, len(records.names), shape[1])
    cells = np.ravel_multi_index((row.ravel(), records.period.ravel()), shape)

    def total(values: Floats) -> Floats:
        return np.bincount(cells, values.ravel(), shape[0] * shape[1]).reshape(shape).astype(float)

    # One missing part leaves the whole sum unknown, which NaN carries through.
    units, absent = (
        total(np.where(records.held, records.units, 0)),
        total(records.held.astype(float)) == 0,
    )
    if absent.any() and not (options.absent_as_zero or records.lists_orders):
        units[absent] = np.nan
        grid.note(
            "absent_taken_as_missing",
            f"took {absent.sum():,} of {absent.size:,} market-periods, which have no row, as "
            f"missing; if they had no sales, give {(as_zero := Option('absent_as_zero', True))}",
            as_zero,
        )
    money = {}
    for name, figures in records.money.items():
        # A price without sales still says what the market pays, so it keeps a tiny weight.
        weights = (np.nan_to_num(np.maximum(records.units, 0)) + 1e-12) * np.isfinite(figures)
        with np.errstate(invalid="ignore"):
            money[name] = total(weights * np.nan_to_num(figures)) / total(weights)
    missed = None
    if records.missed is not None:
        # Of several rows for one period, the worst counts.
        np.maximum.at((missed := np.zeros(shape)).ravel(), cells, records.missed)
    history = History(
        tuple(names),
        units,
        records.calendar,
        money,
        _source=grid.source,
        _name=grid.name,
        rows=tuple(rows),
        _missed=missed,
    )
    if not np.isfinite(units).any():
        raise InputError(
            f"{grid.source}: has no figure for units; name the column with {Option('units')}"
        )
    return history


def too_many(grid: Grid, markets: int, periods: int) -> InputError:
    """Return the error for a history that is past the limits."""
    return InputError(
        f"{grid.source}: has {markets:,} markets and {periods:,} periods, past the limit of "
        f"{MAX_MARKETS:,} markets and {_MAX_FIGURES:,} figures; choose a coarser column with "
        f"{Option('market')}, or fewer rows with {Option('where')}"
    )
