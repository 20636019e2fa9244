"""Quick orders for many firms: each product's best level, or as near as a budget allows.

Under a budget, every product falls back until its last unit earns the same for its cost. That is
the Lagrange multiplier of the newsvendors who share one budget.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple, Self

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.solvers.one_season.crowds.crowd import of_firms
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.trading import Tabulation

# The multiplier is tried at 2 to this power of values, evenly spaced in what they would spend.
_HALVINGS = 7
# What rounding leaves of a budget goes, this many times, to the product that gains most from it.
_TOP_UPS = 2


@dataclass(frozen=True, eq=False)
class Worth:
    """What each level is worth, as products by points of a `grid`, and the levels `wanted`."""

    grid: Floats
    values: Floats
    costs: Floats
    wanted: Floats

    @classmethod
    def of(cls, tabulation: Tabulation, weights: Floats, costs: Floats) -> Self:
        """Return the weighted mean of profit, wanting the level at which that is highest."""
        grid, values = tabulation.grid, tabulation.means(weights)
        peaks = np.argmax(np.where(grid >= 0, values, -inf), axis=1)[:, None]
        return cls(grid, values, costs, np.take_along_axis(grid, peaks, axis=1))

    def at(self, levels: Floats) -> Floats:
        """Return the worth of some levels, as products by firms."""
        return np.array([*map(np.interp, levels, self.grid, self.values)])

    @cached_property
    def path(self) -> Floats:
        """The levels as the multiplier falls, from none at all to those wanted."""
        widths = np.diff(np.clip(self.grid, 0, self.wanted))
        slopes = np.minimum.accumulate(np.diff(self.values) / np.diff(self.grid), axis=1)
        costs = np.maximum(self.costs, 1e-9 * (self.costs.max() or 1))[:, None]
        order = np.argsort(-slopes / costs, axis=None, kind="stable")
        spends = (widths * costs).ravel()
        spent = np.empty(len(spends))
        spent[order] = np.cumsum(spends[order])
        budgets = np.linspace(0, spends.sum(), 2**_HALVINGS + 1)
        ends = spent.reshape(widths.shape)
        knots = np.stack([ends - widths * costs, ends], axis=2).reshape(len(ends), -1)
        reached = np.repeat(np.clip(self.grid, 0, self.wanted), 2, axis=1)[:, 1:-1]
        rising = np.maximum.accumulate(knots, axis=1)
        return np.array([np.interp(budgets, *each) for each in zip(rising, reached, strict=True)])


class Resizing(NamedTuple):
    """How a level on a shared forecast carries over to each firm's own, as products by firms."""

    shift: Floats
    scale: Floats

    def of(self, firms: Integers) -> "Resizing":
        """Return the same for some of the firms."""
        return Resizing(*(of_firms(each, firms) if each.shape[1] > 1 else each for each in self))

    def own(self, levels: Floats) -> Floats:
        """Return the firms' own levels."""
        return self.shift + self.scale * levels

    def shared(self, levels: Floats) -> Floats:
        """Return the levels on the shared forecast."""
        return (levels - self.shift) / self.scale


_AS_IT_IS = Resizing(np.zeros((1, 1)), np.ones((1, 1)))


def quick_orders(
    worth: Worth, buyers: Buyers, resizing: Resizing = _AS_IT_IS
) -> tuple[Floats, Flags]:
    """Return orders that each firm may place, and which firms their budget held back."""
    wanted = resizing.own(worth.wanted) - buyers.stock
    orders, above = buyers.down(wanted), buyers.up(wanted)
    if (above > orders).any():
        gains = _value(worth, buyers, resizing, above) - _value(worth, buyers, resizing, orders)
        orders = np.where(gains > 0, above, orders)
    is_short = ~buyers.affords(orders)
    if (short := np.flatnonzero(is_short)).size:
        orders[:, short] = _within_budget(
            worth, buyers[short], resizing.of(short), of_firms(orders, short)
        )
    return orders, is_short


def _value(worth: Worth, buyers: Buyers, resizing: Resizing, orders: Floats) -> Floats:
    return resizing.scale * worth.at(resizing.shared(buyers.levels(orders)))


def _within_budget(worth: Worth, buyers: Buyers, resizing: Resizing, most: Floats) -> Floats:
    """Return the orders of firms that cannot pay for `most`, which they would like."""
    orders, reached = most * (buyers.costs == 0)[:, None], np.zeros(len(buyers), dtype=np.int64)
    for step in 2 ** np.arange(_HALVINGS)[::-1]:
        wanted = resizing.own(worth.path.take(reached + step, axis=1)) - buyers.stock
        tried = np.minimum(buyers.nearest(wanted), most)
        fits = buyers.affords(tried)
        orders, reached = np.where(fits, tried, orders), reached + step * fits
    firms, costs = np.arange(len(buyers)), np.maximum(buyers.costs, 1e-100)[:, None]
    values = _value(worth, buyers, resizing, orders)
    for _ in range(_TOP_UPS):
        spare = np.maximum(buyers.budget - buyers.costs @ orders, 0)
        more = buyers.down(np.minimum(orders + spare / costs, most))
        richer = _value(worth, buyers, resizing, more)
        best = np.argmax(richer - values, axis=0), firms
        orders[best], values[best] = more[best], richer[best]
    return np.asarray(orders)
