import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.solvers.one_season.demand_tables import DemandTable, optimising_table
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.sampled import SampledSolver
from seasonsim.solvers.one_season.solving import solve, solver_for
from tests.support import (
    all_selections,
    example,
    forecast_of,
    paper_profit,
    random_markets,
    scenario,
    usual_critical_profit,
    within_noise,
)


@given(
    st.integers(0, 10_000),
    st.booleans(),
    st.integers(-900, 300),
    st.sampled_from([0, 0.25, 0.5, 1]),
    st.sampled_from([np.inf, 30]),
)
def test_the_order_is_exactly_best_on_its_table(seed, weighted, critical, alpha, cap):
    random, forecast = np.random.default_rng(seed), forecast_of(scenario())
    demand = random.integers(0, 8, (3, 12)) * 5.0
    chances = random.dirichlet(np.ones(12)) if weighted else np.full(12, 1 / 12)
    solver = SampledSolver(forecast, DemandTable(demand, chances if weighted else None), 1)
    everything, goal = np.ones(3, dtype=bool), Goal(critical, alpha).capped_at(cap)

    # Overage is 6 and underage 12, so every order at which anything changes is a twelfth.
    orders = np.arange(0, 12 * min(cap, 400) + 1) / 12
    profits = paper_profit(forecast, everything, orders[:, None], demand)
    excess = np.maximum((profits < critical - 1e-9) @ chances - alpha, 0)
    best = (profits @ chances)[excess <= excess.min() + 1e-9].max()
    found = solver.order_for(everything, goal)
    assert max(found.risk - alpha, 0) == pytest.approx(excess.min(), abs=1e-9)
    assert found.expected_profit == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("name", ["twenty-markets", "correlated-markets", 1, 2])
def test_on_normal_demand_sampling_comes_near_the_exact_optimum(name):
    case = example(name) if isinstance(name, str) else random_markets(12, name, correlated=True)
    forecast = forecast_of(case)
    sampled = SampledSolver(forecast, optimising_table(forecast.demand, 1), 1)
    critical = usual_critical_profit(forecast)

    def true_figures(goal):
        found = sampled.optimise(goal)
        moments, order = (
            NormalSolver(forecast).tables.of(found.selection),
            np.array([found.quantity]),
        )
        return moments.risk(order, critical)[0], moments.expected_profit(order)[0]

    richest, safest = (solve(forecast, Goal(critical, alpha), 1) for alpha in (1, 0))
    assert true_figures(Goal(critical, 1))[1] >= 0.995 * richest.expected_profit
    assert true_figures(Goal(critical, 0))[0] <= safest.risk + 0.002
    halfway = Goal(critical, (richest.risk + safest.risk) / 2)
    risk, profit = true_figures(halfway)
    assert risk <= halfway.alpha + 0.002
    assert profit >= 0.995 * solve(forecast, halfway, 1).expected_profit


def test_all_or_nothing_orders_are_solved_exactly():
    sizes, chances, prices = [30, 50, 20, 40], [0.9, 0.5, 0.7, 0.2], [15, 19, 17, 21]
    markets = [
        {"name": f"m{i}", "price": r, "distribution": "all_or_nothing", "size": d, "probability": p}
        for i, (d, p, r) in enumerate(zip(sizes, chances, prices, strict=True))
    ]
    case = scenario(markets=markets, firm={"overhead": 20})
    wins = all_selections(4)
    weights, demand = (
        np.where(wins, chances, np.subtract(1, chances)).prod(axis=1),
        (wins * sizes).T,
    )
    plans = []
    for selection, order in itertools.product(all_selections(4), np.arange(0, 12 * 140) / 12):
        profits = paper_profit(forecast_of(case), selection, order, demand)
        plans.append((round(weights @ (profits < 30 - 1e-9), 12), weights @ profits))

    policies = [
        seasonsim.SNP(),
        seasonsim.RA(critical_profit=30, alpha=0.2),
        seasonsim.RM(critical_profit=30),
    ]
    snp, ra, rm = seasonsim.plan(case, policies).policies
    assert snp.expected_profit == pytest.approx(max(profit for _, profit in plans))
    assert ra.expected_profit == pytest.approx(max(profit for risk, profit in plans if risk <= 0.2))
    assert (rm.risk, rm.expected_profit) == pytest.approx(min(plans, key=lambda p: (p[0], -p[1])))
    assert all(plan.proven_optimal and plan.risk_interval is None for plan in (snp, ra, rm))


