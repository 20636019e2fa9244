"""The books of a block of firms, with an array entry for each future."""

from enum import IntEnum
from typing import Literal

import numpy as np

from seasonsim.engine.journal import Event
from seasonsim.engine.low_points import LowPoints
from seasonsim.engine.payments import Kind, Payment
from seasonsim.engine.statements import Statements
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.dates import Dates
from seasonsim.model.economics import Account
from seasonsim.model.settings.sections import Firm
from seasonsim.model.timeline import Timeline

# The most that rounding can add to a sum, as a share of it.
_ROUNDING = 1e-13
# Interest on a failed firm's debt compounds for the rest of the run, and must stay finite.
_MOST_DEBT = 1e100


class Measure(IntEnum):
    """The rows of a ledger's book."""

    CASH = 0
    # Cash, stock, deposits and what is owed to the firm, less what it owes.
    NET_WORTH = 1
    LOWEST_CASH = 2
    TOTAL_PROFIT = 3
    INTEREST = 4
    CASH_LOST = 5
    STREAK = 6
    LONGEST_STREAK = 7
    EXPEDITED = 8
    SALVAGED = 9
    CLOSED_SEASONS = 10
    LOSS_SEASONS = 11
    IDLE_SEASONS = 12
    INFEASIBLE_SEASONS = 13
    CAPPED_SEASONS = 14
    CUT_SEASONS = 15
    # Closed seasons that the pattern does not shut. Only in these can a firm be idle.
    SELLING_SEASONS = 16
    TAX = 17
    PAYOUTS = 18
    # What the named cash flows took out, less what they brought in.
    FLOWS_OUT = 19
    # 1 for a firm that ran out of cash while its net worth, less any loss of the season then open,
    # was still within the credit limit.
    FAILED_BY_TIMING = 20
    # Units wanted in the markets served, those of them not sold, and those kept, with their cost.
    DEMANDED = 21
    LOST = 22
    STOCK = 23
    STOCK_WORTH = 24
    ROUNDED_SEASONS = 25


# The payments that are no part of any season's profit, and the measure that totals each.
_CHARGED_TO = {
    Kind.INTEREST: Measure.INTEREST,
    Kind.LOSS: Measure.CASH_LOST,
    Kind.TAX: Measure.TAX,
    Kind.PAYOUT: Measure.PAYOUTS,
    Kind.FLOW_IN: Measure.FLOWS_OUT,
    Kind.FLOW_OUT: Measure.FLOWS_OUT,
}


class Cause(IntEnum):
    """Why a firm failed."""

    NONE = 0
    CASH = 1
    STREAK = 2

    @property
    def label(self) -> Literal["cash", "streak"] | None:
        """The word that results use."""
        return None if self is Cause.NONE else "cash" if self is Cause.CASH else "streak"


