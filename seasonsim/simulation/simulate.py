"""Simulating arms over all the futures, and turning their tallies into estimates.

An arm is one policy in one version of the world.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, product
from math import ceil, log2
from operator import add

import numpy as np

from seasonsim.engine.block import Arm
from seasonsim.engine.firm import Detail
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.records import Estimate
from seasonsim.simulation.intervals import LowerTail, RunningStatistics, paired_shares, wilson
from seasonsim.simulation.options import Execution
from seasonsim.simulation.outcomes import Difference, FailureCause, PolicyOutcome
from seasonsim.simulation.tally import ArmInBlock, PairTally, Tally, Task
from seasonsim.simulation.workers.dispatch import Workers

# Arms whose firms learn take far longer, so fewer make a task that is worth sending to a worker.
_ARMS_IN_A_TASK, _IF_LEARNING = 8, 2
# Arms in one world share the plans that are solved for it, so several times as many stay together.
_IF_ALIKE, _FEW_BLOCKS = 3, 4
# A policy is "mostly idle" if it serves no market in more than this share of its seasons.
_MOSTLY = 0.5
_TAIL = 1 / 20

Pair = tuple[int, int]
# With about a thousand rows or more, a block is run in parts, or it would take gigabytes.
_ROWS_TIMES_FUTURES = 4_000_000


@dataclass(frozen=True)
class Simulation:
    """The merged tallies of a run: one for each arm, and one for each pair asked for.

    `futures` has each block's results by arm, if the run was asked to keep them.
    """

    arms: Sequence[Arm]
    replications: int
    tallies: list[Tally]
    pairs: dict[Pair, PairTally]
    tail_profits: list[Estimate | None]
    futures: Sequence[Sequence[ArmInBlock]] = ()

    def beside(self, more: "Simulation") -> "Simulation":
        """Return this run with the arms of another on the same futures, each paired with these."""
        pairs, count = dict(self.pairs), len(self.arms)
        for first, second in product(range(count), range(len(more.arms))):
            blocks = zip(self.futures, more.futures, strict=True)
            gaps = (ours[first].against(theirs[second]) for ours, theirs in blocks)
            pairs[first, count + second] = reduce(add, gaps)
        arms, tallies = [*self.arms, *more.arms], self.tallies + more.tallies
        futures = [
            [*ours, *theirs] for ours, theirs in zip(self.futures, more.futures, strict=True)
        ]
        tails = self.tail_profits + more.tail_profits
        return Simulation(arms, self.replications, tallies, pairs, tails, futures)

    def survival(self, arm: int) -> Estimate:
        """Return one arm's survival."""
        return self._share(self.replications - self.tallies[arm].failures.sum())

    def survival_by_season(self, arm: int) -> list[Estimate]:
        """Return the share of an arm's firms alive after each season."""
        failed = self.tallies[arm].failures.sum(axis=0).cumsum()
        return [self._share(self.replications - count) for count in failed]

    def widest_margin(self) -> float:
        """Return the furthest that any survival interval reaches from its estimate."""
        return max(
            max(each.high - each.estimate, each.estimate - each.low)
            for arm in range(len(self.arms))
            for each in self.survival_by_season(arm)
        )

    def outcome(self, arm: int) -> PolicyOutcome:
        """Return all of one arm's estimates."""
        tally = self.tallies[arm]
        measures, failures, funded = tally.measures, tally.failures.sum(axis=1), tally.funded
        causes = sorted(tally.causes.items(), key=lambda each: (-each[1], str(each[0])))
        idle_share = measures.share(Measure.IDLE_SEASONS, Measure.SELLING_SEASONS)
        return PolicyOutcome(
            name=self.arms[arm].planner.name,
            survival=self.survival(arm),
            failed_by_cash=self._share(failures[Cause.CASH]),
            failed_by_streak=self._share(failures[Cause.STREAK]),
            total_profit=measures.mean(Measure.TOTAL_PROFIT),
            closing_cash=measures.mean(Measure.CASH),
            lowest_cash=measures.mean(Measure.LOWEST_CASH),
            interest=measures.mean(Measure.INTEREST),
            tax=measures.mean(Measure.TAX),
            payouts=measures.mean(Measure.PAYOUTS),
            failed_by_timing=self._share(
                round(measures.means[Measure.FAILED_BY_TIMING] * self.replications)
            ),
            longest_loss_streak=measures.mean(Measure.LONGEST_STREAK),
            loss_share=measures.share(Measure.LOSS_SEASONS, Measure.CLOSED_SEASONS),
            units_expedited=measures.mean(Measure.EXPEDITED),
            units_salvaged=measures.mean(Measure.SALVAGED),
            units_demanded=measures.mean(Measure.DEMANDED),
            units_lost=measures.mean(Measure.LOST),
            fill_rate=fill_rate(measures, Measure.LOST, Measure.DEMANDED),
            closing_stock=measures.mean(Measure.STOCK),
            closing_stock_worth=measures.mean(Measure.STOCK_WORTH),
            rounded_share=measures.share(Measure.ROUNDED_SEASONS, Measure.CLOSED_SEASONS),
            idle_seasons=measures.mean(Measure.IDLE_SEASONS),
            idle_share=idle_share,
            infeasible_share=measures.share(Measure.INFEASIBLE_SEASONS, Measure.CLOSED_SEASONS),
            capped_share=measures.share(Measure.CAPPED_SEASONS, Measure.CLOSED_SEASONS),
            cut_share=measures.share(Measure.CUT_SEASONS, Measure.CLOSED_SEASONS),
            mostly_idle=idle_share.estimate > _MOSTLY,
            survival_by_season=self.survival_by_season(arm),
            years=self.arms[arm].timeline.schedule.years,
            funded_profit=funded.mean(0) if funded else None,
            funded_interest=funded.mean(1) if funded else None,
            tail_profit=self.tail_profits[arm],
            why_unfunded=tally.why_unfunded,
            failure_causes=[
                FailureCause(kind=kind, name=name, share=self._share(count))
                for (kind, name), count in causes
            ],
        )

    def difference(self, first: int, second: int) -> Difference:
        """Return the first arm less the second."""
        pair = self.pairs[first, second]
        return Difference(
            a=self.arms[first].planner.name,
            b=self.arms[second].planner.name,
            survival=paired_shares(
                pair.only_first_survived, pair.only_second_survived, self.replications
            ),
            total_profit=pair.profit_gap.mean(),
            funded_profit=pair.funded_gap.mean() if pair.funded_gap else None,
        )

    def after_interest(self, first: int, second: int) -> Estimate | None:
        """Return the same for funded profit less its interest."""
        return gap.mean(1) if (gap := self.pairs[first, second].funded_gap) else None

    def _share(self, count: int | np.integer) -> Estimate:
        return wilson(int(count) / self.replications, self.replications)


