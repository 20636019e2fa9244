"""The prospect from which a plan for several products is reported."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import starmap
from threading import Lock
from typing import Self
from weakref import WeakValueDictionary

import numpy as np
from cachetools import cached

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.streams import BLOCK_SIZE, Purpose
from seasonsim.model.forecast import Forecast, with_stock
from seasonsim.model.order_rules import within_rules
from seasonsim.solvers.one_season.demand_tables import (
    SCORING_BLOCKS,
    DemandTable,
    fresh_draws,
    listed_table,
)
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.outcomes import MixOutcomes, prospect_of
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution
from seasonsim.solvers.one_season.prospects import exact_prospect

# Rows times draws that the fresh sample aims at.
_SAMPLE_CELLS = 2**23
# With more products than this, scoring them one by one is slow, and the sample is one block.
_MANY_PRODUCTS = 200


def scoring_table(
    forecast: Forecast, seed: int, may_list: bool, most_blocks: int = SCORING_BLOCKS
) -> DemandTable:
    """Return every outcome of demand if it `may_list` them and can, or else a fresh sample."""
    rows = len(forecast.prices)
    if may_list and (listed := listed_table(forecast.demand, np.ones(rows, dtype=bool))):
        return listed
    return sample_of(forecast, seed, most_blocks)


def sample_of(forecast: Forecast, seed: int, most_blocks: int | None = None) -> DemandTable:
    """Return a fresh sample. By default it is that which scores several products, or else small."""
    most = most_blocks or (SCORING_BLOCKS if forecast.assortment else 2)
    most = 1 if len(forecast.products) > _MANY_PRODUCTS else most
    blocks = _SAMPLE_CELLS // len(forecast.prices) // BLOCK_SIZE
    return _fresh(forecast, seed, int(np.clip(blocks, 1, most)))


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

    outcomes: MixOutcomes
    firm: Problem
    orders: Floats
    _profits: dict[float, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls, forecast: Forecast, table: DemandTable, served: Flags, firm: Problem, orders: Floats
    ) -> Self:
        """Return the prospect of some orders, for the rows that are `served`."""
        selection = forecast.by_market(served) > 0
        return cls(
            MixOutcomes.of(forecast, table, selection, firm.stock_sds[:, 0]), firm, orders[:, None]
        )

    @property
    def draws(self) -> int | None:
        """The size of the sample, or None where the table is exact."""
        return self.outcomes.prospects[0].draws

    def profits(self, quantity: float) -> Floats:
        """Return the profit of each outcome."""
        if quantity not in self._profits:
            mix = self.orders if self.orders.any() else np.ones_like(self.orders)
            levels = self.firm.levels(mix * (quantity / mix.sum()))
            self._profits[quantity] = self.outcomes.profits(levels)
        return self._profits[quantity]

    def risk(self, quantity: float, critical_profit: float) -> float:
        """Return Pr(profit < P)."""
        return float(self.outcomes.risk(self.profits(quantity), critical_profit))

    def expected_profit(self, quantity: float) -> float:
        """Return the mean profit."""
        return float(self.profits(quantity) @ self.outcomes.chances)

    def distribution(self, quantity: float, split: float) -> ProfitDistribution:
        """Return the distribution of profit, which at `split` is exactly the table's."""
        if self.draws:
            return ProfitDistribution.from_sorted(np.sort(self.profits(quantity)), split)
        return ProfitDistribution.from_atoms(self.profits(quantity), self.outcomes.chances)

    def demand_quantiles(self, chances: Floats) -> Floats:
        """Return quantiles of the demand for all products that their stock does not meet."""
        demand = np.sum([each.total_demand for each in self.outcomes.prospects], axis=0)
        distribution = ProfitDistribution.from_atoms(
            demand - self.firm.stock.sum(), self.outcomes.chances
        )
        return distribution.quantile(chances)

    def contributions(self) -> Floats:
        """Return what each product earns in each outcome, before the costs that they share."""
        return self.outcomes.by_product(self.firm.levels(self.orders))

    def exact_contributions(self) -> list[float] | None:
        """Return the means of those, if none of them needs a sample."""
        forecast, means = self.outcomes.forecast, []
        served, levels = self.outcomes.selection[forecast.market_of], self.firm.levels(self.orders)
        for part, span, level, unknown in zip(
            forecast.parts, forecast.spans, levels[:, 0], self.firm.stock_sds[:, 0], strict=True
        ):
            if (prospect := exact_prospect(with_stock(part, 0, unknown), served[span])) is None:
                return None
            means.append(prospect.expected_profit(level))
        return means

    def flips(self, critical_profit: float) -> tuple[Floats, Floats]:
        """Return the change in risk and in expected profit as each market is added or dropped.

        Every order moves by that market's mean demand, as far as the rules and the budget allow.
        """
        forecast, table, firm = self.outcomes.forecast, self.outcomes.table, self.firm
        if table.chances is None:
            draws = max(_SAMPLE_CELLS * 8 // len(table.demand) // len(forecast.markets), 1024)
            table = DemandTable(table.demand[:, :draws], None)
        figures, selection, chances = [], self.outcomes.selection, table.chances

        # A market buys few of many products, and the others earn what they did.
        @lru_cache(2 * len(firm.rules))
        def earned(position: int, rows: bytes, level: float) -> Floats:
            served, unknown = np.frombuffer(rows, dtype=bool), firm.stock_sds[position, 0]
            return prospect_of(forecast, table, position, served, unknown).profits(level)

        closest = cache(lambda position, units: firm.rules[position].closest(np.array([units])))
        for flipped in np.vstack([selection, selection ^ np.eye(len(selection), dtype=bool)]):
            served = flipped[forecast.market_of]
            moved = (served.astype(float) - selection[forecast.market_of]) * forecast.means
            wanted = self.orders[:, 0] + np.bincount(forecast.product_of, moved)
            orders = np.array([*starmap(closest, enumerate(wanted.tolist()))])
            if not firm.affords(orders)[0]:
                cut = orders * firm.budgets / (firm.charges @ orders)
                orders = within_rules(firm.rules, cut)[0]
            profits = np.full(table.demand.shape[1], -forecast.fixed_outlay(served))
            for position, level in enumerate(firm.levels(orders)[:, 0].tolist()):
                profits += earned(position, served[forecast.spans[position]].tobytes(), level)
            is_below = profits < critical_profit - forecast.tolerance
            figures.append([np.average(each, weights=chances) for each in (is_below, profits)])
        risks, means = np.transpose(figures[1:]) - np.array(figures[0])[:, None]
        return risks, means
