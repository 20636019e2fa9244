import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seasonsim
from tests.support import PRODUCT, THREE_MARKETS, forecast_of, scenario


def market(**fields):
    return {"markets": [{"name": "a", "price": 15} | fields]}


def stress(**fields):
    return {"stresses": [{"name": "s"} | fields]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"firm": {"overhed": 1}}, ["firm.overhed", "'overhead'"]),
        ({"demand": {"deposit": 0.3}}, ["demand.deposit", "[terms]"]),
        ({"overhead": 1}, ["overhead", "[firm]"]),
        ({"firm": {"opening_cash": math.nan}}, ["firm.opening_cash", "nan"]),
        ({"firm": {"opening_cash": "1.234"}}, ["firm.opening_cash", "must be a number"]),
        ({"firm": {"fatal_loss_streak": True}}, ["fatal_loss_streak", "True"]),
        ({"seasons": 1001}, ["seasons", "1000"]),
        ({"seasons": 2.5}, ["seasons", "2.5"]),
        ({"replications": 10_000_001}, ["replications", "10000000"]),
        ({"seed": -1}, ["seed"]),
        ({"markets": []}, ["markets", "1,000"]),
        ({"markets": [THREE_MARKETS[0]] * 1001}, ["markets", "1,001"]),
        ({"markets": [THREE_MARKETS[0]] * 2}, ["markets[2].name", "duplicate", "north"]),
        ({"product": PRODUCT | {"salvage_value": 10}}, ["product", "salvage_value < unit_cost"]),
        ({"product": PRODUCT | {"expedite_cost": 9}}, ["product", "4, 10 and 9"]),
        ({"demand": {"correlation": -0.6}}, ["demand.correlation", "-0.5"]),
        ({"demand": {"correlation": 1.2}}, ["demand.correlation", "1.2"]),
        ({"demand": {"correlation": math.nan}}, ["demand.correlation", "nan"]),
        ({"demand": {"correlation": np.eye(2)}}, ["2 rows for 3 markets"]),
        ({"demand": {"correlation": [[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]}}, ["across"]),
        (
            {"demand": {"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}},
            ["cannot all"],
        ),
        ({"demand": {"growth": 100}}, ["demand.growth", "0.02"]),
        ({"demand": {"pattern": []}}, ["demand.pattern"]),
        ({"terms": {"deposit": 30}}, ["terms.deposit", "30"]),
        (market(mean=5, sd=-1), ["markets[1].sd", "-1"]),
        (market(mean=5), ["sd", "variance"]),
        (market(mean=5, sd=1, variance=1), ["not both"]),
        (market(distribution="lognorm", mean=5, sd=1), ["distribution", "'lognormal'"]),
        (market(distribution="lognormal", mean=0, sd=1), ["mean", "above 0"]),
        (market(distribution="negative_binomial", mean=9, sd=2), ["sd", "at least its mean"]),
        (market(distribution="poisson", mean=9, sd=3), ["sd", "does not apply"]),
        (market(distribution="uniform", low=9, high=3), ["high", "below"]),
        (market(distribution="all_or_nothing", size=9, probability=1.5), ["probability"]),
        (market(distribution="discrete", values=[1, 2], probabilities=[0.5, 0.6]), ["1.1"]),
        (market(distribution="discrete", values=[1, -2]), ["values", "negative"]),
        (market(distribution=stats.cauchy()), ["distribution", "finite mean"]),
        (market(distribution=stats.gamma), ["distribution", "frozen"]),
        ({"policies": [{"kind": "ra", "alpha": 0.1, "alpha_share": 0.9}]}, ["not both"]),
        ({"policies": [{"kind": "snp", "alpha": 0.1}]}, ["policies[1].alpha", "unknown key"]),
        ({"policies": [{"kind": "rm"}, {"kind": "rm"}]}, ["policies[2].name", "duplicate"]),
        ({"policies": [{"kind": "fixed", "markets": ["nort"], "quantity": 1}]}, ["'north'"]),
        (stress(markets=["east"], demand=0.5), ["stresses[1]", "unknown market 'east'"]),
        (stress(lost_markets=["east"]), ["unknown market 'east'"]),
        (stress(start=9, demand=0.5), ["'s'", "past the horizon"]),
        (stress(unit_cost=3), ["'s'", "unit_cost < expedite_cost"]),
        (stress(markets=["north"], overhead=2), ["cannot be aimed"]),
        (stress(correlation=-0.9), ["cannot all"]),
        (stress(combine=["t"]), ["unknown stress 't'"]),
        (stress(combine=["s"]), ["itself"]),
    ],
)
def test_bad_input_names_the_place_and_the_cause(changes, words):
    with pytest.raises(seasonsim.InputError) as raised:
        scenario(**changes)
    for word in words:
        assert word in str(raised.value)


def test_stresses_that_are_fine_apart_may_be_inconsistent_together():
    apart = [{"name": "a", "unit_cost": 1.6}, {"name": "b", "expedite_cost": 0.7}]
    scenario(stresses=apart)
    with pytest.raises(seasonsim.InputError, match=r"'both'.*16 and 15\.4"):
        scenario(stresses=[*apart, {"name": "both", "combine": ["a", "b"]}])


def test_a_frame_may_mix_distributions_but_not_hide_a_missing_cost():
    rows = [
        {"name": "a", "price": 15, "distribution": "poisson", "mean": 4},
        {"name": "b", "price": 15, "distribution": "uniform", "low": 2, "high": 4},
    ]
    frame = pd.DataFrame(rows)
    assert forecast_of(scenario(markets=frame)).means == pytest.approx([4, 3])
    assert scenario(markets=frame.set_index("name")) == scenario(markets=rows)
    with pytest.raises(seasonsim.InputError, match=r"markets\[2\]\.fixed_cost.*nan"):
        scenario(markets=frame.assign(fixed_cost=[1, None]))


def test_a_labelled_matrix_is_matched_by_name():
    names = ["west", "north", "south"]
    matrix = pd.DataFrame([[1, 0.2, 0.5], [0.2, 1, 0], [0.5, 0, 1]], names, names)
    forecast = forecast_of(scenario(demand={"correlation": matrix.iloc[::-1]}))
    assert forecast.correlation.tolist() == [[1, 0, 0.2], [0, 1, 0.5], [0.2, 0.5, 1]]


def test_a_copy_forgets_what_was_derived_from_the_old_settings():
    changed = scenario().model_copy(update={"firm": {"opening_cash": 1, "overhead": 7}})
    assert forecast_of(changed).overhead == 7


def test_the_papers_instances_fill_its_ranges():
    markets = seasonsim.paper_instance(1000, seed=3).markets
    ranges = {"price": (200, 240), "fixed_cost": (2500, 7500), "mean": (500, 1000)}
    for field, (low, high) in (ranges | {"variance": (50_000, 100_000)}).items():
        values = [getattr(market, field) for market in markets]
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001
    assert seasonsim.paper_instance(5, 1).markets == seasonsim.paper_instance(5, 1).markets
    assert seasonsim.paper_instance(5, 1).markets != seasonsim.paper_instance(5, 2).markets
