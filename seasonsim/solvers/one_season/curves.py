"""A table's expected profit and risk for many orders at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.solvers.one_season.prospects import TableProspect

Curve: TypeAlias = Callable[[Floats], Floats]
# Outcomes times tiers times orders, where risk has to be worked out for one order at a time.
_GRID_BUDGET = 2**21


def profit_curve(prospect: TableProspect, least: float = 0.0) -> tuple[Curve, Floats]:
    """Return expected profit for orders from `least` up, and the orders at which it bends."""
    (rows, steps), chances = prospect.kinks(), chances_of(prospect)
    tiers, outcomes = np.nonzero(rows > least)
    order = np.argsort(rows[tiers, outcomes])
    kinks, weights = rows[tiers, outcomes][order], (steps[tiers] * chances[outcomes])[order]
    overage = prospect.forecast.economics.overage
    base = chances @ (prospect.margin + overage * prospect.total_demand)
    beyond, moment = (
        np.append(np.cumsum(each[::-1])[::-1], 0) for each in (weights, weights * kinks)
    )

    def curve(orders: Floats) -> Floats:
        first = np.searchsorted(kinks, orders)
        profits: Floats = base - overage * orders - (moment[first] - orders * beyond[first])
        return profits

    return curve, kinks


def order_grid(prospect: TableProspect) -> Floats:
    """Return orders to try one by one: from none to far too many, and closest near demand."""
    rows = prospect.kinks()[0]
    count, top = int(np.clip(_GRID_BUDGET // rows.size, 24, 512)), max(float(rows.max()), 0.0)
    near = np.quantile(prospect.total_demand, np.linspace(0, 1, count), method="nearest")
    return np.unique(np.maximum([*np.linspace(0, top, count), *near, 2 * top, 8 * top], 0))


def chances_of(prospect: TableProspect) -> Floats:
    """Return the chance of each outcome."""
    count = len(prospect.margin)
    return np.full(count, 1 / count) if prospect.chances is None else prospect.chances


def figures_along(
    prospect: TableProspect, orders: Floats, critical_profit: float
) -> tuple[Floats, Floats]:
    """Return the risk and the expected profit of many rising orders, in one pass."""
    profits = profit_curve(prospect, float(orders.min()))[0](orders)
    if not prospect.is_concave:
        return np.array([prospect.risk(order, critical_profit) for order in orders]), profits
    starts, ends = prospect.orders_reaching(critical_profit - prospect.forecast.tolerance)
    reachable, chances = starts <= ends, chances_of(prospect)
    # Each outcome reaches P on an interval of orders, and so from one position to another.
    first = np.searchsorted(orders, starts[reachable])
    beyond = np.searchsorted(orders, ends[reachable], "right")
    opened, closed = (
        np.bincount(each, chances[reachable], len(orders) + 1) for each in (first, beyond)
    )
    return np.clip(1 - np.cumsum(opened - closed)[:-1], 0, 1), profits
