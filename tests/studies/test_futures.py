"""Outcomes by future, the worst twentieth, and draws of a forecast."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.simulation.intervals import LowerTail
from tests.support import ROOT, forecast_of, paying_late, scenario, two_products

pytestmark = pytest.mark.usefixtures("no_remedy")


def test_the_rows_give_the_outcomes_and_each_is_its_trace():
    result = seasonsim.compare(scenario(), ["snp", "usual"], keep_futures=True, replications=4200)
    for name, rows in result.tables()["futures"].groupby("policy"):
        outcome = result[name]
        assert rows.index.get_level_values("replication").tolist() == [*range(1, 4201)]
        assert rows.survived.mean() == outcome.survival.estimate
        for key in ("total_profit", "funded_profit", "lowest_cash"):
            assert rows[key].mean() == pytest.approx(getattr(outcome, key).estimate)
        assert rows.total_profit.nsmallest(210).mean() == pytest.approx(
            outcome.tail_profit.estimate
        )
        causes = {each.kind: round(4200 * each.share.estimate) for each in outcome.failure_causes}
        assert rows.failure_cause.value_counts().to_dict() == causes
        assert (rows.failure_day.isna() == rows.survived).all()
    (_, number), last = next(rows[~rows.survived][::-1].iterrows())
    traced = seasonsim.trace(scenario(), [name], replication=number, replications=4200)[name]
    assert number > 4096
    assert (traced.total_profit, traced.events[-1].day) == pytest.approx(
        (last.total_profit, last.failure_day)
    )


def test_a_failure_worked_by_hand():
    row = seasonsim.compare(paying_late(999), keep_futures=True).tables()["futures"].iloc[0]
    assert (row.survived, row.failure_day, row.lowest_cash, row.funded_profit) == (
        False,
        120,
        -1,
        1200,
    )


@pytest.mark.slow
def test_they_are_the_same_on_workers_with_an_order_and_are_saved(tmp_path):
    asked = {"keep_futures": True, "replications": 9000, "seasons": 2, "order": 200}
    one, two = (seasonsim.compare(scenario(), ["snp"], workers=n, **asked) for n in (1, 2))
    assert one.futures == two.futures
    assert np.mean(one.futures[1].total_profit) == pytest.approx(
        one["my order"].total_profit.estimate
    )
    seasonsim.save(one, tmp_path)
    assert seasonsim.load_run(tmp_path).futures == one.futures
    assert pd.read_csv(tmp_path / "futures.csv").total_profit[:9000].tolist() == pytest.approx(
        one.futures[0].total_profit
    )


@pytest.mark.parametrize("asked", [{"replications": 10**7}, {"precision": 0.001}])
def test_too_many_are_refused_before_any_policy_is_asked(asked):
    with pytest.raises(seasonsim.InputError, match=r"keep_futures.*1,000,000"):
        seasonsim.compare(
            scenario(), {"a": "snp", "b": lambda _: 1 / 0}, keep_futures=True, **asked
        )


def test_the_flag_adds_them_to_json_and_otherwise_says_where_they_go():
    words = [
        "compare",
        str(ROOT / "scenarios/twenty-markets"),
        "--policy=usual",
        "--replications=9",
    ]
    printed = json.loads(CliRunner().invoke(app, [*words, "--keep-futures", "--json"]).stdout)
    assert len(printed["futures"][0]["survived"]) == 9
    assert printed["policies"][0]["tail_profit"] is None
    assert "futures.csv" in CliRunner().invoke(app, [*words, "--keep-futures"]).stderr


@given(st.lists(st.integers(-20, 20), min_size=40, max_size=400), st.integers(1, 90))
def test_the_tail_is_the_mean_of_the_lowest_in_any_blocks(values, block):
    tail = LowerTail(1 / 20, len(values))
    for first in range(0, len(values), block):
        tail.add(np.array(values[first : first + block], dtype=float))
    assert tail.mean().estimate == pytest.approx(
        np.sort(np.repeat(values, 20))[: len(values)].mean()
    )


@pytest.mark.parametrize("count", [400, 4000])
def test_the_tails_interval_covers_the_normal_curves(count):
    truth, random, covered = (
        -stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05,
        np.random.default_rng(1),
        [],
    )
    for _ in range(800):
        (tail := LowerTail(0.05, count)).add(random.normal(size=count))
        covered.append(tail.mean().low <= truth <= tail.mean().high)
    assert 0.91 < np.mean(covered) < 0.975


@pytest.mark.parametrize(
    "case",
    [scenario(demand={"correlation": 0.5, "pattern": [3, 1]}), two_products(doubt={"level": 0.2})],
)
def test_a_forecasts_sample_has_its_moments(case):
    forecast = forecast_of(case)
    draws = forecast.sample(40_000, seed=3)
    assert draws.mean(axis=0) == pytest.approx(forecast.means, rel=0.01)
    assert draws.std(axis=0) == pytest.approx(forecast.sds, rel=0.02)
    assert np.corrcoef(draws.T) == pytest.approx(forecast.correlation, abs=0.02)
    assert forecast.sample(5, 3) == pytest.approx(draws[:5])
    assert (forecast.sample(5, 4) != draws[:5]).all()


def test_a_learning_firm_samples_its_own_forecast_and_keeps_its_funded_profit():
    gaps = []

    def seen(situation):
        forecast = situation.forecast
        gaps.append((forecast.sample(3000, 1).mean(axis=0) / forecast.means - 1, forecast.means))
        return seasonsim.Plan(forecast.markets, 200)

    def sampling(situation):
        demand = situation.forecast.sample(50, 1).sum(axis=1)
        return seasonsim.Plan(situation.forecast.markets, np.quantile(demand, 2 / 3))

    result = seasonsim.compare(
        scenario(demand={"drift": 0.6}), [seen, sampling], replications=6, seasons=3
    )
    errors, means = np.array(gaps).transpose(1, 0, 2)
    assert np.abs(errors).max() < 0.05 < (means.std(axis=0) / means.mean(axis=0)).min()
    assert result["sampling"].funded_profit


@pytest.mark.parametrize("asked", [(0, 1), (2.5, 1), (10, -1), (10**9, 1)])
def test_a_bad_sample_is_refused(asked):
    with pytest.raises(seasonsim.InputError, match=r"^(n|seed)"):
        forecast_of(scenario()).sample(*asked)
