"""A crowd: firms that share prices, costs and the shape of demand, but not its mean and spread."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.crowds.quick_moments import QuickMoments
from seasonsim.solvers.one_season.goal import RISK_TIE, Goal


def of_firms(figures: NDArray[Any], firms: Integers | slice) -> NDArray[Any]:
    """Return a copy of some firms' figures, which run along the last axis."""
    if isinstance(firms, slice):
        return figures[..., firms].copy()
    # Indexing would give the columns in Fortran's order, on which later steps take twice as long.
    return figures.take(firms, axis=-1)


@dataclass(frozen=True, eq=False)
class Crowd:
    """Many firms' forecasts for one season. Arrays are markets by firms, or have one for each firm.

    Attributes
    ----------
    forecast, correlation
        What the firms share.
    caps
        The largest order that each can place.
    shapes
        A sample of demand as markets by outcomes, in standard deviations from the mean; or None
        where demand may be taken as normal.
    key
        Equal only for equal crowds, or None if solutions are not worth keeping.
    """

    forecast: Forecast
    correlation: Floats
    means: Floats
    sds: Floats
    caps: Floats
    shapes: Floats | None = None
    key: Hashable = None

    def __len__(self) -> int:
        return len(self.caps)

    def __getitem__(self, firms: Integers | slice) -> Self:
        means, sds, caps = (of_firms(each, firms) for each in (self.means, self.sds, self.caps))
        return replace(self, means=means, sds=sds, caps=caps, key=None)

    def moments(self, selections: Flags) -> QuickMoments:
        """Return each firm's moments, for the markets in its column of `selections`."""
        economics, tolerance = self.forecast.economics, self.forecast.tolerance
        means, sds = self.means * selections, self.sds * selections
        margin = economics.unit_margins @ means - economics.fixed_costs @ selections
        in_a, in_b = (gains[:, None] * sds for gains in economics.gains_from_demand)
        mixed_a, mixed_b = self.correlation @ in_a, self.correlation @ in_b

        def spread(left: Floats, right: Floats, least: float) -> Floats:
            variance: Floats = np.einsum("mf,mf->f", left, right)
            return np.sqrt(np.maximum(variance, least**2))

        sd_a, sd_b = spread(in_a, mixed_a, tolerance / 100), spread(in_b, mixed_b, tolerance / 100)
        rho = np.clip(np.einsum("mf,mf->f", in_a, mixed_b) / (sd_a * sd_b), -1, 1)
        demand = means.sum(axis=0), spread(sds, self.correlation @ sds, 0)
        margin -= economics.overhead
        return QuickMoments(economics, tolerance, margin, *demand, sd_a, sd_b, rho)


@dataclass(frozen=True, eq=False)
class Solutions:
    """A plan for each firm of a crowd, with its risk and expected profit.

    `selections` is markets by firms. Indexing gives a copy.
    """

    selections: Flags
    quantity: Floats
    risk: Floats
    profit: Floats

    def __getitem__(self, firms: Integers | slice) -> Self:
        return type(self)(*(of_firms(getattr(self, each.name), firms) for each in fields(self)))

    def __setitem__(self, firms: Integers, others: Self) -> None:
        for each in fields(self):
            getattr(self, each.name)[..., firms] = getattr(others, each.name)

    @property
    def nbytes(self) -> int:
        """The memory that the arrays take."""
        return sum(getattr(self, each.name).nbytes for each in fields(self))

    def improve(self, firms: Integers, others: Self, goal: Goal) -> None:
        """Give each of `firms` its plan in `others`, if that is better for the goal."""
        saved = goal.excess(self.risk[firms]) - goal.excess(others.risk)
        richer = others.profit > self.profit[firms]
        better = np.flatnonzero(np.where(np.abs(saved) > RISK_TIE, saved > 0, richer))
        self[firms[better]] = others[better]
