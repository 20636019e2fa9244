"""Laying a problem out for the kernels, and setting how hard they try."""

from dataclasses import replace
from math import inf
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, required_markets
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.cash_risk import CashFigure, CashRisk
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem, Solutions
from seasonsim.solvers.one_season.search import THREADS
from seasonsim.solvers.one_season.search.firms import GIVEN, RUN, Firms, plan_each
from seasonsim.solvers.one_season.search.local_search import MORE_IF_TIGHT
from seasonsim.solvers.one_season.search.objectives import (
    BEST_TAIL,
    MOST_PROFIT,
    PRICED_DANGER,
    WITHIN_LIMIT,
)
from seasonsim.solvers.one_season.search.workspace import (
    FIRM,
    LANES,
    MARKET,
    PLANS,
    PRODUCT,
    ROW,
    TRIED,
    Sample,
    Season,
)
from seasonsim.solvers.one_season.standard_sample import StandardSample, sample_for

# The rows times outcomes that may be gone through to judge selections for one objective, and the
# fewest and the most selections. The second of each pair is for a thorough search.
_EFFORT, _FEWEST_JUDGED, _MOST_JUDGED = (2**16, 2**25), (1, 12), (16, 400)
# The flips of the best plan that are tried, and the last step of a line search.
_TRIES, _FINEST = (3, 40), (0.03, 0.002)
_FEW_MARKETS = 4
# The products times rows times outcomes that polishing may go through, and the fewest and the most
# selections that it takes.
_POLISHING, _POLISHES = 2**26, (2, 24)
# On listed outcomes a line search starts with a scan, and must end close to the edge of a step.
_SCANS, _FINEST_IF_LISTED = 3, 2.0**-20


