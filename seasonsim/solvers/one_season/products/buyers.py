"""What some firms have in stock, and what they may order of each product."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf
from typing import Self

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.fingerprints import Fingerprinted
from seasonsim.model.order_rules import SLACK, OrderRules
from seasonsim.model.situations import Situations
from seasonsim.model.stock_ahead import expected_stocks
from seasonsim.solvers.one_season.crowds.crowd import of_firms


@dataclass(frozen=True, eq=False)
class Buyers(Fingerprinted):
    """Firms about to order. Arrays are products by firms, unless they say otherwise.

    Attributes
    ----------
    rules, costs
        For each product, its supplier's rules and the cost of a unit.
    stock, unknown
        The mean and the spread of the stock that the season will open with.
    budget
        For each firm, the most that its whole order may cost.
    """

    rules: tuple[OrderRules, ...]
    costs: Floats
    stock: Floats
    unknown: Floats
    budget: Floats

    @classmethod
    def of(cls, situations: Situations, rules: Sequence[OrderRules]) -> Self:
        """Return the living firms of a block."""
        parts = zip(rules, situations.forecast.parts, strict=True)
        known = tuple(replace(each, supply=part.supply_cap) for each, part in parts)
        budget = np.broadcast_to(situations.max_cost, len(situations))
        stock, unknown = expected_stocks(situations)
        return cls(known, situations._costs, stock, unknown, budget)

    @classmethod
    def unbound(cls, costs: Floats) -> Self:
        """Return one firm that has no stock, and may order any amount."""
        none = np.zeros((len(costs), 1))
        return cls((OrderRules(),) * len(costs), costs, none, none, np.full(1, inf))

    def __len__(self) -> int:
        return len(self.budget)

    def __getitem__(self, firms: Integers | slice) -> Self:
        stock, unknown, budget = (
            of_firms(each, firms) for each in (self.stock, self.unknown, self.budget)
        )
        return replace(self, stock=stock, unknown=unknown, budget=budget)

    @property
    def resources(self) -> Floats:
        """Each firm's budget, with the cost of its stock."""
        return self.budget + self.costs @ self.stock

    def with_budget(self, budget: float) -> Self:
        """Return the same firms with another budget."""
        return replace(self, budget=np.full(len(self), budget))

    def affords(self, orders: Floats) -> Flags:
        """Return which firms can pay for their orders."""
        return self.costs @ orders <= self.budget * (1 + 1e-13)

    def levels(self, orders: Floats) -> Floats:
        """Return the units that each firm expects to have, with what is delivered of its orders."""
        return np.asarray(self.stock + np.minimum(orders, self._sizes[3]))

    def down(self, orders: Floats) -> Floats:
        """Return `OrderRules.down` for all products at once, and no more than can be supplied."""
        least, pack, largest, _ = self._sizes
        allowed = np.clip(orders, 0, largest)
        if pack.any():
            packs = np.floor(allowed / np.where(pack > 0, pack, 1) + SLACK)
            allowed = np.where(pack > 0, packs * pack, allowed)
        return np.asarray(allowed * (allowed >= least * (1 - SLACK)))

    def up(self, orders: Floats) -> Floats:
        """Return the next allowed orders up, or else the largest."""
        least, pack = self._sizes[:2]
        allowed = np.maximum(orders, least)
        if pack.any():
            allowed = np.where(
                pack > 0, np.ceil(allowed / np.where(pack > 0, pack, 1) - SLACK) * pack, allowed
            )
        return np.asarray(np.minimum(allowed, self._sizes[2]) * (orders > 0))

    def nearest(self, orders: Floats) -> Floats:
        """Return the allowed orders nearest to these."""
        least, pack = self._sizes[:2]
        return self.down(np.maximum(orders + pack / 2, least * (orders > least / 2)))

    @cached_property
    def _sizes(self) -> Floats:
        return _sizes(self.rules)


@lru_cache(64)
def _sizes(rules: tuple[OrderRules, ...]) -> Floats:
    """Return four columns: the least order, the pack, the largest of use, and the supply."""
    sizes = []
    for each in rules:
        own = replace(each, supply=inf)
        largest = min(own.largest, float(own.up(np.array(each.supply))))
        sizes.append((float(own.up(np.array(own.minimum))), own.pack, largest, each.supply))
    return np.transpose(sizes)[:, :, None]
