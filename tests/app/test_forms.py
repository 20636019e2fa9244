"""From typed and pasted text to a scenario, and back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field

import seasonsim
from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import SETTINGS, TABLES, fields_of
from seasonsim.app.forms.pasting import pasted
from seasonsim.app.forms.reading_options import options_of, texts_of
from seasonsim.app.forms.values import as_text, as_value
from seasonsim.app.forms.what_if import WhatIf
from seasonsim.app.work.opening import draft_of
from seasonsim.app.workspace import Workspace
from seasonsim.files.scenario_file import Loader
from seasonsim.model.errors import InputError
from seasonsim.model.scenario import resolve
from seasonsim.model.settings.validation import Share
from tests.support import ROOT

FILES = [
    *sorted(ROOT.glob("scenarios/*/scenario.toml")),
    ROOT / "seasonsim/files/starter/scenario.toml",
    ROOT / "tests/promises/1.0.0/compare-terms/inputs.toml",
    ROOT / "tests/promises/inputs/terms.toml",
]
COLUMNS = ["name", "price", "fixed_cost", "mean", "sd"]


def jackets():
    return draft_of(Loader(ROOT / "scenarios/winter-jackets/scenario.toml"))


def edited(texts, draft=None):
    draft = draft or jackets()
    for place, text in texts.items():
        draft = draft.with_text(place, text)
    return draft


def outfitter():
    return draft_of(Loader(ROOT / "scenarios/outfitter/scenario.toml"))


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
    assert (field.label, field.hint) == ("Rebate share", "What suppliers give back. From 0 to 1.")
    assert (as_value(field, "3%", []), field.is_common) == (0.03, False)


def test_every_field_has_help():
    fields = [*SETTINGS.values(), *(f for table in TABLES.values() for f in table.values())]
    assert {field.key for field in fields if not field.help} == {"name"}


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
        ("firm.annual_borrow_rate", "12", 12, True),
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
        ("firm.tax_rate", "25", "For 25%, write 0.25"),
        ("firm.opening_cash", "", "is missing"),
        ("seasons", "2.5", "integer"),
        ("start_date", "4/1/2027", "such as 2027-01-31"),
        ("demand.correlation", "-0.9", "markets"),
        ("products.0.unit_cost", "", "is missing"),
        ("markets.3.name", "Web shop", "duplicate"),
        ("markets.2.distribution", "gama", "Did you mean 'gamma'"),
        ("policies.0.cover", "0.1", "unknown key"),
        ("cash_flows.1.every", "weekly", "must be month, quarter, year, or a number"),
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
    fitted = Draft.of({"markets": [market], "terms": {"season_days": 30}})
    draft = jackets().with_demand_of(fitted)
    scenario, before = draft.checked.scenario, jackets().checked.scenario
    assert [(m.name, m.price, m.fixed_cost, m.mean) for m in scenario.markets] == [
        ("Export", 112, 9500, 7)
    ]
    assert (scenario.firm, scenario.product, scenario.demand.drift) == (
        before.firm,
        before.product,
        0,
    )
    assert scenario.terms == before.terms.replace(season_days=30)
    assert draft.notes[0].code == "season_length_changed"


def test_one_price_is_a_number_and_cannot_stand_beside_a_column():
    assert options_of({"one_price": "$12,50"})[0] == {"price": 12.5}
    assert texts_of({"price": 12.5}) == {"one_price": "12.5"}
    assert "one_price" in options_of({"one_price": "9", "price": "Price"})[1].errors


def test_undo_takes_back_one_fields_typing_at_a_time(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.change(jackets(), {}, "opening")
    for place, text in (("seed", "1"), ("seed", "12"), ("seasons", "7")):
        workspace.change(workspace.firm.baseline.with_text(place, text), {}, f"typing in {place}")
    seen = []
    for is_redo in (False, False, True):
        workspace.undo(is_redo)
        seen.append([workspace.firm.text(place) for place in ("seed", "seasons")])
    assert seen == [["12", "20"], ["1", "20"], ["12", "20"]]


def markets_after(place, text, columns=COLUMNS):
    scenario = pasted(jackets(), place, columns, text).checked.scenario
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
        pasted(jackets(), "markets.0.mean", ["mean", "sd"], "1\t2\t3")


def test_a_change_across_the_firm_reaches_markets_with_settings_of_their_own():
    base = edited({"markets.0.pattern": "2; 1", "markets.0.customer_days": "5"}, jackets())
    changes = {"all_prices": "-10%", "all_demand": "+20", "all_days": "-10", "all_unit_costs": "5"}
    before, after = base.checked.scenario, WhatIf(base, changes).draft.checked.scenario
    old, new = (resolve(each).outlook.forecast for each in (before, after))
    assert new.prices == pytest.approx(0.9 * old.prices)
    assert new.means == pytest.approx(1.2 * old.means)
    assert sorted(new.customer_days) == [0] + [11] * 7
    assert after.product.unit_cost == 84


def test_a_change_that_misses_some_markets_says_which():
    tried = WhatIf(edited({"markets.1.customer_days": "5"}), {"terms.customer_days": "60"})
    assert "leaves out Web shop" in tried.remarks.notes["terms.customer_days"]


def test_a_change_that_breaks_the_firm_is_an_error_and_not_a_smaller_change():
    for place, text in {
        "all_unit_costs": "500",
        "all_prices": "-200",
        "firm.opening_cash": "+9",
    }.items():
        assert list(WhatIf(outfitter(), {place: text}).remarks.errors) == [place]
