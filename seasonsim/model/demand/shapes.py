"""The shape of a market's demand, as a ratio to its mean. Drift and learning work on that ratio."""

from functools import cached_property, lru_cache
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import softmax

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.distributions import Marginal, Normal

# The standard normal variable behind a market's demand is cut into cells, so that its moves from
# season to season form a Markov chain. A cell's demand is averaged over several points within it.
_CELLS, _POINTS_A_CELL = 256, 8
_POINTS = (np.arange(_CELLS * _POINTS_A_CELL) + 0.5) * (14 / (_CELLS * _POINTS_A_CELL)) - 7
_CENTRES = _POINTS.reshape(_CELLS, -1).mean(axis=1)
CELL_CHANCES: Floats = softmax(-(_CENTRES**2) / 2)
_CUTS = np.linspace(0, 1, 129)


@lru_cache(maxsize=16)
def transitions(persistence: float) -> Floats:
    """Return the chance of moving from each cell (a row) to each (a column) in one season."""
    gaps = _CENTRES - persistence * _CENTRES[:, None]
    chances: Floats = softmax(-(gaps**2) / (2 * max(1 - persistence**2, 1e-9)), axis=1)
    return chances


class Shape:
    """One market's demand over its mean. Where the mean is not above 0, the ratio is always 1.

    Attributes
    ----------
    ratios, chances
        The values that the ratio takes, and the chance of each.
    by_cell
        The mean ratio in each cell of the normal variable.
    may_be_negative
        Whether demand can be negative as it stands, so that stretching it needs no floor.
    """

    def __init__(self, marginal: Marginal) -> None:
        demand = marginal.from_normal(_POINTS)
        values, chances = marginal.atoms() or (demand, softmax(-(_POINTS**2) / 2))
        self.chances: Floats = chances
        self.may_be_negative = isinstance(marginal, Normal) or bool(values.min() < 0)
        by_cell = demand.reshape(_CELLS, -1).mean(axis=1)
        if marginal.mean > 0 and by_cell @ CELL_CHANCES > 0:
            self.ratios: Floats = values / (values @ self.chances)
            self.by_cell: Floats = by_cell / (by_cell @ CELL_CHANCES)
        else:
            self.ratios, self.by_cell = np.ones(len(values)), np.ones(_CELLS)

    @cached_property
    def moments(self) -> tuple[float, ...]:
        """The second, third and fourth moments of the ratio about 1."""
        return tuple(float((self.ratios - 1) ** power @ self.chances) for power in (2, 3, 4))

    def expected_after(self, normals: Floats, persistence: float) -> Floats:
        """Return the mean ratio in a season, given the normal variable of the one before."""
        return np.interp(normals, _CENTRES, transitions(persistence) @ self.by_cell)

    def lag_one(self, persistence: float) -> float:
        """Return the ordinary correlation of demand from one season to the next."""
        surprise = self.by_cell - 1
        carried = (CELL_CHANCES * surprise) @ transitions(persistence) @ surprise
        variance = CELL_CHANCES @ surprise**2
        return float(carried / variance) if variance > 1e-24 else 0.0

    def stretched(self, demand: Floats, mean: float, factor: Floats | float) -> Floats:
        """Multiply each draw's distance from the mean by `factor`, and keep the mean.

        Demand that cannot be negative is cut off at zero, and scaled back to its mean.
        """
        stretched: Floats = mean + factor * (demand - mean)
        if self.may_be_negative:
            return stretched
        # With t = 1 - 1 / factor, cutting off leaves a mean ratio of factor E[max(ratio - t, 0)].
        widest = np.maximum(factor, 1)
        kept: Floats = widest * np.interp(1 - 1 / widest, _CUTS, self._excess_over_cuts)
        return np.maximum(stretched, 0) / kept

    @cached_property
    def _excess_over_cuts(self) -> Floats:
        excess: Floats = np.maximum(self.ratios - _CUTS[:, None], 0) @ self.chances
        return np.maximum(excess, 1e-12)


@cached(LRUCache(2048), key=lambda marginal: marginal.key, lock=Lock())
def shape_of(marginal: Marginal) -> Shape:
    """Return the shape of a distribution."""
    return Shape(marginal)
