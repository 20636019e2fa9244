"""Notices: their weights, whom they concern, and how each front end words them."""

import html
import json
import warnings

import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.templating import labelled
from seasonsim.app.work.views import answer_of
from seasonsim.cli.app import app
from seasonsim.model.options import Option, worded
from seasonsim.reporting.html import render
from seasonsim.simulation.intervals import wilson
from seasonsim.studies.common.fallbacks import of_outcome
from tests.support import PRODUCT, codes, scenario, shop, two_products

ERRATIC = {"name": "shop", "price": 30, "mean": 100, "sd": 80}
SCENARIO = """
seasons = 2
replications = 50
markets = "markets.csv"
product = { unit_cost = 10, salvage_value = 4, expedite_cost = 22, holding_cost = 1 }
firm = { opening_cash = 90000, tax_rate = 1, annual_borrow_rate = 12 }
demand = { pattern = [120, 80] }
cash_flows = [{ name = "van", amount = -1, day = 999 }]
"""


@pytest.fixture
def doubtful(tmp_path):
    (tmp_path / "markets.csv").write_text(
        "name,price,fixed_cost,mean,sd,customer_days\nshop,30,0,1,0.8,0\n"
    )
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path


@pytest.mark.slow
def test_every_front_end_has_all_that_could_change_the_decision_and_no_others(doubtful):
    arguments = ["compare", str(doubtful), "--policy", "snp", "--out", str(doubtful / "run")]
    screen = CliRunner().invoke(app, arguments).stderr
    result = seasonsim.load_run(doubtful / "run")
    assert codes(result, "decisive") == {
        "share_looks_like_percentage",
        "pattern_looks_like_percentage",
        "cash_flow_never_paid",
        "negative_demand",
    }
    assert codes(result, "minor") == {"holding_cost_unused"}
    pages = (
        render(result)["brief.html"],
        answer_of(result, seasonsim.load_scenario(doubtful)).parts["whole"],
    )
    # The app folds the rest away.
    first_screens = (
        screen,
        repr(result),
        *(html.unescape(page).partition('class="doubts"')[0] for page in pages),
    )
    for notice in result.notices:
        if notice.weight != "background":
            found = {labelled(notice.text) in labelled(each) for each in first_screens}
            assert found == {notice.weight == "decisive"}
    in_full = CliRunner().invoke(app, [*arguments, "--details"]).stderr
    assert all(text in in_full for text in result.warnings)
    assert sorted(result.warnings + result.assumptions) == sorted(n.text for n in result.notices)


def test_a_documented_column_is_an_assumption_and_no_warning(doubtful):
    with warnings.catch_warnings(action="error"):
        seasonsim.load_scenario(doubtful)
    document = json.loads(CliRunner().invoke(app, ["plan", str(doubtful), "--json"]).stdout)
    (notice,) = [each for each in document["notices"] if each["code"] == "own_settings_read"]
    assert notice["text"] in document["assumptions"]
    assert notice["remedy"] == {"option": "ignore", "value": ["customer_days"], "of": "table"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Large", "Normal", "For", "At"])
def test_a_policys_name_hides_no_warning(name):
    case = scenario(markets=[ERRATIC], firm={"opening_cash": 9000, "overhead": 0}, seasons=2)
    policies = {"snp": "snp", name: seasonsim.Fixed(markets=["shop"], quantity=900)}
    result = seasonsim.compare(case, policies, replications=200)
    assert "Normal demand is negative" in render(result)["brief.html"]


def test_a_warning_about_a_policy_that_is_out_of_the_running_is_minor():
    policies = {"too many": seasonsim.Fixed(markets=["shop"], quantity=201)}
    case = shop(opening_cash=5000).replace(replications=500)
    weights = [
        next(n.weight for n in seasonsim.compare(case, given).notices if n.code == "expects_loss")
        for given in (policies, policies | {"snp": "snp"})
    ]
    assert weights == ["decisive", "minor"]


def test_a_loss_in_the_low_season_of_a_firm_that_pays_is_minor():
    case = shop(opening_cash=5000, overhead=400).replace(demand={"pattern": [0.5, 1.5]})
    assert "expects_loss" in codes(seasonsim.compare(case, ["snp"]), "minor")


@pytest.mark.parametrize(
    ("share", "weight"), [(2e-5, "background"), (0.02, "minor"), (0.3, "decisive")]
)
def test_a_fallback_is_weighed_by_how_often_it_is_taken(share, weight):
    outcome = seasonsim.compare(shop(), ["snp"])["snp"]
    (notice,) = of_outcome(outcome.model_copy(update={"idle_share": wilson(share, 1e6)}))
    assert (notice.code, notice.weight, notice.policy) == ("idle_seasons", weight, "snp")
    assert notice.values == {"share": share}


def test_a_remedy_is_a_keyword_a_flag_or_a_field(tmp_path):
    rows = [f"{week},{market},{10 + week % 3}" for week in range(1, 13) for market in "ab"]
    (file := tmp_path / "sales.csv").write_text(
        "\n".join(["week,market,units", *rows[:4], *rows[5:]])
    )

    def absent(notices):
        (notice,) = [each for each in notices if each["code"] == "absent_taken_as_missing"]
        assert notice["remedy"] == {"option": "absent_as_zero", "value": True, "of": "call"}
        return notice["text"].rpartition("give ")[2]

    assert absent(seasonsim.fit(file).to_dict()["notices"]) == "absent_as_zero=True"
    printed = CliRunner().invoke(app, ["fit", str(file), "--json"]).stdout
    assert absent(json.loads(printed)["notices"]) == "--absent-as-zero"
    with worded(as_field):
        assert (
            absent(seasonsim.fit(file).to_dict()["notices"]) == "\u201cAbsent as zero\u201d as yes"
        )
        assert (
            str(Option("terms.invoice_every", 7, "scenario"))
            == "\u201cDays between invoices\u201d as 7"
        )
    assert str(Option("terms.invoice_every", 7, "scenario")) == "invoice_every = 7 under [terms]"


def test_a_python_warning_carries_its_notice():
    with pytest.warns(seasonsim.SeasonsimWarning) as raised:
        result = seasonsim.plan(shop().replace(product=PRODUCT | {"holding_cost": 1}), ["snp"])
    assert [each.message.notice for each in raised] == [
        n for n in result.notices if n.weight != "background"
    ]
    assert isinstance(raised[0].message.notice, seasonsim.Notice)


@pytest.mark.parametrize(
    ("aim", "words"), [(None, "120 units of each product"), (["hats"], "120 units delivered")]
)
def test_a_cap_on_supply_is_said_to_be_each_products_own(aim, words):
    cap = seasonsim.Stress(name="strike", supply_cap=120, products=aim)
    case = two_products(seasons=1, replications=10)
    assert (
        words
        in seasonsim.stress(case, ["usual"], stresses=[cap], breaking_points=False)[
            "strike"
        ].description
    )
