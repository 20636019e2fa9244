"""What some markets earn from every product, in each outcome of a table of demand."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.curves import chances_of
from seasonsim.solvers.one_season.demand_tables import DemandTable, stock_errors
from seasonsim.solvers.one_season.prospects import (
    TableProspect,
    table_prospect,
    weights_of,
)


def prospect_of(
    forecast: Forecast, table: DemandTable, position: int, served: Flags, unknown: float
) -> TableProspect:
    """Return one product's prospect in some of its rows, given the spread of its stock."""
    part = forecast.parts[position]
    sums = weights_of(part, served) @ table.demand[forecast.spans[position]]
    if unknown:
        sums[1:] -= unknown * stock_errors(forecast, table.demand.shape[1])[position]
    return table_prospect(part, served, sums, table.chances)


@dataclass(frozen=True, eq=False)
class MixOutcomes:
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
        served = selection[forecast.market_of]
        prospects = [
            prospect_of(forecast, table, position, served[span], unknown[position])
            for position, span in enumerate(forecast.spans)
        ]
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
