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
from seasonsim.model.demand.seasonality import Multipliers
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.learning.forecaster import Forecaster
from seasonsim.model.outlook import (
    Outlook,
    basis_of,
    conditions_of,
    opening_stocks,
    scales_of,
    schedule_of,
)
from seasonsim.model.position import Position
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import opening_cost, overhead_in
from seasonsim.model.settings.stress import Stress
from seasonsim.model.shocks import apply_stress, stressed_position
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

    `seasons` are those that the policy orders for, after any `running` ones. `position` is what
    truly comes of the open orders and the balances. `before` has seasons that pass between the
    first order and its delivery: the firm learns from them, but does not trade in them. No firm
    fails after `last_day`. `streams` may give the rows the random numbers of another firm's.
    """

    outlook: Outlook
    seasons: tuple[Season, ...]
    dynamics: Dynamics = field(default_factory=Dynamics)
    running: tuple[Season, ...] = ()
    position: Position = field(default_factory=Position)
    before: tuple[Season, ...] = ()
    last_day: float = np.inf
    streams: tuple[str, ...] = ()

    @cached_property
    def played(self) -> dict[int, Season]:
        """Every season that the firm trades in, by its number."""
        return dict(enumerate(self.running + self.seasons, start=1 - len(self.running)))

    @property
    def first(self) -> Season:
        """The first of those."""
        return (self.running or self.seasons)[0]

    def position_of(self, season: int) -> int:
        """Return how many seasons' demand is drawn before a season's."""
        return len(self.before) + len(self.running) + season - 1

    @property
    def schedule(self) -> Schedule:
        """The days on which the firm orders, invoices and pays."""
        return schedule_of(self.outlook, len(self.seasons))

    @property
    def _opens_at_once(self) -> bool:
        return self.schedule.opening_day(1 - len(self.running)) <= 0

    @property
    def first_credit_limit(self) -> float:
        """The credit limit on day 0. A stress changes it only once its season opens."""
        return (self.first.world if self._opens_at_once else self.outlook.firm).credit_limit

    @property
    def first_cash(self) -> float:
        """The cash in hand on day 0, after that day's payments and any loss, before an order."""
        paid = self.schedule.opening_flow + self.position.paid_today
        loss = self.first.world.cash_loss if self._opens_at_once else 0
        return self.outlook.firm.opening_cash + paid - loss

    @property
    def opening_stock(self) -> tuple[Floats, Floats]:
        """Each product's units in stock on day 0, and their cost, which no stress changes."""
        stocks = opening_stocks(self.outlook)
        return stocks, stocks * [opening_cost(each.product) for each in self.outlook.forecast.parts]

    @cached_property
    def counts_units(self) -> bool:
        """Whether the firm has products, stock or open orders, or loses a sale or a delivery."""
        forecast = self.outlook.forecast
        keeps = forecast.assortment or forecast.product.carry_over or forecast.product.opening_stock
        upset = (each.world.delivery_delay or each.world.supply_cap < inf for each in self.seasons)
        return bool(keeps or self.position.phase or forecast.loses_sales.any() or any(upset))

    @property
    def fails_at_once(self) -> bool:
        """Whether the payments of day 0 ruin the firm before it can plan."""
        return self.first_cash + self.first_credit_limit < -self.seasons[0].world.tolerance

    @property
    def true_demand(self) -> DemandSeries:
        """The demand of every season's world."""
        return _series(
            self.dynamics, [each.world for each in (*self.before, *self.played.values())]
        )

    @property
    def forecasters(self) -> list[Forecaster | None]:
        """The forecaster of every season."""
        return [each.forecaster for each in (*self.before, *self.played.values())]

    @cached_property
    def demand_key(self) -> str:
        """A digest that is equal where the same random numbers give the same demand and beliefs."""
        return fingerprint(self.true_demand, self.forecasters, self.position_of(1))


def _series(dynamics: Dynamics, seasons: Sequence[Conditions]) -> DemandSeries:
    demands, scales = zip(*((each.demand, each.scale) for each in seasons), strict=True)
    return DemandSeries(dynamics, demands, scales)


