"""Where each market is now, and how much of a surprise lasts, by exponential smoothing."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from seasonsim.estimation.dependence import pairwise
from seasonsim.estimation.series import lag_one, smoothing_errors
from seasonsim.estimation.trend import common_index
from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate

FEWEST_FOR_DRIFT = 8
_DRIFTS = np.array([0, 0.02, 0.05, *np.linspace(0.1, 1, 10)])
# Each drift stands for those nearest to it.
_EDGES = np.concatenate([[0], (_DRIFTS[1:] + _DRIFTS[:-1]) / 2, [1]])
# Before any evidence, a level is thought to move by up to about this share in a period. So any
# drift is plausible where surprises are small, and only a slight one where sales are erratic.
_PLAUSIBLE_STEP = 0.2
# The weight of the next period, either way, in the size against which an error is measured.
_NEARBY = 0.85
# A spike is beyond both of its neighbours by this many of the market's median steps.
_SPIKE = 3.5
# Leads in deviance: for a market to have its own drift, and for a drift to be clearly above 0.
_OWN_LEAD, _CLEAR_LEAD = 12.0, 3.84
# A drift that is not clearly above 0, and is clearly below this, is taken as 0.
_SLIGHT = 0.3
# Surprises that carry over more than this are drift, since a forecast must start from them.
_MOST_PERSISTENCE = 0.65
# So many markets whose errors are over this share of their sales have one drift of their own.
_MANY_ERRATIC, _ERRATIC = 8, 0.4


@dataclass(frozen=True)
class Levels:
    """Each market's level through a history. Arrays follow the markets.

    Attributes
    ----------
    drift, own_drifts
        What the markets share, if the history can tell; and by row, that of any which differs.
    drifts
        The drift that each market has.
    past, now
        What was expected of each period from those before it, and what is of the next.
    alternatives, chances
        What `now` would be under other drifts, as drifts by markets, and how likely each is.
    """

    drift: Estimate | None
    own_drifts: dict[int, Estimate]
    drifts: Floats
    past: Floats
    now: Floats
    alternatives: Floats
    chances: Floats


def fit_levels(adjusted: Floats) -> Levels:
    """Fit drift and levels to sales without growth and pattern, as markets by periods."""
    usual = _usual_size(adjusted)
    calm = _without_spikes(adjusted, usual)
    smoother = _Smoother(calm, usual)
    deviances, alternatives = smoother.try_drifts()
    drift, own, chances = _pooled(smoother, deviances, _deviances_of_total(calm))
    drifts = np.array([getattr(own.get(row, drift), "estimate", 0.0) for row in range(len(calm))])
    # Spikes do not move the level, but they recur, so they count toward mean demand.
    with_spikes, without = (np.nansum(each / usual, axis=1) for each in (adjusted, calm))
    lift = np.divide(with_spikes, without, out=np.ones(len(calm)), where=without > 0)
    # After a run of low figures an ordinary one must not count as a surprise of many times over.
    past = np.maximum(calm - smoother.errors(drifts), usual / 4) * lift[:, None]
    now = np.maximum(smoother.fit(drifts)[1], usual[:, -1] / 4) * lift
    return Levels(drift, own, drifts, past, now, alternatives * lift, chances)


class _Smoother:
    """Exponential smoothing of each market, from the first level that fits it best.

    A gap leaves a level as it was, so each market's figures are moved together to the left.
    """

    def __init__(self, sales: Floats, usual: Floats) -> None:
        self.usual = usual
        self._order = np.argsort(np.isnan(sales), axis=1, kind="stable")
        packed = np.take_along_axis(sales, self._order, axis=1)
        self._seen, self._sales = np.isfinite(packed), np.nan_to_num(packed)
        self._weights = self._seen / np.take_along_axis(usual, self._order, axis=1) ** 2
        self.counts = self._seen.sum(axis=1)

    def errors(self, drifts: Floats) -> Floats:
        """Return each period's error, in the history's own layout."""
        errors, packed = np.empty(self._sales.shape), self._smoothed(drifts)[0]
        np.put_along_axis(errors, self._order, np.where(self._seen, packed, np.nan), axis=1)
        return errors

    def fit(self, drifts: Floats) -> tuple[Floats, Floats]:
        """Return each market's deviance, with its first level unknown, and its latest level."""
        errors, evidence = self._smoothed(drifts)
        squares = np.sum(self._weights * errors**2, axis=1) + 1e-18 * self.counts
        last = np.arange(len(errors)), self.counts - 1
        deviances = (self.counts - 1) * np.log(squares + 1e-300) + np.log(evidence)
        return deviances, self._sales[last] - (1 - drifts) * errors[last]

    def try_drifts(self) -> tuple[Floats, Floats]:
        """Return the same for every drift, as drifts by markets, with each least deviance 0."""
        tried = np.array([self.fit(np.full(len(self.usual), drift)) for drift in _DRIFTS])
        return tried[:, 0] - tried[:, 0].min(axis=0), tried[:, 1]

    def _smoothed(self, drifts: Floats) -> tuple[Floats, Floats]:
        """Return the errors, and the weight of the evidence about the first level."""
        from_zero = smoothing_errors(self._sales, drifts[:, None])
        left = (1 - drifts[:, None]) ** np.arange(self._sales.shape[1])
        evidence = np.sum(self._weights * left**2, axis=1) + 1e-300
        first = np.sum(self._weights * left * from_zero, axis=1) / evidence
        return from_zero - first[:, None] * left, evidence


