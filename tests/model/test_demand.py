import numpy as np
import pytest
from scipy import stats

import seasonsim
from seasonsim.engine.draws import Draws, Seeding
from seasonsim.model.demand.distributions import from_scipy
from seasonsim.model.demand.streams import Purpose, normal_blocks
from seasonsim.model.scenario import resolve
from tests.support import (
    assert_near,
    correlation_error,
    forecast_of,
    scenario,
    share_error,
    spread_error,
)

# Each distribution's fields, with its mean and spread from the textbook.
DISTRIBUTIONS = [
    ({"mean": 100, "sd": 20}, 100, 20),
    ({"mean": 100, "variance": 400}, 100, 20),
    ({"distribution": "lognormal", "mean": 100, "sd": 50}, 100, 50),
    ({"distribution": "gamma", "mean": 100, "sd": 70}, 100, 70),
    ({"distribution": "gamma", "mean": 10, "sd": 25}, 10, 25),
    ({"distribution": "negative_binomial", "mean": 20, "sd": 9}, 20, 9),
    ({"distribution": "negative_binomial", "mean": 5e4, "sd": 3e4}, 5e4, 3e4),
    ({"distribution": "negative_binomial", "mean": 9, "sd": 3}, 9, 3),
    ({"distribution": "poisson", "mean": 4}, 4, 2),
    ({"distribution": "poisson", "mean": 1e12}, 1e12, 1e6),
    ({"distribution": "uniform", "low": 40, "high": 60}, 50, 20 / 12**0.5),
    ({"distribution": "all_or_nothing", "size": 500, "probability": 0.2}, 100, 200),
    ({"distribution": "discrete", "values": [30, 10]}, 20, 10),
    ({"distribution": "discrete", "values": [0, 10], "probabilities": [0.9, 0.1]}, 1, 3),
    ({"distribution": "history", "values": [30, 10, 10, 30]}, 20, 10),
    ({"distribution": stats.expon(scale=40)}, 40, 40),
    ({"distribution": stats.binom(100, 0.5)}, 50, 5),
    ({"distribution": stats.poisson(5, loc=0.1)}, 5.1, 5**0.5),
    ({"distribution": stats.binom(100, 0.5, 0.3)}, 50.3, 5),
    ({"distribution": stats.randint(low=2, high=5, loc=0.7)}, 3.7, (2 / 3) ** 0.5),
    ({"distribution": stats.rv_discrete(values=([1.5, 3.5], [0.5, 0.5]))(loc=1)}, 3.5, 1),
]


def one_market(fields, **changes):
    return scenario(markets=[{"name": "a", "price": 15} | fields], **changes)


def simulated(case, season=1, stress=None, blocks=50):
    """Return the engine's demand for each season up to `season`: seasons by markets by futures."""
    timeline, drawn = resolve(case).timeline(stress), []
    for block in range(blocks):
        source = Draws(Seeding.of(timeline), block, slice(None))
        draws = (source.demand(timeline, number) for number in range(1, season + 1))
        drawn.append([d.offsets[:, None] + d.slopes[:, None] * d.table for d in draws])
    return np.concatenate(drawn, axis=2)


@pytest.mark.parametrize(("fields", "mean", "sd"), DISTRIBUTIONS)
def test_draws_have_the_mean_and_spread_asked_for(fields, mean, sd):
    case = one_market(fields)
    demand = simulated(case).ravel()
    assert_near(demand.mean(), mean, sd / len(demand) ** 0.5)
    assert_near(demand.std(), sd, spread_error(demand))
    assert forecast_of(case).means[0] == pytest.approx(mean)
    assert forecast_of(case).sds[0] == pytest.approx(sd)


@pytest.mark.parametrize(("fields", "mean", "sd"), DISTRIBUTIONS)
@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_volatility_shock_keeps_the_mean_and_the_sign(fields, mean, sd, factor):
    demand = simulated(one_market(fields), stress=seasonsim.Stress(name="v", volatility=factor))
    assert_near(demand.mean(), mean, factor * sd / demand.size**0.5)
    assert demand.min() >= 0 or "distribution" not in fields
    # Demand that cannot go under zero may not widen by the whole factor.
    noise = 4 * spread_error(demand)
    assert min(factor, 1) * sd - noise <= demand.std() <= factor * sd + noise
    if mean > 2 * factor * sd or fields.get("distribution") in (
        "gamma",
        "all_or_nothing",
        "discrete",
        "poisson",
    ):
        assert_near(demand.std(), factor * sd, spread_error(demand))


