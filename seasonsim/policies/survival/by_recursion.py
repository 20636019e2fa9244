"""The survival policy where cash and the run of losses are the whole state of the firm."""

from dataclasses import dataclass, replace

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.forecast import Forecast, names_of
from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations, block_of_one
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.solvers.survival.candidates import CAP_STEPS
from seasonsim.solvers.survival.programme import Start, Strategy, SurvivalProblem, survival_problem
from seasonsim.solvers.survival.recursion import HeadroomGrid


@dataclass(frozen=True, eq=False)
class Playbook:
    """The plan to play in each season, at each loss streak and level of headroom.

    It holds only what deciding needs, and not the whole dynamic programme, so that it is cheap to
    send to worker processes. Orders are for a season whose multiplier of demand is 1.

    Attributes
    ----------
    strategy, grid
        The table of positions in `plans`, and the levels of headroom that it covers.
    plans, quantities
        The candidate plans, and the order of each.
    reach
        In units. An order this close to the largest that the firm can afford is raised to that
        largest, but not above `would_order`. It is 0 with no deposit, or with an exact grid.
    would_order
        For each plan, the order that its markets would call for if cash were no limit.
    """

    strategy: Strategy
    grid: HeadroomGrid
    plans: list[Plan]
    quantities: Floats
    reach: float
    would_order: Floats

    def look_up(self, season: int, streaks: Integers, headroom: Floats) -> Integers:
        """Return each firm's position in `plans`, rounding its headroom down to the grid."""
        table = self.strategy.table[season - 1]
        rows = np.minimum(streaks, len(table) - 1)
        return np.asarray(table[rows, self.grid.node_under(headroom)], dtype=np.int64)


class RecursionPolicy(BuiltIn):
    """`Survival`, prepared for one scenario. It looks each firm's plan up in a `Playbook`.

    One playbook serves all forecasts that differ only by growth and pattern. Any other forecast,
    as under a noticed stress, gets its own when it is first met.
    """

    def __init__(self, settings: SurvivalSettings, outlook: Outlook) -> None:
        super().__init__(settings, outlook)
        self.target, self.tolerance = settings.target, settings.tolerance
        self.start = Start(outlook.firm.opening_cash + outlook.firm.credit_limit)
        self._aim()

    def _aim(self) -> None:
        """Solve for the most profit that meets the target from `self.start`, or else for safety."""
        problem = self.problem()
        self._on_target = None if self.target is None else problem.reaching(self.target, self.start)
        self.feasible = self.target is None or self._on_target is not None
        strategy = self._on_target or problem.safest(self.tolerance)
        self.playbook = self._playbook(self.outlook.forecast, problem, strategy)
        self._playbooks = {self.outlook.forecast.key[0]: self.playbook}

    def resume(self, situation: Situation) -> None:
        """Plan from a given situation, solving again only if the target is missed from there.

        A target of 95% allows a 5% chance of failure over all the seasons. Solving again in every
        season would take that 5% afresh each time, and so survive less often than the target.
        """
        self.start = _start_of(situation)
        if not self._reaches_target(situation):
            self._aim()

    def _reaches_target(self, situation: Situation) -> bool:
        if self.target is None:
            return True
        strategy = self._playbook_for(situation.forecast).strategy
        problem = survival_problem(situation.forecast, self.outlook, self.rules)
        return problem.reaches(strategy, self.target, _start_of(situation))

    def problem(self) -> SurvivalProblem:
        """Return the dynamic programme for the unstressed forecast."""
        return survival_problem(self.outlook.forecast, self.outlook, self.rules)

    def _playbook(
        self, forecast: Forecast, problem: SurvivalProblem, strategy: Strategy
    ) -> Playbook:
        plans = [
            Plan(names_of(forecast, each.selection), each.quantity, self.feasible)
            for each in problem.candidates
        ]
        quantities, reach = np.array([plan.quantity for plan in plans]), 0.0
        deposit_a_unit = self.rules.deposit_a_unit(forecast.economics.unit_cost)
        # Headroom is rounded down to the grid, and limited orders come in CAP_RUNGS steps, so the
        # table's order can be a step of each below what the firm can afford. That gap costs a poor
        # firm much profit, so `decide` closes any gap up to `reach`.
        if deposit_a_unit and problem.grid.rounding != "exact":
            free = max(each.quantity for each in problem.candidates if each.anchor)
            reach = free / CAP_STEPS + problem.grid.step / deposit_a_unit
        wanted = np.maximum(quantities, [each.would_order for each in problem.candidates])
        return Playbook(strategy, problem.grid, plans, quantities, reach, wanted)

    def _playbook_for(self, forecast: Forecast) -> Playbook:
        """Return the playbook for a forecast, solving for it the first time that it is met.

        The firm cannot know when a stress will end, so the forecast is taken to hold to the last
        season. A target is met by maximising profit less a penalty, `price`, times the chance of
        failure. The penalty found with no stress is used again here, so the firm weighs profit
        against safety as before, and may miss the target under the stress.
        """
        if (belief := forecast.key[0]) not in self._playbooks:
            problem = survival_problem(forecast, self.outlook, self.rules)
            price = self._on_target.price if self._on_target else None
            strategy = problem.safest(self.tolerance) if price is None else problem.priced(price)
            self._playbooks[belief] = self._playbook(forecast, problem, strategy)
        return self._playbooks[belief]

    def decide(self, situations: Situations) -> Plans:
        forecast, caps = situations.forecast, situations.max_quantity
        playbook = self._playbook_for(forecast)
        headroom = situations.net_worth + situations.credit_limit
        chosen = playbook.look_up(situations.season, situations.loss_streak, headroom)
        too_dear = forecast.scale * playbook.quantities[chosen] > caps * (1 + 1e-12)
        if too_dear.any():
            # Money still owed to the firm cannot pay a deposit, so go by what can be spent.
            spendable = caps[too_dear] * self.rules.deposit_a_unit(forecast.economics.unit_cost)
            streaks = situations.loss_streak[too_dear]
            chosen[too_dear] = playbook.look_up(situations.season, streaks, spendable)
        quantity = forecast.scale * playbook.quantities[chosen]
        wanted = forecast.scale * playbook.would_order[chosen]
        against_cap = caps < quantity + forecast.scale * playbook.reach
        capped = against_cap & (caps < wanted)
        if playbook.reach:
            quantity = np.where(against_cap, np.minimum(caps, wanted), quantity)
        # Each plan may be played capped or not, so number the pairs and keep those in use.
        codes = 2 * chosen + capped
        used = np.flatnonzero(np.bincount(codes))
        options = [
            replace(playbook.plans[code // 2], capped=True)
            if code % 2
            else playbook.plans[code // 2]
            for code in used
        ]
        return Plans(options, np.searchsorted(used, codes), quantity)

    def advise(self, situation: Situation) -> Advice:
        plans = self.decide(block_of_one(situation))
        quantity, feasible = np.asarray(plans.quantity).item(), self._reaches_target(situation)
        return Advice(replace(plans.options[0], quantity=quantity, feasible=feasible))


def _start_of(situation: Situation) -> Start:
    headroom = situation.net_worth + situation.credit_limit
    return Start(headroom, situation.season, situation.loss_streak)
