"""Running a task, and reducing its firms to tallies that can be merged."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.causes import NamedCause
from seasonsim.engine.firm import Detail, Firms
from seasonsim.engine.ledger import Cause, Measure
from seasonsim.engine.low_points import LowPoints
from seasonsim.engine.statements import Statements
from seasonsim.engine.threads import one_thread
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.simulation.intervals import RunningStatistics


@dataclass(frozen=True, eq=False)
class Tally:
    """The summary of one arm over some futures. Adding two merges them.

    Attributes
    ----------
    measures
        Running statistics of each measure's final value.
    failures
        How many firms failed, as causes by seasons.
    longest_streaks
        How many firms had a longest run of 0, 1, 2, ... losses.
    cash_paths
        For each block that kept it, closing cash as seasons by futures; NaN after a failure.
    statements, low_points
        Those of each block that kept them.
    units
        If kept, running statistics of `UNIT_ROWS` by season, over the firms that closed it.
    contributions
        If kept, those of each product and then each market, with the rows of `Contributions`.
    typical_failure
        The number, from 1, of a future with a typical failure, in the first block that has any.
    funded, funded_contributions
        Running statistics of the funded profit and interest, and of `Contributions.funded`.
    why_unfunded
        Why `funded` is None, if it was asked for.
    causes
        How many firms failed of each cause, if the funded figures were asked for.
    """

    measures: RunningStatistics
    failures: Integers
    longest_streaks: Integers
    cash_paths: tuple[Floats, ...]
    statements: tuple[Statements, ...]
    low_points: tuple[LowPoints, ...]
    units: tuple[RunningStatistics, ...]
    contributions: tuple[RunningStatistics, ...]
    typical_failure: int | None
    funded: RunningStatistics | None
    funded_contributions: tuple[RunningStatistics, ...]
    why_unfunded: str | None
    causes: Counter[NamedCause]

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            self.measures + later.measures,
            self.failures + later.failures,
            self.longest_streaks + later.longest_streaks,
            self.cash_paths + later.cash_paths,
            self.statements + later.statements,
            self.low_points + later.low_points,
            _merged(self.units, later.units),
            _merged(self.contributions, later.contributions),
            self.typical_failure or later.typical_failure,
            _both(self.funded, later.funded),
            _merged(self.funded_contributions, later.funded_contributions),
            self.why_unfunded or later.why_unfunded,
            self.causes + later.causes,
        )


def _both(
    first: RunningStatistics | None, later: RunningStatistics | None
) -> RunningStatistics | None:
    return first + later if first and later else None


def _merged(
    first: Sequence[RunningStatistics], later: Sequence[RunningStatistics]
) -> tuple[RunningStatistics, ...]:
    return tuple(a + b if a and b else a or b for a, b in zip_longest(first, later))


@dataclass(frozen=True, eq=False)
class PairTally:
    """The first arm of a pair against the second. `funded_gap` has the rows of `funded_profit`."""

    only_first_survived: int
    only_second_survived: int
    profit_gap: RunningStatistics
    funded_gap: RunningStatistics | None

    def __add__(self, later: "PairTally") -> "PairTally":
        return PairTally(
            self.only_first_survived + later.only_first_survived,
            self.only_second_survived + later.only_second_survived,
            self.profit_gap + later.profit_gap,
            _both(self.funded_gap, later.funded_gap),
        )


@dataclass(frozen=True, eq=False)
class ArmInBlock:
    """One arm's tally for a block, with each future's fate and profit for comparing arms.

    `funded_profit` has a second row, which is after interest. `causes` has each failed future's,
    where they were found.
    """

    tally: Tally
    survived: Flags
    total_profit: Floats
    funded_profit: Floats | None
    lowest_cash: Floats
    failed_day: Integers
    failed_season: Integers
    causes: Sequence[NamedCause | None]

    def against(self, other: "ArmInBlock") -> PairTally:
        """Pair this arm with another in the same block."""
        ours, theirs = self.funded_profit, other.funded_profit
        return PairTally(
            int(np.count_nonzero(self.survived > other.survived)),
            int(np.count_nonzero(self.survived < other.survived)),
            RunningStatistics.of((self.total_profit - other.total_profit)[None, :]),
            None if ours is None or theirs is None else RunningStatistics.of(ours - theirs),
        )


@dataclass(frozen=True)
class Task:
    """The unit of work: the arms at some positions, over `size` futures of a block from `start`.

    A run is cut into the same tasks however many workers it has, so its results are the same too.
    """

    block: int
    start: int
    size: int
    arms: range
    detail: Detail
    funded: bool


def run_task(arms: Sequence[Arm], task: Task) -> list[ArmInBlock]:
    """Run a task, and return the results of each of its arms. `arms` is all of the run's."""
    chosen = [arms[position] for position in task.arms]
    with one_thread():
        columns = slice(task.start, task.start + task.size)
        finished = run_block(chosen, task.block, columns, task.detail, task.funded)
        return [_reduce(firms, task) for firms in finished]


