"""Past sales, as markets by evenly spaced periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from seasonsim.estimation.reading import Reading
from seasonsim.model.annual import DAYS_A_YEAR
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.settings.market import row_label
from seasonsim.model.text import suggest

_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_DAYS_IN = {
    "day": 1,
    "week": 7,
    "half-month": 15,
    "month": 30,
    "quarter": 91,
    "half": 182,
    "year": 365,
}
# Sales are not scaled up from less stock than this leaves.
_MOST_MISSED = 0.6
_CYCLES = {"day": 7, "week": 52, "half-month": 24, "month": 12, "quarter": 4, "half": 2, "year": 1}


@dataclass(frozen=True)
class Calendar:
    """Periods in order, with none left out.

    Attributes
    ----------
    labels, starts
        Each period's name and, where periods have dates, its date.
    unit, step
        Each period is `step` of `unit`: a day, week, half-month, month, quarter, half, year or
        plain period.
    cycle
        The periods after which a seasonal pattern would repeat; 1 where there is no such number.
    days_late
        How long after its first day a period is dated, as a week may be by its last.
    """

    labels: tuple[str, ...]
    unit: str = "period"
    step: int = 1
    starts: tuple[date, ...] | None = None
    cycle: int = 1
    days_late: int = 0

    @property
    def months(self) -> int | None:
        """The length of a period, if it is whole months."""
        return self.step * _MONTHS_IN[self.unit] if self.unit in _MONTHS_IN else None

    @property
    def a_year(self) -> float | None:
        """How many periods a year holds, where that is known."""
        if self.months or self.unit == "half-month":
            return 12 / (self.months or self.step / 2)
        return DAYS_A_YEAR / self.mean_days if self.mean_days else None

    @property
    def is_dated(self) -> bool:
        """Whether periods have dates, and are parts of a year and not of a week."""
        return bool(self.starts) and (self.days or 0) >= 7

    @property
    def edges(self) -> Integers:
        """The first day of each period and the day after the last, as ordinals."""
        starts = self.starts or ()
        days = [*starts, _neighbours(self, starts)[1]]
        return np.array([day.toordinal() - self.days_late for day in days])

    @property
    def mean_days(self) -> float | None:
        """The days from one period to the next, where known, counting days that have no trade."""
        if self.unit == "day" and self.starts and len(self.starts) > 1:
            return (self.starts[-1] - self.starts[0]).days / (len(self.starts) - 1)
        return self.step * _DAYS_IN[self.unit] if self.unit in _DAYS_IN else None

    @property
    def days(self) -> int | None:
        """The length of a period in whole days, where it is known."""
        return round(self.mean_days) if self.mean_days else None

    @property
    def length(self) -> str:
        """The length of a period in words."""
        unit = "half-year" if self.unit == "half" else self.unit
        return f"1 {unit}" if self.step == 1 else f"{self.step} {unit}s"

    def part(self, span: slice) -> Self:
        """Return a run of the periods."""
        return replace(self, labels=self.labels[span], starts=self.starts and self.starts[span])


def cycle_of(unit: str, step: int = 1) -> int:
    """Return how many periods make a year, or for days a week; 1 where they do not fit evenly."""
    whole = 364 if unit == "day" and step > 1 else _CYCLES.get(unit, 1)
    return 1 if whole % step else whole // step


def label_of(day: date, unit: str) -> str:
    """Name the period of this length that holds a day."""
    return {
        "month": f"{day.year}-{day.month:02}",
        "quarter": f"{day.year}-Q{(day.month + 2) // 3}",
        "half": f"{day.year}-H{(day.month + 5) // 6}",
        "year": f"{day.year}",
    }.get(unit, day.isoformat())


@dataclass(frozen=True, eq=False)
class History:
    """Past sales. `read_history` makes one from a file or a DataFrame.

    Attributes
    ----------
    markets, periods
        The names of the rows and columns of `units`. Markets are sorted; periods are in order.
    units
        What was sold. A missing figure is NaN.
    skipped
        The markets that were left out, each with the reason.
    notices, warnings
        What was assumed in reading it, as data and as text.
    rows
        With products, the market and the product of each row of `units`, which `markets` then
        joins as "market / product". Otherwise it is empty.
    reading
        Which column was read as what, the total, and the rows that were left out.
    """

    markets: tuple[str, ...]
    units: Floats
    _calendar: Calendar
    # The price and any costs, each for a unit and in the shape of `units`.
    _money: dict[str, Floats] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    _source: str = "the history"
    _name: str = "the history"
    _options: dict[str, Any] = field(default_factory=dict)
    rows: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)
    reading: Reading | None = field(default=None, kw_only=True)
    # The share of each period's demand that came with no stock; 1 if some did, but it is not known
    # how much. It is None unless the table says.
    _missed: Floats | None = field(default=None, kw_only=True)
    # The weeks or months that these seasons were added up from, with any that made no whole one.
    _parts: "History | None" = field(default=None, kw_only=True)
    # The day after the last sales, and each market's in the last days, which fill no period.
    _rest: tuple[int, dict[str, float]] | None = field(default=None, kw_only=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading it."""
        return tuple(notice.text for notice in self.notices)

    @property
    def periods(self) -> tuple[str, ...]:
        """The name of each period."""
        return self._calendar.labels

    def to_frame(self) -> pd.DataFrame:
        """Return the units, with a row for each period and a column for each market."""
        index = pd.Index(self.periods, name="period")
        return pd.DataFrame(self.units.T, index=index, columns=list(self.markets), copy=True)

    def __repr__(self) -> str:
        products = f"{len({row[1] for row in self.rows})} products, " if self.rows else ""
        return (
            f"<History of {len(set(market_of_rows(self)))} markets, {products}"
            f"{self.periods[0]} to {self.periods[-1]}, "
            f"{len(self.periods)} periods of {self._calendar.length}>"
        )


