"""Past sales, as markets by evenly spaced periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pandas as pd

from seasonsim.estimation.reading import Reading
from seasonsim.model.annual import DAYS_A_YEAR
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.notices import Notice
from seasonsim.model.settings.market import row_label

MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
DAYS_IN = {
    "day": 1,
    "week": 7,
    "half-month": 15,
    "month": 30,
    "quarter": 91,
    "half": 182,
    "year": 365,
}
# Sales are not scaled up from less stock than this leaves.
MOST_MISSED = 0.6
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
        return self.step * MONTHS_IN[self.unit] if self.unit in MONTHS_IN else None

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
        days = [*starts, neighbours(self, starts)[1]]
        return np.array([day.toordinal() - self.days_late for day in days])

    @property
    def mean_days(self) -> float | None:
        """The days from one period to the next, where known, counting days that have no trade."""
        if self.unit == "day" and self.starts and len(self.starts) > 1:
            return (self.starts[-1] - self.starts[0]).days / (len(self.starts) - 1)
        return self.step * DAYS_IN[self.unit] if self.unit in DAYS_IN else None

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


def neighbours(calendar: Calendar, starts: tuple[date, ...]) -> tuple[date, date]:
    """Return the dates of the periods just before and just after a calendar."""
    if calendar.unit in MONTHS_IN:
        months = pd.DateOffset(months=MONTHS_IN[calendar.unit] * calendar.step)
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
    censored = history._missed > MOST_MISSED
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
