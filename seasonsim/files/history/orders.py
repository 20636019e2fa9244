"""Lists of single orders: knowing one, and the seasons to add it up into."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seasonsim.estimation.history import Calendar, History
from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.groupings import may_group
from seasonsim.files.history.row_labels import BLANK
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.model.arrays import Flags, Floats, Integers

# Under the first share of its days filled, a market's rows are orders. Over the second, the few
# that are absent are more likely lost.
_SPARSE, _FULL = 0.6, 0.9
_FEW_VALUES = 12
_SEASON_DAYS = {"week": 7, "month": 30, "quarter": 91, "half": 182, "year": 365}
_ENOUGH_WEEKS, _ENOUGH_MONTHS, _FEWEST_MONTHS = 12, 24, 8
_LONG_PAUSE = 21


def is_marked_as_orders(profile: ColumnProfile, spec: ReadingSpec) -> bool:
    """Whether rows have times of day or orders' numbers, or come in uneven numbers to a period."""
    table = profile.table
    if spec.across == "period" or not spec.period:
        return False
    if profile.has_orders or (not spec.units and len(spec.money) < 2):
        return True
    keys, columns = [*spec.market, *spec.period, *spec.product], range(len(table.headings))
    if len(profile.sample.rows) < len(table.rows):
        # Rows that share a period stand together, and a random sample would part them.
        profile = ColumnProfile(table.only(np.arange(len(table.rows)) < len(profile.sample.rows)))
    if any(profile.blank_share(c) > 0.3 for c in keys):
        return False
    names = [c for c in columns if may_group(table, c) and profile.count(c) <= _FEW_VALUES]
    distinct = np.unique(profile.groups(columns), return_index=True)[1]
    groups = profile.groups([*keys, *names])
    # A row that comes twice may be a copy, but many that come more often are sales.
    is_often = np.mean(np.bincount(groups) > 2) > 0.1
    sizes = np.bincount(groups if is_often else groups[distinct])
    # A summary has one row for each combination of its names, or the same number throughout.
    return bool(
        (sizes > 1).sum() > max(len(sizes) / 10, 2) and np.bincount(sizes).max() < 0.8 * len(sizes)
    )


def is_sparse(
    table: Table,
    calendar: Calendar,
    row: Integers,
    period: Integers,
    units: Floats,
    by_product: bool,
) -> bool:
    """Whether periods with no row are too many to be lost, so that they had no sales; or ask.

    `row` is the market, or the market and product, of each figure.
    """
    cells = np.sort(pd.unique(row.ravel() * len(calendar.labels) + period.ravel()))
    owners, places = np.divmod(cells, len(calendar.labels))
    steps = np.diff(places)[same := np.diff(owners) == 0]
    longest = np.zeros(owners.max() + 1)
    # One long gap in a market is a closure or a wrong date, and says nothing of the rest.
    np.maximum.at(longest, owners[1:][same], steps - 1)
    filled = len(steps) / max(steps.sum() - longest.sum(), 1)
    is_daily = calendar.unit == "day"
    # A file that writes its zeros does not leave them out.
    if len(steps) < 2 or (np.mean(units == 0) > 0.02 and not is_daily) or filled >= _FULL:
        return False
    if is_daily and filled < _SPARSE:
        return True
    if np.mean(units == 0) > 0.02 or not (is_daily or by_product or filled < _SPARSE):
        return False
    choices = [
        Choice("no sales", {"order_list": True} if is_daily else {"absent_as_zero": True}),
        Choice("figures that are missing", {"absent_as_zero": False}),
    ]
    text = f"{table.grid.source}: a market has no row for about {1 - filled:.0%} of its periods"
    raise table.grid.options.ask(text, choices)


def real_orders(table: Table, names: Sequence[Labels], units: Floats, counted: Flags) -> Flags:
    """Return the rows of a list of orders that are neither fees nor unlabelled subtotals."""
    grid, sums = table.grid, np.zeros(len(units), dtype=bool)
    for labels in names:
        if (blank := labels.where([text == BLANK for text in labels.values]) & (units > 0)).any():
            sums |= blank & any(
                _sum_their_neighbours(blank[::way], units[::way]) for way in (1, -1)
            )
    # A line with no quantity is a fee or a remark, and not an unknown sale.
    for rows, reason in (
        (sums, "no name and the sum of the lines beside it"),
        (np.isnan(units), "no units"),
    ):
        if (left := table.rows[rows & counted]).size:
            grid.note("rows_skipped", f"skipped {grid.row_numbers(left)}, with {reason}")
            grid.leave_out(left, reason)
    return ~(counted & (sums | np.isnan(units)))


def _sum_their_neighbours(blank: Flags, units: Floats) -> bool:
    """Whether nearly every blank row has the sum of the rows that follow it, mostly of several."""
    running, at = np.cumsum(np.where(blank, 0, np.nan_to_num(np.abs(units)))), np.flatnonzero(blank)
    ends = np.minimum(np.searchsorted(running, running[at] + units[at] - 1e-6), len(units) - 1)
    is_sum = np.isclose(running[ends] - running[at], units[at])
    return bool(len(at) >= 3 and is_sum.mean() > 0.95 and (ends > at + 1).mean() > 0.5)


def season_for(history: History, season_days: int | None) -> str | None:
    """Return the season for a daily list of orders: a scenario's, or the longest that is usable."""
    days = len(history.periods) * (history._calendar.mean_days or 1)
    if not history._calendar.starts:
        return None
    if season_days:
        return next(
            (n for n, each in _SEASON_DAYS.items() if abs(each - season_days) <= each / 20), None
        )
    weeks = np.add.reduceat(
        history.units, range(0, len(history.periods), history._calendar.cycle), axis=1
    )
    sizes = np.maximum(np.nansum(weeks, axis=1), 1e-9)
    is_thin = np.average((weeks > 0).mean(axis=1), weights=sizes) < 0.5
    if days >= 30 * (_FEWEST_MONTHS if is_thin else _ENOUGH_MONTHS - 1):
        return "month"
    return "week" if days >= 7 * _ENOUGH_WEEKS else None


def slack_days(
    grid: Grid, calendar: Calendar, periods: Sequence[int] | Integers, season: object
) -> int:
    """Return how many days may pass with no order by chance, and note any far longer pause."""
    days = np.unique(periods)
    pauses = np.diff(days) - 1
    if calendar.unit != "day" or not pauses.any():
        return 0
    usual = float(np.quantile(pauses, 0.95))
    if pauses.max() > max(_LONG_PAUSE, 5 * np.median(pauses), 2 * usual):
        before, after = (calendar.labels[day] for day in days[np.argmax(pauses) :][:2])
        grid.note(
            "gap_taken_as_no_sales",
            f"has no order at all between {before} and {after}, which was taken as no sales",
        )
    return round(max(2 * usual, _SEASON_DAYS.get(str(season).lower(), 0) / 10))
