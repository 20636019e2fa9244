"""The orders with the most expected profit, for given markets and one budget.

Each product's expected profit is concave, and is taken as linear between some orders. Buying the
steepest pieces first solves that for any amounts. Where that leaves an order that a supplier would
refuse, the search branches on the allowed orders either side of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Floats
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.curves import Curve, profit_curve
from seasonsim.solvers.one_season.prospects import NormalProspect, Prospect

_MOST_POINTS = 1500
_SCORES = np.linspace(-6, 6, 241)
# Each round adds orders around the best so far, at these shares of the largest, ever closer in.
_ROUNDS, _CLOSER = 5, np.outer([-1, 1], 2 ** -np.arange(3, 26, 0.5)).ravel()


@dataclass(frozen=True, eq=False)
class Item:
    """One product's expected profit by its order, at `orders` that rise from 0 to the best of all.

    It `is_whole` if profit is linear between those, at every allowed order.
    """

    profit: Curve
    rules: OrderRules
    orders: Floats
    is_whole: bool

    @classmethod
    def of(cls, prospect: Prospect, rules: OrderRules, stock: float) -> Self:
        """Return a product's item, from its prospect with no stock."""
        supply, rules = rules.supply, replace(rules, supply=inf)
        if isinstance(prospect, NormalProspect):
            curve: Curve = prospect.moments.expected_profit
            chances = np.append(ndtr(_SCORES), prospect.moments.economics.critical_fractile)
            bends, is_whole = prospect.demand_quantiles(chances), False
        else:
            (curve, bends), is_whole = profit_curve(prospect), True

        def profit(orders: Floats) -> Floats:
            return curve(stock + np.minimum(orders, supply))

        wanted = np.append(bends - stock, [0, rules.minimum, supply][: 2 + (supply < inf)])
        orders = np.unique(rules.around(np.minimum(wanted, supply)))
        orders = orders[: np.argmax(profit(orders)) + 1]
        if rules.pack and orders[-1] < _MOST_POINTS * rules.pack:
            every = rules.down(rules.pack * np.arange(round(orders[-1] / rules.pack) + 1))
            return cls(profit, rules, np.unique(every), True)
        if len(orders) > _MOST_POINTS:
            kept = np.append(1, np.linspace(0, len(orders) - 1, len(_SCORES)).astype(int))
            return cls(profit, rules, orders[np.unique(kept)], False)
        return cls(profit, rules, orders, is_whole)

    def closer_to(self, order: float) -> Self:
        """Return the same with more orders near one."""
        if self.is_whole:
            return self
        most = self.orders[-1]
        near = self.rules.down(np.clip(order + most * np.append(_CLOSER, 0), 0, most))
        orders = np.union1d(self.orders, near)
        # Two orders that all but coincide would have a slope of mere rounding.
        return replace(self, orders=orders[np.append(np.diff(orders) > 1e-9 * most, True)])


def richest_orders(
    items: Sequence[Item], costs: Floats, budget: float, most_branches: int, floor: float = -inf
) -> tuple[Floats, bool]:
    """Return the best orders found, and whether no others can beat both them and `floor`."""
    orders = np.array([item.orders[-1] for item in items])
    if costs @ orders <= budget * (1 + 1e-13):
        return orders, True
    is_whole = all(item.is_whole for item in items)
    for _ in range(1 if is_whole else _ROUNDS):
        orders, finished = _branch(items, costs, budget, most_branches, floor if is_whole else -inf)
        if total_profit(items, orders) < floor - 0.01 * abs(floor) and not is_whole:
            break
        items = [item.closer_to(order) for item, order in zip(items, orders, strict=True)]
    return orders, finished and (is_whole or not any(item.rules.has_gaps for item in items))


def total_profit(items: Sequence[Item], orders: Floats) -> float:
    """Return the expected profit of some orders, before the costs that products share."""
    return sum(
        float(item.profit(np.array([order]))[0]) for item, order in zip(items, orders, strict=True)
    )


def _branch(
    items: Sequence[Item], costs: Floats, budget: float, most_branches: int, floor: float
) -> tuple[Floats, bool]:
    values = [item.profit(item.orders) for item in items]
    slopes = np.concatenate(
        [
            np.minimum.accumulate(np.diff(each) / np.diff(item.orders))
            for item, each in zip(items, values, strict=True)
        ]
    )
    owners = np.repeat(np.arange(len(items)), [len(each) - 1 for each in values])
    order = np.argsort(-slopes / np.maximum(costs[owners], 1e-100), kind="stable")
    starts = np.concatenate([item.orders[:-1] for item in items])[order]
    ends = np.concatenate([item.orders[1:] for item in items])[order]
    slopes, owners, base = slopes[order], owners[order], sum(each[0] for each in values)

    def profit(orders: Floats) -> float:
        return float(base + slopes @ (np.clip(orders[owners], starts, ends) - starts))

    def relaxed(least: Floats, most: Floats) -> tuple[Floats, int]:
        """Return the best orders of any size between two, and the product on the margin."""
        low, high = (np.clip(each, least[owners], most[owners]) for each in (starts, ends))
        spent = costs @ least + np.cumsum(costs[owners] * (high - low))
        bought, orders = int(np.searchsorted(spent, budget * (1 + 1e-13), "right")), least.copy()
        np.maximum.at(orders, owners[:bought], high[:bought])
        last = int(owners[min(bought, len(owners) - 1)])
        if bought < len(owners):
            orders[last] += max(budget - costs @ orders, 0) / costs[last]
        return orders, last

    best = np.zeros(len(items))
    richest, slack = profit(best), 1e-12 * sum(np.abs(each).max() for each in values)
    waiting = [(best, np.array([item.orders[-1] for item in items]))]
    for _ in range(most_branches):
        if not waiting:
            break
        least, most = waiting.pop()
        orders, last = relaxed(least, most)
        bound = profit(orders)
        below, above = items[last].rules.around(orders[last])
        orders[last] = below
        if (allowed := profit(orders)) > richest:
            best, richest = orders, allowed
        if bound > max(richest, floor) + slack and below < above:
            more, fewer = least.copy(), most.copy()
            more[last], fewer[last] = above, below
            if costs @ more <= budget * (1 + 1e-13):
                waiting.append((more, most))
            waiting.append((least, fewer))
    return best, not waiting
