"""The fixed sample on which the search judges plans: demand in standard deviations from its mean.

Each firm scales it to its own forecast, so one sample serves a whole block.
"""

from dataclasses import dataclass
from threading import Lock
from typing import Self, cast

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtr

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.shapes import shape_of
from seasonsim.model.demand.streams import Purpose, stream
from seasonsim.model.forecast import Forecast, has_closed_form
from seasonsim.solvers.one_season.demand_tables import (
    DemandTable,
    listed_table,
    sampled_table,
    stock_errors,
)
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem

# As powers of 2: the rows times outcomes that a sample aims at, and its fewest and most outcomes.
_QUICK, _THOROUGH, _DRAWN = (12, 7, 9), (21, 10, 14), (21, 10, 13)
# A quick sample grows, up to this size, so that it has a few outcomes in any tail that matters.
_GROWN, _IN_A_TAIL, _LEAST_LIMIT = (17, 6, 13), 6, 0.006
# The order with the best tail lies at a quantile within that tail, which so needs more outcomes.
_WITHIN_A_TAIL = 4
# Seasons take turns with so many samples, so that their errors do not add up over the horizon.
_SAMPLES = 16
# Demand is taken as normal if that misplaces no more than these shares of the outcomes of its total
# and of any one market.
_TOTAL_MISPLACED, _MARKET_MISPLACED = 0.02, 0.04


@dataclass(frozen=True, eq=False)
class StandardSample:
    """Outcomes of each row's demand, and then of the error in each product's stock.

    Their number is a multiple of four. If it `is_listed`, they are all that can happen.
    """

    scores: Floats
    chances: Floats
    is_listed: bool = False

    @classmethod
    def none(cls) -> Self:
        """Return the empty sample, which says that normal moments will do."""
        return cls(np.empty((0, 0)), np.empty(0))


def sample_for(problem: Problem, seed: int, thorough: bool, goal: Goal) -> StandardSample:
    """Return the sample on which to judge a problem's plans for a goal. No one firm sways it."""
    forecast, limit = problem.forecast, goal.tail / _WITHIN_A_TAIL if goal.weight else goal.alpha
    is_simple = not (forecast.assortment or problem.leftovers or goal.weight or thorough)
    is_simple = is_simple and forecast.economics.is_even
    if is_simple and (has_closed_form(forecast) or _is_nearly_normal(forecast)):
        return StandardSample.none()
    if thorough:
        count = _outcomes(_THOROUGH, forecast.demand)
        return _sample(forecast, seed, 0, count, not problem.stock_sds.any())
    wanted = 2 ** np.ceil(
        np.log2(_IN_A_TAIL / min(_rarest(forecast), max(limit or 1, _LEAST_LIMIT)))
    )
    fewest, most = (_outcomes(size, forecast.demand) for size in (_QUICK, _GROWN))
    turn, count = 1 + problem.season % _SAMPLES, int(min(max(wanted, fewest), most))
    return _sample(forecast, seed, turn, count, problem.knows_stock)


@cached(LRUCache(4096), key=lambda forecast: forecast.key, lock=Lock())
def _rarest(forecast: Forecast, /) -> float:
    """Return the least chance that matters: of a shortage or a leftover, or of a row's far tail.

    A rare value's chance is about one over the kurtosis that it gives.
    """
    fractiles = np.array([part.economics.critical_fractile for part in forecast.parts])
    demand = forecast.demand
    moments = np.array([shape_of(marginal).moments for marginal in demand.marginals])
    kurtoses = moments[:, 2] / np.maximum(moments[:, 0] ** 2, 1e-300)
    if demand.error:
        logs = demand.error.variances + np.log1p(demand.error.spread**2)
        kurtoses = kurtoses * np.exp(np.minimum(4 * logs, 50))
    return float(max(min(fractiles.min(), 1 - fractiles.max(), 1 / max(kurtoses.max(), 1)), 1e-9))


def thorough_table(problem: Problem, seed: int) -> DemandTable:
    """Return the outcomes of a thorough search, as demand."""
    sample, demand = sample_for(problem, seed, True, Goal()), problem.forecast.demand
    if sample.is_listed:
        return cast(DemandTable, listed_table(demand, np.ones(len(demand.means), dtype=bool)))
    scores = sample.scores[: len(demand.means)]
    return DemandTable(demand.means[:, None] + demand.sds[:, None] * scores, None)


def _outcomes(size: tuple[int, int, int], demand: JointDemand) -> int:
    return int(2 ** int(np.clip(size[0] - np.log2(len(demand.marginals)), *size[1:])))


def _standardised(demand: JointDemand, outcomes: Floats) -> Floats:
    return (outcomes - demand.means[:, None]) / np.where(demand.sds, demand.sds, np.inf)[:, None]


@cached(
    LRUCache(2**26, lambda sample: sample.scores.nbytes + 1000),
    key=lambda forecast, *rest: (forecast.demand.key, forecast.prices.tobytes(), *rest),
    lock=Lock(),
)
def _sample(
    forecast: Forecast, seed: int, turn: int, count: int, may_list: bool, /
) -> StandardSample:
    demand = forecast.demand
    listed = listed_table(demand, np.ones(len(forecast.prices), dtype=bool)) if may_list else None
    if listed and listed.chances is not None and len(listed.chances) <= 4 * count:
        padding = 0, -len(listed.chances) % 4
        scores = np.pad(_standardised(demand, listed.demand), ((0, len(forecast.parts)), padding))
        return StandardSample(scores, np.pad(listed.chances, padding), is_listed=True)
    draws = max(_outcomes(_DRAWN, demand), count)
    generator = stream(seed, Purpose.OPTIMISING, turn)
    drawn = _standardised(demand, sampled_table(demand, generator, draws).demand)
    # Profit moves most with total sales, so outcomes are taken evenly through their ranks.
    every = draws // count
    scores = drawn[:, np.argsort(forecast.prices * demand.sds @ drawn)[every // 2 :: every]]
    # Each row then takes the means of its own strata, in the order of its ranks, so that its tails
    # are there however few the outcomes. This is Iman and Conover's method.
    strata = np.sort(drawn).reshape(len(drawn), count, every).mean(axis=2)
    ranks = np.lexsort([generator.random(scores.shape), scores])
    np.put_along_axis(scores, ranks, strata - strata.mean(axis=1, keepdims=True), axis=1)
    scores = np.vstack([scores, stock_errors(forecast, count)])
    return StandardSample(np.ascontiguousarray(scores), np.full(count, 1 / count))


@cached(LRUCache(4096), key=lambda forecast: forecast.demand.key, lock=Lock())
def _is_nearly_normal(forecast: Forecast, /) -> bool:
    """Whether the formulas for normal demand give a plan's risk closely enough."""
    demand = forecast.demand
    drawn = sampled_table(demand, stream(0, Purpose.OPTIMISING), _outcomes(_DRAWN, demand)).demand
    scores = _standardised(demand, drawn)
    total = demand.sds @ scores
    return (
        _misplaced((total - total.mean())[None] / (total.std() or 1)) <= _TOTAL_MISPLACED
        and _misplaced(scores) <= _MARKET_MISPLACED
    )


def _misplaced(scores: Floats) -> float:
    """Return the largest share of any varying row that a standard normal curve misplaces."""
    ranks = (np.arange(scores.shape[1]) + 0.5) / scores.shape[1]
    varying = np.sort(scores[scores.any(axis=1)], axis=1)
    return float(np.abs(ndtr(varying) - ranks).max(initial=0))
