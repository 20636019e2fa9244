"""Seasons on the real calendar."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.model.annual import DAYS_A_YEAR, parts_covered, parts_since_1970
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.dates import Dates


@dataclass(frozen=True)
class SeasonDates:
    """When each season opens. Seasons are numbered from 1, and days are ordinals.

    Attributes
    ----------
    first, skipped
        The day from which seasons are counted, and how many of them come before season 1.
    days, months
        A season lasts so many whole `months`, or else so many `days`.
    curves
        The firm's sales in each part of a year are the sum of these annual patterns, if any.
    """

    first: date
    days: int
    months: int | None = None
    curves: tuple[tuple[float, ...], ...] = ()
    skipped: int = 0

    @cached_property
    def _known(self) -> dict[int, int]:
        return {}

    def opens(self, season: int) -> int:
        """Return the day on which a season opens, and the one before it closes."""
        if season not in self._known:
            passed = season - 1 + self.skipped
            days = passed * self.days
            if self.months:
                days = Dates(self.first).months_later(0, passed * self.months)
            self._known[season] = self.first.toordinal() + days
        return self._known[season]

    def edges(self, seasons: int) -> Integers:
        """Return the day on which each season opens, and that on which the last closes."""
        return np.array([self.opens(season) for season in range(1, seasons + 2)])

    @property
    def in_a_year(self) -> float:
        """How many seasons a year has."""
        return 12 / self.months if self.months else DAYS_A_YEAR / self.days

    def seasons_since(self, last_day: date, until: date | None = None) -> float:
        """Return the mean seasons from the end of a day until another, or else until season 1.

        Months count as equal.
        """
        days = [last_day.toordinal() + 1, until.toordinal() if until else self.opens(1)]
        if self.months:
            return float(np.diff(parts_since_1970(days, 12))[0] / self.months)
        return (days[1] - days[0]) / self.days

    def sales_between(self, days: Integers) -> Floats:
        """Return the firm's relative sales between one day and the next."""
        return np.asarray(sum(parts_covered(days, len(each)) @ each for each in self.curves))

    def later(self, seasons: int) -> Self:
        """Return the dates of a run that starts some seasons later."""
        return replace(self, skipped=self.skipped + seasons)
