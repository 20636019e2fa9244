"""A crowd: firms that share prices, costs and the shape of demand, but not its mean and spread."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.crowds.quick_moments import QuickMoments
from seasonsim.solvers.one_season.goal import Goal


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
    stock
        Two rows: the mean and the spread of the stock that each will open with; or None.
    """

    forecast: Forecast
    correlation: Floats
    means: Floats
    sds: Floats
    caps: Floats
    shapes: Floats | None = None
    key: Hashable = None
    stock: Floats | None = None

    @property
    def required(self) -> Flags:
        """The markets that must be served, as a column."""
        return np.broadcast_to(self.forecast.must_serve, len(self.means))[:, None]

    def __len__(self) -> int:
        return len(self.caps)

    def __getitem__(self, firms: Integers | slice) -> Self:
        means, sds, caps = (of_firms(each, firms) for each in (self.means, self.sds, self.caps))
        stock = None if self.stock is None else of_firms(self.stock, firms)
        return replace(self, means=means, sds=sds, caps=caps, key=None, stock=stock)

    def moments(self, selections: Flags) -> QuickMoments:
        """Return each firm's moments, for the markets in its column of `selections`."""
        economics, tolerance = self.forecast.economics, self.forecast.tolerance
        means, sds = self.means * selections, self.sds * selections
        margin = economics.unit_margins @ means - economics.fixed_costs @ selections
        in_a, in_b = (gains[:, None] * sds for gains in economics.gains_from_demand)
        mixed_a, mixed_b = self.correlation @ in_a, self.correlation @ in_b

        # Stock is demand that is met already, in a market that pays just the unit cost.
        stock, unknown = (0.0, 0.0) if self.stock is None else self.stock
        of_a, of_b = economics.overage * unknown, economics.underage * unknown

        def spread(left: Floats, right: Floats, more: Floats | float, least: float) -> Floats:
            variance: Floats = np.einsum("mf,mf->f", left, right) + more**2
            return np.sqrt(np.maximum(variance, least**2))

        sd_a = spread(in_a, mixed_a, of_a, tolerance / 100)
        sd_b = spread(in_b, mixed_b, of_b, tolerance / 100)
        rho = np.clip((np.einsum("mf,mf->f", in_a, mixed_b) - of_a * of_b) / (sd_a * sd_b), -1, 1)
        demand = means.sum(axis=0) - stock, spread(sds, self.correlation @ sds, unknown, 0)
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
        is_better = goal.prefers(others.risk, others.profit, self.risk[firms], self.profit[firms])
        better = np.flatnonzero(is_better)
        self[firms[better]] = others[better]
