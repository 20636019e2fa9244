"""The one problem behind SNP, RA, RM and CVaR, and its answer.

All three first bring risk as near as they can to a limit alpha, and then maximise expected
profit. SNP's limit is 1 and RM's is 0. So an RA limit that cannot be met gives the RM plan.
CVaR has no limit, and moves some weight from expected profit to the mean of its lower tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Protocol, TypeVar

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.order_rules import OrderRules

NEGLIGIBLE_RISK = 1e-6
# Risks this close are equal but for rounding.
RISK_TIE = 1e-12
# A risk this high counts as 1: so small a chance of reaching P is not worth any expected profit.
HOPELESS_RISK = 1 - 1e-9


class Figures(Protocol):
    """Some selections of markets, which can each be given an order."""

    def risk(self, quantity: Floats, critical_profit: float) -> Floats:
        """Return Pr(profit < P)."""

    def expected_profit(self, quantity: Floats) -> Floats:
        """Return the mean profit."""


@dataclass(frozen=True)
class Goal:
    """Most expected profit with Pr(profit < critical_profit) <= alpha, within the rules.

    A `weight` goes on the mean of the worst `tail` of profit instead. Only the search heeds it.
    """

    critical_profit: float = 0.0
    alpha: float = 1.0
    rules: OrderRules = field(default_factory=OrderRules)
    tail: float = 1.0
    weight: float = 0.0

    def capped_at(self, cap: float) -> "Goal":
        """Return the same goal for a firm that can order at most `cap` units."""
        return replace(self, rules=replace(self.rules, cap=cap))

    @property
    def limit(self) -> float:
        """The limit on risk in force: `alpha`, raised if need be to allow a negligible risk."""
        return max(self.alpha, NEGLIGIBLE_RISK - 2 * RISK_TIE)

    def excess(self, risk: Floats | float) -> Floats:
        """Return how far each risk is over the limit."""
        over = np.where(np.asarray(risk) >= HOPELESS_RISK, 1.0, risk) - self.limit
        return np.where(over > RISK_TIE, over, 0.0)

    def prefers(self, risk: Floats, profit: Floats, other_risk: Floats, other: Floats) -> Flags:
        """Return where a plan is better than another, whose expected profit is `other`."""
        saved = self.excess(other_risk) - self.excess(risk)
        return np.where(np.abs(saved) > RISK_TIE, saved > 0, profit > other)

    def better_of(
        self, plans: Figures, orders: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """Return the better of two orders for each selection, with its risk and expected profit.

        Risk has one valley and profit one peak, so the best allowed order is one of the two on
        either side of the best of all.
        """
        first, second = (
            np.array([each, plans.risk(each, self.critical_profit), plans.expected_profit(each)])
            for each in orders
        )
        quantity, risk, profit = np.where(self.prefers(*second[1:], *first[1:]), second, first)
        return quantity, risk, profit

    def best(self, risks: Floats, profits: Floats) -> int:
        """Return the position of the best plan; of equals, the first."""
        excess = self.excess(risks)
        return int(np.argmax(np.where(excess <= excess.min() + RISK_TIE, profits, -inf)))

    def ranking(self, risks: Floats, profits: Floats) -> list[int]:
        """Return the positions of plans from best to worst."""
        return list(np.lexsort((-profits, self.excess(risks))))


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan, with its risk and expected profit as the solver saw them.

    `proven` says that no other plan can be better for the goal that it was solved for.
    """

    selection: Flags
    quantity: float
    risk: float
    expected_profit: float
    proven: bool = False

    def meets(self, goal: Goal) -> bool:
        """Whether the risk is within the goal's limit."""
        return not goal.excess(self.risk)

    def beats(self, other: "Solution", goal: Goal, tolerance: float) -> bool:
        """Whether this plan is better by more than rounding."""
        saved = float(goal.excess(other.risk) - goal.excess(self.risk))
        if abs(saved) > RISK_TIE:
            return saved > 0
        return self.expected_profit > other.expected_profit + tolerance


@dataclass(frozen=True, eq=False)
class FirmSolution(Solution):
    """A plan for any number of products. `orders` is a column, and `quantity` its sum."""

    orders: Floats = field(kw_only=True)


Found = TypeVar("Found", bound=Solution)


def best_solution(solutions: Sequence[Found], goal: Goal) -> Found:
    """Return the best of several plans."""
    risks = np.array([solution.risk for solution in solutions])
    return solutions[goal.best(risks, np.array([each.expected_profit for each in solutions]))]
