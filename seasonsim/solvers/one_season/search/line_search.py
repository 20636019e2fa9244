"""Scoring the lanes, and searching along the one dimension of the orders."""

from math import inf
from typing import Any

import numpy as np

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
# A sweep through the products is followed by another if it gained this share of the deviation.
_MOST_SWEEPS, _WORTH_A_SWEEP, _FEW_PRODUCTS = 12, 1e-5, 4
_ALL: Any = np.int64(LANES)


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


@pasted
def polish_orders(season: Season, sample: Sample, shift: float, best: Score) -> Score:
    """Leave the one line: search along each product's order, and each pair's, until none gains.

    The orders that it finds become the `richest`, so that they have no shift.
    """
    firm, count = season.firm[0], len(season.products)
    _move_richest(season, shift)
    for product in season.products:
        product.aim = product.direction
    for _ in range(_MOST_SWEEPS):
        before = best
        # Profit has kinks, along which one order alone may be unable to move. A product paired with
        # itself moves alone, and with another one way and then the other.
        for line in range(count**2 if count <= _FEW_PRODUCTS else count):
            first = line % count
            second = (first + line // count) % count
            for product in season.products:
                product.direction = 0.0
            season.products[second].direction = 1.0 if first < second else -1.0
            season.products[first].direction = 1.0
            shift, best = line_search(season, sample, _ALL, 0.0, best, ROUGH_SPACING, firm.finest)
            _move_richest(season, shift)
        if not is_better(best, before, _WORTH_A_SWEEP * abs(firm.best_deviation) + firm.tolerance):
            break
    for product in season.products:
        product.direction = product.aim
    return best


@kernel
def _move_richest(season: Season, shift: float) -> None:
    season.plans[0].shift[0] = shift
    shift_orders(season)
    for tried in season.tried:
        for lane in range(LANES):
            tried.richest[lane] = tried.order[0]
