"""Days counted from day 0, as dates, months and years."""

from dataclasses import dataclass
from datetime import date
from itertools import count, takewhile
from typing import NamedTuple

# The Gregorian calendar repeats after this many years and days.
_CYCLE_YEARS, _CYCLE_DAYS = 400, 146_097


class Span(NamedTuple):
    """A month or a year: its name, its first day, and the first day after it."""

    label: str
    start: int
    stop: int


@dataclass(frozen=True)
class Dates:
    """The real calendar if day 0 has a date, and otherwise years of 365 days in twelfths.

    Months are counted from 0, which is the one that holds day 0.
    """

    start_date: date | None = None

    def date_on(self, day: int) -> date | None:
        """Return a day's date, if days have any."""
        if self.start_date is None:
            return None
        return date.fromordinal(min(self.start_date.toordinal() + day, date.max.toordinal()))

    def first_day(self, month: int) -> int:
        """Return the first day of a month. That of month 0 may be before day 0."""
        if self.start_date is None:
            return -(-365 * month // 12)
        years, month = divmod(self.start_date.month - 1 + month, 12)
        # Python has no dates past the year 9999, where a cash flow's next payment might fall.
        cycles, year = divmod(self.start_date.year + years - 1, _CYCLE_YEARS)
        return (date(year + 1, month + 1, 1) - self.start_date).days + cycles * _CYCLE_DAYS

    def month_of(self, day: int) -> int:
        """Return the month that holds a day."""
        if not (self.start_date and (on := self.date_on(day))):
            return 12 * day // 365
        return 12 * (on.year - self.start_date.year) + on.month - self.start_date.month

    def months_later(self, day: int, months: int) -> int:
        """Return the same day of a later month, or the last day of one that is too short."""
        month = self.month_of(day)
        same = day - self.first_day(month) + self.first_day(month + months)
        return min(same, self.first_day(month + months + 1) - 1)

    def monthly(self, first: int, last: int, step: int = 1) -> list[int]:
        """Return `first` and the same day every `step` months later, up to `last`."""
        days = (self.months_later(first, months) for months in count(step=step))
        return list(takewhile(lambda day: day <= last, days)) if first <= last else []

    def months(self, last: int) -> list[Span]:
        """Return the months that hold the days from 0 to `last`."""
        spans = []
        for month in range(self.month_of(last) + 1):
            start = self.first_day(month)
            on = self.date_on(max(start, 0))
            label = on.isoformat()[:7] if on else f"month {month + 1}"
            spans.append(Span(label, start, self.first_day(month + 1)))
        return spans

    def years(self, last: int) -> list[Span]:
        """Return the years that hold the days from 0 to `last`."""
        start = self.start_date
        januaries = range(1 - start.month if start else 0, self.month_of(last) + 1, 12)
        return [
            Span(
                str(start.year + year) if start else f"year {year + 1}",
                self.first_day(january),
                self.first_day(january + 12),
            )
            for year, january in enumerate(januaries)
        ]
