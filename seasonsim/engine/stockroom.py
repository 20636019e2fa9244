"""A block's stock and deliveries, and whose demand goes short when they run out."""

from typing import NamedTuple

import numpy as np

from seasonsim.engine.draws import Draw
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order
from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Account, Movement
from seasonsim.model.schedule import Schedule
from seasonsim.model.world import World


class _Delivery(NamedTuple):
    day: int
    units: Floats
    cost: Floats


class Stockroom:
    """Meets each season's demand from the ledger's stock, and from the goods that arrive."""

    def __init__(self, schedule: Schedule, ledger: Ledger) -> None:
        self.schedule, self.ledger = schedule, ledger
        self._coming: list[_Delivery] = []

    def expect(self, order: Order) -> None:
        """Note when an order's goods will come, which may be after its own season has closed."""
        day = self.schedule.opening_day(order.season) + order.delay
        self._coming.append(_Delivery(day, order.delivered, order.cost))

    def meet_demand(self, order: Order, draw: Draw, world: World) -> Account:
        """Return the season's account, for the demand in the markets that each firm serves."""
        schedule, selections = self.schedule, order.decision.options.selections
        start, close = schedule.opening_day(order.season), schedule.closing_day(order.season)
        arrivals = sorted((each for each in self._coming if each.day < close), key=lambda x: x.day)
        self._coming = [each for each in self._coming if each.day >= close]
        wanted = (draw.offsets[:, None] + draw.slopes[:, None] * draw.table) * selections[
            order.choice
        ].T
        demand, opening = wanted.sum(axis=0), self.ledger.book[Measure.STOCK].copy()

        # Demand before a late delivery cannot wait for it, so the season is met part by part.
        days = np.array([start, *(each.day for each in arrivals), close])
        left, short = opening, np.zeros_like(wanted)
        parts = zip(np.diff(schedule.sold_by(days - start)), [None, *arrivals], strict=True)
        for share, arrival in parts:
            left = left + (arrival.units if arrival else 0) - share * demand
            if share:
                short += _shared_out(np.maximum(-left, 0), share * np.maximum(wanted, 0), world)
                left = np.maximum(left, 0)

        lost = short * world.loses_sales[:, None]
        movement = Movement(
            opening=opening,
            delivered=sum((each.units for each in arrivals), np.zeros(1)),
            worth=sum(
                (each.cost for each in arrivals), self.ledger.book[Measure.STOCK_WORTH].copy()
            ),
            expedited=~world.loses_sales @ short,
            lost=lost.sum(axis=0),
            penalties=world.shortage_penalties @ lost,
            left=left,
        )
        sales = dict(
            zip(world.payment_delays, world.sales_weights[1:] @ (wanted - lost), strict=True)
        )
        fixed_costs = order.each(selections @ world.fixed_costs)
        return world.economics.account(order.delivered, demand, sales, fixed_costs, movement)


def _shared_out(shortfall: Floats, wanted: Floats, world: World) -> Floats:
    """Return each market's part of a shortfall: the cheapest first, and equals in proportion."""
    tier, members = world.shortage_tiers
    by_tier = members @ wanted
    before = np.cumsum(by_tier, axis=0) - by_tier
    shares = np.clip((shortfall - before) / np.maximum(by_tier, 1e-100), 0, 1)
    parts: Floats = shares[tier] * wanted
    return parts
