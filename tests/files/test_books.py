"""Open orders, balances and stock, as a firm's own books give them."""

from datetime import date

import pytest

import seasonsim
from seasonsim.files.scenario_file import read_scenario

SCENARIO = """
start_date = 2027-03-10
products = [
  {name = "Rain jacket", unit_cost = 50, salvage_value = 10, expedite_cost = 90},
  {name = "Hat", unit_cost = 10, salvage_value = 2, expedite_cost = 20},
]
markets = [
  {name = "shop", product = "Rain jacket", price = 80, mean = 100, sd = 9},
  {name = "shop", product = "Hat", price = 18, mean = 100, sd = 9},
]
firm = {opening_cash = 9000}
terms = {customer_days = 30, supplier_days = 60}
[today]
next_season = 2027-05-01
"""


@pytest.fixture
def read(tmp_path):
    def read(key, text, name="table.csv", setting=None):
        (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "scenario.toml").write_text(f"{SCENARIO}{key} = {setting or repr(name)}")
        scenario, notices = read_scenario(tmp_path / "scenario.toml")
        read.warned = {each.code for each in notices if each.weight == "decisive"}
        return scenario

    return read


def balances(scenario):
    return [(each.name, each.amount, each.due.isoformat()) for each in scenario.today.balances]


def test_a_list_of_purchase_orders(read):
    text = """Open purchase orders
PO,Supplier,SKU,Description,Qty Ordered,Qty Received,Unit Price,Deposit paid,ETA,Status
11,Mill,RJ-1,RAIN JACKET,"1,200",200,48.00,"12,000",02/04/2027,Part received
12,Mill,H-1,hat,500,0,10.00,,25/03/2027,Open
13,Mill,H-1,hat,300,0,10.00,,26/03/2027,Cancelled
14,Mill,H-1,hat,80,80,10.00,,01/02/2027,Open
Total,,,,"2,080",280,,,,
"""
    orders = [(x.product, x.units, x.arrives, x.owed) for x in read("orders", text).today.orders]
    # A deposit of 10 a unit leaves 38 on each of the 1,000 to come.
    assert orders == [
        ("Rain jacket", 1000, date(2027, 4, 2), 38_000),
        ("Hat", 500, date(2027, 3, 25), None),
    ]


def test_an_aged_report_by_invoice(read):
    text = """Aged Receivables Detail
As at 10 March 2027

Invoice Date,Due Date,Invoice Number,Current,< 1 Month,1 Month,Older,Total
Store chain,,,,,,,
20 Feb 2027,22 Mar 2027,INV-7,"4,200.00",0,0,0,"4,200.00"
2 Jan 2027,1 Feb 2027,CN-2,0,0,(150.00),0,(150.00)
Total Store chain,,,"4,200.00",0,(150.00),0,"4,050.00"
Total,,,"4,200.00",0,(150.00),0,"4,050.00"
"""
    assert balances(read("balances", text)) == [
        ("Store chain", 4200, "2027-03-22"),
        ("Store chain", -150, "2027-02-01"),
    ]


def test_an_aged_summary_of_creditors(read):
    text = """A/P Aging Summary
,Current,1 - 30,31 - 60,61 - 90,91 and over,Total
Mill,900.00,100.00,,50.00,,"$1,050.00"
Printer,,30.00,,,,$30.00
TOTAL,$900.00,$130.00,$0.00,$50.00,$0.00,"$1,080.00"
"""
    assert balances(read("balances", text)) == [
        ("Mill", -900, "2027-04-09"),
        ("Mill", -150, "2027-03-09"),
        ("Printer", -30, "2027-03-09"),
    ]


def test_a_list_that_does_not_say_whose_debts_they_are_must_be_told(read):
    text = "Contact,Invoice date,Amount due\nMill,2027-03-01,700\n"
    with pytest.raises(seasonsim.InputError, match="owed to the firm or by it"):
        read("balances", text)
    told = read("balances", text, setting='{path = "table.csv", side = "creditors"}')
    assert balances(told) == [("Mill", -700, "2027-04-30")]
    assert balances(read("balances", text, "debtors.csv")) == [("Mill", 700, "2027-03-31")]


