"""What a study shows and saves is what it played."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seasonsim
from seasonsim import Stress, Survival
from tests.support import THREE_MARKETS, scenario, within_noise

TWO_MARKETS = [THREE_MARKETS[0], THREE_MARKETS[1] | {"fixed_cost": 140}]
SLUMP = Stress(name="slump", demand=0.3, noticed_after=0)


def test_a_sweep_shows_the_plans_played_under_its_stress():
    case = scenario(markets=TWO_MARKETS, stresses=[SLUMP], replications=10)
    result = seasonsim.sweep(case, ["snp"], vary={"slump.demand": [0.3, 1]})
    poor, usual = (cell.plans[0] for cell in result.cells)
    assert poor.markets == ["north"]
    assert poor.quantity == pytest.approx(0.3 * stats.norm(100, 25).ppf(2 / 3))
    assert usual == seasonsim.plan(case, ["snp"])["snp"]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["snp", "rm", "survival"])
@pytest.mark.parametrize(
    "shock",
    [
        {"demand": 0.7, "noticed_after": 0},
        {"demand": 0.7},
        {"cash_loss": 900},
        {"credit_limit": 0},
        {"unit_cost": 1.9},
    ],
)
def test_the_plan_shown_is_the_first_in_the_ledger(policy, shock):
    firm = {"opening_cash": 1000, "credit_limit": 400, "overhead": 100}
    case = scenario(firm=firm, terms={"deposit": 0.6}, seasons=2, replications=10)
    stress = Stress(name="s", **shock)
    shown = seasonsim.sweep(case, [policy], vary={"overhead": [100]}, stress=stress).cells[0]
    played = seasonsim.trace(case, [policy], stress=stress)[policy].seasons[0]
    assert shown.plans[0].markets == played.markets
    assert shown.plans[0].quantity == pytest.approx(played.quantity)


@pytest.mark.parametrize("study", [seasonsim.trace, seasonsim.reserve])
def test_warnings_are_of_the_stressed_plans(study):
    case = scenario(firm={"overhead": 400}, replications=10)
    for stress, is_loss in ((None, False), (SLUMP, True)):
        warnings = study(case, ["snp"], stress=stress).warnings
        assert any("expects to lose" in warning for warning in warnings) == is_loss


@pytest.mark.slow
@pytest.mark.parametrize("name", ["slump", "recession", "new"])
@pytest.mark.parametrize(
    ("study", "options"),
    [
        (seasonsim.reserve, {"survival": 0.5}),
        (seasonsim.trace, {}),
        (seasonsim.sweep, {"vary": {"overhead": [100, 200]}}),
    ],
)
def test_a_saved_run_holds_the_stress_that_it_was_given(study, options, name, tmp_path):
    case = scenario(stresses=[SLUMP], firm={"overhead": 100}, replications=200, seasons=3)
    result = study(case, ["snp"], stress=Stress(name=name, demand=0.6), **options)
    seasonsim.save(result, tmp_path)
    saved = seasonsim.load_scenario(tmp_path / "inputs.toml")
    assert study(saved, stress=name, **options) == result


def test_two_stresses_of_one_name_are_refused():
    with pytest.raises(seasonsim.InputError, match="two are named 'slump'"):
        seasonsim.stress(scenario(stresses=[SLUMP]), stresses=["slump", SLUMP.replace(demand=0.5)])


def test_a_subclass_of_a_built_in_policy_is_not_saved_as_that_policy():
    class Idle(seasonsim.SNP):
        def prepare(self, outlook):
            return lambda situation: seasonsim.Plan([], 0)

    assert seasonsim.plan(scenario(), [Idle()]).inputs["policies"][0]["kind"] == "custom"


def opening_with(cash, **changes):
    firm = {"opening_cash": cash, "fatal_loss_streak": None} | changes.pop("firm", {})
    return scenario(firm=firm, **changes)


@pytest.mark.parametrize(("opening", "asked", "feasible"), [(3000, 50, False), (50, 3000, True)])
def test_a_plan_for_other_cash_is_that_of_a_firm_that_opens_with_it(opening, asked, feasible):
    policies = [Survival(target=0.95)]
    result = seasonsim.plan(opening_with(opening), policies, cash=asked)
    fresh = seasonsim.plan(opening_with(asked), policies)
    assert result["survival"].feasible == feasible
    assert (result.policies, result.playbooks) == (fresh.policies, fresh.playbooks)
    assert result.warnings == fresh.warnings


@pytest.mark.parametrize(
    ("state", "feasible"),
    [
        ({"season": 6, "cash": 50}, False),
        ({"season": 6, "cash": 3000}, True),
        ({"season": 6, "cash": 3000, "loss_streak": 2}, False),
        ({"cash": -90}, False),
    ],
)
def test_a_target_is_judged_from_where_the_firm_stands(state, feasible):
    case = opening_with(3000, firm={"fatal_loss_streak": 3, "credit_limit": 100})
    result = seasonsim.plan(case, [Survival(target=0.85)], **state)
    assert result["survival"].feasible == feasible
    assert any("cannot reach its target" in each for each in result.warnings) != feasible


def test_a_later_season_is_judged_on_the_seasons_that_are_left():
    best = seasonsim.compare(opening_with(150, seasons=2), ["survival"], replications=40_000)
    computed = best["survival"].computed_survival.survival
    assert within_noise(best["survival"].survival, computed)
    for target, feasible in ((computed - 0.01, True), (computed + 0.01, False)):
        plan = seasonsim.plan(opening_with(3000), [Survival(target=target)], season=7, cash=150)
        assert plan["survival"].feasible == feasible


def test_a_users_policy_prepares_from_the_cash_asked_about():
    class Spender:
        def prepare(self, outlook):
            return lambda situation: seasonsim.Plan(["north"], outlook.firm.opening_cash / 10)

    assert seasonsim.plan(scenario(), [Spender()], cash=70).policies[0].quantity == 7


def backtest(periods, terms, **reading):
    case = seasonsim.Scenario(
        markets=[{"name": "a", "price": 10, "mean": 100, "sd": 0}],
        product={"unit_cost": 6, "salvage_value": 2, "expedite_cost": 12},
        firm={"opening_cash": 1000},
        terms={"customer_days": 75} | terms,
        policies=[seasonsim.Fixed(markets=["a"], quantity=100)],
    )
    history = pd.DataFrame({"period": periods, "market": "a", "units": 100})
    return seasonsim.backtest(case, history, **reading)


MONTHS = pd.period_range("2020-01", periods=24, freq="M").astype(str)
WEEKDAYS = pd.bdate_range("2024-01-01", periods=60).astype(str)


def test_a_backtests_seasons_are_as_long_as_its_periods():
    # 600 is paid on days 30 and 60, and the first sales come on day 105.
    result = backtest(MONTHS, {})
    assert (result["fixed"].survived, result["fixed"].lowest_cash) == (False, -200)
    assert result.inputs["terms"]["season_days"] == 30
    assert "Each season is played as 30 days." in result.assumptions


def test_five_trading_days_make_a_season_of_seven():
    assert backtest(WEEKDAYS, {}, season_length=5).inputs["terms"]["season_days"] == 7


@pytest.mark.parametrize(
    ("periods", "terms", "words"),
    [
        (MONTHS, {"season_days": 90}, "played as 90 days, but"),
        (np.arange(1, 25), {}, "played as 90 days, the default"),
        (WEEKDAYS, {}, "played as 1 day, but"),
    ],
)
def test_a_season_that_may_not_match_the_history_is_warned_of(periods, terms, words):
    assert any(words in warning for warning in backtest(periods, terms).warnings)


@pytest.mark.parametrize("study", [seasonsim.trace, seasonsim.reserve])
def test_a_policy_is_not_asked_about_a_firm_that_has_already_failed(study):
    def rooted(situation):
        return seasonsim.Plan(["north"], min(situation.cash**0.5, 100))

    result = study(scenario(replications=10), [rooted], stress=Stress(name="s", cash_loss=501))
    assert "fails on the stress's first day" in result.warnings[0]


def test_replacing_a_stress_that_another_combines_is_warned_of():
    case = scenario(stresses=[SLUMP, Stress(name="all", combine=["slump"])], replications=10)
    given = ["all", SLUMP.replace(demand=0.5)]
    result = seasonsim.stress(case, ["snp"], stresses=given, breaking_points=False)
    assert "replaces the scenario's, in 'all' too" in result.warnings[0]
