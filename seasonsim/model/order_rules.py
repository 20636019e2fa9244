"""Which orders a firm may place. Solvers plan within these rules, and the engine enforces them."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.settings.sections import Terms


@dataclass(frozen=True)
class OrderRules:
    """An order is at least 0, and the firm must be able to pay its deposit.

    Attributes
    ----------
    deposit_share
        The share of an order's cost that is paid when it is placed.
    cap
        The largest order, in units. It is set once one firm's cash is known: see `caps`.
    """

    deposit_share: float = 0.0
    cap: float = inf

    @classmethod
    def of(cls, terms: Terms) -> Self:
        """Return a scenario's rules, before any firm's cash is known."""
        is_due_at_once = terms.supplier_from == "delivery" and not (
            terms.lead_days or terms.supplier_days
        )
        return cls(1.0 if is_due_at_once else terms.deposit)

    def deposit_a_unit(self, unit_cost: float) -> float:
        """Return what ordering one unit takes out of cash at once."""
        return self.deposit_share * unit_cost

    def caps(self, headroom: Floats, unit_cost: float) -> Floats:
        """Return the largest order that each firm's headroom, `headroom`, pays the deposit on."""
        if not (deposit := self.deposit_a_unit(unit_cost)):
            return np.full(len(headroom), inf)
        return np.maximum(headroom, 0) / deposit

    def enforce(
        self, quantity: Floats, headroom: Floats, unit_cost: float, tolerance: float
    ) -> tuple[Floats, Flags]:
        """Return the orders cut to their caps, and which of them were cut.

        An order is left alone if its deposit exceeds `headroom` by no more than `tolerance`.
        """
        cut = self.deposit_a_unit(unit_cost) * quantity - np.maximum(headroom, 0) > tolerance
        return np.where(cut, self.caps(headroom, unit_cost), quantity), cut

    def nearest(self, quantity: Floats) -> Floats:
        """Return the allowed order that is nearest to each quantity."""
        return np.clip(quantity, 0, self.cap)

    def within(self, least: Floats, largest: Floats) -> tuple[Floats, Floats]:
        """Return the allowed part of each range of orders; if none is, its least is the larger."""
        return np.maximum(least, 0), np.minimum(largest, self.cap)

    def rounded(self, quantity: float) -> float:
        """Return an allowed order without the stray last digits that a search leaves."""
        return min(float(f"{quantity:.9g}"), self.cap)
