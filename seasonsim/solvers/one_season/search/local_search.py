"""Local search for one firm's markets.

Moments propose selections, by adding and dropping markets. The few that look best are judged by
their true figures, on the sample if there is one.
"""

from math import inf
from typing import Any

import numpy as np

from seasonsim.solvers.one_season.search import moments
from seasonsim.solvers.one_season.search import sample as sampled
from seasonsim.solvers.one_season.search.budget import share_budget
from seasonsim.solvers.one_season.search.compiled import inlined, kernel, pasted
from seasonsim.solvers.one_season.search.line_search import (
    ROUGH_SPACING,
    best_shift,
    line_search,
    score_shifts,
)
from seasonsim.solvers.one_season.search.moments import NO_MARKET, flip, richest_orders, try_flips
from seasonsim.solvers.one_season.search.objectives import (
    MOST_PROFIT,
    PRICED_DANGER,
    WITHIN_LIMIT,
    Score,
    is_better,
)
from seasonsim.solvers.one_season.search.orders import NOTHING
from seasonsim.solvers.one_season.search.polishing import polish_orders
from seasonsim.solvers.one_season.search.workspace import LANES, Record, Sample, Season

_MOST_ROUNDS = 30
# A budget that is short by this share of what the firm would like to spend is a knapsack. The
# shorter it is, the more flips are tried, up to so many more.
_TIGHT, _TRIES_IF_PENNILESS = 0.1, 8
# So many more selections may then be judged.
MORE_IF_TIGHT = 3
# A selection is worth judging if moments put it within this much risk, or this share of the profit
# before fixed costs and overhead, of the best. Their own error at the best is allowed on top.
_NEAR = 0.01
# A selection's orders are polished if it is within this share of the best plan's deviation.
_WORTH_POLISHING = 0.1
# Numba compiles a kernel again for each of Python's own constants that it is called with.
_ON_MOMENTS: Any = np.int64(0)
_NONE_FROZEN: Any = np.int64(NO_MARKET)


@kernel
def _score_flips(season: Season, sample: Sample, shift: float) -> None:
    """Score on moments the served markets, with each lane's own market flipped."""
    plans = season.plans[0]
    for lane in range(LANES):
        plans.shift[lane] = shift
    try_flips(season)
    richest_orders(season)
    score_shifts(season, sample, _ON_MOMENTS)


@pasted
def _score_served(season: Season, sample: Sample, shift: float) -> Score:
    plans = season.plans[0]
    for lane in range(LANES):
        plans.market[lane] = NO_MARKET
    _score_flips(season, sample, shift)
    return plans.excess[0], plans.value[0]


@inlined
def _fill_lanes(season: Season) -> bool:
    """Give the lanes the markets with the most merit, and take it from them. Return if any had."""
    markets, plans = season.markets, season.plans[0]
    for lane in range(LANES):
        chosen = lane if lane < len(markets) else 0
        for position in range(len(markets) if len(markets) > LANES else 0):
            if markets[position].merit > markets[chosen].merit:
                chosen = position
        plans.market[lane] = chosen if markets[chosen].merit else NO_MARKET
        markets[chosen].merit = 0.0
    return len(markets) <= LANES or plans.market[0] != NO_MARKET


@inlined
def _merit(season: Season, lane: int, current: Score) -> float:
    """Return how good a flip is: the value gained, or the excess saved for the value given up.

    Where a budget is being filled, a gain counts for what the market's demand costs to meet.
    """
    firm, plans = season.firm[0], season.plans[0]
    flipped, tolerance = (plans.excess[lane], plans.value[lane]), firm.tolerance
    if plans.market[lane] == NO_MARKET or not is_better(flipped, current, tolerance):
        return 0.0
    if not current[0]:
        outlay = season.markets[plans.market[lane]].outlay if firm.by_return else 1.0
        return float((flipped[1] - current[1]) / max(outlay, tolerance))
    return float(max(current[0] - flipped[0], 1e-100) / max(current[1] - flipped[1], tolerance))


