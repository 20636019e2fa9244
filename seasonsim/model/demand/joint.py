"""The demand of all markets together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.assortment import Assortment
from seasonsim.model.demand import distributions
from seasonsim.model.demand.correlation import Copula, CorrelationMatrix
from seasonsim.model.demand.crossed import CrossedCopula
from seasonsim.model.demand.distributions import Marginal, Normal, Resampled, lognormal_multiplier
from seasonsim.model.demand.forecast_error import ForecastError
from seasonsim.model.demand.shapes import shape_of
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.settings.market import Market, marginal_of, row_name
from seasonsim.model.settings.sections import Demand
from seasonsim.model.settings.validation import located_at, problem


@dataclass(frozen=True, eq=False)
class JointDemand(Fingerprinted):
    """Demand in every market, before the growth and pattern that they share.

    With several products, each market here is a row: one market's demand for one product.

    Attributes
    ----------
    marginals, copula
        Each market's own distribution, and their correlation.
    levels
        What each market's draw is multiplied by: for a stress, for growth or a pattern of its own,
        and for what a firm has learnt.
    stretch, error
        Only in a learning firm's forecast: what each market's spread is multiplied by, and what
        the firm still does not know.
    exposures
        The share of a usual season that each draw stands for, up to 1: for a count under an annual
        pattern, and for any market in the rest of a season.
    """

    marginals: tuple[Marginal, ...]
    copula: Copula | CrossedCopula
    levels: Floats
    stretch: Floats | None = None
    error: ForecastError | None = None
    exposures: Floats | None = None

    @cached_property
    def means(self) -> Floats:
        """Each market's expected demand."""
        return read_only(self.levels * [marginal.mean for marginal in self.marginals])

    @cached_property
    def own_sds(self) -> Floats:
        """Each market's standard deviation, were its level known."""
        sds = self.levels * [marginal.sd for marginal in self.marginals]
        if self.stretch is not None:
            sds *= self.stretch
        return read_only(sds * np.hypot(1, self.error.spread) if self.error else sds)

    @cached_property
    def sds(self) -> Floats:
        """Each market's standard deviation."""
        if self.error is None:
            return self.own_sds
        unknown = np.expm1(self.error.variances)
        return read_only(np.sqrt(self.own_sds**2 * (1 + unknown) + self.means**2 * unknown))

    @property
    def correlation(self) -> Floats:
        """The copula's correlations, or those of resampled seasons, with any error added in."""
        matrix = self.copula.matrix
        if self.resampled:
            atoms = [marginal.atoms() for marginal in self.marginals]
            with np.errstate(invalid="ignore", divide="ignore"):
                matrix = np.atleast_2d(np.corrcoef([each[0] for each in atoms if each is not None]))
            matrix = np.nan_to_num(matrix)
        if self.error:
            unknown, sds = np.expm1(self.error.covariance), np.where(self.sds > 0, self.sds, 1)
            own, means = self.own_sds / sds, self.means / sds
            matrix = matrix * np.outer(own, own) * (1 + unknown) + np.outer(means, means) * unknown
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @property
    def dimensions(self) -> int:
        """How many normal numbers one draw takes."""
        return len(self.marginals) + (1 + self.error.dimensions if self.error else 0)

    @cached_property
    def normal(self) -> Flags:
        """Which markets are normal, and so jointly normal."""
        return read_only([isinstance(marginal, Normal) for marginal in self.marginals], bool)

    @property
    def resampled(self) -> bool:
        """Whether whole past seasons are drawn."""
        return isinstance(self.marginals[0], Resampled)

    def with_counts_times(self, factors: Sequence[float]) -> "JointDemand":
        """Multiply the mean and the variance of counts. Any other market has a factor of 1."""
        marginals = tuple(
            each if by == 1 else distributions.count(by * each.mean, by * each.sd**2)
            for each, by in zip(self.marginals, factors, strict=True)
        )
        return replace(self, marginals=marginals, exposures=read_only(np.minimum(factors, 1)))

    def in_part(self, shares: Floats, are_counts: Flags) -> "JointDemand":
        """Return the demand in a part of the season, which has that share of each variance too."""
        part = self.with_counts_times(np.where(are_counts, shares, 1).tolist())
        scaled = np.where(are_counts, 1, shares)
        marginals = tuple(
            each.widened(share**-0.5) if 0 < share < 1 else each
            for each, share in zip(part.marginals, scaled.tolist(), strict=True)
        )
        return replace(
            self,
            marginals=marginals,
            levels=read_only(self.levels * scaled),
            exposures=read_only(shares * (1.0 if self.exposures is None else self.exposures)),
        )

    def of_rows(self, span: slice) -> "JointDemand":
        """Return the demand for one of several products."""
        stretch = None if self.stretch is None else self.stretch[span]
        error = self.error and self.error.of_rows(span)
        own = self.marginals[span], self.copula.of_rows(span), self.levels[span]
        return JointDemand(*own, stretch, error)

    def draw(self, normals: Floats) -> Floats:
        """Turn independent standard normals, in `dimensions` rows, into demand."""
        size = len(self.marginals)
        stretch = None if self.stretch is None else self.stretch[:, None]
        if self.error and self.error.spread:
            shared = lognormal_multiplier(self.error.spread, normals[size : size + 1])
            stretch = shared if stretch is None else stretch * shared
        demand = self.at(self.copula.correlate(normals[:size]))
        if stretch is not None:
            demand = self.stretched(demand, stretch)
        demand *= self.levels[:, None]
        return demand * self.error.multipliers(normals[size + 1 :]) if self.error else demand

    def at(self, correlated: Floats) -> Floats:
        """Return each marginal's demand at the normal values in its row, before `levels`."""
        demand = np.empty_like(correlated)
        for row, marginal in enumerate(self.marginals):
            demand[row] = marginal.from_normal(correlated[row])
        return demand

    def stretched(self, demand: Floats, factors: Floats) -> Floats:
        """Return the draws that `at` gave, with their spread multiplied by `factors`."""
        rows = zip(self.marginals, demand, np.broadcast_to(factors, demand.shape), strict=True)
        return np.array([shape_of(each).stretched(row, each.mean, by) for each, row, by in rows])


