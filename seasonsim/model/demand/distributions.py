"""The distributions of one market's demand.

Each turns a standard normal value into the demand at the same quantile. Correlation, persistence
and shared random numbers can then all be handled on the normal values, whatever the distribution.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import Fingerprinted

# The standard normal values at which a quantile function with no fast formula is tabulated. Less
# than 2e-12 of the chance lies beyond each end, and interpolation errs by about 1e-5 of a standard
# deviation.
_GRID = np.linspace(-7, 7, 2049)
_GRID_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
# A count with more possible values than this is interpolated instead of listed.
_MOST_ATOMS = 20_000
# How far, in standard deviations, the mean of a table may be from the mean that SciPy states.
_MOST_BIAS = 0.01
_LOOKUP_CELLS = 2**12
# The chance that a listed count leaves out at each end.
_RARE = 1e-14


@dataclass(frozen=True, eq=False)
class Marginal(Fingerprinted, ABC):
    """A distribution of demand. `mean` and `sd` are in units of demand."""

    mean: float
    sd: float

    @abstractmethod
    def from_normal(self, normals: Floats) -> Floats:
        """Return the demand that each standard normal value stands for."""

    def atoms(self) -> tuple[Floats, Floats] | None:
        """Return the possible values and their chances, or None if they are not listed."""
        return None

    def widened(self, factor: float) -> "Marginal":
        """Return a distribution with the same mean, and deviations `factor` times as large."""
        quantiles = _stretch(self.from_normal(_GRID), _GRID_WEIGHTS, factor)
        return Tabulated(self.mean, _moments(quantiles, _GRID_WEIGHTS)[1], quantiles)


def _moments(values: Floats, chances: Floats) -> tuple[float, float]:
    mean = float(np.sum(values * chances))
    return mean, float(np.sqrt(np.sum((values - mean) ** 2 * chances)))


def _stretch(values: Floats, chances: Floats, factor: float) -> Floats:
    """Multiply each value's distance from the mean by `factor`, keeping the mean.

    If no value was negative, none becomes so: they are cut off at zero and scaled back to the mean.
    The spread then grows by less than `factor`.
    """
    mean = _moments(values, chances)[0]
    stretched = mean + factor * (values - mean)
    if values.min() < 0 or stretched.min() >= 0:
        return stretched
    floored = np.maximum(stretched, 0)
    return floored * (mean / _moments(floored, chances)[0])


class Normal(Marginal):
    """Normal demand, unclipped: a negative draw is net returns. With no spread, a constant."""

    def from_normal(self, normals: Floats) -> Floats:
        return self.mean + self.sd * normals

    def atoms(self) -> tuple[Floats, Floats] | None:
        return None if self.sd else (np.array([self.mean]), np.ones(1))

    def widened(self, factor: float) -> Marginal:
        return Normal(self.mean, self.sd * factor)


def lognormal_multiplier(sd: Floats | float, normals: Floats) -> Floats:
    """Turn standard normals into lognormal values with a mean of 1 and this spread."""
    log_variance = np.log1p(sd**2)
    multipliers: Floats = np.exp(np.sqrt(log_variance) * normals - log_variance / 2)
    return multipliers


class Lognormal(Marginal):
    """Lognormal demand."""

    def from_normal(self, normals: Floats) -> Floats:
        return self.mean * lognormal_multiplier(self.sd / self.mean, normals)

    def widened(self, factor: float) -> Marginal:
        return lognormal(self.mean, self.sd * factor)


class Uniform(Marginal):
    """Continuous uniform demand."""

    def from_normal(self, normals: Floats) -> Floats:
        demand: Floats = self.mean + self.sd * np.sqrt(12) * (special.ndtr(normals) - 0.5)
        return demand


@dataclass(frozen=True, eq=False)
class Tabulated(Marginal):
    """Demand interpolated between `quantiles`, which are taken at the normal values `_GRID`.

    With `whole`, it is a count with too many values to list, and each draw is rounded to `origin`
    plus a whole number.
    """

    quantiles: Floats
    whole: bool = False
    origin: float = 0.0

    def from_normal(self, normals: Floats) -> Floats:
        position = (np.clip(normals, _GRID[0], _GRID[-1]) - _GRID[0]) / (_GRID[1] - _GRID[0])
        cell = position.astype(np.intp)
        slopes = np.diff(self.quantiles, append=self.quantiles[-1])
        demand: Floats = self.quantiles[cell] + (position - cell) * slopes[cell]
        return np.rint(demand - self.origin) + self.origin if self.whole else demand


class Gamma(Tabulated):
    """Gamma demand."""

    def widened(self, factor: float) -> Marginal:
        return gamma(self.mean, self.sd * factor)


@dataclass(frozen=True, eq=False)
class Finite(Marginal):
    """Demand that takes each of `values` with the matching one of `chances`.

    The values are assigned, in order, to ranges of the normal variable from lowest to highest.
    """

    values: Floats
    chances: Floats

    @cached_property
    def _cuts(self) -> Floats:
        """The normal values at which demand changes from one listed value to the next."""
        cuts: Floats = special.ndtri(np.minimum(np.cumsum(self.chances[:-1]), 1))
        return cuts

    @cached_property
    def _lookup(self) -> NDArray[np.int32]:
        """For each of many equal cells from -8 to 8, the position of its value in `values`.

        A cell that has a cut in it has no single value, and holds -1.
        """
        edges = np.arange(_LOOKUP_CELLS + 2) * (16 / _LOOKUP_CELLS) - 8
        edges[0], edges[-1] = -np.inf, np.inf
        first, last = np.searchsorted(self._cuts, [edges[:-1] - 1e-9, edges[1:] + 1e-9])
        return np.where(first == last, first, -1).astype(np.int32)

    def from_normal(self, normals: Floats) -> Floats:
        # A table settles most draws in one step. The few near a cut need the slower search.
        cell = ((np.clip(normals, -8, 8) + 8) * (_LOOKUP_CELLS / 16)).astype(np.intp)
        position = self._lookup[cell].astype(np.intp)
        unsure = np.flatnonzero(position < 0)
        position[unsure] = np.searchsorted(self._cuts, normals[unsure])
        return self.values[position]

    def atoms(self) -> tuple[Floats, Floats]:
        return self.values, self.chances

    def widened(self, factor: float) -> Marginal:
        values = _stretch(self.values, self.chances, factor)
        mean, sd = _moments(values, self.chances)
        if sd >= factor * self.sd * (1 - 1e-9):
            return Finite(mean, sd, values, self.chances)
        # The floor at zero stopped the stretch short. To reach the spread at the same mean, make
        # demand zero more often, and larger the rest of the time.
        kept = (mean**2 + sd**2) / (mean**2 + (factor * self.sd) ** 2)
        return discrete(np.append(values / kept, 0), np.append(kept * self.chances, 1 - kept))


class Resampled(Finite):
    """One market's demand in past seasons, each equally likely.

    All resampled markets list the seasons in the same order and share one normal value, so a draw
    picks the same past season for them all.
    """

    def widened(self, factor: float) -> Marginal:
        values = _stretch(self.values, self.chances, factor)
        return Resampled(*_moments(values, self.chances), values, self.chances)


def lognormal(mean: float, sd: float) -> Marginal:
    """Return lognormal demand with this mean and spread."""
    return Lognormal(mean, sd) if sd else Normal(mean, 0.0)


@lru_cache(maxsize=2048)
def gamma(mean: float, sd: float) -> Marginal:
    """Return gamma demand with this mean and spread."""
    if not sd:
        return Normal(mean, 0.0)
    shape, tails = (mean / sd) ** 2, special.ndtr(-np.abs(_GRID))
    lower = special.gammaincinv(shape, tails[_GRID < 0])
    upper = special.gammainccinv(shape, tails[_GRID >= 0])
    return Gamma(mean, sd, np.concatenate([lower, upper]) * mean / shape)


def uniform(low: float, high: float) -> Marginal:
    """Return uniform demand between two bounds."""
    return Uniform((low + high) / 2, (high - low) / 12**0.5) if high > low else Normal(low, 0.0)


def all_or_nothing(size: float, probability: float) -> Marginal:
    """Return demand that is `size` with this probability, and otherwise zero."""
    return discrete([0.0, size], [1 - probability, probability])


def discrete(values: ArrayLike, weights: ArrayLike | None = None) -> Marginal:
    """Return demand that takes these values, equally often unless `weights` are given."""
    distinct, position = np.unique(np.asarray(values, dtype=float), return_inverse=True)
    totals = np.bincount(position, None if weights is None else np.asarray(weights, dtype=float))
    distinct, chances = distinct[totals > 0], totals[totals > 0] / totals.sum()
    if len(distinct) == 1:
        return Normal(float(distinct[0]), 0.0)
    return Finite(*_moments(distinct, chances), distinct, chances)


def resampled(table: Floats) -> tuple[Marginal, ...]:
    """Return a distribution for each row of a table of markets by past seasons."""
    # Ranking seasons by total demand lets persistence mean that a weak season follows a weak one.
    ranked = table[:, np.argsort(table.sum(axis=0), kind="stable")]
    chances = np.full(table.shape[1], 1 / table.shape[1])
    return tuple(Resampled(*_moments(row, chances), row, chances) for row in ranked)


@lru_cache(maxsize=2048)
def count(mean: float, variance: float) -> Marginal:
    """Return Poisson demand, or negative binomial where the variance exceeds the mean."""
    if not mean:
        return Normal(0.0, 0.0)
    if mean > 1e6:
        # SciPy's discrete quantiles grow slow or fail for large counts, where a rounded gamma
        # with the same mean and spread differs by under a thousandth of a standard deviation.
        return Tabulated(mean, variance**0.5, gamma(mean, variance**0.5).from_normal(_GRID), True)
    ratio = variance / mean if variance > mean * (1 + 1e-9) else 1.0
    if (most := mean + 12 * variance**0.5 + 40 * ratio) < _MOST_ATOMS:
        # Each season may need thousands of counts, for which SciPy's objects are too slow.
        values = np.arange(most)
        steps = np.log((mean + (ratio - 1) * values[:-1]) / ratio / values[1:])
        chances = special.softmax(np.append(0, np.cumsum(steps)))
        kept = (np.cumsum(chances) >= _RARE) & (np.cumsum(chances[::-1])[::-1] > _RARE)
        return discrete(values[kept], chances[kept])
    from scipy import stats  # Slow to import, and normal demand never needs it.

    if ratio == 1:
        return from_scipy(stats.poisson(mean))
    return from_scipy(stats.nbinom(mean**2 / (variance - mean), mean / variance))


def from_scipy(frozen: Any) -> Marginal:
    """Return the demand that a frozen, univariate `scipy.stats` distribution describes."""
    with np.errstate(all="ignore"):
        mean, sd = np.asarray(frozen.mean()), np.asarray(frozen.std())
        if mean.ndim or not (np.isfinite(mean) and np.isfinite(sd)):
            raise InputError("the distribution must have one finite mean and a finite spread")
        family = getattr(frozen, "dist", frozen)
        if getattr(family, "name", None) == "norm" or not sd:
            return Normal(float(mean), float(sd))
        if hasattr(family, "xk"):
            return discrete(family.xk + (frozen.support()[0] - family.xk.min()), family.pk)
        whole, origin = hasattr(frozen, "pmf"), 0.0
        if whole:
            # SciPy subtracts `loc` from a value, and gives it no chance if rounding leaves the
            # result just off a whole number. So work without `loc`, and add it back after.
            frozen, origin = _unshifted(frozen)
            low, high = frozen.ppf([_RARE, 1 - _RARE])
            if high - low < _MOST_ATOMS:
                values = np.arange(low, high + 1)
                return discrete(values + origin, frozen.pmf(values))
        quantiles = np.asarray(frozen.ppf(special.ndtr(_GRID)), dtype=float) + origin
    if not np.isfinite(quantiles).all():
        raise InputError("SciPy cannot compute this distribution's extreme quantiles")
    tabulated = Tabulated(float(mean), float(sd), quantiles, whole, origin)
    drawn = _moments(tabulated.from_normal(_GRID), _GRID_WEIGHTS)[0]
    if abs(drawn - mean) > _MOST_BIAS * sd:
        raise InputError(
            f"the distribution's quantiles give a mean of {drawn:g}, but it states {mean:g}"
        )
    return tabulated


def _unshifted(count: Any) -> tuple[Any, float]:
    """Return a frozen discrete distribution without its `loc`, and that `loc`."""
    if not hasattr(count, "dist"):
        return count, 0.0
    keywords, shapes = dict(count.kwds), count.dist.numargs
    origin = keywords.pop("loc", sum(count.args[shapes:]))
    return count.dist(*count.args[:shapes], **keywords), float(origin)
