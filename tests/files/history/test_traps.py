"""Exports of no known program that are easy to misread, and the check of a finished reading."""

from dataclasses import replace
from decimal import Decimal

import pandas as pd
import pytest

import seasonsim
from seasonsim import InputError, read_history
from seasonsim.files.history import reader
from tests.files.history.sales import UNITS, daily, doubts, figures_of, monthly, prices_of, warned
from tests.support import codes

NAMES = ["Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar"]


def fiscal(header, years, names=NAMES):
    rows = [
        f"{year},{name},{100 * at + NAMES.index(name)}"
        for at, year in enumerate(years)
        for name in names
    ]
    return " ~ ".join([header, *rows])


IN_ORDER = [[*range(12), *range(100, 112)]]


@pytest.mark.parametrize(
    ("years", "first"),
    [
        (["2021-22", "2022-23"], "2021-04"),
        (["2010/11", "2011/12"], "2010-04"),
        (["FY2021-2022", "FY2022-2023"], "2021-04"),
        (["FY22", "FY23"], "2021-04"),
    ],
)
def test_a_fiscal_years_first_month_follows_from_the_order_of_its_rows(read, years, first):
    history = read(fiscal("Financial Year,Month,Units", years))
    assert (history.periods[0], history.units.tolist()) == (first, IN_ORDER)
    # The next export is too short to show it.
    later = fiscal("Financial Year,Month,Units", years[1:], NAMES[:2])
    assert read(later, **history.reading.options).periods[0] == history.periods[12]


def test_a_first_month_that_nothing_shows_is_asked(read):
    text = fiscal("Year,Month,Units", ["2021-22", "2022-23"], sorted(NAMES))
    assert doubts(read, text).answers == {"fiscal_start": 4}
    assert read(text, fiscal_start="April").units.tolist() == IN_ORDER
    quarters = "Quarter,Units ~ " + " ~ ".join(f"2023-24 Q{n},{n}" for n in (1, 2, 3, 4))
    assert "fiscal_start" in doubts(read, quarters).answers
    assert read(quarters, fiscal_start=7).periods == ("2023-Q3", "2023-Q4", "2024-Q1", "2024-Q2")
    with pytest.raises(InputError, match=r"fiscal_start.* needs years"):
        read(monthly("Month,Shop,Qty", "{date},{market},{units}"), fiscal_start=4)


def test_fiscal_years_across_are_no_markets(read):
    rows = [f"{name},{at},{100 + at}" for at, name in enumerate(NAMES)]
    history = read(" ~ ".join(["Month,2011-12,2012-13", *rows]))
    assert (history.periods[-1], history.units.tolist()) == ("2013-03", IN_ORDER)


def test_days_and_months_of_no_year_run_on_over_new_year(read):
    history = read("Day,Month,Qty ~ 30,12,1 ~ 31,12,2 ~ 1,1,3 ~ 2,1,4")
    assert (history.periods[::3], history.units.tolist()) == (("12-30", "01-02"), [[1, 2, 3, 4]])
    assert warned(history, "has no year")


@pytest.mark.parametrize("sign", ["", "-"])
def test_refunds_are_netted_whatever_their_sign(read, sign):
    rows = ["{date},{market},Sale,{more}", "{date},{market},Refund," + sign + "2"]
    assert figures_of(read(monthly("Month,Shop,Type,Qty", *rows, more=lambda n, _: n + 2))) == UNITS


def test_flags_and_states_are_neither_products_nor_markets(read):
    figures = {"flag": lambda n, _: bool(n % 2), "state": lambda n, _: ["done", "ready"][n % 2]}
    row = "{date},{state},{market},{flag},{units}"
    assert (
        figures_of(read(monthly("Month,State,Customer,Item taxable,Qty", row, **figures))) == UNITS
    )


def test_an_empty_column_is_no_price(read):
    text = monthly(
        "Month,Shop,Qty,Amount,Price", "{date},{market},{units},{paid},", paid=lambda n, _: 2.5 * n
    )
    assert prices_of(read(text)) == {2.5}


def test_headings_may_name_their_table(read):
    text = monthly("Sales[Month],Shops[Shop],Sales[Quantity]", "{date},{market},{units}")
    assert figures_of(read(text)) == UNITS == figures_of(read(text, units="Sales[Quantity]"))


