"""Markets and order for any demand, on a table of outcomes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, stock_of
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.curves import order_grid, profit_curve
from seasonsim.solvers.one_season.demand_tables import DemandTable
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE, Goal, Solution, best_solution
from seasonsim.solvers.one_season.moment_tables import selections_with
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.order_statistics import BinnedIntervals, running_chances
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.prospects import TableProspect, table_prospect, weights_of
from seasonsim.solvers.one_season.search import search

# Selections times outcomes up to which every selection is tried: if those are listed, and if not.
_ENUMERATION_BUDGET, _SAMPLED_ENUMERATION_BUDGET = 2**24, 2**19
_MOST_ENUMERATED = 12


def best_order(prospect: TableProspect, goal: Goal) -> tuple[float, float, float]:
    """Return the quantity that is best on a table, with its risk and expected profit.

    It is exactly so, unless profit is not concave and risk is over the limit.
    """
    richest = _richest(prospect, goal.rules)
    risk, profit = prospect.figures(richest, goal.critical_profit)
    if goal.excess(risk) and not prospect.is_concave:
        orders = np.unique([richest, *np.concatenate(goal.rules.around(order_grid(prospect)))])
        risks, profits = np.transpose([prospect.figures(q, goal.critical_profit) for q in orders])
        best = goal.best(risks, profits)
        return float(orders[best]), float(risks[best]), float(profits[best])
    if not (goal.excess(risk) and (nearest := _nearest_safe(prospect, richest, goal))):
        return richest, risk, profit
    # Expected profit is concave in Q, so the best is the nearest on one side or the other.
    quantity = max(nearest, key=prospect.expected_profit) if len(nearest) > 1 else nearest[0]
    risk, profit = prospect.figures(quantity, goal.critical_profit)
    # `_nearest_safe` gives an order half a tolerance away from what is usually a round figure.
    # Use the round one if it is no riskier.
    tidy = goal.rules.rounded(quantity)
    tidy_risk, tidy_profit = prospect.figures(tidy, goal.critical_profit)
    return (tidy, tidy_risk, tidy_profit) if tidy_risk <= risk else (quantity, risk, profit)


def _richest(prospect: TableProspect, rules: OrderRules) -> float:
    """Return the allowed order with the most expected profit."""
    economics = prospect.forecast.economics
    if prospect.costs is None:
        wanted = rules.nearest(prospect.demand_quantiles(np.array([economics.critical_fractile])))
        if not rules.has_gaps:
            return float(wanted[0])
        return max((float(each[0]) for each in rules.around(wanted)), key=prospect.expected_profit)
    least = np.zeros(1)
    if (gain := prospect.costs[0] - economics.unit_cost) > 0:
        # The order is no smaller than if every unit short cost as little as the cheapest.
        least = rules.down(prospect.demand_quantiles(np.array([gain / (gain + economics.overage)])))
    curve, kinks = profit_curve(prospect, float(least[0]))
    orders = np.concatenate([least, *rules.around(kinks)])
    return float(orders[np.argmax(curve(orders))])


def _reaching(prospect: TableProspect, goal: Goal, slack: float) -> tuple[Floats, Floats, Flags]:
    """Return the least and the largest order at which outcomes earn at least P less `slack`.

    Outcomes in which no allowed order does are left out. The flags mark those that are kept.
    """
    starts, ends = goal.rules.within(*prospect.orders_reaching(goal.critical_profit - slack))
    reachable = starts <= ends
    return starts[reachable], ends[reachable], reachable


def _nearest_safe(prospect: TableProspect, wanted: float, goal: Goal) -> list[float]:
    """Return the nearest order on each side of the order `wanted` that is safe enough.

    Safe enough is within the goal's limit or, if no order is, as safe as possible. `wanted` is over
    the limit. The list is empty if no order has a chance of reaching P.

    Each outcome reaches P on a closed interval of Q, so an order's chance of reaching P is the
    total probability of the intervals that cover it.
    """
    # Half the tolerance: an interval's end must still count as reaching P after rounding.
    starts, ends, reachable = _reaching(prospect, goal, prospect.forecast.tolerance / 2)
    if not starts.size:
        return []
    if prospect.chances is None:
        draws = len(reachable)
        enough = int((1 - goal.limit - RISK_TIE) * draws)
        starts, ends, already_open = BinnedIntervals(starts, ends).busiest(enough)
        opened = (already_open + np.arange(len(starts) + 1)) / draws
        closed = np.arange(len(ends) + 1) / draws
    else:
        chances = prospect.chances[reachable]
        starts, opened = running_chances(starts, chances)
        ends, closed = running_chances(ends, chances)

    # The chance of reaching P at each start: intervals opened so far, less those closed. Where
    # starts are equal, only the last of them counts them all.
    coverage = opened[1:] - closed[np.searchsorted(ends, starts)]
    if 1 - coverage.max() >= HOPELESS_RISK:
        return []
    needed = min(coverage.max(), 1 - goal.limit) - RISK_TIE
    safe = starts[coverage >= needed]
    split = np.searchsorted(safe, wanted)
    nearest = [float(safe[split])] if split < len(safe) else []
    if split:
        # The last safe start below the target stays safe until enough intervals have ended.
        allowance = opened[np.searchsorted(starts, safe[split - 1], side="right")] - needed
        last_end = min(int(np.searchsorted(closed, allowance, side="right")) - 1, len(ends) - 1)
        nearest.append(min(float(ends[last_end]), wanted))
    return nearest


class SampledSolver:
    """Solves a season on a table of outcomes. `guide` is a solver that takes demand as normal."""

    def __init__(self, forecast: Forecast, outcomes: DemandTable, seed: int) -> None:
        self.forecast, self.outcomes, self.seed = forecast, outcomes, seed
        self.guide = NormalSolver(forecast, outcomes.correlation)

    def prospect(self, selection: Flags) -> TableProspect:
        """Return what these markets earn on the table."""
        sums = weights_of(self.forecast, selection) @ self.outcomes.demand
        return table_prospect(self.forecast, selection, sums, self.outcomes.chances)

    def order_for(self, selection: Flags, goal: Goal) -> Solution:
        """Return the best order for these markets."""
        return Solution(selection, *best_order(self.prospect(selection), goal))

    def flips(self, selection: Flags, goal: Goal) -> tuple[Floats, Floats]:
        """Return the risk and expected profit with each market added or dropped in turn."""
        solved = (self.order_for(y, goal) for y in selection ^ np.eye(len(selection), dtype=bool))
        risks, profits = np.array([(each.risk, each.expected_profit) for each in solved]).T
        return risks, profits

    def optimise(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return the best markets and order found, at least as good as each start."""
        exact, required = self.outcomes.chances is not None, self.guide.required
        budget = _ENUMERATION_BUDGET if exact else _SAMPLED_ENUMERATION_BUDGET
        free, outcomes = int(np.count_nonzero(~required)), self.outcomes.demand.shape[1]
        if not free or (free <= _MOST_ENUMERATED and 2**free * outcomes <= budget):
            best = best_solution([self.order_for(y, goal) for y in selections_with(required)], goal)
            return replace(best, proven=exact and self.forecast.economics.can_be_proven)
        stock, stock_sd = np.reshape(stock_of(self.forecast), (2, 1, 1))
        alone = Problem.alone(self.forecast, [goal.rules])
        problem = replace(alone, stock=stock, stock_sds=stock_sd)
        found = search(problem, goal, self.seed, thorough=True).served[:, 0]
        distinct = {each.tobytes(): each for each in (required, found, *starts)}.values()
        return best_solution([self.order_for(each, goal) for each in distinct], goal)
