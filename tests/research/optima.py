"""The test bed's optima, by methods that share no code with the product."""

import itertools

import numpy as np
from scipy import optimize, stats


def normal_loss(z):
    return stats.norm.pdf(z) - z * stats.norm.sf(z)


def best_selection(case):
    """Return a season's most expected profit, over every selection or DERU's prefixes."""
    product, markets = case.product, case.markets
    over = product.unit_cost - product.salvage_value
    under = product.expedite_cost - product.unit_cost
    z = stats.norm.ppf(under / (over + under))
    nets = np.array([(m.price - product.unit_cost) * m.mean - m.fixed_cost for m in markets])
    sds, rho = np.sqrt([m.variance for m in markets]), case.demand.correlation
    if rho:
        served = np.array(list(itertools.product((0, 1), repeat=len(markets))))
    else:
        served = np.tri(len(markets) + 1, len(markets), -1)[
            :, np.argsort(np.argsort(-nets / sds**2))
        ]
    spread = np.sqrt((1 - rho) * (served @ sds**2) + rho * (served @ sds) ** 2)
    return (served @ nets - (over + under) * stats.norm.pdf(z) * spread).max() - case.firm.overhead


def best_within_budget(case):
    """Return the most expected profit of many newsvendors, by the multiplier on their budget."""
    cost, salvage, expedite = np.array(
        [(p.unit_cost, p.salvage_value, p.expedite_cost) for p in case.products]
    ).T
    price, mean, sd = np.array([(m.price, m.mean, m.sd) for m in case.markets]).T

    def orders(multiplier):
        fractile = np.maximum(expedite - cost * (1 + multiplier), 0) / (expedite - salvage)
        return np.maximum(stats.norm.ppf(fractile, mean, sd), 0)

    def bound(multiplier):
        order = orders(multiplier)
        short = sd * normal_loss((order - mean) / sd)
        profit = (
            (price - cost) * mean - (cost - salvage) * (order - mean) - (expedite - salvage) * short
        )
        return profit.sum() + multiplier * (case.firm.opening_cash - cost @ order)

    return optimize.minimize_scalar(bound, bounds=(0, 3), options={"xatol": 1e-11}).fun


def best_with_lost_sales(lead, seasons, most=28):
    """Return the most expected profit in Zipkin's (2008) system, from no stock and no orders.

    A state is the units to hand in the season now opening, and then the orders already placed.
    """
    units, chances = np.arange(most), stats.poisson.pmf(np.arange(60), 5)
    gap = units[:, None] - np.arange(60)
    profit = 20 - (np.maximum(gap, 0) + 4 * np.maximum(-gap, 0)) @ chances
    leaves = np.array([np.bincount(np.maximum(row, 0), chances, most) for row in gap])
    total = np.minimum(units[:, None] + units, most - 1)
    values = np.zeros((most,) * max(lead, 1))
    for _ in range(seasons):
        if lead:
            later = np.tensordot(leaves, values[total], 1)
            values = profit.reshape(-1, *[1] * (lead - 1)) + later.max(axis=-1)
        else:
            values = (profit + leaves @ values)[total].max(axis=-1)
    # With a lead, the first orders are placed before any demand is seen, and are free to choose.
    return values.max() if lead else values[0]


def best_survival(cash, seasons=8, most=70, top=900):
    """Return the best chance of lasting, over every order at every level of cash and of stock.

    Demand is Poisson(20), a unit costs 4 at once and sells for 12, holding is 1 and overhead 140.
    """
    demand, levels = np.arange(70), np.arange(most)
    chances, values = stats.poisson.pmf(demand, 20), np.ones((top, most))
    for _ in range(seasons):
        after = np.empty((top, most))
        for level in levels:
            sold = np.minimum(demand, level)
            closing = np.arange(top)[:, None] + 12 * sold - (level - sold) - 140
            after[:, level] = (
                (closing >= 0) * values[closing.clip(0, top - 1), level - sold] @ chances
            )
        values = after.copy()
        for order in levels[1:]:
            paid = after[: top - 4 * order, order:]
            values[4 * order :, :-order] = np.maximum(values[4 * order :, :-order], paid)
    return values[cash, 0]
