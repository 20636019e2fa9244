"""One season's demand, prices and costs: what a policy believes, or what is true."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers, read_only
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.settings.sections import Product
from seasonsim.model.text import suggest

# Rounding reaches about 1e-13 of a season's turnover over 1,000 seasons.
_RELATIVE_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Forecast:
    """A season as a policy sees it. Arrays follow `markets`, which is sorted by name.

    Attributes
    ----------
    markets, prices, fixed_costs, means, sds, correlation
        The markets, and their demand this season.
    product, overhead
        The costs of a unit and of the season.
    customer_days
        How long after the close each market pays.
    scale
        This season's multiplier for growth and pattern, already in `means` and `sds`.
    """

    markets: tuple[str, ...]
    prices: Floats
    fixed_costs: Floats
    product: Product
    overhead: float
    customer_days: Integers
    _demand: JointDemand
    scale: float = 1.0

    @cached_property
    def means(self) -> Floats:
        """Each market's expected demand."""
        return read_only(self.scale * self._demand.means)

    @cached_property
    def sds(self) -> Floats:
        """Each market's standard deviation."""
        return read_only(self.scale * self._demand.sds)

    @property
    def correlation(self) -> Floats:
        """Correlation between markets, on the copula's scale; for past seasons, as observed."""
        if not self._demand.resampled:
            return self._demand.copula.matrix
        atoms = [marginal.atoms() for marginal in self._demand.marginals]
        with np.errstate(invalid="ignore", divide="ignore"):
            matrix = np.atleast_2d(np.corrcoef([each[0] for each in atoms if each is not None]))
        matrix = np.nan_to_num(matrix)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @cached_property
    def tolerance(self) -> float:
        """How far under a threshold a sum of money must be to count as below it."""
        unit = self.prices + self.product.expedite_cost + abs(self.product.salvage_value)
        trade = unit * (np.abs(self.means) + self.sds)
        # A fixed cost far above a market's trade is a way to rule it out, and is never paid.
        turnover = np.sum(trade + np.minimum(self.fixed_costs, 10 * trade)) + self.overhead
        return max(_RELATIVE_TOLERANCE * float(turnover), 1e-100)

    @cached_property
    def key(self) -> tuple[str, float]:
        """Equal for equal forecasts, so a policy can solve once for each. Ends with `scale`."""
        return fingerprint(replace(self, scale=1.0)), self.scale

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.markets)}


def demand_of(forecast: Forecast) -> JointDemand:
    """Return the joint distribution behind a forecast, before its `scale`."""
    return forecast._demand


def rescaled(forecast: Forecast, scale: float) -> Forecast:
    """Return the same beliefs for a season with another multiplier."""
    return forecast if scale == forecast.scale else replace(forecast, scale=float(scale))


def selection_of(forecast: Forecast, names: Iterable[str]) -> Flags:
    """Return the paper's y for these markets."""
    selection = np.zeros(len(forecast.markets), dtype=bool)
    for name in names:
        if name not in forecast._rows:
            raise InputError(f"unknown market {name!r}. {suggest(str(name), forecast.markets)}")
        if selection[forecast._rows[name]]:
            raise InputError(f"market {name!r} is named twice")
        selection[forecast._rows[name]] = True
    return selection


def names_of(forecast: Forecast, selection: Flags) -> tuple[str, ...]:
    """Return the names of the selected markets."""
    return tuple(forecast.markets[row] for row in np.flatnonzero(selection))