def _deviances_of_total(sales: Floats) -> Floats:
    total = common_index(sales)[None]
    return _Smoother(total, _usual_size(total)).try_drifts()[0][:, 0]


def _pooled(
    smoother: _Smoother, deviances: Floats, total: Floats
) -> tuple[Estimate | None, dict[int, Estimate], Floats]:
    """Return the shared drift, any market's own, and the chance of each drift tried."""
    none, usual = np.eye(len(_DRIFTS))[0], smoother.usual
    from_mean, from_latest = (
        smoother.errors(np.full(len(usual), drift)) / usual for drift in (0.0, 0.5)
    )
    varies = np.nanmax(np.abs(from_mean), axis=1, initial=0) > 1e-9
    telling = varies & (smoother.counts >= FEWEST_FOR_DRIFT)
    if not telling.any():
        return None, {}, none
    deviances = deviances * telling
    shares = np.sqrt(usual[:, -1]) * telling
    shares /= shares.sum()
    # Markets that move together are not separate evidence.
    overlap = np.nan_to_num(pairwise(from_latest)[0]) ** 2 + np.eye(len(shares))
    weights = shares / (shares @ overlap @ shares)
    # What markets share tends to last longer than their own noise, and it is the total that
    # decides the firm's cash. So the total has half of the say.
    # The total is one series, however many markets there are, which limits what the blend is worth.
    series = 4 / (1 + 3 / weights.sum())
    pooled = series * (deviances @ weights / weights.sum() + total) / 2
    noise = np.sqrt(np.nansum(from_latest**2, axis=1) / np.maximum(smoother.counts, 1))
    drift, chances = _estimate(pooled, noise @ shares)
    carried = np.clip(np.nan_to_num(lag_one(from_mean)) @ shares, 0, 0.99)
    returning = pooled[0] + series * (smoother.counts @ shares) * np.log1p(-(carried**2))
    if returning + _CLEAR_LEAD < pooled.min() and carried < _MOST_PERSISTENCE:
        # Demand comes back to one level, so persistence is the better account of its runs.
        return Estimate(estimate=0, low=0, high=drift.high), {}, none
    apart = np.flatnonzero(deviances[pooled.argmin()] > _OWN_LEAD).tolist()
    own = {row: _estimate(deviances[:, row], noise[row])[0] for row in apart}
    # The noise of many erratic markets cancels in their total, but each must smooth out its own.
    if len(erratic := np.flatnonzero(telling & (noise > _ERRATIC))) >= _MANY_ERRATIC:
        together = deviances[:, erratic].mean(axis=1) * weights[erratic].sum()
        own |= dict.fromkeys(erratic.tolist(), _estimate(together, noise[erratic].mean())[0])
    return drift, own, chances


def _estimate(deviances: Floats, noise: float) -> tuple[Estimate, Floats]:
    """Return the mean drift that the evidence leaves with its interval, and each drift's chance."""
    before = np.log(np.diff(_EDGES)) - (_DRIFTS * noise / _PLAUSIBLE_STEP) ** 2 / 2
    chances = softmax(before - deviances / 2)
    low, high = np.interp([0.025, 0.975], np.append(0, np.cumsum(chances)), _EDGES).tolist()
    mean = round(float(chances @ _DRIFTS), 3)
    if deviances[0] - deviances.min() < _CLEAR_LEAD:
        low, mean = 0.0, mean * (high >= _SLIGHT)
    return Estimate(estimate=mean, low=min(low, mean), high=max(high, mean)), chances


def _usual_size(adjusted: Floats) -> Floats:
    """Return the mean size of the sales around each period, which is above 0."""
    own = np.array([np.nan_to_num(np.abs(adjusted)), np.isfinite(adjusted)])
    before, after = own.copy(), own.copy()
    for reach in 2 ** np.arange(adjusted.shape[1].bit_length()):
        before[..., reach:] += _NEARBY**reach * before[..., :-reach]
        after[..., :-reach] += _NEARBY**reach * after[..., reach:]
    sums, counts = before + after - own
    usual: Floats = sums / np.maximum(counts, 1e-300)
    # Between rare sales the mean nearby says little, so it leans on that of the whole history.
    total, figures = np.maximum(own.sum(axis=2, keepdims=True), [[[0]], [[1]]])
    usual += np.sum(adjusted == 0, axis=1, keepdims=True) / figures * (total / figures - usual)
    return np.where(usual > 1e-100, usual, 1.0)


def _without_spikes(adjusted: Floats, usual: Floats) -> Floats:
    """Pull in any figure that is far beyond both of its neighbours. Two in a row are believed."""
    padded = np.pad(adjusted, ((0, 0), (1, 1)), constant_values=np.nan)
    before, after = padded[:, :-2], padded[:, 2:]
    steps = np.abs(adjusted - before) / usual
    steps[np.isnan(steps).all(axis=1)] = 0
    step = np.nanmedian(steps, axis=1)
    reach = np.where(step > 0, _SPIKE * step, np.inf)[:, None] * usual
    highest, lowest = np.fmax(before, after) + reach, np.fmin(before, after) - reach
    return np.where(np.isnan(adjusted), np.nan, np.fmax(np.fmin(adjusted, highest), lowest))
