"""Running one block of futures under one or more arms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from math import inf

import simpy

from seasonsim.engine.decisions import FunctionPolicy, Planner
from seasonsim.engine.draws import AsExpected, Draws, Seeding
from seasonsim.engine.firm import Detail, Firms
from seasonsim.engine.threads import one_thread
from seasonsim.engine.treasury import Signal
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.plans import Plan
from seasonsim.model.situation import Situation
from seasonsim.model.situations import only_firm
from seasonsim.model.timeline import Timeline

# The most seasons times products, summed over arms, that run together. Each holds a profit and an
# order for every future of the block, so this is at most 130 MB. A built-in policy has no use for
# its past, and holds only a few seasons.
_SEASONS_AT_ONCE, _OPEN_SEASONS = 2000, 3


@dataclass(frozen=True)
class Arm:
    """One policy in one version of the world. All arms of a run face the same random numbers."""

    timeline: Timeline
    planner: Planner


def run_block(
    arms: Sequence[Arm],
    block: int,
    columns: slice,
    detail: Detail = Detail.TOTALS,
    funded: bool = False,
) -> Iterator[Firms]:
    """Run the futures `columns` of a block under each arm, and yield each arm's finished firms.

    Only a `funded` run has the funded figures and the causes of failure.
    """
    for _, alike in groupby(arms, key=_clock):
        group = list(alike)
        longest = max(len(arm.timeline.seasons) for arm in group)
        products = len(group[0].timeline.outlook.forecast.products)
        held = (
            longest if any(arm.planner.is_users for arm in group) else min(longest, _OPEN_SEASONS)
        )
        at_once = max(_SEASONS_AT_ONCE // (held * products), 1)
        for start in range(0, len(group), at_once):
            yield from _run_together(group[start : start + at_once], block, columns, detail, funded)


def run_one(arm: Arm, replication: int, funded: bool = False) -> Firms:
    """Run one future, numbered from 1, and keep its journal."""
    block, column = divmod(replication - 1, BLOCK_SIZE)
    return _run_together([arm], block, slice(column, column + 1), Detail.JOURNAL, funded)[0]


class SteppedBlock:
    """Firms under one arm that stop before each order, so that a caller can run them by season."""

    def __init__(self, arm: Arm, draws: Draws, size: int, funded: bool = False) -> None:
        self._env = _environment(arm.timeline)
        self.firms = Firms(self._env, draws, arm.timeline, arm.planner, size, Detail.TOTALS, funded)
        self.firms.go_ahead = self._go_ahead = Signal(self._env)

    def advance(self) -> bool:
        """Run on to the next order, and return whether there is one. If not, finish the run."""
        if self._go_ahead.awaited:
            self._go_ahead.send(None)
        with one_thread():
            while not self._go_ahead.awaited and self._env.peek() < inf:
                self._env.step()
        if not self._go_ahead.awaited:
            self.firms.finish()
        return self._go_ahead.awaited


def opening_situation(timeline: Timeline) -> Situation:
    """Return what a firm knows on the day of season 1's order, if demand has been as expected."""
    unasked = Planner("", FunctionPolicy(lambda _: Plan([], 0)))
    draws = AsExpected(Seeding.of(timeline), 0, slice(0, 1))
    block = SteppedBlock(Arm(replace(timeline, last_day=-1), unasked), draws, 1)
    block.advance()
    return only_firm(block.firms.situations(1, slice(None)))


def _environment(timeline: Timeline) -> simpy.Environment:
    return simpy.Environment(timeline.schedule.first_day)


def _clock(arm: Arm) -> tuple[object, ...]:
    """Return what arms must have in common to share a SimPy environment and its random draws."""
    timeline, schedule = arm.timeline, arm.timeline.schedule
    dates = schedule.season_dates and schedule.season_dates.opens(1)
    return Seeding.of(timeline), schedule.terms, schedule.phase, dates, len(timeline.before)


def _run_together(
    arms: Sequence[Arm], block: int, columns: slice, detail: Detail, funded: bool
) -> list[Firms]:
    env, draws = _environment(arms[0].timeline), Draws(Seeding.of(arms[0].timeline), block, columns)
    size = columns.stop - columns.start
    running = [Firms(env, draws, arm.timeline, arm.planner, size, detail, funded) for arm in arms]
    with one_thread():
        env.run()
    for firms in running:
        firms.finish()
    return running
