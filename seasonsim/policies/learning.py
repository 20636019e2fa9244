"""Plans for a block of learning firms, each of which has a forecast of its own."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.policy import Plan, Plans, Situations
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.crowds.solving import crowd_key, crowd_of, remembered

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
