"""A tuned survival policy's rule, read off at a grid of cash."""

from dataclasses import replace

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.order_rules import budgets
from seasonsim.model.outlook import rules_by_product
from seasonsim.model.setup import Listed
from seasonsim.model.situations import block_of_one
from seasonsim.policies.survival.cash_ahead import CashAhead
from seasonsim.policies.survival.stances import offers_of
from seasonsim.policies.survival.tuned import TunedPolicy
from seasonsim.studies.common.scanning import round_step
from seasonsim.studies.plan.result import PlaybookStep, PlaybookTable
from seasonsim.studies.plan.scoring import situation_at

_LEVELS = 100
# With this many standard deviations of profit in hand, the rule sees no danger in cash.
_AMPLE = 6
_MOST_STREAKS = 12


def tuned_playbook(
    name: str, policy: TunedPolicy, season: int, listed: Listed, stock: Floats
) -> PlaybookTable:
    """Return what the policy does in one season, if demand so far has been as expected."""
    outlook, rule, firm = policy.outlook, policy.rule, policy.outlook.firm
    one = block_of_one(situation_at(outlook, season, firm.opening_cash, stock=stock))
    forecast, rules, ample = one.forecast, rules_by_product(outlook)[0], np.full(1, np.inf)
    usual = offers_of(policy.stances[0], replace(one, max_quantity=ample, max_cost=ample))[0]
    top = _AMPLE * np.sqrt(rule.foresight) * usual.spread - rule.foresight * usual.profit.clip(
        max=0
    )
    top += (rules.deposit_share * forecast.unit_costs) @ np.atleast_2d(usual.quantity)
    if len(usual.cash):
        ahead = CashAhead(one, outlook, usual.cash, rule.foresight)
        mean, spread = ahead.headroom(usual.cash)
        needed = one.cash + one.credit_limit - (mean - _AMPLE * spread).min(axis=0)
        top = np.maximum(top, needed)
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
    if rules.deposit_share and outlook._basis.dynamics.learns:
        # Each level of cash has its own cap, and a crowd is the quick way to solve for them all.
        as_expected = np.ones((len(forecast.prices), len(cash)))
        firms = replace(firms, _beliefs=Beliefs(as_expected, None, None))
    _, plans, offers = rule.choose(firms)
    steps = [
        PlaybookStep(
            loss_streak=streak[row],
            cash_from=cash[row],
            markets=listed.served(plans[row].markets),
            quantity=plans[row].quantity,
            expected_profit=offers.profit[row],
            loss_chance=offers.risk[row],
            quantities=listed.by_product(plans.quantities[:, row]) if forecast.assortment else {},
        )
        for row in range(len(cash))
        if not headroom[row] or plans[row] != plans[row - 1]
    ]
    return PlaybookTable(
        name=name,
        season=season,
        candidates=len(rule.stances),
        grid_step=step,
        horizon_gain=0,
        steps=steps,
    )
