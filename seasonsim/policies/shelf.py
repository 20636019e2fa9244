"""Plans for firms that share a forecast but differ in their stock, within the supplier's rules.

For given markets, profit and risk depend only on the level: the stock plus the order. The best
level is the same for every firm, and a firm's best order is one of the two allowed ones around it.
Markets are chosen only at a series of levels, and each firm tries those chosen near its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast, has_closed_form, with_stock
from seasonsim.solvers.one_season.crowds.crowd import Solutions
from seasonsim.solvers.one_season.crowds.quick_moments import QuickMoments
from seasonsim.solvers.one_season.crowds.solving import crowd_sharing, selections_for
from seasonsim.solvers.one_season.curves import Curve, profit_curve, risk_curve
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.moment_tables import MomentTables, selections_with
from seasonsim.solvers.one_season.prospects import table_prospect, weights_of
from seasonsim.solvers.one_season.sampled import best_order
from seasonsim.solvers.one_season.solving import solve, table_for

# The levels at which markets are chosen, as shares of all the markets' mean demand.
_LEVELS = np.append(0, 2 ** np.arange(-7, 2.01, 1 / 8))
# The spread of the stock is rounded to this share of that of demand.
_SPREAD_STEP = 1 / 8
# With so few markets that may be left out, every firm tries every selection.
_FEW_MARKETS = 4
_MOST_DRAWS = 4096
# With so few outcomes, risk rises and falls in large steps, and firms try the edge of each.
_FEW_OUTCOMES = 32


class _Choice(NamedTuple):
    """Some markets' best level with its risk and expected profit, and those two at any level.

    `others` are levels that may be better for a firm that cannot reach the best.
    """

    level: float
    best_risk: float
    best_profit: float
    risk: Curve
    profit: Curve
    others: Sequence[float] = ()


@dataclass
class Shelf:
    """One forecast's plans for any stock. `goal` has the supplier's rules, but no cap."""

    forecast: Forecast
    goal: Goal
    seed: int
    _choices: "LRUCache[tuple[bytes, int], _Choice]" = field(default_factory=lambda: LRUCache(256))
    _lock: "Lock" = field(default_factory=Lock)

    def solve(self, stock: Floats, caps: Floats) -> Solutions:
        """Return each firm's plan. `stock` has two rows, for its mean and its spread."""
        free, count = self._free, len(caps)
        wanted = free.quantity - stock[0]
        orders = self.goal.rules.around(wanted, caps)
        figures = (np.full(count, each) for each in (free.risk, free.expected_profit))
        found = Solutions(np.tile(free.selection[:, None], count), orders[0].copy(), *figures)
        steps = np.rint(stock[1] / self._spread_step).astype(np.int64)
        bound = np.flatnonzero((steps > 0) | (np.abs(orders[0] - wanted) > 1e-9 * free.quantity))
        for step in np.unique(steps[bound]).tolist():
            firms = bound[steps[bound] == step]
            levels = stock[0, firms] + np.array(orders)[:, firms]
            found[firms] = self._best(step, stock[0, firms], caps[firms], levels)
        return found

    def _best(self, step: int, stock: Floats, caps: Floats, levels: Floats) -> Solutions:
        """Return the plans of firms whose stock has one spread, and that can reach `levels`."""
        goal, count, selections = self.goal, len(caps), []
        chosen, quantity = np.zeros(count, dtype=np.int64), np.zeros(count)
        risk, profit = np.ones(count), np.full(count, -np.inf)
        for position, (selection, trying) in enumerate(self._worth_trying(levels)):
            choice = self._choice(selection, step)
            selections.append(selection)
            best = np.array([[choice.best_risk], [choice.best_profit]])
            firms = np.flatnonzero(trying & goal.prefers(best[0], best[1], risk, profit))
            if not firms.size:
                continue
            wanted = (each - stock[firms] for each in (choice.level, *choice.others))
            for order in chain(*(goal.rules.around(each, caps[firms]) for each in wanted)):
                level = stock[firms] + order
                figures = choice.risk(level) if goal.limit < 1 else 0 * level, choice.profit(level)
                better = goal.prefers(*figures, risk[firms], profit[firms])
                for kept, new in zip((quantity, risk, profit), (order, *figures), strict=True):
                    kept[firms[better]] = new[better]
                chosen[firms[better]] = position
        return Solutions(np.array(selections).T.take(chosen, axis=1), quantity, risk, profit)

    @cached_property
    def _free(self) -> Solution:
        """The best plan with no stock and no rules."""
        return solve(self.forecast, self.goal.without_rules(), self.seed)

    @cached_property
    def _spread_step(self) -> float:
        forecast = self.forecast
        sds = forecast.sds * self._free.selection if self._free.selection.any() else forecast.sds
        spread = abs(sds @ forecast.correlation @ sds) ** 0.5 or np.abs(forecast.means).sum()
        return float(_SPREAD_STEP * spread or 1)

    @cached_property
    def _by_level(self) -> tuple[Floats, Flags, Integers]:
        """The series of levels, the distinct selections chosen at them, and which is at each."""
        levels = _LEVELS * np.maximum(self.forecast.means, 0).sum()
        crowd = crowd_sharing(self.forecast, None)[np.zeros(len(levels), dtype=np.int64)]
        chosen = selections_for(crowd, levels, self.goal).T
        distinct, which = np.unique(chosen, axis=0, return_inverse=True)
        return levels, distinct, which.ravel()

    def _worth_trying(self, levels: Floats) -> Iterator[tuple[Flags, Flags]]:
        """Yield selections, each with the firms that should try it, given two levels for each."""
        everyone, free = np.ones(levels.shape[1], dtype=bool), self._free.selection
        required = np.broadcast_to(self.forecast.must_serve, len(free))
        yield free, everyone
        if np.count_nonzero(~required) <= _FEW_MARKETS:
            distinct = selections_with(required)
            yield from ((each, everyone) for each in distinct if (each != free).any())
            return
        series, distinct, which = self._by_level
        above = np.minimum(np.searchsorted(series, levels), len(series) - 1)
        near = which[np.vstack([above, np.maximum(above - 1, 0)])]
        for position in np.unique(near):
            if (distinct[position] != free).any():
                yield distinct[position], np.asarray((near == position).any(axis=0))

    def _choice(self, selection: Flags, step: int) -> _Choice:
        work = partial(self._work_out, selection, step)
        return cached(self._choices, lambda: (selection.tobytes(), step), self._lock)(work)()

    def _work_out(self, selection: Flags, step: int) -> _Choice:
        forecast = with_stock(self.forecast, 0, step * self._spread_step)
        goal = self.goal.without_rules()
        table = None if has_closed_form(forecast) else table_for(forecast, self.seed)
        if table is None:
            exact = MomentTables(forecast, forecast.correlation).of(selection)
            moments = QuickMoments(**vars(exact))
            risk = partial(moments.risk, critical_profit=goal.critical_profit)
            level, least, most = (float(each[0]) for each in exact.best_orders(goal))
            return _Choice(level, least, most, risk, moments.expected_profit)
        demand = table.demand[:, :_MOST_DRAWS] if table.chances is None else table.demand
        sums = weights_of(forecast, selection) @ demand
        prospect = table_prospect(forecast, selection, sums, table.chances)
        curves = risk_curve(prospect, goal.critical_profit), profit_curve(prospect)[0]
        choice = _Choice(*best_order(prospect, goal), *curves)
        if goal.limit == 1 or len(prospect.margin) > _FEW_OUTCOMES or not prospect.is_concave:
            return choice
        starts, ends = prospect.orders_reaching(goal.critical_profit)
        edges = np.unique([starts[starts <= ends], ends[starts <= ends]])
        richest = best_order(prospect, Goal())[0]
        return choice._replace(others=[richest, *edges[np.isfinite(edges)]])


# The same policy is prepared many times over: for each level of cash, and by the survival tuner.
@cached(LRUCache(128), key=lambda forecast, *rest: (forecast.key, *rest), lock=Lock())
def shelf_for(forecast: Forecast, goal: Goal, seed: int, /) -> Shelf:
    """Return the shelf that all policies with this goal share."""
    return Shelf(forecast, goal, seed)
