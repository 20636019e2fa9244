"""Each firm's best order for given markets: by the closed form, or on a small sample."""

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.crowds.crowd import Crowd, Solutions
from seasonsim.solvers.one_season.crowds.tiers import Tiers
from seasonsim.solvers.one_season.goal import HOPELESS_RISK, Goal
from seasonsim.solvers.one_season.prospects import even_normals

_EDGE_STEPS = 5
# Firms to put on the sample at once, so that the arrays fit in the cache.
_BATCH = 128
# On the sample, a safer order is sought on a grid with this many steps either side of the most
# profitable order, and this many to a standard deviation of demand. That needs no sorting.
_REACH, _STEPS_A_DEVIATION = 48, 16


def best_orders(crowd: Crowd, selections: Flags, goal: Goal) -> Solutions:
    """Return each firm's best order for the markets in its column of `selections`."""
    if not crowd.forecast.economics.is_even:
        return Solutions(selections, *Tiers.of(crowd, selections).best_orders(crowd.caps, goal))
    if crowd.shapes is None or not len(crowd):
        found = Solutions(selections, *_by_formula(crowd.moments(selections), crowd.caps, goal))
    else:
        parts = [slice(start, start + _BATCH) for start in range(0, len(crowd), _BATCH)]
        rows = [_on_sample(crowd[part], crowd.shapes, selections[:, part], goal) for part in parts]
        found = Solutions(selections, *np.hstack(rows))
    if not goal.rules.has_gaps:
        return found
    # On a sample, the formula gives only what the step to an allowed order changes.
    moments = crowd.moments(selections)
    quantity, risk, profit = goal.better_of(moments, goal.rules.around(found.quantity, crowd.caps))
    if crowd.shapes is not None:
        risk = np.clip(found.risk + risk - moments.risk(found.quantity, goal.critical_profit), 0, 1)
        profit += found.profit - moments.expected_profit(found.quantity)
    return Solutions(selections, quantity, risk, profit)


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

    Demand and margin are linear in the shapes, so each is kept as a firm's weights on them. The
    last shape is a constant.
    """
    economics, outcomes = crowd.forecast.economics, shapes.shape[1]
    shapes = np.vstack([shapes, np.ones(outcomes)])
    means, sds = (crowd.means * selections).T, (crowd.sds * selections).T
    outlay = economics.fixed_costs @ selections + economics.overhead
    of_demand = np.column_stack([sds, means.sum(axis=1)])
    of_margin = np.column_stack(
        [sds * economics.unit_margins, means @ economics.unit_margins - outlay]
    )
    if crowd.stock is not None:
        shapes = np.vstack([even_normals(outcomes), shapes])
        of_demand = np.column_stack([crowd.stock[1], of_demand])
        of_margin = np.column_stack([np.zeros(len(crowd)), of_margin])
        of_demand[:, -1] -= crowd.stock[0]
    of_room = of_margin.copy()
    of_room[:, -1] -= goal.critical_profit - crowd.forecast.tolerance
    reaching = economics.orders_within(of_room, of_demand)

    demand = of_demand @ shapes
    rank = max(int(np.ceil(economics.critical_fractile * outcomes)) - 1, 0)
    demand.partition(rank, axis=1)
    quantity = np.clip(demand[:, rank], 0, crowd.caps)
    if goal.limit < 1:
        spread = np.sqrt(np.maximum(np.sum(sds @ crowd.correlation * sds, axis=1), 1e-200))
        step = spread / _STEPS_A_DEVIATION
        quantity, risk = _nearest_safe(reaching, shapes, quantity, step, crowd.caps, goal)
    else:
        starts, ends = (weights @ shapes for weights in reaching)
        risk = np.mean((starts > quantity[:, None]) | (ends < quantity[:, None]), axis=1)
    average = shapes.mean(axis=1)
    shortfall = np.maximum(demand, quantity[:, None], out=demand).mean(axis=1) - quantity
    profit = economics.expected_profit(
        of_margin @ average, quantity - of_demand @ average, shortfall
    )
    return np.array([quantity, risk, profit])


def _nearest_safe(
    reaching: tuple[Floats, Floats],
    shapes: Floats,
    wanted: Floats,
    step: Floats,
    caps: Floats,
    goal: Goal,
) -> tuple[Floats, Floats]:
    """Return the order nearest to `wanted` that is within the limit, or else as safe as any.

    Each outcome reaches P between two orders, whose weights on the shapes are `reaching`. Counting
    where those ranges open and close gives the risk of each order, which is returned too.
    """
    steps = np.arange(-_REACH, _REACH + 1)
    orders, width = wanted[:, None] + step[:, None] * steps, len(steps) + 1

    def next_on_grid(weights: Floats) -> Floats:
        in_steps = weights / step[:, None]
        in_steps[:, -1] += 1 - orders[:, 0] / step
        positions: Floats = in_steps @ shapes
        return np.clip(positions, 0, len(steps), out=positions)

    def counted(positions: Floats) -> Integers:
        positions += width * np.arange(len(orders))[:, None]
        return np.bincount(positions.astype(np.int64).ravel(), minlength=width * len(orders))

    opening, closing = map(next_on_grid, reaching)
    np.maximum(closing, opening, out=closing)
    changes = (counted(opening) - counted(closing)).reshape(-1, width)
    risks = 1 - changes.cumsum(axis=1)[:, :-1] / shapes.shape[1]
    excess = np.where((orders >= 0) & (orders <= caps[:, None]), goal.excess(risks), np.inf)
    is_best = excess <= excess.min(axis=1, keepdims=True)
    best = np.arange(len(orders)), np.where(is_best, np.abs(steps), np.inf).argmin(axis=1)
    return orders[best], risks[best]
