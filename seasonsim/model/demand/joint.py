"""The demand of all markets together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand import distributions
from seasonsim.model.demand.correlation import Copula, CorrelationMatrix
from seasonsim.model.demand.distributions import Marginal, Normal, Resampled
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.settings.market import Market, marginal_of
from seasonsim.model.settings.validation import located_at, problem


@dataclass(frozen=True, eq=False)
class JointDemand(Fingerprinted):
    """Demand in every market, before growth and pattern.

    `marginals` has each market's own distribution, and `copula` their correlation. `levels`
    multiply each market's draw; they are 1 unless a stress or a backtest sets them.
    """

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


def joint_demand(listed: Sequence[Market], correlation: float | CorrelationMatrix) -> JointDemand:
    """Return the demand of some markets, sorted by name. An unlabelled matrix follows `listed`."""
    markets = sorted(listed, key=lambda market: market.name)
    levels = read_only(np.ones(len(markets)))
    if any(market.distribution == "history" for market in markets):
        if correlation != 0:
            cause = "must be left out: resampled history has its own correlation"
            raise problem(cause, "demand", "correlation")
        # Resampled markets share one draw, which picks the past season for them all.
        return JointDemand(_resampled(markets), Copula(len(markets), 1.0), levels)
    with located_at("demand", "correlation"):
        if isinstance(correlation, CorrelationMatrix):
            names = [market.name for market in listed]
            copula = Copula.from_matrix(correlation.aligned(names, sorted(names)))
        else:
            copula = Copula(len(markets), float(correlation))
    return JointDemand(tuple(map(marginal_of, markets)), copula, levels)


def _resampled(markets: Sequence[Market]) -> tuple[distributions.Marginal, ...]:
    seasons = max(len(market.values or ()) for market in markets)
    for market in markets:
        if market.distribution != "history" or len(market.values or ()) != seasons:
            raise problem(
                f"whole seasons are resampled, so {market.name!r} needs the distribution "
                f"'history' and a value for each of the {seasons} past seasons, like the others",
                "markets",
            )
    return distributions.resampled(np.array([market.values for market in markets], dtype=float))