def _reduce(firms: Firms, task: Task) -> ArmInBlock:
    ledger, seasons = firms.ledger, len(firms.timeline.seasons)
    # A firm that fails in a running season has not lasted season 1 either.
    failed_in = np.maximum(ledger.failed_season, ~ledger.alive)
    cells = np.bincount(
        ledger.cause * (seasons + 1) + failed_in, minlength=len(Cause) * (seasons + 1)
    )
    longest = len(firms.timeline.played) + firms.timeline.position.loss_streak
    streaks = np.bincount(ledger.final[Measure.LONGEST_STREAK].astype(int), minlength=longest + 1)
    paths: tuple[Floats, ...] = ()
    if task.detail >= Detail.CASH_PATHS:
        paths = (np.full((seasons, task.size), np.nan),)
        paths[0][: len(firms.cash_paths)] = np.reshape(firms.cash_paths, (-1, task.size))
        # A firm can still fail while settling after the last close, which counts in that season.
        paths[0][-1, ~ledger.alive] = np.nan
    causes = firms.causes.named() if firms.causes else []
    column, kept = _typical_failure(firms), firms.contributions
    funded = ledger.book[[Measure.TOTAL_PROFIT, Measure.INTEREST]] if ledger.is_funded else None
    tally = Tally(
        RunningStatistics.of(ledger.final),
        cells.reshape(len(Cause), -1)[:, 1:],
        streaks,
        paths,
        (ledger.statements,) if ledger.statements else (),
        (ledger.low_points,) if ledger.low_points else (),
        tuple(map(RunningStatistics.of, firms.units)),
        tuple(map(RunningStatistics.of, [*kept.products, *kept.markets] if kept else [])),
        None if column is None else task.block * BLOCK_SIZE + task.start + column + 1,
        None if funded is None else RunningStatistics.of(funded),
        tuple(map(RunningStatistics.of, kept.funded if kept and ledger.is_funded else [])),
        firms.why_unfunded,
        Counter(filter(None, causes)),
    )
    profit = ledger.final[Measure.TOTAL_PROFIT].copy()
    earned = None if funded is None else np.array([funded[0], funded[0] - funded[1]])
    lowest = ledger.final[Measure.LOWEST_CASH].copy()
    return ArmInBlock(
        tally, ledger.alive, profit, earned, lowest, ledger.failed_day, failed_in, causes
    )


def _typical_failure(firms: Firms) -> int | None:
    """Return the column with the commonest cause, the median season and a middling profit."""
    ledger = firms.ledger
    if ledger.alive.all():
        return None
    causes = firms.causes.codes if firms.causes else ledger.cause
    columns = np.flatnonzero(
        ~ledger.alive & (causes == np.bincount(causes[~ledger.alive]).argmax())
    )
    seasons = ledger.failed_season[columns]
    columns = columns[seasons == np.sort(seasons)[len(seasons) // 2]]
    by_profit = np.argsort(ledger.final[Measure.TOTAL_PROFIT, columns], kind="stable")
    return int(columns[by_profit[len(columns) // 2]])
