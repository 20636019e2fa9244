"""SNP, RA and RM for a firm with one product."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, names_of, with_stock
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, Plans, PlanTable
from seasonsim.model.settings.policies import MethodSettings
from seasonsim.model.shortcuts import STOCK
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations
from seasonsim.model.stock_ahead import expected_stock, stocked_forecast
from seasonsim.model.text import listing
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.ladder import USUAL_RUNGS, Ladder, ladder_for
from seasonsim.policies.learning import rescaled_plan, solve_living, solve_stocked
from seasonsim.policies.risk_limit import risk_limit, risk_of
from seasonsim.policies.shelf import shelf_for
from seasonsim.solvers.one_season.crowds.crowd import Solutions
from seasonsim.solvers.one_season.crowds.solving import crowd_of, question_of, solve_each
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.paper import PaperSolver, check_enumerable
from seasonsim.solvers.one_season.solving import solve, solver_for


class SeasonPolicy(BuiltIn):
    """SNP, RA or RM, prepared for one scenario.

    It solves once for each forecast and keeps the answer. A firm's cap is the largest order whose
    deposit it can pay. Caps differ from firm to firm, so those that cannot afford the uncapped
    plan get theirs from a `Ladder`, which solves only at a fixed series of caps, its rungs. Firms
    that have learnt forecasts of their own are solved together, as a crowd. Those that share a
    forecast but have stock or a supplier's rules get their plans from a `Shelf`.
    """

    heeds_only_cap = True

    def __init__(self, settings: MethodSettings, outlook: Outlook) -> None:
        self.method, self.line_search = settings.method, settings.line_search
        unmodelled = {STOCK[key]: key for key in STOCK if key in outlook._basis.in_use}
        if unmodelled and self.method != "auto":
            named = listing((f"{words} ({key})" for words, key in unmodelled.items()), most=9)
            raise InputError(f'method "{self.method}" does not model {named}; use method "auto"')
        self.has_rules = bool(unmodelled)
        if self.method == "paper-enumeration":
            solves = len(set(outlook.scales)) * (USUAL_RUNGS if deposit_share(outlook.terms) else 1)
            searches = self.line_search and settings.kind != "snp"
            check_enumerable(len(outlook.forecast.markets), searches, solves)
        super().__init__(settings, outlook)
        self.goal = Goal(
            self.critical_profit, risk_limit(settings, outlook, self.critical_profit), self.rules
        )
        self._solutions: dict[object, Solution] = {}
        self._plans: dict[object, Plan] = {}
        self._ladders: dict[object, Ladder] = {}

    def decide(self, situations: Situations) -> Plan | Plans:
        forecast, caps = situations.forecast, situations.max_quantity
        if self.has_rules or (forecast.supply_cap < inf and self.method == "auto"):
            return self._decide_within_rules(situations)
        if situations._beliefs:
            return self._decide_each(situations, situations._beliefs)
        free = self._plan(forecast, inf)
        if caps.min() >= free.quantity:
            return free
        if situations.season == 1 and caps.min() == caps.max():
            # Every firm opens with the same cash, so one exact solve at that cap serves them all.
            return self._plan(forecast, float(caps[0]))
        if forecast.key not in self._ladders:
            way = self.kind, self.method, self.line_search
            self._ladders[forecast.key] = ladder_for(
                forecast, self.goal, self.outlook.seed, free, way
            )
        return self._ladders[forecast.key].plans(caps, partial(self._solve_rung, forecast))

    def _decide_each(self, situations: Situations, beliefs: Beliefs) -> Plans:
        forecast, goal = situations.forecast, self.goal
        if self.method != "auto":
            return rescaled_plan(self._plan(forecast, inf), forecast, situations)
        found, capped = solve_living(
            situations,
            beliefs,
            self.outlook.seed,
            question_of(goal),
            partial(solve_each, goal=goal),
        )
        return self._as_plans(forecast, found, capped)

    def _decide_within_rules(self, situations: Situations) -> Plan | Plans:
        """Return the plans of firms that have stock, or a rule to meet beyond their deposit."""
        forecast, caps, seed = situations.forecast, situations.max_quantity, self.outlook.seed
        stock, goal = np.array(expected_stock(situations)), self._goal_for(forecast)
        are_alike = situations.season == 1 and caps.min() == caps.max() and not np.ptp(stock[0])
        if are_alike or (len(situations) == 1 and self.outlook._basis.in_full):
            stocked = with_stock(forecast, *stock[:, 0])
            free = self._plan(stocked, inf)
            return free if caps[0] >= free.quantity else self._plan(stocked, float(caps[0]))

        def solve_some(firms: Integers, caps: Floats) -> Solutions:
            if not situations._beliefs:
                return shelf_for(forecast, goal, seed).solve(stock[:, firms], caps)
            block = crowd_of(forecast, situations._beliefs, situations.season, seed)
            columns = np.arange(len(block))[situations._living][firms]
            crowd = replace(block[columns], caps=caps, stock=stock[:, firms])
            return solve_stocked(crowd, solve_each(block, goal.without_rules())[columns], goal)

        found = solve_some(np.arange(len(caps)), np.full(len(caps), inf))
        capped = caps < self._to_order(forecast, found.quantity)
        if (short := np.flatnonzero(capped)).size:
            found[short] = solve_some(short, self.rules.down(caps[short]))
        return self._as_plans(forecast, found, capped)

    def _goal_for(self, forecast: Forecast) -> Goal:
        """Return the goal, with no order beyond what a supplier is known to be able to send."""
        supply = forecast.supply_cap
        if supply == inf or self.rules.up(np.array(supply)) > self.rules.largest:
            return self.goal
        return replace(self.goal, rules=replace(self.rules, supply=supply))

    def _to_order(self, forecast: Forecast, planned: Floats) -> Floats:
        """Return the orders that bring what was planned, which a cap on supply may make larger."""
        return planned if forecast.supply_cap == inf else self.rules.up(planned)

    def _as_plans(self, forecast: Forecast, found: Solutions, capped: Flags) -> Plans:
        feasible = (self.kind != "ra") | (self.goal.excess(found.risk) == 0)
        quantity = self._to_order(forecast, found.quantity)
        table = PlanTable(forecast, found.selections.T, quantity[None], feasible, capped)
        return table.one_each()

    def advise(self, situation: Situation) -> Advice:
        forecast, cap = stocked_forecast(situation), situation.max_quantity
        if cap >= self._plan(forecast, inf).quantity:
            cap = inf
        plan, goal = self._plan(forecast, cap), self._goal_for(forecast).capped_at(cap)
        # Stock that is not yet known is only approximately normal.
        advice = Advice(plan, self._solve(forecast, cap).proven and not forecast._stock[1], goal)
        if self.kind != "ra":
            return advice
        least = risk_of(solve(forecast, replace(goal, alpha=0.0), self.outlook.seed))
        return replace(advice, alpha=goal.alpha, least_risk=least)

    def _solve(self, forecast: Forecast, cap: float) -> Solution:
        if (key := (forecast.key, cap)) not in self._solutions:
            affordable = cap if cap == inf else float(self.rules.down(np.array(cap)))
            goal, seed = self._goal_for(forecast).capped_at(affordable), self.outlook.seed
            if self.method == "auto":
                self._solutions[key] = solve(forecast, goal, seed)
            else:
                paper = PaperSolver(forecast, seed, self.method != "paper", self.line_search)
                methods = {
                    "snp": paper.most_profit,
                    "ra": paper.within_risk,
                    "rm": paper.least_risk,
                }
                self._solutions[key] = methods[self.kind](goal)
        return self._solutions[key]

    def _plan(self, forecast: Forecast, cap: float) -> Plan:
        if (key := (forecast.key, cap)) not in self._plans:
            solution = self._solve(forecast, cap)
            self._plans[key] = Plan(
                names_of(forecast, solution.selection),
                float(self._to_order(forecast, np.array(solution.quantity))),
                feasible=self.kind != "ra" or solution.meets(self.goal),
                capped=cap < inf,
            )
        return self._plans[key]

    def _solve_rung(self, forecast: Forecast, cap: float) -> Solution:
        """Return the solution for one of a ladder's caps, by a quick search where there is one."""
        solver, free = solver_for(forecast, self.outlook.seed), self._solve(forecast, inf)
        if cap >= free.quantity:
            return free
        # A ladder needs many solves and never reports them as optimal, so skip the slow proof.
        if self.method == "auto" and isinstance(solver, NormalSolver):
            return solver.quickly(self.goal.capped_at(cap), [free.selection])
        return self._solve(forecast, cap)
