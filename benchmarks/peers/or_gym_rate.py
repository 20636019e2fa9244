"""Print the periods a second of or-gym's newsvendor. Runs in or-gym's Python."""

import time

from or_gym.envs.classic_or.newsvendor import NewsvendorEnv

EPISODES = 2_000

environment = NewsvendorEnv()
started = time.perf_counter()
for _ in range(EPISODES):
    environment.reset()
    for _ in range(environment.step_limit):
        environment.step(100)
print(EPISODES * environment.step_limit / (time.perf_counter() - started))
