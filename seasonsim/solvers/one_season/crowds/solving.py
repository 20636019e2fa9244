"""Solving a goal for every firm of a crowd, in the stages that `solve` takes for one."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.streams import Purpose, stream
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions, of_firms
from seasonsim.solvers.one_season.crowds.markets import Aim, Flips, best_single, climb, net_revenues
from seasonsim.solvers.one_season.crowds.orders import best_orders
from seasonsim.solvers.one_season.demand_tables import sampled_table
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.moment_tables import bits

OUTCOMES = 512
# Demand is taken as normal if that misplaces no more than these shares of the outcomes of its total
# and of any one market, on a sample of this size.
_TOTAL_MISPLACED, _MARKET_MISPLACED, _TESTED = 0.02, 0.04, 2**13
# With so few markets, and so much misplaced in one of them, every selection is tried.
_FEW_MARKETS, _FAR_FROM_NORMAL = 3, 0.1
# How far between the most profit and the least risk the search for RA's markets is aimed.
_BLENDS = (0.3, 0.65)

Kept = TypeVar("Kept")
# Policies, levels of cash and stresses on prices or costs all meet the same beliefs again.
_KEPT: LRUCache[Hashable, Any] = LRUCache(400_000_000, lambda kept: kept.nbytes + 1000)
_LOCK = Lock()


def remembered(key: Hashable, question: Hashable, work: Callable[[], Kept]) -> Kept:
    """Return what `work` gives for the crowd with a key. It may be shared, so do not change it."""
    if key is None:
        return work()
    return cached(_KEPT, key=lambda: (key, question), lock=_LOCK)(work)()


def forget_crowds() -> None:
    """Empty the cache, so that a benchmark times the work itself."""
    with _LOCK:
        _KEPT.clear()


def crowd_of(forecast: Forecast, beliefs: Beliefs, season: int, seed: int) -> Crowd:
    """Return the firms that hold these beliefs, with no cap on their orders."""
    means, sds = beliefs.means(forecast), beliefs.sds(forecast)
    shapes, correlation = _shapes(forecast.demand, season, seed)
    caps, key = np.full(means.shape[1], np.inf), crowd_key(forecast, beliefs, season, seed)
    return Crowd(forecast, correlation, means, sds, caps, shapes, key)


def crowd_sharing(forecast: Forecast, beliefs: Beliefs | None) -> Crowd:
    """Return a crowd whose demand is taken as normal. With no beliefs, it has one firm."""
    means, sds = forecast.means[:, None], forecast.sds[:, None]
    if beliefs:
        means, sds = beliefs.means(forecast), beliefs.sds(forecast)
    return Crowd(forecast, forecast.correlation, means, sds, np.full(means.shape[1], np.inf))


def crowd_key(forecast: Forecast, beliefs: Beliefs, season: int, seed: int) -> Hashable:
    """Return the key of the crowd that `crowd_of` gives."""
    return None if beliefs.key is None else (forecast.key, beliefs.key, season, seed)


def _standardised(demand: JointDemand, block: int, seed: int, draws: int) -> Floats:
    drawn = sampled_table(demand, stream(seed, Purpose.OPTIMISING, block), draws).demand
    return (drawn - demand.means[:, None]) / np.where(demand.sds > 0, demand.sds, np.inf)[:, None]


@cached(LRUCache(64), key=lambda demand, season, seed: (demand.key, season, seed), lock=Lock())
def _shapes(demand: JointDemand, season: int, seed: int) -> tuple[Floats | None, Floats]:
    """Return a crowd's `shapes` and `correlation`."""
    if is_nearly_normal(demand):
        return None, demand.correlation
    # Each season has a sample of its own, so that their errors do not add up over the horizon.
    return _standardised(demand, season, seed, OUTCOMES), demand.correlation


@cached(LRUCache(4096), key=lambda demand: demand.key, lock=Lock())
def is_nearly_normal(demand: JointDemand) -> bool:
    """Whether the formulas for normal demand give a plan's risk closely enough."""
    if demand.normal.all() and not demand.error:
        return True
    if not demand.sds.any():
        return True
    shapes = _standardised(demand, 0, 0, _TESTED)
    total = demand.sds @ shapes
    return (
        _misplaced((total - total.mean())[None] / (total.std() or 1)) <= _TOTAL_MISPLACED
        and _misplaced(shapes) <= _MARKET_MISPLACED
    )


