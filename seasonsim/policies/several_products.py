"""SNP, RA and RM for a firm with several products."""

from dataclasses import replace
from math import inf
from typing import cast

import numpy as np

from seasonsim.model.arrays import Flags
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.plans import Plan, Plans, PlanTable, plan_of
from seasonsim.model.settings.policies import MethodSettings
from seasonsim.model.shortcuts import HOLDS_STOCK
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.risk_limit import risk_limit, risk_of
from seasonsim.solvers.one_season.crowds.crowd import of_firms
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.products.buyers import Buyers
from seasonsim.solvers.one_season.products.caution import Mix
from seasonsim.solvers.one_season.products.repertoire import repertoire_for
from seasonsim.solvers.one_season.products.solving import solve_mix
from seasonsim.solvers.one_season.products.template import Mixes, Views


class MixPolicy(BuiltIn):
    """SNP, RA or RM, prepared for one scenario.

    Firms that are all alike, as in season 1, share a plan that is solved in full. So do those that
    neither learn nor keep stock, as far as they can pay for it. Any other firm plays the best of a
    `Repertoire`.
    """

    heeds_only_cap = True

    def __init__(self, settings: MethodSettings, outlook: Outlook) -> None:
        if settings.method != "auto":
            raise InputError(
                f'method "{settings.method}" does not model several products; use method "auto"'
            )
        super().__init__(settings, outlook)
        self.goal = Goal(self.critical_profit, risk_limit(settings, outlook, self.critical_profit))
        self._rules = rules_by_product(outlook)
        # These go to the workers with the policy, which spares each of them the work.
        self._solutions: dict[object, Mix] = {}

    def decide(self, situations: Situations) -> Plan | Plans:
        forecast, buyers = situations.forecast, Buyers.of(situations, self._rules)
        if self._are_alike(situations, buyers):
            return self._plan(forecast, buyers[:1])
        mixes = self.mixes(situations, buyers)
        feasible = (self.kind != "ra") | (self.goal.excess(mixes.risk) == 0)
        return table_of_mixes(forecast, mixes, feasible).one_each()

    def mixes(self, situations: Situations, buyers: Buyers, with_spread: bool = False) -> Mixes:
        """Return each firm's plan with its figures. The spread of profit takes longer."""
        forecast, views = situations.forecast, views_of(situations)
        repertoire = repertoire_for(forecast, buyers.rules, self.outlook.seed)
        are_alike = self._are_alike(situations, buyers)
        if not are_alike and (views or self.outlook._basis.in_use & HOLDS_STOCK):
            return repertoire.plans(buyers, views, self.goal, with_spread)
        one = buyers[:1] if are_alike else buyers[:1].with_budget(inf)
        mix, capped = self._solve(forecast, one)
        spread = repertoire.plans(one, None, self.goal, True).spread if with_spread else np.zeros(1)
        figures = np.array([mix.risk]), np.array([mix.expected_profit]), spread
        shared = Mixes(mix.selection[:, None], mix.orders, *figures, np.array([capped]))
        found = shared[np.zeros(len(buyers), dtype=np.int64)]
        if (short := np.flatnonzero(~buyers.affords(mix.orders))).size:
            found[short] = repertoire.plans(buyers[short], None, self.goal, with_spread)
            found.capped[short] = True
        return found

    def _are_alike(self, situations: Situations, buyers: Buyers) -> bool:
        if len(situations) == 1 and self.outlook._basis.in_full:
            return True
        return situations.season == 1 and buyers.budget.min() == buyers.budget.max()

    def advise(self, situation: Situation) -> Advice:
        forecast, buyer = situation.forecast, Buyers.of(block_of_one(situation), self._rules)
        mix, capped = self._solve(forecast, buyer)
        advice = Advice(self._plan(forecast, buyer), mix.proven, self.goal)
        if self.kind != "ra":
            return advice
        firm = buyer if capped else buyer.with_budget(inf)
        safest = solve_mix(forecast, firm, replace(self.goal, alpha=0.0), self.outlook.seed)
        return replace(advice, alpha=self.goal.alpha, least_risk=risk_of(safest))

    def _solve(self, forecast: Forecast, buyer: Buyers) -> tuple[Mix, bool]:
        """Return one firm's plan, and whether its budget ruled out its first choice."""
        for firm in (buyer.with_budget(inf), buyer):
            if (key := (forecast.key, firm.key)) not in self._solutions:
                self._solutions[key] = solve_mix(forecast, firm, self.goal, self.outlook.seed)
            if buyer.affords(self._solutions[key].orders)[0]:
                break
        return self._solutions[key], firm is buyer

    def _plan(self, forecast: Forecast, buyer: Buyers) -> Plan:
        mix, capped = self._solve(forecast, buyer)
        feasible = self.kind != "ra" or mix.meets(self.goal)
        return plan_of(
            forecast, mix.selection[forecast.market_of], mix.orders[:, 0], feasible, capped
        )


def table_of_mixes(forecast: Forecast, mixes: Mixes, feasible: Flags) -> PlanTable:
    """Return each firm's plan, as the engine takes them."""
    served = mixes.selections[forecast.market_of].T
    return PlanTable(forecast, served, mixes.quantity, feasible, mixes.capped)


def views_of(situations: Situations) -> Views | None:
    """Return the living firms' own forecasts, if they learn. They are kept with the block."""
    if not (beliefs := situations._beliefs):
        return None
    if "_views" not in vars(situations):
        means, sds = (
            of_firms(figures(situations.forecast), situations._living)
            for figures in (beliefs.means, beliefs.sds)
        )
        vars(situations)["_views"] = Views(means, sds)
    return cast(Views, vars(situations)["_views"])
