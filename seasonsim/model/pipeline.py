"""What a block's firms know of the money and the orders that are on their way."""

from collections.abc import Sequence
from typing import NamedTuple

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.learning.beliefs import Beliefs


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
    forecast: Forecast, season: int, on_order: Floats, scales: Sequence[float]
) -> list[OpenOrder]:
    """Return the open orders of one firm, from their units alone, as products by seasons.

    Those do not say where they will be sold, so every market that pays is taken to be served.
    """
    served = (forecast.net_revenues > 0)[forecast.market_of] | forecast.must_serve
    by_season = dict(enumerate(scales, 1))
    return [
        OpenOrder(
            number,
            rescaled(forecast, by_season.get(number, forecast.scale)),
            None,
            served[:, None],
            units[:, None],
        )
        for number, units in enumerate(on_order.T, start=season - on_order.shape[1])
    ]
