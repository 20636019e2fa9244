"""A newer export, laid over a firm that the user has worked on."""

from dataclasses import replace
from datetime import date
from io import BytesIO

import pytest

import seasonsim
from seasonsim.app.forms.new_day import on_new_day
from seasonsim.app.forms.new_firms import as_new, with_zeros
from seasonsim.app.forms.updating import with_markets_of, with_new_rows, with_update
from seasonsim.app.storage.data_folder import DataFolder
from seasonsim.app.storage.upload import Upload, copied
from seasonsim.app.web.uploads import _updated
from seasonsim.app.work.reading import Reading
from seasonsim.app.work.review import review_of
from seasonsim.app.work.sales import read_sales
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError
from tests.app.serving import edited
from tests.support import ROOT

SHOP = ROOT / "scenarios/wool-shop"
TYPED = {"start_date": "2027-05-04", "today.next_season": "2027-09-01", "terms.lead_days": "120"}
TYPED |= {
    "firm.opening_cash": "45000",
    "firm.overhead": "4000",
    "firm.credit_limit": "20000",
    "terms.deposit": "30%",
}
TYPED |= {"markets.0.fixed_cost": "700", "markets.0.customer_days": "45", "markets.0.price": "99"}
TYPED |= {
    f"products.{at}.{key}": x
    for at in range(3)
    for key, x in (("unit_cost", "14"), ("salvage_value", "5"))
}


@pytest.fixture(scope="module")
def firm():
    fitted = read_sales(None, [SHOP / "sales-to-april.csv"], {"season_length": "half"}).draft
    draft = edited(TYPED, as_new(fitted))
    return with_zeros(draft, list(draft.checked.remarks.errors))


def test_an_update_moves_demand_as_the_library_does_and_keeps_all_that_was_typed(firm):
    expected = seasonsim.update(firm.checked.scenario, SHOP / "sales-may.csv").scenario()
    names = {f"markets.{at}.name": "Web" for at in range(3)} | {"products.2.name": "Wrap"}
    draft = edited(names | {"markets.7.mean": "5"}, firm)
    hat = {
        "name": "Hat",
        "unit_cost": "3",
        "salvage_value": "1",
        "carry_over": "0",
        "opening_stock": "0",
    }
    fair = {
        "name": "Fair",
        "product": "Hat",
        "price": "9",
        "fixed_cost": "1",
        "mean": "50",
        "sd": "5",
    }
    tables = {
        "products": [*draft.tables["products"], hat],
        "markets": [*draft.tables["markets"], fair],
    }
    draft = replace(draft, tables={**draft.tables, **tables})
    review = review_of(None, draft, [SHOP / "sales-may.csv"], {})
    before, after = draft.checked.scenario, with_update(draft, review.updated).checked.scenario
    means = [each.mean for each in expected.markets[:7]]
    assert [x.mean for x in after.markets] == [*means, 5, 50] != [x.mean for x in before.markets]
    for key in ("name", "product", "price", "fixed_cost", "customer_days"):
        assert [getattr(x, key) for x in after.markets] == [getattr(x, key) for x in before.markets]
    assert (after.firm, after.terms, after.products) == (before.firm, before.terms, before.products)
    assert (after.past_sales.rows[2], after.demand.as_of) == ("Web / Wrap", date(2027, 5, 30))
    assert review.new == {}
    assert {row[0].text for row in review.tables[0].rows} == {"total", "Blanket", "Jumper", "Wrap"}
    assert any("Online / Blanket at 115.00 (against 99.00)." in each for each in review.warnings)
    assert "Online / Blanket is your Web / Blanket" in review.warnings[-1]


def test_an_export_may_have_taken_the_firms_new_names(firm, tmp_path):
    draft = edited({f"markets.{at}.name": "Web" for at in range(3)}, firm)
    text = (SHOP / "sales-may.csv").read_text(encoding="utf-8")
    (file := tmp_path / "may.csv").write_text(text.replace("Online", "Web"), encoding="utf-8")
    new, old = (review_of(None, draft, [each], {}) for each in (file, SHOP / "sales-may.csv"))
    assert (new.new, new.headline) == ({}, old.headline)
    assert new.updated.tables["markets"] == old.updated.tables["markets"]


