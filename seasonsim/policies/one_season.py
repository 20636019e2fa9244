"""SNP, RA and RM: the policies that solve each season on its own."""

from dataclasses import replace
from functools import partial
from math import inf

from seasonsim.model.forecast import Forecast, names_of
from seasonsim.model.policy import Outlook, Plan, Plans, Situation, Situations
from seasonsim.model.settings.policies import MethodSettings, RASettings, RMSettings, SNPSettings
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.ladder import USUAL_RUNGS, Ladder
from seasonsim.solvers.one_season.goal import NEGLIGIBLE_RISK, RISK_TIE, Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.paper import PaperSolver, check_enumerable
from seasonsim.solvers.one_season.solving import solve, solver_for


class SNP(SNPSettings):
    """Choose the markets and the order with the most expected profit."""

    def prepare(self, outlook: Outlook) -> "SeasonPlanner":
        return SeasonPlanner(self, outlook)


class RA(RASettings):
    """Earn the most expected profit while the chance of a profit below P stays within alpha.

    Where alpha cannot be met it plays the RM plan, marked as not feasible.
    """

    def prepare(self, outlook: Outlook) -> "SeasonPlanner":
        return SeasonPlanner(self, outlook)


class RM(RMSettings):
    """Minimise the chance of a profit below P; ties go to the higher expected profit."""

    def prepare(self, outlook: Outlook) -> "SeasonPlanner":
        return SeasonPlanner(self, outlook)


class SeasonPlanner(BuiltIn):
    """Solves once for each distinct forecast and cap, and keeps the answers."""

    def __init__(self, settings: MethodSettings, outlook: Outlook) -> None:
        self.method, self.line_search = settings.method, settings.line_search
        if self.method == "paper-enumeration":
            solves = len(set(outlook.scales)) * (USUAL_RUNGS if outlook.terms.deposit else 1)
            searches = self.line_search and settings.kind != "snp"
            check_enumerable(len(outlook.forecast.markets), searches, solves)
        super().__init__(settings, outlook)
        self.goal = Goal(self.critical_profit, self._alpha(settings), self.rules)
        self._solutions: dict[object, Solution] = {}
        self._plans: dict[object, Plan] = {}
        self._ladders: dict[object, Ladder] = {}

    def _alpha(self, settings: MethodSettings) -> float:
        if not isinstance(settings, RASettings):
            return 1.0 if settings.kind == "snp" else 0.0
        if settings.alpha is not None:
            return settings.alpha
        at_most_profit = self._risk(
            self.outlook.forecast, Goal(self.critical_profit, 1, self.rules)
        )
        if settings.alpha_share is not None:
            return settings.alpha_share * at_most_profit
        least = self._risk(self.outlook.forecast, Goal(self.critical_profit, 0, self.rules))
        return (at_most_profit + least) / 2

    def _risk(self, forecast: Forecast, goal: Goal) -> float:
        risk = solve(forecast, goal, self.outlook.seed).risk
        return 0.0 if risk < NEGLIGIBLE_RISK + RISK_TIE else risk

    def decide(self, situations: Situations) -> Plan | Plans:
        forecast, caps = situations.forecast, situations.max_quantity
        free = self._plan(forecast, inf)
        if caps.min() >= free.quantity:
            return free
        if situations.season == 1:
            # Every firm starts alike, so its own cap costs only one solve.
            return self._plan(forecast, float(caps[0]))
        if forecast.key not in self._ladders:
            refine, seed = self.method == "auto", self.outlook.seed
            ladder = Ladder(forecast, self.goal, seed, free, self.kind == "ra", refine)
            self._ladders[forecast.key] = ladder
        return self._ladders[forecast.key].plans(caps, partial(self._solve_rung, forecast))

    def advise(self, situation: Situation) -> Advice:
        forecast, cap = situation.forecast, situation.max_quantity
        if cap >= self._plan(forecast, inf).quantity:
            cap = inf
        plan, goal = self._plan(forecast, cap), self.goal.capped_at(cap)
        advice = Advice(plan, self._solve(forecast, cap).proven, goal)
        if self.kind != "ra":
            return advice
        least = self._risk(forecast, replace(goal, alpha=0.0))
        return replace(advice, alpha=goal.alpha, least_risk=least)

    def _solve(self, forecast: Forecast, cap: float) -> Solution:
        if (key := (forecast.key, cap)) not in self._solutions:
            goal, seed = self.goal.capped_at(cap), self.outlook.seed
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
                solution.quantity,
                feasible=self.kind != "ra" or solution.meets(self.goal),
                capped=cap < inf,
            )
        return self._plans[key]

    def _solve_rung(self, forecast: Forecast, cap: float) -> Solution:
        solver, free = solver_for(forecast, self.outlook.seed), self._solve(forecast, inf)
        if cap >= free.quantity:
            return free
        # Rungs are many, and no proof is claimed for them.
        if self.method == "auto" and isinstance(solver, NormalSolver):
            return solver.quickly(self.goal.capped_at(cap), [free.selection])
        return self._solve(forecast, cap)
