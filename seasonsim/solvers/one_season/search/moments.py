"""The evaluator on normal moments, which are kept as running sums over the markets served.

It is exact for one product with normal demand and one cost of a unit short. Otherwise it only
proposes selections, and gives the figures from which the danger to cash is judged.
"""

from math import inf, sqrt
from typing import cast

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.search.compiled import inlined, kernel, pasted
from seasonsim.solvers.one_season.search.normal_curve import either_below, tail, tail_and_loss
from seasonsim.solvers.one_season.search.orders import down, fits, level_of, up, value_ahead
from seasonsim.solvers.one_season.search.workspace import LANES, Record, Season

# How much `evaluate` works out, beside expected profit. These are NumPy's integers, because
# Numba compiles a kernel again for each of Python's own that it is called with.
PROFIT, RISK, CASH, TAIL = cast(list[int], list(np.arange(4)))
NO_MARKET = -1
# A variance below this share of the sums that it came from is what rounding left of zero.
ROUNDING = 1e-13
# A gap between allowed orders of so many standard deviations of demand.
_NARROW = 0.1
_SALES = int(CashFigure.SALES)


@inlined
def _flipped(
    product: Record, row: Record, exposures: Floats, at: int, sign: float
) -> tuple[float, float, float, float, float, float]:
    """Return a product's running sums with a row added or, with a sign of -1, dropped."""
    units, sd = sign * row.mean, sign * row.sd
    money, with_demand, with_sales = row.price * sd, exposures[0, at], exposures[1, at]
    of_demand = product.demand_variance + sd * (2 * with_demand + sd)
    between = product.covariance + sd * (with_sales + row.price * with_demand + money)
    of_sales = product.sales_variance + money * (2 * with_sales + money)
    if of_demand < product.negligible and of_sales <= product.negligible * row.price**2:
        of_demand = between = of_sales = 0.0
    sales, shortage = (
        product.sales + row.price * units,
        product.shortage + row.shortage_cost * units,
    )
    return product.demand + units, sales, shortage, of_demand, between, of_sales


@kernel
def flip(season: Season, market: int) -> None:
    """Add a market to those served, or drop it."""
    firm, own = season.firm[0], season.markets[market]
    sign = -1.0 if own.is_served else 1.0
    own.is_served, firm.key = 1 - own.is_served, firm.key ^ own.key
    firm.fixed_costs += sign * own.fixed_cost
    for position, product in enumerate(season.products):
        at = season.row_at[market, position]
        if at < 0:
            continue
        row = season.rows[at]
        sums = _flipped(product, row, season.exposures, at, sign)
        product.demand, product.sales, product.shortage = sums[:3]
        product.demand_variance, product.covariance, product.sales_variance = sums[3:]
        season.sales[row.delay, LANES] += sign * row.price * row.mean
        sd, money, correlation = sign * row.sd, sign * row.sd * row.price, season.correlation[at]
        with_demand = season.exposures[0, product.first : product.last]
        with_sales = season.exposures[1, product.first : product.last]
        for other in range(len(with_demand)):
            with_demand[other] += sd * correlation[other]
            with_sales[other] += money * correlation[other]


