"""Statistics of time series that have missing values and are autocorrelated."""

import numpy as np
from scipy.special import stdtrit

from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate

_STRONGEST = 0.98
# Where demand moves, each period counts this much beside the one after it.
_FORGETTING = 0.97


def lag_one(series: Floats) -> Floats:
    """Return the lag-1 correlation along the last axis; NaN where there is nothing to go on."""
    seen = np.isfinite(series)
    count, pairs = seen.sum(axis=-1), (seen[..., 1:] & seen[..., :-1]).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(series, axis=-1) / count
        centred = np.nan_to_num(series - mean[..., None])
        products = np.sum(centred[..., 1:] * centred[..., :-1], axis=-1) * (count - 1) / pairs
        correlation: Floats = np.clip(products / np.sum(centred**2, axis=-1), -1, 1)
    return correlation


def unbiased(correlation: float, count: float, fitted: int = 1) -> float:
    """Correct a lag-1 correlation for its downward bias in a series of `count` values.

    The bias grows with `fitted`, the number of terms, such as a mean, taken out of the series.
    """
    if np.isnan(correlation):
        return 0.0
    bias = (fitted * (1 + correlation) + 3 * correlation) / count
    return float(np.clip(correlation + bias, -_STRONGEST, _STRONGEST))


def effective_count(count: float, persistence: float) -> float:
    """Return how many independent values would fix a mean as well as `count` persistent ones."""
    share = max(persistence, 0.0)
    return max(count * (1 - share) / (1 + share), 1.0)


def student(count: float) -> float:
    """Return Student's t for a 95% interval: its half-width in standard errors."""
    return float(stdtrit(max(count - 1, 1), 0.975))


def around(value: float, margin: float, low: float = -np.inf, high: float = np.inf) -> Estimate:
    """Return `value` with an interval of `margin` either way, cut off at `low` and `high`."""
    return Estimate(estimate=value, low=max(value - margin, low), high=min(value + margin, high))


def smoothing_errors(series: Floats, drift: Floats | float) -> Floats:
    """Return the errors of exponential smoothing along the last axis, from a level of 0."""
    errors: Floats = np.diff(series, prepend=0) * np.ones_like(drift)
    # An error is the latest change plus a share of the error before. Doubling the reach of that
    # sum at each step takes far fewer steps than going period by period.
    for reach in 2 ** np.arange((series.shape[-1] - 1).bit_length()):
        errors[..., reach:] += (1 - drift) ** reach * errors[..., :-reach]
    return errors


def recency(periods: int) -> Floats:
    """Return how much each period counts toward what is true now, where the last counts as 1."""
    # The floor keeps a market that was last seen long ago from having no weight at all.
    weights: Floats = np.maximum(_FORGETTING ** np.arange(periods)[::-1], 1e-12)
    return weights


def worth(weights: Floats) -> float:
    """Return how many equally weighted values would fix a mean as well as these weighted ones."""
    return float(weights.sum() ** 2 / (weights @ weights))
