"""Which column is what, from headings and from the cells below them."""

import pytest

from seasonsim import InputError
from tests.files.history.sales import UNITS, daily, doubts, figures_of, monthly, prices_of, warned

MONEY = {
    "amount": lambda units, _: 25 * units,
    "taxed": lambda units, _: 30 * units,
    "fuel": lambda _, month: f"1.5{month}",
    "number": lambda units, month: 1000 * month + units,
}
PRICED = {
    "run-on headings": ("ORDERDATE,TOWN,QUANTITYORDERED,PRICEEACH,SALES", "{units},25,{amount}"),
    "a cost first": ("Date,Country,Units Sold,Manufacturing Price,Sale Price", "{units},3,25"),
    "totals headed as a price": ("purchase-date,channel,quantity,item-price", "{units},{amount}"),
    "only the product shows it": ("Month,Shop,aaa,bbb,ccc", "{amount},25,{units}"),
    "no count": ("Month,Shop,Unit price,Revenue", "25,{amount}"),
    "tax on the total": ("Month,Shop,Qty,Price,Total", "{units},25,{taxed}"),
    "identifiers": ("Month,Shop,Invoice,Postcode,Qty,Price", "{number},10115,{units},25"),
    "a count for the day": ("date,shop,item_price,item_cnt_day", "25,{units}"),
    "German": ("Monat,Filiale,Umsatz,Stückzahl", "{amount},{units}"),
    "Korean": ("연월,매장,매출액,판매수량", "{amount},{units}"),
}


@pytest.mark.parametrize(("header", "figures"), PRICED.values(), ids=PRICED)
def test_the_units_and_their_price_are_found(read, header, figures):
    history = read(monthly(header, "{date},{market}," + figures, **MONEY))
    assert (figures_of(history), prices_of(history)) == (UNITS, {25})


@pytest.mark.parametrize("heading", ["Visitors", "Tickets", "Weight", "Hours", "Number", "Loaves"])
def test_the_only_figure_is_the_units(read, heading):
    assert figures_of(read(monthly(f"Month,Shop,{heading}", "{date},{market},{units}"))) == UNITS


@pytest.mark.parametrize("heading", ["Type", "Group", "Currency", "Route"])
def test_the_only_column_of_names_or_codes_is_the_markets(read, heading):
    text = monthly(f"Month,{heading},Qty", "{date},{market},{units}")
    assert figures_of(read(text)) == UNITS
    coded = read(text.replace("Alder", "7").replace("Birch", "9"))
    assert coded.units.tolist() == list(UNITS.values())


def test_a_price_of_something_else_is_not_the_selling_price(read):
    row = "{market},{date},{amount},{fuel}"
    history = read(monthly("Shop,Month,Monthly_Sales,Diesel_Price", row, **MONEY))
    assert prices_of(history) is None
    assert warned(history, "did not take 'Diesel_Price'")
    assert warned(history, "may be money")


def test_a_price_for_a_thousand_is_questioned(read):
    text = monthly("Month,Shop,Qty,Price,Total", "{date},{market},{units},25000,{amount}", **MONEY)
    assert prices_of(read(text, **doubts(read, text).answers)) == {25}


def test_the_measures_of_one_market_are_not_markets(read):
    rows = [
        f"2024-0{month},ろうそく,500,{8 + 2 * month},{4000 + 1000 * month}" for month in (1, 2, 3)
    ]
    history = read(" ~ ".join(["年月,品名,単価,個数,売上", *rows]))
    assert (history.units.tolist(), prices_of(history)) == ([[10, 12, 14]], {500})


def test_a_pivot_of_measures_is_questioned(read):
    text = "Row Labels,Sum of Sales,Sum of Profit ~ 2021,50,9 ~ 2022,52,8 ~ 2023,57,7"
    assert doubts(read, text + " ~ Grand Total,159,24").answers == {"units": "Sum of Sales"}


def test_parts_of_the_date_beside_markets_are_not_markets(read):
    text = daily("datum,A1,B2,Year,Month,Hour", lambda d, n: f"{d},{n},7,2024,1,276", range(9))
    assert read(text).markets == ("A1", "B2")


def test_products_stay_apart_and_payments_are_added_up(read):
    rows = ["Card,Peg,{units},0.5", "Cash,Peg,{units},0.5", "Card,Sofa,{month},900"]
    rows = ["{date},{market}," + row for row in rows]
    history = read(monthly("Date,Branch,Payment,Product,Quantity,Unit price", *rows))
    assert history.reading.products == ["Peg", "Sofa"]
    assert figures_of(history)["Alder / Peg"] == [2 * units for units in UNITS["Alder"]]
    assert figures_of(history)["Birch / Sofa"] == [1, 2, 3, 4, 5, 6]


def test_a_column_within_which_the_price_is_steady_names_products(read):
    rows = ["{date},{market},x1,{units},0.5", "{date},{market},x2,{month},900"]
    assert read(monthly("Month,Shop,Ware,Qty,Price", *rows)).reading.products == ["x1", "x2"]


def test_the_numbers_of_an_orders_lines_are_not_products(read):
    rows = ["{date},{market},SO{number},1,{units}", "{date},{market},SO{number},2,1"]
    history = read(monthly("Date,Shop,OrderNumber,OrderLineItem,Quantity", *rows, **MONEY))
    assert history.markets == ("Alder", "Birch")