@kernel
def _rate_flips(season: Season, sample: Sample, shift: float, current: Score, frozen: int) -> None:
    """Give every market that may be flipped the merit and the promise of flipping it."""
    firm, markets, plans = season.firm[0], season.markets, season.plans[0]
    for first in range(0, len(markets), LANES):
        for lane in range(LANES):
            plans.market[lane] = first + lane if first + lane < len(markets) else NO_MARKET
        _score_flips(season, sample, shift)
        for lane in range(min(LANES, len(markets) - first)):
            market = markets[first + lane]
            market.merit = 0.0
            if not market.is_required and first + lane != frozen:
                market.merit = _merit(season, lane, current)
                if frozen == NO_MARKET:
                    market.promise = _promise(firm, (plans.excess[lane], plans.value[lane]))


@kernel
def _climb(season: Season, sample: Sample, shift: float, frozen: int) -> tuple[float, Score]:
    """Flip markets, the best first, until no flip improves the score on moments.

    Orders are not moved back toward profit once a limit is met, so that its slack goes to markets.
    """
    firm, markets, plans = season.firm[0], season.markets, season.plans[0]
    current = _score_served(season, sample, shift)
    for round_ in range(_MOST_ROUNDS):
        before = shift
        if current[0] or firm.objective >= PRICED_DANGER:
            if round_:
                moments.try_served(season)
                richest_orders(season)
            spacing = ROUGH_SPACING
            shift, current = line_search(season, sample, _ON_MOMENTS, shift, current, spacing, inf)
        if firm.keeps_markets or (round_ and shift == before and len(markets) <= LANES):
            break
        # Where the lanes cannot hold all the markets, they take a shortlist at a time.
        if len(markets) > LANES:
            _rate_flips(season, sample, shift, current, frozen)
        for position in range(len(markets) if len(markets) <= LANES else 0):
            markets[position].merit = not markets[position].is_required and position != frozen
        start = firm.key
        while _fill_lanes(season):
            # Bounded, since scores that tie but for rounding could go round in a circle.
            for _ in range(_MOST_ROUNDS):
                _score_flips(season, sample, shift)
                chosen, most = 0, 0.0
                for lane in range(LANES):
                    merit = _merit(season, lane, current)
                    if merit > most:
                        chosen, most = lane, merit
                if not most:
                    break
                flip(season, plans.market[chosen])
                current = plans.excess[chosen], plans.value[chosen]
            if len(markets) <= LANES:
                break
        if firm.key == start:
            break
    return shift, current


@inlined
def _promise(firm: Record, rough: Score) -> float:
    """Return how far a score on moments is ahead of the best plan's, in risk or share of profit."""
    ahead = firm.rough_excess - rough[0]
    if firm.best_excess:
        return float(ahead)
    return float(ahead + (rough[1] - firm.rough_value) / _earnings(firm))


@inlined
def _earnings(firm: Record) -> float:
    return float(abs(firm.best_profit + firm.overhead) + firm.fixed_costs + firm.tolerance)


@inlined
def _is_spent(firm: Record) -> bool:
    """Whether as many selections have been judged as may be."""
    return bool(firm.judged >= firm.most_judged + MORE_IF_TIGHT * (firm.shortfall > _TIGHT))


@inlined
def _is_promising(firm: Record, promise: float) -> bool:
    if firm.is_thorough or firm.judges_all or not firm.judged:
        return True
    if firm.judges_all_if_short and firm.shortfall > _TIGHT:
        return True
    error = abs(firm.rough_excess - firm.best_excess) / 2
    if not firm.best_excess:
        error += abs(firm.rough_value - firm.best_value) / _earnings(firm)
    return bool(promise > -_NEAR - error)


