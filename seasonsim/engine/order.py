"""One season's orders, and what comes of them once demand is known."""

from dataclasses import dataclass

import numpy as np

from seasonsim.engine.decisions import Decision
from seasonsim.engine.world import Draw
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast

# Up to this many selections, summing each for every firm beats masking each firm's own.
_FEW_SELECTIONS = 24


@dataclass(frozen=True, eq=False)
class Order:
    """The plans of a block as they were placed. Arrays have an entry a firm, or one for all."""

    decision: Decision
    choice: Integers
    quantity: Floats
    deposit: Floats
    cut: Flags

    def each(self, by_option: Floats | Flags | list[bool]) -> Floats:
        """Spread a figure of each option over the firms that chose it."""
        return np.asarray(np.take(by_option, self.choice), dtype=float)

    def sums(self, weights: Floats, demand: Draw) -> Floats:
        """Return, for each row of weights, each firm's weighted demand over its own markets."""
        sums = self._table_sums(weights * demand.slopes, demand.table)
        sums += ((weights * demand.offsets) @ self.decision.selections.T).take(self.choice, axis=1)
        return sums

    def _table_sums(self, weights: Floats, demand: Floats) -> Floats:
        selections = self.decision.selections
        if len(selections) == 1:
            shared: Floats = (weights * selections[0]) @ demand
            return shared
        positions: dict[bytes, int] = {}
        position = np.array([positions.setdefault(y.tobytes(), len(positions)) for y in selections])
        if len(positions) > _FEW_SELECTIONS:
            served: Floats = weights @ (demand * selections.T[:, self.choice])
            return served
        distinct = selections[np.unique(position, return_index=True)[1]]
        every = (weights[:, None, :] * distinct).reshape(-1, len(demand)) @ demand
        size = demand.shape[1]
        return every.reshape(len(weights), -1)[:, position[self.choice] * size + np.arange(size)]


@dataclass(frozen=True, eq=False)
class Trading:
    """The units and money of a season that has closed. `sales` is keyed by days to payment."""

    demand: Floats
    expedited: Floats
    salvaged: Floats
    sales: dict[int, Floats]
    order_cost: Floats
    expediting_cost: Floats
    salvage_income: Floats
    fixed_costs: Floats
    profit: Floats


def meet_demand(order: Order, demand: Draw, world: Forecast) -> Trading:
    """Serve all demand in the chosen markets, expediting a shortfall and salvaging a leftover."""
    delays = sorted(set(world.customer_days.tolist()))
    prices = [world.prices * (world.customer_days == days) for days in delays]
    total, *sales = order.sums(np.array([np.ones(len(world.markets)), *prices]), demand)
    excess = total - order.quantity
    expedited = np.maximum(excess, 0)
    salvaged = expedited - excess
    order_cost = world.product.unit_cost * order.quantity
    expediting_cost = world.product.expedite_cost * expedited
    salvage_income = world.product.salvage_value * salvaged
    fixed_costs = order.each(order.decision.selections @ world.fixed_costs)
    profit = sum(sales, salvage_income) - expediting_cost
    profit -= order_cost + fixed_costs + world.overhead
    return Trading(
        demand=total,
        expedited=expedited,
        salvaged=salvaged,
        sales=dict(zip(delays, sales, strict=True)),
        order_cost=order_cost,
        expediting_cost=expediting_cost,
        salvage_income=salvage_income,
        fixed_costs=fixed_costs,
        profit=profit,
    )
