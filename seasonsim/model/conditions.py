"""A season's demand, prices and costs: the base class of both `Forecast` and `World`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Floats, Integers, read_only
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
        return Economics(self.product, self.prices, self.fixed_costs, self.overhead)

    @cached_property
    def tolerance(self) -> float:
        """How far under a threshold a sum of money must be to count as below it."""
        unit = self.prices + self.economics.shortfall_cost + abs(self.economics.leftover_worth)
        trade = unit * (np.abs(self.means) + self.sds)
        # A user may rule a market out with a huge fixed cost. That is never paid, so it must not
        # inflate the tolerance.
        turnover = np.sum(trade + np.minimum(self.fixed_costs, 10 * trade)) + self.overhead
        return max(_RELATIVE_TOLERANCE * float(turnover), 1e-100)
