"""The engine against ledgers worked by hand."""

import pytest

import seasonsim
from tests.support import paying_late, scenario

pytestmark = pytest.mark.usefixtures("no_remedy")


def cash_by_day(case, **options):
    firm = seasonsim.trace(case, **options).policies[0]
    return firm, {event.day: event.cash for event in firm.events}


def test_payment_terms_match_a_ledger_worked_by_hand():
    firm, cash = cash_by_day(paying_late())
    days = {0: 700, 90: 300, 120: 0, 150: 1000, 180: 600, 210: 300, 240: 1300, 270: 900}
    assert cash == days | {300: 600, 330: 1600, 360: 1500, 390: 1200, 420: 2200}
    assert (firm.survived, firm.total_profit) == (True, 1200)


def test_one_unit_less_fails_on_day_120():
    firm, cash = cash_by_day(paying_late(999))
    assert (firm.failure_cause, firm.failure_day, firm.failure_season) == ("cash", 120, 2)
    assert (max(cash), firm.closing_cash, firm.total_profit) == (120, -1, 300)


def test_interest_is_simple_on_actual_days_and_posted_at_the_close():
    case = paying_late(635, firm={"credit_limit": 500, "annual_borrow_rate": 0.1})
    firm, _ = cash_by_day(case)
    first = next(event for event in firm.events if event.event == "interest")
    # Overdrawn by 65 from day 90 to 120, and by 365 from then to day 150.
    assert (first.day, first.amount) == (180, pytest.approx(-(65 + 365) * 30 * 0.1 / 365))


def test_a_days_payments_are_netted():
    firm, _ = cash_by_day(
        paying_late(100, seasons=1, terms={"supplier_days": 30, "customer_days": 30})
    )
    assert firm.survived


def test_a_firm_can_fail_while_settling_up_after_its_last_season():
    case = paying_late(699, seasons=1)
    firm, _ = cash_by_day(case)
    assert (firm.failure_day, firm.failure_season) == (120, 1)
    assert seasonsim.compare(case)["fixed"].survival_by_season[-1].estimate == 0


def test_failing_both_ways_on_one_day_counts_as_cash():
    case = paying_late(0, terms={}, firm={"overhead": 401, "fatal_loss_streak": 1})
    assert cash_by_day(case)[0].failure_cause == "cash"
    richer = case.replace(firm=case.firm.replace(opening_cash=1))
    assert cash_by_day(richer)[0].failure_cause == "streak"


def test_an_order_is_cut_to_fit_its_deposit_and_counted():
    case = paying_late(150, terms={"deposit": 0.5}, seasons=2)
    firm, _ = cash_by_day(case)
    assert [(each.quantity, each.expedited) for each in firm.seasons] == [(50, 50), (50, 50)]
    assert seasonsim.compare(case)["fixed"].cut_share.estimate == 1


@pytest.mark.slow
def test_a_deposit_on_free_stock_caps_nothing():
    product = {"unit_cost": 0, "salvage_value": -6, "expedite_cost": 12}
    case = scenario(product=product, terms={"deposit": 0.5}, firm={"overhead": 3100})
    outcome = seasonsim.compare(case, ["snp"])["snp"]
    assert outcome.failed_by_cash.estimate > 0
    assert (
        outcome.total_profit
        == seasonsim.compare(case.replace(terms={}), ["snp"])["snp"].total_profit
    )


@pytest.mark.parametrize("cash", [799, 800, 801, 0.7, 1e6 / 3])
@pytest.mark.parametrize(
    ("demand", "stress"),
    [({"pattern": [1, 0]}, None), ({}, seasonsim.Stress(name="s", start=2, demand=0))],
)
def test_rounding_never_ruins_a_firm_in_a_season_with_no_trade(cash, demand, stress):
    # The firm spends all that it has on each deposit, and so ends that day with exactly nothing.
    case = seasonsim.Scenario(
        markets=[{"name": "a", "price": 30, "distribution": "uniform", "low": 10, "high": 20}],
        seasons=2,
        product={"unit_cost": 11, "salvage_value": 0, "expedite_cost": 25},
        firm={"opening_cash": cash + 700 * (cash < 1)},
        terms={"deposit": 1, "customer_days": 120},
        demand=demand,
    )
    policy = seasonsim.Fixed(markets=["a"], quantity=1e6)
    assert seasonsim.trace(case, [policy], stress=stress)["fixed"].survived


def test_a_profit_equal_to_the_threshold_is_no_loss_in_a_shut_season():
    case = seasonsim.Scenario(
        markets=[
            {"name": name, "price": 30, "fixed_cost": cost, "mean": 0, "sd": 0}
            for name, cost in (("a", 0.1), ("b", 0.2))
        ],
        product={"unit_cost": 11, "salvage_value": 0, "expedite_cost": 25},
        firm={"opening_cash": 100, "loss_threshold": -0.3, "fatal_loss_streak": 1},
    )
    policy = seasonsim.Fixed(markets=["a", "b"], quantity=0)
    assert seasonsim.trace(case, [policy])["fixed"].survived
