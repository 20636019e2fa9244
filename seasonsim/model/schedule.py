"""The days on which a firm orders, invoices and pays. They are the same in every future."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from itertools import count
from math import fsum
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.dates import Dates
from seasonsim.model.limits import MAX_PAYMENTS
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.sections import Terms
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


@dataclass(frozen=True)
class Schedule:
    """A run's days. Seasons are numbered from 1. Get one from `schedule_for`, which keeps it."""

    terms: Terms
    start_date: date | None
    cash_flows: tuple[CashFlow, ...]
    seasons: int
    season_dates: SeasonDates | None = None

    @cached_property
    def dates(self) -> Dates:
        """What the days are as dates, months and years."""
        return Dates(self.start_date)

    def order_day(self, season: int) -> int:
        """Return the day on which a season is planned and ordered."""
        if dates := self.season_dates:
            return dates.opens(season) - dates.opens(1)
        return (season - 1) * self.terms.season_days

    def opening_day(self, season: int) -> int:
        """Return the day on which a season's goods arrive."""
        return self.order_day(season) + self.terms.lead_days

    def closing_day(self, season: int) -> int:
        """Return the day on which a season's books close, and the next one opens."""
        return self.opening_day(season + 1)

    def supplier_day(self, season: int) -> int:
        """Return the day on which the rest of a season's order is paid."""
        counted_from = self.closing_day if self.terms.supplier_from == "close" else self.opening_day
        return counted_from(season) + self.terms.supplier_days

    @property
    def last_close(self) -> int:
        """The day on which the last season closes."""
        return self.closing_day(self.seasons)

    def settled_day(self, season: int, customer_days: int) -> int:
        """Return the day of a season's last payment, if the slowest customers take so many days."""
        return max(self.closing_day(season) + customer_days, self.supplier_day(season))

    def closed_by(self, days: Integers | int) -> Integers:
        """Return how many of the seasons have closed by each day."""
        closes = [self.closing_day(season) for season in range(1, self.seasons + 1)]
        return np.asarray(np.searchsorted(closes, days, "right"))

    @cached_property
    def lags(self) -> tuple[int, ...]:
        """For each season, how many before it would be open on the day of its order.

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
        """Return the share of a season's demand that has come by some days after its opening."""
        length, dates = self.order_day(season + 1) - self.order_day(season), self.season_dates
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
        """Return a season's invoice days."""
        season = season if self.season_dates else 1
        if season not in self._invoicings:
            length = self.order_day(season + 1) - self.order_day(season)
            days = np.append(np.arange(0, length, self.terms.invoice_every or length), length)
            sold = self.sold_by(season, days)
            each = zip(days[1:], np.diff(sold), np.diff(days) / length, sold[1:], strict=True)
            instalments = tuple(
                Instalment(int(day), float(sales), float(passed), float(by), bool(day == length))
                for day, sales, passed, by in each
            )
            self._invoicings[season] = Invoicing(
                instalments, days[1:], np.array([sold, days / length])
            )
        return self._invoicings[season]

    @cached_property
    def invoices_early(self) -> bool:
        """Whether any sales are invoiced before their season's close."""
        longest = np.diff([*map(self.order_day, range(1, self.seasons + 2))]).max()
        return bool((self.terms.invoice_every or longest) < longest)

    def first_day_of(self, flow: CashFlow) -> int:
        """Return the day of a cash flow's first payment."""
        if flow.date and self.start_date:
            return (flow.date - self.start_date).days
        return flow.day or 0

    def days_of(self, flow: CashFlow) -> Sequence[int]:
        """Return the days on which a cash flow is paid, up to the last close."""
        first, last = self.first_day_of(flow), self.last_close
        if flow.every == "month":
            # No month has 32 days, so this holds every payment that is wanted or allowed.
            most = min(flow.times or MAX_PAYMENTS, MAX_PAYMENTS) + 1
            return self.dates.monthly(first, min(last, first + 32 * most))[: flow.times]
        return range(first, last + 1, flow.every or 1)[: flow.times if flow.every else 1]

    @cached_property
    def flows(self) -> tuple[tuple[int, CashFlow], ...]:
        """Every payment of the named cash flows with its day, in order."""
        payments = ((day, flow) for flow in self.cash_flows for day in self.days_of(flow))
        return tuple(sorted(payments, key=lambda payment: payment[0]))

    @cached_property
    def opening_flow(self) -> float:
        """What the named cash flows of day 0 come to, before the first order."""
        return fsum(flow.amount for flow in self.cash_flows if not self.first_day_of(flow))

    def check(self, customer_days: Sequence[int], *dated_by: str) -> None:
        """Refuse more payments than can be simulated, and dates that cannot be placed.

        `dated_by` is the path of the setting that gives day 0 its date.
        """
        start = self.start_date
        if start and self.settled_day(self.seasons, max(customer_days)) > (_LAST_DATE - start).days:
            raise problem(f"the run would end after the year {_LAST_DATE.year}", *dated_by)
        # Each invoice day has overhead, fixed costs, and sales for each of the customers' terms.
        invoices = self.seasons * len(self.invoicing(1).days)
        place = ("terms", "invoice_every") if self.invoices_early else ("markets",)
        payments = invoices * (len(set(customer_days)) + 2)
        _check_count(payments, "invoice less often, give fewer different customer_days,", *place)
        for position, flow in enumerate(self.cash_flows):
            if flow.date and not (start and start <= flow.date):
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
    start: date | None, terms: Terms, curves: tuple[tuple[float, ...], ...] = ()
) -> SeasonDates | None:
    """Return the dates of the seasons, if day 0 has one."""
    if start is None:
        return None
    return SeasonDates(
        start + timedelta(terms.lead_days), terms.season_days, terms.season_months, curves
    )


def _check_count(payments: int, advice: str, *path: str | int) -> None:
    if payments > MAX_PAYMENTS:
        raise problem(
            f"this gives each future at least {payments:,} payments, and the limit is "
            f"{MAX_PAYMENTS:,}; {advice} or run fewer seasons",
            *path,
        )


schedule_for = lru_cache(maxsize=64)(Schedule)
