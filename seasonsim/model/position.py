"""What a firm opens with beside its cash and stock: running seasons, open orders and balances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import fsum
from typing import NamedTuple, cast

import numpy as np

from seasonsim.model.annual import shares_of_year
from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.seasonality import Multipliers, Scales, movement_of
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.forecast import Forecast, product_positions, selection_of
from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.schedule import Phase, Schedule
from seasonsim.model.settings.market import Market, is_count
from seasonsim.model.settings.sections import Demand, opening_cost
from seasonsim.model.settings.today import Today
from seasonsim.model.settings.validation import located_at, problem

OVERDUE_DAYS = 30


class Delivery(NamedTuple):
    """An open order: a product's position, and the days on which it comes and is paid for.

    Where `due` is as the terms give, from delivery, it `moves_with_goods`.
    """

    product: int
    day: int
    units: float
    cost: float
    owed: float
    due: int
    moves_with_goods: bool = False


class Debt(NamedTuple):
    """A balance and the day of its payment. It is negative where the firm owes it."""

    name: str
    day: int
    amount: float


@dataclass(frozen=True, eq=False)
class Remainder:
    """The share of each row's demand that is still to come in a season, and of its days."""

    shares: Floats
    are_counts: Flags
    days: float

    def of(self, whole: Forecast) -> Forecast:
        """Return what is left of a season."""
        return replace(
            whole,
            demand=whole.demand.in_part(self.shares, self.are_counts),
            fixed_costs=read_only(self.days * whole.fixed_costs),
            overhead=self.days * whole.overhead,
        )


class RunningSeason(NamedTuple):
    """A season whose order is given: its multipliers, and the rows that it serves."""

    multipliers: Multipliers
    served: Flags
    remainder: Remainder | None = None


@dataclass(frozen=True, eq=False)
class Position(Fingerprinted):
    """Where a firm stands on day 0. By default it has yet to trade.

    `written_off` is what a stress has taken from the debtors. It comes off the first profit.
    """

    phase: Phase | None = None
    running: tuple[RunningSeason, ...] = ()
    orders: tuple[Delivery, ...] = ()
    balances: tuple[Debt, ...] = ()
    loss_streak: int = 0
    profit_so_far: float = 0.0
    written_off: float = 0.0

    @cached_property
    def worth(self) -> float:
        """What the open orders and the balances add to net worth."""
        goods = fsum(each.cost for each in self.orders)
        return goods + fsum(amount for _, amount in self.payments) + self.written_off

    @cached_property
    def deliveries(self) -> dict[tuple[int, int], tuple[float, float]]:
        """The units that come and their cost, in order by day and by product."""
        totals: dict[tuple[int, int], tuple[float, float]] = {}
        for each in (order for order in self.orders if order.units):
            units, cost = totals.get((each.day, each.product), (0.0, 0.0))
            totals[each.day, each.product] = units + each.units, cost + each.cost
        return dict(sorted(totals.items()))

    @cached_property
    def payments(self) -> list[tuple[int, float]]:
        """The day and the amount of each payment that the orders and the balances call for."""
        owed = [(each.due, -each.owed) for each in self.orders if each.owed]
        return [*owed, *((each.day, each.amount) for each in self.balances)]

    @cached_property
    def paid_today(self) -> float:
        """What those of day 0 come to."""
        return fsum(amount for day, amount in self.payments if not day)

    def after(self, today: int, goods_from: int) -> "Position":
        """Return the orders and the balances as they stand once a day's payments are made.

        Days count from then. Goods that come before `goods_from` are in stock or sold.
        """
        orders = (
            each._replace(
                day=max(each.day - today, 0),
                units=each.units * (each.day >= goods_from),
                cost=each.cost * (each.day >= goods_from),
                owed=each.owed * (each.due > today),
                due=each.due - today,
            )
            for each in self.orders
        )
        later = (each._replace(day=each.day - today) for each in self.balances if each.day > today)
        kept = tuple(each for each in orders if each.units or each.owed)
        return replace(self, orders=kept, balances=tuple(later))


