"""Markets and order for any demand, on a table of outcomes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.demand_tables import DemandTable
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE, Goal, Solution, best_solution
from seasonsim.solvers.one_season.moment_tables import bits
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


def best_order(prospect: TableProspect, goal: Goal) -> tuple[float, float, float]:
    """Return the quantity that is exactly best on a table, with its risk and expected profit."""
    fractile = np.array([prospect.forecast.economics.critical_fractile])
    richest = float(goal.rules.nearest(prospect.demand_quantiles(fractile))[0])
    quantity, risk = richest, prospect.risk(richest, goal.critical_profit)
    if goal.excess(risk) and (nearest := _nearest_safe(prospect, richest, risk, goal)):
        # Expected profit is concave in Q, so the best is the nearest on one side or the other.
        quantity = max(nearest, key=prospect.expected_profit)
        risk = prospect.risk(quantity, goal.critical_profit)
        # `_nearest_safe` gives an order half a tolerance away from what is usually a round figure.
        # Use the round one if it is no riskier.
        tidy = goal.rules.rounded(quantity)
        if (tidy_risk := prospect.risk(tidy, goal.critical_profit)) <= risk:
            quantity, risk = tidy, tidy_risk
    return quantity, risk, prospect.expected_profit(quantity)


def _nearest_safe(prospect: TableProspect, wanted: float, risk: float, goal: Goal) -> list[float]:
    """Return the nearest order on each side of the order `wanted` that is safe enough.

    Safe enough is within the goal's limit or, if no order is, as safe as possible. `risk` is that
    of `wanted`, and is over the limit. The list is empty if no order has a chance of reaching P.

    Each outcome reaches P on a closed interval of Q, so an order's chance of reaching P is the
    total probability of the intervals that cover it.
    """
    # Half the tolerance: an interval's end must still count as reaching P after rounding.
    room = prospect.margin - (goal.critical_profit - prospect.forecast.tolerance / 2)
    reaching = prospect.forecast.economics.orders_within(room, prospect.total_demand)
    starts, ends = goal.rules.within(*reaching)
    reachable = starts <= ends
    starts, ends = starts[reachable], ends[reachable]
    if not starts.size:
        return []
    if prospect.chances is None:
        # A safer order lies past all but the last few starts, and before all but the first few
        # ends. Only those need sorting.
        passed = min(max(round((1 - risk) * len(room)) - 1, 0), len(starts) - 1)
        few = len(starts) - passed
        starts = np.sort(np.partition(starts, passed)[passed:])
        ends = np.sort(np.partition(ends, few - 1)[:few])
        closed = np.arange(few + 1) / len(room)
        opened = closed + passed / len(room)
    else:
        chances, by_start, by_end = prospect.chances[reachable], starts.argsort(), ends.argsort()
        starts, ends = starts[by_start], ends[by_end]
        opened, closed = (np.cumsum(np.append(0, chances[order])) for order in (by_start, by_end))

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

    def prospect(self, selection: Flags) -> TableProspect:
        """Return what these markets earn on the table."""
        return table_prospect(
            self.forecast, selection, self._sums(selection), self.outcomes.chances
        )

    def order_for(self, selection: Flags, goal: Goal) -> Solution:
        """Return the best order for these markets."""
        return Solution(selection, *best_order(self.prospect(selection), goal))

    def flips(self, selection: Flags, goal: Goal) -> tuple[Floats, Floats]:
        """Return the risk and expected profit with each market added or dropped in turn."""
        return _figures(self._near(selection, selection ^ np.eye(self.size, dtype=bool), goal))

    def optimise(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return the best markets and order found, at least as good as each start."""
        exact = self.outcomes.chances is not None
        budget = _ENUMERATION_BUDGET if exact else _SAMPLED_ENUMERATION_BUDGET
        if self.size <= _MOST_ENUMERATED and 2**self.size * self.width <= budget:
            selections = bits(range(2**self.size), self.size)
            best = best_solution([self.order_for(each, goal) for each in selections], goal)
            return replace(best, proven=exact)
        origins = [self.guide.quickly(goal, starts).selection, *starts]
        solved = [self.order_for(y, goal) for y in {y.tobytes(): y for y in origins}.values()]
        # Discrete demand has many local optima, so the search climbs from every start. With
        # continuous demand, climbing from more than the best seldom helps.
        if not any(each.atoms() for each in self.forecast.demand.marginals):
            solved = [best_solution(solved, goal)]
        seen: set[bytes] = set()
        climbed = [self._climb(each, goal, seen) for each in solved]
        return best_solution([self.order_for(np.zeros(self.size, bool), goal), *climbed], goal)

    @cached_property
    def _screen(self) -> "SampledSolver":
        """A faster solver on the first part of a large sample, or else this solver itself."""
        if self.outcomes.chances is not None or self.width <= _SCREENING_DRAWS:
            return self
        # The first 2^k Sobol points are as evenly spread as the whole.
        first = DemandTable(self.outcomes.demand[:, :_SCREENING_DRAWS].copy(), None)
        return SampledSolver(self.forecast, first, self.guide)

    def _sums(self, selection: Flags) -> Floats:
        return (self._unit_weights * selection) @ self.outcomes.demand

    def _near(self, selection: Flags, others: Flags, goal: Goal) -> Iterator[Solution]:
        """Solve each of `others`, by updating the sums of `selection` for the markets changed."""
        sums = self._sums(selection)
        for other in others:
            rows = np.flatnonzero(other != selection)
            weights = self._unit_weights[:, rows] * np.where(other[rows], 1, -1)
            moved = sums + np.dot(weights, self.outcomes.demand[rows])
            prospect = table_prospect(self.forecast, other, moved, self.outcomes.chances)
            yield Solution(other, *best_order(prospect, goal))

    def _climb(self, start: Solution, goal: Goal, seen: set[bytes]) -> Solution:
        current = start
        while current.selection.tobytes() not in seen:
            seen.add(current.selection.tobytes())
            steps = list(self._near(current.selection, self._promising(current, goal), goal))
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
        count = min(_STEP_BUDGET // screen.width, _MOST_NEIGHBOURS)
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
        return neighbours[
            aim.ranking(*_figures(screen._near(selection, neighbours, aim)))[:_FINALISTS]
        ]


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
