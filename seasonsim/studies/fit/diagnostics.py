"""What a planner should know before trusting a fit."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from seasonsim.estimation.demand import FittedDemand, Method
from seasonsim.estimation.dependence import FEWEST_FOR_PERSISTENCE
from seasonsim.estimation.history import History, market_of_rows, ran_out_in
from seasonsim.estimation.moving_trend import FEWEST_CYCLES
from seasonsim.estimation.seasons import SeasonFit
from seasonsim.estimation.trend import common_index
from seasonsim.model.notices import Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.text import listing
from seasonsim.model.typical_errors import TYPICAL_DRIFT
from seasonsim.studies.common.wording import counted, date_text, number

STOCK_OUTS = minor(
    "stock_outs",
    "Sales understate demand wherever stock ran out, in both its level and its spread.",
)
_EXCLUDE, _LAST = Option("exclude"), Option("last")
_SHORT = 24
_DRIFT = 0.1
_WANDERING = 0.7
_UNDERSTATED = 1.15
_MOSTLY_OUT = 0.4
_EXACT_DAYS = 2
_RECENT, _FAR = 4, 2


def shrinkage_text(shrinkage: float) -> str:
    """Say how the correlation of a pair of markets was drawn toward the mean of all pairs."""
    if shrinkage >= 0.995:
        return "pairs of markets differ no more than by chance, so all are given the mean"
    if shrinkage < 0.005:
        return "each pair of markets keeps its own correlation"
    return f"each pair of markets gets a blend: {shrinkage:.0%} the mean, and the rest its own"


def doubts_about(seasons: History, fit: SeasonFit, method: Method) -> list[Notice]:
    """Return the warnings that a history and its fit call for."""
    history, demand = fit.periods, fit.fitted
    return [
        *_not_trading(history, demand),
        *_too_little(history, fit, method),
        *_of_pattern(seasons, fit, method),
        *_oddities(history, demand, method),
        *_of_products(history, demand, method),
        *_of_stock(history, method),
        *_never_stocked(history, demand),
    ]


def against_recent_sales(seasons: History, demand: float) -> Iterator[Notice]:
    """Warn where all the fitted demand is far from what the last year's seasons, or more, sold."""
    recent = seasons.units[:, -max(seasons._calendar.cycle, _RECENT) :]
    sold = float(np.nansum(recent) / max(np.isfinite(recent).any(axis=0).sum(), 1))
    if sold > 0 and not 1 / _FAR < demand / sold < _FAR:
        yield decisive(
            "fit_far_from_sales",
            f"Fitted demand is {number(demand)} a season in all, but the last "
            f"{counted(recent.shape[1], 'season')} sold {number(sold)} each. Check the reading: "
            "the markets that were skipped, and whether a period with no row had no sales.",
            demand=demand,
            sold=sold,
        )


def _of_stock(history: History, method: Method) -> Iterator[Notice]:
    count = int(ran_out_in(history).sum())
    if count and method.steady:
        yield decisive(
            "stock_outs_ignored",
            f"Stock ran out in {counted(count, 'period')}, but {Option('steady', True)} takes "
            "their sales as demand, which understates it.",
        )
    elif history._missed is None:
        yield STOCK_OUTS
    else:
        share = count / history.units.size
        yield (decisive if share > _MOSTLY_OUT else background)(
            "stock_outs_allowed_for",
            f"Stock ran out in {count:,} of {counted(history.units.size, 'figure')}. Demand there "
            "is taken as at least the sales, and is estimated from the rest.",
            share=share,
        )


def _never_stocked(history: History, demand: FittedDemand) -> Iterator[Notice]:
    """Name the rows whose demand at some time of year has never been seen."""
    if not (parts := demand.decomposition) or history._missed is None or parts.cycle.places == 1:
        return
    sold, places = history.units > 0, np.eye(parts.cycle.places)[parts.cycle.phases]
    since_opening = np.logical_or.accumulate(sold, axis=1)
    visits, bare = (
        each @ places for each in (since_opening, since_opening & ran_out_in(history) & ~sold)
    )
    never = (bare == visits) & (visits > 1)
    outcomes = {
        "off_season_unstocked": (parts.activity.shut, "is taken as not on sale then"),
        "never_in_stock": (~parts.activity.shut, "its demand then is a guess from other dates"),
    }
    for code, (where, outcome) in outcomes.items():
        if rows := np.flatnonzero((never & where).any(axis=1)).tolist():
            yield decisive(
                code,
                f"{_names(history, rows)} had no stock at the same time in every year, and "
                f"{outcome}. Type a forecast of your own if you mean to sell it then.",
            )


