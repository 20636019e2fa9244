"""Policies over many seasons with stock, against published and exactly computed answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import seasonsim
from seasonsim.model.forecast import selection_of
from seasonsim.model.pipeline import OpenSeason, Pipeline
from seasonsim.model.scenario import resolve
from seasonsim.model.situations import block_of_one, each_firm, stocked_forecast
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.search import search
from seasonsim.solvers.one_season.solving import solver_for
from seasonsim.studies.plan.scoring import situation_at
from tests.support import (
    PRODUCT,
    THREE_MARKETS,
    scenario,
    unfailing,
    watch,
)

pytestmark = pytest.mark.usefixtures("no_remedy")

KEEPS_ALL = {"salvage_value": 0, "carry_over": 1, "holding_cost": 1, "pack_size": 1}
MOST = 32


def lost_sales(price, mean, unit_cost, **settings):
    market = {"name": "shop", "price": price, "distribution": "poisson", "mean": mean}
    return seasonsim.Scenario(
        markets=[market | {"shortage": "lost"}],
        product=KEEPS_ALL | {"unit_cost": unit_cost},
        **settings,
    )


def long_run_cost(margin, lead, orders=None):
    """Return the average cost of Zipkin's (2008) system by value iteration: its least, or a rule's.

    A state is the units to hand in the season now opening, and then the later orders, for a lead of
    at least 1. With no lead it is the stock.
    """
    units, chances = np.arange(MOST), poisson.pmf(np.arange(60), 5)
    gap = units[:, None] - np.arange(60)
    cost = (np.maximum(gap, 0) + margin * np.maximum(-gap, 0)) @ chances
    leaves = np.array([np.bincount(np.maximum(row, 0), chances, MOST) for row in gap])
    total = np.minimum(units[:, None] + units, MOST - 1)
    values = np.zeros((MOST,) * max(lead, 1))
    for _ in range(150):
        if lead:
            options = cost.reshape(-1, *[1] * lead) + np.tensordot(leaves, values[total], 1)
        else:
            options = (cost + leaves @ values)[total]
        chosen = options.argmin(axis=-1) if orders is None else orders
        later = np.take_along_axis(options, chosen[..., None], -1)[..., 0]
        gain, values = later.flat[0], later - later.flat[0]
    return gain


def snp_orders(margin, lead):
    """Return what SNP orders in every state, from the engine's own kind of situation."""
    terms = {"season_days": 7, "lead_days": 7 * lead}
    outlook = resolve(lost_sales(10 + margin, 5, 10, firm={"opening_cash": 0}, terms=terms)).outlook
    states = np.indices((MOST,) * max(lead, 1)).reshape(max(lead, 1), -1).astype(float)
    one, served = block_of_one(situation_at(outlook, 5, 0)), np.ones((1, 1), dtype=bool)
    coming = [
        OpenSeason(5 - lead + n, one.forecast, None, served, states[[n]]) for n in range(lead)
    ]
    zeros = np.zeros(states.shape[1])
    block = replace(
        one,
        cash=zeros,
        max_quantity=zeros + np.inf,
        _stock=zeros[None] if lead else states[:1],
        _fetch_pipeline=lambda: Pipeline(open=coming),
    )
    orders = seasonsim.SNP()(block).quantity
    return orders.astype(int).reshape((MOST,) * max(lead, 1))


@pytest.mark.parametrize(("lead", "published"), [(0, 3.2774), (1, 4.04), (2, 4.40)])
def test_the_value_iteration_gives_zipkins_costs(lead, published):
    assert long_run_cost(4, lead) == pytest.approx(published, abs=0.005 if lead else 5e-5)


@pytest.mark.parametrize("margin", [4, 6, 9, 13, 19])
@pytest.mark.parametrize(("lead", "allowed"), [(0, 1.0001), (1, 1.05), (2, 1.05)])
def test_snp_comes_near_the_least_long_run_cost(margin, lead, allowed):
    cost = long_run_cost(margin, lead, snp_orders(margin, lead))
    assert cost <= allowed * long_run_cost(margin, lead)


@pytest.mark.parametrize("lead", [0, 2])
def test_the_engine_gives_snp_the_cost_that_its_orders_should_have(lead):
    terms = {"season_days": 7, "lead_days": 7 * lead}
    case = lost_sales(
        14, 5, 10, firm={"opening_cash": 1e5}, terms=terms, seasons=24, replications=4096
    )
    result = seasonsim.compare(case, ["snp"])
    settled = result.stock[0].seasons[8:]
    cost = np.mean([each.stock.estimate + 4 * each.lost.estimate for each in settled])
    assert cost == pytest.approx(long_run_cost(4, lead, snp_orders(4, lead)), abs=0.07)
    assert result.plans[0].quantity == 7


@pytest.mark.slow
@pytest.mark.parametrize(("cash", "best"), [(100, 0.7131), (140, 0.9049)])
def test_the_survival_policy_comes_near_the_exact_best_over_cash_and_stock(cash, best):
    # The best is from dynamic programming over every level of cash and of stock.
    firm = {"opening_cash": cash, "overhead": 140}
    case = lost_sales(12, 20, 4, firm=firm, terms={"deposit": 1}, seasons=8, replications=60_000)
    survival = seasonsim.compare(case, ["survival"])["survival"].survival
    assert best - 0.015 <= survival.estimate
    assert survival.low <= best


