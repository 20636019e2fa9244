"""What each of several products, and each market, adds to the profit of a block's firms."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from seasonsim.engine.order import Order
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account, StockMovement
from seasonsim.model.forecast import Forecast
from seasonsim.model.world import World

# A product's contribution is before the fixed costs and the overhead, which all products share.
PRODUCT_ROWS = ("contribution", "sales", "ordered", "demand", "lost", "closing_stock")
# A market's is before the cost of leftovers and the overhead, which all markets share.
MARKET_ROWS = ("contribution", "sales", "fixed_costs", "seasons_served")


class Contributions:
    """Totals over the seasons that each firm closed, as products or markets by rows by firms.

    `funded` has each product's and then each market's contribution and sales, where failed firms
    trade on.
    """

    def __init__(self, forecast: Forecast, size: int) -> None:
        self.products = np.zeros((len(forecast.products), len(PRODUCT_ROWS), size))
        self.markets = np.zeros((len(forecast.markets), len(MARKET_ROWS), size))
        self.funded = np.zeros((len(self.products) + len(self.markets), 2, size))
        self._open = np.zeros_like(self.markets)

    def sell(
        self, world: World, product: int, served: Flags, wanted: Floats, short: Floats
    ) -> None:
        """Take one product's season, market by market. A unit from stock counts at `unit_cost`."""
        part, span = world.parts[product], world.spans[product]
        economics, markets = part.economics, world.market_of[span]
        costs = economics.costs_if_short[:, None]
        fixed_costs = world.fixed_costs[span, None] * served
        margin = economics.unit_margins[:, None] * wanted - (costs - economics.unit_cost) * short
        self._open[markets, 0] += margin - fixed_costs
        self._open[markets, 1] += part.prices[:, None] * (
            wanted - short * part.loses_sales[:, None]
        )
        self._open[markets, 2] += fixed_costs
        self._open[markets, 3] = served

    def close(self, order: Order, accounts: Sequence[Account], alive: Flags) -> None:
        """Add the open season to the totals of the firms that have lived to close it."""
        each = zip(self.products, self.funded, order.quantities, accounts, strict=False)
        for totals, funded, ordered, account in each:
            lost = cast(StockMovement, account.movement).lost
            added = account.profit, sum(account.sales.values()), ordered, account.demand, lost
            rows = np.array(np.broadcast_arrays(*added))
            totals[:-1] += rows * alive
            funded += rows[:2]
            np.copyto(totals[-1], account.kept, where=alive)
        self.markets += self._open * alive
        self.funded[len(accounts) :] += self._open[:, :2]
        self._open[:] = 0
