import math
from collections import UserString

import numpy as np
import pytest

import seasonsim
from seasonsim import Plan, Plans
from tests.support import random_markets, scenario

pytestmark = pytest.mark.usefixtures("no_remedy")


def cautious(situation):
    lost = situation.past_profits and situation.past_profits[-1] < 0
    assert bool(lost) == bool(situation.loss_streak)
    assert situation.cash == pytest.approx(500 + sum(situation.past_profits))
    assert situation.season + situation.seasons_left == 9
    return Plan(["north", "west"], 140) if lost else Plan(["north", "south", "west"], 235)


class CautiousBlock:
    def decide(self, situations):
        lost = (situations.past_profits[:, -1:] < 0).any(axis=1)
        return Plans([Plan(["north", "south", "west"], 235), Plan(["north", "west"], 140)], lost)


@pytest.mark.slow
def test_a_function_and_a_block_policy_with_one_rule_agree():
    result = seasonsim.compare(scenario(replications=500), [cautious, CautiousBlock()])
    assert 0.2 < result["cautious"].survival.estimate < 0.95
    assert result.verdict.same_as
    assert result.differences[0].total_profit.high == pytest.approx(0, abs=1e-9)


def test_a_policy_that_wraps_a_built_in_still_sees_its_past():
    seen = []

    class Wrapper:
        def prepare(self, outlook):
            self.inner = seasonsim.SNP().prepare(outlook)
            return self

        def __getattr__(self, name):
            return getattr(vars(self).get("inner"), name)

        def decide(self, situations):
            seen.append(situations.past_profits[0].tolist())
            return self.inner.decide(situations)

    case = scenario(seasons=3, firm={"opening_cash": 1e5})
    traced = seasonsim.trace(case, {"own": Wrapper()})["own"]
    assert seen[-1] == [season.profit for season in traced.seasons[:2]]


@pytest.mark.slow
def test_many_different_selections_in_one_block_are_each_served():
    case = random_markets(8, 1).replace(firm={"opening_cash": 1e5}, replications=200, seasons=3)

    def scattered(situation):
        code = round(situation.cash) % 256
        return Plan([f"m{bit:03}" for bit in range(8) if code >> bit & 1], 300)

    mean = seasonsim.compare(case, [scattered])["scattered"].total_profit.estimate
    alone = [seasonsim.trace(case, [scattered], replication=n + 1) for n in range(200)]
    assert mean == pytest.approx(np.mean([each["scattered"].total_profit for each in alone]))


class Stubborn(Exception):  # noqa: N818
    def __init__(self, *, code):
        super().__init__(f"code {code}")


def raises_stubborn():
    raise Stubborn(code=7)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: Plan(["nort"], 1), "unknown market 'nort'. Did you mean 'north'"),
        (lambda: Plan(["north", "north"], 1), "named twice"),
        (lambda: Plan("north", 1), "must be a list"),
        (lambda: Plan(["north"], -1), "at least 0, not -1"),
        (lambda: Plan(["north"], math.nan), "not nan"),
        (lambda: Plan(["north"], math.inf), "not inf"),
        (lambda: Plan(["north"], "5"), "not '5'"),
        (lambda: None, "must return a seasonsim.Plan, not None"),
        (lambda: 1 / 0, r"ZeroDivisionError.*test_protocol.py, line \d+"),
        (raises_stubborn, "Stubborn: code 7"),
    ],
)
def test_a_bad_plan_or_an_exception_names_the_policy_and_the_season(answer, words):
    def faulty(situation):
        return answer() if situation.season == 3 else Plan(["north", "south", "west"], 235)

    with pytest.raises(seasonsim.PolicyError, match=f"policy 'mine' in season 3.*{words}"):
        seasonsim.compare(scenario(replications=20), {"mine": faulty})


@pytest.mark.parametrize(
    "plans",
    [
        lambda n: Plans([Plan([], 0)], np.zeros(n + 1, int)),
        lambda n: Plans([Plan([], 0)], np.full(n, -1)),
        lambda n: Plans([Plan([], 0)], np.ones(n, int)),
        lambda n: Plans([Plan([], 0)], np.zeros(n)),
        lambda n: Plans([Plan([], 0)], np.zeros(n, int), np.full(n, np.nan)),
        lambda n: Plans([], np.zeros(n, int)),
    ],
)
def test_a_blocks_plans_are_checked(plans):
    class Faulty:
        def decide(self, situations):
            return plans(len(situations))

    with pytest.raises(seasonsim.PolicyError, match="'Faulty' in season 1: `"):
        seasonsim.compare(scenario(replications=20), [Faulty()])


@pytest.mark.slow
def test_a_policy_cannot_change_the_books_or_the_forecast():
    class Forger:
        def decide(self, situations):
            situations.cash[:] = situations.net_worth[:] = situations.max_quantity[:] = 1e9
            with pytest.raises(ValueError, match="read-only"):
                situations.forecast.prices[0] = 1e9
            return Plan(["north"], 100)

    case = scenario(terms={"deposit": 1}, replications=100)
    result = seasonsim.compare(case, [Forger(), seasonsim.Fixed(markets=["north"], quantity=100)])
    assert result["Forger"].closing_cash == result["fixed"].closing_cash


@pytest.mark.parametrize(
    ("policy", "words"), [(seasonsim.SNP, r"SNP\(\)"), (3, "a function"), ("rn", "unknown")]
)
def test_what_is_not_a_policy_is_refused(policy, words):
    with pytest.raises(seasonsim.InputError, match=words):
        seasonsim.compare(scenario(), {"mine": policy})


def test_a_policy_that_raises_stop_iteration_is_named():
    with pytest.raises(seasonsim.PolicyError, match="'empty' in season 1 raised StopIteration"):
        seasonsim.compare(scenario(), {"empty": lambda situation: next(iter([]))})


def test_a_trace_takes_any_name_or_flag_that_the_engine_does():
    def loose(situation):
        return seasonsim.Plan([UserString("north")], 90, feasible=None)

    first = seasonsim.trace(scenario(), [loose])["loose"].seasons[0]
    assert (first.markets, first.feasible) == (["north"], False)
