"""Cells from a spreadsheet, put into a firm's tables."""

import pytest

from seasonsim.app.forms.pasting import filled, matched, pasted, split
from seasonsim.model.errors import InputError
from tests.app.serving import edited, jackets, outfitter

COLUMNS = ["name", "price", "fixed_cost", "mean", "sd"]


def markets_after(place, text, columns=COLUMNS):
    scenario = pasted(jackets(), place, columns, split(text)).checked.scenario
    return [(each.name, each.price, each.mean) for each in scenario.markets]


def test_pasted_cells_fill_across_and_down_and_add_rows():
    markets = markets_after("markets.7.name", 'A\t$1,100.50\t0\t5\t1\r\n"B ""2"""\t99\t\t7\t2\r\n')
    assert markets[6:] == [("Corporate gifts", 118, 450), ("A", 1100.5, 5), ('B "2"', 99, 7)]


def test_one_decimal_comma_settles_every_pasted_number():
    markets = markets_after("markets.0.price", "139,5\t9.000\t1.400\n129\t0\t800", COLUMNS[1:])
    assert markets[:2] == [("Flagship store", 139.5, 1400), ("Web shop", 129, 800)]


@pytest.mark.parametrize(
    "headings", ["Spread (sd)\tMean\tName\tPrice", "Std dev\tForecast\tMarket\tUnit price"]
)
def test_cells_under_headings_replace_the_table(headings):
    text = f"{headings}\n5\t1,050\tNorth\t120\n6\t60\tSouth\t130\n11\t1,110\tTotal\t125"
    assert markets_after("markets.3.mean", text) == [("North", 120, 1050), ("South", 130, 60)]


def test_the_text_of_a_csv_file_and_hidden_characters_are_pasted_as_they_look():
    assert markets_after("markets.0.name", "name;price;mean;sd\nA;9,5;50;5") == [("A", 9.5, 50)]
    assert markets_after("markets.0.name", "A\xa0B\u200b\t9")[0] == ("A B", 9, 1400)


def test_a_heading_over_one_column_does_not_push_it_down():
    assert markets_after("markets.0.name", "Name\nA\nB")[:2] == [("A", 139, 1400), ("B", 129, 1800)]


def test_a_paste_that_is_too_wide_is_refused_whole():
    with pytest.raises(InputError, match="3 columns were pasted where 2 are left"):
        pasted(jackets(), "markets.0.mean", ["mean", "sd"], split("1\t2\t3"))


def test_new_costs_go_by_name_and_leave_the_columns_that_were_not_pasted():
    draft, before = outfitter(), outfitter().checked.scenario.products
    text = f"Product\tUnit cost\n{before[1].name.upper()}\t{before[1].unit_cost + 1}"
    after = pasted(draft, "products.0.name", ["name"], split(text)).checked.scenario.products
    assert any(each.pack_size for each in before)
    assert after == (before[0], before[1].replace(unit_cost=before[1].unit_cost + 1), *before[2:])


def test_unknown_headings_are_matched_by_hand_and_are_never_a_row():
    lines = split("Outlet\tGuess\tTag\tWobble\tNote\nA\t50\t120\t5\tnew")
    given = pasted(jackets(), "markets.0.name", COLUMNS, lines)
    assert (given.headings, given.lines) == (lines[0], lines[1:])
    (row,) = matched(jackets(), given, ["name", "mean", "price", "sd", ""]).checked.scenario.markets
    assert (row.name, row.mean, row.price, row.sd) == ("A", 50, 120, 5)
    with pytest.raises(InputError, match="each only once"):
        matched(jackets(), given, ["name", "mean", "mean", "", ""])


def test_a_price_is_set_for_a_whole_product_and_for_no_other():
    name, before = outfitter().names("products")[0], outfitter().checked.scenario.markets
    after = filled(outfitter(), "markets", "price", "150", {"product": name}).checked.scenario
    assert [x.price for x in after.markets] == [
        150 if x.product == name else x.price for x in before
    ]


