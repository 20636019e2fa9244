"""Solving one season of any forecast: choosing the solver, and caching its answers."""

from collections.abc import Hashable
from dataclasses import replace
from threading import Lock

from cachetools import LRUCache, cached

from seasonsim.model.forecast import Forecast, has_closed_form
from seasonsim.model.outlook import Outlook, rules_of
from seasonsim.model.stock_ahead import first_forecast
from seasonsim.solvers.one_season.demand_tables import DemandTable, optimising_table
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.products.markets import table_of
from seasonsim.solvers.one_season.products.repertoire import repertoire_for
from seasonsim.solvers.one_season.products.solving import opening_buyer, solve_mix
from seasonsim.solvers.one_season.sampled import SampledSolver


def _forecast_key(forecast: Forecast, *rest: Hashable) -> Hashable:
    return forecast.key, *rest


# A solver or a sample can hold 130 MB, so few are kept. Solutions are small. The locks are for a
# cluster's worker, which runs blocks in several threads.
@cached(
    LRUCache(2),
    key=lambda forecast, seed: (forecast.demand.key, forecast.economics.is_even, seed),
    lock=Lock(),
)
def table_for(forecast: Forecast, seed: int, /) -> DemandTable:
    """Return the outcomes that a forecast's plans are optimised on."""
    return optimising_table(forecast.demand, seed, not forecast.economics.is_even)


@cached(LRUCache(2), key=_forecast_key, lock=Lock())
def solver_for(forecast: Forecast, seed: int, /) -> NormalSolver | SampledSolver:
    """Return the closed-form solver where it applies, and otherwise the sampling one."""
    if has_closed_form(forecast):
        return NormalSolver(forecast)
    return SampledSolver(forecast, table_for(forecast, seed))


@cached(LRUCache(8192), key=_forecast_key, lock=Lock())
def solve(forecast: Forecast, goal: Goal, seed: int, /) -> Solution:
    """Return the best plan for a goal.

    The answer depends only on the arguments, never on what was solved before, so it can be cached
    and is the same on every worker. `seed` fixes the sample, if demand needs one.
    """
    solver = solver_for(forecast, seed)
    if goal == Goal(rules=goal.rules):
        return solver.optimise(goal)
    richest = solve(forecast, Goal(rules=goal.rules), seed)
    # If the most profitable plan is safe enough, nothing beats it, and its proof carries over.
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


def default_critical_profit(outlook: Outlook) -> float:
    """Return 10% of the SNP plan's expected profit in season 1, or 0 where that is not positive."""
    return max(0.1 * solve_opening(outlook, Goal()).expected_profit, 0.0)


def solve_opening(outlook: Outlook, goal: Goal) -> Solution:
    """Return the best plan for season 1, within the supplier's rules but with cash to spare."""
    if outlook.forecast.assortment:
        return solve_mix(outlook.forecast, opening_buyer(outlook), goal, outlook.seed)
    return solve(first_forecast(outlook), replace(goal, rules=rules_of(outlook)), outlook.seed)


def forget_solutions() -> None:
    """Empty the caches, so that a benchmark times the work itself."""
    for function in (table_for, solver_for, solve, table_of, solve_mix, repertoire_for):
        function.cache_clear()
