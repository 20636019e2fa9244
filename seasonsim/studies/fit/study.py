"""What does this history say about demand?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from seasonsim.estimation.decomposition import MOST_OWN_TRENDS
from seasonsim.estimation.demand import FEWEST_FIGURES, FittedDemand, Method
from seasonsim.estimation.dependence import pairwise
from seasonsim.estimation.history import History, ran_out_in
from seasonsim.estimation.reading import Reading
from seasonsim.estimation.seasons import SeasonFit, fit_seasons, is_annual
from seasonsim.estimation.series import (
    around,
    effective_count,
    lag_one,
    recency,
    student,
    unbiased,
    worth,
)
from seasonsim.model.arrays import Floats
from seasonsim.model.assortment import Places, places_of
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.notices import (
    Notice,
    background,
    notice_fields,
)
from seasonsim.model.options import Option
from seasonsim.model.past_sales import PastSales
from seasonsim.model.records import Estimate
from seasonsim.model.settings.sections import Product
from seasonsim.model.settings.validation import Name, NonNegative, Number, Settings
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import counted, date_text
from seasonsim.studies.fit.diagnostics import against_recent_sales, doubts_about
from seasonsim.studies.fit.fans import fans_of
from seasonsim.studies.fit.money import fitted_products, mean_money, rounded
from seasonsim.studies.fit.result import NEEDED_COSTS, Fit, FittedMarket, SkippedMarket

_OF_WHOLE_SEASONS: tuple[str, ...] = ("periods_left_over", "seasons_with_gaps", "unequal_seasons")


class Given(Settings):
    """The name, currency, costs and cash that the user supplies, since a history lacks them."""

    name: Name | None = None
    currency: str = Field(default="", max_length=12)
    unit_cost: NonNegative | None = None
    salvage_value: Number | None = None
    expedite_cost: Number | None = None
    opening_cash: NonNegative | None = None
    overhead: NonNegative | None = None
    fixed_cost: NonNegative | None = None


def fit_history(history: History, method: Method, given: Given) -> Fit:
    """Estimate demand for the seasons after a history."""
    costs = given.model_dump(exclude={"name", "currency"}, exclude_none=True)
    if set(of_product := NEEDED_COSTS[:3]) <= set(costs):
        Product(**{name: costs[name] for name in of_product})
    calendar, source = history._calendar, history._name
    places = places_of(history.rows) if history.rows else None
    periods = (is_annual(calendar, method) and history._parts) or history
    fit = fit_seasons(periods, calendar, method, places)
    demand, rows = fit.fitted, list(fit.shapes)
    if not rows:
        raise InputError(
            f"{history._source}: no market has the {FEWEST_FIGURES} figures that a spread needs, "
            f"in seasons of {calendar.length}; give more history or shorter seasons"
        )
    markets = [_market(history, fit, row) for row in rows]
    observed, shared = history.units[rows], _as_written(fit.demand_settings, 5)
    unpriced = ["price"] if any(market.price is None for market in markets) else []
    products, replaced = fitted_products(periods, rows, costs)
    lacking = [
        name
        for name in NEEDED_COSTS
        if name not in costs
        and (
            not products
            or name == "opening_cash"
            or any(getattr(each, name) is None for each in products)
        )
    ]
    matrix, as_read = demand.correlation.matrix, [observed]
    if places:
        own = Places(*(each[rows] for each in places))
        matrix = matrix[np.ix_(*[np.unique(own.market_of)] * 2)]
        as_read = [observed[own.product_of == each] for each in np.unique(own.product_of)]
    else:
        matrix = matrix[np.ix_(*[np.isin(list(demand.shapes), rows)] * 2)]
    # Nothing is lost to a fit by periods that make no whole season, or to a gap in one.
    moot = _OF_WHOLE_SEASONS if periods is not history else ()
    if periods is not history and periods.reading and history.reading:
        uses_more = periods.reading.rows > history.reading.rows
        moot = (*moot, "part_season_left_out") if uses_more else moot
    notices = [each for each in history.notices if each.code not in moot]
    if "part_season_left_out" in moot:
        notices += [each for each in periods.notices if each.code == "last_days_left_out"]
    notices += [*replaced, *doubts_about(history, fit, method)]
    notices += against_recent_sales(history, sum(each.mean.estimate for each in markets))
    notices += _assumptions(history, fit, costs, unpriced)
    return Fit(
        name=given.name or f"Fitted to {source}",
        currency=given.currency,
        source=source,
        periods=len(history.periods),
        first_period=history.periods[0],
        last_period=history.periods[-1],
        period_length=calendar.length,
        season_days=calendar.days and min(calendar.days, MAX_DAYS),
        markets=markets,
        skipped=_skipped(periods, fit),
        correlation=demand.correlation.mean,
        shrinkage=demand.correlation.shrinkage,
        observed_correlation=_summarised(
            np.mean, np.concatenate([pairwise(each)[0].ravel() for each in as_read])
        ),
        persistence=fit.persistence,
        observed_persistence=_summarised(np.median, lag_one(observed)),
        growth=shared["growth"],
        measured_growth=fit.measured_growth,
        pattern=[rounded(multiplier, 5) for multiplier in fit.by_season(fit.demand_settings)],
        annual_pattern=shared.get("annual_pattern"),
        as_of=fit.as_of,
        season_months=calendar.months if fit.dates else None,
        pattern_margin=demand.trend.pattern_margin / fit.length**0.5,
        drift=fit.drift,
        doubt=fit.doubt.model_dump() if demand.decomposition else {},
        costs=costs,
        to_fill_in=lacking + unpriced,
        options=history._options | method.model_dump(exclude_defaults=True),
        **notice_fields(notices),
        matrix=matrix.tolist(),
        products=products,
        reading=_reading(history, periods),
        past_sales=_past_sales(periods, rows) if fit.dates else None,
        fans=fans_of(fit),
        product_correlation=demand.crossed.products if demand.crossed else None,
    )


def _reading(history: History, periods: History) -> Reading | None:
    """Return the account of the seasons, with all the rows that were fitted."""
    if not (history.reading and periods.reading):
        return history.reading
    counted = {key: getattr(periods.reading, key) for key in ("total", "rows", "left_out")}
    return history.reading.model_copy(update=counted)


def _past_sales(periods: History, rows: list[int]) -> PastSales:
    names = [periods.markets[row] for row in rows]
    edges, units, ran_out = periods._calendar.edges, periods.units[rows], ran_out_in(periods)[rows]
    if periods._rest and periods._rest[0] > edges[-1]:
        # The next export may hold only the rest of that period.
        end, sold = periods._rest
        edges, units = np.append(edges, end), np.c_[units, [sold.get(x, np.nan) for x in names]]
        ran_out = np.c_[ran_out, np.zeros(len(names), bool)]
    return PastSales.of(edges, names, units, ran_out)


def _as_written(settings: dict[str, Any], in_lists: int) -> dict[str, Any]:
    return {
        key: [rounded(v, in_lists) for v in value] if isinstance(value, list) else rounded(value)
        for key, value in settings.items()
        if key != "as_of"
    }


def _summarised(summary: Any, values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(summary(known)) if known.size else None


def _market(history: History, fit: SeasonFit, row: int) -> FittedMarket:
    shape, sales, own = fit.shapes[row], history.units[row], fit.own_settings(row)
    count = int(np.isfinite(sales).sum())
    mean, sd = map(_about, (shape.mean, shape.sd), _intervals(fit.fitted, row))
    own |= {"pattern": fit.by_season(own)} if "annual_pattern" in own else {}
    # A row may have sold in no whole season.
    observed = np.nanmean(sales) if count else np.nanmean(fit.periods.units[row]) * fit.length
    name, product = history.rows[row] if history.rows else (history.markets[row], None)
    parameters = {key: value for key, value in shape.settings.items() if key != "distribution"}
    return FittedMarket(
        name=name,
        product=product,
        observations=count,
        missing=len(sales) - count,
        observed_mean=float(observed),
        price=_price(fit.periods, row),
        distribution=shape.settings["distribution"],
        mean=mean,
        sd=sd,
        parameters=_as_written(parameters, 9),
        own=_as_written(own, 5),
        reason=shape.reason,
        aic={name: round(score, 2) for name, score in shape.aic.items()},
    )


def _about(value: float, by_period: Estimate) -> Estimate:
    """Return a season's figure, with an interval in proportion to that of a period's."""
    if value == by_period.estimate or not by_period.estimate:
        return by_period if value == by_period.estimate else around(value, 0)
    ratio = value / by_period.estimate
    return Estimate(estimate=value, low=by_period.low * ratio, high=by_period.high * ratio)


def _intervals(demand: FittedDemand, row: int) -> tuple[Estimate, Estimate]:
    """Return a market's mean and spread, allowing for drift, persistence, tails and growth."""
    shape, series, trend = demand.shapes[row], demand.adjusted[row], demand.trend
    if not shape.sd:
        return around(shape.mean, 0), around(0.0, 0)
    times = np.flatnonzero(np.isfinite(series))
    persistence = unbiased(float(lag_one(series)), len(times))
    for_mean = effective_count(len(times), persistence)
    for_spread = effective_count(len(times), persistence**2)
    carried = 0.0
    if drift := demand.drift_of(row):
        # The level is an average in which each period counts 1 - drift times the next.
        for_mean = worth((1 - drift) ** np.arange(len(times), dtype=float))
        for_spread = worth(recency(len(series))[times])
    elif trend.growth and trend.measured_growth:
        # The level is carried from the middle of the history to its end at an uncertain rate.
        rate = np.log1p(trend.measured_growth.high) - np.log1p(trend.growth)
        carried = float(rate * (len(series) - times.mean()))
    known_from = for_spread if drift else for_mean
    margin = np.hypot(student(known_from) * shape.sd / np.sqrt(for_mean), carried * shape.mean)
    centred = series[times] - series[times].mean()
    kurtosis = np.mean(centred**4) / np.mean(centred**2) ** 2 if centred.any() else 3.0
    error = student(for_spread) * np.sqrt((max(kurtosis, 3) - 1) / (4 * for_spread))
    factor = float(np.exp(min(np.hypot(error, carried), 20)))
    sd = Estimate(estimate=shape.sd, low=shape.sd / factor, high=shape.sd * factor)
    return around(shape.mean, float(margin), low=min(shape.mean, 0)), sd


