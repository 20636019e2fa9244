"""What a firm would have expected at some point in a history, from the sales before it alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seasonsim.estimation.demand import Method, fit_demand
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast


@dataclass(frozen=True)
class Refit:
    """Demand fitted to a past, as changes to a scenario.

    Attributes
    ----------
    settings
        The scenario's `markets`, `demand` and `doubt`.
    is_open
        The markets that could be fitted. The others are given no demand.
    """

    settings: dict[str, Any]
    is_open: Flags


def refit(base: Forecast, past: Floats, cycle: int, method: Method) -> Refit:
    """Fit the markets of `base` to `past`, which has a row for each."""
    fitted = fit_demand(past, cycle, method)
    rows, demand = list(fitted.shapes), fitted.demand_settings
    closed: dict[str, object] = {"mean": 0, "sd": 0}
    if method.distribution == "history" and rows:
        values = np.zeros_like(fitted.shapes[rows[0]].settings["values"]).tolist()
        closed = {"distribution": "history", "values": values}
    else:
        matrix = np.eye(len(base.markets))
        matrix[np.ix_(rows, rows)] = fitted.correlation.matrix
        demand = demand | {"correlation": matrix}
    markets = [
        {"name": name, "price": base.prices[row], "fixed_cost": base.fixed_costs[row]}
        | (
            fitted.shapes[row].settings | fitted.own_settings(row)
            if row in fitted.shapes
            else closed
        )
        for row, name in enumerate(base.markets)
    ]
    settings = {"markets": markets, "demand": demand, "doubt": fitted.doubt}
    return Refit(settings, np.isin(np.arange(len(markets)), rows))
