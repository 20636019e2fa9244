"""What a policy is told of a block of firms, and the way between that and one firm's view."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import starmap
from math import inf
from typing import Any, cast

import numpy as np

from seasonsim.model.arrays import Floats, Integers, read_only
from seasonsim.model.block_state import BlockState
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.forecast import Forecast, selection_of, with_stock
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.order_rules import units_for
from seasonsim.model.outlook import Outlook
from seasonsim.model.pipeline import OpenSeason, Pipeline, Supply
from seasonsim.model.plans import Plan
from seasonsim.model.situation import Holdings, Situation, holdings_of, pipeline_of
from seasonsim.model.timeline import forecast_for


@dataclass(frozen=True, eq=False)
class Situations:
    """What every living firm in a block of up to 4,096 futures knows on the day of an order.

    A policy that is an object with a ``decide(situations)`` method is given this, and returns one
    `Plan` for all the firms, or `Plans`, which has an example. ``len(situations)`` counts the
    firms. Failed firms drop out, so a position need not be the same firm in the next season.

    For funded profit, the policy is then asked again for the failed firms alone. Each has been lent
    what it needed, so in that call `credit_limit` is an array.

    Attributes
    ----------
    season, seasons_left, credit_limit
        As in `Situation`. All the firms share them, but for the credit limit of failed firms.
    forecast : Forecast
        The forecast that they share: that of a firm whose demand has been just as it expected.
    means, sds : numpy.ndarray
        The mean and the standard deviation of demand in each firm's own forecast, with a row for
        each firm and a column for each market. The rows differ only where firms learn.
    cash, net_worth, loss_streak, max_quantity, max_cost : numpy.ndarray
        As in `Situation`, with an entry for each firm.
    past_profits, past_orders : numpy.ndarray
        Profits and orders so far, with a row for each firm and a column for each closed season.
    past_demand : numpy.ndarray
        Demand so far, as firms by closed seasons by markets.
    stock, on_order : numpy.ndarray
        Each firm's units in stock; and on order, with a column for each season not yet closed.
    products : dict of str to Situations
        By name, the same for each product alone, as in `Situation`.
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
    # As products by firms by seasons.
    _fetch_orders: Callable[[], Floats] = lambda: np.empty((1, 0, 0))
    _fetch_demand: Callable[[], Floats] = lambda: np.empty((0, 0, 0))
    # What the whole block has learnt, if anything, and the living firms' positions in it.
    _beliefs: Beliefs | None = None
    _living: slice | Integers = field(default_factory=lambda: slice(None))
    _outlook: Outlook | None = None
    _fetch_pipeline: Callable[[], Pipeline] = Pipeline
    # As products by firms, or with one column for all.
    _stock: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    max_cost: Floats = field(default_factory=lambda: np.full(1, inf))
    # What the deposit is paid on, where that may not be what the forecast says.
    _unit_costs: Floats | None = None

    @cached_property
    def _state(self) -> BlockState:
        costs = self.forecast.unit_costs if self._unit_costs is None else self._unit_costs
        own = self._stock, self._fetch_pipeline, self._beliefs, self._living
        return BlockState(self._outlook, costs, *own)

    @cached_property
    def stock(self) -> Floats:
        """The units that each firm has in stock."""
        return np.broadcast_to(self._stock.sum(axis=0), len(self))

    @cached_property
    def on_order(self) -> Floats:
        """Units on order: a row for each firm and a column for each season not yet closed."""
        return read_only(self._on_order.sum(axis=0))

    @cached_property
    def _on_order(self) -> Floats:
        shape = len(self.forecast.products), len(self)
        orders = [*map(self._state.of_living, self._state.pipeline.on_order(shape[0]))]
        seasons = np.reshape(
            [np.broadcast_to(each, shape) for each in orders], (len(orders), *shape)
        )
        return seasons.transpose(1, 2, 0)

    @cached_property
    def _past_orders(self) -> Floats:
        return self._fetch_orders()

    @cached_property
    def products(self) -> dict[str, "Situations"]:
        """Each product's own situations, by name."""
        if not self.forecast.assortment:
            return {self.forecast.products[0]: self}
        # The parts must not refer to the whole, or its arrays would outlive the season.
        fetched = map(cache, (self._fetch_orders, self._fetch_demand, self._fetch_pipeline))
        orders, demand, pipeline = cast(list[Any], fetched)

        def of_product(position: int, span: slice) -> Situations:
            return replace(
                self,
                forecast=self.forecast.parts[position],
                max_quantity=units_for(self.max_cost, self._state.unit_costs[position]),
                _fetch_orders=lambda: orders()[[position]],
                _fetch_demand=lambda: demand()[..., span],
                _beliefs=self._beliefs and self._beliefs.of_rows(span),
                _fetch_pipeline=lambda: pipeline().of_product(position),
                _stock=self._stock[[position]],
                _unit_costs=self._state.unit_costs[[position]],
            )

        parts = starmap(of_product, enumerate(self.forecast.spans))
        return dict(zip(self.forecast.products, parts, strict=True))

    def __len__(self) -> int:
        return len(self.cash)

    @cached_property
    def means(self) -> Floats:
        """Expected demand: a row for each firm and a column for each market."""
        if self._beliefs:
            return read_only(self._beliefs.means(self.forecast).T[self._living])
        return np.broadcast_to(self.forecast.means, (len(self), len(self.forecast.prices)))

    @cached_property
    def sds(self) -> Floats:
        """The standard deviation of demand: a row for each firm and a column for each market."""
        if self._beliefs:
            return read_only(self._beliefs.sds(self.forecast).T[self._living])
        return np.broadcast_to(self.forecast.sds, (len(self), len(self.forecast.prices)))

    @cached_property
    def past_profits(self) -> Floats:
        """Profits so far: a row for each firm and a column for each closed season."""
        return read_only(self._fetch_profits())

    @cached_property
    def past_orders(self) -> Floats:
        """Orders so far: a row for each firm and a column for each closed season."""
        return read_only(self._past_orders.sum(axis=0))

    @cached_property
    def past_demand(self) -> Floats:
        """Demand so far, as firms by closed seasons by markets."""
        return read_only(self._fetch_demand())


