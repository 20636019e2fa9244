"""The whole model of demand that a table of past sales gives, for `fit` and `backtest` alike."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from seasonsim.estimation.borrowing import Evidence, borrowed
from seasonsim.estimation.crossed import Crossed, fit_crossed
from seasonsim.estimation.cycle import Cycle
from seasonsim.estimation.decomposition import Decomposition, without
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
    is_count,
    is_erratic,
    is_normal,
)
from seasonsim.estimation.series import recency, worth
from seasonsim.estimation.stock_outs import decompose_demand
from seasonsim.estimation.trend import Trend, common_index, fit_trend
from seasonsim.model.arrays import Flags, Floats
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

    def drift_of(self, row: int) -> float:
        """Return the drift that a market has."""
        return float(self.decomposition.levels.drifts[row]) if self.decomposition else 0.0

    def trend_of(self, row: int) -> Trend:
        """Return the trend that a market follows."""
        return self.decomposition.trend_of(row) if self.decomposition else self.trend


def fit_demand(
    units: Floats,
    cycle: Cycle | int,
    method: Method,
    places: Places | None = None,
    ran_out: Flags | None = None,
) -> FittedDemand:
    """Fit the whole model of demand to a table of past sales.

    `units` is markets by periods, with NaN for a missing figure. `cycle` is that of the seasonal
    pattern, or its number of periods. With `places`, each row is one market's sales of one product.
    `ran_out` marks the figures that stock cut short, which a steady fit takes as they are.
    """
    periods, decomposition, unknown = units.shape[1], None, np.zeros(units.shape)
    cycle = Cycle.of_periods(periods, cycle) if isinstance(cycle, int) else cycle
    are_whole = np.all((units == np.rint(np.abs(units))) | np.isnan(units), axis=1)
    if method.steady:
        trend = fit_trend(units, cycle.places, method.growth)
        scales = np.broadcast_to(trend.scales(cycle), units.shape)
    else:
        ran_out = np.zeros(units.shape, bool) if ran_out is None else ran_out
        decomposition, unknown = decompose_demand(units, ran_out, cycle, method.growth)
        trend, scales = decomposition.trend, decomposition.scales
        units = decomposition.activity.units.copy()
        units[list(decomposition.activity.closed)] = 0
    adjusted = without(units, scales)
    rows, shapes, evidence = _fittable(units, adjusted, method), {}, {}
    shared_noise = _shared_noise(adjusted) if decomposition else np.ones(len(units))
    for row in rows:
        seen = np.isfinite(adjusted[row])
        figures, own = units[row, seen], scales[row, seen]
        # A fitted term flatters the past errors by as much as its own error adds to those to come.
        terms = trend.terms
        if decomposition:
            terms = 2 * (decomposition.trend_of(row).terms - trend.terms * (1 - shared_noise[row]))
        drift = decomposition.levels.drifts[row] if decomposition else 0
        weights = recency(periods)[seen] if drift else None
        shape = fit_shape(figures, own, terms, method.distribution, weights, unknown[row, seen])
        if decomposition and row in decomposition.activity.closed:
            shape = replace(shape, reason="it has closed")
        counted = np.ones(len(own)) if weights is None else weights
        dispersion = shape.sd**2 * (counted @ own**2) / (shape.mean * (counted @ own) or 1)
        level_from = worth((1 - drift) ** np.arange(len(own), dtype=float))
        sales = int(np.count_nonzero(figures))
        shapes[row], evidence[row] = shape, Evidence(are_whole[row], dispersion, sales, level_from)
    if decomposition:
        shapes = _with_counts(shapes, evidence, method)
    all_normal = method.distribution == "auto" and _can_all_be_normal(shapes, method.steady)
    if all_normal:
        shapes = {
            r: s if is_count(s) and not method.steady else as_normal(s) for r, s in shapes.items()
        }
    normal = [is_normal(shape) for shape in shapes.values()]
    scores = normal_scores(adjusted[rows], normal)
    fitted, sizes = 1 + bool(trend.growth), np.array([s.sd for s in shapes.values()])
    if method.distribution == "history":
        # Past seasons are drawn by the rank of their total, so it is the total that persists.
        totals = normal_scores(adjusted[rows].sum(axis=0, keepdims=True), [False])
        persistence = fit_persistence(totals, np.ones(1), fitted)
    else:
        persistence = fit_persistence(scores, sizes, fitted)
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
        own_places = Places(*(each[rows] for each in places))
        crossed = fit_crossed(scores, own_places, int(places.market_of.max()) + 1, sizes, carried)
    correlation = crossed.markets if crossed else fit_correlation(scores, carried)
    found = adjusted, all_normal, decomposition, doubt, crossed
    return FittedDemand(shapes, trend, correlation, persistence, *found)


def _shared_noise(adjusted: Floats) -> Floats:
    """Return the noise of the total over that of each row, up to 1.

    A shared term is fitted to the total, and so is only that unsure beside a row's own noise.
    """
    series = np.vstack([adjusted, common_index(adjusted)])
    squares = np.nansum(series**2, axis=1) * np.isfinite(series).sum(axis=1)
    noise = squares / np.maximum(np.nansum(series, axis=1) ** 2, 1e-300) - 1
    return np.asarray(np.clip(noise[-1] / np.maximum(noise[:-1], 1e-12), 0, 1))


def _with_counts(
    shapes: dict[int, FittedDistribution], evidence: dict[int, Evidence], method: Method
) -> dict[int, FittedDistribution]:
    """Let thin and short rows borrow from the rest."""
    may_choose = method.distribution in ("auto", "best")
    # A thin row that no family seemed to fit is a count too.
    plain = {
        row: as_normal(shape)
        for row, shape in shapes.items()
        if may_choose and shape.settings["distribution"] in ("discrete", "uniform")
    }
    found = borrowed(shapes | plain, evidence, may_choose)
    return {
        row: shapes[row] if row in plain and not is_count(each) else each
        for row, each in found.items()
    }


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


def _can_all_be_normal(shapes: dict[int, FittedDistribution], counts_too: bool) -> bool:
    """Whether normal demand will do for all, although some markets fit another shape better.

    A plan adds many markets up, which blurs their shapes. For so many, plans for normal demand are
    found some twenty times sooner, and their risk is exact.
    """
    open_to_it = [shape for shape in shapes.values() if counts_too or not is_count(shape)]
    if len(shapes) <= _MANY_MARKETS or all(map(is_normal, open_to_it)):
        return False
    erratic = sum(shape.mean for shape in shapes.values() if is_erratic(shape.mean, shape.sd))
    return erratic <= _MINOR_SHARE * sum(shape.mean for shape in shapes.values())
