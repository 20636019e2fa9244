"""Demand on dates, against figures worked out day by day."""

from calendar import isleap, monthrange
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim import Demand, Fixed, InputError, Market, Terms
from tests.support import PRODUCT, futures_of

WINTER = [1] * 10 + [4, 6]
SHOP = {"name": "shop", "price": 16, "mean": 600, "sd": 0}


def dated(market=SHOP, **changes):
    settings = {"markets": [market], "product": PRODUCT, "firm": {"opening_cash": 1e6}}
    settings |= {"terms": {"season_months": 6}, "demand": {"annual_pattern": WINTER}}
    return seasonsim.Scenario(**settings | {"seasons": 4, "replications": 2} | changes)


def forecasts(scenario):
    """Return the forecast that a policy is given in each season of one future."""
    seen = []

    def watching(situation):
        seen.append(situation.forecast)
        return seasonsim.Plan([], 0)

    seasonsim.trace(scenario, {"watching": watching})
    return seen[-scenario.seasons :]


def codes(result):
    return {notice.code: notice.weight for notice in result.notices}


def share_on(day, pattern):
    if len(pattern) == 12:
        return pattern[day.month - 1] / monthrange(day.year, day.month)[1] / sum(pattern)
    days, passed = 365 + isleap(day.year), day.timetuple().tm_yday - 1
    slices = [pattern[(passed * len(pattern) + at) // days] for at in range(len(pattern))]
    return sum(slices) / days / sum(pattern)


@pytest.mark.parametrize(("opening", "demand"), [("2027-07-01", 840), ("2027-02-01", 360)])
def test_a_season_gets_the_share_of_the_year_that_it_covers(opening, demand):
    scenario = dated(start_date=opening)
    assert seasonsim.plan(scenario, ["snp"])["snp"].quantity == pytest.approx(demand)
    seasons = seasonsim.trace(scenario, ["snp"]).policies[0].seasons
    assert [each.demand for each in seasons] == pytest.approx([demand, 1200 - demand] * 2)


@given(
    st.dates(date(2026, 1, 1), date(2029, 1, 1)),
    st.integers(0, 200),
    st.integers(1, 200),
    st.sampled_from([1, 5, 12, 52]).flatmap(
        lambda parts: st.lists(st.integers(1, 9), min_size=parts, max_size=parts)
    ),
)
def test_any_start_lead_and_length_is_in_phase(start, lead, length, pattern):
    terms = {"season_days": length, "lead_days": min(lead, 100 * length)}
    scenario = dated(start_date=start, terms=terms, demand={"annual_pattern": pattern}, seasons=2)
    for season, forecast in enumerate(forecasts(scenario)):
        first = start + timedelta(terms["lead_days"] + season * length)
        share = sum(share_on(first + timedelta(day), pattern) for day in range(length))
        assert forecast.means[0] == pytest.approx(600 * 365.25 / length * share)


def test_months_keep_to_the_calendar_from_the_day_that_season_1_opens():
    scenario = dated(start_date="2028-01-21", terms={"season_months": 1, "lead_days": 10})
    orders = [seasonsim.plan(scenario, ["snp"], season=n)["snp"].order for n in (1, 2, 3)]
    assert [str(each.delivery_date) for each in orders] == [
        "2028-01-31",
        "2028-02-29",
        "2028-03-31",
    ]
    assert [str(each.date) for each in orders] == ["2028-01-21", "2028-02-19", "2028-03-21"]


def test_sales_are_invoiced_as_the_pattern_has_them_unless_a_curve_is_given(tmp_path):
    def first_invoice(scenario):
        ledger = seasonsim.trace(scenario, ["snp"]).tables()["ledger"]
        return ledger.amount[ledger.amount > 0].iloc[0]

    terms = {"season_months": 6, "invoice_every": 31}
    by_pattern = dated(start_date="2027-07-01", terms=terms)
    even = dated(start_date="2027-07-01", terms=terms | {"sales_curve": [1]})
    assert first_invoice(by_pattern) == pytest.approx(16 * 60)
    assert first_invoice(even) == pytest.approx(16 * 840 * 31 / 184)
    for scenario in (by_pattern, even):
        seasonsim.save(seasonsim.plan(scenario, ["snp"]), tmp_path)
        saved = seasonsim.load_scenario(tmp_path / "inputs.toml")
        assert first_invoice(saved) == first_invoice(scenario)
        assert "season_days" not in (tmp_path / "inputs.toml").read_text()


def test_a_count_stays_whole_and_keeps_its_variance_over_its_mean():
    market = SHOP | {"distribution": "negative_binomial", "mean": 10, "sd": 5}
    demand = futures_of(dated(market, start_date="2027-07-01", seasons=2))[:, 0]
    assert (demand == np.rint(demand)).all()
    assert demand.mean(axis=1) == pytest.approx([14, 6], rel=0.03)
    assert demand.var(axis=1) == pytest.approx([35, 15], rel=0.1)


def test_a_markets_own_pattern_of_either_kind_replaces_the_shared_one():
    markets = [
        SHOP,
        SHOP | {"name": "t", "pattern": [2]},
        SHOP | {"name": "u", "annual_pattern": [1, 3]},
    ]
    first = forecasts(dated(markets=markets, start_date="2027-07-01"))[0]
    assert first.means == pytest.approx([840, 1200, 900 + 600 * 1.5 / 365], rel=1e-9)


def test_demand_grows_and_drifts_from_the_end_of_the_sales():
    demand = {"as_of": "2026-12-31", "growth": 0.1, "drift": 0.5}
    scenario = dated(SHOP | {"sd": 120}, start_date="2028-04-01", demand=demand, seasons=2)
    gap, drawn, forecast = 15 / 6, futures_of(scenario)[:, 0], forecasts(scenario)[0]
    mean = 600 * 1.1**gap
    sd = mean * np.sqrt((1 + 0.2**2) * (1 + gap * 0.1**2) - 1)
    assert (forecast.means[0], forecast.sds[0]) == pytest.approx((mean, sd))
    assert drawn.mean(axis=1) == pytest.approx([mean, 1.1 * mean], rel=0.015)
    assert drawn[0].std() == pytest.approx(sd, rel=0.04)
    assert codes(seasonsim.plan(scenario, ["snp"]))["forecast_old"] == "decisive"


def test_doubt_about_growth_counts_from_then_too():
    scenario = dated(
        start_date="2029-01-01", demand={"as_of": "2026-12-31"}, doubt={"growth": 0.02}
    )
    assert forecasts(scenario)[0].sds[0] == pytest.approx(600 * 4 * 0.02, rel=0.01)
    drawn = futures_of(scenario)[0, 0]
    assert (drawn.mean(), drawn.std()) == pytest.approx((600, 48), rel=0.04)


def test_a_firm_learns_from_just_the_months_that_have_closed():
    seen = []

    def watching(situation):
        seen.append((situation.forecast.means[0], situation.past_demand[:, 0].tolist()))
        return seasonsim.Plan([], 0)

    terms, market = {"season_months": 1, "lead_days": 30}, SHOP | {"sd": 60}
    scenario = dated(market, start_date="2026-12-02", terms=terms, demand={"drift": 1}, seasons=5)
    seasonsim.trace(scenario, {"watching": watching})
    # March is ordered on 30 January, before that month has closed.
    assert [len(past) for _, past in seen[-5:]] == [0, 0, 0, 2, 3]
    for mean, past in seen[-5:]:
        assert mean == pytest.approx(past[-1] if past else 600)


def test_with_no_start_date_season_1_follows_the_sales():
    demand = {"annual_pattern": WINTER, "as_of": "2027-06-30"}
    scenario = dated(demand=demand, terms={"season_months": 6, "lead_days": 90})
    first, second = (seasonsim.plan(scenario, ["snp"], season=season) for season in (1, 2))
    assert (first["snp"].order.delivery_date, first["snp"].quantity) == (date(2027, 7, 1), 840)
    assert codes(first)["start_date_needed"] == "decisive"
    assert "start_date_needed" not in codes(second)


def test_an_open_order_is_played_on_its_own_seasons_demand():
    goods = {"unit_cost": 10, "salvage_value": 2, "carry_over": 0.9, "holding_cost": 0.5}
    row = SHOP | {"mean": 1000, "shortage": "lost"}
    scenario = seasonsim.Scenario(
        products=[goods | {"name": "ski"}, goods | {"name": "swim"}],
        markets=[
            row | {"product": "ski", "pattern": [2, 0.5]},
            row | {"product": "swim", "pattern": [0.5, 2]},
        ],
        firm={"opening_cash": 80000},
        terms={"season_days": 182, "lead_days": 90},
    )
    result = seasonsim.plan(scenario, ["snp"], season=2, on_order={"ski": [2200], "swim": [500]})
    assert result["snp"].quantities == pytest.approx({"ski": 500 - 180, "swim": 2000})


def test_setting_one_way_of_saying_it_drops_the_other():
    months, annual = Terms(season_months=6), Demand(annual_pattern=WINTER)
    assert (months.season_days, months.replace(deposit=0.5).season_months) == (183, 6)
    assert months.replace(season_days=10).season_months is None
    assert Terms(season_days=10).replace(season_months=1).season_days == 30
    assert annual.replace(pattern=[1, 2]).annual_pattern is None
    assert Demand(pattern=[1, 2]).replace(annual_pattern=WINTER).pattern == (1,)
    assert Market(**SHOP, pattern=[1, 2]).replace(annual_pattern=WINTER).pattern is None
    scenario = dated(start_date="2027-07-01")
    assert seasonsim.Scenario(**scenario.model_dump()).terms == scenario.terms


def test_a_sweep_varies_the_length_and_the_size_of_dated_demand():
    scenario, policy = (
        dated(start_date="2027-07-01", seasons=1),
        [Fixed(markets=["shop"], quantity=0)],
    )
    margin = 16 - PRODUCT["expedite_cost"]
    for key, value, units in (("pattern", 2, 1680), ("season_days", 31, 600 * 365.25 / 31 / 20)):
        cell = seasonsim.sweep(scenario, policy, vary={key: [value]}).cells[0]
        assert cell.policies[0].total_profit.estimate == pytest.approx(margin * units)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "demand.annual_pattern: needs dates"),
        ({"demand": {"annual_pattern": [1, -1]}}, r"demand.annual_pattern\[2\]"),
        ({"demand": {"annual_pattern": [0, 0]}}, "annual_pattern: needs at least one"),
        ({"demand": {"annual_pattern": [1], "pattern": [1, 2]}}, "beside pattern"),
        ({"terms": {"season_months": 6, "season_days": 183}}, "beside season_days"),
        ({"demand": {"as_of": "2027-02-30"}}, "demand.as_of: there is no date"),
        ({"demand": {"as_of": "9999-12-31"}}, "demand.as_of: the run would end"),
        ({"demand": {"as_of": "1027-01-01", "growth": 0.1}, "start_date": "2027-01-01"}, "since"),
    ],
)
def test_what_cannot_be_placed_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        dated(**changes)
