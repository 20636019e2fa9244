"""A history as seasons: each forecast from its past, and each world from its sales."""

from dataclasses import dataclass, replace

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.correlation import Copula
from seasonsim.model.demand.distributions import Normal
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.forecast import Forecast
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
    forecast: Forecast, credit_limit: float, is_open: Flags, sales: Floats
) -> RealSeason:
    """Take the forecast of a refit, and set `sales` as what happens."""
    # Each refit gives a new level of demand, so its multiplier goes into `levels`, and the firm
    # sees a run of seasons whose `scale` is 1.
    levels = read_only(forecast.demand.levels * forecast.scale)
    forecast = replace(forecast, demand=replace(forecast.demand, levels=levels), scale=1.0)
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
    world = World.under(replace(forecast, demand=certain), credit_limit)
    return RealSeason(Season(world, forecast), missing, ~is_open & (sales > 0))
