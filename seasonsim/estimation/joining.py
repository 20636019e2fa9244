"""Joining a newer export to the sales that a scenario was fitted to."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from seasonsim.estimation.history import Calendar, History, between, cycle_of, label_of, ran_out_in
from seasonsim.estimation.season_totals import in_seasons
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive, minor
from seasonsim.model.past_sales import PastSales, sales_between
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.text import listing

# A list of orders with no row for so many days at either end may still cover them, if they are
# weekdays that have sales no more than this share of the time.
_QUIET_DAYS, _SELDOM = 3, 0.5
# A row that expects fewer units than this may well have no order in an export.
_FEW = 5
# An export that has under this share of a known period's sales has only strays from that period.
_PART = 0.5
_RESTATED = 0.05
# Orders on so few days, after a silence this many times the usual and this long, are misdated.
_STRAY_DAYS, _SILENCE, _LEAST_SILENCE = 2, 10, 14


class Joined(NamedTuple):
    """The whole periods, and all the sales, which may end with a part of one."""

    periods: History
    sales: PastSales


def periods_of(past: PastSales) -> SeasonDates | None:
    """Return the dates of some past sales' periods, if they are whole months or equal days."""
    first, *later = past.starts
    if not later:
        return None
    months = 12 * (later[0].year - first.year) + later[0].month - first.month
    for dates in (
        SeasonDates(first, round(30.44 * months), months if first.day == 1 else None),
        SeasonDates(first, (later[0] - first).days),
    ):
        edges = dates.edges(len(past.starts))
        if (edges[:-1] == past.edges[:-1]).all() and past.edges[-1] <= edges[-1]:
            return dates
    return None


