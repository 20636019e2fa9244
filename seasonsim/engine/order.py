"""One season's orders, and what comes of them once demand is known."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seasonsim.engine.decisions import Decision
from seasonsim.engine.draws import Draw
from seasonsim.engine.invoices import Stretch, Trade
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.pipeline import opening_pipeline
from seasonsim.model.plans import PlanTable
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World

# Up to this many distinct selections, it is faster to sum demand under each of them for every firm
# and then pick, than to mask each firm's demand by its own selection.
_FEW_SELECTIONS = 24
# With more plans than this, finding the distinct selections takes longer than it saves.
_MOST_COMPARED = 512


@dataclass(frozen=True, eq=False)
class Order:
    """The orders that a block's firms placed. Arrays have an entry for each firm, or one for all.

    `choice` is each firm's position in `decision.options`. `quantities` are within the rules:
    `rounded` says whose order broke a supplier's, and `cut` whose did not fit the deposit. Under
    a stress, only `delivered` units may come, `delays` days late. `costs` are theirs, and
    `deposits` the part of those that is paid at once. These five have a row for each product.
    """

    season: int
    decision: Decision
    choice: Integers
    quantities: Floats
    costs: Floats
    deposits: Floats
    cut: Flags
    rounded: Flags
    delivered: Floats
    delays: Integers

    @property
    def quantity(self) -> Floats:
        """The units ordered of all products."""
        return total_of(self.quantities)

    def each(self, by_option: Floats | Flags) -> Floats:
        """Turn a figure for each plan into a figure for each firm, by the plan that it chose."""
        return np.asarray(by_option.take(self.choice), dtype=float)

    def sums(self, weights: Floats, demand: Draw) -> Floats:
        """Return, for each row of weights, each firm's weighted demand over its own markets."""
        sums = self._table_sums(weights * demand.slopes, demand.table)
        sums += ((weights * demand.offsets) @ self.decision.options.selections.T).take(
            self.choice, axis=1
        )
        return sums

    def _table_sums(self, weights: Floats, demand: Floats) -> Floats:
        selections = self.decision.options.selections
        if len(selections) == 1:
            shared: Floats = (weights * selections[0]) @ demand
            return shared
        positions: dict[bytes, int] = {}
        compared = selections if len(selections) <= _MOST_COMPARED else selections[:0]
        position = np.array([positions.setdefault(y.tobytes(), len(positions)) for y in compared])
        if not 0 < len(positions) <= _FEW_SELECTIONS:
            served: Floats = weights @ (demand * selections[self.choice].T)
            return served
        distinct = selections[np.unique(position, return_index=True)[1]]
        every = (weights[:, None, :] * distinct).reshape(-1, len(demand)) @ demand
        size = demand.shape[1]
        return every.reshape(len(weights), -1)[:, position[self.choice] * size + np.arange(size)]


def total_of(by_product: Floats) -> Floats:
    """Add up the rows of products. One alone is not copied."""
    return np.asarray(by_product[0] if len(by_product) == 1 else by_product.sum(axis=0))


def meet_demand(order: Order, draw: Draw, world: World) -> tuple[Account, list[Trade]]:
    """Return the season's account and its trade, for the demand in the markets that are served."""
    sums = order.sums(world.sales_weights, draw)
    sales = {days: sums[row] for row, days in enumerate(world.payment_delays, start=1)}
    fixed_costs = order.each(order.decision.options.selections @ world.fixed_costs)
    account = world.economics.account(order.quantity, sums[0], sales, fixed_costs)
    return account, [Trade(account, [Stretch(0, 1, order.quantity, sums[0], sales)])]


def running_orders(timeline: Timeline) -> Iterator[Order]:
    """Yield an order for each running season, of the open orders that are due to arrive in it.

    Each is delivered and paid for on its own days, so nothing here is left to deliver or to pay.
    """
    no, yes = np.zeros(1, dtype=bool), np.ones(1, dtype=bool)
    for season in opening_pipeline(timeline.outlook).open:
        forecast, none = season.forecast, season.quantities
        units, first = season.supply.units(len(none)), np.zeros(1, np.int64)
        decision = Decision(PlanTable(forecast, season.selections.T, units, yes, no), first, units)
        costs, delays = forecast.unit_costs[:, None] * units, np.zeros(len(none), np.int64)
        yield Order(season.season, decision, first, units, costs, costs, no, no, none, delays)