def _of_pattern(seasons: History, fit: SeasonFit, method: Method) -> Iterator[Notice]:
    demand, parts = fit.fitted, fit.fitted.decomposition
    trends = [demand.trend, *(parts.own_trends.values() if parts else ())]
    has_pattern = any(len(each.pattern) > 1 for each in trends)
    cycle = method.cycle or seasons._calendar.cycle
    places = parts.cycle.places if parts else cycle
    periods = int(np.isfinite(demand.adjusted).sum(axis=1).max())
    if (
        places > 1
        and periods < (2 if method.steady else FEWEST_CYCLES) * places
        and not has_pattern
    ):
        needs = f"{'two cycles' if method.steady else 'well over a cycle'} of {cycle} seasons"
        needs = "well over a year" if fit.dates else needs
        yield decisive(
            "too_few_for_pattern",
            f"A seasonal pattern needs {needs}, so any that there is counts as spread"
            + (" or as growth." if demand.trend.growth else "."),
            cycle=cycle,
        )
    elif places > 1 and len(demand.adjusted.T) < 2 * places:
        span = "years" if fit.dates else f"cycles of {cycle} seasons"
        risk = "what happened once may be taken to recur" if has_pattern else "one may be missed"
        yield decisive(
            "pattern_unsure",
            f"Under two {span} say little of a seasonal pattern, so {risk}.",
            cycle=cycle,
        )
    elif (method.cycle or 1) > 1 and not has_pattern:
        yield decisive(
            "no_pattern_found",
            f"{Option('cycle', method.cycle)} was given, but the sales show no clear pattern of "
            "that length, so the scenario has none.",
        )
    if has_pattern and seasons._calendar.starts and not fit.dates:
        yield minor(
            "pattern_undated",
            f"The pattern is by season, from the one after {seasons.periods[-1]}. It does not "
            "follow a start_date, so turn it if season 1 is to be another.",
        )
    at_easter = [
        row for row in fit.shapes if any(peak.easter for peak, _ in demand.trend_of(row).peaks)
    ]
    if at_easter and fit.as_of:
        sundays = (easter(fit.as_of.year + later) for later in (0, 1))
        coming = next(sunday for sunday in sundays if sunday > fit.as_of)
        yield decisive(
            "peak_follows_easter",
            f"A peak follows Easter in {_names(fit.periods, at_easter)}. The annual pattern has it "
            f"where it next falls, on {date_text(coming)}, so fit again before you order for a "
            "later Easter.",
        )
    for days in dict.fromkeys(peak.days for each in trends for peak, _ in each.peaks if peak.days):
        # A peak at the turn of the year has days at both of its ends.
        held = sorted(
            np.flatnonzero(days).tolist(), key=lambda day: (day + 7) % 365 if days[0] else day
        )
        first, last = (date_text(date(2001, 1, 1) + timedelta(held[end]))[:-5] for end in (0, -1))
        text = f"The week that holds {first} has had a peak in every year."
        if is_vague := len(held) > _EXACT_DAYS:
            text = (
                f"The week that holds {first} to {last} has had a peak in every year. The sales "
                "cannot tell on which of those days, so two weeks that share them share the peak."
            )
        yield (decisive if is_vague else background)("peak_on_a_date", text)


def _names(history: History, rows: list[int]) -> str:
    return listing(repr(history.markets[row]) for row in rows)


