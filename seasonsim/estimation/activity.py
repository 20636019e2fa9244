"""When each market was trading: zeros that mean it was shut are not demand of zero."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from seasonsim.estimation.cycle import Cycle
from seasonsim.model.arrays import Flags, Floats, Integers

# A run is a closure only if luck would give it less often than this.
_UNLIKELY = 1e-3
# The same for being shut in every cycle, of which a history holds few.
_UNLIKELY_HABIT = 5e-3
_FEWEST_ZEROS, _FEWEST_BLANKS = 3, 6
# Sales whose spread is under this share of their mean do not fall to zero by chance.
_STEADY = 0.3


@dataclass(frozen=True)
class Activity:
    """A history without the periods in which a market was not trading.

    Attributes
    ----------
    units
        NaN wherever a market was not trading.
    opened, paused, closed
        By row: the first period of a market that opened late, the first of a long pause, and the
        first after a market closed.
    shut
        Where a market never sells, as markets by places in the cycle.
    """

    units: Floats
    opened: dict[int, int]
    paused: dict[int, int]
    closed: dict[int, int]
    shut: Flags


def find_activity(units: Floats, places: Cycle, ran_out: Flags) -> Activity:
    """Find the markets that opened late, paused, have closed, or are shut in every cycle.

    A period in which stock `ran_out` is no sign of any of those.
    """
    cycle, phases = places.places, places.phases
    found = Activity(units.copy(), {}, {}, {}, np.zeros((len(units), cycle), bool))
    # A period with no figure at all says nothing about any one market.
    reported = np.flatnonzero(np.isfinite(units).any(axis=0))
    for row in np.flatnonzero(~(units > 0).all(axis=1) & (units > 0).any(axis=1)).tolist():
        sales = found.units[row]
        found.shut[row] = shut_phases(sales, phases, cycle)
        is_open = ~found.shut[row, phases]
        sales[~is_open] = np.nan
        seen = np.flatnonzero(np.isfinite(sales))
        for start, stop in _unlikely_runs(sales[seen] == 0, _FEWEST_ZEROS) or _edge_run(
            sales[seen]
        ):
            if stop == len(seen) and _is_off_season(units[row], seen[start], cycle):
                continue
            if not start:
                found.opened[row] = int(seen[stop])
            elif stop == len(seen):
                found.closed[row] = int(seen[start])
            else:
                start, stop = _with_shoulders(units[row, seen], start, stop)
                found.paused[row] = int(seen[start])
            sales[seen[start:stop]] = np.nan
        since = reported[(reported >= seen[0]) & (is_open & ~ran_out[row])[reported]]
        for start, stop in _unlikely_runs(np.isnan(units[row, since]), _FEWEST_BLANKS):
            if stop == len(since) and not _is_off_season(units[row], since[start], cycle):
                found.closed.setdefault(row, int(since[start]))
    return found


def _is_off_season(sales: Floats, start: int, cycle: int) -> bool:
    """Whether a market with no sales since `start` had the same lull a cycle ago, and came back."""
    earlier = sales[max(start - cycle, 0) : max(len(sales) - cycle, 0)]
    return bool(
        earlier.size and not (earlier > 0).any() and (sales[: max(start - cycle, 0)] > 0).any()
    )


def _edge_run(sales: Floats) -> list[tuple[int, int]]:
    """Return a market's only run of zeros, if it is at one end and the other sales are steady.

    A short history cannot show that such a run is unlikely, but the size of those sales can.
    """
    zeros, sold = np.flatnonzero(sales == 0), sales[sales != 0]
    if len(zeros) < _FEWEST_ZEROS or len(sold) < 2 or np.ptp(zeros) >= len(zeros):
        return []
    # Sales of always one size are orders that come or do not.
    is_steady = 0 < sold.std(ddof=1) < _STEADY * sold.mean()
    at_edge = zeros[0] == 0 or zeros[-1] == len(sales) - 1
    return [(int(zeros[0]), int(zeros[-1]) + 1)] if is_steady and at_edge else []


def _with_shoulders(sales: Floats, start: int, stop: int) -> tuple[int, int]:
    """Widen a pause to the periods in which trade was winding down or starting up again."""
    before, after = sales[:start][::-1], sales[stop:]
    # Each side is judged by its own median, since a market may come back smaller than it was.
    down, up = (int(np.argmax(side >= np.median(side[:12]) * 2 / 3)) for side in (before, after))
    return start - down, stop + up


def _chance(run: int, empty: int, others: int) -> float:
    """Return the chance of `run` empty periods, given that `empty` of some `others` were."""
    full = others - empty + 1
    return float(np.exp(betaln(empty + 1 + run, full) - betaln(empty + 1, full)))


def _unlikely_runs(empty: Flags, fewest: int) -> list[tuple[int, int]]:
    """Return where each run of empty periods that is no mere lull starts and stops."""
    runs = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")]
    lengths = [*(runs[:, 1] - runs[:, 0]).tolist(), 0]
    # A market may have opened, paused and closed, but more long runs than that are its habit.
    for count in range(min(len(runs), 3), 0, -1):
        longest, rest = runs[:count].tolist(), sum(lengths[count:])
        others = rest + int(np.count_nonzero(~empty))
        # Lulls come in clusters, so the runs must also be far longer than any other.
        if lengths[count - 1] < max(fewest, 2 * lengths[count]) or others < 2:
            continue
        # A run in the middle might have started anywhere, which makes it less of a surprise.
        starts = [others if start and stop < len(empty) else 1 for start, stop in longest]
        chances = np.multiply(starts, [_chance(run, rest, others) for run in lengths[:count]])
        if chances.max() < _UNLIKELY:
            return [(start, stop) for start, stop in longest]
    return []


def shut_phases(sales: Floats, phases: Integers, cycle: int) -> Flags:
    """Return the places in the cycle at which a market never sells, if that is not luck."""
    seen = np.isfinite(sales)
    # Zeros before the first sale and well after the last may be an opening or a closure.
    first, last = np.flatnonzero(sales > 0)[[0, -1]]
    seen[: max(first - cycle + 1, 0)] = seen[last + cycle :] = False
    visits = np.bincount(phases[seen], minlength=cycle)
    zeros = np.bincount(phases[seen & (sales == 0)], minlength=cycle)
    shut: Flags = (zeros == visits) & (visits > 0)
    zero_count, in_shut, count = int(zeros.sum()), int(visits[shut].sum()), int(visits.sum())
    # A bound on the chance that the same zeros, shuffled, would fill as many places.
    filled = _log_ways(cycle, int(shut.sum())) + _log_ways(count - in_shut, zero_count - in_shut)
    is_habit = filled - _log_ways(count, zero_count) < np.log(_UNLIKELY_HABIT)
    return shut if is_habit and last - first >= cycle else np.zeros(cycle, bool)


def _log_ways(things: int, chosen: int) -> float:
    return float(-np.log(things + 1) - betaln(things - chosen + 1, chosen + 1))