@pytest.mark.parametrize("unit", [1, 0.1, 1e-7, 1e9 / 3])
def test_a_profit_of_exactly_p_is_not_below_it_in_any_unit(unit):
    # Ordering 20 earns 0 when demand is 10; ordering less loses when it is 40.
    case = seasonsim.Scenario(
        markets=[{"name": "a", "price": 16 * unit, "distribution": "discrete", "values": [10, 40]}],
        product={"unit_cost": 10 * unit, "salvage_value": 4 * unit, "expedite_cost": 22 * unit},
        firm={"opening_cash": 0, "fatal_loss_streak": 1},
        policies=[seasonsim.Fixed(markets=["a"], quantity=20, critical_profit=0)],
        replications=200,
    )
    result = seasonsim.compare(case)
    assert result.plans[0].risk == 0
    assert result["fixed"].survival.estimate == 1
    assert result["fixed"].computed_survival.failure == pytest.approx(0, abs=1e-9)
    just_above = seasonsim.Fixed(markets=["a"], quantity=20, critical_profit=1e-4 * unit)
    assert seasonsim.plan(case, [just_above]).policies[0].risk == 1


def test_ra_holds_its_alpha_on_an_independent_sample():
    case = random_markets(9, 4, (13, 22), overhead_share=0.5)
    case = case.replace(markets=[each.replace(distribution="lognormal") for each in case.markets])
    forecast, plan = forecast_of(case), seasonsim.plan(case, ["ra"])["ra"]
    log_variance = np.log1p((forecast.sds / forecast.means) ** 2)
    demand = np.random.default_rng(5).lognormal(
        np.log(forecast.means) - log_variance / 2, np.sqrt(log_variance), (1_000_000, 9)
    )
    profits = paper_profit(
        forecast, np.isin(forecast.markets, plan.markets), plan.quantity, demand.T
    )
    risk = np.mean(profits < plan.critical_profit)
    assert not plan.proven_optimal
    assert risk <= plan.alpha + (plan.risk_interval.high - plan.risk)
    assert within_noise(plan.risk_interval, risk)
    assert within_noise(plan.expected_profit_interval, profits.mean())


@pytest.mark.parametrize("seed", range(3))
def test_the_climb_finds_the_best_selection_of_its_sample(seed):
    case = random_markets(6, seed, (12, 24), correlated=True)
    tenders = [
        {
            "name": m.name,
            "price": m.price,
            "distribution": "all_or_nothing",
            "size": 2 * m.mean,
            "probability": 0.6,
        }
        for m in case.markets[:seed]
    ]
    skewed = [m.replace(distribution="lognormal") for m in case.markets[seed:]]
    forecast = forecast_of(case.replace(markets=tenders + skewed))
    solver, goal = solver_for(forecast, 1), Goal(usual_critical_profit(forecast), 0)
    least = min(solver.order_for(selection, goal).risk for selection in all_selections(6))
    assert solve(forecast, goal, 1).risk == least


def skewed_forecast_and_sample(draws):
    case = random_markets(14, 3, (13, 22), overhead_share=0.5)
    forecast = forecast_of(
        case.replace(markets=[each.replace(distribution="lognormal") for each in case.markets])
    )
    return forecast, forecast.demand.draw(np.random.default_rng(1).standard_normal((14, draws)))


@pytest.mark.parametrize("cap_share", [np.inf, 0.9])
@pytest.mark.parametrize("alpha", [0, 0.15, 0.3])
def test_a_sample_gives_the_orders_that_sorting_every_outcome_does(alpha, cap_share):
    forecast, demand = skewed_forecast_and_sample(2048)
    sample = SampledSolver(forecast, DemandTable(demand, None), 1)
    listed = SampledSolver(forecast, DemandTable(demand, np.full(2048, 1 / 2048)), 1)
    for selection in np.random.default_rng(2).random((12, 14)) < 0.8:
        goal = Goal(0, alpha).capped_at(cap_share * forecast.means[selection].sum())
        found, expected = (each.order_for(selection, goal) for each in (sample, listed))
        assert (found.quantity, found.risk) == (expected.quantity, expected.risk)
