"""What a policy is told on the day of an order, of one firm or of a block of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from math import inf
from typing import Any, cast

import numpy as np

from seasonsim.model.arrays import Floats, Integers, read_only
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.outlook import Outlook
from seasonsim.model.underway import OpenOrder, Underway


class _Lazy:
    """A field that may be given as a function, which is called only if the field is read."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, holder: object, owner: type) -> Any:
        if holder is None:
            return self
        if callable(held := vars(holder)[self.name]):
            held = vars(holder)[self.name] = held()
        return held

    def __set__(self, holder: object, value: object) -> None:
        vars(holder)[self.name] = value


@dataclass(frozen=True, eq=False)
class Situation:
    """What one firm knows on the day that it orders for a season, before demand is known.

    With a lead time, earlier seasons may still be open or on order. The forecast, the streak and
    the past then come from the closed seasons only.

    Your own policy is a function that takes a `Situation` and returns a `Plan`. It must keep no
    state between calls, other than a cache, because calls for different futures are interleaved.

    Attributes
    ----------
    season, seasons_left : int
        The season to plan for, numbered from 1, and how many remain, counting this one.
    forecast : Forecast
        This season's markets, demand and costs, as the firm believes them to be. A learning firm
        has its own, which follows the demand that it has seen.
    cash : float
        The money in hand before any deposit. It is negative while the firm borrows.
    net_worth : float
        Cash and stock at cost, plus the money owed to the firm, less what it owes. A season
        counts for nothing either way until it closes.
    loss_streak : int
        Losses in a row, up to the last close.
    max_quantity : float
        The largest order, in units, whose deposit the firm can pay from its headroom (cash plus
        the credit limit). It is infinite if there is no deposit.
    past_profits : tuple of float
        The profit of each closed season, oldest first.
    credit_limit : float
        How far below zero cash may go now, in money.
    past_demand : numpy.ndarray
        The units that each market wanted, served or not, with a row for each closed season and a
        column for each of `forecast.markets`.
    past_orders : tuple of float
        The units ordered for each closed season, oldest first.
    stock : float
        The units kept at the last close, or else the opening stock.
    on_order : tuple of float
        The units ordered for each season that has not closed, oldest first. It is empty without a
        lead time.

    See Also
    --------
    Situations : The same for many firms at once, which is faster.
    Outlook : For a policy that has work to do once, before season 1.

    Examples
    --------
    Order 10% less after a loss:

    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> def cautious(situation):
    ...     forecast = situation.forecast
    ...     cover = 0.9 if situation.loss_streak else 1.0
    ...     return seasonsim.Plan(forecast.markets, cover * forecast.means.sum())
    >>> round(seasonsim.plan(scenario, [cautious])["cautious"].quantity)
    11250
    >>> round(seasonsim.plan(scenario, [cautious], loss_streak=1)["cautious"].quantity)
    10125
    """

    season: int
    seasons_left: int
    forecast: Forecast
    cash: float
    net_worth: float
    loss_streak: int = 0
    max_quantity: float = inf
    past_profits: tuple[float, ...] = ()
    credit_limit: float = 0.0
    past_demand: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    past_orders: tuple[float, ...] = field(default=(), repr=False)
    _outlook: Outlook | None = field(default=None, repr=False)
    stock: float = field(default=0.0, kw_only=True)
    on_order: tuple[float, ...] = field(default=(), kw_only=True)

    def _known(self) -> tuple[object, ...]:
        known = {key: value for key, value in self.__getstate__().items() if key != "_outlook"}
        return tuple((known | {"past_demand": np.asarray(self.past_demand).tobytes()}).values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Situation) and self._known() == other._known()

    def __hash__(self) -> int:
        return hash(self._known())

    def __getstate__(self) -> dict[str, Any]:
        """Fetch the past, and leave out the block, so that a copy can be pickled."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


# Few policies read the past, and keeping all of its demand is costly.
for _name in ("past_demand", "past_orders"):
    setattr(Situation, _name, _Lazy(_name))


@dataclass(frozen=True, eq=False)
class Situations:
    """What every living firm in a block of up to 4,096 futures knows on the day of an order.

    A policy that is an object with a ``decide(situations)`` method is given this, and returns one
    `Plan` for all the firms, or `Plans`, which has an example. ``len(situations)`` counts the
    firms. Failed firms drop out, so a position need not be the same firm in the next season.

    Attributes
    ----------
    season, seasons_left, credit_limit
        As in `Situation`. All the firms share them.
    forecast : Forecast
        The forecast that they share: that of a firm whose demand has been just as it expected.
    means, sds : numpy.ndarray
        The mean and the standard deviation of demand in each firm's own forecast, with a row for
        each firm and a column for each market. The rows differ only where firms learn.
    cash, net_worth, loss_streak, max_quantity : numpy.ndarray
        As in `Situation`, with an entry for each firm.
    past_profits, past_orders : numpy.ndarray
        Profits and orders so far, with a row for each firm and a column for each closed season.
    past_demand : numpy.ndarray
        Demand so far, as firms by closed seasons by markets.
    stock, on_order : numpy.ndarray
        Each firm's units in stock; and on order, with a column for each season not yet closed.
    """

    season: int
    seasons_left: int
    forecast: Forecast
    cash: Floats
    net_worth: Floats
    loss_streak: Integers
    max_quantity: Floats
    credit_limit: float
    _fetch_profits: Callable[[], Floats]
    _fetch_orders: Callable[[], Floats] = lambda: np.empty((0, 0))
    _fetch_demand: Callable[[], Floats] = lambda: np.empty((0, 0, 0))
    # What the whole block has learnt, if anything, and the living firms' positions in it.
    _beliefs: Beliefs | None = None
    _living: slice | Integers = field(default_factory=lambda: slice(None))
    _outlook: Outlook | None = None
    _fetch_underway: Callable[[], Underway] = Underway
    # With an entry for each firm, or one for all.
    _stock: Floats = field(default_factory=lambda: np.zeros(1))

    @cached_property
    def stock(self) -> Floats:
        """The units that each firm has in stock."""
        return np.broadcast_to(self._stock, len(self))

    @cached_property
    def on_order(self) -> Floats:
        """Units on order: a row for each firm and a column for each season not yet closed."""
        orders = [self._of_living(order.quantity) for order in self._fetch_underway().open]
        rows = [np.broadcast_to(each, len(self)) for each in orders]
        return read_only(np.reshape(rows, (len(rows), len(self))).T)

    def _of_living(self, figures: Floats) -> Floats:
        """Return the living firms' part of figures that cover the block, or that all share."""
        return figures if figures.shape[-1] == 1 else figures[..., self._living]

    def __len__(self) -> int:
        return len(self.cash)

    @cached_property
    def means(self) -> Floats:
        """Expected demand: a row for each firm and a column for each market."""
        if self._beliefs:
            return read_only(self._beliefs.means(self.forecast).T[self._living])
        return np.broadcast_to(self.forecast.means, (len(self), len(self.forecast.markets)))

    @cached_property
    def sds(self) -> Floats:
        """The standard deviation of demand: a row for each firm and a column for each market."""
        if self._beliefs:
            return read_only(self._beliefs.sds(self.forecast).T[self._living])
        return np.broadcast_to(self.forecast.sds, (len(self), len(self.forecast.markets)))

    @cached_property
    def past_profits(self) -> Floats:
        """Profits so far: a row for each firm and a column for each closed season."""
        return read_only(self._fetch_profits())

    @cached_property
    def past_orders(self) -> Floats:
        """Orders so far: a row for each firm and a column for each closed season."""
        return read_only(self._fetch_orders())

    @cached_property
    def past_demand(self) -> Floats:
        """Demand so far, as firms by closed seasons by markets."""
        return read_only(self._fetch_demand())


