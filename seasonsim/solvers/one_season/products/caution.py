"""The orders with the least risk, or the most profit within a limit on it, for given markets.

Risk is that of the firm's whole profit. A quantile of profit moves with an order as the mean does
over the outcomes near that quantile. So each step weighs those outcomes, finds the orders that are
best on average under the weights, and moves toward them as far as helps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from math import inf

import numpy as np
from scipy.special import ndtri, softmax

from seasonsim.model.arrays import Floats, read_only
from seasonsim.solvers.one_season.goal import Goal, Solution, best_solution
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.ordering import Worth, quick_orders
from seasonsim.solvers.one_season.products.trading import Trading
from seasonsim.solvers.one_season.sampled import best_order

# How far, in standard normal scores of rank, an outcome is still near a quantile.
_NEAR = 0.3
_STEPS = 8
# A product's order is set exactly, given the others, only where there are few. With many, each
# would fit itself to a few outcomes of the sample.
_FEW_PRODUCTS = 6
# Combinations of orders times outcomes, where listed outcomes let them be tried one by one.
_LATTICE_BUDGET = 2**21


@dataclass(frozen=True, eq=False)
class Mix(Solution):
    """A plan for several products. `orders` is a column, and `quantity` its sum.

    `weights` are those of the outcomes under which the orders are about the best on average.
    """

    _: KW_ONLY
    orders: Floats
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class OrderSearch:
    """Seeks one firm's orders for some markets."""

    trading: Trading
    buyer: Buyers
    goal: Goal

    def mix(self, orders: Floats, weights: Floats | None = None) -> Mix:
        """Return the plan with these orders."""
        trading, profits = self.trading, self._profits(orders)
        figures = (
            float(trading.risk(profits, self.goal.critical_profit)),
            float(profits @ trading.chances),
        )
        return Mix(trading.selection, float(orders.sum()), *figures, orders=orders, weights=weights)

    def richest(self) -> Mix:
        """Return a plan with about the most expected profit."""
        return self.mix(self._best_under(self.trading.chances))

    def best(self, richest: Mix, halvings: int, starts: Sequence[Floats] = ()) -> Mix:
        """Return the best plan found for the goal, at least as good as the orders in `starts`.

        It halves, so many times, the share of its attention that goes to the poor outcomes.
        """
        if richest.meets(self.goal):
            return richest
        given = [richest, *map(self.mix, starts), *self._on_lattice()]
        safe = self._polished(self._best_of([*given, self.ascend(self._best_of(given), None, 1.0)]))
        if not safe.meets(self.goal):
            return safe
        found, risky, low, high = [safe], richest, 0.0, 1.0
        for _ in range(halvings):
            middle = self.ascend(risky, self.goal.limit, (low + high) / 2)
            if middle.meets(self.goal):
                safe, high = middle, (low + high) / 2
            else:
                risky, low = middle, (low + high) / 2
        for _ in range(2 * halvings + 2):
            middle = self.mix(self._between(safe.orders, risky.orders, 0.5), safe.weights)
            safe, risky = (middle, risky) if middle.meets(self.goal) else (safe, middle)
        return self._polished(self._best_of([*found, safe]))

    def ascend(self, start: Mix, chance: float | None, share: float) -> Mix:
        """Raise a blend of expected profit and its quantile, by default at the plan's own risk.

        The quantile has `share` of the weight.
        """
        trading, orders, step = self.trading, start.orders, 0.5
        profits = self._profits(orders)
        for _ in range(_STEPS):
            at = (
                float(trading.risk(profits, self.goal.critical_profit))
                if chance is None
                else chance
            )
            weights = self._weights(profits, at, share)
            target, value = (
                self._best_under(weights),
                weights @ profits + trading.forecast.tolerance,
            )
            for tried in (min(2 * step, 1), 0.6 * step, 0.15 * step):
                moved = self._between(orders, target, tried)
                earned = self._profits(moved)
                if self._blend(earned, at, share) > value:
                    orders, profits, step = moved, earned, tried
                    break
            else:
                break
        return self.mix(orders, weights)

    def _weights(self, profits: Floats, chance: float, share: float) -> Floats:
        chances, order, near = self.trading.chances, np.argsort(profits), np.empty(len(profits))
        if self.trading.table.chances is None:
            near[order] = _near_in_sample(len(profits), chance)
        else:
            near[order] = _near(chances[order], chance)
        return (1 - share) * chances + share * near

    def _blend(self, profits: Floats, chance: float, share: float) -> float:
        if self.trading.table.chances is not None:
            return float(self._weights(profits, chance, share) @ profits)
        # Sorting the figures is much quicker than finding their order.
        near = _near_in_sample(len(profits), chance) @ np.sort(profits)
        return float((1 - share) * profits.mean() + share * near)

    def _profits(self, orders: Floats) -> Floats:
        return self.trading.profits(self.buyer.levels(orders))

    def _best_under(self, weights: Floats) -> Floats:
        worth = Worth.of(self.trading.tabulation, weights, self.buyer.costs)
        return quick_orders(worth, self.buyer)[0]

    def _between(self, first: Floats, second: Floats, share: float) -> Floats:
        """Return allowed orders some share of the way between two that the firm can pay for."""
        blend = first + share * (second - first)
        nearest = self.buyer.nearest(blend)
        return nearest if self.buyer.affords(nearest)[0] else self.buyer.down(blend)

    def _best_of(self, mixes: Sequence[Mix]) -> Mix:
        return best_solution(mixes[::-1], self.goal)

    def _polished(self, mix: Mix) -> Mix:
        """Give each product in turn its exactly best order, with the others as they stand."""
        trading, buyer = self.trading, self.buyer
        if len(buyer.rules) > _FEW_PRODUCTS:
            return mix
        for product in [*range(len(buyer.rules))] * 2:
            own, rules, stock = (
                trading.prospects[product],
                buyer.rules[product],
                buyer.stock[product, 0],
            )
            orders, cost = mix.orders.copy(), buyer.costs[product]
            others = self._profits(orders) - own.profits(buyer.levels(orders)[product, 0])
            spare = max(buyer.budget[0] - buyer.costs @ orders[:, 0], 0)
            cap = min(orders[product, 0] + spare / cost if cost else inf, rules.supply)
            alone = replace(
                own,
                margin=own.margin + others,
                total_demand=own.total_demand - stock,
                dearer=own.dearer - stock,
            )
            orders[product] = best_order(
                alone, replace(self.goal, rules=replace(rules, cap=cap, supply=inf))
            )[0]
            if (tried := self.mix(orders, mix.weights)).beats(
                mix, self.goal, trading.forecast.tolerance
            ):
                mix = tried
        return mix

    def _on_lattice(self) -> Iterator[Mix]:
        """Yield the best of a lattice of orders, if outcomes are listed. Risk then has no slope."""
        trading, buyer, outcomes = self.trading, self.buyer, len(self.trading.chances)
        count = int((_LATTICE_BUDGET / outcomes) ** (1 / len(buyer.rules)))
        if trading.table.chances is None or count < 3:
            return
        tops = np.array([[each.total_demand.max()] for each in trading.prospects]) - buyer.stock
        evenly = buyer.nearest(buyer.up(tops) * np.linspace(0, 1, min(count, 65)))
        choices = [np.unique(row) for row in evenly]
        profits = np.full((1, outcomes), -trading.outlay)
        for own, orders, rules, stock in zip(
            trading.prospects, choices, buyer.rules, buyer.stock[:, 0], strict=True
        ):
            added = [own.profits(stock + min(order, rules.supply)) for order in orders]
            profits = (profits[:, None] + added).reshape(-1, outcomes)
        every = np.reshape(np.meshgrid(*choices, indexing="ij"), (len(choices), -1))
        every, profits = every[:, buyer.affords(every)], profits[buyer.affords(every)]
        risks = trading.risk(profits, self.goal.critical_profit)
        yield self.mix(every[:, [self.goal.best(risks, profits @ trading.chances)]])


def _near(chances: Floats, chance: float) -> Floats:
    """Return weights for outcomes in rising order of profit, which gather around one quantile."""
    scores = ndtri(np.clip(np.cumsum(chances) - chances / 2, 1e-12, 1 - 1e-12))
    return _around(scores, chance, np.log(np.maximum(chances, 1e-300)))


@lru_cache(8)
def _near_in_sample(count: int, chance: float) -> Floats:
    return read_only(_around(_scores(count), chance, np.zeros(1)))


def _around(scores: Floats, chance: float, log_chances: Floats) -> Floats:
    # Beyond the few most extreme outcomes of a sample, there is too little to go on.
    edge = 4 / max(len(scores), 1024)
    distances = (scores - ndtri(np.clip(chance, edge, 1 - edge))) / _NEAR
    return np.asarray(softmax(log_chances - distances**2 / 2))


@lru_cache(8)
def _scores(count: int) -> Floats:
    return read_only(ndtri((np.arange(count) + 0.5) / count))
