"""The default fit, on histories whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim.estimation.demand import Method, fit_demand
from seasonsim.estimation.history import Calendar, History
from seasonsim.estimation.seasons import fit_seasons
from seasonsim.estimation.series import smoothing_errors
from tests.support import PRODUCT, futures_of

TIME = np.arange(60)


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(100, 10, shape)


def drifting(seed, drift, shape):
    """Return sales, and each market's level after them."""
    draws = noise(seed, *shape)
    levels = np.cumprod(1 + drift * (draws / 100 - 1), axis=1)
    return draws * np.insert(levels[:, :-1], 0, 1, axis=1), 100 * levels[:, -1]


def fitted(*rows, **options):
    months = pd.period_range("2015-01", periods=len(rows[0]), freq="M").astype(str)
    table = pd.DataFrame({"month": months} | dict(zip("abcdef", rows, strict=False)))
    return seasonsim.fit(table, price=16, opening_cash=1000, **PRODUCT, **options)


def warned(fit, words):
    return any(words in warning for warning in fit.warnings)


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=20), st.floats(0, 1))
def test_smoothing_by_doubling_is_smoothing_period_by_period(series, drift):
    level, errors = 0, []
    for value in series:
        errors.append(value - level)
        level += drift * errors[-1]
    np.testing.assert_allclose(smoothing_errors(np.array(series), drift), errors, atol=1e-9)


@pytest.mark.parametrize("drift", [0.15, 0.5, 0.9])
def test_drift_level_and_spread_are_recovered(drift):
    covered, figures = 0, []
    for seed in range(20):
        sales, levels = drifting(seed, drift, (3, 100))
        demand = fit_demand(sales, 1, Method())
        covered += demand.drift.low <= drift <= demand.drift.high
        shape = demand.shapes[0]
        figures.append(
            [demand.drift.estimate, abs(shape.mean / levels[0] - 1), shape.sd / shape.mean]
        )
    found, level_error, spread = np.mean(figures, axis=0)
    assert covered >= 16
    assert found == pytest.approx(drift, abs=0.05)
    assert level_error < 0.015
    assert spread == pytest.approx(0.1, abs=0.008)


def test_a_long_steady_history_gets_the_steady_fit_and_less_doubt_than_a_short_one():
    sales = noise(1, 3, 200)
    fit, steady, short = fitted(*sales), fitted(*sales, steady=True), fitted(*sales[:, :7])
    assert fit.drift.estimate == 0
    assert [each.parameters for each in fit.markets] == [each.parameters for each in steady.markets]
    assert fit.doubt["level"] == pytest.approx(0.1 / np.sqrt(600), rel=0.3)
    assert short.doubt["level"] > 3 * fit.doubt["level"]
    assert short.doubt["spread"] > 2 * fit.doubt["spread"]
    assert (steady.drift, steady.doubt, short.drift) == (None, {}, None)
    assert warned(short, "too few seasons to estimate drift")


def test_intermittent_sales_are_given_no_growth_and_seldom_anything_else():
    random = np.random.default_rng(1)
    series = (random.random((150, 1, 48)) < 0.3) * random.poisson(6, (150, 1, 48)) * 1.0
    fits = [fit_demand(each, 12, Method()) for each in series]
    assert sum(each.trend.growth != 0 for each in fits) <= 2
    assert sum(len(each.trend.pattern) > 1 for each in fits) <= 9
    assert sum(bool(each.decomposition.activity.closed) for each in fits) <= 1
    assert np.mean([each.shapes[0].mean for each in fits]) == pytest.approx(1.8, abs=0.15)


@pytest.mark.parametrize("after", [0.5, 2])
def test_a_break_in_level_is_followed_and_is_not_growth(after):
    sales = noise(2, 2, 60)
    fit = fitted(sales[0] * np.where(TIME > 48, after, 1), sales[1])
    assert [each.mean.estimate for each in fit.markets] == pytest.approx([100 * after, 100], 0.15)
    assert (fit.growth, "growth" in fit["a"].own) == (0, False)


@pytest.mark.parametrize("when", [30, 59])
def test_a_spike_widens_the_spread_and_hardly_moves_the_level(when):
    sales, (level,) = drifting(3, 0.6, (1, 60))
    plain, spiked = fitted(*sales)["a"], fitted(sales[0] * np.where(when == TIME, 6, 1))["a"]
    assert spiked.mean.estimate == pytest.approx(level, rel=0.35)
    assert spiked.sd.estimate > 2 * plain.sd.estimate


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_closed_market_has_no_demand_and_a_new_one_has_its_own(nothing):
    sales = noise(4, 3, 60)
    fit = fitted(
        np.where(TIME < 50, sales[0], nothing), np.where(TIME > 53, sales[1], nothing), sales[2]
    )
    assert [each.mean.estimate for each in fit.markets] == pytest.approx([0, 100, 100], 0.1)
    assert warned(fit, "closed, with no demand to come: 'a' from 2019-03")
    assert warned(fit, "Taken as new") == (nothing == 0)
    assert fit.growth == 0


