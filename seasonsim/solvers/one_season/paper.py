"""The methods of Taaffe and Tirumalasetty, sections 3.2, 3.3 and 4, step by step.

`docs/paper.md` gives the reading taken wherever the text is wrong or unclear.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.demand.streams import BLOCK_SIZE, Purpose
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, has_closed_form
from seasonsim.solvers.one_season.demand_tables import fresh_draws
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.moment_tables import MomentTables, bits
from seasonsim.solvers.one_season.normal import deru_order, prefixes
from seasonsim.solvers.one_season.prospects import TableProspect, table_prospect, weights_of

REPLICATIONS = 10_000
_STOPPING_SHARE = 0.01
_GOLDEN = (5**0.5 - 1) / 2
# Seconds to simulate one selection on one core, without and with the line search.
_SECONDS_EACH = {False: 6e-5, True: 4e-4}
_LONGEST_SECONDS = 300


def check_enumerable(markets: int, line_search: bool, solves: int) -> None:
    """Refuse an enumeration that would run for too long."""
    seconds = 2.0**markets * _SECONDS_EACH[line_search] * solves
    if seconds <= _LONGEST_SECONDS:
        return
    units = [("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60)]
    unit, length = next(each for each in units if seconds >= 2 * each[1])
    repeats = f", for each of up to {solves:,} forecasts and caps," if solves > 1 else ""
    raise InputError(
        f'method "paper-enumeration" would simulate 2^{markets} selections{repeats} and take about '
        f'{seconds / length:.3g} {unit}. Use method "auto" or "paper", or fewer markets'
    )


def golden_section(prospect: TableProspect, critical_profit: float, high: float) -> float:
    """Return the order in [0, high] with the least simulated risk, by golden-section search.

    As in the paper, it stops once its two trial orders are within 1% of each other.
    """

    def score(quantity: float) -> tuple[float, float]:
        profits = prospect.profits(quantity)
        below = np.count_nonzero(profits < critical_profit - prospect.forecast.tolerance)
        # Far from the optimum every order has a risk of 1, and only profit shows the way.
        return int(below), -float(profits.sum())

    low, smallest = 0.0, 1e-9 * high
    left, right = (1 - _GOLDEN) * high, _GOLDEN * high
    at_left, at_right = score(left), score(right)
    while right - left >= _STOPPING_SHARE * right and right > smallest:
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = score(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = score(right)
    return left if at_left <= at_right else right


@dataclass
class PaperSolver:
    """The paper's heuristics, or its enumeration, for one season."""

    forecast: Forecast
    seed: int
    enumerate: bool
    line_search: bool

    def __post_init__(self) -> None:
        blocks = ceil(REPLICATIONS / BLOCK_SIZE)
        draws = fresh_draws(self.forecast, self.seed, Purpose.PAPER_METHODS, blocks)
        self._demand = np.hstack(list(draws))[:, :REPLICATIONS].copy()
        self._most_demand = max(self.forecast.scale * float(self._demand.max(axis=1).sum()), 0)
        self._tables = MomentTables(self.forecast, self.forecast.correlation)
        self._size = len(self.forecast.markets)

    def prospect(self, selection: Flags) -> TableProspect:
        """Return what these markets earn in the simulated replications."""
        sums = weights_of(self.forecast, selection) @ self._demand
        return table_prospect(self.forecast, selection, sums, None)

    def most_profit(self, goal: Goal) -> Solution:
        """Solve SNP, by the DERU ordering."""
        solutions = self._evaluate(self._candidates(deru_order(self.forecast)), goal, False)
        return max(solutions, key=lambda solution: solution.expected_profit)

    def least_risk(self, goal: Goal) -> Solution:
        """Solve RM, as section 3.3.1."""
        # Steps 0 to 3: order the markets by their risk when served alone.
        alone = self._evaluate([np.eye(self._size, dtype=bool)], goal, self.line_search)
        order = list(np.argsort([solution.risk for solution in alone], kind="stable"))
        # Steps 4 to 6: add them one at a time, and keep the least risk seen.
        solutions = self._evaluate(self._candidates(order), goal, self.line_search)
        return min(solutions, key=lambda solution: (solution.risk, -solution.expected_profit))

    def within_risk(self, goal: Goal) -> Solution:
        """Solve RA, as section 3.3.2. Where nothing is feasible, solve RM."""
        if not self.enumerate:
            # Step 1: the SNP markets, with Q updated by the line search, may be feasible.
            richest = self.most_profit(goal).selection[None, :]
            first = next(self._evaluate([richest], goal, self.line_search))
            if first.meets(goal):
                return first
        # Steps 2 to 4: the most profitable of the feasible selections.
        candidates = self._candidates(deru_order(self.forecast))
        solutions = self._evaluate(candidates, goal, self.line_search)
        feasible = (solution for solution in solutions if solution.meets(goal))
        best = max(feasible, key=lambda solution: solution.expected_profit, default=None)
        return best or self.least_risk(goal)

    def _candidates(self, order: list[int]) -> Iterator[Flags]:
        """Yield batches of selections: all of them, or the prefixes of an ordering."""
        if not self.enumerate:
            yield prefixes(order)
            return
        for start in range(0, 2**self._size, BLOCK_SIZE):
            yield bits(range(start, min(start + BLOCK_SIZE, 2**self._size)), self._size)

    def _evaluate(
        self, batches: Iterable[Flags], goal: Goal, line_search: bool
    ) -> Iterator[Solution]:
        """Simulate each selection. Expected profit is equation (1), whatever the order."""
        is_normal = has_closed_form(self.forecast)
        fractile = np.array([self.forecast.economics.critical_fractile])
        for selections in batches:
            moments = self._tables.of(selections)
            quantities = moments.newsvendor_quantity(goal.rules)
            profits = moments.expected_profit(quantities)
            for selection, quantity, profit in zip(selections, quantities, profits, strict=True):
                prospect = self.prospect(selection)
                if not is_normal:
                    quantity = goal.rules.nearest(prospect.demand_quantiles(fractile))[0]
                    profit = prospect.expected_profit(quantity)
                if line_search and selection.any():
                    high = min(self._most_demand, goal.rules.cap)
                    quantity = golden_section(prospect, goal.critical_profit, high)
                risk = prospect.risk(quantity, goal.critical_profit)
                yield Solution(selection, float(quantity), risk, float(profit))
