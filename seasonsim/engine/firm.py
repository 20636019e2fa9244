"""A block of firms under one policy, as SimPy processes. `buy` and `sell` tell a season's story."""

from enum import IntEnum

import numpy as np
import simpy

from seasonsim.engine.cash_sources import sources
from seasonsim.engine.causes import Causes
from seasonsim.engine.contributions import Contributions
from seasonsim.engine.decisions import Decision, Planner, joined
from seasonsim.engine.draws import Draws
from seasonsim.engine.information import InformationSet
from seasonsim.engine.inventory import Inventory
from seasonsim.engine.invoices import Trade, invoices
from seasonsim.engine.journal import TracedSeason, traced_season
from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.low_points import LowPoints
from seasonsim.engine.order import Order, meet_demand
from seasonsim.engine.statements import Statements
from seasonsim.engine.treasury import Moment, Process, Signal, Treasury
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account, StockMovement
from seasonsim.model.errors import PolicyError
from seasonsim.model.order_rules import cut_to_fit, within_rules
from seasonsim.model.outlook import rules_by_product
from seasonsim.model.situations import Situations
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World

UNIT_ROWS = ("ordered", "demand", "expedited", "lost", "stock")


class Detail(IntEnum):
    """How much a run keeps. Statements have low points too, and the last two have cash paths."""

    TOTALS = 0
    LOW_POINTS = 1
    CASH_PATHS = 2
    STATEMENTS = 3
    JOURNAL = 4


