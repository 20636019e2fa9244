"""A block of firms under one policy, as SimPy processes. `Firms.trade` is the story of a season."""

from enum import IntEnum
from functools import partial

import numpy as np
import simpy

from seasonsim.engine.decisions import Planner
from seasonsim.engine.draws import Draws
from seasonsim.engine.journal import TracedSeason
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order, meet_demand
from seasonsim.engine.sources import sources
from seasonsim.engine.treasury import Process, Treasury
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.policy import Situations
from seasonsim.model.timeline import Season, Timeline
from seasonsim.model.world import World


class Detail(IntEnum):
    """How much a run keeps. Each level includes those before it."""

    TOTALS = 0
    CASH_PATHS = 1
    JOURNAL = 2


class Firms:
    """One firm for each future of a block, all under one policy.

    Creating it registers its SimPy processes. Run the environment, and then call `finish`.
    """

    def __init__(
        self,
        env: simpy.Environment,
        draws: Draws,
        timeline: Timeline,
        planner: Planner,
        size: int,
        detail: Detail,
    ) -> None:
        self.env, self.draws, self.timeline, self.planner = env, draws, timeline, planner
        self.rules, self.detail = OrderRules.of(timeline.outlook.terms), detail
        self.ledger = Ledger(timeline.outlook.firm, size, keep_journal=detail >= Detail.JOURNAL)
        self.ledger.book[Measure.STREAK] = timeline.loss_streak
        self.treasury = Treasury(env, self.ledger, timeline.seasons[0].world.credit_limit)
        self.profits: list[Floats] = []
        self.orders: list[Floats] = []
        self.cash_paths: list[Floats] = []
        self.traced_seasons: list[TracedSeason] = []
        # The sources of cash flows start first, so that they are waiting for the first signal.
        for process in (*sources(self.treasury, timeline), self.trade()):
            env.process(process)

    def trade(self) -> Process:
        """Plan, order, meet demand and close, season after season."""
        ledger, treasury = self.ledger, self.treasury
        for number, season in enumerate(self.timeline.seasons, start=1):
            yield from self.open_season(number, season.world)
            if not ledger.living:
                return
            order = self.place_order(season)
            if treasury.ordered.awaited:
                yield treasury.ordered.send(order)
                treasury.test_solvency()

            yield self.env.timeout(self.timeline.outlook.terms.season_days)
            if not ledger.living:
                return
            account = meet_demand(order, self.draws.demand(self.timeline, number), season.world)
            self.close_books(order, account, season.world)
            treasury.closed.send((order, account))

            # The sources now pay what is due today, and put the rest on the calendar. All of it
            # counts before solvency is tested, and before the next plan sees the bank balance.
            yield treasury.end_of_day()
            self.keep_details(order, account)

    def open_season(self, number: int, world: World) -> Process:
        """Take any shock that comes with the season's first day."""
        treasury = self.treasury
        tighter = world.credit_limit < treasury.credit_limit
        treasury.season, treasury.credit_limit = number, world.credit_limit
        self.ledger.allow_for(world.tolerance)
        if paying := treasury.opened.awaited:
            yield treasury.opened.send(world)
        if tighter:
            self.ledger.note(number, "credit limit cut")
        if tighter or paying:
            treasury.test_solvency()

    def place_order(self, season: Season) -> Order:
        """Ask the policy for its plans, and hold each order to the rules."""
        ledger, number, size = self.ledger, self.treasury.season, len(self.ledger.cash)
        headroom = ledger.cash + season.world.credit_limit
        unit_cost = season.world.economics.unit_cost
        living = slice(None) if ledger.living == size else np.flatnonzero(ledger.alive)
        caps = self.rules.caps(headroom[living], unit_cost)
        decision = self.planner.decide(self.situations(season, living, caps))
        choice, quantity = decision.choice, decision.quantity
        if len(decision.options) > 1 or len(choice) > 1:
            choice, quantity = np.zeros(size, dtype=np.int64), np.zeros(size)
            choice[living], quantity[living] = decision.choice, decision.quantity
        ledger.note(number, "order placed")
        if not self.rules.deposit_share:
            return Order(decision, choice, quantity, np.zeros(1), np.zeros(1, dtype=bool))

        quantity, cut = self.rules.enforce(quantity, headroom, unit_cost, ledger.tolerance)
        if cut[0]:
            ledger.note(number, "order cut to fit the deposit")
        deposit = self.rules.deposit_a_unit(unit_cost) * quantity
        return Order(decision, choice, quantity, deposit, cut)

    def situations(self, season: Season, living: slice | Integers, caps: Floats) -> Situations:
        """Return what the living firms know. The arrays are copies, which a policy may change."""
        ledger, closed = self.ledger, self.treasury.season - 1
        # With nothing owed either way the two are equal, and must not differ even by rounding.
        net_worth = ledger.net_worth if self.treasury.waiting else ledger.cash

        def by_firm(seasons: list[Floats]) -> Floats:
            rows = [np.broadcast_to(each, len(ledger.cash)) for each in seasons]
            return np.reshape(rows, (closed, len(ledger.cash)))[:, living].T

        return Situations(
            season=closed + 1,
            seasons_left=len(self.timeline.seasons) - closed,
            forecast=season.forecast,
            cash=ledger.cash[living].copy(),
            net_worth=net_worth[living].copy(),
            loss_streak=ledger.book[Measure.STREAK][living].astype(np.int64),
            max_quantity=caps,
            credit_limit=season.world.credit_limit,
            _fetch_profits=partial(by_firm, self.profits.copy()),
            _fetch_orders=partial(by_firm, self.orders.copy()),
            _fetch_demand=lambda: self.draws.past_demand(self.timeline, closed)[living],
            _beliefs=self.draws.beliefs(self.timeline, closed + 1),
            _living=living,
            _outlook=self.timeline.outlook,
        )

    def close_books(self, order: Order, account: Account, world: World) -> None:
        """Book the season's profit and units, and count idle, infeasible and capped plans."""
        ledger, book = self.ledger, self.ledger.book
        ledger.advance(int(self.env.now))
        ledger.record_profit(account.profit, world.tolerance)
        ledger.note(self.treasury.season, "books closed")
        self.profits.append(account.profit)
        self.orders.append(order.quantity)
        book[Measure.EXPEDITED] += account.expedited
        book[Measure.SALVAGED] += account.salvaged
        options = order.decision.options
        if world.scale:
            book[Measure.SELLING_SEASONS] += 1
            if not (trading := np.asarray(options.selections.any(axis=1))).all():
                book[Measure.IDLE_SEASONS] += order.each(~trading)
        if not options.feasible.all():
            book[Measure.INFEASIBLE_SEASONS] += order.each(~options.feasible)
        if self.rules.deposit_share:
            book[Measure.CUT_SEASONS] += order.cut
            book[Measure.CAPPED_SEASONS] += np.maximum(order.each(options.capped), order.cut)

    def keep_details(self, order: Order, account: Account) -> None:
        """Keep the closing cash and the season's record, if the level of detail asks for them."""
        ledger = self.ledger
        if self.detail >= Detail.CASH_PATHS:
            self.cash_paths.append(np.where(ledger.alive, ledger.cash, np.nan))
        if self.detail >= Detail.JOURNAL:
            plan = order.decision.options[order.choice[0]]
            self.traced_seasons.append(
                TracedSeason(
                    season=self.treasury.season,
                    markets=list(plan.markets),
                    quantity=order.quantity[0],
                    demand=account.demand[0],
                    expedited=account.expedited[0],
                    salvaged=account.salvaged[0],
                    profit=account.profit[0],
                    cash=ledger.cash[0],
                    loss_streak=int(ledger.book[Measure.STREAK, 0]),
                    feasible=plan.feasible,
                )
            )

    def finish(self) -> None:
        """Complete the ledger once the calendar is empty, and free what only trading needed."""
        self.ledger.close()
        self.treasury.dismiss_sources()
        self.profits.clear()
        self.orders.clear()
