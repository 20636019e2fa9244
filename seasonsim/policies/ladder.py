"""Plans for every cap on the order, from a few full solves."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import Forecast, has_closed_form, names_of
from seasonsim.model.policy import Plan, Plans
from seasonsim.solvers.one_season.goal import Goal, Solution, best_solution
from seasonsim.solvers.one_season.solving import solver_for

# Rungs fall by a ratio, not a step, so that a firm far poorer than its best plan is served as
# well as one nearly rich enough. Under the last, a millionth of the free order, lies zero.
_RUNGS_A_HALVING, _LAST_RUNG = 8, 160
# How often the span between two rungs is halved: to find where the plan changes, and everywhere
# if the order cannot simply be raised to the cap.
_SWITCH_DEPTH, _EVEN_DEPTH = 8, 3
# The rungs that a firm on a tight budget commonly visits.
USUAL_RUNGS = 32


@dataclass
class Ladder:
    """One forecast's capped plans, each worked out when a firm first needs it.

    Markets are chosen afresh at each rung. Between two, the better of their two selections is
    played at the firm's own cap. With `refine` false, the lower rung's plan is played as it is.
    """

    forecast: Forecast
    goal: Goal
    seed: int
    free: Plan
    must_meet_goal: bool
    refine: bool
    _rungs: dict[int, Solution] = field(default_factory=dict)
    _spans: dict[int, list[tuple[float, Plan]]] = field(default_factory=dict)

    def plans(self, caps: Floats, solve_at: Callable[[float], Solution]) -> Plans:
        """Return each firm's plan, calling `solve_at` for any rung not yet solved."""
        capped = caps[caps < self.free.quantity] / self.free.quantity
        depths = np.log2(np.maximum(capped, 1e-300)) * -_RUNGS_A_HALVING
        needed = np.clip(np.ceil(depths), 1, _LAST_RUNG + 1).astype(int)
        steps = []
        for rung in np.flatnonzero(np.bincount(needed))[::-1].tolist():
            if rung not in self._spans:
                self._spans[rung] = self._span(rung, solve_at)
            steps += self._spans[rung]
        starts, options = zip(*steps, (self.free.quantity, self.free), strict=True)
        choice = np.maximum(np.searchsorted(starts, caps, side="right") - 1, 0)
        wanted = np.array([plan.quantity for plan in options])[choice]
        return Plans(options, choice, np.minimum(wanted, caps))

    def _cap(self, rung: int) -> float:
        return 0.0 if rung > _LAST_RUNG else self.free.quantity / 2 ** (rung / _RUNGS_A_HALVING)

    def _span(self, rung: int, solve_at: Callable[[float], Solution]) -> list[tuple[float, Plan]]:
        """Return the plans from one rung up to the next, each with the cap at which it starts."""
        for each in (rung, rung - 1)[: 1 + self.refine]:
            if each not in self._rungs:
                self._rungs[each] = solve_at(self._cap(each))
        low, high, below = self._cap(rung), self._cap(rung - 1), self._rungs[rung]
        if not self.refine:
            return [(low, self._plan(below, below.quantity))]
        above, solver = self._rungs[rung - 1], solver_for(self.forecast, self.seed)
        selections = {each.selection.tobytes(): each.selection for each in (below, above)}.values()
        # Where the aim has one peak in Q, using the rest of the cap can only help. Under other
        # demand, risk may rise between two good orders.
        one_peak = self.goal.limit >= 1 or has_closed_form(self.forecast)

        def split(
            low: float, first: Solution, high: float, last: Solution, depth: int
        ) -> list[tuple[float, Plan]]:
            alike = self._plan(first, 0) == self._plan(last, 0)
            if alike and one_peak:
                return [(low, self._plan(first, last.quantity))]
            if not depth or (alike and first.quantity == last.quantity):
                return [(low, self._plan(first, first.quantity))]
            cap = (low + high) / 2
            goal = self.goal.capped_at(cap)
            middle = best_solution([solver.order_for(each, goal) for each in selections], goal)
            lower = split(low, first, cap, middle, depth - 1)
            return lower + split(cap, middle, high, last, depth - 1)

        return split(low, below, high, above, _SWITCH_DEPTH if one_peak else _EVEN_DEPTH)

    def _plan(self, solution: Solution, quantity: float) -> Plan:
        feasible = not self.must_meet_goal or solution.meets(self.goal)
        return Plan(names_of(self.forecast, solution.selection), quantity, feasible, capped=True)
