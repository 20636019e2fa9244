"""Choosing the markets of a firm with several products, on a small table of demand."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from math import inf, isqrt
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.streams import Purpose, stream
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.demand_tables import DemandTable, listed_table, sampled_table
from seasonsim.solvers.one_season.goal import Goal, best_solution
from seasonsim.solvers.one_season.moment_tables import selections_with
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.caution import Mix, OrderSearch
from seasonsim.solvers.one_season.products.rationing import Rationing
from seasonsim.solvers.one_season.products.trading import Trading

# As powers of 2: the rows times draws that each sample aims at, and its fewest and most draws.
SMALL, LARGE = (19, 10, 12), (22, 11, 15)
_MOST_LISTED = 2**12
_TRADINGS_KEPT = 2**21


@cached(LRUCache(4), key=lambda demand, *rest: (demand.key, *rest), lock=Lock())
def table_of(
    demand: JointDemand, seed: int, size: tuple[int, int, int], may_list: bool, /
) -> DemandTable:
    """Return every outcome of demand if they are few, and otherwise a sample of about that size."""
    rows = len(demand.marginals)
    listed = listed_table(demand, np.ones(rows, dtype=bool)) if may_list else None
    if listed is not None and (size is LARGE or listed.demand.shape[1] <= _MOST_LISTED):
        return listed
    draws = 2 ** int(np.clip(size[0] - np.log2(rows), *size[1:]))
    return sampled_table(demand, stream(seed, Purpose.OPTIMISING), draws)


class MarketSearch:
    """Tries selections of markets. `unknown` is the spread of each product's stock."""

    def __init__(self, forecast: Forecast, table: DemandTable, unknown: Floats) -> None:
        self.forecast, self.table, self.unknown = forecast, table, unknown
        self.required, self._lock = required_markets(forecast), Lock()
        self._kept: LRUCache[bytes, Trading] = LRUCache(max(_TRADINGS_KEPT // table.demand.size, 2))

    def trading(self, selection: Flags) -> Trading:
        """Return what some markets earn on the table."""
        if (key := selection.tobytes()) not in self._kept:
            self._kept[key] = Trading.of(self.forecast, self.table, selection, self.unknown)
        return self._kept[key]

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Hold the search for one thread, as a cluster's worker has several, and then free it."""
        with self._lock:
            try:
                yield
            finally:
                self._kept.clear()

    @cached_property
    def _rationing(self) -> Rationing:
        return Rationing(self.forecast, self.required)

    def gains(self, mix: Mix, buyer: Buyers) -> Floats:
        """Return what each row earns at the margin, on the outcomes that matter to a plan."""
        trading = self.trading(mix.selection)
        weights = trading.chances if mix.weights is None else mix.weights
        return trading.unit_gains(buyer.levels(mix.orders), weights)

    def ranked(
        self, buyer: Buyers, goal: Goal, tries: int, starts: Sequence[Flags] = ()
    ) -> list[Mix]:
        """Return the plans of the selections tried, best first.

        It tries all if they are no more than twice `tries`. Otherwise it climbs, trying about so
        many of the most promising changes at each step.
        """
        found: dict[bytes, Mix] = {}

        def solve(selection: Flags, rival: Mix | None = None) -> Mix:
            if (key := selection.tobytes()) not in found:
                search = OrderSearch(self.trading(selection), buyer, goal)
                richest = search.richest()
                is_beaten = (
                    rival and rival.meets(goal) and rival.expected_profit >= richest.expected_profit
                )
                found[key] = richest if is_beaten else search.best(richest, 2)
            return found[key]

        origins = [*starts] or [self.required | (self.forecast.net_revenues > 0)]
        if buyer.budget[0] < inf:
            # A tight budget may suit quite other markets, which no climb from those would reach.
            origins += self._rationing.best(float(buyer.resources[0]), tries)
        current = best_solution([solve(each) for each in origins], goal)
        if 2 ** int(np.count_nonzero(~self.required)) <= 2 * tries:
            for selection in selections_with(self.required):
                current = best_solution([current, solve(selection, current)], goal)
        else:
            while len(found) < len(origins) + 8 * tries:
                tried = (solve(each, current) for each in self._neighbours(current, buyer, tries))
                better = (
                    each for each in tried if each.beats(current, goal, self.forecast.tolerance)
                )
                if (step := next(better, None)) is None:
                    break
                current = step
            solve(self.required, current)
        mixes = list(found.values())
        figures = np.transpose([(each.risk, each.expected_profit) for each in mixes])
        return [mixes[row] for row in goal.ranking(*figures)]

    def _neighbours(self, mix: Mix, buyer: Buyers, tries: int) -> Iterator[Flags]:
        """Yield changed selections: many promising markets at once, then each, then some swaps."""
        forecast, selection = self.forecast, mix.selection
        gains = forecast.by_market(self.gains(mix, buyer) - forecast.fixed_costs) * np.where(
            selection, -1, 1
        )
        order = np.argsort(-gains, kind="stable")
        order = order[~self.required[order]]
        promising = int(np.count_nonzero(gains[order] > 0))
        moves = [order[: promising >> halved] for halved in range(promising.bit_length() - 1)]
        moves += list(order[:tries, None])
        served, others = (
            order[selection[order] == state][: isqrt(tries // 2)] for state in (True, False)
        )
        moves += [np.array([first, second]) for first in served for second in others]
        for move in moves:
            yield selection ^ np.isin(np.arange(len(selection)), move)


def required_markets(forecast: Forecast) -> Flags:
    """Return which markets must be served."""
    return forecast.by_market(forecast.must_serve) > 0
