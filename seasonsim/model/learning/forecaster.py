"""The part of learning that is the same in every future: how far to move, and what stays unknown.

For each market the firm tracks three things, as shares of the demand that it first expected: the
level, the part of next season's surprise that persistence carries over, and extra growth. A Kalman
filter on their errors gives the gains. With drift alone there are no errors, and the filter is
exponential smoothing with a gain of `drift`.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.demand.correlation import Copula
from seasonsim.model.demand.crossed import CrossedCopula
from seasonsim.model.demand.distributions import Gamma, Lognormal
from seasonsim.model.demand.dynamics import DemandSeries
from seasonsim.model.demand.forecast_error import ForecastError
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.demand.shapes import Shape, shape_of
from seasonsim.model.fingerprints import Fingerprinted

LEVEL, CARRIED, GROWTH = range(3)
# Where one value of demand has this much of the chance, a good season changes the odds of the next
# and not its size. The forecast cannot show that, so it takes no account of persistence there.
_LUMPY = 0.25
# An error with less variance than this is rounding.
_NO_ERROR = 1e-14
# Each season adds a factor to the errors. Every so many, those that add nothing are dropped.
_PRUNED_EVERY = 16


@dataclass(frozen=True, eq=False)
class FilterUpdate:
    """How a firm learns from one season.

    Arrays have an entry for each market. Spreads are shares of the mean.

    Attributes
    ----------
    expected, is_open
        The units that a level of 1 stands for, and whether there are any to learn from.
    carry
        The share of a surprise that persistence carries into the next season.
    gains, lasting
        How far an error corrects each of the three states, and the share of what remains that is
        taken to last.
    growth_bias
        What would be added to the mean level, because it rises with the growth that is learnt.
    surprise_variance
        The variance of the error that the firm expects.
    spread_gain
        How far the season's errors move the firm's estimate of the spread.
    """

    expected: Floats
    is_open: Flags
    carry: Floats
    gains: Floats
    lasting: Floats
    growth_bias: Floats
    surprise_variance: Floats
    spread_gain: float


@dataclass(frozen=True, eq=False)
class Projection:
    """A season's forecast on the day of its order, and how what a firm has learnt bears on it.

    With a lead time, some seasons lie between those seen and this one. They are unseen.

    Attributes
    ----------
    demand
        The forecast of a firm whose demand has so far been just as it expected.
    drift_bias
        What a level is divided by, as the world's is, so that drift does not raise mean demand.
    spread_power
        The power of the mean with which the spread moves, when persistence moves the mean.
    kept, raised
        The share of a carried surprise that outlasts the unseen seasons, and what their own
        surprises add to the mean, since each raises both the level and the next draw.
    growth_bias
        What the growth that is learnt is divided by, over the unseen seasons.
    """

    demand: JointDemand
    drift_bias: Floats
    spread_power: Floats
    kept: Floats
    raised: Floats
    growth_bias: Floats


class _Noise(NamedTuple):
    """Each market's own randomness in one season. `fresh` is what the season before cannot tell."""

    variances: Floats
    skews: Floats
    fourths: Floats
    carry: Floats
    fresh: Floats
    drift_bias: Floats