def search(
    problem: Problem,
    goal: Goal,
    seed: int,
    cash_risk: CashRisk | None,
    thorough: bool,
    markets: Flags | None,
) -> Solutions:
    """Return the best plan found for each firm."""
    sample = sample_for(problem, seed, thorough, goal)
    season = _season(problem, cash_risk)
    firm = season.firm
    firm["critical_profit"], firm["limit"] = goal.critical_profit, goal.limit
    firm["goal"] = PRICED_DANGER if cash_risk else WITHIN_LIMIT if goal.limit < 1 else MOST_PROFIT
    # Moments say little of a few outcomes, so there every selection that is met is judged.
    is_tiny = sample.is_listed and len(season.markets) <= _FEW_MARKETS
    firm["is_thorough"], firm["tries"] = thorough or is_tiny, _TRIES[thorough or is_tiny]
    # Moments misprice a deep shortage whose cost differs by market, so they rule nothing out there.
    is_uneven = not all(part.economics.is_even for part in problem.forecast.parts)
    firm["judges_all_if_short"] = is_uneven
    is_few = len(sample.chances) > 0 and len(season.markets) <= _FEW_MARKETS
    firm["judges_all"] = is_few or (is_uneven and season.products["largest"].min() < inf)
    firm["finest"] = _FINEST_IF_LISTED if sample.is_listed else _FINEST[thorough]
    firm["scans"] = _SCANS if sample.is_listed or thorough else 0
    firm["stride"] = 1 if sample.is_listed or thorough else min(len(sample.chances) // 16, 4)
    judged = _EFFORT[thorough] // max(sample.scores.size, 1)
    firm["most_judged"] = np.clip(judged, _FEWEST_JUDGED[thorough], _MOST_JUDGED[thorough])
    if goal.weight:
        depth = np.exp(-(ndtri(goal.tail) ** 2) / 2) / np.sqrt(2 * np.pi) / goal.tail
        firm["goal"], firm["tail"], firm["tail_weight"] = BEST_TAIL, goal.tail, goal.weight
        firm["tail_depth"], products = depth, len(season.products)
        if products > 1:
            affordable = thorough * _POLISHING // (sample.scores.size * products)
            firm["most_polishes"] = np.clip(affordable, *_POLISHES)
    firms = _firms(problem, cash_risk, cash_figures=0)
    if markets is not None:
        firm["keeps_markets"], firm["most_judged"], firms.served[:] = True, 1, markets
    _run(season, sample, firms)
    if not np.isfinite(firms.figures).all():
        raise ArithmeticError("the search met a figure that is too large or too small to work with")
    return Solutions(firms.served, firms.orders, firms.figures[0], firms.figures[1], firms.capped)


def cash_figures(problem: Problem, served: Flags, orders: Floats, shared_out: float) -> Floats:
    """Return the `CashFigure`s of given plans, with a column for each firm."""
    season = _season(problem, None)
    season.firm["goal"], season.firm["shared_out"] = GIVEN, shared_out
    season.firm["keeps_markets"] = True
    firms = _firms(problem, None, CashFigure.SALES + len(season.sales))
    firms.served[:], firms.orders[:] = served, orders
    _run(season, StandardSample.none(), firms)
    return firms.cash


def _run(season: Season, sample: StandardSample, firms: Firms) -> None:
    """Run the kernel, on as many threads as the study may use. Each has its own workspace."""
    allowed, others = THREADS.get()
    threads = max(min(allowed, len(firms.budgets) // (2 * RUN)), 1)
    shares = [
        (_copy(season) if first else season, _room_for(sample, season), firms, first, threads)
        for first in range(threads)
    ]
    running = [others.submit(plan_each, *each) for each in shares[1:] if others]
    plan_each(*shares[0])
    for each in running:
        each.result()


def _copy(season: Season) -> Season:
    # The correlations are large, and the kernels only read them.
    own: list[Any] = [each if each is season.correlation else each.copy() for each in season]
    return Season(*own)


def _firms(problem: Problem, risk: CashRisk | None, cash_figures: int) -> Firms:
    count, forecast = len(problem), problem.forecast

    def own(figures: Floats) -> Floats:
        # Numba compiles a kernel for each layout of its arrays, so they must all have the same.
        if figures.shape[-1] != count:
            figures = np.broadcast_to(figures, (*figures.shape[:-1], count))
        return np.require(figures, float, ["C", "W"])

    none = np.empty((0, count))
    return Firms(
        means=own(problem.means),
        sds=own(problem.sds),
        stock=own(problem.stock),
        stock_sds=own(problem.stock_sds),
        budgets=own(problem.budgets),
        later=np.array(risk.later, order="C") if risk else none,
        headroom=own(risk.headroom) if risk else none,
        headroom_variance=own(risk.variance) if risk else none,
        losses_to_fail=own(risk.losses_to_fail) if risk else np.empty(0),
        served=np.zeros((len(forecast.markets), count), dtype=bool),
        orders=np.zeros((len(problem.rules), count)),
        figures=np.zeros((2, count)),
        capped=np.zeros(count, dtype=bool),
        cash=np.zeros((cash_figures, count)),
    )


def _room_for(sample: StandardSample, season: Season) -> Sample:
    outcomes, products = len(sample.chances), len(season.products)
    cells = 1024 if sample.is_listed and outcomes > 512 else int(np.clip(outcomes // 4, 24, 1024))
    cells = max(cells, 64) if sample.is_listed else cells
    return Sample(
        sample.scores,
        sample.chances,
        tiers=np.empty((len(season.rows), outcomes)),
        steps=np.empty(len(season.rows)),
        margins=np.empty(outcomes),
        profits=np.empty(outcomes),
        in_tail=np.empty((2, outcomes)),
        cells=np.empty((cells, 2)),
        orders=np.empty((products, 2 * cells + 3)),
        values=np.empty((products, 2 * cells + 3)),
        judged=np.empty(season.firm["most_judged"][0] + MORE_IF_TIGHT, dtype=np.int64),
    )


def _season(problem: Problem, risk: CashRisk | None) -> Season:
    """Return a workspace of this call's own, since a cluster's worker runs several threads."""
    season = _copy(_shared(problem.forecast, problem.rules))
    products = season.products
    products["charge"] = problem.charges
    if leftovers := problem.leftovers:
        products["first_surplus"], products["surplus_step"] = leftovers.first, leftovers.step
        products["typical_demand"] = leftovers.demand
        season.rows["is_typical"] = leftovers.rows[season.rows["source"]]
        season = season._replace(leftovers=np.array(leftovers.values, order="C"))
    if risk:
        firm = season.firm
        firm["price_in_spreads"], firm["shared_out"] = risk.price, risk.shared_out
        firm["near_troughs"], weights = risk.near, np.array(risk.own, order="C")
        season = season._replace(weights=weights, headroom=np.zeros((2, len(weights))))
    return season


@cached(LRUCache(64), key=lambda forecast, rules: (forecast.key, rules), lock=Lock())
def _shared(forecast: Forecast, rules: tuple[OrderRules, ...], /) -> Season:
    """Return a workspace that holds what all firms with one forecast share."""
    parts, count = forecast.parts, len(forecast.prices)
    costs = np.concatenate([part.economics.costs_if_short for part in parts])
    source = np.lexsort((-costs, forecast.product_of))
    delays, delay_of = np.unique(forecast.customer_days, return_inverse=True)
    rows, markets = np.zeros(count, ROW), np.zeros(len(forecast.markets), MARKET)
    rows["source"], rows["market"] = source, forecast.market_of[source]
    rows["price"], rows["shortage_cost"] = forecast.prices[source], costs[source]
    rows["delay"] = delay_of[source]
    row_at = np.full((len(markets), len(parts)), -1, dtype=np.int64)
    row_at[rows["market"], forecast.product_of] = np.arange(count)
    markets["fixed_cost"] = forecast.by_market(forecast.fixed_costs)
    markets["is_required"] = required_markets(forecast)
    markets["key"] = np.random.default_rng(0).integers(2**62, size=len(markets))

    products, firm = np.zeros(len(parts), PRODUCT), np.zeros(1, FIRM)
    correlation = np.zeros((count, max(len(part.prices) for part in parts)))
    for product, part, span, own in zip(products, parts, forecast.spans, rules, strict=True):
        order = source[span] - span.start
        correlation[span, : len(order)] = part.correlation[np.ix_(order, order)]
        terms = _terms(part, own) | {"first": span.start, "last": span.stop}
        for name, value in terms.items():
            product[name] = value
    firm["overhead"], firm["tolerance"] = forecast.overhead, forecast.tolerance
    firm["alike"] = max(forecast.assortment.correlation, 0) if forecast.assortment else 0
    firm["lanes"] = LANES
    return Season(
        firm,
        markets,
        products,
        rows,
        plans=np.zeros(1, PLANS),
        tried=np.zeros(len(parts), TRIED),
        row_at=row_at,
        correlation=correlation,
        exposures=np.zeros((2, count)),
        leftovers=np.zeros((len(parts), 0)),
        sales=np.zeros((len(delays), LANES + 1)),
        weights=np.zeros((0, 0)),
        headroom=np.zeros((2, 0)),
    )


def _terms(part: Forecast, rules: OrderRules) -> dict[str, float]:
    """Return one product's costs and rules, under the names of its record."""
    economics, unlimited = part.economics, replace(rules, supply=inf)
    unsold = 0.0
    if economics.shortage_costs is not None:
        paying = economics.worth_serving(part.means, part.must_serve)
        first = np.where(paying, economics.shortage_costs, inf).argmin()
        unsold = (
            part.loses_sales[first] * part.prices[first] / (economics.shortage_costs[first] or 1)
        )
    return {
        "cost": economics.unit_cost,
        "worth": economics.leftover_worth,
        "leftover_cash": economics.leftover_cash,
        "carry_over": economics.carry_over,
        "shortage_cost": economics.shortfall_cost,
        "unsold": unsold,
        "score": float(ndtri(economics.critical_fractile)),
        "least": rules.least,
        "pack": rules.pack,
        # An order beyond the supply is of use only where the rules allow no smaller one.
        "largest": min(unlimited.largest, float(unlimited.up(np.array(rules.supply)))),
        "supply": rules.supply,
    }
