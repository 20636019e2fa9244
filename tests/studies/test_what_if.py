"""Alternatives beside the firm as it is, against changes that are worked out exactly."""

import json
import shlex

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.reporting.what_if.terminal import rerun
from tests.support import (
    COARSE_TUNER,
    PRODUCTS,
    ROWS,
    codes,
    futures_of,
    in_season,
    scenario,
    shop,
    two_products,
)

pytestmark = pytest.mark.usefixtures("no_remedy")


def only(case, change, policies=("snp",), **options):
    result = seasonsim.what_if(case, policies, changes={"it": change}, **options)
    return result, result["it"]


def test_paired_intervals_cover_exact_changes():
    # 100 units are ordered at 10, and the firm pays 900 of overhead from cash of 500.
    market = {"name": "shop", "price": 16, "mean": 100, "sd": 20, "shortage": "lost"}
    case = shop(overhead=900).replace(markets=[market], seasons=1, replications=400)
    # Below 100 sold, cash ends at (price - 4) D - 1,000.
    lasting = stats.norm.sf(1000 / 13, 100, 20) - stats.norm.sf(1000 / 12, 100, 20)
    sold, hits = 100 - 20 * stats.norm.pdf(0), []
    for seed in range(120):
        (own,) = only(case, {"price": 17}, [seasonsim.Fixed(quantity=100)], seed=seed)[1].policies
        changes = ((own.survival_change, lasting), (own.funded_profit_change, sold))
        hits.append([figure.low <= exact <= figure.high for figure, exact in changes])
    assert (np.mean(hits, axis=0) > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(hits))).all()
    assert not np.all(hits)


@pytest.mark.parametrize("change", [{}, {"overhead": "+0%"}, scenario(name="a copy", seed=9)])
def test_an_alternative_that_changes_nothing_shows_exactly_0(change):
    own = only(scenario(replications=200), change, ["snp", "rm"])[1]
    assert own.conclusion == "same"
    for each in own.policies:
        assert {*dict(each.survival_change).values(), *dict(each.gain).values()} == {0}


@pytest.mark.slow
def test_each_side_plans_as_compare_would(monkeypatch):
    for name, value in COARSE_TUNER.items():
        monkeypatch.setattr(name, value)
    case, policies = two_products(replications=300), ["ra", "survival"]
    cheaper = [each | {"unit_cost": each["unit_cost"] * (1 - 0.1)} for each in PRODUCTS]
    result, own = only(case, {"unit_cost": "-10%", "deposit": "30%"}, policies)
    other = case.replace(products=cheaper, terms={"deposit": 0.3})
    for outcomes, plans, firm in (
        (result.baseline, result.plans, case),
        (own.policies, own.plans, other),
    ):
        alone = seasonsim.compare(firm, policies)
        assert plans == alone.plans
        assert [x.funded_profit for x in outcomes] == [x.funded_profit for x in alone.policies]


def test_a_wider_range_keeps_the_random_numbers_of_the_rows_that_both_have():
    hats = [row for row in ROWS if row["product"] == "hats"]
    one = two_products(markets=hats, products=PRODUCTS[:1], demand={}, replications=200)
    both = one.replace(markets=ROWS, products=PRODUCTS, demand={"product_correlation": 0})
    both = both.replace(
        markets=[x.replace(sd=0) if x.product == "coats" else x for x in both.markets]
    )
    (own,) = only(one, both, [seasonsim.Usual(cover=0)])[1].policies
    # Certain coats add 30 x 25 + 20 x 18 a season, and the hats' noise cancels.
    assert own.funded_profit_change.low == pytest.approx(4 * 1110)
    assert own.funded_profit_change.high == pytest.approx(4 * 1110)


def on_credit():
    firm = {"opening_cash": 0, "credit_limit": 5000, "annual_borrow_rate": 0.1}
    return shop(**firm).replace(seasons=1)


def test_the_discount_that_pays_for_a_deposit():
    # 60% of the cost is borrowed for a year at 10%, so 1.06 c = 10.
    own = only(on_credit(), {"deposit": 0.6, "unit_cost": "-3%"}, break_even="unit_cost")[1]
    assert own.best.funded_profit_change.estimate == pytest.approx(30)
    assert (own.best.gain.estimate, own.conclusion) == (pytest.approx(30 - 58.2), "worse")
    assert own.low_points[0].bad.cash.estimate == pytest.approx(-582)
    even = own.break_even
    assert (even.value.estimate, even.pays_above) == (pytest.approx(10 / 1.06), False)
    assert even.change.estimate == pytest.approx(1 / 1.06 - 1)


