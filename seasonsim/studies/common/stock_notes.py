"""What an answer takes as given about stock, lost sales and the supplier's rules."""

from collections.abc import Iterator

import numpy as np

from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.outlook import schedule_of
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.solvers.one_season.leftovers import leftover_values
from seasonsim.studies.common.wording import number, percent


def stock_assumptions(setup: Setup) -> Iterator[Notice]:
    """Yield what becomes of a shortfall and of a leftover."""
    forecast = setup.outlook.forecast
    products = [part.product for part in forecast.parts]
    shares = sorted({product.carry_over for product in products})
    met = "All demand in the chosen markets is met, by expediting if need be"
    if forecast.loses_sales.all():
        met = "Demand beyond the stock is lost, and does not come back"
    elif forecast.loses_sales.any():
        met = "Demand beyond the stock is lost or expedited, as each market has it"
    kept = "no stock carries over"
    if shares[-1]:
        span = " to ".join(dict.fromkeys(map(percent, (shares[0], shares[-1]))))
        kept = f"{span} of leftovers are kept as stock"
    yield background(
        "shortage_and_leftovers",
        f"{met}, and {kept}. Profit is after overhead and before interest.",
    )
    costs = (part.economics.shortage_costs for part in forecast.parts)
    if any(each is not None and np.ptp(each) for each in costs):
        yield background(
            "shortfall_order", "A shortfall falls first on the markets where it costs least."
        )
    if shares[-1] or any(product.opening_stock for product in products):
        yield background(
            "stock_at_cost",
            "Stock counts at its average cost in profit and net worth, and is never cash.",
        )
    if shares[-1] and schedule_of(setup.outlook).lag:
        yield background(
            "opening_stock_unknown",
            "While earlier seasons are on order, the stock that a season will open with is not "
            "known. Plans take it as normal, and as independent of that season's demand.",
        )


def stock_warnings(setup: Setup) -> Iterator[Notice]:
    """Yield a notice where a setting does nothing, or where a leftover is not valued at cost."""
    outlook, products = setup.outlook, [part.product for part in setup.outlook.forecast.parts]
    if idle := [str(each.name) for each in products if each.holding_cost and not each.carry_over]:
        which = f" for {listing(idle)}" if len(products) > 1 else ""
        yield minor(
            "holding_cost_unused",
            f"holding_cost changes nothing{which}, since carry_over is 0 and so no unit is kept.",
            products=idle,
        )
    if "product.opening_unit_cost" in setup.in_use:
        yield minor(
            "bought_at_another_cost",
            "Opening stock and open orders count at opening_unit_cost in simulated figures. A "
            "plan's own expected profit and risk count them at unit_cost, as if bought now.",
        )
    if leftover_values(outlook):
        yield background(
            "leftovers_valued_ahead",
            "A minimum order or a smaller season ahead makes kept stock wait. So the built-in "
            "policies value a leftover over the coming seasons' forecast, taking demand as normal "
            "there, and such plans are not proven optimal. Reported profit counts stock at cost.",
        )


def of_piled_stock(outcome: PolicyOutcome) -> Iterator[Notice]:
    """Yield a warning if a policy ends with over half a season's demand, and that matters."""
    stock, worth, demanded = (
        outcome.closing_stock,
        outcome.closing_stock_worth,
        outcome.units_demanded,
    )
    if not (stock and worth and demanded):
        return
    seasons = max(sum(each.estimate for each in outcome.survival_by_season), 1)
    is_much = worth.estimate > 0.05 * abs(outcome.total_profit.estimate)
    if is_much and stock.estimate > 0.5 * demanded.estimate / seasons:
        yield decisive(
            "stock_piles_up",
            f"Stock piles up under {outcome.name}, to about "
            f"{number(stock.estimate, stock.estimate / 30)} "
            "units at the end. Profit counts them at their cost of "
            f"{number(worth.estimate, worth.estimate / 30)}, "
            "which they may never fetch.",
            outcome.name,
            units=stock.estimate,
            cost=worth.estimate,
        )
