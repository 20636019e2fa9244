"""What the firms of a block know when they order: their past, and what is on its way."""

from collections import deque
from functools import partial

import numpy as np

from seasonsim.engine.draws import Draws
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order
from seasonsim.engine.treasury import Treasury
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.situations import Situations
from seasonsim.model.stock_ahead import expected_stock
from seasonsim.model.timeline import Timeline
from seasonsim.model.underway import OpenOrder, Underway


class Knowledge:
    """Keeps a block's orders and closed seasons, and tells a policy of them."""

    def __init__(self, timeline: Timeline, draws: Draws, ledger: Ledger) -> None:
        self.timeline, self.draws, self.ledger = timeline, draws, ledger
        self._schedule = timeline.schedule
        # If a journal is kept, the mean and the spread of the stock that each order counted on.
        self.expected: list[tuple[float, float]] = []
        self._profits: list[Floats] = []
        self._quantities: list[Floats] = []
        self._open: deque[tuple[Order, Beliefs | None]] = deque()
        # Closed seasons that are not yet paid in full, each after the day on which it will be.
        self._unsettled: list[tuple[int, int, Account]] = []

    @property
    def next_to_close(self) -> Order:
        """The oldest order whose season has not closed."""
        return self._open[0][0]

    def add_order(self, order: Order) -> None:
        """Keep an order until its season closes."""
        self._open.append((order, self.draws.beliefs(self.timeline, order.season)))

    def close(self, account: Account) -> None:
        """Move the oldest open order into the past."""
        order, today = self._open.popleft()[0], self.ledger.day
        self._profits.append(account.profit)
        self._quantities.append(order.quantity)
        settled = self._schedule.settled_day(order.season, max(account.sales))
        unsettled = [*self._unsettled, (settled, order.season, account)]
        self._unsettled = [each for each in unsettled if each[0] > today]

    def situations(
        self, season: int, living: slice | Integers, caps: Floats, treasury: Treasury
    ) -> Situations:
        """Return what the living firms know. The arrays are copies, which a policy may change."""
        ledger, timeline, closed = self.ledger, self.timeline, len(self._profits)
        # With nothing owed either way the two are equal, and must not differ even by rounding.
        owes = treasury.waiting or self._open or timeline.counts_units
        net_worth = ledger.net_worth if owes else ledger.cash

        def by_firm(seasons: list[Floats]) -> Floats:
            rows = [np.broadcast_to(each, len(ledger.cash)) for each in seasons]
            return np.reshape(rows, (closed, len(ledger.cash)))[:, living].T

        situations = Situations(
            season=season,
            seasons_left=len(timeline.seasons) - season + 1,
            forecast=timeline.seasons[season - 1].forecast,
            cash=ledger.cash[living].copy(),
            net_worth=net_worth[living].copy(),
            loss_streak=ledger.book[Measure.STREAK][living].astype(np.int64),
            max_quantity=caps,
            credit_limit=treasury.credit_limit,
            _fetch_profits=partial(by_firm, self._profits.copy()),
            _fetch_orders=partial(by_firm, self._quantities.copy()),
            _fetch_demand=lambda: self.draws.past_demand(timeline, closed)[living],
            _beliefs=self.draws.beliefs(timeline, season),
            _living=living,
            _outlook=timeline.outlook,
            _fetch_underway=self._underway,
            _stock=ledger.book[Measure.STOCK][living].copy()
            if timeline.counts_units
            else np.zeros(1),
        )
        if ledger.journal is not None:
            mean, sd = expected_stock(situations)
            self.expected.append((mean[0], sd[0]))
        return situations

    def _underway(self) -> Underway:
        orders = [
            OpenOrder(
                order.season,
                self.timeline.seasons[order.season - 1].forecast,
                beliefs,
                order.decision.options.selections[order.choice].T,
                order.quantity,
            )
            for order, beliefs in self._open
        ]
        return Underway([(season, account) for _, season, account in self._unsettled], orders)

    def clear(self) -> None:
        """Free what only trading needed."""
        for kept in (self._profits, self._quantities, self._open, self._unsettled):
            kept.clear()
