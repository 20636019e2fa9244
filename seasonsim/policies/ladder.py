"""Plans for firms whose order is capped by the deposit that they can pay.

Every firm in a block has its own cash, and so its own cap, and choosing markets for each would be
too slow. So markets are chosen only at a fixed series of caps, the rungs of a ladder. Rung 0 is the
uncapped order, and higher numbers are smaller caps. A firm's plan comes from the two rungs on
either side of its cap.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import Forecast, has_closed_form, names_of
from seasonsim.model.plans import Plan, Plans
from seasonsim.solvers.one_season.goal import Goal, Solution, best_solution
from seasonsim.solvers.one_season.solving import solver_for

# Each rung is a fixed ratio below the one before, so the relative error is the same for a very poor
# firm as for a nearly rich one. The last is about a millionth of the uncapped order, and below it
# comes a cap of zero.
_RUNGS_A_HALVING, _LAST_RUNG = 8, 160
# How many times the span between two rungs may be halved. The first applies where the halving only
# has to find the cap at which the plan changes. The second applies where a larger order may be
# riskier, so that orders must be solved all along the span.
_SWITCH_DEPTH, _EVEN_DEPTH = 8, 3
# How many rungs a firm on a tight budget commonly needs, for estimating the time of a run.
USUAL_RUNGS = 32


@dataclass
class Ladder:
    """One forecast's capped plans, each worked out when a firm first needs it.

    Attributes
    ----------
    free
        The plan with no cap.
    must_meet_goal
        Whether a plan that misses the goal's limit on risk is marked as not feasible, as for RA.
    refine
        If true, a firm between two rungs plays the better of their two selections, with an order
        for its own cap. If false, it plays the plan of the smaller cap as it is.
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
        """Return a plan for each firm, given the largest order that each can place.

        `solve_at` takes a cap and returns the best plan under it. It is called only for rungs that
        are needed and not yet solved.
        """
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
        """Return the plans for caps between `rung` and the next larger cap, in rising order.

        Each comes with the least cap at which it is played. Its order may be above a firm's own
        cap, to which `plans` then cuts it.
        """
        for each in (rung, rung - 1)[: 1 + self.refine]:
            if each not in self._rungs:
                self._rungs[each] = solve_at(self._cap(each))
        low, high, below = self._cap(rung), self._cap(rung - 1), self._rungs[rung]
        if not self.refine:
            return [(low, self._plan(below, below.quantity))]
        above, solver = self._rungs[rung - 1], solver_for(self.forecast, self.seed)
        selections = {each.selection.tobytes(): each.selection for each in (below, above)}.values()
        # Expected profit, and risk under normal demand, have a single best Q and improve steadily
        # toward it. An order can then simply rise with the cap. Under other demand, risk may be
        # higher between two good orders.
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


# The same policy is prepared many times over: for each level of cash, and by the survival tuner.
@cached(
    LRUCache(512),
    key=lambda forecast, goal, seed, _, way: (forecast.key, goal, seed, way),
    lock=Lock(),
)
def ladder_for(
    forecast: Forecast, goal: Goal, seed: int, free: Plan, way: tuple[str, str, bool], /
) -> Ladder:
    """Return the ladder that policies share if their kind, method and line search are `way`."""
    kind, method, _ = way
    return Ladder(forecast, goal, seed, free, must_meet_goal=kind == "ra", refine=method == "auto")
