"""What a leftover is worth, what a shortfall costs, and what a season's profit is.

The engine needs profit item by item, since each item is paid on its own day: that is `account`.
Solvers need the same sum arranged around the order Q. With total demand D, and the margin
M = sum((r - c) D - S) - overhead over the markets served, it is

    M - overage * max(Q - D, 0) - underage * max(D - Q, 0)

which is the paper's G(Q, y) less overhead. A test holds the two forms together.

Stock adds to Q, and counts at cost. Where a unit short costs more in some markets than in others,
`tiers` gives the further terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, Self, cast

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.errors import InputError

_NONE = read_only([0])
# With more costs of a unit short than twice this, solvers take the dearer ones in groups.
_TIERS_KEPT = 16


class ProductCosts(Protocol):
    """The settings of a product that bear on profit."""

    @property
    def unit_cost(self) -> float:
        """What a unit costs when it is ordered in advance."""

    @property
    def salvage_value(self) -> float:
        """What a leftover fetches if it is not kept."""

    @property
    def expedite_cost(self) -> float | None:
        """What a unit costs once demand is known, if it can be had then."""

    @property
    def carry_over(self) -> float:
        """The share of leftovers that is kept as stock."""

    @property
    def holding_cost(self) -> float:
        """What it costs to keep a unit until the next season."""


class StockMovement(NamedTuple):
    """What became of a season's units. Arrays have an entry for each firm, or one for all.

    `opening` and `delivered` were to hand, and cost `worth` in all; `left` were not sold.
    """

    opening: Floats
    delivered: Floats
    worth: Floats
    expedited: Floats
    lost: Floats
    penalties: Floats
    left: Floats


class Account(NamedTuple):
    """A closed season's units and money. Arrays have an entry for each firm, or one for all.

    `sales` is keyed by the days that its customers take to pay. `stock_used` is the cost of the
    units sold from stock or salvaged, and `kept_worth` that of those `kept`. `movement` is None for
    a firm that starts each season empty and meets all demand.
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
    stock_used: Floats
    movement: StockMovement | None = None
    kept: Floats = _NONE
    kept_worth: Floats = _NONE
    holding: Floats = _NONE


def sum_of(accounts: Sequence[Account], fixed_costs: Floats, overhead: float) -> Account:
    """Return the firm's account, from those of several products and the costs that they share."""
    sales: dict[int, Floats] = {}
    for days, amount in sorted(
        chain(*(each.sales.items() for each in accounts)), key=itemgetter(0)
    ):
        sales[days] = sales[days] + amount if days in sales else amount
    totals: dict[str, Any] = {
        name: sum(getattr(each, name) for each in accounts)
        for name in Account._fields
        if name not in ("sales", "movement", "fixed_costs", "overhead")
    }
    totals["profit"] = totals["profit"] - fixed_costs - overhead
    moved = zip(*(cast(StockMovement, each.movement) for each in accounts), strict=True)
    movement = StockMovement(*(reduce(np.add, each) for each in moved))
    return Account(
        **totals, sales=sales, movement=movement, fixed_costs=fixed_costs, overhead=overhead
    )


