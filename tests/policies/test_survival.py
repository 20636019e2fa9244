import itertools
from functools import cache

import numpy as np
import pytest
from scipy import stats

import seasonsim
from seasonsim import Survival
from tests.support import (
    THREE_MARKETS,
    coin_flips,
    example,
    forecast_of,
    paper_profit,
    scenario,
    within_noise,
)

pytestmark = pytest.mark.usefixtures("no_remedy")

ALL = ["snp", "ra", "rm", "survival"]


@pytest.mark.slow
def test_three_losses_in_a_row_as_in_oeis_a050227():
    outcome = seasonsim.compare(coin_flips(10, opening_cash=100, fatal_loss_streak=3))["fixed"]
    assert outcome.computed_survival.failure == pytest.approx(520 / 1024, abs=1e-12)
    assert within_noise(outcome.failed_by_streak, 520 / 1024)


@pytest.mark.slow
@pytest.mark.parametrize(("cash", "credit"), [(2, 0), (2.9, 0), (0.5, 1.5)])
def test_gamblers_ruin_as_in_oeis_a366568(cash, credit):
    outcome = seasonsim.compare(coin_flips(9, opening_cash=cash, credit_limit=credit))["fixed"]
    assert outcome.computed_survival.failure == pytest.approx(11 / 32, abs=1e-12)
    assert within_noise(outcome.failed_by_cash, 11 / 32)


def test_the_recursion_resolves_one_in_a_million():
    # Ordering nothing, profit is normal with mean 200 and sd 200, and ruin is a first passage.
    case = scenario(
        markets=[{"name": "a", "price": 32, "mean": 1000, "sd": 20}],
        firm={"opening_cash": 950, "overhead": 9800},
        policies=[seasonsim.Fixed(markets=["a"], quantity=0)],
        seasons=2,
    )
    first = np.linspace(-950, 2500, 200_001)
    second = stats.norm.pdf(first, 200, 200) * stats.norm.cdf(-950 - first, 200, 200)
    exact = stats.norm.cdf(-950, 200, 200) + np.trapezoid(second, first)
    outcome = seasonsim.compare(case)["fixed"]
    assert 5e-7 < exact < 2e-6
    assert outcome.survival.estimate == 1
    assert outcome.computed_survival.failure == pytest.approx(
        exact, abs=outcome.computed_survival.error
    )
    assert outcome.computed_survival.error < exact / 100


@pytest.mark.slow
def test_the_error_bounds_a_discrete_profit_that_fits_no_grid():
    case = coin_flips(12, opening_cash=2.2, overhead=np.pi / 17)
    gains = np.array(list(itertools.product([-1, 1], repeat=12))) - np.pi / 17
    exact = np.mean((2.2 + gains.cumsum(axis=1)).min(axis=1) < 0)
    computed = seasonsim.compare(case)["fixed"].computed_survival
    assert abs(computed.failure - exact) <= computed.error < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"demand": {"persistence": 0.2}},
        {"terms": {"customer_days": 1}},
        {"terms": {"deposit": 0.1}},
    ],
)
def test_no_survival_is_computed_where_the_recursion_does_not_apply(changes):
    assert seasonsim.compare(scenario(**changes), ["snp"])["snp"].computed_survival is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "at_least"), [("twenty-markets", 0.9262), ("correlated-markets", 0.9892)]
)
def test_it_reaches_the_reference_survival(name, at_least):
    outcome = seasonsim.compare(example(name), ["survival"], replications=60_000)["survival"]
    assert outcome.computed_survival.survival >= at_least
    assert within_noise(outcome.survival, outcome.computed_survival.survival)


