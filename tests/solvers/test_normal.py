import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from seasonsim.model.order_rules import OrderRules
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.moment_tables import Moves, bits
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.solving import solve
from tests.support import (
    all_selections,
    assert_near,
    correlated_normals,
    forecast_of,
    paper_profit,
    random_markets,
    risk_by_integration,
    scenario,
    share_error,
    usual_critical_profit,
)

seeds = st.integers(0, 10_000)
prices = st.sampled_from([(11, 14), (11, 20), (15, 40), (2, 30)])


def goals_for(forecast, cap=np.inf):
    critical = usual_critical_profit(forecast)
    richest, safest = (solve(forecast, Goal(critical, alpha).capped_at(cap), 1) for alpha in (1, 0))
    return [
        Goal(critical, alpha).capped_at(cap) for alpha in (1, (richest.risk + safest.risk) / 2, 0)
    ]


@pytest.mark.slow
@given(seeds, prices, st.floats(0.5, 1.5))
def test_closed_form_risk_equals_numerical_integration(seed, prices, cover):
    forecast = forecast_of(random_markets(4, seed, prices, correlated=True))
    selection, quantity = np.array([True, True, False, True]), cover * 300
    risk = NormalSolver(forecast).tables.of(selection).risk(np.array([quantity]), 50.0)[0]
    assert risk == pytest.approx(risk_by_integration(forecast, selection, quantity, 50), abs=1e-7)


@pytest.mark.parametrize(
    ("prices", "sds", "correlation"),
    [
        ([16], [25], 0),
        ([30], [25], 0),
        ([3], [25], 0),
        ([16, 16], [25, 40], 0.3),
        ([22, 22], [25, 40], 0),
        ([4, 4], [25, 40], 0),
        ([22, 15], [25, 0], 0),
        ([16, 15], [0, 0], 0),
        ([16, 19], [25, 25], -1),
        ([16, 19], [25, 10], 1),
    ],
)
def test_degenerate_cases_agree_with_the_profit_equation(prices, sds, correlation):
    markets = [
        {"name": f"m{i}", "price": price, "mean": 100, "sd": sd}
        for i, (price, sd) in enumerate(zip(prices, sds, strict=True))
    ]
    forecast = forecast_of(scenario(markets=markets, demand={"correlation": correlation}))
    count = 200_000
    normals = correlated_normals(forecast.correlation, count, seed=1)
    demand, everything = (100 + normals * sds).T, np.ones(len(sds), dtype=bool)
    solver = NormalSolver(forecast)
    orders = np.linspace(0, 180 * len(sds), 37)
    profits = [paper_profit(forecast, everything, order, demand) for order in orders]
    critical = max(each.mean() for each in profits) - 100
    simulated = [np.mean(each < critical - 1e-6) for each in profits]
    moments = solver.tables.of(everything)
    risks = moments.risk(orders, critical)
    # A share of a sample moves in steps of one draw.
    assert_near(simulated, risks, share_error(risks, count) + 1 / count)
    # The second term is one draw in a tail that the sample may have missed.
    errors = np.std(profits, axis=1) / np.sqrt(count) + 18 * sum(sds) / count
    assert_near(np.mean(profits, axis=1), moments.expected_profit(orders), errors)
    safest = solver.order_for(everything, Goal(critical, 0))
    error = share_error(safest.risk, count) + 1 / count
    assert safest.risk <= min(simulated) + 4 * error
    achieved = np.mean(
        paper_profit(forecast, everything, safest.quantity, demand) < critical - 1e-6
    )
    assert_near(achieved, safest.risk, error)


def test_a_selection_with_a_slim_chance_keeps_it_beside_hopeless_ones():
    markets = [
        {"name": "bold", "price": 30, "mean": 100, "sd": 25},
        {"name": "calm", "price": 16, "mean": 100, "sd": 1},
    ]
    forecast = forecast_of(scenario(markets=markets, firm={"overhead": 0}))
    table = NormalSolver(forecast).tables.of(np.eye(2, dtype=bool))
    # Only demand of 240, or 5.6 deviations up, earns 4,800, and only if just that is ordered.
    quantity, risk, _ = table.best_orders(Goal(4800, 0))
    assert quantity[0] == pytest.approx(240)
    assert 1 - risk[0] == pytest.approx(stats.norm.sf(5.6), rel=1e-4)
    assert (quantity[1], risk[1]) == (pytest.approx(100 + stats.norm.ppf(2 / 3)), 1)


def test_one_markets_risk_is_two_normal_tails():
    case = scenario(
        markets=[{"name": "a", "price": 16, "mean": 100, "sd": 25}], firm={"overhead": 0}
    )
    # Ordering 110, profit is under 240 when demand is under 75 or over 180.
    risk = (
        NormalSolver(forecast_of(case)).tables.of(np.array([True])).risk(np.array([110.0]), 240.0)
    )
    assert risk[0] == pytest.approx(stats.norm.cdf(-1) + stats.norm.sf(3.2), abs=1e-9)


