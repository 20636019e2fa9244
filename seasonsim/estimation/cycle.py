"""Where each period of a history lies in a pattern that repeats."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.model.annual import DAYS_A_YEAR, parts_covered, parts_since_1970
from seasonsim.model.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Cycle:
    """A pattern's places: those of a year, or so many periods from the one after the history.

    Attributes
    ----------
    covered
        Periods by places. Times a pattern, it gives each period's multiplier.
    a_year, edges
        For a year: how many periods it holds, and each one's first day and the day after the last.
    months
        Where each place is whole months, months by places: the place of each month.
    """

    covered: Floats
    a_year: float | None = None
    edges: Integers | None = None
    months: Floats | None = None

    @classmethod
    def of_periods(cls, periods: int, places: int) -> Self:
        """Return a cycle that knows no dates."""
        return cls(np.eye(places)[np.arange(-periods, 0) % places])

    @classmethod
    def of_year(cls, edges: Integers, months: int | None, has_pattern: bool = True) -> Self:
        """Return the year, for periods that each last some whole `months`, or else some days."""
        a_year = 12 / months if months else DAYS_A_YEAR * (len(edges) - 1) / np.ptp(edges)
        places = max(round(a_year), 1) if has_pattern else 1
        if places == 1:
            return cls(np.ones((len(edges) - 1, 1)), a_year, edges)
        if not months or 12 % months:
            return cls(parts_covered(edges, places) * a_year / places, a_year, edges)
        first = int(parts_since_1970(edges[0], 12))
        by_month = np.eye(places)[(np.arange(12) - first) % 12 // months]
        return cls(parts_covered(edges, 12) @ by_month / months, a_year, edges, by_month)

    @property
    def places(self) -> int:
        """How many multipliers a pattern has."""
        return len(self.covered.T)

    @cached_property
    def phases(self) -> Integers:
        """The place that holds most of each period."""
        return np.asarray(self.covered.argmax(axis=1))
