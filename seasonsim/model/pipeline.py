"""What a block's firms know of the money and the orders that are on their way."""

from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.outlook import Outlook, basis_of, schedule_of
from seasonsim.model.timeline import running_forecasts


class Supply(NamedTuple):
    """When a season's goods come, as the share of its demand that comes before them.

    That is `late` for its own order. `arrivals` has today's open orders: by the position of each
    product, pairs of such a share and the units, in order.
    """

    late: float = 0.0
    arrivals: Mapping[int, Sequence[tuple[float, float]]] = {}

    def units(self, products: int) -> Floats:
        """Return the units of each product among the arrivals, as one column."""
        totals = np.zeros((products, 1))
        for position, arrivals in self.arrivals.items():
            totals[position] = sum(units for _, units in arrivals)
        return totals

    def of_product(self, position: int) -> "Supply":
        """Return that of one product."""
        return Supply(self.late, {0: self.arrivals.get(position, ())} if self.arrivals else {})

    @property
    def is_on_time(self) -> bool:
        """Whether all of it is there for the season's first sale."""
        return not (self.late or any(each and each[-1][0] for each in self.arrivals.values()))


class OpenSeason(NamedTuple):
    """A season that has not closed: its order, with the forecast and beliefs it was placed on.

    `selections` is rows by firms, and `quantities` products by firms.
    """

    season: int
    forecast: Forecast
    beliefs: Beliefs | None
    selections: Flags
    quantities: Floats
    supply: Supply = Supply()

    def of_product(self, position: int) -> "OpenSeason":
        """Return that of one product."""
        span, part = self.forecast.spans[position], self.forecast.parts[position]
        beliefs = self.beliefs and self.beliefs.of_rows(span)
        order = self.selections[span], self.quantities[[position]]
        return OpenSeason(self.season, part, beliefs, *order, self.supply.of_product(position))


class Pipeline(NamedTuple):
    """Seasons that have yet to be paid in full. Arrays cover the whole block, or have one entry.

    `coming` is the supply of the season to plan for, and of later ones up to the last open order.
    """

    closed: Sequence[tuple[int, Account]] = ()
    open: Sequence[OpenSeason] = ()
    coming: Sequence[Supply] = (Supply(),)

    def on_order(self, products: int) -> list[Floats]:
        """Return the units on their way for each season not yet closed, as products by firms."""
        coming = self.coming if self.coming[-1].arrivals else ()
        return [
            *(each.quantities + each.supply.units(products) for each in self.open),
            *(each.units(products) for each in coming),
        ]

    def of_product(self, position: int) -> "Pipeline":
        """Return the orders of one product."""
        coming = [each.of_product(position) for each in self.coming]
        return Pipeline((), [each.of_product(position) for each in self.open], coming)

    def of_firm(self, column: int) -> "Pipeline":
        """Return that of one firm of the block, with its own forecasts."""

        def own(figures: NDArray[Any]) -> NDArray[Any]:
            return figures if figures.shape[-1] == 1 else figures[..., [column]]

        closed = [(season, _account_of(each, own)) for season, each in self.closed]
        seasons = [
            each._replace(
                forecast=each.beliefs.forecast(each.forecast, column)
                if each.beliefs
                else each.forecast,
                beliefs=None,
                selections=own(each.selections),
                quantities=own(each.quantities),
            )
            for each in self.open
        ]
        return Pipeline(closed, seasons, self.coming)


def _account_of(account: Account, own: Callable[[Floats], Floats]) -> Account:
    """Return one firm's part of what is still read of a closed season."""
    sales = {days: own(amount) for days, amount in account.sales.items()}
    return account._replace(sales=sales, order_cost=own(account.order_cost))


def supply_in(outlook: Outlook, season: int) -> Supply:
    """Return what a firm knows of when a season's goods will come."""
    return _supplies(outlook).get(season, Supply())


def supply_from(outlook: Outlook, season: int) -> list[Supply]:
    """Return the same for a season, and for later ones up to the last with an open order."""
    last = max((at for at, each in _supplies(outlook).items() if each.arrivals), default=0)
    return [supply_in(outlook, number) for number in range(season, max(last, season) + 1)]


@cached(
    LRUCache(64),
    key=lambda outlook: (basis_of(outlook).position.key, schedule_of(outlook)),
    lock=Lock(),
)
def _supplies(outlook: Outlook, /) -> dict[int, Supply]:
    schedule, position = schedule_of(outlook), basis_of(outlook).position
    if not position.phase:
        return {}

    def passed(season: int, day: int) -> float:
        return float(schedule.sold_by(season, np.array([day - schedule.opening_day(season)]))[0])

    arrivals: dict[int, dict[int, list[tuple[float, float]]]] = {}
    for (day, product), (units, _) in position.deliveries.items():
        if (season := schedule.season_on(day)) <= schedule.seasons:
            own = arrivals.setdefault(season, {}).setdefault(product, [])
            own.append((passed(season, day), units))
    late = {
        season: passed(season, schedule.delivery_day(season))
        for season in range(1, schedule.seasons + 1)
        if schedule.delivery_day(season) > schedule.opening_day(season)
    }
    return {at: Supply(late.get(at, 0.0), arrivals.get(at, {})) for at in {*arrivals, *late}}


def opening_pipeline(outlook: Outlook) -> Pipeline:
    """Return what is on its way on day 0."""
    each = zip(running_forecasts(outlook).items(), basis_of(outlook).position.running, strict=True)
    none = np.zeros((len(outlook.forecast.products), 1))
    running = [
        OpenSeason(number, forecast, None, given.served[:, None], none, supply_in(outlook, number))
        for (number, forecast), given in each
    ]
    return Pipeline((), running, supply_from(outlook, 1))
