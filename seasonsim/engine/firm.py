"""A block of firms under one policy, as SimPy processes. `buy` and `sell` tell a season's story."""

from enum import IntEnum

import numpy as np
import simpy

from seasonsim.engine.contributions import Contributions
from seasonsim.engine.decisions import Planner
from seasonsim.engine.draws import Draws
from seasonsim.engine.journal import TracedSeason, traced_season
from seasonsim.engine.knowledge import Knowledge
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order, meet_demand
from seasonsim.engine.sources import sources
from seasonsim.engine.statements import Statements
from seasonsim.engine.stockroom import Stockroom
from seasonsim.engine.treasury import Moment, Process, Treasury
from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Account, Movement
from seasonsim.model.order_rules import cut_to_fit, within_rules
from seasonsim.model.outlook import rules_by_product
from seasonsim.model.text import listing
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
        self.rules, self.detail = rules_by_product(timeline.outlook), detail
        self.schedule = schedule = timeline.schedule
        statements = Statements.of(timeline, size) if detail is Detail.STATEMENTS else None
        self.ledger = Ledger(
            timeline.outlook.firm, size, schedule.dates, detail is Detail.JOURNAL, statements
        )
        self.ledger.book[Measure.STREAK] = timeline.loss_streak
        self.ledger.allow_for(timeline.seasons[0].world.tolerance)
        self.treasury = Treasury(env, self.ledger, timeline.first_credit_limit)
        self.knowledge = Knowledge(timeline, draws, self.ledger, planner.reads_past)
        forecast, (stock, worth) = timeline.outlook.forecast, timeline.opening_stock
        is_itemised = forecast.assortment and detail in (Detail.CASH_PATHS, Detail.STATEMENTS)
        self.contributions = Contributions(forecast, size) if is_itemised else None
        self.stockroom = (
            Stockroom(timeline, size, self.contributions) if timeline.counts_units else None
        )
        self.ledger.open(stock.sum(), worth.sum(), schedule.opening_flow)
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
        if delay := max(part.delivery_delay for part in world.parts):
            late = [
                name
                for name, part in zip(world.products, world.parts, strict=True)
                if part.delivery_delay == delay
            ]
            goods = "goods" if len(late) == len(world.parts) else listing(late, most=3)
            self.ledger.note(number, f"{goods} {delay:,} days late")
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
        stock = self.stockroom.stock if self.stockroom else None
        situations = self.knowledge.situations(number, treasury, stock)
        decision = self.planner.decide(situations)
        choice, wanted = decision.choice, decision.quantities
        if len(decision.options) > 1 or len(choice) > 1:
            choice, wanted = np.zeros(size, dtype=np.int64), np.zeros((len(wanted), size))
            choice[situations._living], wanted[:, situations._living] = (
                decision.choice,
                decision.quantities,
            )
        ledger.note(number, "order placed")
        quantities, rounded = within_rules(self.rules, wanted)
        delays = np.array([part.delivery_delay for part in world.parts])
        unit_costs, deposits, cut = (
            world.unit_costs,
            np.zeros((len(wanted), 1)),
            np.zeros(1, dtype=bool),
        )
        if share := self.rules[0].deposit_share:
            headroom = ledger.cash + treasury.credit_limit
            quantities, cut = cut_to_fit(
                self.rules, quantities, unit_costs, headroom, ledger.tolerance
            )
            # What would have been due on delivery that same day waits for goods that are late.
            deposits = (np.where(delays, self.schedule.terms.deposit, share) * unit_costs)[
                :, None
            ] * quantities
        if rounded[0]:
            ledger.note(number, "order rounded down to the supplier's rules")
        if cut[0]:
            ledger.note(number, "order cut to fit the deposit")
        delivered = quantities
        if self.stockroom:
            delivered = np.minimum(quantities, [[part.supply_cap] for part in world.parts])
        amounts = quantities, unit_costs[:, None] * delivered, deposits
        return Order(number, decision, choice, *amounts, cut, rounded, delivered, delays)

    def close_books(self, order: Order, account: Account, world: World) -> None:
        """Book the season's profit and units, and count idle, infeasible and capped plans."""
        ledger, book = self.ledger, self.ledger.book
        ledger.record_profit(account.profit, world.tolerance)
        ledger.note(self.treasury.season, "books closed")
        self.knowledge.close(account)
        if self.stockroom:
            self.stockroom.close(order, ledger.alive)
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
        if order.rounded.any():
            book[Measure.ROUNDED_SEASONS] += order.rounded
        if not options.feasible.all():
            book[Measure.INFEASIBLE_SEASONS] += order.each(~options.feasible)
        if self.rules[0].deposit_share:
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
            own = self.stockroom.accounts if self.stockroom else [account]
            state = ledger.cash[0], int(ledger.book[Measure.STREAK, 0])
            expected = self.knowledge.expected[order.season - 1]
            self.traced_seasons.append(traced_season(order, account, own, *state, expected))

    def finish(self) -> None:
        """Complete the ledger once the calendar is empty, and free what only trading needed."""
        self.ledger.close()
        self.treasury.dismiss_sources()
        self.knowledge.clear()
        self.stockroom = None
