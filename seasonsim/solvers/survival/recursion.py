"""The grid of headroom, one season's step on it, and the chance of failure under given plans.

Headroom is cash plus the credit limit. A season adds its profit to the headroom, and the firm is
ruined if that falls below zero. A value between two nodes is interpolated, and one above the top
node is taken as the top's.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil, floor, inf, log, remainder
from typing import Literal

import numpy as np
from scipy import fft

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.settings.sections import Firm
from seasonsim.solvers.one_season.profit_distribution import ProfitDistribution

# A grid reaches high enough that a firm at its top runs out of cash with at most this chance.
_RUIN_FROM_TOP = 1e-11
# The least error claimed for a computed chance. It covers rounding in the Fourier transforms, and
# the far tails that a profit distribution leaves out.
ERROR_FLOOR = 1e-9
# The budget of `failure_chance`, in seasons times streaks times nodes, which takes under a second;
# and the smallest grid that it will use.
_WORK, _FEWEST_NODES = 2**23, 2**9
_PLANS_AT_ONCE = 16
# Some ten times what single precision loses in a transform of values up to 1.
_ROUGH_ERROR = 1e-5


@dataclass(frozen=True)
class HeadroomGrid:
    """Levels of headroom, called nodes, at 0, `step`, 2 `step` and so on.

    Attributes
    ----------
    tolerance
        Sums of money this close count as equal.
    rounding
        What becomes of a headroom between two nodes. "linear" shares it between them. "down" and
        "up" move it to one, which bounds the true answer from each side. "exact" means that every
        profit is a whole number of steps.
    """

    step: float
    size: int
    tolerance: float
    rounding: Literal["linear", "down", "up", "exact"] = "linear"

    @property
    def nodes(self) -> Floats:
        """The headroom at each node."""
        return self.step * np.arange(self.size, dtype=float)

    def node_under(self, headroom: Floats) -> Integers:
        """Return the highest node that each headroom reaches."""
        position = np.clip((headroom + self.tolerance) / self.step, 0, self.size - 1)
        return position.astype(np.int64)

    def value_at(self, values: Floats, headroom: float) -> float:
        """Return the value at a headroom, from the values at the nodes."""
        if self.rounding == "linear":
            return float(np.interp(headroom, self.nodes, values))
        if self.rounding == "up":
            node = ceil((headroom - self.tolerance) / self.step)
        else:
            node = floor((headroom + self.tolerance) / self.step)
        return float(values[min(max(node, 0), self.size - 1)])

    def halved(self) -> "HeadroomGrid":
        """Return a grid twice as fine."""
        return replace(self, step=self.step / 2, size=2 * self.size)


def safe_headroom(seasons: Sequence[ProfitDistribution]) -> float:
    """Return a headroom from which these profits practically never lead to ruin.

    This is Chernoff's bound on the worst run of seasons, starting from any of them.
    """
    spread = max(float(np.max(np.abs(each.knots[[0, -1]]))) for each in seasons)
    if not spread:
        return 0.0
    rates = np.geomspace(1e-2, 1e4, 40)[:, None] / spread
    growth: dict[int, Floats] = {}
    run = worst = np.zeros(len(rates))
    for each in seasons:
        if id(each) not in growth:
            values, chances = each.pieces()
            # Measured from the worst profit, no term overflows. SciPy's logsumexp is far slower.
            least = values.min()
            growth[id(each)] = (
                np.log(np.exp(rates * (least - values)) @ chances) - rates[:, 0] * least
            )
        run = np.maximum(run + growth[id(each)], 0)
        worst = np.maximum(worst, run)
    return float(np.min((worst - log(_RUIN_FROM_TOP)) / rates[:, 0]))


def choose_grid(
    profits: Iterable[ProfitDistribution], top: float, size: int, tolerance: float
) -> HeadroomGrid:
    """Return a grid that reaches the headroom `top`, with `size` nodes unless it can be exact.

    If every possible profit is a multiple of one sum, and that needs at most about 16 times as many
    nodes, the sum is the step and the grid has no error.
    """
    top = max(top, 1e4 * size * tolerance)
    least, step = max(top / (16 * size), 100 * tolerance), 0.0
    for each in profits:
        values = np.append(np.abs(each.knots), step)
        if not each.discrete:
            break
        if values.max() > tolerance:
            step = _common_step(values, least, tolerance)
            if not step:
                break
    else:
        step = step or top
        return HeadroomGrid(step, fft.next_fast_len(ceil(top / step) + 2), tolerance, "exact")
    return HeadroomGrid(top / (size - 1), size, tolerance)


def _common_step(values: Floats, least: float, tolerance: float) -> float:
    """Return the greatest common divisor of some sums of money, or 0 if it is under `least`."""
    largest = step = float(values.max())
    while step >= least:
        misses = np.abs(values - step * np.rint(values / step))
        if misses.max() <= tolerance:
            return step
        previous, rest = step, float(misses.max())
        while rest >= least / 2:
            step, rest = rest, abs(remainder(step, rest))
        step = largest / round(largest / step)
        if step > 0.75 * previous:
            break
    return 0.0


class Transitions:
    """For each of several plans, the chances of moving between nodes in one season.

    A profit moves every node by the same amount, so the mean of next season's values is a
    convolution, done by FFT. Losses are kept apart from other seasons, because they lengthen the
    loss streak and the others end it.

    Attributes
    ----------
    ruin
        The chance that the season ends with headroom below zero, as plans by nodes.
    means
        Each plan's expected profit.
    """

    def __init__(
        self, profits: Sequence[ProfitDistribution], grid: HeadroomGrid, firm: Firm
    ) -> None:
        size = self.size = grid.size
        # A profit between edge j and edge j + 1 moves a node by j steps, or partly by j + 1.
        edges = grid.step * np.arange(-size, size + 1.0) - grid.tolerance
        if grid.rounding == "exact":
            edges -= grid.step / 2
        elif grid.rounding == "up":
            edges += 2 * grid.tolerance - grid.step
        threshold = np.array([firm.loss_threshold - grid.tolerance])
        under = np.minimum(edges, threshold)

        # The first axis of each array is the kind of season: a loss, then not a loss.
        chance_of_loss = np.array([each.below(threshold) for each in profits])
        everything = np.array([each.below(edges) for each in profits])
        losses = np.minimum(everything, chance_of_loss)
        below = np.array([losses, everything - losses])
        stays = mass = np.diff(below)
        if grid.rounding == "linear":
            area = np.array([each.area_below(edges) for each in profits])
            in_losses = np.array([each.area_below(under) for each in profits])
            in_losses += (edges - under) * chance_of_loss
            areas = np.diff([in_losses, area - in_losses])
            stays = np.clip(areas / grid.step - below[..., :-1], 0, np.maximum(mass, 0))
        rises = mass - stays
        kernel = stays.copy()
        kernel[..., 1:] += rises[..., :-1]
        # Reversed, so that a convolution looks ahead from each node.
        self._spectra = fft.rfft(np.roll(kernel[..., ::-1], size + 1, axis=-1))
        ruined = below[..., size:0:-1]
        solvent = np.array([chance_of_loss, 1 - chance_of_loss]) - ruined
        # Just under zero is ruin, and must not be shared with the node at zero.
        overlap = rises[..., size - 1 :: -1]
        self._corrections = np.stack([solvent, overlap], axis=1)
        self.ruin: Floats = ruined.sum(axis=0)
        self.means = np.array([each.mean for each in profits])

    def only(self, plans: Integers) -> "Transitions":
        """Return the transitions of some plans."""
        some = copy(self)
        some._spectra, some._corrections = self._spectra[:, plans], self._corrections[:, :, plans]
        some.ruin, some.means = self.ruin[plans], self.means[plans]
        return some

    def contenders(self, values: Floats, price: float, is_streak_fatal: bool) -> Integers:
        """Return every plan that may have the most profit less `price` times failure, at any state.

        `values` are that for next season. One pass in single precision rules out most plans.
        """
        scale = max(float(np.abs(values).max()), price, float(np.ptp(self.means)))
        now = ((self.means[:, None] - self.means.max()) / scale).astype(np.float32)
        now, is_near = now - price / scale * self._rough.ruin, np.zeros(len(now), dtype=bool)
        fatal = -price / scale if is_streak_fatal else None
        for worth in self._rough.expect((values / scale).astype(np.float32), fatal):
            worth += now
            is_near |= (worth >= worth.max(axis=0) - _ROUGH_ERROR).any(axis=1)
        return np.flatnonzero(is_near)

    @cached_property
    def _rough(self) -> "Transitions":
        rough = copy(self)
        rough._spectra, rough.ruin = self._spectra.astype(np.complex64), self.ruin.astype("f4")
        rough._corrections = self._corrections.astype("f4")
        return rough

    def expect(self, values: Floats, on_fatal_streak: float | None) -> Iterator[Floats]:
        """Yield, for each loss streak, the expected value of next season's state: plans by nodes.

        `values` is next season's, as streaks by nodes. Outcomes that end in ruin count as zero. A
        loss on the longest streak is fatal, and is worth `on_fatal_streak`. Pass None where no
        streak is fatal, and that loss then leaves the streak as it is.
        """
        after_no_loss = self._expect(1, values[0])
        for streak in range(1, len(values) + 1):
            if streak < len(values) or on_fatal_streak is None:
                mean = self._expect(0, values[min(streak, len(values) - 1)])
            else:
                mean = on_fatal_streak * self._corrections[0, 0]
            mean += after_no_loss
            yield mean

    def _expect(self, kind: int, values: Floats) -> Floats:
        # With the top node's value subtracted, every value above the grid is zero, so the transform
        # can be half as long. The corrections add that value back.
        rest = values - values[-1]
        spectrum = fft.rfft(rest, 2 * self.size)
        mean: Floats = np.tensordot([values[-1], -rest[0]], self._corrections[kind], axes=1)
        # A few plans at a time stay in the processor's cache.
        for first in range(0, len(mean), _PLANS_AT_ONCE):
            part = self._spectra[kind, first : first + _PLANS_AT_ONCE] * spectrum
            convolved = fft.irfft(part, 2 * self.size, overwrite_x=True)
            mean[first : first + _PLANS_AT_ONCE] += convolved[:, : self.size]
        return mean


def fatal_streak(firm: Firm, seasons: int) -> int | None:
    """Return the streak that ends the firm, if one can happen within the horizon."""
    streak = firm.fatal_loss_streak
    return streak if streak is not None and streak <= seasons else None


def failure_chance(
    seasons: Sequence[ProfitDistribution],
    firm: Firm,
    tolerance: float,
    sampled: bool = False,
    with_error: bool = True,
) -> tuple[float, float] | None:
    """Return the chance that a firm fails, and the grid's error in it; or None if too slow.

    `seasons` has each season's distribution of profit, which must not depend on the firm's cash.
    Set `sampled` if they come from a sample. Without `with_error`, the error is not worked out.

    On a coarse grid, or for discrete profits that are not sampled, the error is a bound, from
    rounding every profit down and then up. Otherwise it is the change from a grid half as fine.
    """
    distinct = list({id(each): each for each in seasons}.values())
    top = safe_headroom(seasons)
    steps = len(seasons) * (1 + (fatal_streak(firm, len(seasons)) or 1))
    if steps * _FEWEST_NODES > _WORK:
        return None
    most = int(np.clip(_WORK // steps, _FEWEST_NODES, 2**11 if sampled else 2**15))
    size = grid_size(distinct, top, 64, min(2**12, most), most)
    grid = choose_grid(distinct, top, size, tolerance)
    on = partial(_failure_on, seasons, firm)
    if grid.rounding == "exact":
        return on(grid), ERROR_FLOOR
    fine = grid.halved()
    chance, others = on(fine), [grid]
    if not with_error:
        return chance, inf
    if is_coarse(grid, distinct) or (not sampled and all(each.discrete for each in distinct)):
        others = [replace(fine, rounding="down"), replace(fine, rounding="up")]
    return chance, max(abs(on(other) - chance) for other in others) + ERROR_FLOOR


def _spread(profit: ProfitDistribution) -> float:
    """Return the width of the middle 68% of a profit: two standard deviations if it is normal."""
    return float(np.ptp(profit.quantile(np.array([0.16, 0.84]))))


def is_coarse(grid: HeadroomGrid, profits: Sequence[ProfitDistribution]) -> bool:
    """Whether interpolating on a grid would blur any of these profits that has a spread."""
    return grid.rounding != "exact" and any(0 < _spread(each) < 3 * grid.step for each in profits)


def grid_size(
    profits: Sequence[ProfitDistribution], top: float, per_spread: int, least: int, most: int
) -> int:
    """Return a number of nodes up to `top` that puts `per_spread` across the narrowest profit.

    It is held between `least` and `most`, and then rounded up to a power of two.
    """
    spread = min(filter(None, map(_spread, profits)), default=0.0)
    wanted = per_spread * top / spread if spread else most
    return int(2 ** ceil(np.log2(np.clip(wanted, least, most))))


def _failure_on(seasons: Sequence[ProfitDistribution], firm: Firm, grid: HeadroomGrid) -> float:
    streak = fatal_streak(firm, len(seasons))
    failure = np.zeros((streak or 1, grid.size))
    latest = None
    for profit in reversed(seasons):
        if profit is not latest:
            step, latest = Transitions([profit], grid, firm), profit
        failure = step.ruin + np.concatenate(list(step.expect(failure, 1.0 if streak else None)))
    return min(max(grid.value_at(failure[0], firm.opening_cash + firm.credit_limit), 0), 1)
