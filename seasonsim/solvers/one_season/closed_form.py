"""Risk, expected profit and the best order under jointly normal demand, for many selections.

Profit is min(A, B), where A = M + (c - v)(D - Q) holds when stock is left over and
B = M - (e - c)(D - Q) when it runs short. `docs/planning.md` has the derivation.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx, log_ndtr, ndtr, ndtri, owens_t

from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Economics
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.crossings import bracket_crossings
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, Goal

# Beyond this many standard deviations a normal tail is lost in the rounding of 1.
_FAR = 9.0
# Below this score a risk is hopeless, with room to spare for rounding.
_HOPELESS_SCORE = -ndtri(HOPELESS_RISK) - 0.1
_HALVINGS, _ROUGH_HALVINGS = 36, 8


def density(z: Floats) -> Floats:
    """Return the standard normal density."""
    values: Floats = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return values


def either_below(a: Floats, b: Floats, rho: Floats) -> Floats:
    """Return Pr(X < -a or Y < -b) for standard normals with correlation rho (Owen, 1956)."""
    # Owen's formula divides by a and b, and is continuous across 0.
    a, b = (np.where(np.abs(z) < 1e-15, 1e-15, z).clip(-40, 40) for z in (a, b))
    root = _root(rho)
    owen = owens_t(a, (b - rho * a) / (a * root)) + owens_t(b, (a - rho * b) / (b * root))
    chance: Floats = (ndtr(-a) + ndtr(-b)) / 2 + owen + np.where(a * b < 0, 0.5, 0.0)
    return np.clip(chance, 0, 1)


def _root(rho: Floats) -> Floats:
    """Return sqrt(1 - rho^2), kept above zero so that it can be divided by."""
    # One market, or equal prices, makes rho exactly 1 or -1.
    root: Floats = np.sqrt(np.maximum((1 - rho) * (1 + rho), 1e-30))
    return root


@dataclass(frozen=True, eq=False)
class Moments:
    """The means and spreads that decide profit, with an array entry for each selection.

    A spread of zero in A or B is stored as a hundredth of the tolerance. A certain profit then
    needs no special case, and one that equals P still lies a hundred deviations above the level
    that counts as below P.

    Attributes
    ----------
    margin
        The mean of M, the profit if the order matched demand exactly.
    demand, sd_demand
        The mean and standard deviation of total demand D, less any stock.
    sd_a, sd_b, rho
        The standard deviations of A and B, and their correlation. None depends on the order.
    """

    economics: Economics
    tolerance: float
    margin: Floats
    demand: Floats
    sd_demand: Floats
    sd_a: Floats
    sd_b: Floats
    rho: Floats
    has_stock: bool = False

    def __len__(self) -> int:
        return len(self.margin)

    def __getitem__(self, rows: NDArray[Any]) -> "Moments":
        arrays = ("margin", "demand", "sd_demand", "sd_a", "sd_b", "rho")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    @property
    def sd_margin(self) -> Floats:
        """The spread of M, which is the blend w A + (1 - w) B."""
        p, q = self._blend_parts()
        spread: Floats = np.sqrt((p - q) ** 2 + 2 * p * q * (1 + self.rho))
        return np.maximum(spread, self.tolerance / 100)

    def _blend_parts(self) -> tuple[Floats, Floats]:
        """Return the spreads of w A and of (1 - w) B, where w is the critical fractile."""
        weight = self.economics.critical_fractile
        return weight * self.sd_a, (1 - weight) * self.sd_b

    def _room(self, critical_profit: Floats | float) -> Floats:
        """Return how far the mean margin lies above P, allowing for the tolerance."""
        return self.margin - (critical_profit - self.tolerance)

    def _scores(self, quantity: Floats, critical_profit: Floats | float) -> tuple[Floats, Floats]:
        """Return how many deviations the means of A and B lie above P."""
        room, surplus = self._room(critical_profit), quantity - self.demand
        return (
            (room - self.economics.overage * surplus) / self.sd_a,
            (room + self.economics.underage * surplus) / self.sd_b,
        )

    def risk(self, quantity: Floats, critical_profit: Floats | float) -> Floats:
        """Return Pr(profit < P)."""
        return either_below(*self._scores(quantity, critical_profit), self.rho)

    def expected_profit(self, quantity: Floats) -> Floats:
        """Return the mean profit, by the normal loss function."""
        surplus = quantity - self.demand
        z = np.clip(surplus / np.maximum(self.sd_demand, 1e-150), -40, 40)
        shortfall = self.sd_demand * density(z) - surplus * ndtr(-z)
        return self.economics.expected_profit(self.margin, surplus, shortfall)

    def newsvendor_quantity(self, rules: OrderRules) -> Floats:
        """Return the order with the most expected profit."""
        z = ndtri(self.economics.critical_fractile)
        return rules.nearest(self.demand + z * self.sd_demand)

    def safest_quantity(self, critical_profit: float, rules: OrderRules) -> Floats:
        """Return an order with the least risk."""
        return self._near_safest(critical_profit, rules, _HALVINGS)[0]

    def _near_safest(
        self, critical_profit: float, rules: OrderRules, halvings: int
    ) -> tuple[Floats, Floats]:
        """Return an order near where the risk's slope turns, and how far off it may be."""
        room = self._room(critical_profit)
        overage, underage = self.economics.overage, self.economics.underage
        # Start from the range of orders over which risk can change: where both scores are within
        # `_FAR` of 0.
        first = np.maximum(
            (room - _FAR * self.sd_a) / overage, (-_FAR * self.sd_b - room) / underage
        )
        last = np.minimum((room + _FAR * self.sd_a) / overage, (_FAR * self.sd_b - room) / underage)
        low, high = self.demand + np.minimum(first, last), self.demand + np.maximum(first, last)
        root = _root(self.rho)
        log_rates = np.log(underage * self.sd_a / (overage * self.sd_b))

        def worth_more(quantity: Floats) -> Floats:
            a, b = self._scores(quantity, critical_profit)
            # One more unit lifts the outcomes with B = P above P, and pushes those with A = P below
            # it. The two rates are compared as logarithms, so that the slope's sign is still known
            # where both would underflow.
            given_a, given_b = (b - self.rho * a) / root, (a - self.rho * b) / root
            gain: Floats = (a**2 - b**2) / 2 + log_ndtr(given_b) - log_ndtr(given_a)
            tails = np.maximum(given_a, given_b) < -5
            if tails.any():
                # Far in the tails, huge squared terms in `gain` cancel and leave only rounding
                # error. The scaled function erfcx gives the same figure without them.
                gain[tails] = np.log(
                    erfcx(-given_b[tails] / 2**0.5) / erfcx(-given_a[tails] / 2**0.5)
                )
            return gain + log_rates

        # Under a tight cap, risk still falls at the largest order allowed.
        if rules.largest < np.inf:
            is_cut = (low >= rules.largest) | (worth_more(np.clip(rules.largest, low, high)) > 0)
            low = np.where(is_cut & (high > rules.largest), high, low)
        high, low = bracket_crossings(worth_more, high, low, halvings)
        return rules.nearest((low + high) / 2), (high - low) / 2

    def best_orders(self, goal: Goal) -> tuple[Floats, Floats, Floats]:
        """Return the best quantity for each selection, with its risk and expected profit."""
        quantity = self.newsvendor_quantity(goal.rules)
        risk = self.risk(quantity, goal.critical_profit)
        risky = np.flatnonzero(goal.excess(risk))
        if risky.size and not goal.rules.has_gaps and risk.max() >= HOPELESS_RISK:
            # A poor firm's search meets thousands of selections that no order can save.
            risky = risky[self.score_bound(goal)[risky] > _HOPELESS_SCORE]
        if risky.size:
            part = self[risky]
            safest = part.safest_quantity(goal.critical_profit, goal.rules)
            least = part.risk(safest, goal.critical_profit)
            slack = np.flatnonzero(least < goal.limit)
            if slack.size:
                safest[slack] = part[slack]._edge(safest[slack], quantity[risky[slack]], goal)
                least[slack] = part[slack].risk(safest[slack], goal.critical_profit)
            better = (least < risk[risky]) & (least < HOPELESS_RISK)
            quantity[risky[better]], risk[risky[better]] = safest[better], least[better]
        if goal.rules.has_gaps:
            return goal.better_of(self, goal.rules.around(quantity))
        return quantity, risk, self.expected_profit(quantity)

    def _edge(self, inside: Floats, outside: Floats, goal: Goal) -> Floats:
        """Search between an order within the risk limit and one outside it, for the last within.

        The orders within the limit form an interval, so there is only one such edge.
        """

        def excess(quantity: Floats) -> Floats:
            # A small risk is far nearer to a straight line as a logarithm.
            risk = self.risk(quantity, goal.critical_profit)
            return np.log(np.maximum(risk / goal.limit, 1e-300))

        return bracket_crossings(excess, inside, outside, _HALVINGS + 8)[0]

    def free_profit(self) -> Floats:
        """Return the most expected profit if any order were allowed: the paper's equation (1)."""
        z = ndtri(np.array(self.economics.critical_fractile))
        cost = (self.economics.overage + self.economics.underage) * density(z) * self.sd_demand
        profit: Floats = self.margin - cost
        return profit

    def profit_bound(self, rules: OrderRules) -> Floats:
        """Return a cheap upper bound on expected profit."""
        if rules.has_gaps or self.has_stock:
            below, above = rules.around(self.newsvendor_quantity(rules))
            return np.maximum(self.expected_profit(below), self.expected_profit(above))
        if np.isfinite(rules.largest):
            forced = self.economics.underage * (self.demand - rules.largest)
            return np.minimum(self.free_profit(), self.margin - forced)
        return self.free_profit()

    def score_bound(self, goal: Goal) -> Floats:
        """Return a cheap z such that no order has a risk under Phi(-z)."""
        p, q = self._blend_parts()
        room, rules = self._room(goal.critical_profit), goal.rules
        score = room / (p + q)
        if rules.has_gaps or self.has_stock:
            # The lesser of the two scores peaks where they are equal.
            peak = self.demand + (room - score * self.sd_a) / self.economics.overage
            below, above = (self._scores(each, goal.critical_profit) for each in rules.around(peak))
            return np.maximum(np.minimum(*below), np.minimum(*above))
        if np.isfinite(rules.largest):
            at_cap = (room + self.economics.underage * (rules.largest - self.demand)) / self.sd_b
            score = np.minimum(score, at_cap)
        return score

    def risk_floor(self, goal: Goal) -> Floats:
        """Return a lower bound on the risk of any order.

        It is slower than `score_bound`, and tighter where margins are thin.
        """
        room = self._room(goal.critical_profit)
        blend_below = ndtr(-room / self.sd_margin)
        positive = np.maximum(room, self.tolerance)
        a, b = self._balanced_scores(positive)
        union = np.where(room >= positive, ndtr(-a) + ndtr(-b) - blend_below, 0)
        floor: Floats = np.maximum(np.maximum(union, blend_below), ndtr(-self.score_bound(goal)))
        return floor

    def _balanced_scores(self, room: Floats) -> tuple[Floats, Floats]:
        """Return the scores of the order with the least Pr(A < P) + Pr(B < P), for a room above 0.

        That is where b^2 - a^2 = 2 log(p / q), given p a + q b = room.
        """
        p, q = self._blend_parts()
        gap = 2 * np.log(p / q)
        root = np.sqrt(room**2 + gap * (p - q) * (p + q))
        return (
            (room**2 - gap * q**2) / (room * p + q * root),
            (room**2 + gap * p**2) / (room * q + p * root),
        )

    def close_risk_floor(self, goal: Goal) -> Floats:
        """Return a lower bound on risk for where `risk_floor` is too loose to rule much out.

        A rough search gives an order near the safest. The bound is its risk, less the most that
        risk could fall over the distance that remains.
        """
        quantity, distance = self._near_safest(goal.critical_profit, goal.rules, _ROUGH_HALVINGS)
        # Risk changes no faster than the peak density of A or of B lets it. The standard normal
        # density peaks just under 0.4.
        rate = np.maximum(self.economics.overage / self.sd_a, self.economics.underage / self.sd_b)
        floor: Floats = self.risk(quantity, goal.critical_profit) - 0.4 * rate * distance
        return floor
