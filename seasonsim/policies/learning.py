"""Plans for a block of learning firms, each of which has a forecast of its own."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.situations import Situations
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.crowds.orders import best_orders
from seasonsim.solvers.one_season.crowds.solving import (
    crowd_key,
    crowd_of,
    remembered,
    selections_for,
)
from seasonsim.solvers.one_season.goal import Goal

# In standard deviations of demand.
_NEAR = 0.3

Solved = TypeVar("Solved", bound=Solutions)


def solve_living(
    situations: Situations,
    beliefs: Beliefs,
    seed: int,
    question: Hashable,
    solve: Callable[[Crowd], Solved],
    cut: Callable[[Crowd, Flags], Solved] | None = None,
) -> tuple[Solved, Flags]:
    """Return what `solve` gives each living firm, and which firms their cap held back.

    The whole block is first solved with no cap, failed firms too, because that answer is the same
    at any cash and can be kept under `question`. Only firms that cannot afford it are solved again,
    or else given to `cut` with the markets that they would have served.
    """
    known = situations.forecast, beliefs, situations.season, seed
    free = remembered(crowd_key(*known), question, lambda: solve(crowd_of(*known)))
    solutions, caps = free[situations._living], situations.max_quantity
    capped = caps < solutions.quantity
    if (short := np.flatnonzero(capped)).size:
        firms = np.arange(len(free.quantity))[situations._living][short]
        crowd = replace(crowd_of(*known)[firms], caps=caps[short])
        solutions[short] = cut(crowd, solutions.selections[:, short]) if cut else solve(crowd)
    return solutions, capped


def rescaled_plan(plan: Plan, forecast: Forecast, situations: Situations) -> Plans:
    """Give every firm the markets of one plan, and an order in proportion to its own forecast."""
    selection, caps = selection_of(forecast, plan.markets), situations.max_quantity
    expected = forecast.means @ selection
    wanted = plan.quantity * (situations.means @ selection) / (expected or np.inf)
    return Plans([plan, replace(plan, capped=True)], caps < wanted, np.minimum(wanted, caps))


def solve_stocked(crowd: Crowd, free: Solutions, goal: Goal) -> Solutions:
    """Return the plans of firms with stock or rules, given those that they would have with neither.

    A firm looks at other markets only if it cannot come near the units that it wanted to sell.
    """
    crowd = replace(crowd, caps=np.minimum(crowd.caps, goal.rules.largest))
    stock = np.zeros(len(crowd)) if crowd.stock is None else crowd.stock[0]
    found = best_orders(crowd, free.selections.copy(), goal)
    orders = goal.rules.around(free.quantity - stock, crowd.caps)
    missed = np.abs(np.array(orders) + stock - free.quantity).min(axis=0)
    far = np.flatnonzero(missed > _NEAR * np.linalg.norm(crowd.sds * free.selections, axis=0))
    for firms, order in ((far, orders[0]), (far[orders[1][far] > orders[0][far]], orders[1])):
        if firms.size:
            selections = selections_for(crowd[firms], (stock + order)[firms], goal)
            found.improve(firms, best_orders(crowd[firms], selections, goal), goal)
    return found
