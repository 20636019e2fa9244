"""The survival policy's promise where the recursion does not hold."""

import pytest

import seasonsim
from seasonsim import Survival
from tests.support import scenario

pytestmark = pytest.mark.usefixtures("no_remedy")

RIVALS = ["snp", "ra", "rm"]
CASES = {
    "drift": {"demand": {"drift": 0.4}},
    "no fatal streak": {"demand": {"drift": 0.3}, "firm": {"fatal_loss_streak": None}},
    "deposit": {"demand": {"drift": 0.3}, "terms": {"deposit": 0.3}},
    "not learning": {"doubt": {"level": 0.2}, "firm": {"learning": False}},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_with_no_target_it_survives_at_least_as_often_as_the_best_rival(name):
    result = seasonsim.compare(scenario(**CASES[name], seasons=6), [Survival(), *RIVALS])
    assert result.plans[0].tuned
    assert result["survival"].computed_survival is None
    assert result["survival"].survival.estimate < 0.95
    gains = [each.survival for each in result.differences if each.a == "survival"]
    assert len(gains) == 3
    assert all(gain.high >= 0 for gain in gains)


def test_a_firm_that_can_wait_out_danger_does_clearly_better():
    case = scenario(demand={"drift": 0.3}, firm={"overhead": 100, "opening_cash": 0}, seasons=6)
    poor = case.replace(markets=case.markets[:2], firm=case.firm.replace(opening_cash=150))
    result = seasonsim.compare(poor, [Survival(), "snp"], replications=8000)
    assert result.differences[0].survival.low > 0


@pytest.mark.slow
def test_with_a_target_it_reaches_it_for_more_profit_or_says_that_it_cannot():
    case = scenario(demand={"drift": 0.3}, firm={"overhead": 700}, seasons=6, replications=8000)
    rivals = seasonsim.compare(case, ["snp", "rm"])
    low, high = (each.survival.estimate for each in rivals.policies)
    assert low + 0.02 < high
    target = low + 0.005
    policies = {"aimed": Survival(target=target), "rm": "rm", "hopeless": Survival(target=0.9999)}
    result = seasonsim.compare(case, policies)
    assert result["aimed"].survival.high >= target
    assert result.differences[0].total_profit.low > 0
    assert [plan.feasible for plan in result.plans] == [True, True, False]
    assert result["hopeless"].survival.high >= high


def test_plan_shows_what_a_tuned_policy_does_at_each_cash():
    case = scenario(demand={"drift": 0.3}, seasons=6)
    (playbook,) = seasonsim.plan(case, [Survival()], season=3).playbooks
    for step in playbook.steps[:: max(len(playbook.steps) // 3, 1)]:
        state = {"season": 3, "cash": step.cash_from, "loss_streak": step.loss_streak}
        played = seasonsim.plan(case, [Survival()], **state)["survival"]
        assert (played.markets, played.quantity) == (step.markets, pytest.approx(step.quantity))
