"""One season's problem for any number of firms, and their plans.

One product, no deposit, no stock and no learning are values here, and not other problems.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from math import inf
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.block_state import BlockState
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.situations import Situations, state_of
from seasonsim.solvers.one_season.goal import FirmSolution
from seasonsim.solvers.one_season.leftovers import LeftoverValues, leftover_values


def _of_firms(figures: NDArray[Any], firms: Integers) -> NDArray[Any]:
    return figures if figures.shape[-1] == 1 else figures.take(firms, axis=-1)


@dataclass(frozen=True, eq=False)
class Problem:
    """Firms about to order. They run along each array's last axis, or share its one column.

    Attributes
    ----------
    forecast, season
        The forecast whose prices, costs and shape of demand they share, and the season's number.
    rules, charges
        For each product, its supplier's rules with any cap on supply, and what a unit takes of a
        budget. An only product's budget is in units, so its charge is 1.
    means, sds
        Each firm's own forecast of each row.
    stock, stock_sds
        The mean and the spread of each product's stock when the season opens, with any other demand
        that the order need not cover.
    budgets
        The most that each firm's whole order may take.
    leftovers
        What leftovers add to later seasons beyond their worth at the close, if anything.
    knows_stock
        Whether no season that leaves stock is still open.
    """

    forecast: Forecast
    season: int
    rules: tuple[OrderRules, ...]
    charges: Floats
    means: Floats
    sds: Floats
    stock: Floats
    stock_sds: Floats
    budgets: Floats
    leftovers: LeftoverValues | None = None
    knows_stock: bool = True

    @classmethod
    def alone(cls, forecast: Forecast, rules: Sequence[OrderRules] = ()) -> Self:
        """Return one firm that has this forecast, no stock and no limit to its budget."""
        parts, none = forecast.parts, np.zeros((len(forecast.parts), 1))
        each = zip(rules or [OrderRules()] * len(parts), parts, strict=True)
        known = tuple(
            own if part.supply_cap >= own.supply else replace(own, supply=part.supply_cap)
            for own, part in each
        )
        charges = forecast.unit_costs if forecast.assortment else np.ones(1)
        demand = forecast.means[:, None], forecast.sds[:, None]
        return cls(forecast, 1, known, charges, *demand, none, none, np.full(1, inf))

    @classmethod
    def opening(cls, outlook: Outlook) -> Self:
        """Return the firm of season 1 as it looks on day 0, with no limit to its budget."""
        return cls._in(BlockState.opening(outlook), outlook.forecast, 1, outlook)

    @classmethod
    def of(cls, situations: Situations, outlook: Outlook) -> Self:
        """Return the firms of a block, in a run with this outlook."""
        forecast = situations.forecast
        firms = cls._in(state_of(situations), forecast, situations.season, outlook)
        budgets = situations.max_cost if forecast.assortment else situations.max_quantity
        return replace(firms, budgets=np.broadcast_to(budgets, len(situations)))

    @classmethod
    def _in(cls, state: BlockState, forecast: Forecast, season: int, outlook: Outlook) -> Self:
        firm = cls.alone(forecast, rules_by_product(outlook))
        means, sds = state.demand_moments(forecast)
        stock, stock_sds = state.covered(forecast)
        keeps = any(part.economics.carry_over for part in forecast.parts)
        return replace(
            firm,
            knows_stock=not (keeps and state.pipeline.open),
            season=season,
            charges=state.unit_costs if forecast.assortment else firm.charges,
            means=means,
            sds=sds,
            stock=stock,
            stock_sds=stock_sds,
            leftovers=leftover_values(state.outlook or outlook).get(season),
        )

    def __len__(self) -> int:
        return len(self.budgets)

    def __getitem__(self, firms: Integers) -> Self:
        own = "means", "sds", "stock", "stock_sds"
        taken: dict[str, Any] = {name: _of_firms(getattr(self, name), firms) for name in own}
        return replace(self, budgets=self.budgets[firms], **taken)

    def distinct(self) -> tuple[Self, Integers]:
        """Return one of each group of equal firms, given one forecast, and each firm's group."""
        own = np.vstack(np.broadcast_arrays(*self.stock, *self.stock_sds, self.budgets))
        as_bytes = np.ascontiguousarray(own.T).view(f"V{own.itemsize * len(own)}").ravel()
        _, first, position = np.unique(as_bytes, return_index=True, return_inverse=True)
        return self[first], position

    def unbound(self) -> Self:
        """Return the same firms with no limit to their budgets."""
        return replace(self, budgets=np.full(len(self), inf))

    def affords(self, orders: Floats) -> Flags:
        """Return which firms can pay for some orders, given as products by firms."""
        return self.charges @ orders <= self.budgets * (1 + 1e-13)

    def levels(self, orders: Floats) -> Floats:
        """Return the units that each firm expects to have, with what is delivered of its orders."""
        return np.asarray(self.stock + np.minimum(orders, [[each.supply] for each in self.rules]))


@dataclass(frozen=True, eq=False)
class Solutions:
    """A plan for each firm, with its risk and expected profit as the solver saw them.

    `served` is markets by firms, and `orders` products by firms. A firm is `capped` if its budget
    ruled out its first choice.
    """

    served: Flags
    orders: Floats
    risk: Floats
    profit: Floats
    capped: Flags

    @classmethod
    def sharing(cls, solution: FirmSolution, capped: bool, firms: int) -> Self:
        """Return one firm's plan for each of many."""
        figures = np.array([solution.risk]), np.array([solution.expected_profit])
        one = cls(solution.selection[:, None], solution.orders, *figures, np.array([capped]))
        return one[np.zeros(firms, dtype=np.int64)]

    def __getitem__(self, firms: Integers) -> Self:
        return type(self)(*(getattr(self, each.name).take(firms, axis=-1) for each in fields(self)))

    def __setitem__(self, firms: Integers, others: Self) -> None:
        for each in fields(self):
            getattr(self, each.name)[..., firms] = getattr(others, each.name)