def test_names_in_another_order_keep_the_rest_of_their_own_rows():
    draft, before = outfitter(), outfitter().checked.scenario.products
    lines = [[each.name, str(each.unit_cost + 1)] for each in reversed(before)]
    after = pasted(draft, "products.0.name", ["name", "unit_cost"], lines).checked.scenario.products
    assert after == tuple(each.replace(unit_cost=each.unit_cost + 1) for each in before)


def test_a_page_is_asked_before_new_rows_replace_a_table():
    lines = split("Name\tPrice\tUnits\tLow\tHigh\nFair\t120\t50\t40\t60")
    given = pasted(jackets(), "markets.0.name", COLUMNS, lines, asks=True)
    assert given.guesses == ["name", "price", "mean", "low_case", "high_case"]
    added = matched(jackets(), given, given.guesses, adds=True)
    assert added.names("markets") == [*jackets().names("markets"), "Fair"]


@pytest.mark.parametrize("headings", ["", "Article\tQty\n"])
def test_a_stock_count_goes_by_name(headings):
    lines = split(f"{headings}{outfitter().names('products')[2]}\t111")
    draft = pasted(outfitter(), "products.0.opening_stock", ["opening_stock"], lines)
    before = outfitter().checked.scenario.products
    assert draft.checked.scenario.products == (*before[:2], before[2].replace(opening_stock=111))


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("25/01/2027", ["2027-01-05", "2027-01-25"]),
        ("1/25/2027", ["2027-05-01", "2027-01-25"]),
        ("06/01/2027", ["05/01/2027", "06/01/2027"]),
        ("25/01/2027\n01/25/2027", ["05/01/2027", "25/01/2027", "01/25/2027"]),
    ],
)
def test_pasted_dates_are_settled_only_by_others_that_agree(other, expected):
    draft = jackets().with_rows("balances", [{}])
    draft = pasted(draft, "balances.0.due", ["due"], split(f"05/01/2027\n{other}"))
    assert [row["due"] for row in draft.tables["balances"]] == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Item\tStock value\ntents\t3600", "money or thousands"),
        ("Item\tOn hand (000s)\ntents\t0.4", "money or thousands"),
        ("tents\t\u00a33,600", "money or thousands"),
        ("Item\tStock \u00a3\ntents\t3600", "money or thousands"),
        ("Item\tStock (USD)\ntents\t3600", "money or thousands"),
        ("caps\t5", "not one of the products"),
        ("tents\t5\nTents\t6", "twice"),
    ],
)
def test_a_stock_count_is_refused_unless_it_has_units_of_each_product_once(text, cause):
    with pytest.raises(InputError, match=cause):
        pasted(outfitter(), "products.0.opening_stock", ["opening_stock"], split(text))


@pytest.mark.parametrize(
    ("heading", "amount", "direction"),
    [
        ("Customer", "30", "in"),
        ("Supplier", "30", "out"),
        ("Name", "30", None),
        ("Customer", "-30", None),
    ],
)
def test_a_ledgers_headings_are_known_and_say_which_way_its_sums_go(heading, amount, direction):
    lines = split(f"{heading}\tDue date\tAmount due\nScouts\t2027-01-20\t{amount}")
    draft = pasted(jackets().with_rows("balances", [{}]), "balances.0.name", ["name"], lines)
    (row,) = draft.tables["balances"]
    assert (row["amount"], row["due"], row.get("direction")) == (amount, "2027-01-20", direction)


def test_a_blank_in_a_stock_count_keeps_the_old_figure():
    draft = edited({"products.0.opening_stock": "7"}, outfitter())
    draft = pasted(
        draft, "products.0.opening_stock", ["opening_stock"], split("tents\t\nstoves\t62")
    )
    assert [x["opening_stock"] for x in draft.tables["products"][::2]] == ["7", "62"]
