"""SNP, RA, RM and CVaR, prepared for one scenario."""

from dataclasses import replace
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Flags
from seasonsim.model.fast_paths import HOLDS_STOCK
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs, believed_moments
from seasonsim.model.outlook import Outlook, basis_of, schedule_of
from seasonsim.model.plans import Plan, Plans, PlanTable, plan_of
from seasonsim.model.settings.policies import CVaRSettings, PolicySettings
from seasonsim.model.situation import Situation, pipeline_of
from seasonsim.model.situations import Situations, block_of_one, state_of
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.risk_limit import risk_limit, risk_of
from seasonsim.solvers.one_season.goal import FirmSolution, Goal
from seasonsim.solvers.one_season.problem import Problem, Solutions
from seasonsim.solvers.one_season.search import search
from seasonsim.solvers.one_season.solving import firm_key, of_one_product, solve_firm

FIRST = np.zeros(1, dtype=np.int64)
_BUDGETS_A_HALVING, _MOST_HALVINGS = 16, 20


class SeasonPolicy(BuiltIn):
    """Solves in full the plan that firms share, and searches for that of any firm that differs.

    Firms share a plan in season 1, and whenever they neither learn nor keep stock and can pay for
    it. Which way a firm's plan is found never depends on the other firms of its block.
    """

    heeds_only_cap = True

    def __init__(self, settings: PolicySettings, outlook: Outlook) -> None:
        super().__init__(settings, outlook)
        self.goal = Goal(self.critical_profit, risk_limit(settings, outlook, self.critical_profit))
        if isinstance(settings, CVaRSettings) and settings.weight and settings.tail < 1:
            self.goal = replace(self.goal, tail=settings.tail, weight=settings.weight)
        # These go to the workers with the policy, which spares each of them the work.
        self._solutions: dict[object, FirmSolution] = {}
        self._markets: dict[object, dict[int, Flags]] = {}
        self._plans: dict[tuple[FirmSolution, bool], Plan] = {}

    def decide(self, situations: Situations) -> Plan | Plans:
        found = self._solve_block(situations, problem := Problem.of(situations, self.outlook))
        if isinstance(found, Problem):
            return self._plan(found)
        feasible = (self.kind != "ra") | (self.goal.excess(found.risk) == 0)
        return table_of(problem.forecast, found, feasible).one_each()

    def solutions(self, situations: Situations) -> Solutions:
        """Return each firm's plan, with its figures."""
        found = self._solve_block(situations, Problem.of(situations, self.outlook))
        if isinstance(found, Problem):
            return Solutions.sharing(*self._solve(found), len(situations))
        return found

    def _solve_block(self, situations: Situations, problem: Problem) -> Solutions | Problem:
        """Return each firm's plan or, where all will play the same, the one firm to solve for."""
        if is_one_firm(situations, problem, self.outlook):
            return problem[FIRST]
        state, seed = state_of(situations), self.outlook.seed
        has_stock = basis_of(self.outlook).in_use & HOLDS_STOCK or problem.stock.any()
        if has_stock and not _share_a_problem(situations, problem, self.outlook):
            return search(problem, self.goal, seed)
        if state.beliefs:
            firms = np.arange(state.beliefs.levels.shape[1])[state.living]
            found = plans_with_cash_to_spare(problem, state.beliefs, self.goal, seed)[firms]
            if (short := np.flatnonzero(~problem.affords(found.orders))).size:
                found[short] = search(problem[short], self.goal, seed)
            return found
        shared = self._solve(free := problem[FIRST].unbound())[0]
        short = np.flatnonzero(~problem.affords(shared.orders))
        if not short.size:
            return free
        found = Solutions.sharing(shared, False, len(problem))
        found[short] = self._solve_capped(problem[short], float(free.charges @ shared.orders[:, 0]))
        found.capped[short] = True
        return found

    def _solve_capped(self, firms: Problem, wanted: float) -> Solutions:
        """Return the plans of firms that differ only in budgets, all less than what is `wanted`.

        Choosing markets for a budget is slow, so that is done once, on a geometric grid. Each firm
        takes the better of the markets on either side, with the orders for its own budget.
        """
        if self.goal.weight:
            # Risk and profit do not tell which of two plans has the better tail.
            return search(firms, self.goal, self.outlook.seed)
        halvings = -np.log2(np.maximum(firms.budgets / wanted, 2.0**-_MOST_HALVINGS))
        above, seed = np.floor(halvings * _BUDGETS_A_HALVING).astype(np.int64), self.outlook.seed
        known = self._markets.setdefault(firm_key(firms[FIRST].unbound()), {})
        points, position = np.unique([above, above + 1], return_inverse=True)
        if new := [point for point in points.tolist() if point not in known]:
            budgets = wanted / 2 ** (np.array(new) / _BUDGETS_A_HALVING)
            # What is kept must not depend on the season that first needed it.
            grid = replace(firms[FIRST], budgets=budgets, season=1)
            known.update(zip(new, search(grid, self.goal, seed).served.T, strict=True))
        larger, smaller = np.array([known[x] for x in points.tolist()])[position.reshape(2, -1)]
        found = search(firms, self.goal, seed, markets=smaller.T)
        if (differ := np.flatnonzero((larger != smaller).any(axis=1))).size:
            other = search(firms[differ], self.goal, seed, markets=larger[differ].T)
            prefers = self.goal.prefers(
                other.risk, other.profit, found.risk[differ], found.profit[differ]
            )
            found[differ[prefers]] = other[np.flatnonzero(prefers)]
        return found

    def advise(self, situation: Situation) -> Advice:
        firm = Problem.of(block_of_one(situation), self.outlook)
        solution, capped = self._solve(firm)
        bound = firm if capped else firm.unbound()
        goal = self.goal if firm.forecast.assortment else of_one_product(bound, self.goal)[1]
        is_exact = pipeline_of(situation).coming[0].is_on_time
        advice = Advice(
            self._plan(firm), solution.proven and is_exact, None if goal.weight else goal
        )
        if self.kind != "ra":
            return advice
        safest = solve_firm(bound, replace(self.goal, alpha=0.0), self.outlook.seed)
        return replace(advice, alpha=goal.alpha, least_risk=risk_of(safest))

    def _solve(self, firm: Problem) -> tuple[FirmSolution, bool]:
        """Return one firm's plan, and whether its budget ruled out its first choice."""
        for each in (firm.unbound(), firm):
            if (key := firm_key(each)) not in self._solutions:
                self._solutions[key] = solve_firm(each, self.goal, self.outlook.seed)
            if firm.affords(self._solutions[key].orders)[0]:
                break
        return self._solutions[key], each is firm

    def _plan(self, firm: Problem) -> Plan:
        """Return one firm's plan, as the same object each time, which the engine checks once."""
        solution, capped = solved = self._solve(firm)
        if solved not in self._plans:
            served = solution.selection[firm.forecast.market_of]
            feasible = self.kind != "ra" or solution.meets(self.goal)
            plan = plan_of(firm.forecast, served, solution.orders[:, 0], feasible, capped)
            self._plans[solved] = plan
        return self._plans[solved]


