"""What an answer takes as given about the dates of demand, and where they look wrong."""

from collections.abc import Iterator
from datetime import timedelta

from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.outlook import schedule_of
from seasonsim.model.setup import Setup
from seasonsim.studies.common.wording import date_text

_START_DATE = Option("start_date", of="scenario")


def date_notices(setup: Setup, season: int = 1) -> Iterator[Notice]:
    """Yield what the dates mean for a study whose first order is that of a season."""
    schedule, as_of = schedule_of(setup.outlook), setup.demand.as_of
    terms, gap = schedule.terms, setup.dynamics.gap
    opening = schedule.dates.date_on(schedule.opening_day(1))
    ordered = schedule.dates.date_on(schedule.order_day(season))
    cycles = {len(each.pattern) for each in setup.movements.values()} - {1}
    if cycles and (schedule.lag or gap):
        is_turned = any(round(gap) % cycle for cycle in cycles)
        yield (decisive if is_turned else background)(
            "pattern_start",
            "A pattern's first entry is for the season that opens on "
            f"{date_text(opening) if opening else 'the first delivery'}. `fit` starts a pattern "
            "just after the history, so turn it if the two differ.",
        )
    if not (opening and ordered):
        if terms.season_months:
            text = f"With no dates, each season lasts its mean length of {terms.season_days} days."
            yield background("months_without_dates", text, remedy=_START_DATE)
        return
    if not as_of:
        return
    since = f"The forecast rests on sales up to {date_text(as_of)}"
    if "start_date" not in setup.in_use and ordered < as_of:
        yield decisive(
            "start_date_needed",
            f"{since}, and season 1 is taken to open the next day. With the lead time, this order "
            f"would have been placed on {date_text(ordered)}. Set {_START_DATE} to the day on "
            "which you will order.",
            remedy=_START_DATE,
        )
    elif opening - as_of > timedelta(366):
        yield decisive(
            "forecast_old",
            f"{since}, more than a year before season 1 opens on {date_text(opening)}. Growth and "
            "drift are carried over all that time; fit newer sales if you have them.",
            days=(opening - as_of).days,
        )
    elif opening <= as_of:
        yield minor(
            "season_before_sales",
            f"{since}, but season 1 opens before that, on {date_text(opening)}. Its demand is "
            "forecast as if none of it had been seen.",
            remedy=_START_DATE,
        )
    text = (
        f"{since}. Season 1 opens on {date_text(opening)}, and demand grows and drifts until then."
    )
    if opening - as_of <= timedelta(1):
        text = f"{since}, and season 1 opens on {date_text(opening)}."
    yield background("forecast_as_of", text)
