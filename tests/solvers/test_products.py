"""Plans for several products, against a published answer, enumeration and plain sampling."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import seasonsim
from seasonsim.engine.decisions import prepare
from seasonsim.model.scenario import resolve
from seasonsim.model.situations import block_of_one, each_firm
from seasonsim.studies.plan.scoring import score_plan, situation_at
from tests.support import (
    PRODUCTS,
    ROWS,
    all_selections,
    assert_near,
    correlated_normals,
    forecast_of,
    share_error,
    two_products,
    watch,
)

# Zhang, Xu and Hua (2009), Table 2: price, cost, the cost of a leftover, and demand's mean and sd.
SEVENTEEN = """
7 4 1 102 51.0, 12 8 2 73 18.3, 30 19 4 123 30.8, 30 17 4 95 23.8, 40 23 2 62 15.5,
45 15 5 129 43.0, 16 10 1 69 34.5, 21 10 2 83 41.5, 42 40 3 120 30.0, 34 20 5 89 22.3,
20 10 3 115 38.3, 15 7 5 91 30.3, 10 4 3 52 17.3, 20 12 3 76 38.0, 47 33 2 66 16.5,
35 21 4 147 36.8, 22 11 1 104 34.7
"""


def with_budget(budget, **settings):
    return two_products(
        firm={"opening_cash": budget, "overhead": 0}, terms={"deposit": 1}, **settings
    )


def test_snp_shares_a_budget_as_published():
    products, rows = [], []
    for number, line in enumerate(SEVENTEEN.split(","), 1):
        price, cost, leftover, mean, sd = map(float, line.split())
        products.append(
            {
                "name": f"p{number}",
                "unit_cost": cost,
                "salvage_value": -leftover,
                "expedite_cost": price,
            }
        )
        rows.append(
            {
                "name": "all",
                "product": f"p{number}",
                "price": price,
                "mean": mean,
                "sd": sd,
                "must_serve": True,
            }
        )
    best = seasonsim.plan(with_budget(2500, products=products, markets=rows), ["snp"])["snp"]
    published = {"p6": 106.85, "p8": 14.01, "p11": 15.65, "p12": 42.25, "p13": 34.60, "p17": 15.13}
    assert best.quantities == pytest.approx(dict.fromkeys(best.quantities, 0) | published, abs=0.01)
    assert best.proven_optimal
    assert best.capped
    costs = {each["name"]: each["unit_cost"] for each in products}
    assert sum(costs[name] * units for name, units in best.quantities.items()) == pytest.approx(
        2500
    )
    assert best.order.cost <= 2500


def every_plan(case):
    """Yield the profit in every outcome of every plan that can be paid for, in whole units."""
    rows, products = case.markets, case.products
    outcomes = np.array(list(itertools.product(*(row.values for row in rows)))).T
    fixed_costs = {row.name: row.fixed_cost for row in rows}
    for count in range(len(fixed_costs) + 1):
        for served in itertools.combinations(fixed_costs, count):
            choices = []
            for product in products:
                own = np.array([r.name in served and r.product == product.name for r in rows])
                sales, demand = (own * [r.price for r in rows]) @ outcomes, own @ outcomes
                orders = [
                    n
                    for n in range(0, 19, int(product.pack_size))
                    if not 0 < n < product.minimum_order
                ]
                choices.append([])
                for units in orders:
                    excess, cost = demand - units - product.opening_stock, product.unit_cost
                    recourse = excess * np.where(
                        excess > 0, product.expedite_cost, product.salvage_value
                    )
                    choices[-1].append(
                        (cost * units, sales - recourse - cost * (units + product.opening_stock))
                    )
            for mix in itertools.product(*choices):
                if sum(cost for cost, _ in mix) <= case.firm.opening_cash:
                    yield sum(profit for _, profit in mix) - sum(map(fixed_costs.get, served))


@st.composite
def small_firms(draw):
    def one_of(*options):
        return draw(st.sampled_from(options))

    products = [
        {
            "name": name,
            "unit_cost": cost,
            "salvage_value": one_of(0, 2),
            "expedite_cost": cost + one_of(2, 9),
        }
        | {
            "pack_size": one_of(1, 2, 3),
            "minimum_order": one_of(0, 5),
            "opening_stock": one_of(0, 0, 2),
        }
        for name, cost in (("x", 3), ("y", 7))
    ]
    rows = [
        {"name": market, "product": product, "price": one_of(8, 11, 16), "distribution": "discrete"}
        | {"values": one_of([0, 4], [1, 6], [2, 3, 5])}
        | ({"fixed_cost": one_of(0, 9, 25)} if product == "x" else {})
        for market, product in ("ax", "ay", "bx", "by", "cx")
    ]
    return with_budget(one_of(0, 20, 45, 70, 1000), products=products, markets=rows, demand={})


@pytest.mark.slow
@settings(max_examples=50)
@given(small_firms(), st.sampled_from([0.5, 20.5, 45.5]), st.sampled_from([0.1, 0.3]))
def test_plans_match_every_selection_and_order(case, critical_profit, alpha):
    profits = np.array(list(every_plan(case)))
    means, risks = profits.mean(axis=1), (profits < critical_profit).mean(axis=1)
    policies = [
        seasonsim.SNP(),
        seasonsim.RM(critical_profit=critical_profit),
        seasonsim.RA(critical_profit=critical_profit, alpha=alpha),
    ]
    snp, rm, ra = seasonsim.plan(case, policies).policies
    assert snp.expected_profit == pytest.approx(means.max(), abs=1e-6)
    assert snp.proven_optimal
    assert rm.risk == pytest.approx(risks.min(), abs=1e-9)
    assert ra.feasible == (risks.min() <= alpha)
    if ra.feasible:
        assert ra.expected_profit == pytest.approx(means[risks <= alpha].max(), abs=1e-6)


@pytest.mark.parametrize("budget", [600, 1800, 3500, 9000])
def test_snp_matches_a_general_optimiser_over_every_selection(budget):
    def profit(orders, served):
        total = -sum(row.get("fixed_cost", 0) for row in ROWS if row["name"] in served)
        for product, units in zip(PRODUCTS, orders, strict=True):
            own = [r for r in ROWS if r["name"] in served and r["product"] == product["name"]]
            mean, sds = sum(r["mean"] for r in own), np.array([r["sd"] for r in own])
            sd = np.sqrt(0.7 * sds @ sds + 0.3 * sds.sum() ** 2) + 1e-9
            short = sd * stats.norm.pdf((units - mean) / sd) - (units - mean) * stats.norm.sf(
                units, mean, sd
            )
            total += sum(r["price"] * r["mean"] for r in own) - product["unit_cost"] * units
            total += (
                product["salvage_value"] * (units - mean + short) - product["expedite_cost"] * short
            )
        return total

    limit = optimize.LinearConstraint([10, 40], ub=budget)
    richest = max(
        -optimize.minimize(
            lambda orders, served=served: -profit(orders, served),
            [5, 5],
            bounds=[(0, None)] * 2,
            constraints=limit,
            tol=1e-10,
        ).fun
        for count in (1, 2, 3)
        for served in itertools.combinations(["north", "south", "west"], count)
    )
    best = seasonsim.plan(with_budget(budget), ["snp"])["snp"]
    assert profit(best.quantities.values(), best.markets) == pytest.approx(best.expected_profit)
    assert best.expected_profit == pytest.approx(max(richest, 0), abs=0.01)


def sampled_profits(case, markets, hats, coats, count=40_000):
    forecast = forecast_of(case)
    demand = forecast.means + forecast.sds * correlated_normals(forecast.correlation, count, 5)
    served = np.array([market in markets for market, _ in forecast.rows])
    profits = (
        demand @ (forecast.prices * served) - forecast.fixed_costs @ served - case.firm.overhead
    )
    for product, units in zip(PRODUCTS, (hats, coats), strict=True):
        excess = demand @ (served & [name == product["name"] for _, name in forecast.rows]) - units
        profits -= excess * np.where(excess > 0, product["expedite_cost"], product["salvage_value"])
        profits -= product["unit_cost"] * units
    return profits


def test_risk_is_that_of_the_whole_profit_and_products_hedge_each_other():
    risks = []
    for together in (-0.8, 0.9):
        demand = {"correlation": 0.3, "product_correlation": together}
        case = two_products(demand=demand, firm={"overhead": 600})
        for plan in seasonsim.plan(
            case, [seasonsim.RM(critical_profit=0), seasonsim.SNP(critical_profit=0)]
        ).policies:
            risk = np.mean(sampled_profits(case, plan.markets, **plan.quantities) < 0)
            assert_near(plan.risk, risk, share_error(risk, 30_000))
            assert plan.risk_interval.low < plan.risk < plan.risk_interval.high
        risks.append(risk)
    assert risks[0] < risks[1] - 0.05


def test_rm_and_ra_do_as_well_as_a_grid_of_orders_on_another_sample():
    case, everywhere = two_products(firm={"overhead": 400}), ["north", "south", "west"]
    grid = [
        sampled_profits(case, markets, hats, coats)
        for markets in (everywhere, everywhere[::2])
        for hats in range(100, 260, 15)
        for coats in range(26, 62, 5)
    ]
    risks, means = np.mean(np.less(grid, 0), axis=1), np.mean(grid, axis=1)
    alpha = (risks.min() + risks[means.argmax()]) / 2
    policies = [seasonsim.RM(critical_profit=0), seasonsim.RA(critical_profit=0, alpha=alpha)]
    rm, ra = (
        sampled_profits(case, each.markets, **each.quantities)
        for each in seasonsim.plan(case, policies).policies
    )
    margin = 3 * share_error(alpha, 20_000)
    assert np.mean(rm < 0) <= risks.min() + margin / 3 < alpha
    assert np.mean(ra < 0) <= alpha + margin
    assert ra.mean() >= means[risks <= alpha - margin / 3].max()


def test_a_firm_of_a_block_does_nearly_as_well_as_if_solved_in_full():
    products = [each | {"carry_over": 0.7, "holding_cost": 1, "pack_size": 4} for each in PRODUCTS]
    demand = {"correlation": 0.3, "product_correlation": 0.5, "drift": 0.4}
    firm = {"opening_cash": 2200, "overhead": 500}
    case = two_products(
        products=products, demand=demand, firm=firm, terms={"deposit": 0.6}, replications=12
    )
    situations, plans = watch(case, seasonsim.SNP())[3]
    outlook, lost, capped = resolve(case).outlook, [], 0
    for row, situation in enumerate(each_firm(situations)):
        quick = replace(plans.options[row])
        scored = [
            score_plan(
                prepare("it", policy, outlook), replace(situation), outlook, resolve(case).listed
            ).summary
            for policy in (lambda _, quick=quick: quick, seasonsim.SNP())
        ]
        assert scored[0].quantities == quick.quantities
        lost.append(scored[1].expected_profit - scored[0].expected_profit)
        capped += quick.capped
    assert 0 < capped < len(lost)
    # The firm's margin before overhead is about 1,300.
    assert np.mean(lost) < 13


def short_of_cash(markets, seed):
    """Return a firm that can stock few of its markets, and the most that it can expect to earn."""
    random, costs = np.random.default_rng(seed), np.array([8.0, 15, 33])
    means = random.lognormal(4, 1, (markets, 1)) * random.uniform(0.3, 1.5, (markets, 3))
    prices = costs * random.uniform(1.3, 1.9, means.shape)
    fixed_costs = random.uniform(0, 0.3, markets) * np.sum((prices - costs) * means, axis=1)
    budget = random.uniform(0.04, 0.3) * np.sum(means @ costs)
    rows = [
        {"name": f"m{m:02}", "product": "xyz"[p], "price": prices[m, p], "mean": means[m, p]}
        | {"sd": means[m, p] / 5, "fixed_cost": fixed_costs[m]}
        for m, p in np.ndindex(means.shape)
    ]
    products = [
        {"name": name, "unit_cost": cost, "salvage_value": cost / 2, "expedite_cost": 2.5 * cost}
        for name, cost in zip("xyz", costs, strict=True)
    ]
    # All products have the same ratios of costs, so a budget holds each at the same normal score.
    every = all_selections(markets)[1:]
    mean, sd = every @ means, np.sqrt(every @ means**2) / 5
    score = np.minimum((budget - mean @ costs) / (sd @ costs), stats.norm.ppf(0.75))[:, None]
    short = sd * (stats.norm.pdf(score) - score * stats.norm.sf(score))
    margins = every @ (np.sum((prices - costs) * means, axis=1) - fixed_costs)
    richest = np.max(margins - (sd * score / 2 + 2 * short) @ costs)
    return with_budget(budget, products=products, markets=rows, demand={}), richest


@pytest.mark.slow
@pytest.mark.parametrize(("markets", "seed"), [(10, 0), (10, 1), (14, 2), (14, 3), (15, 4)])
def test_a_tight_budget_finds_its_markets_now_and_in_later_seasons(markets, seed):
    case, richest = short_of_cash(markets, seed)
    assert seasonsim.plan(case, ["snp"])["snp"].expected_profit == pytest.approx(richest, rel=0.01)
    outlook = resolve(case).outlook
    later = block_of_one(situation_at(outlook, 2, case.firm.opening_cash))
    played = seasonsim.SNP()(later).options[0]
    as_played = seasonsim.Fixed(markets=played.markets, quantities=played.quantities)
    assert seasonsim.plan(case, [as_played])["fixed"].expected_profit > 0.95 * richest
