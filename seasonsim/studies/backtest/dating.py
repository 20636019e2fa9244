"""A backtest's dates, which are the history's."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from seasonsim.estimation.history import Calendar, History, between, cycle_of, label_of
from seasonsim.model.errors import InputError
from seasonsim.model.outlook import Outlook, basis_of, schedule_of
from seasonsim.model.past_sales import sales_between
from seasonsim.model.schedule import season_dates_of
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.cash_flow import CashFlow

_UNITS = {12: "year", 6: "half", 3: "quarter"}


def in_months(history: History, months: int | None, opening: date | None) -> History:
    """Return a history in seasons of whole months, if it or the scenario has such seasons.

    `months` is the scenario's length, and `opening` a day on which one of its seasons opens. A week
    that lies in two seasons is shared between them by its days.
    """
    parts, seasons = history._parts or history, history._calendar
    if not (months and months == seasons.months) and history._parts:
        months, opening = seasons.months, None
    if not months or (parts._calendar.a_year or 0) <= 12 / months:
        return history
    edges = parts._calendar.edges
    first = date.fromordinal(edges[0])
    own = (
        date.fromordinal(seasons.edges[0])
        if seasons.months == months
        else first.replace(month=1, day=1)
    )
    dates = SeasonDates(opening or own, round(months * 30.44), months)
    dates = dates.later(int((edges[0] - dates.opens(1)) // (months * 30.4369)) - 2)
    cuts = dates.edges(int(np.ptp(edges) / (28 * months)) + 5)
    if len(cuts := cuts[(edges[0] <= cuts) & (cuts <= edges[-1])]) < 2:
        raise InputError(f"{history._source}: holds no whole season of {months} months")
    starts = tuple(map(date.fromordinal, cuts[:-1]))
    unit, step = (_UNITS[months], 1) if months in _UNITS else ("month", months)
    is_usual = not (starts[0].month - 1) % months
    labels = tuple(label_of(start, unit if is_usual else "month") for start in starts)
    missed = None if parts._missed is None else np.sign(sales_between(parts._missed, edges, cuts))
    return replace(
        history,
        units=sales_between(parts.units, edges, cuts),
        _calendar=Calendar(labels, unit, step, starts, cycle_of(unit, step)),
        _money={},
        _missed=missed,
        _parts=parts,
    )


def known_on(history: History, day: int) -> History:
    """Return the weeks or months that had ended when a day began."""
    parts = history._parts or history
    return between(parts, 0, int(np.searchsorted(parts._calendar.edges[1:], day, "right")))


def by_day(outlook: Outlook) -> tuple[CashFlow, ...]:
    """Return the cash flows with days in place of dates, so that they can count from any day 0."""
    schedule, flows = schedule_of(outlook), []
    for flow in outlook.cash_flows:
        if (first := schedule.first_day_of(flow)) >= 0:
            flows.append(flow.replace(day=first, date=None))
        elif days := schedule.days_of(flow):
            flows.append(flow.replace(day=days[0], date=None, times=flow.times and len(days)))
    return tuple(flows)


def on_calendar(outlook: Outlook, base: Outlook, opening: date | None) -> Outlook:
    """Return an outlook with the days of `base`, whose season 1 has any date of `opening`."""
    start, dates, terms = base.start_date, basis_of(base).season_dates, base.terms
    if opening:
        start = opening - timedelta(terms.lead_days)
        dates = season_dates_of(start, terms, dates.curves if dates else ())
    basis = replace(basis_of(outlook), season_dates=dates)
    moved = replace(outlook, terms=terms, start_date=start, cash_flows=by_day(base), _basis=basis)
    if not basis.dynamics.learns:
        return moved
    dynamics = replace(basis.dynamics, lags=schedule_of(moved).lags)
    return replace(moved, _basis=replace(basis, dynamics=dynamics))
