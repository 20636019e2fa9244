"""Which markets suit a budget, by a model that is quick enough to try thousands of selections.

Each row's units are cut into slices, which are bought in order of their gain for their cost. That
leaves out the pooling of markets and the suppliers' rules, so its answers are only starts.
"""

from itertools import product

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast
from seasonsim.model.stock_ahead import positive_part
from seasonsim.solvers.one_season.moment_tables import selections_with

# A row's slices end at these standard normal scores of its demand.
_SCORES = np.array([-2, -1.2, -0.6, 0, 0.6, 1.2, 2])
# Slices with about the same gain for their cost are bought together, in this many bands.
_BANDS = 128
_MOST_ENUMERATED, _STEPS, _SWAPPED = 12, 16, 12
_CELLS, _DEPTH_STEP = 400, 8


class Rationing:
    """One forecast's markets, with what each spends and gains in each band."""

    def __init__(self, forecast: Forecast, required: Flags) -> None:
        self.required = required
        short, leftover = np.empty((2, len(forecast.prices), 1))
        for part, span in zip(forecast.parts, forecast.spans, strict=True):
            short[span, 0] = part.economics.costs_if_short
            leftover[span] = part.economics.leftover_worth
        means, sds = forecast.means[:, None], forecast.sds[:, None]
        edges = np.maximum(np.hstack([0 * means, means + _SCORES * sds]), 0)
        units, sold = np.diff(edges), -np.diff(positive_part(means - edges, sds)[0])
        spends = forecast.unit_costs[forecast.product_of, None] * units
        gains = short * sold + leftover * (units - sold) - spends
        free = np.sum(gains, axis=1, where=(gains > 0) & (spends == 0))
        unstocked = (forecast.prices - short[:, 0]) * forecast.means - forecast.fixed_costs
        self.bases = forecast.by_market(unstocked + free)

        rows, slices = np.nonzero((gains > 0) & (spends > 0))
        spends, gains = spends[rows, slices], gains[rows, slices]
        ranks = np.argsort(np.argsort(-gains / spends, kind="stable"))
        places = forecast.market_of[rows], ranks * _BANDS // max(len(ranks), 1)
        self.spends, self.gains = np.zeros((2, len(required), _BANDS))
        np.add.at(self.spends, places, spends)
        np.add.at(self.gains, places, gains)

    def best(self, budget: float, count: int) -> list[Flags]:
        """Return about the best few selections for a budget, best first."""
        if np.count_nonzero(~self.required) <= _MOST_ENUMERATED:
            tried = selections_with(self.required)
        else:
            # At each price of cash, the markets that pay for the cash that they take.
            prices = self.gains.sum(axis=0) / np.maximum(self.spends.sum(axis=0), 1e-100)
            net = np.cumsum(self.gains, axis=1) - prices * np.cumsum(self.spends, axis=1)
            paying = (self.bases + net.T > 0) | self.required
            starts = [
                each[np.argmax(self._profits(each, budget))]
                for each in (paying, self._packed(budget))
            ]
            tried = np.unique(np.vstack([self._climb(each, budget) for each in starts]), axis=0)
        return list(tried[np.argsort(-self._profits(tried, budget), kind="stable")[:count]])

    def _packed(self, budget: float) -> Flags:
        """Return the markets that fill a budget best, if each is stocked up to one of a few bands.

        It is the usual dynamic programme for a knapsack, over cells of the budget.
        """
        spends, gains = (np.cumsum(each, axis=1)[:, ::-_DEPTH_STEP] for each in self._figures[1:])
        cell = max(budget, 1e-100) / _CELLS
        sizes = np.rint(np.minimum(spends / cell, _CELLS + 1)).astype(np.int64)
        depths, cells = np.arange(sizes.shape[1]), np.arange(_CELLS + 1)
        best, taken = np.zeros((len(depths), len(cells))), {}
        for market in np.flatnonzero(~self.required).tolist():
            left = cells - sizes[market, :, None]
            added = best[depths[:, None], np.maximum(left, 0)] + (
                self.bases[market] + gains[market, :, None]
            )
            taken[market] = (left >= 0) & (added > best)
            best = np.where(taken[market], added, best)
        chosen = np.tile(self.required, (len(depths), 1))
        room = np.maximum(_CELLS - self.required @ sizes, 0)
        for market in reversed(taken):
            chosen[:, market] = taken[market][depths, room]
            room -= chosen[:, market] * sizes[market]
        return chosen

    def _profits(self, selections: Flags, budget: float) -> Floats:
        bases, spends, gains = (selections @ each for each in self._figures)
        return _bought(bases, spends, gains, budget)

    @property
    def _figures(self) -> tuple[Floats, Floats, Floats]:
        return self.bases, self.spends, self.gains

    def _climb(self, selection: Flags, budget: float) -> Flags:
        """Add, drop or swap markets while that helps. Return the last selection and its rivals."""
        optional = np.flatnonzero(~self.required)
        for _ in range(_STEPS):
            signs = np.where(selection, -1.0, 1.0)
            flipped = (selection @ each + (signs * each.T).T[optional] for each in self._figures)
            bases, spends, gains = flipped
            ranked = optional[np.argsort(-_bought(bases, spends, gains, budget), kind="stable")]
            served, others = (ranked[selection[ranked] == each][:_SWAPPED] for each in (1, 0))
            moves = [(), *product(served), *product(others), *product(served, others)]
            rivals = np.tile(selection, (len(moves), 1))
            for rival, move in zip(rivals, moves, strict=True):
                rival[list(move)] ^= True
            if not (best := np.argmax(self._profits(rivals, budget))):
                break
            selection = rivals[best]
        return rivals


def _bought(bases: Floats, spends: Floats, gains: Floats, budget: float) -> Floats:
    """Return each selection's profit, if it buys its bands in turn until the budget is gone."""
    left = budget - np.cumsum(spends, axis=1) + spends
    shares = np.clip(left, 0, spends) / np.maximum(spends, 1e-100)
    return np.asarray(bases + np.sum(shares * gains, axis=1))
