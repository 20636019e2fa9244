"""Moving a firm on to a new day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import fsum
from typing import Any, cast

from pydantic import Field

from seasonsim.model.errors import InputError
from seasonsim.model.forecast import product_positions
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.options import Option
from seasonsim.model.outlook import basis_of, schedule_of
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.schedule import season_dates_of
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.sections import starting_later
from seasonsim.model.settings.today import OpenBalance, OpenOrder, Today
from seasonsim.model.settings.validation import (
    Date,
    NonNegative,
    Number,
    Settings,
    Whole,
    located_at,
)
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import counted, date_text, money, number
from seasonsim.studies.update.open_orders import Carried, carried_forward, same_orders

UNCOUNTED = "arrived_goods_uncounted"


class NewDay(Settings):
    """Where the firm stands now, as far as the user says."""

    today: Date
    cash: Number
    stock: NonNegative | dict[str, NonNegative] | None = None
    orders: Any = None
    # The positions of those that an export shows to have come in part.
    come_in_part: frozenset[int] = frozenset()
    balances: Any = None
    next_season: Date | None = None
    loss_streak: Whole | None = Field(default=None, ge=0)
    profit_so_far: Number | None = None


def moved_on(scenario: Scenario, day: NewDay) -> tuple[Scenario, list[Notice]]:
    """Return a scenario that starts on a new day, and what was assumed."""
    outlook, old, terms = resolve(scenario).outlook, scenario.today, scenario.terms
    if scenario.start_date and day.today < scenario.start_date:
        raise InputError(
            f"today: {day.today} is before the scenario's start_date, {scenario.start_date}"
        )
    listed = Today(next_season=day.today, orders=day.orders or (), balances=day.balances or ())
    before = old.orders if old else ()
    same = same_orders(before, listed.orders, day.come_in_part, terms.season_days)
    start, today, notices = outlook.start_date or day.today, listed, list[Notice]()
    if old:
        rows, position = None if day.orders is None else listed.orders, basis_of(outlook).position
        carried = carried_forward(old, position, start, day.today, rows, same, day.come_in_part)
        notices += _order_notes(carried, day, scenario.currency)
        if day.balances is None:
            today = old.replace(orders=carried.orders, balances=carried.balances)
            notices += _balance_notes(carried, day, start, scenario.currency)
        else:
            today = old.replace(orders=carried.orders, balances=listed.balances)
            notices += _sides_dropped(carried.balances, listed.balances, scenario.currency)
    dates = cast(SeasonDates, season_dates_of(start, terms, (), old.next_season if old else None))
    if not scenario.start_date and (months := terms.season_months) and not 12 % months:
        # The seasons followed the last sales, and from now on keep to the calendar's.
        month = dates.first.month - (dates.first.month - 1) % months
        dates = replace(dates, first=date(dates.first.year, month, 1))
    known = {*same.values()}
    arrivals = {x.arrives for at, x in enumerate(listed.orders) if at not in known}
    passed = _seasons_ordered(dates, day, arrivals - {x.arrives for x in before}, terms.lead_days)
    opening = day.next_season or date.fromordinal(dates.opens(passed + 1))
    if not day.next_season and (passed or not old):
        text = (
            f"The first season whose order is not yet placed is taken to open on "
            f"{date_text(opening)}. If it is another, give {Option('next_season')}."
        )
        notices.append(decisive("next_season_moved", text, remedy=Option("next_season")))
    schedule, elapsed = schedule_of(outlook), (day.today - start).days
    has_closed = bool(old) and schedule.closing_day(schedule.played.start) <= elapsed
    so_far = 0.0 if has_closed else today.profit_so_far
    today = today.replace(
        next_season=opening,
        loss_streak=today.loss_streak if day.loss_streak is None else day.loss_streak,
        profit_so_far=so_far if day.profit_so_far is None else day.profit_so_far,
    )
    notices += _stale(scenario, day, has_closed)
    flows = [
        flow if flow.date else flow.replace(day=None, date=start + timedelta(flow.day or 0))
        for flow in scenario.cash_flows
    ]
    changes: dict[str, Any] = {
        "start_date": day.today,
        "today": today,
        "firm": starting_later(scenario.firm, passed).replace(opening_cash=day.cash),
        "cash_flows": flows,
    }
    return scenario.replace(**changes, **_with_stock(scenario, day.stock)), notices


def _seasons_ordered(dates: SeasonDates, day: NewDay, arrivals: set[date], lead: int) -> int:
    """Return how many of the seasons that were still to order have been ordered by now.

    One that has opened has. So has one whose day to order has come, if a new open order arrives
    nearer to its opening than to that day.
    """
    now, passed = day.today.toordinal(), 0
    if day.next_season:
        return round((day.next_season.toordinal() - dates.opens(1)) / dates.days)
    latest = max((each.toordinal() for each in arrivals), default=0)
    while (opens := dates.opens(passed + 1)) < now or (
        opens - lead <= now and opens - lead / 2 <= latest
    ):
        passed += 1
    return passed


def _order_notes(carried: Carried, day: NewDay, currency: str) -> Iterator[Notice]:
    """Say what each old order was taken to have done."""
    yield from _uncounted(carried.arrived, day.stock)
    if dropped := carried.dropped:
        text = (
            f"Orders that had yet to arrive are not in {Option('orders')} as they were, so the "
            f"{money(dropped, currency)} owed on them is dropped. If any of those goods "
            f"have come, put their bill in {Option('balances')}."
        )
        yield decisive("orders_dropped", text, amount=dropped)
    if carried.late and day.balances is None:
        text = (
            f"Taken to be running late, and owed once: {_goods(carried.late)}. If those came and "
            f"{Option('orders')} has a new order of that size, add the old bill to the balances."
        )
        yield decisive("orders_taken_as_late", text)
    if day.orders is None and (arrived := carried.arrived):
        text = (
            f"{counted(len(arrived), 'open order')} should have come by now, and so left the list. "
            f"Give {Option('orders')} for those that are open today."
        )
        yield decisive("orders_carried_forward", text, remedy=Option("orders"))
    if day.orders is None and (due_now := carried.due_today):
        text = (
            f"Goods due today, in {counted(due_now, 'open order')}, are taken as still to come. If "
            f"the stock has them already, they count twice: leave them out of the stock."
        )
        yield decisive("orders_due_today", text)


def _balance_notes(carried: Carried, day: NewDay, start: date, currency: str) -> Iterator[Notice]:
    """Say what the old balances have become, where no new ones were given."""
    paid = carried.paid
    settled = f"The {money(paid, currency)} that fell due is taken as paid, and " if paid else ""
    text = (
        f"{settled}{'no' if paid else 'No'} debtor or creditor has been added since "
        f"{date_text(start)}. Give {Option('balances')} for today's."
    )
    yield decisive("balances_carried_forward", text, remedy=Option("balances"))
    if billed := carried.billed:
        text = f"The {money(billed, currency)} owed on goods that have come is a balance."
        if day.orders is not None:
            text += (
                f" Taken to have come: {_goods(carried.arrived)}. If any were cancelled, or are "
                f"still in {Option('orders')}, take their bill out of the balances."
            )
        yield decisive("orders_became_balances", text, amount=billed)


def _sides_dropped(
    old: Sequence[OpenBalance], new: Sequence[OpenBalance], currency: str
) -> Iterator[Notice]:
    """Warn where new balances seem to leave out the debtors or the creditors."""
    for side, sign in (("debtors", 1), ("creditors", -1)):
        was, now = (fsum(max(sign * x.amount, 0) for x in own) for own in (old, new))
        if now < was / 4:
            text = (
                f"The {side} were {money(was, currency)} not yet due, and are now "
                f"{money(now, currency)}. {Option('balances')} replaces both debtors and "
                "creditors, so give a file for each."
            )
            yield decisive("balances_dropped", text, side=side)


def _goods(orders: Sequence[OpenOrder]) -> str:
    return listing(
        f"{number(x.units)} {x.product or 'units'} that were due on {date_text(x.arrives)}"
        for x in orders
    )


def _uncounted(
    arrived: Sequence[OpenOrder], stock: float | Mapping[str, float] | None
) -> Iterator[Notice]:
    """Warn of goods that have left the open orders, and that no count has put in the stock."""
    if isinstance(stock, Mapping):
        arrived = [each for each in arrived if each.product and each.product not in stock]
    elif stock is not None:
        return
    if units := fsum(each.units for each in arrived):
        names = sorted({each.product for each in arrived if each.product})
        text = (
            f"{number(units)} units{f' of {listing(names)}' if names else ''} should have come, "
            "but are in no figure until you give today's stock."
        )
        yield decisive(UNCOUNTED, text, remedy=Option("stock"), products=names)


def _stale(scenario: Scenario, day: NewDay, has_closed: bool) -> Iterator[Notice]:
    """Yield a warning for the figures that were not given, and that matter to this firm."""
    firm, products = scenario.firm, scenario.products or [scenario.product]
    matters = {
        "stock": any(each and (each.opening_stock or each.carry_over) for each in products)
        or not scenario.today,
        "loss_streak": has_closed and firm.fatal_loss_streak,
        "profit_so_far": firm.fatal_loss_streak or firm.tax_rate or firm.payout_share,
    }
    if stale := [key for key in matters if matters[key] and getattr(day, key) is None]:
        names = listing(str(Option(key)) for key in stale)
        text = f"These were not given, and may be out of date: {names}."
        yield decisive("figures_not_given", text, keys=stale)


def _with_stock(scenario: Scenario, stock: float | Mapping[str, float] | None) -> dict[str, Any]:
    if stock is None:
        return {}
    forecast = resolve(scenario).outlook.forecast
    if not isinstance(stock, Mapping) and forecast.assortment:
        raise InputError("stock: with several products, give each one's by name, or a stock count")
    units = stock if isinstance(stock, Mapping) else {forecast.products[0]: stock}
    with located_at("stock"):
        product_positions(forecast, units)
    if scenario.product:
        return {"product": scenario.product.replace(opening_stock=sum(units.values()))}
    products: Sequence[Any] = [
        each.replace(opening_stock=units.get(str(each.name), each.opening_stock))
        for each in scenario.products
    ]
    return {"products": products}
