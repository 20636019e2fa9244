"""What a firm would have expected at some point in a history, from the sales before it alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seasonsim.estimation.demand import Method
from seasonsim.estimation.history import Calendar, History
from seasonsim.estimation.seasons import fit_seasons
from seasonsim.model.arrays import Flags
from seasonsim.model.assortment import Places
from seasonsim.model.forecast import Forecast


@dataclass(frozen=True)
class Refit:
    """Demand fitted to a past, as changes to a scenario.

    Attributes
    ----------
    settings
        The scenario's `demand` and `doubt`, and the demand of each of its sorted `markets`.
    is_open
        The markets that could be fitted. The others are given no demand.
    """

    settings: dict[str, Any]
    is_open: Flags


def refit(base: Forecast, past: History, seasons: Calendar, method: Method) -> Refit:
    """Fit the rows of `base` to the periods of `past`, which has one for each."""
    places = Places(base.market_of, base.product_of) if base.assortment else None
    fit = fit_seasons(past, seasons, method, places)
    fitted, rows, demand = fit.fitted, list(fit.shapes), fit.demand_settings
    closed: dict[str, object] = {"mean": 0, "sd": 0}
    if method.distribution == "history" and rows:
        values = np.zeros_like(fit.shapes[rows[0]].settings["values"]).tolist()
        closed = {"distribution": "history", "values": values}
    else:
        matrix = np.eye(len(base.markets))
        among = range(len(matrix)) if places else list(fitted.shapes)
        matrix[np.ix_(among, among)] = fitted.correlation.matrix
        demand = demand | {"correlation": {"markets": base.markets, "values": matrix}}
        if fitted.crossed and fitted.crossed.products:
            least = 1 / (1 - len(base.products))
            demand["product_correlation"] = max(fitted.crossed.products.estimate, least)
    markets = [
        fit.shapes[row].settings | fit.own_settings(row) if row in fit.shapes else closed
        for row in range(len(past.markets))
    ]
    settings = {"markets": markets, "demand": demand, "doubt": fit.doubt}
    return Refit(settings, np.isin(np.arange(len(markets)), rows))
