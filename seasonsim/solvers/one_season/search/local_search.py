"""Local search for one firm's markets, with a line search for its orders.

Moments propose selections, by adding and dropping markets. The few that look best are judged by
their true figures, on the sample if there is one.
"""

from math import inf

import numpy as np

from seasonsim.solvers.one_season.search import moments
from seasonsim.solvers.one_season.search import sample as sampled
from seasonsim.solvers.one_season.search.budget import share_budget
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.moments import NO_MARKET, flip, richest_orders, try_flip
from seasonsim.solvers.one_season.search.objectives import (
    MOST_PROFIT,
    PRICED_DANGER,
    WITHIN_LIMIT,
    Score,
    is_better,
    score,
)
from seasonsim.solvers.one_season.search.orders import NOTHING, shift_orders
from seasonsim.solvers.one_season.search.workspace import Record, Sample, Season

_MOST_ROUNDS, _MOST_STEPS = 30, 120
# Shifts of the orders, in standard deviations: the first step, the last while markets are still
# being chosen, and the reach of a scan.
_FIRST_STEP, _ROUGH_STEP, _REACH = 0.5, 0.25, 3.5
# A selection is worth judging if moments put it within this much risk, or this share of the profit
# before fixed costs and overhead, of the best. Their own error at the best is allowed on top.
_NEAR = 0.01
_ON_MOMENTS = np.False_


@kernel
def _score_at(season: Season, sample: Sample, on_sample: bool, shift: float) -> Score:
    firm = season.firm[0]
    shift_orders(season.products, firm.budget, shift)
    if not on_sample or firm.objective == PRICED_DANGER:
        moments.evaluate(season, firm.objective)
    if on_sample:
        sampled.evaluate(season, sample)
    return score(season)


@kernel
def _rough_score(season: Season, market: int, shift: float) -> Score:
    """Score the served markets on moments, with one flipped."""
    firm = season.firm[0]
    try_flip(season, market)
    richest_orders(season)
    shift_orders(season.products, firm.budget, shift)
    moments.evaluate(season, firm.objective)
    return score(season)


@kernel
def _line_search(
    season: Season, sample: Sample, on_sample: bool, shift: float, best: Score, finest: float
) -> tuple[float, Score]:
    """Return the best shift of the orders and its score, from a start, by a pattern search."""
    firm = season.firm[0]
    # Risk has several valleys on few outcomes, and no slope at all where it is hopeless.
    points = firm.scan if on_sample else 0
    if firm.objective == WITHIN_LIMIT and best[0] + firm.limit > 0.99:
        points = max(points, 6)
    for point in range(points):
        tried = _REACH * (2 * point / (points - 1) - 1)
        found = _score_at(season, sample, on_sample, tried)
        if is_better(found, best, firm.tolerance):
            shift, best = tried, found
    step, sides, moves = (_FIRST_STEP if shift < 0 else -_FIRST_STEP), 2, 0
    for _ in range(_MOST_STEPS):
        found = _score_at(season, sample, on_sample, shift + step)
        if is_better(found, best, firm.tolerance):
            shift, best, sides, moves = shift + step, found, 1, moves + 1
            if moves > 2:
                step *= 2
        elif sides == 2:
            step, sides = -step, 1
        elif abs(step) > finest:
            step, sides, moves = step / 2, 2, 0
        else:
            break
    return shift, best


@inlined
def _merit(flipped: Score, current: Score, tolerance: float) -> float:
    """Return how good a move is: the value gained, or the excess saved for the value given up."""
    if not is_better(flipped, current, tolerance):
        return 0.0
    if not current[0]:
        return flipped[1] - current[1]
    return max(current[0] - flipped[0], 1e-100) / max(current[1] - flipped[1], tolerance)


