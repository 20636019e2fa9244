"""What some markets earn from every product, in each outcome of a table of demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
from scipy.sparse import coo_array
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.assortment import Assortment
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.curves import chances_of
from seasonsim.solvers.one_season.demand_tables import DemandTable
from seasonsim.solvers.one_season.prospects import (
    TableProspect,
    even_normals,
    table_prospect,
    weights_of,
)

# Profit is worked out at these quantiles of a product's demand, and at these shares of the lowest.
_QUANTILES = ndtr(np.linspace(-2.8, 2.8, 29))
_SHARES = np.linspace(0, 1, 8, endpoint=False)
_POINTS = len(_QUANTILES) + len(_SHARES) + 4


@dataclass(frozen=True, eq=False)
class Trading:
    """One selection of markets on a table. `prospects` has each product's, with no stock.

    `outlay` is the fixed costs and the overhead. `chances` sum to 1.
    """

    forecast: Forecast
    table: DemandTable
    selection: Flags
    prospects: list[TableProspect]
    outlay: float

    @classmethod
    def of(cls, forecast: Forecast, table: DemandTable, selection: Flags, unknown: Floats) -> Self:
        """Work out the prospects, given the spread of each product's stock.

        Where any is unknown, the table must be a sample.
        """
        served, prospects = selection[forecast.market_of], []
        errors = _stock_errors(forecast, table.demand.shape[1]) if unknown.any() else None
        for position, (part, span) in enumerate(zip(forecast.parts, forecast.spans, strict=True)):
            sums = weights_of(part, served[span]) @ table.demand[span]
            if errors is not None:
                sums[1:] -= unknown[position] * errors[position]
            prospects.append(table_prospect(part, served[span], sums, table.chances))
        return cls(forecast, table, selection, prospects, forecast.fixed_outlay(served))

    @cached_property
    def chances(self) -> Floats:
        """The chance of each outcome."""
        return chances_of(self.prospects[0])

    def by_product(self, levels: Floats) -> Floats:
        """Return what each product earns in each outcome, before the outlay."""
        pairs = zip(self.prospects, levels.ravel().tolist(), strict=True)
        return np.array([prospect.profits(level) for prospect, level in pairs])

    def profits(self, levels: Floats) -> Floats:
        """Return the firm's profit in each outcome."""
        profits = np.full(len(self.chances), -self.outlay)
        for prospect, level in zip(self.prospects, levels.ravel().tolist(), strict=True):
            profits += prospect.profits(level)
        return profits

    def risk(self, profits: Floats, critical_profit: float) -> Floats:
        """Return Pr(profit < P), for each row of profits."""
        below = profits < critical_profit - self.forecast.tolerance
        return np.asarray(np.minimum(below @ self.chances, 1.0))

    def unit_gains(self, levels: Floats, weights: Floats) -> Floats:
        """Return the weighted mean of what each row's demand earns at the margin, served or not.

        Profit is concave, so a market added gains at most the sum over its rows, and a market
        dropped loses at least that.
        """
        gains, forecast = [], self.forecast
        for prospect, level, span in zip(
            self.prospects, levels.ravel(), forecast.spans, strict=True
        ):
            (kinks, steps), part = prospect.kinks(), prospect.forecast
            cost = part.economics.leftover_worth + steps @ (kinks > level)
            if (own := part.economics.shortage_costs) is not None:
                cost = np.minimum(cost, own[:, None])
            gains.append((part.prices[:, None] - cost) * self.table.demand[span] @ weights)
        return forecast.scale * np.concatenate(gains)

    @cached_property
    def tabulation(self) -> "Tabulation":
        """Every product's profit at a grid of its levels."""
        return Tabulation(self.prospects, np.zeros(len(self.prospects)))


class Tabulation:
    """Gives any weighted mean of each product's profit, at a grid of levels, in one product.

    Profit is linear in the level between kinks. So each kink can be shared between the two points
    around it with no change to the profit at any point.
    """

    def __init__(self, prospects: Sequence[TableProspect], levels: Floats) -> None:
        """Each product's grid will hold its entry of `levels`."""
        grids, cells, amounts = [], [], []
        for position, (prospect, level) in enumerate(zip(prospects, levels.ravel(), strict=True)):
            kinks, steps = prospect.kinks()
            grids.append(grid := _grid(prospect, level, float(np.abs(kinks).max())))
            cell = np.searchsorted(grid, kinks, "right") - 1
            upper = (kinks - grid[cell]) * (steps[:, None] / np.diff(grid)[cell])
            cells.append((cell + position * grid.size).astype(np.int32))
            amounts.append((steps[:, None] - upper, upper))
        self.grid, rows = np.array(grids), np.vstack(cells)
        outcomes = np.tile(np.arange(rows.shape[1], dtype=np.int32), 2 * len(rows))
        places = np.append(rows, rows + 1), outcomes
        shares = np.concatenate([each[side].ravel() for side in (0, 1) for each in amounts])
        self._shares = coo_array((shares, places), (self.grid.size, rows.shape[1]))
        self._overages = np.array([[each.forecast.economics.overage] for each in prospects])
        self._bases = np.array([each.margin for each in prospects])
        self._bases += self._overages * [each.total_demand for each in prospects]

    def means(self, weights: Floats) -> Floats:
        """Return the weighted sums of profit, as products by points of the grid."""
        masses = np.reshape(self._shares @ weights, self.grid.shape)
        beyond = np.cumsum(masses[:, :0:-1], axis=1)
        short = np.cumsum(beyond * np.diff(self.grid)[:, ::-1], axis=1)[:, ::-1]
        means = (self._bases @ weights)[:, None] - self._overages * self.grid * weights.sum()
        means[:, :-1] -= short
        return np.asarray(means)


def _grid(prospect: TableProspect, level: float, reach: float) -> Floats:
    """Return rising levels that are closest near demand, and that run far beyond it either way."""
    fractile = prospect.forecast.economics.critical_fractile
    near = prospect.demand_quantiles(np.append(_QUANTILES, fractile))
    points = np.unique([-1e3 * (reach or 1), *(_SHARES * near[0]), *near, level, reach])
    return np.append(points, 1e9 * (reach or 1) * np.arange(1, _POINTS + 2 - len(points)))


def _stock_errors(forecast: Forecast, count: int) -> Floats:
    """Return a row of standard normals for each product, as correlated as their demands are."""
    generator, size = np.random.default_rng(0), len(forecast.products)
    alike = max(cast(Assortment, forecast.assortment).correlation, 0)
    own = generator.permuted(np.tile(even_normals(count), (size, 1)), axis=1)
    return np.asarray(np.sqrt(alike) * even_normals(count) + np.sqrt(1 - alike) * own)