@pytest.mark.parametrize("name", ["sales-may.csv", "sales-to-april.csv"])
def test_an_export_that_changes_to_the_new_names_midway_loses_no_sales(firm, tmp_path, name):
    draft = edited({f"markets.{at}.name": "Web" for at in range(3)}, firm)
    lines = (SHOP / name).read_text(encoding="utf-8").splitlines()
    half = len(lines) // 2
    lines[half:] = [each.replace("Online", "Web") for each in lines[half:]]
    (file := tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
    mixed, old = (review_of(None, draft, [each], {}) for each in (file, SHOP / name))
    assert mixed.updated.past_sales == old.updated.past_sales
    assert mixed.updated.tables["markets"] == old.updated.tables["markets"]
    assert "names_joined" in [each.code for each in mixed.updated.notes]


def test_a_market_renamed_in_only_some_rows_is_said_to_be_two(firm):
    notes = edited({"markets.0.name": "Web"}, firm).checked.remarks.notes
    assert "still called Online" in notes["markets.0.name"]


def test_files_that_a_later_upload_has_removed_are_an_error_of_input(tmp_path):
    with pytest.raises(InputError, match="drop them again"):
        read_sales(None, [tmp_path / "gone" / "sales.csv"], {})


def test_another_season_keeps_names_and_costs_and_asks_again_for_what_is_by_season(firm):
    names = {f"markets.{at}.name": "Web" for at in range(3)} | {"products.0.name": "Throw"}
    draft = edited(names, firm)
    draft = draft.with_rows(
        "markets", [*draft.tables["markets"], {"name": "Fair", "product": "Scarf"}]
    )
    fitted = read_sales(None, [SHOP / "sales-to-april.csv"], {"season_length": "quarter"}).draft
    draft = with_markets_of(draft, fitted)
    assert "lack Fair / Scarf" in draft.notes[0].text
    asked = {"firm.overhead", *(f"markets.{at}.fixed_cost" for at in (0, 3, 6))}
    assert draft.checked.remarks.errors.keys() == asked
    scenario = with_zeros(draft, asked).checked.scenario
    first = scenario.markets[0]
    assert (first.name, first.product, first.price, first.customer_days) == ("Web", "Throw", 99, 45)
    assert (scenario.past_sales.rows[0], scenario.products[0].unit_cost) == ("Web / Throw", 14)


def test_a_firm_with_sales_goes_on_trading_until_its_order_arrives(firm):
    draft = edited({"today.next_season": "", "terms.lead_days": "30"}, firm)
    assert draft.checked.scenario.today.next_season == date(2027, 6, 3)
    assert "3 Jun 2027" in draft.checked.remarks.notes["today.next_season"]


def test_an_order_that_was_placed_is_on_its_way_and_the_next_is_for_the_season_after(firm):
    day = {"today": "31 May 2027", "cash": "-11,500", "stock-1": "20"}
    waiting = on_new_day(firm, day).checked.scenario
    assert (waiting.today.next_season, waiting.today.orders) == (date(2027, 9, 1), ())
    assert (waiting.firm.opening_cash, waiting.products[1].opening_stock) == (-11500, 20)
    for given in ({}, {"next_season": "2028-03-01"}):
        today = on_new_day(firm, day | given | {"ordered-2": "4,000"}).checked.scenario.today
        placed = [(each.product, each.units, each.arrives) for each in today.orders]
        assert (placed, today.next_season) == (
            [("Scarf", 4000, date(2027, 9, 1))],
            date(2028, 3, 1),
        )
    placed = on_new_day(firm, day | {"ordered-2": "4,000"})
    for today, is_warned in (("2027-08-31", False), ("2027-09-01", True)):
        notes = on_new_day(placed, day | {"today": today}).notes
        assert ("orders_due_today" in [each.code for each in notes]) == is_warned
    with pytest.raises(InputError, match="4,000 units of Scarf should have come"):
        on_new_day(placed, day | {"today": "2027-09-02"})
    counted = on_new_day(placed, day | {"today": "2027-09-02", "stock-2": "4100"}).checked.scenario
    assert (counted.today.orders, counted.products[2].opening_stock) == ((), 4100)
    with pytest.raises(InputError, match="date and cash"):
        on_new_day(firm, {"today": "2027-05-31"})


def test_a_new_row_of_a_renamed_market_and_product_joins_them_with_its_price(firm, tmp_path):
    names = {f"markets.{at}.name": "Stockists" for at in (6, 7)} | {"products.1.name": "Sweater"}
    draft, file = edited(names, firm), tmp_path / "all.csv"
    lines = (SHOP / "sales-to-april.csv").read_text(encoding="utf-8").splitlines()
    lines += [each.replace("Shop", "Trade") for each in lines if "Shop,Jumper" in each]
    text = "\n".join(lines).replace("Trade", "Stockists").replace("Jumper", "Sweater")
    file.write_text(text, encoding="utf-8")
    review = review_of(None, draft, [file], {})
    draft = with_new_rows(with_update(draft, review.updated), [*review.new.values()])
    scenario = draft.checked.scenario
    new = scenario.markets[-1]
    assert (new.name, new.product, new.price, len(scenario.products)) == (
        "Stockists",
        "Sweater",
        85,
        3,
    )
    again = review_of(None, draft, [file], {})
    assert (again.new, [each for each in again.warnings if "no sales" in each]) == ({}, [])


def test_the_users_own_order_stands_until_the_firm_moves_on_to_another_season(firm, tmp_path):
    workspace = Workspace(DataFolder(tmp_path))
    workspace.create(firm, "opening")
    workspace.keep(order={"Scarf": "4000"}, serving=["Online"])
    review = review_of(None, firm, [SHOP / "sales-may.csv"], {})
    day = {"today": "2027-05-31", "cash": "40000"}
    for texts, stands in ((None, True), (day, True), (day | {"ordered-2": "4000"}, False)):
        paths = copied(workspace.data.uploads, [("may.csv", BytesIO(b"sales"))])
        workspace.reading = Reading(Upload(paths, {}), workspace.workers)
        _updated(workspace, review, [], texts)
        state = workspace.firm.state
        expected = ({"Scarf": "4000"}, ["Online"]) if stands else ({}, None)
        assert (state.order, state.serving) == expected


def test_the_command_line_updates_a_stored_firm_whose_markets_were_renamed(firm, tmp_path):
    draft = edited({f"markets.{at}.name": "Web" for at in range(3)} | {"markets.1.mean": "5"}, firm)
    (stored := tmp_path / "scenario.toml").write_text(draft.file_text(), encoding="utf-8")
    sales = (SHOP / "sales-may.csv").read_text(encoding="utf-8").replace("Online", "Web")
    (export := tmp_path / "may.csv").write_text(sales, encoding="utf-8")
    result = seasonsim.update(stored, export)
    assert [(each.of, each.key) for each in result.kept] == [("Web / Jumper", "mean")]
