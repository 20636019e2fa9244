"""How each market's demand has moved: its trading periods, growth, pattern and level."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seasonsim.estimation.activity import Activity, find_activity
from seasonsim.estimation.levels import Levels, fit_levels
from seasonsim.estimation.moving_trend import OWN, SHARED, fit_moving_trend
from seasonsim.estimation.trend import Trend, common_index
from seasonsim.model.arrays import Flags, Floats

# Each market that is tried for a trend of its own costs time, and the small ones matter least.
MOST_OWN_TRENDS = 30


@dataclass(frozen=True)
class Decomposition:
    """What lay behind each market's sales.

    Attributes
    ----------
    trend, own_trends
        What the markets share; and by row, the whole trend of any market that differs.
    scales
        What was expected of each market in each period, as a multiple of its level now.
    """

    activity: Activity
    trend: Trend
    own_trends: dict[int, Trend]
    levels: Levels
    scales: Floats

    def trend_of(self, row: int) -> Trend:
        """Return the trend that a market follows."""
        return self.own_trends.get(row, self.trend)

    def own_settings(self, row: int) -> dict[str, Any]:
        """Return the keywords of `Market` in which a market differs from the rest."""
        if row in self.activity.closed:
            return {}
        trend, own = self.trend_of(row), dict[str, Any]()
        if trend.growth != self.trend.growth:
            own["growth"] = trend.growth
        if trend.pattern != self.trend.pattern:
            own["pattern"] = list(trend.pattern)
        if row in self.levels.own_drifts:
            own["drift"] = self.levels.own_drifts[row].estimate
        return own


def decompose(units: Floats, cycle: int, with_growth: bool) -> Decomposition:
    """Fit growth and pattern, and then the level that drifts beneath them."""
    activity = find_activity(units, cycle)
    trading, periods = activity.units, units.shape[1]
    # A market that has closed says what was, but not what the others will do.
    lasting = np.count_nonzero(trading > 0, axis=1) > 0
    lasting[list(activity.closed)] = False
    rows, shared, own = np.flatnonzero(lasting), Trend(), {}
    if rows.size:
        shared = fit_moving_trend(common_index(trading[rows]), cycle, with_growth, SHARED)
        shared = _shut_in(shared, np.asarray(activity.shut[rows].all(axis=0)))
    largest = rows[np.argsort(-np.nansum(trading[rows], axis=1), kind="stable")]
    for rank, row in enumerate(largest.tolist()):
        trend = shared
        if rank < MOST_OWN_TRENDS and len(rows) > 1:
            beyond = without(trading[row], shared.scales(periods))
            trend = _combined(shared, fit_moving_trend(beyond, cycle, with_growth, OWN))
        if (trend := _shut_in(trend, activity.shut[row])) != shared:
            own[row] = trend
    scales = np.tile(shared.scales(periods), (len(units), 1))
    for row, trend in own.items():
        scales[row] = trend.scales(periods)
    adjusted = without(trading, scales)
    levels = fit_levels(adjusted)
    for row in np.flatnonzero(levels.drifts):
        seen = np.isfinite(adjusted[row])
        expected = scales[row, seen] * levels.past[row, seen]
        if (sold := trading[row, seen].sum()) > 0:
            # So that the sum of the sales over the sum of the scales is the level now.
            scales[row, seen] = expected * sold / expected.sum() / levels.now[row]
    return Decomposition(activity, shared, own, levels, scales)


def without(units: Floats, scales: Floats) -> Floats:
    """Return sales over their multipliers, with NaN where nothing was expected."""
    return units / np.where(scales > 0, scales, np.nan)


def _combined(shared: Trend, beyond: Trend) -> Trend:
    """Return the trend of a market that has `beyond` on top of the shared one."""
    if not beyond.terms:
        return shared
    trend = replace(shared, terms=shared.terms + beyond.terms)
    if beyond.growth:
        trend = replace(trend, growth=(1 + shared.growth) * (1 + beyond.growth) - 1)
    if len(beyond.pattern) > 1:
        trend = _with_pattern(trend, np.multiply(shared.pattern, beyond.pattern))
    return trend


def _shut_in(trend: Trend, shut: Flags) -> Trend:
    """Return a trend that expects nothing at these places in the cycle."""
    pattern = np.multiply(trend.pattern, np.ones(len(shut)))
    return _with_pattern(trend, pattern * ~shut) if pattern[shut].any() else trend


def _with_pattern(trend: Trend, pattern: Floats) -> Trend:
    return replace(trend, pattern=tuple((pattern / pattern.mean()).tolist()))
