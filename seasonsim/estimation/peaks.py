"""Peaks that a smooth pattern would blur: one on a fixed date, or one that follows Easter.

The week of a fixed date moves through the weeks of the year, so such a peak is placed on its day.
"""

from datetime import date
from math import comb
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr

from seasonsim.estimation.cycle import Cycle
from seasonsim.model.annual import parts_covered
from seasonsim.model.arrays import Floats, Integers

DAYS = 365
# The days over which Easter may raise sales, from its Sunday.
_EASTERS = ((-3, 1), (-7, 0), (-14, 0), (-21, 0), (-35, 0), (-7, 7))
# The share of histories with no peak in which one would be found, on a date and at Easter.
_FALSE_DATE, _FALSE_EASTER = 0.02, 1e-4
# A peak stands out by so many standard errors, and adds at least this share of a usual period.
_CLEAR, _SLIGHT = 5.0, 0.15
# A row has a size of its own if that is so many standard errors from the others'.
_APART = 3.0
# With a larger error than this, a row is too noisy for two or three peaks to show that error.
_NOISY = 0.2
_MOST_PEAKS, _MOST_SEARCHED, _ROUNDS = 6, 200, 4
# A week is measured against the median of so many around it.
_NEARBY = 9


class Peak(NamedTuple):
    """The share of a peak on each of the year's 365 days, or else its days from Easter Sunday."""

    days: tuple[float, ...] = ()
    easter: tuple[int, int] | None = None

    def shares(self, edges: Integers) -> Floats:
        """Return the share of a year's peak that falls between one day and the next."""
        if not self.easter:
            days = np.flatnonzero(self.days)
            return np.asarray(parts_covered(edges, DAYS, days) @ np.take(self.days, days))
        first, last = (date.fromordinal(edges[end]).year for end in (0, -1))
        sundays = np.array([easter(year).toordinal() for year in range(first, last + 1)])
        start, stop = self.easter
        passed = np.clip((edges[:, None] - sundays - start) / (stop - start), 0, 1)
        return np.asarray(np.diff(passed.sum(axis=1)))


class Peaks(NamedTuple):
    """What was found: each peak's size in usual periods, for all rows and by row.

    `without` is the sales as they would have been with no peak.
    """

    peaks: list[Peak]
    shared: list[float]
    sizes: Floats
    without: Floats


def find_peaks(units: Floats, cycle: Cycle) -> Peaks:
    """Find the peaks of the total and of the largest rows, and then size each for every row."""
    found = Peaks([], [], np.zeros((len(units), 0)), units)
    edges = cycle.edges
    if edges is None or cycle.places < 4 or units.shape[1] <= cycle.places:
        return found
    volumes = np.nansum(units, axis=1)
    searched = [*np.argsort(-volumes, kind="stable")[:_MOST_SEARCHED], -1]
    for _ in range(_MOST_PEAKS):
        may_be_easter, peak = not any(each.easter for each in found.peaks), None
        without = found.without
        # A usual period is one with no peak, so each round measures the peak from a truer one.
        for _ in range(_ROUNDS):
            excess, base = _excess(_with_total(found.without), _with_total(without), cycle)
            if may_be_easter and (not peak or peak.easter):
                peak = _at_easter(excess[searched], edges, cycle) or peak
            if not (peak := peak or _on_a_date(excess[searched], edges)):
                return found
            shares = peak.shares(edges)
            regressor = shares if cycle.months is None else _beyond_pattern(shares[None], cycle)[0]
            shared, sizes = _pooled(*_regress(excess[:-1], regressor), volumes)
            # Monthly figures were measured from their month's mean, which holds some of the peak.
            base = np.maximum(base[:-1] - np.outer(sizes, shares - regressor), 1e-9)
            without = found.without * base / (base + np.outer(sizes, shares))
        if not (peak and sizes.any()):
            break
        every = np.column_stack([found.sizes, sizes])
        found = Peaks([*found.peaks, peak], [*found.shared, shared], every, without)
    return found


def _with_total(units: Floats) -> Floats:
    total = np.where(np.isfinite(units).any(axis=0), np.nansum(units, axis=0), np.nan)
    return np.vstack([units, total])


