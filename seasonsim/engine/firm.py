"""A block of firms under one policy, as SimPy processes. `Firms.trade` is the story of a season."""

from collections.abc import Generator
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from seasonsim.engine.decisions import Planner
from seasonsim.engine.ledger import Figure, Ledger
from seasonsim.engine.order import Order, Trading, meet_demand
from seasonsim.engine.world import World
from seasonsim.model.arrays import Floats
from seasonsim.model.policy import Plan, Situations, affordable_quantity
from seasonsim.model.timeline import Season, Timeline

Process: TypeAlias = Generator[simpy.Event, None, None]


class Detail(IntEnum):
    """How much a run keeps. Each level includes those before it."""

    TOTALS = 0
    CASH_PATHS = 1
    JOURNAL = 2


@dataclass(frozen=True)
class ClosedSeason:
    """What a traced firm did in one season."""

    season: int
    plan: Plan
    quantity: float
    demand: float
    expedited: float
    salvaged: float
    profit: float
    cash: float
    loss_streak: int


class EndOfDay(simpy.Event):
    """Happens today, after every ordinary event, so that the day's payments are netted first."""

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        # This is how SimPy's own Timeout triggers itself, at a later priority.
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(NORMAL + 1))


class Firms:
    """The replications of one block, run under one policy."""

    def __init__(
        self,
        env: simpy.Environment,
        world: World,
        timeline: Timeline,
        planner: Planner,
        size: int,
        detail: Detail,
    ) -> None:
        self.env, self.world, self.timeline, self.planner = env, world, timeline, planner
        self.terms, self.detail = timeline.outlook.terms, detail
        self.ledger = Ledger(timeline.outlook.firm, size, keep_journal=detail >= Detail.JOURNAL)
        self.number, self.season = 1, timeline.seasons[0]
        self.profits: list[Floats] = []
        self.cash_paths: list[Floats] = []
        self.closed_seasons: list[ClosedSeason] = []
        self._payments: list[simpy.Process] = []
        self._end_of_day: EndOfDay | None = None

    def trade(self) -> Process:
        """Plan, order, meet demand and close, season after season, and then settle up."""
        for number, season in enumerate(self.timeline.seasons, start=1):
            self.open_season(number, season)
            if not self.ledger.living:
                return
            order = self.place_order()

            yield self.env.timeout(self.terms.season_days)
            if not self.ledger.living:
                return
            trading = meet_demand(order, self.world.demand(number, season.world), season.world)
            self.close_books(order, trading)

            # Older seasons' payments may fall due today too. They count before solvency is
            # tested, and before the next plan sees the bank balance.
            yield self.end_of_day()
            self.keep_details(order, trading)

        if open_payments := [payment for payment in self._payments if payment.is_alive]:
            yield self.env.all_of(open_payments)
            self.ledger.post_interest(self.number)
            yield self.end_of_day()

    def open_season(self, number: int, season: Season) -> None:
        """Take any shock that comes with the season's first day."""
        tighter = season.credit_limit < self.season.credit_limit
        self.number, self.season = number, season
        self.ledger.allow_for(season.world.tolerance)
        if season.cash_loss:
            self.ledger.book[Figure.CASH_LOST] += season.cash_loss
            self.ledger.move_cash(number, "one-off loss", -season.cash_loss)
        if tighter:
            self.ledger.note(number, "credit limit cut")
        if tighter or season.cash_loss:
            self.test_solvency()

    def place_order(self) -> Order:
        """Ask the policy, cut any order whose deposit cannot be paid, and pay the deposit."""
        ledger, unit_cost = self.ledger, self.season.world.product.unit_cost
        spendable = ledger.cash + self.season.credit_limit
        cap = affordable_quantity(spendable, self.terms.deposit, unit_cost)
        living = slice(None) if ledger.living == len(cap) else np.flatnonzero(ledger.alive)
        closed = self.number - 1
        decision = self.planner.decide(
            Situations(
                season=self.number,
                seasons_left=len(self.timeline.seasons) - closed,
                forecast=self.season.forecast,
                cash=ledger.cash[living].copy(),
                net_worth=(ledger.cash + ledger.owed)[living],
                loss_streak=ledger.book[Figure.STREAK][living].astype(np.int64),
                max_quantity=cap[living].copy(),
                credit_limit=self.season.credit_limit,
                _fetch_profits=lambda: (
                    np.reshape(self.profits[:closed], (closed, len(cap)))[:, living].T
                ),
            )
        )
        choice, quantity = decision.choice, decision.quantity
        if len(decision.options) > 1 or len(choice) > 1:
            choice, quantity = np.zeros(len(cap), dtype=np.int64), np.zeros(len(cap))
            choice[living], quantity[living] = decision.choice, decision.quantity
        ledger.note(self.number, "order placed")
        if not self.terms.deposit:
            return Order(decision, choice, quantity, np.zeros(1), np.zeros(1, dtype=bool))

        over = self.terms.deposit * unit_cost * quantity - np.maximum(spendable, 0)
        cut = over > ledger.tolerance
        quantity = np.where(cut, cap, quantity)
        deposit = self.terms.deposit * unit_cost * quantity
        if cut[0]:
            ledger.note(self.number, "order cut to fit the deposit")
        ledger.settle(self.number, "deposit", -deposit)
        self.test_solvency()
        return Order(decision, choice, quantity, deposit, cut)

    def close_books(self, order: Order, trading: Trading) -> None:
        """Book the season's profit, pay what is due now, and put the rest on the calendar."""
        ledger, book, world = self.ledger, self.ledger.book, self.season.world
        ledger.advance(int(self.env.now))
        dues = [(days, "sales", amount) for days, amount in trading.sales.items()]
        dues += [
            (0, "salvage", trading.salvage_income),
            (0, "expediting", -trading.expediting_cost),
            (0, "fixed costs", -trading.fixed_costs),
            (0, "overhead", np.array([-world.overhead])),
            (self.terms.supplier_days, "supplier", order.deposit - trading.order_cost),
        ]
        ledger.book_dues(self.number, order.deposit, dues)
        for days, event, amount in dues:
            if days:
                self._payments.append(self.env.process(self.fall_due(days, event, amount)))
        ledger.post_interest(self.number)

        ledger.record_profit(trading.profit, world.tolerance)
        self.profits.append(trading.profit)
        book[Figure.EXPEDITED] += trading.expedited
        book[Figure.SALVAGED] += trading.salvaged
        options = order.decision.options
        if world.scale:
            book[Figure.SELLING_SEASONS] += 1
        for figure, flags in (
            (Figure.IDLE_SEASONS, [bool(world.scale) and not plan.markets for plan in options]),
            (Figure.INFEASIBLE_SEASONS, [not plan.feasible for plan in options]),
        ):
            if any(flags):
                book[figure] += order.each(flags)
        if self.terms.deposit:
            book[Figure.CUT_SEASONS] += order.cut
            capped = order.each([plan.capped for plan in options])
            book[Figure.CAPPED_SEASONS] += np.maximum(capped, order.cut)

    def fall_due(self, days: int, event: str, amount: Floats) -> Process:
        """Return the process of one payment, which may land in a later season."""
        number = self.number

        def payment() -> Process:
            yield self.env.timeout(days)
            self.ledger.advance(int(self.env.now))
            self.ledger.settle(number, event, amount)
            self.end_of_day()

        return payment()

    def end_of_day(self) -> EndOfDay:
        """Return today's one test of solvency, putting it on the calendar if need be."""
        if self._end_of_day is None or self._end_of_day.processed:
            self._end_of_day = EndOfDay(self.env)
            self._end_of_day.callbacks.append(lambda _: self.test_solvency())
        return self._end_of_day

    def test_solvency(self) -> None:
        """Fail the firms that break this season's rules."""
        self.ledger.test_solvency(self.number, self.season.credit_limit)

    def keep_details(self, order: Order, trading: Trading) -> None:
        """Keep what a cash fan or a trace needs from the season just closed."""
        ledger = self.ledger
        if self.detail >= Detail.CASH_PATHS:
            self.cash_paths.append(np.where(ledger.alive, ledger.cash, np.nan))
        if self.detail >= Detail.JOURNAL:
            figures = trading.demand, trading.expedited, trading.salvaged, trading.profit
            quantity, demand, expedited, salvaged, profit, cash = (
                float(each[0]) for each in (order.quantity, *figures, ledger.cash)
            )
            plan, streak = order.decision.options[order.choice[0]], ledger.book[Figure.STREAK, 0]
            self.closed_seasons.append(
                ClosedSeason(
                    self.number,
                    plan,
                    quantity,
                    demand,
                    expedited,
                    salvaged,
                    profit,
                    cash,
                    int(streak),
                )
            )
