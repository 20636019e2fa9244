"""The policy that orders the forecast plus a cover."""

import pytest

import seasonsim

COSTS = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22}
MARKETS = [
    {"name": "shop", "price": 16, "mean": 100, "sd": 20},
    {"name": "fair", "price": 9, "mean": 60, "sd": 10, "fixed_cost": 900},
]


def firm(**changes):
    settings = {"markets": MARKETS, "product": COSTS, "firm": {"opening_cash": 50_000}}
    return seasonsim.Scenario(**settings | changes, seasons=4, replications=50)


@pytest.mark.parametrize(
    ("changes", "quantity"),
    [
        ({}, 176),
        ({"product": COSTS | {"opening_stock": 30}}, 146),
        ({"product": COSTS | {"pack_size": 50}}, 200),
        ({"demand": {"pattern": [0.5, 1.5]}}, 88),
        ({"terms": {"deposit": 0.5}, "firm": {"opening_cash": 600}}, 120),
    ],
)
def test_it_serves_every_market_and_covers_the_forecast(changes, quantity):
    plan = seasonsim.plan(firm(**changes), ["usual"])["usual"]
    assert (plan.markets, plan.quantity) == (["shop", "fair"], pytest.approx(quantity))
    assert plan.capped == ("terms" in changes)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_learning_firm_covers_its_own_forecast(workers):
    def by_hand(situation):
        forecast = situation.forecast
        return seasonsim.Plan(forecast.markets, 1.3 * forecast.means.sum())

    policies = {"usual": seasonsim.Usual(cover=0.3), "by hand": by_hand}
    result = seasonsim.compare(firm(demand={"drift": 0.5}), policies, workers=workers)
    assert result.verdict.same_as


def test_each_product_is_covered_and_all_share_the_deposit():
    several = seasonsim.Scenario(
        markets=[MARKETS[0] | {"product": "hats"}, MARKETS[0] | {"product": "caps", "mean": 300}],
        products=[COSTS | {"name": "hats"}, COSTS | {"name": "caps"}],
        firm={"opening_cash": 1100},
        terms={"deposit": 0.5},
    )
    plan = seasonsim.plan(several, ["usual"])["usual"]
    assert plan.quantities == pytest.approx({"hats": 55, "caps": 165})
    assert seasonsim.trace(several, ["usual"])["usual"].seasons[0].quantity == pytest.approx(220)
