"""What a leftover is worth, what a shortfall costs, and what a season's profit is.

The engine needs profit item by item, since each item is paid on its own day: that is `account`.
Solvers need the same sum arranged around the order Q. With total demand D, and the margin
M = sum((r - c) D - S) - overhead over the markets served, it is

    M - overage * max(Q - D, 0) - underage * max(D - Q, 0)

which is the paper's G(Q, y) less overhead. A test holds the two forms together.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seasonsim.model.arrays import Flags, Floats

if TYPE_CHECKING:
    from seasonsim.model.settings.sections import Product


class Account(NamedTuple):
    """A closed season's units and money. Arrays have an entry for each firm, or one for all.

    `sales` is keyed by the days that its customers take to pay.
    """

    demand: Floats
    expedited: Floats
    salvaged: Floats
    sales: dict[int, Floats]
    salvage_income: Floats
    expediting_cost: Floats
    order_cost: Floats
    fixed_costs: Floats
    overhead: float
    profit: Floats


@dataclass(frozen=True, eq=False)
class Economics:
    """The prices and costs of one season. Arrays have an entry for each market."""

    product: "Product"
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    fixed_costs: Floats = field(default_factory=lambda: np.zeros(0))
    overhead: float = 0.0

    @property
    def unit_cost(self) -> float:
        """What a unit costs when it is ordered in advance: c."""
        return self.product.unit_cost

    @property
    def leftover_worth(self) -> float:
        """What a unit that was not sold is worth at the close: v."""
        return self.product.salvage_value

    @property
    def shortfall_cost(self) -> float:
        """What a unit of demand beyond the order costs: e."""
        return self.product.expedite_cost

    @property
    def overage(self) -> float:
        """The loss on a unit too many: c - v."""
        return self.unit_cost - self.leftover_worth

    @property
    def underage(self) -> float:
        """The loss on a unit too few: e - c."""
        return self.shortfall_cost - self.unit_cost

    @property
    def critical_fractile(self) -> float:
        """The chance of having enough stock that gives the most expected profit."""
        return self.underage / (self.underage + self.overage)

    @property
    def unit_margins(self) -> Floats:
        """What a unit of each market's demand adds to the margin: r - c."""
        return self.prices - self.unit_cost

    @property
    def gains_from_demand(self) -> tuple[Floats, Floats]:
        """What one more unit of each market's demand adds to profit.

        The first array, r - v, holds while stock is left over. The second, r - e, holds once it has
        run out.
        """
        return self.prices - self.leftover_worth, self.prices - self.shortfall_cost

    def net_revenues(self, means: Floats) -> Floats:
        """Return what each market would earn, on average, if its demand were known in advance."""
        return self.unit_margins * means - self.fixed_costs

    def fixed_outlay(self, selection: Flags) -> float:
        """Return what serving some markets costs whatever the demand and the order."""
        return float(self.fixed_costs[selection].sum() + self.overhead)

    def account(
        self, quantity: Floats, demand: Floats, sales: dict[int, Floats], fixed_costs: Floats
    ) -> Account:
        """Meet all demand, by expediting a shortfall or salvaging a leftover, and add it up."""
        excess = demand - quantity
        expedited = np.maximum(excess, 0)
        salvaged = expedited - excess
        income, expediting = self.leftover_worth * salvaged, self.shortfall_cost * expedited
        order_cost = self.unit_cost * quantity
        profit = sum(sales.values(), income) - expediting
        profit -= order_cost + fixed_costs + self.overhead
        costs = expediting, order_cost, fixed_costs, self.overhead
        return Account(demand, expedited, salvaged, sales, income, *costs, profit)

    def cost_of_excess(self, excess: Floats) -> Floats:
        """Return the cost of expediting or, as a negative cost, the income from salvage.

        `excess` is demand less the order.
        """
        return excess * np.where(excess > 0, self.shortfall_cost, self.leftover_worth)

    def profit(self, margin: Floats, demand: Floats, quantity: Floats | float) -> Floats:
        """Return the profit of an order in each outcome."""
        excess = demand - quantity
        earned: Floats = margin - np.maximum(self.underage * excess, -self.overage * excess)
        return earned

    def expected_profit(self, margin: Floats, surplus: Floats, shortfall: Floats) -> Floats:
        """Return the mean of `profit`, from the means of M, of Q - D and of max(D - Q, 0)."""
        return margin - self.overage * surplus - (self.overage + self.underage) * shortfall

    def orders_within(self, room: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """Return the least and the largest order whose profit is within `room` of the margin."""
        return demand - room / self.underage, demand + room / self.overage
