"""The demand of all markets together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.correlation import Copula
from seasonsim.model.demand.distributions import Marginal, Normal, Resampled
from seasonsim.model.fingerprints import Fingerprinted


@dataclass(frozen=True, eq=False)
class JointDemand(Fingerprinted):
    """Demand in every market before growth and pattern. `levels` multiply each market's draw."""

    marginals: tuple[Marginal, ...]
    copula: Copula
    levels: Floats

    @cached_property
    def means(self) -> Floats:
        """Each market's expected demand."""
        return read_only(self.levels * [marginal.mean for marginal in self.marginals])

    @cached_property
    def sds(self) -> Floats:
        """Each market's standard deviation."""
        return read_only(self.levels * [marginal.sd for marginal in self.marginals])

    @cached_property
    def normal(self) -> Flags:
        """Which markets are normal, and so jointly normal."""
        return read_only([isinstance(marginal, Normal) for marginal in self.marginals], bool)

    @property
    def resampled(self) -> bool:
        """Whether whole past seasons are drawn."""
        return isinstance(self.marginals[0], Resampled)

    def draw(self, normals: Floats) -> Floats:
        """Turn independent standard normals, a row for each market, into demand."""
        correlated = self.copula.correlate(normals)
        demand = np.empty_like(correlated)
        for row, marginal in enumerate(self.marginals):
            np.multiply(marginal.from_normal(correlated[row]), self.levels[row], out=demand[row])
        return demand
