import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from seasonsim import Stress
from seasonsim.model.settings.stress import BY_MARKET
from seasonsim.model.shocks import apply_stress
from tests.support import PRODUCT, forecast_of, random_markets, scenario


def under(case, stress):
    return seasonsim.stress(case, ["snp"], stresses=[stress], breaking_points=False)


@pytest.mark.parametrize("shock", sorted(BY_MARKET))
def test_an_aimed_shock_leaves_the_other_markets_alone(shock):
    def row(forecast, market):
        figures = forecast.means, forecast.sds, forecast.prices, forecast.customer_days
        return [each[market] for each in figures] + forecast.correlation[market].tolist()

    plain = forecast_of(scenario(demand={"correlation": 0.2}))
    size = 30 if shock == "customer_delay" else 0.5
    hit = apply_stress(Stress(name="s", markets=["north", "west"], **{shock: size}), plain)
    assert row(hit, 1) == row(plain, 1)
    assert row(hit, 0) != row(plain, 0)


@given(st.integers(0, 99), st.sets(st.integers(0, 4), min_size=2), st.floats(0.01, 1))
def test_a_shift_moves_the_markets_hit_by_its_share_and_lowers_no_correlation(seed, rows, share):
    plain, rows = forecast_of(random_markets(5, seed, correlated=True)), sorted(rows)
    stress = Stress(name="s", markets=[plain.markets[row] for row in rows], correlation_shift=share)
    before, after = plain.correlation, apply_stress(stress, plain).correlation
    among = np.ix_(rows, rows)
    assert after[among] == pytest.approx(before[among] + share * (1 - before[among]))
    assert np.all(after >= before - 1e-12)
    assert np.linalg.eigvalsh(after)[0] > -1e-7


def test_two_markets_that_move_together_do_not_help_the_firm():
    case = seasonsim.Scenario(
        markets=[{"name": name, "price": 16, "mean": 100, "sd": 25} for name in "abcd"],
        seasons=12,
        product=PRODUCT,
        firm={"opening_cash": 1500, "overhead": 1450},
        demand={"correlation": 0.8},
    )
    result = under(case, Stress(name="s", markets=["a", "b"], correlation_shift=0.9))
    assert result.stresses[0].policies[0].survival_change.high < 0
    assert not any("correlation" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("markets", "words"), [(["north", "south"], "also raises"), (["north"], "names only one")]
)
def test_a_shift_that_does_more_or_less_than_asked_says_so(markets, words):
    case = scenario(demand={"correlation": [[1, 0, 0.9], [0, 1, 0], [0.9, 0, 1]]}, replications=9)
    result = under(case, Stress(name="s", markets=markets, correlation_shift=0.9))
    assert any(words in warning for warning in result.warnings)


def test_only_the_shocks_that_can_be_aimed_are_described_as_aimed():
    stress = Stress(name="s", markets=["west"], demand=0.8, unit_cost=1.1)
    description = under(scenario(replications=9), stress).stresses[0].description
    assert description.startswith("Demand down 20% in west and unit cost up 10%, seasons")
