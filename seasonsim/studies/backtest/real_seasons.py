"""A history as seasons: each forecast from its past, and each world from its sales."""

from dataclasses import dataclass, replace

import numpy as np

from seasonsim.estimation.demand import Method, fit_demand
from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.correlation import Copula
from seasonsim.model.demand.distributions import Normal
from seasonsim.model.demand.joint import JointDemand, joint_demand
from seasonsim.model.forecast import Forecast
from seasonsim.model.policy import Outlook
from seasonsim.model.settings.market import Market
from seasonsim.model.settings.sections import Demand
from seasonsim.model.timeline import Season
from seasonsim.model.world import World


@dataclass(frozen=True)
class RealSeason:
    """A season ready for the engine.

    Attributes
    ----------
    missing
        The markets with no real figure, for which the world holds a stand-in.
    unseen
        The markets that sold but had too little past to forecast, and so are not yet open.
    """

    season: Season
    missing: Flags
    unseen: Flags


def real_season(
    outlook: Outlook, past: Floats, sales: Floats, cycle: int, method: Method
) -> RealSeason:
    """Forecast from `past` alone, and set `sales` as what happens. Rows are in order of name."""
    forecast, is_open = _forecast(outlook.forecast, past, cycle, method)
    missing = np.isnan(sales) & is_open
    known = is_open & ~missing
    expected = forecast.means[known].sum()
    # Markets move together, so a missing one is taken to do as well as the others did.
    ratio = sales[known].sum() / expected if expected > 0 else 1.0
    demand = np.where(known, sales, ratio * forecast.means)
    certain = JointDemand(
        tuple(Normal(units, 0.0) for units in demand.tolist()),
        Copula(len(demand), 0.0),
        read_only(np.ones(len(demand))),
    )
    world = World.under(replace(forecast, demand=certain), outlook.firm.credit_limit)
    return RealSeason(Season(world, forecast), missing, ~is_open & (sales > 0))


def _forecast(base: Forecast, past: Floats, cycle: int, method: Method) -> tuple[Forecast, Flags]:
    """Return `base` with its demand fitted to `past`, and which markets could be fitted.

    The others are given no demand.
    """
    fitted = fit_demand(past, cycle, method)
    rows = list(fitted.shapes)
    closed: dict[str, object] = {"mean": 0, "sd": 0}
    matrix = np.eye(len(base.markets))
    if method.distribution == "history" and rows:
        closed = {
            "distribution": "history",
            "values": np.zeros_like(fitted.shapes[rows[0]].settings["values"]).tolist(),
        }
        demand = Demand()
    else:
        matrix[np.ix_(rows, rows)] = fitted.correlation.matrix
        demand = Demand(correlation=matrix)
    markets = tuple(
        Market.model_validate(
            {"name": name, "price": base.prices[row]}
            | (fitted.shapes[row].settings if row in fitted.shapes else closed)
        )
        for row, name in enumerate(base.markets)
    )
    # Each refit gives a new level of demand, so the pattern's multiplier goes into `levels` and
    # `scale` stays 1.
    levels = read_only(np.full(len(base.markets), fitted.trend.pattern[0]))
    is_open = np.isin(np.arange(len(base.markets)), rows)
    refitted = replace(joint_demand(markets, demand.correlation), levels=levels)
    return replace(base, demand=refitted, scale=1.0), is_open
