"""What growth and patterns multiply each row's demand by, season by season."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from seasonsim.model.annual import shares_of_year
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.season_dates import SeasonDates
from seasonsim.model.settings.market import Market, is_count, marginal_of
from seasonsim.model.settings.sections import Demand

BySeason = tuple[tuple[float, ...], ...]


class Movement(NamedTuple):
    """How one market's demand moves: by its own settings, or else by the shared ones."""

    growth: float
    pattern: tuple[float, ...]
    annual_pattern: tuple[float, ...] | None
    drift: float


def movement_of(market: Market, shared: Demand) -> Movement:
    """Return the settings that apply to a market."""
    patterned = market if market.pattern or market.annual_pattern else shared
    return Movement(
        shared.growth if market.growth is None else market.growth,
        patterned.pattern or (1.0,),
        patterned.annual_pattern,
        shared.drift if market.drift is None else market.drift,
    )


class Multipliers(NamedTuple):
    """One season's entry in each part of `Scales`."""

    shared: float
    own: tuple[float, ...]
    counts: tuple[float, ...]
    fixed: tuple[float, ...]


class Scales(NamedTuple):
    """Each season's multipliers.

    Attributes
    ----------
    shared
        That of every row or, where rows differ, their average. It is 0 only if all are shut.
    own
        Each row's ratio to that; empty if all rows are alike.
    counts
        What an annual pattern multiplies the mean of each count by, which the others leave out so
        that draws stay whole. It is 1 for any other row, and empty if there is no such count.
    fixed
        The share of its fixed cost that each row pays; empty if no market starts or ends.
    """

    shared: tuple[float, ...]
    own: BySeason
    counts: BySeason
    fixed: BySeason = ()

    def at(self, position: int) -> Multipliers:
        """Return those of one season, counted from 0."""
        own, counts, fixed = (each[position] if each else () for each in self[1:])
        return Multipliers(self.shared[position], own, counts, fixed)

    def from_position(self, first: int) -> "Scales":
        """Return those of the later seasons, counted from 0."""
        return Scales(self.shared[first:], *(each[first:] for each in self[1:]))


def season_scales(
    markets: Sequence[Market],
    shared: Demand,
    seasons: range,
    dates: SeasonDates | None,
    gap: float,
    today: date | None = None,
) -> Scales:
    """Return the multipliers of some sorted rows, which grow for `gap` seasons before season 1."""
    movements = [movement_of(market, shared) for market in markets]
    table = np.array(
        [
            [(1 + growth) ** (gap + (t - 1)) * pattern[(t - 1) % len(pattern)] for t in seasons]
            for growth, pattern, _, _ in movements
        ]
    )
    counts: BySeason = ()
    fixed: BySeason = ()
    is_dated = [
        bool(m.starts or m.ends or own.annual_pattern)
        for m, own in zip(markets, movements, strict=True)
    ]
    if dates and any(is_dated):
        edges, dated = dates.later(seasons.start - 1).edges(len(seasons)), np.ones_like(table)
        if rows := [row for row, each in enumerate(movements) if each.annual_pattern]:
            patterns = [movements[row].annual_pattern or () for row in rows]
            # Rounding lets seasons that cover the same part of the year share one forecast.
            dated[rows] = np.round(shares_of_year(patterns, edges) * dates.in_a_year, 12)
        if any(each.starts or each.ends for each in markets):
            # What is left of a season under way is scaled by the share of that part.
            left = np.maximum(edges, today.toordinal()) if today else edges
            each_row = zip(markets, movements, strict=True)
            shares = np.array([_shares_open(m, own.annual_pattern, left) for m, own in each_row])
            dated, fixed = dated * shares[:, 0], tuple(map(tuple, shares[:, 1].T.tolist()))
        are_counts = np.array([[is_count(market)] for market in markets])
        table *= np.where(are_counts, dated > 0, dated)
        if are_counts[is_dated].any():
            counts = tuple(map(tuple, np.where(are_counts, dated, 1).T.tolist()))
    has_own = (m.growth is not None or m.pattern or m.annual_pattern for m in markets)
    if not (counts or fixed or any(has_own)):
        return Scales(tuple(table[0].tolist()), (), ())
    scales = table.mean(axis=0)
    ratios = (table / np.where(scales > 0, scales, 1)).T
    return Scales(tuple(scales.tolist()), tuple(map(tuple, ratios.tolist())), counts, fixed)


def _shares_open(market: Market, pattern: Sequence[float] | None, edges: Integers) -> Floats:
    """Return the shares of each season's sales, and of its days, that a market is there for."""
    first, last = (market.starts or date.min).toordinal(), (market.ends or date.max).toordinal()
    within = np.clip(edges, first, last + 1)
    of_sales = of_days = np.diff(within) / np.diff(edges)
    if pattern and (market.starts or market.ends):
        part, whole = (shares_of_year([pattern], each)[0] for each in (within, edges))
        of_sales = np.round(part / np.where(whole > 0, whole, 1), 12)
    return np.array([of_sales, of_days])


def sales_curves(markets: Sequence[Market], shared: Demand) -> BySeason:
    """Return annual patterns that add up to the firm's revenue, or none if no market has one."""
    patterns = [movement_of(market, shared).annual_pattern for market in markets]
    totals: dict[int, np.ndarray] = {}
    for market, given in zip(markets, patterns, strict=True) if any(patterns) else ():
        pattern, revenue = np.array(given or [1.0]), market.price * marginal_of(market).mean
        totals[len(pattern)] = totals.get(len(pattern), 0) + abs(revenue) * pattern / pattern.sum()
    return tuple(tuple(totals[parts].tolist()) for parts in sorted(totals))
