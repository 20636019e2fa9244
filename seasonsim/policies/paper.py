"""SNP, RA and RM by the paper's own simulation methods."""

from dataclasses import replace
from math import inf

import numpy as np

from seasonsim.model.errors import InputError
from seasonsim.model.fast_paths import STOCK
from seasonsim.model.forecast import Forecast, names_of, selection_of
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.settings.policies import MethodSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, state_of
from seasonsim.model.text import listing
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.risk_limit import risk_limit, risk_of
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.paper import PaperSolver, check_enumerable
from seasonsim.solvers.one_season.solving import solve

# These methods are too slow to run for each firm's cap, so caps are rounded down to a geometric
# grid. Its last point is about a millionth of the uncapped order, and below that comes 0.
_CAPS_A_HALVING, _LAST_CAP = 8, 160
# How many of its points a firm on a tight budget commonly needs, for estimating a run's time.
_USUAL_CAPS = 32


class PaperPolicy(BuiltIn):
    """Solves once for each shared forecast and cap. A learning firm scales the order."""

    heeds_only_cap = True

    def __init__(self, settings: MethodSettings, outlook: Outlook) -> None:
        self.method, self.line_search = settings.method, settings.line_search
        unmodelled = {STOCK[key]: key for key in STOCK if key in basis_of(outlook).in_use}
        named = listing((f"{words} ({key})" for words, key in unmodelled.items()), most=9)
        if unmodelled or outlook.forecast.assortment:
            named = "several products" if outlook.forecast.assortment else named
            raise InputError(f'method "{self.method}" does not model {named}; use method "auto"')
        if self.method == "paper-enumeration":
            solves = len(set(outlook.scales)) * (_USUAL_CAPS if deposit_share(outlook.terms) else 1)
            searches = self.line_search and settings.kind != "snp"
            check_enumerable(len(outlook.forecast.markets), searches, solves)
        super().__init__(settings, outlook)
        limit = risk_limit(settings, outlook, self.critical_profit)
        self.goal = Goal(self.critical_profit, limit, self.rules)
        self._plans: dict[object, Plan] = {}

    def decide(self, situations: Situations) -> Plan | Plans:
        forecast, caps = situations.forecast, situations.max_quantity
        free = self._plan(forecast, inf)
        if state_of(situations).beliefs:
            selection = selection_of(forecast, free.markets)
            wanted = (
                free.quantity * (situations.means @ selection) / (forecast.means @ selection or inf)
            )
            return Plans(
                [free, replace(free, capped=True)], caps < wanted, np.minimum(wanted, caps)
            )
        if caps.min() >= free.quantity:
            return free
        if situations.season == 1 and caps.min() == caps.max():
            return self._plan(forecast, float(caps[0]))
        halvings = -np.log2(np.clip(caps / free.quantity, 1e-300, 1))
        points, choice = np.unique(np.ceil(halvings * _CAPS_A_HALVING), return_inverse=True)
        grid = np.where(points > _LAST_CAP, 0, free.quantity / 2 ** (points / _CAPS_A_HALVING))
        options = [
            self._plan(forecast, cap if cap < free.quantity else inf) for cap in grid.tolist()
        ]
        return Plans(options, choice)

    def advise(self, situation: Situation) -> Advice:
        forecast, cap = situation.forecast, situation.max_quantity
        if cap >= self._plan(forecast, inf).quantity:
            cap = inf
        advice = Advice(self._plan(forecast, cap), goal=(goal := self._goal(forecast, cap)))
        if self.kind != "ra":
            return advice
        least = risk_of(solve(forecast, replace(goal, alpha=0.0), self.outlook.seed))
        return replace(advice, alpha=goal.alpha, least_risk=least)

    def _goal(self, forecast: Forecast, cap: float) -> Goal:
        """Return the goal within a cap, and within what a supplier is known to be able to send."""
        return replace(self.goal, rules=replace(self.rules, cap=cap, supply=forecast.supply_cap))

    def _plan(self, forecast: Forecast, cap: float) -> Plan:
        if (key := (forecast.key, cap)) not in self._plans:
            paper = PaperSolver(
                forecast, self.outlook.seed, self.method != "paper", self.line_search
            )
            methods = {"snp": paper.most_profit, "ra": paper.within_risk, "rm": paper.least_risk}
            solution = methods[self.kind](self._goal(forecast, cap))
            feasible = self.kind != "ra" or solution.meets(self.goal)
            markets = names_of(forecast, solution.selection)
            self._plans[key] = Plan(markets, solution.quantity, feasible, capped=cap < inf)
        return self._plans[key]