def _excess(units: Floats, calm: Floats, cycle: Cycle) -> tuple[Floats, Floats]:
    """Return sales beyond those expected with no peak, and the latter, in usual periods' sales.

    A usual period is the mean of the `calm` sales over the year around it.
    """
    year, periods = cycle.places, units.shape[1]
    # A window that holds less than a year would mistake a season for a change of level.
    firsts = np.clip(np.arange(periods) - year // 2, 0, periods - year)
    running = np.cumsum(
        np.pad([np.nan_to_num(calm), np.isfinite(calm)], [(0, 0), (0, 0), (1, 0)]), 2
    )
    sums, counts = running[..., firsts + year] - running[..., firsts]
    usual = np.where((counts > year // 2) & (sums > 0), sums / np.maximum(counts, 1), np.nan)
    if cycle.months is not None:
        excess = _beyond_pattern(units / usual, cycle)
        return excess, np.nan_to_num(units / usual - excess, nan=1)
    padded = np.pad(units, [(0, 0), (_NEARBY // 2,) * 2], constant_values=np.nan)
    ranked = np.sort(sliding_window_view(padded, _NEARBY, axis=1))
    middles = np.isfinite(ranked).sum(axis=2, keepdims=True) // 2
    nearby = np.take_along_axis(ranked, middles, axis=2)[..., 0]
    return (units - nearby) / usual, np.nan_to_num(nearby / usual, nan=1)


def _beyond_pattern(figures: Floats, cycle: Cycle) -> Floats:
    places = np.eye(cycle.places)[cycle.phases]
    means = np.nan_to_num(figures) @ places / np.maximum(np.isfinite(figures) @ places, 1)
    return np.asarray(figures - means[:, cycle.phases])


def _regress(excess: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return each row's size of a peak, and its standard error."""
    seen, excess = np.isfinite(excess), np.nan_to_num(excess)
    evidence = seen @ shares**2 + 1e-12
    sizes = excess @ shares / evidence
    squares = (seen * (excess - np.outer(sizes, shares))) ** 2
    # The periods of a peak may be noisier than the rest.
    noise = np.maximum(squares.sum(axis=1) / np.maximum(seen.sum(axis=1), 1), 1e-12)
    return sizes, np.sqrt(np.maximum(noise, squares @ shares**2 / evidence) / evidence)


def _at_easter(excess: Floats, edges: Integers, cycle: Cycle) -> Peak | None:
    best, found = _FALSE_EASTER / len(excess), None
    for peak in (Peak(easter=days) for days in _EASTERS):
        shares = peak.shares(edges)
        if cycle.months is not None:
            shares = _beyond_pattern(shares[None], cycle)[0]
        sizes, errors = _regress(excess, shares)
        freedom = max(len(shares) - cycle.places - 1, 1)
        # A single year's surprise may have had any cause.
        gains = np.nan_to_num(excess) * shares
        years = np.add.reduceat(gains, np.arange(0, len(shares), cycle.places), axis=1)
        recurs = years.max(axis=1) < 0.8 * years.sum(axis=1)
        is_clear = recurs & (sizes > np.maximum(_SLIGHT, _CLEAR * errors))
        if (chance := np.where(is_clear, stdtr(freedom, -sizes / errors), 1).min()) < best:
            best, found = chance, peak
    return found


def _on_a_date(excess: Floats, edges: Integers) -> Peak | None:
    """Return the date whose week stood out in every year, if that was not luck."""
    if np.diff(edges).max() > 7:
        return None
    covered = parts_covered(edges, DAYS)
    best, found = _FALSE_DATE, None
    for row in excess[np.isfinite(excess).any(axis=1)]:
        seen = np.isfinite(row)
        weeks, holds = row[seen], covered[seen] >= 0.5
        counts, weakest = holds.sum(axis=0), np.where(holds, weeks[:, None], np.inf).min(axis=0)
        weakest[counts < 2] = -np.inf
        # A day that the last year has yet to reach must not win by having one test fewer.
        day = int(np.argmax(weakest * np.maximum(counts, 1)))
        rest = weeks[~holds[:, day]]
        if not rest.size or weakest[day] <= max(_SLIGHT, _CLEAR * np.median(np.abs(rest)) * 1.5):
            continue
        # The chance that any one week of the year would rank so high in all the years.
        rank, years = int(np.sum(weeks >= weakest[day])), int(counts[day])
        chance = DAYS / 7 * comb(rank, years) / comb(len(weeks), years)
        # Among many rows, one will be lucky. The total is not one of many.
        if weakest[day] < 2 * rest.max() and not np.array_equal(row, excess[-1], equal_nan=True):
            chance *= len(excess)
        if chance < best:
            alike = (holds == holds[:, [day]]).all(axis=0)
            best, found = chance, Peak(tuple((alike / alike.sum()).tolist()))
    return found


def _pooled(sizes: Floats, errors: Floats, volumes: Floats) -> tuple[float, Floats]:
    """Return the size that most rows share, and each row's: that, unless it is clearly another."""
    order, weights = np.argsort(sizes, kind="stable"), np.maximum(volumes, 0) + 1e-300
    ranks = np.cumsum(np.sqrt(weights[order]))
    middle = max(float(sizes[order[np.searchsorted(ranks, ranks[-1] / 2)]]), 0)
    # Had a row the usual peak, its noise there would be as many times larger.
    apart = np.abs(sizes - middle) > _APART * errors * np.where(errors > _NOISY, 1 + middle, 1)
    shared = max(float(np.average(sizes[~apart], weights=weights[~apart])), 0.0)
    # What the other rows show may be only noise.
    error = np.linalg.norm((errors * weights)[~apart & (errors < 1e3)]) / weights[~apart].sum()
    shared *= bool(shared > _APART * error)
    return shared, np.where(apart, np.maximum(sizes, 0), shared)