def _price(history: History, row: int) -> float | None:
    """Return the mean price of the units sold."""
    if (price := mean_money(history, "price", [row])) is None:
        # What a market pays cannot matter if it has never bought.
        return 0.0 if "price" in history._money and not (history.units[row] > 0).any() else None
    return price if price >= 0 else None


def _skipped(history: History, fit: SeasonFit) -> list[SkippedMarket]:
    skipped = [SkippedMarket(name=name, reason=why) for name, why in history.skipped.items()]
    for row in sorted(set(range(len(history.markets))) - set(fit.shapes)):
        figures = history.units[row, np.isfinite(history.units[row])]
        skipped.append(
            SkippedMarket(
                name=history.markets[row],
                reason="returns exceed sales" if figures.sum() < 0 else "too few figures",
                observations=len(figures),
                observed_mean=_summarised(np.mean, figures),
            )
        )
    return skipped


def _assumptions(
    history: History, fit: SeasonFit, costs: dict[str, float], unpriced: list[str]
) -> Iterator[Notice]:
    length, demand, parts = history._calendar.length, fit.fitted, fit.periods._calendar
    follows = f"season 1 follows {history.periods[-1]}"
    if fit.as_of:
        follows = (
            f"the sales end on {date_text(fit.as_of)}. Season 1 opens the next "
            "day, unless you give a start_date"
        )
    yield background("season_length", f"A season is {length}, and {follows}.")
    if fit.periods is not history:
        yield background(
            "fitted_by_period",
            f"Demand was fitted to all {counted(len(parts.labels), 'period')} of {parts.length}, "
            "and then added up into seasons.",
        )
    if not demand.decomposition:
        yield background(
            "estimates_taken_as_exact",
            "Plans treat the estimates as exact, so their risk leaves out the error of estimation.",
        )
    else:
        yield background(
            "doubt_excludes_shocks",
            "The doubt allows for error in the level, spread and growth, but not for a shock "
            "unlike any in the history.",
        )
    if demand.decomposition and len(demand.shapes) > MOST_OWN_TRENDS:
        yield background(
            "own_trends_limited",
            f"Only the {MOST_OWN_TRENDS} largest markets were tried for growth of their own, "
            "with any whose sales clearly keep to a pattern of their own.",
        )
    if not unpriced:
        each = " for each product" if history.rows else ""
        yield background("one_price", f"Each market keeps one price{each}, whatever it sells.")
    if read := [name for name in NEEDED_COSTS if name in history._money and name not in costs]:
        text = f"Each product's {listing(read)} is the mean over the units that it sold."
        yield background("mean_costs", text, costs=read)
    for name in ("overhead", "fixed_cost"):
        if name not in costs:
            yield background(
                "cost_taken_as_zero", f"No {name} was given, so it is 0.", remedy=Option(name)
            )