# A learning firm that keeps no stock wants the same plan at every level of cash, and under any
# stress that leaves its forecast alone. The lock is for a cluster's worker, which runs threads.
@cached(
    LRUCache(2**27, lambda found: found.served.nbytes + 4 * found.orders.nbytes),
    key=lambda problem, beliefs, *rest: (
        problem.forecast.key,
        problem.rules,
        problem.season,
        beliefs.key,
        *rest,
    ),
    lock=Lock(),
)
def plans_with_cash_to_spare(
    problem: Problem, beliefs: Beliefs, goal: Goal, seed: int, /
) -> Solutions:
    """Return the plans of a whole block, failed firms too, with no limit to their budgets."""
    means, sds = believed_moments(beliefs, problem.forecast)
    none, budgets = np.zeros((len(problem.rules), 1)), np.full(means.shape[1], np.inf)
    block = replace(problem, means=means, sds=sds, stock=none, stock_sds=none, budgets=budgets)
    return search(block, goal, seed)


def is_one_firm(situations: Situations, problem: Problem, outlook: Outlook) -> bool:
    """Whether a block is as one firm: it orders on day 0, or is the only firm of a backtest."""
    if len(situations) == 1 and basis_of(outlook).in_full:
        return True
    are_alike = problem.budgets.min() == problem.budgets.max()
    is_today = not schedule_of(state_of(situations).outlook or outlook).order_day(1)
    return bool(is_today and are_alike and _share_a_problem(situations, problem, outlook))


def _share_a_problem(situations: Situations, problem: Problem, outlook: Outlook) -> bool:
    """Whether firms differ in no more than their cash, as no season has closed before season 1."""
    if situations.season > 1:
        return False
    schedule = schedule_of(state_of(situations).outlook or outlook)
    has_closed = schedule.closing_day(schedule.played.start) <= schedule.order_day(1)
    return not (has_closed or np.ptp(problem.stock, axis=1).any())


def table_of(forecast: Forecast, found: Solutions, feasible: Flags) -> PlanTable:
    """Return each firm's plan, as the engine takes them."""
    served = found.served[forecast.market_of].T
    return PlanTable(forecast, served, found.orders, feasible, found.capped)