def _misplaced(shapes: Floats) -> float:
    """Return the largest share of any varying row that a standard normal curve misplaces."""
    ranks = (np.arange(shapes.shape[1]) + 0.5) / shapes.shape[1]
    varying = np.sort(shapes[shapes.any(axis=1)], axis=1)
    return float(np.abs(ndtr(varying) - ranks).max(initial=0))


def solve_each(crowd: Crowd, goal: Goal) -> Solutions:
    """Return the best plan found for each firm. It depends on no other firm of the crowd."""
    return remembered(crowd.key, question_of(goal), lambda: _solve(crowd, goal))


def selections_for(crowd: Crowd, levels: Floats, goal: Goal) -> Flags:
    """Return the best markets found for each firm, if it has just so many units to sell."""
    stock = np.array([levels, np.zeros(len(levels)) if crowd.stock is None else crowd.stock[1]])
    fixed = replace(crowd, caps=np.zeros(len(levels)), shapes=None, key=None, stock=stock)
    return _solve(fixed, goal.without_rules()).selections


def question_of(goal: Goal) -> Hashable:
    """Return what a goal's solutions are kept under. A crowd has caps in place of its rules."""
    return goal.critical_profit, goal.limit


def _solve(crowd: Crowd, goal: Goal) -> Solutions:
    critical_profit = goal.critical_profit
    richest = remembered(
        crowd.key,
        "richest",
        lambda: climb(crowd, (net_revenues(crowd) > 0) | crowd.required, _profit),
    )
    if goal.limit >= 1:
        return _best_of(crowd, goal, [richest])
    solutions = solve_each(crowd, Goal(critical_profit))[:]
    risky = np.flatnonzero(goal.excess(solutions.risk))
    if not risky.size:
        return solutions

    def safety(flips: Flips, _: Integers) -> Floats:
        return flips.safety(critical_profit)[0]

    if goal.alpha:
        safest = solve_each(crowd, Goal(critical_profit, 0.0))[risky]
    else:
        part, start = crowd[risky], of_firms(richest, risky)
        safest = _best_of(
            part, goal, [climb(part, start, safety), start, best_single(part, safety)]
        )
    solutions[risky] = safest
    # The firms that can meet the limit then trade what safety they have to spare for profit.
    if (able := risky[goal.excess(safest.risk) == 0]).size:
        part, start = crowd[able], of_firms(solutions.selections, able)
        worth = Flips(part, start).safety(critical_profit)[1][-1]

        def blended(share: float) -> Aim:
            return lambda flips, firms: (
                (1 - share) * flips.profit() + share * worth[firms] * safety(flips, firms)
            )

        between = [climb(part, start, blended(share)) for share in _BLENDS]
        solutions.improve(
            able, _best_of(part, goal, [start, of_firms(richest, able), *between]), goal
        )
    return solutions


def _profit(flips: Flips, _: Integers) -> Floats:
    return flips.profit()


def _best_of(crowd: Crowd, goal: Goal, candidates: Sequence[Flags]) -> Solutions:
    """Return each firm's best plan among some selections, and serving no more than it must."""
    markets, firms = crowd.means.shape
    shapes = crowd.shapes
    if shapes is not None and markets <= _FEW_MARKETS and _misplaced(shapes) > _FAR_FROM_NORMAL:
        everything = bits(range(1, 2**markets), markets)
        candidates = [
            np.broadcast_to(each[:, None] | crowd.required, (markets, firms)) for each in everything
        ]
    fewest = np.tile(crowd.required, firms)
    if crowd.stock is None and not fewest.any():
        idle = best_orders(replace(crowd[:1], shapes=None), fewest[:, :1], goal)
        best = idle[np.zeros(firms, dtype=np.int64)]
    else:
        best = best_orders(crowd, fewest, goal)
    for position, candidate in enumerate(candidates):
        is_new = (candidate != fewest).any(axis=0)
        for earlier in candidates[:position]:
            is_new &= (candidate != earlier).any(axis=0)
        new = np.flatnonzero(is_new)
        best.improve(new, best_orders(crowd[new], of_firms(candidate, new), goal), goal)
    return best