def test_counts_are_whole_and_uniform_demand_keeps_its_bounds():
    counts = simulated(one_market({"distribution": "negative_binomial", "mean": 5e4, "sd": 3e4}))
    assert np.all(counts == np.rint(counts))
    uniform = simulated(one_market({"distribution": "uniform", "low": 40, "high": 60}))
    assert (uniform.min(), uniform.max()) == pytest.approx((40, 60), abs=0.01)


@pytest.mark.parametrize(
    "correlation", [0.6, -0.4, 1.0, [[1, 0.7, -0.2], [0.7, 1, 0.1], [-0.2, 0.1, 1]]]
)
def test_correlation_and_persistence_hold_on_the_copula_scale(correlation):
    # Listed out of alphabetical order, to show that a bare matrix follows the user's order.
    markets = [
        {"name": "c", "price": 15, "distribution": "lognormal", "mean": 100, "sd": 150},
        {"name": "a", "price": 15, "distribution": "gamma", "mean": 50, "sd": 40},
        {"name": "b", "price": 15, "mean": 10, "sd": 3},
    ]
    case = scenario(markets=markets, demand={"correlation": correlation, "persistence": 0.5})
    demand = simulated(case, season=3, blocks=20)[:, [2, 0, 1]]
    scores = stats.norm.ppf(stats.rankdata(demand, axis=2) / (demand.shape[2] + 1))
    wanted = np.array(np.broadcast_to(correlation, (3, 3)))
    np.fill_diagonal(wanted, 1)
    count, lags = demand.shape[2], [0.25, 0.5, 1]
    assert_near(np.corrcoef(scores[2]), wanted, correlation_error(wanted, count))
    for market in range(3):
        assert_near(np.corrcoef(scores[:, market])[2], lags, correlation_error(lags, count))
    assert_near(demand[2, 2].std(), 3, spread_error(demand[2, 2]))


def test_growth_and_pattern_multiply_the_whole_draw():
    flat = simulated(scenario(), season=3, blocks=1)
    moving = simulated(scenario(demand={"growth": 0.1, "pattern": [2, 0.5]}), season=3, blocks=1)
    assert moving == pytest.approx(flat * np.array([2, 0.55, 2.42])[:, None, None])


def test_resampling_draws_whole_past_seasons():
    past = {"a": [1, 5, 2], "b": [9, 3, 4]}
    markets = [
        {"name": n, "price": 15, "distribution": "history", "values": v} for n, v in past.items()
    ]
    seasons, counts = np.unique(
        simulated(scenario(markets=markets))[0].T, axis=0, return_counts=True
    )
    assert seasons.tolist() == [[1, 9], [2, 4], [5, 3]]
    assert_near(counts / counts.sum(), 1 / 3, share_error(1 / 3, counts.sum()))


def test_streams_differ_by_every_part_of_their_address():
    addresses = [(1, 0, 0, "a"), (2, 0, 0, "a"), (1, 1, 0, "a"), (1, 0, 1, "a"), (1, 0, 0, "b")]
    draws = [next(normal_blocks(s, Purpose(p), b, [name]))[0] for s, p, b, name in addresses]
    assert_near(np.corrcoef(draws), np.eye(5), correlation_error(np.eye(5), len(draws[0])))
    beside_others = next(normal_blocks(1, Purpose.FUTURES, 0, ["z", "a"]))[1]
    assert np.array_equal(beside_others, draws[0])


@pytest.mark.parametrize("frozen", [stats.poisson(750), stats.nbinom(3, 0.01), stats.binom(1, 0.3)])
def test_discrete_draws_are_scipys_quantiles(frozen):
    normals = np.random.default_rng(1).normal(0, 1.3, 20_000)
    assert np.array_equal(
        from_scipy(frozen).from_normal(normals), frozen.ppf(stats.norm.cdf(normals))
    )


def test_a_count_too_wide_to_list_keeps_its_fractional_start():
    demand = simulated(one_market({"distribution": stats.geom(1e-4, loc=0.25)}), blocks=1)
    assert np.all(demand % 1 == 0.25)


def test_a_distribution_whose_quantiles_belie_its_mean_is_refused():
    class Boastful(type(stats.expon)):
        def _stats(self):
            return 2.0, 1.0, None, None

    with pytest.raises(seasonsim.InputError, match=r"give a mean of 1, but it states 2"):
        one_market({"distribution": Boastful(a=0, name="boastful")()})
