"""Every study follows the calendar."""

import numpy as np
import pandas as pd
import pytest

import seasonsim
from tests.support import futures_of, paying_late, running_firm, scenario, unfailing, watch

SHOP = {"name": "shop", "price": 10, "mean": 100, "sd": 10}


def says(notes, words):
    return any(words in each for each in notes)


@pytest.mark.parametrize(
    ("key", "values", "lowest"),
    [
        ("loan.amount", [-10, -110], [355, 155]),
        ("tax_rate", [0.25, 0], [355, 400]),
        ("payout_share", [0.5, 0], [355, 490]),
        ("trade.customer_days", [45, 0], [355, 590]),
        ("supplier_days", [15, 60], [355, 535]),
    ],
)
def test_a_sweep_varies_the_calendar(key, values, lowest):
    cells = seasonsim.sweep(running_firm(), vary={key: values}).cells
    assert [cell.policies[0].lowest_cash.estimate for cell in cells] == pytest.approx(lowest)


def test_a_sweep_scales_a_list_of_overheads_and_moves_a_dated_flow():
    van = {"name": "van", "amount": -50, "date": "2027-01-09"}
    case = running_firm(
        firm={"overhead": [90, 30]}, start_date="2027-01-04", cash_flows=[van], seasons=1
    )
    cells = seasonsim.sweep(case, vary={"overhead": [120], "van.day": [5, 500]}).cells
    assert [cell.policies[0].total_profit.estimate for cell in cells] == [480 - 180] * 2
    early, never = (cell.policies[0].closing_cash.estimate for cell in cells)
    assert never - early == pytest.approx(50)
    with pytest.raises(seasonsim.InputError, match="2 cash flows are named 'van'"):
        seasonsim.sweep(case.replace(cash_flows=[van, van]), vary={"van.amount": [1]})
    assert says(seasonsim.sweep(case, vary={"customer_days": [0, 9]}).warnings, "leaves out trade")


@pytest.mark.slow
def test_plan_counts_the_cash_flows_of_day_0_once():
    loan = {"name": "loan", "amount": 60, "day": 0}
    case = running_firm(firm={"opening_cash": 20}, cash_flows=[loan])
    # The deposit is 1 a unit.
    assert seasonsim.plan(case)["fixed"].quantity == 80
    assert seasonsim.compare(case).plans[0].quantity == 80
    assert seasonsim.plan(case, cash=30)["fixed"].quantity == 30
    assert says(seasonsim.plan(case).assumptions, "up to 2 seasons ahead")


def test_late_payers_are_left_out_of_the_verdict_only_for_a_firm_with_no_terms():
    case = scenario(
        firm={"opening_cash": 1500, "overhead": 100}, policies=[seasonsim.SNP()], replications=300
    )
    result = seasonsim.stress(case, breaking_points=False)
    assert result["late payers"].policies[0].survival.estimate < 0.5
    assert [each.name for each in result.stresses if not each.in_verdict] == ["late payers"]
    assert "hardest is late payers" not in result.text
    assert "leaves out late payers, since" in result.text
    own = seasonsim.stress(case, stresses=["late payers"], breaking_points=False)
    assert own.stresses[0].in_verdict
    with_terms = seasonsim.stress(running_firm(), breaking_points=False)
    assert all(each.in_verdict for each in with_terms.stresses)
    assert with_terms["bad debts"].policies[0].total_profit_change.estimate == pytest.approx(-24)


@pytest.mark.slow
def test_a_lump_is_warned_of_only_where_it_decides_the_result():
    lump = {"customer_days": 1, "supplier_days": 0}
    for study in (seasonsim.compare, seasonsim.reserve):
        assert says(study(paying_late(100, terms=lump)).warnings, "set invoice_every")
        weekly = paying_late(100, terms=lump | {"invoice_every": 7})
        assert not says(study(weekly).warnings, "invoice_every")
    assert not says(seasonsim.compare(paying_late(5000, terms=lump)).warnings, "invoice_every")
    # Invoices of any kind would be paid after the supplier is.
    hopeless = paying_late(100, terms={"customer_days": 200})
    assert not says(seasonsim.compare(hopeless).warnings, "invoice_every")


def test_failures_by_later_payments_are_warned_of():
    result = seasonsim.compare(running_firm(firm={"opening_cash": 644}))
    assert result["fixed"].failed_by_timing.estimate == 1
    assert says(result.warnings, "mostly of timing")
    broke = seasonsim.compare(paying_late(100, firm={"overhead": 900}, terms={}))
    assert (broke["fixed"].survival.estimate, broke["fixed"].failed_by_timing.estimate) == (0, 0)
    assert not says(broke.warnings, "of timing")


