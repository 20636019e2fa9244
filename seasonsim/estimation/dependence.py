"""Correlation between markets and between seasons, on the scale of the Gaussian copula."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from seasonsim.estimation.series import around, effective_count, lag_one, student, unbiased
from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate

# The length of the Hermite series that corrects a correlation for ties: see `Scores`.
_TERMS = 40
_CORRELATIONS = np.linspace(-1, 1, 41)
_FEWEST_SHARED = 4
FEWEST_FOR_PERSISTENCE = 8
# The least eigenvalue that a fitted matrix is given, so that it is still valid once it has been
# rounded to six places and written to a file.
_LEAST_EIGENVALUE = 1e-3


@dataclass(frozen=True)
class Scores:
    """Each market's figures as standardised normal scores; all NaN where they never vary.

    A score estimates the normal variable behind a figure. Tied figures, such as many zeros, all get
    one score, so scores are less correlated than the variables. Two markets whose variables have
    correlation r have scores with correlation sum(a_k b_k r^k), for k from 1, where a and b are
    their rows of `hermite`. With few ties a row is 1, 0, 0, ..., which changes nothing.
    """

    values: Floats
    hermite: Floats

    @cached_property
    def pairs(self) -> tuple[Floats, Floats]:
        """What `pairwise` gives for the scores."""
        return pairwise(self.values)


@dataclass(frozen=True)
class Correlation:
    """A fitted correlation matrix, which is positive definite.

    Each pair's own estimate was moved toward `mean`, the mean over all pairs. `shrinkage` says how
    far, from 0 (not at all) to 1 (all the way).
    """

    estimates: Floats
    mean: Estimate | None
    shrinkage: float

    @cached_property
    def matrix(self) -> Floats:
        """The possible matrix that is close to the `estimates`."""
        return _made_possible(self.estimates)


def normal_scores(values: Floats, normal: list[bool]) -> Scores:
    """Score each row by its ranks or, where its demand is `normal`, by its own values."""
    scores, hermite = np.full(values.shape, np.nan), np.zeros((len(values), _TERMS))
    hermite[:, 0] = 1
    for row, series in enumerate(values):
        seen = np.isfinite(series)
        figures = series[seen]
        if not figures.size or np.ptp(figures) <= 1e-9 * np.abs(figures).max():
            continue
        if not normal[row]:
            _, position, repeats = np.unique(figures, return_inverse=True, return_counts=True)
            cuts = ndtri(np.cumsum(repeats[:-1]) / len(figures))
            density = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
            # The mean of the normal variable between each value's two cuts.
            levels = -np.diff(density, prepend=0, append=0) * len(figures) / repeats
            figures = levels[position]
            if repeats.max() > max(0.05 * len(figures), 2):
                hermite[row] = _hermite(cuts, np.diff(levels) * density / figures.std())
        scores[row, seen] = (figures - figures.mean()) / figures.std()
    return Scores(scores, hermite)


def _hermite(cuts: Floats, weights: Floats) -> Floats:
    """Return a step function's coefficients on the orthonormal Hermite polynomials."""
    terms, before, now = [], np.zeros(len(cuts)), np.ones(len(cuts))
    for order in range(1, _TERMS + 1):
        terms.append(weights @ now / np.sqrt(order))
        before, now = now, (cuts * now - np.sqrt(order - 1) * before) / np.sqrt(order)
    return np.array(terms)


def _untied(observed: Floats, hermite: Floats) -> Floats:
    """Return the correlations of the normal variables, given those `observed` between scores.

    This inverts the series in `Scores`. `observed` is a matrix of all pairs of markets, or a vector
    of each market's lag-1 correlation with itself.
    """
    if not hermite[:, 1:].any():
        return observed

    def implied(correlation: float) -> Floats:
        weighted = hermite * correlation ** np.arange(1, _TERMS + 1)
        return weighted @ hermite.T if observed.ndim == 2 else np.sum(weighted * hermite, axis=1)

    # Walk outward from zero, adding each step of correlation that the observed value has passed.
    # Steps that barely change the implied value add nothing, so where the data cannot tell
    # correlations apart the weakest is taken.
    step, found = _CORRELATIONS[1] - _CORRELATIONS[0], np.zeros(observed.shape)
    for sign in (1, -1):
        inner = np.zeros(observed.shape)
        for size in _CORRELATIONS[step / 2 < _CORRELATIONS]:
            outer = sign * implied(sign * size)
            rise = outer - inner
            passed = np.clip((sign * observed - inner) / np.maximum(rise, 1e-12), 0, 1)
            found += sign * step * passed * (rise > step / 20)
            inner = outer
    return found


