"""95% intervals, and summaries that can be merged block by block."""

from dataclasses import dataclass
from math import floor, inf, sqrt
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from seasonsim.model.arrays import Floats
from seasonsim.model.records import Estimate

Z = float(ndtri(0.975))


def wilson(share: float, count: float) -> Estimate:
    """Return a share of `count` trials with its Wilson score interval."""
    weight = Z**2 / count
    centre = (share + weight / 2) / (1 + weight)
    half = Z * sqrt(share * (1 - share) / count + weight / (4 * count)) / (1 + weight)
    low, high = (0.0 if share == 0 else centre - half), (1.0 if share == 1 else centre + half)
    return Estimate(estimate=share, low=low, high=high)


def paired_shares(only_first: int, only_second: int, count: int) -> Estimate:
    """Return the difference of two shares of the same trials, from those where they disagree.

    The interval is Bonett and Price's, which unlike Wald's holds when few trials disagree.
    """
    first, second = (only_first + 1) / (count + 2), (only_second + 1) / (count + 2)
    half = Z * sqrt((first + second - (first - second) ** 2) / (count + 2))
    estimate = (only_first - only_second) / count
    low, high = max(first - second - half, -1), min(first - second + half, 1)
    return Estimate(estimate=estimate, low=min(low, estimate), high=max(high, estimate))


def student(means: Floats, squares: Floats, count: int) -> list[Estimate]:
    """Return means with their Student intervals, given the sums of squared deviations from them."""
    half = np.zeros(len(means))
    if count > 1:
        half = stdtrit(count - 1, 0.975) * np.sqrt(squares / (count - 1) / count)
    ends = zip(means.tolist(), (means - half).tolist(), (means + half).tolist(), strict=True)
    return [Estimate(estimate=mean, low=low, high=high) for mean, low, high in ends]


def percentile_ranks(percentile: int, count: int) -> tuple[int, int, int]:
    """Return where a percentile and the ends of its interval are, in a sorted sample.

    The ends come from the binomial distribution of the number of values below the percentile. A
    sample too small to bound it gives its least or its largest value.
    """
    rank, share = percentile * count // 100, percentile / 100
    half = Z * sqrt(count * share * (1 - share)) + 0.5
    return rank, max(floor(count * share - half), 0), min(floor(count * share + half), count - 1)


class LowerTail:
    """The lowest `share` of `count` values that come a block at a time. It keeps no others."""

    def __init__(self, share: float, count: int) -> None:
        self._count, self._size = count, share * count
        self._parts, self._edge = list[Floats](), inf

    def add(self, values: Floats) -> None:
        """Take some more of the values."""
        self._parts.append(values[values < self._edge])
        if sum(map(len, self._parts)) > 2 * self._size + 1:
            self._parts = [self._lowest()]
            self._edge = float(self._parts[0][-1])

    def _lowest(self) -> Floats:
        return np.sort(np.concatenate(self._parts))[: floor(self._size) + 1].copy()

    def mean(self) -> Estimate | None:
        """Return the tail's mean with its interval, unless it has under two values.

        It is the quantile less the mean shortfall below that, over the share (Rockafellar and
        Uryasev). An error in the quantile has no first-order effect, so the interval is that of the
        mean shortfall, with a degree of freedom for each value in the tail.
        """
        if self._size < 2:
            return None
        lowest = self._lowest()
        shortfalls = lowest[-1] - lowest
        squares = shortfalls @ shortfalls - shortfalls.sum() ** 2 / self._count
        half = stdtrit(len(lowest) - 1, 0.975) * sqrt(squares) / self._size
        mean = lowest[-1] - shortfalls.sum() / self._size
        return Estimate(estimate=mean, low=mean - half, high=mean + half)


@dataclass(frozen=True, eq=False)
class RunningStatistics:
    """Running statistics of several figures, from which their means and intervals follow.

    `products` has the sum, for each pair of figures, of the products of their deviations from the
    means. Adding two of these gives the statistics of both samples together.
    """

    count: int
    means: Floats
    products: Floats

    @classmethod
    def of(cls, figures: Floats) -> Self:
        """Summarise a table that has a row for each figure and a column for each future."""
        # Subtracting the first future's value gives a constant figure a spread of exactly zero.
        deviations = figures - figures[:, :1]
        shift = deviations.mean(axis=1)
        deviations -= shift[:, None]
        return cls(figures.shape[1], figures[:, 0] + shift, deviations @ deviations.T)

    def __add__(self, other: "RunningStatistics") -> "RunningStatistics":
        count, gap = self.count + other.count, other.means - self.means
        between = np.outer(gap, gap) * (self.count * other.count / count)
        means = self.means + gap * (other.count / count)
        return RunningStatistics(count, means, self.products + other.products + between)

    def mean(self, row: int = 0) -> Estimate:
        """Return one figure's mean with its Student interval."""
        return student(self.means[[row]], self.products[[row], [row]], self.count)[0]

    def share(self, part: int, whole: int) -> Estimate:
        """Return the count in row `part` as a share of that in row `whole`, with its interval.

        An example is losses among closed seasons. One firm's seasons are not independent trials, so
        the Wilson interval takes the number of trials that would give the variance seen between
        firms.
        """
        if not self.means[whole]:
            return Estimate(estimate=0, low=0, high=1)
        share = min(max(float(self.means[part] / self.means[whole]), 0.0), 1.0)
        products = self.products
        residual = products[part, part] - 2 * share * products[part, whole]
        residual += share**2 * products[whole, whole]
        if share in (0, 1) or residual <= 1e-9 or self.count == 1:
            return wilson(share, self.count)
        variance = residual / (self.count - 1) / self.count / self.means[whole] ** 2
        return wilson(share, share * (1 - share) / variance)
