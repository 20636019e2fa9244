"""Planning for one firm after another. No firm's plan depends on any other."""

from math import inf, nan
from typing import NamedTuple

from seasonsim.model.arrays import Flags, Floats
from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.search import moments
from seasonsim.solvers.one_season.search.compiled import entry_point, kernel, pasted
from seasonsim.solvers.one_season.search.local_search import improve
from seasonsim.solvers.one_season.search.objectives import (
    BEST_TAIL,
    MOST_PROFIT,
    PRICED_DANGER,
    WITHIN_LIMIT,
    danger,
    excess,
    find_troughs,
)
from seasonsim.solvers.one_season.search.orders import fits
from seasonsim.solvers.one_season.search.references import by_reference
from seasonsim.solvers.one_season.search.workspace import LANES, Sample, Season

# In place of an objective: the plans are given, and only their figures are wanted.
GIVEN = -1
# Threads take turns with runs of so many firms, whose plans fill whole lines of the cache.
RUN = 64
# A firm whose danger is priced below this share of its profit's spread simply plays SNP.
_AT_EASE = 0.05
# Timing can ruin a firm whose profit is certain, so there a price counts at least this share of the
# order's cost as a standard deviation.
_LEAST_SPREAD = 0.05
_VARIANCES = int(CashFigure.CLOSE)


class Firms(NamedTuple):
    """Each firm's own figures, and the arrays for its plan. Firms run along the last axis.

    `Problem`, `CashRisk` and `Solutions` say what they are.
    """

    means: Floats
    sds: Floats
    stock: Floats
    stock_sds: Floats
    budgets: Floats
    later: Floats
    headroom: Floats
    headroom_variance: Floats
    losses_to_fail: Floats
    served: Flags
    orders: Floats
    figures: Floats
    capped: Flags
    cash: Floats


@entry_point
def plan_each(
    own_season: Season, own_sample: Sample, all_firms: Firms, first: int, step: int
) -> None:
    """Fill in the plans and figures of every so many runs of firms, from the `first`."""
    season, sample = by_reference(own_season), by_reference(own_sample)
    firms, firm = by_reference(all_firms), season.firm[0]
    for column in range(len(firms.budgets)):
        if column // RUN % step != first:
            continue
        _load(season, firms, column)
        if firm.goal != GIVEN:
            firms.capped[column] = _plan(season, sample, firms, column)
        if len(firms.cash):
            _evaluate_best(season)
            for figure in range(len(firms.cash)):
                firms.cash[figure, column] = moments.cash_figure(season, figure)
        for position, market in enumerate(season.markets):
            firms.served[position, column] = market.is_served
        for position, product in enumerate(season.products):
            firms.orders[position, column] = product.best_order
        firms.figures[0, column], firms.figures[1, column] = firm.best_risk, firm.best_profit


@kernel
def _load(season: Season, firms: Firms, column: int) -> None:
    """Take one firm's figures, and serve the markets that would pay if demand were known."""
    firm = season.firm[0]
    firm.fixed_costs = firm.price = firm.streak_weight = 0.0
    firm.key, firm.tabulated, firm.best_profit = 0, -1, nan
    for delay in range(len(season.sales)):
        season.sales[delay, LANES] = 0.0
    for market in season.markets:
        market.is_served, market.outlay, market.merit = 0, 0.0, -market.fixed_cost
    for position, product in enumerate(season.products):
        product.stock = firms.stock[position, column]
        product.stock_sd = firms.stock_sds[position, column]
        product.demand = product.sales = product.shortage = 0.0
        product.demand_variance = product.covariance = product.sales_variance = 0.0
        product.fill, product.direction = 1.0, 1.0
        product.best_order, spread, typical = firms.orders[position, column], 0.0, 0.0
        for at in range(product.first, product.last):
            row = season.rows[at]
            row.mean, row.sd = firms.means[row.source, column], firms.sds[row.source, column]
            season.exposures[0, at] = season.exposures[1, at] = 0.0
            season.markets[row.market].merit += (row.price - product.cost) * row.mean
            season.markets[row.market].outlay += product.cost * row.mean
            spread, typical = spread + row.sd, typical + row.is_typical * row.mean
        product.negligible = moments.ROUNDING * spread**2
        product.size = max(typical / product.typical_demand, 1e-3) if product.typical_demand else 1
    for position, market in enumerate(season.markets):
        pays = market.is_required or market.merit > 0
        if firms.served[position, column] if firm.keeps_markets else pays:
            moments.flip(season, position)


