"""Fitting by week or month and buying by season, on sales whose truth is known."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import seasonsim
from tests.support import futures_of

COSTS = {"price": 10, "unit_cost": 6, "salvage_value": 2, "expedite_cost": 10, "opening_cash": 1e7}
MONTHS = np.array([0.6, 0.6, 0.7, 0.8, 0.8, 0.8, 0.8, 0.8, 0.9, 1.1, 1.6, 2.5])


def months(count, first="2022-01"):
    return pd.period_range(first, periods=count, freq="M").to_timestamp()


def weeks(count, first="2018-01-01"):
    return pd.date_range(first, periods=count, freq="7D")


def noisy(means, spread=0.07, seed=0):
    return np.rint(means * np.random.default_rng(seed).normal(1, spread, np.shape(means)))


def fitted(periods, columns, **options):
    return seasonsim.fit(pd.DataFrame({"period": periods} | columns), **COSTS, **options)


def line(fit, start=None, lead=0, **state):
    scenario = fit.scenario()
    scenario = scenario.replace(start_date=start, terms=scenario.terms.replace(lead_days=lead))
    return seasonsim.plan(scenario, ["snp"], **state)["snp"].order.lines[-1]


def codes(fit):
    return {notice.code for notice in fit.notices}


@pytest.mark.parametrize(("start", "lead"), [("2026-12-01", 0), ("2026-09-01", 91)])
def test_an_order_for_december_is_for_decembers_demand(start, lead):
    periods = months(56)
    fit = fitted(periods, {"north": noisy(2000 * MONTHS[periods.month - 1])})
    assert line(fit, start, lead).demand == pytest.approx(5000, rel=0.1)
    assert (fit.as_of, fit.season_months, fit.scenario().start_date) == (date(2026, 8, 31), 1, None)


@pytest.mark.parametrize("count", [26, 38])
@pytest.mark.parametrize("options", [{}, {"cycle": 2}])
def test_a_few_years_of_months_tell_the_autumn_from_the_spring(count, options):
    periods = months(count)
    sales = noisy(np.where(periods.month > 6, 200.0, 100), 0.1)
    fit = fitted(periods, {"shop": sales}, season_length="half", **options)
    spring, autumn = (line(fit, f"2026-{month}-01").demand for month in ("01", "07"))
    assert (spring, autumn) == pytest.approx((600, 1200), rel=0.12)
    # From March, the next season holds two months of the autumn.
    assert fit.pattern == pytest.approx([8 / 9, 10 / 9], rel=0.06)
    assert (fit["shop"].observations, fit.reading.total) == (count // 6, sales.sum())


@pytest.mark.parametrize("drift", [0, 0.3])
def test_a_seasons_spread_is_that_of_the_sum_of_its_months(drift):
    draws = np.random.default_rng(1).normal(1, 0.1, (4000, 240))
    sales = 1000 * draws * np.cumprod(np.insert(1 + drift * (draws - 1), 0, 1, 1)[:, :-1], axis=1)
    true = sales[:, :3].sum(axis=1).std() / 3000
    fit = fitted(months(240, "2000-01"), dict(zip("abcdef", sales, strict=False)), season_length=3)
    found = np.mean([each.sd.estimate / each.mean.estimate for each in fit.markets])
    assert found == pytest.approx(true, rel=0.12)
    later = futures_of(fit.scenario(seasons=4, doubt={}))[3]
    assert np.mean(later.std(axis=1) / later.mean(axis=1)) == pytest.approx(
        sales[:, 9:12].sum(axis=1).std() / 3000, rel=0.2
    )


def test_growth_is_used_wherever_its_interval_leaves_out_zero():
    clear = 0
    for seed in range(12):
        sales = noisy(1000 * 1.015 ** np.arange(36), 0.1, seed)
        fit = fitted(months(36), {"shop": sales}, season_length="half")
        if fit.measured_growth.low > 0:
            clear += 1
            assert fit.measured_growth.estimate / 3 < fit.growth <= fit.measured_growth.estimate
    assert clear >= 9


def test_a_product_of_a_short_season_keeps_it_to_itself():
    periods = months(61, "2019-07")
    loaves = np.array([20, 0, 0, 0, 0, 0, 0, 0, 0, 80, 1600, 2100])[periods.month - 1]
    columns = {"rolls": noisy(np.full(61, 4000)), "spiced": noisy(loaves, 0.1, 1)}
    scenario = fitted(periods, columns).scenario(seasons=5)
    means = futures_of(scenario).mean(axis=2)
    assert means[:, 0] == pytest.approx([4000] * 5, rel=0.08)
    assert means[:, 1] == pytest.approx([0, 0, 80, 1600, 2100], rel=0.15, abs=30)


@pytest.mark.parametrize("years", [2, 3])
def test_six_weeks_of_the_year_are_found_in_weekly_sales(years):
    periods = weeks(round(52.2 * years), "2021-01-04")
    sales = noisy(300 * ((periods.day_of_year > 180) & (periods.day_of_year <= 222)), 0.1)
    fit = fitted(periods, {"fans": sales}, season_length="quarter")
    winter, summer = (line(fit, f"{2021 + years}-{month}-01").demand for month in ("02", "06"))
    assert (winter, summer) == pytest.approx((0, 1800), rel=0.1, abs=5)
    assert "markets_closed" not in codes(fit)


def test_a_peak_of_one_week_is_found_in_years_of_52_and_53():
    periods = pd.date_range("2018-01-01", "2024-12-09", freq="7D")
    holds = (periods.month == 12) & (periods.day > 14) & (periods.day <= 21)
    fit = fitted(periods, {"shop": noisy(np.where(holds, 500.0, 100), 0.1)})
    peak, after = (line(fit, season=season) for season in (1, 2))
    assert (peak.demand, after.demand) == pytest.approx((500, 100), rel=0.15)
    assert peak.last_year.units == pytest.approx(500, rel=0.3)


def test_a_peak_whose_day_two_years_leave_open_is_warned_of():
    periods = pd.date_range("2022-01-03", "2024-12-09", freq="7D")
    holds = (periods.month == 12) & (periods.day > 14) & (periods.day <= 21)
    fit = fitted(periods, {"shop": noisy(np.where(holds, 500.0, 100), 0.1)})
    assert any("19 Dec to 24 Dec" in warning for warning in fit.warnings)


def test_a_peak_that_follows_easter_is_forecast_and_warned_of():
    periods, sales = months(86, "2017-01"), np.full(86, 200.0)
    for year in range(2017, 2024):
        for before in range(1, 15):
            sales[12 * (year - 2017) + (easter(year) - timedelta(before)).month - 1] += 100
    fit = fitted(periods, {"eggs": noisy(sales), "bread": noisy(np.full(86, 900), seed=1)})
    march, april = futures_of(fit.scenario(seasons=2)).mean(axis=2)
    assert [*march, *april] == pytest.approx([900, 1600, 900, 200], rel=0.1)
    assert "peak_follows_easter" in codes(fit)


def test_noise_and_promotions_are_seldom_taken_for_a_peak():
    found = 0
    for seed in range(20):
        promoted = 1 + 2 * (np.random.default_rng(seed).random((3, 130)) < 0.1)
        fit = fitted(weeks(130), dict(zip("abc", noisy(100 * promoted, 0.2, seed), strict=True)))
        found += bool(codes(fit) & {"peak_follows_easter", "peak_on_a_date"})
    assert found <= 2


def test_an_earlier_dip_does_not_hide_an_unfinished_month():
    sales = noisy(np.full(34, 1000))
    sales[[12, -1]] = 0, 214
    notices = fitted(months(34, "2021-01"), {"shop": sales}).notices
    assert [each.values for each in notices if each.code == "last_season_low"] == [
        {"period": "2023-10"}
    ]


def test_thin_series_are_counts_that_take_the_pattern_of_the_rest():
    periods, random = months(36), np.random.default_rng(0)
    sales = random.poisson(np.outer(random.gamma(3, 0.5, 80), MONTHS[periods.month - 1])) * 1.0
    sales[0, :-4] = np.nan
    fit = fitted(periods, {f"m{row:02}": each for row, each in enumerate(sales)})
    assert {each.distribution for each in fit.markets} <= {"poisson", "negative_binomial"}
    assert fit.annual_pattern == pytest.approx(MONTHS, rel=0.2)
    assert "annual_pattern" not in fit["m00"].own
    assert fit["m00"].mean.estimate > 0


def test_a_cycle_that_is_not_found_is_warned_of_and_one_that_is_no_year_stays_by_season():
    sales = noisy(np.full(48, 100))
    assert "no_pattern_found" in codes(fitted(months(48), {"shop": sales}, cycle=12))
    fit = fitted(months(48), {"shop": sales * np.tile([1, 2, 3], 16)}, cycle=3)
    assert (fit.annual_pattern, fit.pattern) == (None, pytest.approx([0.5, 1, 1.5], rel=0.06))


def test_a_backtest_plays_seasons_from_any_month_and_sees_only_what_had_sold():
    periods = months(74, "2019-01")
    sales = pd.DataFrame({"period": periods, "shop": noisy(1000 * MONTHS[periods.month - 1])})
    scenario = seasonsim.fit(sales, season_length="half", **COSTS).scenario()
    scenario = scenario.replace(
        start_date="2025-05-02", terms=scenario.terms.replace(lead_days=122)
    )

    def played(table):
        return seasonsim.backtest(scenario, table, ["snp"], warm_up=7, window=2)

    result = played(sales)
    assert result.periods == ["2022-09", "2023-03", "2023-09", "2024-03", "2024-09"]
    assert "as_of_left_out" in codes(result)
    real = [sales.shop[first : first + 6].sum() for first in range(44, 74, 6)]
    assert [each.demand for each in result["snp"].seasons] == pytest.approx(real)
    orders = [each.quantity for each in result["snp"].seasons]
    assert orders == pytest.approx(real, rel=0.1)
    # The last order is placed on 2 May 2024, so it rests on April and not on May.
    for month, matters in ((63, True), (64, False)):
        changed = sales.assign(shop=sales.shop * (1 + 0.2 * (sales.index == month)))
        assert (played(changed)["snp"].seasons[-1].quantity != orders[-1]) == matters


def test_an_orders_line_stands_beside_last_year_and_says_why_it_differs(tmp_path):
    periods = months(36)
    sales = noisy(1000 * MONTHS[periods.month - 1], 0.03)
    fit = fitted(periods, {"shop": sales}, season_length="quarter", out=tmp_path)
    scenario = seasonsim.load_scenario(tmp_path)
    assert scenario.past_sales == fit.scenario().past_sales
    resaved = pd.read_csv(kept := next(tmp_path.rglob("past-sales.csv"))).iloc[:, ::-1]
    resaved.rename(columns=str.upper).to_csv(kept, index=False)
    assert seasonsim.load_scenario(kept.parent).past_sales == scenario.past_sales
    result = seasonsim.plan(scenario, ["snp"], season=4, stock=3000)
    (own,) = result["snp"].order.lines
    assert (own.last_year.first_day, own.last_year.units) == (date(2024, 10, 1), sales[-3:].sum())
    assert [(each.cause, each.units) for each in own.last_year.reasons] == [("stock", -3000)]
    assert own.demand_low < 5200 < own.demand_high
    assert (own.on_hand, 0.95 < own.sell_through < 1) == (3000, True)
    assert "last_year_unknown" not in codes(result)
    added = [*scenario.markets, scenario.markets[0].replace(name="fair")]
    wider = seasonsim.plan(scenario.replace(markets=added), ["usual"])
    assert (wider["usual"].order.lines[0].last_year, "last_year_unknown" in codes(wider)) == (
        None,
        True,
    )
    page = seasonsim.save(result, tmp_path / "run").read_text(encoding="utf-8")
    assert "3,000 from stock" in page
    assert (
        seasonsim.load_scenario(tmp_path / "run" / "inputs.toml").past_sales == scenario.past_sales
    )
    assert (tmp_path / "forecast.html").read_text(encoding="utf-8").count("<img") == 1


def shop(count=36, first="2024-01"):
    periods = months(count, first)
    return periods, noisy(600 * MONTHS[periods.month - 1], 0.04)


@pytest.mark.parametrize("count", [17, 23])
def test_under_two_years_give_a_pattern_and_a_warning(count):
    periods, sales = shop(count)
    fit = fitted(periods, {"shop": sales}, season_length="quarter")
    assert line(fit, "2026-10-01").demand == pytest.approx(600 * MONTHS[9:].sum(), rel=0.15)
    assert "pattern_unsure" in codes(fit)


@pytest.mark.parametrize(
    ("heading", "written", "is_assumed"),
    [
        ("period", lambda quarters: quarters.end_time.normalize(), False),
        ("Quarter ending", lambda quarters: quarters.end_time.strftime("%b %Y"), False),
        ("period", lambda quarters: quarters.end_time.strftime("%b %Y"), True),
        ("period", lambda quarters: quarters.start_time, False),
    ],
)
def test_a_quarter_may_be_named_by_its_end(heading, written, is_assumed):
    quarters, sales = pd.period_range("2024Q1", periods=12, freq="Q"), shop()[1]
    table = pd.DataFrame({heading: written(quarters), "units": sales.reshape(-1, 3).sum(axis=1)})
    fit = seasonsim.fit(table, **COSTS)
    assert fit.as_of == date(2026, 12, 31)
    assert line(fit, "2027-10-01").demand == pytest.approx(600 * MONTHS[9:].sum(), rel=0.1)
    assert ("period_edge_assumed" in codes(fit)) == is_assumed


def test_what_cannot_be_dated_is_warned_of():
    periods, sales = shop()
    quarters = [f"FY{2024 + at // 4} Q{at % 4 + 1}" for at in range(12)]
    assert "fiscal_year_assumed" in codes(fitted(quarters, {"shop": sales[::3]}))
    assert "pattern_undated" in codes(fitted(periods, {"shop": sales}, steady=True))
    assert not codes(fitted(periods, {"shop": sales})) & {"fiscal_year_assumed", "pattern_undated"}


def test_no_stock_in_the_off_season_is_no_lost_demand():
    periods, sales = shop()
    summer = sales * periods.month.isin([6, 7])
    fit = fitted(periods, {"units": summer, "Stock on hand": 90 * (summer > 0)})
    assert (line(fit, "2027-11-01").demand, "off_season_unstocked" in codes(fit)) == (0, True)
    assert line(fit, "2027-06-01").demand == pytest.approx(480, rel=0.1)
    stocked = periods.month != 12
    fit = fitted(periods, {"units": sales * stocked, "In stock": stocked})
    assert (line(fit, "2027-12-01").demand > 0, "never_in_stock" in codes(fit)) == (True, True)


def test_stock_outs_last_year_are_no_sign_of_a_trend():
    periods, sales = shop()
    out = periods.isin(months(3, "2025-10")) | periods.isin(months(3, "2026-04"))
    columns = {"units": np.where(out, sales // 3, sales), "In stock": ~out}
    fit = fitted(periods, columns, season_length="quarter")
    assert [each.cause for each in line(fit, "2027-04-01").last_year.reasons] == ["ran_out"]
    table = pd.DataFrame({"period": periods} | columns)
    played = seasonsim.backtest(fit.scenario(), table, ["snp"], warm_up=8, window=0)
    assert [n.values["seasons"] for n in played.notices if n.code == "stock_outs_played"] == [1]


def test_a_season_that_is_shortened_after_the_fit_is_warned_of():
    periods, sales = shop()
    scenario = fitted(periods, {"shop": sales}, season_length="half").scenario(seasons=1)
    shorter = scenario.replace(terms=scenario.terms.replace(season_months=3))
    as_fitted, changed = (seasonsim.plan(each, ["snp"]) for each in (scenario, shorter))
    assert codes(changed) - codes(as_fitted) == {"forecast_far_from_sales"}
    assert not any("past_sales" in each.text for each in as_fitted.notices)


def test_the_days_after_the_last_whole_month_are_said_to_be_left_out():
    days = pd.date_range("2025-01-01", "2026-12-29")
    fit = fitted(days, {"shop": noisy(np.full(len(days), 50))}, season_length="quarter")
    assert (fit.as_of, "last_days_left_out" in codes(fit)) == (date(2026, 11, 30), True)


def test_a_peak_that_has_just_passed_is_not_forecast_again():
    periods = weeks(141, "2021-04-12")
    sales = noisy(np.full(141, 100.0), 0.03)
    sales[periods.isin(pd.to_datetime(["2021-12-20", "2022-12-19", "2023-12-18"]))] = 300, 300, 260
    assert line(fitted(periods, {"shop": sales})).demand == pytest.approx(100, rel=0.15)
