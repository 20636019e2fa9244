"""What a learning firm believes, and whether its plans then hold."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import seasonsim
from seasonsim import RA, RM, SNP, Plan, Stress
from seasonsim.model.situations import each_firm
from tests.support import (
    THREE_MARKETS,
    assert_near,
    futures_of,
    paper_profit,
    scenario,
    unfailing,
    watch,
)

pytestmark = pytest.mark.usefixtures("no_remedy")

DOUBT = {"level": 0.15, "spread": 0.3, "growth": 0.01}
MEANS = np.array([100, 80, 40])


def profits_of(case, policy):
    """Return futures by seasons, for all but the last season."""
    return watch(case, policy)[case.seasons][0].past_profits


def test_with_drift_learning_keeps_the_first_seasons_profit_and_not_learning_loses_it():
    market = {"name": "a", "price": 16, "mean": 100, "sd": 15}
    settings = {"markets": [market], "demand": {"drift": 0.5}, "seasons": 16, "replications": 4096}
    case = unfailing(**settings, firm={"overhead": 0})
    expected = seasonsim.plan(case, ["snp"])["snp"].expected_profit
    profits = profits_of(case, SNP())
    assert_near(profits.mean(axis=0), expected, profits.std(axis=0) / 64)
    blind = profits_of(unfailing(**settings, firm={"overhead": 0, "learning": False}), SNP())
    assert np.all(np.diff(blind.mean(axis=0)[::4]) < 0)
    assert blind[:, -1].mean() < 0.85 * expected


@pytest.mark.parametrize(("learning", "gain"), [(True, 0.4), (0.7, 0.7), (False, 0)])
def test_the_forecast_is_exponential_smoothing_of_the_demand_seen(learning, gain):
    case = unfailing(demand={"drift": 0.4}, firm={"learning": learning}, replications=50)
    seen, level = watch(case, SNP()), np.tile(MEANS, (50, 1))
    for season, demand in enumerate(futures_of(case)[..., :50], start=1):
        np.testing.assert_allclose(seen[season][0].means, level, 1e-9)
        level = np.maximum(level + gain * (demand.T - level), 0.05 * level)


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("demand", "doubt"),
    [
        ({"drift": 0.4}, {}),
        ({}, DOUBT),
        ({"drift": 0.3, "persistence": 0.5, "correlation": 0.4}, DOUBT),
    ],
)
def test_a_learning_firms_stated_risk_is_how_often_it_falls_short(distribution, demand, doubt):
    markets = [each | {"distribution": distribution} for each in THREE_MARKETS]
    case = unfailing(markets=markets, demand=demand, doubt=doubt, seasons=7, replications=4096)
    plan = Plan(["north", "south", "west"], 0)

    def cover(situations):
        orders = 1.1 * situations.means.sum(axis=1)
        return seasonsim.Plans([plan], np.zeros(len(situations), int), orders)

    seen, random = watch(case, cover), np.random.default_rng(1)
    for season in (1, 2, 6):
        situations, plans = seen[season]
        stated = []
        for firm, situation in enumerate(each_firm(situations)):
            forecast = situation.forecast
            normals = random.standard_normal((forecast.demand.dimensions, 32))
            outcomes = forecast.scale * forecast.demand.draw(normals)
            stated.append(paper_profit(forecast, [1, 1, 1], plans.quantity[firm], outcomes) < 0)
            if firm == 1023:
                break
        happened = seen[7][0].past_profits[:, season - 1] < 0
        # Sampling error is about 0.01 here, on top of the 0.02 that is promised.
        assert 0.1 < happened.mean() < 0.5
        assert abs(np.mean(stated) - happened.mean()) < 0.03


def test_a_skewed_persistent_forecast_is_the_distribution_given_last_season():
    market = {"name": "a", "price": 16, "distribution": "lognormal", "mean": 100, "sd": 70}
    settings = {"demand": {"persistence": 0.6}, "firm": {"learning": True}, "replications": 4096}
    case = unfailing(markets=[market], seasons=3, **settings)
    situations, _ = watch(case, SNP())[3]
    forecast = next(each_firm(situations)).forecast
    drawn = forecast.demand.draw(np.random.default_rng(1).standard_normal((1, 40_000)))
    real = futures_of(case)[2, 0] / situations.means[:, 0]
    assert np.mean(drawn / forecast.means < 0.5) == pytest.approx(np.mean(real < 0.5), abs=0.02)


def test_a_lumpy_markets_forecast_keeps_its_mean_under_drift_and_persistence():
    market = {"name": "a", "price": 30, "distribution": "discrete", "values": [0, 0, 100]}
    case = unfailing(markets=[market], demand={"drift": 0.3, "persistence": 0.6}, replications=4096)
    means = watch(case, seasonsim.Fixed(markets=[], quantity=0))[6][0].means
    assert_near(means.mean(), 100 / 3, means.std() / 64)


def test_a_situation_is_cached_by_its_past_too_and_can_be_pickled():
    def after_a_rest(situation):
        copy = pickle.loads(pickle.dumps(situation))
        return Plan(["north"], abs(copy.past_demand[-1, 0])) if copy.season > 1 else Plan([], 0)

    case = unfailing(seasons=2, replications=30)
    result = seasonsim.compare(case, {"plain": after_a_rest, "cached": cache(after_a_rest)})
    assert result["cached"].total_profit == result["plain"].total_profit


def test_doubt_about_level_is_not_mistaken_for_demand_near_zero():
    market = {"name": "a", "price": 40, "mean": 100, "sd": 5}
    case = unfailing(markets=[market], doubt={"level": 0.7}, seasons=2, replications=20)
    wild = [Stress(name="wild", volatility=1.5)]
    warnings = seasonsim.stress(case, ["snp"], stresses=wild, breaking_points=False).warnings
    assert [each for each in warnings if "negative" in each or "below zero" in each] == []


@pytest.mark.parametrize("doubt", [{}, DOUBT])
def test_a_learning_firm_that_meets_its_limit_falls_short_that_often(doubt):
    case = unfailing(demand={"drift": 0.3}, doubt=doubt, firm={"overhead": 500}, replications=4096)
    seen = watch(case, RA(critical_profit=0, alpha=0.08))
    short = []
    for season in range(2, case.seasons):
        situations, plans = seen[season]
        free = SNP()(situations).quantity
        at_limit = plans.options.feasible & ~np.isclose(plans.quantity, free)
        short += list(seen[case.seasons][0].past_profits[at_limit, season - 1] < 0)
    assert len(short) > 3000
    assert abs(np.mean(short) - 0.08) < 0.02


@pytest.mark.parametrize("noticed_after", [None, 0, 3])
def test_a_firm_adapts_to_a_stress_and_never_counts_it_twice(noticed_after):
    case = unfailing(demand={"drift": 0.4}, seasons=14, replications=4096)
    stress = Stress(name="slump", start=2, demand=0.7, noticed_after=noticed_after)
    plain, stressed = watch(case, SNP()), watch(case, SNP(), stress)
    ratios = {t: stressed[t][0].means.mean() / plain[t][0].means.mean() for t in plain}
    for season in range(2, 15):
        is_told = noticed_after is not None and season >= 2 + noticed_after
        expected = 0.7 if is_told else 0.7 + 0.3 * 0.6 ** (season - 2)
        assert ratios[season] == pytest.approx(expected, abs=1e-9 if is_told else 0.01)


def follow_last(situation):
    if situation.season == 1:
        assert (situation.past_demand.shape, situation.past_orders) == ((0, 3), ())
        return Plan(["north"], 100)
    return Plan(["north"], abs(situation.past_demand[-1, 0] + situation.past_orders[-1]) / 2)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [{}, {"drift": 0.5}])
def test_a_policy_sees_every_markets_past_demand_and_its_own_orders(demand):
    case = scenario(demand=demand, firm={"overhead": 400, "opening_cash": 200}, replications=40)
    wanted, lives = futures_of(case)[:, 0], []
    result = seasonsim.compare(case, [follow_last])["follow_last"]
    for future in range(40):
        trace = seasonsim.trace(case, [follow_last], replication=future + 1)["follow_last"]
        order = 100
        for season, sold in zip(trace.seasons, wanted[:, future], strict=False):
            assert (season.quantity, season.demand) == pytest.approx((order, sold))
            order = abs(order + sold) / 2
        lives.append(trace.total_profit)
    assert 0 < result.survival.estimate < 1
    assert result.total_profit.estimate == pytest.approx(np.mean(lives))


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"deposit": 0.3}])
@pytest.mark.parametrize("demand", [{}, {"drift": 0.4}])
@pytest.mark.parametrize("policy", [SNP(), RA(), RM(critical_profit=0)], ids=lambda p: p.kind)
def test_a_wrapped_built_in_plays_as_it_does_alone(policy, demand, terms):
    case = scenario(demand=demand, terms=terms, replications=60, seasons=4)
    result = seasonsim.compare(case, {"alone": policy, "wrapped": lambda now: policy(now)})
    wrapped, alone = (result[name].total_profit.estimate for name in ("wrapped", "alone"))
    assert wrapped == pytest.approx(alone)
    assert result["wrapped"].survival == result["alone"].survival


def test_a_changed_situation_is_solved_afresh():
    def frugal(situation):
        return SNP()(replace(situation, max_quantity=90))

    trace = seasonsim.trace(unfailing(demand={"drift": 0.4}), [frugal])["frugal"]
    assert all(0 < season.quantity <= 90 and len(season.markets) < 3 for season in trace.seasons)


@pytest.mark.slow
def test_a_trace_is_one_future_of_a_learning_comparison():
    case = scenario(demand={"drift": 0.4}, doubt=DOUBT, terms={"deposit": 0.2}, seasons=4)
    result = seasonsim.compare(case, replications=6)
    traces = [seasonsim.trace(case, replication=number) for number in range(1, 7)]
    for policy in result.policies:
        profits = [each[policy.name].total_profit for each in traces]
        assert policy.total_profit.estimate == pytest.approx(np.mean(profits))


@pytest.mark.slow
def test_only_a_steady_scenario_is_said_to_take_its_forecast_as_right():
    steady, moving = (
        seasonsim.compare(scenario(doubt=doubt, replications=50), ["snp"]).verdict.text
        for doubt in ({}, {"level": 0.1})
    )
    assert "exactly right for ever" in steady
    assert "exactly right" not in moving
