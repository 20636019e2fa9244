"""The whole model of demand that a table of past sales gives, for `fit` and `backtest` alike."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from seasonsim.estimation.crossed import Crossed, fit_crossed
from seasonsim.estimation.decomposition import Decomposition, decompose, without
from seasonsim.estimation.dependence import (
    Correlation,
    fit_correlation,
    fit_persistence,
    normal_scores,
)
from seasonsim.estimation.doubt import fit_doubt
from seasonsim.estimation.marginals import (
    FittedDistribution,
    as_normal,
    fit_shape,
    is_erratic,
    is_normal,
)
from seasonsim.estimation.series import recency
from seasonsim.estimation.trend import Trend, fit_trend
from seasonsim.model.arrays import Floats
from seasonsim.model.assortment import Places
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.records import Estimate
from seasonsim.model.settings.sections import Doubt
from seasonsim.model.settings.validation import Settings, Whole

FEWEST_FIGURES = 2
# With more markets than this, "auto" takes them all as normal, unless those that would often be
# negative have more than `_MINOR_SHARE` of the demand.
_MANY_MARKETS = 12
_MINOR_SHARE = 0.05
Distribution: TypeAlias = Literal[
    "auto",
    "best",
    "normal",
    "lognormal",
    "gamma",
    "poisson",
    "negative_binomial",
    "uniform",
    "discrete",
    "history",
]


class Method(Settings):
    """The choices of how to fit."""

    distribution: Distribution = Field(default="auto", description="The shape of demand")
    growth: bool = Field(default=True, description="Whether to look for growth")
    cycle: Whole | None = Field(default=None, ge=1, description="Periods in the seasonal pattern")
    steady: bool = Field(default=False, description="Whether to take demand as never moving")


@dataclass(frozen=True)
class FittedDemand:
    """Demand for the period after a history.

    Attributes
    ----------
    shapes
        By row, for each market that has enough figures. The matrix follows this order, unless
        rows are products in markets.
    adjusted
        Every market's figures without growth and pattern; NaN in the periods that were not used.
    all_normal
        Whether all markets were taken as normal because they are many.
    decomposition, doubt
        A steady fit has no decomposition, and doubts nothing.
    crossed
        With products, both correlations. That of the markets is also in `correlation`.
    """

    shapes: dict[int, FittedDistribution]
    trend: Trend
    correlation: Correlation
    persistence: Estimate | None
    adjusted: Floats
    all_normal: bool
    decomposition: Decomposition | None
    doubt: Doubt
    crossed: Crossed | None

    @property
    def drift(self) -> Estimate | None:
        """The drift that the markets share, if it was estimated."""
        return self.decomposition.levels.drift if self.decomposition else None

    @property
    def demand_settings(self) -> dict[str, Any]:
        """The keywords of `Demand`, but for the correlation."""
        return {
            "persistence": self.persistence.estimate if self.persistence else 0.0,
            "growth": self.trend.growth,
            "pattern": self.trend.pattern,
            "drift": self.drift.estimate if self.drift else 0.0,
        }

    def drift_of(self, row: int) -> float:
        """Return the drift that a market has."""
        return float(self.decomposition.levels.drifts[row]) if self.decomposition else 0.0

    def own_settings(self, row: int) -> dict[str, Any]:
        """Return a market's own growth, pattern and drift, where it has any."""
        return self.decomposition.own_settings(row) if self.decomposition else {}


