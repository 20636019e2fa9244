"""The sources of cash flows: customers, the supplier, the bank and so on.

Each is a SimPy process that waits for a signal from the firm, and then enters its payments in the
treasury.
"""

from seasonsim.engine.ledger import Measure
from seasonsim.engine.order import Order
from seasonsim.engine.treasury import Process, Treasury
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World


def sources(treasury: Treasury, timeline: Timeline) -> list[Process]:
    """Return the sources that a firm has. At a close they pay in this order, as a trace shows."""
    terms = timeline.outlook.terms
    processes = [customers(treasury), operations(treasury), supplier(treasury, terms.supplier_days)]
    if timeline.outlook.firm.annual_borrow_rate:
        processes.append(bank(treasury, len(timeline.seasons)))
    if terms.deposit:
        processes.append(deposits(treasury))
    if any(season.world.cash_loss for season in timeline.seasons):
        processes.append(misfortune(treasury))
    return processes


def misfortune(treasury: Treasury) -> Process:
    """Take a stress's one-off loss, on the first day of its season."""
    while True:
        world: World = yield treasury.opened.next
        treasury.enter("one-off loss", -world.cash_loss, charged_to=Measure.CASH_LOST)


def customers(treasury: Treasury) -> Process:
    """Pay for each season's sales, some days after its close."""
    while True:
        _, account = yield treasury.closed.next
        for days, amount in account.sales.items():
            treasury.enter("sales", amount, days)


def operations(treasury: Treasury) -> Process:
    """Settle leftovers, shortfalls and the costs of running the firm, at the close."""
    while True:
        _, account = yield treasury.closed.next
        treasury.enter("salvage", account.salvage_income)
        treasury.enter("expediting", -account.expediting_cost)
        treasury.enter("fixed costs", -account.fixed_costs)
        treasury.enter("overhead", -account.overhead)


def deposits(treasury: Treasury) -> Process:
    """Pay the supplier a share of each order, on the day that it is placed."""
    while True:
        order: Order = yield treasury.ordered.next
        treasury.enter("deposit", -order.deposit)


def supplier(treasury: Treasury, days: int) -> Process:
    """Take the rest of each order's cost, some days after the close."""
    while True:
        order, account = yield treasury.closed.next
        treasury.enter("supplier", order.deposit - account.order_cost, days)


def bank(treasury: Treasury, seasons: int) -> Process:
    """Charge the interest accrued at each close, and again once the last payment is made."""

    def charge() -> None:
        accrued = treasury.ledger.accrued_interest
        treasury.enter("interest", -accrued, charged_to=Measure.INTEREST)
        accrued[:] = 0

    for _ in range(seasons):
        yield treasury.closed.next
        charge()
    if treasury.waiting:
        yield treasury.env.all_of(treasury.waiting)
        charge()
