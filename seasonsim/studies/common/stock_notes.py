"""What an answer takes as given about stock, lost sales and the supplier's rules."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.outlook import schedule_of
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.wording import number, percent

# A season is much smaller than the one before it if its demand is at most this share of that one's.
_MUCH_SMALLER = 0.6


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
        if setup.dynamics.learns and not forecast.assortment:
            yield background(
                "risk_approximate",
                "In simulated seasons after the first, a learning firm with several costs of "
                "a unit short plans as if demand were normal, and may understate its risk by "
                "up to a third. What it then loses is counted in full.",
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
    """Yield a warning where a setting does nothing, or where plans overvalue a leftover."""
    outlook, products = setup.outlook, [part.product for part in setup.outlook.forecast.parts]
    if idle := [str(each.name) for each in products if each.holding_cost and not each.carry_over]:
        which = f" for {listing(idle)}" if len(products) > 1 else ""
        yield minor(
            "holding_cost_unused",
            f"holding_cost changes nothing{which}, since carry_over is 0 and so no unit is kept.",
            products=idle,
        )
    smaller = [
        season
        for season, (scale, then) in enumerate(pairwise(outlook.scales), start=2)
        if scale and then <= _MUCH_SMALLER * scale
    ]
    if "product.carry_over" in setup.in_use and smaller:
        yield decisive(
            "leftover_overvalued",
            f"Season {smaller[0]} is shut or much smaller than the one before, so stock kept "
            "for it may wait. SNP, RA and RM value a leftover as if it were sold next season, "
            "and may order too much before it. Simulated figures count the wait in full.",
            season=smaller[0],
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
