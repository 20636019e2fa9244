"""The survival policy's dynamic programme, solved backward from the last season.

The state is the season, the loss streak and the headroom (cash plus the credit limit), which lies
on a grid of nodes. A strategy says which candidate plan to play in each state.

Profit is traded for survival through a price of failure: a strategy maximises expected total profit
less the price times the chance of failure. A higher price gives a safer strategy, so bisection
finds the lowest price that is safe enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from threading import Lock
from typing import TypeAlias

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.outlook import Outlook
from seasonsim.solvers.survival.candidates import Candidate, candidate_plans
from seasonsim.solvers.survival.recursion import (
    ERROR_FLOOR,
    HeadroomGrid,
    Transitions,
    choose_grid,
    fatal_streak,
    grid_size,
    is_coarse,
    safe_headroom,
)

# Positions in the list of candidates, indexed by season, loss streak and node.
Choices: TypeAlias = NDArray[np.int16]
# One season's transitions and, where customers pay late, each plan's chance at each node of running
# out of cash before its sales are collected.
SeasonTransitions: TypeAlias = tuple[Transitions, Floats | None]
# Takes a season (from 0), a loss streak, and two arrays of plans by nodes: the chance of failure
# and the expected profit from here to the horizon. Returns the plan to play at each node.
Chooser: TypeAlias = Callable[[int, int, Floats, Floats], Integers]

# The price of failure is `SurvivalProblem._price_scale` times 2**x, with x sought in this range.
_PRICE_RANGE = (-14.0, 18.0)
_TOLERANCE_BISECTIONS, _TARGET_BISECTIONS = 6, 10
# Over fewer of those prices than this, survival is straight enough to interpolate.
_NEAR = 130
_WORTH_SCREENING = 32
# Chances of failure this close differ only by rounding in the Fourier transforms.
_FAILURE_TIE = 1e-13
# The budget that sizes the grid, in seasons times streaks times nodes. It makes the solve for one
# price take about half a second.
_WORK = 2**18
# Steps are cached from one price to the next, up to this many in steps times candidates times
# nodes. That is about 250 MB for each set of candidates.
_KEPT_CELLS = 3_500_000
# Time grows with the streaks tracked. A longer fatal streak is treated as one of this length.
LONGEST_STREAK = 12
# Guards the caches, because a cluster's worker runs blocks in several threads.
_LOCK = Lock()


@dataclass(frozen=True)
class Start:
    """Where a firm stands when its survival is worked out. Seasons are numbered from 1."""

    headroom: float
    season: int = 1
    loss_streak: int = 0


@dataclass(frozen=True, eq=False)
class Strategy:
    """A rule for which candidate plan to play in every state, and the results of following it.

    Attributes
    ----------
    table
        The position of the candidate to play, by season, loss streak and node.
    failure, profit
        The chance of failure and the expected total profit, from the table's first season to the
        horizon, by the loss streak and the node at which the firm starts.
    price
        The price of failure that it was solved for, or None if it has none, as when survival comes
        before any profit.
    """

    table: Choices
    failure: Floats
    profit: Floats
    price: float | None = None


class SurvivalProblem:
    """The dynamic programme for one forecast: its candidates, its grid and its strategies.

    It is solved for every level of headroom, so it does not depend on the opening cash.
    """

    def __init__(self, forecast: Forecast, outlook: Outlook, rules: OrderRules) -> None:
        self.firm, self.scales = outlook.firm, outlook.scales
        self.candidates = candidate_plans(forecast, outlook, rules)
        fatal = fatal_streak(self.firm, len(self.scales))
        self.streak = fatal and min(fatal, LONGEST_STREAK)
        self.shortens_streak = self.streak != fatal
        self.grid = self._grid(rescaled(forecast, max(self.scales)).tolerance)
        self._steps: dict[tuple[int, ...], dict[float, SeasonTransitions]] = {}
        self._strategies: LRUCache[float | None, Strategy] = LRUCache(256)

    @property
    def coarse(self) -> bool:
        """Whether a step of the grid is large beside the smallest season's spread of profit."""
        richest = max(self.candidates, key=lambda each: each.profit.mean)
        least = min((scale for scale in self.scales if scale), default=1.0)
        return is_coarse(self.grid, [richest.profit.scaled(least, richest.outlay)])

    def _grid(self, tolerance: float) -> HeadroomGrid:
        """Return a grid from zero up to a headroom at which no anchor plan risks running out."""
        anchors = [each for each in self.candidates if each.anchor]
        top = 0.0
        for anchor in anchors:
            by_scale = {scale: anchor.profit.scaled(scale, anchor.outlay) for scale in self.scales}
            top = max(top, safe_headroom([by_scale[scale] for scale in self.scales]))
        top += max(each.most_needed(max(self.scales)) for each in self.candidates)
        most = int(np.clip(_WORK // (len(self.scales) * (1 + (self.streak or 1))), 2**10, 2**12))
        size = grid_size([each.profit for each in anchors], top, 16, 2**10, most)
        profits = (
            each.profit.scaled(scale, each.outlay)
            for scale in dict.fromkeys(self.scales)
            for each in self.candidates
        )
        return choose_grid(profits, top, size, tolerance)

    def safest(self, tolerance: float) -> Strategy:
        """Return the most profitable strategy found within `tolerance` of the best survival.

        The bound holds from every opening headroom and loss streak. One price of failure for the
        whole horizon takes the extra risk where it earns most, which an equal allowance for each
        season would not.
        """

        def choose(season: int, streak: int, failure: Floats, profit: Floats) -> Integers:
            as_safe = failure <= failure.min(axis=0) + _FAILURE_TIE
            best: Integers = np.argmax(np.where(as_safe, profit, -np.inf), axis=0)
            return best

        strictest = self._once(None, lambda: self._optimise(choose))
        if not tolerance:
            return strictest

        def spare(strategy: Strategy) -> float:
            return float(np.min(strictest.failure + tolerance - strategy.failure))

        return self._cheapest(spare, _TOLERANCE_BISECTIONS) or strictest

    def priced(self, price: float) -> Strategy:
        """Return the strategy with the most expected profit less `price` times failure."""

        def choose(season: int, streak: int, failure: Floats, profit: Floats) -> Integers:
            best: Integers = np.argmax(profit - price * failure, axis=0)
            return best

        def solve() -> Strategy:
            middle, among = self._price_scale * 2 ** (sum(_PRICE_RANGE) / 2), None
            if price > middle:
                # To save time, a high price chooses only among the plans played at the middle price
                # or by the safest strategy, and serving no market. Others would add little.
                played = np.union1d(self.priced(middle).table, self.safest(0.0).table)
                among = tuple(np.union1d(played, [0]).tolist())
            return replace(self._optimise(choose, among, price), price=price)

        return self._once(price, solve)

    def _once(self, price: float | None, solve: Callable[[], Strategy]) -> Strategy:
        """Return the cached strategy for a price, calling `solve` if there is none yet."""
        # Unlike a cached method, this makes no reference cycle, so memory is freed at once.
        return cached(self._strategies, key=lambda: price, lock=_LOCK)(solve)()

    def reaching(self, target: float, start: Start) -> Strategy | None:
        """Return the most profitable strategy found that survives with the `target` chance.

        Survival is from `start`. Returns None if even the safest strategy misses the target.
        """

        def meets(strategy: Strategy) -> bool:
            return self.reaches(strategy, target, start)

        def spare(strategy: Strategy) -> float:
            return self.survival(strategy, start) - (target - ERROR_FLOOR)

        if not meets(strictest := self.safest(0.0)):
            return None
        found = [self._cheapest(spare, _TARGET_BISECTIONS) or strictest]
        # With discrete demand, survival jumps as the price rises and may overshoot the target.
        # Playing one plan throughout may then meet the target and earn more.
        found += [replace(each, price=found[0].price) for each in self._steady if meets(each)]
        return max(found, key=lambda strategy: self._onward(strategy, start)[1])

    @cached_property
    def _steady(self) -> list[Strategy]:
        """The strategies that play one anchor plan in every state, if it needs no deposit."""
        table = self.safest(0.0).table
        return [
            self.evaluate(np.full_like(table, position), self.grid)
            for position, candidate in enumerate(self.candidates)
            if candidate.anchor and not candidate.deposit
        ]

    def _cheapest(self, spare: Callable[[Strategy], float], bisections: int) -> Strategy | None:
        """Return the strategy of the lowest price that leaves at least 0 to `spare`, if any does.

        The prices are those that so many bisections could reach, and survival rises with them.
        """
        # The prices are fixed, so other targets and other cash hit the cache.
        prices = [
            self._price_scale * 2**x for x in np.linspace(*_PRICE_RANGE, 2**bisections + 1).tolist()
        ]
        low, high, tries = 0, len(prices) - 1, 0
        spares: dict[int, float] = {}
        while high - low > 1:
            middle = (low + high) // 2
            # The first price decides among which plans the others choose, so it is always tried.
            known = [at for at in range(low + 1, high) if spares and prices[at] in self._strategies]
            if known:
                middle = known[len(known) // 2]
            elif low in spares and high in spares and high - low < _NEAR and tries < bisections:
                share, tries = spares[low] / (spares[low] - spares[high]), tries + 2
                middle = min(max(ceil(low + share * (high - low)), low + 1), high - 1)
            spares[middle] = spare(self.priced(prices[middle]))
            low, high = (low, middle) if spares[middle] >= 0 else (middle, high)
        return self.priced(prices[high]) if high in spares else None

    def reaches(self, strategy: Strategy, target: float, start: Start) -> bool:
        """Whether a strategy survives with at least the target chance."""
        return self.survival(strategy, start) >= target - ERROR_FLOOR

    def survival(self, strategy: Strategy, start: Start) -> float:
        """Return a strategy's chance of lasting to the horizon."""
        return min(max(1 - self._onward(strategy, start)[0], 0), 1)

    def _onward(self, strategy: Strategy, start: Start) -> tuple[float, float]:
        """Return the chance of failure and the expected profit, from a start to the horizon."""
        if start.season > 1:
            strategy = self.evaluate(strategy.table[start.season - 1 :], self.grid)
        streak = min(start.loss_streak, len(strategy.failure) - 1)
        return (
            self.grid.value_at(strategy.failure[streak], start.headroom),
            self.grid.value_at(strategy.profit[streak], start.headroom),
        )

    def checked_survival(self, strategy: Strategy, headroom: float) -> tuple[float, float]:
        """Return a strategy's survival from season 1, and an estimate of the grid's error in it.

        Unless the grid is exact, survival is worked out again on one twice as fine, and the error
        is the change. With discrete profits it also covers rounding them all down or all up.
        """
        coarse = self.survival(strategy, Start(headroom))
        if self.grid.rounding == "exact":
            return coarse, ERROR_FLOOR
        fine = self.grid.halved()
        table = np.repeat(strategy.table, 2, axis=-1)
        grids = [fine]
        if any(each.profit.discrete and each.anchor for each in self.candidates):
            grids += [replace(fine, rounding="down"), replace(fine, rounding="up")]
        chances = [
            1 - grid.value_at(self.evaluate(table, grid).failure[0], headroom) for grid in grids
        ]
        error = max(abs(other - chances[0]) for other in [coarse, *chances])
        return min(max(chances[0], 0), 1), error + ERROR_FLOOR

    def horizon_gain(self, strategy: Strategy, start: Start) -> float:
        """Return how much survival a strategy owes to knowing when the horizon ends.

        It is compared with a strategy that, in each season, keeps the rule of the earliest season
        with the same demand. Under growth no two seasons have the same demand, so only the last few
        seasons' rules are replaced, by the first of them.
        """
        seasons = len(self.scales)
        earliest = [self.scales.index(scale) for scale in self.scales]
        if len(set(earliest)) == seasons:
            earliest = [min(season, max(seasons - (self.streak or 3), 0)) for season in earliest]
        blind = self.evaluate(strategy.table[earliest], self.grid)
        return max(self.survival(strategy, start) - self.survival(blind, start), 0)

    def evaluate(self, table: Choices, grid: HeadroomGrid) -> Strategy:
        """Return the strategy that plays `table`, with its chance of failure and profit on `grid`.

        A table with fewer seasons than the horizon is taken to cover the last ones.
        """
        used = np.unique(table)
        positions = np.searchsorted(used, table)
        played = [self.candidates[position] for position in used]
        strategy = self._backward(
            played, grid, self.scales[-len(table) :], {}, lambda t, streak, *_: positions[t, streak]
        )
        return replace(strategy, table=table)

    @cached_property
    def _price_scale(self) -> float:
        """Roughly the most that can be won or lost over the horizon, which scales the prices."""
        ends = [each.profit.quantile(np.array([0.01, 0.99])) for each in self.candidates]
        return max(float(np.abs(ends).max()) * sum(self.scales), self.grid.tolerance)

    def _optimise(
        self, choose: Chooser, among: tuple[int, ...] | None = None, price: float | None = None
    ) -> Strategy:
        """Return the strategy that `choose` picks from the plans whose deposit the firm can pay.

        `among` limits the choice to the candidates at those positions. `price` is the price of
        failure by which `choose` picks, if it does.
        """
        among = among or tuple(range(len(self.candidates)))
        candidates = [self.candidates[position] for position in among]
        deposits = np.array([[each.deposit] for each in candidates])

        def affordable(season: int, streak: int, failure: Floats, profit: Floats) -> Integers:
            if deposits.any():
                too_dear = self.scales[season] * deposits > self.grid.nodes + self.grid.tolerance
                failure[too_dear], profit[too_dear] = 2, -np.inf
            return choose(season, streak, failure, profit)

        kept, price = self._steps.setdefault(among, {}), None if deposits.any() else price
        strategy = self._backward(candidates, self.grid, self.scales, kept, affordable, price)
        return replace(strategy, table=np.array(among, dtype=np.int16)[strategy.table])

    def _backward(
        self,
        candidates: list[Candidate],
        grid: HeadroomGrid,
        scales: tuple[float, ...],
        kept: dict[float, SeasonTransitions],
        choose: Chooser,
        price: float | None = None,
    ) -> Strategy:
        """Run the recursion from the last season to the first, with `choose` picking the plans.

        `kept` caches each season's step by its multiplier, and is added to. The table returned
        holds positions in `candidates`. Given the `price` that `choose` goes by, it is shown only
        the plans that may be the best.
        """
        shape = self.streak or 1, grid.size
        table = np.empty((len(scales), *shape), dtype=np.int16)
        failure, profit, nodes = np.zeros(shape), np.zeros(shape), np.arange(grid.size)
        for season, scale in reversed(list(enumerate(scales))):
            step, cash_out = kept.get(scale) or self._step(candidates, grid, scale)
            # Multipliers recur in a cycle, so a full cache keeps what it has. Evicting the oldest
            # step would drop each one before it is needed again.
            if not kept or (len(kept) + 1) * len(candidates) * grid.size <= _KEPT_CELLS:
                kept[scale] = step, cash_out
            plans = np.arange(len(candidates))
            if price and cash_out is None and len(plans) > _WORTH_SCREENING:
                plans = step.contenders(profit - price * failure, price, bool(self.streak))
                step = step.only(plans)
            failures = step.expect(failure, 1.0 if self.streak else None)
            profits = step.expect(profit, 0.0 if self.streak else None)
            failure, profit = np.empty(shape), np.empty(shape)
            for streak, (fails, earns) in enumerate(zip(failures, profits, strict=True)):
                fails += step.ruin
                if cash_out is not None:
                    fails += cash_out * (1 - fails)
                    earns *= 1 - cash_out
                earns += step.means[:, None]
                chosen = choose(season, streak, fails, earns)
                table[season, streak] = plans[chosen]
                failure[streak], profit[streak] = fails[chosen, nodes], earns[chosen, nodes]
        return Strategy(table, failure, profit)

    def _step(
        self, candidates: list[Candidate], grid: HeadroomGrid, scale: float
    ) -> SeasonTransitions:
        profits = [each.profit.scaled(scale, each.outlay) for each in candidates]
        cash_out = None
        if any(each.paid_out.any() or each.fixed_paid_out for each in candidates):
            headroom = grid.nodes + grid.tolerance
            cash_out = np.array([each.cash_out_chance(scale, headroom) for each in candidates])
        return Transitions(profits, grid, self.firm), cash_out


def survival_problem(forecast: Forecast, outlook: Outlook, rules: OrderRules) -> SurvivalProblem:
    """Return the programme for a forecast, shared between levels of opening cash and targets."""
    # The opening cash is zeroed before the programme is built, and not just left out of the cache's
    # key, so a shared programme cannot depend on it by accident.
    penniless = replace(outlook, firm=outlook.firm.replace(opening_cash=0))
    return _shared_problem(rescaled(forecast, 1.0), penniless, rules)


@cached(LRUCache(2), key=fingerprint, lock=_LOCK)
def _shared_problem(unit: Forecast, outlook: Outlook, rules: OrderRules) -> SurvivalProblem:
    return SurvivalProblem(unit, outlook, rules)
