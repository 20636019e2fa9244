"""Plans for many firms at once, against solving each firm on its own, in full."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from seasonsim import RA, RM, SNP
from seasonsim.model.forecast import selection_of
from seasonsim.model.situations import each_firm
from seasonsim.solvers.one_season.prospects import scoring_prospect
from tests.support import random_markets, watch


def learning(size, distribution="normal", **changes):
    case = random_markets(size, 5, (13, 20), correlated=True, overhead_share=0.4)
    return case.replace(
        markets=[market.replace(distribution=distribution) for market in case.markets],
        demand=case.demand.replace(drift=0.4),
        firm=case.firm.replace(opening_cash=3000, fatal_loss_streak=None),
        seasons=4,
        replications=100,
        **changes,
    )


@pytest.mark.slow
@pytest.mark.parametrize("policy", [SNP(), RA(alpha=0.2), RM()], ids=lambda each: each.kind)
@pytest.mark.parametrize(
    ("case", "firms"),
    [(learning(9), 25), (learning(9, terms={"deposit": 0.5}), 25), (learning(4, "gamma"), 6)],
    ids=["normal", "capped", "gamma"],
)
def test_a_blocks_plans_are_nearly_those_of_each_firm_alone(policy, case, firms):
    policy = policy.replace(critical_profit=0)
    situations, plans = watch(case, policy)[4]
    figures = []
    for row, situation in enumerate(islice(each_firm(situations), firms)):
        forecast = situation.forecast
        assert plans.quantity[row] <= situation.max_quantity
        for plan in (plans.options[row], policy(replace(situation))):
            prospect = scoring_prospect(forecast, selection_of(forecast, plan.markets), 1)
            figures.append(
                [prospect.risk(plan.quantity, 0), prospect.expected_profit(plan.quantity)]
            )
    (risk, profit), (full_risk, full_profit) = np.reshape(figures, (-1, 2, 2)).mean(axis=0)
    if policy.kind != "snp":
        assert risk < full_risk + 0.005
    if policy.kind != "rm":
        assert profit > full_profit - 0.01 * (full_profit + case.firm.overhead)
