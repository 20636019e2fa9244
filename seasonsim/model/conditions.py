"""A season's demand, prices and costs: the base class of both `Forecast` and `World`."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from math import inf

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers, read_only
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.economics import Economics
from seasonsim.model.settings.sections import Product

# The tolerance on money, as a share of a season's turnover. It is well above the rounding error,
# which reaches about 1e-13 of that over 1,000 seasons.
_RELATIVE_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Conditions:
    """One season's demand, prices and costs. Arrays follow `markets`, which is sorted by name.

    `demand` is before `scale`, the season's multiplier for growth and pattern.
    """

    markets: tuple[str, ...]
    prices: Floats
    fixed_costs: Floats
    product: Product
    overhead: float
    customer_days: Integers
    demand: JointDemand
    scale: float = 1.0
    _: KW_ONLY
    must_serve: Flags = field(default_factory=lambda: read_only(False, bool))
    loses_sales: Flags = field(default_factory=lambda: read_only(False, bool))
    shortage_penalties: Floats = field(default_factory=lambda: read_only(0))
    delivery_delay: int = 0
    supply_cap: float = inf

    @cached_property
    def means(self) -> Floats:
        """Each market's expected demand, in units."""
        return read_only(self.scale * self.demand.means)

    @cached_property
    def sds(self) -> Floats:
        """The standard deviation of each market's demand, in units."""
        return read_only(self.scale * self.demand.sds)

    @cached_property
    def economics(self) -> Economics:
        """How demand and an order turn into profit."""
        economics = Economics(self.product, self.prices, self.fixed_costs, self.overhead)
        if not self.loses_sales.any():
            return economics
        lost = self.prices + self.shortage_penalties
        costs = np.where(self.loses_sales, lost, self.product.expedite_cost or 0)
        # A price and a penalty may add up to another market's cost but for rounding.
        costs = np.array([float(f"{cost:.13g}") for cost in costs])
        served = economics.worth_serving(self.means, self.must_serve)
        return economics.with_shortage_costs(costs, self.means * served, self.sds * served)

    @cached_property
    def tolerance(self) -> float:
        """How far under a threshold a sum of money must be to count as below it."""
        unit = self.prices + self.economics.shortfall_cost + abs(self.economics.leftover_worth)
        trade = unit * (np.abs(self.means) + self.sds)
        # A user may rule a market out with a huge fixed cost. That is never paid, so it must not
        # inflate the tolerance.
        turnover = np.sum(trade + np.minimum(self.fixed_costs, 10 * trade)) + self.overhead
        turnover += self.product.unit_cost * (
            self.product.opening_stock + self.product.minimum_order
        )
        return max(_RELATIVE_TOLERANCE * float(turnover), 1e-100)
