"""What the firms of a block know when they order: their past, and what is on its way."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np

from seasonsim.engine.draws import Draws
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order, running_orders
from seasonsim.engine.treasury import Treasury
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.order_rules import OrderRules, budgets, deposit_share
from seasonsim.model.pipeline import OpenSeason, Pipeline, supply_from, supply_in
from seasonsim.model.situations import Situations, state_of
from seasonsim.model.timeline import Timeline


class InformationSet:
    """Keeps a block's orders and closed seasons, and tells a policy of them.

    Past profits and orders take much room, so they are kept only if the policy `reads_past`.
    """

    def __init__(self, timeline: Timeline, draws: Draws, ledger: Ledger, reads_past: bool) -> None:
        self._reads_past = reads_past
        self.timeline, self.draws, self.ledger = timeline, draws, ledger
        self._schedule = timeline.schedule
        # If a journal is kept, the mean and the spread of the stock that each order counted on.
        self.expected: dict[int, Floats] = {}
        self._closed = 0
        self._profits: list[Floats] = []
        self._quantities: list[Floats] = []
        self.open: deque[tuple[Order, Beliefs | None]] = deque(
            (order, None) for order in running_orders(timeline)
        )
        # Closed seasons that are not yet paid in full, each after the day on which it will be.
        self._unsettled: list[tuple[int, int, Account]] = []

    @property
    def next_to_close(self) -> Order:
        """The oldest order whose season has not closed."""
        return self.open[0][0]

    def add_order(self, order: Order) -> None:
        """Keep an order until its season closes."""
        self.open.append((order, self.draws.beliefs(self.timeline, order.season)))

    def close(self, account: Account) -> None:
        """Move the oldest open order into the past."""
        order, today = self.open.popleft()[0], self.ledger.day
        self._closed = max(order.season, 0)
        if self._reads_past and order.season > 0:
            self._profits.append(account.profit)
            self._quantities.append(order.quantities)
        settled = self._schedule.settled_day(order.season, max(account.sales))
        unsettled = [*self._unsettled, (settled, order.season, account)]
        self._unsettled = [each for each in unsettled if each[0] > today]

    def situations(
        self, season: int, treasury: Treasury, stock: Floats | None, living: slice | Integers
    ) -> Situations:
        """Return what the firms in some columns know, in copies that a policy may change."""
        ledger, timeline, closed = self.ledger, self.timeline, self._closed
        # With nothing owed either way the two are equal, and must not differ even by rounding.
        owes = treasury.waiting or self.open or timeline.counts_units
        net_worth = ledger.net_worth if owes else ledger.cash

        size, world = len(ledger.cash), timeline.seasons[season - 1].world
        limit: Any = treasury.credit_limit
        if ledger.has_borrowers and not ledger.alive[living].all():
            limit = limit + ledger.extra_credit[living]
        headroom, terms = ledger.cash[living] + limit, timeline.outlook.terms
        rules = OrderRules(deposit_share(terms))

        def by_firm(seasons: list[Floats], *shape: int) -> Floats:
            rows = [np.broadcast_to(each, (*shape, size)) for each in seasons]
            return np.moveaxis(np.reshape(rows, (closed, *shape, size))[..., living], 0, -1)

        situations = Situations(
            season=season,
            seasons_left=len(timeline.seasons) - season + 1,
            forecast=timeline.seasons[season - 1].forecast,
            cash=ledger.cash[living].copy(),
            net_worth=net_worth[living].copy(),
            loss_streak=ledger.book[Measure.STREAK][living].astype(np.int64),
            max_quantity=rules.caps(headroom, float(world.unit_costs.max())),
            max_cost=budgets(terms, headroom),
            _unit_costs=world.unit_costs,
            credit_limit=limit,
            _fetch_profits=partial(by_firm, self._profits.copy()),
            _fetch_orders=partial(by_firm, self._quantities.copy(), len(world.products)),
            _fetch_demand=lambda: self.draws.past_demand(timeline, closed)[living],
            _beliefs=self.draws.beliefs(timeline, season),
            _living=living,
            _outlook=timeline.outlook,
            _fetch_pipeline=partial(self._pipeline, season),
            _stock=np.zeros((1, 1)) if stock is None else stock[:, living].copy(),
        )
        if ledger.journal is not None:
            self.expected[season] = state_of(situations).expected_stock[:, :, 0]
        return situations

    def _pipeline(self, season: int) -> Pipeline:
        outlook = self.timeline.outlook
        seasons = [
            OpenSeason(
                order.season,
                self.timeline.played[order.season].forecast,
                beliefs,
                order.decision.options.selections[order.choice].T,
                # A running season's goods are all in its supply.
                order.quantities if order.season > 0 else 0 * order.quantities,
                supply_in(outlook, order.season),
            )
            for order, beliefs in self.open
        ]
        closed = [(number, account) for _, number, account in self._unsettled]
        return Pipeline(closed, seasons, supply_from(outlook, season))

    def clear(self) -> None:
        """Free what only trading needed."""
        for kept in (self._profits, self._quantities, self.open, self._unsettled):
            kept.clear()
