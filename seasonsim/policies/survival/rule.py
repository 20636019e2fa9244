"""The rule that a tuned survival policy plays."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from seasonsim.model.plans import Plan, Plans
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one, state_of
from seasonsim.policies.season_policy import FIRST, SeasonPolicy, is_one_firm, table_of
from seasonsim.policies.survival.cash_ahead import cash_risk
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem, Solutions
from seasonsim.solvers.one_season.search import search


@dataclass(frozen=True)
class Rule:
    """Play the plan with the most expected profit less a price times the danger of failing.

    Attributes
    ----------
    policy
        What it plays with no price. With one, this is SNP.
    price
        Of failure, in standard deviations of the firm's profit under SNP.
    foresight
        The seasons ahead at which the danger of running out of cash is judged, as well as the next.
    feasible
        What its plans say of the policy's target.
    """

    policy: SeasonPolicy
    price: float = 0.0
    foresight: int = 1
    feasible: bool = True
    _ignores_past: ClassVar[bool] = True

    def decide(self, situations: Situations) -> Plans:
        """Return the plans of a block of firms."""
        found, feasible = self.solutions(situations), np.full(len(situations), self.feasible)
        return table_of(situations.forecast, found, feasible).one_each()

    def plan(self, situation: Situation) -> Plan:
        """Return one firm's plan, which is solved in full where danger does not change it."""
        block = block_of_one(situation)
        found = self._departure(block, Problem.of(block, self.policy.outlook))
        if found is None:
            return replace(self.policy.advise(situation).plan, feasible=self.feasible)
        plan: Plan = table_of(situation.forecast, found, np.full(1, self.feasible))[0]
        return plan

    def solutions(self, situations: Situations) -> Solutions:
        """Return each firm's plan, with its figures."""
        if not self.price:
            return self.policy.solutions(situations)
        problem = Problem.of(situations, self.policy.outlook)
        are_alike = not (np.ptp(situations.cash) or np.ptp(situations.loss_streak))
        if not (are_alike and is_one_firm(situations, problem, self.policy.outlook)):
            return self._search(situations, problem)
        found = self._departure(situations, problem[FIRST])
        if found is None:
            return self.policy.solutions(situations)
        return found[np.zeros(len(situations), dtype=np.int64)]

    def _departure(self, situations: Situations, firm: Problem) -> Solutions | None:
        """Return the first firm's plan, or None if it is the one that `policy` would play."""
        if not self.price:
            return None
        found = self._search(situations, firm)
        richest = search(firm, Goal(), self.policy.outlook.seed)
        is_same = (found.served == richest.served).all() and (found.orders == richest.orders).all()
        return None if is_same else found

    def _search(self, situations: Situations, problem: Problem) -> Solutions:
        outlook = state_of(situations).outlook or self.policy.outlook
        risk = cash_risk(situations, outlook, self.price, self.foresight).of_first(len(problem))
        return search(problem, Goal(outlook.firm.loss_threshold), self.policy.outlook.seed, risk)
