"""A history with products: reading it, fitting both correlations, and backtesting on it."""

import csv

import numpy as np
import pandas as pd
import pytest

import seasonsim
from seasonsim.model.options import Option
from tests.support import correlated_normals

COSTS = {"unit_cost": 10, "salvage_value": 4, "expedite_cost": 22}
MONEY = COSTS | {"price": 16, "opening_cash": 5000}
SALES = pd.DataFrame(
    [
        (year, market, product, units + year % 7)
        for year in range(2018, 2024)
        for market, product, units in (("n", "hats", 10), ("n", "coats", 20), ("s", "hats", 40))
    ],
    columns=["year", "market", "item", "units"],
)


def read(table, **options):
    return seasonsim.read_history(table, product_column="item", **options)


def sampled(markets, products, between, within, periods=60, seed=0):
    blocks = [(1 - r) * np.eye(size) + r for r, size in ((between, markets), (within, products))]
    units = 100 + 15 * correlated_normals(np.kron(*blocks), periods, seed)
    index = pd.MultiIndex.from_product(
        [
            range(1, periods + 1),
            [f"m{n}" for n in range(markets)],
            [f"p{n}" for n in range(products)],
        ],
        names=["period", "market", "item"],
    )
    return pd.DataFrame({"units": units.ravel()}, index).reset_index()


def with_totals(table, name="Total"):
    by_market = table.groupby(["year", "market"], as_index=False)["units"].sum().assign(item=name)
    by_item = table.groupby(["year", "item"], as_index=False)["units"].sum().assign(market="Total")
    return pd.concat([table, by_market, by_item], ignore_index=True)


@pytest.mark.parametrize(
    "table",
    [
        SALES,
        with_totals(SALES),
        with_totals(SALES, "All products"),
        SALES.pivot(index=["market", "item"], columns="year", values="units").reset_index(),
        SALES.pivot(index=["year", "item"], columns="market", values="units").reset_index(),
    ],
    ids=["long", "totals", "all products", "years across", "markets across"],
)
def test_each_layout_gives_a_column_for_each_market_and_product(table):
    history = read(table)
    assert history.rows == (("n", "coats"), ("n", "hats"), ("s", "hats"))
    assert history.to_frame().loc["2018"].to_dict() == {
        "n / coats": 22,
        "n / hats": 12,
        "s / hats": 42,
    }


def test_products_need_no_column_of_markets():
    history = read(SALES.query("market == 'n'").drop(columns="market").assign(price=3))
    assert history.rows == (("sales", "coats"), ("sales", "hats"))
    assert history.units[:, 0].tolist() == [22, 12]


def test_a_product_that_is_spelt_two_ways_is_pointed_out():
    history = read(SALES.assign(item=["HATS", *SALES["item"][1:]]))
    assert any("if they are one product" in each for each in history.warnings)


def test_products_are_found_unaided_and_can_be_added_up():
    assert seasonsim.read_history(SALES).rows == read(SALES).rows
    assert seasonsim.read_history(SALES, product_column="none").units[:, 0].tolist() == [34, 42]


@pytest.mark.parametrize(
    ("heading", "is_total"),
    [
        ("Unit cost", False),
        ("Cost", False),
        ("Cost", True),
        ("COGS", True),
        ("Total cost price", True),
    ],
)
def test_costs_come_from_the_file_for_a_unit_or_a_row(heading, is_total):
    cost = SALES["item"].map({"hats": 4, "coats": 30})
    more = {
        heading: cost * (SALES["units"] if is_total else 1),
        "Salvage value": cost / 2,
        "Price": 2 * cost,
    }
    result = seasonsim.fit(SALES.assign(**more), product_column="item")
    assert [tuple(each.model_dump().values()) for each in result.products] == [
        ("coats", 30, 15, None),
        ("hats", 4, 2, None),
    ]
    assert result["n / hats"].price == 8
    assert result.to_fill_in == ["expedite_cost", "opening_cash"]


@pytest.mark.parametrize(
    "heading",
    ["Cost %", "Cost per case", "COGS ($000)", "Expedited", "Salvage rate", "Salvage units"],
)
def test_a_column_that_is_no_cost_of_a_unit_is_not_read_as_one(heading):
    coats = seasonsim.fit(
        SALES.assign(**{heading: 3}), product_column="item", units="units"
    ).products[0]
    assert (coats.unit_cost, coats.salvage_value, coats.expedite_cost) == (None, None, None)


def test_a_cost_of_nothing_is_not_recorded_but_disposal_may_cost():
    more = {
        "Cost": np.where(SALES["year"] < 2021, 0, 8),
        "Salvage value": -SALES["units"],
        "Price": 7,
    }
    result = seasonsim.fit(SALES.assign(**more), product_column="item")
    assert (result.products[0].unit_cost, result.products[0].salvage_value) == (8, -1)
    assert any("above the mean price" in each for each in result.warnings)


def test_a_pool_hides_neither_a_missing_cost_nor_a_new_product():
    table = long_tail(3).assign(cost=lambda rows: np.where(rows["item"] == "p2", np.nan, 0.5))
    result = seasonsim.fit(table, product_column="item", top_products=1)
    assert [each.unit_cost for each in result.products] == [None, 0.5]
    assert not any("came or went" in each for each in result.warnings)
    late = read(table.query("item != 'p2' or year > 2019"), top_products=1)
    assert any("came or went" in each for each in late.warnings)


