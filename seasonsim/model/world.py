"""A season as it truly is. The engine draws demand from it, and no policy ever sees it."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.conditions import Conditions


@dataclass(frozen=True, eq=False)
class World(Conditions):
    """A season's true conditions, its credit limit, and any cash that is lost on its first day."""

    credit_limit: float = 0.0
    cash_loss: float = 0.0

    @classmethod
    def under(cls, conditions: Conditions, credit_limit: float, cash_loss: float = 0.0) -> Self:
        """Return the world in which these conditions hold."""
        shared = {each.name: getattr(conditions, each.name) for each in fields(Conditions)}
        return cls(**shared, credit_limit=credit_limit, cash_loss=cash_loss)

    @cached_property
    def payment_delays(self) -> list[int]:
        """The distinct numbers of days that customers take to pay, in order."""
        return sorted(set(self.customer_days.tolist()))

    @cached_property
    def sales_weights(self) -> Floats:
        """A matrix to multiply the markets' demand by, with a column for each market.

        The first row gives total units. The others give the sales paid after each of
        `payment_delays`.
        """
        prices = [self.prices * (self.customer_days == days) for days in self.payment_delays]
        return np.array([np.ones(len(self.prices)), *prices])

    @cached_property
    def shortage_tiers(self) -> tuple[Integers, Floats]:
        """Each market's rank by the cost of a unit short, and a row that marks each rank's own."""
        costs = self.economics.shortage_costs
        tier = np.unique(
            np.zeros(len(self.markets)) if costs is None else costs, return_inverse=True
        )[1]
        return tier, (np.arange(tier.max() + 1)[:, None] == tier).astype(float)
