"""The days on which a firm orders, invoices and pays. They are the same in every future."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import count
from math import fsum
from typing import NamedTuple

import numpy as np

from seasonsim.model.annual import DAYS_A_YEAR
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.dates import Dates
from seasonsim.model.limits import MAX_LEAD_SEASONS, MAX_PAYMENTS
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.cash_flow import MONTHS_IN, CashFlow
from seasonsim.model.settings.sections import Terms, years_in
from seasonsim.model.settings.validation import problem

_FIRST_YEAR = 1000
_LAST_DATE = date(9000, 12, 31)


class Instalment(NamedTuple):
    """An invoice day, counted from the opening, with its shares of a season's sales and days.

    `sold` is the share of the sales that have come by then.
    """

    day: int
    of_sales: float
    of_days: float
    sold: float
    closes: bool


class Invoicing(NamedTuple):
    """A season's invoice days, of which the last is its close.

    `totals` has the shares of its sales, and of its days, that none, one, two... come to.
    """

    instalments: tuple[Instalment, ...]
    days: Integers
    totals: Floats


class Phase(NamedTuple):
    """Where day 0 falls among the seasons of a firm that is already trading.

    Season 1 opens on `first_opening`, after so many `running` seasons. The first of those is played
    from day 0 or, if it `is_whole`, from its own opening.
    """

    first_opening: int
    running: int
    is_whole: bool = False


@dataclass(frozen=True)
class Schedule:
    """A run's days. Get one from `schedule_for`, which keeps it.

    Seasons that the policy orders for are numbered from 1, and running ones 0, -1 and so on.
    """

    terms: Terms
    start_date: date | None
    cash_flows: tuple[CashFlow, ...]
    seasons: int
    season_dates: SeasonDates | None = None
    phase: Phase | None = None

    @cached_property
    def dates(self) -> Dates:
        """What the days are as dates, months and years."""
        return Dates(self.start_date)

    @property
    def played(self) -> range:
        """The numbers of all the seasons, running ones first."""
        return range(1 - self.phase.running if self.phase else 1, self.seasons + 1)

    def _first_day(self, season: int) -> int:
        """Return the day on which a season opens, even if that is before day 0."""
        first = self.phase.first_opening if self.phase else self.terms.lead_days
        if dates := self.season_dates:
            return first + dates.opens(season) - dates.opens(1)
        return first + (season - 1) * self.terms.season_days

    def order_day(self, season: int) -> int:
        """Return the day on which a season is planned and ordered."""
        return max(self._first_day(season) - self.terms.lead_days, 0)

    def delivery_day(self, season: int) -> int:
        """Return the day on which a season's order comes: its opening, unless it is placed late."""
        return self.order_day(season) + self.terms.lead_days

    def opening_day(self, season: int) -> int:
        """Return the day from which a season is played."""
        day = self._first_day(season)
        return max(day, 0) if self.phase and not self.phase.is_whole else day

    def closing_day(self, season: int) -> int:
        """Return the day on which a season's books close, and the next one opens."""
        return self.opening_day(season + 1)

    def supplier_day(self, season: int) -> int:
        """Return the day on which the rest of a season's order is paid."""
        counted_from = (
            self.closing_day if self.terms.supplier_from == "close" else self.delivery_day
        )
        return counted_from(season) + self.terms.supplier_days

    def season_on(self, day: int) -> int:
        """Return the season that is open on a day, even one past the last."""
        seasons = range(self.played.start, max(day, 0) + 2)
        return seasons[bisect_right(seasons, day, key=self.closing_day)]

    @property
    def first_day(self) -> int:
        """Day 0, or the earlier opening of a running season that is played whole."""
        return min(self.opening_day(self.played.start), 0)

    @property
    def last_close(self) -> int:
        """The day on which the last season closes."""
        return self.closing_day(self.seasons)

    def settled_day(self, season: int, customer_days: int) -> int:
        """Return the day of a season's last payment, if the slowest customers take so many days."""
        return max(self.closing_day(season) + customer_days, self.supplier_day(season))

    def closed_by(self, days: Integers | int) -> Integers:
        """Return how many of the seasons played have closed by each day."""
        closes = [self.closing_day(season) for season in self.played]
        return np.asarray(np.searchsorted(closes, days, "right"))

    @property
    def years(self) -> float:
        """How long the firm trades: from today if it already does, and otherwise from season 1."""
        a_year = DAYS_A_YEAR if self.terms.season_months else 365
        running = self.phase.first_opening / a_year if self.phase else 0
        return years_in(self.terms, self.seasons) + running

    @cached_property
    def lags(self) -> tuple[int, ...]:
        """For each season from 1, how many before it would be open on the day of its order.

        Months differ in length, so this may vary. It counts seasons before the first.
        """
        return tuple(
            next(lag for lag in count() if self.opening_day(season - lag) <= self.order_day(season))
            for season in range(1, self.seasons + 1)
        )

    @property
    def lag(self) -> int:
        """The most of those."""
        return max(self.lags)

    def sold_by(self, season: int, days: Integers) -> Floats:
        """Return the share of the demand played that has come by some days after the opening."""
        if not (passed := self.opening_day(season) - self._first_day(season)):
            return self._curve(season, days)
        before, *sold = self._curve(season, np.append(passed, days + passed))
        if before < 1:
            return np.asarray((np.array(sold) - before) / (1 - before))
        return np.clip(days / (self.closing_day(season) - self.opening_day(season)), 0, 1)

    def left_of(self, season: int) -> tuple[float, float]:
        """Return the shares of a season's sales, and of its days, that are played."""
        passed = self.opening_day(season) - self._first_day(season)
        return 1 - float(self._curve(season, np.array([passed]))[0]), 1 - passed / self._days(
            season
        )

    def _days(self, season: int) -> int:
        return self._first_day(season + 1) - self._first_day(season)

    def _curve(self, season: int, days: Integers) -> Floats:
        """Return the share of a whole season's demand that has come within some of its days."""
        length, dates = self._days(season), self.season_dates
        if dates and dates.curves:
            edges = dates.opens(season) + np.array([0, *np.clip(days, 0, length), length])
            if (sold := np.cumsum(dates.sales_between(edges)))[-1] > 0:
                return np.asarray(np.clip(sold[:-1] / sold[-1], 0, 1))
        sold = np.append(0, np.cumsum(self.terms.sales_curve))
        return np.asarray(np.interp(days / length, np.linspace(0, 1, len(sold)), sold / sold[-1]))

    @cached_property
    def _invoicings(self) -> dict[int, Invoicing]:
        return {}

    def invoicing(self, season: int) -> Invoicing:
        """Return a season's invoice days. One under way keeps those that are still to come."""
        season = season if self.season_dates or season < 1 else 1
        if season not in self._invoicings:
            whole, passed = self._days(season), self.opening_day(season) - self._first_day(season)
            days = np.append(np.arange(0, whole, self.terms.invoice_every or whole), whole) - passed
            days, length = np.append(0, days[days > 0]), whole - passed
            sold = self.sold_by(season, days)
            each = zip(days[1:], np.diff(sold), np.diff(days) / length, sold[1:], strict=True)
            instalments = tuple(
                Instalment(int(day), float(sales), float(part), float(by), bool(day == length))
                for day, sales, part, by in each
            )
            self._invoicings[season] = Invoicing(
                instalments, days[1:], np.array([sold, days / length])
            )
        return self._invoicings[season]

    @cached_property
    def invoices_early(self) -> bool:
        """Whether any sales are invoiced before their season's close."""
        longest = max(map(self._days, self.played))
        return (self.terms.invoice_every or longest) < longest

    def first_day_of(self, flow: CashFlow) -> int:
        """Return the day of a cash flow's first payment."""
        if flow.date and self.start_date:
            return (flow.date - self.start_date).days
        return flow.day or 0

    def days_of(self, flow: CashFlow) -> Sequence[int]:
        """Return the days on which a cash flow is paid, from day 0 up to the last close."""
        days = self._days_of(flow)
        return days[bisect_left(days, 0) :]

    def _days_of(self, flow: CashFlow) -> Sequence[int]:
        first, last = self.first_day_of(flow), self.last_close
        if isinstance(flow.every, str):
            # No month has 32 days, so this holds every payment that is wanted or allowed.
            most = min(flow.times or MAX_PAYMENTS, MAX_PAYMENTS) + 1
            step = MONTHS_IN[flow.every]
            return self.dates.monthly(first, min(last, first + 32 * step * most), step)[
                : flow.times
            ]
        return range(first, last + 1, flow.every or 1)[: flow.times if flow.every else 1]

    @cached_property
    def flows(self) -> tuple[tuple[int, CashFlow], ...]:
        """Every payment of the named cash flows with its day, in order."""
        payments = ((day, flow) for flow in self.cash_flows for day in self.days_of(flow))
        return tuple(sorted(payments, key=lambda payment: payment[0]))

    @cached_property
    def opening_flow(self) -> float:
        """What the named cash flows of day 0 come to, before any order."""
        return fsum(flow.amount for flow in self.cash_flows if 0 in self.days_of(flow)[:1])

    def check(self, customer_days: Sequence[int], *dated_by: str) -> None:
        """Refuse more payments than can be simulated, and dates that cannot be placed.

        `dated_by` is the path of the setting that gives day 0 its date.
        """
        start = self.start_date
        if start and self.settled_day(self.seasons, max(customer_days)) > (_LAST_DATE - start).days:
            raise problem(f"the run would end after the year {_LAST_DATE.year}", *dated_by)
        # Each invoice day has overhead, fixed costs, and sales for each of the customers' terms.
        invoices = len(self.played) * len(self.invoicing(1).days)
        place = ("terms", "invoice_every") if self.invoices_early else ("markets",)
        payments = invoices * (len(set(customer_days)) + 2)
        _check_count(payments, "invoice less often, give fewer different customer_days,", *place)
        for position, flow in enumerate(self.cash_flows):
            if flow.date and not (start and (start <= flow.date or self.phase)):
                cause = f"is before the start_date, {start}; for what is owed then, give day = 0"
                if not start:
                    cause = "needs the scenario's start_date, the date of day 0; or give a day"
                raise problem(cause, "cash_flows", position, "date")
            payments += len(self.days_of(flow))
            _check_count(payments, "pay less often", "cash_flows", position, "every")


