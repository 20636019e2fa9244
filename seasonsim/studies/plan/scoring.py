"""Scoring the plan that a policy gives for one situation, whatever kind of policy it is."""

from dataclasses import dataclass, replace
from functools import partial
from math import fsum
from typing import NamedTuple

import numpy as np

from seasonsim.engine.block import opening_situation
from seasonsim.engine.decisions import Planner
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.forecast import Forecast, selection_of
from seasonsim.model.order_rules import budgets, cut_to_fit, within_rules
from seasonsim.model.outlook import Outlook, rules_by_product
from seasonsim.model.plans import Plan, quantities_of
from seasonsim.model.records import Estimate
from seasonsim.model.setup import Listed
from seasonsim.model.situation import Holdings, Situation, holdings_of
from seasonsim.model.situations import block_of_one, stocked_forecast
from seasonsim.model.timeline import Timeline, forecast_for
from seasonsim.policies.base import Advice, BuiltIn
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.simulation.intervals import RunningStatistics, wilson
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.products.scoring import MixProspect, sample_of, scoring_table
from seasonsim.solvers.one_season.prospects import Prospect, TableProspect, scoring_prospect
from seasonsim.solvers.one_season.solving import default_critical_profit
from seasonsim.studies.plan.purchase_order import purchase_order
from seasonsim.studies.plan.result import PlanSummary
from seasonsim.studies.plan.whole_units import in_whole_units


def situation_at(
    outlook: Outlook,
    season: int,
    cash: float,
    loss_streak: int = 0,
    stock: Floats | None = None,
    on_order: Floats | None = None,
) -> Situation:
    """Return the situation of a firm that has no money on its way.

    `stock` and `on_order` have a row for each product, and are by default empty.
    """
    forecast = forecast_for(outlook, season)
    none = np.zeros((len(forecast.products), 0))
    stock, on_order = (
        none.sum(axis=1) if stock is None else stock,
        none if on_order is None else on_order,
    )
    headroom, rules = np.array([cash + outlook.firm.credit_limit]), rules_by_product(outlook)[0]
    return Situation(
        season=season,
        seasons_left=len(outlook.scales) - season + 1,
        forecast=forecast,
        cash=cash,
        net_worth=cash + float(stock @ forecast.unit_costs),
        loss_streak=loss_streak,
        max_quantity=float(rules.caps(headroom, float(forecast.unit_costs.max()))[0]),
        credit_limit=outlook.firm.credit_limit,
        _outlook=outlook,
        stock=float(stock.sum()),
        on_order=tuple(on_order.sum(axis=0).tolist()),
        max_cost=float(budgets(outlook.terms, headroom)[0]),
        _holdings=Holdings(forecast.unit_costs, stock, on_order, none),
    )


def advice_of(planner: Planner, situation: Situation) -> Advice:
    """Return any policy's plan for one firm."""
    if isinstance(policy := planner.policy_in(situation.season), BuiltIn):
        return policy.advise(situation)
    decision = planner.decide(block_of_one(situation))
    quantities = np.tile(decision.quantities, len(decision.options))
    return Advice(replace(decision.options, quantities=quantities)[decision.choice[0]])


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan's summary, and what is needed to draw its evidence."""

    summary: PlanSummary
    situation: Situation
    forecast: Forecast
    selection: Flags
    prospect: Prospect | MixProspect
    goal: Goal


