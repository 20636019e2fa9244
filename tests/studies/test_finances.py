"""Cash by month, the low point and profit by year, against hand figures and the plain simulator."""

import json
from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings

import seasonsim
from seasonsim.simulation.intervals import percentile_ranks
from tests.engine.plain_firm import PlainFirm
from tests.engine.test_second_opinion import NAMES, scenarios, watchful
from tests.support import futures_of, running_firm, scenario

pytestmark = pytest.mark.usefixtures("no_remedy")

NO_STRESS = {"start": 0, "length": 0, "cash_loss": 0}


def estimates(records, field):
    return [getattr(each, field).estimate for each in records]


def test_the_statements_of_a_certain_firm_match_its_ledger():
    # Day 0 is 1 November, so the first season has 41 days in 2027 and 19 in 2028.
    (finances,) = seasonsim.compare(running_firm(start_date="2027-11-01")).finances
    months = finances.months
    assert [each.month for each in months[:3]] == ["2027-11", "2027-12", "2028-01"]
    assert estimates(months, "p5") == pytest.approx([890, 530, 535, 395, 760, 880, 1240])
    assert estimates(months, "receipts") == pytest.approx([0, 100, 300, 220, 660, 120, 360])
    assert months[2].by_kind["tax"].estimate == 90
    for low in (finances.typical, finances.bad):
        assert (low.cash.estimate, low.day, low.date) == (355, 95, date(2028, 2, 4))
    assert estimates(finances.years, "profit") == pytest.approx([360 * 41 / 60, 360 * 79 / 60])
    assert estimates(finances.years, "net_profit") == pytest.approx([184.5, 355.5])
    assert [(each.part_year, each.loss_chance) for each in finances.years] == [(True, None)] * 2
    assert finances.losing_year_chance is None


@pytest.mark.parametrize(("limit", "peak", "fails"), [(500, 145, False), (100, 100, True)])
def test_peak_borrowing_is_at_most_the_credit_limit(limit, peak, fails):
    firm = {"opening_cash": 500, "credit_limit": limit, "payout_share": 0}
    loan = {"name": "van", "amount": -155, "day": 90}
    (finances,) = seasonsim.compare(running_firm(firm=firm, cash_flows=[loan])).finances
    assert (finances.bad.peak_borrowing.estimate, finances.bad.past_limit) == (peak, fails)
    assert finances.borrowing_chance.estimate == 1


def test_the_chance_of_a_losing_year_has_a_closed_form():
    # Profit is +1 or -1, so a year of five seasons loses half the time. The third year is a part.
    case = seasonsim.Scenario(
        seasons=12,
        markets=[{"name": "a", "price": 2, "distribution": "discrete", "values": [0, 1]}],
        product={"unit_cost": 1, "salvage_value": 0, "expedite_cost": 3},
        firm={"opening_cash": 20},
        terms={"season_days": 73},
        policies=[seasonsim.Fixed(markets=["a"], quantity=1)],
    )
    (finances,) = seasonsim.compare(case).finances
    assert estimates(finances.years[:2], "loss_chance") == pytest.approx([0.5, 0.5], abs=0.02)
    assert finances.years[2].loss_chance is None
    assert finances.losing_year_chance.estimate == pytest.approx(0.75, abs=0.02)


def month_of(case, day):
    if case.start_date:
        return (case.start_date + timedelta(day)).isoformat()[:7]
    return f"month {12 * day // 365 + 1}"


