"""What a block's firms know of the money and the orders that are on their way."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.outlook import Outlook
from seasonsim.model.timeline import forecasts_up_to


class OpenOrder(NamedTuple):
    """An order whose season has not closed, with the forecast and beliefs that it was placed on.

    `selections` is rows by firms, and `quantities` products by firms.
    """

    season: int
    forecast: Forecast
    beliefs: Beliefs | None
    selections: Flags
    quantities: Floats

    def of_product(self, position: int) -> "OpenOrder":
        """Return the order of one product."""
        span, part = self.forecast.spans[position], self.forecast.parts[position]
        beliefs = self.beliefs and self.beliefs.of_rows(span)
        return OpenOrder(
            self.season, part, beliefs, self.selections[span], self.quantities[[position]]
        )


class Pipeline(NamedTuple):
    """Seasons that have yet to be paid in full. Arrays cover the whole block, or have one entry."""

    closed: Sequence[tuple[int, Account]] = ()
    open: Sequence[OpenOrder] = ()


def guessed_orders(
    forecast: Forecast, season: int, on_order: Floats, outlook: Outlook | None
) -> list[OpenOrder]:
    """Return the open orders of one firm, from their units alone, as products by seasons.

    Those do not say where they will be sold, so every market that pays is taken to be served.
    """
    orders = []
    for number, units in enumerate(on_order.T, start=season - on_order.shape[1]):
        own = _earlier(forecast, outlook, season, number) if outlook and number > 0 else forecast
        served = (own.net_revenues > 0)[own.market_of] | own.must_serve
        orders.append(OpenOrder(number, own, None, served[:, None], units[:, None]))
    return orders


def _earlier(forecast: Forecast, outlook: Outlook, season: int, earlier: int) -> Forecast:
    """Return an earlier season's forecast, moved as far as the firm has moved this season's."""
    shared = forecasts_up_to(outlook, min(season, len(outlook.scales)))
    then, now = shared[min(earlier, len(shared)) - 1], shared[-1]
    if forecast.rows != now.rows:
        position = now.products.index(forecast.products[0])
        then, now = then.parts[position], now.parts[position]
    moved = np.divide(forecast.means, now.means, out=np.ones(len(now.means)), where=now.means > 0)
    demand = replace(then.demand, levels=then.demand.levels * moved)
    return replace(forecast, demand=demand, scale=then.scale)