def test_a_strike_is_left_out_and_named():
    fit = fitted(noise(5, 60) * np.interp(TIME, [39, 41, 46, 48], [1, 0, 0, 1]))
    assert (fit["a"].mean.estimate, fit["a"].sd.estimate) == pytest.approx((100, 10), 0.2)
    assert warned(fit, "A pause in sales was left out: 'a' from 2018-05")


@pytest.mark.parametrize("after", [0.25, 3])
def test_a_new_level_after_a_pause_is_not_growth(after):
    course = np.repeat([1, 0, after], [24, 6, 6])
    fits = [fitted(*noise(seed, 2, 36) * [course, np.ones(36)]) for seed in range(10)]
    # Growth is tested at 5%, so it is found in one such history of twenty.
    assert sum(bool(fit.growth or "growth" in fit["a"].own) for fit in fits) <= 1
    assert np.median([fit["a"].mean.estimate for fit in fits]) == pytest.approx(100 * after, 0.15)


@pytest.mark.parametrize(
    ("sales", "mean", "words"),
    [
        ([100, 104, 96, 101, 0, 0, 0], 0, "Taken as closed"),
        ([100, 99, 0, 0, 0, 0, 0, 0], 0, "Taken as closed"),
        ([0, 0, 0, 0, 0, 100, 102], 101, "Taken as new"),
        ([100, 100, 100, 100, 0, 0, 0], 400 / 7, "too soon to tell why: 'a' from 2015-05"),
        ([100, 104, 96, 100, 100, 0, 0], 500 / 7, "too soon to tell"),
        ([0, 0, 0, 0, 0, 0, 70], 10, "'a' sold in only one season"),
    ],
)
def test_a_short_historys_closures_and_openings_are_found_or_named(sales, mean, words):
    fit = fitted(sales, noise(1, len(sales)))
    assert fit["a"].mean.estimate == pytest.approx(mean)
    assert warned(fit, words)


@pytest.mark.parametrize(("nothing", "months"), [(0, 23), (np.nan, 36), (0, 36)])
def test_an_off_season_is_no_closure(nothing, months):
    sales = noise(9, 2, months)
    fit = fitted(np.where(TIME[:months] % 12 < 6, sales[0], nothing), sales[1])
    assert not warned(fit, "Taken as closed")
    busiest = futures_of(fit.scenario(seasons=12))[:, 0].mean(axis=1).max()
    assert busiest == pytest.approx(100, 0.15)


def test_markets_keep_their_own_growth_and_pattern_through_the_files(tmp_path):
    def truth(time):
        wave = 1 + 0.4 * np.sin(time * np.pi / 6)
        return np.array([1.02**time, 2 * wave, time % 12 < 8, np.ones(len(time))])

    fit = fitted(*noise(6, 4, 60) * truth(TIME), out=tmp_path)
    scenario = seasonsim.load_scenario(tmp_path)
    assert scenario.markets == fit.scenario().markets
    assert (scenario.doubt, scenario.demand.drift) == (fit.scenario().doubt, fit.drift.estimate)
    assert scenario.doubt.spread > 0
    means = futures_of(scenario.replace(seasons=12)).mean(axis=2).T
    np.testing.assert_allclose(means, 100 * truth(np.arange(60, 72)), rtol=0.2)


def test_steady_growth_and_a_pattern_carry_on_from_the_end_of_the_history():
    time, pattern = np.arange(102), np.array([1.3, 1.1, 0.6, 1.0])
    fit = fitted(*noise(8, 3, 102) * 1.01 ** (time - 102) * pattern[time % 4], cycle=4)
    assert fit.growth == pytest.approx(0.01, abs=0.001)
    assert fit.pattern == pytest.approx(np.roll(pattern, -2), rel=0.04)
    assert [each.mean.estimate for each in fit.markets] == pytest.approx([100] * 3, rel=0.06)


def test_growth_that_has_stopped_is_not_carried_on():
    sales = noise(7, 2, 120) * 1.02 ** np.minimum(np.arange(120), 50)
    assert fitted(*sales).growth < 0.002 < fitted(*sales, steady=True).growth


@given(
    st.lists(st.sampled_from([0, 0, 1, 5, 90, 100, 1e6, -3, np.nan]), min_size=4, max_size=60),
    st.sampled_from([1, 4]),
    st.sampled_from([1e-6, 1e6]),
)
def test_any_history_gives_a_scenario_that_does_not_depend_on_the_unit(figures, cycle, unit):
    sales = np.reshape(figures[: len(figures) // 2 * 2], (2, -1)) * 1.0
    method = Method(distribution="normal")
    calendar = Calendar(tuple(map(str, range(sales.shape[1]))), cycle=cycle)
    histories = (History(("a", "b"), each, calendar) for each in (sales, sales * unit))
    fit, rescaled = (fit_seasons(each, calendar, method, None) for each in histories)
    seasonsim.Demand(**fit.demand_settings)
    for row, shape in fit.shapes.items():
        seasonsim.Market(name="a", price=1, **shape.settings, **fit.own_settings(row))
        assert rescaled.shapes[row].mean / unit == pytest.approx(shape.mean, 0.02, 1e-6)