def fill_rate(units: RunningStatistics, lost: int, demanded: int) -> Estimate:
    """Return the share of the demand in one row that is not lost, which another row has."""
    share = units.share(lost, demanded)
    return Estimate(estimate=1 - share.estimate, low=1 - share.high, high=1 - share.low)


def simulate(
    arms: Sequence[Arm],
    replications: int,
    execution: Execution,
    workers: Workers,
    stage: str,
    pairs: Sequence[Pair] = (),
    details: Sequence[Detail] = (),
    funded: bool = True,
    keeps_futures: bool = False,
    first_block: int = 0,
) -> Simulation:
    """Run every arm over the same futures, and return the merged tallies.

    If `execution` asks for a precision, the run is repeated with more futures until that is met or
    the cap is reached. `stage` labels the progress reports. `pairs` has the positions of the arms
    whose differences are wanted, and `details` says what to keep of each of the first blocks.
    A search that needs survival alone is quicker if it is not `funded`, and one that must not see
    the study's futures starts from another `first_block`.
    """
    while True:
        tasks = _tasks(arms, replications, details, funded, first_block)
        simulation = _simulate(arms, tasks, execution, workers, stage, pairs, keeps_futures)
        if execution.precision is None or replications >= execution.max_replications:
            return simulation
        times_too_wide = simulation.widest_margin() / execution.precision
        if times_too_wide <= 1:
            return simulation
        # A margin falls as 1 / sqrt(n) with n futures, or as 1 / n where no firm fails or all do.
        power = 2 if any(0 < t.failures.sum() < replications for t in simulation.tallies) else 1
        wanted = replications * min(1.05 * times_too_wide**power, 100)
        replications = min(ceil(wanted / 1000) * 1000, execution.max_replications)


