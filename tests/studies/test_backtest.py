import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seasonsim
from tests.support import THREE_MARKETS, scenario


def sales(periods, seed=1):
    draws = np.random.default_rng(seed).standard_normal((periods, 3))
    columns = {m["name"]: m["mean"] + m["sd"] * draws[:, at] for at, m in enumerate(THREE_MARKETS)}
    return pd.DataFrame(columns).rename_axis("period")


def one_market(**firm):
    return seasonsim.Scenario(
        markets=[{"name": "a", "price": 10, "fixed_cost": 20, "mean": 100, "sd": 10}],
        product={"unit_cost": 6, "salvage_value": 2, "expedite_cost": 12},
        firm={"opening_cash": 100, "overhead": 300} | firm,
        policies=[seasonsim.Fixed(markets=["a"], quantity=100, critical_profit=0)],
    )


def series(*units):
    return pd.DataFrame({"a": units}, index=pd.RangeIndex(2001, 2001 + len(units), name="year"))


def test_cash_fate_and_promise_match_a_hand_calculation():
    # With 100 ordered, a season earns 8 D - 720 up to a demand of 100, and 280 - 2 D above it.
    result = seasonsim.backtest(
        one_market(), series(90, 100, 110, 120, 80, 70, 100), warm_up=3, steady=True
    )
    policy = result["fixed"]
    assert [season.profit for season in policy.seasons] == [40, -80, -160, 80]
    assert [season.cash for season in policy.seasons] == [140, 60, -100, 180]
    assert [season.firm for season in policy.seasons] == [1, 1, 1, 2]
    assert (policy.survived, policy.failure_cause, policy.failure_period) == (False, "cash", "2006")
    assert (policy.total_profit, policy.losses, policy.shortfalls) == (-200, 2, 2)
    first = stats.norm(100, 10)
    assert policy.seasons[0].risk == pytest.approx(first.cdf(90) + first.sf(140))


def test_a_run_of_losses_is_fatal():
    case = one_market(opening_cash=1e4, fatal_loss_streak=2)
    policy = seasonsim.backtest(case, series(90, 110, 80, 100, 80, 80), warm_up=2)["fixed"]
    assert (policy.failure_cause, policy.failure_period) == ("streak", "2006")


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["auto", "history"])
def test_changing_future_rows_changes_no_earlier_decision(distribution):
    history = sales(22) * (1.02 ** np.arange(22) * np.tile([1.4, 0.6], 11))[:, None]
    changed = history.copy()
    changed.iloc[19:] = sales(3, seed=2).to_numpy() * [5, 0, np.nan]

    def decisions(frame):
        result = seasonsim.backtest(
            scenario(), frame, warm_up=17, cycle=2, distribution=distribution
        )
        return [[(s.markets, s.quantity, s.risk) for s in each.seasons] for each in result.policies]

    for before, after in zip(decisions(history), decisions(changed), strict=True):
        # The third season is the first changed, and it too is planned before its sales are known.
        assert before[:3] == after[:3]
        assert before[3] != after[3]


def test_a_policy_sees_only_the_past():
    seen = []

    def watcher(situation):
        seen.append((situation.forecast.means[0], situation.past_profits))
        return seasonsim.Plan(["a"], 100)

    seasonsim.backtest(one_market(), series(90, 110, 130, 100), [watcher], warm_up=2)
    assert seen == [(100, ()), (110, (20,))]


@pytest.mark.slow
def test_the_promise_holds_when_the_model_does_and_fails_when_demand_collapses():
    options = {
        "policies": ["snp"],
        "warm_up": 60,
        "distribution": "normal",
        "growth": False,
        "steady": True,
        "window": 0,
    }
    sound = [
        seasonsim.backtest(scenario(), sales(160, seed), **options)["snp"] for seed in range(4)
    ]
    seasons = [season for policy in sound for season in policy.seasons]
    risks = np.array([season.risk for season in seasons])
    surplus = sum(season.fell_short for season in seasons) - risks.sum()
    assert abs(surplus) < 3 * np.sqrt(np.sum(risks * (1 - risks)))
    assert stats.kstest([season.percentile for season in seasons], "uniform").pvalue > 0.001
    # One sound history in twenty is judged otherwise by chance.
    assert sum(policy.promise == "held" for policy in sound) >= 3
    collapsing = sales(75)
    collapsing.iloc[60:] *= 0.4
    assert seasonsim.backtest(scenario(), collapsing, **options)["snp"].promise == "understated"


