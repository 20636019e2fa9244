"""How demand moves from season to season, and the corrections that keep its mean as stated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import logsumexp, roots_hermitenorm

from seasonsim.model.arrays import Flags, Floats, Integers, read_only
from seasonsim.model.demand.distributions import Marginal, lognormal_multiplier
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.seasonality import movement_of
from seasonsim.model.demand.shapes import CELL_CHANCES, shape_of, transitions
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.settings.market import Market, marginal_of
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
    lags
        How many earlier seasons a learning firm has yet to see when it orders for each season,
        because of its lead time. The last entry holds for all later seasons.
    gap, gap_sds
        The seasons of growth from the forecast's `as_of` to the first season played, and the
        standard deviation of the multiplier by which each market drifts before play starts.
    """

    persistence: float = 0.0
    drifts: Floats = field(default_factory=lambda: np.zeros(1))
    growths: Floats = field(default_factory=lambda: np.zeros(1))
    doubt: Doubt = field(default_factory=Doubt)
    learns: bool = False
    smoothing: float | None = None
    lags: tuple[int, ...] = (0,)
    gap: float = 0.0
    gap_sds: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def of(
        cls,
        markets: Sequence[Market],
        demand: Demand,
        doubt: Doubt,
        learning: bool | float | None,
        lags: Sequence[int],
        gap: float,
        unplayed: float,
    ) -> Self:
        """Resolve the settings, for sorted `markets` that drift for `unplayed` seasons first."""
        movements = [movement_of(market, demand) for market in markets]
        drifts = read_only([each.drift for each in movements])
        growths = read_only([each.growth for each in movements])
        smoothing = learning if isinstance(learning, float) else None
        moves = bool(drifts.any() or doubt.level or doubt.spread or doubt.growth)
        can_learn = moves or (learning is True and bool(demand.persistence))
        learns = smoothing is not None or (can_learn and learning is not False)
        lags = (lags[:1] if len(set(lags)) == 1 else lags) if learns else [0]
        spreads = [
            each.sd / each.mean if each.mean > 0 else 0 for each in map(marginal_of, markets)
        ]
        gap_sds = read_only(np.sqrt(max(unplayed, 0) * (1 + doubt.spread**2)) * drifts * spreads)
        own = drifts, growths, doubt, learns, smoothing, tuple(lags), gap, gap_sds
        return cls(demand.persistence, *own)

    def seen_before(self, position: int) -> int:
        """Return how many seasons a firm has seen when it orders for one, counted from 0."""
        return max(position - self.lags[min(position, len(self.lags) - 1)], 0)

    def later(self, seasons: int) -> Self:
        """Return the same for a run that starts some seasons later."""
        return replace(self, lags=self.lags[seasons:] or self.lags[-1:])

    @property
    def moves(self) -> bool:
        """Whether there is any drift or doubt."""
        return bool(self.drifts.any() or self.doubt.level or self.doubt.spread or self.doubt.growth)

    @property
    def knows_levels(self) -> bool:
        """Whether a forecast has no error to follow: the firm does not learn, or drift is all."""
        doubts = (
            any(dict(self.doubt).values())
            or any(self.lags)
            or self.gap_sds.any()
            or self.persistence
            or self.smoothing is not None
        )
        return not (self.learns and doubts)

    def log_growth_steps(self, normals: Floats) -> Floats:
        """Return the log of the extra growth in a season, as markets by these normal values."""
        extra = np.outer(self.doubt.growth / (1 + self.growths), normals)
        return np.log(np.maximum(1 + extra, LEAST_STEP))

    def log_growth_bias(self, seasons: float) -> Floats:
        """Return the log of what that growth would multiply mean demand by, over some seasons."""
        bias: Floats = logsumexp(seasons * self._averaged_steps - _GROWTH_NORMALS**2 / 2, axis=1)
        return bias - float(logsumexp(-(_GROWTH_NORMALS**2) / 2))

    def raised_by_floor(self, markets: Sequence[Marginal], steps: Integers) -> Floats:
        """Return about the share that `LEAST_STEP` adds to mean demand, over some open seasons."""
        normals, weights = roots_hermitenorm(7)
        factors = lognormal_multiplier(self.doubt.spread, normals)[:, None]
        raised = np.zeros(len(markets))
        for row in np.flatnonzero(self.drifts).tolist():
            shape = shape_of(markets[row])
            moves = 1 + self.drifts[row] * factors * (shape.ratios - 1)
            raised[row] = weights @ np.maximum(LEAST_STEP - moves, 0) @ shape.chances
        exponents = np.minimum(steps * np.log1p(raised / weights.sum()), 100)
        return np.asarray(np.expm1(exponents))

    @cached_property
    def _averaged_steps(self) -> Floats:
        return self.log_growth_steps(_GROWTH_NORMALS)


@dataclass(frozen=True, eq=False)
class DemandSeries(Fingerprinted):
    """Each season's distribution and multiplier, and how demand moves between them."""

    dynamics: Dynamics
    demands: tuple[JointDemand, ...]
    scales: tuple[float, ...]

    def is_open(self, position: int) -> Flags:
        """Return which markets expect any demand in a season, counted from 0."""
        return self.scales[position] * self.demands[position].means > 0

    def rates(self, position: int) -> Floats:
        """Return the share of each market's usual drift that it has in a season.

        One sale is a huge surprise to a count that expects few, so that drifts less out of season.
        """
        exposures = self.demands[position].exposures
        return np.asarray(self.is_open(position) * (1.0 if exposures is None else exposures))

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
            rates = factors * (dynamics.drifts * self.rates(position))[:, None]
            mass = arriving + rates * (arriving * ratios - predicted)
        return np.maximum(bias, LEAST_STEP)
