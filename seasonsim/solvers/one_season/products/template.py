"""A plan solved on the shared forecast, and how each firm of a block makes it its own.

A firm orders up to the plan's levels, moved and stretched to its own forecast of each product. Its
expected profit is read from the plan's tables in the same way. Its risk takes the shape of the
plan's profit, with the firm's own mean and spread.
"""

from dataclasses import dataclass, field
from math import inf
from typing import cast

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.assortment import Assortment
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.crowds.crowd import Solutions, of_firms
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.markets import required_markets
from seasonsim.solvers.one_season.products.ordering import Resizing, Worth, quick_orders
from seasonsim.solvers.one_season.products.trading import Tabulation, Trading

# The spread of profit is measured along the profits of the whole, and of so many largest products.
_LARGEST = 3


@dataclass(frozen=True, eq=False)
class Views:
    """Each learning firm's own forecast, as rows by firms."""

    means: Floats
    sds: Floats
    _totals: dict[bytes, Floats] = field(default_factory=dict)

    def of(self, firms: Integers) -> "Views":
        """Return those of some firms."""
        return Views(of_firms(self.means, firms), of_firms(self.sds, firms))

    def totals(self, forecast: Forecast, selections: Flags) -> Floats:
        """Return each product's margin, mean demand and spread in some markets, by firm.

        Many templates serve the same markets, so the latest totals that all firms share are kept.
        """
        if selections.shape[1] > 1:
            return _totals(forecast, self, selections)
        if (key := selections.tobytes()) not in self._totals:
            self._totals.clear()
            self._totals[key] = _totals(forecast, self, selections)
        return self._totals[key]


@dataclass(frozen=True, eq=False)
class Mixes(Solutions):
    """A plan for each firm. `selections` is markets by firms, and `quantity` products by firms."""

    spread: Floats
    capped: Flags


