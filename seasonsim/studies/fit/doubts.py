"""What a planner should know before trusting a fit."""

from collections.abc import Iterator

import numpy as np

from seasonsim.estimation.demand import FittedDemand, Method
from seasonsim.estimation.dependence import FEWEST_FOR_PERSISTENCE
from seasonsim.estimation.history import History, market_of_rows
from seasonsim.estimation.trend import common_index
from seasonsim.model.text import listing
from seasonsim.model.typical import TYPICAL_DRIFT
from seasonsim.studies.common.wording import counted

STOCK_OUTS = "Sales understate demand wherever stock ran out, in both its level and its spread."
_SHORT = 24
_DRIFT = 0.1
_WANDERING = 0.7
_UNDERSTATED = 1.15


def shrinkage_text(shrinkage: float) -> str:
    """Say how the correlation of a pair of markets was drawn toward the mean of all pairs."""
    if shrinkage >= 0.995:
        return "pairs of markets differ no more than by chance, so all are given the mean"
    if shrinkage < 0.005:
        return "each pair of markets keeps its own correlation"
    return f"each pair of markets gets a blend: {shrinkage:.0%} the mean, and the rest its own"


def doubts_about(history: History, demand: FittedDemand, method: Method) -> list[str]:
    """Return the warnings that a history and its fit call for."""
    return [
        *_not_trading(history, demand),
        *_too_little(history, demand, method),
        *_oddities(history, demand, method),
        *_of_products(history, demand, method),
    ]


def _names(history: History, rows: list[int]) -> str:
    return listing(repr(history.markets[row]) for row in rows)


def _not_trading(history: History, demand: FittedDemand) -> Iterator[str]:
    def dated(starts: dict[int, int]) -> str:
        return listing(
            f"{history.markets[r]!r} from {history.periods[t]}" for r, t in starts.items()
        )

    if demand.movement is None:
        return
    activity = demand.movement.activity
    if activity.closed:
        yield (
            f"Taken as closed, with no demand to come: {dated(activity.closed)}. If a market will "
            "sell again, give it a mean and sd of your own."
        )
    sold = {row: np.flatnonzero(activity.units[row] > 0) for row in demand.shapes}
    lapsed = {}
    for row, periods in sold.items():
        if len(periods) > 1 and row not in activity.closed:
            since = periods[-1] + 1 + np.flatnonzero(activity.units[row, periods[-1] + 1 :] <= 0)
            if len(since) >= np.diff(periods).max():
                lapsed[row] = int(since[0])
    if lapsed:
        yield (
            f"Nothing has sold lately, but it is too soon to tell why: {dated(lapsed)}. The "
            "forecast lies between the old sales and none; --exclude any market that has closed."
        )
    if once := [row for row, periods in sold.items() if len(periods) == 1]:
        yield (
            f"{_names(history, once)} sold in only one season, which was taken as a rare order. If "
            "a market is new, give it a mean and sd of your own."
        )
    if activity.opened:
        yield f"Taken as new, and fitted without the zeros before: {dated(activity.opened)}."
    if activity.paused:
        yield (
            f"A pause in sales was left out: {dated(activity.paused)}. The scenario has no chance "
            "of another; try one as a stress."
        )


