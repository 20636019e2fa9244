"""Putting periods in order, at even steps, with the gaps between them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from math import gcd

import numpy as np
from dateutil.relativedelta import relativedelta

from seasonsim.estimation.history import Calendar, cycle_of, label_of
from seasonsim.files.history.date_parts import part_named
from seasonsim.files.history.fiscal_years import FISCAL, fiscal_periods
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.periods import kind_of, month_of, read_stamps
from seasonsim.model.arrays import Integers
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option

MAX_PERIODS = 100_000
_LONGEST_OFF_SEASON = 400
_MONTH_END = 25
_ENDING = re.compile(r"(?i)(?:\b|_|week|quarter)end(?:ing|ed|s)?(?:\b|_|date)|\bw/e\b")
_STARTING = re.compile(r"(?i)start|begin|commenc")
_UNITS = {12: "year", 6: "half", 3: "quarter", 1: "month"}


def lay_out(
    grid: Grid,
    texts: Sequence[str],
    place: Callable[[int], str],
    headings: Sequence[str],
    fiscal_start: int | None,
) -> tuple[Calendar, Integers]:
    """Return the calendar that holds these distinct periods, and the position of each in it.

    Their `headings` may name their length, and say that each is dated by its end.
    """
    parts = [part_named(heading) for heading in headings]
    if fiscal := fiscal_periods(grid, texts, place, headings, fiscal_start):
        return _dated(*fiscal)
    if {*parts} == {"month", "day"} and (yearless := _days_of_no_year(grid, texts)):
        return yearless
    if 2 * sum(kind_of(text) is None for text in texts[:50]) > len(texts[:50]) and (
        named := _named_periods(grid, texts)
    ):
        return named
    headed = "week" if "week" in parts else next(iter(parts), None)
    stamps = read_stamps(grid, texts, place, headed=headed)
    kind = stamps[0].kind
    days = [stamp.value for stamp in stamps if isinstance(stamp.value, date)]
    if days:
        calendar, positions = _dated(days, kind)
        calendar = _placed(grid, calendar, days, kind, " ".join([*headings, texts[0]]))
    else:
        numbers = np.array([stamp.value for stamp in stamps])
        if kind == "month name":
            kind, numbers = "month", (numbers - numbers[0]) % 12 + numbers[0]
            if len(numbers) > 2 and texts == sorted(texts):
                numbers = (numbers - 1) % 12 + 1
        if np.ptp(numbers) > MAX_PERIODS:
            raise _too_far(texts, numbers, place)
        positions = numbers - numbers.min()
        written = dict(zip(positions.tolist(), texts, strict=True))
        labels = (written.get(at, str(at + numbers.min())) for at in range(positions.max() + 1))
        unit = "period" if kind == "number" else kind
        calendar = Calendar(tuple(labels), unit, cycle=cycle_of(unit))
    if len(calendar.labels) > MAX_PERIODS:
        raise _too_far(texts, positions, place)
    return calendar, positions


def _placed(
    grid: Grid, calendar: Calendar, days: Sequence[date], kind: str, words: str
) -> Calendar:
    """Return a calendar that opens each period on its first day, though named by its last."""
    months, says_end = calendar.months or 1, bool(_ENDING.search(words))
    if kind not in ("day", "year") and FISCAL.search(words):
        start = Option("fiscal_start")
        grid.note(
            "fiscal_year_assumed",
            "took the fiscal year to open in January. If it does not, every date of the forecast "
            f"is out by as much; give {start}, or each period's real date, such as 2024-04-01",
            start,
        )
    if calendar.unit == "week" and says_end:
        return replace(calendar, days_late=7 * calendar.step - 1)
    if months == 1 or kind not in ("day", "month") or _STARTING.search(words):
        return calendar
    is_end = says_end or all(day.day >= _MONTH_END for day in days)
    if not is_end and (days[0].month - 1) % months:
        # A year's last months, such as March and June, name the quarters that they end.
        is_end = kind == "month" and not days[0].month % months
        grid.note(
            "period_edge_assumed",
            f"took each period to {'end' if is_end else 'open'} with the month that names it; if "
            f"not, put {'starting' if is_end else 'ending'!r} in their heading",
        )
    earlier = relativedelta(months=(months - 1) * is_end)
    return replace(calendar, starts=tuple(day - earlier for day in calendar.starts or ()))


def check_spacing(
    calendar: Calendar,
    texts: Sequence[str],
    positions: Integers,
    place: Callable[[int], str],
    is_sparse: bool,
) -> None:
    """Refuse periods that fill under half their calendar or, if sparse, have one far from all."""
    distinct = np.unique(positions)
    gaps = np.sort(np.diff(distinct)) * (calendar.mean_days or 0)
    if is_sparse:
        is_wrong = len(gaps) > 1 and gaps[-1] > max(_LONGEST_OFF_SEASON, 5 * gaps[-2])
    else:
        is_wrong = len(calendar.labels) > 2 * len(distinct) + 2
    if is_wrong:
        raise _too_far(texts, positions, place)


def _too_far(texts: Sequence[str], positions: Integers, place: Callable[[int], str]) -> InputError:
    order = np.argsort(positions)
    gap = int(np.argmax(np.diff(positions[order])))
    before, after = int(order[gap]), int(order[gap + 1])
    return InputError(
        f"{place(after)}: the periods are not evenly spaced; the longest gap runs from "
        f"{texts[before]!r} to {texts[after]!r}. Mend a wrong date, or remove its row"
    )


def _days_of_no_year(grid: Grid, texts: Sequence[str]) -> tuple[Calendar, Integers] | None:
    """Lay out months and days as one stretch, which starts after their longest gap."""
    try:
        pairs = [(month_of(month), int(day)) for month, day in map(str.split, texts)]
        year = 2000 if (2, 29) in pairs else 2001
        days = np.array([date(year, month or 0, day).toordinal() for month, day in pairs])
    except ValueError:
        return None
    distinct, length = np.unique(days), 2366 - year
    gaps = np.diff(distinct, prepend=distinct[-1] - length)
    positions, first = (days - distinct[gaps.argmax()]) % length, date(year, 1, 1)
    offsets = distinct[gaps.argmax()] - first.toordinal() + np.arange(positions.max() + 1)
    labels = tuple(f"{first + timedelta(each % length):%m-%d}" for each in offsets.tolist())
    grid.note(
        "year_unknown",
        f"has no year, so took all its days as of one, from {labels[0]} to {labels[-1]}; add a "
        "column of years to give the forecast dates",
    )
    return Calendar(labels, "day", cycle=cycle_of("day")), positions


def _named_periods(grid: Grid, texts: Sequence[str]) -> tuple[Calendar, Integers] | None:
    """Order names such as `Spring 2024` by any year in them, and otherwise as the file does."""
    if not all(re.search(r"[^\W\d]", text) for text in texts):
        return None
    names = [re.sub(r"[\d\W]+", " ", text).strip().casefold() for text in texts]
    numbers = [tuple(map(int, re.findall(r"\d{1,9}", text))) for text in texts]
    if any(len(each) > 2 for each in numbers):
        return None
    order = list(range(len(texts)))
    if all(numbers):
        if numbers[0] > numbers[-1] and numbers == sorted(numbers, reverse=True):
            order.reverse()
        order.sort(key=numbers.__getitem__)
    cycle = len(set(names))
    if cycle == 1:
        cycle = len({each[1:] for each in numbers})
        names = [str(each[1:]) for each in numbers]
    regular = all(names[a] == names[b] for a, b in zip(order, order[cycle:], strict=False))
    labels = tuple(texts[at] for at in order)
    grid.note(
        "period_order_assumed",
        f"took the periods to follow one another in the order {', '.join(labels[:4])}, ...",
    )
    return Calendar(labels, cycle=cycle if regular and cycle < len(texts) else 1), np.argsort(order)


def _dated(days: Sequence[date], kind: str) -> tuple[Calendar, Integers]:
    distinct = sorted(set(days))
    first = distinct[0]
    gaps = np.array([(later - day).days for day, later in pairwise(distinct)], dtype=np.int64)
    months = [day.year * 12 + day.month - 1 for day in distinct]
    by_weeks = len(gaps) > 1 and not (gaps % 7).any() and len({d.day for d in distinct}) > 2
    is_monthly = len(gaps) > 0 and gaps.min() >= 25 and len(set(months)) == len(months)
    if kind not in ("day", "week") or (kind == "day" and is_monthly and not by_weeks):
        own = next((size for size, unit in _UNITS.items() if unit == kind), 1)
        stride = gcd(*(month - months[0] for month in months)) or own
        size = next(size for size in _UNITS if stride % size == 0)
        starts = [date(m // 12, m % 12 + 1, 1) for m in range(months[0], months[-1] + 1, stride)]
        positions = [(day.year * 12 + day.month - 1 - months[0]) // stride for day in days]
        unit, step = _UNITS[size], stride // size
        labels = tuple(
            label_of(start, unit if size == 12 or months[0] % size == 0 else "month")
            for start in starts
        )
        return Calendar(labels, unit, step, tuple(starts), cycle_of(unit, step)), np.array(
            positions
        )
    if not by_weeks and (twice := _twice_monthly(days, distinct)):
        return twice
    offsets = np.array([(day - first).days for day in days])
    weeks = np.rint(offsets / 7).astype(np.int64)
    # A weekly export may move its date by a day or two at a holiday or a new year.
    near_weekly = len(gaps) > 0 and np.median(gaps) % 7 == 0 and gaps.min() >= 4
    if kind == "week" or (near_weekly and len(np.unique(weeks)) == len(distinct)):
        step = gcd(*weeks.tolist()) or 1
        starts = [first + timedelta(weeks=week) for week in range(0, weeks.max() + 1, step)]
        labels = tuple(map(date.isoformat, starts))
        return Calendar(labels, "week", step, tuple(starts), cycle_of("week", step)), weeks // step
    every = [first + timedelta(offset) for offset in range(offsets.max() + 1)]
    trading = {day.weekday() for day in distinct}
    # A firm that never sells at weekends has a shorter week, not two missing days in each.
    if len(every) >= 21 and len(trading) >= 5:
        every = [day for day in every if day.weekday() in trading]
    else:
        trading = set(range(7))
    place = {day: position for position, day in enumerate(every)}
    calendar = Calendar(tuple(map(date.isoformat, every)), "day", 1, tuple(every), len(trading))
    return calendar, np.array([place[day] for day in days])


def _twice_monthly(days: Sequence[date], distinct: list[date]) -> tuple[Calendar, Integers] | None:
    """Lay out dates that fall on two fixed days of each month, such as the 15th and the last."""
    # Any day from the 28th stands for the end of the month.
    places = sorted({min(day.day, 28) for day in distinct})
    if len(distinct) < 4 or len(places) != 2 or not 13 <= places[1] - places[0] <= 16:
        return None

    def number(day: date) -> int:
        return 2 * (12 * day.year + day.month - 1) + (day.day > places[0])

    written = {number(day): day for day in distinct}
    starts = tuple(
        written.get(each, date(each // 24, each // 2 % 12 + 1, places[each % 2]))
        for each in range(min(written), max(written) + 1)
    )
    if len(written) < len(distinct):
        return None
    calendar = Calendar(
        tuple(map(date.isoformat, starts)), "half-month", 1, starts, cycle_of("half-month")
    )
    return calendar, np.array([number(day) - min(written) for day in days])
