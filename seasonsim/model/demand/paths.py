"""True demand through the seasons of a block of futures, as drift and doubt move it."""

from collections.abc import Sequence

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.distributions import lognormal_multiplier
from seasonsim.model.demand.dynamics import LEAST_STEP, DemandSeries
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.shapes import shape_of
from seasonsim.model.demand.streams import BLOCK_SIZE, Purpose, normal_blocks, stream


class DemandPaths:
    """Draws one season after another. Arrays are markets by futures.

    This is exponential smoothing with multiplicative errors (Hyndman and others, 2008): a draw is
    multiplied by its market's level, and the level then keeps a share of the draw's surprise.
    """

    def __init__(
        self, series: DemandSeries, seed: int, markets: Sequence[str], block: int, columns: slice
    ) -> None:
        def normals(doubt: str) -> Floats:
            return stream(seed, Purpose.DOUBT, block, doubt).standard_normal(BLOCK_SIZE)[columns]

        self.series, self.dynamics, doubt = series, series.dynamics, series.dynamics.doubt
        self.drawn = 0
        self._levels = lognormal_multiplier(doubt.level, normals("level"))[None, :]
        if (sds := self.dynamics.gap_sds).any():
            own = next(normal_blocks(seed, Purpose.DRIFT_SO_FAR, block, markets))[:, columns]
            correlated = series.demands[0].copula.correlate(own)
            self._levels = self._levels * lognormal_multiplier(sds[:, None], correlated)
        self._stretch = lognormal_multiplier(doubt.spread, normals("spread"))
        growths = normals("growth") if doubt.growth else np.zeros(0)
        self._growth_steps = self.dynamics.log_growth_steps(growths)
        self._last_normals: Floats | None = None

    def draw(self, normals: Floats) -> Floats:
        """Return the next season's demand, from independent standard normals."""
        position, series, dynamics = self.drawn, self.series, self.dynamics
        joint = series.demands[position]
        correlated = joint.copula.correlate(normals)
        plain = joint.at(correlated)
        demand = joint.stretched(plain, self._stretch) if dynamics.doubt.spread else plain
        multipliers = series.scales[position] * joint.levels / series.drift_bias[position]
        demand = demand * self._levels
        demand *= multipliers[:, None]
        if dynamics.doubt.growth:
            grown = position + dynamics.gap
            demand *= np.exp(grown * self._growth_steps - dynamics.log_growth_bias(grown)[:, None])
        if dynamics.drifts.any():
            rates = (dynamics.drifts * series.rates(position))[:, None]
            # With thousands of rows, each further array of this size is slow to allocate.
            steps = self._surprises(joint, plain)
            steps *= rates * self._stretch if dynamics.doubt.spread else rates
            steps += 1
            np.maximum(steps, LEAST_STEP, out=steps)
            self._levels = np.multiply(steps, self._levels, out=steps)
            self._last_normals = correlated.copy() if dynamics.persistence else None
        self.drawn += 1
        return demand

    def _surprises(self, joint: JointDemand, plain: Floats) -> Floats:
        """Turn each draw into the part that last season did not predict, as a share of its mean."""
        means = np.array([[marginal.mean] for marginal in joint.marginals])
        ratios = np.divide(plain, np.where(means > 0, means, np.inf), out=plain)
        if self._last_normals is None:
            return np.subtract(ratios, 1, out=ratios)
        for row, marginal in enumerate(joint.marginals):
            shape = shape_of(marginal)
            ratios[row] -= shape.expected_after(self._last_normals[row], self.dynamics.persistence)
        return ratios
