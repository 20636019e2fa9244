"""The orders that a supplier allows, what their leftovers add, and a line through them."""

from math import inf

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.order_rules import SLACK
from seasonsim.solvers.one_season.search.compiled import inlined
from seasonsim.solvers.one_season.search.workspace import Record, Records

# The shift that stands for ordering nothing at all.
NOTHING = -inf
# Demand that is all but certain still needs a step by which to move its order.
_LEAST_STEP = 0.02


@inlined
def down(product: Record, units: float) -> float:
    """Return the largest allowed order that is no more than some units, or else 0."""
    allowed: float = min(units, product.largest)
    if product.pack:
        allowed = np.floor(allowed / product.pack + SLACK) * product.pack
    return allowed if allowed >= product.least * (1 - SLACK) else 0.0


@inlined
def up(product: Record, units: float) -> float:
    """Return the least allowed order from some units up, or else the largest."""
    allowed: float = max(units, product.least)
    if product.pack:
        allowed = np.ceil(allowed / product.pack - SLACK) * product.pack
    return min(allowed, product.largest) if units > 0 else 0.0


@inlined
def level_of(product: Record, order: float) -> float:
    """Return the units to hand: the stock, and what is delivered of an order."""
    return float(product.stock + min(order, product.supply))


@inlined
def value_ahead(product: Record, table: Floats, order: float) -> float:
    """Return what an order's leftovers add to later seasons, beyond their worth at the close."""
    if not product.surplus_step:
        return 0.0
    surplus = (level_of(product, order) - product.tried_demand) / product.size
    position = max((surplus - product.first_surplus) / product.surplus_step, 0.0)
    cell = int(position) if position < len(table) - 2 else len(table) - 2
    return float(product.size * (table[cell] + (position - cell) * (table[cell + 1] - table[cell])))


@inlined
def fits(spend: float, budget: float) -> bool:
    """Whether a budget covers a sum, but for rounding."""
    return spend <= budget * (1 + 1e-13)


@inlined
def shift_orders(products: Records, budget: float, shift: float) -> None:
    """Move the most profitable orders by so many standard deviations of demand, as rules allow.

    This is the one dimension in which every objective's orders are sought.
    """
    spend = 0.0
    for product in products:
        product.order = product.richest
        if shift == NOTHING:
            product.order = 0.0
        elif shift:
            step = max(product.sd, product.pack, _LEAST_STEP * product.tried_demand)
            wanted = product.richest + shift * product.direction * step
            least = product.least if wanted > product.least / 2 else 0.0
            product.order = down(product, max(wanted + product.pack / 2, least))
        spend += product.charge * product.order
    if not fits(spend, budget):
        for product in products:
            product.order = down(product, product.order * budget / spend)
