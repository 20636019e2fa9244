"""CVaR, against its closed form and against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

import seasonsim
from seasonsim.model.scenario import resolve
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.search import search
from tests.support import PRODUCT, codes, forecast_of, scenario, two_products

pytestmark = pytest.mark.usefixtures("no_remedy")


def blend(profits, chances, tail, weight):
    """Return the objective of each row of profits, by sorting them."""
    order = np.argsort(profits, axis=-1)
    in_tail = np.diff(np.minimum(np.cumsum(chances[order], axis=-1), tail), prepend=0) / tail
    worst = (np.take_along_axis(profits, order, -1) * in_tail).sum(axis=-1)
    return weight * worst + (1 - weight) * profits @ chances


def lost_sales(market, **product):
    return seasonsim.Scenario(
        markets=[{"name": "shop", "price": 16, "shortage": "lost"} | market],
        product={"unit_cost": 10, "salvage_value": 7} | product,
        firm={"opening_cash": 1e5},
    )


@pytest.mark.parametrize("tail", [0.02, 0.1, 0.6])
@pytest.mark.parametrize(
    "demand",
    [stats.norm(100, 20), stats.gamma(4, scale=25), stats.uniform(40, 20), stats.poisson(50)],
)
def test_the_order_is_the_quantile_of_the_closed_form(demand, tail):
    result = seasonsim.plan(lost_sales({"distribution": demand}), [seasonsim.CVaR(tail=tail)])
    wanted = demand.ppf(tail * (16 - 10) / (16 - 7))
    assert result["cvar"].quantity == pytest.approx(wanted, abs=0.01 * demand.std())
    assert not result["cvar"].proven_optimal
    assert "not_proven" in codes(result)


def test_stock_comes_off_the_order():
    case = lost_sales({"mean": 100, "sd": 20}, opening_stock=30)
    order = seasonsim.plan(case, ["cvar"])["cvar"].quantity
    assert order == pytest.approx(stats.norm.ppf(0.1 * 6 / 9, 100, 20) - 30, abs=0.2)


def lumpy(seed, products, budget):
    """Return a firm with three all-or-nothing markets, and each plan's profit in each outcome."""
    random, names = np.random.default_rng(seed), ["caps", "hats"][:products]
    rows = [
        {"name": market, "product": name, "distribution": "all_or_nothing"}
        | {"price": random.uniform(13, 30), "size": int(random.integers(3, 12))}
        | {"probability": random.uniform(0.5, 0.97)}
        | ({"fixed_cost": random.uniform(0, 20)} if name == "caps" else {})
        for name in names
        for market in "abc"
    ]
    case = seasonsim.Scenario(
        markets=rows,
        products=[PRODUCT | {"name": name, "pack_size": 1} for name in names],
        demand={"product_correlation": 0} if products > 1 else {},
        terms={"deposit": 1} if budget else {},
        firm={"opening_cash": budget or 1e4},
        seasons=1,
    )
    price, size, chance = np.array([(x["price"], x["size"], x["probability"]) for x in rows]).T
    happens = np.array(list(itertools.product((0, 1), repeat=len(rows))))
    fixed = np.array([each["fixed_cost"] for each in rows[:3]])

    def profits(served, orders):
        demand = happens * size * np.tile(served, products)
        gaps = np.array(orders)[..., None, :] - demand.reshape(-1, products, 3).sum(axis=2)
        stock = (
            4 * np.maximum(gaps, 0) + 22 * np.minimum(gaps, 0) - 10 * np.array(orders)[..., None, :]
        )
        return demand @ price - fixed @ served + stock.sum(axis=-1)

    return case, profits, np.where(happens, chance, 1 - chance).prod(axis=1)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.integers(1, 2),
    st.sampled_from([0, 0, 90, 170]),
    st.sampled_from([0.05, 0.2, 0.5]),
    st.sampled_from([0.3, 1.0]),
)
def test_the_plan_is_the_best_of_every_selection_and_order(seed, products, budget, tail, weight):
    case, profits, chances = lumpy(seed, products, budget)
    orders = np.array(list(itertools.product(range(35), repeat=products)))
    orders = orders[10 * orders.sum(axis=1) <= (budget or np.inf)]
    best = max(
        blend(profits(np.array(served), orders), chances, tail, weight).max()
        for served in itertools.product((0, 1), repeat=3)
    )
    plan = seasonsim.plan(case, [seasonsim.CVaR(tail=tail, weight=weight)])["cvar"]
    served = np.isin(list("abc"), plan.markets).astype(int)
    found = blend(profits(served, [*plan.quantities.values()]), chances, tail, weight)
    assert found == pytest.approx(best, abs=1e-6)


def test_correlated_normal_markets_against_every_selection_on_another_sample():
    case = scenario(demand={"correlation": 0.4})
    forecast, grid = forecast_of(case), np.arange(0, 300, 3.0)[:, None]
    draws = forecast.sample(8000, seed=5)

    def value(served, order):
        gap = order - draws @ served
        profits = draws @ (served * forecast.prices) - served @ forecast.fixed_costs - 10 * order
        profits = profits + 4 * np.maximum(gap, 0) + 22 * np.minimum(gap, 0)
        return np.sort(profits, axis=-1)[..., :800].mean(axis=-1)

    best = max(value(np.array(each), grid).max() for each in itertools.product((0, 1), repeat=3))
    plan = seasonsim.plan(case, ["cvar"])["cvar"]
    assert value(np.isin(forecast.markets, plan.markets) * 1, plan.quantity) >= best - 2


