"""A block of firms under one policy, as SimPy processes. `buy` and `sell` tell a season's story."""

from enum import IntEnum

import numpy as np
import simpy

from seasonsim.engine.decisions import Planner
from seasonsim.engine.draws import Draws
from seasonsim.engine.journal import TracedSeason
from seasonsim.engine.knowledge import Knowledge
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order, meet_demand
from seasonsim.engine.sources import sources
from seasonsim.engine.statements import Statements
from seasonsim.engine.stockroom import Stockroom
from seasonsim.engine.treasury import Moment, Process, Treasury
from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Account, Movement
from seasonsim.model.outlook import rules_of
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World

UNIT_ROWS = ("ordered", "demand", "expedited", "lost", "stock")


class Detail(IntEnum):
    """How much a run keeps. Each level includes the totals, and the last two the cash paths."""

    TOTALS = 0
    CASH_PATHS = 1
    STATEMENTS = 2
    JOURNAL = 3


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
        self.draws, self.timeline, self.planner = draws, timeline, planner
        self.rules, self.detail = rules_of(timeline.outlook), detail
        self.schedule = schedule = timeline.schedule
        statements = Statements.of(timeline, size) if detail is Detail.STATEMENTS else None
        self.ledger = Ledger(
            timeline.outlook.firm, size, schedule.dates, detail is Detail.JOURNAL, statements
        )
        self.ledger.book[Measure.STREAK] = timeline.loss_streak
        self.ledger.allow_for(timeline.seasons[0].world.tolerance)
        self.treasury = Treasury(env, self.ledger, timeline.first_credit_limit)
        self.knowledge = Knowledge(timeline, draws, self.ledger)
        self.stockroom = Stockroom(schedule, self.ledger) if timeline.counts_units else None
        self.ledger.open(*timeline.opening_stock, schedule.opening_flow)
        # For each season, the rows of `UNIT_ROWS`, with a column for each firm that closed it.
        self.units: list[Floats] = []
        self.cash_paths: list[Floats] = []
        self.traced_seasons: list[TracedSeason] = []
        # The sources of cash start first, so that they are waiting for the first signal.
        for process in (*sources(self.treasury, timeline), self.buy(), self.sell()):
            env.process(process)

    def buy(self) -> Process:
        """Plan and order each season, a lead time before it opens."""
        treasury = self.treasury
        for number, season in enumerate(self.timeline.seasons, start=1):
            yield treasury.at(self.schedule.order_day(number), Moment.ORDER)
            if not self.ledger.living:
                return
            order = self.place_order(number, season.world)
            self.knowledge.add_order(order)
            if self.stockroom:
                self.stockroom.expect(order)
            if treasury.ordered.awaited:
                yield treasury.ordered.send(order)
                treasury.test_solvency()

    def sell(self) -> Process:
        """Open each season, invoice its sales as the days pass, and close it."""
        treasury, schedule = self.treasury, self.schedule
        for number, season in enumerate(self.timeline.seasons, start=1):
            opening, world, account = schedule.opening_day(number), season.world, None
            yield treasury.at(opening, Moment.OPENING)
            yield from self.open_season(number, world)
            for instalment in schedule.instalments:
                yield treasury.at(opening + instalment.day, Moment.INVOICES)
                if not self.ledger.living:
                    return
                order = self.knowledge.next_to_close
                if account is None:
                    meet = self.stockroom.meet_demand if self.stockroom else meet_demand
                    account = meet(order, self.draws.demand(self.timeline, number), world)
                    self.ledger.open_profit = account.profit
                treasury.invoiced.send((account, instalment))
                if instalment.closes:
                    self.close_books(order, account, world)
                    treasury.closed.send(order)
                # The sources now pay what is due today, and put the rest on the calendar. All of
                # it counts before solvency is tested, and before a plan sees the bank balance.
                yield treasury.end_of_day()
                if instalment.closes:
                    self.keep_details(order, account)

    def open_season(self, number: int, world: World) -> Process:
        """Take any shock that comes with the season's opening day."""
        treasury = self.treasury
        if world.delivery_delay:
            self.ledger.note(number, f"goods {world.delivery_delay:,} days late")
        elif self.schedule.terms.lead_days:
            self.ledger.note(number, "goods arrived")
        tighter = world.credit_limit < treasury.credit_limit
        treasury.season, treasury.credit_limit = number, world.credit_limit
        if paying := treasury.opened.awaited:
            yield treasury.opened.send(world)
        if tighter:
            self.ledger.note(number, "credit limit cut")
        if tighter or paying:
            treasury.test_solvency()

    def place_order(self, number: int, world: World) -> Order:
        """Ask the policy for its plans for a season, and hold each order to the rules."""
        ledger, size, treasury = self.ledger, len(self.ledger.cash), self.treasury
        ledger.allow_for(world.tolerance)
        headroom, unit_cost = ledger.cash + treasury.credit_limit, world.economics.unit_cost
        living = slice(None) if ledger.living == size else np.flatnonzero(ledger.alive)
        caps = self.rules.caps(headroom[living], unit_cost)
        decision = self.planner.decide(self.knowledge.situations(number, living, caps, treasury))
        choice, quantity = decision.choice, decision.quantity
        if len(decision.options) > 1 or len(choice) > 1:
            choice, quantity = np.zeros(size, dtype=np.int64), np.zeros(size)
            choice[living], quantity[living] = decision.choice, decision.quantity
        ledger.note(number, "order placed")
        cut = rounded = np.zeros(1, dtype=bool)
        if self.rules.restricts:
            wanted, quantity = quantity, self.rules.down(quantity)
            rounded = quantity < wanted * (1 - 1e-8)
        deposit, terms, delay = np.zeros(1), self.schedule.terms, world.delivery_delay
        if self.rules.deposit_share:
            quantity, cut = self.rules.enforce(quantity, headroom, unit_cost, ledger.tolerance)
            # What would have been due on delivery that same day waits for goods that are late.
            deposit = (terms.deposit if delay else self.rules.deposit_share) * unit_cost * quantity
        if rounded[0]:
            ledger.note(number, "order rounded down to the supplier's rules")
        if cut[0]:
            ledger.note(number, "order cut to fit the deposit")
        delivered = np.minimum(quantity, world.supply_cap) if self.stockroom else quantity
        amounts = quantity, unit_cost * delivered, deposit
        return Order(number, decision, choice, *amounts, cut, rounded, delivered, delay)

    def close_books(self, order: Order, account: Account, world: World) -> None:
        """Book the season's profit and units, and count idle, infeasible and capped plans."""
        ledger, book = self.ledger, self.ledger.book
        ledger.record_profit(account.profit, world.tolerance)
        ledger.note(self.treasury.season, "books closed")
        self.knowledge.close(account)
        options, moved = order.decision.options, account.movement
        if self.detail >= Detail.CASH_PATHS and moved:
            units = order.quantity, account.demand, account.expedited, moved.lost, account.kept
            self.units.append(np.array(np.broadcast_arrays(*units))[:, ledger.alive])
        if ledger.statements:
            ledger.statements.close(order.season, account, ledger.alive)
        book[Measure.EXPEDITED] += account.expedited
        book[Measure.SALVAGED] += account.salvaged
        book[Measure.DEMANDED] += account.demand
        if moved:
            book[Measure.LOST] += moved.lost
            book[Measure.STOCK], book[Measure.STOCK_WORTH] = account.kept, account.kept_worth
        if world.scale:
            book[Measure.SELLING_SEASONS] += 1
            self.count_idle(order, world, moved)
        if self.rules.restricts:
            book[Measure.ROUNDED_SEASONS] += order.rounded
        if not options.feasible.all():
            book[Measure.INFEASIBLE_SEASONS] += order.each(~options.feasible)
        if self.rules.deposit_share:
            book[Measure.CUT_SEASONS] += order.cut
            book[Measure.CAPPED_SEASONS] += np.maximum(order.each(options.capped), order.cut)

    def count_idle(self, order: Order, world: World, moved: Movement | None) -> None:
        """Count the firms that served no market, or had nothing to sell and could not expedite."""
        selections = order.decision.options.selections
        if moved:
            cannot_expedite = order.each(selections @ ~world.loses_sales == 0)
            is_empty = (moved.opening + order.quantity == 0) | (
                order.each(selections.sum(axis=1)) == 0
            )
            self.ledger.book[Measure.IDLE_SEASONS] += cannot_expedite * is_empty
        elif not (trading := np.asarray(selections.any(axis=1))).all():
            self.ledger.book[Measure.IDLE_SEASONS] += order.each(~trading)

    def keep_details(self, order: Order, account: Account) -> None:
        """Keep the closing cash and the season's record, if the level of detail asks for them."""
        ledger = self.ledger
        if self.detail >= Detail.CASH_PATHS:
            self.cash_paths.append(np.where(ledger.alive, ledger.cash, np.nan))
        if self.detail >= Detail.JOURNAL:
            plan, moved = order.decision.options[order.choice[0]], account.movement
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
                    opening_stock=moved.opening[0] if moved else 0,
                    delivered=(moved.delivered if moved else order.quantity)[0],
                    lost=moved.lost[0] if moved else 0,
                    closing_stock=account.kept[0],
                    expected_stock=self.knowledge.expected[order.season - 1],
                )
            )

    def finish(self) -> None:
        """Complete the ledger once the calendar is empty, and free what only trading needed."""
        self.ledger.close()
        self.treasury.dismiss_sources()
        self.knowledge.clear()