def _too_little(history: History, demand: FittedDemand, method: Method) -> Iterator[str]:
    counts = np.isfinite(demand.adjusted).sum(axis=1)
    periods, markets, owners = (
        int(counts.max()),
        len(demand.correlation.matrix),
        market_of_rows(history),
    )
    if periods < _SHORT:
        yield (
            f"The history is short: with {periods} seasons a spread can easily be out by "
            f"{min(1.96 / np.sqrt(2 * (periods - 1)), 1):.0%}, and a rare bad season is unlikely "
            "to be in it."
        )
    elif thin := [row for row in demand.shapes if counts[row] < _SHORT]:
        yield f"The history is short, under {_SHORT} seasons, for {_names(history, thin)}."
    if unfitted := [row for row in range(len(counts)) if row not in demand.shapes]:
        yield f"Left out {_names(history, unfitted)}, with too few figures or negative sales."
    if demand.persistence is None and periods < FEWEST_FOR_PERSISTENCE:
        yield (
            "There are too few seasons to estimate drift, persistence or growth, so all are 0. "
            f"Real demand seldom stays so still: try drift = {TYPICAL_DRIFT:g}, which is typical."
            if demand.movement
            else "There are too few seasons to estimate persistence or growth, so both are 0."
        )
    varying = len({owners[row] for row, shape in demand.shapes.items() if shape.sd > 0})
    if method.distribution == "history":
        if dropped := int(np.isfinite(history.units).any(axis=0).sum()) - periods:
            yield f"Resampling leaves out {counted(dropped, 'season')} with a gap or with no sales."
    elif demand.correlation.mean is None and varying > 1:
        yield (
            "The markets share too few seasons to estimate correlation, so they are taken as "
            "independent. That understates risk if they move together; set demand.correlation."
        )
    elif markets > periods:
        yield (
            f"With more markets ({markets}) than seasons ({periods}), single correlations are "
            f"rough; {shrinkage_text(demand.correlation.shrinkage)}."
        )
    cycle = method.cycle or history._calendar.cycle
    if cycle > 1 and periods < 2 * cycle and len(demand.trend.pattern) == 1:
        yield (
            f"A seasonal pattern needs two cycles of {cycle} seasons, so any that there is counts "
            "as spread" + (" or as growth." if demand.trend.growth else ".")
        )


def _oddities(history: History, demand: FittedDemand, method: Method) -> Iterator[str]:
    shapes, units = demand.shapes, history.units
    if demand.all_normal:
        yield (
            f"All {len(shapes)} {'rows' if history.rows else 'markets'} were taken as normal, "
            "since adding many up blurs their shapes, although some fit another shape better. "
            "--distribution best gives each its own, and slower plans."
        )
    if method.steady and demand.persistence and demand.persistence.estimate > _WANDERING:
        yield (
            f"Demand wanders (persistence {demand.persistence.estimate:.2f}), so the next seasons "
            "will be more like the latest than like the long-run level that forecasts use. --last "
            "fits only recent seasons."
        )
    if returns := [row for row in shapes if np.nanmin(units[row]) < 0]:
        yield f"Negative figures were taken as net returns in {_names(history, returns)}."
    if unable := [row for row, shape in shapes.items() if "cannot be" in shape.reason]:
        yield f"{_names(history, unable)} cannot be {method.distribution}, and so stayed normal."
    latest = max(units.shape[1] // 5, 4)
    if units.shape[1] < 3 * latest:
        return
    closed = demand.movement.activity.closed if demand.movement else {}
    if gone := [
        row for row in shapes if row not in closed and np.isnan(units[row, -latest:]).all()
    ]:
        yield (
            f"The last {latest} seasons have no figure for {_names(history, gone)}; --exclude any "
            "market that has closed."
        )
    index = common_index(demand.adjusted)
    index = index[np.isfinite(index)]
    if len(index) < 3 * latest:
        return
    if index[-1] < 0.6 * index[:-1].min():
        yield (
            f"The last season, {history.periods[-1]}, sold far less than any other. If it was not "
            "over when the file was made, remove it."
        )
    if not method.steady:
        return
    lately = demand.adjusted[:, -latest:]
    expected = sum(shape.mean * np.isfinite(lately[row]).sum() for row, shape in shapes.items())
    gap = np.nansum(lately[list(shapes)]) / expected - 1 if expected else 0.0
    if abs(gap) > max(_DRIFT, 2 * index.std() / index.mean() / np.sqrt(latest)):
        yield (
            f"The last {latest} seasons sold {abs(gap):.0%} {'more' if gap > 0 else 'less'} than "
            "the fit expects, so the level has moved; --last fits only recent seasons."
        )


def _of_products(history: History, demand: FittedDemand, method: Method) -> Iterator[str]:
    if not demand.crossed or method.distribution == "history":
        return
    varying = {history.rows[row][1] for row, shape in demand.shapes.items() if shape.sd > 0}
    if demand.crossed.products is None and len(varying) > 1:
        yield (
            "The products share too few markets and seasons to estimate their correlation, so they "
            "are taken as independent. That understates risk if they move together; set "
            "demand.product_correlation."
        )
    elif len(varying) > 1 and demand.crossed.understated > _UNDERSTATED:
        yield (
            f"Total sales varied {demand.crossed.understated - 1:.0%} more than the two "
            "correlations imply, so risk may be understated. --distribution history resamples "
            "whole seasons, with all that moved together in them."
        )
