"""What the firms of a block have learnt. It is the same under every policy."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.dynamics import LEAST_STEP
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.forecaster import CARRIED, GROWTH, LEVEL, FilterUpdate, Forecaster

# An error of more standard deviations than this is a change of level. It says no more than one of
# this size about persistence, growth or the spread.
_LARGEST_SURPRISE = 6
# A long run with no demand must not leave a level that cannot be divided by.
_LEAST_LEVEL = 1e-100
_FASTEST_GROWTH = 0.5
_MARKETS_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class Beliefs:
    """How each firm's forecast for a season differs from the shared one, as markets by firms.

    `levels` multiply demand, and `stretch` its spread as well. `key` is equal only for equal
    beliefs.
    """

    levels: Floats
    stretch: Floats | None
    key: Hashable

    def means(self, shared: Forecast) -> Floats:
        """Return each firm's expected demand."""
        return shared.means[:, None] * self.levels

    def sds(self, shared: Forecast) -> Floats:
        """Return the standard deviation of each firm's forecast."""
        if self.stretch is None:
            return shared.sds[:, None] * self.levels
        demand = shared.demand
        unknown = np.expm1(demand.error.variances)[:, None] if demand.error else 0.0
        own = (demand.own_sds[:, None] * self.stretch) ** 2
        variances = own * (1 + unknown) + demand.means[:, None] ** 2 * unknown
        sds: Floats = shared.scale * self.levels * np.sqrt(variances)
        return sds

    def of_rows(self, span: slice) -> "Beliefs":
        """Return what the firms believe of one product."""
        stretch = None if self.stretch is None else self.stretch[span]
        return Beliefs(self.levels[span], stretch, (self.key, span.start))

    def forecast(self, shared: Forecast, firm: int) -> Forecast:
        """Return one firm's own forecast."""
        demand, stretch = shared.demand, shared.demand.stretch
        if self.stretch is not None:
            stretch = self.stretch[:, firm] * (1.0 if stretch is None else stretch)
        own = replace(demand, levels=demand.levels * self.levels[:, firm], stretch=stretch)
        return replace(shared, demand=own)


def believed_moments(beliefs: Beliefs | None, shared: Forecast) -> tuple[Floats, Floats]:
    """Return each firm's means and spreads, or with no beliefs one column that all share."""
    if beliefs:
        return beliefs.means(shared), beliefs.sds(shared)
    return shared.means[:, None], shared.sds[:, None]


class Learners:
    """The firms of a block, as they watch one season after another. Arrays are markets by firms."""

    def __init__(self, forecaster: Forecaster, firms: int) -> None:
        self.forecaster, self.seen = forecaster, 0
        shape = len(forecaster.series.demands[0].marginals), firms
        dynamics, self._levels = forecaster.series.dynamics, np.ones(shape)
        self._carried = np.zeros(shape if dynamics.persistence else 0)
        self._growth = np.zeros(shape if dynamics.doubt.growth else 0)
        # The square of the multiplier on every market's spread, over what was first expected.
        self._variance = np.ones(firms)

    def beliefs(self, position: int, key: Hashable) -> Beliefs:
        """Return what the firms believe of a season that they now order for, counted from 0."""
        dynamics = self.forecaster.series.dynamics
        ahead, lag = self.forecaster.projections[position], position - self.seen
        levels, stretch = self._levels / ahead.drift_bias[:, None], None
        if dynamics.doubt.growth and lag:
            levels *= (1 + self._growth) ** lag / ahead.growth_bias[:, None]
        if dynamics.doubt.spread:
            stretch = np.broadcast_to(np.sqrt(self._variance), levels.shape)
        if dynamics.persistence:
            carried = ahead.kept[:, None] * self._carried + ahead.raised[:, None]
            carried = np.maximum(1 + carried, LEAST_STEP)
            levels *= carried
            lagging = carried ** (ahead.spread_power[:, None] - 1)
            stretch = lagging if stretch is None else lagging * stretch
        return Beliefs(levels, stretch, key)

    def see(self, demand: Floats) -> None:
        """Learn from a season's demand."""
        update = self.forecaster.updates[self.seen]
        # Markets learn apart, and a few at a time keep the working arrays small and in the cache.
        starts = range(0, len(demand), _MARKETS_AT_ONCE)
        squares = sum(self._see(update, slice(at, at + _MARKETS_AT_ONCE), demand) for at in starts)
        if update.spread_gain:
            observed = squares / np.count_nonzero(update.is_open & (update.surprise_variance > 0))
            self._variance += update.spread_gain * (observed - self._variance)
        self.seen += 1

    def _see(self, update: FilterUpdate, rows: slice, demand: Floats) -> Floats:
        """Learn from some markets, and return each firm's sum of their squared standard errors."""
        levels, squares = self._levels[rows], np.zeros(1)
        carried = self._carried[rows] if self._carried.size else np.zeros((1, 1))
        is_open, gains = update.is_open[rows, None], update.gains[:, rows, None]
        sds = np.sqrt(update.surprise_variance[rows])[:, None]

        def bounded(errors: Floats, widening: Floats | float = 1.0) -> Floats:
            return np.clip(
                errors, -_LARGEST_SURPRISE * sds * widening, _LARGEST_SURPRISE * sds * widening
            )

        def moved(gain: Floats) -> Floats:
            return np.maximum(levels + gain * (seen - levels * (1 + carried)), LEAST_STEP * levels)

        seen = demand[rows] / np.where(is_open, update.expected[rows, None], 1)
        seen = np.where(is_open, seen, levels * (1 + carried))
        if update.spread_gain or update.gains.any():
            errors = bounded(seen / levels - 1 - carried)
            levels = moved(gains[LEVEL])
            if self._carried.size:
                carried = carried + gains[CARRIED] * errors
            if self._growth.size:
                growth = self._growth[rows] + gains[GROWTH] * errors
                self._growth[rows] = np.clip(growth, -_FASTEST_GROWTH, _FASTEST_GROWTH)
        if update.spread_gain:
            telling = update.is_open[rows] & (update.surprise_variance[rows] > 0)
            squares = np.sum((errors[telling] / sds[telling]) ** 2, axis=0)
        lasting = moved(update.lasting[rows, None])
        if update.carry.any():
            carry = update.carry[rows, None]
            self._carried[rows] = carry * bounded(seen / levels - 1, 1 / np.sqrt(1.001 - carry**2))
        if self._growth.size:
            lasting *= (1 + self._growth[rows]) / (1 + update.growth_bias[rows, None])
        self._levels[rows] = np.maximum(lasting, _LEAST_LEVEL)
        return squares
