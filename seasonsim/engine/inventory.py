"""A block's stock and deliveries, and whose demand goes short when they run out."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seasonsim.engine.contributions import Contributions
from seasonsim.engine.draws import Draw
from seasonsim.engine.invoices import Stretch, Trade
from seasonsim.engine.order import Order
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account, StockMovement, sum_of
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World


class _Delivery(NamedTuple):
    day: int
    units: Floats
    cost: Floats


class Inventory:
    """Meets each season's demand from the stock of each product, and from the goods that arrive.

    Attributes
    ----------
    stock, worth
        For each product, the units that each firm kept at its last close, and their cost.
    accounts
        Each product's own account of the season that is open, or that closed last.
    contributions
        If they are kept, what each product and market has added to each firm's profit.
    """

    def __init__(self, timeline: Timeline, size: int, contributions: Contributions | None) -> None:
        self.schedule, self.contributions = timeline.schedule, contributions
        self.stock, self.worth = (np.tile(each[:, None], size) for each in timeline.opening_stock)
        self.accounts: list[Account] = []
        self._coming: list[list[_Delivery]] = [[] for _ in self.stock]
        for (day, product), goods in timeline.position.deliveries.items():
            self._coming[product].append(_Delivery(day, *np.array(goods)[:, None]))

    def expect(self, order: Order) -> None:
        """Note when an order's goods will come, which may be after its own season has closed."""
        days = (self.schedule.delivery_day(order.season) + order.delays).tolist()
        for coming, *delivery in zip(self._coming, days, order.delivered, order.costs, strict=True):
            coming.append(_Delivery(*delivery))

    def meet_demand(self, order: Order, draw: Draw, world: World) -> tuple[Account, list[Trade]]:
        """Return the season's account and each product's trade, in the markets that are served."""
        selections, trades = order.decision.options.selections, []
        fixed_costs = order.each(selections @ world.fixed_costs)
        for position, (part, span) in enumerate(zip(world.parts, world.spans, strict=True)):
            served = selections[:, span][order.choice].T
            wanted = draw.of_rows(span) * served
            movement, short, stretches = self._move(position, order.season, wanted, part)
            first, *later = stretches
            sales = {
                days: sum((each.sales[days] for each in later), amount)
                for days, amount in first.sales.items()
            }
            figures = order.delivered[position], wanted.sum(axis=0), sales
            own_costs = np.zeros(1) if world.assortment else fixed_costs
            trades.append(Trade(part.economics.account(*figures, own_costs, movement), stretches))
            if self.contributions:
                self.contributions.sell(world, position, served, wanted, short)
        self.accounts = [each.account for each in trades]
        if world.assortment:
            return sum_of(self.accounts, fixed_costs, world.overhead), trades
        return self.accounts[0], trades

    def close(self, order: Order, alive: Flags) -> None:
        """Keep what the season left."""
        self.stock = np.array([each.kept for each in self.accounts])
        self.worth = np.array([each.kept_worth for each in self.accounts])
        if self.contributions:
            self.contributions.close(order, self.accounts, alive)

    def _move(
        self, product: int, season: int, wanted: Floats, world: World
    ) -> tuple[StockMovement, Floats, list[Stretch]]:
        """Return what became of one product's units, each market's shortfall, and when it sold."""
        schedule, coming = self.schedule, self._coming[product]
        start, close = schedule.opening_day(season), schedule.closing_day(season)
        arrivals = sorted((each for each in coming if each.day < close), key=lambda x: x.day)
        coming[:] = [each for each in coming if each.day >= close]
        demand, opening = wanted.sum(axis=0), self.stock[product]

        # Demand before a late delivery cannot wait for it, so the season is met part by part.
        days = np.array([start, *(each.day for each in arrivals), close])
        left, to_hand, short, stretches = opening, opening, np.zeros_like(wanted), []
        parts = zip(
            pairwise(schedule.sold_by(season, days - start).tolist()),
            [None, *arrivals],
            strict=True,
        )
        for (first, last), arrival in parts:
            if arrival:
                left, to_hand = left + arrival.units, to_hand + arrival.units
            if share := last - first:
                left = left - share * demand
                unmet = _shared_out(np.maximum(-left, 0), share * np.maximum(wanted, 0), world)
                left, short = np.maximum(left, 0), short + unmet
                sold = world.sales_weights @ (share * wanted - unmet * world.loses_sales[:, None])
                sales = dict(zip(world.payment_delays, sold[1:], strict=True))
                stretches.append(Stretch(first, last, to_hand, sold[0], sales))

        lost = short * world.loses_sales[:, None]
        movement = StockMovement(
            opening=opening,
            delivered=sum((each.units for each in arrivals), np.zeros(1)),
            worth=sum((each.cost for each in arrivals), self.worth[product]),
            expedited=~world.loses_sales @ short,
            lost=lost.sum(axis=0),
            penalties=world.shortage_penalties @ lost,
            left=left,
        )
        return movement, short, stretches


def _shared_out(shortfall: Floats, wanted: Floats, world: World) -> Floats:
    """Return each market's part of a shortfall: the cheapest first, and equals in proportion."""
    tier, members = world.shortage_tiers
    by_tier = members @ wanted
    before = np.cumsum(by_tier, axis=0) - by_tier
    shares = np.clip((shortfall - before) / np.maximum(by_tier, 1e-100), 0, 1)
    parts: Floats = shares[tier] * wanted
    return parts
