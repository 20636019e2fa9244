"""Train Stable-Baselines3's PPO on the starter, and score it beside `usual` and SNP.

That library is no dependency of seasonsim: `pip install stable-baselines3` beside the extra `gym`.
"""

import tempfile
import time
from typing import Any

import numpy as np
import torch
from measuring import machine, table
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

import seasonsim

FUTURES, STEPS = 1024, 1_000_000


class Block(VecEnv):
    """A vector environment in the library's own protocol, which starts again when a block ends."""

    def __init__(self, scenario: seasonsim.Scenario) -> None:
        self.env = seasonsim.make_env(scenario, FUTURES)
        super().__init__(FUTURES, self.env.single_observation_space, self.env.single_action_space)

    def reset(self) -> np.ndarray:
        return self.env.reset()[0]

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[Any, ...]:
        seen, rewards, terminated, truncated, info = self.env.step(self.actions)
        # The horizon is the firm's own, and the agent sees it coming, so nothing lies beyond it.
        seen = seen if "situation" in info else self.reset()
        return seen, 10 * rewards / self.env.money_scale, terminated | truncated, [{}] * FUTURES

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name)] * FUTURES

    def env_is_wrapped(self, *_: Any) -> list[bool]:
        return [False] * FUTURES

    # The library requires these, and PPO calls none of them.
    close = set_attr = env_method = None


def main() -> None:
    """Train from three seeds on other futures, and print each agent's gain on the scenario's."""
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        scenario = seasonsim.load_scenario(seasonsim.init(folder))
    policies: dict[str, Any] = {"usual": "usual", "snp": "snp"}
    started = time.perf_counter()
    for seed in (101, 102, 103):
        block = Block(scenario.replace(seed=seed))
        settings = {"n_steps": 2 * scenario.seasons, "batch_size": 1024, "n_epochs": 5, "gamma": 1}
        model = PPO("MlpPolicy", block, policy_kwargs={"log_std_init": -2}, seed=seed, **settings)
        model.learn(STEPS)
        policies[f"PPO, seed {seed}"] = block.env.as_policy(greedy(model))
    print(f"{machine()}. Each training took {(time.perf_counter() - started) / 3:.0f} s.")
    results = [
        seasonsim.tournament(policies, [scenario], baseline=name, workers=1).loc[scenario.name]
        for name in ("usual", "snp")
    ]
    rows = [
        [name, cell(results[0], name, "survival", 100)]
        + [cell(each, name, "funded_profit_change", 1e-3) for each in results]
        for name in policies
    ]
    headings = ["Policy", "Survival, %", "Funded profit over `usual`'s, thousands", "Over SNP's"]
    print(table(headings, rows))


def greedy(model: PPO) -> Any:
    """Return the agent's likeliest action, as a function of observations."""
    return lambda seen: model.predict(seen, deterministic=True)[0]


def cell(results: Any, name: str, key: str, times: float) -> str:
    """Write an estimate and its interval."""
    value, low, high = (times * results.loc[name, key + end] for end in ("", "_low", "_high"))
    return "" if np.isnan(value) else f"{value:.1f} ({low:.1f} to {high:.1f})"


if __name__ == "__main__":
    main()
