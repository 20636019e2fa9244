"""Markets and order for jointly normal demand: proven where possible, else by local search."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations, islice

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.goal import Goal, Solution, best_solution
from seasonsim.solvers.one_season.moment_tables import MomentTables, Moves, bits
from seasonsim.solvers.one_season.pruning import best_row

MOST_ENUMERATED = 20
_QUICK_TO_ENUMERATE = 16
# To flip a market is to add or drop it. A step of local search ranks the single flips. It then
# tries every combination of the best `_COMBINED`, every pair of the best `_PAIRED`, and the best k
# together for each k up to `_IN_A_RUN`.
_COMBINED, _PAIRED, _IN_A_RUN = 10, 40, 96


def ratio_order(gains: Floats, costs: Floats) -> list[int]:
    """Return the markets by gain over cost, largest first. A cost of zero gives an infinity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return list(np.argsort(-np.nan_to_num(gains / costs), kind="stable"))


def deru_order(forecast: Forecast) -> list[int]:
    """Return the markets in the paper's DERU order: by expected net revenue over variance.

    DERU stands for decreasing expected revenue to uncertainty.
    """
    return ratio_order(forecast.economics.net_revenues(forecast.means), forecast.sds**2)


def prefixes(order: Sequence[int]) -> Flags:
    """Return the selections that hold the first 0, 1, ..., n markets of an ordering."""
    return np.argsort(order)[None, :] < np.arange(len(order) + 1)[:, None]


class NormalSolver:
    """Solves a season under the closed-form risk.

    Given a `correlation`, it treats any demand as normal with that correlation.
    """

    def __init__(self, forecast: Forecast, correlation: Floats | None = None) -> None:
        self.forecast = forecast
        self.size = len(forecast.markets)
        self.required = np.broadcast_to(forecast.must_serve, self.size)
        self.tables = MomentTables(
            forecast, forecast.correlation if correlation is None else correlation
        )

    def order_for(self, selection: Flags, goal: Goal) -> Solution:
        """Return the best order for these markets."""
        moments = self.tables.of(selection)
        quantity, risk, profit = (float(values[0]) for values in moments.best_orders(goal))
        # Where profit is certain, the search ends a tolerance away from what is usually a round
        # order. Use the round one if it is no riskier.
        tidy = np.array([goal.rules.rounded(quantity)])
        if (tidy_risk := float(moments.risk(tidy, goal.critical_profit)[0])) <= risk:
            quantity, risk = float(tidy[0]), tidy_risk
            profit = float(moments.expected_profit(tidy)[0])
        return Solution(selection, quantity, risk, profit)

    def flips(self, selection: Flags, goal: Goal) -> tuple[Floats, Floats]:
        """Return the risk and expected profit with each market added or dropped in turn."""
        return self.tables.flipped(selection).best_orders(goal)[1:]

    def optimise(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return the best markets and order found, at least as good as each start."""
        if goal.limit >= 1 and self.forecast.demand.copula.independent:
            # The best prefix of the DERU order maximises the paper's equation (1), which ignores
            # the bounds on Q. If the bounds cost that selection nothing, it is optimal.
            selections = prefixes(deru_order(self.forecast)) | self.required
            bounds = self.tables.of(selections).free_profit()
            solution = self.order_for(selections[np.argmax(bounds)], goal)
            if solution.expected_profit >= bounds.max() - self.forecast.tolerance:
                return replace(solution, proven=True)
        if self.required.all():
            return replace(self.order_for(self.required, goal), proven=True)
        if self.size > MOST_ENUMERATED:
            return self.search(goal, starts)
        positions, table = self._everything
        selection = bits(int(positions[best_row(table, goal)]), self.size)
        return replace(self.order_for(selection, goal), proven=True)

    def quickly(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return a good plan soon: by enumeration for a few markets, and else by local search."""
        is_small = self.size <= _QUICK_TO_ENUMERATE or self.required.all()
        return (self.optimise if is_small else self.search)(goal, starts)

    @cached_property
    def _everything(self) -> tuple[Sequence[int] | Integers, Moments]:
        """Every selection that is allowed, as the integer that stands for it, and their moments."""
        if not self.required.any():
            return range(2**self.size), self.tables.everything()
        mask = self.required @ 2 ** np.arange(self.size)
        positions = np.flatnonzero(np.arange(2**self.size) & mask == mask)
        return positions, self.tables.everything()[positions]

    def search(self, goal: Goal, starts: Sequence[Flags] = ()) -> Solution:
        """Return the best plan that local search finds, with no proof that it is optimal.

        It searches from each of `starts`, from the best prefix of each of several orderings of the
        markets, and from the best single market.
        """
        origins = [each[best_row(table, goal)] for each, table in self._starting_tables]
        # Orderings often agree, and a second climb from one selection would end where it began.
        distinct = {each.tobytes(): each for each in [*starts, *origins]}.values()
        seen: set[bytes] = set()
        return best_solution([self._climb(each, goal, seen) for each in distinct], goal)

    @cached_property
    def _starting_tables(self) -> list[tuple[Flags, Moments]]:
        gains, sds, means = (
            self.forecast.economics.net_revenues(self.forecast.means),
            self.forecast.sds,
            self.forecast.means,
        )
        shared_variance = sds * np.abs(self.tables.correlation @ (sds * (gains > 0)))
        lengths = np.unique(np.linspace(0, self.size, 64).round().astype(int))
        groups = [
            prefixes(ratio_order(gains, costs))[lengths] | self.required
            for costs in (sds**2, sds, shared_variance, means, np.ones(self.size))
        ]
        singles = np.eye(self.size, dtype=bool) | self.required, self.tables.flipped(self.required)
        if self.required.any():
            singles = singles[0][~self.required], singles[1][~self.required]
        return [(group, self.tables.of(group)) for group in groups] + [singles]

    def _climb(self, selection: Flags, goal: Goal, seen: set[bytes]) -> Solution:
        """Move to the best neighbouring selection until none is better, adding each to `seen`."""
        current = self.order_for(selection, goal)
        # This also stops at a selection that an earlier climb visited, as it would only repeat that
        # climb from there.
        while current.selection.tobytes() not in seen:
            seen.add(current.selection.tobytes())
            rows, moves, table = self.neighbours(current.selection, goal)
            following = current.selection.copy()
            following[rows] ^= moves[best_row(table, goal)]
            step = self.order_for(following, goal)
            if step.beats(current, goal, self.forecast.tolerance):
                current = step
        return current

    def neighbours(self, selection: Flags, goal: Goal) -> tuple[list[int], Flags, Moments]:
        """Return the neighbours of a selection that a step of local search tries.

        The three parts are the positions of the markets most worth flipping; the moves, each a row
        that says which of those markets to flip; and the moments after each move.
        """
        ranked = goal.ranking(*self.flips(selection, goal))
        rows = list(islice((row for row in ranked if not self.required[row]), _IN_A_RUN))
        moves = _moves(len(rows))
        return rows, moves.flips, self.tables.moved(selection, rows, moves)


@cache
def _moves(size: int) -> Moves:
    """Return the sets of flips to try among `size` markets ranked best first, a row for each."""
    single = np.eye(size, dtype=bool)
    pairs = [single[i] | single[j] for i, j in combinations(range(min(size, _PAIRED)), 2)]
    few = min(size, _COMBINED)
    combined = np.pad(bits(range(1, 2**few), few), ((0, 0), (0, size - few)))
    return Moves(np.unique(np.vstack([single, *pairs, combined, np.tri(size, dtype=bool)]), axis=0))
