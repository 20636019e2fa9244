"""A block's cash by month and through the days, and its profit and loss by year."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.engine.payments import RECEIPTS, Kind
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.dates import Span
from seasonsim.model.economics import Account
from seasonsim.model.fast_paths import TIMING
from seasonsim.model.outlook import basis_of
from seasonsim.model.schedule import Schedule
from seasonsim.model.timeline import Timeline

MOST_YEARS = 100
_MOST_POINTS = 300
# A month's rows: each kind, positive if it is a receipt or a payment as usual, and the two totals.
MONTH_ROWS = (*(kind.value for kind in Kind), "receipts", "payments")
_ROW = {kind: row for row, kind in enumerate(Kind)}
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
    """Follows a ledger. Arrays have a column for each firm, and a failed one pays nothing more.

    Attributes
    ----------
    month_means, month_squares
        By month and `MONTH_ROWS`, the mean over firms and the sum of squared deviations from it.
    balances, dips
        Cash at each month's end, and its lowest in each stretch; minus infinity after a failure.
        While cash does not move, the entries are one and the same array.
    closing_cash, closed_seasons
        As they stood at the end, or at a firm's failure.
    lowest, lowest_day
        The lowest cash that each firm had, and the first day on which it did.
    years
        By year and `YEAR_ROWS`, the figures of the seasons that closed, spread over their days.
    funded_years
        The same where failed firms trade on.
    """

    def __init__(self, layout: Layout, size: int) -> None:
        self.layout, months = layout, len(layout.months)
        self.month_means, self.month_squares = np.zeros((2, months, len(MONTH_ROWS)))
        self.balances: list[Floats] = []
        self.dips: list[Floats] = []
        self.closing_cash, self.closed_seasons = np.zeros((2, size))
        self.lowest, self.lowest_day = np.full(size, np.inf), np.zeros(size, np.int64)
        self.years = np.zeros((len(layout.years), len(YEAR_ROWS), size))
        self.funded_years = np.zeros_like(self.years)
        self._stops = [month.stop for month in layout.months]
        self._paid: dict[Kind, Floats] = {}

    @classmethod
    def of(cls, timeline: Timeline, size: int) -> Self | None:
        """Return empty statements for a run, unless it is too long."""
        layout = Layout.of(timeline)
        return cls(layout, size) if layout else None

    def pay(self, season: int, kind: Kind, amount: Floats | float, alive: Flags) -> None:
        """Add a payment to its month and, if it follows from a season's profit, to its years."""
        paid = np.asarray(amount * alive, float)
        self._paid[kind] = self._paid[kind] + paid if kind in self._paid else paid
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

    def note_lowest(self, day: int, lowest: Floats, tolerance: float) -> None:
        """Take each firm's lowest cash up to the end of a day."""
        self.lowest_day[lowest < self.lowest - tolerance] = day
        self.lowest[:] = lowest

    def hold(self, day: int, until: int | None, cash: Floats, alive: Flags) -> None:
        """Take the balance at the end of a day, which holds until another day or for good.

        Within a day it only falls after the payments are netted, so it is also that day's lowest.
        """
        until = self._stops[-1] if until is None else until
        balance = np.where(alive, cash, -np.inf)
        if stretches := self.layout.stretches:
            if len(self.dips) > day // stretches.step:
                self.dips[-1] = np.minimum(self.dips[-1], balance)
            reached = min((until - 1) // stretches.step + 1, len(stretches))
            self.dips += [balance] * (reached - len(self.dips))
        if ended := bisect_right(self._stops, until) - len(self.balances):
            self._close_month()
            self.balances += [balance] * ended

    def _close_month(self) -> None:
        month = len(self.balances)
        rows: dict[int, Floats] = {}
        for kind, paid in self._paid.items():
            total, amounts = (-2, paid) if kind in RECEIPTS else (-1, -paid)
            rows[_ROW[kind]] = amounts
            rows[total] = rows[total] + amounts if total in rows else amounts
        for row, amounts in rows.items():
            self.month_means[month, row], self.month_squares[month, row] = moments_of(amounts)
        self._paid = {}


def moments_of(amounts: Floats) -> tuple[float, float]:
    """Return a sample's mean, and the sum of its squared deviations from that."""
    # Subtracting the first gives a figure that is certain a spread of exactly zero.
    deviations = amounts - amounts[0]
    shift = float(deviations.sum()) / len(amounts)
    return amounts[0] + shift, max(float(deviations @ deviations) - len(amounts) * shift**2, 0.0)
