"""What a learning firm still does not know about a season's demand."""

from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.correlation import Copula, symmetric_root
from seasonsim.model.demand.crossed import CrossedCopula
from seasonsim.model.fingerprints import Fingerprinted

# The root of a matrix of more rows than this would take longer than the season's plans.
_MOST_EXACT_ROWS = 500


@dataclass(frozen=True, eq=False)
class ForecastError(Fingerprinted):
    """A lognormal multiplier with mean 1 on each row's demand, and one more on every spread.

    The rows' logarithms are held as loadings on independent normal factors, since a matrix of all
    pairs of rows for each season would need gigabytes.

    Attributes
    ----------
    common
        Rows by the factors that all rows share.
    own
        Rows by factors that each row has for itself, with the copula that ties those together.
    spread
        The standard deviation of the multiplier on the spread.
    """

    common: Floats
    own: tuple[tuple[Copula | CrossedCopula, Floats], ...]
    spread: float

    @cached_property
    def variances(self) -> Floats:
        """The variance of each row's logarithm."""
        loadings = np.hstack([self.common, *(each for _, each in self.own)])
        return np.asarray(np.sum(loadings**2, axis=1))

    @property
    def covariance(self) -> Floats:
        """The covariance of every pair of them."""
        own = (each @ each.T * copula.matrix for copula, each in self.own)
        return sum(own, self.common @ self.common.T)

    @property
    def dimensions(self) -> int:
        """How many normal numbers one draw of the rows' multipliers takes."""
        rows = len(self.common)
        return rows * (1 + len(self.own)) if rows > _MOST_EXACT_ROWS else rows

    def of_rows(self, span: slice) -> "ForecastError":
        """Return the error for one of several products."""
        own = tuple((copula.of_rows(span), each[span]) for copula, each in self.own)
        return ForecastError(self.common[span], own, self.spread)

    def multipliers(self, normals: Floats) -> Floats:
        """Turn independent standard normals into the multipliers of the rows."""
        if (rows := len(self.common)) <= _MOST_EXACT_ROWS:
            return np.exp(_root_of(self) @ normals - self.variances[:, None] / 2)
        # Each row's own factors count as one. That keeps its variance, and slightly overstates
        # how far the errors of rows move together.
        directions, sizes, _ = np.linalg.svd(self.common, full_matrices=False)
        logs = directions * sizes @ (directions.T @ normals[:rows])
        for position, (copula, each) in enumerate(self.own, start=1):
            correlated = copula.correlate(normals[position * rows : (position + 1) * rows])
            logs += np.linalg.norm(each, axis=1, keepdims=True) * correlated
        return np.asarray(np.exp(logs - self.variances[:, None] / 2))


@cached(LRUCache(16), key=lambda error: error.key, lock=Lock())
def _root_of(error: ForecastError, /) -> Floats:
    return symmetric_root(error.covariance)