def _not_trading(history: History, demand: FittedDemand) -> Iterator[Notice]:
    def dated(starts: dict[int, int]) -> str:
        return listing(
            f"{history.markets[r]!r} from {history.periods[t]}" for r, t in starts.items()
        )

    if demand.decomposition is None:
        return
    activity = demand.decomposition.activity
    if activity.closed:
        yield decisive(
            "markets_closed",
            f"Taken as closed, with no demand to come: {dated(activity.closed)}. If a market "
            "will sell again, give it a mean and sd of your own.",
        )
    sold = {row: np.flatnonzero(activity.units[row] > 0) for row in demand.shapes}
    lapsed = {}
    for row, periods in sold.items():
        if len(periods) > 1 and row not in activity.closed:
            since = periods[-1] + 1 + np.flatnonzero(activity.units[row, periods[-1] + 1 :] <= 0)
            if len(since) >= np.diff(periods).max():
                lapsed[row] = int(since[0])
    if lapsed:
        yield decisive(
            "markets_lapsed",
            f"Nothing has sold lately, but it is too soon to tell why: {dated(lapsed)}. The "
            f"forecast lies between the old sales and none; give {_EXCLUDE} any that has "
            "closed.",
            remedy=_EXCLUDE,
        )
    if once := [row for row, periods in sold.items() if len(periods) == 1]:
        yield decisive(
            "single_sales",
            f"{_names(history, once)} sold in only one season, which was taken as a rare "
            "order. If a market is new, give it a mean and sd of your own.",
        )
    if activity.opened:
        yield minor(
            "markets_new",
            f"Taken as new, and fitted without the zeros before: {dated(activity.opened)}.",
        )
    if activity.paused:
        yield decisive(
            "pauses_left_out",
            f"A pause in sales was left out: {dated(activity.paused)}. The scenario has no "
            "chance of another; try one as a stress.",
        )


def _too_little(history: History, fit: SeasonFit, method: Method) -> Iterator[Notice]:
    demand, noun = fit.fitted, "seasons" if fit.length == 1 else "periods"
    counts = np.isfinite(demand.adjusted).sum(axis=1)
    periods, markets, owners = (
        int(counts.max()),
        len(demand.correlation.matrix),
        market_of_rows(history),
    )
    if periods < _SHORT:
        yield decisive(
            "short_history",
            f"The history is short: with {periods} {noun} a spread can easily be out by "
            f"{min(1.96 / np.sqrt(2 * (periods - 1)), 1):.0%}, and a rare bad season is "
            "unlikely to be in it.",
            seasons=periods,
        )
    elif thin := [row for row in demand.shapes if counts[row] < _SHORT]:
        yield minor(
            "short_history",
            f"The history is short, under {_SHORT} {noun}, for {_names(history, thin)}.",
        )
    if unfitted := [row for row in range(len(counts)) if row not in fit.shapes]:
        yield decisive(
            "markets_left_out",
            f"Left out {_names(history, unfitted)}, with too few figures or negative sales.",
        )
    if demand.persistence is None and periods < FEWEST_FOR_PERSISTENCE:
        yield decisive(
            "too_few_for_movement",
            "There are too few seasons to estimate drift, persistence or growth, so all are "
            f"0. Real demand seldom stays so still: try drift = {TYPICAL_DRIFT:g}, which is "
            "typical."
            if demand.decomposition
            else "There are too few seasons to estimate persistence or growth, so both are 0.",
        )
    varying = len({owners[row] for row, shape in demand.shapes.items() if shape.sd > 0})
    if method.distribution == "history":
        if dropped := int(np.isfinite(history.units).any(axis=0).sum()) - periods:
            yield minor(
                "resampling_drops_seasons",
                f"Resampling leaves out {counted(dropped, 'season')} with a gap or with no sales.",
                seasons=dropped,
            )
    elif demand.correlation.mean is None and varying > 1:
        yield decisive(
            "correlation_unknown",
            "The markets share too few seasons to estimate correlation, so they are taken as "
            "independent. That understates risk if they move together; set demand.correlation.",
            remedy=Option("demand.correlation", of="scenario"),
        )
    elif markets > periods:
        yield minor(
            "correlations_rough",
            f"With more markets ({markets}) than {noun} ({periods}), single correlations are "
            f"rough; {shrinkage_text(demand.correlation.shrinkage)}.",
        )


