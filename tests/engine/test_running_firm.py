"""A running firm's calendar, against a ledger worked by hand, and the input that it refuses."""

from datetime import date

import pytest

import seasonsim
from tests.support import running_firm, shop

CASH = {0: 900, 10: 890, 35: 590, 50: 630, 60: 530, 70: 520, 80: 535, 95: 355, 110: 395}
CASH |= {125: 755, 130: 745, 140: 760, 155: 880, 185: 1240}


def events_of(case, **options):
    return seasonsim.trace(case, **options).policies[0].events


def test_cash_matches_day_by_day():
    events = events_of(running_firm())
    assert {each.day: each.cash for each in events if each.amount} == pytest.approx(CASH)
    shared = [(e.day, e.kind, e.amount) for e in events if e.kind in ("tax", "payout")]
    assert shared == [
        (80, "tax", -90),
        (80, "payout", -135),
        (140, "tax", -90),
        (140, "payout", -135),
    ]


def test_it_survives_from_645_and_not_from_644():
    enough, short = (
        seasonsim.trace(running_firm(firm={"opening_cash": cash})).policies[0]
        for cash in (645, 644)
    )
    assert enough.survived
    assert (short.failure_cause, short.failure_day, short.failure_season) == ("cash", 95, 2)
    assert seasonsim.reserve(running_firm())["fixed"].opening_cash.estimate == pytest.approx(645)


def test_every_month_from_the_31st_lands_on_each_months_last_day():
    rent = {"name": "rent", "amount": -1, "date": "2028-01-31", "every": "month"}
    events = events_of(running_firm(start_date="2028-01-04", cash_flows=[rent]))
    paid = [each.date for each in events if each.event == "rent"]
    assert paid == [date(2028, 1, 31), date(2028, 2, 29), date(2028, 3, 31), date(2028, 4, 30)]


def test_bad_debt_comes_off_the_profit_of_the_seasons_and_markets_hit():
    stress = seasonsim.Stress(name="bust", start=2, bad_debt=0.5, markets=["trade"])
    seasons = seasonsim.trace(running_firm(), stress=stress).policies[0].seasons
    assert [each.profit for each in seasons] == pytest.approx([360, 360 - 240])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"cash_flows": [{"name": "van", "amount": -5, "date": "2027-02-01"}]},
            r"cash_flows.*date: needs the scenario's start_date",
        ),
        (
            {
                "start_date": "2027-03-01",
                "cash_flows": [{"name": "a", "amount": 1, "date": "2027-02-01"}],
            },
            r"cash_flows.*date: is before the start_date",
        ),
        ({"cash_flows": [{"name": "van", "amount": -5}]}, r"day: 'van' needs either a day or"),
        ({"cash_flows": [{"name": "a", "amount": 1, "day": 1, "times": 3}]}, r"every: is missing"),
        (
            {"cash_flows": [{"name": "a", "amount": 1, "day": 1, "every": "week"}]},
            r'every: must be "month"',
        ),
        ({"start_date": "4/1/2027"}, r"start_date"),
        ({"start_date": "9999-01-01"}, r"start_date: the run would end after"),
        ({"terms": {"sales_curve": [0, 0]}}, r"terms.sales_curve: needs at least one"),
        ({"terms": {"supplier_from": "order"}}, r"terms.supplier_from"),
        ({"terms": {"lead_days": 6001}}, r"terms.lead_days: is over 100 times"),
        ({"firm": {"tax_rate": 25}}, r"firm.tax_rate.*For 25%, write 0.25"),
        ({"firm": {"payout_share": 50}}, r"firm.payout_share.*For 50%, write 0.5"),
        ({"firm": {"overhead": []}}, r"firm.overhead: is an empty list"),
        (
            {"seasons": 1000, "terms": {"invoice_every": 1, "season_days": 365}},
            r"terms.invoice_every: .* the limit is 250,000",
        ),
    ],
)
def test_bad_input_names_its_key(changes, message):
    with pytest.raises(seasonsim.InputError, match=message):
        running_firm(**changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"terms": {"invoice_every": None}}, "sales_curve changes nothing"),
        ({"cash_flows": [{"name": "van", "amount": -5, "day": 141}]}, "'van' is never paid"),
        ({"cash_flows": [{"name": "owed", "amount": -1001, "day": 0}]}, "payments of day 0"),
    ],
)
def test_a_setting_that_cannot_do_what_it_seems_to_is_warned_of(changes, warning):
    assert any(warning in each for each in seasonsim.trace(running_firm(**changes)).warnings)


def cash_by_day(case, quantity, **shock):
    plan, stress = (
        seasonsim.Fixed(markets=["shop"], quantity=quantity),
        seasonsim.Stress(name="it", **shock),
    )
    events = seasonsim.trace(case.replace(seasons=1), [plan], stress=stress)["fixed"].events
    return {event.day: event.cash for event in events}


@pytest.mark.parametrize(
    ("quantity", "cash"), [(0, [-150, -300, -450, -600]), (40, [400, 580, 430, -120])]
)
def test_expedited_units_are_paid_for_as_they_are_needed(quantity, cash):
    # Each quarter sells 25 units at 16. Those beyond the order cost 22, and the order 10 at the
    # close.
    found = cash_by_day(
        shop({"season_days": 100, "invoice_every": 25}, opening_cash=0, credit_limit=900), quantity
    )
    assert [found[day] for day in (25, 50, 75, 100)] == pytest.approx(cash)


def test_no_sale_from_late_goods_is_invoiced_before_they_come():
    # The first 40 days' demand is lost. The other 60 units sell at 16, and cost 10 at the close.
    case = shop({"season_days": 100, "invoice_every": 25}, lost=True, opening_cash=0)
    found = cash_by_day(case, 60, delivery_delay=40)
    assert [found.get(day, 0) for day in (25, 50, 75, 100)] == pytest.approx([0, 160, 560, 360])
