"""Growth and a seasonal pattern, told apart from a level that drifts.

The logarithm of sales is regressed on time and on waves, with the errors of exponential smoothing.
The waves have a normal prior, whose size and smoothness are those that the history makes most
likely, so a pattern is shrunk by as much as it may be noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, stdtrit

from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.series import recency, smoothing_errors, student, worth
from seasonsim.estimation.trend import FEWEST_FOR_GROWTH, Trend
from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate

_DRIFTS = np.array([0, 0.1, 0.25, 0.45, 0.7, 1])
# The prior's variance for the slowest wave, over that of the noise; and the powers of a wave's
# frequency by which its standard deviation may fall.
_PRIOR_SIZES = np.logspace(-4, 10, 43)
_SMOOTHNESS = (0.0, 1.0)
# At a drift of a half, half of the growth is used.
_FADING = 2.0
# Growth that only just passes its test is cut by the square of this.
_SHRUNK = 0.75
# An error beyond this many standard deviations counts for no more than one of this size.
_OUTLYING = 2.5
# With this share of zeros, the periods with any sale are no outliers.
_MANY_ZEROS = 0.2
_NOISE_FLOOR = 1e-12
# Only a place that never sells is shut.
_LEAST_MULTIPLIER = 0.01
# A pattern must be seen to begin again. Waiting for two whole cycles costs far more, where there is
# one, than taking a swing of the level for one does.
FEWEST_CYCLES = 1.1


@dataclass(frozen=True)
class Criteria:
    """How clear the evidence must be, and how much detail a pattern may have.

    Attributes
    ----------
    false_growth
        The share of histories with no growth in which some would be found.
    pattern_lead
        Twice the log of the odds by which a pattern must beat none.
    """

    false_growth: float
    pattern_lead: float
    most_waves: int


SHARED = Criteria(false_growth=0.05, pattern_lead=5, most_waves=183)
# Many markets are tried for growth of their own, so each needs stronger evidence.
OWN = Criteria(false_growth=0.001, pattern_lead=2, most_waves=13)


@dataclass(frozen=True)
class _Regression:
    """`waves` are the weights of the pattern's waves, and are worth `terms` free numbers.

    `drift` is the likeliest of those tried.
    """

    slope: float
    slope_error: float
    waves: Floats
    terms: float
    residuals: Floats
    drift: float


def fit_moving_trend(sales: Floats, cycle: Cycle, with_growth: bool, criteria: Criteria) -> Trend:
    """Estimate the growth and pattern of one series, which has NaN for a missing figure."""
    time = np.flatnonzero(np.isfinite(sales)) - len(sales)
    sold = np.maximum(sales[time], 0)
    if np.count_nonzero(sold) < FEWEST_FOR_GROWTH / 2 or len(time) < FEWEST_FOR_GROWTH:
        return Trend()
    repeats = len(time) >= FEWEST_CYCLES * len(np.unique(cycle.phases[time]))
    repeats &= bool(np.ptp(time) + 1 >= FEWEST_CYCLES * cycle.places)
    waves, frequencies = _waves(cycle.places, criteria.most_waves * repeats)
    logs, shift, unit = _logs(sold)
    columns = np.column_stack([np.ones(len(time)), time, cycle.covered[time] @ waves, logs / unit])
    smoothed = smoothing_errors(columns.T, _DRIFTS[:, None, None]).swapaxes(1, 2)
    # A level may have jumped during a gap, which must not pass for growth through all of it.
    smoothed = smoothed / np.diff(time, prepend=time[0] - 1)[:, None]
    found = _regress(smoothed, frequencies, criteria.pattern_lead)
    sizes = np.abs(found.residuals)
    # The mean size of a normal error is 0.8 standard deviations.
    limit = _OUTLYING * max(sizes.mean() / 0.8, _NOISE_FLOOR)
    if sizes.max() > limit and np.mean(sold == 0) < _MANY_ZEROS:
        smoothed = smoothed * (limit / np.maximum(sizes, limit))[:, None]
        found = _regress(smoothed, frequencies, criteria.pattern_lead)

    freedom = max(len(time) - 2 - found.terms, 1)
    pattern, margin = np.ones(1), 0.0
    if found.terms:
        shifted = softmax(waves @ found.waves * unit) * cycle.places * (1 + shift)
        pattern = np.maximum(shifted - shift, _LEAST_MULTIPLIER * bool(shift))
        pattern /= pattern.mean()
        error = np.sqrt(np.sum(found.residuals**2) / freedom * found.terms / len(time))
        margin = student(freedom + 1) * float(error)
    if not with_growth:
        return Trend(0.0, None, tuple(pattern.tolist()), margin, found.terms)
    slope, error = _latest_slope(smoothed, found.waves, recency(len(sales))[time])
    reach = min(student(freedom + 1) * error, 10.0)
    estimate, low, high = np.expm1(slope + np.array([0, -reach, reach])).tolist()
    # Growth counts as far as it stands out from its error, as in James and Stein's estimator. Where
    # the level wanders so does growth, and less of it lasts.
    threshold = stdtrit(freedom, 1 - criteria.false_growth / 2) * error
    kept = float(1 - (_SHRUNK * threshold / slope) ** 2) if abs(slope) > threshold else 0.0
    kept /= 1 + _FADING * found.drift
    return Trend(
        growth=float(np.expm1(kept * slope)) + 0.0,
        measured_growth=Estimate(estimate=estimate, low=low, high=high),
        pattern=tuple(pattern.tolist()),
        pattern_margin=margin,
        terms=found.terms + kept,
    )


def _latest_slope(smoothed: Floats, waves: Floats, weights: Floats) -> tuple[float, float]:
    """Return the slope and its standard error, with old periods counting less. Growth can stop."""
    plain = np.concatenate(
        [smoothed[..., :2], smoothed[..., 2:] @ np.append(-waves, 1)[:, None]], 2
    )
    found = _regress(plain * np.sqrt(weights)[:, None], np.empty(0), 0)
    return found.slope, found.slope_error * float(np.sqrt(len(weights) / worth(weights)))


def _logs(sold: Floats) -> tuple[Floats, float, float]:
    """Return logarithms or, the more zeros there are, something nearer the figures themselves.

    With them come the shift that does so, and how far they move for each log of a change of scale.
    """
    zeros = float(np.mean(sold == 0))
    shift = 4 * zeros / (1 - zeros) ** 2
    shifted = sold / sold.mean() + shift
    return np.log(shifted) - np.log(shifted).mean(), shift, float(np.mean(1 - shift / shifted))


def _waves(cycle: int, most: int) -> tuple[Floats, Floats]:
    """Return sines and cosines as places in the cycle by waves, and each wave's frequency."""
    order = np.arange(min(cycle - 1, 2 * most))
    frequencies = (order // 2 + 1).astype(float)
    angles = 2 * np.pi * np.outer(np.arange(cycle), frequencies) / cycle
    return np.cos(angles - order % 2 * np.pi / 2), frequencies


def _regress(smoothed: Floats, frequencies: Floats, pattern_lead: float) -> _Regression:
    """Regress the last column on a level, time and the waves, under each drift at once."""
    count, drifts = smoothed.shape[1], np.arange(len(_DRIFTS))
    line, rest = smoothed[..., :2], smoothed[..., 2:]
    inverse = np.linalg.inv(line.swapaxes(1, 2) @ line)
    along = inverse @ line.swapaxes(1, 2) @ rest
    rest = rest - line @ along
    products = rest.swapaxes(1, 2) @ rest
    total, cost_of_line = products[:, -1, -1], -np.linalg.slogdet(inverse)[1]

    def deviance(unexplained: Floats) -> Floats:
        logs: Floats = np.log(np.maximum(unexplained, 0) + count * _NOISE_FLOOR)
        return float(count - 2) * logs

    unexplained, terms = total, np.zeros(len(drifts))
    scores, waves = deviance(total) + cost_of_line, np.zeros((len(drifts), len(frequencies)))
    to_beat = scores.min() - pattern_lead
    for power in _SMOOTHNESS if len(frequencies) else ():
        prior = frequencies**-power
        values, vectors = np.linalg.eigh(products[:, :-1, :-1] * np.outer(prior, prior))
        values = np.maximum(values, 0)[:, None]
        signal = (products[:, None, :-1, -1] * prior) @ vectors
        gains = 1 / (values + 1 / _PRIOR_SIZES[:, None])
        left = total[:, None] - np.sum(gains * signal**2, axis=2)
        tried = deviance(left) + np.log1p(values * _PRIOR_SIZES[:, None]).sum(axis=2)
        tried += cost_of_line[:, None]
        if tried.min() < to_beat:
            best = drifts, tried.argmin(axis=1)
            to_beat, scores, unexplained = tried.min(), tried[best], left[best]
            waves = prior * np.einsum("dab,db->da", vectors, (gains * signal)[best])
            terms = np.sum(gains * values, axis=2)[best]

    # How sure growth is depends greatly on the drift, so it is averaged over all of them.
    chances, likeliest = softmax(-scores / 2), scores.argmin()
    slopes = along[:, 1, -1] - np.sum(along[:, 1, :-1] * waves, axis=1)
    variances = (np.maximum(unexplained, 0) / (count - 2) + _NOISE_FLOOR) * inverse[:, 1, 1]
    slope = float(chances @ slopes)
    return _Regression(
        slope=slope,
        slope_error=float(np.sqrt(chances @ (variances + (slopes - slope) ** 2))),
        drift=float(_DRIFTS[likeliest]),
        waves=waves[likeliest],
        terms=float(terms[likeliest]),
        residuals=rest[likeliest] @ np.append(-waves[likeliest], 1),
    )
