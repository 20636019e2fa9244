"""A fit to a history's own weeks or months, as the demand of a season."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.demand import FEWEST_FIGURES, FittedDemand, Method, fit_demand
from seasonsim.estimation.history import Calendar, History, demand_in
from seasonsim.estimation.marginals import (
    FittedDistribution,
    fit_shape,
    is_count,
    is_erratic,
    with_moments,
)
from seasonsim.estimation.trend import Trend
from seasonsim.model.annual import shares_of_year
from seasonsim.model.assortment import Places
from seasonsim.model.past_sales import sales_between
from seasonsim.model.records import Estimate
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.sections import Doubt

# These distributions are made of past seasons' own figures.
_OF_FIGURES = ("history", "discrete", "uniform")


def is_annual(seasons: Calendar, method: Method) -> bool:
    """Whether seasons are fitted by date, on the history's own periods."""
    is_a_year = method.cycle in (None, 1, round(seasons.a_year or 0))
    return seasons.is_dated and is_a_year and not method.steady


@dataclass(frozen=True)
class SeasonFit:
    """Demand by season. `fitted` is the fit to the `periods`, of which a season has `length`.

    `dates` are those of the seasons that follow the history, if it was fitted by date.
    """

    fitted: FittedDemand
    periods: History
    length: float
    dates: SeasonDates | None
    shapes: dict[int, FittedDistribution]

    @property
    def as_of(self) -> date | None:
        """The last day of the sales, if they were fitted by date."""
        return date.fromordinal(self.dates.opens(1) - 1) if self.dates else None

    @property
    def drift(self) -> Estimate | None:
        """The drift that the markets share, if it was estimated."""
        busy = _busy_periods(self.fitted, self.fitted.trend, self.dates, self.length)
        return _each(self.fitted.drift, lambda drift: _over_season(drift, busy)[1])

    @property
    def persistence(self) -> Estimate | None:
        """The correlation of one season's total with the next's."""
        return _each(self.fitted.persistence, lambda each: _carried(each, self.length)[1])

    @property
    def measured_growth(self) -> Estimate | None:
        """Growth in a season, whether or not it is clear enough to use."""
        return _each(self.fitted.trend.measured_growth, self._compounded)

    @property
    def doubt(self) -> Doubt:
        """How wrong the fit may be. Growth has acted for half a season by its middle."""
        doubt = self.fitted.doubt
        level = min(float(np.hypot(doubt.level, doubt.growth * (self.length - 1) / 2)), 2)
        growth = min(doubt.growth * self.length, 0.5)
        return doubt.replace(level=round(level, 4), growth=round(growth, 5))

    @property
    def demand_settings(self) -> dict[str, Any]:
        """The keywords of `Demand`, but for the correlation."""
        settings = self._of_trend(self.fitted.trend) | ({"as_of": self.as_of} if self.dates else {})
        figures = {"persistence": self.persistence, "drift": self.drift}
        return settings | {key: each.estimate if each else 0.0 for key, each in figures.items()}

    def own_settings(self, row: int) -> dict[str, Any]:
        """Return the keywords of `Market` in which a market differs from the rest."""
        parts = self.fitted.decomposition
        if parts is None or row in parts.activity.closed:
            return {}
        own, trend = {}, parts.trend_of(row)
        if row in parts.own_trends:
            shared = self._of_trend(parts.trend)
            own = {
                key: each for key, each in self._of_trend(trend).items() if each != shared.get(key)
            }
        if row in parts.levels.own_drifts or parts.activity.shut[row].any():
            busy = _busy_periods(self.fitted, trend, self.dates, self.length)
            drift = _over_season(self.fitted.drift_of(row), busy)[1]
            own |= {} if self.drift and drift == self.drift.estimate else {"drift": drift}
        return own

    def by_season(self, settings: dict[str, Any]) -> list[float]:
        """Return the multipliers of some settings for a cycle of seasons, from the next."""
        if not (self.dates and "annual_pattern" in settings):
            return list(settings["pattern"])
        edges = self.dates.edges(max(round(self.dates.in_a_year), 1))
        shares = shares_of_year([settings["annual_pattern"]], edges)[0]
        return list((shares * self.dates.in_a_year).tolist())

    def _compounded(self, growth: float) -> float:
        return growth if self.length == 1 else float(np.expm1(self.length * np.log1p(growth)))

    def _of_trend(self, trend: Trend) -> dict[str, Any]:
        parts, growth = self.fitted.decomposition, {"growth": self._compounded(trend.growth)}
        if parts and (annual := trend.annual_pattern(parts.cycle)) is not None:
            return growth | {"annual_pattern": annual.tolist()}
        return growth | {"pattern": list(trend.pattern)}