@kernel
def try_flips(season: Season) -> None:
    """Work out each lane's sums: those of the served markets, with its own market flipped."""
    firm, plans, markets, sales = season.firm[0], season.plans[0], season.markets, season.sales
    for lane in range(LANES):
        plans.fixed_costs[lane] = firm.fixed_costs
    for delay in range(len(sales)):
        served = sales[delay, LANES]
        for lane in range(LANES):
            sales[delay, lane] = served
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            tried.demand[lane], tried.sales[lane] = product.demand, product.sales
            tried.shortage[lane], tried.covariance[lane] = product.shortage, product.covariance
            tried.demand_variance[lane] = product.demand_variance
            tried.sales_variance[lane] = product.sales_variance
    for lane in range(LANES):
        market = plans.market[lane]
        if market == NO_MARKET:
            continue
        sign = -1.0 if markets[market].is_served else 1.0
        plans.fixed_costs[lane] += sign * markets[market].fixed_cost
        for position, at in enumerate(season.row_at[market]):
            if at >= 0:
                row, tried = season.rows[at], season.tried[position]
                sums = _flipped(season.products[position], row, season.exposures, at, sign)
                tried.demand[lane], tried.sales[lane], tried.shortage[lane] = sums[:3]
                tried.demand_variance[lane], tried.covariance[lane] = sums[3:5]
                tried.sales_variance[lane] = sums[5]
                sales[row.delay, lane] += sign * row.price * row.mean
    for position, product in enumerate(season.products):
        # An error in the stock is demand in a market that pays just the unit cost.
        tried, unknown, cost = season.tried[position], product.stock_sd**2, product.cost
        for lane in range(firm.lanes):
            tried.demand_variance[lane] = max(tried.demand_variance[lane], 0.0) + unknown
            tried.covariance[lane] += cost * unknown
            tried.sales_variance[lane] = max(tried.sales_variance[lane], 0.0) + cost**2 * unknown
            tried.sd[lane] = max(sqrt(tried.demand_variance[lane]), 1e-100)


@pasted
def try_served(season: Season) -> None:
    """Put the served markets in every lane."""
    plans = season.plans[0]
    for lane in range(LANES):
        plans.market[lane] = NO_MARKET
    try_flips(season)


@inlined
def _profit(product: Record, tried: Record, lane: int, order: float) -> float:
    """Return a product's expected profit from an order, and note the figures of its shortfall."""
    demand, sd = tried.demand[lane], tried.sd[lane]
    surplus = level_of(product, order) - demand
    score = surplus / sd
    beyond, loss = tail_and_loss(score)
    short, chance = sd * loss + max(-surplus, 0.0), beyond if score > 0 else 1 - beyond
    # The first units short cost what is typical. With nothing to sell, they cost the average.
    per_unit = 1 / demand if demand > 1e-9 * sd else 0.0
    dearer = tried.shortage[lane] * per_unit - product.shortage_cost
    cost = product.shortage_cost + dearer * min(short * per_unit, 1.0)
    tried.short[lane], tried.short_chance[lane], tried.short_cost[lane] = short, chance, cost
    tried.short_variance[lane] = sd * sd * max(chance - loss * (loss + min(abs(score), 99.0)), 0.0)
    margin = tried.sales[lane] - product.cost * demand
    return float(margin - (product.cost - product.worth) * surplus - (cost - product.worth) * short)


@kernel
def richest_orders(season: Season) -> None:
    """Give each product the newsvendor's order, within its rules and a share of the budget."""
    firm, plans = season.firm[0], season.plans[0]
    for lane in range(firm.lanes):
        plans.spend[lane] = plans.filled[lane] = 0.0
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            wanted = tried.demand[lane] + product.score * tried.sd[lane] - product.stock
            tried.richest[lane], tried.order[lane] = down(product, wanted), up(product, wanted)
        if product.least and _has_wide_gap(tried):
            _take_larger_if_better(season, position)
        for lane in range(firm.lanes):
            tried.unbound[lane] = tried.richest[lane]
            plans.spend[lane] += product.charge * tried.richest[lane]
            plans.filled[lane] += product.charge * tried.richest[lane] * product.fill
    if firm.budget == inf:
        return
    # Products keep the shares that the sample last gave them, which is exact for one product.
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            share = min(product.fill * firm.budget / plans.filled[lane], 1.0)
            cut = down(product, share * tried.unbound[lane])
            tried.richest[lane] = (
                tried.unbound[lane] if fits(plans.spend[lane], firm.budget) else cut
            )


@inlined
def _has_wide_gap(tried: Record) -> bool:
    """Whether it matters, to a choice of markets, which of two allowed orders is taken."""
    is_wide = False
    for lane in range(LANES):
        is_wide |= tried.order[lane] - tried.richest[lane] > _NARROW * tried.sd[lane]
    return is_wide


