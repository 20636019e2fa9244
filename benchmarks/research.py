"""The time of a tuning on the starter, and a vector environment's speed over a block policy's."""

import tempfile
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from measuring import TWENTY_MARKETS, machine, seconds, table

import seasonsim

FUTURES = 4096


@dataclass(frozen=True)
class Covers:
    """A cover for each product. A firm that is short of cash trims them, and drops a market."""

    jackets: float = 0.1
    fleeces: float = 0.1
    hats: float = 0.1
    floor: float = -200_000.0
    trim: float = 0.1
    retreat: float = -400_000.0

    def decide(self, situations: seasonsim.Situations) -> seasonsim.Plans:
        """Return each firm's markets and orders."""
        retreats, orders = situations.cash < self.retreat, {}
        trim = self.trim * (situations.cash < self.floor)
        for name, own in situations.products.items():
            exports = own.means[:, np.array(own.forecast.markets) == "Export"].sum(axis=1)
            demand = own.means.sum(axis=1) - retreats * exports
            orders[name] = demand * (1 + getattr(self, name) - trim)
        markets = situations.forecast.markets
        options = [seasonsim.Plan(each, 0) for each in (markets, set(markets) - {"Export"})]
        return seasonsim.Plans(options, retreats, quantities=orders)


class MeanDemand:
    """The quickest policy that gives each firm its own order."""

    def decide(self, situations: seasonsim.Situations) -> seasonsim.Plans:
        """Return every market, and the expected demand."""
        orders = {name: own.means.sum(axis=1) for name, own in situations.products.items()}
        every = seasonsim.Plan(situations.forecast.markets, 0)
        return seasonsim.Plans([every], np.zeros(len(situations), int), quantities=orders)


def as_a_block(scenario: seasonsim.Scenario, blocks: int) -> None:
    """Play a block policy on the engine, with none of a study's other work."""
    from seasonsim.engine.block import Arm, run_block
    from seasonsim.engine.decisions import prepare
    from seasonsim.model.scenario import resolve

    setup = resolve(scenario)
    arm = Arm(setup.timeline(), prepare("mean", MeanDemand(), setup.outlook))
    for block in range(blocks):
        list(run_block([arm], block, slice(0, FUTURES), funded=True))


def stepped(scenario: seasonsim.Scenario, blocks: int, noise: float) -> None:
    """Step the same futures. With `noise`, each firm has its own markets."""
    env = seasonsim.make_env(scenario, FUTURES)
    actions = np.random.default_rng(1).normal(0, noise, env.action_space.shape)
    actions[:, : len({market.name for market in scenario.markets})] += 2 * noise
    for _ in range(blocks):
        info = env.reset()[1]
        while "situation" in info:
            info = env.step(actions)[4]


def main() -> None:
    """Print both."""
    with tempfile.TemporaryDirectory() as folder:
        starter = seasonsim.load_scenario(seasonsim.init(folder))
    cases = {"The starter": starter, "Twenty markets": seasonsim.load_scenario(TWENTY_MARKETS)}
    cases["A lead of two seasons"] = seasonsim.instances()["known-lost-sales-2"]
    rows = []
    for name, scenario in cases.items():
        block = seconds(partial(as_a_block, scenario, 8), 3)
        shares = [block / seconds(partial(stepped, scenario, 8, noise), 3) for noise in (0, 0.02)]
        rows.append([name, *(f"{share:.2f}" for share in shares)])
    print(
        machine(), table(["Speed over a block policy's", "Shared markets", "Own"], rows), sep="\n"
    )

    bounds = dict.fromkeys(("jackets", "fleeces", "hats"), (-0.4, 0.4)) | {"trim": (0, 0.4)}
    bounds |= dict.fromkeys(("floor", "retreat"), (-500_000, 300_000))
    started = time.perf_counter()
    result = seasonsim.tune(starter, Covers(), bounds)
    print(result, f"Six parameters took {time.perf_counter() - started:.0f} s.", sep="\n")


if __name__ == "__main__":
    main()
