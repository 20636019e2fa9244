"""Finishing one firm's orders for a few products exactly, on a table of outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.solvers.one_season.goal import FirmSolution, Goal, best_solution
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.outcomes import MixOutcomes
from seasonsim.solvers.one_season.sampled import best_order

# With more products than this, each order would fit itself to a few outcomes of the sample.
_FEW_PRODUCTS = 6
# Combinations of orders times outcomes, where listed outcomes let them be tried one by one.
_LATTICE_BUDGET = 2**21


@dataclass(frozen=True, eq=False)
class Polisher:
    """Scores and improves one firm's orders for some markets. Orders are a column."""

    outcomes: MixOutcomes
    firm: Problem
    goal: Goal

    def scored(self, orders: Floats) -> FirmSolution:
        """Return the plan with these orders."""
        outcomes, profits = self.outcomes, self._profits(orders)
        risk = float(outcomes.risk(profits, self.goal.critical_profit))
        profit = float(profits @ outcomes.chances)
        return FirmSolution(outcomes.selection, float(orders.sum()), risk, profit, orders=orders)

    def polished(self, orders: Floats) -> FirmSolution:
        """Give each product in turn its exactly best order, with the others as they stand."""
        firm, best = self.firm, best_solution([self.scored(orders), *self._on_lattice()], self.goal)
        if len(firm.rules) > _FEW_PRODUCTS:
            return best
        for product in [*range(len(firm.rules))] * 2:
            own, rules = self.outcomes.prospects[product], firm.rules[product]
            orders, stock, cost = best.orders.copy(), firm.stock[product, 0], firm.charges[product]
            others = self._profits(orders) - own.profits(firm.levels(orders)[product, 0])
            spare = max(firm.budgets[0] - firm.charges @ orders[:, 0], 0)
            cap = min(orders[product, 0] + spare / cost if cost else inf, rules.supply)
            alone = replace(
                own,
                margin=own.margin + others,
                total_demand=own.total_demand - stock,
                dearer=own.dearer - stock,
            )
            goal = replace(self.goal, rules=replace(rules, cap=cap, supply=inf))
            orders[product] = best_order(alone, goal)[0]
            if (tried := self.scored(orders)).beats(best, self.goal, firm.forecast.tolerance):
                best = tried
        return best

    def _profits(self, orders: Floats) -> Floats:
        return self.outcomes.profits(self.firm.levels(orders))

    def _on_lattice(self) -> Iterator[FirmSolution]:
        """Yield the best of a lattice of orders, if outcomes are listed. Risk then has no slope."""
        outcomes, firm, size = self.outcomes, self.firm, len(self.outcomes.chances)
        count = int((_LATTICE_BUDGET / size) ** (1 / len(firm.rules)))
        if outcomes.table.chances is None or count < 3:
            return
        profits, choices = np.full((1, size), -outcomes.outlay), []
        for own, rules, stock in zip(outcomes.prospects, firm.rules, firm.stock[:, 0], strict=True):
            allowed = replace(rules, supply=inf)
            top = allowed.up(np.array(min(own.total_demand.max() - stock, rules.supply)))
            choices.append(np.unique(allowed.closest(top * np.linspace(0, 1, min(count, 65)))))
            added = [own.profits(stock + min(order, rules.supply)) for order in choices[-1]]
            profits = (profits[:, None] + added).reshape(-1, size)
        every = np.reshape(np.meshgrid(*choices, indexing="ij"), (len(choices), -1))
        every, profits = every[:, firm.affords(every)], profits[firm.affords(every)]
        risks = outcomes.risk(profits, self.goal.critical_profit)
        yield self.scored(every[:, [self.goal.best(risks, profits @ outcomes.chances)]])
