"""How low cash goes in a typical future and in a bad one, and when."""

import datetime
from collections.abc import Sequence

import numpy as np

from seasonsim.engine.firm import Detail
from seasonsim.engine.low_points import LowPoints
from seasonsim.model.records import Estimate, Record
from seasonsim.model.timeline import Timeline
from seasonsim.simulation.intervals import percentile_ranks, wilson

TYPICAL, BAD = 50, 5
# Percentiles cannot be merged from block to block, so only the first blocks keep every firm's.
FIRST_BLOCKS = (Detail.LOW_POINTS,) * 3
# The day of a low point is read from the futures within this share of all on either side of it.
_NEARBY = 0.025


class LowPoint(Record):
    """A percentile of the lowest cash that each firm had, up to any failure unless funded.

    Attributes
    ----------
    day, date, share_on_day
        Among the twentieth of futures nearest to that percentile, the commonest day of the low
        point, and the share of them that have it then.
    past_limit
        Whether that cash is past the credit limit, so that the firm fails there.
    peak_borrowing
        The most that the firm is overdrawn, which is at most its credit limit unless funded.
    """

    percentile: int
    cash: Estimate
    day: int
    date: datetime.date | None
    share_on_day: Estimate
    past_limit: bool
    peak_borrowing: Estimate


def tolerance_of(timeline: Timeline) -> float:
    """Return the sum below which a run's money is only rounding."""
    limit = timeline.outlook.firm.credit_limit
    return max(season.world.tolerance for season in timeline.seasons) + 1e-12 * limit


def low_point(
    blocks: Sequence[LowPoints], timeline: Timeline, percentile: int, is_funded: bool
) -> LowPoint:
    """Return a percentile of the lowest cash of all the firms in some blocks."""
    own = [block.funded if is_funded else block.until_failure for block in blocks]
    lowest, days = np.concatenate([x.cash for x in own]), np.concatenate([x.day for x in own])
    order, count = np.argsort(lowest, kind="stable"), len(lowest)
    limit, tolerance = timeline.outlook.firm.credit_limit, tolerance_of(timeline)
    rank, *ends = percentile_ranks(percentile, count)
    cash, low, high = lowest[order[[rank, *ends]]].tolist()
    reach, most = int(_NEARBY * count), np.inf if is_funded else limit
    nearby = days[order[max(rank - reach, 0) : rank + reach + 1]]
    day = int(np.bincount(nearby).argmax())
    owed = [min(-each, most) if each < -tolerance else 0.0 for each in (cash, high, low)]
    return LowPoint(
        percentile=percentile,
        cash=Estimate(estimate=cash, low=low, high=high),
        day=day,
        date=timeline.schedule.dates.date_on(day),
        share_on_day=wilson(float(np.mean(nearby == day)), len(nearby)),
        past_limit=cash < -limit - tolerance,
        peak_borrowing=Estimate(estimate=owed[0], low=owed[1], high=owed[2]),
    )
