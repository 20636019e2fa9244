"""Plans for many firms at once, against solving each firm on its own, in full."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import stats

import seasonsim
from seasonsim import RA, RM, SNP
from seasonsim.model.forecast import selection_of
from seasonsim.model.scenario import resolve
from seasonsim.model.situations import each_firm
from seasonsim.solvers.one_season.closed_form import either_below
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.prospects import scoring_prospect
from seasonsim.solvers.one_season.search import normal_curve as quick
from seasonsim.solvers.one_season.search import search, search_threads
from seasonsim.solvers.one_season.solving import solve
from tests.support import forecast_of, random_markets, watch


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


def test_the_curves_in_plain_arithmetic_are_those_of_scipy():
    random = np.random.default_rng(0)
    a, b = random.normal(1, 2, (2, 3000))
    rho = np.clip(random.uniform(-1.2, 1.2, 3000), -1, 1)
    # One market makes rho exactly 1 or -1, and its safest order has a = b.
    b[:500] = a[:500]

    @njit
    def each(a, b, rho):
        return quick.either_below(a, b, rho), *quick.tail_and_loss(a)

    risks, tails, losses = np.transpose([*map(each, a, b, rho)])
    np.testing.assert_allclose(risks, either_below(a, b, rho), atol=1e-4)
    np.testing.assert_allclose(tails, stats.norm.sf(abs(a)), atol=2e-7)
    np.testing.assert_allclose(
        losses, stats.norm.pdf(a) - abs(a) * stats.norm.sf(abs(a)), atol=4e-6
    )


@pytest.mark.parametrize("markets", [5, 13])
@pytest.mark.parametrize("share", [np.inf, 0.7, 0.25])
def test_the_search_comes_near_the_proven_optimum(markets, share):
    shortfalls, added_risks = [], []
    for seed in range(12):
        forecast = forecast_of(random_markets(markets, seed, correlated=True, overhead_share=0.15))
        cap = share * solve(forecast, Goal(), 1).quantity
        firm = replace(Problem.alone(forecast), budgets=np.array([cap]))
        richest, safest = (solve(forecast, Goal(0, alpha).capped_at(cap), 1) for alpha in (1, 0))
        earned = richest.expected_profit + forecast.overhead
        shortfalls.append((richest.expected_profit - search(firm, Goal(), 1).profit[0]) / earned)
        added_risks.append(search(firm, Goal(0, 0), 1).risk[0] - safest.risk)
    assert -1e-4 < min(shortfalls) <= np.median(shortfalls) < 0.001
    assert max(shortfalls) < 0.05
    assert -1e-4 < min(added_risks) <= max(added_risks) < 0.02


def test_plans_are_the_same_on_any_number_of_threads():
    case = random_firm(3, products=2, shortage="lost", deposit=0.5).replace(replications=700)
    firms = Problem.of(watch(case, RM())[3][0], resolve(case).outlook)
    alone = search(firms, Goal(0, 0), 1)
    with search_threads(3):
        shared = search(firms, Goal(0, 0), 1)
    assert len(np.unique(alone.orders)) > 100
    for name, figures in vars(alone).items():
        np.testing.assert_array_equal(getattr(shared, name), figures)


def random_firm(seed, products, shortage, deposit=0, cent=0.0):
    """Return a learning firm whose first two markets pay the same, but for a `cent`."""
    random = np.random.default_rng(seed)
    prices = random.uniform(14, 24, 4)
    prices[1] = prices[0] + cent
    goods = [
        {"name": f"p{n}", "unit_cost": 10, "salvage_value": 3, "expedite_cost": 21}
        | {"carry_over": 0.7, "holding_cost": 0.5}
        for n in range(products)
    ]
    rows = [
        {"name": f"m{n}", "product": good["name"], "price": price, "fixed_cost": 100 * products}
        | {"mean": (mean := random.uniform(100, 400)), "sd": mean * random.uniform(0.15, 0.35)}
        | {
            "shortage": shortage if n < 3 else "expedite",
            "distribution": ["normal", "gamma"][seed % 2],
        }
        for good in goods
        for n, price in enumerate(prices)
    ]
    margin = sum((row["price"] - 10) * row["mean"] for row in rows)
    return seasonsim.Scenario(
        seasons=4,
        replications=4096,
        products=goods,
        markets=rows,
        firm={"opening_cash": (0.9 if deposit else 50) * margin, "overhead": 0.6 * margin},
        terms={"deposit": deposit, "lead_days": 45 * (seed % 3 == 0)},
        demand={"drift": 0.25, "correlation": 0.3, "product_correlation": 0.5 * (products > 1)},
    )


FIRMS = st.tuples(st.integers(0, 999), st.integers(1, 3), st.sampled_from(["lost", "expedite"]))
# Two standard errors of a share of 4,096 firms, at the most.
NOISE = 0.016


def third_season(case, policy):
    """Return the plans of season 3 with their own figures, and the profits that came of them."""
    outlook, seen = resolve(case).outlook, watch(case.replace(seasons=6), policy)
    found = search(Problem.of(seen[3][0], outlook), policy.prepare(outlook).goal, outlook.seed)
    return found, np.asarray(seen[3][1].options.feasible), seen[6][0].past_profits[:, 2]


@pytest.mark.slow
@settings(max_examples=10)
@given(FIRMS)
def test_the_risk_that_a_policy_works_with_is_how_often_it_falls_short(firm):
    case, risks = random_firm(*firm), {}
    for policy in (SNP(), RM(), RA(alpha=0.25)):
        found, feasible, profits = third_season(case, policy.replace(critical_profit=0))
        risks[policy.kind] = np.mean(profits < 0)
        assert found.risk.mean() == pytest.approx(risks[policy.kind], abs=0.02 + NOISE)
    assert risks["rm"] <= risks["snp"] + 0.005
    # RA keeps its limit wherever it does not say that it cannot.
    assert found.risk[feasible].max(initial=0) <= 0.25 + 1e-9
    assert np.sum(profits[feasible] < 0) <= 0.27 * feasible.sum() + np.sqrt(feasible.sum())


@pytest.mark.slow
@settings(max_examples=10)
@given(FIRMS, st.sampled_from([0, 0.5]))
def test_no_firm_risks_more_under_rm_than_it_would_under_snp(firm, deposit):
    case = random_firm(*firm, deposit).replace(replications=300)
    firms = Problem.of(watch(case, SNP())[3][0], resolve(case).outlook)
    richest, safest = (search(firms, Goal(0, alpha), 1) for alpha in (1, 0))
    # A firm that can pay for its safest plan need not look at what else its budget would buy.
    allowed = np.where(richest.capped & ~safest.capped, 0.02, 1e-12)
    assert np.all(safest.risk <= richest.risk + allowed)
    assert firms.affords(safest.orders).all()
    assert firms.affords(richest.orders).all()


@pytest.mark.slow
@settings(max_examples=8)
@given(FIRMS)
def test_a_cent_on_a_price_moves_neither_snps_profit_nor_rms_risk(firm):
    cases = [random_firm(*firm, cent=cent) for cent in (0, 0.01)]
    profits = [third_season(each, SNP())[2].mean() for each in cases]
    risks = [np.mean(third_season(each, RM(critical_profit=0))[2] < 0) for each in cases]
    assert profits[1] == pytest.approx(profits[0], abs=0.005 * cases[0].firm.overhead)
    assert risks[1] == pytest.approx(risks[0], abs=NOISE)


def with_some_stock(markets, product, overhead):
    """Return a firm whose every future has a stock of its own, and so a plan of its own."""
    return seasonsim.Scenario(
        markets=markets,
        product={"unit_cost": 10, "carry_over": 0.01} | product,
        firm={"opening_cash": 1e8, "overhead": overhead},
        seasons=5,
        replications=1000,
    )


@pytest.mark.slow
def test_ra_keeps_its_limit_where_each_market_seldom_fails():
    seldom = {"distribution": "discrete", "values": [0, 100], "probabilities": [0.005, 0.995]}
    markets = [seldom | {"name": f"m{i}", "price": 20 + i / 10} for i in range(34)]
    case = with_some_stock(markets, {"salvage_value": 0, "expedite_cost": 12}, 38_000)
    result = seasonsim.compare(case, [SNP(), RA(critical_profit=0, alpha=0.03)])
    assert result["snp"].loss_share.low > 0.1
    assert result["ra"].loss_share.low < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("expedite_cost", [200, 1000])
def test_a_dear_shortage_is_covered_far_into_a_skewed_tail(expedite_cost):
    market = {"name": "a", "price": 30, "distribution": "gamma", "mean": 100, "sd": 90}
    case = with_some_stock([market], {"salvage_value": 9, "expedite_cost": expedite_cost}, 0)
    best = stats.gamma((100 / 90) ** 2, scale=81).ppf(case.product.critical_fractile)
    for season in seasonsim.trace(case, ["snp"]).policies[0].seasons:
        assert season.opening_stock + season.quantity == pytest.approx(best, rel=0.04)
