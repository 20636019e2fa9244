"""What an answer takes as given about where the firm stands today, and where that looks wrong."""

from collections.abc import Iterator
from datetime import date
from math import fsum
from typing import cast

import numpy as np

from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.outlook import Outlook, basis_of, opening_stocks, schedule_of
from seasonsim.model.pipeline import opening_pipeline, supply_in
from seasonsim.model.position import OVERDUE_DAYS
from seasonsim.model.settings.today import Today
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import counted, date_text, day_text, money, number, percent

# Running seasons look short of goods below this share of their demand.
_SHORT = 0.5


def today_notices(outlook: Outlook, season: int, currency: str) -> Iterator[Notice]:
    """Yield what today's position means for a study whose first order is that of a season."""
    if today := outlook.today:
        yield from _of_running(outlook, today)
        yield from _of_order(outlook, season)
        yield from _of_debts(outlook, today, currency)


def _on(outlook: Outlook, day: int) -> str:
    return day_text(day, schedule_of(outlook).dates.date_on(day))


def _of_running(outlook: Outlook, today: Today) -> Iterator[Notice]:
    schedule, running = schedule_of(outlook), opening_pipeline(outlook).open
    if not running:
        if unused := [key for key in ("serving", "profit_so_far") if getattr(today, key)]:
            text = f"Season 1 opens today, so no season is running for {listing(unused)} to act on."
            yield decisive("no_running_season", text, keys=unused)
        return
    yield background(
        "running_seasons",
        f"Until season 1 opens on {date_text(today.next_season)}, the firm sells its stock and its "
        f"open orders, over {counted(len(running), 'running season')}. The first has "
        f"{percent(schedule.left_of(running[0].season)[0])} of its sales to come. Profit and years "
        "count from today, and failure in a running season counts as failure by season 1. Sales "
        "made or costs run up before today count only if they are among the balances.",
    )
    forecast, stock = outlook.forecast, opening_stocks(outlook)
    goods = stock + sum(each.supply.units(len(stock))[:, 0] for each in running)
    wanted = sum(each.forecast.means * each.selections[:, 0] for each in running)
    demand = np.bincount(forecast.product_of, wanted)
    if goods @ forecast.unit_costs < _SHORT * (demand @ forecast.unit_costs):
        yield decisive(
            "running_short",
            f"Before season 1 the firm expects demand for {number(round(demand.sum()))} units, and "
            f"has only {number(round(goods.sum()))} in stock or due. The rest is lost or "
            "expedited. Check opening_stock, today's orders and next_season.",
            demand=float(demand.sum()),
            goods=float(goods.sum()),
        )


def _of_order(outlook: Outlook, season: int) -> Iterator[Notice]:
    schedule = schedule_of(outlook)
    ordered, opening = schedule.order_day(season), schedule.opening_day(season)
    leaves_out = (
        " The plan's units allow for that, but its own expected profit and risk leave out the "
        "shortage meanwhile. Simulated figures count it."
    )
    if late := schedule.delivery_day(season) - opening:
        yield decisive(
            "order_late",
            f"Season {season}'s order should have been placed on "
            f"{_on(outlook, opening - schedule.terms.lead_days)}. Placed today, it comes "
            f"{counted(late, 'day')} after the season opens.{leaves_out}",
            days=late,
        )
    elif not supply_in(outlook, season).is_on_time:
        text = f"Some open orders arrive after season {season} opens.{leaves_out}"
        yield minor("arrives_in_season", text)
    if ordered and season == 1:
        yield minor(
            "order_later",
            f"Season 1's order is not due until {_on(outlook, ordered)}. Its plan is for a firm "
            "whose demand until then is as expected, so plan again on that day.",
            day=ordered,
        )


def _of_debts(outlook: Outlook, today: Today, currency: str) -> Iterator[Notice]:
    schedule, position = schedule_of(outlook), basis_of(outlook).position
    start = cast(date, outlook.start_date)
    overdue = [each.amount for each in today.balances if each.due < start]
    each_order = zip(today.orders, position.orders, strict=True)
    overdue += [-order.owed for given, order in each_order if given.due and given.due < start]
    parts = {
        f"owed to the firm is overdue, and is taken to come in {OVERDUE_DAYS} days": 1,
        "that the firm owes is overdue, and is paid today": -1,
    }
    for words, sign in parts.items():
        if total := fsum(max(sign * amount, 0) for amount in overdue):
            text = f"{money(total, currency)} {words}. Give the dates expected, if you know them."
            yield decisive("balances_overdue", text, amount=sign * total)
    if any(each.owed is None or (each.owed and each.due is None) for each in today.orders):
        yield background(
            "open_order_terms",
            "Where an open order does not say, its cost less the deposit is owed, and is due as "
            "the terms give. Its goods count at cost, whatever is owed.",
        )
    last = _on(outlook, schedule.last_close)
    if unsold := sum(each.day >= schedule.last_close for each in position.orders):
        yield decisive(
            "arrives_after_horizon",
            f"The goods of {counted(unsold, 'open order')} come after the last close, on {last}, "
            "so they are paid for and never sold. Check the dates, or run more seasons.",
            remedy=Option("seasons"),
        )
    if later := sum(each.day > schedule.last_close for each in position.balances):
        text = f"The run follows {counted(later, 'balance')} past the last close, on {last}."
        yield minor("due_after_horizon", text)
