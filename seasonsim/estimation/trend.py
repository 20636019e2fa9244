"""Growth and a seasonal pattern, and the steady fit of them, in which the level never moves."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtrc

from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.peaks import DAYS, Peak
from seasonsim.estimation.series import effective_count, lag_one, student, unbiased
from seasonsim.model.annual import parts_covered
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.records import Estimate

FEWEST_FOR_GROWTH = 8
_MOST_HARMONICS = 12
_PATTERN_SIGNIFICANCE = 0.01
# A change of more than e^12 over the history is a start or an end, not steady growth.
_STEEPEST = 12.0
_NOISE_FLOOR = 1e-18


@dataclass(frozen=True)
class Trend:
    """How demand has moved. `pattern` has a multiplier for each place of a `Cycle`, with mean 1.

    Attributes
    ----------
    measured_growth
        The estimate, whether or not it is clear enough to use.
    terms
        How many numbers were fitted, which the spread must allow for.
    peaks
        What comes on top of the pattern each year, each with its size in usual periods.
    """

    growth: float = 0.0
    measured_growth: Estimate | None = None
    pattern: tuple[float, ...] = (1.0,)
    pattern_margin: float = 0.0
    terms: float = 0
    peaks: tuple[tuple[Peak, float], ...] = ()

    def seasonal(self, cycle: Cycle) -> Floats:
        """Return what the pattern and the peaks multiply each past period by."""
        plain = (
            cycle.covered @ self.pattern if len(self.pattern) > 1 else np.ones(len(cycle.covered))
        )
        if cycle.edges is None or not cycle.a_year:
            return plain
        peaks = sum(size * peak.shares(cycle.edges) for peak, size in self.peaks)
        return np.asarray((plain + peaks) / (1 + sum(s for _, s in self.peaks) / cycle.a_year))

    def scales(self, cycle: Cycle) -> Floats:
        """Return each past period's multiplier, where the next period's growth counts as 1."""
        ago = np.arange(-len(cycle.covered), 0)
        return np.asarray((1 + self.growth) ** ago * self.seasonal(cycle))

    def annual_pattern(self, cycle: Cycle) -> Floats | None:
        """Return relative sales through the year, if they vary. Easter falls where it next will."""
        if cycle.edges is None or not cycle.a_year or (len(self.pattern) == 1 and not self.peaks):
            return None
        pattern = np.multiply(self.pattern, np.ones(cycle.places))
        if cycle.months is not None:
            pattern = cycle.months @ pattern
        if not self.peaks:
            return pattern
        parts, days = (
            12 if cycle.months is not None else DAYS,
            cycle.edges[-1] + np.arange(DAYS + 1),
        )
        if parts != len(pattern):
            # Any year of 365 days will do to spread the places over days.
            pattern = parts_covered(1 + np.arange(DAYS + 1), len(pattern)) @ pattern
        pattern = pattern / pattern.sum() * cycle.a_year
        covered = parts_covered(days, parts)
        for peak, size in self.peaks:
            by_part = peak.days or peak.shares(days) @ (covered / covered.sum(axis=1)[:, None])
            pattern = pattern + size * np.asarray(by_part)
        return np.asarray(pattern / pattern.mean())


def common_index(units: Floats) -> Floats:
    """Return an index of all markets' sales in each period, in which 1 is a usual period.

    It is the period's sales over the usual sales of the markets that have a figure for it.
    """
    seen, sold = np.isfinite(units) * 1.0, np.nan_to_num(units)
    by_period, by_market = np.maximum(sold.sum(axis=0), 0), np.maximum(sold.sum(axis=1), 0)
    index = np.ones(units.shape[1])
    with np.errstate(invalid="ignore", divide="ignore"):
        # Levels and the index are fitted in turn, so that a market's arrival is not growth.
        for _ in range(1 if seen.all() else 50):
            exposure = seen @ np.nan_to_num(index)
            usual = np.where(exposure > 0, by_market / exposure, 0) @ seen
            index = np.where(usual > 0, by_period / usual, np.nan)
    return index


def fit_trend(units: Floats, cycle: int, with_growth: bool) -> Trend:
    """Estimate growth and a pattern of `cycle` periods, and keep each only if it is significant."""
    index = common_index(units)
    time = np.arange(-len(index), 0)
    count = int(np.isfinite(index).sum())
    if not count:
        return Trend()
    with_growth = with_growth and count >= FEWEST_FOR_GROWTH
    pattern, terms, margin = np.ones(1), 0, 0.0
    if cycle > 1 and count >= 2 * cycle:
        slope = _slope(index, time, time % cycle) if with_growth else None
        pattern, terms, margin = _pattern(index / np.exp((slope or 0) * time), time % cycle, cycle)
    seasonal = pattern[time % len(pattern)]
    adjusted = index / np.where(seasonal > 0, seasonal, np.nan)
    slope = _slope(adjusted, time, np.zeros_like(time)) if with_growth else None
    if slope is None:
        return Trend(0.0, None, tuple(pattern.tolist()), margin, terms)
    measured = _growth(adjusted, time, slope, terms)
    is_clear = (measured.low > 0 or measured.high < 0) and abs(slope) * len(time) > 1e-6
    growth = measured.estimate if is_clear else 0.0
    return Trend(growth, measured, tuple(pattern.tolist()), margin, terms + is_clear)


def _slope(index: Floats, time: Integers, phases: Integers) -> float | None:
    """Return the growth of `index` in each period, as a logarithm; None if it cannot be fitted.

    `phases` gives each period's place in the seasonal cycle, and each place has its own level. This
    is a gamma regression. Unlike one on logarithms, it can take periods with no sales.
    """
    seen = np.isfinite(index)
    seen &= np.bincount(phases, np.nan_to_num(index))[phases] > 0
    values, phases = index[seen], np.unique(phases[seen], return_inverse=True)[1]
    if len(values) < FEWEST_FOR_GROWTH / 2:
        return None
    centred = time[seen] - time[seen].mean()

    def drift(slope: float) -> float:
        level = values * np.exp(-slope * centred)
        means = np.bincount(phases, level) / np.bincount(phases)
        return float(np.sum(centred * (level / means[phases] - 1)))

    limit = _STEEPEST / len(time)
    if drift(-limit) * drift(limit) >= 0:
        return None
    return float(brentq(drift, -limit, limit, xtol=1e-15))


def _growth(index: Floats, time: Integers, slope: float, terms: int) -> Estimate:
    """Return the growth that a slope stands for, with an interval that allows for persistence."""
    level = index * np.exp(-slope * time)
    residuals = level / np.nanmean(level) - 1
    seen = np.isfinite(residuals)
    count = int(seen.sum())
    persistence = unbiased(float(lag_one(residuals)), count, fitted=2)
    independent = effective_count(max(count - terms - 2, 1), persistence)
    error = np.sqrt(np.nanmean(residuals**2) / time[seen].var() / independent)
    margin = min(student(independent + 1) * error, 10.0)
    estimate, low, high = np.expm1([slope, slope - margin, slope + margin]).tolist()
    return Estimate(estimate=estimate, low=low, high=high)


def _pattern(level: Floats, phases: Integers, cycle: int) -> tuple[Floats, int, float]:
    """Return the pattern that the Bayesian information criterion picks, its terms and its margin.

    The choices run from none, through a few smooth waves, to a multiplier for every period.
    """
    seen = np.isfinite(level)
    count, ratios = int(seen.sum()), level / np.nanmean(level)
    angles = 2 * np.pi * np.outer(np.arange(cycle), np.arange(1, _MOST_HARMONICS + 1)) / cycle
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(cycle, -1)
    visits = np.bincount(phases[seen], minlength=cycle)
    means = np.bincount(phases[seen], ratios[seen], cycle) / np.maximum(visits, 1)
    shapes = {0: np.ones(cycle)}
    for terms in range(2, min(int(np.count_nonzero(visits)) - 1, waves.shape[1] + 1), 2):
        design, weights = np.column_stack([np.ones(cycle), waves[:, :terms]]), np.sqrt(visits)
        fitted = np.linalg.lstsq(design * weights[:, None], means * weights, rcond=None)[0]
        # A smooth wave must not promise no sales in a period that had some.
        if (shape := design @ fitted).min() > 0 and visits.all():
            shapes[terms] = shape
    if visits.min() >= 2:
        shapes[cycle - 1] = means

    def surprise(terms: int) -> float:
        """Return the variance that neither the pattern nor the last period explains."""
        residuals = ratios - shapes[terms][phases]
        carried = max(float(np.nan_to_num(lag_one(residuals))), 0.0)
        return float(np.nanmean(residuals**2) * (1 - carried**2)) + _NOISE_FLOOR

    best = min(shapes, key=lambda terms: count * np.log(surprise(terms)) + terms * np.log(count))
    freedom = max(count - best - 3, 1)
    gain = max(surprise(0) / surprise(best) - 1, 0) * freedom / max(best, 1)
    if not best or fdtrc(best, freedom, gain) > _PATTERN_SIGNIFICANCE:
        return np.ones(1), 0, 0.0
    variance = np.nansum((ratios - shapes[best][phases]) ** 2) / freedom
    margin = student(freedom + 1) * np.sqrt(variance * best / count)
    return shapes[best] / shapes[best].mean(), best, float(margin)
