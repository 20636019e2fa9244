"""A block's cash by week, by month and through the days, its profit and its balance sheets."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.engine.accruals import BALANCE_ROWS, PROFIT_ROWS, Accruals
from seasonsim.engine.cash_book import CashBook, moments_of
from seasonsim.engine.payments import Kind
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.dates import Span
from seasonsim.model.economics import Account
from seasonsim.model.fast_paths import TIMING
from seasonsim.model.outlook import basis_of
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import years_in
from seasonsim.model.timeline import Timeline

MOST_YEARS = 100
_MOST_POINTS, _WEEKS = 300, 13
# A year's rows. Costs are positive.
_ITEMS = (
    "sales",
    "salvage",
    "stock",
    "expediting",
    "penalties",
    "holding",
    "fixed_costs",
    "overhead",
    "profit",
)
_AFTER_PROFIT = {Kind.INTEREST: "interest", Kind.TAX: "tax", Kind.PAYOUT: "payouts"}
YEAR_ROWS = (*_ITEMS, *_AFTER_PROFIT.values())


@dataclass(frozen=True)
class Layout:
    """The months, years and stretches of days that a run's statements are kept by."""

    schedule: Schedule
    last_day: int
    shows_dips: bool

    @classmethod
    def of(cls, timeline: Timeline) -> Self | None:
        """Return the layout of a run, or None if it is too long to keep statements for."""
        slowest = max(max(each.world.payment_delays) for each in timeline.played.values())
        settled = timeline.schedule.settled_day(len(timeline.seasons), slowest)
        last_day = max([settled, *(day for day, _ in timeline.position.payments)])
        in_use = basis_of(timeline.outlook).in_use
        shows_dips = bool(in_use & TIMING or timeline.outlook.start_date)
        return (
            cls(timeline.schedule, last_day, shows_dips) if last_day <= 365 * MOST_YEARS else None
        )

    @property
    def first_opening(self) -> int:
        """The day from which the firm trades."""
        return self.schedule.opening_day(self.schedule.played.start)

    @cached_property
    def months(self) -> list[Span]:
        """Every month from day 0 to the last payment."""
        return self.schedule.dates.months(self.last_day)

    @cached_property
    def weeks(self) -> list[Span]:
        """The first quarter's weeks, counted from day 0."""
        return [Span(f"week {n + 1}", 7 * n, 7 * n + 7) for n in range(_WEEKS)]

    @cached_property
    def year_ends(self) -> list[int]:
        """The last day of each financial year, which is a close, so that no season is split.

        Any running seasons are a period of their own, and the last ends with the last payment.
        """
        schedule = self.schedule
        step = max(round(1 / years_in(schedule.terms, 1)), 1)
        seasons = range(0 if schedule.played.start < 1 else step, schedule.seasons, step)
        return [*map(schedule.closing_day, seasons), self.last_day]

    @cached_property
    def sheet_days(self) -> list[int]:
        """The days that end with a balance sheet: the last of each month and financial year."""
        return sorted({*(month.stop - 1 for month in self.months[:-1]), *self.year_ends})

    @cached_property
    def years(self) -> list[Span]:
        """Every year in which a season is open. A season's last day is the one before its close."""
        years = self.schedule.dates.years(self.schedule.last_close - 1)
        return [year for year in years if year.stop > self.first_opening]

    @cached_property
    def year_shares(self) -> list[list[tuple[int, float]]]:
        """For each season, the position of each year that it is open in, and its share of days."""
        schedule, stops, shares = self.schedule, [year.stop for year in self.years], []
        for season in schedule.played:
            start, stop = schedule.opening_day(season), schedule.closing_day(season)
            held = range(bisect_right(stops, start), bisect_right(stops, stop - 1) + 1)
            days = (min(stop, stops[y]) - max(start, self.years[y].start) for y in held)
            shares.append([(y, each / (stop - start)) for y, each in zip(held, days, strict=True)])
        return shares

    @cached_property
    def stretches(self) -> range:
        """The first day of each stretch of days, whose lowest balance is a point of the fan."""
        if not self.shows_dips:
            return range(0)
        return range(0, self.last_day + 1, self.last_day // _MOST_POINTS + 1)


class Statements:
    """Follows a ledger. Arrays have a column for each firm.

    Attributes
    ----------
    months, dips
        Cash by month, and its lowest in each stretch. A failed firm pays nothing more, and its
        balance is minus infinity.
    closing_cash, closed_seasons
        As they stood at the end, or at a firm's failure.
    years
        By year and `YEAR_ROWS`, the figures of the seasons that closed, spread over their days.
    funded_weeks, funded_months, funded_years
        The same where failed firms trade on.
    sheets, profits
        For those firms, means and sums of squared deviations: by `BALANCE_ROWS` at the opening and
        then on each of the `sheet_days`, and by `PROFIT_ROWS` for each financial year.
    accruals
        What those are drawn from, until the run ends.
    """

    def __init__(self, layout: Layout, timeline: Timeline, size: int) -> None:
        self.layout, self.months = layout, CashBook(layout.months)
        self.funded_weeks, self.funded_months = CashBook(layout.weeks), CashBook(layout.months)
        self.dips: list[Floats] = []
        self.closing_cash, self.closed_seasons = np.zeros((2, size))
        self.years = np.zeros((len(layout.years), len(YEAR_ROWS), size))
        self.funded_years = np.zeros_like(self.years)
        self.accruals: Accruals | None = Accruals(timeline)
        self._year_before = self.accruals.to_date()
        opening = self.accruals.sheet(-1, timeline.outlook.firm.opening_cash, self._year_before)
        self.sheets = [[moments_of(opening[row]) for row in BALANCE_ROWS]]
        self.profits: list[list[tuple[float, float]]] = []

    @classmethod
    def of(cls, timeline: Timeline, size: int) -> Self | None:
        """Return empty statements for a run, unless it is too long."""
        layout = Layout.of(timeline)
        return cls(layout, timeline, size) if layout else None

    def pay(self, season: int, kind: Kind, amount: Floats | float, alive: Flags) -> None:
        """Add a payment to its periods and, if it follows from a season's profit, to its years."""
        self.months.pay(kind, np.asarray(amount * alive, float))
        self.funded_weeks.pay(kind, amount)
        self.funded_months.pay(kind, amount)
        if self.accruals:
            self.accruals.pay(kind, amount)
        if kind in _AFTER_PROFIT:
            self._add(season, YEAR_ROWS.index(_AFTER_PROFIT[kind]), -amount, alive)

    def close(self, season: int, account: Account, alive: Flags) -> None:
        """Spread a closed season over its years."""
        self.closed_seasons += alive
        income = sum(account.sales.values(), np.zeros(1)), account.salvage_income
        penalties = account.movement.penalties if account.movement else 0.0
        items: list[Floats | float] = [*income, account.stock_used, account.expediting_cost]
        items += [penalties, account.holding, account.fixed_costs, account.overhead, account.profit]
        for row, amount in enumerate(items):
            self._add(season, row, amount, alive)

    def _add(self, season: int, row: int, amount: Floats | float, alive: Flags) -> None:
        for year, share in self.layout.year_shares[season - self.layout.schedule.played.start]:
            self.funded_years[year, row] += (part := share * amount)
            self.years[year, row] += part * alive

    def hold(self, day: int, until: int | None, cash: Floats, alive: Flags, past: int) -> None:
        """Take the balance at the end of a day, which holds until another day or for good.

        Within a day it only falls after the payments are netted, so it is also that day's lowest.
        `past` firms have been past their credit limit by now.
        """
        funded, counts = cash.copy(), (int(np.count_nonzero(alive)), past)
        balance = funded if counts[0] == len(alive) else np.where(alive, cash, -np.inf)
        if stretches := self.layout.stretches:
            if len(self.dips) > day // stretches.step:
                self.dips[-1] = np.minimum(self.dips[-1], balance)
            last = len(stretches) if until is None else (until - 1) // stretches.step + 1
            self.dips += [balance] * (min(last, len(stretches)) - len(self.dips))
        days = self.layout.sheet_days
        due = days[len(self.sheets) - 1 : None if until is None else bisect_left(days, until)]
        if self.accruals and due:
            self._draw_up(self.accruals, due, funded)
        self.months.hold(until, balance, counts)
        self.funded_weeks.hold(until, funded, counts)
        self.funded_months.hold(until, funded, counts)
        if until is None:
            self.accruals, self._year_before = None, {}

    def _draw_up(self, accruals: Accruals, days: list[int], cash: Floats) -> None:
        """Add the balance sheets of some days, and the profit of any year that ends on one."""
        to_date = accruals.to_date()
        for day in days:
            sheet = accruals.sheet(day, cash, to_date)
            self.sheets.append([moments_of(sheet[row]) for row in BALANCE_ROWS])
            if day == self.layout.year_ends[len(self.profits)]:
                own = (to_date[row] - self._year_before[row] for row in PROFIT_ROWS)
                self.profits.append([*map(moments_of, own)])
                self._year_before = to_date
