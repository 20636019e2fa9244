"""Choosing levels of opening cash to try, in search of dips in survival.

A dip is a range in which more cash gives less survival, as when the cash lets a policy place a
larger, riskier order. A reserve must lie above every dip that falls below the target.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import floor, log10

from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.threshold_scan import Scan, round_levels

_PREFERRED_NUMBERS = (1, 1.5, 2, 3, 5, 7)
# A dip or the end of a range is pinned down to this share of its level.
_FINEST = 0.01


def levels_above(top: float, near: float, far: float) -> list[float]:
    """Return round levels above `top`: six in each power of ten up to `near`, then one to `far`."""
    levels = (
        float(f"{digit}e{power}")
        for power in range(floor(log10(top)), floor(log10(far)) + 1)
        for digit in _PREFERRED_NUMBERS
        if digit == 1 or digit * 10.0**power <= near
    )
    return [level for level in levels if top < level <= MAX_MAGNITUDE]


def settled_level(scan: Scan, target: float, seasons: int) -> float:
    """Return the lowest level tried above which the target must hold, or else the highest tried.

    This is valid only for a policy that cash affects through the cap on its order alone. A firm
    that survived and was never capped would then do just the same with more cash. `seasons` times
    the share of capped seasons bounds the share of firms that were ever capped.
    """

    def surely_reaches(outcome: PolicyOutcome) -> bool:
        return outcome.survival.estimate - seasons * outcome.capped_share.estimate >= target

    settled = (level for level, outcome in scan.outcomes.items() if surely_reaches(outcome))
    return min(settled, default=max(scan.outcomes))


def _reserve_so_far(scan: Scan, target: float) -> float:
    found = scan.bracket("estimate", target)[0]
    return min(scan.outcomes) if found is None else found


def even_levels(scan: Scan, target: float, highest: float, parts: int) -> list[float]:
    """Return levels spread evenly from the reserve found so far, or the least, up to `highest`."""
    lowest = _reserve_so_far(scan, target)
    return round_levels(lowest, highest, parts, scan.resolution) if lowest < highest else []


def close_calls(scan: Scan, target: float, highest: float) -> Iterator[float]:
    """Yield new levels, up to about `highest`, where a crossing of the target may be hidden.

    A gap between two levels tried is suspect if survival at either end is no further from the
    target than it moves across that gap or the one on either side.
    """
    lowest = _reserve_so_far(scan, target)
    levels = sorted(level for level in scan.outcomes if level >= lowest)
    margins = [scan.outcomes[level].survival.estimate - target for level in levels]
    moves = [abs(later - earlier) for earlier, later in pairwise(margins)]
    for place, (low, high) in enumerate(pairwise(levels)):
        nearby = max(moves[max(place - 1, 0) : place + 2])
        is_close = nearby > 0 and min(map(abs, margins[place : place + 2])) <= nearby
        if is_close and high - low > _FINEST * (high - min(scan.outcomes)) and low < highest:
            yield from round_levels(low, high, 2, scan.resolution)