@dataclass(frozen=True, eq=False)
class Economics:
    """The prices and costs of one season. Arrays have an entry for each market."""

    product: ProductCosts
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    fixed_costs: Floats = field(default_factory=lambda: np.zeros(0))
    overhead: float = 0.0
    # What a unit short costs in each market, unless all are expedited; and one to stand for all.
    shortage_costs: Floats | None = None
    typical_cost: float | None = None

    def with_shortage_costs(self, costs: Floats, means: Floats, sds: Floats) -> Self:
        """Return these economics with a cost of a unit short for each market.

        The typical cost is the one that, in every market, would call for the same order as these
        do, if this demand were normal and independent. It is above the unit cost, as the formulas
        that use it need.
        """
        typical = float(costs.max())
        if np.ptp(costs) or typical <= self.unit_cost:
            order = np.argsort(costs)
            dearer, variances = (np.cumsum(each[order][::-1])[::-1] for each in (means, sds**2))
            spreads = np.sqrt(variances) + 1e-9 * abs(dearer[0]) + 1e-100
            scores = np.linspace(-1.65, 4, 114)
            short = ndtr((dearer - dearer[0] - scores[:, None] * spreads[0]) / spreads)
            gains = short @ np.diff(costs[order], prepend=self.leftover_worth) - self.overage
            enough = ndtr(scores[max(int(np.count_nonzero(gains > 0)) - 1, 0)])
            typical = self.unit_cost + self.overage * float(enough / (1 - enough))
        return replace(self, shortage_costs=costs, typical_cost=typical)

    @cached_property
    def is_even(self) -> bool:
        """Whether a unit short costs the same in every market, and more than it does to order."""
        return self.shortage_costs is None or bool(np.all(self.shortage_costs == self.typical_cost))

    @property
    def can_be_proven(self) -> bool:
        """Whether a table of outcomes gives the best order exactly, for any markets."""
        if self.shortage_costs is None:
            return True
        costs = np.unique(self.shortage_costs)
        return bool(costs[0] >= self.leftover_worth and len(costs) <= 2 * _TIERS_KEPT)

    def tiers(self, selection: Flags, means: Floats) -> tuple[Floats, Flags]:
        """Return the costs of a unit short in some markets, rising, and those that are as dear.

        The flags are tiers by markets. With s[-1] = c and T[j] for the demand of row j, a shortfall
        costs the sum of (s[j] - s[j - 1]) max(T[j] - Q, 0).
        """
        if self.shortage_costs is None or self.is_even or not selection.any():
            return np.array([self.shortfall_cost]), selection[None]
        own = self.shortage_costs[selection]
        lowest = costs = np.unique(own)
        if len(costs) > 2 * _TIERS_KEPT:
            starts = np.geomspace(_TIERS_KEPT + 1, len(costs), _TIERS_KEPT + 1)[:-1].astype(int)
            lowest = costs[np.union1d(np.arange(_TIERS_KEPT + 1), starts)]
            tier, weights = (
                np.searchsorted(lowest, own, "right") - 1,
                np.abs(means[selection]) + 1e-99,
            )
            costs = np.bincount(tier, weights * own) / np.bincount(tier, weights)
        return costs, selection & (self.shortage_costs >= lowest[:, None])

    @property
    def unit_cost(self) -> float:
        """What a unit costs when it is ordered in advance: c."""
        return self.product.unit_cost

    @property
    def carry_over(self) -> float:
        """The share of leftovers that is kept as stock."""
        return self.product.carry_over

    @property
    def leftover_worth(self) -> float:
        """What a unit that was not sold is worth at the close, in stock and in cash: v."""
        return self.leftover_cash + self.product.carry_over * self.unit_cost

    @property
    def leftover_cash(self) -> float:
        """What such a unit brings in at the close: its salvage, less the cost of holding it."""
        kept = self.product.carry_over
        return (1 - kept) * self.product.salvage_value - kept * self.product.holding_cost

    @property
    def shortfall_cost(self) -> float:
        """What a unit of demand beyond the order costs, or typically does: e."""
        cost = self.product.expedite_cost if self.typical_cost is None else self.typical_cost
        if cost is None:
            raise InputError("the product has no expedite_cost")
        return cost

    @property
    def costs_if_short(self) -> Floats:
        """What a unit short costs in each market, whether or not that differs."""
        own = self.shortage_costs
        return np.full(len(self.prices), self.shortfall_cost) if own is None else own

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

    def worth_serving(self, means: Floats, required: Flags) -> Flags:
        """Return the markets that are required, or that would pay if their demand were known."""
        return required | (self.net_revenues(means) > 0)

    def account(
        self,
        quantity: Floats,
        demand: Floats,
        sales: dict[int, Floats],
        fixed_costs: Floats,
        movement: StockMovement | None = None,
    ) -> Account:
        """Add up a season. With no `movement`, a shortfall is expedited and a leftover salvaged."""
        product, order_cost = self.product, self.unit_cost * quantity
        if movement:
            expedited, kept = movement.expedited, product.carry_over * movement.left
            salvaged, to_hand = movement.left - kept, movement.opening + movement.delivered
            average = np.full(np.shape(to_hand), self.unit_cost)
            np.divide(movement.worth, to_hand, out=average, where=to_hand > 0)
            kept_worth, holding = average * kept, product.holding_cost * kept
            used = movement.worth - kept_worth
        else:
            excess = demand - quantity
            expedited = np.maximum(excess, 0)
            salvaged, used = expedited - excess, order_cost
        income = product.salvage_value * salvaged
        expediting = (product.expedite_cost or 0) * expedited
        profit = sum(sales.values(), income) - expediting
        profit -= used + fixed_costs + self.overhead
        figures = demand, expedited, salvaged, sales, income, expediting, order_cost, fixed_costs
        if not movement:
            return Account(*figures, self.overhead, profit, used)
        profit -= movement.penalties + holding
        return Account(*figures, self.overhead, profit, used, movement, kept, kept_worth, holding)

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
