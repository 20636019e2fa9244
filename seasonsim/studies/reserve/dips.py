"""Looking for levels of opening cash at which more cash gives less survival."""

from collections.abc import Iterator
from itertools import pairwise
from math import floor, log10

from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.scanning import Scan, round_levels

_LADDER = (1, 1.5, 2, 3, 5, 7)
_DOUBTFUL_PARTS = 16
# A dip or the end of a range is pinned down to this share of its level.
_FINEST = 0.01


def levels_above(top: float, near: float, far: float) -> list[float]:
    """Return round levels above `top`: six to a power of ten up to `near`, then one up to `far`."""
    levels = (
        float(f"{digit}e{power}")
        for power in range(floor(log10(top)), floor(log10(far)) + 1)
        for digit in _LADDER
        if digit == 1 or digit * 10.0**power <= near
    )
    return [level for level in levels if top < level <= MAX_MAGNITUDE]


def settled_level(scan: Scan, target: float, seasons: int) -> float:
    """Return a level above which the target must hold, or else the highest tried.

    This is only for a policy that heeds cash through the cap on its order alone. A firm that
    survived and was never capped would then do just the same with more cash.
    """

    def surely_reaches(outcome: PolicyOutcome) -> bool:
        return outcome.survival.estimate - seasons * outcome.capped_share.estimate >= target

    settled = (level for level, outcome in scan.outcomes.items() if surely_reaches(outcome))
    return min(settled, default=max(scan.outcomes))


def even_levels(scan: Scan, target: float, highest: float) -> list[float]:
    """Return levels spread evenly from the reserve found so far, or from 0, up to `highest`."""
    lowest = scan.bracket("estimate", target)[0] or 0.0
    return (
        round_levels(lowest, highest, _DOUBTFUL_PARTS, scan.resolution) if lowest < highest else []
    )


def close_calls(scan: Scan, target: float, highest: float) -> Iterator[float]:
    """Yield levels, up to `highest`, between neighbours that may hide a crossing of the target.

    They may if either is nearer to the target than survival moves in one step thereabouts.
    """
    lowest = scan.bracket("estimate", target)[0] or 0.0
    levels = sorted(level for level in scan.outcomes if level >= lowest)
    margins = [scan.outcomes[level].survival.estimate - target for level in levels]
    moves = [abs(later - earlier) for earlier, later in pairwise(margins)]
    for place, (low, high) in enumerate(pairwise(levels)):
        nearby = max(moves[max(place - 1, 0) : place + 2])
        is_close = nearby > 0 and min(map(abs, margins[place : place + 2])) <= nearby
        if is_close and high - low > _FINEST * high and low < highest:
            yield from round_levels(low, high, 2, scan.resolution)
