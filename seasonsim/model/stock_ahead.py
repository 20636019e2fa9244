"""The stock that a season will open with, as a firm sees it on the day of the order."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Floats
from seasonsim.model.learning.beliefs import believed_moments
from seasonsim.model.pipeline import OpenOrder


def projected_stock(
    stock: Floats,
    product: int,
    orders: Sequence[OpenOrder],
    of_living: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of one product's stock after some open orders.

    Each season that has yet to close is played on the forecast that it was ordered on, taking its
    stock and its demand as normal and independent.
    """
    mean, variance = stock, np.zeros(1)
    for whole in orders:
        if not (kept := whole.forecast.parts[product].product.carry_over):
            return np.zeros(1), np.zeros(1)
        order = whole.of_product(product)
        means, sds = believed_moments(order.beliefs, order.forecast)
        sds, demand = sds * order.selections, np.sum(means * order.selections, axis=0)
        coming = np.minimum(order.quantities[0], order.forecast.supply_cap)
        variance = variance + of_living(np.sum(sds * (order.forecast.correlation @ sds), axis=0))
        surplus = mean + of_living(coming - demand)
        left, spread = positive_part(surplus, np.sqrt(np.maximum(variance, 0)))
        mean, variance = kept * left, kept**2 * spread
    return mean, np.sqrt(variance)


def positive_part(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of max(X, 0), for a normal X."""
    z = np.clip(mean / np.maximum(sd, 1e-150), -40, 40)
    above, bell = ndtr(z), sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    # Written so that no large terms cancel where X is all but sure to be positive.
    variance = sd**2 * above + (mean * above + bell) * (mean * ndtr(-z) - bell)
    return mean * above + bell, np.maximum(variance, 0)
