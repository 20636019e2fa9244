"""What each of a season's invoice days bills to customers, and pays for expediting."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Account
from seasonsim.model.schedule import Instalment


class Stretch(NamedTuple):
    """One product's trade from a delivery, or the opening, until the next delivery or the close.

    `start` and `stop` are shares of the sales curve. `to_hand` counts the opening stock and all
    that was delivered by the start. `sales` is keyed by the days that customers take to pay.
    """

    start: float
    stop: float
    to_hand: Floats
    sold: Floats
    sales: dict[int, Floats]

    def passed(self, share: float) -> float:
        """Return how much of it is over, once a share of the sales curve is."""
        return min(max((share - self.start) / (self.stop - self.start), 0.0), 1.0)


class Trade(NamedTuple):
    """One product's season: its own account, and its stretches in order."""

    account: Account
    stretches: Sequence[Stretch]


class Invoice(NamedTuple):
    """An invoice day. Each of `sales` is the days to pay, an amount, and the share now billed."""

    account: Account
    instalment: Instalment
    sales: list[tuple[int, Floats, float]]
    expediting: Floats | None
    trades: Sequence[Trade]


def invoices(
    instalments: Sequence[Instalment], account: Account, trades: Sequence[Trade]
) -> Iterator[Invoice]:
    """Yield a season's invoices. Nothing is sold before it has come, or been expedited."""
    stretches = [stretch for trade in trades for stretch in trade.stretches]
    is_on_time = len(stretches) == len(trades)
    early = trades if len(instalments) > 1 else ()
    short = [trade for trade in early if trade.account.expedited.any()]
    due, paid, before = [np.zeros(1) for _ in short], np.zeros(1), 0.0
    for instalment in instalments:
        share = instalment.sold
        if is_on_time:
            sales = [(days, amount, instalment.of_sales) for days, amount in account.sales.items()]
        else:
            sales = _sales_between(stretches, before, share)
        expediting = None
        if instalment.closes:
            expediting = account.expediting_cost - paid
        elif short:
            due = [
                np.maximum(owed, _expediting_by(each, share))
                for owed, each in zip(due, short, strict=True)
            ]
            total = sum(due[1:], due[0])
            expediting, paid = total - paid, total
        yield Invoice(account, instalment, sales, expediting, trades)
        before = share


def _sales_between(
    stretches: Sequence[Stretch], before: float, share: float
) -> list[tuple[int, Floats, float]]:
    billed: dict[int, Floats] = {}
    for stretch in stretches:
        part = stretch.passed(share) - stretch.passed(before)
        for days, amount in stretch.sales.items():
            billed[days] = billed.get(days, 0.0) + part * amount
    return [(days, billed[days], 1.0) for days in sorted(billed)]


def _units_by(trade: Trade, share: float) -> tuple[Floats, Floats]:
    """Return the units sold by a share of the curve, and those of them that had not come."""
    begun = [each for each in trade.stretches if each.start < share] or trade.stretches[:1]
    sold = sum((each.passed(share) * each.sold for each in begun), np.zeros(1))
    return sold, np.clip(sold - begun[-1].to_hand, 0, trade.account.expedited)


def _expediting_by(trade: Trade, share: float) -> Floats:
    part = _units_by(trade, share)[1] / np.maximum(trade.account.expedited, 1e-300)
    return np.asarray(part * trade.account.expediting_cost)


def so_far(invoice: Invoice, unit_costs: Floats) -> tuple[Floats, Floats]:
    """Return a season's sales up to an invoice day, and the cost of the stock that they took."""
    share, sales, used = invoice.instalment.sold, np.zeros(1), np.zeros(1)
    for trade, unit_cost in zip(invoice.trades, unit_costs, strict=True):
        sold, expedited = _units_by(trade, share)
        used = used + unit_cost * (sold - expedited)
        for stretch in trade.stretches:
            sales = sales + stretch.passed(share) * sum(stretch.sales.values())
    return sales, used
