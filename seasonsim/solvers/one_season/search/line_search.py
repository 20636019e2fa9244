"""Scoring the lanes, and searching along the one dimension of the orders."""

from math import inf

from seasonsim.solvers.one_season.search import moments
from seasonsim.solvers.one_season.search import sample as sampled
from seasonsim.solvers.one_season.search.compiled import inlined, kernel, pasted
from seasonsim.solvers.one_season.search.objectives import (
    PRICED_DANGER,
    WITHIN_LIMIT,
    Score,
    is_better,
    score,
)
from seasonsim.solvers.one_season.search.orders import NOTHING, shift_orders
from seasonsim.solvers.one_season.search.workspace import LANES, Sample, Season

# Shifts of the orders, in standard deviations: the spacing of a grid while markets are still being
# chosen, and the reach of a scan.
ROUGH_SPACING, _REACH = 0.25, 3.5
_MOST_GRIDS = 40
# A finer grid reaches almost to the neighbours of the best point on the last.
_FINER = LANES / 2 + 1


@kernel
def score_shifts(season: Season, sample: Sample, lanes_on_sample: int) -> None:
    """Score the lanes' shifts of the richest orders: so many on the sample, or all on moments."""
    shift_orders(season)
    if not lanes_on_sample or season.firm[0].objective == PRICED_DANGER:
        moments.evaluate(season, season.firm[0].objective)
    for lane in range(lanes_on_sample):
        sampled.evaluate(season, sample, lane)
    plans = season.plans[0]
    for lane in range(lanes_on_sample or LANES, LANES):
        plans.profit[lane], plans.risk[lane] = -inf, 1.0
    score(season)


@inlined
def best_lane(season: Season, best: Score) -> tuple[int, Score]:
    """Return the lane that beats a score by most, with its own; or else -1 and that score."""
    plans, chosen = season.plans[0], -1
    for lane in range(LANES):
        found = plans.excess[lane], plans.value[lane]
        if is_better(found, best, season.firm[0].tolerance):
            chosen, best = lane, found
    return chosen, best


@kernel
def line_search(
    season: Season,
    sample: Sample,
    lanes_on_sample: int,
    shift: float,
    best: Score,
    spacing: float,
    finest: float,
) -> tuple[float, Score]:
    """Return the best shift and its score, from a start, on ever finer grids around the best.

    Every lane must hold the same markets. A grid whose best point is at its edge is made wider.
    """
    plans = season.plans[0]
    for _ in range(0 if shift == NOTHING else _MOST_GRIDS):
        for lane in range(LANES):
            plans.shift[lane] = shift + spacing * (lane - LANES // 2 + (lane >= LANES // 2))
        score_shifts(season, sample, lanes_on_sample)
        chosen, best = best_lane(season, best)
        if chosen >= 0:
            shift = plans.shift[chosen]
        if chosen == 0 or chosen == LANES - 1:
            spacing *= 2
        elif spacing > finest:
            spacing /= _FINER
        else:
            break
    return shift, best


@pasted
def best_shift(season: Season, sample: Sample, start: float, rough: Score) -> tuple[float, Score]:
    """Return the best shift by the true figures, starting from the best on moments."""
    firm, plans = season.firm[0], season.plans[0]
    on_sample, has_limit = LANES if len(sample.chances) else 0, firm.objective == WITHIN_LIMIT
    # A limit that is met at the start binds somewhere between there and the richest orders.
    is_slack = has_limit and not rough[0] and abs(start) >= ROUGH_SPACING
    spacing = abs(start) / (LANES - 2) if is_slack else ROUGH_SPACING / 2
    plans.shift[0], plans.shift[1] = 0.0, NOTHING
    for lane in range(2, LANES):
        # The start comes first, and then shifts on either side of it in turn.
        around = start + spacing * ((lane - 1) // 2) * (-1) ** lane
        plans.shift[lane] = start * (lane - 1) / (LANES - 2) if is_slack else around
    # Danger is rough in any case, so it is not worth going through a sample for a closer shift.
    is_rough = firm.objective == PRICED_DANGER and not firm.scans
    score_shifts(season, sample, min(on_sample, 3) if is_rough else on_sample)
    chosen, best = best_lane(season, (inf, -inf))
    shift = plans.shift[chosen]
    if is_rough or (chosen == 0 and has_limit and not best[0]):
        return shift, best
    # Risk has several valleys on few outcomes, and no slope at all where it is hopeless.
    is_hopeless = has_limit and best[0] + firm.limit > 0.99 and len(season.products) == 1
    scans = max(firm.scans if on_sample else 0, int(is_hopeless))
    for scan in range(scans):
        for lane in range(LANES):
            plans.shift[lane] = _REACH * (2 * (lane + (scan + 0.5) / scans) / LANES - 1)
        score_shifts(season, sample, on_sample)
        chosen, best = best_lane(season, best)
        if chosen >= 0:
            shift, spacing = plans.shift[chosen], 2 * _REACH / (LANES * scans)
    # The risk of several products has no cliff, so a small sample cannot place its valley closer.
    if best[0] and len(season.products) > 1 and not scans:
        return shift, best
    return line_search(season, sample, on_sample, shift, best, spacing / _FINER, firm.finest)
