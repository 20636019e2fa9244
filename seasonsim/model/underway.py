"""What a block's firms know of the money and the orders that are on their way."""

from collections.abc import Sequence
from typing import NamedTuple

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs


class OpenOrder(NamedTuple):
    """An order whose season has not closed, with the forecast and beliefs that it was placed on.

    `selections` is markets by firms.
    """

    season: int
    forecast: Forecast
    beliefs: Beliefs | None
    selections: Flags
    quantity: Floats


class Underway(NamedTuple):
    """Seasons that have yet to be paid in full. Arrays cover the whole block, or have one entry."""

    closed: Sequence[tuple[int, Account]] = ()
    open: Sequence[OpenOrder] = ()
