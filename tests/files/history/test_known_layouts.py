"""Each program's export of the same three days, against sales that are worked out by hand.

North buys 2 mugs at 10 and a cap at 20 with a tenth off, South 3 mugs, and North 2 caps net of any
refund. Each file also has what its program puts beside sales: cancelled orders, fees and totals.
"""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim import InputError, read_history
from seasonsim.cli.app import app
from tests.files.history.sales import doubts, figures_of, warned

KNOWN = Path(__file__).with_name("known")
SOLD = {"North / Cap": [1, 0, 2], "North / Mug": [2, 0, 0], "South / Mug": [0, 3, 0]}
NAMES = {
    "shopify.csv": "a Shopify orders export",
    "amazon-orders.txt": "an Amazon orders report",
    "amazon-payments.csv": "an Amazon payments report",
    "etsy.csv": "an Etsy export of sold items",
    "square.csv": "a Square export of items",
    "xero.csv": "a Xero export of invoices",
    "quickbooks-online.csv": "a QuickBooks Online report of sales by item",
    "quickbooks-desktop.csv": "a QuickBooks Desktop report of sales by item",
    "odoo.csv": "an Odoo export of sales orders",
}
OWN = """
[[layouts]]
name = "our till's export"
headings = ["When", "What", "N", "Took", "Was"]
period = "When"
product = "What"
units = "N"
revenue = "Took"
refunds = { Was = "back" }
leave_out = { Was = "test*" }
"""


def paid(history):
    return history._money["price"][history.units > 0].round(6).tolist()


@pytest.mark.parametrize("file", NAMES)
def test_a_known_export_gives_the_sales_and_their_prices_with_no_doubt(file):
    history = read_history(KNOWN / file)
    assert (history.reading.layout, history.periods[0]) == (NAMES[file], "2024-01-15")
    assert (figures_of(history), paid(history)) == (SOLD, [18, 20, 9, 10])
    assert not [each.code for each in history.notices if each.weight == "decisive"]
    again = read_history(KNOWN / file, **history.reading.options)
    assert (figures_of(again), paid(again)) == (SOLD, paid(history))


@pytest.mark.parametrize("file", [name for name in NAMES if "quickbooks" not in name])
def test_a_column_more_or_fewer_does_not_matter(file, save):
    lines = (KNOWN / file).read_text(encoding="utf-8").splitlines()[int("payments" in file) :]
    joint = "\t" if file.endswith("txt") else ","
    lines = [f"{line}{joint}{7 if at else 'Units'}" for at, line in enumerate(lines)]
    for spare in ("Currency", "selling fees", "sales-channel", "Price Point Name", "Total,"):
        lines[0] = lines[0].replace(spare, "Other," if "," in spare else "Other", 1)
    assert figures_of(read_history(save("\n".join(lines)))) == SOLD


def test_rows_that_are_no_sales_are_counted_and_can_be_kept():
    left = read_history(KNOWN / "xero.csv").reading.left_out
    assert [(each.rows, each.share) for each in left] == [(["5-6"], 6 / 17), (["8"], 1 / 17)]
    assert (
        read_history(KNOWN / "xero.csv", where={"Status": "Draft"}, market="none").reading.total
        == 5
    )


def test_options_overrule_a_layout():
    history = read_history(KNOWN / "shopify.csv", market="none", price="Lineitem price")
    assert (history.markets, paid(history)) == (("sales / Cap", "sales / Mug"), [20, 20, 10, 10])
    plain = read_history(KNOWN / "etsy.csv", layout="none", price="Price")
    assert (plain.reading.layout, paid(plain)) == (None, [20, 20, 10, 10])


def test_baskets_share_their_money_by_the_prices_of_their_items():
    history = read_history(KNOWN / "woocommerce-orders.csv")
    assert figures_of(history) == {"sales / Cap": [1, 0, 2], "sales / Mug": [2, 3, 0]}
    assert paid(history) == [18, 20, 9, 10]


def test_a_report_with_no_dates_takes_them_from_its_files_names(save):
    text = (KNOWN / "woocommerce-products.csv").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="a WooCommerce products report, which has no dates"):
        read_history(save(text))
    later = save(text.rpartition("Cap")[0], "2024-02.csv")
    history = read_history([save(text, "2024-01.csv"), later])
    assert figures_of(history) == {"sales / Cap": [3, 0], "sales / Mug": [5, 5]}


def test_a_day_book_nets_its_credit_notes_and_asks_of_kinds_that_it_does_not_know(read):
    assert figures_of(read_history(KNOWN / "tally.csv")) == {
        "North": [36, 0, 40],
        "South": [0, 30, 0],
    }
    text = (
        "Date,Particulars,Vch Type,Debit Amount ~ 2024-01-15,a,Outward,5 ~ 2024-01-16,a,Outward,6"
    )
    assert read(text, **doubts(read, text).answers).reading.total == 11


def test_a_part_refund_is_warned_of(read):
    text = (
        (KNOWN / "shopify.csv").read_text(encoding="utf-8").replace("pending", "partially_refunded")
    )
    assert warned(read(text), "refunded in part")