@pytest.mark.parametrize(
    ("change", "key", "value"),
    [
        ({"unit_cost": "-3%"}, "deposit", 30 / 97),
        ({"price": 17}, "overhead", 100),
        ({"price": 17, "deposit": 1}, "customer_days", 0),
        ({"price": 18, "deposit": 1}, "customer_days", 331),
    ],
)
def test_a_break_even_from_a_setting_that_is_0(change, key, value):
    # In the last, 1,100 is owed after the close, and 100 pays 10% on that for 331.8 days.
    even = only(on_credit(), change, break_even=key)[1].break_even
    assert even.value.estimate == pytest.approx(value)


@pytest.mark.parametrize(
    ("key", "change"), [("credit_limit", {"price": 15}), ("tax_rate", {"price": 17})]
)
def test_a_break_even_that_does_not_exist_is_said_not_to(key, change):
    even = only(on_credit(), change, break_even=key)[1].break_even
    assert (even.exists, even.value) == (False, None)
    assert "no break-even" in even.text


@pytest.mark.slow
def test_a_break_evens_interval_covers_the_exact_one():
    # Every unit of demand is met, so a fee of 100 is paid by 1% of prices on 10,000 of sales.
    rows = [{"name": n, "price": p, "mean": 5000 / p, "sd": 100} for n, p in (("a", 20), ("b", 25))]
    case, hits = scenario(markets=rows, seasons=1, replications=100), []
    for seed in range(40):
        even = only(case, {"overhead": 950}, ["usual"], break_even="price", seed=seed)[1].break_even
        hits.append(even.change.low <= 0.01 <= even.change.high)
        assert even.change.high - even.change.low < 0.002
    assert np.mean(hits) > 0.8


@pytest.mark.parametrize(
    ("change", "conclusion"),
    [
        ({"price": "+5%"}, "better"),
        ({"overhead": "+10%"}, "worse"),
        ({"opening_cash": 500.001}, "noise"),
        ({"opening_cash": 0, "overhead": "-1%"}, "richer_but_riskier"),
        ({"opening_cash": 3000, "overhead": "+1%"}, "safer_but_poorer"),
    ],
)
def test_the_conclusion(change, conclusion):
    assert only(scenario(firm={"overhead": 950}), change)[1].conclusion == conclusion


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unit_cots": 3}, "unit_cost"),
        ({"price": "3%"}, r"\+3%"),
        ({"deposit": 1.5}, "'it'.*deposit"),
        ({"seasons": 3}, "same horizon"),
        ({"fatal_loss_streak": "+10%"}, "no number"),
        ({"price": 9, "shop.price": 8}, "same setting"),
        (shop().replace(currency="EUR"), "currency"),
        (shop({"season_days": 300}), "same horizon"),
        (5, "must be a Scenario"),
    ],
)
def test_a_bad_alternative_is_refused(change, message):
    with pytest.raises(seasonsim.InputError, match=message):
        only(shop().replace(currency="$"), change)


def test_a_percentage_reaches_lists_own_settings_and_dated_demand():
    case = in_season(firm={"overhead": [100, 200], "credit_limit": 900})
    row = case.markets[0].replace(customer_days=4, annual_pattern=[1, 2])
    change = {
        "overhead": "+50%",
        "customer_days": "+10%",
        "pattern": "-50%",
        "supplier_from": "close",
    }
    inputs = only(case.replace(markets=[row]), change)[1].inputs
    assert (inputs["firm"]["overhead"], inputs["terms"]["customer_days"]) == ([150, 300], 11)
    assert (inputs["markets"][0]["customer_days"], inputs["markets"][0]["mean"]) == (5, 60)
    assert inputs["terms"]["supplier_from"] == "close"


def test_a_sweep_takes_the_same_keys_and_changes():
    case = two_products(replications=50)
    result = seasonsim.sweep(case, ["snp"], vary={"hats.price": ["-5%", "+5%"]})
    own = only(case, {"hats.price": "+5%"})[1]
    assert result.cells[1].policies[0].total_profit == own.best.total_profit
    assert [row["price"] for row in own.inputs["markets"][:2]] == pytest.approx([16.8, 65])
    assert list(result.summary().index.get_level_values("hats.price, % change")) == [-5, 5]