def start_of(start_date: date | None, as_of: date | None, terms: Terms) -> date | None:
    """Return the date of day 0. Unless it is given, season 1 opens on the day after `as_of`."""
    for given, path in ((start_date, ["start_date"]), (as_of, ["demand", "as_of"])):
        if given and given.year < _FIRST_YEAR:
            raise problem(f"must be in the year {_FIRST_YEAR} or later", *path)
        if given and given > _LAST_DATE:
            raise problem(f"the run would end after the year {_LAST_DATE.year}", *path)
    return start_date or (as_of and as_of + timedelta(1 - terms.lead_days))


def season_dates_of(
    start: date | None,
    terms: Terms,
    curves: tuple[tuple[float, ...], ...] = (),
    next_season: date | None = None,
) -> SeasonDates | None:
    """Return the dates of the seasons, if day 0 has one."""
    if start is None:
        return None
    first = next_season or start + timedelta(terms.lead_days)
    return SeasonDates(first, terms.season_days, terms.season_months, curves)


def phase_of(start: date, dates: SeasonDates) -> Phase:
    """Return where today falls among seasons that run back from season 1."""
    today, place = start.toordinal(), ("today", "next_season")
    if dates.opens(1) < today:
        raise problem(
            f"is {dates.first}, before today, the start_date of {start}; give the opening of the "
            "first season whose order is not yet placed",
            *place,
        )
    for running in range(MAX_LEAD_SEASONS + 1):
        if dates.opens(1 - running) <= today:
            return Phase(dates.opens(1) - today, running)
    cause = f"is over {MAX_LEAD_SEASONS} seasons after the start_date, {start}; check both dates"
    raise problem(cause, *place)


def _check_count(payments: int, advice: str, *path: str | int) -> None:
    if payments > MAX_PAYMENTS:
        raise problem(
            f"this gives each future at least {payments:,} payments, and the limit is "
            f"{MAX_PAYMENTS:,}; {advice} or run fewer seasons",
            *path,
        )


schedule_for = lru_cache(maxsize=64)(Schedule)