def position_of(
    today: Today, schedule: Schedule, forecast: Forecast, running: Sequence[RunningSeason]
) -> Position:
    """Return a firm's position, or raise where a name or a date cannot be placed."""
    balances = []
    for at, each in enumerate(today.balances):
        day = _day_of(each.due, schedule, "balances", at, "due")
        overdue = OVERDUE_DAYS if each.amount > 0 else 0
        balances.append(Debt(each.name, day if day >= 0 else overdue, each.amount))
    return Position(
        schedule.phase,
        tuple(running),
        tuple(_deliveries(today, schedule, forecast)),
        tuple(balances),
        today.loss_streak,
        today.profit_so_far if running else 0.0,
    )


def _day_of(given: date, schedule: Schedule, *place: str | int) -> int:
    if (day := (given - cast(date, schedule.start_date)).days) > MAX_DAYS:
        raise problem(f"is over {MAX_DAYS:,} days from today; check the year", "today", *place)
    return day


def _deliveries(today: Today, schedule: Schedule, forecast: Forecast) -> Iterator[Delivery]:
    terms, positions = schedule.terms, {name: at for at, name in enumerate(forecast.products)}
    from_delivery = terms.supplier_from == "delivery"
    for at, order in enumerate(today.orders):
        if order.product is None and forecast.assortment:
            cause = "is missing; with several products, each open order names its own"
            raise problem(cause, "today", "orders", at, "product")
        if order.product is not None and order.product not in positions:
            with located_at("today", "orders", at, "product"):
                product_positions(forecast, [order.product])
        if (day := _day_of(order.arrives, schedule, "orders", at, "arrives")) < 0:
            raise problem(
                f"is {order.arrives}, before today, the start_date of {schedule.start_date}. If it "
                "has come, count it in opening_stock and list what is owed among the balances. If "
                "it is late, give the date now expected",
                *("today", "orders", at, "arrives"),
            )
        if order.due:
            due = max(_day_of(order.due, schedule, "orders", at, "due"), 0)
        else:
            due = day if from_delivery else schedule.closing_day(schedule.season_on(day))
            due += terms.supplier_days
        product = positions.get(order.product or "", 0)
        cost = order.units * opening_cost(forecast.parts[product].product)
        owed = (1 - terms.deposit) * cost if order.owed is None else order.owed
        yield Delivery(product, day, order.units, cost, owed, due, from_delivery and not order.due)


def running_seasons(
    today: Today,
    schedule: Schedule,
    scales: Scales,
    forecast: Forecast,
    markets: Sequence[Market],
    demand: Demand,
) -> Iterator[RunningSeason]:
    """Yield each running season. `scales` start with the first, and `markets` are sorted rows."""
    with located_at("today", "serving"):
        served = selection_of(
            forecast, forecast.markets if today.serving is None else today.serving
        )
    for at in range(1 - schedule.played.start):
        remainder = None if at else _remainder(schedule, markets, demand)
        yield RunningSeason(scales.at(at), served, remainder)


def _remainder(schedule: Schedule, markets: Sequence[Market], demand: Demand) -> Remainder | None:
    """Return what is left of the first season. Under annual patterns each row has its own share."""
    season, dates = schedule.played.start, schedule.season_dates
    of_sales, of_days = schedule.left_of(season)
    if of_days == 1:
        return None
    shares = np.full(len(markets), of_sales)
    if dates and dates.curves:
        patterns = [movement_of(each, demand).annual_pattern or (1.0,) for each in markets]
        today = cast(date, schedule.start_date).toordinal()
        past, left = shares_of_year(
            patterns, [dates.opens(season), today, dates.opens(season + 1)]
        ).T
        shares = left / np.maximum(past + left, 1e-300)
    return Remainder(read_only(shares), read_only([*map(is_count, markets)], bool), of_days)
