"""Periods in which stock ran out are not low demand."""

import numpy as np
import pandas as pd
import pytest

import seasonsim
from seasonsim import InputError

WEEKS = pd.date_range("2022-01-03", periods=90, freq="7D").strftime("%Y-%m-%d")
RANDOM = np.random.default_rng(0)
DEMAND = np.rint(RANDOM.normal(100, 15, 90))
EMPTY = (RANDOM.random(90) < 0.2) | (np.arange(90) > 80)
SALES = pd.DataFrame({"Week": WEEKS, "Units": DEMAND * ~EMPTY})


def moments(table, **options):
    (market,) = seasonsim.fit(table, **options).markets
    return market.mean.estimate, market.sd.estimate


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("In stock", np.where(EMPTY, "no", "yes")),
        ("in_stock", ~EMPTY),
        ("Out of stock", EMPTY * 1),
        ("Availability", np.where(EMPTY, "Sold out", "In stock")),
        ("Stock on hand", ~EMPTY * np.arange(50, 140)),
        ("Days out of stock", EMPTY * 7),
        ("Days in stock", ~EMPTY * 7),
        ("Stock", np.where(EMPTY, ["0", "-2"] * 45, "1.500")),
        ("Stock", np.where(EMPTY, "0,00", ["25", "7", "about 40"] * 30)),
        ("Not in stock", np.where(EMPTY, "yes", "no")),
        ("Stock days", ~EMPTY * (1 + np.arange(90) % 7)),
        ("Days in stock", ~EMPTY * np.arange(1, 91)),
    ],
)
def test_a_column_says_when_stock_ran_out(heading, cells):
    table = SALES.assign(**{heading: cells})
    unknown = SALES.assign(Units=SALES.Units.mask(EMPTY))[:81]
    assert moments(table) == pytest.approx(moments(unknown), rel=1e-3)
    assert seasonsim.read_history(table).reading.total == SALES.Units.sum()
    assert moments(table, in_stock="none", units="Units", market="none")[0] < 85


def test_a_week_that_sold_out_had_at_least_its_sales():
    found = []
    for random in map(np.random.default_rng, range(12)):
        demand, stock = np.rint(random.normal(100, 15, 90)), random.integers(80, 115, 90)
        table = SALES.assign(Units=np.minimum(demand, stock), x=np.maximum(stock - demand, 0))
        found.append([*moments(table, in_stock="x"), table.Units[table.x > 0].mean()])
    mean, sd, left_out = np.mean(found, axis=0)
    assert (mean, sd) == pytest.approx((100, 15), abs=2)
    assert left_out < 92


@pytest.mark.parametrize(
    ("heading", "full", "each"),
    [("Days out of stock", 0, 1), ("Availability", 100, -100 / 7), ("In stock %", 1, -1 / 7)],
)
def test_days_without_stock_scale_a_period_up(heading, full, each):
    days = np.random.default_rng(1).integers(0, 4, 90)
    table = SALES.assign(Units=np.rint(DEMAND * (1 - days / 7)), **{heading: full + each * days})
    assert moments(table)[0] == pytest.approx(DEMAND.mean(), abs=2)


def test_days_of_stock_are_added_up_into_months():
    days = pd.date_range("2023-01-01", "2024-06-30")
    stocked = np.random.default_rng(0).random(len(days)) > 0.3
    table = pd.DataFrame({"Date": days, "Units": 50 * stocked, "In stock": stocked})
    assert moments(table, season_length="quarter")[0] == pytest.approx(50 * 91.3, rel=0.02)


def wide(first, second, names=("hat", "cap")):
    return (
        pd.DataFrame(np.array([first, second]), columns=WEEKS)
        .assign(Product=names)
        .iloc[:, np.r_[-1, :90]]
    )


def test_a_second_table_says_so_for_a_wide_one(tmp_path):
    wide(SALES.Units, 2 * DEMAND).to_csv(tmp_path / "sales.csv", index=False)
    wide(np.ones(90, bool), ~EMPTY, ("cap", "hat")).to_csv(tmp_path / "loose.csv", index=False)
    fit = seasonsim.fit(tmp_path / "sales.csv", in_stock=str(tmp_path / "loose.csv"))
    assert [each.mean.estimate for each in fit.markets] == pytest.approx([200, 100], rel=0.04)


def test_a_table_that_does_not_match_is_refused_by_name():
    sales, stock = wide(SALES.Units, DEMAND), wide(~EMPTY, ~EMPTY, ("hat", "cup"))
    with pytest.raises(InputError, match=r"has no stock for '.*cap'"):
        seasonsim.fit(sales, in_stock=stock)
    with pytest.raises(InputError, match="its periods are of 1 month"):
        seasonsim.fit(SALES, in_stock=pd.DataFrame({"Month": ["2022-01", "2022-02"], "Stock": 1}))
    with pytest.raises(InputError, match=r"nowhere\.csv"):
        seasonsim.fit(SALES, in_stock="nowhere.csv")
    with pytest.raises(InputError, match=r"row 2.*'perhaps' is not yes or no"):
        seasonsim.fit(SALES.assign(x="perhaps"), in_stock="x")


def test_what_cannot_be_honoured_is_warned_of():
    def codes(table, **options):
        return {each.code for each in seasonsim.fit(table, **options).notices}

    assert "stock_outs_ignored" in codes(SALES.assign(Stock=~EMPTY * 9), steady=True)
    assert "always_out_of_stock" in codes(SALES.assign(Units=DEMAND, Stock=0))