def state_of(situations: Situations) -> BlockState:
    """Return what the built-in policies know of a block, beyond what it shows to a user's own."""
    return situations._state


def expected_stock(situation: Situation) -> Floats:
    """Return the mean and the spread of each product's stock when one firm's season opens."""
    return state_of(block_of_one(situation)).expected_stock[:, :, 0]


def stocked_forecast(situation: Situation) -> Forecast:
    """Return an only product's forecast, with the demand that its order need not cover."""
    covered = state_of(block_of_one(situation)).covered(situation.forecast)
    return with_stock(situation.forecast, *covered[:, 0, 0])


def each_firm(block: Situations) -> Iterator[Situation]:
    """Yield the `Situation` of each firm in a block. `place_of` leads back from it."""

    def demand(row: int) -> Floats:
        return cast(Floats, block.past_demand[row])

    def orders(row: int) -> tuple[float, ...]:
        return tuple(block.past_orders[row].tolist())

    def profits(row: int) -> tuple[float, ...]:
        return tuple(block.past_profits[row].tolist())

    def pipeline(row: int) -> Pipeline:
        return block._state.pipeline.of_firm(int(columns[row]))

    def holdings(row: int) -> Holdings:
        past = cast(Floats, lambda: block._past_orders[:, row])
        return Holdings(block._state.unit_costs, stocks[:, row], block._on_order[:, row], past)

    stocks = np.broadcast_to(block._stock, (len(block._stock), len(block)))
    budgets = np.broadcast_to(block.max_cost, len(block)).tolist()
    beliefs, forecast = block._beliefs, block.forecast
    limits = np.broadcast_to(block.credit_limit, len(block)).tolist()
    columns = np.arange(BLOCK_SIZE)[block._living]
    stock, on_order = block.stock.tolist(), block.on_order.tolist()
    own = (block.cash, block.net_worth, block.loss_streak, block.max_quantity)
    shared = {
        "season": block.season,
        "seasons_left": block.seasons_left,
        "_outlook": block._outlook,
    }
    states = zip(*(each.tolist() for each in own), strict=True)
    for row, (cash, net_worth, loss_streak, max_quantity) in enumerate(states):
        # A frozen class sets its fields one by one, which would take longer than most policies.
        situation = object.__new__(Situation)
        vars(situation).update(
            shared,
            forecast=beliefs.forecast(forecast, columns[row]) if beliefs else forecast,
            cash=cash,
            net_worth=net_worth,
            loss_streak=loss_streak,
            max_quantity=max_quantity,
            past_profits=partial(profits, row),
            past_demand=partial(demand, row),
            past_orders=partial(orders, row),
            stock=stock[row],
            on_order=tuple(on_order[row]),
            max_cost=budgets[row],
            credit_limit=limits[row],
            _holdings=holdings(row) if forecast.assortment else None,
            _fetch_pipeline=partial(pipeline, row),
            # This is no field, so a copy that a user has changed does not keep it.
            _place=(block, row),
        )
        yield situation