def score_plan(
    planner: Planner,
    situation: Situation,
    outlook: Outlook,
    listed: Listed,
    *,
    alive: bool = True,
) -> ScoredPlan:
    """Ask a policy for its plan, and work out its risk and expected profit.

    The figures are exact where possible, and otherwise come from a fresh sample. With `alive` false
    the firm has already failed, so the policy is not asked and the plan serves no market.
    """
    policy, forecast = planner.policy_in(situation.season), situation.forecast
    if isinstance(policy, BuiltIn):
        # A fixed plan that hands over is that, whichever season is asked about.
        kind, critical_profit = "fixed" if planner.opening else policy.kind, policy.critical_profit
    else:
        kind = "custom"
        critical_profit = default_critical_profit(outlook)
    advice = advice_of(planner, situation) if alive else Advice(Plan([], 0))
    served, rules = selection_of(forecast, advice.plan.markets), rules_by_product(outlook)
    allowed, rounded = within_rules(rules, quantities_of(forecast, advice.plan)[:, None])
    headroom, costs = (
        np.array([situation.cash + situation.credit_limit]),
        holdings_of(situation).unit_costs,
    )
    orders, cut = cut_to_fit(rules, allowed, costs, headroom, 1e-12 * abs(headroom[0]))
    figures = _of_several if forecast.assortment else _of_one
    prospect, units, profit, contributions = figures(situation, outlook, served, orders[:, 0])
    risk = prospect.risk(units, critical_profit)
    chances = partial(_chances, prospect, forecast, (critical_profit, outlook.firm.loss_threshold))
    whole = in_whole_units(orders[:, 0], rules, costs, situation.max_cost, chances)
    whole_risk = risk if (whole == orders[:, 0]).all() else chances(whole)[0]
    capped, sample = advice.plan.capped or bool(cut[0]), sample_of(forecast, outlook.seed)
    figures_of_order = served, whole, contributions, whole_risk, capped, sample.demand
    summary = PlanSummary(
        name=planner.name,
        kind=kind,
        markets=listed.served(advice.plan.markets),
        quantity=float(orders.sum()),
        quantities=listed.by_product(orders[:, 0].tolist()),
        expected_profit=profit.estimate if isinstance(profit, Estimate) else profit,
        critical_profit=critical_profit,
        risk=risk,
        feasible=bool(advice.plan.feasible),
        proven_optimal=advice.proven_optimal,
        expected_profit_interval=profit if isinstance(profit, Estimate) else None,
        risk_interval=wilson(risk, prospect.draws) if prospect.draws else None,
        alpha=advice.alpha,
        least_risk=advice.least_risk,
        capped=capped,
        rounded=bool(rounded[0]),
        tuned=isinstance(policy, TunedPolicy),
        order=purchase_order(situation, outlook, listed, *figures_of_order),
    )
    goal = advice.goal or Goal(critical_profit, risk, rules[0]).capped_at(situation.max_quantity)
    believed = forecast if forecast.assortment else stocked_forecast(situation)
    return ScoredPlan(summary, situation, believed, served, prospect, goal)


def _chances(
    prospect: Prospect | MixProspect,
    forecast: Forecast,
    profits: tuple[float, float],
    orders: Floats,
) -> tuple[float, float]:
    """Return the chance that other orders for the same markets earn below each of two profits."""
    if isinstance(prospect, MixProspect):
        prospect, units = (
            MixProspect(prospect.outcomes, prospect.firm, orders[:, None]),
            orders.sum(),
        )
    else:
        units = min(orders[0], forecast.supply_cap)
    return prospect.risk(float(units), profits[0]), prospect.risk(float(units), profits[1])


class _Figures(NamedTuple):
    """A plan's prospect with the units to read it at, its expected profit, and each product's part.

    The profit has an interval only if it comes from a sample.
    """

    prospect: Prospect | MixProspect
    units: float
    profit: Estimate | float
    contributions: list[Estimate]


def _of_one(situation: Situation, outlook: Outlook, served: Flags, orders: Floats) -> _Figures:
    forecast = stocked_forecast(situation)
    prospect = scoring_prospect(forecast, served, outlook.seed)
    delivered, outlay = (
        min(float(orders[0]), forecast.supply_cap),
        forecast.fixed_outlay(served),
    )
    if isinstance(prospect, TableProspect) and prospect.draws:
        profits = prospect.profits(delivered)
        return _Figures(prospect, delivered, _mean(profits), [_mean(profits + outlay)])
    profit = prospect.expected_profit(delivered)
    return _Figures(prospect, delivered, profit, [_exactly(profit + outlay)])


def _of_several(situation: Situation, outlook: Outlook, served: Flags, orders: Floats) -> _Figures:
    forecast, firm = situation.forecast, Problem.of(block_of_one(situation), outlook)
    table = scoring_table(forecast, outlook.seed, not firm.stock_sds.any())
    prospect, units = MixProspect.of(forecast, table, served, firm, orders), float(orders.sum())
    if (exact := prospect.exact_contributions()) is not None:
        return _Figures(
            prospect, units, fsum(exact) - prospect.outcomes.outlay, [*map(_exactly, exact)]
        )
    return _Figures(
        prospect, units, _mean(prospect.profits(units)), [*map(_mean, prospect.contributions())]
    )


def _mean(sample: Floats) -> Estimate:
    return RunningStatistics.of(sample[None, :]).mean()


def _exactly(value: float) -> Estimate:
    return Estimate(estimate=value, low=value, high=value)


def opening_plans(planners: list[Planner], timeline: Timeline, listed: Listed) -> list[ScoredPlan]:
    """Score the plan that each policy plays in season 1, after any shock that opens it."""
    situation, outlook = opening_situation(timeline), timeline.outlook
    alive = not timeline.fails_at_once
    return [score_plan(planner, situation, outlook, listed, alive=alive) for planner in planners]
