"""How demand moves from season to season, and the corrections that keep its mean as stated."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import logsumexp, roots_hermitenorm

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.distributions import lognormal_multiplier
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.shapes import CELL_CHANCES, shape_of, transitions
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.settings.market import OWN_DEMAND, Market
from seasonsim.model.settings.sections import Demand, Doubt

# The least that one season may multiply a level by, so that a level stays above 0.
LEAST_STEP = 0.05
# The normal values over which doubt about growth is averaged. Its mean over a long horizon is
# decided far out in the upper tail.
_GROWTH_NORMALS = np.linspace(-10, 40, 501)


@dataclass(frozen=True, eq=False)
class Dynamics(Fingerprinted):
    """All that ties one season's demand and forecast to those before. Arrays follow the markets.

    Attributes
    ----------
    drifts, growths
        Each market's own, or else the shared one.
    learns, smoothing
        Whether the firm's forecast follows demand, and its fixed smoothing constant if it has one.
    lag
        How many seasons a learning firm has yet to see when it orders, because of its lead time.
    """

    persistence: float = 0.0
    drifts: Floats = field(default_factory=lambda: np.zeros(1))
    growths: Floats = field(default_factory=lambda: np.zeros(1))
    doubt: Doubt = field(default_factory=Doubt)
    learns: bool = False
    smoothing: float | None = None
    lag: int = 0

    @classmethod
    def of(
        cls,
        markets: Sequence[Market],
        demand: Demand,
        doubt: Doubt,
        learning: bool | float | None,
        lag: int,
    ) -> Self:
        """Resolve the settings. `markets` must be sorted by name."""
        drifts = read_only([own_demand(market, demand).drift for market in markets])
        growths = read_only([own_demand(market, demand).growth for market in markets])
        smoothing = learning if isinstance(learning, float) else None
        moves = bool(drifts.any() or doubt.level or doubt.spread or doubt.growth)
        can_learn = moves or (learning is True and bool(demand.persistence))
        learns = smoothing is not None or (can_learn and learning is not False)
        return cls(
            demand.persistence, drifts, growths, doubt, learns, smoothing, lag if learns else 0
        )

    @property
    def moves(self) -> bool:
        """Whether there is any drift or doubt."""
        return bool(self.drifts.any() or self.doubt.level or self.doubt.spread or self.doubt.growth)

    @property
    def knows_levels(self) -> bool:
        """Whether a forecast has no error to follow: the firm does not learn, or drift is all."""
        doubts = (
            any(dict(self.doubt).values())
            or self.lag
            or self.persistence
            or self.smoothing is not None
        )
        return not (self.learns and doubts)

    def log_growth_steps(self, normals: Floats) -> Floats:
        """Return the log of the extra growth in a season, as markets by these normal values."""
        extra = np.outer(self.doubt.growth / (1 + self.growths), normals)
        return np.log(np.maximum(1 + extra, LEAST_STEP))

    def log_growth_bias(self, seasons: int) -> Floats:
        """Return the log of what that growth would multiply mean demand by, over some seasons."""
        bias: Floats = logsumexp(seasons * self._averaged_steps - _GROWTH_NORMALS**2 / 2, axis=1)
        return bias - float(logsumexp(-(_GROWTH_NORMALS**2) / 2))

    @cached_property
    def _averaged_steps(self) -> Floats:
        return self.log_growth_steps(_GROWTH_NORMALS)


def own_demand(market: Market, shared: Demand) -> Demand:
    """Return the shared settings of demand, with any that a market has of its own in place."""
    own = {key: getattr(market, key) for key in OWN_DEMAND}
    given = {key: value for key, value in own.items() if value is not None}
    return shared.replace(**given) if given else shared


def season_scales(
    markets: Sequence[Market], shared: Demand, seasons: int
) -> tuple[tuple[float, ...], tuple[tuple[float, ...], ...]]:
    """Return each season's multiplier for growth and pattern, and each market's ratio to it.

    The ratios are left out unless some market has growth or a pattern of its own. The multiplier
    is then the markets' average, so that it is 0 only where all of them are shut.
    """
    numbers = range(1, seasons + 1)
    if all(market.growth is None and market.pattern is None for market in markets):
        return tuple(map(shared.scale, numbers)), ()
    own = np.array([[*map(own_demand(market, shared).scale, numbers)] for market in markets])
    scales = own.mean(axis=0)
    ratios = (own / np.where(scales > 0, scales, 1)).T
    return tuple(scales.tolist()), tuple(map(tuple, ratios.tolist()))


@dataclass(frozen=True, eq=False)
class DemandSeries(Fingerprinted):
    """Each season's distribution and multiplier, and how demand moves between them."""

    dynamics: Dynamics
    demands: tuple[JointDemand, ...]
    scales: tuple[float, ...]

    def is_open(self, position: int) -> Flags:
        """Return which markets expect any demand in a season, counted from 0."""
        return self.scales[position] * self.demands[position].means > 0

    def raised_by_floor(self) -> Floats:
        """Return about the share that `LEAST_STEP` adds to each market's last mean demand."""
        normals, weights = roots_hermitenorm(7)
        factors = lognormal_multiplier(self.dynamics.doubt.spread, normals)[:, None]
        steps = sum(self.is_open(position) for position in range(len(self.scales) - 1))
        markets = self.demands[0].marginals
        raised = np.zeros(len(markets))
        for row in np.flatnonzero(self.dynamics.drifts):
            shape = shape_of(markets[row])
            moves = 1 + self.dynamics.drifts[row] * factors * (shape.ratios - 1)
            raised[row] = weights @ np.maximum(LEAST_STEP - moves, 0) @ shape.chances
        exponents = np.minimum(steps * np.log1p(raised / weights.sum()), 100)
        return np.asarray(np.expm1(exponents))

    @cached_property
    def drift_bias(self) -> Floats:
        """What drift would multiply mean demand by, as seasons by markets, if nothing undid it.

        It is 1 without persistence. With it, a good season raises both the level and the next
        draw, and their product has a mean above 1. That mean is followed through the cells of the
        normal variable, for a few values of the doubt about spread.
        """
        dynamics, size = self.dynamics, len(self.demands[0].marginals)
        bias = np.ones((len(self.scales), size))
        if not (dynamics.persistence and dynamics.drifts.any()):
            return bias
        normals, weights = roots_hermitenorm(7 if dynamics.doubt.spread else 1)
        factors = lognormal_multiplier(dynamics.doubt.spread, normals)[:, None, None]
        chain = transitions(dynamics.persistence)
        # The mean level in each cell times the cell's chance, as factors by markets by cells.
        mass = np.tile(CELL_CHANCES, (len(factors), size, 1))
        for position, demand in enumerate(self.demands):
            shapes = [shape_of(marginal) for marginal in demand.marginals]
            ratios = np.array([shape.by_cell for shape in shapes])
            arriving = mass @ chain if position else mass
            drawn = [shape.stretched(shape.by_cell, 1.0, factors[:, 0]) for shape in shapes]
            bias[position] = np.einsum("f,fmc,mfc->m", weights / weights.sum(), arriving, drawn)
            predicted = (mass * (ratios @ chain.T)) @ chain if position else mass
            rates = factors * (dynamics.drifts * self.is_open(position))[:, None]
            mass = arriving + rates * (arriving * ratios - predicted)
        return np.maximum(bias, LEAST_STEP)
