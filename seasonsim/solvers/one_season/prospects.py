"""Prospects: the risk and profit of one selection of markets, as functions of the order.

The two kinds have the same methods. One uses the closed form, and the other a table of outcomes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.streams import Purpose
from seasonsim.model.forecast import Forecast, has_closed_form, stock_of
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.demand_tables import (
    SCORING_BLOCKS,
    even_normals,
    fresh_draws,
    listed_table,
)
from seasonsim.solvers.one_season.moment_tables import MomentTables
from seasonsim.solvers.one_season.order_statistics import value_at_rank
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution

# Listed outcomes are repeated, with different amounts of stock, up to about this many.
_WITH_UNKNOWN_STOCK = 2**14


@dataclass(frozen=True, eq=False)
class NormalProspect:
    """The prospect of jointly normal markets, in closed form. It has no sample of `draws`."""

    moments: Moments
    draws = None

    def risk(self, quantity: float, critical_profit: float) -> float:
        """Return Pr(profit < P)."""
        return float(self.moments.risk(np.array([quantity]), critical_profit)[0])

    def expected_profit(self, quantity: float) -> float:
        """Return the mean profit."""
        return float(self.moments.expected_profit(np.array([quantity]))[0])

    def demand_quantiles(self, chances: Floats) -> Floats:
        """Return quantiles of total demand."""
        quantiles: Floats = self.moments.demand + self.moments.sd_demand * ndtri(chances)
        return quantiles

    def distribution(self, quantity: float, split: float) -> ProfitDistribution:
        """Return the distribution of profit, exact at `split` and at some 2,000 other knots."""
        moments = self.moments
        surplus = quantity - moments.demand
        means = moments.margin + surplus * [
            -moments.economics.overage,
            moments.economics.underage,
            0,
        ]
        spreads = np.concatenate([moments.sd_a, moments.sd_b, moments.sd_margin])
        low, high = np.min(means - 8 * spreads), np.min(means + 8 * spreads)
        if high - low < moments.tolerance:
            return ProfitDistribution.from_atoms(np.array([means.min()]), np.ones(1))
        # A and B each get knots of their own, since one may be far wider than the other.
        own = means[:2, None] + spreads[:2, None] * np.linspace(-8, 8, 1024)
        extra = np.clip(np.append(own, split), low, high)
        knots = np.union1d(np.linspace(low, high, 1024), extra)
        chances = moments.risk(np.array([quantity]), knots + moments.tolerance)
        chances[0], chances[-1] = 0, 1
        return ProfitDistribution(knots, np.maximum.accumulate(chances))


@dataclass(frozen=True, eq=False)
class TableProspect:
    """The prospect of markets given by their margin M and total demand in each outcome.

    `chances` has each outcome's probability, or is None for a sample of equally likely draws. Where
    a unit short has several `costs`, `dearer` has a row for each of `Economics.tiers` but the
    first. Demand is less any stock.
    """

    forecast: Forecast
    margin: Floats
    total_demand: Floats
    chances: Floats | None
    costs: Floats | None = None
    dearer: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def is_concave(self) -> bool:
        """Whether each outcome's profit has one peak, as it has unless a sale is a loss."""
        return self.costs is None or self.costs[0] >= self.forecast.economics.leftover_worth

    def kinks(self) -> tuple[Floats, Floats]:
        """Return the orders at which each outcome's profit bends, as rows, and by how much."""
        economics = self.forecast.economics
        costs = np.array([economics.shortfall_cost]) if self.costs is None else self.costs
        rows = np.vstack([self.total_demand, *self.dearer])
        return rows, np.diff(costs, prepend=economics.leftover_worth)

    def orders_reaching(self, level: float) -> tuple[Floats, Floats]:
        """Return the least and the largest order at which each outcome earns a level of profit."""
        economics, room = self.forecast.economics, self.margin - level
        if self.costs is None:
            return economics.orders_within(room, self.total_demand)
        # Profit is the least of a line for leftovers and a line for each tier that may be short.
        rows, slopes = self.kinks()[0], self.costs - economics.unit_cost
        crossings = np.cumsum(np.diff(slopes, prepend=0)[:, None] * rows, axis=0) - room
        crossings /= np.where(slopes, slopes, 1e-15 * economics.overage)[:, None]
        falling = np.count_nonzero(slopes < 0)
        ends = np.vstack([self.total_demand + room / economics.overage, crossings[:falling]])
        return crossings[falling:].max(axis=0, initial=-np.inf), ends.min(axis=0)

    @property
    def draws(self) -> int | None:
        """The size of the sample, or None where the table is exact."""
        return len(self.margin) if self.chances is None else None

    def profits(self, quantity: float) -> Floats:
        """Return the profit of each outcome."""
        economics = self.forecast.economics
        if self.costs is None:
            return economics.profit(self.margin, self.total_demand, quantity)
        short, steps = (
            self.total_demand - quantity,
            np.diff(self.costs, prepend=economics.leftover_worth),
        )
        profits: Floats = self.margin + economics.overage * short - steps[0] * np.maximum(short, 0)
        if len(self.dearer):
            profits -= steps[1:] @ np.maximum(self.dearer - quantity, 0)
        return profits

    def risk(self, quantity: float, critical_profit: float) -> float:
        """Return Pr(profit < P)."""
        return self._risk(self.profits(quantity), critical_profit)

    def expected_profit(self, quantity: float) -> float:
        """Return the mean profit."""
        return self._mean(self.profits(quantity))

    def figures(self, quantity: float, critical_profit: float) -> tuple[float, float]:
        """Return the risk and the expected profit, in little more than the time of either."""
        profits = self.profits(quantity)
        return self._risk(profits, critical_profit), self._mean(profits)

    def _risk(self, profits: Floats, critical_profit: float) -> float:
        below = profits < critical_profit - self.forecast.tolerance
        if self.chances is None:
            return int(np.count_nonzero(below)) / len(below)
        return min(float(self.chances[below].sum()), 1.0)

    def _mean(self, profits: Floats) -> float:
        return float(np.mean(profits) if self.chances is None else np.sum(profits * self.chances))

    def demand_quantiles(self, chances: Floats) -> Floats:
        """Return quantiles of total demand, each of which is one of the table's own values."""
        if self.chances is None:
            ranks = np.maximum(np.ceil(chances * len(self.margin)).astype(int) - 1, 0)
            if len(ranks) == 1:
                return np.array([value_at_rank(self.total_demand, int(ranks[0]))])
            quantiles: Floats = np.partition(self.total_demand, ranks)[ranks]
            return quantiles
        order = np.argsort(self.total_demand)
        ranks = np.searchsorted(np.cumsum(self.chances[order])[:-1], chances - 1e-13)
        return np.take(self.total_demand, order[ranks])

    def distribution(self, quantity: float, split: float) -> ProfitDistribution:
        """Return the distribution of profit, which at `split` is exactly the table's."""
        if self.chances is None:
            return ProfitDistribution.from_sorted(np.sort(self.profits(quantity)), split)
        return ProfitDistribution.from_atoms(self.profits(quantity), self.chances)


