"""Which orders a firm may place. Solvers plan within these rules, and the engine enforces them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf
from typing import Self

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.settings.sections import Product, Terms

# An order that misses a rule by no more than this share of a pack or of the minimum meets it.
SLACK = 1e-9


@dataclass(frozen=True)
class OrderRules:
    """An order is 0 or meets the supplier's rules, and the firm must be able to pay its deposit.

    Attributes
    ----------
    deposit_share
        The share of an order's cost that is paid when it is placed.
    cap
        The largest order, in units, that cash allows. It is set for one firm: see `caps`.
    minimum, pack, maximum
        The supplier's rules. A pack of 0 allows any quantity.
    supply
        The most that will be delivered. A solver may plan just that, and the firm then orders the
        next allowed quantity up.
    """

    deposit_share: float = 0.0
    cap: float = inf
    minimum: float = 0.0
    pack: float = 0.0
    maximum: float = inf
    supply: float = inf

    @classmethod
    def of(cls, terms: Terms, product: Product) -> Self:
        """Return a scenario's rules, before any firm's cash is known."""
        sizes = product.minimum_order, product.pack_size or 0.0, product.maximum_order or inf
        return cls(deposit_share(terms), inf, *sizes)

    @property
    def has_gaps(self) -> bool:
        """Whether some orders between 0 and the largest are not allowed."""
        return bool(self.minimum or self.pack)

    @property
    def restricts(self) -> bool:
        """Whether the supplier refuses any order."""
        return self.has_gaps or self.maximum < inf

    @property
    def least(self) -> float:
        """The least order allowed, other than none."""
        packs = max(ceil(self.minimum / self.pack - SLACK), 1) if self.pack else 0
        return packs * self.pack or self.minimum

    @cached_property
    def largest(self) -> float:
        """The largest order allowed."""
        return float(self.down(np.array(inf)))

    def down(self, quantity: Floats) -> Floats:
        """Return the largest allowed order that is no more than each quantity, or else 0."""
        allowed: Floats = np.clip(quantity, 0, min(self.cap, self.maximum))
        beyond = allowed >= self.supply if self.supply < inf else None
        if self.pack:
            allowed = np.floor(allowed / self.pack + SLACK) * self.pack
        if self.minimum:
            allowed = np.where(allowed < self.minimum * (1 - SLACK), 0.0, allowed)
        return allowed if beyond is None else np.where(beyond, self.supply, allowed)

    def up(self, quantity: Floats) -> Floats:
        """Return the least order from each quantity up that has no fault but its size."""
        allowed: Floats = np.maximum(quantity, self.minimum)
        if self.pack:
            allowed = np.ceil(allowed / self.pack - SLACK) * self.pack
        if self.supply < inf:
            allowed = np.where(quantity <= self.supply, np.minimum(allowed, self.supply), allowed)
        return np.where(quantity > 0, allowed, 0.0) if self.minimum else allowed

    def around(self, quantity: Floats, caps: Floats | float = inf) -> tuple[Floats, Floats]:
        """Return the allowed orders next below and above each quantity, within some `caps`."""
        above = self.down(np.minimum(self.up(quantity), caps))
        return self.down(np.minimum(quantity, caps)), above

    def closest(self, quantity: Floats) -> Floats:
        """Return the allowed order that is closest to each quantity."""
        below, above = self.around(quantity)
        return np.where(above - quantity <= quantity - below, above, below)

    def deposit_a_unit(self, unit_cost: float) -> float:
        """Return what ordering one unit takes out of cash at once."""
        return self.deposit_share * unit_cost

    def caps(self, headroom: Floats, unit_cost: float) -> Floats:
        """Return the largest order that each firm's headroom, `headroom`, pays the deposit on."""
        if not (deposit := self.deposit_a_unit(unit_cost)):
            return np.full(len(headroom), inf)
        return np.maximum(headroom, 0) / deposit

    def nearest(self, quantity: Floats) -> Floats:
        """Return each quantity, held from 0 to the largest order. It may still fall in a gap."""
        return np.clip(quantity, 0, self.largest)

    def within(self, least: Floats, largest: Floats) -> tuple[Floats, Floats]:
        """Return the allowed part of each range of orders; if none is, its least is the larger."""
        if not self.has_gaps:
            return np.maximum(least, 0), np.minimum(largest, self.largest)
        return self.up(least), np.where(largest < 0, largest, self.down(largest))

    def rounded(self, quantity: float) -> float:
        """Return an allowed order without the stray last digits that a search leaves."""
        if self.pack or quantity in (self.minimum, self.supply):
            return quantity
        tidy = min(float(f"{quantity:.9g}"), self.largest)
        return max(tidy, self.minimum) if quantity else tidy


def within_rules(rules: Sequence[OrderRules], quantities: Floats) -> tuple[Floats, Flags]:
    """Return orders, as products by firms, rounded down to the suppliers' rules, and whose were."""
    if not any(each.restricts for each in rules):
        return quantities, np.zeros(1, dtype=bool)
    allowed = np.array([each.down(row) for each, row in zip(rules, quantities, strict=True)])
    return allowed, np.asarray(np.any(allowed < quantities * (1 - 1e-8), axis=0))


def cut_to_fit(
    rules: Sequence[OrderRules],
    quantities: Floats,
    unit_costs: Floats,
    headroom: Floats,
    tolerance: float,
) -> tuple[Floats, Flags]:
    """Return orders cut until each firm can pay their deposit, and whose were cut.

    All of a firm's orders fall in proportion, and then to their suppliers' rules. They are left
    alone if the deposit exceeds `headroom` by no more than `tolerance`.
    """
    deposits = (rules[0].deposit_share * unit_costs) @ quantities
    cut = deposits - np.maximum(headroom, 0) > tolerance
    if len(rules) == 1:
        fitting = rules[0].caps(headroom, float(unit_costs[0]))[None]
    else:
        fitting = quantities * (np.clip(headroom, 0, deposits) / np.where(cut, deposits, inf))
    return np.where(cut, within_rules(rules, fitting)[0], quantities), cut


def budgets(terms: Terms, headroom: Floats) -> Floats:
    """Return the most that each firm's order may cost, for its headroom to pay the deposit."""
    share = deposit_share(terms)
    return np.maximum(headroom, 0) / share if share else np.full(len(headroom), inf)


def units_for(budget: Floats, unit_cost: float) -> Floats:
    """Return the units that each budget buys."""
    return budget / unit_cost if unit_cost else np.full(len(budget), inf)


def deposit_share(terms: Terms) -> float:
    """Return the share of an order's cost that is due on the day that it is placed."""
    waits = terms.supplier_from == "close" or terms.lead_days or terms.supplier_days
    return terms.deposit if waits else 1.0
