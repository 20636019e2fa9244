"""The sources of cash: customers, the supplier, the bank and so on.

Each is a SimPy process that waits for a signal from the firm, or for its own days, and then enters
its payments in the treasury.
"""

from collections import defaultdict
from math import fsum

import numpy as np

from seasonsim.engine.invoices import Invoice
from seasonsim.engine.order import Order, total_of
from seasonsim.engine.payments import Kind, Payment
from seasonsim.engine.treasury import Moment, Process, Treasury
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.position import Debt
from seasonsim.model.schedule import Schedule
from seasonsim.model.text import listing
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World


def sources(treasury: Treasury, timeline: Timeline) -> list[Process]:
    """Return the sources that a firm has. At a close they pay in this order, as a trace shows."""
    firm, schedule = timeline.outlook.firm, timeline.schedule
    processes = [customers(treasury), operations(treasury), supplier(treasury, schedule)]
    if firm.annual_borrow_rate:
        processes.append(bank(treasury, len(schedule.played)))
    if firm.tax_rate:
        processes.append(tax_office(treasury, firm.tax_rate))
    if firm.payout_share:
        processes.append(owners(treasury, timeline))
    if deposit_share(schedule.terms):
        processes.append(deposits(treasury))
    if schedule.flows:
        processes.append(named_flows(treasury, schedule))
    if timeline.position.payments:
        processes.append(opening_debts(treasury, timeline))
    if any(season.world.cash_loss for season in timeline.played.values()):
        processes.append(cash_shocks(treasury))
    return processes


def customers(treasury: Treasury) -> Process:
    """Pay each invoice, after each market's own number of days."""
    while True:
        invoice: Invoice = yield treasury.invoiced.next
        for days, amount, share in invoice.sales:
            treasury.enter(Payment(treasury.season, Kind.SALES, amount, share), days)


def operations(treasury: Treasury) -> Process:
    """Pay the costs of running the firm and of expediting as days pass, and settle at the close."""
    while True:
        account, instalment, _, expediting, _ = yield treasury.invoiced.next
        season = treasury.season
        if instalment.closes:
            treasury.enter(Payment(season, Kind.SALVAGE, account.salvage_income))
        if expediting is not None:
            treasury.enter(Payment(season, Kind.EXPEDITING, expediting, -1))
        if instalment.closes and account.movement:
            treasury.enter(Payment(season, Kind.PENALTIES, account.movement.penalties, -1))
            treasury.enter(Payment(season, Kind.HOLDING, account.holding, -1))
        treasury.enter(Payment(season, Kind.FIXED_COSTS, account.fixed_costs, -instalment.of_days))
        treasury.enter(Payment(season, Kind.OVERHEAD, account.overhead, -instalment.of_days))


def deposits(treasury: Treasury) -> Process:
    """Pay the supplier a share of each order, on the day that it is placed."""
    while True:
        order: Order = yield treasury.ordered.next
        treasury.enter(Payment(order.season, Kind.DEPOSIT, -total_of(order.deposits)))


def supplier(treasury: Treasury, schedule: Schedule) -> Process:
    """Take the rest of each order's cost, some days after its delivery or its season's close."""
    from_delivery = schedule.terms.supplier_from == "delivery"
    signal = treasury.ordered if from_delivery else treasury.closed
    while True:
        order: Order = yield signal.next
        if order.season < 1:
            continue
        days = schedule.supplier_day(order.season) - treasury.ledger.day
        owed, delays = order.deposits - order.costs, order.delays * from_delivery
        distinct = sorted(set(delays.tolist()))
        for delay in distinct:
            part = owed if len(distinct) == 1 else owed[delays == delay]
            treasury.enter(Payment(order.season, Kind.SUPPLIER, total_of(part)), days + delay)


def bank(treasury: Treasury, seasons: int) -> Process:
    """Charge the interest accrued at each close, and again once the last payment is made."""

    def charge() -> None:
        accrued = treasury.ledger.accrued_interest
        treasury.enter(Payment(treasury.season, Kind.INTEREST, -accrued))
        accrued[:] = 0

    for _ in range(seasons):
        yield treasury.closed.next
        charge()
    if treasury.waiting:
        yield treasury.env.all_of(treasury.waiting)
        charge()


def tax_office(treasury: Treasury, rate: float) -> Process:
    """Take a share of each close's gain."""
    while True:
        yield treasury.closed.next
        treasury.enter(Payment(treasury.season, Kind.TAX, treasury.ledger.gain, -rate))


def owners(treasury: Treasury, timeline: Timeline) -> Process:
    """Take a share of each close's gain after tax, as far as the day's cash allows."""
    ledger, firm = treasury.ledger, timeline.outlook.firm
    # The next season opens on the day of a close, so its loss is among that day's payments.
    for loss in [*(season.world.cash_loss for season in timeline.played.values()), 0.0][1:]:
        yield treasury.closed.next
        yield treasury.at(ledger.day, Moment.PAYOUT)
        wanted = firm.payout_share * (1 - firm.tax_rate) * ledger.gain
        payout = np.minimum(wanted, np.maximum(ledger.cash - loss, 0))
        treasury.enter(Payment(treasury.season, Kind.PAYOUT, -payout))


def named_flows(treasury: Treasury, schedule: Schedule) -> Process:
    """Pay the scenario's own cash flows, such as a loan's, each on its day."""
    for day, flow in schedule.flows:
        yield treasury.at(day, Moment.DUE)
        if not treasury.ledger.playing:
            return
        kind = Kind.FLOW_IN if flow.amount > 0 else Kind.FLOW_OUT
        treasury.ledger.allow_for_sum(abs(flow.amount))
        treasury.enter(Payment(treasury.season, kind, flow.amount, name=flow.name))
        treasury.end_of_day()


def opening_debts(treasury: Treasury, timeline: Timeline) -> Process:
    """Put on the calendar what is owed on today's open orders, and the balances."""
    position, due = timeline.position, defaultdict[tuple[int, Kind], list[Debt]](list)
    for order in (each for each in position.orders if each.owed):
        due[order.due, Kind.SUPPLIER].append(Debt("", order.due, -order.owed))
    for debt in position.balances:
        due[debt.day, Kind.DEBTORS if debt.amount > 0 else Kind.CREDITORS].append(debt)
    yield treasury.at(0, Moment.DUE)
    # A day's debts of one kind are paid as one, since there may be thousands.
    for (day, kind), debts in due.items():
        names = listing(dict.fromkeys(each.name for each in debts), most=3)
        total = fsum(each.amount for each in debts)
        treasury.enter(Payment(treasury.season, kind, total, name=names or None), day)
    treasury.end_of_day()


def cash_shocks(treasury: Treasury) -> Process:
    """Take a stress's one-off loss, on the opening day of its season."""
    while True:
        world: World = yield treasury.opened.next
        treasury.enter(Payment(treasury.season, Kind.LOSS, -world.cash_loss))
