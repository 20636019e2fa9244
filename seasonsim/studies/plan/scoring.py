"""Scoring the plan that a policy gives for one situation, whatever kind of policy it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Flags
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.outlook import Outlook, rules_of
from seasonsim.model.plans import Plan
from seasonsim.model.situations import Situation, block_of_one
from seasonsim.model.stock_ahead import stocked_forecast
from seasonsim.model.timeline import Timeline, forecast_for
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.simulation.intervals import Running, wilson
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.prospects import Prospect, TableProspect, scoring_prospect
from seasonsim.solvers.one_season.solving import default_critical_profit
from seasonsim.studies.plan.result import PlanSummary


def situation_at(
    outlook: Outlook, season: int, cash: float, loss_streak: int = 0, stock: float = 0
) -> Situation:
    """Return the situation of a firm that has nothing on its way, in money or in goods."""
    forecast = forecast_for(outlook, season)
    headroom = np.array([cash + outlook.firm.credit_limit])
    cap = rules_of(outlook).caps(headroom, forecast.economics.unit_cost)
    seasons_left = len(outlook.scales) - season + 1
    state = cash, cash + stock * forecast.product.unit_cost, loss_streak, float(cap[0])
    credit = outlook.firm.credit_limit
    return Situation(
        season, seasons_left, forecast, *state, credit_limit=credit, _outlook=outlook, stock=stock
    )


def in_listed_order(listed: Sequence[str], names: Iterable[str]) -> list[str]:
    """Return some markets in the order in which the user listed them."""
    wanted = set(names)
    return [name for name in listed if name in wanted]


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan's summary, and what is needed to draw its evidence."""

    summary: PlanSummary
    forecast: Forecast
    selection: Flags
    prospect: Prospect
    goal: Goal


def score_plan(
    planner: Planner,
    situation: Situation,
    outlook: Outlook,
    listed: Sequence[str],
    *,
    alive: bool = True,
) -> ScoredPlan:
    """Ask a policy for its plan, and work out its risk and expected profit.

    The figures are exact where possible, and otherwise come from a fresh sample. With `alive` false
    the firm has already failed, so the policy is not asked and the plan serves no market.
    """
    policy, forecast, cap = planner.policy, stocked_forecast(situation), situation.max_quantity
    if isinstance(policy, BuiltIn):
        kind, critical_profit = policy.kind, policy.critical_profit
    else:
        kind = "custom"
        critical_profit = default_critical_profit(outlook)
    if not alive:
        advice = Advice(Plan([], 0))
    elif isinstance(policy, BuiltIn):
        advice = policy.advise(situation)
    else:
        decision = planner.decide(block_of_one(situation))
        plan = decision.options[decision.choice[0]]
        advice = Advice(replace(plan, quantity=float(decision.quantity[0])))
    selection, rules = selection_of(forecast, advice.plan.markets), rules_of(outlook)
    allowed = float(rules.down(np.array(advice.plan.quantity)))
    quantity = float(rules.down(np.array(min(allowed, cap))))
    prospect = scoring_prospect(forecast, selection, outlook.seed)
    delivered = min(quantity, forecast.supply_cap)
    risk = prospect.risk(delivered, critical_profit)
    risk_interval = profit_interval = None
    if isinstance(prospect, TableProspect) and prospect.draws:
        risk_interval = wilson(risk, prospect.draws)
        profit_interval = Running.of(prospect.profits(delivered)[None, :]).mean()
    summary = PlanSummary(
        name=planner.name,
        kind=kind,
        markets=in_listed_order(listed, advice.plan.markets),
        quantity=quantity,
        expected_profit=(
            profit_interval.estimate if profit_interval else prospect.expected_profit(delivered)
        ),
        critical_profit=critical_profit,
        risk=risk,
        feasible=bool(advice.plan.feasible),
        proven_optimal=advice.proven_optimal,
        expected_profit_interval=profit_interval,
        risk_interval=risk_interval,
        alpha=advice.alpha,
        least_risk=advice.least_risk,
        capped=advice.plan.capped or quantity < allowed * (1 - 1e-12),
        rounded=allowed < advice.plan.quantity * (1 - 1e-8),
        tuned=isinstance(policy, TunedPolicy),
    )
    goal = advice.goal or Goal(critical_profit, risk, rules).capped_at(cap)
    return ScoredPlan(summary, forecast, selection, prospect, goal)


def opening_plans(
    planners: list[Planner], timeline: Timeline, listed: Sequence[str]
) -> list[ScoredPlan]:
    """Score the plan that each policy plays in season 1, after any shock that opens it."""
    first, outlook = timeline.seasons[0], timeline.outlook
    stock, worth = timeline.opening_stock
    cash, credit_limit = timeline.first_cash, timeline.first_credit_limit
    headroom = np.array([cash + credit_limit])
    cap = rules_of(outlook).caps(headroom, first.world.economics.unit_cost)
    situation = Situation(
        season=1,
        seasons_left=len(timeline.seasons),
        forecast=first.forecast,
        cash=cash,
        net_worth=cash + worth,
        max_quantity=float(cap[0]),
        credit_limit=credit_limit,
        _outlook=outlook,
        stock=stock,
    )
    alive = not timeline.fails_at_once
    return [score_plan(planner, situation, outlook, listed, alive=alive) for planner in planners]