def test_a_cost_follows_the_seasons_that_are_kept_unless_one_is_given():
    table = SALES.assign(unit_cost=np.where(SALES["year"] < 2021, 5, 8))
    assert seasonsim.fit(table, product_column="item", last=3).products[0].unit_cost == 8
    given = seasonsim.fit(table, product_column="item", unit_cost=6)
    assert given.products[0].unit_cost == 6
    assert any("in place of the history's own" in each for each in given.warnings)


def test_costs_that_are_lacking_are_left_to_fill_in(tmp_path):
    result = seasonsim.fit(SALES, product_column="item", price=16, opening_cash=9, out=tmp_path)
    with pytest.raises(seasonsim.InputError, match=r"products\.csv.*B2.*still to fill in"):
        seasonsim.load_scenario(tmp_path)
    with (tmp_path / "products.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [["name", *COSTS], *([n, *COSTS.values()] for n in ("coats", "hats"))]
        )
    products = [COSTS | {"name": name} for name in ("coats", "hats")]
    filled, built = seasonsim.load_scenario(tmp_path), result.scenario(products=products)
    assert (filled.markets, filled.products, filled.demand) == (
        built.markets,
        built.products,
        built.demand,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("between", "within"), [(0.5, 0.2), (0.1, 0.7), (0.3, -0.2)])
def test_both_correlations_are_recovered_and_their_intervals_cover(between, within):
    fits = [
        seasonsim.fit(
            sampled(5, 3, between, within, seed=seed),
            product_column="item",
            steady=True,
            distribution="normal",
        )
        for seed in range(20)
    ]
    for name, true in (("correlation", between), ("product_correlation", within)):
        figures = [getattr(each, name) for each in fits]
        assert np.mean([each.estimate for each in figures]) == pytest.approx(true, abs=0.04)
        assert sum(each.low <= true <= each.high for each in figures) >= 16
        assert max(each.high - each.low for each in figures) < 0.4
    assert not any("more than the two" in note for each in fits for note in each.warnings)


def test_sales_that_move_together_more_than_the_model_can_are_warned_of():
    table = sampled(8, 6, 0, 0)
    table["units"] += 10 * np.repeat(np.random.default_rng(1).standard_normal(60), 48)
    result = seasonsim.fit(table, product_column="item", steady=True)
    assert any("more than the two correlations imply" in each for each in result.warnings)


def long_tail(count):
    return pd.DataFrame(
        [
            (year, "shop", f"p{n}", 1000 // n + year % 3, 1.0)
            for year in range(2015, 2024)
            for n in range(1, count + 1)
        ],
        columns=["year", "market", "item", "units", "price"],
    )


def test_thousands_of_products_are_offered_a_pool_that_loses_no_sales():
    table = long_tail(2100)
    with pytest.raises(
        seasonsim.InputError, match=r"(?s)2,100 products.*--top-products 50 for the largest"
    ):
        read(table)
    assert any(each.remedy == Option("top_products", 50) for each in read(long_tail(150)).notices)
    table.loc[table["item"] == "p200", "price"] = 900
    history = read(table, top_products=2)
    assert [product for _, product in history.rows] == ["other products", "p1", "p200"]
    assert history.units.sum() == table["units"].sum()


def test_a_backtest_pools_what_its_scenario_pooled():
    table = long_tail(6)
    case = seasonsim.fit(table, product_column="item", top_products=2, **MONEY).scenario()
    result = seasonsim.backtest(case, table, ["snp"], product_column="item", window=0, seasons=1)
    assert result["snp"].seasons[0].demand == table.query("year == 2019")["units"].sum()


@pytest.mark.parametrize("options", [{}, {"steady": True}, {"distribution": "history"}], ids=str)
def test_a_backtest_plays_each_products_real_sales(options, tmp_path):
    seasonsim.fit(SALES, product_column="item", fixed_cost=7, out=tmp_path, **MONEY, **options)
    case = seasonsim.load_scenario(tmp_path)
    usual = seasonsim.Fixed(markets=["n", "s"], quantities={"hats": 60, "coats": 20})
    result = seasonsim.backtest(
        case, SALES, [usual, "rm"], product_column="item", warm_up=4, **options
    )
    # In 2022, 62 hats and 26 coats sold, so 8 units were expedited.
    first = result["fixed"].seasons[0]
    assert first.profit == pytest.approx(88 * 16 - 80 * 10 - 8 * 22 - 2 * 7)
    assert first.quantities == {"coats": 20, "hats": 60}
    assert first.profit_low < first.expected_profit < first.profit_high
    saved = result.tables()["real_sales"].reset_index()
    again = seasonsim.backtest(case, saved, [usual], warm_up=4, **options)
    assert again["fixed"].total_profit == result["fixed"].total_profit


@pytest.mark.parametrize("column", ["item", "none"])
def test_a_backtest_tells_products_apart_as_its_scenario_does(column):
    case = seasonsim.fit(SALES, product_column=column, **MONEY).scenario()
    result = seasonsim.backtest(case, SALES, ["snp"], warm_up=4, window=0)
    assert result["snp"].seasons[0].demand == 88


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"product_column": "sku"}, "sku"),
        ({"product_column": "item", "market": "item"}, "cannot name both"),
        ({"top_products": 2, "product_column": "none"}, "needs `product_column`"),
        ({"product_column": "item", "top_products": 2000}, "top_products"),
    ],
)
def test_options_that_cannot_work_are_refused(options, cause):
    with pytest.raises(seasonsim.InputError, match=cause):
        seasonsim.read_history(SALES, **options)