def build_timeline(
    outlook: Outlook, stresses: Sequence[Stress] = (), seasons: int | None = None
) -> Timeline:
    """Return the world and forecast of the first `seasons`, or of all, under all of `stresses`.

    A stress changes the world in the seasons that it hits, and the forecast once it is noticed.
    """
    basis, numbers = basis_of(outlook), schedule_of(outlook, seasons).played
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
    def scaled(unscaled: Forecast, by: Multipliers) -> Forecast:
        forecast = rescaled(unscaled, by.shared)
        if by.fixed:
            forecast = replace(forecast, fixed_costs=read_only(forecast.fixed_costs * by.fixed))
        if not by.own:
            return forecast
        levels = read_only(forecast.demand.levels * by.own)
        return replace(forecast, demand=replace(forecast.demand, levels=levels))

    @cache
    def under_way(active: tuple[Stress, ...], number: int) -> Forecast:
        if active:
            return apply_stress(active[-1], under_way(active[:-1], number))
        season = basis.position.running[number - 1]
        by = season.multipliers
        whole = scaled(under((), overhead_in(outlook.firm, number), by.counts), by)
        return season.remainder.of(whole) if season.remainder else whole

    def view(active: Sequence[Stress], number: int) -> Forecast:
        if number < 1:
            return under_way(tuple(active), number)
        by = scales_of(outlook).at(number - 1)
        return scaled(under(tuple(active), overhead_in(outlook.firm, number), by.counts), by)

    @cache
    def world(conditions: Forecast, credit: float, cash_loss: float) -> World:
        return World.under(conditions, outlook.firm.credit_limit * credit, cash_loss)

    played = {}
    for number in numbers:
        hitting = [stress for stress in stresses if stress.hits(number)]
        noticed = [stress for stress in stresses if stress.is_noticed(number)]
        credit = prod(stress.credit_limit for stress in hitting)
        cash_loss = sum(each.cash_loss for each in stresses if (each.start or numbers[0]) == number)
        played[number] = Season(
            world(view(hitting, number), credit, cash_loss), view(noticed, number)
        )

    # A firm that is told of a stress goes over its past again with that stress in the model. What
    # it had already learnt of the shock would otherwise count a second time.
    learning = numbers if basis.dynamics.learns else ()
    for told, run in groupby(learning, lambda number: _told_of(stresses, number)):
        planned = list(run)
        believed = [
            view([stress for stress in told if stress.hits(number)], number)
            for number in range(numbers[0], planned[-1] + 1)
        ]
        forecaster = Forecaster(_series(basis.dynamics, believed))
        for number in planned:
            at, forecast = number - numbers[0], played[number].forecast
            if (demand := forecaster.projections[at].demand) is not believed[at].demand:
                forecast = replace(forecast, demand=demand)
            played[number] = Season(played[number].world, forecast, forecaster)

    position, every, running = basis.position, tuple(played.values()), 1 - numbers[0]
    for stress in (each for each in stresses if not each.start):
        position = stressed_position(stress, position, outlook.forecast)
    return Timeline(outlook, every[running:], basis.dynamics, every[:running], position)


def _with_overhead(forecast: Forecast, overhead: float) -> Forecast:
    return forecast if overhead == forecast.overhead else replace(forecast, overhead=overhead)


def _told_of(stresses: Sequence[Stress], season: int) -> list[Stress]:
    """Return the stresses as the firm knows them by a season: with no end, until it is told one."""
    return [
        stress.replace(length=None) if stress.is_noticed(season) else stress
        for stress in stresses
        if stress.noticed_after is not None
        and max(season, 0) >= stress.start + stress.noticed_after
    ]


def forecast_for(outlook: Outlook, season: int) -> Forecast:
    """Return a season's forecast with no stress, where demand so far has been as expected."""
    if not (basis_of(outlook).dynamics.learns or basis_of(outlook).own_scales):
        forecast = _with_overhead(outlook.forecast, overhead_in(outlook.firm, season))
        return rescaled(forecast, outlook.scales[season - 1])
    return _first_seasons(outlook, season).seasons[-1].forecast


def running_forecasts(outlook: Outlook) -> dict[int, Forecast]:
    """Return the forecast of each running season, by its number."""
    running = _first_seasons(outlook, 1).running if basis_of(outlook).position.running else ()
    return {number: each.forecast for number, each in enumerate(running, start=1 - len(running))}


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
def _first_seasons(outlook: Outlook, seasons: int, /) -> Timeline:
    return build_timeline(outlook, seasons=seasons)
