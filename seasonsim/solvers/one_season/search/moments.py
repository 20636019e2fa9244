"""The evaluator on normal moments, which are kept as running sums over the markets served.

It is exact for one product with normal demand and one cost of a unit short. Otherwise it only
proposes selections, and gives the figures from which the danger to cash is judged.
"""

from math import sqrt
from typing import Any

import numpy as np

from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.search.compiled import inlined, kernel
from seasonsim.solvers.one_season.search.normal_curve import either_below, loss, tail
from seasonsim.solvers.one_season.search.orders import down, fits, level_of, up, value_ahead
from seasonsim.solvers.one_season.search.workspace import Record, Season

# How much `evaluate` works out, each including those before it. These are NumPy's integers, because
# Numba compiles a kernel again for each of Python's own that it is called with.
PROFIT, RISK, CASH = np.arange(3)
NO_MARKET: Any = np.int64(-1)
# A variance below this share of the sums that it came from is what rounding left of zero.
ROUNDING = 1e-13
_SALES = int(CashFigure.SALES)


@inlined
def try_flip(season: Season, market: int) -> None:
    """Work out the sums of the served markets, with one added or dropped unless it is `NO_MARKET`."""
    firm, sign = season.firm[0], 0.0
    firm.tried_fixed_costs = firm.fixed_costs
    if market >= 0:
        sign = -1.0 if season.markets[market].is_served else 1.0
        firm.tried_fixed_costs += sign * season.markets[market].fixed_cost
    for delay in range(season.sales.shape[1]):
        season.sales[1, delay] = season.sales[0, delay]
    for position, product in enumerate(season.products):
        demand, sales, shortage = product.demand, product.sales, product.shortage
        of_demand, between = product.demand_variance, product.covariance
        of_sales = product.sales_variance
        if market >= 0 and season.row_at[market, position] >= 0:
            row = season.rows[season.row_at[market, position]]
            units, money = sign * row.mean, row.price * row.sd
            demand, sales = demand + units, sales + row.price * units
            shortage += row.shortage_cost * units
            of_demand += row.sd * (2 * sign * row.with_demand + row.sd)
            between += row.sd * (sign * (row.with_sales + row.price * row.with_demand) + money)
            of_sales += money * (2 * sign * row.with_sales + money)
            season.sales[1, row.delay] += row.price * units
            if of_demand < product.negligible and of_sales < product.negligible * row.price**2:
                of_demand = between = of_sales = 0.0
        product.tried_demand, product.tried_sales, product.tried_shortage = demand, sales, shortage
        product.tried_demand_variance, product.tried_covariance = of_demand, between
        product.tried_sales_variance = of_sales
        product.sd = sqrt(max(of_demand, 0.0) + product.stock_sd**2)


@kernel
def flip(season: Season, market: int) -> None:
    """Add a market to those served, or drop it."""
    try_flip(season, market)
    firm, own = season.firm[0], season.markets[market]
    sign = -1.0 if own.is_served else 1.0
    own.is_served, firm.key = 1 - own.is_served, firm.key ^ own.key
    firm.fixed_costs = firm.tried_fixed_costs
    for delay in range(season.sales.shape[1]):
        season.sales[0, delay] = season.sales[1, delay]
    for position, product in enumerate(season.products):
        at = season.row_at[market, position]
        if at < 0:
            continue
        product.demand, product.sales = product.tried_demand, product.tried_sales
        product.shortage, product.covariance = product.tried_shortage, product.tried_covariance
        product.demand_variance = product.tried_demand_variance
        product.sales_variance = product.tried_sales_variance
        spread, price = sign * season.rows[at].sd, season.rows[at].price
        for other in range(product.first, product.last):
            moved = spread * season.correlation[at, other - product.first]
            season.rows[other].with_demand += moved
            season.rows[other].with_sales += price * moved


@inlined
def _shortage(product: Record, order: float) -> tuple[float, float, float, float]:
    """Return an order's standard score, its expected shortfall, a unit's cost, and its profit."""
    surplus, sd = level_of(product, order) - product.tried_demand, max(product.sd, 1e-100)
    score = surplus / sd
    short, cost = sd * loss(score), product.shortage_cost
    if product.unsold >= 0 and product.tried_demand > 0:
        # The first units short cost what is typical. With nothing to sell, they cost the average.
        per_unit = 1 / product.tried_demand
        cost += (product.tried_shortage * per_unit - cost) * min(short * per_unit, 1.0)
    profit = product.tried_sales - product.cost * product.tried_demand
    profit -= (product.cost - product.worth) * surplus + (cost - product.worth) * short
    return score, short, cost, profit


@inlined
def richest_orders(season: Season) -> None:
    """Give each product the newsvendor's order, within its rules and a share of the budget."""
    firm, spend, filled = season.firm[0], 0.0, 0.0
    for position, product in enumerate(season.products):
        wanted = product.tried_demand + product.score * product.sd - product.stock
        order, above = down(product, wanted), up(product, wanted)
        if above > order:
            table = season.leftovers[position]
            gain = _shortage(product, above)[3] + value_ahead(product, table, above)
            if gain > _shortage(product, order)[3] + value_ahead(product, table, order):
                order = above
        product.unbound = product.richest = order
        spend += product.charge * order
        filled += product.charge * order * product.fill
    if not fits(spend, firm.budget):
        # Products keep the shares that the sample last gave them, which is exact for one product.
        for product in season.products:
            share = min(product.fill * firm.budget / filled, 1.0)
            product.richest = down(product, share * product.unbound)