@dataclass(frozen=True, eq=False)
class Forecaster(Fingerprinted):
    """A firm that takes `series` as the model of demand, and watches it."""

    series: DemandSeries

    @property
    def updates(self) -> list[FilterUpdate]:
        """The update of each season that a later order is placed after."""
        return self._worked_out[0]

    @property
    def projections(self) -> list[Projection]:
        """Each season's projection, in order."""
        return self._worked_out[1]

    @cached_property
    def _worked_out(self) -> tuple[list[FilterUpdate], list[Projection]]:
        dynamics, updates, projections = self.series.dynamics, list[FilterUpdate](), []
        errors, spread = _Errors(self.series), _SpreadDoubt(dynamics.doubt.spread)
        for position in range(len(self.series.scales)):
            while len(updates) < dynamics.seen_before(position):
                updates.append(self._update(len(updates), errors, spread))
            projections.append(self._projection(len(updates), position, copy(errors), spread.left))
        return updates, projections

    @cached_property
    def _noises(self) -> list[_Noise]:
        dynamics, noises = self.series.dynamics, []
        for position, demand in enumerate(self.series.demands):
            shapes = [shape_of(marginal) for marginal in demand.marginals]
            variances, skews, fourths = np.array([shape.moments for shape in shapes]).T
            carry = np.array([_carry(shape, dynamics.persistence) for shape in shapes])
            unpredicted = np.maximum(1 - carry**2, 0) if position else np.ones(len(shapes))
            fresh = variances * unpredicted * (1 + dynamics.doubt.spread**2)
            # A forecast that ignores persistence does not have the bias that comes with it.
            drift_bias = np.where(carry, self.series.drift_bias[position], 1.0)
            noises.append(_Noise(variances, skews, fourths, carry, fresh, drift_bias))
        return noises

    def _projection(self, seen: int, position: int, errors: "_Errors", doubt: float) -> Projection:
        """Forecast the season at `position` from the first `seen`. This changes `errors`."""
        dynamics, noise = self.series.dynamics, self._noises[position]
        variances, size = noise.variances, len(noise.carry)
        kept, raised, growth_bias = np.ones(size), np.zeros(size), np.ones(size)
        for unseen in range(seen, position):
            passing = self._noises[unseen]
            growth_bias *= 1 + errors.pass_over(unseen, passing.fresh, passing.carry)
            lasting = dynamics.drifts * self.series.rates(unseen)
            kept, raised = kept * passing.carry, (raised + lasting * passing.fresh) * passing.carry
        # With no drift, what unseen seasons carry over is just more of a market's usual spread.
        told = np.where(dynamics.drifts > 0, bool(position), kept * bool(seen)) * noise.carry
        unpredicted = np.maximum(1 - told**2, 0)
        # The spread of a normal market stays as it is when persistence raises its mean, and that
        # of a lognormal one rises in proportion. Skew says where between the two a market lies.
        power = np.clip(noise.skews / np.maximum(3 * variances**2, 1e-300), 0, 1)
        stretch = unpredicted / (1 + power * (2 * power - 1) * variances * (1 - unpredicted))
        forecast, stretch = _narrowed(self.series.demands[position], stretch)
        stretch *= (1 + dynamics.doubt.spread**2) / (1 + doubt**2)

        unknown = errors.in_forecast(doubt)
        if np.any(stretch != 1):
            forecast = replace(forecast, stretch=read_only(np.sqrt(stretch)))
        if unknown.variances.max() > _NO_ERROR or doubt:
            forecast = replace(forecast, error=unknown)
        return Projection(forecast, noise.drift_bias, power, kept, raised, growth_bias)

    def _update(self, position: int, errors: "_Errors", spread: "_SpreadDoubt") -> FilterUpdate:
        series, dynamics, noise = self.series, self.series.dynamics, self._noises[position]
        demand, is_open = series.demands[position], series.is_open(position)
        surprise_variance = noise.fresh + errors.in_forecast().variances
        telling = is_open * noise.fresh / np.maximum(surprise_variance, 1e-300)
        kurtoses = noise.fourths / np.maximum(noise.variances**2, 1e-300)
        smoothing = dynamics.drifts if dynamics.smoothing is None else dynamics.smoothing
        lasting = series.rates(position) * smoothing
        gains, growth_bias = errors.learn(position, noise.fresh, noise.carry, lasting)
        return FilterUpdate(
            expected=series.scales[position] * demand.means / noise.drift_bias,
            is_open=is_open,
            carry=noise.carry,
            gains=gains,
            lasting=lasting,
            growth_bias=growth_bias,
            surprise_variance=surprise_variance,
            spread_gain=0.0
            if dynamics.smoothing is not None
            else spread.learn(demand, telling, kurtoses),
        )


def _narrowed(demand: JointDemand, variances: Floats) -> tuple[JointDemand, Floats]:
    """Multiply the variance of lognormal and gamma markets, and return the multipliers still due.

    Shrinking those about their mean would leave a floor above zero, and so understate risk.
    """
    in_family = np.array([isinstance(each, Lognormal | Gamma) for each in demand.marginals])
    in_family &= variances != 1
    if in_family.any():
        markets = zip(demand.marginals, variances.tolist(), in_family, strict=True)
        marginals = (each.widened(by**0.5) if stays else each for each, by, stays in markets)
        demand = replace(demand, marginals=tuple(marginals))
    return demand, np.where(in_family, 1.0, variances)


def _carry(shape: Shape, persistence: float) -> float:
    return shape.lag_one(persistence) if persistence and shape.chances.max() < _LUMPY else 0.0


