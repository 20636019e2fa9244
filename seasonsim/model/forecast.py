"""A season as the firm believes it to be. It is all that policies and solvers see of demand."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.conditions import Conditions
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.model.text import suggest


@dataclass(frozen=True, eq=False)
class Forecast(Conditions):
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

    _allows_closed_form: bool = True

    @property
    def correlation(self) -> Floats:
        """Correlation between markets, on the copula's scale; for past seasons, as observed."""
        if not self.demand.resampled:
            return self.demand.copula.matrix
        atoms = [marginal.atoms() for marginal in self.demand.marginals]
        with np.errstate(invalid="ignore", divide="ignore"):
            matrix = np.atleast_2d(np.corrcoef([each[0] for each in atoms if each is not None]))
        matrix = np.nan_to_num(matrix)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @cached_property
    def key(self) -> tuple[str, float]:
        """Equal for equal forecasts, so a policy can solve once for each. Ends with `scale`."""
        return fingerprint(replace(self, scale=1.0)), self.scale

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.markets)}


def has_closed_form(forecast: Forecast, selection: Flags | None = None) -> bool:
    """Whether the profit of some markets, or of all, has the closed form for normal demand."""
    normal = forecast.demand.normal if selection is None else forecast.demand.normal[selection]
    return forecast._allows_closed_form and bool(normal.all())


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
