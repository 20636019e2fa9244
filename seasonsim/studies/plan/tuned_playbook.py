"""A tuned survival policy's rule, read off at a grid of cash."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.order_rules import budgets
from seasonsim.model.outlook import rules_by_product
from seasonsim.model.setup import Listed
from seasonsim.model.situation import Situation
from seasonsim.model.situations import block_of_one
from seasonsim.policies.season_policy import table_of
from seasonsim.policies.survival.cash_ahead import cash_moved, cash_risk, shared_out
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.solvers.one_season.cash_risk import CashFigure
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem, Solutions
from seasonsim.solvers.one_season.search import cash_figures, search
from seasonsim.studies.common.threshold_scan import round_step
from seasonsim.studies.plan.result import PlaybookStep, PlaybookTable

_LEVELS = 100
# With this many standard deviations of profit in hand, the rule sees no danger in cash.
_AMPLE = 6
_MOST_STREAKS = 12
# Orders move smoothly with cash, so a new step starts only once one has moved by this share.
_NEW_STEP = 0.05


def tuned_playbook(
    name: str, policy: TunedPolicy, situation: Situation, listed: Listed
) -> PlaybookTable:
    """Return what the policy does in one season, if demand so far has been as expected."""
    outlook, rule, firm = policy.outlook, policy.rule, policy.outlook.firm
    one, season = block_of_one(situation), situation.season
    forecast, rules = one.forecast, rules_by_product(outlook)[0]
    firm_problem = Problem.of(one, outlook).unbound()
    richest = search(firm_problem, Goal(), outlook.seed)
    figures = cash_figures(firm_problem, richest.served, richest.orders, shared_out(outlook))
    ahead = cash_risk(one, outlook, rule.price, rule.foresight)
    moved, variance = cash_moved(ahead.own + ahead.later, figures)
    lowest = ahead.headroom + moved - _AMPLE * np.sqrt(np.maximum(ahead.variance + variance, 0))
    top = _AMPLE * np.sqrt(rule.foresight * figures[CashFigure.PROFIT_VARIANCE])
    top += (rules.deposit_share * forecast.unit_costs) @ richest.orders
    top = np.maximum(top, one.cash + one.credit_limit - lowest.min(axis=0)) + forecast.tolerance
    step = round_step(float(top[0]) / _LEVELS)
    levels = step * np.arange(np.ceil(top[0] / step) + 1)
    streaks = np.arange(min(firm.fatal_loss_streak or 1, _MOST_STREAKS))
    headroom, streak = np.tile(levels, len(streaks)), np.repeat(streaks, len(levels))
    cash, caps = (
        headroom - firm.credit_limit,
        rules.caps(headroom, float(forecast.unit_costs.max())),
    )
    firms = replace(
        one,
        cash=cash,
        net_worth=cash,
        loss_streak=streak,
        max_quantity=caps,
        max_cost=budgets(outlook.terms, headroom),
    )
    found = rule.solutions(firms)
    plans = table_of(forecast, found, np.ones(len(cash), dtype=bool))
    steps = [
        PlaybookStep(
            loss_streak=streak[row],
            cash_from=cash[row],
            markets=listed.served(plans[row].markets),
            quantity=plans[row].quantity,
            expected_profit=found.profit[row],
            loss_chance=found.risk[row],
            quantities=listed.by_product(plans.quantities[:, row]) if forecast.assortment else {},
        )
        for row in _changes(found, headroom)
    ]
    return PlaybookTable(
        name=name,
        season=season,
        candidates=len(steps),
        grid_step=step,
        horizon_gain=0,
        steps=steps,
    )


def _changes(found: Solutions, headroom: Floats) -> Iterator[int]:
    """Yield the positions at which a streak starts, the markets change, or the order has moved."""
    last, totals = 0, found.orders.sum(axis=0)
    for row, level in enumerate(headroom):
        has_moved = (
            np.abs(found.orders[:, row] - found.orders[:, last]).sum() > _NEW_STEP * totals[last]
        )
        if not level or has_moved or (found.served[:, row] != found.served[:, last]).any():
            yield (last := row)
