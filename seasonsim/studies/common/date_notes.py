"""What an answer takes as given about the dates of demand, and where they look wrong."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from seasonsim.model.annual import shares_of_year
from seasonsim.model.demand.seasonality import Movement
from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.outlook import basis_of, conditions_of, schedule_of
from seasonsim.model.past_sales import sales_between
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import years_in
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import date_text

_START_DATE = Option("start_date", of="scenario")
_FAR = 1.3
# Overhead does not follow sales, so a tilt in them is often five times as much in profit.
_SLIGHT_TILT, _DECISIVE_TILT = 0.01, 0.03


def date_notices(setup: Setup, season: int = 1) -> Iterator[Notice]:
    """Yield what the dates mean for a study whose first order is that of a season."""
    schedule, as_of = schedule_of(setup.outlook), setup.demand.as_of
    terms, gap = schedule.terms, setup.dynamics.gap + 1 - schedule.played.start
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
    yield from _size_against_sales(setup)
    yield from _of_lifetimes(setup)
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


def _of_lifetimes(setup: Setup) -> Iterator[Notice]:
    """Say how markets that start or end are played, and warn of any that is never there."""
    basis, forecast = basis_of(setup.outlook), setup.outlook.forecast
    running = (each.multipliers.fixed for each in basis.position.running)
    if not basis.fixed_shares:
        return
    shares = np.array([*running, *basis.fixed_shares])
    days = forecast.by_market(shares.sum(axis=0))
    if never := [name for name, own in zip(forecast.markets, days, strict=True) if not own]:
        text = f"No day of the run is between the starts and ends of {listing(never)}; check them."
        yield decisive("market_never_open", text, markets=never)
    if (shares % 1).any():
        text = (
            "A market that starts or ends within a season has its share of that season's demand "
            "and fixed cost. They are spread over the whole season's days, so some of its money "
            "may come before it starts, or after it ends."
        )
        # With one invoice, at the close, none comes early.
        weight = decisive if schedule_of(setup.outlook).invoices_early else background
        yield weight("market_part_season", text)


def _size_against_sales(setup: Setup) -> Iterator[Notice]:
    """Warn where the means do not suit the season, as when its length is changed after a fit."""
    if not (sales := setup.listed.past_sales):
        return
    conditions, end = conditions_of(setup.outlook), sales.edges[-1]
    units, ran_out = sales.figures_for(conditions)
    sold = sales_between(np.where(ran_out, np.nan, units), sales.edges, [end - 365, end])[:, 0]
    if not (known := sold > 0).any():
        return
    a_year = conditions.demand.means / years_in(setup.outlook.terms, 1)
    if not 1 / _FAR < (ratio := float(a_year[known].sum() / sold[known].sum())) < _FAR:
        yield decisive(
            "forecast_far_from_sales",
            f"A year's forecast is {ratio:.2g} times the last year's sales. Each mean is for one "
            "season, so after a change in the season's length, fit again.",
            ratio=ratio,
        )


def uneven_horizon(setup: Setup) -> Iterator[Notice]:
    """Warn where the run has too many busy or quiet days for its yearly mean to be a usual year."""
    schedule, conditions = schedule_of(setup.outlook), conditions_of(setup.outlook)
    levels = {each: _mean_level(each, schedule) for each in {*setup.movements.values()}}
    revenue = conditions.prices * conditions.demand.means
    played, usual = revenue @ np.array([levels[each] for each in setup.movements.values()])
    if usual > 0 and abs(excess := float(played / usual - 1)) >= _SLIGHT_TILT:
        days, way = ("busy", "above") if excess > 0 else ("quiet", "below")
        text = (
            f"The horizon has more than its share of {days} days, so its sales a year are "
            f"{abs(excess):.0%} {way} a whole year's. Overhead magnifies that in profit a year."
        )
        weight = decisive if abs(excess) >= _DECISIVE_TILT else minor
        yield weight("horizon_uneven", text, excess=excess)


def _mean_level(movement: Movement, schedule: Schedule) -> tuple[float, float]:
    """Return the mean of a row's pattern over the days that are played, and over its own cycle."""
    pattern, first = movement.pattern, schedule.opening_day(schedule.played.start)
    if movement.annual_pattern and schedule.start_date:
        edges = schedule.start_date.toordinal() + np.array([first, schedule.last_close])
        return float(shares_of_year([movement.annual_pattern], edges)[0, 0] / schedule.years), 1.0
    entries = [pattern[(season - 1) % len(pattern)] for season in schedule.played]
    sales, days = np.array([schedule.left_of(season) for season in schedule.played]).T
    return float(entries @ sales / days.sum()), float(np.mean(pattern))
