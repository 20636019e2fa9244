"""Choosing each firm's markets by local search, with demand taken as normal."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.solvers.one_season.closed_form import density
from seasonsim.solvers.one_season.crowds.crowd import Crowd, of_firms

_MOST_ROUNDS = 40
# Firms are searched in batches of about this many markets times firms, which fit in the cache.
_BATCH = 2**15


class Flips:
    """Firms' figures with each market added or dropped in turn, as markets by firms.

    A last row holds the figures with no change.
    """

    def __init__(self, crowd: Crowd, selections: Flags) -> None:
        self.crowd, self.economics = crowd, crowd.forecast.economics
        self.served = selections.astype(float)
        self.signs = 1 - 2 * self.served

    def _stacked(self, now: Floats, changes: Floats) -> Floats:
        figures = np.empty((len(changes) + 1, len(now)))
        np.add(now, changes, out=figures[:-1])
        figures[-1] = now
        return figures

    def _total(self, terms: Floats) -> Floats:
        return self._stacked(np.einsum("mf,mf->f", terms, self.served), terms * self.signs)

    def _spread(self, terms: Floats) -> Floats:
        served = terms * self.served
        mixed = self.crowd.correlation @ served
        now = np.einsum("mf,mf->f", served, mixed)
        variances = self._stacked(now, terms * (2 * self.signs * mixed + terms))
        least = (self.crowd.forecast.tolerance / 100) ** 2
        return np.sqrt(np.maximum(variances, least, out=variances), out=variances)

    @cached_property
    def _margin(self) -> Floats:
        return self._total(net_revenues(self.crowd)) - self.economics.overhead

    @cached_property
    def _spare(self) -> Floats | None:
        """How far the cap and the stock are above mean demand, or None where there are no caps."""
        caps = self.crowd.caps + (0 if self.crowd.stock is None else self.crowd.stock[0])
        return None if np.isinf(caps).all() else caps - self._total(self.crowd.means)

    @cached_property
    def _surplus(self) -> Floats | None:
        """How far the stock alone is above mean demand, or None where there is none."""
        stock = self.crowd.stock
        return None if stock is None else stock[0] - self._total(self.crowd.means)

    def profit(self) -> Floats:
        """Return the expected profit of the best order."""
        economics, spread = self.economics, self._spread(self.crowd.sds)
        z = ndtri(np.array(economics.critical_fractile))
        if self._spare is not None:
            z = np.minimum(z, self._spare / spread)
        if self._surplus is not None:
            z = np.maximum(z, self._surplus / spread)
        per_spread = economics.expected_profit(np.zeros(()), z, density(z) - z * ndtr(-z))
        return self._margin + per_spread * spread

    def safety(self, critical_profit: float) -> tuple[Floats, Floats]:
        """Return `Moments.score_bound`, which rises as risk falls, and its unit in money."""
        economics, room = self.economics, self._margin - critical_profit
        room += self.crowd.forecast.tolerance
        sd_a, sd_b = (
            self._spread(gains[:, None] * self.crowd.sds) for gains in economics.gains_from_demand
        )
        blend = economics.critical_fractile * sd_a + (1 - economics.critical_fractile) * sd_b
        score = room / blend
        if self._spare is not None:
            np.minimum(score, (room + economics.underage * self._spare) / sd_b, out=score)
        if self._surplus is not None:
            np.minimum(score, (room - economics.overage * self._surplus) / sd_a, out=score)
        return score, blend


# Takes some firms' flips and those firms' positions in the crowd, and returns what to maximise.
Aim: TypeAlias = Callable[[Flips, Integers], Floats]


def net_revenues(crowd: Crowd) -> Floats:
    """Return what each market would earn each firm, on average, if its demand were known."""
    economics = crowd.forecast.economics
    return economics.unit_margins[:, None] * crowd.means - economics.fixed_costs[:, None]


def best_single(crowd: Crowd, aim: Aim) -> Flags:
    """Return the best market for each firm to serve, beside those that it must."""
    required = np.broadcast_to(crowd.required, crowd.means.shape)
    values = aim(Flips(crowd, required), np.arange(len(crowd)))[:-1]
    return _only(np.where(required, -np.inf, values).argmax(axis=0), len(values)) | required


def _only(rows: Integers, markets: int) -> Flags:
    flags: Flags = np.arange(markets)[:, None] == rows
    return flags


def climb(crowd: Crowd, start: Flags, aim: Aim) -> Flags:
    """Return, from each firm's `start`, markets that no single addition or removal improves.

    To need few rounds, a firm makes all the changes that help, at once. If together they do worse
    than the best alone, it goes back to that one, and from then on makes fewer at a time.
    """
    selections, batch = start.copy(), max(_BATCH // len(start), 1)
    best_alone, promised = start.copy(), np.full(len(crowd), -np.inf)
    caution = np.zeros(len(crowd))

    def step(firms: Integers) -> Integers:
        now, wary = of_firms(selections, firms), caution[firms]
        values = aim(Flips(crowd[firms], now), firms)
        rounding = 1e-9 * np.abs(values[-1])
        overshot = values[-1] + rounding < promised[firms]
        gains = values[:-1] - values[-1]
        gains[crowd.required[:, 0]] = -np.finfo(float).max
        most = gains.max(axis=0)
        changes = (gains > rounding) & (gains >= wary * most)
        changed = now ^ changes
        changed[:, overshot] = best_alone[:, firms[overshot]]
        selections[:, firms] = changed
        best_alone[:, firms] = now ^ _only(gains.argmax(axis=0), len(gains)) | crowd.required
        promised[firms] = np.where(overshot, -np.inf, values[-1] + most)
        caution[firms[overshot]] = np.minimum(wary[overshot] + 0.5, 1)
        unsettled: Integers = firms[overshot | (most > rounding)]
        return unsettled

    moving = np.arange(len(crowd))
    for _ in range(_MOST_ROUNDS):
        if not moving.size:
            break
        moving = np.concatenate(
            [step(moving[at : at + batch]) for at in range(0, len(moving), batch)]
        )
    return selections
