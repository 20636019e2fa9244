"""The prospect from which a plan for several products is reported."""

from dataclasses import dataclass, field
from threading import Lock
from typing import Self
from weakref import WeakValueDictionary

import numpy as np
from cachetools import cached

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.streams import BLOCK_SIZE, Purpose
from seasonsim.model.forecast import Forecast, with_stock
from seasonsim.solvers.one_season.demand_tables import (
    SCORING_BLOCKS,
    DemandTable,
    fresh_draws,
    listed_table,
)
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.trading import Trading
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution
from seasonsim.solvers.one_season.prospects import exact_prospect

# Rows times draws that the fresh sample aims at.
_SAMPLE_CELLS = 2**23


def scoring_table(
    forecast: Forecast, seed: int, may_list: bool, most_blocks: int = SCORING_BLOCKS
) -> DemandTable:
    """Return every outcome of demand if it `may_list` them and can, or else a fresh sample."""
    rows = len(forecast.prices)
    if may_list and (listed := listed_table(forecast.demand, np.ones(rows, dtype=bool))):
        return listed
    return _fresh(forecast, seed, int(np.clip(_SAMPLE_CELLS // rows // BLOCK_SIZE, 1, most_blocks)))


# Policies that are scored together share one sample, which is too large to keep any longer.
@cached(
    WeakValueDictionary(),
    key=lambda forecast, *rest: (forecast.demand.key, forecast.rows, *rest),
    lock=Lock(),
)
def _fresh(forecast: Forecast, seed: int, blocks: int, /) -> DemandTable:
    return DemandTable(np.hstack(list(fresh_draws(forecast, seed, Purpose.SCORING, blocks))), None)


@dataclass(frozen=True, eq=False)
class MixProspect:
    """One firm's profit, by the total of its orders, which keep the proportions of `orders`."""

    trading: Trading
    buyer: Buyers
    orders: Floats
    _profits: dict[float, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, forecast: Forecast, table: DemandTable, served: Flags, buyer: Buyers, orders: Floats
    ) -> Self:
        """Return the prospect of some orders, for the rows that are `served`."""
        selection = forecast.by_market(served) > 0
        return cls(
            Trading.of(forecast, table, selection, buyer.unknown[:, 0]), buyer, orders[:, None]
        )

    @property
    def draws(self) -> int | None:
        """The size of the sample, or None where the table is exact."""
        return self.trading.prospects[0].draws

    def profits(self, quantity: float) -> Floats:
        """Return the profit of each outcome."""
        if quantity not in self._profits:
            mix = self.orders if self.orders.any() else np.ones_like(self.orders)
            levels = self.buyer.levels(mix * (quantity / mix.sum()))
            self._profits[quantity] = self.trading.profits(levels)
        return self._profits[quantity]

    def risk(self, quantity: float, critical_profit: float) -> float:
        """Return Pr(profit < P)."""
        return float(self.trading.risk(self.profits(quantity), critical_profit))

    def expected_profit(self, quantity: float) -> float:
        """Return the mean profit."""
        return float(self.profits(quantity) @ self.trading.chances)

    def distribution(self, quantity: float, split: float) -> ProfitDistribution:
        """Return the distribution of profit, which at `split` is exactly the table's."""
        if self.draws:
            return ProfitDistribution.from_sorted(np.sort(self.profits(quantity)), split)
        return ProfitDistribution.from_atoms(self.profits(quantity), self.trading.chances)

    def demand_quantiles(self, chances: Floats) -> Floats:
        """Return quantiles of the demand for all products that their stock does not meet."""
        demand = np.sum([each.total_demand for each in self.trading.prospects], axis=0)
        distribution = ProfitDistribution.from_atoms(
            demand - self.buyer.stock.sum(), self.trading.chances
        )
        return distribution.quantile(chances)

    def contributions(self) -> Floats:
        """Return what each product earns in each outcome, before the costs that they share."""
        return self.trading.by_product(self.buyer.levels(self.orders))

    def exact_contributions(self) -> list[float] | None:
        """Return the means of those, if none of them needs a sample."""
        forecast, means = self.trading.forecast, []
        served, levels = self.trading.selection[forecast.market_of], self.buyer.levels(self.orders)
        for part, span, level, unknown in zip(
            forecast.parts, forecast.spans, levels[:, 0], self.buyer.unknown[:, 0], strict=True
        ):
            if (prospect := exact_prospect(with_stock(part, 0, unknown), served[span])) is None:
                return None
            means.append(prospect.expected_profit(level))
        return means

    def flips(self, critical_profit: float) -> tuple[Floats, Floats]:
        """Return the change in risk and in expected profit as each market is added or dropped.

        Every order moves by that market's mean demand, as far as the rules and the budget allow.
        """
        forecast, table, buyer = self.trading.forecast, self.trading.table, self.buyer
        if table.chances is None:
            draws = max(_SAMPLE_CELLS * 8 // len(table.demand) // len(forecast.markets), 1024)
            table = DemandTable(table.demand[:, :draws], None)
        figures, selection = [], self.trading.selection
        for flipped in np.vstack([selection, selection ^ np.eye(len(selection), dtype=bool)]):
            moved = (flipped.astype(float) - selection)[forecast.market_of] * forecast.means
            orders = buyer.nearest(self.orders + np.bincount(forecast.product_of, moved)[:, None])
            if not buyer.affords(orders)[0]:
                orders = buyer.down(orders * buyer.budget / (buyer.costs @ orders))
            trading = Trading.of(forecast, table, flipped, buyer.unknown[:, 0])
            profits = trading.profits(buyer.levels(orders))
            figures.append((trading.risk(profits, critical_profit), profits @ trading.chances))
        risks, means = np.transpose(figures[1:]) - np.array(figures[0])[:, None]
        return risks, means