MIXED = [
    THREE_MARKETS[0] | {"shortage": "lost"},
    THREE_MARKETS[1] | {"must_serve": True},
    THREE_MARKETS[2],
]
RULES = PRODUCT | {"carry_over": 0.8, "holding_cost": 1, "pack_size": 12, "minimum_order": 150}


@pytest.mark.parametrize("moving", [{}, {"drift": 0.3}])
@pytest.mark.parametrize("policy", [seasonsim.SNP(), seasonsim.RM(critical_profit=0)])
def test_a_blocks_plans_are_nearly_as_good_as_solving_each_firm_in_full(policy, moving):
    case = unfailing(markets=MIXED, product=RULES, demand=moving, replications=12, seasons=4)
    situations, plans = watch(case, policy)[4]
    assert situations.stock.std() > 0
    gaps = []
    for row, situation in enumerate(each_firm(situations)):
        played, alone = plans.options[row], policy(replace(situation))
        assert played.quantity in (0, *range(156, 600, 12))
        assert "south" in played.markets
        forecast = stocked_forecast(situation)
        figures = [
            (prospect.risk(plan.quantity, 0), prospect.expected_profit(plan.quantity))
            for plan in (played, alone)
            for prospect in [solver_for(forecast, 1).prospect(selection_of(forecast, plan.markets))]
        ]
        gaps.append(np.subtract(*figures))
    more_risk, more_profit = np.mean(gaps, axis=0)
    assert more_risk < 0.01 if policy.kind == "rm" else more_profit > -3


def test_the_risk_that_a_plan_states_includes_the_spread_of_its_stock():
    # Leftovers are dear, so not knowing the stock adds much to the risk.
    product = PRODUCT | {"carry_over": 1, "holding_cost": 6}
    case = unfailing(
        product=product, terms={"lead_days": 90}, firm={"overhead": 700}, replications=4096
    )
    seen = watch(case, seasonsim.SNP())
    (situations, plans), later = seen[4], seen[6][0]
    firms, goal = Problem.of(situations, resolve(case).outlook), Goal(100)
    found, blind = (
        search(each, goal, 1) for each in (firms, replace(firms, stock_sds=0 * firms.stock_sds))
    )
    assert found.orders[0] == pytest.approx(plans.quantity)
    stated, blind = found.risk.mean(), blind.risk.mean()
    real = np.mean(later.past_profits[:, 3] < 100)
    assert stated == pytest.approx(real, abs=0.025)
    assert abs(blind - real) > abs(stated - real)


@pytest.mark.slow
def test_the_survival_policy_keeps_its_promise_with_everything_at_once():
    terms = {"lead_days": 30, "invoice_every": 30, "deposit": 0.3, "supplier_from": "delivery"}
    firm = {"opening_cash": 2600, "overhead": 700}
    case = scenario(
        markets=MIXED, product=RULES, terms=terms, firm=firm, seasons=4, demand={"drift": 0.2}
    )
    result = seasonsim.compare(case, ["snp", "ra", "rm", "survival"])
    assert 0.05 < result["snp"].survival.estimate < 0.95
    assert all(each.survival.low <= 0 for each in result.differences if each.b == "survival")
    assert all(each.rounded_share.estimate == 0 for each in result.policies)


def lost(name, price, mean, sd, **more):
    return {"name": name, "price": price, "mean": mean, "sd": sd, "shortage": "lost"} | more


@pytest.mark.slow
@pytest.mark.parametrize(
    "markets",
    [
        [lost("a", 11, 40, 4), lost("b", 40, 100, 40, shortage_penalty=20)],
        [lost("a", 6, 100, 10, must_serve=True)],
        [lost("a", 6, 100, 10, must_serve=True), lost("b", 25, 100, 20)],
        [lost("a", 3, 50, 5), *MIXED],
    ],
)
def test_a_firm_with_next_to_nothing_to_learn_does_as_well_as_one_that_knows(markets):
    policies = [seasonsim.SNP(), seasonsim.RM(critical_profit=0)]
    settings = {"markets": markets, "seasons": 4, "firm": {"overhead": 600}}
    knows, learns = (
        seasonsim.compare(unfailing(demand=demand, **settings), policies)
        for demand in ({}, {"drift": 0.001})
    )
    assert learns["snp"].total_profit.estimate == pytest.approx(
        knows["snp"].total_profit.estimate, rel=0.01
    )
    assert learns["rm"].loss_share.estimate <= knows["rm"].loss_share.estimate + 0.01


def test_an_edited_situation_plays_open_orders_in_their_own_seasons():
    product = PRODUCT | {"carry_over": 0.9, "holding_cost": 1}
    shared = {"terms": {"lead_days": 100}, "demand": {"pattern": [1, 2, 0.5, 1]}, "seasons": 4}
    case = unfailing(markets=THREE_MARKETS[:1], product=product, **shared)
    policies = {"snp": "snp", "edited": lambda s: seasonsim.SNP()(replace(s, cash=s.cash + 1))}
    played, edited = (
        [each.quantity for each in trace.seasons]
        for trace in seasonsim.trace(case, policies).policies
    )
    assert edited == pytest.approx(played, abs=2)
    asked = seasonsim.plan(case, ["snp"], season=2, on_order=played[:1])["snp"]
    assert (asked.quantity, asked.proven_optimal) == (pytest.approx(edited[1]), False)
    with pytest.raises(seasonsim.InputError, match=r"on_order: .* at most 1 season can"):
        seasonsim.plan(case, season=2, on_order=[1, 2])
