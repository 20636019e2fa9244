"""Tables of demand outcomes: every one where they are few, and otherwise a sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod

import numpy as np
from scipy.special import ndtri

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.streams import BLOCK_SIZE, Purpose, normal_blocks, stream
from seasonsim.model.forecast import Forecast

MOST_LISTED_OUTCOMES = 2**16
# The size, in blocks of draws, of the fresh sample from which a plan's figures are reported.
SCORING_BLOCKS = 32
# Markets times draws that the sample for optimising aims at.
_SAMPLE_CELLS = 2**23


@dataclass(frozen=True, eq=False)
class DemandTable:
    """Outcomes of demand before growth and pattern, as markets by outcomes.

    `chances` has each outcome's probability, or is None for a sample of equally likely draws.
    """

    demand: Floats
    chances: Floats | None

    @cached_property
    def correlation(self) -> Floats:
        """The ordinary correlation between markets."""
        centred = self.demand - np.average(self.demand, axis=1, weights=self.chances)[:, None]
        if self.chances is not None:
            centred *= np.sqrt(self.chances)
        covariance = centred @ centred.T
        sds = np.sqrt(np.maximum(np.diag(covariance), 1e-200))
        correlation: Floats = covariance / np.outer(sds, sds)
        np.fill_diagonal(correlation, 1.0)
        return correlation


def listed_table(demand: JointDemand, selection: Flags) -> DemandTable | None:
    """Return every joint outcome of the selected markets, with its chance.

    Returns None if they cannot be listed: a market is continuous, learning has reshaped the
    forecast, or, unless past seasons are resampled, the markets are correlated or the outcomes too
    many.
    """
    if demand.error or demand.stretch is not None:
        return None
    rows = np.flatnonzero(selection)
    found = [demand.marginals[row].atoms() for row in rows]
    atoms = [each for each in found if each is not None]
    if len(atoms) < len(rows):
        return None
    levels = demand.levels[rows, None]
    if demand.resampled and atoms:
        return DemandTable(levels * np.array([values for values, _ in atoms]), atoms[0][1])
    sizes = [len(values) for values, _ in atoms]
    uncertain = rows[np.array(sizes, dtype=int) > 1]
    if prod(sizes) > MOST_LISTED_OUTCOMES:
        return None
    if np.count_nonzero(demand.copula.matrix[np.ix_(uncertain, uncertain)]) > len(uncertain):
        return None
    position = np.arange(prod(sizes))
    table, chances = np.empty((len(rows), len(position))), np.ones(len(position))
    for row, (values, own_chances) in enumerate(atoms):
        position, index = np.divmod(position, len(values))
        table[row] = values[index]
        chances *= own_chances[index]
    return DemandTable(levels * table, chances)


def optimising_table(demand: JointDemand, seed: int, is_slow: bool = False) -> DemandTable:
    """Return the outcomes that plans are optimised on: all if they can be listed, or a sample.

    Where each outcome `is_slow` to work on, the sample is the smallest.
    """
    size = len(demand.marginals)
    if (listed := listed_table(demand, np.ones(size, dtype=bool))) is not None:
        return listed
    # A forecast with an error is new in every season, and rough in any case, so it gets the least.
    draws = 2 ** int(
        np.clip(np.log2(_SAMPLE_CELLS / size), 14, 14 if demand.error or is_slow else 17)
    )
    return sampled_table(demand, stream(seed, Purpose.OPTIMISING), draws)


def sampled_table(demand: JointDemand, generator: np.random.Generator, draws: int) -> DemandTable:
    """Return a sample of demand. `draws` must be a power of 2."""
    from scipy.stats import qmc  # Slow to import, and normal demand never needs it.

    # Scrambled Sobol points give about half the error of as many independent draws.
    points, size = qmc.Sobol(demand.dimensions, seed=generator), len(demand.marginals)
    table = np.empty((size, draws))
    for start in range(0, draws, BLOCK_SIZE):
        # The half step keeps a point of exactly 0 from becoming minus infinity.
        normals = ndtri(np.ascontiguousarray(points.random(min(draws, BLOCK_SIZE)).T) + 2.0**-31)
        table[:, start : start + BLOCK_SIZE] = demand.draw(normals)
    return DemandTable(table, None)


@lru_cache(16)
def even_normals(count: int) -> Floats:
    """Return evenly spread standard normal numbers, always in the same shuffled order."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return read_only(np.random.default_rng(0).permutation(quantiles / quantiles.std()))


def stock_errors(forecast: Forecast, count: int) -> Floats:
    """Return a row of standard normals for each product, as correlated as their demands are."""
    alike = max(forecast.assortment.correlation, 0) if forecast.assortment else 1
    return _stock_errors(len(forecast.products), alike, count)


@lru_cache(2)
def _stock_errors(size: int, alike: float, count: int) -> Floats:
    generator = np.random.default_rng(0)
    own = generator.permuted(np.tile(even_normals(count), (size, 1)), axis=1)
    own *= np.sqrt(1 - alike)
    own += np.sqrt(alike) * even_normals(count)
    return own


def fresh_draws(forecast: Forecast, seed: int, purpose: Purpose, blocks: int) -> Iterator[Floats]:
    """Yield blocks of independent draws of demand, before growth and pattern."""
    # A market's name is never blank, so no market shares a stream with the forecast's error.
    extra = [" " * row for row in range(forecast.demand.dimensions - len(forecast.prices))]
    normals = normal_blocks(seed, purpose, 0, [*forecast.stream_names, *extra])
    for _ in range(blocks):
        yield forecast.demand.draw(next(normals))