class Firms:
    """One firm for each future of a block, all under one policy.

    Creating it registers its SimPy processes. Run the environment, and then call `finish`.

    If it is `funded`, failed firms trade on for the funded figures. Should the policy be unable to
    play them, they stop as they otherwise do, and `why_unfunded` gives the reason.
    """

    def __init__(
        self,
        env: simpy.Environment,
        draws: Draws,
        timeline: Timeline,
        planner: Planner,
        size: int,
        detail: Detail,
        funded: bool,
    ) -> None:
        self.draws, self.timeline, self.planner = draws, timeline, planner
        self.rules, self.detail = rules_by_product(timeline.outlook), detail
        self.schedule = schedule = timeline.schedule
        statements = Statements.of(timeline, size) if detail is Detail.STATEMENTS else None
        is_traced = detail is Detail.JOURNAL
        lows = LowPoints(size) if statements or detail is Detail.LOW_POINTS else None
        self.accruals = statements.accruals if statements else None
        self.ledger = Ledger(
            timeline.outlook.firm, size, schedule.dates, is_traced, statements, lows, funded
        )
        self.why_unfunded: str | None = None
        self.ledger.open(timeline)
        self.information = InformationSet(timeline, draws, self.ledger, planner.is_users)
        forecast = timeline.outlook.forecast
        is_itemised = forecast.assortment and detail in (Detail.CASH_PATHS, Detail.STATEMENTS)
        self.contributions = Contributions(forecast, size) if is_itemised else None
        self.inventory = (
            Inventory(timeline, size, self.contributions) if timeline.counts_units else None
        )
        self.causes = (
            Causes(timeline, self.ledger, self.information.open) if funded or is_traced else None
        )
        self.treasury = Treasury(env, self.ledger, timeline, self.causes)
        # For each season, the rows of `UNIT_ROWS`, with a column for each firm that closed it.
        self.units: list[Floats] = []
        self.cash_paths: list[Floats] = []
        self.traced_seasons: list[TracedSeason] = []
        # In a journal, the season that was open when the firm failed, played to its close.
        self.unclosed_season: TracedSeason | None = None
        # If this is set, each decision waits for it.
        self.go_ahead: Signal | None = None
        # The sources of cash start first, so that they are waiting for the first signal.
        for process in (*sources(self.treasury, timeline), self.buy(), self.sell()):
            env.process(process)

    def buy(self) -> Process:
        """Plan and order each season, a lead time before it opens."""
        treasury = self.treasury
        for number, season in enumerate(self.timeline.seasons, start=1):
            yield treasury.at(self.schedule.order_day(number), Moment.ORDER)
            if self.go_ahead:
                yield self.go_ahead.next
            if not (decision := self.decide(number, season.world)):
                return
            order = self.place_order(number, decision, season.world)
            self.information.add_order(order)
            if self.inventory:
                self.inventory.expect(order)
            if self.accruals:
                self.accruals.order(order)
            if treasury.ordered.awaited:
                yield treasury.ordered.send(order)
                treasury.test_solvency()

    def sell(self) -> Process:
        """Open each season, invoice its sales as the days pass, and close it."""
        treasury, schedule = self.treasury, self.schedule
        for number, season in self.timeline.played.items():
            opening, world, bills = schedule.opening_day(number), season.world, None
            yield treasury.at(opening, Moment.OPENING)
            yield from self.open_season(number, world)
            instalments = schedule.invoicing(number).instalments
            for instalment in instalments:
                yield treasury.at(opening + instalment.day, Moment.INVOICES)
                if not self.ledger.playing:
                    return
                order, was_alive = self.information.next_to_close, self.ledger.living > 0
                bills = bills or invoices(instalments, *self.meet_demand(order, world))
                treasury.invoiced.send(invoice := next(bills))
                if self.accruals:
                    self.accruals.bill(invoice)
                if instalment.closes:
                    self.close_books(order, invoice.account, world)
                    treasury.closed.send(order)
                # The sources now pay what is due today, and put the rest on the calendar. All of
                # it counts before solvency is tested, and before a plan sees the bank balance.
                yield treasury.end_of_day()
                if instalment.closes and was_alive:
                    self.keep_details(order, invoice.account)

    def meet_demand(self, order: Order, world: World) -> tuple[Account, list[Trade]]:
        """Draw the open season's demand, and work out all that will come of it."""
        meet = self.inventory.meet_demand if self.inventory else meet_demand
        account, trades = meet(order, self.draws.demand(self.timeline, order.season), world)
        if order.season == self.schedule.played.start and (
            lost := self.timeline.position.written_off
        ):
            account = account._replace(profit=account.profit - lost)
        self.ledger.open_account = account
        return account, trades

    def open_season(self, number: int, world: World) -> Process:
        """Take any shock that comes with the season's opening day."""
        treasury = self.treasury
        delay = max(part.delivery_delay for part in world.parts)
        ordered_late = self.schedule.delivery_day(number) - self.schedule.opening_day(number)
        if number > 0 and delay + ordered_late:
            late = [
                name
                for name, part in zip(world.products, world.parts, strict=True)
                if part.delivery_delay == delay
            ]
            goods = "goods" if len(late) == len(world.parts) else listing(late, most=3)
            self.ledger.note(number, f"{goods} {delay + ordered_late:,} days late")
        elif number > 0 and self.schedule.terms.lead_days:
            self.ledger.note(number, "goods arrived")
        tighter = world.credit_limit < treasury.credit_limit
        treasury.season, treasury.credit_limit = number, world.credit_limit
        if paying := treasury.opened.awaited:
            yield treasury.opened.send(world)
        if tighter:
            self.ledger.note(number, "credit limit cut")
        if tighter or paying:
            treasury.test_solvency()

    def situations(self, number: int, firms: slice | Integers) -> Situations:
        """Return what the firms in some columns know, on the day of a season's order."""
        stock = self.inventory.stock if self.inventory else None
        return self.information.situations(number, self.treasury, stock, firms)

    def decide(self, number: int, world: World) -> Decision | None:
        """Ask the policy for a season's plans, if any firm still trades."""
        ledger, planner, size = self.ledger, self.planner, len(self.ledger.cash)
        ledger.allow_for(world.tolerance)

        def ask(firms: slice | Integers) -> tuple[slice | Integers, Decision]:
            return firms, planner.decide(self.situations(number, firms))

        if ledger.living == size or (ledger.is_funded and not planner.is_users):
            return joined([ask(slice(None))], size)
        # A user's policy is asked apart for failed firms, so that they cannot sway its other plans.
        parts = [ask(np.flatnonzero(ledger.alive))] if ledger.living else []
        if ledger.is_funded and not planner.keeps_state:
            try:
                parts.append(ask(np.flatnonzero(~ledger.alive)))
            except PolicyError as error:
                self.why_unfunded = f"for a firm that had failed, {error}"
        if ledger.is_funded and planner.keeps_state:
            self.why_unfunded = "it keeps state between calls, or draws its own random numbers"
        ledger.is_funded &= self.why_unfunded is None
        return joined(parts, size) if parts else None

    def place_order(self, number: int, decision: Decision, world: World) -> Order:
        """Hold each firm's order to the rules."""
        ledger, choice, wanted = self.ledger, decision.choice, decision.quantities
        ledger.note(number, "order placed")
        quantities, rounded = within_rules(self.rules, wanted)
        delays = np.array([part.delivery_delay for part in world.parts])
        unit_costs, deposits, cut = (
            world.unit_costs,
            np.zeros((len(wanted), 1)),
            np.zeros(1, dtype=bool),
        )
        if share := self.rules[0].deposit_share:
            headroom = ledger.cash + self.treasury.credit_limits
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
        if self.inventory:
            delivered = np.minimum(quantities, [[part.supply_cap] for part in world.parts])
        amounts = quantities, unit_costs[:, None] * delivered, deposits
        return Order(number, decision, choice, *amounts, cut, rounded, delivered, delays)

    def close_books(self, order: Order, account: Account, world: World) -> None:
        """Book the season's profit and units."""
        ledger, book = self.ledger, self.ledger.book
        is_first = order.season == self.schedule.played.start
        so_far = self.timeline.position.profit_so_far if is_first else 0.0
        ledger.record_profit(order.season, account.profit, world.tolerance, so_far)
        ledger.note(self.treasury.season, "books closed")
        self.information.close(account)
        if self.causes:
            self.causes.close(account)
        if self.inventory:
            self.inventory.close(order, ledger.alive)
        moved = account.movement
        if self.detail >= Detail.CASH_PATHS and moved and ledger.living and order.season > 0:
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
        if order.season > 0:
            self.count_fallbacks(order, world, moved)

    def count_fallbacks(self, order: Order, world: World, moved: StockMovement | None) -> None:
        """Count the plans of a closed season that were idle, rounded, infeasible or capped."""
        book, options = self.ledger.book, order.decision.options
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

    def count_idle(self, order: Order, world: World, moved: StockMovement | None) -> None:
        """Count the firms that served no market, or had nothing to sell and could not expedite."""
        selections = order.decision.options.selections
        if moved:
            cannot_expedite = order.each(selections @ ~world.loses_sales == 0)
            is_empty = (moved.opening + np.maximum(order.quantity, moved.delivered) == 0) | (
                order.each(selections.sum(axis=1)) == 0
            )
            self.ledger.book[Measure.IDLE_SEASONS] += cannot_expedite * is_empty
        elif not (trading := np.asarray(selections.any(axis=1))).all():
            self.ledger.book[Measure.IDLE_SEASONS] += order.each(~trading)

    def keep_details(self, order: Order, account: Account) -> None:
        """Keep what the causes of failure and the level of detail need, as a closing day ends."""
        ledger = self.ledger
        if self.causes:
            self.causes.end_closing_day()
        if self.detail >= Detail.CASH_PATHS and order.season > 0:
            self.cash_paths.append(np.where(ledger.alive, ledger.cash, np.nan))
        if self.detail >= Detail.JOURNAL:
            self.traced_seasons.append(self._traced(order, account))

    def _traced(self, order: Order, account: Account) -> TracedSeason:
        ledger, own = self.ledger, self.inventory.accounts if self.inventory else [account]
        book = (ledger.book if ledger.living else ledger.final)[:, 0]
        state = book[Measure.CASH], int(book[Measure.STREAK])
        expected = self.information.expected.get(order.season, np.zeros((2, len(own))))
        return traced_season(order, account, own, *state, expected)

    def finish(self) -> None:
        """Complete the ledger once the calendar is empty, and free what only trading needed."""
        ledger, orders = self.ledger, self.information.open
        ledger.close()
        if (
            self.detail is Detail.JOURNAL
            and orders
            and not ledger.living
            and orders[0][0].season == ledger.failed_season[0]
        ):
            order = self.information.next_to_close
            world = self.timeline.played[order.season].world
            account = ledger.open_account or self.meet_demand(order, world)[0]
            self.unclosed_season = self._traced(order, account)
        self.treasury.dismiss_sources()
        self.information.clear()
        self.inventory = self.accruals = None
