"""The environments, against Gymnasium's checker and against `compare`."""

import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import seasonsim
from tests.support import PRODUCT, THREE_MARKETS, in_season, paying_late, scenario, two_products

pytestmark = pytest.mark.usefixtures("no_remedy")

BED = seasonsim.instances()
CASES = {
    "plain": scenario(),
    "products": two_products(terms={"deposit": 0.6}),
    "lead": BED["known-lost-sales-2"].replace(seasons=5),
    "minimum": BED["stock-minimum"].replace(seasons=4),
    "running": BED["products-running"].replace(seasons=3),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
def test_gymnasiums_checker_has_nothing_to_say(case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(seasonsim.make_env(case))


def played(env, policy, **reset):
    observation, info = env.reset(**reset)
    total, ended = 0, False
    while not np.all(ended):
        assert observation in env.observation_space
        action = env.unwrapped.action_of(policy(info["situation"]))
        assert action in env.action_space
        observation, reward, terminated, truncated, info = env.step(action)
        total, ended = total + reward, terminated | truncated
        assert not np.any(terminated & truncated)
    return total, truncated


@each_case
@pytest.mark.parametrize("policy", [seasonsim.RA(), seasonsim.Usual()], ids=["ra", "usual"])
def test_a_policys_plans_give_compares_figures(case, policy):
    (kept,) = seasonsim.compare(case, [policy], seed=7, replications=80, keep_futures=True).futures
    env = seasonsim.make_env(case, 40)
    profits, lasted = np.hstack([played(env, policy, seed=7), played(env, policy)])
    assert profits == pytest.approx(kept.total_profit)
    assert lasted.tolist() == kept.survived
    env, worst = seasonsim.make_env(case.replace(seed=7)), int(np.argmin(profits))
    episodes = [
        played(env, policy),
        played(env, policy),
        played(env, policy, options={"replication": worst + 1}),
    ]
    assert episodes == [(pytest.approx(profits[at]), lasted[at]) for at in (0, 1, worst)]


def test_rewards_worked_by_hand_and_a_step_after_the_end():
    for cash, wanted in ((1000, [300, 300, 300, 300]), (999, [300, 0])):
        env, rewards = seasonsim.make_env(paying_late(cash)), []
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(np.zeros(2))
        env.reset()
        for _ in wanted:
            seen, reward, terminated, truncated, _ = env.step(np.zeros(2))
            rewards.append(reward)
        assert (rewards, terminated, truncated) == (wanted, cash == 999, cash == 1000)
        closing = {1000: 2200, 999: -1}[cash]
        assert np.sinh(seen[[0, 2]]) == pytest.approx([0, closing / env.money_scale])
        with pytest.raises(seasonsim.InputError, match="episode has ended"):
            env.step(np.zeros(2))


@pytest.mark.parametrize("futures", [None, 3])
def test_a_firm_that_fails_before_its_first_order_ends_at_its_first_step(futures):
    case = in_season(firm={"credit_limit": 50}, terms={"lead_days": 5}).replace(
        demand={"drift": 0.2}
    )
    outcome = seasonsim.compare(case)["fixed"]
    total, lasted = played(seasonsim.make_env(case, futures), seasonsim.Usual())
    assert not np.any(lasted)
    assert np.all(total == outcome.total_profit.estimate)


RULED = scenario(
    markets=[THREE_MARKETS[0] | {"must_serve": True}, *THREE_MARKETS[1:]],
    product=PRODUCT | {"pack_size": 12, "minimum_order": 60, "maximum_order": 300},
    terms={"deposit": 1},
    firm={"opening_cash": 2000},
    seasons=3,
    replications=8,
)


@given(
    st.lists(
        st.floats(-1, 1) | st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4
    )
)
def test_any_action_gives_a_plan_that_keeps_the_rules(action):
    agent = seasonsim.make_env(RULED).as_policy(lambda seen: np.tile(action, (len(seen), 1)))
    (season, *_) = seasonsim.trace(RULED, {"agent": agent})["agent"].seasons
    outcome = seasonsim.plan(RULED, {"agent": agent})["agent"]
    assert "north" in season.markets
    assert season.quantity in (0, *range(60, 201, 12))
    assert (outcome.rounded, outcome.capped) == (False, False)


def test_an_agent_as_a_policy_earns_what_it_does_in_the_environment():
    case, weights = CASES["running"], np.random.default_rng(0)
    env = seasonsim.make_env(case, 50)
    weights = weights.normal(0, 0.1, (len(env.observation_names), len(env.action_names)))
    (seen, info), total = env.reset(), 0
    while "situation" in info:
        seen, reward, *_, info = env.step(seen @ weights)
        total += reward
    policy = env.as_policy(lambda rows: rows @ weights)
    outcome = seasonsim.compare(case, {"agent": policy}, replications=50)["agent"]
    assert total.mean() == pytest.approx(outcome.total_profit.estimate)
    assert outcome.funded_profit


def test_an_order_beyond_the_scale_is_still_played_in_full():
    env = seasonsim.make_env(paying_late(1e6))
    env.reset()
    assert env.step(env.action_of(seasonsim.Plan(["only"], 1000)))[1] == pytest.approx(
        300 - 900 * 4
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda env: env.step([0, 0]), r"shape \(4,\)"),
        (lambda env: env.step([0, 0, 0, np.nan]), "finite"),
        (lambda env: env.step(seasonsim.Plan([], 0)), "action_of"),
        (lambda env: env.action_of(seasonsim.Plan(["nort"], 0)), "unknown market 'nort'"),
        (lambda env: env.reset(options={"future": 2}), "future"),
        (lambda env: seasonsim.make_env(scenario(), 5000), "futures.*4,?096"),
        (lambda env: seasonsim.make_env("firm"), "load_scenario"),
    ],
)
def test_bad_input_is_refused(call, message):
    env = seasonsim.make_env(scenario())
    env.reset()
    with pytest.raises(seasonsim.InputError, match=message):
        call(env)


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[gym\]"'):
        seasonsim.make_env(scenario())