def _groups(arms: Sequence[Arm]) -> list[range]:
    """Cut arms into groups that are worth sending to a worker, and that keep a world's together."""
    least = _IF_LEARNING if arms[0].timeline.dynamics.learns else _ARMS_IN_A_TASK
    starts = [0]
    for at, (before, arm) in enumerate(pairwise(arms), start=1):
        is_alike = arm.timeline.seasons is before.timeline.seasons
        if at - starts[-1] >= least * (_IF_ALIKE if is_alike else 1):
            starts.append(at)
    return [range(*ends) for ends in pairwise([*starts, len(arms)])]


def _tasks(
    arms: Sequence[Arm],
    replications: int,
    details: Sequence[Detail],
    funded: bool,
    first_block: int,
) -> list[Task]:
    rows, groups = len(arms[0].timeline.outlook.forecast.prices), _groups(arms)
    width = min(BLOCK_SIZE, 2 ** int(log2(_ROWS_TIMES_FUTURES / rows)))
    starts = [divmod(first, BLOCK_SIZE) for first in range(0, replications, width)]
    return [
        Task(
            block=first_block + block,
            start=start,
            size=min(width, replications - block * BLOCK_SIZE - start),
            arms=group,
            detail=details[block] if block < len(details) else Detail.TOTALS,
            funded=funded,
        )
        for block, start in starts
        for group in groups
    ]


def _simulate(
    arms: Sequence[Arm],
    tasks: list[Task],
    execution: Execution,
    workers: Workers,
    stage: str,
    pairs: Sequence[Pair],
    keeps_futures: bool,
) -> Simulation:
    sizes = [task.size for task in tasks if not task.arms.start]
    blocks, replications = len(sizes), sum(sizes)
    # With few blocks, a worker can take all of a group's, and solve its plans just once.
    run = blocks if blocks <= _FEW_BLOCKS < len(tasks) and len(tasks) > 2 * blocks else 1
    if run > 1:
        tasks.sort(key=lambda task: task.arms.start)
    tallies: list[Tally] = []
    paired: dict[Pair, PairTally] = {}
    futures, tails = [], [LowerTail(_TAIL, replications) for _ in arms]
    gathered = defaultdict[tuple[int, int], list[ArmInBlock]](list)
    execution.progress(stage, 0, len(tasks))
    # Blocks merge in order, so the sums round alike however the work was distributed.
    with closing(workers.run(arms, tasks, run)) as results:
        for done, (task_results, task) in enumerate(zip(results, tasks, strict=True), start=1):
            gathered[place := (task.block, task.start)] += task_results
            if len(gathered[place]) == len(arms):
                block = gathered.pop(place)
                futures += [block] if keeps_futures else []
                for tail, each in zip(tails, block, strict=True):
                    tail.add(each.total_profit)
                fresh = [each.tally for each in block]
                tallies = [a + b for a, b in zip(tallies, fresh, strict=True)] if tallies else fresh
                for pair in pairs:
                    gap = block[pair[0]].against(block[pair[1]])
                    paired[pair] = paired[pair] + gap if pair in paired else gap
            execution.progress(stage, done, len(tasks))
    return Simulation(arms, replications, tallies, paired, [x.mean() for x in tails], futures)
