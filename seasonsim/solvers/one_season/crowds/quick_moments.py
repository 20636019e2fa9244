"""The closed form, several times faster where a plan cannot fall short in two ways at once.

Profit is the lesser of A, which falls with leftovers, and B, which falls with a shortage. Unless
prices are near the cost of expediting, the two are hardly ever low together. Risk is then the sum
of two normal tails, and the safest order has a formula.
"""

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.closed_form import Moments, either_below

# The chance of both at once is left out where it is below that of this many deviations: 2e-8.
_APART = 5.5
# These fix the safest order to about a thousandth of a standard deviation.
_HALVINGS = 13


class QuickMoments(Moments):
    """`Moments` whose risk may be too high by 2e-8."""

    def _overlap(self, a: Floats, b: Floats) -> Flags:
        """Return where both scores may be low at once. For that, their sum must be low too."""
        return a + b <= _APART * np.sqrt(2 + 2 * self.rho)

    def risk(self, quantity: Floats, critical_profit: Floats | float) -> Floats:
        a, b = self._scores(quantity, critical_profit)
        risk: Floats = np.minimum(ndtr(-a) + ndtr(-b), 1)
        # Where the negated scores do not overlap, one of the two is all but sure to be low.
        if (rows := np.flatnonzero(self._overlap(a, b) & self._overlap(-a, -b))).size:
            risk[rows] = either_below(a[rows], b[rows], np.broadcast_to(self.rho, a.shape)[rows])
        return risk

    def safest_quantity(self, critical_profit: float, rules: OrderRules) -> Floats:
        room = self._room(critical_profit)
        a, b = self._balanced_scores(np.maximum(room, self.tolerance))
        quantity = self.demand + (room - a * self.sd_a) / self.economics.overage
        if (rows := np.flatnonzero(self._overlap(a, b) | (room < self.tolerance))).size:
            quantity[rows] = self[rows]._near_safest(critical_profit, rules, _HALVINGS)[0]
        return rules.nearest(quantity)