def test_a_missing_figure_is_not_played_as_zero_nor_counted_as_evidence():
    result = seasonsim.backtest(one_market(), series(90, 110, np.nan, 100), warm_up=2)
    assert [(s.demand, s.checked) for s in result["fixed"].seasons] == [(100, False), (100, True)]
    assert any("had no figure" in warning for warning in result.warnings)


def test_the_survival_policy_and_payment_terms_run():
    case = scenario(terms={"deposit": 0.2, "customer_days": 20}, firm={"opening_cash": 4000})
    result = seasonsim.backtest(
        case, sales(14), ["survival"], warm_up=12, distribution="normal", window=0
    )
    assert all(season.quantity > 0 for season in result["survival"].seasons)


def test_a_history_that_does_not_suit_the_scenario_is_refused_or_flagged():
    with pytest.raises(seasonsim.InputError, match="no sales for 'west'"):
        seasonsim.backtest(scenario(), sales(20).drop(columns="west"))
    with pytest.raises(seasonsim.InputError, match="shorter `warm_up`"):
        seasonsim.backtest(scenario(), sales(20), warm_up=20)
    warnings = seasonsim.backtest(one_market(), series(9, 11, 10), warm_up=2).warnings
    assert any("0.1 times" in warning for warning in warnings)


def test_a_windows_real_cash_and_need_match_a_hand_calculation():
    history = series(90, 100, 110, 120, 80, 70, 100, 110, 70)
    result = seasonsim.backtest(one_market(), history, warm_up=3, window=3, steady=True)
    first, second = result["fixed"].windows
    assert (first.cash, first.needed) == ([100, 140, 60, -100], 200)
    assert (second.cash, second.needed, second.period) == ([100, 180, 240, 80], 20, "2007")
    # The first fit is normal with mean 100 and sd 10, so profit is 80 less the cost of its error.
    errors = np.random.default_rng(1).normal(0, 10, (3, 200_000))
    paths = np.cumsum(80 + np.minimum(8 * errors, -2 * errors), axis=0)
    assert first.cash_fan[5][-1] == pytest.approx(100 + np.quantile(paths[-1], 0.05), abs=20)
    assert first.reserve == pytest.approx(np.quantile(-paths.min(axis=0), 0.95), abs=20)
    assert (first.below_fan, first.reserve_broken, second.reserve_broken) == (True, True, False)
    assert (result["fixed"].long_promise.windows, result["fixed"].long_promise.fan) == (
        2,
        "too_few",
    )
    assert "too few windows to tell" in result.verdict


@pytest.mark.slow
def test_on_drifting_sales_the_fan_holds_and_the_steady_fits_does_not():
    draws = np.random.default_rng(3).normal(1, 0.1, 144)
    history = series(*(100 * draws * np.cumprod(np.append(1, 0.2 + 0.8 * draws[:-1]))))
    moving, steady = (
        seasonsim.backtest(one_market(), history, ["snp"], warm_up=24, window=4, **options)["snp"]
        for options in ({}, {"steady": True, "distribution": "normal"})
    )
    assert (moving.long_promise.windows, moving.long_promise.fan) == (30, "held")
    assert steady.long_promise.fan == "broken"


def test_a_users_policy_learns_from_the_real_sales_and_has_windows_only_if_asked():
    def follow(situation):
        last = situation.past_demand[-1, 0] if len(situation.past_demand) else 50
        return seasonsim.Plan(["a"], last)

    case, history = one_market(opening_cash=1e4), series(90, 100, 110, 120, 80, 70)
    result = seasonsim.backtest(case, history, [follow], warm_up=3)["follow"]
    assert ([season.quantity for season in result.seasons], result.windows) == ([50, 120, 80], [])
    (window,) = seasonsim.backtest(case, history, [follow], warm_up=3, window=3)["follow"].windows
    assert window.cash[1:] == [season.cash for season in result.seasons]
