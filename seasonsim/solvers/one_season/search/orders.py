"""The orders that a supplier allows, what their leftovers add, and a line through them."""

from math import inf

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.order_rules import SLACK
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.workspace import Record, Season

# The shift that stands for ordering nothing at all.
NOTHING = -inf
# Demand that is all but certain still needs a step by which to move its order.
_LEAST_STEP = 0.02


@inlined
def down(product: Record, units: float) -> float:
    """Return the largest allowed order that is no more than some units, or else 0."""
    allowed: float = min(units, product.largest)
    in_packs = np.floor(allowed / product.pack + SLACK) * product.pack
    allowed = in_packs if product.pack else allowed
    return allowed if allowed >= product.least * (1 - SLACK) else 0.0


@inlined
def up(product: Record, units: float) -> float:
    """Return the least allowed order from some units up, or else the largest."""
    allowed: float = max(units, product.least)
    in_packs = np.ceil(allowed / product.pack - SLACK) * product.pack
    allowed = in_packs if product.pack else allowed
    return min(allowed, product.largest) if units > 0 else 0.0


@inlined
def level_of(product: Record, order: float) -> float:
    """Return the units to hand: the stock, and what is delivered of an order."""
    return float(product.stock + min(order, product.supply))


@inlined
def value_ahead(product: Record, table: Floats, order: float, demand: float) -> float:
    """Return what an order's leftovers add to later seasons, beyond their worth at the close."""
    if not product.surplus_step:
        return 0.0
    surplus = (level_of(product, order) - demand) / product.size
    position = max((surplus - product.first_surplus) / product.surplus_step, 0.0)
    cell = int(position) if position < len(table) - 2 else len(table) - 2
    return float(product.size * (table[cell] + (position - cell) * (table[cell + 1] - table[cell])))


@inlined
def fits(spend: float, budget: float) -> bool:
    """Whether a budget covers a sum, but for rounding."""
    return spend <= budget * (1 + 1e-13)


@inlined
def step_of(product: Record, tried: Record, lane: int) -> float:
    """Return the units by which a shift of 1 moves a product's order."""
    return float(max(tried.sd[lane], product.pack, _LEAST_STEP * tried.demand[lane]))


@kernel
def shift_orders(season: Season) -> None:
    """Move the most profitable orders by each lane's shift, as far as rules and budget allow.

    A shift is in standard deviations of demand. It is the one dimension in which every objective's
    orders are sought.
    """
    firm, plans = season.firm[0], season.plans[0]
    for lane in range(firm.lanes):
        plans.spend[lane] = 0.0
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            step = step_of(product, tried, lane)
            wanted = tried.richest[lane] + plans.shift[lane] * product.direction * step
            least = product.least if wanted > product.least / 2 else 0.0
            order = down(product, max(wanted + product.pack / 2, least))
            tried.order[lane] = 0.0 if plans.shift[lane] == NOTHING else order
            plans.spend[lane] += product.charge * tried.order[lane]
    if firm.budget < inf:
        for position, product in enumerate(season.products):
            orders = season.tried[position].order
            for lane in range(firm.lanes):
                cut = down(product, orders[lane] * firm.budget / plans.spend[lane])
                orders[lane] = orders[lane] if fits(plans.spend[lane], firm.budget) else cut
