"""From typed and pasted text to a scenario, and back."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field
from scipy.stats import norm

import seasonsim
from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import SETTINGS, TABLES, fields_of
from seasonsim.app.forms.names import without_row
from seasonsim.app.forms.new_firms import blank, with_zeros
from seasonsim.app.forms.reading_options import options_of, texts_of
from seasonsim.app.forms.updating import with_markets_of
from seasonsim.app.forms.values import as_text, as_value
from seasonsim.app.storage.state import FirmState
from seasonsim.app.templating import sentence
from seasonsim.app.work.opening import draft_of
from seasonsim.files.scenario_file import Loader
from seasonsim.model.errors import InputError
from seasonsim.model.settings.validation import Share
from tests.app.serving import edited, jackets, outfitter
from tests.support import ROOT

FILES = [
    *sorted(ROOT.glob("scenarios/*/scenario.toml")),
    ROOT / "seasonsim/files/starter/scenario.toml",
    ROOT / "tests/promises/1.0.0/compare-terms/inputs.toml",
    ROOT / "tests/promises/inputs/terms.toml",
]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.parent.name)
def test_a_scenario_is_the_same_in_the_form_and_once_downloaded(file, tmp_path):
    draft = draft_of(Loader(file))
    (tmp_path / "scenario.toml").write_text(draft.file_text(), encoding="utf-8")
    original = seasonsim.load_scenario(file).model_dump()
    assert draft.checked.scenario.model_dump() == original
    assert seasonsim.load_scenario(tmp_path).model_dump() == original
    assert not draft.checked.remarks.notes


def test_a_new_setting_needs_no_second_description():
    class Later(seasonsim.Firm):
        rebate_share: Share = Field(default=0.02, description="What suppliers give back")

    field = fields_of(Later)["rebate_share"]
    assert (field.label, field.hint) == ("Rebate share", "What suppliers give back.")
    assert (as_value(field, "3%", []), field.is_common) == (0.03, False)


def test_every_field_has_help():
    fields = [*SETTINGS.values(), *(f for table in TABLES.values() for f in table.values())]
    assert {field.key for field in fields if not field.help} <= {"name"}


@given(st.floats(-1e18, 1e18), st.lists(st.floats(0, 1e18), min_size=1))
def test_numbers_come_back_exactly_and_without_doubt(number, numbers):
    notes = []
    for place, value in {"firm.loss_threshold": number, "demand.pattern": numbers}.items():
        assert as_value(SETTINGS[place], as_text(SETTINGS[place], value), notes) == value
    assert notes == []


@given(st.lists(st.text('a;=" ,[]é', min_size=1), unique=True))
def test_names_come_back_from_a_list_whatever_they_hold(names):
    markets, quantities = (TABLES["policies"][key] for key in ("markets", "quantities"))
    assert as_value(markets, as_text(markets, names), []) == names
    pairs = dict.fromkeys(names, 2.5)
    assert as_value(quantities, as_text(quantities, pairs), []) == pairs


@pytest.mark.parametrize(
    ("place", "text", "value", "is_noted"),
    [
        ("firm.opening_cash", "$1,250,000.50", 1250000.5, False),
        ("firm.opening_cash", "250.000", 250, True),
        ("firm.opening_cash", "12,5", 12.5, True),
        ("firm.opening_cash", "1 200", 1200, False),
        ("firm.loss_threshold", "(300)", -300, False),
        ("firm.survival_target", "99.9 %", 0.999, False),
        ("firm.annual_borrow_rate", "12%", 0.12, False),
        ("firm.annual_borrow_rate", "12", 0.12, True),
        ("firm.tax_rate", "0.25", 0.25, True),
        ("firm.annual_borrow_rate", "1", 0.01, True),
        ("terms.invoice_every", "weekly", 7, False),
        ("terms.supplier_days", "45 days", 45, False),
        ("terms.lead_days", "6 weeks", 42, False),
        ("start_date", "1 April 2027", "2027-04-01", False),
        ("start_date", "13/4/2027", "2027-04-13", False),
        ("firm.overhead", "300, 200", [300, 200], False),
        ("firm.learning", "No", False, False),
        ("seed", "123456789012345678901", 123456789012345678901, False),
    ],
)
def test_numbers_as_people_type_them(place, text, value, is_noted):
    notes = []
    assert as_value(SETTINGS[place], text, notes) == value
    assert bool(notes) == is_noted


@pytest.mark.parametrize(
    ("place", "text", "cause"),
    [
        ("firm.opening_cash", "250k", "must be a number"),
        ("firm.overhead", "+10%", "not the percentage"),
        ("firm.overhead", "5; -1", "greater than or equal to 0"),
        ("firm.tax_rate", "125%", "must be from 0% to 100%, not 125%"),
        ("firm.opening_cash", "", "is missing"),
        ("seasons", "2.5", "integer"),
        ("start_date", "4/1/2027", "such as 2027-01-31"),
        ("demand.correlation", "-0.9", "markets"),
        ("products.0.unit_cost", "", "is missing"),
        ("markets.3.name", "Web shop", "duplicate"),
        ("markets.2.distribution", "gama", "Did you mean 'gamma'"),
        ("policies.0.cover", "0.1", "unknown key"),
        ("cash_flows.1.every", "often", "must be month, quarter, year, or a number"),
    ],
)
def test_an_error_lies_at_its_field_and_the_text_is_kept(place, text, cause):
    draft = edited({place: text})
    ((found, message),) = draft.checked.remarks.errors.items()
    assert (found, draft.checked.scenario) == (place, None)
    assert cause in message
    assert text in [
        *draft.texts.values(),
        *(t for rows in draft.tables.values() for row in rows for t in row.values()),
    ]


def test_a_blank_row_is_ignored_but_still_counted_in_an_errors_place():
    draft = jackets()
    draft = draft.with_rows("markets", [{}, *draft.tables["markets"]])
    assert draft.identity == jackets().identity
    assert list(edited({"markets.1.price": "-1"}, draft).checked.remarks.errors) == [
        "markets.1.price"
    ]


def test_a_matrix_without_names_stays_with_its_markets_when_one_is_removed():
    settings = jackets().checked.settings
    values = [[1, 0.1, 0.2], [0.1, 1, 0.7], [0.2, 0.7, 1]]
    matrix = {"correlation": {"markets": None, "values": values}}
    draft = Draft.of(settings | {"markets": settings["markets"][:3], "demand": matrix})
    fewer = draft.with_rows("markets", draft.tables["markets"][1:]).checked.scenario
    names = [market.name for market in fewer.markets]
    assert fewer.demand.correlation.aligned(names, names)[0, 1] == 0.7


def test_what_a_fit_left_to_fill_in_opens_blank(tmp_path):
    seasonsim.fit(ROOT / "tests/promises/inputs/sales.csv", out=tmp_path)
    draft = draft_of(Loader(tmp_path / "scenario.toml"))
    blanks = {
        "products.0.unit_cost": "10",
        "products.0.salvage_value": "4",
        "firm.opening_cash": "9",
    }
    blanks |= {"products.0.expedite_cost": "22", "markets.0.price": "16"}
    assert draft.checked.remarks.errors.keys() >= blanks.keys()
    blanks |= {f"markets.{at}.price": "16" for at in range(len(draft.tables["markets"]))}
    assert edited(blanks, draft).checked.scenario


def test_an_unfinished_firm_opens_again_as_it_was_left(tmp_path):
    texts = {"firm.opening_cash": "", "firm.overhead": "FILL IN", "markets.1.sd": "-5"}
    draft = edited(texts | {"markets.2.price": "lots", "products.1.unit_cost": ""}, outfitter())
    (file := tmp_path / "scenario.toml").write_text(draft.file_text(), encoding="utf-8")
    again = draft_of(Loader(file))
    assert again.checked.settings == draft.checked.settings
    assert len(again.checked.remarks.errors) == 5
    file.write_text(draft.file_text().replace("overhead", "overheads"), encoding="utf-8")
    with pytest.raises(InputError, match="overheads: unknown key"):
        draft_of(Loader(file))


def test_new_sales_can_replace_the_markets_and_leave_the_money():
    market = {"name": "Export", "price": None, "fixed_cost": 0.0, "mean": 7.0, "sd": 1.0}
    fitted = Draft.of({"markets": [market], "terms": {"season_days": 91}})
    draft = with_markets_of(jackets(), fitted)
    scenario, before = draft.checked.scenario, jackets().checked.scenario
    assert [(m.name, m.price, m.fixed_cost, m.mean) for m in scenario.markets] == [
        ("Export", 112, 9500, 7)
    ]
    assert (scenario.firm, scenario.product, scenario.demand.drift) == (
        before.firm,
        before.product,
        0,
    )
    assert scenario.terms == before.terms.replace(season_days=91)
    assert draft.notes[0].code == "rows_left"


def test_one_price_is_a_number_and_cannot_stand_beside_a_column():
    assert options_of({"one_price": "$12,50"})[0] == {"price": 12.5}
    assert texts_of({"price": 12.5}) == {"one_price": "12.5"}
    assert "one_price" in options_of({"one_price": "9", "price": "Price"})[1].errors


def test_a_share_is_shown_as_a_percentage_and_a_correlation_is_not():
    texts = Draft.of({"firm": {"tax_rate": 0.07}, "demand": {"correlation": 0.3}}).texts
    assert texts == {"firm.tax_rate": "7%", "demand.correlation": "0.3"}


BARE = {"products.0.unit_cost": "10", "products.0.salvage_value": "4", "firm.opening_cash": "50"}
BARE |= {"markets.0.name": "shop", "markets.0.price": "16", "terms.season_months": "3"}
CASES = {"markets.0.low_case": "80", "markets.0.high_case": "120"}


def test_a_new_firm_is_asked_for_all_that_would_be_0_and_has_no_figure_of_another(tmp_path):
    draft = edited(BARE | CASES, blank())
    assert {place.rpartition(".")[2] for place in draft.checked.remarks.errors} == {
        *("overhead", "credit_limit", "annual_borrow_rate", "tax_rate", "fixed_cost"),
        *("lead_days", "deposit", "supplier_days", "customer_days", "invoice_every"),
        *("carry_over", "opening_stock"),
    }
    (tmp_path / "scenario.toml").write_text(draft.file_text(), encoding="utf-8")
    with pytest.raises(InputError, match="FILL IN"):
        seasonsim.load_scenario(tmp_path)
    scenario = with_zeros(draft, list(draft.checked.remarks.errors)).checked.scenario
    assert scenario.firm.model_dump() == seasonsim.Firm(opening_cash=50).model_dump()
    assert (scenario.currency, scenario.cash_flows, scenario.markets[0].shortage) == (
        "",
        (),
        "lost",
    )


def test_the_low_and_the_high_case_are_each_passed_in_one_season_of_ten():
    market = edited(CASES | {"markets.0.mean": ""}).checked.scenario.markets[0]
    assert norm(market.mean, market.sd).cdf([80, 120]) == pytest.approx([0.1, 0.9], abs=1e-5)
    assert list(edited(CASES).checked.remarks.errors) == ["markets.0.low_case"]


def test_a_payment_needs_its_direction_and_takes_its_sign_from_that():
    row = {"name": "loan", "amount": "500", "date": "1 April 2027", "every": "monthly"}
    draft = jackets().with_rows("cash_flows", [row])
    assert list(draft.checked.remarks.errors) == ["cash_flows.0.direction"]
    for direction, amount in (("Money out", -500), ("in", 500)):
        (flow,) = draft.with_text("cash_flows.0.direction", direction).checked.scenario.cash_flows
        assert (flow.amount, flow.every, str(flow.date)) == (amount, "month", "2027-04-01")


def test_a_product_is_renamed_or_removed_in_every_row_at_once():
    draft, rows = outfitter(), outfitter().checked.scenario.markets
    old, other = draft.names("products")[:2]
    # On the way, the name is blank and then another product's.
    for name in ("", other, f"{other} 2"):
        draft = draft.with_text("products.0.name", name)
    expected = [f"{other} 2" if each.product == old else each.product for each in rows]
    assert [each.product for each in draft.checked.scenario.markets] == expected
    draft = replace(draft, tables=without_row(draft.tables, "products", 0))
    # A stress of that product alone would otherwise hit them all.
    assert list(draft.checked.remarks.errors) == ["stresses.0"]
    fewer = draft.unstressed.checked.scenario
    assert [x.product for x in fewer.markets] == [x.product for x in rows if x.product != old]


def test_a_market_can_be_added_beside_fitted_correlations():
    settings, values = jackets().checked.settings, [[1, 0.4], [0.4, 1]]
    matrix = {"correlation": {"markets": None, "values": values}}
    draft = Draft.of(settings | {"markets": settings["markets"][:2], "demand": matrix})
    more = draft.with_rows("markets", jackets().tables["markets"][:3])
    names = more.names("markets")
    found = more.checked.scenario.demand.correlation.aligned(names, names)
    assert (found[0, 1], 0 < found[0, 2] <= 0.4) == (0.4, True)
    assert "on average" in more.checked.remarks.notes["markets.2.name"]


def test_fitted_units_are_not_taken_for_a_season_of_another_length():
    fitted = replace(jackets(), fitted_days=91)
    assert edited({"terms.season_months": "3"}, fitted).checked.scenario
    errors = edited({"terms.season_months": "6"}, fitted).checked.remarks.errors
    assert "seasons of 91 days" in errors["terms.season_months"]


def test_a_policy_that_aimed_at_the_firms_target_follows_it():
    rows = [{"kind": "survival", "target": x, "name": x} for x in ("95%", "80%")]
    draft = edited({"firm.survival_target": "99%"}, jackets().with_rows("policies", rows))
    assert [each.target for each in draft.checked.scenario.policies] == [0.99, 0.8]


def test_an_error_names_another_field_as_the_page_does():
    (cause,) = edited({"products.0.salvage_value": "500"}).checked.remarks.errors.values()
    assert ("unit_cost" in cause, "\u201cUnit cost\u201d" in sentence(cause)) == (True, True)
    assert sentence("'unit_cost' is a duplicate") == "'unit_cost' is a duplicate."


@pytest.mark.parametrize(
    ("text", "times"), [("+20%", 1.2), ("-30%", 0.7), ("80%", 0.8), ("10", 0.1)]
)
def test_a_sign_before_a_multiplier_is_a_rise_or_a_fall(text, times):
    assert as_value(TABLES["stresses"]["demand"], text, []) == times


def test_a_new_name_reaches_all_that_refers_to_the_old_once_no_row_has_that():
    draft, product = outfitter(), outfitter().names("products")[0]
    old = draft.names("markets")[0]
    state = FirmState(
        draft.with_rows("stresses", [{"name": "gone", "lost_markets": old}]),
        alternatives={"dearer": {"only_product": product, "only_market": old}},
        order={product: "5"},
        serving=[old],
    )
    rows = [at for at, row in enumerate(draft.tables["markets"]) if row["name"] == old]
    assert len(rows) > 1
    for place in ("products.0.name", *(f"markets.{at}.name" for at in rows)):
        for name in ("", "N", "New"):
            draft = state.draft.with_text(place, name)
            state = replace(state, draft=draft, **state.following(draft))
    assert draft.checked.scenario.stresses[0].lost_markets == ("New",)
    assert (state.order, state.serving) == ({"New": "5"}, ["New"])
    assert set(state.alternatives["dearer"].values()) == {"New"}