def market_of_rows(history: History) -> tuple[str, ...]:
    """Return the name of each row's market, without any product."""
    return tuple(market for market, _ in history.rows) or history.markets


def ran_out_in(history: History) -> Flags:
    """Return where stock is known to have run out."""
    return np.zeros(history.units.shape, bool) if history._missed is None else history._missed > 0


def demand_in(history: History) -> tuple[Floats, Flags]:
    """Return sales with what was missed added, and where demand is only known to be no less."""
    if history._missed is None:
        return history.units, ran_out_in(history)
    censored = history._missed > _MOST_MISSED
    demand = history.units / np.where(censored, 1, 1 - history._missed)
    return np.where(history.units == np.rint(history.units), np.rint(demand), demand), censored


def of_rows(history: History, rows: list[int]) -> History:
    """Return some of a history's rows."""
    return replace(
        history,
        markets=tuple(history.markets[row] for row in rows),
        rows=history.rows and tuple(history.rows[row] for row in rows),
        units=history.units[rows],
        _money={name: figures[rows] for name, figures in history._money.items()},
        _missed=None if history._missed is None else history._missed[rows],
        _parts=history._parts and of_rows(history._parts, rows),
    )


def renamed_rows(history: History, pairs: Mapping[str, tuple[str, str]]) -> History:
    """Return a history with each row under a market and any product. Rows that meet are added."""
    rows = {pair: at for at, pair in enumerate(sorted({*pairs.values()}))}
    labels = tuple(row_label(market, product or None) for market, product in rows)
    places = [rows[pairs[was]] for was in history.markets]

    def added(figures: Floats) -> Floats:
        sums, known = np.zeros((2, len(rows), *figures.shape[1:]))
        np.add.at(sums, places, np.nan_to_num(figures))
        np.add.at(known, places, np.isfinite(figures))
        return np.where(known, sums, np.nan)

    def averaged(figures: Floats) -> Floats:
        # A row that sold nothing counts only where no other did.
        weights = np.where(np.isfinite(figures), np.nan_to_num(abs(history.units)) + 1e-12, np.nan)
        return added(weights * figures) / added(weights)

    rest = history._rest
    if rest:
        sold = added(np.array([rest[1].get(was, np.nan) for was in history.markets]))
        rest = rest[0], dict(zip(labels, sold.tolist(), strict=True))
    return replace(
        history,
        markets=labels,
        rows=tuple(rows) if history.rows else (),
        units=added(history.units),
        _money={name: averaged(figures) for name, figures in history._money.items()},
        _missed=None if history._missed is None else averaged(history._missed),
        _parts=history._parts and renamed_rows(history._parts, pairs),
        _rest=rest,
    )


def between(history: History, start: int | None, stop: int | None) -> History:
    """Return a run of a history's periods."""
    span = slice(start, stop)
    return replace(
        history,
        units=history.units[:, span],
        _money={name: figures[:, span] for name, figures in history._money.items()},
        _calendar=history._calendar.part(span),
        _missed=None if history._missed is None else history._missed[:, span],
    )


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
    missed = np.where(stocked < 1 - _MOST_MISSED, 1, np.nan_to_num(missed, nan=1e-9))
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
    if unit not in (lengths := ("day", "week", *_MONTHS_IN)):
        raise InputError(
            f"{Option('season_length')} must be a number of periods above 0, or a length, not "
            f"{unit!r}. {suggest(unit, lengths)}"
        )
    if (unit, 1) == (calendar.unit, calendar.step):
        return _fixed_spans(calendar, 1)
    if not calendar.starts or (calendar.days or 0) > _DAYS_IN[unit]:
        cause = f"are {calendar.length} long" if calendar.starts else "have no dates"
        raise InputError(
            f"{history._source}: its periods {cause}, so they cannot be added up by {unit}; give "
            f"{Option('season_length')} a number of periods"
        )

    def opening(day: date) -> date:
        if unit in _MONTHS_IN:
            return date(day.year, day.month - (day.month - 1) % _MONTHS_IN[unit], 1)
        return day - timedelta(day.weekday() if unit == "week" else 0)

    before, after = _neighbours(calendar, calendar.starts)
    before, after = before - timedelta(slack), after + timedelta(slack)
    spans, starts = [], []
    for start, group in groupby(enumerate(calendar.starts), lambda pair: opening(pair[1])):
        if start not in (opening(before), opening(after)):
            positions = [position for position, _ in group]
            spans.append(range(positions[0], positions[-1] + 1))
            starts.append(start)
    labels = tuple(label_of(start, unit) for start in starts)
    return spans, Calendar(labels, unit, 1, tuple(starts), cycle_of(unit))


def _neighbours(calendar: Calendar, starts: tuple[date, ...]) -> tuple[date, date]:
    """Return the dates of the periods just before and just after a calendar."""
    if calendar.unit in _MONTHS_IN:
        months = pd.DateOffset(months=_MONTHS_IN[calendar.unit] * calendar.step)
        return (pd.Timestamp(starts[0]) - months).date(), (pd.Timestamp(starts[-1]) + months).date()
    if calendar.unit == "half-month" and len(starts) > 1:
        month = pd.DateOffset(months=1)
        return (pd.Timestamp(starts[1]) - month).date(), (pd.Timestamp(starts[-2]) + month).date()
    step = timedelta(calendar.days or 1)
    before, after = starts[0] - step, starts[-1] + step
    if calendar.days == 1 and calendar.cycle < 7:
        trading = {day.weekday() for day in starts}
        while before.weekday() not in trading:
            before -= step
        while after.weekday() not in trading:
            after += step
    return before, after
