"""Every season of a run, as it truly is and as the firm believes it to be."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from math import inf, prod
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Floats, read_only
from seasonsim.model.conditions import Conditions
from seasonsim.model.demand.dynamics import DemandSeries, Dynamics
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.learning.forecaster import Forecaster
from seasonsim.model.outlook import (
    Outlook,
    basis_of,
    conditions_of,
    opening_stocks,
    opening_with,
    schedule_of,
)
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import overhead_in, starting_later, years_in
from seasonsim.model.settings.stress import Stress
from seasonsim.model.shocks import apply_stress
from seasonsim.model.world import World


@dataclass(frozen=True)
class Season:
    """One season. Demand comes from `world`, and policies see `forecast`.

    A learning firm revises `forecast` by what `forecaster` makes of the seasons before.
    """

    world: World
    forecast: Forecast
    forecaster: Forecaster | None = None


@dataclass(frozen=True)
class Timeline:
    """All that the engine needs to run a firm, apart from its policy.

    `loss_streak` is the run of losses that the firm opens with. `before` has seasons that pass
    between the first order and its delivery: the firm learns from them, but does not trade in them.
    No firm fails after `last_day`.
    """

    outlook: Outlook
    seasons: tuple[Season, ...]
    dynamics: Dynamics = field(default_factory=Dynamics)
    loss_streak: int = 0
    before: tuple[Season, ...] = ()
    last_day: float = np.inf

    @property
    def schedule(self) -> Schedule:
        """The days on which the firm orders, invoices and pays."""
        return schedule_of(self.outlook, len(self.seasons))

    @property
    def years(self) -> float:
        """How long the seasons last in all."""
        return years_in(self.outlook.terms, len(self.seasons))

    @property
    def first_credit_limit(self) -> float:
        """The credit limit on day 0. A stress changes it only once its season opens."""
        if self.outlook.terms.lead_days:
            return self.outlook.firm.credit_limit
        return self.seasons[0].world.credit_limit

    @property
    def first_cash(self) -> float:
        """The cash in hand for the first order, after day 0's cash flows and any loss that day."""
        loss = 0 if self.outlook.terms.lead_days else self.seasons[0].world.cash_loss
        return self.outlook.firm.opening_cash + self.schedule.opening_flow - loss

    @property
    def opening_stock(self) -> tuple[Floats, Floats]:
        """Each product's units in stock on day 0, and their cost, which no stress changes."""
        stocks = opening_stocks(self.outlook)
        return stocks, stocks * self.outlook.forecast.unit_costs

    @cached_property
    def counts_units(self) -> bool:
        """Whether the firm has several products or stock, or ever loses a sale or a delivery."""
        forecast = self.outlook.forecast
        keeps = forecast.assortment or forecast.product.carry_over or forecast.product.opening_stock
        upset = (each.world.delivery_delay or each.world.supply_cap < inf for each in self.seasons)
        return bool(keeps or forecast.loses_sales.any() or any(upset))

    @property
    def fails_at_once(self) -> bool:
        """Whether the payments of day 0 ruin the firm before it can plan."""
        return self.first_cash + self.first_credit_limit < -self.seasons[0].world.tolerance

    @property
    def true_demand(self) -> DemandSeries:
        """The demand of every season's world."""
        return _series(self.dynamics, [season.world for season in self.before + self.seasons])

    @property
    def forecasters(self) -> list[Forecaster | None]:
        """The forecaster of every season."""
        return [season.forecaster for season in self.before + self.seasons]

    @cached_property
    def demand_key(self) -> str:
        """A digest that is equal where the same random numbers give the same demand and beliefs."""
        return fingerprint(self.true_demand, self.forecasters, len(self.before))


def _series(dynamics: Dynamics, seasons: Sequence[Conditions]) -> DemandSeries:
    demands, scales = zip(*((each.demand, each.scale) for each in seasons), strict=True)
    return DemandSeries(dynamics, demands, scales)