@pasted
def _plan(season: Season, sample: Sample, firms: Firms, column: int) -> bool:
    """Find the firm's plan, and return whether its budget ruled out its first choice.

    A firm first plans as if it had money to spare, so that cash matters only where it binds. Every
    objective starts from the most profitable plan, and so can do no worse than that.
    """
    firm, budget = season.firm[0], firms.budgets[column]
    firm.shortfall = 0.0
    for allowed in (budget if firm.keeps_markets else inf, budget):
        firm.budget = allowed
        firm.objective, firm.best_excess, firm.best_value = MOST_PROFIT, 0.0, -inf
        improve(season, sample)
        if firm.goal == WITHIN_LIMIT:
            firm.objective, firm.best_excess = WITHIN_LIMIT, excess(firm, firm.best_risk)
            if firm.best_excess:
                _aim_orders(season)
                improve(season, sample)
            if firm.best_excess and firm.limit and len(sample.chances):
                _try_from_safest(season, sample)
        if firm.goal == BEST_TAIL:
            # A quick search leaves the one line only where a budget would pin the orders to it.
            is_polished = firm.is_thorough or allowed < inf
            firm.objective, firm.polishes = BEST_TAIL, firm.most_polishes if is_polished else 0
            firm.best_value -= firm.tail_weight * firm.best_deviation
            _aim_orders(season)
            improve(season, sample)
        if fits(_spend(season), budget):
            break
        firm.shortfall = 1 - budget / _spend(season)
    capped = firm.budget < inf
    if firm.goal == PRICED_DANGER and _is_in_danger(season, firms, column):
        firm.budget = budget
        improve(season, sample)
        capped &= _spend(season) > 0.99 * budget
    return bool(capped)


@pasted
def _try_from_safest(season: Season, sample: Sample) -> None:
    """Seek the least risk, and go on from there. Moments may have taken the limit to be met."""
    firm, kept = season.firm[0], season.firm[0].limit
    for limit in (0.0, kept):
        firm.limit = limit
        firm.best_excess = excess(firm, firm.best_risk)
        if not (limit and firm.best_excess):
            improve(season, sample)


@kernel
def _spend(season: Season) -> float:
    spend = 0.0
    for product in season.products:
        spend += product.charge * product.best_order
    return spend


@pasted
def _evaluate_best(season: Season) -> None:
    """Put the best plan in every lane, with all its figures on moments."""
    moments.try_served(season)
    for position, product in enumerate(season.products):
        for lane in range(LANES):
            season.tried[position].order[lane] = product.best_order
    moments.evaluate(season, PRICED_DANGER)


@pasted
def _aim_orders(season: Season) -> None:
    """Let each product's order move in step with how far its demand moves the firm's profit.

    That is how the best orders move, to first order, as weight goes to the poor outcomes.
    """
    if len(season.products) == 1:
        return
    _evaluate_best(season)
    alike, total, largest = season.firm[0].alike, 0.0, 0.0
    for position, product in enumerate(season.products):
        product.direction = moments.loading(product, season.tried[position])
        total += product.direction
    for product in season.products:
        product.direction = (1 - alike) * product.direction + alike * total
        largest = max(largest, abs(product.direction))
    for product in season.products:
        product.direction = product.direction / largest if largest else 1.0


@pasted
def _is_in_danger(season: Season, firms: Firms, column: int) -> bool:
    """Price the danger of the most profitable plan, and return whether it is worth a search.

    The firm is taken to play that plan in later seasons, whatever it does in this one.
    """
    firm, plans = season.firm[0], season.plans[0]
    _evaluate_best(season)
    for trough, weights in enumerate(firms.later):
        mean, variance = firms.headroom[trough, column], firms.headroom_variance[trough, column]
        for figure in range(_VARIANCES):
            variance += weights[figure] * moments.cash_figure(season, figure)
        for figure in range(_VARIANCES, len(weights)):
            mean += weights[figure] * moments.cash_figure(season, figure)
        season.headroom[0, trough], season.headroom[1, trough] = mean, variance
    losses, plans.risk[0] = firms.losses_to_fail[column], firm.best_risk
    firm.streak_weight = firm.best_risk**losses if losses < inf else 0.0
    firm.price = firm.price_in_spreads * max(plans.spread[0], -_LEAST_SPREAD * plans.order[0])
    find_troughs(season)
    firm.objective, chance = PRICED_DANGER, danger(firm, plans, 0)
    firm.best_value -= firm.price * chance
    return bool(firm.price_in_spreads * chance > _AT_EASE)