def _oddities(history: History, demand: FittedDemand, method: Method) -> Iterator[Notice]:
    shapes, units = demand.shapes, history.units
    if demand.all_normal:
        yield minor(
            "all_taken_as_normal",
            f"All {len(shapes)} {'rows' if history.rows else 'markets'} were taken as normal, "
            "since adding many up blurs their shapes, although some fit another shape better. "
            f"{(best := Option('distribution', 'best'))} gives each its own, and slower plans.",
            remedy=best,
        )
    if method.steady and demand.persistence and demand.persistence.estimate > _WANDERING:
        yield decisive(
            "demand_wanders",
            f"Demand wanders (persistence {demand.persistence.estimate:.2f}), so the next "
            "seasons will be more like the latest than like the long-run level that forecasts "
            f"use. {_LAST} fits only recent seasons.",
            remedy=_LAST,
        )
    if returns := [row for row in shapes if np.nanmin(units[row]) < 0]:
        yield minor(
            "net_returns",
            f"Negative figures were taken as net returns in {_names(history, returns)}.",
        )
    if unable := [row for row, shape in shapes.items() if shape.fell_back]:
        yield decisive(
            "distribution_not_honoured",
            f"{_names(history, unable)} cannot be {method.distribution}, and so stayed normal.",
        )
    latest = max(units.shape[1] // 5, 4)
    if units.shape[1] < 3 * latest:
        return
    closed = demand.decomposition.activity.closed if demand.decomposition else {}
    is_silent = np.asarray((np.isnan(units) & ~ran_out_in(history))[:, -latest:].all(axis=1))
    if gone := [row for row in shapes if row not in closed and is_silent[row]]:
        yield decisive(
            "markets_silent",
            f"The last {latest} periods have no figure for {_names(history, gone)}; give "
            f"{_EXCLUDE} any market that has closed.",
            remedy=_EXCLUDE,
        )
    index = common_index(demand.adjusted)
    index = index[np.isfinite(index)]
    if len(index) < 3 * latest:
        return
    # An earlier dip, such as a month that was shut, must not hide this one.
    if index[-1] < 0.6 * np.quantile(index[-1 - 3 * latest : -1], 0.15):
        yield decisive(
            "last_season_low",
            f"The last period, {history.periods[-1]}, sold far less than usual. If it was "
            "not over when the file was made, remove it.",
            period=history.periods[-1],
        )
    if not method.steady:
        return
    lately = demand.adjusted[:, -latest:]
    expected = sum(shape.mean * np.isfinite(lately[row]).sum() for row, shape in shapes.items())
    gap = np.nansum(lately[list(shapes)]) / expected - 1 if expected else 0.0
    if abs(gap) > max(_DRIFT, 2 * index.std() / index.mean() / np.sqrt(latest)):
        yield decisive(
            "level_moved",
            f"The last {latest} seasons sold {abs(gap):.0%} {'more' if gap > 0 else 'less'} "
            f"than the fit expects, so the level has moved; {_LAST} fits only recent seasons.",
            remedy=_LAST,
            share=float(gap),
        )


def _of_products(history: History, demand: FittedDemand, method: Method) -> Iterator[Notice]:
    if not demand.crossed or method.distribution == "history":
        return
    varying = {history.rows[row][1] for row, shape in demand.shapes.items() if shape.sd > 0}
    if demand.crossed.products is None and len(varying) > 1:
        yield decisive(
            "product_correlation_unknown",
            "The products share too few markets and seasons to estimate their correlation, so "
            "they are taken as independent. That understates risk if they move together; set "
            "demand.product_correlation.",
            remedy=Option("demand.product_correlation", of="scenario"),
        )
    elif len(varying) > 1 and demand.crossed.understated > _UNDERSTATED:
        yield decisive(
            "total_spread_understated",
            f"Total sales varied {demand.crossed.understated - 1:.0%} more than the two "
            "correlations imply, so risk may be understated. "
            f"{(whole := Option('distribution', 'history'))} resamples "
            "whole seasons, with all that moved together in them.",
            remedy=whole,
        )
