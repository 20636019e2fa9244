"""An order of the user's own beside the recommended one."""

import json

import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.files.order_file import order_in
from tests.support import codes, scenario, shop, two_products

pytestmark = pytest.mark.usefixtures("no_remedy")
RICH = {"opening_cash": 1e6, "fatal_loss_streak": None}


@pytest.mark.parametrize(("units", "cost"), [(90, 120), (100, 0), (130, 180)])
def test_what_an_order_costs_is_worked_by_hand(units, cost):
    # Demand is 100. A unit too few costs 22 - 10, and one too many 10 - 4, in season 1 alone.
    result = seasonsim.compare(shop(), ["snp"], order=units)
    (check,) = result.orders
    assert (result.verdict.recommended, check.against) == ("snp", "snp")
    assert check.profit.low == check.profit.high == pytest.approx(-cost)
    assert check.cost == 10 * (units - 100)
    assert [(each.units, each.recommended) for each in check.lines] == [(units, 100)] * bool(cost)


def test_typing_the_recommended_order_gives_its_figures():
    case = two_products(replications=300)
    first = seasonsim.compare(case, ["snp", "rm"])
    name = first.verdict.recommended
    (plan,) = [each for each in first.plans if each.name == name]
    result = seasonsim.compare(case, ["snp", "rm"], order=plan.quantities)
    assert result.verdict.recommended == name
    for figure in ("survival", "total_profit", "closing_cash"):
        own, theirs = (getattr(each, figure).estimate for each in (result["my order"], first[name]))
        assert own == pytest.approx(theirs, rel=1e-9)


def test_the_dearest_gap_comes_first_and_a_missing_line_is_told():
    result = seasonsim.compare(
        two_products(firm=RICH, replications=50), ["snp"], order={"hats": 200}
    )
    assert [each.product for each in result.orders[0].lines] == ["coats", "hats"]
    assert "order_lacks_products" in codes(result, "decisive")
    assert list(result.tables()["order_gaps"]["units"]) == [0, 200]


def test_an_order_serves_the_markets_that_are_named():
    result = seasonsim.compare(
        shop().replace(markets=scenario().markets), order=99, serving=["west"]
    )
    assert [each.markets for each in result.plans if each.name == "my order"] == [["west"]]


def test_then_hands_over_after_season_1():
    case = scenario(firm=RICH, replications=5, seasons=3)
    own = seasonsim.Fixed(quantity=7, then="usual")
    (ledger,) = seasonsim.trace(case, [own]).policies
    assert [each.quantity for each in ledger.seasons] == pytest.approx([7, 242, 242])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"order": 300}, "one number cannot say"),
        ({"order": {"hast": 3}}, "order.*hast.*hats"),
        ({"order": {"hats": -3}}, "order.*hats"),
        ({"order": {"hats": 3}, "serving": ["nort"]}, "serving.*north"),
        ({"serving": ["north"]}, "give the order too"),
    ],
)
def test_a_bad_order_is_refused(given, message):
    with pytest.raises(seasonsim.InputError, match=message):
        seasonsim.compare(two_products(), **given)


@pytest.mark.parametrize("then", ["snb", "fixed"])
def test_then_must_name_another_policy(then):
    with pytest.raises(seasonsim.InputError, match="then"):
        seasonsim.compare(shop(), [seasonsim.Fixed(quantity=7, then=then)])


@pytest.mark.slow
def test_our_own_purchase_order_comes_back_and_the_saved_run_repeats(tmp_path, monkeypatch):
    def compare(*arguments):
        result = CliRunner().invoke(app, ["compare", *arguments, "--json"], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    monkeypatch.chdir(tmp_path)
    case = two_products(firm=RICH, replications=100, policies=[{"kind": "snp"}, {"kind": "rm"}])
    seasonsim.save(seasonsim.plan(case), "plan")
    from_book = compare("plan/inputs.toml", "--order", "plan/tables.xlsx")
    saved = compare("plan/inputs.toml", "--order", "plan/purchase_order.csv", "--out", "run")
    assert saved["orders"] == from_book["orders"]
    assert saved["orders"][0]["lines"] == []
    assert seasonsim.load_run("run").to_dict()["orders"] == saved["orders"]
    again = compare("run/inputs.toml")
    assert (again["policies"], again["orders"]) == (saved["policies"], saved["orders"])
    assert "Your order" in (tmp_path / "run" / "brief.html").read_text(encoding="utf-8")


def test_an_order_whose_deposit_cannot_be_paid_is_said_to_be_cut():
    result = seasonsim.compare(shop({"deposit": 0.5}), ["snp"], order=400)
    (check,) = result.orders
    assert (check.is_cut, check.lines) == (True, [])
    assert "deposit" in result.verdict.findings["orders"]


def test_an_edited_purchase_order_is_read_whole_or_refused(tmp_path):
    case, file = two_products(), tmp_path / "order.csv"
    case = case.replace(products=[each.replace(pack_size=10) for each in case.products])
    file.write_text("policy,product,units,packs\nsnp,hats,200,20\n,coats,30,")
    assert order_in(file, case) == {"snp": {"hats": 200, "coats": 30}}
    file.write_text("policy,product,units,packs\nsnp,hats,200,12")
    with pytest.raises(seasonsim.InputError, match=r"row 2.*12 packs of 10"):
        order_in(file, case)
