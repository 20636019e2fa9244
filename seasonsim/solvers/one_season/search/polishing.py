"""The orders of several products with the best tail, which need not lie on the one line."""

from typing import Any

import numpy as np

from seasonsim.solvers.one_season.search import sample as sampled
from seasonsim.solvers.one_season.search.budget import share_budget
from seasonsim.solvers.one_season.search.compiled import kernel, pasted
from seasonsim.solvers.one_season.search.line_search import ROUGH_SPACING, line_search, score_shifts
from seasonsim.solvers.one_season.search.objectives import Score, is_better
from seasonsim.solvers.one_season.search.orders import shift_orders, step_of
from seasonsim.solvers.one_season.search.workspace import LANES, Sample, Season

# A round is followed by another if it gained this share of the deviation.
_WORTH_A_ROUND = 1e-5
_MOST_ROUNDS, _QUICK_ROUNDS, _FEW_PRODUCTS, _FEW_FOR_PAIRS = 20, 2, 8, 4
_ONE: Any = np.int64(1)
_ALL: Any = np.int64(LANES)


@pasted
def polish_orders(season: Season, sample: Sample, shift: float, best: Score) -> Score:
    """Search along one direction after another. The orders found become the `richest`."""
    firm, count = season.firm[0], len(season.products)
    _move_richest(season, shift)
    for product in season.products:
        product.aim = product.direction
    # Profit has kinks, along which the first direction may be unable to move.
    lines = count**2 if count <= _FEW_FOR_PAIRS else count if count <= _FEW_PRODUCTS else 0
    for _ in range(_MOST_ROUNDS if firm.is_thorough else _QUICK_ROUNDS):
        before = best
        for line in range(-1, lines if firm.is_thorough else 0):
            if line < 0:
                _aim_at_best_for_tail(season, sample)
            else:
                _aim_along(season, line % count, (line + line // count) % count)
            shift, best = line_search(season, sample, _ALL, 0.0, best, ROUGH_SPACING, firm.finest)
            _move_richest(season, shift)
        if not is_better(best, before, _WORTH_A_ROUND * abs(firm.best_deviation) + firm.tolerance):
            break
    for product in season.products:
        product.direction = product.aim
    return best


@kernel
def _aim_at_best_for_tail(season: Season, sample: Sample) -> None:
    """Aim at the orders that would be best if the same outcomes stayed in the tail.

    That is the newsvendors' own problem, budget and all, with more weight on those outcomes. So
    this is the step of Frank and Wolfe.
    """
    firm = season.firm[0]
    season.plans[0].shift[0], firm.weighs_tail = 0.0, 1
    score_shifts(season, sample, _ONE)
    sampled.list_orders(season, sample)
    share_budget(season.products, sample, firm.budget)
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        product.direction = (product.richest - tried.richest[0]) / step_of(product, tried, 0)
    firm.weighs_tail, firm.tabulated = 0, -1


@kernel
def _aim_along(season: Season, first: int, second: int) -> None:
    """Move one product's order alone, or with a second's: the same way if that comes later."""
    for product in season.products:
        product.direction = 0.0
    season.products[second].direction = 1.0 if first < second else -1.0
    season.products[first].direction = 1.0


@kernel
def _move_richest(season: Season, shift: float) -> None:
    season.plans[0].shift[0] = shift
    shift_orders(season)
    for tried in season.tried:
        for lane in range(LANES):
            tried.richest[lane] = tried.order[0]