def each_firm(block: Situations) -> Iterator[Situation]:
    """Yield the `Situation` of each firm in a block. `place_of` leads back from it."""

    def demand(row: int) -> Floats:
        return cast(Floats, block.past_demand[row])

    def orders(row: int) -> tuple[float, ...]:
        return tuple(block.past_orders[row].tolist())

    beliefs, forecast = block._beliefs, block.forecast
    columns = np.arange(BLOCK_SIZE)[block._living]
    stock, on_order = block.stock.tolist(), block.on_order.tolist()
    own = (block.cash, block.net_worth, block.loss_streak, block.max_quantity)
    for row, state in enumerate(zip(*(each.tolist() for each in own), strict=True)):
        past: Any = partial(demand, row), partial(orders, row)
        situation = Situation(
            block.season,
            block.seasons_left,
            beliefs.forecast(forecast, columns[row]) if beliefs else forecast,
            state[0],
            state[1],
            state[2],
            state[3],
            tuple(block.past_profits[row].tolist()),
            block.credit_limit,
            past[0],
            past[1],
            block._outlook,
            stock=stock[row],
            on_order=tuple(on_order[row]),
        )
        # This is no field, so a copy that a user has changed does not keep it.
        vars(situation)["_place"] = block, row
        yield situation


def place_of(situation: Situation) -> tuple[Situations, int] | None:
    """Return the block that a situation came from and its position there, if it is unchanged."""
    return vars(situation).get("_place")


def block_of_one(situation: Situation) -> Situations:
    """Return one firm's `Situation` as `Situations`, so that a `decide` method can take it."""
    forecast, markets = situation.forecast, len(situation.forecast.markets)
    # A situation does not say where its open orders will be sold, so take every market that pays.
    served = forecast.economics.worth_serving(forecast.means, forecast.must_serve)
    first = situation.season - len(situation.on_order)
    scales = (
        dict(enumerate(situation._outlook.scales, 1))
        if situation._outlook and situation.on_order
        else {}
    )
    orders = [
        OpenOrder(
            season,
            rescaled(forecast, scales.get(season, forecast.scale)),
            None,
            served[:, None],
            np.array([quantity]),
        )
        for season, quantity in enumerate(situation.on_order, start=first)
    ]
    return Situations(
        situation.season,
        situation.seasons_left,
        situation.forecast,
        np.array([situation.cash]),
        np.array([situation.net_worth]),
        np.array([situation.loss_streak]),
        np.array([situation.max_quantity]),
        situation.credit_limit,
        lambda: np.array([situation.past_profits], dtype=float),
        lambda: np.array([situation.past_orders], dtype=float),
        lambda: np.reshape(
            situation.past_demand, (1, np.size(situation.past_demand) // markets, markets)
        ),
        _outlook=situation._outlook,
        _fetch_underway=lambda: Underway(open=orders),
        _stock=np.array([situation.stock]),
    )