def test_a_stress_is_applied_on_both_sides_and_what_is_new_on_one_is_told():
    case = in_season(firm={"credit_limit": 900}).replace(stresses=[{"name": "cut", "price": 0.5}])
    result, own = only(case, {"cut.price": 0.6, "lead_days": 50}, ["fixed"])
    assert (result.stress, own.best.gain.estimate > 0) == ("cut", True)
    assert {"order_late", "money_is_free"} <= codes(result, "decisive")


@pytest.mark.slow
def test_the_command_saves_a_run_that_repeats_on_workers(tmp_path, monkeypatch):
    def run(command):
        result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    monkeypatch.chdir(tmp_path)
    for name, case in (
        ("ours", scenario()),
        ("theirs", scenario(name="<b>", terms={"deposit": 0.2})),
    ):
        seasonsim.save(seasonsim.plan(case.replace(replications=5000), ["snp"]), name)
    sets = "--set unit_cost=-3% --set overhead=1,000 --break-even unit_cost --workers 1"
    assert "breaks even" in run(f"what-if ours/inputs.toml theirs/inputs.toml {sets} --out run")
    assert "<b></" not in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    saved = seasonsim.load_run("run")
    monkeypatch.chdir("run")
    again = json.loads(run(rerun(saved).removeprefix("seasonsim ") + " --json --workers 2"))
    for key in ("policies", "break_even", "low_points"):
        assert [x[key] for x in again["alternatives"]] == [
            x[key] for x in saved.to_dict()["alternatives"]
        ]


def with_contract(**changes):
    row = {"name": "deal", "price": 12, "fixed_cost": 73, "mean": 365, "sd": 0, "must_serve": True}
    row |= {"starts": "2027-10-20", "ends": "2029-01-10"}
    case = shop().replace(start_date="2027-01-01", terms={"season_months": 12})
    return case.replace(markets=[*case.markets, row | changes])


def test_a_contract_has_its_share_of_demand_and_of_its_fixed_cost():
    # 73 days of the first year, all of the second and 10 of the third.
    case = with_contract()
    assert futures_of(case)[:, 0, 0] == pytest.approx([73, 365, 10, 0])
    (ledger,) = seasonsim.trace(case, ["snp"]).policies
    gains = [each.profit - 600 for each in ledger.seasons]
    assert gains == pytest.approx([73 * 1.8, 365 * 1.8, 10 * 1.8, 0])
    assert seasonsim.plan(case, ["snp"], season=3)["snp"].expected_profit == pytest.approx(618)


def test_a_contract_follows_its_pattern_and_starts_in_a_season_under_way():
    # December has half of the year's sales, and the contract runs from 1 December.
    case = with_contract(
        annual_pattern=[1] * 11 + [11], starts="2027-12-01", distribution="poisson", sd=None
    )
    assert futures_of(case)[0, 0].mean() == pytest.approx(182.5, rel=0.01)
    today = {"next_season": "2028-01-01", "orders": [{"units": 500, "arrives": "2027-07-01"}]}
    case = with_contract().replace(
        start_date="2027-07-01", today=today, firm={"opening_cash": 9000}
    )
    (ledger,) = seasonsim.trace(case, ["snp"]).policies
    assert ledger.seasons[0].demand == pytest.approx(73 + 100 * 184 / 365)


def test_a_markets_dates_come_from_a_table_and_are_checked(tmp_path):
    (tmp_path / "m.csv").write_text(
        "name,price,mean,sd,starts,ends\na,9,5,1,,\nb,9,5,1,15/03/2027,"
    )
    text = 'markets = "m.csv"\nfirm = {opening_cash = 1}\n'
    text += "product = {unit_cost = 2, salvage_value = 1, expedite_cost = 3}\n"
    (file := tmp_path / "s.toml").write_text(text)
    with pytest.raises(seasonsim.InputError, match=r"row 3.*starts.*start_date"):
        seasonsim.load_scenario(file)
    file.write_text(f"{text}start_date = 2027-01-01")
    assert str(seasonsim.load_scenario(file).markets[1].starts) == "2027-03-15"
    with pytest.raises(seasonsim.InputError, match=r"ends.*before"):
        with_contract(ends="2027-01-01")
    assert "market_never_open" in codes(
        seasonsim.plan(with_contract(starts="2028-05-01"), seasons=1)
    )


