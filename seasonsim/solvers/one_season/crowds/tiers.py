"""Each firm's profit, risk and best order where a unit short costs more in some markets.

Demand is taken as normal. Expected profit then has a formula. Profit is the least of one line for
leftovers and one for each tier, and risk is taken as the chance that either of two is too low: the
worst line that rises with demand, or the worst that falls with it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.solvers.one_season.closed_form import density
from seasonsim.solvers.one_season.crowds.crowd import Crowd
from seasonsim.solvers.one_season.goal import Goal

_BISECTIONS = 11
# A line this many standard deviations above P is as good as sure to stay there.
_SAFE = 30.0
# A safer order is sought among these many standard deviations from the most profitable one, and
# then among ever nearer neighbours of the best so far.
_FIRST_STEPS, _FINER_STEPS = (-6, -4.5, -3, -2, -1, 1, 2, 3), (0.5, 0.25, 0.12, 0.06, 0.03)


@dataclass(frozen=True, eq=False)
class Tiers:
    """Arrays are tiers, or lines, by firms. The first line is that for leftovers.

    Attributes
    ----------
    steps
        How much more a unit short costs in each tier than in the one before, or than a leftover
        is worth.
    demand, sds
        Of the markets that are at least as dear as each tier, less any stock.
    unordered, slopes, spreads, fear_slack
        A line's mean with no order, what a unit ordered adds to it, its standard deviation, and
        whether it is low where demand is.
    covariance
        Takes the positions of two lines for each firm, and returns their covariance.
    """

    tolerance: float
    steps: Floats
    demand: Floats
    sds: Floats
    unordered: Floats
    slopes: Floats
    spreads: Floats
    fear_slack: Flags
    covariance: Callable[[Integers, Integers], Floats]

    @classmethod
    def of(cls, crowd: Crowd, selections: Flags) -> Self:
        """Work out the figures for the markets in each firm's column of `selections`."""
        forecast, economics = crowd.forecast, crowd.forecast.economics
        costs, members = economics.tiers(np.ones(len(selections), dtype=bool), forecast.means)
        stock, unknown = np.zeros((2, 1)) if crowd.stock is None else crowd.stock
        means, sds, worth = (
            crowd.means * selections,
            crowd.sds * selections,
            economics.leftover_worth,
        )
        demand = members @ means - stock
        margin = economics.unit_margins @ means - economics.fixed_costs @ selections
        # A tier that is cheaper than a leftover has no line of its own, since profit bends upward.
        levels = np.append(worth, np.maximum(costs, worth))
        own, slopes = levels[members.sum(axis=0)], levels - economics.unit_cost
        owed = np.diff(levels)[:, None] * demand
        lines = -np.cumsum(np.vstack([slopes[0] * demand[:1], owed]), axis=0)

        # With markets from dearest to cheapest, each tier's figures are sums over the first few.
        order, ends = np.argsort(-own, kind="stable"), members.sum(axis=1) - 1
        sds, own, prices = sds[order], own[order, None], economics.prices[order, None]
        correlation = crowd.correlation[np.ix_(order, order)]
        earlier = np.tril(correlation) - np.eye(len(order)) / 2

        def summed(terms: Floats) -> Floats:
            return np.cumsum(terms, axis=0).take(np.append(len(order) - 1, ends), axis=0)

        def covariance(first: Integers, second: Integers) -> Floats:
            gains = prices - np.minimum(own, levels)
            mixed = correlation @ (gains.take(first, axis=1) * sds)
            of_demand: Floats = np.einsum("mf,mf,mf->f", mixed, gains.take(second, axis=1), sds)
            of_demand += slopes[first] * slopes[second] * unknown**2
            return of_demand

        # A line gains p - min(s, its level) from a unit of demand: `base`, and more if it is dear.
        base, dear, level = (prices - own) * sds, own * sds, levels[:, None]
        with_base, with_total = correlation @ base, correlation @ sds
        before, dear_before = earlier @ sds, earlier @ dear
        units = 2 * summed(sds * before)
        variances = np.sum(base * with_base, axis=0) + (slopes[:, None] * unknown) ** 2
        variances = variances + 2 * summed(dear * (with_base + dear_before)) + level**2 * units
        variances -= 2 * level * summed(sds * (with_base + dear_before) + dear * before)
        moves = np.sum(base * with_total, axis=0) + summed(dear * with_total)
        least = forecast.tolerance / 100
        return cls(
            tolerance=forecast.tolerance,
            steps=np.diff(costs, prepend=worth),
            demand=demand,
            sds=np.sqrt(np.maximum(units[1:] + unknown**2, 1e-200)),
            unordered=lines + margin - economics.overhead,
            slopes=slopes[:, None],
            spreads=np.sqrt(np.maximum(variances, least**2)),
            fear_slack=moves >= level * summed(sds * with_total),
            covariance=covariance,
        )

    def expected_profit(self, quantity: Floats) -> Floats:
        """Return the mean profit."""
        short = self.demand - quantity
        z = np.clip(short / self.sds, -40, 40)
        costs = self.steps @ (short * ndtr(z) + self.sds * density(z))
        profit: Floats = self.unordered[0] + self.slopes[0] * quantity - costs
        return profit

    def risk(self, quantity: Floats, critical_profit: float) -> Floats:
        """Return about Pr(profit < P)."""
        room = self.unordered + self.slopes * quantity - (critical_profit - self.tolerance)
        scores = room / self.spreads
        sides = [np.where(side, scores, _SAFE) for side in (self.fear_slack, ~self.fear_slack)]
        lines, firms = [each.argmin(axis=0) for each in sides], np.arange(scores.shape[1])
        first, second = (each[line, firms] for each, line in zip(sides, lines, strict=True))
        rho = self.covariance(*lines) / (
            self.spreads[lines[0], firms] * self.spreads[lines[1], firms]
        )
        return _either_below(first, second, np.clip(rho, -1, 1))

    def best_orders(self, caps: Floats, goal: Goal) -> tuple[Floats, Floats, Floats]:
        """Return each firm's best allowed order, with its risk and expected profit."""
        richest = quantity = self._richest(caps)
        risk = self.risk(quantity, goal.critical_profit)
        if goal.excess(risk).any():
            rounds = [_FIRST_STEPS, *((-step, step) for step in _FINER_STEPS)]
            for steps in rounds:
                for order in [np.clip(quantity + s * self.sds[0], 0, caps) for s in steps]:
                    found = self.risk(order, goal.critical_profit)
                    # Profit falls away on both sides of the richest order.
                    distances = -np.abs(order - richest), -np.abs(quantity - richest)
                    better = goal.prefers(found, distances[0], risk, distances[1])
                    quantity, risk = (
                        np.where(better, order, quantity),
                        np.where(better, found, risk),
                    )
        if goal.rules.has_gaps:
            return goal.better_of(self, goal.rules.around(quantity, caps))
        return quantity, risk, self.expected_profit(quantity)

    def _richest(self, caps: Floats) -> Floats:
        """Bisect for the order at which one more unit adds nothing to expected profit."""

        def gain(quantity: Floats) -> Floats:
            z = np.clip((self.demand - quantity) / self.sds, -40, 40)
            gains: Floats = self.slopes[0] + self.steps @ ndtr(z)
            return gains

        low = np.zeros(len(caps))
        high = np.clip((self.demand + 6 * self.sds).max(axis=0), 0, caps)
        for _ in range(_BISECTIONS if high.any() else 0):
            more = gain(middle := (low + high) / 2) > 0
            low, high = np.where(more, middle, low), np.where(more, high, middle)
        return np.where(self.expected_profit(high) > self.expected_profit(low), high, low)


def _either_below(first: Floats, second: Floats, rho: Floats) -> Floats:
    """Return about Pr(X < -first or Y < -second), for standard normals with correlation rho.

    Given the rarer event, the other variable is taken as still normal. That is several times
    quicker than the exact formula.
    """
    likely, rare = np.minimum(first, second), np.clip(np.maximum(first, second), -_SAFE, _SAFE)
    chance = ndtr(-rare)
    depth = density(rare) / chance
    spread = np.sqrt(np.maximum(1 - rho**2 * depth * (depth - rare), 1e-12))
    either: Floats = ndtr(-likely) + chance * ndtr((likely - rho * depth) / spread)
    return np.minimum(either, 1)
