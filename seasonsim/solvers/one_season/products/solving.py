"""Solving one firm's season in full, where it has several products."""

from dataclasses import replace
from functools import cache, cached_property, partial
from math import inf
from typing import cast

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.forecast import required_markets, with_stock
from seasonsim.solvers.one_season.goal import FirmSolution, Goal, best_solution
from seasonsim.solvers.one_season.moment_tables import selections_with
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.knapsack import Item, richest_orders, total_profit
from seasonsim.solvers.one_season.products.outcomes import MixOutcomes
from seasonsim.solvers.one_season.products.polishing import Polisher
from seasonsim.solvers.one_season.prospects import exact_prospect
from seasonsim.solvers.one_season.search import search
from seasonsim.solvers.one_season.standard_sample import thorough_table

# Selections times products up to which all are tried, where expected profit needs no sample.
_ENUMERATION_BUDGET = 1024
# With so few selections of listed outcomes, all are polished: risk then has no slope to follow.
_ALL_POLISHED = 16
_BRANCHES, _BRANCHES_IF_EXACT = 100, 5000


class MixSolver:
    """Solves a season for one firm. The rules are the firm's, and not those of a goal."""

    def __init__(self, firm: Problem, seed: int) -> None:
        self.firm, self.forecast, self.seed = firm, firm.forecast, seed
        self.required = required_markets(firm.forecast)
        self.table = cache(partial(thorough_table, firm, seed))

    def polisher(self, selection: Flags, goal: Goal) -> Polisher:
        """Return what scores and improves the orders for some markets."""
        outcomes = MixOutcomes.of(self.forecast, self.table(), selection, self.firm.stock_sds[:, 0])
        return Polisher(outcomes, self.firm, goal)

    @cached_property
    def _selections(self) -> int:
        return int(2 ** int(np.count_nonzero(~self.required)))

    def within_limit(self, goal: Goal, known: list[FirmSolution]) -> FirmSolution:
        """Return the best plan found for a goal, at least as good as those `known`."""
        found = search(self.firm, goal, self.seed, thorough=True)
        starts = [(found.served[:, 0], found.orders), *((x.selection, x.orders) for x in known)]
        if self.table().chances is not None and self._selections <= _ALL_POLISHED:
            starts += [(each, 0 * found.orders) for each in selections_with(self.required)]
        return best_solution(
            [self.polisher(y, goal).polished(orders) for y, orders in starts], goal
        )

    def richest(self) -> FirmSolution:
        """Return the plan with the most expected profit, proven if all were tried exactly."""
        firm, forecast, exact = self.firm, self.forecast, cache(self._exact_item)

        def exact_items(selection: Flags) -> list[Item | None]:
            served = selection[forecast.market_of]
            return [exact(at, served[span].tobytes()) for at, span in enumerate(forecast.spans)]

        is_few = self._selections * len(firm.rules) <= _ENUMERATION_BUDGET or self.required.all()
        proven = bool(is_few and all(exact_items(np.ones_like(self.required))))
        found = None if proven else search(firm, Goal(), self.seed, thorough=True)
        if found:
            selections = found.served.T
        else:
            every = selections_with(self.required)
            selections = every[np.argsort(-(every @ forecast.net_revenues), kind="stable")]
        branches, best = _BRANCHES_IF_EXACT if proven else _BRANCHES, None
        for selection in selections:
            sampled = cache(partial(self.polisher, selection, Goal()))
            items = [
                item or Item.of(sampled().outcomes.prospects[at], firm.rules[at], firm.stock[at, 0])
                for at, item in enumerate(exact_items(selection))
            ]
            outlay = forecast.fixed_outlay(selection[forecast.market_of])
            floor = best.expected_profit + outlay + forecast.tolerance if best else -inf
            if total_profit(items, np.array([item.orders[-1] for item in items])) <= floor:
                continue
            orders, is_sure = richest_orders(items, firm.charges, firm.budgets[0], branches, floor)
            if found and not is_sure:
                orders = max(orders, found.orders[:, 0], key=partial(total_profit, items))
            proven &= is_sure
            if (profit := total_profit(items, orders)) > floor:
                figures = float(orders.sum()), 0.0, profit - outlay
                best = FirmSolution(selection, *figures, orders=orders[:, None])
        # Stock that is not yet known is only approximately normal.
        proven &= all(part.economics.can_be_proven for part in forecast.parts)
        return replace(cast(FirmSolution, best), proven=proven and not firm.stock_sds.any())

    def _exact_item(self, position: int, served: bytes) -> Item | None:
        """Return a product's item for some of its markets, if that needs no sample."""
        firm = self.firm
        part = with_stock(self.forecast.parts[position], 0, firm.stock_sds[position, 0])
        prospect = exact_prospect(part, np.frombuffer(served, dtype=bool))
        return (
            Item.of(prospect, firm.rules[position], firm.stock[position, 0]) if prospect else None
        )