def test_a_stock_count_is_added_up_by_product(read):
    text = "Location;Item;Unit cost;Counted\nShop;Hat;10,00;40\nStore;hat;10,00;2\n"
    text += "All;Hat;;42\nTotal;;;42\n"
    stocks = {each.name: each.opening_stock for each in read("stock", text).products}
    assert stocks == {"Rain jacket": 0, "Hat": 42}


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("Customer,Within terms,Up to 30 days,Late,Total\nA,100,20,3,123", 123),
        ("Customer,Current,1-30,31-60,Overdue\nA,100,20,3,23", 123),
        ("Customer,Current,March,Total\nA,100,20,120\nB,3,0,3\nTotal owing,103,20,123", 123),
        ("Customer,Current,1-30,Total\nA,100,20,120\nB,3,0,3\n,103,20,123", 123),
        ("Hat Suppliers Ltd\n\nCustomer,Due date,Amount\nA,2027-04-01,123", 123),
        ("Vendor,Type,Due,Amount\nA,Bill,2027-04-01,130\nA,Credit note,2027-04-01,7", -123),
        ("Client,Invoice,Line,Due,Amount due\nA,7,x,2027-04-01,123\nA,7,y,2027-04-01,123", 123),
    ],
)
def test_balances_come_to_the_reports_own_total(read, text, total):
    assert sum(each.amount for each in read("balances", text).today.balances) == total


@pytest.mark.parametrize(
    ("text", "found", "codes"),
    [
        ("Qty,Qty delivered\n1,Hat,2027-04-01,12,9", [(3, None)], set()),
        ("Ordered,Received,Balance\n1,Hat,2027-04-01,12,2,10", [(10, None)], set()),
        ("Qty,Status\n1,Hat,2027-04-01,1,Closed - short\n2,Hat,2027-04-01,2,Odd",
         [(2, None)], {"status_unknown"}),
        ("Qty,Owed\n1,Hat,2027-04-01,1,20\n1,Hat,2027-04-01,3,20",
         [(1, 5), (3, 15)], {"sum_shared_out"}),
        ("Qty,Received,Owed\n1,Hat,2027-04-01,5,5,50", [], {"owed_on_closed_orders"}),
        ("Qty,Unit price\n1,Hat,2027-04-01,5,120", [(5, None)], {"price_far_from_cost"}),
    ],
)  # fmt: skip
def test_what_is_still_to_come_and_to_pay(read, text, found, codes):
    orders = read("orders", f"PO,Item,ETA,{text}").today.orders
    assert ([(each.units, each.owed) for each in orders], read.warned) == (found, codes)


@pytest.mark.parametrize(
    ("rows", "amounts", "code"),
    [
        ("a,,2027-04-01\nb,6,2027-04-01", [6], "rows_without_figure"),
        ('a,"1,200",2027-04-01\nb,60,2027-04-01', [1200, 60], "decimal_mark_guessed"),
        ("", [], "list_is_empty"),
    ],
)
def test_what_a_list_leaves_open_is_told(read, rows, amounts, code):
    found = read("balances", f"name,amount,due\n{rows}").today.balances
    assert ([each.amount for each in found], read.warned) == (amounts, {code})


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("orders", "item,qty,eta\nHat,5,2027-04-01\nHats,5,2027-04-01", "row 3.*'Hats'.*'Hat'"),
        ("orders", "item,qty,eta\nHat,5,2027-04-01\nHat,5,2027-03-01", "row 3.*before today"),
        ("orders", "item,qty,eta\nHat,5,2027-04-01\nHat,5,", "row 3.*eta"),
        ("orders", "item,qty\nHat,5", "no column for the date"),
        ("stock", "item,on hand\nHat,5\nScarf,2", "row 3.*'Scarf' matches no product"),
        ("stock", "date,item,qty\n2027-02-01,Hat,5\n2027-03-01,Hat,2", "row 3.*second count"),
        ("balances", "vendor,amount,due,currency\na,5,2027-04-01,JPY\nb,5,2027-04-01,GBP", "JPY"),
        ("balances", "contact,amount,due\na,50,2027-04-01\nb,-5,2027-04-01", "or by it"),
        ("stock", "item,stock (GBP)\nHat,500", "row 1.*is money"),
        ("stock", "item,stock value\nHat,500", "row 1.*is money"),
        ("stock", "item,on hand\nHat,-5", "row 2.*at least 0"),
        ("balances", "name,amount,due\na,5,2027-04-01\nb,6,", "row 3.*blank"),
        ("balances", "name,amount,due\na,5,2027-04-01\nb,lots,2027-04-01", "row 3.*lots"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(read, key, text, message):
    with pytest.raises(seasonsim.InputError, match=f"table.csv.*{message}"):
        read(key, text)