@kernel
def _judge(season: Season, sample: Sample, shift: float, rough: Score) -> None:
    """Find the served markets' orders by their true figures, and keep the plan if it is the best.

    It skips a selection that it has judged before, or whose `rough` score is far from the best.
    """
    firm, plans, on_sample = season.firm[0], season.plans[0], int(len(sample.chances) > 0)
    if _is_spent(firm) or not _is_promising(firm, _promise(firm, rough)):
        return
    for earlier in range(firm.judged):
        if sample.judged[earlier] == firm.key:
            return
    sample.judged[firm.judged] = firm.key
    firm.judged += 1
    moments.try_served(season)
    if on_sample:
        if firm.tabulated != firm.key:
            firm.tabulated = firm.key
            sampled.tabulate(season, sample)
            sampled.list_orders(season, sample)
        share_budget(season.products, sample, firm.budget)
        for position, product in enumerate(season.products):
            for lane in range(LANES):
                season.tried[position].richest[lane] = product.richest
    else:
        richest_orders(season)
    best, is_polished = (firm.best_excess, firm.best_value), False
    if firm.objective != MOST_PROFIT:
        shift, found = best_shift(season, sample, shift, rough)
        if firm.polishes and found[1] > best[1] - _WORTH_POLISHING * firm.best_deviation:
            firm.polishes -= 1
            is_polished, found = True, polish_orders(season, sample, shift, found)
        if not is_better(found, best, firm.tolerance):
            return
    for lane in range(LANES):
        plans.shift[lane] = 0.0 if is_polished else shift
    score_shifts(season, sample, on_sample)
    found = plans.excess[0], plans.value[0]
    if not is_better(found, best, firm.tolerance):
        return
    if firm.objective != WITHIN_LIMIT and not on_sample:
        moments.evaluate(season, WITHIN_LIMIT)
    firm.best_excess, firm.best_value = found
    firm.best_profit, firm.best_risk = plans.profit[0], plans.risk[0]
    firm.best_deviation = plans.deviation[0]
    firm.best_shift = 0.0 if shift == NOTHING else shift
    for market in season.markets:
        market.is_best = market.is_served
    for position, product in enumerate(season.products):
        product.best_order = season.tried[position].order[0]
    firm.rough_excess, firm.rough_value = (
        _score_served(season, sample, shift) if on_sample else found
    )


@inlined
def _serve_best(season: Season) -> None:
    for position, market in enumerate(season.markets):
        if market.is_served != market.is_best:
            flip(season, position)


@pasted
def _try_neighbours(season: Season, sample: Sample, with_swaps: bool) -> bool:
    """Judge the most promising flips of the best plan, and return whether one was better.

    `with_swaps`, it also climbs from each, so that other markets may make way for it.
    """
    firm, markets = season.firm[0], season.markets
    _serve_best(season)
    before, shift = (firm.best_excess, firm.best_value), firm.best_shift
    for market in markets:
        market.promise = -inf
    _rate_flips(season, sample, shift, before, _NONE_FROZEN)
    for _ in range(firm.tries + int(_TRIES_IF_PENNILESS * firm.shortfall)):
        chosen = 0
        for position, market in enumerate(markets):
            if market.promise > markets[chosen].promise:
                chosen = position
        promise, markets[chosen].promise = markets[chosen].promise, -inf
        if promise == -inf or not (with_swaps or _is_promising(firm, promise)):
            break
        _serve_best(season)
        flip(season, chosen)
        _judge(season, sample, shift, _score_served(season, sample, shift))
        if with_swaps:
            moved, rough = _climb(season, sample, shift, chosen)
            _judge(season, sample, moved, rough)
        if (firm.best_excess, firm.best_value) != before:
            return True
    return False


@kernel
def improve(season: Season, sample: Sample) -> None:
    """Search from the served markets for a plan that beats the best so far, and serve the best."""
    firm = season.firm[0]
    firm.judged, with_swaps = 0, firm.shortfall > _TIGHT or firm.is_thorough > 0
    firm.rough_excess, firm.rough_value = firm.best_excess, firm.best_value
    for start in range(3):
        if _is_spent(firm) or (start == 1 and not (with_swaps or _may_do_better_with_less(firm))):
            break
        if start == 2 and firm.shortfall <= _TIGHT:
            break
        if start:
            for position, market in enumerate(season.markets):
                if market.is_served and not market.is_required:
                    flip(season, position)
            _judge(season, sample, 0.0, _score_served(season, sample, 0.0))
        firm.by_return = start == 2
        shift, rough = _climb(season, sample, 0.0, _NONE_FROZEN)
        _judge(season, sample, shift, rough)

    # Where moments are the true figures, the climb has seen all that single flips can do.
    is_at_limit = firm.objective == WITHIN_LIMIT and not firm.best_excess
    for _ in range(_MOST_ROUNDS if len(sample.chances) or with_swaps or is_at_limit else 0):
        if _is_spent(firm) or not _try_neighbours(season, sample, with_swaps):
            break
    _serve_best(season)


@inlined
def _may_do_better_with_less(firm: Record) -> bool:
    """Whether to climb from no markets too: a loss is likely, danger great, or idling safe."""
    if firm.best_excess:
        return bool(firm.best_risk > 0.4 or firm.critical_profit + firm.overhead <= firm.tolerance)
    return bool(
        firm.best_value < -firm.overhead
        or 0 < firm.price < 2 * (firm.best_profit - firm.best_value)
    )
