"""The stock that a season will open with, as a firm sees it on the day of the order."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import Forecast, with_stock
from seasonsim.model.outlook import Outlook
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one


def expected_stock(situations: Situations) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of each firm's stock at the opening.

    Each season that has yet to close is played on the forecast that it was ordered on, taking its
    stock and its demand as normal and independent. The arrays are kept with the block.
    """
    if (known := vars(situations).get("_expected_stock")) is None:
        known = vars(situations)["_expected_stock"] = _project(situations)
    mean, sd = known
    return mean, sd


def expected_stocks(situations: Situations) -> Floats:
    """Return the same two figures for each product, as figures by products by firms."""
    parts = [expected_stock(each) for each in situations.products.values()]
    return np.array(parts).transpose(1, 0, 2)


def _project(situations: Situations) -> tuple[Floats, Floats]:
    mean, variance = situations.stock, np.zeros(len(situations))
    kept = situations.forecast.product.carry_over
    if not (kept or mean.any()):
        return mean, variance
    for order in situations._fetch_underway().open:
        forecast, beliefs = order.forecast, order.beliefs
        means = beliefs.means(forecast) if beliefs else forecast.means[:, None]
        sds = (beliefs.sds(forecast) if beliefs else forecast.sds[:, None]) * order.selections
        coming = np.minimum(order.quantities[0], forecast.supply_cap)
        surplus = mean + situations._of_living(coming - np.sum(means * order.selections, axis=0))
        variance = variance + situations._of_living(
            np.sum(sds * (forecast.correlation @ sds), axis=0)
        )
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


def stocked_forecast(situation: Situation) -> Forecast:
    """Return one firm's forecast, with the stock that it expects the season to open with."""
    mean, sd = expected_stock(block_of_one(situation))
    return with_stock(situation.forecast, mean[0], sd[0])


def first_forecast(outlook: Outlook) -> Forecast:
    """Return the forecast for season 1, with the opening stock."""
    return with_stock(outlook.forecast, outlook.forecast.product.opening_stock)


def opening_stocks(outlook: Outlook) -> Floats:
    """Return the units of each product that are in stock on day 0."""
    return np.array([part.product.opening_stock for part in outlook.forecast.parts], dtype=float)


def opening_with(outlook: Outlook, stocks: Floats) -> Outlook:
    """Return the outlook of a firm that has another opening stock of each product."""
    forecast = outlook.forecast
    each = zip(forecast.parts, stocks, strict=True)
    products = tuple(part.product.replace(opening_stock=stock) for part, stock in each)
    if forecast.assortment:
        forecast = replace(forecast, assortment=replace(forecast.assortment, products=products))
    else:
        forecast = replace(forecast, product=products[0])
    return replace(outlook, forecast=forecast)
