"""Solving one season of any forecast, once."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, TypeVar

from seasonsim.model.forecast import Forecast, demand_of
from seasonsim.solvers.one_season.demand_tables import Outcomes, optimising_outcomes
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.sampled import SampledSolver

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """The most recently used values. Unlike `lru_cache`, it takes a key apart from the work."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, Value] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Return the value for a key, computing it if it is not held."""
        # Each step stands alone, because a cluster's worker runs blocks in several threads.
        value = self._values.pop(key, None)
        if value is None:
            value = compute()
        self._values[key] = value
        while len(self._values) > self._size:
            self._values.popitem(last=False)
        return value

    def clear(self) -> None:
        """Forget everything."""
        self._values.clear()


# A solver or a sample can hold 130 MB, so few are kept. Solutions are small.
_outcomes: Recent[Outcomes] = Recent(2)
_solvers: Recent[NormalSolver | SampledSolver] = Recent(2)
_solutions: Recent[Solution] = Recent(8192)


def solver_for(forecast: Forecast, seed: int) -> NormalSolver | SampledSolver:
    """Return the closed-form solver for normal demand, and the sampling one for any other."""

    def build() -> NormalSolver | SampledSolver:
        demand = demand_of(forecast)
        if demand.normal.all():
            return NormalSolver(forecast)
        outcomes = _outcomes.get((demand.key, seed), lambda: optimising_outcomes(demand, seed))
        return SampledSolver(forecast, outcomes)

    return _solvers.get((forecast.key, seed), build)


def solve(forecast: Forecast, goal: Goal, seed: int) -> Solution:
    """Return the best plan for a goal. It depends on the arguments alone."""
    return _solutions.get((forecast.key, goal, seed), lambda: _solve(forecast, goal, seed))


def _solve(forecast: Forecast, goal: Goal, seed: int) -> Solution:
    solver = solver_for(forecast, seed)
    if goal == Goal(cap=goal.cap):
        return solver.optimise(goal)
    richest = solve(forecast, Goal(cap=goal.cap), seed)
    # If the richest plan is safe enough, nothing beats it, and its proof carries over.
    as_it_stands = solver.order_for(richest.selection, replace(goal, alpha=1.0))
    if as_it_stands.meets(goal):
        return replace(as_it_stands, proven=richest.proven)
    if not goal.alpha:
        return solver.optimise(goal, [richest.selection])
    # Starting from the safest plan keeps a search from missing a limit that RM shows can be met.
    safest = solve(forecast, replace(goal, alpha=0.0), seed)
    if not safest.meets(goal):
        return safest
    return solver.optimise(goal, [richest.selection, safest.selection])


def default_critical_profit(forecast: Forecast, seed: int) -> float:
    """Return 10% of the SNP plan's expected profit, or 0 where that is not positive."""
    return max(0.1 * solve(forecast, Goal(), seed).expected_profit, 0.0)


def forget_solutions() -> None:
    """Empty the caches, so that a benchmark times the work itself."""
    for cache in (_outcomes, _solvers, _solutions):
        cache.clear()