def calendar_of(dates: SeasonDates, edges: Integers) -> Calendar:
    """Return the calendar of the periods between some of those dates."""
    unit, step = ("day", dates.days) if dates.days % 7 else ("week", dates.days // 7)
    unit, step = ("month", dates.months) if dates.months else (unit, step)
    starts = tuple(map(date.fromordinal, edges[:-1]))
    labels = tuple(label_of(start, unit) for start in starts)
    return Calendar(labels, unit, step, starts, cycle_of(unit, step))


def edges_over(dates: SeasonDates, first: int, last: int) -> Integers:
    """Return the edges of the fewest periods that hold the days from `first` until `last`."""
    shortest = 28 * dates.months if dates.months else dates.days
    before = max((dates.opens(1) - first) // shortest + 1, 0)
    edges = dates.later(-before).edges(before + max(last - dates.opens(1), 0) // shortest + 1)
    return edges[np.searchsorted(edges, first, "right") - 1 : np.searchsorted(edges, last) + 1]


def joined(
    past: PastSales, dates: SeasonDates, new: History, pairs: Mapping[str, tuple[str, str]]
) -> Joined:
    """Return the past with a newer export, which replaces any whole period that both have.

    `pairs` has the market and the product of each row's label, if there are products.
    """
    if is_daily := _is_daily(new, past, dates):
        new = _without_strays(new)
    own = new._calendar.edges
    new, held = _by_day(new) if is_daily else _by_period(new, dates)
    first_sale, last_sale = (own[0], own[-2]) if is_daily else (held[0], held[-1] - 1)
    old_edges, names = (
        past.edges,
        sorted({*past.rows, *new.markets}, key=lambda x: pairs.get(x, (x,))),
    )
    edges = edges_over(dates, min(old_edges[0], held[0]), max(old_edges[-1], held[-1]))
    units, missed = (
        np.full((len(names), len(edges) - 1), np.nan),
        np.zeros((len(names), len(edges) - 1)),
    )
    start, count = int(np.searchsorted(edges, old_edges[0])), len(past.starts)
    units[:, start : start + count], missed[:, start : start + count] = past.figures(names)
    place = {name: row for row, name in enumerate(names)}
    rows, notices = [place[name] for name in new.markets], list(new.notices)
    absent = _unordered(new, units, rows, old_edges, held)

    # For each period, the day up to which its figures go.
    reached = np.where((edges[:-1] >= old_edges[0]), np.minimum(edges[1:], old_edges[-1]), 0)
    # Days that are only presumed quiet must not replace sales that are known.
    begins = max(held[0], min(first_sale, old_edges[-1]))
    ends = held[-1] if last_sale >= old_edges[-1] else last_sale + 1
    whole = [at for at, (a, b) in enumerate(pairwise(edges)) if begins <= a and b <= ends]
    if whole:
        cuts = np.searchsorted(held, edges[whole[0] : whole[-1] + 2]).tolist()
        spans = [range(*each) for each in pairwise(cuts)]
        summed = in_seasons(new, spans, calendar_of(dates, edges[whole[0] : whole[-1] + 2]))
        cells = np.ix_(rows, whole)
        is_known = ~np.isnan(summed.units)
        before = np.nansum(units[cells] * is_known, axis=0) * (reached[whole] == edges[1:][whole])
        is_replaced, told = _restated(before, summed, first_sale <= old_edges[1])
        is_known, notices = is_known & is_replaced, notices + told
        units[cells] = np.where(is_known, summed.units, units[cells])
        missed[cells] = np.where(is_known, 0, missed[cells]) + _missed(summed) * is_replaced
        units[np.ix_(absent, [at for at in whole if reached[at] <= edges[at]])] = 0
        reached[whole] = edges[1:][whole]
    for at, (first, last) in enumerate(pairwise(edges)):
        # An export may finish a period that the last one began, or begin one itself.
        since, until = max(reached[at], first), min(last, ends)
        if begins <= since < until:
            days = slice(*np.searchsorted(held, [since, until]))
            more = np.full(len(names), np.nan)
            more[rows], more[absent] = new.units[:, days].sum(axis=1), 0
            units[:, at] = more + (units[:, at] if since > first else 0)
            missed[rows, at] = np.maximum(missed[rows, at], ran_out_in(new)[:, days].any(axis=1))
            reached[at] = until

    if is_daily and 0 < old_edges[-1] - first_sale <= _QUIET_DAYS:
        text = (
            f"The scenario has its sales to {date.fromordinal(old_edges[-1] - 1)} already, so this "
            "export's up to then are not added. If the last one lacked them, export from the first "
            "day of that period."
        )
        notices.append(decisive("overlap_left_out", text))
    is_whole = reached == edges[1:]
    kept = slice(int(np.argmax(is_whole)), int(np.flatnonzero(is_whole)[-1]) + 1)
    units[:, : kept.stop][:, ~is_whole[: kept.stop]] = np.nan
    if (gaps := np.flatnonzero(~is_whole[kept] & (edges[1:][kept] > old_edges[-1]))).size:
        first, last = (date.fromordinal(day) for day in (old_edges[-1], held[0] - 1))
        text = (
            f"No export has the sales from {first} to {last}, so {len(gaps)} period"
            f"{'s are' if len(gaps) > 1 else ' is'} taken as missing. An export that reaches back "
            f"to {date.fromordinal(edges[kept][gaps[0]])} would fill them in."
        )
        notices.append(decisive("sales_have_gap", text, periods=len(gaps)))
    saved, stop = edges[kept.start : kept.stop + 1], kept.stop
    if stop < len(reached) and reached[stop] > edges[stop] and last_sale >= edges[stop]:
        saved, stop = np.append(saved, min(reached[stop], last_sale + 1)), stop + 1
        text = f"The sales from {date.fromordinal(saved[-2])} on wait until their period is whole."
        notices.append(minor("last_days_left_out", text))
    periods = replace(
        new,
        markets=tuple(names),
        rows=tuple(pairs[name] for name in names) if pairs else (),
        units=units[:, kept],
        _rest=None,
        notices=tuple(notices),
        _calendar=calendar_of(dates, edges[kept.start : kept.stop + 1]),
        _money={},
        _missed=np.minimum(missed[:, kept], 1) if missed.any() else None,
    )
    span = slice(kept.start, stop)
    return Joined(periods, PastSales.of(saved, names, units[:, span], missed[:, span] > 0))


def _restated(before: Floats, new: History, is_whole: bool) -> tuple[Flags, list[Notice]]:
    """Return which periods an export replaces, given their known sales, and tell of changes."""
    ratios = np.nansum(new.units, axis=0) / np.where(before > 0, before, np.nan)
    are_kept = (ratios < _PART) & (not is_whole)
    labels, notices = np.array(new.periods), []
    if are_kept.any():
        text = (
            f"{new._name} has under half of the known sales of {listing(labels[are_kept])}, as if "
            "from a few back-dated rows, so those are kept. The whole history would replace them."
        )
        notices.append(decisive("known_sales_kept", text))
    if (are_moved := (np.abs(ratios - 1) > _RESTATED) & ~are_kept).any():
        moves = (
            f"{a} ({b - 1:+.0%})" for a, b in zip(labels[are_moved], ratios[are_moved], strict=True)
        )
        text = f"{new._name} replaces the known sales of {listing(moves)}."
        notices.append(decisive("sales_restated", text))
    return ~are_kept, notices


def _without_strays(new: History) -> History:
    """Leave out a last order or two that come long after the rest, and would make zeros of it."""
    busy = np.flatnonzero(np.nan_to_num(new.units).any(axis=0))
    gaps = np.diff(new._calendar.edges[busy])
    if len(gaps) <= 2 * _STRAY_DAYS:
        return new
    is_long = gaps > max(_SILENCE * np.median(gaps), _LEAST_SILENCE, gaps[:-_STRAY_DAYS].max())
    if not is_long.any():
        return new
    last = busy[np.argmax(is_long)]
    text = (
        f"{new._name} has no sale for weeks after {new.periods[last]}, and then a stray or two "
        f"up to {new.periods[busy[-1]]}. Those are left out; check their dates."
    )
    kept = between(new, 0, int(last) + 1)
    return replace(kept, notices=(*kept.notices, decisive("stray_sales_left_out", text)))


def _missed(history: History) -> Floats:
    return np.zeros(history.units.shape) if history._missed is None else history._missed


def _lists_orders(history: History) -> bool:
    return bool(history.reading and history.reading.order_list)


def _is_daily(new: History, past: PastSales, dates: SeasonDates) -> bool:
    """Whether its periods are days. One date alone stands for its period, if it sold as much."""
    calendar = new._calendar
    if not calendar.starts:
        raise InputError(f"{new._source}: has no dates, and the scenario's past sales have")
    is_alone = len(calendar.starts) == 1 and not _lists_orders(new)
    if is_alone:
        a_day = np.nansum(past.figures(list(new.markets))[0]) / np.ptp(past.edges)
        is_alone = np.nansum(new.units) >= a_day * dates.days**0.5
    return (calendar.unit, calendar.step) == ("day", 1) and not is_alone


def _by_day(new: History) -> tuple[History, Integers]:
    """Return daily sales with every day, and their edges. A day with no trade sold nothing."""
    days = np.array([day.toordinal() for day in new._calendar.starts or ()])
    busy = np.isin(np.arange(days[0], days[-1] + 1), days[np.nan_to_num(new.units).any(axis=0)])
    weekdays = np.arange(days[0], days[-1] + 1) % 7
    trades = np.bincount(weekdays, busy, 7) > _SELDOM * np.bincount(weekdays, minlength=7)
    is_idle = ~trades & np.isin(np.arange(7), weekdays)
    earlier, later = (
        len([*takewhile(bool, is_idle[(day + way * np.arange(1, _QUIET_DAYS + 1)) % 7])])
        for day, way in ((days[0], -1), (days[-1], 1))
    )
    edges = np.arange(days[0] - earlier, days[-1] + later + 2)
    units, missed = np.zeros((2, len(new.units), len(edges) - 1))
    units[:, days - edges[0]], missed[:, days - edges[0]] = new.units, _missed(new)
    calendar = calendar_of(SeasonDates(date.fromordinal(edges[0]), 1), edges)
    own = None if new._missed is None else missed
    return replace(new, units=units, _calendar=calendar, _money={}, _missed=own), edges


def _by_period(new: History, dates: SeasonDates) -> tuple[History, Integers]:
    """Return sales whose periods fit within those of the past, and their edges."""
    calendar = new._calendar
    edges = calendar.edges
    if calendar.unit == "day" and len(edges) == 2:
        edges = edges_over(dates, edges[0], edges[0] + 1)
    elif calendar.days == dates.days and not dates.months:
        # A week may be dated by any of its days.
        edges = edges_over(dates, edges[0] + calendar.days_late, edges[-2] + calendar.days_late + 1)
    if not np.isin(edges_over(dates, edges[0], edges[-1])[1:-1], edges).all():
        length = calendar_of(dates, edges).length
        raise InputError(
            f"{new._source}: its periods of {calendar.length} do not add up to the scenario's past "
            f"sales, which are by {length}; export the same periods, or the whole history"
        )
    return replace(new, _money={}), edges


def _unordered(
    new: History, units: Floats, rows: list[int], old_edges: Integers, held: Integers
) -> list[int]:
    """Return the rows that a list of orders lacks because they sell so little."""
    if not _lists_orders(new):
        return []
    a_day = np.nansum(units, axis=1) / np.ptp(old_edges)
    return sorted({*np.flatnonzero(a_day * np.ptp(held) < _FEW).tolist()} - {*rows})


def in_seasons_of(periods: History, days: int, months: int | None) -> History:
    """Return dated periods in seasons of some length, which end where the periods do."""
    calendar, edges = periods._calendar, periods._calendar.edges
    if (months, months or days) == (calendar.months, calendar.months or calendar.days):
        return periods
    if days < 0.9 * (calendar.days or 0):
        raise InputError(
            f"{periods._source}: its periods of {calendar.length} are longer than the scenario's "
            f"seasons of {days} days; export shorter ones"
        )
    dates = SeasonDates(date.fromordinal(edges[-1]), days, months)
    cuts = edges_over(dates, edges[0], edges[-1])
    if len(cuts := cuts[cuts >= edges[0]]) < 2:
        raise InputError(f"{periods._source}: holds no whole season; give more sales")
    missed = (
        None if periods._missed is None else np.sign(sales_between(periods._missed, edges, cuts))
    )
    units, seasons = sales_between(periods.units, edges, cuts), calendar_of(dates, cuts)
    return replace(
        periods, units=units, _calendar=seasons, _money={}, _missed=missed, _parts=periods
    )
