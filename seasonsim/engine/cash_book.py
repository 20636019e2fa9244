"""A block's receipts, payments and balances, by week or by month."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from seasonsim.engine.payments import RECEIPTS, Kind
from seasonsim.model.arrays import Floats
from seasonsim.model.dates import Span

# A period's rows: each kind, positive if it is a receipt or a payment as usual, and the two totals.
CASH_ROWS = (*(kind.value for kind in Kind), "receipts", "payments")
_ROW = {kind: row for row, kind in enumerate(Kind)}

Paid = dict[Kind, Floats | float]


class CashBook:
    """Follows the payments of some periods.

    Attributes
    ----------
    moments
        By period and `CASH_ROWS`, the mean over firms and the sum of squared deviations from it.
    balances, lows
        Each firm's cash at each period's end, and its lowest in that period. While cash does not
        move, the entries are one and the same array.
    counts
        How many firms live at the end of each period, and how many have been past their limit.
    """

    def __init__(self, spans: Sequence[Span]) -> None:
        self.spans, self.moments = spans, np.zeros((len(spans), len(CASH_ROWS), 2))
        self.balances: list[Floats] = []
        self.lows: list[Floats] = []
        self.counts: list[tuple[int, int]] = []
        self._paid: Paid = {}
        self._stops = [span.stop for span in spans]
        self._low: Floats | None = None

    def pay(self, kind: Kind, amount: Floats | float) -> None:
        """Add a payment to the period that is open, if any is."""
        if len(self.balances) < len(self.spans):
            self._paid[kind] = self._paid.get(kind, 0.0) + amount

    def hold(self, until: int | None, balance: Floats, counts: tuple[int, int]) -> None:
        """Take the balance at the end of a day, which holds until another day or for good."""
        if len(self.balances) == len(self.spans):
            return
        self._low = balance if self._low is None else np.minimum(self._low, balance)
        last = len(self.spans) if until is None else bisect_right(self._stops, until)
        if not (ended := range(len(self.balances), last)):
            return
        self._add_up(ended.start)
        self.balances += [balance] * len(ended)
        self.lows += [self._low, *[balance] * (len(ended) - 1)]
        self.counts += [counts] * len(ended)
        self._low = None if until == self._stops[ended[-1]] else balance

    def _add_up(self, period: int) -> None:
        rows: dict[int, Floats | float] = {}
        for kind, paid in self._paid.items():
            total, rows[_ROW[kind]] = (-2, paid) if kind in RECEIPTS else (-1, -paid)
            rows[total] = rows.get(total, 0.0) + rows[_ROW[kind]]
        for row, amounts in rows.items():
            self.moments[period, row] = moments_of(amounts)
        self._paid = {}


def moments_of(amounts: Floats | float) -> tuple[float, float]:
    """Return a sample's mean, and the sum of its squared deviations from that."""
    # Subtracting the first gives a figure that is certain a spread of exactly zero.
    sample = np.ravel(amounts)
    deviations = sample - sample[0]
    shift = float(deviations.sum()) / len(sample)
    return sample[0] + shift, max(float(deviations @ deviations) - len(sample) * shift**2, 0.0)