def fit_demand(
    units: Floats, cycle: int, method: Method, places: Places | None = None
) -> FittedDemand:
    """Fit the whole model of demand to a table of past sales.

    `units` is markets by periods, with NaN for a missing figure. `cycle` is the number of periods
    in a seasonal pattern, unless `method` gives its own. With `places`, each row is one market's
    sales of one product.
    """
    cycle, periods, decomposition = method.cycle or cycle, units.shape[1], None
    if method.steady:
        trend = fit_trend(units, cycle, method.growth)
        scales = np.broadcast_to(trend.scales(periods), units.shape)
    else:
        decomposition = decompose(units, cycle, method.growth)
        trend, scales, units = (
            decomposition.trend,
            decomposition.scales,
            decomposition.activity.units.copy(),
        )
        units[list(decomposition.activity.closed)] = 0
    adjusted = without(units, scales)
    rows = _fittable(units, adjusted, method)
    shapes = {}
    for row in rows:
        seen = np.isfinite(adjusted[row])
        # A fitted term flatters the past errors by as much as its own error adds to those to come.
        terms = 2 * decomposition.trend_of(row).terms if decomposition else trend.terms
        weights = (
            recency(periods)[seen] if decomposition and decomposition.levels.drifts[row] else None
        )
        shapes[row] = fit_shape(
            units[row, seen], scales[row, seen], terms, method.distribution, weights
        )
        if decomposition and row in decomposition.activity.closed:
            shapes[row] = replace(shapes[row], reason="it has closed")
    all_normal = method.distribution == "auto" and _can_all_be_normal(shapes)
    if all_normal:
        shapes = {row: as_normal(shape) for row, shape in shapes.items()}
    normal = [is_normal(shape) for shape in shapes.values()]
    scores = normal_scores(adjusted[rows], normal)
    fitted = 1 + bool(trend.growth)
    if method.distribution == "history":
        # Past seasons are drawn by the rank of their total, so it is the total that persists.
        totals = normal_scores(adjusted[rows].sum(axis=0, keepdims=True), [False])
        persistence = fit_persistence(totals, np.ones(1), fitted)
    else:
        persistence = fit_persistence(scores, np.array([s.sd for s in shapes.values()]), fitted)
    drifts = decomposition is not None and bool(decomposition.levels.drifts.any())
    if persistence and drifts and persistence.low <= 0 <= persistence.high:
        # Drift has already taken up the runs of good and bad periods.
        persistence = persistence.model_copy(update={"estimate": 0.0})
    carried, doubt = persistence.estimate if persistence else 0.0, Doubt()
    if decomposition:
        means = np.array([shapes[row].mean if row in shapes else 0 for row in range(len(units))])
        counted = recency(periods) if drifts else np.ones(periods)
        doubt = fit_doubt(decomposition, adjusted, means, counted, carried)
    crossed = None
    if places:
        sizes, own = (
            np.array([s.sd for s in shapes.values()]),
            Places(*(each[rows] for each in places)),
        )
        crossed = fit_crossed(scores, own, int(places.market_of.max()) + 1, sizes, carried)
    correlation = crossed.markets if crossed else fit_correlation(scores, carried)
    return FittedDemand(
        shapes, trend, correlation, persistence, adjusted, all_normal, decomposition, doubt, crossed
    )


def _fittable(units: Floats, adjusted: Floats, method: Method) -> list[int]:
    """Return the rows that can be fitted. For resampling, blank the periods with any gap first."""

    def rows_with_figures() -> list[int]:
        enough = np.isfinite(adjusted).sum(axis=1) >= FEWEST_FIGURES
        sold = np.sum(units, axis=1, where=np.isfinite(adjusted))
        return np.flatnonzero(enough & (sold >= 0)).tolist()

    rows = rows_with_figures()
    if method.distribution == "history" and rows:
        adjusted[:, np.isnan(adjusted[rows]).any(axis=0)] = np.nan
        if not (rows := rows_with_figures()):
            raise InputError(
                f"resampling needs at least {FEWEST_FIGURES} seasons with a figure for every "
                f"market; give {Option('exclude')} the markets with gaps, or choose another "
                f"{Option('distribution')}"
            )
    return rows


def _can_all_be_normal(shapes: dict[int, FittedDistribution]) -> bool:
    """Whether normal demand will do for all, although some markets fit another shape better.

    A plan adds many markets up, which blurs their shapes. For so many, plans for normal demand are
    found some twenty times sooner, and their risk is exact.
    """
    if len(shapes) <= _MANY_MARKETS or all(is_normal(shape) for shape in shapes.values()):
        return False
    erratic = sum(shape.mean for shape in shapes.values() if is_erratic(shape.mean, shape.sd))
    return erratic <= _MINOR_SHARE * sum(shape.mean for shape in shapes.values())
