"""Several products: how their demand is correlated, and what is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from tests.support import (
    PRODUCT,
    PRODUCTS,
    ROWS,
    THREE_MARKETS,
    assert_near,
    correlation_error,
    forecast_of,
    futures_of,
    many_products,
    scenario,
    two_products,
)

MATRIX = [[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]]


def by_hand(rows, between, within):
    return [
        [between(market, other) * (1 if product == its else within) for other, its in rows]
        for market, product in rows
    ]


@given(
    st.sets(st.tuples(st.sampled_from("abcd"), st.sampled_from("xyz")), min_size=2).filter(
        lambda rows: len({product for _, product in rows}) > 1
    ),
    st.sampled_from([0, 0.4, 1, -0.3]),
    st.sampled_from([0, 0.7, 1, -0.45]),
)
def test_rows_correlate_by_the_two_correlations_multiplied(rows, between, within):
    forecast = forecast_of(
        two_products(
            markets=[
                {"name": m, "product": p, "price": 20, "mean": 9, "sd": 1} for m, p in sorted(rows)
            ],
            products=[PRODUCT | {"name": name} for name in sorted({p for _, p in rows})],
            demand={"correlation": between, "product_correlation": within},
        )
    )
    wanted = np.array(by_hand(forecast.rows, lambda a, b: 1 if a == b else between, within))
    root = forecast.demand.copula.correlate(np.eye(len(rows)))
    assert root @ root.T == pytest.approx(wanted, abs=1e-6)
    assert forecast.correlation == pytest.approx(wanted)


@pytest.mark.parametrize("drift", [0, 0.3])
def test_the_engines_demand_has_those_correlations(drift):
    case = two_products(demand={"correlation": MATRIX, "product_correlation": 0.5, "drift": drift})
    at, forecast = ["north", "south", "west"].index, forecast_of(case)
    wanted = np.array(by_hand(forecast.rows, lambda a, b: MATRIX[at(a)][at(b)], 0.5))
    first = futures_of(case)[0]
    assert_near(np.corrcoef(first), wanted, correlation_error(wanted, 4096))
    assert_near(first.mean(axis=1), [30, 20, 100, 80, 40], forecast.sds / 64)


def test_a_list_of_one_product_gives_the_numbers_of_a_plain_product():
    rules = {"carry_over": 0.5, "pack_size": 10}
    plain = scenario(product=PRODUCT | rules, demand={"drift": 0.2}, seasons=3, replications=200)
    rows = [market | {"product": "hats"} for market in THREE_MARKETS]
    listed = plain.replace(product=None, products=[PRODUCTS[0] | rules], markets=rows)
    assert seasonsim.compare(listed).policies == seasonsim.compare(plain).policies


def test_the_order_of_rows_and_products_changes_nothing():
    case = two_products(replications=200)
    turned = case.replace(products=PRODUCTS[::-1], markets=ROWS[::-1])
    first, second = (seasonsim.compare(each) for each in (case, turned))
    assert first.policies == second.policies
    assert [list(each.plans[0].quantities) for each in (first, second)] == [
        ["hats", "coats"],
        ["coats", "hats"],
    ]


def changed(position, **settings):
    return [row | settings if at == position else row for at, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"markets": changed(1, product="coat")}, "markets[2].product", "unknown product 'coat'"),
        ({"markets": changed(2, product=None)}, "markets[3].product", "is missing"),
        ({"markets": [*ROWS, ROWS[1]]}, "markets[6].product", "already, in entry 2"),
        ({"markets": changed(1, fixed_cost=5)}, "markets[2].fixed_cost", "is 5, but an earlier"),
        (
            {"markets": [ROWS[0] | {"must_serve": True}, ROWS[1] | {"must_serve": False}]},
            "markets[2].must_serve",
            "is false",
        ),
        (
            {"markets": [ROWS[0] | {"customer_days": 3}, ROWS[1] | {"customer_days": 0}]},
            "markets[2].customer_days",
            "whole market",
        ),
        ({"markets": [ROWS[0]]}, "products[2].name", "no market buys 'coats'"),
        ({"products": [*PRODUCTS, PRODUCTS[0]]}, "products[3].name", "duplicate name"),
        ({"products": [PRODUCTS[0], PRODUCT]}, "products[2].name", "is missing"),
        ({"product": PRODUCT}, "product", "beside products"),
        ({"products": PRODUCTS[:1] * 2001}, "products", "past the limit of 2,000"),
        ({"markets": ROWS[:1] * 5001}, "markets", "5,000 rows"),
        (
            {"stresses": [{"name": "s", "products": ["hat"], "demand": 0.5}]},
            "stresses[1]",
            "unknown product",
        ),
        (
            {"stresses": [{"name": "s", "products": ["hats"], "overhead": 2}]},
            "stresses[1].products",
            "no effect",
        ),
        (
            {
                "stresses": [
                    {"name": "s", "products": ["coats"], "markets": ["south"], "demand": 0.5}
                ]
            },
            "stresses[1]",
            "buys any",
        ),
        (
            {"stresses": [{"name": "s", "products": ["coats"], "lost_markets": ["south"]}]},
            "stresses[1]",
            "buys any",
        ),
        (
            {"policies": [{"kind": "fixed", "markets": ["north"], "quantity": 5}]},
            "policies[1].quantity",
            'quantities = { "coats" = 100, "hats" = 100 }',
        ),
        (
            {"policies": [{"kind": "fixed", "markets": ["north"], "quantities": {"caps": 5}}]},
            "policies[1].quantities",
            "unknown product",
        ),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, place, cause):
    with pytest.raises(seasonsim.InputError) as caught:
        two_products(**changes)
    assert str(caught.value).startswith(f"{place}: ")
    assert cause in str(caught.value)


def test_products_cannot_all_move_against_each_other():
    assert many_products(3, demand={"product_correlation": -0.5})
    with pytest.raises(seasonsim.InputError, match=r"product_correlation.*least possible is -0\.5"):
        many_products(3, demand={"product_correlation": -0.6})
