"""Why each firm ran out of cash.

Cash runs out because net worth has fallen since its peak, or because more of it is tied up than the
firm has carried in earlier seasons. The larger of the two is taken as the cause, and then the
largest part of that.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from seasonsim.engine.ledger import Ledger, Measure
from seasonsim.engine.order import Order, total_of
from seasonsim.engine.payments import Kind, Payment
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.timeline import Timeline

CauseKind: TypeAlias = Literal[
    "streak",
    "losses",
    "cash_loss",
    "cash_flow",
    "order",
    "supplier",
    "customers",
    "running_costs",
    "credit_cut",
]
# A kind, with the name of a cash flow.
NamedCause: TypeAlias = tuple[CauseKind, str | None]
_CODES = {kind: code for code, kind in enumerate(get_args(CauseKind))}
# An order is not called too large unless at least this share of the goods goes unsold.
_UNSOLD = 0.25
_AT_PEAK = [Measure.NET_WORTH, Measure.FLOWS_OUT, Measure.CASH_LOST]


class Causes:
    """Follows a ledger, and finds the cause of each firm's first failure."""

    def __init__(
        self,
        timeline: Timeline,
        ledger: Ledger,
        open_orders: Sequence[tuple[Order, Beliefs | None]],
    ) -> None:
        self._timeline, self._ledger, self._open_orders = timeline, ledger, open_orders
        size, inflow = len(ledger.cash), max(timeline.schedule.opening_flow, 0)
        self._names: list[NamedCause] = [(kind, None) for kind in _CODES]
        self._found = np.zeros(size, dtype=np.int64)
        # A loan on day 0 is part of what the firm starts with.
        self._peak = ledger.book[_AT_PEAK] + np.array([[inflow], [-inflow], [0]])
        self._peak_day = np.full(size, 0 if inflow else -1)
        # Since the peak: the units left over, the units sold, and the money lost on the first.
        self._leftovers = np.zeros((3, size))
        self._most_tied_up = ledger.net_worth - ledger.cash
        self._carried = self._most_tied_up.copy()

    def follow_cash(self) -> None:
        """Note how much of each firm's net worth is not in the bank."""
        tied_up = self._ledger.net_worth - self._ledger.cash
        np.maximum(self._most_tied_up, tied_up, out=self._most_tied_up)

    def close(self, account: Account) -> None:
        """Take a season whose books have closed, before that day's test of solvency."""
        self._leftovers += _leftovers(account)

    def end_closing_day(self) -> None:
        """Note the firms whose net worth is at a new peak."""
        ledger = self._ledger
        is_peak = ledger.net_worth >= self._peak[0]
        self._peak = np.where(is_peak, ledger.book[_AT_PEAK], self._peak)
        self._peak_day = np.where(is_peak, ledger.day, self._peak_day)
        self._leftovers *= ~is_peak
        self._carried[:] = self._most_tied_up

    def explain(self, failed: Integers, credit_limit: float, unpaid: Sequence[Payment]) -> None:
        """Find the cause for the firms in some columns, which have just run out of cash."""
        ledger = self._ledger
        cash, account = ledger.cash[failed], self._felt_account()
        worth = ledger.worth_less_loss(failed) if account else ledger.net_worth[failed]
        fall, rise = self._peak[0, failed] - worth, worth - cash - self._carried[failed]
        is_solvent = worth >= ledger.floor(credit_limit)
        by_timing = is_solvent & (fall < np.maximum(rise, ledger.tolerance))
        if (eroded := failed[~by_timing]).size:
            self._found[eroded] = self._of_fall(eroded, fall[~by_timing], account)
        if (tied := failed[by_timing]).size:
            lacking = -credit_limit - cash[by_timing]
            self._found[tied] = self._of_timing(tied, rise[by_timing], lacking, unpaid, account)
        self._found[failed[cash >= ledger.floor(ledger.firm.credit_limit)]] = _CODES["credit_cut"]

    @property
    def codes(self) -> Integers:
        """A number for each failed firm's cause."""
        return self._found

    def named(self) -> list[NamedCause | None]:
        """Return each firm's cause, or None if it has not failed."""
        names = [*self._names, None]
        return [names[code] for code in np.where(self._ledger.alive, -1, self._found).tolist()]

    def _felt_account(self) -> Account | None:
        """Return the open season's account, once its demand has had a say in the cash."""
        if not (account := self._ledger.open_account):
            return None
        schedule, number = self._timeline.schedule, self._open_orders[0][0].season
        invoiced = schedule.opening_day(number) + schedule.invoicing(number).instalments[0].day
        paid = invoiced + min(self._timeline.played[number].world.payment_delays)
        return account if self._ledger.day >= paid else None

    def _of_fall(self, firms: Integers, fall: Floats, account: Account | None) -> Integers:
        """Return what took the most from net worth since its peak."""
        flows, lost = self._ledger.book[_AT_PEAK[1:]][:, firms] - self._peak[1:, firms]
        losses, leftovers = fall - flows - lost, self._leftovers[:, firms]
        if account:
            leftovers += _leftovers(account)[:, firms]
        left, sold, waste = leftovers
        codes = np.array([_CODES["losses"], _CODES["cash_loss"], _CODES["cash_flow"]])
        found: Integers = codes[np.argmax([losses, lost, flows], axis=0)]
        is_too_large = (left >= _UNSOLD * (left + sold)) & (
            waste >= losses - self._ledger.tolerance
        )
        found[(found == _CODES["losses"]) & is_too_large] = _CODES["order"]
        by_flow, since = found == _CODES["cash_flow"], self._peak_day[firms]
        for day in set(since[by_flow].tolist()):
            found[by_flow & (since == day)] = self._largest_flow(day)
        return found

    def _largest_flow(self, since: int) -> int:
        """Return the code of the named cash flow that has taken the most after a day."""
        taken: dict[str | None, float] = {}
        for day, flow in self._timeline.schedule.flows:
            if since < day <= self._ledger.day:
                taken[flow.name] = taken.get(flow.name, 0) - flow.amount
        cause: NamedCause = "cash_flow", max(taken, key=taken.__getitem__, default=None)
        if cause not in self._names:
            self._names.append(cause)
        return self._names.index(cause)

    def _of_timing(
        self,
        firms: Integers,
        rise: Floats,
        lacking: Floats,
        unpaid: Sequence[Payment],
        account: Account | None,
    ) -> Integers:
        """Return where the most cash is tied up. `lacking` is how far it is past the limit."""
        timeline, book = self._timeline, self._ledger.book

        def own(figures: Floats | float) -> Floats:
            return np.broadcast_to(figures, len(book[0]))[firms]

        def total(kind: Kind) -> Floats:
            due = (each.share * own(each.amount) for each in unpaid if each.kind is kind)
            return sum(due, np.zeros(len(firms)))

        goods = surplus = own(book[Measure.STOCK_WORTH])
        prepaid = goods - timeline.opening_stock[1].sum() + total(Kind.SUPPLIER)
        is_billed = timeline.schedule.terms.supplier_from == "delivery"
        for position, (order, beliefs) in enumerate(self._open_orders):
            cost = own(total_of(order.costs))
            goods, prepaid = (
                goods + cost,
                prepaid + (cost if is_billed else own(total_of(order.deposits))),
            )
            if account and not position:
                surplus = own(account.kept_worth + _cost_of_salvaged(account))
            else:
                surplus = surplus + cost - own(self._expected_use(order, beliefs))
        owed, enough = total(Kind.SALES) + total(Kind.DEBTORS), np.minimum(lacking, rise / 2)
        tests = {
            "order": (surplus >= _UNSOLD * goods) & (np.minimum(surplus, prepaid) >= enough),
            "supplier": (prepaid >= rise / 2) & (prepaid > owed),
            "customers": owed >= enough,
        }
        return np.select(
            [*tests.values()], [_CODES[kind] for kind in tests], _CODES["running_costs"]
        )

    def _expected_use(self, order: Order, beliefs: Beliefs | None) -> Floats:
        """Return the cost of the units that each firm expected to sell in an order's season."""
        season = self._timeline.played[order.season]
        means = beliefs.means(season.forecast) if beliefs else season.forecast.means[:, None]
        served = order.decision.options.selections[order.choice].T
        return np.asarray(season.world.unit_costs[season.world.product_of] @ (means * served))


def _sold(account: Account) -> Floats:
    return account.demand - account.movement.lost if account.movement else account.demand


def _cost_of_salvaged(account: Account) -> Floats:
    used = np.maximum(account.salvaged + _sold(account) - account.expedited, account.salvaged)
    return np.asarray(account.stock_used * (account.salvaged / np.maximum(used, 1e-300)))


def _leftovers(account: Account) -> Floats:
    waste = _cost_of_salvaged(account) - account.salvage_income + account.holding
    return np.array([account.salvaged + account.kept, _sold(account), waste])
