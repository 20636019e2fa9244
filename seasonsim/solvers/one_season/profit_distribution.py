"""The distribution of one plan's profit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Floats, Integers

# The quantiles at which `from_sorted` cuts a sample into groups. They are closest in the tails.
_GROUP_EDGES = ndtr(np.linspace(-6, 6, 3073))


@dataclass(frozen=True, eq=False)
class ProfitDistribution:
    """A cumulative distribution of profit, linear between the profits in `knots`.

    `cumulative` has its value at each knot. An atom, which is a single profit with a chance of its
    own, is a knot given twice with a jump between the two.
    """

    knots: Floats
    cumulative: Floats

    @classmethod
    def from_atoms(cls, values: Floats, chances: Floats) -> Self:
        """Build the distribution that takes these values with these chances."""
        distinct, position = np.unique(values, return_inverse=True)
        totals = np.cumsum(np.bincount(position, chances))
        cumulative = np.concatenate([[0.0], np.repeat(totals / totals[-1], 2)[:-1]])
        return cls(np.repeat(distinct, 2), cumulative)

    @classmethod
    def from_sorted(cls, ordered: Floats, split: float) -> Self:
        """Summarise a sorted sample in about 3,000 atoms at most, each the mean of some neighbours.

        Groups are smallest in the tails. None straddles the profit `split`, so the chance of
        falling below it is exactly the sample's.
        """
        size = len(ordered)
        is_cut = np.zeros(size + 1, dtype=bool)
        is_cut[(size * _GROUP_EDGES).astype(int)] = is_cut[np.searchsorted(ordered, split)] = True
        starts = np.flatnonzero(is_cut[:size])
        counts = np.diff(starts, append=size)
        return cls.from_atoms(np.add.reduceat(ordered, starts) / counts, counts / size)

    @cached_property
    def discrete(self) -> bool:
        """Whether all the chance is in atoms."""
        return not np.any((np.diff(self.knots) > 0) & (np.diff(self.cumulative) > 0))

    def pieces(self) -> tuple[Floats, Floats]:
        """Return the midpoint and the chance of each span between knots whose chance is not 0."""
        chances = np.diff(self.cumulative)
        spans = np.flatnonzero(chances > 0)
        return (self.knots[spans + 1] + self.knots[spans]) / 2, chances[spans]

    @cached_property
    def mean(self) -> float:
        """The expected profit."""
        return float(np.sum(np.multiply(*self.pieces())))

    def below(self, amounts: Floats) -> Floats:
        """Return Pr(profit < amount)."""
        if self.discrete:
            # Between atoms the function is level, so there is nothing to interpolate.
            return self.cumulative.take(np.searchsorted(self.knots, amounts), mode="clip")
        return self._interpolated(amounts, self._knot_below(amounts))

    def area_below(self, amounts: Floats) -> Floats:
        """Return E[max(amount - profit, 0)], the area under the distribution function."""
        knot = self._knot_below(amounts)
        height = self.cumulative[knot]
        if not self.discrete:
            height = (height + self._interpolated(amounts, knot)) / 2
        inside = np.clip(amounts, self.knots[0], self.knots[-1])
        area = self._areas[knot] + (inside - self.knots[knot]) * height
        total: Floats = area + np.maximum(amounts - self.knots[-1], 0)
        return total

    def quantile(self, chances: Floats) -> Floats:
        """Return the profit with each chance below it."""
        return np.interp(chances, self.cumulative, self.knots)

    def scaled(self, scale: float, outlay: float) -> "ProfitDistribution":
        """Return the distribution when demand and the order scale, but a fixed outlay does not."""
        if scale == 1:
            return self
        return ProfitDistribution(scale * (self.knots + outlay) - outlay, self.cumulative)

    @cached_property
    def _areas(self) -> Floats:
        strips = np.diff(self.knots) * (self.cumulative[1:] + self.cumulative[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(strips)])

    def _knot_below(self, amounts: Floats) -> Integers:
        """Return the position of the knot that starts each amount's span, or the nearest span."""
        return np.searchsorted(self.knots[1:-1], amounts)

    def _interpolated(self, amounts: Floats, knot: Integers) -> Floats:
        """Return Pr(profit < amount), given the knot below each amount."""
        left, width = self.knots[knot], self.knots[knot + 1] - self.knots[knot]
        share = np.where(amounts > left + width, 1.0, 0.0)
        np.divide(amounts - left, width, out=share, where=(amounts > left) & (share == 0))
        rise = self.cumulative[knot + 1] - self.cumulative[knot]
        return self.cumulative[knot] + share * rise