class _Errors:
    """The errors in a firm's states, as loadings on normal factors: state by market by factor.

    The doubts about level and growth are factors `common` to all markets. Each past surprise is
    one of a market's `own`, which are kept by the copula that they came from.
    """

    def __init__(self, series: DemandSeries) -> None:
        self.series, self.size = series, len(series.demands[0].marginals)
        dynamics = series.dynamics
        self.growth_sds = np.broadcast_to(dynamics.doubt.growth / (1 + dynamics.growths), self.size)
        self.common = np.zeros((3, self.size, 2))
        self.common[LEVEL, :, 0] = np.sqrt(np.log1p(dynamics.doubt.level**2))
        self.common[GROWTH, :, 1] = self.growth_sds
        self.common[LEVEL, :, 1] = dynamics.gap * self.growth_sds
        self.own: dict[str, tuple[Copula | CrossedCopula, Floats]] = {}
        if dynamics.gap_sds.any():
            copula, so_far = _copula_of(series.demands[0]), np.zeros((3, self.size, 1))
            so_far[LEVEL, :, 0] = np.sqrt(np.log1p(dynamics.gap_sds**2))
            self.own[copula.key] = copula, so_far

    def in_forecast(self, spread: float = 0.0) -> ForecastError:
        """Return the errors in the markets' forecast means."""
        own = tuple((copula, each[LEVEL] + each[CARRIED]) for copula, each in self.own.values())
        return ForecastError(self.common[LEVEL] + self.common[CARRIED], own, spread)

    def _own(self) -> Floats:
        """Return each market's own covariance of all three states."""
        every = np.concatenate([self.common, *(each for _, each in self.own.values())], axis=2)
        return np.asarray(np.einsum("aik,bik->abi", every, every))

    def learn(
        self, position: int, fresh: Floats, carry: Floats, lasting: Floats
    ) -> tuple[Floats, Floats]:
        """Move on by one season, and return its `gains` and `growth_bias`.

        `fresh` is the variance of the season's own surprise. Each market learns from its own
        demand alone, but the covariance of their errors is followed in full.
        """
        dynamics, is_open = self.series.dynamics, self.series.is_open(position)
        own = self._own()
        with_error = own[:, LEVEL] + own[:, CARRIED]
        gains, growth_bias = np.zeros((3, self.size)), np.zeros(self.size)
        if dynamics.smoothing is None:
            variance = with_error[LEVEL] + with_error[CARRIED] + fresh
            gains = is_open * with_error / np.where(variance > _NO_ERROR, variance, np.inf)
            still_unknown = own[LEVEL, GROWTH] - gains[LEVEL] * with_error[GROWTH]
            growth_bias = (position + dynamics.gap) * self.growth_sds**2 - still_unknown

        # Each of these is a linear function of the three errors and the season's own surprise.
        level, carried, growth, surprise = np.eye(4)[:, :, None]
        error = level + carried + surprise
        corrected, growth = level - gains[LEVEL] * error, growth - gains[GROWTH] * error
        believed_move = lasting * (1 - gains[LEVEL] - gains[CARRIED]) * error
        move = self.series.rates(position) * dynamics.drifts * surprise
        steps = np.array(
            [
                corrected + move - believed_move + growth,
                carry * np.where(is_open, -corrected, carried + surprise),
                growth,
            ]
        )
        self._step(position, steps, fresh)
        return gains, growth_bias

    def pass_over(self, position: int, fresh: Floats, carry: Floats) -> Floats:
        """Move on by one season without seeing it, and return its `growth_bias`."""
        dynamics = self.series.dynamics
        growth_bias = (position + dynamics.gap) * self.growth_sds**2 - self._own()[LEVEL, GROWTH]
        level, carried, growth, surprise = np.eye(4)[:, :, None] * np.ones(self.size)
        moved = level + self.series.rates(position) * dynamics.drifts * surprise + growth
        steps = [moved, carry * (carried + (dynamics.drifts > 0) * surprise), growth]
        self._step(position, np.array(steps), fresh)
        return np.asarray(growth_bias * (dynamics.smoothing is None))

    def _step(self, position: int, steps: Floats, fresh: Floats) -> None:
        """Replace the errors with linear functions of them and of a season's own surprise."""
        if self.series.dynamics.knows_levels:
            return
        old, new = steps[:, :3], (steps[:, 3] * np.sqrt(fresh))[:, :, None]
        self.common = np.einsum("aci,cik->aik", old, self.common)
        self.own = {
            key: (copula, np.einsum("aci,cik->aik", old, each))
            for key, (copula, each) in self.own.items()
        }
        if new.any():
            copula = _copula_of(self.series.demands[position])
            earlier = self.own[copula.key][1] if copula.key in self.own else new[:, :, :0]
            if position % _PRUNED_EVERY == _PRUNED_EVERY - 1:
                earlier = _pruned(earlier)
            self.own[copula.key] = copula, np.concatenate([earlier, new], axis=2)


def _pruned(loadings: Floats) -> Floats:
    """Return loadings with the same covariances, to within rounding, on the fewest factors."""
    stacked = np.vstack(list(loadings))
    variances, turn = np.linalg.eigh(stacked.T @ stacked)
    return np.asarray(loadings @ turn[:, variances > _NO_ERROR * variances.max(initial=0)])


def _copula_of(demand: JointDemand) -> Copula | CrossedCopula:
    return Copula.from_matrix(demand.correlation) if demand.resampled else demand.copula


class _SpreadDoubt:
    """The doubt that is left about the spread, kept as the weight of the evidence so far.

    The square of its multiplier is taken as inverse gamma, so that errors seen add degrees of
    freedom to those that the doubt itself is worth.
    """

    def __init__(self, doubt: float) -> None:
        self.left = doubt
        self.freedom = 4 + 2 / np.expm1(4 * np.log1p(doubt**2)) if doubt > 1e-6 else np.inf

    def learn(self, demand: JointDemand, telling: Floats, kurtoses: Floats) -> float:
        """Add one season's evidence, and return how far it moves the estimate.

        `telling` is the share of each market's error that comes from its spread.
        """
        if np.isinf(self.freedom) or not telling.any():
            return 0.0
        noise = np.sqrt(np.maximum(kurtoses - 1, 2)) * (telling > 0)
        gained = 2 * telling.sum() ** 2 / (_copula_of(demand).squared_form(noise))
        self.freedom += gained
        self.left = float(np.sqrt((1 + 2 / (self.freedom - 4)) ** 0.25 - 1))
        return float(gained / (self.freedom - 2))
