"""Markets and order for any demand, on a table of outcomes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from math import inf
from weakref import WeakKeyDictionary

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.ceilings import ProfitCeilings
from seasonsim.solvers.one_season.curves import order_grid, profit_curve
from seasonsim.solvers.one_season.demand_tables import DemandTable
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE, Goal, Solution, best_solution
from seasonsim.solvers.one_season.moment_tables import selections_with
from seasonsim.solvers.one_season.narrowing import BinnedIntervals, running_chances
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.prospects import TableProspect, table_prospect, weights_of

# Budgets, in selections times outcomes: for trying every selection, and for one step of a climb.
_ENUMERATION_BUDGET = 2**24
_SAMPLED_ENUMERATION_BUDGET = 2**21
_STEP_BUDGET = 2**20
_MOST_ENUMERATED = 12
_MOST_NEIGHBOURS = 400
# On a large sample, neighbours are ranked on its first part, and only the best few tried on all.
_SCREENING_DRAWS, _FINALISTS = 2**14, 5
_SUMS_KEPT = 4
# Those budgets are this many times smaller where a unit short has several costs.
_SLOWER_IF_UNEVEN = 4

# Seasons that share a sample share its first part too, and so the ceilings found on that.
_FIRST_PARTS: WeakKeyDictionary[DemandTable, DemandTable] = WeakKeyDictionary()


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


def risk_floor(sample: TableProspect, goal: Goal) -> float:
    """Return a lower bound on the risk of any order on a sample, with no sorting."""
    if not sample.is_concave:
        return 0.0
    # Twice the tolerance: rounding must not leave out an outcome that counts as reaching P.
    starts, ends, _ = _reaching(sample, goal, 2 * sample.forecast.tolerance)
    if not starts.size:
        return 1.0
    return 1 - int(BinnedIntervals(starts, ends).most_covering.max()) / len(sample.margin)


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
    """Solves a season on a table of outcomes.

    Solving a selection on the table is slow, so `guide`, a solver that treats demand as normal,
    proposes the selections to try.
    """

    def __init__(
        self, forecast: Forecast, outcomes: DemandTable, guide: NormalSolver | None = None
    ) -> None:
        self.forecast, self.outcomes = forecast, outcomes
        self.size, self.width = outcomes.demand.shape
        self.guide = guide or NormalSolver(forecast, outcomes.correlation)
        self._unit_weights = weights_of(forecast, np.ones(self.size, dtype=bool))
        self._slowness = 1 if forecast.economics.is_even else _SLOWER_IF_UNEVEN
        self._ceilings = ProfitCeilings(forecast, outcomes)
        # A search returns to the same few selections, and each sum reads the whole table.
        self._sums_of = lru_cache(_SUMS_KEPT)(
            partial(_sums_of, self._unit_weights, outcomes.demand)
        )

    def prospect(self, selection: Flags) -> TableProspect:
        """Return what these markets earn on the table."""
        if self.forecast.economics.is_even:
            sums = self._sums(selection)
        else:
            sums = weights_of(self.forecast, selection) @ self.outcomes.demand
        return table_prospect(self.forecast, selection, sums, self.outcomes.chances)

    def order_for(self, selection: Flags, goal: Goal) -> Solution:
        """Return the best order for these markets."""
        return Solution(selection, *best_order(self.prospect(selection), goal))

    def flips(self, selection: Flags, goal: Goal) -> tuple[Floats, Floats]:
        """Return the risk and expected profit with each market added or dropped in turn."""
        flipped = selection ^ np.eye(self.size, dtype=bool)
        return _figures(self._solve_near(selection, other, goal) for other in flipped)

    def optimise(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return the best markets and order found, at least as good as each start."""
        exact = self.outcomes.chances is not None
        budget = _ENUMERATION_BUDGET if exact else _SAMPLED_ENUMERATION_BUDGET // self._slowness
        required = self.guide.required
        free = int(np.count_nonzero(~required))
        if not free or (free <= _MOST_ENUMERATED and 2**free * self.width <= budget):
            selections = selections_with(required)
            best = best_solution([self.order_for(each, goal) for each in selections], goal)
            return replace(best, proven=exact and self.forecast.economics.can_be_proven)
        origins = [self.guide.quickly(goal, starts).selection, *starts]
        solved = [self.order_for(y, goal) for y in {y.tobytes(): y for y in origins}.values()]
        # Discrete demand has many local optima, so the search climbs from every start. With
        # continuous demand, climbing from more than the best seldom helps.
        if not any(each.atoms() for each in self.forecast.demand.marginals):
            solved = [best_solution(solved, goal)]
        seen: set[bytes] = set()
        climbed = [self._climb(each, goal, seen) for each in solved]
        # With no market every outcome is the same, so part of the sample is as good as all of it.
        idle = (self if required.any() else self._screen).order_for(required, goal)
        return best_solution([idle, *climbed], goal)

    @cached_property
    def _screen(self) -> "SampledSolver":
        """A faster solver on the first part of a large sample, or else this solver itself."""
        if self.outcomes.chances is not None or self.width <= _SCREENING_DRAWS:
            return self
        if (first := _FIRST_PARTS.get(self.outcomes)) is None:
            # The first 2^k Sobol points are as evenly spread as the whole.
            first = DemandTable(self.outcomes.demand[:, :_SCREENING_DRAWS].copy(), None)
            _FIRST_PARTS[self.outcomes] = first
        return SampledSolver(self.forecast, first, self.guide)

    def _sums(self, selection: Flags) -> Floats:
        return self._sums_of(selection.tobytes())

    def _near(self, selection: Flags, other: Flags) -> TableProspect:
        """Return the prospect of `other`, by updating the sums of `selection` where they differ."""
        if not self.forecast.economics.is_even:
            return self.prospect(other)
        rows = np.flatnonzero(other != selection)
        weights = self._unit_weights[:, rows] * np.where(other[rows], 1, -1)
        moved = np.dot(weights, self.outcomes.demand[rows])
        moved += self._sums(selection)
        return table_prospect(self.forecast, other, moved, self.outcomes.chances)

    def _solve_near(self, selection: Flags, other: Flags, goal: Goal) -> Solution:
        solution = Solution(other, *best_order(self._near(selection, other), goal))
        if goal.limit >= 1 and goal.rules.largest == inf and not goal.rules.has_gaps:
            self._ceilings.record(other, solution.expected_profit)
        return solution

    def _contenders(self, selection: Flags, near: Flags, goal: Goal, count: int) -> list[Solution]:
        """Solve the selections `near` this one, less those that cannot be among the best `count`.

        They are solved from the best bounds on risk and profit to the worst, until `count` plans
        beat the next one's bounds. They are returned in their own order, which settles ties.
        """
        floors = np.zeros(len(near))
        if goal.limit < 1 and self.outcomes.chances is None:
            floors = np.array([risk_floor(self._near(selection, other), goal) for other in near])
        ceilings = np.array([self._ceilings.of(other) for other in near])
        least_excesses = goal.excess(floors)
        excesses, profits = np.full(len(near), inf), np.full(len(near), -inf)
        solved: dict[int, Solution] = {}
        for row in goal.ranking(floors, ceilings):
            safer = excesses + RISK_TIE < least_excesses[row]
            safe_and_richer = (excesses == 0) & (profits > ceilings[row])
            if np.count_nonzero(safer | safe_and_richer) >= count:
                break
            plan = solved[row] = self._solve_near(selection, near[row], goal)
            excesses[row], profits[row] = goal.excess(plan.risk), plan.expected_profit
        return [solved[row] for row in sorted(solved)]

    def _climb(self, start: Solution, goal: Goal, seen: set[bytes]) -> Solution:
        current = start
        while current.selection.tobytes() not in seen:
            seen.add(current.selection.tobytes())
            steps = self._contenders(current.selection, self._promising(current, goal), goal, 1)
            if (best := best_solution(steps, goal)).beats(current, goal, self.forecast.tolerance):
                # Solve it again from scratch, since updated sums round differently from fresh ones.
                current = self.order_for(best.selection, goal)
        return current

    def _promising(self, current: Solution, goal: Goal) -> Flags:
        """Return the neighbouring selections that are worth solving on the whole table.

        The guide ranks them, and its best single flips alternate with its best larger moves. On a
        large sample, only the few that do best on `_screen` are returned.
        """
        selection, order, screen = current.selection, np.array([current.quantity]), self._screen
        believed = self.guide.tables.of(selection).risk(order, goal.critical_profit)[0]
        aim = _shifted(goal, current, float(believed))
        rows, moves, table = self.guide.neighbours(selection, aim)
        count = min(_STEP_BUDGET // screen.width // self._slowness, _MOST_NEIGHBOURS)
        worth_ranking = moves.sum(axis=1) == 1
        for bound in (table.score_bound(aim), table.profit_bound(aim.rules)):
            worth_ranking[np.argsort(-bound)[: 2 * count]] = True
        ranked = moves[worth_ranking][aim.ranking(*table[worth_ranking].best_orders(aim)[1:])]
        single = ranked.sum(axis=1) == 1
        turn = np.where(single, np.cumsum(single), np.cumsum(~single) + 0.5)
        chosen = ranked[np.argsort(turn)[:count]]
        neighbours = np.tile(selection, (len(chosen), 1))
        neighbours[:, rows] ^= chosen
        if screen is self:
            return neighbours
        on_screen = screen.prospect(selection).risk(current.quantity, goal.critical_profit)
        aim = _shifted(goal, current, on_screen)
        solved = screen._contenders(selection, neighbours, aim, _FINALISTS)
        finalists = aim.ranking(*_figures(solved))[:_FINALISTS]
        return np.array([solved[row].selection for row in finalists])


def _sums_of(weights: Floats, demand: Floats, selection: bytes) -> Floats:
    """Return the weighted sums of demand over a selection, which comes as bytes to key a cache."""
    sums: Floats = (weights * np.frombuffer(selection, dtype=bool)) @ demand
    sums.flags.writeable = False
    return sums


def _figures(solutions: Iterable[Solution]) -> tuple[Floats, Floats]:
    risks, profits = np.array([(each.risk, each.expected_profit) for each in solutions]).T
    return risks, profits


def _shifted(goal: Goal, current: Solution, believed_risk: float) -> Goal:
    """Return the goal with its limit on risk corrected for an approximation's bias.

    The approximation gives the `current` plan `believed_risk`, and is taken to be out by as much
    for its neighbours. A goal that sets no limit, or that the plan misses, is left as it is.
    """
    if goal.limit >= 1 or not current.meets(goal):
        return goal
    return replace(goal, alpha=max(believed_risk + goal.limit - current.risk, 0))