@kernel
def _climb(season: Season, sample: Sample, shift: float, frozen: int) -> tuple[float, Score]:
    """Flip markets, the best first, until no flip improves the score on moments.

    Orders are not moved back toward profit once a limit is met, so that its slack goes to markets.
    """
    firm, markets = season.firm[0], season.markets
    current = _rough_score(season, NO_MARKET, shift)
    for _ in range(_MOST_ROUNDS):
        if current[0] or firm.objective == PRICED_DANGER:
            shift, current = _line_search(season, sample, _ON_MOMENTS, shift, current, _ROUGH_STEP)
        for position, market in enumerate(markets):
            market.merit = 0.0
            if not market.is_required and position != frozen:
                flipped = _rough_score(season, position, shift)
                market.merit = _merit(flipped, current, firm.tolerance)
        start = firm.key
        while True:
            chosen = 0
            for position, market in enumerate(markets):
                if market.merit > markets[chosen].merit:
                    chosen = position
            if not markets[chosen].merit:
                break
            markets[chosen].merit = 0.0
            flipped = _rough_score(season, chosen, shift)
            if is_better(flipped, current, firm.tolerance):
                flip(season, chosen)
                current = flipped
        if firm.key == start:
            break
        current = _rough_score(season, NO_MARKET, shift)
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
def _is_promising(firm: Record, promise: float) -> bool:
    if firm.is_thorough or not firm.judged:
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
    firm, on_sample = season.firm[0], len(sample.chances) > 0
    if firm.judged == len(sample.judged) or not _is_promising(firm, _promise(firm, rough)):
        return
    for earlier in range(firm.judged):
        if sample.judged[earlier] == firm.key:
            return
    sample.judged[firm.judged] = firm.key
    firm.judged += 1
    try_flip(season, NO_MARKET)
    if on_sample:
        sampled.tabulate(season, sample)
        sampled.list_orders(season, sample)
        is_short = share_budget(season.products, sample, firm.budget)
    else:
        richest_orders(season)
        is_short = season.products[0].richest < season.products[0].unbound
    found, start, shift = _score_at(season, sample, on_sample, 0.0), shift, 0.0
    if found[0] or firm.objective == PRICED_DANGER:
        if start and start != NOTHING:
            tried = _score_at(season, sample, on_sample, start)
            if is_better(tried, found, 0.0):
                shift, found = start, tried
        shift, found = _line_search(season, sample, on_sample, shift, found, firm.finest)
        tried = _score_at(season, sample, on_sample, NOTHING)
        if is_better(tried, found, firm.tolerance):
            shift, found = NOTHING, tried
    if not is_better(found, (firm.best_excess, firm.best_value), firm.tolerance):
        return
    if shift or firm.objective != MOST_PROFIT:
        _score_at(season, sample, on_sample, shift)
    if firm.objective == MOST_PROFIT and not on_sample:
        moments.evaluate(season, WITHIN_LIMIT)
    firm.best_excess, firm.best_value = found
    firm.best_profit, firm.best_risk = firm.profit, firm.risk
    firm.best_shift, firm.is_short = (0.0 if shift == NOTHING else shift), is_short
    for market in season.markets:
        market.is_best = market.is_served
    for product in season.products:
        product.best_order = product.order
    if on_sample:
        found = _rough_score(season, NO_MARKET, shift)
    firm.rough_excess, firm.rough_value = found


@kernel
def serve_best(season: Season) -> None:
    """Go back to the markets of the best plan."""
    for position, market in enumerate(season.markets):
        if market.is_served != market.is_best:
            flip(season, position)


@kernel
def improve(season: Season, sample: Sample) -> None:
    """Search from the served markets, for a plan that beats the best so far."""
    firm, markets = season.firm[0], season.markets
    firm.judged = 0
    shift, rough = _climb(season, sample, 0.0, NO_MARKET)
    _judge(season, sample, shift, rough)

    # A tight budget, a likely loss or great danger may suit quite other markets.
    is_pressed = bool(firm.is_short or firm.is_thorough)
    is_pressed |= firm.objective == WITHIN_LIMIT and firm.best_risk > 0.4
    is_pressed |= firm.best_value < firm.best_profit - 0.1 * firm.price
    if is_pressed or firm.best_excess or firm.best_value < -firm.overhead:
        for position, market in enumerate(markets):
            if market.is_served and not market.is_required:
                flip(season, position)
        rough = _rough_score(season, NO_MARKET, 0.0)
        _judge(season, sample, 0.0, rough)
        if is_pressed or _promise(firm, rough) >= 0:
            shift, rough = _climb(season, sample, 0.0, NO_MARKET)
            _judge(season, sample, shift, rough)

    is_exact = not len(sample.chances) and firm.objective != WITHIN_LIMIT and not is_pressed
    for _ in range(0 if is_exact or not firm.tries else _MOST_ROUNDS):
        if not _try_neighbours(season, sample, firm.is_short or firm.is_thorough):
            break
    serve_best(season)


@kernel
def _try_neighbours(season: Season, sample: Sample, with_swaps: int) -> bool:
    """Judge the most promising flips of the best plan, and return whether one was better.

    `with_swaps`, it also climbs from each, so that other markets may make way for it.
    """
    firm, markets = season.firm[0], season.markets
    serve_best(season)
    before, shift = (firm.best_excess, firm.best_value), firm.best_shift
    for position, market in enumerate(markets):
        market.promise = -inf
        if not market.is_required:
            market.promise = _promise(firm, _rough_score(season, position, shift))
    for _ in range(firm.tries):
        chosen = 0
        for position, market in enumerate(markets):
            if market.promise > markets[chosen].promise:
                chosen = position
        promise, markets[chosen].promise = markets[chosen].promise, -inf
        if promise == -inf or not (with_swaps or _is_promising(firm, promise)):
            break
        serve_best(season)
        flip(season, chosen)
        _judge(season, sample, shift, _rough_score(season, NO_MARKET, shift))
        if with_swaps:
            moved, rough = _climb(season, sample, shift, chosen)
            _judge(season, sample, moved, rough)
        if (firm.best_excess, firm.best_value) != before:
            return True
    return False
