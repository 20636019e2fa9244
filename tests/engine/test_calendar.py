"""The engine against ledgers worked by hand, and against a plain day-by-day calculation."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import prepare
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.demand.streams import Purpose, normal_blocks
from seasonsim.model.scenario import resolve
from tests.support import THREE_MARKETS, paying_late, scenario

terms = st.fixed_dictionaries(
    {
        "season_days": st.sampled_from([1, 5, 10]),
        "deposit": st.sampled_from([0, 0.25, 1]),
        "supplier_days": st.sampled_from([0, 3, 5, 10, 23]),
        "customer_days": st.sampled_from([0, 3, 5, 10, 17]),
    }
)
firms = st.fixed_dictionaries(
    {
        "opening_cash": st.sampled_from([0, 600, 4000, 9000]),
        "overhead": st.sampled_from([0, 600]),
        "credit_limit": st.sampled_from([0, 700, 6000]),
        "annual_borrow_rate": st.sampled_from([0, 2.5]),
        "loss_threshold": st.sampled_from([0, 150]),
        "fatal_loss_streak": st.sampled_from([None, 2, 3]),
    }
)
stresses = st.fixed_dictionaries(
    {
        "name": st.just("shock"),
        "start": st.integers(1, 6),
        "length": st.integers(1, 3),
        "markets": st.just(["south"]),
        "demand": st.sampled_from([1, 0.5]),
        "customer_delay": st.sampled_from([0, 7]),
        "credit_limit": st.sampled_from([1, 0.3]),
        "cash_loss": st.sampled_from([0, 450]),
    }
)


def rule(cash, streak):
    """A plan that depends on the firm's state, and that ignores the cap."""
    return (
        (["north", "south"], 190.0) if streak or cash < 300 else (["north", "south", "west"], 240.0)
    )


def policy(situation):
    return seasonsim.Plan(*rule(situation.cash, situation.loss_streak))


def run(case, stress, size):
    arm = Arm(resolve(case).timeline(stress), prepare("rule", policy, resolve(case).outlook))
    return next(run_block([arm], 0, slice(0, size))).ledger


def by_hand(case, stress, normals):
    """Walk one firm through every day, with plain numbers."""
    firm, terms = case.firm, case.terms
    cash = lowest = firm.opening_cash
    limit, due, accrued, total, streak, season = firm.credit_limit, defaultdict(list), 0, 0, 0, 1
    last_close, hit, names, order = case.seasons * terms.season_days, False, [], 0

    def ended(cause):
        return cause, season if cause else 0, total, cash, min(lowest, cash)

    day = 0
    while day <= last_close or due:
        accrued += max(-cash, 0) * firm.annual_borrow_rate / 365 if day else 0
        closing = 0 < day <= last_close and day % terms.season_days == 0
        if closing:
            sold = sales = costs = 0
            for market, z in zip(THREE_MARKETS, normals[season - 1], strict=True):
                if market["name"] in names:
                    aimed = hit and market["name"] == "south"
                    units = (market["mean"] + market["sd"] * z) * (stress.demand if aimed else 1)
                    late = terms.customer_days + (stress.customer_delay if aimed else 0)
                    due[day + late].append(market["price"] * units)
                    sold, sales, costs = (
                        sold + units,
                        sales + market["price"] * units,
                        costs + market["fixed_cost"],
                    )
            costs += firm.overhead + 22 * max(sold - order, 0) - 4 * max(order - sold, 0)
            due[day].append(-costs)
            due[day + terms.supplier_days].append(-(1 - terms.deposit) * 10 * order)
            profit = sales - costs - 10 * order
            total, streak = total + profit, streak + 1 if profit < firm.loss_threshold else 0
        cash += sum(due.pop(day, []))
        if closing:
            cash, accrued = cash - accrued, 0
        elif day > last_close and not due:
            cash -= accrued
        lowest = min(lowest, cash)
        if cash < -limit - 1e-7:
            return ended(Cause.CASH)
        if streak == firm.fatal_loss_streak:
            return ended(Cause.STREAK)
        if day < last_close and day % terms.season_days == 0:
            season = day // terms.season_days + 1
            hit = stress.start <= season < stress.start + stress.length
            limit = firm.credit_limit * (stress.credit_limit if hit else 1)
            cash -= stress.cash_loss if season == stress.start else 0
            if cash < -limit - 1e-7:
                return ended(Cause.CASH)
            names, order = rule(cash, streak)
            if terms.deposit:
                order = min(order, max(cash + limit, 0) / (terms.deposit * 10))
            cash -= terms.deposit * 10 * order
            lowest = min(lowest, cash)
        day += 1
    return ended(Cause.NONE)


@given(terms, firms, stresses)
def test_the_engine_agrees_path_by_path_with_a_plain_calculation(terms, firm, stress):
    case, stress = scenario(seasons=6, terms=terms, firm=firm), seasonsim.Stress(**stress)
    stream = normal_blocks(1, Purpose.FUTURES, 0, ["north", "south", "west"])
    normals = np.array([next(stream)[:, :40].copy() for _ in range(6)])
    ledger = run(case, stress, 40)
    figures = ledger.final[[Measure.TOTAL_PROFIT, Measure.CASH, Measure.LOWEST_CASH]]
    for column in range(40):
        found = (ledger.cause[column], ledger.failed_season[column], *figures[:, column])
        assert found == pytest.approx(by_hand(case, stress, normals[:, :, column]), abs=1e-6)


@given(terms, firms, stresses)
def test_the_ledger_balances_on_every_path(terms, firm, stress):
    case = scenario(seasons=6, terms=terms, firm=firm)
    ledger = run(case, seasonsim.Stress(**stress), 200)
    final = ledger.final
    change = final[Measure.NET_WORTH] - case.firm.opening_cash
    earned = final[Measure.TOTAL_PROFIT] - final[Measure.INTEREST] - final[Measure.CASH_LOST]
    assert change == pytest.approx(earned, abs=1e-6)
    assert final[Measure.CASH][ledger.alive] == pytest.approx(
        final[Measure.NET_WORTH][ledger.alive], abs=1e-6
    )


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