def only_firm(block: Situations) -> Situation:
    """Return the situation of a block's only firm, which has no past, to be solved on its own."""
    none, stock = np.zeros((len(block._stock), 0)), block._stock[:, 0]
    held = Holdings(block._state.unit_costs, stock, block._on_order[:, 0], none)
    return replace(next(each_firm(block)), past_demand=np.empty((0, 0)), _holdings=held)


def place_of(situation: Situation) -> tuple[Situations, int] | None:
    """Return the block that a situation came from and its position there, if it is unchanged."""
    return vars(situation).get("_place")


def block_of_one(situation: Situation) -> Situations:
    """Return one firm's `Situation` as `Situations`, so that a `decide` method can take it."""
    held, markets = holdings_of(situation), len(situation.forecast.prices)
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
        lambda: held.past_orders[:, None],
        lambda: np.reshape(
            situation.past_demand, (1, np.size(situation.past_demand) // markets, markets)
        ),
        _outlook=situation._outlook,
        _fetch_pipeline=partial(pipeline_of, situation),
        _stock=held.stock[:, None],
        max_cost=np.array([situation.max_cost]),
        _unit_costs=held.unit_costs,
    )


def with_open_seasons(
    situation: Situation, plan_for: Callable[[Situation], Plan], coming: Sequence[Supply] = ()
) -> Situation:
    """Return a situation whose `on_order` gives only units, with a season for each entry.

    Each is played on its own forecast, in the markets that `plan_for` would have chosen with cash
    to spare. `coming` is any supply for this season and later ones.
    """
    held, outlook, seasons = holdings_of(situation), situation._outlook, list[OpenSeason]()

    def with_pipeline(pipeline: Pipeline, **changes: Any) -> Situation:
        none = np.zeros((len(held.stock), 0))
        units = np.hstack([none, *pipeline.on_order(len(none))])
        return replace(
            situation,
            on_order=tuple(units.sum(axis=0).tolist()),
            _holdings=replace(held, on_order=units),
            _fetch_pipeline=partial(Pipeline, *pipeline),
            **changes,
        )

    for number, units in enumerate(held.on_order.T, start=situation.season - len(held.on_order.T)):
        forecast = forecast_for(outlook, number) if outlook and number > 0 else situation.forecast
        asked = max(number, 1)
        earlier = with_pipeline(
            Pipeline(open=tuple(seasons)),
            season=asked,
            seasons_left=situation.seasons_left + situation.season - asked,
            forecast=forecast,
            max_quantity=inf,
            max_cost=inf,
        )
        served = selection_of(forecast, plan_for(earlier).markets)
        seasons.append(OpenSeason(number, forecast, None, served[:, None], units[:, None]))
    return with_pipeline(Pipeline((), seasons, coming or [Supply()]))