@pytest.mark.parametrize("as_file", [False, True])
def test_new_terms_leave_an_open_order_as_it_was_placed(as_file):
    order = {"units": 100, "arrives": "2027-03-21"}
    left, written = (
        in_season(
            {"annual_borrow_rate": 0.2, "credit_limit": 900}, today={"orders": [order | more]}
        )
        for more in ({}, {"owed": 200, "due": "2027-03-21"})
    )

    def outcome(case):
        terms, product = case.terms.replace(deposit=0.9, supplier_days=9), case.product
        other = case.replace(terms=terms, product=product.replace(unit_cost=3))
        change = other if as_file else {"deposit": 0.9, "supplier_days": 9, "unit_cost": 3}
        return only(case, change, None)[1].best

    assert outcome(left) == outcome(written)
    # Only the 60 units still to be ordered are cheaper. They join 70 left, and 120 are sold.
    assert outcome(left).funded_profit_change.estimate == pytest.approx(60 * 120 / 130)
    points = seasonsim.sweep(left, vary={"deposit": [0.5, 1]}).cells
    assert len({round(each.policies[0].closing_cash.estimate, -2) for each in points}) == 1


def test_a_discount_is_worth_nothing_to_a_firm_that_has_bought_everything():
    case = shop()
    stocked = case.product.replace(opening_stock=400, carry_over=1, holding_cost=0.01)
    _, own = only(case.replace(product=stocked), {"unit_cost": "-10%"})
    assert (own.best.gain.estimate, own.conclusion) == (0, "noise")


@pytest.mark.parametrize("price", [11, 13, 25])
def test_a_market_that_may_be_left_out_breaks_even_where_it_starts_to_pay(price):
    case = shop()
    account = {"name": "account", "price": price, "mean": 50, "sd": 0, "fixed_cost": 200}
    other = case.replace(markets=[*case.markets, account])
    even = only(case, other, break_even="account.price")[1].break_even
    assert even.value.low <= 10 + 200 / 50 <= even.value.high < even.value.low + 0.05
    assert even.pays_above


def test_another_scenario_runs_its_own_order_and_is_judged_by_the_firms_target():
    def ordering(units, **firm):
        mine = {"kind": "fixed", "name": "mine", "quantity": units, "then": "later"}
        return shop(**firm).replace(policies=[mine, {"kind": "snp", "name": "later"}])

    _, own = only(ordering(100), ordering(110), ["mine"])
    assert own.best.funded_profit_change.estimate == pytest.approx(-10 * (10 - 4))
    lax = scenario(firm={"survival_target": 0.01})
    lax = lax.replace(firm=lax.firm.replace(opening_cash=0, overhead=lax.firm.overhead - 1))
    result, own = only(scenario(firm={"survival_target": 0.999}), lax)
    assert "below the 99.9% target" in result.text


def test_changes_that_mislead_are_warned_of_or_refused(tmp_path):
    case = shop(opening_cash=-500, credit_limit=900).replace(start_date="2027-01-01")
    assert "from -500 to -750" in " ".join(only(case, {"opening_cash": "+50%"})[0].warnings)
    peaked = case.replace(demand={"annual_pattern": [1] * 11 + [3]})
    assert "another_start" in codes(only(peaked, {"lead_days": 30})[0])
    assert "another_start" not in codes(only(in_season(), {"lead_days": 35}, None)[0])
    seasonsim.save(seasonsim.compare(case, ["snp"]), tmp_path)
    refused = CliRunner().invoke(
        app, ["what-if", f"{tmp_path}/inputs.toml", "--set", "overhead=+500"]
    )
    assert (refused.exit_code, "with no plus" in refused.output) == (2, True)


def test_another_scenario_is_described_with_the_size_of_a_change_that_its_rows_share():
    case = two_products(replications=10, seasons=1)
    rows = [
        each.replace(price=each.price * 1.1, mean=each.mean + 1) if each.name == "north" else each
        for each in case.markets
    ]
    _, own = only(case, case.replace(markets=rows), ["usual"])
    assert own.description == "changes the row north / hats and north / coats (price +10%, mean)"
