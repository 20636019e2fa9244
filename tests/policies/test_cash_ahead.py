"""The survival policy on a calendar: what it expects of cash, and the promise that it keeps."""

import numpy as np
import pytest

import seasonsim
from seasonsim.engine.block import Arm, run_block, run_one
from seasonsim.engine.decisions import prepare
from seasonsim.engine.firm import Detail
from seasonsim.model.scenario import resolve
from seasonsim.policies.survival.cash_ahead import _troughs, cash_moved, cash_risk
from seasonsim.policies.survival.rule import Rule
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.search import cash_figures
from tests.support import THREE_MARKETS, running_firm, scenario, unfailing

LATE = [
    each | {"customer_days": days} for each, days in zip(THREE_MARKETS, (0, 25, 9), strict=True)
]
TERMS = {"season_days": 20, "invoice_every": 5, "deposit": 0.2, "supplier_from": "delivery"}
TERMS |= {"supplier_days": 8, "lead_days": 20}


def expected_and_real(case, season):
    """Return what SNP's firms expect of their cash on the coming troughs, and what it then is."""
    setup, seen = resolve(case), []
    snp = seasonsim.SNP().prepare(setup.outlook)

    class Watching:
        def decide(self, situations):
            if situations.season == season:
                found, risk = snp.solutions(situations), cash_risk(situations, setup.outlook, 1, 3)
                problem = Problem.of(situations, setup.outlook)
                figures = cash_figures(problem, found.served, found.orders, risk.shared_out)
                mean, variance = cash_moved(risk.own + risk.later, figures)
                days = _troughs(setup.outlook, situations.forecast, season, 3).days
                spread = np.sqrt(np.maximum(risk.variance + variance, 0))
                seen.extend(each[risk.near :] for each in (days, risk.headroom + mean, spread))
            return snp.decide(situations)

    arm = Arm(setup.timeline(), prepare("watching", Watching(), setup.outlook))
    firms = next(run_block([arm], 0, slice(0, min(case.replications, 4096)), Detail.STATEMENTS))
    days, mean, spread = seen
    return mean, spread, np.array(firms.ledger.statements.dips)[days]


@pytest.mark.parametrize("lead_days", [0, 20, 70])
@pytest.mark.parametrize("supplier_from", ["close", "delivery"])
def test_a_certain_firm_foresees_its_cash_exactly(lead_days, supplier_from):
    terms = {"season_days": 30, "invoice_every": 7, "lead_days": lead_days}
    firm = {"opening_cash": 9000, "overhead": [120, 50]}
    case = running_firm(seasons=6, terms=terms | {"supplier_from": supplier_from}, firm=firm)
    case = case.replace(firm=case.firm.replace(tax_rate=0, payout_share=0))
    mean, spread, real = expected_and_real(case, 4)
    assert mean == pytest.approx(real)
    assert spread.max() < 1e-3


def test_its_mean_and_spread_are_those_of_the_engine():
    mean, spread, real = expected_and_real(
        unfailing(markets=LATE, terms=TERMS, replications=4096), 4
    )
    scores = (real - mean) / spread
    assert np.abs(scores.mean(axis=1)).max() < 0.07
    assert scores.std(axis=1) == pytest.approx(1, abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"firm": {"opening_cash": 2600, "overhead": 300}},
        {
            "firm": {
                "opening_cash": 3200,
                "overhead": [100, 700],
                "tax_rate": 0.3,
                "payout_share": 0.8,
            }
        },
        {"firm": {"opening_cash": 2600, "overhead": 300}, "demand": {"drift": 0.3}},
    ],
)
def test_it_survives_clearly_more_often_than_any_rival_when_timing_kills(changes):
    case = scenario(markets=LATE, terms=TERMS, seasons=6, **changes)
    result = seasonsim.compare(case, ["snp", "ra", "rm", "survival"])
    best = max(each.survival.estimate for each in result.policies[:3])
    assert result["survival"].survival.estimate > best + 0.05
    assert not result["survival"].mostly_idle


def test_a_firms_plans_do_not_depend_on_the_others_in_its_block():
    firm = {"opening_cash": 2600, "overhead": 300}
    setup = resolve(
        scenario(markets=LATE, terms=TERMS, seasons=6, firm=firm, demand={"drift": 0.3})
    )
    rule = Rule(seasonsim.SNP().prepare(setup.outlook), price=64, foresight=3)
    arm = Arm(setup.timeline(), prepare("rule", rule, setup.outlook))
    together = next(run_block([arm], 0, slice(0, 300))).ledger.final
    for column in (0, 7, 150, 299):
        assert run_one(arm, column + 1).ledger.final[:, 0] == pytest.approx(together[:, column])


def test_a_certain_firm_that_cannot_fund_its_best_plan_starts_smaller():
    result = seasonsim.compare(running_firm(firm={"opening_cash": 380}), ["snp", "survival"])
    assert [each.survival.estimate for each in result.policies] == [0, 1]
    assert result["survival"].total_profit.estimate > 0