class Template:
    """The tables of one plan. It keeps no outcomes but its own profits."""

    def __init__(self, trading: Trading, levels: Floats, weights: Floats | None) -> None:
        """`levels` are best on average under `weights`, or else under the outcomes' chances."""
        forecast, chances = trading.forecast, trading.chances
        self.forecast, self.selection = forecast, trading.selection
        weights = chances if weights is None else weights
        tabulation = Tabulation(trading.prospects, levels)
        self.worth = Worth(tabulation.grid, tabulation.means(weights), forecast.unit_costs, levels)
        shared = Views(forecast.means[:, None], forecast.sds[:, None])
        self._margins, self._demand, self._sds = _totals(forecast, shared, self.selection[:, None])
        self._gains = trading.unit_gains(levels, weights) / np.where(
            forecast.means, forecast.means, inf
        )

        # Variance is not a sum over products, but the covariance with any one profit is. Those with
        # a few independent blends of profits make up nearly all of it.
        own, bare = trading.by_product(levels), trading.by_product(0 * levels)
        largest = np.argsort(-own.std(axis=1), kind="stable")[:_LARGEST]
        totals = own.sum(axis=0), bare.sum(axis=0), trading.profits(levels + 6 * self._sds)
        blends = _independent(np.array([*totals, *own[largest], *bare[largest]]), chances)
        self._tables = np.stack([tabulation.means(each) for each in (chances, *blends)], axis=2)

        self._slopes = np.diff(self._tables, axis=1) / np.diff(tabulation.grid)[:, :, None]

        order, mean = np.argsort(totals[0]), totals[0] @ chances
        spread = max(np.sqrt((totals[0] - mean) ** 2 @ chances), forecast.tolerance / 100)
        self._scores = (totals[0][order] - mean) / spread
        self._below = np.append(0, np.cumsum(chances[order]))

    def own_markets(self, views: Views) -> Flags:
        """Return the markets that pay at the margin for each firm, as markets by firms."""
        forecast = self.forecast
        gains = forecast.by_market(
            self._gains[:, None] * views.means - forecast.fixed_costs[:, None]
        )
        # The tables say nothing of a product that the plan does not sell.
        unsold = (self._demand[forecast.product_of, 0] == 0) & (forecast.means != 0)
        return np.asarray(
            ((gains > 0) & (forecast.by_market(unsold) == 0)[:, None])
            | required_markets(forecast)[:, None]
        )

    def adapted(
        self,
        buyers: Buyers,
        views: Views | None,
        goal: Goal | None,
        selections: Flags | None = None,
    ) -> Mixes:
        """Return each firm's plan, by default in this one's markets. Risk needs a `goal`."""
        forecast, count = self.forecast, len(buyers)
        selections = self.selection[:, None] if selections is None else selections
        margins, demand, sds = (
            views.totals(forecast, selections)
            if views
            else (self._margins, self._demand, self._sds)
        )

        def resizing(spreads: Floats) -> Resizing:
            scale = np.maximum(
                np.divide(spreads, self._sds, np.ones(spreads.shape), where=self._sds > 0), 1e-9
            )
            return Resizing(demand - scale * self._demand, scale)

        is_unsure, sized = buyers.unknown.any(), resizing(sds)
        orders, capped = quick_orders(
            self.worth, buyers, resizing(np.hypot(sds, buyers.unknown)) if is_unsure else sized
        )
        levels, width = buyers.levels(orders), None if goal else 1
        sums, swings = np.zeros(self._tables[0, :1, :width].shape), np.zeros(levels.shape)
        for sign in (1, -1) if is_unsure else (1,):
            # Stock that is not yet known is taken as one spread above or below its mean.
            for product, level in enumerate(sized.shared(levels + sign * buyers.unknown)):
                figures = self._read(product, level, width) * sized.scale[product, :, None]
                sums = sums + figures / (1 + is_unsure)
                swings[product] += sign * figures[:, 0] / 2
        outlay = forecast.by_market(forecast.fixed_costs) @ selections + forecast.overhead
        profit = sums[:, 0] + np.sum(margins - sized.scale * self._margins, axis=0) - outlay
        variance = np.sum(sums[:, 1:] ** 2, axis=1)
        if is_unsure:
            variance += cast(Assortment, forecast.assortment).pooled(swings)
        spread, risk = np.maximum(np.sqrt(variance), forecast.tolerance / 100), np.zeros(count)
        if goal:
            risk = self._risk((goal.critical_profit - forecast.tolerance - profit) / spread)
        served = np.array(np.broadcast_to(selections, (len(selections), count)))
        return Mixes(served, orders, risk, profit, spread, capped)

    def _read(self, product: int, levels: Floats, width: int | None) -> Floats:
        """Return a product's first few tables at some levels, as firms by tables."""
        grid, table = self.worth.grid[product], self._tables[product, :, :width]
        cell = np.searchsorted(grid[1:-1], levels, "right")
        figures = self._slopes[product, :, :width].take(cell, axis=0)
        figures *= (levels - grid[cell])[:, None]
        figures += table.take(cell, axis=0)
        return np.asarray(figures)

    def _risk(self, scores: Floats) -> Floats:
        if not self._scores.any():
            return np.asarray(ndtr(scores))
        return np.asarray(np.minimum(self._below[np.searchsorted(self._scores, scores)], 1))


def _totals(forecast: Forecast, views: Views, selections: Flags) -> Floats:
    """Return each product's margin, mean demand and spread in some markets, by firm."""
    totals = np.empty((3, len(forecast.products), views.means.shape[1]))
    for position, (part, span) in enumerate(zip(forecast.parts, forecast.spans, strict=True)):
        served = selections[forecast.market_of[span]]
        means, sds = views.means[span] * served, views.sds[span] * served
        variance = np.einsum("mf,mf->f", sds, part._correlation @ sds)
        totals[:, position] = (
            part.economics.unit_margins @ means,
            means.sum(axis=0),
            np.sqrt(np.maximum(variance, 0)),
        )
    return totals


def _independent(profits: Floats, chances: Floats) -> Floats:
    """Return weights that give the covariance with uncorrelated blends of some rows of profits."""
    roots = np.sqrt(chances)
    _, sizes, blends = np.linalg.svd((profits - (profits @ chances)[:, None]) * roots, False)
    return np.asarray(blends[sizes > max(1e-4 * sizes[0], 1e-12 * np.abs(profits).max())] * roots)
