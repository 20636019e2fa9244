"""Drift and doubt, against the recursion worked by hand and the moments that they must keep."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from tests.support import THREE_MARKETS, assert_near, futures_of, scenario, spread_error

SHAPES = [
    {"mean": 100, "sd": 20},
    {"distribution": "lognormal", "mean": 100, "sd": 30},
    {"distribution": "gamma", "mean": 100, "sd": 30},
    {"distribution": "poisson", "mean": 100},
    {"distribution": "negative_binomial", "mean": 100, "sd": 25},
    {"distribution": "uniform", "low": 50, "high": 150},
    {"distribution": "all_or_nothing", "size": 100 / 0.95, "probability": 0.95},
    {"distribution": "discrete", "values": [60, 100, 140]},
]
MARKETS = [{"name": f"m{row}", "price": 15} | each for row, each in enumerate(SHAPES)]


@given(
    drift=st.floats(0, 1),
    own_drift=st.floats(0, 1),
    growth=st.floats(-0.1, 0.1),
    pattern=st.lists(st.sampled_from([0, 0.5, 2]), max_size=3),
)
def test_demand_follows_the_recursion_on_the_steady_draws(drift, own_drift, growth, pattern):
    pattern = [*pattern, 1]
    own = {"drift": own_drift, "growth": growth, "pattern": pattern}
    markets = [THREE_MARKETS[0] | own, *THREE_MARKETS[1:]]
    moving = futures_of(scenario(markets=markets, demand={"drift": drift, "growth": 0.02}))
    draws, level = futures_of(scenario()), np.ones((3, 1))
    means, drifts = np.array([[100], [80], [40]]), np.array([[own_drift], [drift], [drift]])
    for past, draw in enumerate(draws):
        first = (1 + growth) ** past * pattern[past % len(pattern)]
        scale = np.array([[first], [1.02**past], [1.02**past]])
        np.testing.assert_allclose(moving[past], scale * level * draw, 1e-9, 1e-9)
        level = level * np.where(scale, np.maximum(1 + drifts * (draw / means - 1), 0.05), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "doubt"),
    [
        ({"drift": 0.4}, {}),
        ({"drift": 0.4, "persistence": 0.5}, {}),
        ({"drift": 0.3, "persistence": -0.5}, {}),
        ({}, {"level": 0.3}),
        ({}, {"spread": 0.8}),
        ({}, {"growth": 0.03}),
        ({"drift": 0.3, "persistence": 0.4}, {"level": 0.15, "spread": 0.3, "growth": 0.01}),
    ],
)
def test_drift_and_doubt_leave_mean_demand_alone(demand, doubt):
    case = scenario(markets=MARKETS, demand=demand | {"growth": 0.01}, doubt=doubt, seasons=20)
    ratios = futures_of(case, blocks=8) / (100 * 1.01 ** np.arange(20)[:, None, None])
    for season in (0, 1, 9, 19):
        errors = ratios[season].std(axis=1) / np.sqrt(ratios.shape[2])
        assert_near(ratios[season].mean(axis=1), 1, errors)
        assert errors.max() < 0.005


def test_resampled_history_drifts_and_keeps_its_mean():
    markets = [{"name": "a", "price": 15, "distribution": "history", "values": [70, 90, 140]}]
    last = futures_of(scenario(markets=markets, demand={"drift": 0.5}), blocks=4)[-1, 0]
    variance = np.var([0.7, 0.9, 1.4])
    assert_near(last.mean(), 100, last.std() / 128)
    expected = 100 * np.sqrt((1 + variance) * (1 + variance / 4) ** 7 - 1)
    assert_near(last.std(), expected, spread_error(last))


def test_each_doubt_is_one_draw_of_the_stated_size_that_markets_share():
    steady = futures_of(scenario(), blocks=4)
    means = np.array([[100], [80], [40]])
    level = futures_of(scenario(doubt={"level": 0.2}), blocks=4) / steady
    spread = (futures_of(scenario(doubt={"spread": 0.3}), blocks=4) - means) / (steady - means)
    for multipliers, sd in ((level, 0.2), (spread, 0.3)):
        assert np.allclose(multipliers, multipliers[0, 0], 1e-5)
        assert_near(multipliers[0, 0].std(), sd, spread_error(multipliers[0, 0]))
    growing = futures_of(scenario(doubt={"growth": 0.02}), blocks=4) / steady
    assert np.allclose(growing[0], 1)
    assert_near(growing[1, 0].std(), 0.02, spread_error(growing[1, 0]))
    assert abs(np.corrcoef([level[0, 0], spread[0, 0], growing[1, 0]]) - np.eye(3)).max() < 0.04


def test_doubt_about_spread_makes_only_normal_demand_negative():
    lowest = futures_of(scenario(markets=MARKETS, doubt={"spread": 1.5})).min(axis=(0, 2))
    assert lowest[0] < 0 <= lowest[1:].min()


def test_a_market_with_no_demand_stays_at_none():
    markets = [*THREE_MARKETS, {"name": "zero", "price": 15, "mean": 0, "sd": 0}]
    case = scenario(markets=markets, demand={"drift": 1}, doubt={"level": 0.2, "spread": 0.2})
    assert not futures_of(case)[:, 3].any()


@pytest.mark.slow
def test_the_floor_is_reported_where_it_raises_demand():
    def warned(sd):
        markets = [{"name": "a", "price": 30, "mean": 100, "sd": sd}]
        case = scenario(markets=markets, demand={"drift": 0.9}, replications=50)
        return any("meets its floor" in each for each in seasonsim.compare(case, ["snp"]).warnings)

    assert (warned(20), warned(80)) == (False, True)
