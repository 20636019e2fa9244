"""The stock that a season will open with, as a firm sees it on the day of the order."""

from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np
from scipy.special import ndtr, ndtri

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import believed_moments
from seasonsim.model.pipeline import OpenSeason, Supply


def projected_stock(
    stock: Floats,
    product: int,
    orders: Sequence[OpenSeason],
    of_living: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of one product's stock after some open seasons.

    Each season that has yet to close is played on the forecast that it was ordered on, taking its
    stock and its demand as normal and independent. Demand cannot wait for a late delivery, so a
    season is played from one delivery to the next.
    """
    mean, variance = stock, np.zeros(1)
    for whole in orders:
        if not (kept := whole.forecast.parts[product].product.carry_over):
            return np.zeros(1), np.zeros(1)
        order = whole.of_product(product)
        means, sds = believed_moments(order.beliefs, order.forecast)
        sds, demand = sds * order.selections, np.sum(means * order.selections, axis=0)
        coming = np.minimum(order.quantities[0], order.forecast.supply_cap)
        spread = np.sum(sds * (order.forecast.correlation @ sds), axis=0)
        demand, sd = of_living(demand), np.sqrt(np.maximum(of_living(spread), 0))
        deliveries: list[tuple[float, Floats | float]] = [
            (order.supply.late, of_living(coming)),
            *order.supply.arrivals.get(0, ()),
        ]
        # The covariance is of the stock with the season's standardised demand.
        passed, covariance = 0.0, np.zeros(1)
        for share, units in sorted([*deliveries, (1.0, 0.0)], key=itemgetter(0)):
            if part := share - passed:
                variance = np.maximum(variance + part * sd * (part * sd - 2 * covariance), 0)
                surplus, spread = mean - part * demand, np.sqrt(variance)
                if share < 1:
                    # By Stein's lemma, a floor scales a covariance by the chance of being above it.
                    covariance = (covariance - part * sd) * ndtr(surplus / (spread + 1e-150))
                mean, variance = positive_part(surplus, spread)
            mean, passed = mean + units, share
        mean, variance = kept * mean, kept**2 * variance
    return mean, np.sqrt(variance)


def demand_covered(
    stock: Floats, supply: Supply, part: Forecast, means: Floats, sds: Floats
) -> Floats:
    """Return the units of one product's season that its own order need not, or cannot, cover.

    Those are the stock, what comes before a late order, and as much of each open order as can be
    sold after it arrives. `means` and `sds` are of the markets that are likely to be served.
    """
    arrivals = supply.arrivals.get(0, ())
    early = stock + sum(units for share, units in arrivals if share <= supply.late)
    if supply.is_on_time:
        return early
    spread = np.sqrt(np.maximum(np.sum(sds * (part.correlation @ sds), axis=0), 0))
    level = np.maximum(means.sum(axis=0) + ndtri(part.economics.critical_fractile) * spread, 0)
    useful = np.zeros(1)
    for share, units in reversed(arrivals):
        if share > supply.late:
            useful = np.minimum(useful + units, (1 - share) * level)
    return np.asarray(np.maximum(early, supply.late * level) + useful)


def positive_part(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of max(X, 0), for a normal X."""
    z = np.clip(mean / np.maximum(sd, 1e-150), -40, 40)
    above, bell = ndtr(z), sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    # Written so that no large terms cancel where X is all but sure to be positive.
    variance = sd**2 * above + (mean * above + bell) * (mean * ndtr(-z) - bell)
    return mean * above + bell, np.maximum(variance, 0)
