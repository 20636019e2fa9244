"""Each firm's best order for given markets: by the closed form, or on a small sample."""

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, Goal

_EDGE_STEPS = 5
# Firms to put on the sample at once, so that the arrays fit in the cache.
_BATCH = 64
# On the sample, orders are whole numbers of steps, because those sort fastest.
_STEPS = 2**29


def best_orders(crowd: Crowd, selections: Flags, goal: Goal) -> Solutions:
    """Return each firm's best order for the markets in its column of `selections`."""
    if crowd.shapes is None or not len(crowd):
        return Solutions(selections, *_by_formula(crowd.moments(selections), crowd.caps, goal))
    parts = [slice(start, start + _BATCH) for start in range(0, len(crowd), _BATCH)]
    found = [_on_sample(crowd[part], crowd.shapes, selections[:, part], goal) for part in parts]
    return Solutions(selections, *np.hstack(found))


def _by_formula(moments: Moments, caps: Floats, goal: Goal) -> tuple[Floats, Floats, Floats]:
    """Do as `Moments.best_orders`, with a cap for each firm and far fewer steps."""
    quantity = np.minimum(moments.newsvendor_quantity(OrderRules()), caps)
    risk = moments.risk(quantity, goal.critical_profit)
    if (risky := np.flatnonzero(goal.excess(risk))).size:
        part = moments[risky]
        safest = part.safest_quantity(goal.critical_profit, OrderRules())
        safest = np.minimum(safest, caps[risky])
        least = part.risk(safest, goal.critical_profit)
        if (slack := np.flatnonzero(least < goal.limit)).size:
            outside = quantity[risky[slack]], risk[risky[slack]]
            safest[slack], least[slack] = _edge(
                part[slack], safest[slack], least[slack], *outside, goal
            )
        better = (least < risk[risky]) & (least < HOPELESS_RISK)
        quantity[risky[better]], risk[risky[better]] = safest[better], least[better]
    return quantity, risk, moments.expected_profit(quantity)


def _edge(
    moments: Moments, inside: Floats, risk: Floats, outside: Floats, too_risky: Floats, goal: Goal
) -> tuple[Floats, Floats]:
    """Move orders within the limit on risk toward those outside it, as far as they stay within.

    Risk as a normal score is nearly straight in the order, so a few chords come close.
    """

    def score(chance: Floats) -> Floats:
        scores: Floats = ndtri(np.clip(chance, 1e-15, 1 - 1e-15)) - ndtri(goal.limit)
        return scores

    beyond = score(too_risky)
    for _ in range(_EDGE_STEPS):
        within = score(risk)
        middle = inside + (outside - inside) * within / np.minimum(within - beyond, -1e-300)
        found = moments.risk(middle, goal.critical_profit)
        is_safe = found <= goal.limit
        inside, risk = np.where(is_safe, middle, inside), np.where(is_safe, found, risk)
        # Halving the far end's score keeps the chords from creeping up from one side.
        outside, beyond = (
            np.where(is_safe, outside, middle),
            np.where(is_safe, beyond / 2, score(found)),
        )
    return inside, risk


def _on_sample(crowd: Crowd, shapes: Floats, selections: Flags, goal: Goal) -> Floats:
    """Return the order, its risk and its expected profit, as three rows.

    Other arrays here are firms by outcomes.
    """
    economics, outcomes = crowd.forecast.economics, shapes.shape[1]
    means, sds = (crowd.means * selections).T, (crowd.sds * selections).T
    demand = sds @ shapes + means.sum(axis=1)[:, None]
    mean_margin = means @ economics.unit_margins - economics.fixed_costs @ selections
    margin = (sds * economics.unit_margins) @ shapes + (mean_margin - economics.overhead)[:, None]
    rank = max(int(np.ceil(economics.critical_fractile * outcomes)) - 1, 0)
    quantity = np.clip(np.partition(demand, rank, axis=1)[:, rank], 0, crowd.caps)
    if goal.limit < 1:
        # Half the tolerance: an interval's end must still count as reaching P after rounding.
        room = margin - (goal.critical_profit - crowd.forecast.tolerance / 2)
        quantity = _nearest_safe(*economics.orders_within(room, demand), quantity, crowd.caps, goal)
    profits = economics.profit(margin, demand, quantity[:, None])
    below = np.count_nonzero(profits < goal.critical_profit - crowd.forecast.tolerance, axis=1)
    return np.array([quantity, below / outcomes, profits.mean(axis=1)])


def _nearest_safe(starts: Floats, ends: Floats, wanted: Floats, caps: Floats, goal: Goal) -> Floats:
    """Return the order nearest to `wanted` that is within the limit, or else as safe as any.

    Each outcome reaches P between its start and its end. Sorting them together, with ends marked
    by an odd number, gives the outcomes that reach P between each mark and the next.
    """
    outcomes = starts.shape[1]
    step = (np.minimum(np.maximum(ends.max(axis=1), wanted), caps) / _STEPS + 1e-300)[:, None]
    top = _STEPS * step
    first = np.ceil(np.clip(starts, 0, 2 * top) / step).astype(np.int32)
    last = np.floor(np.clip(ends, -step, top) / step).astype(np.int32)
    # An outcome that cannot reach P ends before it starts, at the very bottom, so it never counts.
    reachable = first <= last
    marks = np.hstack([np.where(reachable, 2 * first, -2), np.where(reachable, 2 * last + 1, -3)])
    marks.sort(axis=1)
    reaching = np.cumsum(1 - 2 * (marks & 1), axis=1, dtype=np.int32)[:, :-1]
    most = reaching.max(axis=1)
    needed = np.minimum(most, np.ceil((1 - goal.limit) * outcomes - 1e-9)).astype(np.int32)
    marks >>= 1
    aim = np.rint(wanted[:, None] / step).astype(np.int32)
    nearest = np.minimum(np.maximum(aim, marks[:, :-1]), marks[:, 1:])
    distance = np.where(reaching >= needed[:, None], np.abs(nearest - aim), 2 * _STEPS)
    chosen = np.take_along_axis(nearest, distance.argmin(axis=1)[:, None], axis=1)
    return np.where((most > 0) & (chosen != aim)[:, 0], (chosen * step)[:, 0], wanted)
