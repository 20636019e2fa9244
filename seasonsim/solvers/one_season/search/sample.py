"""The evaluator on a fixed sample, which takes any demand and any costs of a unit short."""

from math import inf, sqrt

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.orders import down, up, value_ahead
from seasonsim.solvers.one_season.search.workspace import Record, Sample, Season

# Three quarters of a histogram's cells lie between these standard scores of a product's demand.
# The highest moves out where a shortage is so dear that the best order may lie beyond it.
_LOWEST, _HIGHEST = -3.0, 3.5


@kernel
def tabulate(season: Season, sample: Sample) -> None:
    """Work out the margin and each tier of demand in every outcome, for the served markets.

    With Q for what is delivered of an order, profit is then the margin, less the overage on Q,
    less each tier's step times its demand beyond Q. `Economics.tiers` has the reason.
    """
    firm, margins, outcomes = season.firm[0], sample.margins, len(sample.chances)
    for outcome in range(outcomes):
        margins[outcome] = -firm.fixed_costs - firm.overhead
    tier = 0
    for position, product in enumerate(season.products):
        product.first_tier, cost, is_empty = tier, product.worth, True
        demand, errors = sample.tiers[tier], sample.scores[len(season.rows) + position]
        stock, stock_sd = product.stock, product.stock_sd
        for outcome in range(outcomes):
            demand[outcome] = -stock - stock_sd * errors[outcome]
        for at in range(product.first, product.last):
            row = season.rows[at]
            if not season.markets[row.market].is_served:
                continue
            if not is_empty and row.shortage_cost != cost:
                sample.steps[tier], tier = cost - row.shortage_cost, tier + 1
                dearer, demand = demand, sample.tiers[tier]
                for outcome in range(outcomes):
                    demand[outcome] = dearer[outcome]
            cost, is_empty, scores = row.shortage_cost, False, sample.scores[row.source]
            mean, sd, unit_margin = row.mean, row.sd, row.price - product.cost
            for outcome in range(outcomes):
                units = mean + sd * scores[outcome]
                demand[outcome] += units
                margins[outcome] += unit_margin * units
        sample.steps[tier], tier = cost - product.worth, tier + 1
        product.last_tier, overage = tier, product.cost - product.worth
        for outcome in range(outcomes):
            margins[outcome] += overage * demand[outcome]


@kernel
def evaluate(season: Season, sample: Sample, lane: int) -> None:
    """Work out the expected profit and the risk of one lane's orders."""
    firm, plans, profits, chances = season.firm[0], season.plans[0], sample.profits, sample.chances
    margins = sample.margins
    for outcome in range(len(chances)):
        profits[outcome] = margins[outcome]
    overage = ahead = 0.0
    for position, product in enumerate(season.products):
        order = season.tried[position].order[lane]
        delivered = min(order, product.supply)
        overage += (product.cost - product.worth) * delivered
        ahead += value_ahead(product, season.leftovers[position], order, product.demand)
        for tier in range(product.first_tier, product.last_tier):
            demand, step = sample.tiers[tier], sample.steps[tier]
            for outcome in range(len(chances)):
                short = demand[outcome] - delivered
                profits[outcome] -= step * (short if short > 0 else 0.0)
    mean = _mean(profits, chances)
    plans.profit[lane], plans.ahead[lane] = mean - overage, ahead
    if firm.tail_weight:
        tail_mean, edge = _tail_mean(sample, mean, firm.tail)
        plans.deviation[lane] = mean - tail_mean
        if firm.weighs_tail:
            _weigh_tail(sample, edge + firm.tolerance, firm.tail_weight)
    threshold = firm.critical_profit - firm.tolerance + overage
    for outcome in range(len(chances)):
        profits[outcome] = 1.0 if profits[outcome] < threshold else 0.0
    plans.risk[lane] = min(_mean(profits, chances), 1.0)


@kernel
def _tail_mean(sample: Sample, pivot: float, tail: float) -> tuple[float, float]:
    """Return the mean of the lowest `tail` of the profits and its edge, by quickselect.

    Each round keeps the side of the pivot that holds the tail's edge, and pivots on its mean.
    """
    values, chances = sample.profits, sample.chances
    count, total, lacking = len(values), 0.0, tail
    while True:
        chance = part = 0.0
        for at in range(count):
            below = chances[at] * (values[at] < pivot)
            chance, part = chance + below, part + below * values[at]
        keeps_lower = chance >= lacking
        if not keeps_lower:
            total, lacking = total + part, lacking - chance
        kept, chance, part = 0, 0.0, 0.0
        for at in range(count):
            value = values[at]
            own = chances[at] * ((value < pivot) == keeps_lower)
            sample.in_tail[0, kept], sample.in_tail[1, kept] = value, own
            kept, chance, part = kept + (own > 0), chance + own, part + own * value
        if kept == count or not kept:
            return (total + lacking * pivot) / tail, pivot
        values, chances, count, pivot = sample.in_tail[0], sample.in_tail[1], kept, part / chance