@kernel
def _take_larger_if_better(season: Season, position: int) -> None:
    """Choose between the allowed orders next below and above, which are `richest` and `order`."""
    product, tried, table = (
        season.products[position],
        season.tried[position],
        season.leftovers[position],
    )
    gains = tried.unbound
    for lane in range(season.firm[0].lanes):
        gains[lane] = _profit(product, tried, lane, tried.order[lane])
        gains[lane] -= _profit(product, tried, lane, tried.richest[lane])
    for lane in range(LANES):
        above, below, demand = tried.order[lane], tried.richest[lane], tried.demand[lane]
        ahead = value_ahead(product, table, above, demand) - value_ahead(
            product, table, below, demand
        )
        tried.richest[lane] = above if gains[lane] + ahead > 0 else below


@kernel
def evaluate(season: Season, detail: int) -> None:
    """Work out the figures of each lane's plan."""
    firm, plans = season.firm[0], season.plans[0]
    for lane in range(firm.lanes):
        plans.profit[lane], plans.ahead[lane] = -plans.fixed_costs[lane] - firm.overhead, 0.0
    for position, product in enumerate(season.products):
        tried, table = season.tried[position], season.leftovers[position]
        for lane in range(firm.lanes):
            plans.profit[lane] += _profit(product, tried, lane, tried.order[lane])
        for lane in range(LANES if product.surplus_step else 0):
            plans.ahead[lane] += value_ahead(product, table, tried.order[lane], tried.demand[lane])
    if detail >= CASH or (detail == RISK and len(season.products) > 1):
        _spreads(season)
    # To the danger of failing, risk matters only through a run of losses.
    is_needed = detail == RISK or (
        detail == CASH and firm.streak_weight * firm.price_in_spreads > 0.3
    )
    if is_needed and len(season.products) == 1:
        _risks_of_one(firm, plans, season.products[0], season.tried[0])
    if detail == CASH:
        _cash(season)


@inlined
def _close(tried: Record, lane: int, worth: float) -> tuple[float, float]:
    """Return twice the covariance with sales, and the variance, of leftovers less shortages."""
    steeper = tried.short_cost[lane] - worth
    slope = worth + steeper * tried.short_chance[lane]
    variance = tried.demand_variance[lane] * worth * (2 * slope - worth)
    return -2 * tried.covariance[lane] * slope, variance + steeper**2 * tried.short_variance[lane]


@pasted
def _spreads(season: Season) -> None:
    """Work out the spread of profit, and its risk and its tail if it were normal."""
    firm, plans = season.firm[0], season.plans[0]
    for lane in range(firm.lanes):
        plans.variance[lane] = plans.spreads[lane] = 0.0
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            covariance, variance = _close(tried, lane, product.worth)
            variance = max(tried.sales_variance[lane] + covariance + variance, 0.0)
            plans.variance[lane] += variance
            plans.spreads[lane] += sqrt(variance)
    for lane in range(firm.lanes):
        plans.variance[lane] += firm.alike * (plans.spreads[lane] ** 2 - plans.variance[lane])
        plans.spread[lane] = max(sqrt(plans.variance[lane]), firm.tolerance / 100)
        room = plans.profit[lane] - firm.critical_profit + firm.tolerance
        plans.risk[lane] = tail(room / plans.spread[lane])
        plans.deviation[lane] = firm.tail_depth * plans.spread[lane]


@kernel
def _risks_of_one(firm: Record, plans: Record, product: Record, tried: Record) -> None:
    """Work out the chance that min(A, B) is below P, as `closed_form` defines them."""
    worth, level = product.worth, firm.critical_profit + firm.overhead - firm.tolerance
    for lane in range(firm.lanes):
        of_demand, between = tried.demand_variance[lane], tried.covariance[lane]
        of_sales, cost = tried.sales_variance[lane], tried.short_cost[lane]
        of_a = of_sales - 2 * worth * between + worth**2 * of_demand
        of_b = of_sales - 2 * cost * between + cost**2 * of_demand
        least, rounding = (firm.tolerance / 100) ** 2, ROUNDING * of_sales
        per_a = 1 / sqrt(of_a if of_a > max(rounding, least) else least)
        per_b = 1 / sqrt(of_b if of_b > max(rounding, least) else least)
        rho = (of_sales - (worth + cost) * between + worth * cost * of_demand) * per_a * per_b
        surplus = level_of(product, tried.order[lane]) - tried.demand[lane]
        room = (
            tried.sales[lane] - product.cost * tried.demand[lane] - plans.fixed_costs[lane] - level
        )
        a = (room - (product.cost - worth) * surplus) * per_a
        b = (room + (cost - product.cost) * surplus) * per_b
        plans.risk[lane] = either_below(a, b, min(max(rho, -1.0), 1.0))


