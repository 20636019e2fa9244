"""The books of a block of firms, with an array entry for each future."""

from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from seasonsim.engine.journal import Event
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.settings.sections import Firm

# The most that rounding can add to a sum, as a share of it.
_ROUNDING = 1e-13


class Measure(IntEnum):
    """The rows of a ledger's book."""

    CASH = 0
    # Cash, deposits and what is owed to the firm, less what it owes.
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


class Cause(IntEnum):
    """Why a firm failed."""

    NONE = 0
    CASH = 1
    STREAK = 2

    @property
    def label(self) -> Literal["cash", "streak"] | None:
        """The word that results use."""
        return None if self is Cause.NONE else "cash" if self is Cause.CASH else "streak"


class CashFlow(NamedTuple):
    """A dated, named amount, which is negative when it goes out.

    `season` is the one that it belongs to, which may be before the one in which it is paid. For an
    amount that is no part of any season's profit, such as interest, `charged_to` is the measure
    that totals it.
    """

    day: int
    season: int
    name: str
    amount: Floats | float
    charged_to: Measure | None = None


class Ledger:
    """Cash, net worth and running totals. `book` has a row for each measure, a column a firm.

    A firm's column is copied to `final` on the day that it fails, so read results from there. Its
    column in `book` goes on being updated and means nothing, which saves masking out failed firms
    at every step.
    """

    def __init__(self, firm: Firm, size: int, keep_journal: bool) -> None:
        self.firm = firm
        self.book = np.zeros((len(Measure), size))
        self.cash, self.net_worth = self.book[Measure.CASH], self.book[Measure.NET_WORTH]
        self.book[[Measure.CASH, Measure.NET_WORTH, Measure.LOWEST_CASH]] = firm.opening_cash
        self.final = np.empty_like(self.book)
        self.alive = np.ones(size, dtype=bool)
        self.living = size
        self.cause = np.zeros(size, dtype=np.int64)
        self.failed_season = np.zeros(size, dtype=np.int64)
        self.journal: list[Event] | None = [] if keep_journal else None
        self.day = 0
        self.accrued_interest = np.zeros(size)
        self.tolerance = _ROUNDING * (firm.opening_cash + firm.credit_limit)

    def allow_for(self, tolerance: float) -> None:
        """Widen the tolerance on cash, which carries the rounding of every season so far."""
        self.tolerance = max(self.tolerance, tolerance)

    def advance(self, day: int) -> None:
        """Move to a day, accruing simple interest on the negative cash held until then."""
        if self.firm.annual_borrow_rate and day > self.day:
            rate = self.firm.annual_borrow_rate * (day - self.day) / 365
            self.accrued_interest -= rate * np.minimum(self.cash, 0) * self.alive
        self.day = day

    def pay(self, flow: CashFlow) -> None:
        """Move cash, and net worth too if the flow is `charged_to` a measure.

        Any other flow is part of a season's profit, which `record_profit` adds to net worth.
        """
        self.cash += flow.amount
        if flow.charged_to is not None:
            self.net_worth += flow.amount
            self.book[flow.charged_to] -= flow.amount
        if self.journal is not None and (amount := float(np.ravel(flow.amount)[0])):
            self.note(flow.season, flow.name, amount)

    def record_profit(self, profit: Floats, tolerance: float) -> None:
        """Add a closed season to the totals and to the run of losses."""
        book, threshold = self.book, self.firm.loss_threshold
        is_loss = (profit < threshold - max(tolerance, _ROUNDING * abs(threshold))).astype(float)
        self.net_worth += profit
        book[Measure.TOTAL_PROFIT] += profit
        book[Measure.CLOSED_SEASONS] += 1
        book[Measure.LOSS_SEASONS] += is_loss
        streak, longest = book[Measure.STREAK], book[Measure.LONGEST_STREAK]
        streak += 1
        streak *= is_loss
        np.maximum(longest, streak, out=longest)

    def test_solvency(self, season: int, credit_limit: float) -> None:
        """Fail the firms that are past the credit limit, and then those on a fatal streak."""
        lowest = self.book[Measure.LOWEST_CASH]
        np.minimum(lowest, self.cash, out=lowest)
        self._fail(self.cash < -credit_limit * (1 + _ROUNDING) - self.tolerance, Cause.CASH, season)
        if self.firm.fatal_loss_streak is not None:
            fatal = self.book[Measure.STREAK] >= self.firm.fatal_loss_streak
            self._fail(fatal, Cause.STREAK, season)

    def _fail(self, failing: Flags, cause: Cause, season: int) -> None:
        failing &= self.alive
        if not failing.any():
            return
        self.note(season, f"failed by {cause.label}")
        columns = np.flatnonzero(failing)
        self.final[:, columns] = self.book[:, columns]
        self.cause[columns], self.failed_season[columns] = cause, season
        self.alive[columns] = False
        self.living -= len(columns)

    def note(self, season: int, event: str, amount: float = 0.0) -> None:
        """Write a line in the journal, if one is kept and its firm still lives."""
        if self.journal is not None and self.living:
            line = {"day": self.day, "season": season, "event": event, "amount": amount}
            balances = {"cash": self.cash[0], "net_worth": self.net_worth[0]}
            self.journal.append(Event.model_validate(line | balances))

    def close(self) -> None:
        """Complete `final` with the survivors."""
        np.copyto(self.final, self.book, where=self.alive)