@kernel
def _weigh_tail(sample: Sample, edge: float, weight: float) -> None:
    """Leave in `in_tail` each outcome's chance, with some weight moved to the lowest profits."""
    profits, chances, low = sample.profits, sample.chances, 0.0
    for at in range(len(chances)):
        low += chances[at] * (profits[at] <= edge)
    for at in range(len(chances)):
        sample.in_tail[1, at] = chances[at] * (1 - weight + weight * (profits[at] <= edge) / low)


@inlined
def _mean(values: Floats, chances: Floats) -> float:
    """Return a weighted sum of a multiple of four values. Four sums need not wait on each other."""
    a = b = c = d = 0.0
    for at in range(0, len(values), 4):
        a, b = a + values[at] * chances[at], b + values[at + 1] * chances[at + 1]
        c, d = c + values[at + 2] * chances[at + 2], d + values[at + 3] * chances[at + 3]
    return (a + b) + (c + d)


@inlined
def _count_kinks(product: Record, sample: Sample, chances: Floats, stride: int) -> float:
    """Fill the histogram of the orders at which profit bends, and return its slope at 0."""
    cells, count = sample.cells, len(sample.cells)
    for cell in range(count):
        cells[cell, 0] = cells[cell, 1] = 0.0
    middle = product.demand - product.stock
    sd = sqrt(max(product.demand_variance, 0.0) + product.stock_sd**2)
    low, below = max(middle + _LOWEST * sd, 0.0), count // 4
    coarse = below / max(low, 1e-100)
    fine = (count - below - 1) / max(middle + max(_HIGHEST, product.score**2) * sd - low, 1e-100)
    slope, places = product.worth - product.cost, sample.profits
    for tier in range(product.first_tier, product.last_tier):
        demand, step = sample.tiers[tier], sample.steps[tier]
        if step <= 0:
            # A sale that brings less than a leftover is taken to be made with every unit.
            slope += step
            continue
        # The cells are found first, in a loop that the processor can do many steps of at once.
        for outcome in range(len(demand)):
            kink = demand[outcome]
            place = kink * coarse if kink < low else below + (kink - low) * fine
            places[outcome] = min(max(place, 0.0), count - 1.0)
        # The dearer tiers are seldom short, so part of a sample will do for them.
        every = stride if tier < product.last_tier - 1 else 1
        for outcome in range(every // 2, len(demand), every):
            kink, at = demand[outcome], np.uint32(places[outcome])
            weight = every * step * chances[outcome] * (kink > 0)
            cells[at, 0] += weight
            cells[at, 1] += weight * kink
    for cell in range(count):
        slope += cells[cell, 0]
    return float(slope)


@kernel
def list_orders(season: Season, sample: Sample) -> None:
    """List each product's allowed orders, up to the best, with what each adds to expected profit.

    The kinks in one cell of the histogram count as one, at their mean. That needs no sorting, and
    is exact where demand takes few values.
    """
    cells, firm = sample.cells, season.firm[0]
    chances = sample.in_tail[1] if firm.weighs_tail else sample.chances
    for position, product in enumerate(season.products):
        orders, values = sample.orders[position], sample.values[position]
        table, slope = (
            season.leftovers[position],
            _count_kinks(product, sample, chances, firm.stride),
        )
        orders[0], values[0] = 0.0, value_ahead(product, table, 0.0, product.demand)
        listed, product.peak, start, value = 0, 0, 0.0, 0.0
        for cell in range(len(cells) + 1):
            if cell < len(cells) and not cells[cell, 0]:
                continue
            end = cells[cell, 1] / cells[cell, 0] if cell < len(cells) else inf
            first = up(product, start) if start else product.least
            for order in (first, product.largest if end >= product.supply else down(product, end)):
                delivered = min(order, product.supply)
                if orders[listed] < order <= product.largest and delivered <= end and order < inf:
                    listed += 1
                    orders[listed] = order
                    values[listed] = value + slope * (delivered - start)
                    values[listed] += value_ahead(product, table, order, product.demand)
                    if values[listed] > values[product.peak]:
                        product.peak = listed
            if end >= product.supply or (listed > product.peak and not product.surplus_step):
                break
            value, start, slope = value + slope * (end - start), end, slope - cells[cell, 0]
