"""How each market's demand has moved: its trading periods, growth, pattern and level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seasonsim.estimation.activity import Activity, find_activity
from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.levels import Levels, fit_levels
from seasonsim.estimation.marginals import FEWEST_FOR_SHAPE
from seasonsim.estimation.moving_trend import OWN, SHARED, fit_moving_trend
from seasonsim.estimation.peaks import find_peaks
from seasonsim.estimation.trend import Trend, common_index
from seasonsim.model.arrays import Flags, Floats

# So many of the largest rows are tried for a trend of their own, and any other whose surprises
# recur from one cycle to the next by so many standard errors.
MOST_OWN_TRENDS, _RECURS = 30, 3.0
# A period that expects under this share of a typical sale's period says little of the level.
_OFF_SEASON = 0.1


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

    cycle: Cycle
    activity: Activity
    trend: Trend
    own_trends: dict[int, Trend]
    levels: Levels
    scales: Floats

    def trend_of(self, row: int) -> Trend:
        """Return the trend that a market follows."""
        return self.own_trends.get(row, self.trend)


def decompose(units: Floats, cycle: Cycle, with_growth: bool, ran_out: Flags) -> Decomposition:
    """Fit growth and pattern, and then the level that drifts beneath them."""
    activity = find_activity(units, cycle, ran_out)
    trading = activity.units
    # A market that has closed says what was, but not what the others will do.
    lasting = np.count_nonzero(trading > 0, axis=1) > 0
    lasting[list(activity.closed)] = False
    rows, shared, own = np.flatnonzero(lasting), Trend(), {}
    if rows.size:
        # A row's few open periods cannot show their shape alone, but do beside its zeros.
        is_brief = np.isfinite(trading).sum(axis=1, keepdims=True) < FEWEST_FOR_SHAPE
        with_zeros = np.where(activity.shut[:, cycle.phases] & is_brief, 0, trading)
        shared, trends = _trends(with_zeros[rows], activity.shut[rows], cycle, with_growth)
        own = {row: each for row, each in zip(rows.tolist(), trends, strict=True) if each != shared}
    scales = np.tile(_in_season(shared, cycle), (len(units), 1))
    for row, trend in own.items():
        scales[row] = _in_season(trend, cycle)
    adjusted = without(trading, scales)
    levels = fit_levels(adjusted)
    for row in np.flatnonzero(levels.drifts).tolist():
        seen = np.isfinite(adjusted[row])
        expected = scales[row, seen] * levels.past[row, seen]
        if (sold := trading[row, seen].sum()) > 0:
            # So that the sum of the sales over the sum of the scales is the level now.
            scales[row, seen] = expected * sold / expected.sum() / levels.now[row]
    return Decomposition(cycle, activity, shared, own, levels, scales)


def _in_season(trend: Trend, cycle: Cycle) -> Floats:
    """Return each past period's multiplier, or 0 where it expects too little to learn from."""
    is_telling = trend.seasonal(cycle) >= _OFF_SEASON * np.mean(np.square(trend.pattern))
    return np.asarray(trend.scales(cycle) * is_telling)


def _trends(
    units: Floats, shut: Flags, cycle: Cycle, with_growth: bool
) -> tuple[Trend, list[Trend]]:
    """Return the trend that the rows share, and each row's."""
    found = find_peaks(units, cycle)
    # A row that sells for only part of the year must not lend that to the others.
    is_part_time = np.asarray(shut.any(axis=1))
    lends = ~is_part_time | is_part_time.all()
    shared = fit_moving_trend(common_index(found.without[lends]), cycle, with_growth, SHARED)
    shared = _shut_in(shared, np.asarray(shut.all(axis=0)))
    beyond, trends = without(found.without, shared.scales(cycle)), []
    is_tried = _recurs(beyond, cycle.places) | ~lends
    is_tried[np.argsort(-np.nansum(units, axis=1), kind="stable")[:MOST_OWN_TRENDS]] = True

    def with_peaks(trend: Trend, sizes: Sequence[float]) -> Trend:
        peaks = tuple(each for each in zip(found.peaks, sizes, strict=True) if each[1])
        return replace(trend, peaks=peaks, terms=trend.terms + len(peaks))

    for row, sizes in enumerate(found.sizes.tolist()):
        trend = shared
        if is_tried[row] and len(units) > 1:
            criteria = OWN if lends[row] else replace(OWN, most_waves=SHARED.most_waves)
            trend = _combined(shared, fit_moving_trend(beyond[row], cycle, with_growth, criteria))
        trends.append(with_peaks(_shut_in(trend, shut[row]), sizes))
    return with_peaks(shared, found.shared), trends


def _recurs(sales: Floats, places: int) -> Flags:
    """Return the rows whose sales rise and fall clearly as they did a cycle before."""
    reach = max(places // 6, 1)
    changes = np.nan_to_num(sales[:, reach:] - sales[:, :-reach])
    now, before = changes[:, places:], changes[:, :-places]
    sizes = np.sqrt(np.sum(now**2, axis=1) * np.sum(before**2, axis=1)) + 1e-300
    pairs = np.count_nonzero(now * before, axis=1)
    return np.asarray(np.sum(now * before, axis=1) / sizes * np.sqrt(pairs) > _RECURS)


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