def joint_demand(
    rows: Sequence[Market], listed: Sequence[str], demand: Demand, assortment: Assortment | None
) -> JointDemand:
    """Return the demand of some sorted rows. An unlabelled matrix follows the markets `listed`."""
    levels, correlation = read_only(np.ones(len(rows))), demand.correlation
    if any(row.distribution == "history" for row in rows):
        for key in ("correlation", "product_correlation"):
            if getattr(demand, key) != 0:
                cause = "must be left out: resampled history has its own correlation"
                raise problem(cause, "demand", key)
        # Resampled markets share one draw, which picks the past season for them all.
        return JointDemand(_resampled(rows), Copula(len(rows), 1.0), levels)
    with located_at("demand", "correlation"):
        if isinstance(correlation, CorrelationMatrix):
            markets = Copula.from_matrix(correlation.aligned(listed, sorted(listed)))
        else:
            markets = Copula(len(listed), float(correlation))
    marginals = tuple(map(marginal_of, rows))
    if not assortment:
        return JointDemand(marginals, markets, levels)
    with located_at("demand", "product_correlation"):
        places = assortment.market_of, assortment.product_of
        return JointDemand(
            marginals, CrossedCopula(markets, assortment.correlation, *places), levels
        )


def _resampled(markets: Sequence[Market]) -> tuple[distributions.Marginal, ...]:
    seasons = max(len(market.values or ()) for market in markets)
    for market in markets:
        if market.distribution != "history" or len(market.values or ()) != seasons:
            raise problem(
                f"whole seasons are resampled, so {row_name(market)!r} needs the distribution "
                f"'history' and a value for each of the {seasons} past seasons, like the others",
                "markets",
            )
    return distributions.resampled(np.array([market.values for market in markets], dtype=float))