class Ledger:
    """Cash, net worth and running totals. `book` has a row for each measure, a column a firm.

    A firm's column is copied to `final` on the day that it fails, so read results from there. If
    the ledger `is_funded`, the firm is then lent `extra_credit` and trades on, and `book` ends with
    the funded figures. If not, its column in `book` goes on being updated and means nothing, which
    saves masking out failed firms at every step.
    """

    def __init__(
        self,
        firm: Firm,
        size: int,
        dates: Dates,
        keep_journal: bool,
        statements: Statements | None,
        low_points: LowPoints | None,
        is_funded: bool,
    ) -> None:
        self.firm, self.dates, self.statements = firm, dates, statements
        self.low_points = low_points
        self.is_funded, self.extra_credit = is_funded, np.zeros(size)
        self.book = np.zeros((len(Measure), size))
        self.cash, self.net_worth = self.book[Measure.CASH], self.book[Measure.NET_WORTH]
        self.book[[Measure.CASH, Measure.NET_WORTH, Measure.LOWEST_CASH]] = firm.opening_cash
        self.final = np.empty_like(self.book)
        self.alive = np.ones(size, dtype=bool)
        self.living = size
        self.cause = np.zeros(size, dtype=np.int64)
        self.failed_season = np.zeros(size, dtype=np.int64)
        self.failed_day = np.zeros(size, dtype=np.int64)
        self.journal: list[Event] | None = [] if keep_journal else None
        self.day = 0
        self.accrued_interest = np.zeros(size)
        # What will come of the open season, from its first invoice to its close.
        self.open_account: Account | None = None
        # The highest total profit so far, and how far the last close raised it.
        self.mark, self.gain = np.zeros(size), np.zeros(size)
        self.tolerance = _ROUNDING * (abs(firm.opening_cash) + firm.credit_limit)

    @property
    def playing(self) -> bool:
        """Whether any firm still trades."""
        return self.is_funded or self.living > 0

    @property
    def has_borrowers(self) -> bool:
        """Whether any firm trades on after its failure."""
        return self.is_funded and self.living < len(self.alive)

    def open(self, timeline: Timeline) -> None:
        """Give every firm what it has on day 0 beside its cash. The stock is paid for already.

        The cash from before day 0's payments is no balance that a day ends with, so no low point.
        """
        position, (stock, worth) = timeline.position, timeline.opening_stock
        self.book[Measure.STOCK], self.book[Measure.STOCK_WORTH] = stock.sum(), worth.sum()
        self.net_worth += worth.sum() + position.worth
        inflow = timeline.schedule.opening_flow + position.paid_today
        self.book[Measure.LOWEST_CASH] += max(inflow, 0)
        self.book[[Measure.STREAK, Measure.LONGEST_STREAK]] = position.loss_streak
        self.mark -= position.profit_so_far
        self.allow_for(timeline.seasons[0].world.tolerance)
        self.allow_for_sum(sum(abs(amount) for _, amount in position.payments))
        if position.phase:
            self.note(timeline.schedule.played.start, "position today")

    def allow_for(self, tolerance: float) -> None:
        """Widen the tolerance on cash, which carries the rounding of every season so far."""
        self.tolerance = max(self.tolerance, tolerance)

    def allow_for_sum(self, amount: float) -> None:
        """Widen that tolerance for a sum that is no part of a season's trade."""
        self.allow_for(_ROUNDING * amount)

    def advance(self, day: int) -> None:
        """Move to a day, accruing simple interest on the negative cash held until then."""
        if day == self.day:
            return
        self._report(day)
        if self.firm.annual_borrow_rate:
            rate = self.firm.annual_borrow_rate * (max(day, 0) - max(self.day, 0)) / 365
            self.accrued_interest -= rate * np.clip(self.cash, -_MOST_DEBT, 0)
        self.day = day

    def _report(self, until: int | None) -> None:
        """Pass on today's last balances, which hold until a day or for good."""
        funded = lowest = self.book[Measure.LOWEST_CASH]
        if self.low_points:
            if self.living < len(lowest):
                lowest = np.where(self.alive, lowest, self.final[Measure.LOWEST_CASH])
            self.low_points.note(self.day, lowest, funded, self.tolerance)
        if self.statements:
            past = int(np.count_nonzero(funded < self.floor(self.firm.credit_limit)))
            self.statements.hold(self.day, until, self.cash, self.alive, past)

    def pay(self, payment: Payment) -> None:
        """Move cash, and net worth too unless the payment is part of a season's profit.

        `record_profit` adds that to net worth at the close.
        """
        amount = payment.amount if payment.share == 1 else payment.share * payment.amount
        self.cash += amount
        if (measure := _CHARGED_TO.get(payment.kind)) is not None:
            self.net_worth += amount
            self.book[measure] -= amount
        if self.statements:
            self.statements.pay(payment.season, payment.kind, amount, self.alive)
        if self.journal is not None and (first := float(np.ravel(amount)[0])):
            self.note(payment.season, payment.name or payment.kind.value, first, payment.kind.value)

    def count_as_paid(self, payment: Payment) -> None:
        """Take a payment that the opening cash holds already, so that the close does not add it."""
        self.net_worth -= payment.share * payment.amount

    def record_profit(self, season: int, profit: Floats, tolerance: float, so_far: float) -> None:
        """Add a closed season to the totals and to the run of losses.

        It had made `so_far` before day 0. Shares of seasons are of those that the policy planned.
        """
        book, threshold = self.book, self.firm.loss_threshold - so_far
        is_loss = (profit < threshold - max(tolerance, _ROUNDING * abs(threshold))).astype(float)
        self.net_worth += profit
        self.open_account = None
        book[Measure.TOTAL_PROFIT] += profit
        if self.firm.tax_rate or self.firm.payout_share:
            self.gain = np.maximum(book[Measure.TOTAL_PROFIT] - self.mark, 0)
            np.maximum(self.mark, book[Measure.TOTAL_PROFIT], out=self.mark)
        if season > 0:
            book[Measure.CLOSED_SEASONS] += 1
            book[Measure.LOSS_SEASONS] += is_loss
        streak, longest = book[Measure.STREAK], book[Measure.LONGEST_STREAK]
        streak += 1
        streak *= is_loss
        np.maximum(longest, streak, out=longest)

    def test_solvency(self, season: int, credit_limit: float) -> Integers | None:
        """Fail the firms that are past the credit limit, and then those on a fatal streak.

        Returns the columns of the first, if there are any.
        """
        lowest = self.book[Measure.LOWEST_CASH]
        np.minimum(lowest, self.cash, out=lowest)
        floor, cash = self.floor(credit_limit), self.cash
        if self.has_borrowers:
            cash = cash + self.extra_credit * (1 + _ROUNDING)
        failing = cash < floor
        if (failed := self._fail(failing, Cause.CASH, season)) is not None:
            self.final[Measure.FAILED_BY_TIMING, failed] = self.worth_less_loss(failed) >= floor
        if self.firm.fatal_loss_streak is not None:
            fatal = self.book[Measure.STREAK] >= self.firm.fatal_loss_streak
            self._fail(fatal, Cause.STREAK, season)
            failing |= fatal
        if self.has_borrowers and failing.any():
            self._fund(failing.nonzero()[0], credit_limit)
        return failed

    def floor(self, credit_limit: float) -> float:
        """Return the cash below which a firm fails, allowing for rounding."""
        return -credit_limit * (1 + _ROUNDING) - self.tolerance

    def worth_less_loss(self, columns: Integers) -> Floats:
        """Return some firms' net worth, less any loss of the open season."""
        loss = np.minimum(self.open_account.profit[columns], 0) if self.open_account else 0
        return np.asarray(self.net_worth[columns] + loss)

    def _fund(self, columns: Integers, credit_limit: float) -> None:
        """End some firms' runs of losses, and lend each enough to restore its opening headroom.

        With no limit at all, a firm would gain by failing, since no deposit could cap its orders.
        """
        needed = self.firm.opening_cash + self.firm.credit_limit - credit_limit - self.cash[columns]
        self.extra_credit[columns] = np.maximum(self.extra_credit[columns], needed)
        self.book[Measure.STREAK, columns] = 0

    def _fail(self, failing: Flags, cause: Cause, season: int) -> Integers | None:
        """Freeze the books of the living firms among `failing`, and return their columns."""
        if not (columns := (failing & self.alive).nonzero()[0]).size:
            return None
        self.note(season, f"failed by {cause.label}")
        self.final[:, columns] = self.book.take(columns, axis=1)
        self.cause[columns], self.failed_season[columns] = cause, season
        self.failed_day[columns] = self.day
        self.alive[columns] = False
        self.living -= len(columns)
        return columns

    def note(self, season: int, event: str, amount: float = 0.0, kind: str | None = None) -> None:
        """Write a line in the journal, if one is kept and its firm still lives."""
        if self.journal is not None and self.living:
            line = {"day": self.day, "season": season, "event": event, "amount": amount}
            balances = {"cash": self.cash[0], "net_worth": self.net_worth[0]}
            more = {"date": self.dates.date_on(self.day), "kind": kind}
            self.journal.append(Event.model_validate(line | balances | more))

    def close(self) -> None:
        """Complete `final` with the survivors."""
        self._report(None)
        np.copyto(self.final, self.book, where=self.alive)
        if self.statements:
            self.statements.closing_cash[:] = self.final[Measure.CASH]