@pytest.mark.slow
@settings(max_examples=25)
@given(scenarios)
def test_statements_agree_with_the_plain_simulator(case):
    def policy(situation):
        state = situation.cash, situation.net_worth, situation.loss_streak
        return seasonsim.Plan(*watchful(situation.season, *state))

    result = seasonsim.compare(case, {"mine": policy}, replications=21)
    firms = [
        PlainFirm(
            case.model_dump(), NO_STRESS, [dict(zip(NAMES, x, strict=True)) for x in each], watchful
        )
        for each in futures_of(case)[:, :, :21].transpose(2, 0, 1).tolist()
    ]

    def cash_on(day):
        return [
            -np.inf
            if f.failure and f.failure[1] <= day
            else f.balances[min(day, max(f.balances))][0]
            for f in firms
        ]

    def ranked(figures, rank):
        return (
            None if (found := sorted(figures)[rank]) == -np.inf else pytest.approx(found, abs=1e-6)
        )

    (finances,), moved = result.finances, defaultdict(float)
    for firm in firms:
        for (day, _, name), amount in firm.flows.items():
            moved[month_of(case, day), name] += amount / 21
    balance = case.firm.opening_cash
    for month in finances.months:
        for kind in ("supplier", "overhead", "tax", "interest", "payout", "deposit"):
            paid = month.by_kind[kind].estimate if kind in month.by_kind else 0
            assert paid == pytest.approx(-moved[month.month, kind], abs=1e-6)
        balance += month.receipts.estimate - month.payments.estimate
        assert month.balance.estimate == pytest.approx(balance, abs=1e-6)
        cash = cash_on(month.last_day)
        assert [month.p5.estimate, month.p95.estimate] == [ranked(cash, 1), ranked(cash, 19)]
    assert finances.typical.cash.estimate == ranked([firm.lowest_cash for firm in firms], 10)
    profit = np.mean([firm.total_profit for firm in firms])
    assert sum(estimates(finances.years, "profit")) == pytest.approx(profit, abs=1e-6)
    if fan := result.evidence[0].daily_fan:
        assert fan.days == 1
        assert fan.cash[50] == [ranked(cash_on(day), 10) for day in range(len(fan.cash[50]))]


def test_the_fan_shows_a_dip_that_is_shorter_than_its_step():
    blip = [
        {"name": "out", "amount": -300, "day": 996},
        {"name": "in", "amount": 300, "day": 997},
    ]
    plain, dipping = (
        seasonsim.compare(running_firm(seasons=30, cash_flows=flows)).evidence[0].daily_fan
        for flows in ([], blip)
    )
    lower = np.flatnonzero(np.array(dipping.cash[50]) < plain.cash[50])
    assert plain.days > 2
    assert lower.tolist() == [996 // plain.days] == [997 // plain.days]


def test_blocks_merge_to_the_means_and_intervals_of_the_whole_run():
    dated = {"terms": {"season_days": 30}, "start_date": "2027-01-01"}
    case = scenario(seasons=3, replications=5000, policies=[seasonsim.SNP()], **dated)
    result = seasonsim.compare(case)
    outcome, last = result["snp"], result.finances[0].months[-1]
    assert dict(last.balance) == pytest.approx(dict(outcome.closing_cash))
    assert dict(last.alive) == pytest.approx(dict(outcome.survival))
    assert dict(result.finances[0].years[0].profit) == pytest.approx(dict(outcome.total_profit))
    result = seasonsim.compare(case.replace(firm=case.firm.replace(tax_rate=0.3)), seasons=1)
    taxed = result.finances[0].months[0].by_kind["tax"]
    assert dict(taxed) == pytest.approx(dict(result["snp"].tax))


@pytest.mark.parametrize("percentile", [5, 50, 95])
def test_a_percentiles_interval_covers_it(percentile):
    samples = np.sort(np.random.default_rng(1).random((4000, 500)), axis=1)
    _, low, high = percentile_ranks(percentile, 500)
    covered = (samples[:, low] <= percentile / 100) & (percentile / 100 <= samples[:, high])
    assert 0.94 < covered.mean() < 0.985


def test_a_very_long_run_says_why_it_has_no_statements():
    result = seasonsim.compare(running_firm(terms={"season_days": 20_000}, cash_flows=[]))
    assert result.finances == []
    assert any("over 100 years" in each for each in result.assumptions)


@pytest.mark.slow
def test_a_saved_run_has_the_tables_and_gives_back_its_calendar(tmp_path):
    flow = {"name": "<b>failed</b> iPad", "amount": -900, "date": date(2027, 2, 1)}
    case = running_firm(
        start_date=date(2027, 1, 4), cash_flows=[flow], firm={"overhead": [120, 90]}
    )
    result = seasonsim.compare(case)
    page = seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    assert "&lt;b&gt;failed&lt;/b&gt; iPad" in page
    assert "1 Feb 2027" in page
    assert seasonsim.load_run(tmp_path) == result
    assert seasonsim.load_scenario(tmp_path / "inputs.toml").cash_flows == case.cash_flows
    assert seasonsim.compare(seasonsim.load_scenario(tmp_path / "inputs.toml")) == result
    assert json.loads(json.dumps(result.to_dict()))["finances"][0]["bad"]["date"] == "2027-02-08"
    for name in ("cash_by_month", "low_point", "profit_by_year"):
        assert (tmp_path / f"{name}.csv").read_text().count("\nfixed,") >= 1
