"""Balance sheets and profit on the accrual basis, for firms that never stop.

The ledger books a season's profit at its close. A balance sheet is wanted on other days too, so
here a sale counts when it is invoiced, with the cost of its goods, and other items when they are
paid. At each close the two agree.
"""

import numpy as np

from seasonsim.engine.cash_book import Paid
from seasonsim.engine.invoices import Invoice, so_far
from seasonsim.engine.order import Order, total_of
from seasonsim.engine.payments import Kind
from seasonsim.model.arrays import Floats
from seasonsim.model.timeline import Timeline

Figures = dict[str, Floats | float]
BALANCE_ROWS = (
    *("cash", "debtors", "stock", "deposits", "assets", "overdraft", "creditors", "liabilities"),
    *("net_assets", "opening_net_worth", "profit", "payouts", "other_flows", "net_worth"),
)
# Costs are positive.
PROFIT_ROWS = (
    *("sales", "salvage", "stock", "expediting", "penalties", "holding", "gross_profit"),
    *("fixed_costs", "overhead", "profit", "interest", "tax", "net_profit", "payouts"),
)
_OF_GOODS = {"expediting": Kind.EXPEDITING, "penalties": Kind.PENALTIES, "holding": Kind.HOLDING}
_OTHER_COSTS = {
    "fixed_costs": Kind.FIXED_COSTS,
    "overhead": Kind.OVERHEAD,
    "interest": Kind.INTEREST,
    "tax": Kind.TAX,
    "payouts": Kind.PAYOUT,
}


class Accruals:
    """Each firm's running totals."""

    def __init__(self, timeline: Timeline) -> None:
        position, self._schedule = timeline.position, timeline.schedule
        self._unit_costs = timeline.outlook.forecast.unit_costs
        self._stock = float(timeline.opening_stock[1].sum())
        self._worth = timeline.outlook.firm.opening_cash + self._stock + position.worth
        amounts = np.array([each.amount for each in position.balances])
        self._debtors, self._creditors = amounts[amounts > 0].sum(), -amounts[amounts < 0].sum()
        orders = [(each.day, each.cost, each.owed, each.due) for each in position.orders]
        self._open_orders = np.reshape(orders, (-1, 4)).T
        self._prepaid = float(np.sum(self._open_orders[1] - self._open_orders[2]))
        self._coming: list[tuple[int, Floats, Floats]] = []
        self._delivered = self._sales = self._stock_used = np.zeros(1)
        self._paid: Paid = dict.fromkeys(Kind, 0.0)
        self._invoice: Invoice | None = None

    def order(self, order: Order) -> None:
        """Expect an order's goods."""
        day = self._schedule.delivery_day(order.season) + int(order.delays.max())
        self._coming.append((day, total_of(order.costs), total_of(order.deposits)))

    def bill(self, invoice: Invoice) -> None:
        """Take an invoice day, which may close its season."""
        self._invoice = None if invoice.instalment.closes else invoice
        if invoice.instalment.closes:
            self._sales = self._sales + sum(invoice.account.sales.values())
            self._stock_used = self._stock_used + invoice.account.stock_used

    def pay(self, kind: Kind, amount: Floats | float) -> None:
        """Take a payment."""
        self._paid[kind] = self._paid[kind] + amount

    def to_date(self) -> Figures:
        """Return each of `PROFIT_ROWS` from day 0 until now."""
        sales, used = so_far(self._invoice, self._unit_costs) if self._invoice else (0.0, 0.0)
        rows: Figures = {row: -self._paid[kind] for row, kind in (_OF_GOODS | _OTHER_COSTS).items()}
        rows |= {"sales": self._sales + sales, "stock": self._stock_used + used}
        rows["salvage"] = self._paid[Kind.SALVAGE]
        goods = sum(rows[row] for row in ("stock", *_OF_GOODS))
        rows["gross_profit"] = rows["sales"] + rows["salvage"] - goods
        rows["profit"] = rows["gross_profit"] - rows["fixed_costs"] - rows["overhead"]
        rows["net_profit"] = rows["profit"] - rows["interest"] - rows["tax"]
        return rows

    def sheet(self, day: int, cash: Floats | float, to_date: Figures) -> Figures:
        """Return each of `BALANCE_ROWS` at the end of a day."""
        self._delivered = sum((x[1] for x in self._coming if x[0] <= day), self._delivered)
        self._coming = [each for each in self._coming if each[0] > day]
        arrives, cost, owed, due = self._open_orders
        delivered = self._delivered + cost[arrives <= day].sum()
        deposits = (cost - owed * (due > day))[arrives > day].sum()
        deposits = sum((each[2] for each in self._coming), deposits)

        def paid(*kinds: Kind) -> Floats | float:
            return sum((self._paid[kind] for kind in kinds), 0.0)

        billed = self._creditors + delivered + deposits - self._prepaid
        assets: Figures = {
            "cash": np.maximum(cash, 0),
            "debtors": self._debtors + to_date["sales"] - paid(Kind.SALES, Kind.DEBTORS),
            "stock": self._stock + delivered - to_date["stock"],
            "deposits": deposits,
        }
        debts: Figures = {
            "overdraft": np.maximum(-cash, 0),
            "creditors": billed + paid(Kind.DEPOSIT, Kind.SUPPLIER, Kind.CREDITORS),
        }
        flows = paid(Kind.FLOW_IN, Kind.FLOW_OUT, Kind.LOSS)
        rows = assets | debts | {"assets": sum(assets.values()), "liabilities": sum(debts.values())}
        return rows | {
            "net_assets": rows["assets"] - rows["liabilities"],
            "opening_net_worth": self._worth,
            "profit": to_date["net_profit"],
            "payouts": to_date["payouts"],
            "other_flows": flows,
            "net_worth": self._worth + to_date["net_profit"] - to_date["payouts"] + flows,
        }
