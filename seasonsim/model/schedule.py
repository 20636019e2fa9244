"""The days on which a firm orders, invoices and pays. They are the same in every future."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from math import fsum
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.dates import Dates
from seasonsim.model.limits import MAX_PAYMENTS
from seasonsim.model.settings.cash_flow import CashFlow
from seasonsim.model.settings.sections import Terms
from seasonsim.model.settings.validation import problem

_FIRST_YEAR = 1000
_LAST_DATE = date(9000, 12, 31)


class Instalment(NamedTuple):
    """An invoice day, counted from the opening, with its shares of a season's sales and days."""

    day: int
    of_sales: float
    of_days: float
    closes: bool


@dataclass(frozen=True)
class Schedule:
    """A run's days. Seasons are numbered from 1. Get one from `schedule_for`, which keeps it."""

    terms: Terms
    start_date: date | None
    cash_flows: tuple[CashFlow, ...]
    seasons: int

    @cached_property
    def dates(self) -> Dates:
        """What the days are as dates, months and years."""
        return Dates(self.start_date)

    def order_day(self, season: int) -> int:
        """Return the day on which a season is planned and ordered."""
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

    @property
    def lag(self) -> int:
        """How many earlier seasons have yet to close on the day of an order."""
        return -(-self.terms.lead_days // self.terms.season_days)

    def sold_by(self, days: Integers) -> Floats:
        """Return the share of a season's demand that has come by some days after its opening."""
        sold = np.append(0, np.cumsum(self.terms.sales_curve))
        parts = np.linspace(0, 1, len(sold))
        return np.asarray(np.interp(days / self.terms.season_days, parts, sold / sold[-1]))

    @cached_property
    def instalments(self) -> tuple[Instalment, ...]:
        """A season's invoice days. The last is its close."""
        length = self.terms.season_days
        days = np.append(np.arange(0, length, self.terms.invoice_every or length), length)
        shares = np.diff(self.sold_by(days))
        return tuple(
            Instalment(int(day), float(share), float(passed / length), bool(day == length))
            for day, share, passed in zip(days[1:], shares, np.diff(days), strict=True)
        )

    @cached_property
    def sold_by_invoice(self) -> list[float]:
        """The share of a season's demand that has come by each invoice day."""
        return list(self.sold_by(np.array([each.day for each in self.instalments])).tolist())

    @cached_property
    def running_totals(self) -> tuple[Integers, Floats]:
        """The invoice days, and the shares of sales and of days that none, one, two... come to."""
        days, of_sales, of_days, _ = zip(*self.instalments, strict=True)
        return np.array(days), np.cumsum([(0, *of_sales), (0, *of_days)], axis=1)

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

    def check(self, customer_days: Sequence[int]) -> None:
        """Refuse dates that cannot be placed, and more payments than can be simulated."""
        start = self.start_date
        if start and start.year < _FIRST_YEAR:
            raise problem(f"must be in the year {_FIRST_YEAR} or later", "start_date")
        if start and self.settled_day(self.seasons, max(customer_days)) > (_LAST_DATE - start).days:
            raise problem(f"the run would end after the year {_LAST_DATE.year}", "start_date")
        # Each invoice day has overhead, fixed costs, and sales for each of the customers' terms.
        invoices = self.seasons * len(self.instalments)
        place = ("terms", "invoice_every") if len(self.instalments) > 1 else ("markets",)
        count = invoices * (len(set(customer_days)) + 2)
        _check_count(count, "invoice less often, give fewer different customer_days,", *place)
        for position, flow in enumerate(self.cash_flows):
            if flow.date and not (start and start <= flow.date):
                cause = f"is before the start_date, {start}; for what is owed then, give day = 0"
                if not start:
                    cause = "needs the scenario's start_date, the date of day 0; or give a day"
                raise problem(cause, "cash_flows", position, "date")
            count += len(self.days_of(flow))
            _check_count(count, "pay less often", "cash_flows", position, "every")


def _check_count(count: int, advice: str, *path: str | int) -> None:
    if count > MAX_PAYMENTS:
        raise problem(
            f"this gives each future at least {count:,} payments, and the limit is "
            f"{MAX_PAYMENTS:,}; {advice} or run fewer seasons",
            *path,
        )


schedule_for = lru_cache(maxsize=64)(Schedule)