@given(seeds, prices, st.floats(-2000, 2000))
def test_the_safest_order_is_no_worse_than_a_grid_and_the_bounds_hold(seed, prices, critical):
    forecast = forecast_of(random_markets(5, seed, prices, correlated=True))
    table, goal = NormalSolver(forecast).tables.everything(), Goal(critical, 0)
    least = table.risk(table.safest_quantity(critical, goal.rules), critical)
    on_grid = np.min(
        [table.risk(np.array([q]), critical) for q in np.linspace(0, 1500, 301)], axis=0
    )
    assert np.all(least <= on_grid + 1e-9)
    assert np.all(table.risk_floor(goal) <= least + 1e-9)
    assert np.all(table.close_risk_floor(goal) <= least + 1e-9)
    best = table.expected_profit(table.newsvendor_quantity(OrderRules(cap=200)))
    assert np.all(table.profit_bound(OrderRules(cap=200)) >= best - 1e-6)


@given(seeds)
def test_all_ways_of_building_moments_agree(seed):
    tables = NormalSolver(forecast_of(random_markets(6, seed, correlated=True))).tables
    selections, start = bits(range(64), 6), bits(seed % 64, 6)
    pairs = [
        (tables.everything(), selections),
        (tables.flipped(start), start ^ np.eye(6, dtype=bool)),
        (tables.moved(start, list(range(6)), Moves(selections)), start ^ selections),
    ]
    for built, chosen in pairs:
        for name in ("margin", "demand", "sd_demand", "sd_a", "sd_b"):
            assert getattr(built, name) == pytest.approx(getattr(tables.of(chosen), name), abs=1e-3)


@pytest.mark.parametrize("shared", [0.0, 0.3, None])
def test_the_quick_sums_for_many_markets_are_those_of_the_whole_matrix(shared):
    size, random = 120, np.random.default_rng(3)
    forecast = forecast_of(random_markets(size, 3, correlated=True))
    matrix = None if shared is None else shared + (1 - shared) * np.eye(size)
    tables, start = NormalSolver(forecast, matrix).tables, random.random(size) < 0.6
    rows, moves = [5, 90, 17, 44], bits(range(16), 4)
    moved = np.tile(start, (16, 1))
    moved[:, rows] ^= moves
    pairs = [
        (tables.of(start), start[None]),
        (tables.flipped(start), start ^ np.eye(size, dtype=bool)),
        (tables.moved(start, rows, Moves(moves)), moved),
    ]
    for built, chosen in pairs:
        for name in ("margin", "demand", "sd_demand", "sd_a", "sd_b", "rho"):
            assert getattr(built, name) == pytest.approx(getattr(tables.of(chosen), name), rel=1e-9)


@given(seeds, prices, st.booleans(), st.sampled_from([np.inf, 400, 60, 0]), st.floats(0, 1.5))
def test_pruning_loses_nothing(seed, prices, correlated, cap, overhead):
    forecast = forecast_of(random_markets(10, seed, prices, correlated, overhead))
    table = NormalSolver(forecast).tables.of(all_selections(10))
    for goal in goals_for(forecast, cap):
        _, risks, profits = table.best_orders(goal)
        best, found = goal.best(risks, profits), solve(forecast, goal, 1)
        assert found.proven
        assert found.quantity <= cap
        assert goal.excess(found.risk) == pytest.approx(goal.excess(risks[best]), abs=1e-9)
        assert found.expected_profit == pytest.approx(profits[best], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_ra_equals_a_general_optimiser_on_the_integrated_risk(seed):
    forecast = forecast_of(random_markets(3, seed, (14, 24), correlated=True, overhead_share=0.5))
    goal = goals_for(forecast)[1]
    found = solve(forecast, goal, 1)

    def over_limit(quantity):
        return (
            risk_by_integration(forecast, found.selection, quantity, goal.critical_profit)
            - goal.alpha
        )

    richest = NormalSolver(forecast).order_for(found.selection, Goal()).quantity
    safest = (
        NormalSolver(forecast).order_for(found.selection, Goal(goal.critical_profit, 0)).quantity
    )
    edge = richest if over_limit(richest) < 0 else optimize.brentq(over_limit, safest, richest)
    assert found.quantity == pytest.approx(edge, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_local_search_finds_the_enumerated_optimum(seed):
    prices = [(11, 15), (11, 20), (10, 30)][seed % 3]
    forecast = forecast_of(random_markets(17, seed, prices, correlated=seed % 4 > 0))
    for goal in goals_for(forecast, np.inf if seed % 2 else 700):
        proven, searched = solve(forecast, goal, 1), NormalSolver(forecast).search(goal)
        assert not searched.proven
        assert goal.excess(searched.risk) == pytest.approx(goal.excess(proven.risk), abs=1e-9)
        assert searched.expected_profit == pytest.approx(proven.expected_profit, rel=1e-7)


def test_only_independent_snp_is_proven_past_twenty_markets():
    independent = forecast_of(random_markets(60, 1, overhead_share=0.65))
    assert [solve(independent, goal, 1).proven for goal in goals_for(independent)] == [
        True,
        False,
        False,
    ]
    assert not solve(forecast_of(random_markets(60, 1, correlated=True)), Goal(), 1).proven
    assert not solve(independent, Goal().capped_at(500), 1).proven
