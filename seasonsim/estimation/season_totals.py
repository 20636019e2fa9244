"""Adding a history's periods up into seasons."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import numpy as np

from seasonsim.estimation.history import (
    DAYS_IN,
    MONTHS_IN,
    MOST_MISSED,
    Calendar,
    History,
    cycle_of,
    demand_in,
    label_of,
    neighbours,
    ran_out_in,
)
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.notices import decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.text import suggest


def season_spans(
    history: History, season: str | int, slack: int = 0
) -> tuple[list[range], Calendar]:
    """Return the periods in each season, and the seasons' calendar.

    A season is so many periods, or a calendar week, month and so on. One that the history covers
    only in part is left out, unless no more than `slack` days of it are lacking.
    """
    if str(season).isdecimal() and int(season) > 0:
        return _fixed_spans(history._calendar, int(season))
    return _calendar_spans(history, str(season).lower(), slack)


def in_seasons(history: History, spans: list[range], seasons: Calendar) -> History:
    """Add periods up into seasons. A market's season is missing if any of its periods is."""
    calendar, notes = history._calendar, []
    if not spans:
        raise InputError(
            f"{history._source}: its {len(calendar.labels)} periods of {calendar.length} hold no "
            f"whole season of {seasons.length}; choose a shorter {Option('season_length')}"
        )
    units, missed = _sums(history.units, spans), None
    if history._missed is not None:
        units, missed = _with_stock_outs(history, spans)
    if left := len(calendar.labels) - sum(map(len, spans)):
        unit = "day" if calendar.length == "1 day" else "period"
        text = f"left out {left} {unit}{'s' if left > 1 else ''} that made no whole season"
        notes.append(minor("periods_left_over", text, periods=left))
    if partial := int(
        np.sum(np.isnan(units) & (_sums(np.isfinite(history.units) * 1.0, spans) > 0))
    ):
        as_zero = Option("absent_as_zero", True)
        remedy = f"if a period without a row had no sales, give {as_zero}"
        if np.isnan(units).all():
            raise InputError(
                f"{history._source}: no market has a figure for all of a season; {remedy}"
            )
        text = f"took {partial:,} market-seasons with a missing period as missing; {remedy}"
        notes.append(decisive("seasons_with_gaps", text, remedy=as_zero, count=partial))
    sizes = sorted({len(span) for span in spans})
    if calendar.unit == "week" and len(sizes) > 1 and sizes[0] < 20:
        equal = Option("season_length", len(spans[len(spans) // 2]))
        text = (
            f"seasons hold from {sizes[0]} to {sizes[-1]} periods, which adds to their spread; "
            f"{equal} would make them equal"
        )
        notes.append(decisive("unequal_seasons", text, remedy=equal))
    money = {}
    for name, figures in history._money.items():
        weights = np.nan_to_num(np.maximum(history.units, 0)) * np.isfinite(figures)
        with np.errstate(invalid="ignore"):
            money[name] = _sums(weights * np.nan_to_num(figures), spans) / _sums(weights, spans)
    notices = (*history.notices, *notes)
    changes: dict[str, Any] = {"_money": money, "_calendar": seasons, "_missed": missed}
    return replace(history, units=units, notices=notices, **changes)


def _with_stock_outs(history: History, spans: list[range]) -> tuple[Floats, Floats]:
    """Return each season's sales, and the share missed if it sold as its periods with stock did."""
    demand, censored = demand_in(history)
    # A period with no stock often has no figure.
    sold = _sums(np.where(censored, np.nan_to_num(history.units), history.units), spans)
    stocked = _sums((~censored).astype(float), spans) / [*map(len, spans)]
    wanted = _sums(np.where(censored, 0, demand), spans) / np.maximum(stocked, 1e-9)
    missed = np.maximum(1 - sold / np.where(wanted > 0, wanted, np.nan), 1e-9)
    missed = np.where(stocked < 1 - MOST_MISSED, 1, np.nan_to_num(missed, nan=1e-9))
    return sold, np.where(_sums(ran_out_in(history).astype(float), spans) > 0, missed, 0)


def parts_for(history: History, seasons: Calendar, slack: int) -> tuple[History, list[range]]:
    """Return a history in the weeks or months to fit such seasons on, and the periods in each."""
    spans, calendar = season_spans(history, 1)
    if not calendar.is_dated:
        unit = "month" if seasons.months else "week" if seasons.unit == "week" else seasons.step
        if seasons.unit == "day" and not seasons.step % history._calendar.cycle:
            unit = history._calendar.cycle
        spans, calendar = season_spans(history, unit, slack)
        notices, rest = history.notices, None
        if left := history.periods[spans[-1].stop :] if spans else ():
            text = (
                f"left out the sales from {left[0]} on, which fill no period of {calendar.length}"
            )
            notices += (minor("last_days_left_out", text),)
            sums = history.units[:, spans[-1].stop :].sum(axis=1).tolist()
            rest = int(history._calendar.edges[-1]), dict(zip(history.markets, sums, strict=True))
        history = replace(in_seasons(history, spans, calendar), notices=notices, _rest=rest)
    return history, spans


def _sums(values: Floats, spans: list[range]) -> Floats:
    starts = [span.start for span in spans]
    return np.add.reduceat(values[:, : spans[-1].stop], starts, axis=1)


def _fixed_spans(calendar: Calendar, size: int) -> tuple[list[range], Calendar]:
    """Group every `size` periods into a season, and return their positions and the new calendar."""
    # Counting from the start keeps the earlier seasons the same as more history arrives.
    count = len(calendar.labels) // size
    firsts = calendar.part(slice(0, count * size, size))
    step = calendar.step * size
    cycle = cycle_of(calendar.unit, step) if calendar.cycle % size else calendar.cycle // size
    spans = [range(block * size, (block + 1) * size) for block in range(count)]
    return spans, replace(firsts, step=step, cycle=cycle)


def _calendar_spans(history: History, unit: str, slack: int) -> tuple[list[range], Calendar]:
    """Group periods by calendar week, month or the like, leaving out partly covered ones.

    Returns the positions of each season's periods, and the new calendar.
    """
    calendar = history._calendar
    if unit not in (lengths := ("day", "week", *MONTHS_IN)):
        raise InputError(
            f"{Option('season_length')} must be a number of periods above 0, or a length, not "
            f"{unit!r}. {suggest(unit, lengths)}"
        )
    if (unit, 1) == (calendar.unit, calendar.step):
        return _fixed_spans(calendar, 1)
    if not calendar.starts or (calendar.days or 0) > DAYS_IN[unit]:
        cause = f"are {calendar.length} long" if calendar.starts else "have no dates"
        raise InputError(
            f"{history._source}: its periods {cause}, so they cannot be added up by {unit}; give "
            f"{Option('season_length')} a number of periods"
        )

    def opening(day: date) -> date:
        if unit in MONTHS_IN:
            return date(day.year, day.month - (day.month - 1) % MONTHS_IN[unit], 1)
        return day - timedelta(day.weekday() if unit == "week" else 0)

    before, after = neighbours(calendar, calendar.starts)
    before, after = before - timedelta(slack), after + timedelta(slack)
    spans, starts = [], []
    for start, group in groupby(enumerate(calendar.starts), lambda pair: opening(pair[1])):
        if start not in (opening(before), opening(after)):
            positions = [position for position, _ in group]
            spans.append(range(positions[0], positions[-1] + 1))
            starts.append(start)
    labels = tuple(label_of(start, unit) for start in starts)
    return spans, Calendar(labels, unit, 1, tuple(starts), cycle_of(unit))
