"""Rounding a plan's order to whole units, so that it can be placed and keeps its risk."""

from collections.abc import Callable, Sequence

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.order_rules import SLACK, OrderRules

# A rise in risk this small does not show in a figure that is printed.
SLIGHT_RISE = 5e-4
# A rise in risk that could change a decision.
MARKED_RISE = 0.02
# A unit is a small part of an order that holds this many, by their number or by their cost.
_MANY = 10
# Each try scores the whole order, so only the dearest lines are tried one by one.
_MOST_LINES_TRIED = 12


def in_whole_units(
    orders: Floats,
    rules: Sequence[OrderRules],
    unit_costs: Floats,
    budget: float,
    chances: Callable[[Floats], tuple[float, float]],
) -> Floats:
    """Return each product's order rounded up or down, within its rules and the `budget`.

    `chances` gives an order's risk and its chance of a loss. A plan often stands at the very edge
    of one of those, as when it just breaks even, so the nearest whole order may not do.
    """
    is_small = (orders >= _MANY) | (_MANY * unit_costs <= unit_costs @ orders)
    down, up = np.floor(orders * (1 + SLACK)), np.ceil(orders * (1 - SLACK))
    for row, own in enumerate(rules):
        allowed = [units for units in (down[row], up[row]) if own.down(units) == units]
        if own.pack or not (is_small[row] and allowed):
            allowed = [orders[row]]
        down[row], up[row] = min(allowed), max(allowed)
    most = max(budget * (1 + 1e-12), float(unit_costs @ orders))
    if unit_costs @ down > most:
        down = np.minimum(down, orders)
    if (down == up).all():
        return down

    def raised(wanted: Floats) -> Floats:
        """Round up the lines that are at least `wanted`, the nearest first, while money lasts."""
        rows = np.flatnonzero(orders >= wanted)
        rows = rows[np.argsort((up - orders)[rows], kind="stable")]
        rows = rows[np.cumsum((unit_costs * (up - down))[rows]) <= most - unit_costs @ down]
        return np.where(np.isin(np.arange(len(orders)), rows), up, down)

    stated = np.array(chances(orders))

    def harm(whole: Floats) -> tuple[float, bool, float]:
        rises = np.array(chances(whole)) - stated
        distance = float(np.abs(whole - orders) @ np.maximum(unit_costs, SLACK))
        return float(rises[rises > SLIGHT_RISE].sum()), bool(rises[0] > 1e-12), distance

    tried = [(harm(each), each) for each in (raised((down + up) / 2), down, raised(down))]
    least, best = min(tried, key=lambda each: each[0])
    open_rows = np.flatnonzero(up > down)
    for row in open_rows[np.argsort(-unit_costs[open_rows], kind="stable")][:_MOST_LINES_TRIED]:
        if not any(least[:2]):
            break
        other = best.copy()
        other[row] = down[row] + up[row] - best[row]
        if unit_costs @ other <= most and (found := harm(other)) < least:
            least, best = found, other
    return best