def test_every_layout_has_a_source_and_a_file():
    data = Path(seasonsim.__file__).with_name("files") / "history/known_layouts.toml"
    layouts = tomllib.loads(data.read_text(encoding="utf-8"))["layouts"]
    assert len({each["source"] for each in layouts}) == len([*KNOWN.iterdir()])


def test_a_user_adds_a_layout(save, read):
    rows = ["15,a,3,30,", "16,b,2,40,", "16,b,9,1,Test 2", "17,a,4,40,", "17,a,1,10,Back"]
    text = " ~ 2024-01-".join(["When,What,N,Took,Was", *rows])
    history = read(text, layout=save(OWN, "till.toml"))
    assert figures_of(history) == {"sales / a": [3, 0, 3], "sales / b": [0, 2, 0]}
    assert figures_of(read(text, **history.reading.options)) == figures_of(history)
    for wrong, message in (
        (OWN.replace("revenue", "revenu"), r"till.toml: layouts\[1\].revenu: unknown key"),
        (OWN.replace('product = "What"', 'product = "Wat"'), "no column for product = 'Wat'"),
        (OWN.replace('units = "N"', 'units = "Qty"'), "is not our till's export"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, layout=save(wrong, "till.toml"))


def test_a_firm_is_fitted_and_updated_from_a_known_export(tmp_path):
    def export(name, days):
        rows = [
            f"#{day},{day} 10:00:00,{2 + at % 3},{item},10,{9 * (2 + at % 3)}"
            for at, (day, item) in enumerate(zip(days, ["Mug", "Cap"] * 200, strict=False))
        ]
        head = "Name,Created at,Lineitem quantity,Lineitem name,Lineitem price,Subtotal"
        (tmp_path / name).write_text("\n".join([head, *rows]), encoding="utf-8")
        return tmp_path / name

    days = np.arange("2024-01-01", "2024-06-03", dtype="datetime64[D]")
    costs = ["--unit-cost=4", "--salvage-value=1", "--expedite-cost=8", "--opening-cash=900"]
    shown = CliRunner().invoke(
        app, ["fit", str(export("a.csv", days[:126])), f"--out={tmp_path}/f", *costs]
    )
    assert shown.stdout.startswith("Read as a Shopify orders export")
    updated = seasonsim.update(tmp_path / "f", export("b.csv", days)).scenario()
    assert [(row.product, row.price) for row in updated.markets] == [("Cap", 9), ("Mug", 9)]
    assert str(updated.demand.as_of) == "2024-06-02"


def changed(file, *pairs):
    text = (KNOWN / file).read_text(encoding="utf-8")
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def test_an_orders_lines_need_not_stand_together(read):
    header, *lines = changed("shopify.csv").splitlines()
    history = read("\n".join([header, *sorted(lines, key=lambda line: line.split(",")[10])]))
    assert (figures_of(history), paid(history)) == (SOLD, [18, 20, 9, 10])


def test_goods_may_be_named_like_a_discount_or_a_charge(read):
    history = read(
        changed("xero.csv", (",Cap,", ",Discount cap,"), (",Mug,", ",Mug - free shipping,"))
    )
    assert (history.units.tolist(), paid(history)) == ([*SOLD.values()], [18, 20, 9, 10])


def test_a_zero_beside_a_credit_and_dates_that_were_saved_again(read):
    assert read(changed("tally.csv", (",,20.00", ",0.00,20.00"))).reading.total == 106
    days = [(f"01/{day}/24", f"{day}/01/24") for day in (15, 16, 17)]
    assert figures_of(read(changed("etsy.csv", *days))) == SOLD


def test_groups_keep_their_parents_and_may_be_customers(read):
    header = ",Date,Transaction Type,Num,{},Memo/Description,Qty,Sales Price,Amount,Balance"

    def group(name, *rows):
        return [name, *rows, f"Total for {name},,,,,,2,,20,"]

    lines = [f",01/{day}/2024,Invoice,{day},Pen,,1,10,10,10" for day in (15, 16)]
    rows = [row for outer in ("Mugs", "Shirts") for row in group(outer, *group("Large", *lines))]
    nested = read(" ~ ".join([header.format("Customer"), *rows]))
    assert nested.reading.products == ["Mugs:Large", "Shirts:Large"]
    rows = [*group("Acme", *lines), *group("Bo", *lines)]
    assert read(" ~ ".join([header.format("Product/Service"), *rows])).markets == ("Acme", "Bo")


def test_a_table_that_only_shares_some_headings_is_no_known_export(read):
    rows = [f"2024-01-1{n},t{n}{x},North,{x},2,10,0,10" for n in (5, 6, 7) for x in ("Mug", "Cap")]
    header = "Date,Transaction ID,Store,Product,Qty,Gross Sales,Discounts,Net Sales"
    reading = read(" ~ ".join([header, *rows])).reading
    assert (reading.layout, reading.products) == (None, ["Cap", "Mug"])


def test_the_app_reads_no_file_of_layouts(save):
    from seasonsim.app.work.sales import read_sales

    files, own = [KNOWN / "etsy.csv"], str(save(OWN, "till.toml"))
    assert "needs the command line" in read_sales(print, files, {"layout": own}).error
    assert read_sales(print, files, {"layout": "none"}).options["layout"] == "none"
