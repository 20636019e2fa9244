"""Finding the best of many selections, solving only those that bounds cannot rule out."""

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Floats, Integers
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, RISK_TIE, Goal

_FIRST_BATCH = 32
# From this size up, a batch is first thinned by the slowest and tightest bound on risk.
_WORTH_SCREENING = 256
_LARGEST_BATCH = 16_384
# Rounding in the bounds must never rule out the optimum.
_BOUND_SLACK = 1e-9


def best_row(table: Moments, goal: Goal) -> int:
    """Return the position in `table` of the selection that is best for a goal.

    Finding a selection's best order is slow, so selections are solved in growing batches, the most
    promising first. After each batch, those whose bounds on profit and risk show that they cannot
    beat the best so far are dropped.
    """
    bounds = table.profit_bound(goal.rules)
    scores = table.score_bound(goal) if goal.limit < 1 else bounds
    batch = np.union1d(_largest(bounds, _FIRST_BATCH), _largest(scores, _FIRST_BATCH))
    best, risk, profit = _best_of(table, batch, goal)

    # The cheap bound thins the table before the dearer one is computed.
    if goal.limit < 1 and risk < HOPELESS_RISK:
        is_open = scores >= -ndtri(min(max(risk, goal.limit) + _BOUND_SLACK, 1))
    else:
        is_open = np.ones(len(table), dtype=bool)
    if not goal.excess(risk):
        is_open &= bounds > profit + table.tolerance
    is_open[batch] = False
    rows = np.flatnonzero(is_open)
    floors = table[rows].risk_floor(goal)

    size = 8 * _FIRST_BATCH
    while True:
        richer = bounds[rows] > profit + table.tolerance
        if risk >= HOPELESS_RISK:
            promising = richer | (floors < HOPELESS_RISK)
        elif goal.excess(risk):
            promising = floors <= risk + RISK_TIE + _BOUND_SLACK
        else:
            promising = richer & (floors <= goal.limit + _BOUND_SLACK)
        rows, floors = rows[promising], floors[promising]
        if not rows.size:
            return best
        chosen = _largest(-floors if goal.excess(risk) else bounds[rows], size)
        batch = rows[chosen]
        if len(batch) >= _WORTH_SCREENING and max(risk, goal.limit) < HOPELESS_RISK:
            allowed = max(risk, goal.limit) + RISK_TIE + _BOUND_SLACK
            batch = batch[table[batch].close_risk_floor(goal) <= allowed]
        best, risk, profit = _best_of(table, np.union1d(batch, [best]), goal)
        rows, floors = np.delete(rows, chosen), np.delete(floors, chosen)
        size = min(4 * size, _LARGEST_BATCH)


def _largest(values: Floats, count: int) -> Integers:
    if len(values) <= count:
        return np.arange(len(values))
    return np.argpartition(values, -count)[-count:]


def _best_of(table: Moments, rows: Integers, goal: Goal) -> tuple[int, float, float]:
    _, risks, profits = table[rows].best_orders(goal)
    best = goal.best(risks, profits)
    return int(rows[best]), float(risks[best]), float(profits[best])