@pytest.mark.parametrize(
    "moving",
    [
        {"demand": {"drift": 0.4}},
        {"demand": {"drift": 0.2, "persistence": 0.5}},
        {"doubt": {"level": 0.15, "growth": 0.02}},
    ],
)
def test_a_forecast_made_seasons_ahead_is_unbiased_and_as_wide_as_its_errors(moving):
    case = unfailing(terms={"lead_days": 100}, replications=4096, **moving)
    demand, seen = futures_of(case), watch(case, seasonsim.SNP())
    for season in (2, 3, 8):
        situations = seen[season][0]
        assert situations.past_demand.shape[1] == max(season - 3, 0)
        errors = demand[season - 1].T - situations.means
        spread = np.sqrt(np.mean(situations.sds**2, axis=0))
        assert np.abs(errors.mean(axis=0) / spread).max() < 0.07
        assert errors.std(axis=0) / spread == pytest.approx(1, abs=0.07)


def history_of(units):
    periods = pd.date_range("2020-01-01", periods=len(units), freq="MS")
    return pd.DataFrame({"date": periods, "market": "shop", "units": units})


def shop(**changes):
    terms = {"season_days": 30, "lead_days": 45, "supplier_from": "close"}
    settings = {"markets": [SHOP], "policies": [seasonsim.SNP()], "terms": terms, "cash_flows": []}
    return running_firm(
        firm={"opening_cash": 1e5, "overhead": [100, 200, 400]}, **settings | changes
    )


@pytest.mark.parametrize("steady", [False, True])
def test_a_backtest_orders_from_the_periods_closed_by_then(steady):
    usual = 100 + np.random.default_rng(3).normal(0, 10, 30).round()
    changed = usual + 80 * (np.arange(30) >= 20)
    first, second = (
        seasonsim.backtest(shop(), history_of(each), warm_up=15, window=0, steady=steady)[
            "snp"
        ].seasons
        for each in (usual, changed)
    )
    same = [a.quantity == b.quantity for a, b in zip(first, second, strict=True)]
    # Period 20 is season 6. It has closed by the order for season 9.
    assert same[:9] == [True] * 8 + [False]
    for season, overhead in zip(first, [100, 200, 400] * 5, strict=True):
        left = season.quantity - season.demand
        earned = 10 * season.demand - 4 * season.quantity + left * (1 if left > 0 else 7)
        assert season.profit == pytest.approx(earned - overhead)
    with pytest.raises(seasonsim.InputError, match="warm_up: must be at least"):
        seasonsim.backtest(shop(), history_of(usual), warm_up=3)


def test_a_backtests_windows_promise_what_a_certain_firm_then_does():
    case = shop(
        markets=[SHOP | {"customer_days": 50}], policies=[seasonsim.SNP(), seasonsim.Survival()]
    )
    case = case.replace(cash_flows=[{"name": "van", "amount": -700, "day": 40}])
    result = seasonsim.backtest(case, history_of([100.0] * 25), warm_up=14, window=4)
    windows = result["snp"].windows
    assert len(windows) == 2
    for window in windows:
        assert window.cash_fan[50] == pytest.approx(window.cash)
        assert window.reserve == pytest.approx(window.needed)
        # No sale is paid before day 125, and by then the van and two orders have been.
        assert window.needed > 700 + 2 * 400


def test_a_firm_that_loses_money_as_it_goes_does_not_fail_of_timing():
    case = running_firm(firm={"overhead": 9000}, terms={"invoice_every": 7, "season_days": 365})
    result = seasonsim.compare(case, seasons=3)
    assert (result["fixed"].failed_by_cash.estimate, result["fixed"].failed_by_timing.estimate) == (
        1,
        0,
    )
    assert result.evidence[0].typical_failure.failed_by_timing is False
    assert result.finances[0].losing_year_chance.estimate == 1


def test_money_that_comes_on_day_0_counts_as_opening_cash_does():
    equity = {"name": "equity", "amount": 1000, "day": 0}
    funded = running_firm(firm={"opening_cash": 0}, cash_flows=[equity])
    first, second = (
        seasonsim.compare(each, full=True) for each in (funded, running_firm(cash_flows=[]))
    )
    assert first.finances[0].bad == second.finances[0].bad
    assert first.evidence[0].cash_fan == second.evidence[0].cash_fan
    assert first.stress["cash loss"].description == second.stress["cash loss"].description


def test_plan_opens_as_compare_does_when_day_0_leaves_the_firm_overdrawn():
    owed = {"name": "owed", "amount": -1120, "day": 0}
    case = running_firm(
        firm={"credit_limit": 500}, cash_flows=[owed], policies=[seasonsim.Survival()]
    )
    assert seasonsim.plan(case).policies == seasonsim.compare(case).plans
    ruined = case.replace(cash_flows=[owed | {"amount": -9000}])
    with pytest.raises(seasonsim.InputError, match="cash_flows: those of day 0"):
        seasonsim.plan(ruined)
    assert not says(seasonsim.plan(ruined, cash=900).warnings, "before it can plan")


def test_a_backtest_says_which_seasons_no_firm_could_close():
    case = shop(terms={"lead_days": 5, "supplier_from": "delivery", "supplier_days": 1})
    case = case.replace(firm=case.firm.replace(opening_cash=150))
    result = seasonsim.backtest(case, history_of([100.0] * 16), warm_up=13, window=0)
    assert says(result.warnings, "before the close of 3 of 3 seasons")
    assert "closed no season" in result.verdict