def fit_seasons(
    periods: History, seasons: Calendar, method: Method, places: Places | None
) -> SeasonFit:
    """Fit a history's periods, which are seasons or, if the fit is annual, their parts."""
    calendar, (units, ran_out) = periods._calendar, demand_in(periods)
    units = periods.units if method.steady else units
    if not is_annual(seasons, method):
        cycle = Cycle.of_periods(len(calendar.labels), method.cycle or seasons.cycle)
        fitted = fit_demand(units, cycle, method, places, ran_out)
        return SeasonFit(fitted, periods, 1.0, None, fitted.shapes)
    cycle = Cycle.of_year(calendar.edges, calendar.months, method.cycle != 1)
    length = round((calendar.a_year or 1) / (seasons.a_year or 1), 9)
    dates = SeasonDates(date.fromordinal(calendar.edges[-1]), seasons.days or 1, seasons.months)
    of_figures = length != 1 and method.distribution in _OF_FIGURES
    by_period = method.replace(distribution="normal") if of_figures else method
    fitted = fit_demand(units, cycle, by_period, places, ran_out)
    shapes = fitted.shapes
    if of_figures:
        shapes = _from_figures(fitted, calendar, dates, length, method)
    elif length != 1:
        shapes = {row: _added_up(fitted, row, dates, length, method) for row in shapes}
    return SeasonFit(fitted, periods, length, dates, shapes)


def _each(figure: Estimate | None, change: Any) -> Estimate | None:
    return figure and Estimate(**{key: change(value) for key, value in figure})


def _busy_periods(
    fitted: FittedDemand, trend: Trend, dates: SeasonDates | None, length: float
) -> float:
    """Return how many equal periods a season is worth: fewer, the more of it sells in a few."""
    if length <= 1 or not (fitted.decomposition and dates):
        return length
    seasonal = trend.seasonal(fitted.decomposition.cycle)
    window = np.ones(min(round(length), len(seasonal)))
    sums, squares = (np.convolve(each, window, "valid") for each in (seasonal, seasonal**2))
    return float(max(length / len(window) * np.sum(sums**2) / max(squares.sum(), 1e-300), 1))


def _over_season(drift: float, periods: float) -> tuple[float, float]:
    """Return the variance of a season's mean over that of one period, and the season's drift.

    A surprise early in a season moves the level for the rest of it. Where the level then moves by
    more than a drift of 1 can hold, the spread is widened to be right one season further on.
    """
    if periods == 1:
        return 1.0, drift
    later = periods - 1
    variance = (1 + drift * later + drift**2 * later * (2 * periods - 1) / 6) / periods
    lasting = periods * drift**2
    if lasting > variance:
        return (variance + lasting) / 2, 1.0
    return variance, round((lasting / variance) ** 0.5, 3)


def _carried(persistence: float, periods: float) -> tuple[float, float]:
    """Return what persistence multiplies a season's variance by, and that between seasons."""
    if (count := round(periods)) <= 1:
        return 1.0, persistence
    lags = np.arange(2 * count)
    matrix = np.clip(persistence, -0.98, 0.98) ** np.abs(lags - lags[:count, None])
    within = float(matrix[:, :count].sum())
    return within / count, float(matrix[:, count:].sum() / within)


def _season_mean(fitted: FittedDemand, row: int, length: float) -> float:
    """Return a season's mean over that of its first period."""
    rate = np.log1p(fitted.trend_of(row).growth)
    return float(np.expm1(rate * length) / np.expm1(rate)) if rate else length


def _added_up(
    fitted: FittedDemand, row: int, dates: SeasonDates, length: float, method: Method
) -> FittedDistribution:
    """Return the distribution of a row's sum over a season."""
    shape, times = fitted.shapes[row], _season_mean(fitted, row, length)
    # A count's variance follows its mean, so it does not matter in which periods that falls.
    busy = length if is_count(shape) else _busy_periods(fitted, fitted.trend_of(row), dates, length)
    variance = _over_season(fitted.drift_of(row), busy)[0]
    variance *= _carried(fitted.persistence.estimate if fitted.persistence else 0, busy)[0]
    mean, sd = times * shape.mean, times * shape.sd * variance**0.5
    name, reason = shape.settings["distribution"], shape.reason
    if method.distribution in ("auto", "best") and sd:
        name, reason = "normal", "a sum of several periods"
        if is_count(shape):
            name, reason = "negative_binomial", shape.reason
        elif mean > 0 and is_erratic(mean, sd) and not fitted.all_normal:
            name, reason = "gamma", "a sum of several periods, too erratic to be normal"
    return with_moments(shape, name, mean, sd, reason)


def _from_figures(
    fitted: FittedDemand, calendar: Calendar, dates: SeasonDates, length: float, method: Method
) -> dict[int, FittedDistribution]:
    """Return distributions of the whole seasons that end with the history, less their trend."""
    parts, rows = fitted.decomposition, list(fitted.shapes)
    assert parts
    count = int(len(calendar.labels) / length)
    edges = dates.later(-count).edges(count)
    scales = parts.scales[rows]
    units = np.where(scales > 0, fitted.adjusted[rows] * scales, 0)
    sold, expected = (sales_between(each, calendar.edges, edges) for each in (units, scales))
    seen = np.isfinite(sold) & (expected > 0)
    if method.distribution == "history":
        seen &= seen[seen.sum(axis=1) >= FEWEST_FIGURES].all(axis=0)
    return {
        row: fit_shape(
            sold[at, seen[at]],
            expected[at, seen[at]] / _season_mean(fitted, row, length),
            0,
            method.distribution,
        )
        for at, row in enumerate(rows)
        if seen[at].sum() >= FEWEST_FIGURES
    }