@kernel
def evaluate(season: Season, detail: int) -> None:
    """Work out the figures of the products' orders, in the markets that are being tried."""
    firm, cash = season.firm[0], season.cash
    profit, ahead = -firm.tried_fixed_costs - firm.overhead, 0.0
    variance = spreads = sales_variance = sales_spreads = 0.0
    covariance = close_variance = close = cost_of_order = cost_of_stock = kept = 0.0
    sales = unsold = 0.0
    for position, product in enumerate(season.products):
        score, short, cost, earned = _shortage(product, product.order)
        profit += earned
        ahead += value_ahead(product, season.leftovers[position], product.order)
        if detail == PROFIT:
            continue
        # An error in the stock is demand in a market that pays just the unit cost.
        of_demand, unknown = product.sd**2, product.cost * product.stock_sd**2
        between = product.tried_covariance + unknown
        of_sales = max(product.tried_sales_variance + product.cost * unknown, 0.0)
        chance, worth = tail(score), product.worth
        of_short = of_demand * max(chance - loss(score) * loss(-score), 0.0)
        slope = worth + (cost - worth) * chance
        own = of_sales - 2 * between * slope + of_demand * worth * (2 * slope - worth)
        own = max(own + (cost - worth) ** 2 * of_short, 0.0)
        variance += own
        if len(season.products) == 1:
            margin = product.tried_sales - product.cost * product.tried_demand
            room = margin - firm.tried_fixed_costs - firm.overhead - firm.critical_profit
            firm.risk = _risk_of_one(product, room, cost, between, of_sales, firm.tolerance)
        else:
            spreads += sqrt(own)
            sales_spreads += sqrt(of_sales)
            product.loading = (between - slope * of_demand) / max(product.sd, 1e-100)
        if detail == CASH:
            worth, left = product.leftover_cash, short + score * max(product.sd, 1e-100)
            slope = worth + (cost - worth) * chance
            sales_variance, covariance = sales_variance + of_sales, covariance - 2 * between * slope
            close_variance += of_demand * worth * (2 * slope - worth)
            close_variance += (cost - worth) ** 2 * of_short
            # A lost sale is no bill at the close, but an invoice that is never sent.
            lost = min(max(product.unsold, 0.0) * cost * short, max(product.tried_sales, 0.0))
            close += worth * left - cost * short + lost
            sales, unsold = sales + product.tried_sales, unsold + lost
            cost_of_order += product.cost * min(product.order, product.supply)
            cost_of_stock += product.cost * product.stock
            kept += product.cost * product.carry_over * left
    firm.profit, firm.ahead = profit, ahead
    if detail == PROFIT:
        return
    wider = 1.0
    if len(season.products) == 1:
        firm.spread = max(sqrt(variance), firm.tolerance / 100)
    else:
        variance += firm.alike * (spreads**2 - variance)
        firm.spread = max(sqrt(variance), firm.tolerance / 100)
        firm.risk = tail((profit - firm.critical_profit + firm.tolerance) / firm.spread)
        # Products that move together widen every variance about as much as that of sales.
        wider += firm.alike * max(sales_spreads**2 / max(sales_variance, 1e-100) - 1, 0.0)
    if detail == CASH:
        cash[0], cash[1], cash[2] = (
            wider * sales_variance,
            wider * covariance,
            wider * close_variance,
        )
        # A loss that is carried forward would lower the tax, so this errs on the safe side.
        cash[3], cash[4] = variance, close - firm.shared_out * max(profit, 0.0)
        cash[5], cash[6], cash[7] = -cost_of_order, -cost_of_stock, kept
        cash[8], sold = -firm.tried_fixed_costs, 1 - unsold / max(sales, 1e-100)
        for delay in range(season.sales.shape[1]):
            cash[_SALES + delay] = sold * season.sales[1, delay]


@inlined
def _risk_of_one(
    product: Record, room: float, cost: float, between: float, of_sales: float, tolerance: float
) -> float:
    """Return the chance that min(A, B) is below P, as `closed_form` defines them."""
    worth, of_demand, least = product.worth, product.sd**2, (tolerance / 100) ** 2
    of_a = of_sales - 2 * worth * between + worth**2 * of_demand
    of_b = of_sales - 2 * cost * between + cost**2 * of_demand
    sd_a = sqrt(of_a if of_a > max(ROUNDING * of_sales, least) else least)
    sd_b = sqrt(of_b if of_b > max(ROUNDING * of_sales, least) else least)
    rho = (of_sales - (worth + cost) * between + worth * cost * of_demand) / (sd_a * sd_b)
    surplus = level_of(product, product.order) - product.tried_demand
    a = (room + tolerance - (product.cost - worth) * surplus) / sd_a
    b = (room + tolerance + (cost - product.cost) * surplus) / sd_b
    return either_below(a, b, min(max(rho, -1.0), 1.0))
