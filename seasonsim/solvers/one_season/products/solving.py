"""Solving one firm's season in full: its markets and every order together."""

from dataclasses import replace
from functools import cache, partial
from math import inf
from threading import Lock
from typing import cast

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, with_stock
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.stock_ahead import opening_stocks
from seasonsim.solvers.one_season.goal import Goal, best_solution
from seasonsim.solvers.one_season.moment_tables import selections_with
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.caution import Mix, OrderSearch
from seasonsim.solvers.one_season.products.knapsack import Item, richest_orders, total_profit
from seasonsim.solvers.one_season.products.markets import LARGE, SMALL, MarketSearch, table_of
from seasonsim.solvers.one_season.prospects import exact_prospect

# Selections times products up to which all are tried, where expected profit needs no sample.
_ENUMERATION_BUDGET = 1024
# Changes of market tried at each step, times the cells of the small table.
_SEARCH_BUDGET = 2**21
_FEWEST_TRIES, _MOST_TRIES, _IF_LISTED = 4, 8, 32
# The best few selections on the small table are solved again on the large one.
_FINALISTS = 3
_BRANCHES, _BRANCHES_IF_EXACT = 100, 5000


@cached(
    LRUCache(2),
    key=lambda forecast, unknown, seed: (forecast.key, unknown.tobytes(), seed),
    lock=Lock(),
)
def _searches(
    forecast: Forecast, unknown: Floats, seed: int, /
) -> tuple[MarketSearch, MarketSearch]:
    small, large = (
        MarketSearch(forecast, table_of(forecast.demand, seed, size, not unknown.any()), unknown)
        for size in (SMALL, LARGE)
    )
    return small, large


@cached(
    LRUCache(1024), key=lambda forecast, buyer, *rest: (forecast.key, buyer.key, *rest), lock=Lock()
)
def solve_mix(forecast: Forecast, buyer: Buyers, goal: Goal, seed: int, /) -> Mix:
    """Return one firm's best plan for a goal, whose own rules are ignored.

    The answer depends only on the arguments, so it can be cached and is the same on every worker.
    """
    small, large = _searches(forecast, buyer.unknown[:, 0], seed)
    if goal == Goal():
        with large.alone():
            best = _richest(small, large, buyer)
            scored = OrderSearch(large.trading(best.selection), buyer, goal).mix(best.orders)
        return replace(best, risk=scored.risk)
    richest = solve_mix(forecast, buyer, Goal(), seed)
    with large.alone():
        as_it_stands = OrderSearch(large.trading(richest.selection), buyer, goal).mix(
            richest.orders
        )
    # If the most profitable plan is safe enough, nothing beats it, and its proof carries over.
    if as_it_stands.meets(goal):
        return replace(richest, risk=as_it_stands.risk)
    known = [as_it_stands]
    if goal.alpha:
        known.append(solve_mix(forecast, buyer, replace(goal, alpha=0.0), seed))
        if not known[-1].meets(goal):
            return known[-1]
    with large.alone():
        ranked = small.ranked(buyer, goal, _tries(small), [each.selection for each in known])
        starts = [*ranked[:_FINALISTS], *known]
        for selection in {each.selection.tobytes(): each.selection for each in starts}.values():
            search = OrderSearch(large.trading(selection), buyer, goal)
            orders = [each.orders for each in starts if (each.selection == selection).all()]
            known.append(search.best(search.richest(), 4, orders))
    return replace(best_solution(known, goal), weights=None)


def _tries(small: MarketSearch) -> int:
    most = _MOST_TRIES if small.table.chances is None else _IF_LISTED
    return int(np.clip(_SEARCH_BUDGET // small.table.demand.size, _FEWEST_TRIES, most))


def _richest(small: MarketSearch, large: MarketSearch, buyer: Buyers) -> Mix:
    """Return the plan with the most expected profit, which is proven if all were tried exactly."""
    forecast, required = small.forecast, small.required
    exact = cache(partial(_exact_item, forecast, buyer))

    def exact_items(selection: Flags) -> list[Item | None]:
        served = selection[forecast.market_of]
        return [
            exact(position, served[span].tobytes()) for position, span in enumerate(forecast.spans)
        ]

    count = 2 ** int(np.count_nonzero(~required))
    proven = count == 1 or count * len(buyer.rules) <= _ENUMERATION_BUDGET
    proven = proven and all(exact_items(np.ones_like(required)))
    if proven:
        every = selections_with(required)
        selections = list(every[np.argsort(-(every @ forecast.net_revenues), kind="stable")])
    else:
        selections = [
            each.selection for each in small.ranked(buyer, Goal(), 2 * _tries(small))[:_FINALISTS]
        ]
    branches, best = _BRANCHES_IF_EXACT if proven else _BRANCHES, None
    for selection in selections:
        items = [
            item
            or Item.of(
                large.trading(selection).prospects[position],
                buyer.rules[position],
                buyer.stock[position, 0],
            )
            for position, item in enumerate(exact_items(selection))
        ]
        outlay = forecast.fixed_outlay(selection[forecast.market_of])
        floor = best.expected_profit + outlay + forecast.tolerance if best else -inf
        if total_profit(items, np.array([item.orders[-1] for item in items])) <= floor:
            continue
        orders, is_sure = richest_orders(items, buyer.costs, buyer.budget[0], branches, floor)
        proven &= is_sure
        if (profit := total_profit(items, orders)) > floor:
            best = Mix(selection, float(orders.sum()), 0.0, profit - outlay, orders=orders[:, None])
    # Stock that is not yet known is only approximately normal.
    proven &= (
        all(part.economics.can_be_proven for part in forecast.parts) and not buyer.unknown.any()
    )
    return replace(cast(Mix, best), proven=proven)


def _exact_item(forecast: Forecast, buyer: Buyers, position: int, served: bytes) -> Item | None:
    """Return a product's item for some of its markets, if that needs no sample."""
    part = with_stock(forecast.parts[position], 0, buyer.unknown[position, 0])
    prospect = exact_prospect(part, np.frombuffer(served, dtype=bool))
    return Item.of(prospect, buyer.rules[position], buyer.stock[position, 0]) if prospect else None


def opening_buyer(outlook: Outlook) -> Buyers:
    """Return the firm of season 1, with its opening stock and no limit to its budget."""
    buyer = Buyers.unbound(outlook.forecast.unit_costs)
    return replace(
        buyer, rules=tuple(rules_by_product(outlook)), stock=opening_stocks(outlook)[:, None]
    )