def build_timeline(
    outlook: Outlook, stresses: Sequence[Stress] = (), seasons: int | None = None
) -> Timeline:
    """Return the world and forecast of the first `seasons`, or of all, under all of `stresses`.

    A stress changes the world in the seasons that it hits, and the forecast once it is noticed.
    """
    basis, numbers = basis_of(outlook), range(1, (seasons or len(outlook.scales)) + 1)
    first_overhead = overhead_in(outlook.firm, 1)

    @cache
    def under(active: tuple[Stress, ...], overhead: float, counts: tuple[float, ...]) -> Forecast:
        if overhead != first_overhead:
            # Seasons then share one demand, which is slow to work out.
            multiplier = prod(stress.overhead for stress in active)
            return _with_overhead(under(active, first_overhead, counts), overhead * multiplier)
        if active:
            return apply_stress(active[-1], under(active[:-1], overhead, counts))
        plain = _with_overhead(conditions_of(outlook), overhead)
        return replace(plain, demand=plain.demand.with_counts_times(counts)) if counts else plain

    # Seasons that are alike share one object, so its cached properties are worked out once.
    @cache
    def scaled(unscaled: Forecast, scale: float, own: tuple[float, ...]) -> Forecast:
        forecast = rescaled(unscaled, scale)
        if not own:
            return forecast
        levels = read_only(forecast.demand.levels * own)
        return replace(forecast, demand=replace(forecast.demand, levels=levels))

    def view(active: Sequence[Stress], number: int) -> Forecast:
        own = basis.own_scales[number - 1] if basis.own_scales else ()
        counts = basis.count_scales[number - 1] if basis.count_scales else ()
        unscaled = under(tuple(active), overhead_in(outlook.firm, number), counts)
        return scaled(unscaled, outlook.scales[number - 1], own)

    @cache
    def world(conditions: Forecast, credit: float, cash_loss: float) -> World:
        return World.under(conditions, outlook.firm.credit_limit * credit, cash_loss)

    played = []
    for number in numbers:
        hitting = [stress for stress in stresses if stress.hits(number)]
        noticed = [stress for stress in stresses if stress.is_noticed(number)]
        credit = prod(stress.credit_limit for stress in hitting)
        cash_loss = sum(stress.cash_loss for stress in hitting if stress.start == number)
        played.append(
            Season(world(view(hitting, number), credit, cash_loss), view(noticed, number))
        )
    if not basis.dynamics.learns:
        return Timeline(outlook, tuple(played), basis.dynamics)

    # A firm that is told of a stress goes over its past again with that stress in the model. What
    # it had already learnt of the shock would otherwise count a second time.
    for told, run in groupby(numbers, lambda number: _told_of(stresses, number)):
        planned = list(run)
        believed = [
            view([stress for stress in told if stress.hits(number)], number)
            for number in range(1, planned[-1] + 1)
        ]
        forecaster = Forecaster(_series(basis.dynamics, believed))
        for number in planned:
            season, demand = played[number - 1], forecaster.projections[number - 1].demand
            forecast = season.forecast
            if demand is not believed[number - 1].demand:
                forecast = replace(forecast, demand=demand)
            played[number - 1] = Season(season.world, forecast, forecaster)
    return Timeline(outlook, tuple(played), basis.dynamics)


def _with_overhead(forecast: Forecast, overhead: float) -> Forecast:
    return forecast if overhead == forecast.overhead else replace(forecast, overhead=overhead)


def _told_of(stresses: Sequence[Stress], season: int) -> list[Stress]:
    """Return the stresses as the firm knows them by a season: with no end, until it is told one."""
    return [
        stress.replace(length=None) if stress.is_noticed(season) else stress
        for stress in stresses
        if stress.noticed_after is not None and season >= stress.start + stress.noticed_after
    ]


def forecast_for(outlook: Outlook, season: int) -> Forecast:
    """Return a season's forecast with no stress, where demand so far has been as expected."""
    if not (basis_of(outlook).dynamics.learns or basis_of(outlook).own_scales):
        forecast = _with_overhead(outlook.forecast, overhead_in(outlook.firm, season))
        return rescaled(forecast, outlook.scales[season - 1])
    return _first_seasons(outlook, season)[-1].forecast


def forecasts_up_to(outlook: Outlook, season: int) -> list[Forecast]:
    """Return the same for a season and all before it."""
    return [each.forecast for each in _first_seasons(outlook, season)]


@cached(
    LRUCache(4),
    key=lambda outlook, seasons: (
        conditions_of(outlook).key,
        outlook.scales[:seasons],
        basis_of(outlook).key,
        outlook.firm,
    ),
    lock=Lock(),
)
def _first_seasons(outlook: Outlook, seasons: int, /) -> tuple[Season, ...]:
    return build_timeline(outlook, seasons=seasons).seasons


def resumed(outlook: Outlook, season: int, cash: float, stock: Floats) -> Outlook:
    """Return the outlook of a firm that has this cash and stock on the day of a season's order."""
    debt = max(-cash, 0)
    firm = outlook.firm.replace(
        opening_cash=cash + debt, credit_limit=outlook.firm.credit_limit - debt
    )
    return rest_of(opening_with(replace(outlook, firm=firm), stock), season - 1)


def rest_of(outlook: Outlook, closed: int) -> Outlook:
    """Return the outlook of a firm whose day 0 is that of the order after `closed` seasons.

    The cash flows of that day are taken as paid already.
    """
    schedule = schedule_of(outlook)
    today = schedule.order_day(closed + 1)
    flows = tuple(
        flow.replace(day=day - today, date=None, every=None, times=None)
        for day, flow in schedule.flows
        if day > today
    )
    basis = basis_of(outlook)
    basis = replace(
        basis,
        own_scales=basis.own_scales[closed:],
        count_scales=basis.count_scales[closed:],
        dynamics=basis.dynamics.later(closed),
        season_dates=basis.season_dates and basis.season_dates.later(closed),
    )
    rest = replace(outlook, scales=outlook.scales[closed:], cash_flows=flows, _basis=basis)
    return replace(rest, firm=starting_later(outlook.firm, closed), start_date=None)