def tiny(cash, streak, overhead, deposit=0):
    markets = [
        {
            "name": "a",
            "price": 4,
            "distribution": "discrete",
            "values": [1, 3],
            "probabilities": [0.3, 0.7],
        },
        {
            "name": "b",
            "price": 6,
            "fixed_cost": 1,
            "distribution": "all_or_nothing",
            "size": 2,
            "probability": 0.6,
        },
    ]
    return seasonsim.Scenario(
        seasons=4,
        markets=markets,
        product={"unit_cost": 2, "salvage_value": 1, "expedite_cost": 5},
        firm={"opening_cash": cash, "overhead": overhead, "fatal_loss_streak": streak},
        terms={"deposit": deposit},
        policies=[Survival(tolerance=0)],
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "firm", [(0, None, 4), (2, 2, 5), (5, 3, 7), (9, None, 8), (3, 1, 3), (4, 2, 3, 0.5)]
)
def test_it_equals_brute_force_over_all_policies(firm):
    case = tiny(*firm)
    demand, chances = np.array([[1, 1, 3, 3], [0, 2, 0, 2]]), [0.12, 0.18, 0.28, 0.42]
    plans = [
        (order, paper_profit(forecast_of(case), selection, order, demand).round(9).tolist())
        for selection in itertools.product([False, True], repeat=2)
        for order in np.arange(61) / 12
    ]

    @cache
    def best(seasons_left, cash, streak):
        """The maximum over every tree of decisions, one for each history."""
        if cash < -1e-6 or streak == case.firm.fatal_loss_streak:
            return 0.0
        if not seasons_left:
            return 1.0
        return max(
            sum(
                chance
                * best(
                    seasons_left - 1,
                    round(12 * (cash + profit)) / 12,
                    streak + 1 if profit < 0 else 0,
                )
                for chance, profit in zip(chances, profits, strict=True)
            )
            for order, profits in plans
            if case.terms.deposit * 2 * order <= cash + 1e-9
        )

    outcome = seasonsim.compare(case)["survival"]
    expected = best(4, case.firm.opening_cash, 0)
    assert 0.05 < expected < 1
    assert outcome.computed_survival.survival == pytest.approx(expected, abs=1e-9)
    assert within_noise(outcome.survival, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"demand": {"growth": 0.03, "pattern": [1.1, 0.9], "correlation": 0.3}},
        {"demand": {"pattern": [1.5, 0]}, "firm": {"overhead": 500}},
        {"terms": {"deposit": 0.4}, "firm": {"overhead": 500, "opening_cash": 450}},
        {"firm": {"fatal_loss_streak": None, "credit_limit": 300}},
        {"markets": [market | {"distribution": "lognormal"} for market in THREE_MARKETS]},
        {"markets": [{"name": "a", "price": 30, "distribution": "poisson", "mean": 48}]},
    ],
)
def test_it_is_never_worse_than_the_others_and_the_recursion_agrees(changes):
    result = seasonsim.compare(scenario(replications=30_000, **changes), ALL)
    for difference in result.differences:
        assert difference.b != "survival" or difference.survival.low <= 0
    for outcome in result.policies:
        if computed := outcome.computed_survival:
            margin = outcome.survival.high - outcome.survival.low
            assert abs(computed.survival - outcome.survival.estimate) <= margin + computed.error
    assert result["survival"].cut_share.estimate == 0


def test_a_safe_firm_takes_the_most_profit():
    case = scenario(firm={"opening_cash": 1e6, "fatal_loss_streak": None})
    assert seasonsim.compare(case, ["snp", "survival"]).verdict.same_as == ["survival"]


def test_tolerance_bounds_the_survival_given_up():
    case = scenario(firm={"overhead": 700})
    result = seasonsim.compare(
        case, {"strict": Survival(tolerance=0), "loose": Survival(tolerance=0.02)}
    )
    strict, loose = (each.computed_survival.survival for each in result.policies)
    assert 0 < strict - loose <= 0.02
    assert result.differences[0].total_profit.high < 0


def test_the_default_tolerance_keeps_a_nearly_safe_firm_trading():
    # With no fatal streak, the very safest way for a rich firm to finish is to stop trading.
    case = scenario(
        seasons=20, firm={"overhead": 700, "opening_cash": 1200, "fatal_loss_streak": None}
    )
    result = seasonsim.compare(
        case, {"strict": Survival(tolerance=0), "usual": Survival(), "snp": "snp"}
    )
    strict, usual, snp = result.policies
    assert strict.computed_survival.survival - usual.computed_survival.survival <= 1e-4
    assert usual.total_profit.estimate > 0.9 * snp.total_profit.estimate
    assert strict.total_profit.estimate < 0.7 * snp.total_profit.estimate


