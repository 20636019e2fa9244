"""Sharing one budget among products, by a Lagrange multiplier on what they cost."""

from math import inf

from seasonsim.solvers.one_season.search.compiled import kernel, pasted
from seasonsim.solvers.one_season.search.orders import down, fits
from seasonsim.solvers.one_season.search.workspace import Records, Sample

_HALVINGS, _TOP_UPS, _BRANCHES = 20, 4, 3
# A product that gets nothing now must still get a share if the markets change.
_LEAST_FILL = 0.05


@kernel
def share_budget(products: Records, sample: Sample, budget: float) -> None:
    """Give each product its most profitable listed order, as far as the budget goes.

    A multiplier may pass over an order that a minimum or a pack makes large. So the product on
    the margin is also tried with its next order forced.
    """
    spend = 0.0
    for position, product in enumerate(products):
        product.richest = product.unbound = sample.orders[position, product.peak]
        product.fill, product.forced = 1.0, 0
        spend += product.charge * product.richest
    if fits(spend, budget):
        return
    best = -inf
    for _ in range(_BRANCHES):
        if not _bracket(products, sample, budget):
            break
        value = _top_up(products, sample, budget)
        if value > best:
            best = value
            for product in products:
                product.richest = product.order
                product.fill = max(product.order / max(product.unbound, 1e-100), _LEAST_FILL)
        marginal, largest = -1, 0.0
        for position, product in enumerate(products):
            if product.least and product.high > product.low:
                jump = product.charge * (sample.orders[position, product.low + 1] - product.order)
                if jump > largest:
                    marginal, largest = position, jump
        if marginal < 0 or len(products) == 1:
            break
        products[marginal].forced = products[marginal].low + 1


@pasted
def _bracket(products: Records, sample: Sample, budget: float) -> bool:
    """Bisect the multiplier, until orders `low` fit the budget and `high` only just do not.

    Returns false if the forced orders alone are too much.
    """
    least = most = gain = 0.0
    for position, product in enumerate(products):
        product.low = product.forced if product.charge else product.peak
        product.high = product.peak
        least += product.charge * sample.orders[position, product.low]
        most += product.charge * sample.orders[position, product.high]
        gain += sample.values[position, product.high] - sample.values[position, 0]
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        share, spend, gaps = (low + high) / 2, 0.0, 0
        multiplier = gain / most * share / (1 - share)
        for position, product in enumerate(products):
            orders, values, best = sample.orders[position], sample.values[position], -inf
            # The best order falls as the multiplier rises, so only the bracket need be searched.
            for at in range(product.low, product.high + 1):
                net = values[at] - multiplier * product.charge * orders[at]
                if net > best:
                    best, product.middle = net, at
            spend += product.charge * orders[product.middle]
        is_affordable = fits(spend, budget)
        low, high = (low, share) if is_affordable else (share, high)
        for product in products:
            if is_affordable:
                product.low = product.middle
            else:
                product.high = product.middle
            gaps += product.high - product.low
        if gaps <= 1:
            break
    return fits(least, budget)


@pasted
def _top_up(products: Records, sample: Sample, budget: float) -> float:
    """Spend what the orders `low` leave on the products that gain most. Return their value."""
    spare, total = budget, 0.0
    for position, product in enumerate(products):
        product.order = sample.orders[position, product.low]
        product.value = sample.values[position, product.low]
        spare, total = spare - product.charge * product.order, total + product.value
    for _ in range(_TOP_UPS):
        chosen, order, gain = -1, 0.0, 0.0
        for position, product in enumerate(products):
            if product.order >= product.unbound:
                continue
            orders, values, at = sample.orders[position], sample.values[position], product.low
            more = down(product, min(product.order + spare / product.charge, product.unbound))
            while at + 1 < product.peak and orders[at + 1] < more:
                at += 1
            slope = (values[at + 1] - values[at]) / (orders[at + 1] - orders[at])
            added = values[at] + slope * (more - orders[at]) - product.value
            if more > product.order and added > gain:
                chosen, order, gain = position, more, added
        if chosen < 0:
            break
        product = products[chosen]
        spare, total = spare - product.charge * (order - product.order), total + gain
        product.order, product.value = order, product.value + gain
    return total
