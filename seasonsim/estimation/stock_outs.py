"""Periods in which stock ran out, whose demand was at least their sales."""

import numpy as np
from scipy.special import gammaincc

from seasonsim.estimation.activity import shut_phases
from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.decomposition import Decomposition, decompose, without
from seasonsim.model.arrays import Flags, Floats

# Sales that demand would pass this often anyway say nothing of it, and are left out.
_UNTELLING = 0.9
_MOST_ROUNDS, _SETTLED = 12, 0.005
# What has neither stock nor sales for this share of every cycle is not on sale then.
_OFF_SEASON = 1 / 3


def decompose_demand(
    sales: Floats, ran_out: Flags, cycle: Cycle, with_growth: bool
) -> tuple[Decomposition, Floats]:
    """Return what lay behind demand, and the variance of each figure that had to be estimated.

    This is the EM algorithm. Each round puts in place of a period's sales the mean of gamma demand
    that is at least as large. Leaving such periods out would lose just the busiest.
    """
    is_off = _off_season(sales, ran_out, cycle)
    sales, ran_out = np.where(is_off, 0, sales), ran_out & ~is_off
    censored, unknown = ran_out & (sales > 0), np.zeros(sales.shape)
    units = np.where(ran_out & ~censored, np.nan, sales)
    found = decompose(units, cycle, with_growth, ran_out)
    for _ in range(_MOST_ROUNDS * bool(censored.any())):
        means, variances = (each[censored] for each in _moments(found, unknown))
        least = sales[censored]
        shape, size = means**2 / variances, variances / means
        above = [gammaincc(shape + power, least / size) for power in range(3)]
        is_far = ~(above[0] > 1e-9)
        first, second = (each / np.where(is_far, 1, above[0]) for each in above[1:])
        demand = np.where(is_far, least, np.maximum(means * first, least))
        unknown[censored] = np.where(is_far, 0, (means**2 + variances) * second - demand**2)
        moved = np.nansum(np.abs(demand - units[censored])) / demand.sum()
        units[censored] = np.where(above[0] > _UNTELLING, np.nan, demand)
        found = decompose(units, cycle, with_growth, ran_out)
        if moved < _SETTLED:
            break
    return found, np.maximum(unknown, 0)


def _off_season(sales: Floats, ran_out: Flags, cycle: Cycle) -> Flags:
    """Return the periods that had no stock because the row is never sold at that time of year."""
    sold, found = sales > 0, np.zeros(sales.shape, bool)
    for row in np.flatnonzero((ran_out & ~sold).any(axis=1) & sold.any(axis=1)):
        figures = np.where(ran_out[row] & ~sold[row], 0, sales[row])
        if (shut := shut_phases(figures, cycle.phases, cycle.places)).mean() >= _OFF_SEASON:
            found[row] = shut[cycle.phases] & ~sold[row]
    return found


def _moments(found: Decomposition, unknown: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance that a fit gives each figure; NaN where it gives none."""
    units = found.activity.units
    seen = np.isfinite(without(units, found.scales))
    levels = np.sum(units, axis=1, where=seen) / (np.sum(found.scales, axis=1, where=seen) + 1e-300)
    means = levels[:, None] * found.scales
    squares = np.sum((units - means) ** 2 + unknown, axis=1, where=seen)
    spreads = squares / (np.sum(means**2, axis=1, where=seen) + 1e-300)
    means = np.where(means > 0, means, np.nan)
    return means, np.maximum(spreads, 1e-6)[:, None] * means**2
