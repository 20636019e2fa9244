"""The search for a policy's parameters: a space-filling start, and then CMA-ES.

Every run meets the same futures, so the objective is a fixed function with steps in it. CMA-ES
needs no slopes, and needs only the order of the runs, so survival can come before profit without a
price between them.
"""

from collections.abc import Callable, Collection, Sequence
from math import ceil, floor, log
from typing import NamedTuple

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.tune.parameters import Bounds

# As shares of a range: the first step, and how far past a bound a point may lie. Such a point is
# played at the bound, which the search could otherwise only approach.
_FIRST_STEP, _BEYOND = 0.2, 0.05
_LEAST_POPULATION, _DIGITS = 6, 5


class Run(NamedTuple):
    """Some values of the parameters, and how they fared."""

    values: dict[str, float]
    outcome: PolicyOutcome


def default_budget(parameters: int) -> int:
    """Return how many runs a search may take, unless it is told."""
    return 40 + 30 * parameters


def ranking(runs: Sequence[Run], target: float) -> list[int]:
    """Return the positions of some runs from best to worst.

    A run reaches the target only if its whole interval does, because the best of many runs is
    partly lucky. As in a verdict, one that mostly serves no market comes last.
    """
    profit = Profit.of(run.outcome for run in runs)

    def key(position: int) -> tuple[float, ...]:
        outcome = runs[position].outcome
        shortfall = max(target - outcome.survival.low, 0)
        return outcome.mostly_idle, shortfall, -profit.total(outcome).estimate

    return sorted(range(len(runs)), key=key)


def search(
    play: Callable[[list[dict[str, float]]], list[PolicyOutcome]],
    bounds: Bounds,
    whole: Collection[str],
    start: dict[str, float],
    target: float,
    budget: int,
    seed: int,
) -> list[Run]:
    """Return each run made, from the `start`. `play` gives the outcomes of several at once."""
    from cmaes import CMA
    from scipy.stats import qmc

    lows, highs = np.array([*bounds.values()]).T
    made: dict[tuple[float, ...], Run] = {}

    def values_at(point: Floats) -> tuple[float, ...]:
        values = (lows + point * (highs - lows)).tolist()
        return tuple(
            allowed(x, *bounds[key], key in whole) for key, x in zip(bounds, values, strict=True)
        )

    def runs_at(wanted: Sequence[tuple[float, ...]]) -> list[Run]:
        new = [each for each in dict.fromkeys(wanted) if each not in made][: budget - len(made)]
        named = [dict(zip(bounds, each, strict=True)) for each in new]
        made.update(zip(new, map(Run, named, play(named) if new else []), strict=True))
        return [made[each] for each in wanted if each in made]

    generator, size = np.random.default_rng(seed), len(bounds)
    population = max(4 + floor(3 * log(size)), _LEAST_POPULATION)
    spread = qmc.LatinHypercube(size, seed=generator).random(min(2 * population, budget))
    first = runs_at([tuple(start.values()), *map(values_at, spread[1:])])
    best = np.array([*first[ranking(first, target)[0]].values.values()])
    optimiser = CMA(
        (best - lows) / (highs - lows),
        _FIRST_STEP,
        np.tile([-_BEYOND, 1 + _BEYOND], (size, 1)),
        seed=int(generator.integers(2**31)),
        population_size=population,
    )
    # A search that has settled repeats its values, and must end though its budget is not spent.
    for _ in range(2 * ceil(budget / population)):
        points = [optimiser.ask() for _ in range(population)]
        runs = runs_at([*map(values_at, points)])
        if len(made) == budget:
            break
        optimiser.tell([(points[at], rank) for rank, at in enumerate(ranking(runs, target))])
    return [*made.values()]


def allowed(value: float, low: float, high: float, is_whole: bool) -> float:
    """Return a value within its bounds, and short enough to be copied in full from a report."""
    if is_whole:
        return float(min(max(round(value), ceil(low)), floor(high)))
    return min(max(round(value, _DIGITS - ceil(log(high - low, 10))) + 0.0, low), high)
