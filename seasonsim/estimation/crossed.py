"""The two correlations of several products: between markets, and between products."""

from math import ceil
from typing import NamedTuple

import numpy as np

from seasonsim.estimation.dependence import Correlation, Scores, fit_correlation
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.assortment import Places
from seasonsim.model.records import Estimate


class Crossed(NamedTuple):
    """Both correlations.

    `understated` is the spread of total demand that the history shows, over what the two give.
    """

    markets: Correlation
    products: Estimate | None
    understated: float


def fit_crossed(
    scores: Scores, places: Places, markets: int, sizes: Floats, persistence: float
) -> Crossed:
    """Estimate each correlation from the pairs of rows that differ in only that way.

    The matrix has a row for so many `markets`. `sizes` are the rows' standard deviations.
    """
    market_of, product_of = places.market_of, np.unique(places.product_of, return_inverse=True)[1]
    products = int(product_of.max(initial=0)) + 1
    by_market = _stacked(scores, market_of, product_of, (markets, products))
    by_product = _stacked(scores, product_of, market_of, (products, markets))
    between = fit_correlation(by_market, persistence, products, _mean_pair(by_product))
    within = fit_correlation(by_product, persistence, markets, _mean_pair(by_market)).mean
    if within and within.estimate < (least := ceil(1e4 / (1 - products)) / 1e4):
        within = Estimate(estimate=least, low=min(within.low, least), high=max(within.high, least))
    weights = np.zeros((markets, products))
    weights[market_of, product_of] = sizes
    covariances, alike = weights.T @ between.matrix @ weights, within.estimate if within else 0
    implied = (1 - alike) * np.trace(covariances) + alike * covariances.sum()
    totals = (sizes @ np.nan_to_num(scores.values))[np.isfinite(scores.values).any(axis=0)]
    shown = float(np.sqrt(np.mean(totals**2) / implied)) if implied > 0 and totals.size else 1.0
    return Crossed(between, within, shown)


def _stacked(scores: Scores, groups: Integers, copies: Integers, shape: tuple[int, int]) -> Scores:
    """Return a row for each group, with its rows end to end in the order of `copies`."""
    values = np.full((*shape, scores.values.shape[1]), np.nan)
    values[groups, copies] = scores.values
    hermite, counts = (
        np.zeros((shape[0], scores.hermite.shape[1])),
        np.bincount(groups, None, shape[0]),
    )
    np.add.at(hermite, groups, scores.hermite / counts[groups, None])
    return Scores(values.reshape(shape[0], -1), hermite)


def _mean_pair(scores: Scores) -> float:
    observed = scores.pairs[0]
    return float(np.nanmean(observed)) if np.isfinite(observed).any() else 0.0