Prospect: TypeAlias = NormalProspect | TableProspect


def weights_of(forecast: Forecast, selection: Flags) -> Floats:
    """Return the rows that turn unscaled demand into variable margin and the demand of each tier.

    There is one tier, of total demand, unless the markets differ in what a unit short costs.
    """
    tiers = forecast.economics.tiers(selection, forecast.means)[1]
    return np.vstack(
        [forecast.economics.unit_margins * (forecast.scale * selection), forecast.scale * tiers]
    )


def table_prospect(
    forecast: Forecast, selection: Flags, sums: Floats, chances: Floats | None
) -> TableProspect:
    """Build a prospect from the product of `weights_of` and a table of demand."""
    economics, (stock, unknown) = forecast.economics, stock_of(forecast)
    margin, demand = sums[0] - forecast.fixed_outlay(selection), sums[1:]
    if unknown:
        copies = 1 if chances is None else int(np.clip(_WITH_UNKNOWN_STOCK // len(margin), 1, 63))
        margin, demand = np.repeat(margin, copies), np.repeat(demand, copies, axis=1)
        chances = None if chances is None else np.repeat(chances, copies) / copies
        errors = even_normals(copies if copies > 8 else len(margin))
        demand = demand - unknown * np.resize(errors, len(margin))
    if stock:
        demand = demand - stock
    if economics.is_even:
        return TableProspect(forecast, margin, demand[0], chances)
    # Net returns in a cheap market go to the dearer ones, which are then never the larger part.
    demand, costs = np.minimum.accumulate(demand), economics.tiers(selection, forecast.means)[0]
    return TableProspect(forecast, margin, demand[0], chances, costs, demand[1:])


def exact_prospect(forecast: Forecast, selection: Flags) -> Prospect | None:
    """Return a prospect with no sampling error, or None if these markets need a sample."""
    if has_closed_form(forecast, selection):
        return NormalProspect(MomentTables(forecast, forecast.correlation).of(selection))
    listed = listed_table(forecast.demand, selection)
    if listed is None:
        return None
    sums = weights_of(forecast, selection)[:, selection] @ listed.demand
    return table_prospect(forecast, selection, sums, listed.chances)


def scoring_prospect(forecast: Forecast, selection: Flags, seed: int) -> Prospect:
    """Return the prospect from which a plan's figures are reported.

    It is exact where possible. Otherwise it uses a fresh sample, because the one that the plan was
    optimised on would flatter it.
    """
    return scoring_prospects(forecast, [selection], seed)[0]


def scoring_prospects(forecast: Forecast, selections: Sequence[Flags], seed: int) -> list[Prospect]:
    """Return the `scoring_prospect` of each selection, drawing the sample only once."""
    exact = [exact_prospect(forecast, each) for each in selections]
    sampled = [each for each, found in zip(selections, exact, strict=True) if found is None]
    drawn = _fresh_prospects(forecast, sampled, seed)
    return [found or next(drawn) for found in exact]


def _fresh_prospects(forecast: Forecast, selections: list[Flags], seed: int) -> Iterator[Prospect]:
    """Yield each selection's prospect on the scoring sample, drawn when the first is asked for."""
    weights = [weights_of(forecast, each) for each in selections]
    draws = fresh_draws(forecast, seed, Purpose.SCORING, SCORING_BLOCKS)
    sums = zip(*([each @ block for each in weights] for block in draws), strict=True)
    for selection, parts in zip(selections, sums, strict=True):
        yield table_prospect(forecast, selection, np.hstack(parts), None)
