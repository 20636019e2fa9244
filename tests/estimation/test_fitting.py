"""Histories are simulated here with SciPy alone, so the parameters to recover are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seasonsim
from seasonsim.estimation.demand import Method, fit_demand
from seasonsim.model.scenario import resolve
from tests.support import (
    assert_near,
    correlated_normals,
    correlation_error,
    share_error,
    spread_error,
)

COSTS = {"price": 3, "unit_cost": 2, "salvage_value": 1, "expedite_cost": 5, "opening_cash": 99}
PATTERN = np.array([1.3, 1.1, 0.6, 1.0])


def normals(periods, markets, correlation=0.0, persistence=0.0, seed=1):
    matrix = np.broadcast_to(correlation, (markets, markets)).copy()
    np.fill_diagonal(matrix, 1)
    draws = correlated_normals(matrix, periods, seed)
    for period in range(1, periods):
        draws[period] = (
            persistence * draws[period - 1] + np.sqrt(1 - persistence**2) * draws[period]
        )
    return draws


def independent(periods, persistence):
    """Return how many independent values fix a mean as well as so many persistent ones."""
    return periods * (1 - persistence) / (1 + persistence)


def table(values):
    return pd.DataFrame(values).add_prefix("m").rename_axis("period")


def test_each_family_and_the_copula_are_recovered():
    truths = {
        "normal": stats.norm(500, 80),
        "lognormal": stats.lognorm(0.6, scale=200),
        "gamma": stats.gamma(2, scale=50),
        "poisson": stats.poisson(3),
        "negative_binomial": stats.nbinom(1.5, 0.3),
        "uniform": stats.uniform(40, 20),
        "all_or_nothing": stats.rv_discrete(values=([0, 70], [0.7, 0.3])),
    }
    loadings = np.array([0.9, 0.8, 0.7, 0.8, -0.6, 0.2, 0.8])
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    scores = normals(6000, 7, matrix, persistence=0.4)
    chances = stats.norm.cdf(scores)
    frame = pd.DataFrame({name: truths[name].ppf(chances[:, at]) for at, name in enumerate(truths)})
    fit = seasonsim.fit(frame.rename_axis("period"))
    count = independent(6000, 0.4)
    for name, truth in truths.items():
        assert fit[name].distribution == name
        assert_near(fit[name].mean.estimate, truth.mean(), truth.std() / np.sqrt(count))
        error = spread_error(frame[name].to_numpy()) * np.sqrt(6000 / count)
        assert_near(fit[name].sd.estimate, truth.std(), error)
    # Tied figures keep only so much of their normal scores, which widens a correlation's error.
    kept = [
        pd.Series(scores[:, at]).groupby(frame[name]).transform("mean").std()
        for at, name in enumerate(truths)
    ]
    both = np.minimum(np.outer(kept, kept), 1)
    error = correlation_error(matrix * both, independent(6000, 0.4**2)) / both
    assert_near(fit.correlation_matrix().loc[list(truths), list(truths)], matrix, error)
    assert frame.corr().loc["normal", "all_or_nothing"] < matrix[0, 6] - 4 * error[0, 6]
    assert_near(fit.persistence.estimate, 0.4, np.sqrt((1 - 0.4**2) / 6000))
    assert (fit.growth, fit.pattern) == (0, [1])


def test_growth_and_pattern_carry_on_from_the_end_of_the_history():
    time = np.arange(402)
    scales = 1.01 ** (time - 402) * PATTERN[time % 4]
    values = ([1000, 400, 50] + normals(402, 3, 0.5, 0.3) * [100, 60, 10]) * scales[:, None]
    values[:150, 0] = np.nan
    quarters = pd.period_range("1920Q1", periods=402, freq="Q")
    fit = seasonsim.fit(table(values).set_axis(quarters), steady=True, **COSTS)
    # No period's total varies by more than this share of its mean.
    noise, count = 0.15, independent(402, 0.3)
    growth_error, pattern_error = noise / time.std() / np.sqrt(count), noise * np.sqrt(3 / 402)
    assert_near(fit.growth, 0.01, growth_error)
    assert_near(fit.pattern, np.roll(PATTERN, -2), np.roll(PATTERN, -2) * pattern_error)
    forecast = resolve(fit.scenario()).outlook.forecast
    means, sds = 0.6 * np.array([1000, 400, 50]), 0.6 * np.array([100, 60, 10])
    # A trend's far end is half as sure as its middle.
    level_error = np.hypot(2 * noise / np.sqrt(count), pattern_error)
    assert_near(forecast.means, means, means * level_error)
    # The spread is weighted toward the largest seasons: in effect, the last hundred.
    assert_near(forecast.sds, sds, sds * np.hypot(level_error, np.sqrt(1 / 200)))
    assert_near(fit.correlation.estimate, 0.5, correlation_error(0.5, independent(402, 0.3**2)))


def test_a_market_that_opens_late_is_not_growth():
    values = 100 + 5 * normals(60, 2)
    values[:30, 1] = np.nan
    assert seasonsim.fit(table(values * [1, 20])).growth == 0


def test_a_closed_season_has_a_multiplier_of_zero():
    values = (100 + 5 * normals(40, 2)) * np.tile([2, 2, 0, 0], 10)[:, None]
    fit = seasonsim.fit(table(values), cycle=4)
    # Each open multiplier differs from their mean by the noise in 40 figures that vary by 5%.
    assert_near(fit.pattern, [2, 2, 0, 0], np.array([2, 2, 0, 0]) * 0.05 / np.sqrt(40))
    assert_near(fit["m0"].sd.estimate, 5, 5 / np.sqrt(2 * 20))


def test_noise_seldom_passes_for_growth_or_a_pattern_and_intervals_cover():
    counts = dict.fromkeys(["growth", "pattern", "correlation", "persistence"], 0)
    for seed in range(200):
        fitted = fit_demand(
            100 + 15 * normals(60, 4, 0.5, 0.4, seed).T,
            12,
            Method(distribution="normal", steady=True),
        )
        counts["growth"] += fitted.trend.growth != 0
        counts["pattern"] += len(fitted.trend.pattern) > 1
        counts["correlation"] += (
            not fitted.correlation.mean.low <= 0.5 <= fitted.correlation.mean.high
        )
        counts["persistence"] += not fitted.persistence.low <= 0.4 <= fitted.persistence.high
    # At a true 5%, more than 20 in 200 has a chance of about 1 in 1,000.
    assert max(counts.values()) <= 20, counts


def test_market_intervals_cover_the_truth():
    fit = seasonsim.fit(table(100 + 15 * normals(80, 300, persistence=0.5)), growth=False)
    for figure, truth in (("mean", 100), ("sd", 15)):
        intervals = [getattr(each, figure) for each in fit.markets]
        covered = np.mean([each.low <= truth <= each.high for each in intervals])
        assert_near(covered, 0.95, share_error(0.95, 300))
        assert covered < 1


def test_more_markets_than_periods_give_a_valid_matrix_that_keeps_the_common_risk(tmp_path):
    values = 100 + 10 * normals(15, 60, 0.6)
    values[np.random.default_rng(0).random(values.shape) < 0.2] = np.nan
    fit = seasonsim.fit(table(values), out=tmp_path, growth=False, **COSTS)
    matrix = resolve(
        seasonsim.load_scenario(tmp_path / "scenario.toml")
    ).outlook.forecast.correlation
    pairs = ~np.eye(60, dtype=bool)
    raw = pd.DataFrame(values).corr().to_numpy()[pairs]
    assert np.linalg.eigvalsh(matrix)[0] > 0
    assert matrix[pairs].mean() == pytest.approx(raw.mean(), abs=0.05)
    assert matrix[pairs].std() < raw.std() / 2
    assert any("history is short" in warning for warning in fit.warnings)


def test_many_steady_markets_are_normal_unless_asked_otherwise():
    frame = table(np.exp(5 + 0.3 * normals(500, 13)))
    assert {market.distribution for market in seasonsim.fit(frame).markets} == {"normal"}
    assert "normal" not in {
        m.distribution for m in seasonsim.fit(frame, distribution="best").markets
    }


@pytest.mark.parametrize("distribution", ["auto", "history", "gamma"])
def test_the_written_scenario_is_the_fitted_one(tmp_path, distribution):
    values = np.exp(normals(40, 6, 0.3)) * [1, 1, 1, 0, 1e7, 1e-3]
    values[::2, 1] = 0
    names = ["=1+1", "season", "São, Paulo", "007", "NA", 'a "b"']
    frame = (
        pd.DataFrame(values, columns=names)
        .rename_axis("week")
        .stack()
        .rename_axis(["week", "market"])
    )
    fit = seasonsim.fit(frame.to_frame("units"), out=tmp_path, distribution=distribution, **COSTS)
    loaded = seasonsim.load_scenario(tmp_path / "scenario.toml")
    assert loaded.markets == fit.scenario().markets
    assert loaded.demand == fit.scenario().demand
    assert {market.name for market in loaded.markets} == set(names)


def test_resampling_draws_whole_past_seasons():
    frame = table([[10, 1], [20, np.nan], [30, 3], [50, 2]])
    scenario = seasonsim.fit(frame, distribution="history", steady=True, **COSTS).scenario(
        seasons=60,
        firm={"opening_cash": 1e6},
        policies=[seasonsim.Fixed(markets=["m0", "m1"], quantity=30)],
    )
    assert {season.demand for season in seasonsim.trace(scenario).policies[0].seasons} == {
        11,
        33,
        52,
    }


def test_a_scenario_does_not_run_on_figures_that_were_not_given(tmp_path):
    frame = table([[10, 1, np.nan], [20, 2, np.nan], [60, 3, 7]])
    fit = seasonsim.fit(frame, out=tmp_path, unit_cost=2)
    assert (fit["m0"].observations, fit["m0"].observed_mean) == (3, 30)
    assert [(each.name, each.observations) for each in fit.skipped] == [("m2", 1)]
    path = tmp_path / "scenario.toml"
    with pytest.raises(
        seasonsim.InputError, match="salvage_value, expedite_cost, opening_cash and price"
    ):
        fit.scenario()
    with pytest.raises(seasonsim.InputError, match=r"still to fill in: product\.salvage_value"):
        seasonsim.load_scenario(path)
    text = path.read_text().replace('= "FILL IN"', "= 1", 1).replace('= "FILL IN"', "= 5")
    path.write_text(text)
    with pytest.raises(seasonsim.InputError, match=r"cell B2.*still to fill in"):
        seasonsim.load_scenario(path)
    with pytest.raises(seasonsim.InputError, match="already has"):
        seasonsim.fit(frame, out=tmp_path)
    assert path.read_text() == text


def test_the_history_itself_is_never_replaced(tmp_path):
    (tmp_path / "markets.csv").write_text("week,a\n1,5\n2,6\n")
    with pytest.raises(seasonsim.InputError, match="the history itself"):
        seasonsim.fit(tmp_path / "markets.csv", out=tmp_path, force=True)


def test_a_change_of_level_and_an_unfinished_period_are_pointed_out():
    values = 100 + 3 * normals(40, 2)
    values[-8:] *= 1.8
    steady = seasonsim.fit(table(values), growth=False, steady=True)
    assert any("level has moved" in warning for warning in steady.warnings)
    values[-1] = 20
    assert any("not over" in warning for warning in seasonsim.fit(table(values)).warnings)
