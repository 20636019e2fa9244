"""SNP, RA and RM with stock, lost sales and a supplier's rules, against every allowed plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import seasonsim
from seasonsim.model.forecast import selection_of
from seasonsim.model.scenario import resolve
from seasonsim.model.situations import block_of_one
from seasonsim.studies.plan.scoring import situation_at
from tests.support import (
    PRODUCT,
    THREE_MARKETS,
    all_selections,
    forecast_of,
    random_markets,
    scenario,
)

LOST = {"shortage": "lost"}


def profit_of(case, served, level, demand):
    """Hand `level` units out, the dearest market first. `demand` is markets by outcomes."""
    product, left = case.product, np.full(demand.shape[1], float(level))
    profit = -case.firm.overhead - product.unit_cost * level

    def cost(market):
        lost = market.shortage == "lost"
        return market.price + market.shortage_penalty if lost else product.expedite_cost

    rows = zip(case.markets, served, demand, strict=True)
    for market, is_served, wanted in sorted(rows, key=lambda row: -cost(row[0])):
        if is_served:
            given = np.minimum(left, wanted)
            left = left - given
            profit = (
                profit + market.price * wanted - cost(market) * (wanted - given) - market.fixed_cost
            )
    kept = product.carry_over * left
    return (
        profit
        + (product.unit_cost - product.holding_cost) * kept
        + product.salvage_value * (left - kept)
    )


def allowed_orders(product, top, cap=np.inf):
    orders = np.arange(0, min(product.maximum_order or top, top, cap) + 1e-9, product.pack_size)
    return orders[(orders == 0) | (orders >= product.minimum_order)]


def allowed_selections(case):
    required = np.array([market.must_serve for market in case.markets])
    return [each for each in all_selections(len(required)) if (each >= required).all()]


def best_of(plans, alpha):
    """Return the least excess of risk among (risk, profit) pairs, and the most profit with it."""
    least = min(max(risk - alpha, 0) for risk, _ in plans)
    return least, max(profit for risk, profit in plans if risk - alpha <= least + 1e-9)


def policy_for(alpha, critical):
    kinds = {1: seasonsim.SNP, 0: seasonsim.RM}
    if alpha in kinds:
        return kinds[alpha](critical_profit=critical)
    return seasonsim.RA(critical_profit=critical, alpha=alpha)


markets = st.fixed_dictionaries(
    {
        "price": st.sampled_from([9, 12, 15, 19, 26]),
        "fixed_cost": st.sampled_from([0, 15, 40]),
        "values": st.lists(st.integers(0, 14), min_size=2, max_size=3, unique=True),
        "must_serve": st.sampled_from([False, False, False, True]),
    }
).flatmap(
    lambda market: st.sampled_from([market, market | LOST, market | LOST | {"shortage_penalty": 3}])
)
products = st.fixed_dictionaries(
    {
        "carry_over": st.sampled_from([0, 0.5, 1]),
        "holding_cost": st.sampled_from([0.5, 2]),
        "minimum_order": st.sampled_from([0, 7, 16]),
        "pack_size": st.sampled_from([1, 4, 2.5]),
        "maximum_order": st.sampled_from([None, 20]),
    }
)


@pytest.mark.slow
@settings(max_examples=150)
# The least allowed order is a loss in every outcome, and the next one up is not.
@example(
    [{"price": 9, "values": [0, 1, 11]}, {"price": 15, "values": [0, 6]}],
    {"minimum_order": 16, "pack_size": 1},
    0,
    0.3,
    1e6,
)
@given(
    st.lists(markets, min_size=1, max_size=3),
    products,
    st.sampled_from([0, 5, 12.5, 40]),
    st.sampled_from([1, 0.3, 0]),
    st.sampled_from([1e6, 90]),
)
def test_plans_match_every_selection_and_order_on_discrete_demand(
    listed, product, stock, alpha, cash
):
    case = scenario(
        markets=[
            each | {"name": f"m{n}", "distribution": "discrete"} for n, each in enumerate(listed)
        ],
        product=PRODUCT | product,
        firm={"overhead": 20, "opening_cash": cash},
        terms={"deposit": 0.5},
        # In the last season a leftover is worth just what the books say.
        seasons=2,
    )
    demand = np.array(list(itertools.product(*(each["values"] for each in listed)))).T

    def figures(served, order):
        profits = profit_of(case, served, stock + order, demand)
        return np.mean(profits < -5.25), profits.mean()

    orders = allowed_orders(case.product, 70, cash / 5)
    best = best_of([figures(y, q) for y in allowed_selections(case) for q in orders], alpha)
    policy = policy_for(alpha, -5.25)
    plan = seasonsim.plan(case, [policy], season=2, stock=stock).policies[0]
    served = selection_of(forecast_of(case), plan.markets)
    assert (plan.risk, plan.expected_profit) == pytest.approx(figures(served, plan.quantity))
    assert plan.quantity in orders
    assert best_of([(plan.risk, plan.expected_profit)], alpha) == pytest.approx(best)
    worth = case.product.unit_cost - case.product.overage
    cheap = [
        m for m in case.markets if m.shortage == "lost" and m.price + m.shortage_penalty < worth
    ]
    assert plan.proven_optimal == (not cheap)

    # A simulated season takes a quicker way, which must end as well wherever profit is concave.
    outlook = resolve(case).outlook
    block = block_of_one(situation_at(outlook, 2, cash, stock=np.array([stock])))
    played = policy(block).options[0]
    assert played.quantity in orders
    if not cheap:
        found = figures(selection_of(forecast_of(case), played.markets), played.quantity)
        assert best_of([found], alpha) == pytest.approx(best)


@pytest.mark.parametrize("alpha", [1, 0.2, 0])
@pytest.mark.parametrize(("stock", "minimum"), [(0, 0), (150, 200), (520, 0), (30, 650)])
def test_the_closed_form_is_kept_and_proven_within_the_rules(alpha, stock, minimum):
    case = random_markets(5, seed=4, correlated=True)
    rules = {"carry_over": 0.5, "holding_cost": 1, "pack_size": 60, "minimum_order": minimum}
    markets = [case.markets[0].replace(must_serve=True), *case.markets[1:]]
    case = case.replace(
        markets=markets, product=PRODUCT | rules | {"opening_stock": stock}, seasons=1
    )
    # Stock plus order is the paper's order, with a leftover's worth as its salvage.
    paper = forecast_of(case.replace(product=PRODUCT | {"salvage_value": 6.5}))
    covariance = paper.correlation * np.outer(paper.sds, paper.sds)
    scores = np.linspace(-7, 7, 4001)
    chances = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()

    def figures(served, order):
        """Sum over total demand, given which revenue is normal."""
        spread, prices = np.sqrt(served @ covariance @ served), paper.prices * served
        slope = prices @ covariance @ served / spread
        rest = np.sqrt(max(prices @ covariance @ prices - slope**2, 1e-9))
        excess = paper.means @ served + spread * scores - stock - order
        costs = paper.fixed_costs @ served + paper.overhead + 10 * (stock + order)
        profits = (
            prices @ paper.means + slope * scores - costs - np.maximum(22 * excess, 6.5 * excess)
        )
        return chances @ ndtr((100 - profits) / rest), chances @ profits

    plan = seasonsim.plan(case, [policy_for(alpha, 100)]).policies[0]
    orders = allowed_orders(case.product, 720)
    best = best_of([figures(y, q) for y in allowed_selections(case) for q in orders], alpha)
    assert (plan.proven_optimal, plan.risk_interval) == (True, None)
    assert best_of([(plan.risk, plan.expected_profit)], alpha) == pytest.approx(best, rel=1e-3)


def test_a_search_among_many_markets_keeps_those_that_must_be_served():
    case = random_markets(30, seed=2, correlated=True)
    dud = case.markets[0].replace(fixed_cost=5000, must_serve=True)
    for changes in ({}, {"distribution": "gamma"}):
        markets = [each.replace(**changes) for each in (dud, *case.markets[1:])]
        for plan in seasonsim.plan(case.replace(markets=markets), ["snp", "rm"]).policies:
            assert dud.name in plan.markets
            assert len(plan.markets) > 10


def test_mixed_shortages_on_continuous_demand_come_near_the_best_plan():
    listed = [
        THREE_MARKETS[0] | LOST,
        THREE_MARKETS[1] | LOST | {"shortage_penalty": 1},
        THREE_MARKETS[2],
    ]
    listed = [each | {"distribution": "gamma"} for each in listed]
    case = scenario(markets=listed, product=PRODUCT | {"pack_size": 5, "opening_stock": 40})
    shapes = np.array([[(m["mean"] / m["sd"]) ** 2, m["sd"] ** 2 / m["mean"]] for m in listed])
    demand = np.random.default_rng(1).gamma(shapes[:, :1], shapes[:, 1:], (3, 100_000))
    every = [profit_of(case, [True] * 3, 40 + q, demand) for q in range(100, 250, 5)]
    richest, safest = seasonsim.plan(case, [policy_for(1, 0), policy_for(0, 0)]).policies
    assert not richest.proven_optimal
    assert richest.expected_profit == pytest.approx(max(each.mean() for each in every), abs=5)
    assert safest.risk == pytest.approx(min(np.mean(each < 0) for each in every), abs=0.008)


def test_stock_that_is_not_yet_known_widens_the_plan_as_its_distribution_does():
    # The open season leaves max(120 - D, 0), for D normal with mean 100 and a spread of 25.
    product = PRODUCT | {"carry_over": 1, "holding_cost": 1}
    case = scenario(markets=THREE_MARKETS[:1], product=product, terms={"lead_days": 90})
    situation = replace(
        situation_at(resolve(case).outlook, 2, 0, stock=np.array([20])), on_order=(100,)
    )
    left = np.maximum(120 - np.random.default_rng(1).normal(100, 25, 10**6), 0)
    wanted = 100 - left.mean() + 1.4261 * np.hypot(25, left.std())
    assert seasonsim.SNP()(situation).quantity == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"product": PRODUCT | {"carry_over": 0.5}}, "product.carry_over"),
        ({"product": PRODUCT | {"pack_size": 6}}, "product.pack_size"),
        ({"markets": [THREE_MARKETS[0] | LOST]}, "markets.shortage"),
        ({"markets": [THREE_MARKETS[0] | {"must_serve": True}]}, "markets.must_serve"),
    ],
)
def test_the_papers_methods_refuse_what_they_do_not_model(changes, key):
    with pytest.raises(seasonsim.InputError, match=f'method "paper" does not model .*{key}'):
        seasonsim.plan(scenario(**changes), [seasonsim.RM(method="paper")])
