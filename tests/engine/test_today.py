"""A firm that is already trading, against ledgers worked by hand and against its own books."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.engine.draws import Draws, Seeding
from seasonsim.engine.statements import Layout
from seasonsim.model.scenario import resolve
from tests.support import in_season

pytestmark = pytest.mark.filterwarnings("ignore::seasonsim.SeasonsimWarning")
START = date(2027, 3, 1)


def firm_of(case, **options):
    return seasonsim.trace(case, **options).policies[0]


def cash_by_day(firm):
    return {event.day: event.cash for event in firm.events}


def with_stock(case, units):
    return case.replace(product=case.product.replace(opening_stock=units))


def test_the_ledger_worked_by_hand_day_by_day():
    firm = firm_of(in_season())
    assert cash_by_day(firm) == pytest.approx(
        {0: -50, 5: 200, 10: 80, 12: -10, 20: -70, 25: -370, 30: 30, 40: -185, 50: 215}
        | {60: 155, 70: 555, 80: 495, 90: 895, 100: 830, 110: 1230}
    )
    assert {each.season: each.profit for each in firm.seasons} == pytest.approx({0: 325, 1: 535})
    assert [firm.events[end].net_worth for end in (0, -1)] == pytest.approx([410, 1270])


def test_one_less_of_credit_ruins_it_in_the_running_season():
    case = in_season(firm={"credit_limit": 369})
    firm = firm_of(case)
    assert (firm.failure_day, firm.failure_season) == (25, 0)
    outcome = seasonsim.compare(case.replace(replications=4))["fixed"]
    assert (outcome.survival.estimate, outcome.survival_by_season[0].estimate) == (0, 0)
    assert outcome.funded_profit.estimate == pytest.approx(860)


def test_demand_cannot_wait_for_an_open_order():
    firm = firm_of(with_stock(in_season(), 30))
    assert (firm.seasons[0].lost, cash_by_day(firm)[30]) == pytest.approx((10, -70))
    assert (firm.total_profit, firm.closing_cash) == pytest.approx((810, 1140))
    assert firm.seasons[1].expected_stock == pytest.approx((60, 0))


def test_statements_count_from_today():
    result = seasonsim.compare(in_season())
    (finances,), outcome = result.finances, result["fixed"]
    assert outcome.years == pytest.approx(100 / 365)
    assert [each.balance.estimate for each in finances.months] == pytest.approx(
        [30, 155, 895, 1230]
    )
    march = {kind: each.estimate for kind, each in finances.months[0].by_kind.items()}
    assert (march["opening_debtors"], march["opening_creditors"]) == (250, 90)
    assert (finances.years[0].profit.estimate, finances.bad.day) == (pytest.approx(860), 25)


def test_statements_run_to_the_last_balance():
    late = in_season(today={"balances": [{"amount": 5, "due": "2028-03-01"}]})
    assert Layout.of(resolve(late).timeline()).last_day == 366


@pytest.mark.parametrize(("so_far", "tax", "streak"), [(100, 85, 0), (-300, 5, 0), (-400, 0, 3)])
def test_profit_so_far_counts_toward_the_loss_and_the_tax_alone(so_far, tax, streak):
    today = {"profit_so_far": so_far, "loss_streak": 2}
    firm = firm_of(in_season(firm={"tax_rate": 0.2}, today=today))
    paid = sum(-each.amount for each in firm.events if each.kind == "tax" and not each.season)
    assert (paid, firm.seasons[0].loss_streak) == (pytest.approx(tax), streak)
    assert firm.total_profit == pytest.approx(860)


def test_an_order_whose_day_has_passed_comes_late_by_the_difference():
    case = in_season(terms={"lead_days": 85}, firm={"credit_limit": 999})
    result = seasonsim.trace(case)
    assert [each.values for each in result.notices if each.code == "order_late"] == [{"days": 45}]
    # The 70 units that are kept last 35 of those 45 days.
    assert result["fixed"].seasons[1].lost == pytest.approx(20)
    paid = {each.kind: each.day for each in result["fixed"].events if each.season == 1}
    assert (paid["deposit"], paid["supplier"]) == (0, 85)


def test_a_stress_from_today_hits_the_open_orders_and_the_debtors():
    shocks = {"delivery_delay": 10, "customer_delay": 3, "bad_debt": 0.1}
    case = in_season(firm={"credit_limit": 999})
    hit = firm_of(case, stress=seasonsim.Stress(name="now", start=0, length=1, **shocks))
    debtors = next(each for each in hit.events if each.event == "debtors")
    assert (debtors.day, debtors.amount, hit.seasons[0].lost) == pytest.approx((8, 225, 10))
    # It sells 70 at 9, for goods of 280, and bears 120 of overhead, 40 of holding and the 25.
    assert hit.seasons[0].profit == pytest.approx(630 - 280 - 120 - 40 - 25)
    spared = firm_of(case, stress=seasonsim.Stress(name="later", **shocks))
    assert spared.seasons[0].profit == pytest.approx(325)


def books_of(case, firm, day, units):
    """Return the scenario of a firm that is stopped after an invoice day, from its ledger."""
    terms, today = case.terms, START + timedelta(day)
    running, passed = divmod(day - terms.lead_days, terms.season_days)
    placed = day // terms.season_days + 1
    open_season, past = firm.seasons[running], [each for each in firm.events if each.day <= day]
    curve = np.cumsum([0, *terms.sales_curve]) / sum(terms.sales_curve)
    sold = open_season.demand * np.interp(
        passed / terms.season_days, np.linspace(0, 1, len(curve)), curve
    )

    def is_owed(event):
        is_invoiced = event.kind == "sales" and event.day - terms.customer_days <= day
        return is_invoiced or (event.kind == "supplier" and event.season <= running + 1)

    owed = [each for each in firm.events if each.day > day and is_owed(each)]
    opening = [
        START + timedelta(terms.lead_days + n * terms.season_days) for n in range(placed + 1)
    ]
    return with_stock(case, open_season.opening_stock + units - sold).replace(
        start_date=today,
        seasons=case.seasons - placed,
        firm=case.firm.replace(opening_cash=past[-1].cash),
        today={
            "next_season": opening[placed],
            "profit_so_far": 6 * sold - 180 * passed / terms.season_days,
            "orders": [{"units": units, "arrives": each} for each in opening[running + 1 : placed]],
            "balances": [{"amount": each.amount, "due": each.date} for each in owed],
        },
    )


@given(
    st.sampled_from([0, 25, 75]),
    st.sampled_from(["close", "delivery"]),
    st.sampled_from([0, 15, 70]),
    st.sampled_from([[1], [1, 4, 0.5]]),
    st.sampled_from([10, 40, 70, 110]),
)
def test_a_firm_restarted_from_its_own_books_ends_with_the_same_cash(lead, since, delay, curve, at):
    terms = {"lead_days": lead, "supplier_from": since, "sales_curve": curve, "invoice_every": 10}
    terms |= {"customer_days": delay, "supplier_days": 35}
    case = in_season(terms=terms, firm={"opening_cash": 3000, "tax_rate": 0.2, "payout_share": 0.4})
    case = case.replace(today=None, seasons=6, policies=[seasonsim.Fixed(quantity=130)])
    whole = firm_of(case)
    rest = firm_of(books_of(case, whole, lead + at, 130))
    later = {day - lead - at: cash for day, cash in cash_by_day(whole).items() if day >= lead + at}
    assert cash_by_day(rest) == pytest.approx(later)


def demand_of(case, futures=4096):
    timeline = resolve(case).timeline()
    draws = Draws(Seeding.of(timeline), 0, slice(0, futures))
    return {at: draws.demand(timeline, at).of_rows(slice(None)) for at in timeline.played}


SHAPES = [
    {"mean": 120, "sd": 18},
    {"distribution": "gamma", "mean": 120, "sd": 60},
    {"distribution": "lognormal", "mean": 120, "sd": 30},
    {"distribution": "poisson", "mean": 9},
    {"distribution": "negative_binomial", "mean": 12, "sd": 6},
    {"distribution": "uniform", "low": 90, "high": 150},
    {"distribution": "discrete", "values": [0, 100]},
]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_rest_of_a_season_has_its_share_of_the_mean_and_of_the_variance(shape):
    # Ten of the 60 days are left at a rate of 1, and thirty at 3.
    case = in_season(terms={"sales_curve": [1, 3]})
    case = case.replace(markets=[{"name": "shop", "price": 10, "shortage": "lost"} | shape])
    whole, rest, share = resolve(case).outlook.forecast, demand_of(case)[0][0], 100 / 120
    assert rest.mean() == pytest.approx(share * whole.means[0], abs=4 * whole.sds[0] / 64)
    assert rest.std() == pytest.approx(share**0.5 * whole.sds[0], rel=0.05)
    assert (rest % 1 == 0).all() or shape.get("distribution", "")[:3] not in ("poi", "neg")


def test_each_row_has_what_is_left_of_its_own_annual_pattern():
    rows = [
        {"name": name, "price": 10, "mean": 600, "sd": 0, "shortage": "lost", "annual_pattern": own}
        for name, own in (("shop", [6, 4] + [1] * 10), ("beach", [0] * 4 + [1] * 4 + [0] * 4))
    ]
    case = in_season(terms={"season_months": 6}, today={"next_season": "2027-07-01"})
    assert demand_of(case.replace(markets=rows), 1)[0][:, 0] == pytest.approx([600, 240])


def uncertain(**demand):
    shop = {"name": "shop", "price": 10, "mean": 120, "sd": 24, "shortage": "lost"}
    case = in_season(today={"next_season": "2027-05-30"})
    return case.replace(markets=[shop], seasons=2, demand=demand)


def test_running_seasons_leave_the_later_futures_as_they_were_and_lead_into_them():
    case = uncertain(persistence=0.6)
    running, fresh = demand_of(case), demand_of(case.replace(today=None))
    assert all((running[season] == fresh[season]).all() for season in (1, 2))
    for season in (-1, 0):
        linked = np.corrcoef(running[season], running[season + 1])[0, 1]
        assert linked == pytest.approx(0.6, abs=0.04)


def test_drift_is_counted_once_from_the_last_sales_to_season_1():
    case = uncertain(drift=0.8, as_of="2026-12-30")
    case = case.replace(terms=case.terms.replace(lead_days=90))
    # A season passes before today, and one and a half after.
    variance = 1.04 * (1 + 0.64 * 0.04) ** 2.5 - 1
    for each in (case, case.replace(today=None)):
        assert demand_of(each)[1].std() / 120 == pytest.approx(variance**0.5, rel=0.04)
        assert resolve(each).outlook.forecast.sds / 120 == pytest.approx(variance**0.5, rel=0.01)


def test_lists_and_growth_run_backward():
    case = uncertain(pattern=[1, 2, 3], growth=0.25)
    case = case.replace(firm=case.firm.replace(overhead=[10, 20, 30]))
    worlds = [each.world for each in resolve(case).timeline().running]
    assert [each.overhead for each in worlds] == [10, 30]
    assert [each.means[0] for each in worlds] == pytest.approx([120 / 1.25**2, 360 / 1.25])