def pairwise(values: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of each pair of rows over the periods they share, and how many."""
    seen = np.isfinite(values) * 1.0
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = np.nan_to_num(values - (np.nansum(values, axis=1) / seen.sum(axis=1))[:, None])
        shared, sums, squares = (_times(each, seen) for each in (seen, centred, centred**2))
        spreads = squares - sums**2 / shared
        spreads[spreads <= 1e-12 * squares] = np.nan
        correlations = (_times(centred, centred) - sums * sums.T / shared) / np.sqrt(
            spreads * spreads.T
        )
    correlations[shared < _FEWEST_SHARED] = np.nan
    np.fill_diagonal(correlations, np.nan)
    return np.clip(correlations, -1, 1), shared


def _times(left: Floats, right: Floats) -> Floats:
    """Return one matrix times another's transpose. Products in few of the markets are sparse."""
    if np.count_nonzero(right) > right.size / 20:
        return left @ right.T
    return np.asarray((csr_array(left) @ csr_array(right).T).toarray())


def fit_correlation(
    scores: Scores, persistence: float, copies: int = 1, alike: float = 0.0
) -> Correlation:
    """Estimate the correlation matrix of the markets' normal variables.

    Each pair is shrunk toward the mean of all pairs, by the share of their scatter that sampling
    noise explains. Shrinking toward zero, as is usual, would understate the risk of serving many
    markets. `persistence` lowers the number of periods that count as independent.

    Each row may hold several `copies` of the periods end to end, such as one for each product, with
    a correlation of `alike` between copies.
    """
    observed, shared = scores.pairs
    shared = shared / (1 + (copies - 1) * alike**2)
    known = np.isfinite(observed)
    if not known.any():
        return Correlation(np.eye(len(observed)), None, 1.0)
    pairs = _untied(observed, scores.hermite)
    strength = np.outer(scores.hermite[:, 0], scores.hermite[:, 0])[known]
    independent = np.maximum(shared[known] * (1 - persistence**2) / (1 + persistence**2) - 1, 1)
    precision = independent * strength**2
    mean = float(np.average(pairs[known], weights=precision))
    noise = np.sum((1 - observed[known] ** 2) ** 2 / precision)
    shrinkage = float(min(noise / max(np.sum((pairs[known] - mean) ** 2), 1e-12), 1))
    # A pair with less evidence than most is shrunk further.
    doubt = shrinkage * np.mean(precision) / precision
    matrix = np.full(observed.shape, mean)
    matrix[known] += (pairs[known] - mean) * (1 - shrinkage) / (1 - shrinkage + doubt)
    varies = np.isfinite(scores.values).any(axis=1)
    matrix *= np.outer(varies, varies)
    np.fill_diagonal(matrix, 1.0)
    margin = _margin_of_mean(
        scores.values, float(observed[known].mean()), persistence, copies
    ) / float(strength.mean())
    # Fisher's transformation gives the interval the skew that a correlation's error has.
    inner = float(np.clip(mean, -0.999999, 0.999999))
    reach = margin / (1 - inner**2)
    low, high = np.tanh(np.arctanh(inner) + np.array([-reach, reach])).tolist()
    interval = Estimate(estimate=mean, low=min(low, mean), high=max(high, mean))
    return Correlation(matrix, interval, shrinkage)


def _margin_of_mean(scores: Floats, mean: float, persistence: float, copies: int) -> float:
    """Return the 95% margin of the mean correlation, from each period's influence on it."""
    present = np.isfinite(scores).sum(axis=0).astype(float)
    present[present < 2] = np.nan
    sums, squares = np.nansum(scores, axis=0), np.nansum(scores**2, axis=0)
    influence = (sums**2 - squares) / (present * (present - 1)) - mean * squares / present
    by_copy = influence.reshape(copies, -1)
    with np.errstate(invalid="ignore"):
        influence = np.nansum(by_copy, axis=0) / np.isfinite(by_copy).sum(axis=0)
    count = int(np.isfinite(influence).sum())
    carried = max(unbiased(float(lag_one(influence)), count), persistence**2)
    independent = effective_count(count - 3, carried)
    return student(max(independent, _FEWEST_SHARED)) * float(
        np.nanstd(influence) / np.sqrt(independent)
    )


def _made_possible(matrix: Floats) -> Floats:
    """Return a positive definite correlation matrix close to this one, rounded to six places."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < _LEAST_EIGENVALUE:
        wanted = matrix.sum()
        matrix = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
        # The repair weakens correlations. A factor common to all restores their mean.
        matrix += np.clip((wanted - matrix.sum()) / np.sum(1 - matrix), 0, 0.5) * (1 - matrix)
    rounded: Floats = np.round((matrix + matrix.T) / 2, 6) + 0.0
    return rounded


def fit_persistence(scores: Scores, sizes: Floats, fitted: int) -> Estimate | None:
    """Return one lag-1 correlation for all markets, or None if none has the figures for it.

    Markets count in proportion to `sizes`. `fitted` is the number of terms already fitted to each
    series, such as its mean and growth, for the correction of bias.
    """
    counts = np.isfinite(scores.values).sum(axis=1)
    observed = lag_one(scores.values)
    usable = np.isfinite(observed) & (counts >= FEWEST_FOR_PERSISTENCE)
    if not usable.any():
        return None
    hermite, counts = scores.hermite[usable], counts[usable]
    strength = hermite[:, 0] ** 2
    weights = sizes[usable] * counts * strength**2 + 1e-300
    weights /= weights.sum()
    count = float(weights @ counts)
    value = unbiased(float(weights @ _untied(observed[usable], hermite)), count, fitted)
    # Correlated markets are not independent evidence, which widens the interval.
    overlap = np.nan_to_num(scores.pairs[0][np.ix_(usable, usable)]) ** 2 + np.eye(len(weights))
    errors = weights * np.sqrt((1 - value**2) / counts) / strength
    return around(value, student(count) * float(np.sqrt(errors @ overlap @ errors)), -1, 1)
