"""What a leftover is worth, against exact dynamic programming on whole units of stock."""

import numpy as np
import pytest
from scipy import stats

import seasonsim
from seasonsim.model.scenario import resolve
from seasonsim.solvers.one_season.leftovers import leftover_values
from tests.support import scenario

PRICE, COST, SALVAGE, MOST = 16, 10, 2, 260


def shop(pattern, minimum, holding, carry_over=1):
    product = {"unit_cost": COST, "salvage_value": SALVAGE, "carry_over": carry_over}
    market = {"name": "shop", "price": PRICE, "shortage": "lost", "must_serve": True}
    return seasonsim.Scenario(
        seasons=8,
        replications=8192,
        product=product | {"holding_cost": holding, "minimum_order": minimum},
        markets=[market | {"distribution": "negative_binomial", "mean": 20, "sd": 7}],
        demand={"pattern": pattern},
        firm={"opening_cash": 1e6},
    )


def most_profit(case):
    """Return the best expected total profit, with stock and orders in quarters of a unit."""
    product, grid = case.product, np.arange(4 * MOST) / 4
    units, kept = np.arange(120), product.carry_over
    chances, values = stats.nbinom.pmf(units, 400 / 29, 20 / 49), np.zeros(len(grid))
    for scale in resolve(case).outlook.scales[::-1]:
        sold = np.minimum(grid[:, None], scale * units)
        left = grid[:, None] - sold
        earned = (PRICE - COST) * sold - (1 - kept) * (COST - SALVAGE) * left
        earned += np.interp(kept * left, grid, values) - product.holding_cost * kept * left
        at_level, least = earned @ chances, round(4 * product.minimum_order)
        above = np.maximum.accumulate(at_level[::-1])[::-1]
        values = np.maximum(at_level, np.append(above[least:], np.full(least, -np.inf)))
    return values[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        shop([1], 80, 1.5),
        shop([1], 60, 0.5, 0.8),
        shop([1, 0, 0, 0], 0, 1.5),
        shop([2, 0.1], 0, 0.5, 0.7),
        shop([2, 0.3, 0.3, 1], 70, 1),
    ],
)
def test_snp_comes_within_three_percent_of_the_most_profit(case):
    result, best = seasonsim.compare(case, ["snp"]), most_profit(case)
    assert 0.97 * best < result["snp"].total_profit.estimate
    assert result["snp"].total_profit.low < 1.005 * best
    assert "leftovers_valued_ahead" in [each.code for each in result.notices]
    assert not result.plans[0].proven_optimal


@pytest.mark.parametrize("changes", [{}, {"minimum_order": 100, "pack_size": 12}])
@pytest.mark.parametrize("carry_over", [0.5, 1])
def test_with_level_demand_and_no_minimum_that_binds_the_books_have_it_right(changes, carry_over):
    product = scenario().product.replace(carry_over=carry_over, holding_cost=0.5, **changes)
    case = scenario(product=product)
    assert leftover_values(resolve(case).outlook) == {}
    assert seasonsim.plan(case, ["snp"])["snp"].proven_optimal


def test_each_product_waits_by_its_own_pattern():
    goods = {"unit_cost": 10, "salvage_value": 2, "carry_over": 0.8, "holding_cost": 1}
    row = {"name": "shop", "price": 16, "mean": 1000, "sd": 300, "shortage": "lost"}
    case = seasonsim.Scenario(
        seasons=8,
        products=[goods | {"name": "skis"}, goods | {"name": "socks"}],
        markets=[row | {"product": "skis", "pattern": [1, 0, 0, 0]}, row | {"product": "socks"}],
        firm={"opening_cash": 80000},
    )
    orders = seasonsim.plan(case, ["snp"])["snp"].quantities
    # A unit loses 2.4 at each close, and 0.8 of it goes on: socks wait through one, and skis four.
    for name, closes in (("socks", 1), ("skis", 4)):
        overage = 2.4 * sum(0.8**each for each in range(closes))
        assert orders[name] == pytest.approx(stats.norm.ppf(6 / (6 + overage), 1000, 300), rel=0.01)


@pytest.mark.parametrize(("stock", "order"), [(0, 80), (21, 80), (23, 0)])
def test_usual_buys_the_minimum_when_its_stock_will_not_do(stock, order):
    assert seasonsim.plan(shop([1], 80, 1), ["usual"], stock=stock)["usual"].quantity == order