def test_products_side_by_side_keep_their_own_prices(read):
    header = "Month,Store,Qty Bikes,Price Bikes,Qty Trikes,Price Trikes"
    text = monthly(header, "{date},{market},{units},300,{month},90")
    history = read(text)
    assert figures_of(history)["Birch / Trikes"] == [1, 2, 3, 4, 5, 6]
    assert history._money["price"][:, 0].round().tolist() == [300, 90, 300, 90]
    assert figures_of(read(text, **history.reading.options)) == figures_of(history)
    assert figures_of(read(text, units="Qty Bikes", price="Price Bikes")) == UNITS


def test_a_basket_is_its_items_but_a_name_with_a_comma_is_one(read):
    def rows(cells):
        return daily("Time,Products", lambda day, n: f'{day} 1{n}:00,"{cells[n % 3]}"', range(6))

    history = read(rows(["tea, jam", "jam, oil, tea", "oil, oil"]))
    assert history.units.sum(axis=1).tolist() == [4, 6, 4]
    sized = read(rows(["2 x 4 Stud, 8 ft", "2 x 6 Joist, 2 x 10 ft", "4 x 4 Post"]), units="rows")
    assert sized.reading.total == 6
    named = read(rows(["Mug, large", "Mug, small", "Cap, large"]), units="rows")
    assert named.reading.products == ["Cap, large", "Mug, large", "Mug, small"]


def test_an_order_with_a_blank_field_is_no_total_of_the_other_that_day(read):
    def row(day, n):
        return f"#{n},{day} 10:1{n},Cap,1," + f" ~ #9{n},{day} 16:4{n},Cap,1,Flat {n}" * (n % 2)

    assert read(daily("Order,Time,Item,Quantity,Address 2", row, range(8))).reading.total == 12


def test_typed_decimals_are_numbers():
    sales = pd.DataFrame(
        {"month": ["2024-01", "2024-02"], "units": [Decimal("340.000"), Decimal("1.250")]}
    )
    assert read_history(sales).units.tolist() == [[340, 1.25]]


@pytest.mark.parametrize("encoding", ["mac_roman", "cp1252"])
@pytest.mark.parametrize(
    "names", [("Orléans", "Besançon"), ("München", "Köln"), ("Cádiz", "Joe\u2019s")]
)
def test_mac_roman_is_told_from_windows(save, encoding, names):
    text = monthly("Month,Shop,Qty", "{date},{market},{units}")
    text = text.replace("Alder", names[0]).replace("Birch", names[1])
    assert {*read_history(save(text, encoding=encoding)).markets} == {*names}


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({}, None),
        ({"product": [5]}, "names_doubted"),
        ({"market": [5]}, "names_doubted"),
        ({"money": {"price": [6]}}, "price_doubted"),
        ({"money": {"price": [7]}}, "price_doubted"),
        ({"units": [4], "money": {"revenue": [8]}}, "units_doubted"),
    ],
)
def test_the_last_check_catches_a_wrong_spec(read, monkeypatch, fault, code):
    def planted(*given, infer=reader.infer):
        profile, spec = infer(*given)
        return profile, replace(spec, **fault)

    figures = {
        "paid": lambda n, _: 2.5 * n,
        "flag": lambda n, _: bool(n % 2),
        "taxed": lambda n, _: 3 * n,
    }
    row = "{date},{market},{units},2.5,{paid},{flag},40,,{taxed}"
    text = monthly("Month,Shop,Qty,Price,Amount,Gift,Weight,Spare,Total", row, **figures)
    monkeypatch.setattr(reader, "infer", planted)
    found = codes(read(text, absent_as_zero=True)) & {
        "names_doubted",
        "price_doubted",
        "units_doubted",
    }
    assert found == {code} - {None}


def test_the_last_check_catches_units_that_are_lost(read, monkeypatch):
    text = monthly("Month,Shop,Qty", "{date},{market},{units}")
    assert "left out 12% of the units" in " ".join(read(text.replace(",Birch,41", ",,41")).warnings)
    added_up = reader.added_up
    monkeypatch.setattr(
        reader, "added_up", lambda *x: replace(h := added_up(*x), units=0.9 * h.units)
    )
    assert warned(read(text), "have 353 under 'Qty', but the history has 318")


def test_periods_that_ignore_a_year_and_a_fit_far_from_the_sales_are_doubted(read):
    text = fiscal("Year,Month,Units", ["2021", "2022"])
    assert "periods_doubted" in codes(read(text, period="Month", market="none", units="Units"))
    steady = monthly("Month,Shop,Qty", "{date},{market},{units}")
    assert "fit_far_from_sales" not in codes(seasonsim.fit(read(steady)))
    brief = " ~ 2024-05,Cedar,900 ~ 2024-06,Damson,800"
    assert "fit_far_from_sales" in codes(seasonsim.fit(read(steady + brief)))