def test_the_date_of_the_order_is_preferred_and_the_other_is_named(read):
    row = "2025-0{month}-{day},{date}-01,{market},{units}"
    history = read(
        monthly("Ship Date,Order Date,Shop,Qty", row, day=lambda units, _: 10 + units % 9)
    )
    assert history.periods[0] == "2024-01"
    assert history.reading.others == {"period": ["Ship Date"]}


def test_a_usable_grouping_is_chosen_and_the_others_are_named(read):
    rows = [f"2024-0{m},City {c},Region {c % 4},USA,{m}" for m in (1, 2, 3) for c in range(80)]
    history = read(" ~ ".join(["Month,City,Region,Country,Qty", *rows]))
    assert figures_of(history) == {f"Region {each}": [20, 40, 60] for each in range(4)}
    assert history.reading.others == {"market": ["City"]}


def test_a_market_that_is_the_sum_of_others_is_left_out_whatever_its_name(read):
    sums = [
        f"2024-0{at + 1},Woods,{a + b}"
        for at, (a, b) in enumerate(zip(*UNITS.values(), strict=True))
    ]
    history = read(" ~ ".join([monthly("Month,Shop,Qty", "{date},{market},{units}"), *sums]))
    assert (figures_of(history), history.skipped) == (UNITS, {"Woods": "a total"})


@pytest.mark.parametrize(
    ("heading", "kept", "undone"),
    [
        ("Status", "Shipped", "Cancelled"),
        ("Status (1=open)", "Paid", "Cancelled by customer"),
        ("Voided", "FALSE", "TRUE"),
        ("Cancelled at", "", "2024-07-11"),
    ],
)
def test_rows_that_are_no_sales_are_proposed_for_leaving_out(read, heading, kept, undone):
    rows = ["{date},{market},{units}," + kept, "{date},{market},9," + undone]
    text = monthly(f"Month,Shop,Qty,{heading}", *rows)
    answers = doubts(read, text).answers
    assert figures_of(read(text, **answers)) == UNITS
    assert "=" not in next(iter(answers["without"]))


@pytest.mark.parametrize(
    ("heading", "sale", "other"),
    [
        ("Type", "Invoice", "Quote"),
        ("Transaction type", "Sale", "Purchase"),
        ("Kind", "Sales", "Journal"),
    ],
)
def test_other_kinds_of_document_are_left_out_unless_asked_for(read, heading, sale, other):
    rows = ["{date},{market},{units}," + sale, "{date},{market},9," + other]
    text = monthly(f"Month,Shop,Qty,{heading}", *rows)
    history = read(text)
    assert figures_of(history) == UNITS == figures_of(read(text, without={heading: other}))
    assert history.reading.left_out[0].share == pytest.approx(108 / (353 + 108))
    assert read(text, where={heading: [sale, other]}).reading.total == 353 + 108


def test_a_wide_tables_units_may_follow_from_its_revenue_and_price(read):
    text = "Month,a Revenue,a Price,b Revenue,b Price ~ 2024-01,9,4.5,20,2 ~ 2024-02,18,4.5,30,2"
    for options in ({}, {"revenue": "Revenue", "price": "Price"}):
        assert figures_of(read(text, **options)) == {"a": [2, 4], "b": [10, 15]}


def test_the_size_of_a_pack_is_not_taken_for_the_units(read):
    text = monthly("Month,Shop,Sales,Pack Qty", "{date},{market},{units},12")
    assert doubts(read, text).answers == {"units": "Sales"}


def test_a_product_is_no_total_for_its_name_alone(read):
    rows = ["{date},{market},Colgate Total,{month}", "{date},{market},Brush,{units}"]
    history = read(monthly("Month,Shop,Product,Qty", *rows))
    assert history.reading.products == ["Brush", "Colgate Total"]


def test_sales_with_a_price_and_no_count_may_each_be_one_unit(read):
    def row(day, count):
        return f"{day} {9 + count % 8}:15,Quay,40,{2300 + 50 * (count % 3)},{count * count % 17}"

    text = daily("Time,Shop,Price,salary,points", row, range(20))
    assert read(text, **doubts(read, text).answers).reading.total == 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("shop,price,vol ~ a,2.5,105 ~ b,2.5,306 ~ a,2.6,62 ~ b,2.6,209", "has no period column"),
        ("Month,Shop,Postcode ~ 2024-01,a,10115 ~ 2024-02,a,10115", "no column counts"),
        ("Month,Qty,,Month,Qty ~ 2023-01,4,,2024-01,5 ~ 2023-02,6,,2024-02,7", "side by side"),
        ("2024-01-01,a,5 ~ 2024-02-01,a,6 ~ 2024-03-01,a,7", "where the headings should be"),
        ("Month,Qty ~ 2024-01,4 ~ 2024-02,5 ~ Month,Qty ~ 2024-01,9", "a second table"),
        ("Month,Qty ~ 2024-01,-4 ~ 2024-02,-5", "change their sign"),
    ],
)
def test_a_file_that_no_reading_fits_gets_its_cause_and_no_command(read, text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert "seasonsim fit" not in str(caught.value)
