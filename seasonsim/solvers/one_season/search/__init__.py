"""The one search for markets and orders. `search` is the way in.

It is compiled by Numba, which is imported only when a plan is first searched for.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from seasonsim.model.arrays import Flags, Floats
from seasonsim.solvers.one_season.cash_risk import CashRisk
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem, Solutions

# How many threads a search may use, and those beside the caller's own.
THREADS: ContextVar[tuple[int, Executor | None]] = ContextVar("THREADS", default=(1, None))


@contextmanager
def search_threads(count: int) -> Iterator[None]:
    """Let the searches of this thread use several. The plans are the same on any number."""
    with ThreadPoolExecutor(max(count - 1, 1)) as others:
        token = THREADS.set((count, others))
        try:
            yield
        finally:
            THREADS.reset(token)


def search(
    problem: Problem,
    goal: Goal,
    seed: int,
    cash_risk: CashRisk | None = None,
    *,
    thorough: bool = False,
    markets: Flags | None = None,
) -> Solutions:
    """Return the best plan found for each firm. The goal's own rules are ignored.

    With a `cash_risk`, the objective is profit less a price times the danger of failing, and the
    goal's critical profit is what counts as a loss. Given `markets`, as markets by firms, only the
    orders are sought.
    """
    from seasonsim.solvers.one_season.search import planner

    if cash_risk or markets is not None or problem.means.shape[1] > 1 or len(problem) == 1:
        return planner.search(problem, goal, seed, cash_risk, thorough, markets)
    distinct, position = problem.distinct()
    return planner.search(distinct, goal, seed, None, thorough, None)[position]


def cash_figures(problem: Problem, served: Flags, orders: Floats, shared_out: float) -> Floats:
    """Return the `CashFigure`s of given plans, with a column for each firm."""
    from seasonsim.solvers.one_season.search import planner

    return planner.cash_figures(problem, served, orders, shared_out)