@pytest.mark.slow
def test_many_products_on_a_tight_budget_against_the_linear_programme():
    random, count, size = np.random.default_rng(9), 40, 600
    prices, means = random.uniform(13, 30, count), random.uniform(40, 160, count)
    rows = [
        {"name": "shop", "product": f"p{at:02}", "price": price, "mean": mean, "shortage": "lost"}
        | {"distribution": "gamma", "sd": mean * random.uniform(0.1, 0.9)}
        for at, (price, mean) in enumerate(zip(prices, means, strict=True))
    ]
    case = seasonsim.Scenario(
        markets=rows,
        products=[PRODUCT | {"name": row["product"]} for row in rows],
        demand={"product_correlation": 0.6},
        terms={"deposit": 1},
        firm={"opening_cash": 500 * count},
    )
    # The variables are the orders, each outcome's sales, its shortfall, and the tail's edge.
    draws, fresh = (forecast_of(case).sample(n, seed) for n, seed in ((size, 1), (20_000, 2)))
    each, ones = sparse.identity(size), np.ones((size, 1))
    limits = sparse.bmat(
        [
            [-sparse.kron(ones, sparse.identity(count)), sparse.identity(size * count), None, None],
            [np.full((size, count), 6.0), -sparse.kron(each, prices[None] - 4), -each, ones],
            [np.full((1, count), 10.0), None, None, None],
        ]
    )
    costs = np.r_[np.zeros(count + size * count), np.full(size, 10 / size), -1]
    bounds = [(0, None)] * count + [(0, x) for x in draws.ravel()] + [(0, None)] * size
    most = np.r_[np.zeros(size * count + size), 500 * count]
    solved = optimize.linprog(
        costs, limits, most, bounds=[*bounds, (None, None)], method="highs-ipm"
    )

    def worst_tenth(orders):
        profits = np.minimum(fresh, orders) @ (prices - 4) - 6 * np.sum(orders)
        return np.sort(profits)[:2000].mean()

    firm = replace(Problem.opening(resolve(case).outlook), budgets=np.full(1, 500.0 * count))
    best, richest = worst_tenth(solved.x[:count]), worst_tenth(search(firm, Goal(), 1).orders[:, 0])
    for thorough, allowed in ((True, 0.01), (False, 0.25)):
        found = search(firm, Goal(tail=0.1, weight=1), 1, thorough=thorough).orders[:, 0]
        assert best - worst_tenth(found) < allowed * (best - richest)


@pytest.mark.parametrize("settings", [{"weight": 0}, {"tail": 1}])
def test_with_no_weight_or_no_tail_it_is_snp_with_its_proof(settings):
    result = seasonsim.plan(scenario(), ["snp", seasonsim.CVaR(**settings)])
    assert result["cvar"].model_copy(update={"name": "snp", "kind": "snp"}) == result["snp"]


def test_a_simulated_firm_with_its_own_forecast_and_stock_orders_much_as_in_full():
    case = scenario(demand={"drift": 0.3}, product=PRODUCT | {"carry_over": 0.5}, seasons=3)
    policy, gaps = seasonsim.CVaR(tail=0.2), []

    def checking(situation):
        quick = policy(situation)
        if situation.season == 3:
            full = policy(replace(situation))
            gaps.append(quick.quantity - full.quantity if quick.markets == full.markets else np.nan)
        return quick

    seasonsim.compare(case.replace(firm={"opening_cash": 1e5}), [checking], replications=6)
    assert np.isnan(gaps).mean() < 0.5
    assert np.nanmax(np.abs(gaps)) < 8


@pytest.mark.slow
def test_it_runs_in_every_study_and_is_saved(tmp_path):
    case = two_products(
        policies=[{"kind": "cvar", "tail": 0.3}], terms={"deposit": 0.5}, replications=60, seasons=2
    )
    compared = seasonsim.compare(case)
    swept = seasonsim.sweep(case, vary={"weight": [0, "100%"]})
    assert swept.cells[1].policies[0] == compared["cvar"]
    assert (
        swept.cells[0].policies[0].funded_profit
        == seasonsim.compare(case, ["snp"])["snp"].funded_profit
    )
    assert seasonsim.plot_tradeoff(swept).axes
    assert seasonsim.trace(case)["cvar"].seasons[0].quantity == compared.plans[0].quantity
    assert (
        seasonsim.stress(case, breaking_points=False).baseline[0].survival
        == compared["cvar"].survival
    )
    assert seasonsim.reserve(case, survival=0.5)["cvar"].opening_cash.estimate >= 0
    changed = seasonsim.what_if(case, changes={"same": {"tail": 0.3}})
    assert changed["same"]["cvar"].funded_profit_change.estimate == 0
    seasonsim.save(compared, tmp_path)
    assert seasonsim.load_scenario(tmp_path / "inputs.toml").policies[0].tail == 0.3


@pytest.mark.parametrize("settings", [{"tail": 0}, {"tail": 1.5}, {"tail": -0.1}, {"weight": 2}])
def test_a_share_out_of_bounds_is_refused(settings):
    with pytest.raises(seasonsim.InputError, match=next(iter(settings))):
        seasonsim.CVaR(**settings)


def test_a_very_thin_tail_is_warned_of():
    assert "thin_tail" in codes(seasonsim.plan(scenario(), [seasonsim.CVaR(tail=0.001)]))
