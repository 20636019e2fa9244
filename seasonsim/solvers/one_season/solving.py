"""Solving one season of any forecast: choosing the solver, and caching its answers."""

from collections.abc import Hashable
from dataclasses import replace
from math import inf
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.forecast import Forecast, has_closed_form, with_stock
from seasonsim.model.outlook import Outlook
from seasonsim.solvers.one_season.demand_tables import DemandTable, optimising_table
from seasonsim.solvers.one_season.goal import FirmSolution, Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.solving import MixSolver
from seasonsim.solvers.one_season.sampled import SampledSolver
from seasonsim.solvers.one_season.search import search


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
    return SampledSolver(forecast, table_for(forecast, seed), seed)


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


@cached(LRUCache(1024), key=lambda firm, *rest: (firm_key(firm), *rest), lock=Lock())
def solve_firm(firm: Problem, goal: Goal, seed: int, /) -> FirmSolution:
    """Return one firm's best plan, solved in full. The goal's own rules are ignored."""
    if firm.leftovers or goal.weight:
        # The exact methods know only this season's expected profit and risk.
        found = search(firm, goal, seed, thorough=True)
        figures = float(found.orders.sum()), float(found.risk[0]), float(found.profit[0])
        return FirmSolution(found.served[:, 0], *figures, orders=found.orders)
    if not firm.forecast.assortment:
        solution = solve(*of_one_product(firm, goal), seed)
        order = np.full((1, 1), solution.quantity)
        if firm.forecast.supply_cap < inf:
            # It has planned what will be delivered, which may take a larger order.
            order = replace(firm.rules[0], supply=inf).up(order)
        # Stock that is not yet known is only approximately normal.
        proven = solution.proven and not firm.stock_sds.any()
        figures = solution.quantity, solution.risk, solution.expected_profit
        return FirmSolution(solution.selection, *figures, proven, orders=order)
    solver = MixSolver(firm, seed)
    richest = solver.richest() if goal == Goal() else solve_firm(firm, Goal(), seed)
    if goal == Goal():
        return richest
    known = [
        replace(richest, risk=solver.polisher(richest.selection, goal).scored(richest.orders).risk)
    ]
    if goal.alpha and not known[0].meets(goal):
        known.append(solve_firm(firm, replace(goal, alpha=0.0), seed))
    # If the most profitable plan is safe enough, nothing beats it, and its proof carries over. If
    # the safest is not, nothing else is.
    if known[0].meets(goal) or (goal.alpha and not known[-1].meets(goal)):
        return known[-1]
    return solver.within_limit(goal, known)


def firm_key(firm: Problem) -> Hashable:
    """Return what is equal for two firms whose full solutions are."""
    own = firm.charges, firm.stock, firm.stock_sds, firm.budgets, firm.leftovers
    return firm.forecast.key, firm.rules, fingerprint(*own)


def of_one_product(firm: Problem, goal: Goal) -> tuple[Forecast, Goal]:
    """Return an only product's forecast with its stock, and the goal with its rules."""
    rules, cap = replace(firm.rules[0], supply=inf), float(firm.budgets[0])
    cap, supply = cap if cap == inf else float(rules.down(np.array(cap))), firm.rules[0].supply
    if supply < inf and rules.up(np.array(supply)) <= rules.largest:
        rules = replace(rules, supply=supply)
    forecast = with_stock(firm.forecast, firm.stock[0, 0], firm.stock_sds[0, 0])
    return forecast, replace(goal, rules=rules).capped_at(cap)


def default_critical_profit(outlook: Outlook) -> float:
    """Return 10% of the SNP plan's expected profit in season 1, or 0 where that is not positive."""
    return max(0.1 * solve_opening(outlook, Goal()).expected_profit, 0.0)


def solve_opening(outlook: Outlook, goal: Goal) -> Solution:
    """Return the best plan for season 1, within the supplier's rules but with cash to spare."""
    return solve_firm(Problem.opening(outlook), goal, outlook.seed)


def forget_solutions() -> None:
    """Empty the caches, so that a benchmark times the work itself."""
    for function in (table_for, solver_for, solve, solve_firm):
        function.cache_clear()
