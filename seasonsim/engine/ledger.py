"""The books of a block of firms, with an array entry for each replication."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.settings.sections import Firm

# The most that rounding can add to a sum, as a share of it.
_ROUNDING = 1e-13


class Figure(IntEnum):
    """The rows of a ledger's book."""

    CASH = 0
    # Receivables and deposits on open seasons, less payables.
    OWED = 1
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


@dataclass(frozen=True)
class Entry:
    """One line of a traced firm's journal. `season` is the one that the event belongs to."""

    day: int
    season: int
    event: str
    amount: float
    cash: float
    net_worth: float


class Ledger:
    """Cash, debts and running totals.

    A failed firm's column is copied to `final` on the day that it fails. What later arithmetic
    does to that column is never read, which spares every step a mask.
    """

    def __init__(self, firm: Firm, size: int, keep_journal: bool) -> None:
        self.firm = firm
        self.book = np.zeros((len(Figure), size))
        self.cash, self.owed = self.book[Figure.CASH], self.book[Figure.OWED]
        self.cash += firm.opening_cash
        self.book[Figure.LOWEST_CASH] = firm.opening_cash
        self.final = np.empty_like(self.book)
        self.alive = np.ones(size, dtype=bool)
        self.living = size
        self.cause = np.zeros(size, dtype=np.int64)
        self.failed_season = np.zeros(size, dtype=np.int64)
        self.journal: list[Entry] | None = [] if keep_journal else None
        self.day = 0
        self._unposted_interest = np.zeros(size)
        self.tolerance = _ROUNDING * (firm.opening_cash + firm.credit_limit)

    def allow_for(self, tolerance: float) -> None:
        """Widen the tolerance on cash, which carries the rounding of every season so far."""
        self.tolerance = max(self.tolerance, tolerance)

    def advance(self, day: int) -> None:
        """Move to a day, accruing simple interest on the negative cash held until then."""
        if self.firm.annual_borrow_rate and day > self.day:
            rate = self.firm.annual_borrow_rate * (day - self.day) / 365
            self._unposted_interest -= rate * np.minimum(self.cash, 0) * self.alive
        self.day = day

    def move_cash(self, season: int, event: str, amount: Floats | float) -> None:
        """Add an amount to cash."""
        self.cash += amount
        if self.journal is not None and (first := float(np.ravel(amount)[0])):
            self.note(season, event, first)

    def settle(self, season: int, event: str, amount: Floats | float) -> None:
        """Turn an amount that was owed into cash, which leaves net worth as it is."""
        self.owed -= amount
        self.move_cash(season, event, amount)

    def book_dues(self, season: int, deposit: Floats, dues: list[tuple[int, str, Floats]]) -> None:
        """Use up a season's deposit, take on its dues, and settle those with no days to wait."""
        self.owed -= deposit
        # Only a journal needs today's amounts to pass through what is owed, line by line.
        itemised = self.journal is not None
        for days, _, amount in dues:
            account = self.owed if days or itemised else self.cash
            account += amount
        self.note(season, "books closed")
        for days, event, amount in dues:
            if itemised and not days:
                self.settle(season, event, amount)

    def post_interest(self, season: int) -> None:
        """Charge the interest accrued so far."""
        if self.firm.annual_borrow_rate:
            self.book[Figure.INTEREST] += self._unposted_interest
            self.move_cash(season, "interest", -self._unposted_interest)
            self._unposted_interest[:] = 0

    def record_profit(self, profit: Floats, tolerance: float) -> None:
        """Add a closed season to the totals and to the run of losses."""
        book, threshold = self.book, self.firm.loss_threshold
        is_loss = (profit < threshold - max(tolerance, _ROUNDING * abs(threshold))).astype(float)
        book[Figure.TOTAL_PROFIT] += profit
        book[Figure.CLOSED_SEASONS] += 1
        book[Figure.LOSS_SEASONS] += is_loss
        streak, longest = book[Figure.STREAK], book[Figure.LONGEST_STREAK]
        streak += 1
        streak *= is_loss
        np.maximum(longest, streak, out=longest)

    def test_solvency(self, season: int, credit_limit: float) -> None:
        """Fail the firms that are past the credit limit, and then those on a fatal streak."""
        lowest = self.book[Figure.LOWEST_CASH]
        np.minimum(lowest, self.cash, out=lowest)
        self._fail(self.cash < -credit_limit * (1 + _ROUNDING) - self.tolerance, Cause.CASH, season)
        if self.firm.fatal_loss_streak is not None:
            fatal = self.book[Figure.STREAK] >= self.firm.fatal_loss_streak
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
            cash, owed = float(self.cash[0]), float(self.owed[0])
            self.journal.append(Entry(self.day, season, event, amount, cash, cash + owed))

    def close(self) -> None:
        """Complete `final` with the survivors."""
        np.copyto(self.final, self.book, where=self.alive)