@pytest.mark.slow
def test_targets_trace_a_frontier_on_or_above_the_other_policies():
    case = example("correlated-markets").replace(replications=40_000)
    others = seasonsim.compare(case)
    profits = []
    for outcome in others.policies:
        target = outcome.computed_survival.survival
        result = seasonsim.compare(case, [outcome.name, Survival(target=target)])
        assert result["survival"].computed_survival.survival >= target - 1e-4
        assert result.differences[0].total_profit.low <= 0
        profits.append(result["survival"].total_profit.estimate)
    assert profits == sorted(profits, reverse=True)


def test_a_target_out_of_reach_is_said_and_the_safest_strategy_played():
    result = seasonsim.compare(
        scenario(), {"greedy": Survival(target=0.9999), "safest": Survival()}
    )
    assert not result.plans[0].feasible
    assert result["greedy"].survival == result["safest"].survival
    assert any("greedy cannot reach its target" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"terms": {"customer_days": 30}, "firm": {"opening_cash": 4000}}, "payment delays"),
        ({"demand": {"persistence": 0.5}}, "persistence"),
        ({"firm": {"credit_limit": 100, "annual_borrow_rate": 0.1}}, "interest"),
        ({"firm": {"overhead": 0, "opening_cash": 0}, "markets": [THREE_MARKETS[1]]}, "no market"),
        (
            {"firm": {"overhead": 1100, "opening_cash": 1000, "fatal_loss_streak": None}},
            "horizon ends",
        ),
    ],
)
def test_it_says_where_it_approximates_idles_or_coasts(changes, words):
    warnings = seasonsim.compare(scenario(**changes), ["survival"]).warnings
    assert any(words in warning for warning in warnings)


def test_plan_and_the_playbook_say_what_the_simulation_does():
    case = scenario()
    seasons = seasonsim.trace(case, ["survival"], failed=True)["survival"].seasons
    assert len(seasons) > 1
    for before, season in itertools.pairwise(seasons):
        state = {"season": season.season, "cash": before.cash, "loss_streak": before.loss_streak}
        result = seasonsim.plan(case, ["survival"], **state)
        steps = result.playbooks[0].steps
        step = [
            s for s in steps if s.loss_streak == before.loss_streak and s.cash_from <= before.cash
        ][-1]
        assert result["survival"].quantity == step.quantity == season.quantity
        assert step.markets == season.markets


@pytest.mark.slow
@pytest.mark.parametrize(("cash", "salvage"), [(1500, 5), (1450, -20)])
def test_with_late_payers_it_takes_a_risk_rather_than_certain_failure(cash, salvage):
    case = scenario(
        markets=[{"name": "a", "price": 20, "mean": 100, "sd": 10}],
        product={"unit_cost": 10, "salvage_value": salvage, "expedite_cost": 30},
        firm={"opening_cash": cash, "overhead": 300, "fatal_loss_streak": None},
        terms={"customer_days": 30},
    )
    result = seasonsim.compare(case, ["snp", "survival"])
    assert result["snp"].survival.estimate > 0.2
    assert result.differences[0].survival.low <= 0


def test_it_plays_on_the_credit_limit_in_force():
    cut = seasonsim.Stress(name="cut", credit_limit=0.1)
    wide, narrow = (
        scenario(firm={"opening_cash": 0, "credit_limit": limit}) for limit in (3000, 300)
    )
    assert (
        seasonsim.trace(wide, ["survival"], stress=cut)["survival"].seasons
        == seasonsim.trace(narrow, ["survival"])["survival"].seasons
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"product": {"unit_cost": 10, "salvage_value": 8, "expedite_cost": 1e4}},
        {"demand": {"growth": 0.1}, "seasons": 100},
    ],
)
def test_a_computed_survival_is_right_or_absent_at_extreme_scales(changes):
    market = {"name": "a", "price": 20, "mean": 100, "sd": 30}
    case = scenario(
        markets=[market],
        firm={"opening_cash": 100, "overhead": 300, "fatal_loss_streak": None},
        **changes,
    )
    outcome = seasonsim.compare(case, ["snp"], replications=20_000)["snp"]
    if "demand" in changes:
        assert outcome.computed_survival is None
    else:
        assert within_noise(outcome.survival, outcome.computed_survival.survival)
