"""What a policy is told of one firm, on the day of an order."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from math import inf
from typing import Any, cast

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.forecast import Forecast
from seasonsim.model.outlook import Outlook
from seasonsim.model.pipeline import Pipeline, Supply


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

    With several products, `products` has each one's own situation. Here `stock`, `on_order` and
    `past_orders` are then sums over them, and `past_demand` follows ``forecast.rows``.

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
        the credit limit). It is infinite if there is no deposit. With several products, it is that
        of the dearest alone.
    past_profits : tuple of float
        The profit of each closed season, oldest first. This and the other figures of the past start
        with season 1, since a running season may be only a part of one.
    credit_limit : float
        How far below zero cash may go now, in money. For funded profit, a firm that has failed is
        played on with a higher one.
    past_demand : numpy.ndarray
        The units that each market wanted, served or not, with a row for each closed season and a
        column for each of `forecast.markets`.
    past_orders : tuple of float
        The units ordered for each closed season, oldest first.
    stock : float
        The units kept at the last close, or else the opening stock.
    on_order : tuple of float
        The units ordered for each earlier season that has not closed, oldest first. A running
        season has the open orders that arrive in it. If any of today's open orders arrive in the
        season to plan for, or after, there is an entry for each season up to the last of those.
    max_cost : float
        The most that the whole order may cost, for the firm to pay its deposit.
    products : dict of str to Situation
        By name, the same with only that product's `forecast`, `stock`, `on_order`, `past_demand`
        and `past_orders`. Its `max_quantity` is what the firm could order of that product alone.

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
    ...     cover, products = 0.9 if situation.loss_streak else 1.0, situation.products
    ...     order = {name: cover * own.forecast.means.sum() for name, own in products.items()}
    ...     return seasonsim.Plan(situation.forecast.markets, quantities=order)
    >>> round(seasonsim.plan(scenario, [cautious])["cautious"].quantity)
    18720
    >>> round(seasonsim.plan(scenario, [cautious], loss_streak=1)["cautious"].quantity)
    16848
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
    max_cost: float = field(default=inf, kw_only=True)
    _holdings: "Holdings | None" = field(default=None, kw_only=True, repr=False)
    _fetch_pipeline: Callable[[], Pipeline] = field(default=Pipeline, kw_only=True, repr=False)

    @cached_property
    def products(self) -> dict[str, "Situation"]:
        """Each product's own situation, by name."""
        forecast = self.forecast
        if not forecast.assortment:
            return {forecast.products[0]: self}
        held, whole = holdings_of(self), {each.name: vars(self)[each.name] for each in fields(self)}

        def of_product(position: int) -> Situation:
            span, cost = forecast.spans[position], float(held.unit_costs[position])
            own: dict[str, Any] = {
                "forecast": forecast.parts[position],
                "max_quantity": self.max_cost / cost if cost else inf,
                "past_demand": lambda: self.past_demand[:, span],
                "past_orders": lambda: tuple(held.past_orders[position].tolist()),
                "stock": float(held.stock[position]),
                "on_order": tuple(held.on_order[position].tolist()),
                "_holdings": None,
                "_fetch_pipeline": lambda: pipeline_of(self).of_product(position),
            }
            return Situation(**whole | own)

        return {name: of_product(position) for position, name in enumerate(forecast.products)}

    def _known(self) -> tuple[object, ...]:
        skipped = "_outlook", "_fetch_pipeline"
        known = {at.name: getattr(self, at.name) for at in fields(self) if at.name not in skipped}
        known |= {
            "forecast": self.forecast.key,
            "past_demand": np.asarray(self.past_demand).tobytes(),
        }
        return tuple(known.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Situation) and self._known() == other._known()

    def __hash__(self) -> int:
        return hash(self._known())

    def __getstate__(self) -> dict[str, Any]:
        """Fetch the past, and leave out the block, so that a copy can be pickled."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return own | {"_fetch_pipeline": partial(Pipeline, *self._fetch_pipeline())}


@dataclass(frozen=True, eq=False)
class Holdings:
    """One firm's figures for each of several products, which are the rows.

    `unit_costs` are those that the deposit is paid on, whatever the firm's forecast says.
    """

    unit_costs: Floats
    stock: Floats
    on_order: Floats
    past_orders: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Holdings) and hash(self) == hash(other)

    def __hash__(self) -> int:
        return hash(fingerprint(self.unit_costs, self.stock, self.on_order, self.past_orders))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def holdings_of(situation: Situation) -> Holdings:
    """Return a firm's figures by product, or raise `InputError` if its totals have been changed."""
    forecast, held = situation.forecast, situation._holdings
    if not forecast.assortment:
        past = cast(Floats, lambda: np.array([situation.past_orders], dtype=float))
        units = np.array([situation.stock]), np.array([situation.on_order], dtype=float)
        return Holdings(held.unit_costs if held else forecast.unit_costs, *units, past)
    none = np.zeros((len(forecast.products), 0))
    held = held or Holdings(forecast.unit_costs, none.sum(axis=1), none, none)
    totals = np.append(held.stock.sum(), held.on_order.sum(axis=0))
    given = [situation.stock, *situation.on_order]
    if len(given) != len(totals) or not np.allclose(given, totals):
        raise InputError(
            "with several products, a situation's stock and on_order are totals and cannot be set; "
            "to plan from others, call seasonsim.plan with stock and on_order by product"
        )
    return held


def knows_open_seasons(situation: Situation) -> bool:
    """Whether each entry of `on_order` has its season, as it has unless the user has added some."""
    return len(situation._fetch_pipeline().on_order(len(situation.forecast.products))) == len(
        situation.on_order
    )


def pipeline_of(situation: Situation) -> Pipeline:
    """Return what is on its way to one firm, with any change that the user made to its units."""
    pipeline, given = situation._fetch_pipeline(), holdings_of(situation).on_order.T[..., None]
    if all(map(np.array_equal, pipeline.on_order(given.shape[1]), given)):
        return pipeline
    seasons = [
        each._replace(quantities=units, supply=Supply(each.supply.late))
        for each, units in zip(pipeline.open, given, strict=False)
    ]
    coming = [
        Supply(each.late, {at: [(0.0, own)] for at, own in enumerate(units[:, 0].tolist())})
        for each, units in zip(pipeline.coming, given[len(seasons) :], strict=False)
    ]
    return Pipeline(pipeline.closed, seasons, coming or pipeline.coming)


# Few policies read the past, and keeping all of its demand is costly.
for _holder, _name in (
    (Situation, "past_profits"),
    (Situation, "past_demand"),
    (Situation, "past_orders"),
    (Holdings, "past_orders"),
):
    setattr(_holder, _name, _Lazy(_name))
