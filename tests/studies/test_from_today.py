"""Every study starts from where the firm stands. The engine's tests work `in_season` by hand."""

import pandas as pd
import pytest

import seasonsim
from tests.support import COARSE_TUNER, codes, in_season

pytestmark = pytest.mark.usefixtures("no_remedy")


def uncertain(**changes):
    case = in_season(**changes)
    return case.replace(markets=[case.markets[0].replace(sd=30)], seasons=3, replications=200)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"today": {"next_season": "2027-02-01"}}, "today.next_season: .*before today"),
        ({"today": {"orders": [{"units": 1, "arrives": "2027-02-28"}]}}, "arrives.*opening_stock"),
        ({"firm": {"opening_cash": -371}}, "opening_cash.*credit_limit"),
        ({"today": {"serving": ["shoop"]}}, "today.serving.*'shop'"),
        ({"today": {"cash": 5}}, "opening_cash"),
        ({"today": {"balances": [{"amount": 1, "due": "2027-04-01"}] * 10_000}}, "10,001.*10,000"),
    ],
)
def test_bad_input_is_refused_with_its_key_and_cure(changes, message):
    with pytest.raises(seasonsim.InputError, match=message):
        in_season(**changes)


def test_today_needs_its_date():
    with pytest.raises(seasonsim.InputError, match=r"start_date.*today's date"):
        in_season().replace(start_date=None)


def test_a_plan_allows_for_what_is_on_its_way():
    # Of 50 in stock and 100 to come, 80 sell in the 40 days left. So 70 meet a demand of 120.
    result = seasonsim.plan(in_season(), ["snp", seasonsim.Usual(cover=0)])
    assert [each.quantity for each in result.policies] == pytest.approx([50, 50])
    assert (result.stock, result.on_order) == (50, [100])
    assert "order_later" in codes(result)


def test_a_late_order_is_sized_for_the_days_that_it_can_serve():
    # It comes 20 days into 60, and what is wanted before then is lost.
    case = in_season(today={"next_season": "2027-03-11", "orders": []}, firm={"credit_limit": 999})
    case = case.replace(product=case.product.replace(opening_stock=0))
    result = seasonsim.plan(case, ["snp"])
    assert result["snp"].quantity == pytest.approx(80)
    assert "order_late" in codes(result, "decisive")


def test_a_policy_of_ones_own_sees_the_open_orders_and_the_streak():
    seen = []

    def own(situation):
        seen.append((situation.stock, situation.on_order, situation.loss_streak))
        return seasonsim.Plan(["shop"], 0)

    seasonsim.compare(in_season(today={"loss_streak": 2}), [own], workers=1)
    assert set(seen) == {(50, (100,), 2)}


def test_the_reserve_and_a_sweep_find_the_credit_that_is_needed():
    # The ledger's low point is 370 overdrawn, from an overdraft of 50.
    (found,) = seasonsim.reserve(in_season(firm={"credit_limit": 300}), replications=200).policies
    assert found.opening_cash.estimate == pytest.approx(20, abs=1)
    result = seasonsim.sweep(in_season(), vary={"credit_limit": [369, 370]})
    assert [cell.policies[0].survival.estimate for cell in result.cells] == [0, 1]


def test_a_sweep_skips_a_limit_that_is_already_passed():
    result = seasonsim.sweep(in_season(), vary={"credit_limit": [10, 369, 370]})
    assert len(result.cells) == 2


def test_only_a_stress_from_today_reaches_the_running_season():
    stresses = [{"name": f"from {n}", "start": n, "bad_debt": 0.1} for n in (0, 1)]
    result = seasonsim.stress(in_season().replace(stresses=stresses), breaking_points=False)
    assert [each.policies[0].survival.estimate for each in result.stresses] == [0, 1]
    with pytest.raises(seasonsim.InputError, match=r"start.*today"):
        in_season(firm={"opening_cash": 0}).replace(today=None, stresses=stresses)


@pytest.mark.slow
def test_survival_holds_back_for_a_bill_that_is_on_its_way(monkeypatch):
    for name, value in COARSE_TUNER.items():
        monkeypatch.setattr(name, value)
    # An open order is to be paid for on the day after season 1's goods are.
    bill = {"units": 0, "arrives": "2027-04-01", "owed": 500, "due": "2027-04-11"}
    orders = [{"units": 40, "arrives": "2027-03-02", "owed": 0}]
    results = [
        seasonsim.compare(uncertain(today={"orders": each}), ["snp", "survival"])
        for each in (orders, [*orders, bill])
    ]
    free, pressed = (each.plans[1].quantity for each in results)
    assert pressed < 0.8 * free
    assert results[1]["survival"].survival.low > results[1]["snp"].survival.high


def test_a_backtest_says_that_it_leaves_today_out():
    sales = pd.DataFrame({"season": range(1, 15), "shop": [110, 130] * 7})
    case = in_season(firm={"opening_cash": 900})
    results = [
        seasonsim.backtest(each, sales, ["usual"], window=0)
        for each in (case, case.replace(today=None))
    ]
    assert results[0]["usual"].total_profit == results[1]["usual"].total_profit
    assert codes(results[0]) - codes(results[1]) == {"today_left_out"}


@pytest.mark.slow
def test_a_saved_run_repeats_on_workers(tmp_path):
    case = uncertain().replace(replications=9000)
    result = seasonsim.compare(case, ["usual"], order=70, workers=1)
    page = seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    assert "debtors" in page
    inputs = seasonsim.load_scenario(tmp_path / "inputs.toml")
    assert inputs.today == case.today
    assert seasonsim.compare(inputs, workers=2).policies == result.policies