@pasted
def _cash(season: Season) -> None:
    """Work out each lane's `CashFigure`s."""
    firm, plans = season.firm[0], season.plans[0]
    for lane in range(firm.lanes):
        plans.sales_variance[lane] = plans.covariance[lane] = plans.close_variance[lane] = 0.0
        plans.order[lane] = plans.opening_stock[lane] = plans.kept[lane] = 0.0
        plans.sales[lane] = plans.unsold[lane] = plans.sales_spreads[lane] = 0.0
        # A loss that is carried forward would lower the tax, so this errs on the safe side.
        plans.close[lane] = -firm.shared_out * max(plans.profit[lane], 0.0)
    for position, product in enumerate(season.products):
        tried = season.tried[position]
        for lane in range(firm.lanes):
            covariance, variance = _close(tried, lane, product.leftover_cash)
            plans.covariance[lane] += covariance
            plans.close_variance[lane] += variance
            plans.sales_variance[lane] += tried.sales_variance[lane]
            plans.sales_spreads[lane] += sqrt(tried.sales_variance[lane])
            left = level_of(product, tried.order[lane]) - tried.demand[lane] + tried.short[lane]
            # A lost sale is no bill at the close, but an invoice that is never sent.
            bill = tried.short_cost[lane] * tried.short[lane]
            unsold = min(product.unsold * bill, max(tried.sales[lane], 0.0))
            plans.close[lane] += product.leftover_cash * left - bill + unsold
            plans.sales[lane] += tried.sales[lane]
            plans.unsold[lane] += unsold
            plans.order[lane] -= product.cost * min(tried.order[lane], product.supply)
            plans.opening_stock[lane] -= product.cost * product.stock
            plans.kept[lane] += product.cost * product.carry_over * left
    for lane in range(firm.lanes):
        # Products that move together widen every variance about as much as that of sales.
        together = plans.sales_spreads[lane] ** 2 / max(plans.sales_variance[lane], 1e-100)
        wider = 1 + firm.alike * max(together - 1, 0.0)
        plans.sales_variance[lane] *= wider
        plans.covariance[lane] *= wider
        plans.close_variance[lane] *= wider
        plans.unsold[lane] /= max(plans.sales[lane], 1e-100)


@inlined
def cash_figures(plans: Record, lane: int) -> tuple[float, ...]:
    """Return a lane's `CashFigure`s, in order, up to those of its sales."""
    return (
        plans.sales_variance[lane],
        plans.covariance[lane],
        plans.close_variance[lane],
        plans.variance[lane],
        plans.close[lane],
        plans.order[lane],
        plans.opening_stock[lane],
        plans.kept[lane],
        -plans.fixed_costs[lane],
    )


@inlined
def cash_figure(season: Season, figure: int) -> float:
    """Return any one of the first lane's `CashFigure`s."""
    if figure < _SALES:
        return cash_figures(season.plans[0], 0)[figure]
    return float(season.sales[figure - _SALES, 0] * (1 - season.plans[0].unsold[0]))


@inlined
def loading(product: Record, tried: Record) -> float:
    """Return how far a product's profit in the first lane moves with a deviation of its demand."""
    slope = product.worth + (tried.short_cost[0] - product.worth) * tried.short_chance[0]
    return float((tried.covariance[0] - slope * tried.demand_variance[0]) / tried.sd[0])
