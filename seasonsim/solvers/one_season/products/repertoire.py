"""Plans for a block of firms that differ in their stock, their budget and what they have learnt.

Solving each would take hours. So a few plans are solved on the shared forecast, and each firm plays
the one that suits it best once adapted. A firm's plan depends on no other firm of its block.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.crowds.crowd import of_firms
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.caution import Mix, OrderSearch
from seasonsim.solvers.one_season.products.markets import (
    SMALL,
    MarketSearch,
    required_markets,
    table_of,
)
from seasonsim.solvers.one_season.products.rationing import Rationing
from seasonsim.solvers.one_season.products.template import Mixes, Template, Views

_TRIES = 2
# Markets are also chosen for a firm that has this many times the stock that it wants.
_GLUT = 1.5
# A firm that is short of cash tries this many selections for each of the two budgets next to its
# own, on a ladder with so many rungs to a halving, and so many in all.
_FRUGAL_TRIES, _RUNGS_A_HALVING, _RUNGS = 2, 8, 160
# The shares of the way from the most profit to the least risk at which RA has further plans.
_BLENDS = (0.25, 0.55)
# A learning firm's risk may be far from the shared one, so these quantiles of profit are raised.
_CHANCES = (0.01, 0.12, 0.4, 0.8)


class Repertoire:
    """One forecast's templates, each worked out when a firm first needs it."""

    def __init__(self, forecast: Forecast, rules: tuple[OrderRules, ...], seed: int) -> None:
        self.forecast, self.rules, self.seed = forecast, rules, seed
        self._unbound = Buyers.unbound(forecast.unit_costs)
        self._kept: dict[Hashable, list[Template]] = {}
        self._rungs: dict[int, list[Flags]] = {}

    def plans(
        self, buyers: Buyers, views: Views | None, goal: Goal, with_spread: bool = False
    ) -> Mixes:
        """Return each firm's plan. `views` are their own forecasts, if they learn."""
        scored = goal if with_spread or goal.limit < 1 else None
        first, *others = self._templates(self._usual, bool(views))
        found = first.adapted(buyers, views, scored)
        everyone, short = np.arange(len(buyers)), np.flatnonzero(found.capped)

        def offer(templates: Sequence[Template], firms: Integers, capped: bool = False) -> None:
            own, seen = (
                (buyers, views) if firms is everyone else (buyers[firms], views and views.of(firms))
            )
            for template in templates:
                if template is not first:
                    mixes = template.adapted(own, seen, scored)
                    found.improve(firms, replace(mixes, capped=mixes.capped | capped), goal)
                if not seen:
                    continue
                markets = template.own_markets(seen)
                moved = np.flatnonzero(np.any(template.selection != markets.T, axis=1))
                if moved.size:
                    mixes = template.adapted(
                        own[moved], seen.of(moved), scored, of_firms(markets, moved)
                    )
                    found.improve(firms[moved], replace(mixes, capped=mixes.capped | capped), goal)

        offer([first], everyone)
        risky = np.flatnonzero(goal.excess(found.risk))
        offer(others, everyone)
        if risky.size:
            offer(self._templates(self._cautious, bool(views), goal), risky)
        if short.size:
            for selection, firms in self._frugal(buyers[short].resources).items():
                if selection != first.selection.tobytes():
                    offer(self._templates(self._serving, selection), short[firms], capped=True)
        return found

    def lean(self, selection: Flags, shortage: float) -> Template:
        """Return the plan for some markets, `shortage` spreads of demand below the best levels."""
        return self._templates(self._lean, selection.tobytes(), shortage)[0]

    def _templates(
        self, build: Callable[..., Iterator[Template]], *arguments: Hashable
    ) -> list[Template]:
        if (key := (build.__name__, *arguments)) not in self._kept:
            table = table_of(self.forecast.demand, self.seed, SMALL, True)
            search = MarketSearch(self.forecast, table, self._unbound.unknown[:, 0])
            self._kept[key] = list(build(search, *arguments))
        return self._kept[key]

    def _richest(self, search: MarketSearch, selection: Flags) -> Mix:
        return OrderSearch(search.trading(selection), self._unbound, Goal()).richest()

    def _for_each(self, search: MarketSearch, selections: Sequence[Flags]) -> Iterator[Template]:
        for selection in {each.tobytes(): each for each in selections}.values():
            yield Template(search.trading(selection), self._richest(search, selection).orders, None)

    def _usual(self, search: MarketSearch, learns: bool) -> Iterator[Template]:
        """Yield the plans for the most profit: with no stock or rules, and then with them."""
        best = search.ranked(self._unbound, Goal(), _TRIES)[0]
        firms = [replace(self._unbound, rules=self.rules)] * any(
            each.restricts or each.supply < inf for each in self.rules
        )
        if any(part.economics.carry_over for part in self.forecast.parts):
            firms.append(replace(self._unbound, stock=_GLUT * best.orders))
        selections = [best.selection]
        selections += [
            search.ranked(firm, Goal(), _TRIES, selections[:1])[0].selection for firm in firms
        ]
        # Markets that the first plan leaves out may have grown, and have products that it lacks.
        served = best.selection[self.forecast.market_of]
        if learns and not np.bincount(self.forecast.product_of, served).all():
            selections.append(np.ones_like(best.selection))
        yield from self._for_each(search, selections)

    def _frugal(self, resources: Floats) -> dict[bytes, Flags]:
        """Return the selections that suit some firms' resources, each with the firms to try it."""
        most = float(self._rationing.spends.sum()) or 1.0
        steps = -_RUNGS_A_HALVING * np.log2(np.maximum(resources / most, 1e-30))
        above, trying = np.clip(steps, 0, _RUNGS).astype(np.int64), dict[bytes, Flags]()
        for rung in np.union1d(above, above + 1).tolist():
            if rung not in self._rungs:
                budget = most * 2 ** (-rung / _RUNGS_A_HALVING)
                self._rungs[rung] = self._rationing.best(budget, _FRUGAL_TRIES)
            for key in (each.tobytes() for each in self._rungs[rung]):
                trying[key] = trying.get(key, False) | (above == rung) | (above + 1 == rung)
        # Ties go to the first that is offered, which must not depend on the other firms.
        return dict(sorted(trying.items()))

    @cached_property
    def _rationing(self) -> Rationing:
        return Rationing(self.forecast, required_markets(self.forecast))

    def _serving(self, search: MarketSearch, markets: bytes) -> Iterator[Template]:
        return self._for_each(search, [np.frombuffer(markets, dtype=bool)])

    def _cautious(self, search: MarketSearch, learns: bool, goal: Goal) -> Iterator[Template]:
        """Yield the plans that give up profit for safety."""
        starts = [self._templates(self._usual, learns)[0].selection]
        if goal.alpha:
            yield from (safest := self._templates(self._cautious, learns, replace(goal, alpha=0.0)))
            starts.append(safest[0].selection)
        selection = search.ranked(self._unbound, goal, _TRIES, starts)[0].selection
        orders = OrderSearch(search.trading(selection), self._unbound, goal)
        mixes = [orders.best(richest := orders.richest(), 3)]
        if goal.alpha:
            mixes += [orders.ascend(richest, goal.limit, share) for share in _BLENDS]
        elif learns:
            mixes += [orders.ascend(mixes[0], chance, 1.0) for chance in _CHANCES]
        for mix in {each.orders.tobytes(): each for each in mixes}.values():
            yield Template(orders.trading, mix.orders, mix.weights)

    def _lean(self, search: MarketSearch, markets: bytes, shortage: float) -> Iterator[Template]:
        trading = search.trading(np.frombuffer(markets, dtype=bool))
        spreads = np.array([[each.total_demand.std()] for each in trading.prospects])
        best = self._richest(search, trading.selection).orders
        yield Template(
            trading, np.maximum(best - shortage * spreads, 0) if shortage < inf else 0 * best, None
        )


# Policies, stresses and levels of cash all meet the same forecasts again.
@cached(LRUCache(64), key=lambda forecast, *rest: (forecast.key, *rest), lock=Lock())
def repertoire_for(forecast: Forecast, rules: tuple[OrderRules, ...], seed: int, /) -> Repertoire:
    """Return the repertoire that all policies share."""
    return Repertoire(forecast, rules, seed)
