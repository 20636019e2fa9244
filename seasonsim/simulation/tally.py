"""Running a piece of work, and reducing its firms to tallies that can be merged."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.firm import Detail, Firms
from seasonsim.engine.ledger import Cause, Ledger, Measure
from seasonsim.engine.statements import Statements
from seasonsim.engine.threads import one_thread
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.simulation.intervals import Running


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
    statements
        Those of each block that kept them.
    units
        If kept, running statistics of `UNIT_ROWS` by season, over the firms that closed it.
    contributions
        If kept, those of each product and then each market, with the rows of `Contributions`.
    typical_failure
        The number, from 1, of a future with a typical failure, in the first block that has any.
    """

    measures: Running
    failures: Integers
    longest_streaks: Integers
    cash_paths: tuple[Floats, ...]
    statements: tuple[Statements, ...]
    units: tuple[Running, ...]
    contributions: tuple[Running, ...]
    typical_failure: int | None

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            self.measures + later.measures,
            self.failures + later.failures,
            self.longest_streaks + later.longest_streaks,
            self.cash_paths + later.cash_paths,
            self.statements + later.statements,
            _merged(self.units, later.units),
            _merged(self.contributions, later.contributions),
            self.typical_failure or later.typical_failure,
        )


def _merged(first: Sequence[Running], later: Sequence[Running]) -> tuple[Running, ...]:
    return tuple(a + b if a and b else a or b for a, b in zip_longest(first, later))


@dataclass(frozen=True, eq=False)
class PairTally:
    """The first arm of a pair against the second."""

    only_first_survived: int
    only_second_survived: int
    profit_gap: Running

    def __add__(self, later: "PairTally") -> "PairTally":
        return PairTally(
            self.only_first_survived + later.only_first_survived,
            self.only_second_survived + later.only_second_survived,
            self.profit_gap + later.profit_gap,
        )


@dataclass(frozen=True, eq=False)
class ArmInBlock:
    """One arm's tally for a block, with each future's fate and profit for comparing arms."""

    tally: Tally
    survived: Flags
    total_profit: Floats

    def against(self, other: "ArmInBlock") -> PairTally:
        """Pair this arm with another in the same block."""
        return PairTally(
            int(np.count_nonzero(self.survived > other.survived)),
            int(np.count_nonzero(self.survived < other.survived)),
            Running.of((self.total_profit - other.total_profit)[None, :]),
        )


@dataclass(frozen=True)
class Piece:
    """The unit of work: the arms at some positions, over the first `size` futures of a block.

    A run is cut into the same pieces however many workers it has, so its results are the same too.
    """

    block: int
    size: int
    arms: range
    detail: Detail


def run_piece(arms: Sequence[Arm], piece: Piece) -> list[ArmInBlock]:
    """Run a piece, and return the results of each of its arms. `arms` is all of the run's."""
    chosen = [arms[position] for position in piece.arms]
    with one_thread():
        finished = run_block(chosen, piece.block, slice(0, piece.size), piece.detail)
        return [_reduce(firms, piece) for firms in finished]


def _reduce(firms: Firms, piece: Piece) -> ArmInBlock:
    ledger, seasons = firms.ledger, len(firms.timeline.seasons)
    cells = np.bincount(
        ledger.cause * (seasons + 1) + ledger.failed_season, minlength=len(Cause) * (seasons + 1)
    )
    streaks = np.bincount(ledger.final[Measure.LONGEST_STREAK].astype(int), minlength=seasons + 1)
    paths: tuple[Floats, ...] = ()
    if piece.detail >= Detail.CASH_PATHS:
        paths = (np.full((seasons, piece.size), np.nan),)
        paths[0][: len(firms.cash_paths)] = np.reshape(firms.cash_paths, (-1, piece.size))
        # A firm can still fail while settling after the last close, which counts in that season.
        paths[0][-1, ~ledger.alive] = np.nan
    column, kept = _typical_failure(ledger), firms.contributions
    tally = Tally(
        Running.of(ledger.final),
        cells.reshape(len(Cause), -1)[:, 1:],
        streaks,
        paths,
        (ledger.statements,) if ledger.statements else (),
        tuple(map(Running.of, firms.units)),
        tuple(map(Running.of, [*kept.products, *kept.markets] if kept else [])),
        None if column is None else piece.block * BLOCK_SIZE + column + 1,
    )
    return ArmInBlock(tally, ledger.alive, ledger.final[Measure.TOTAL_PROFIT].copy())


def _typical_failure(ledger: Ledger) -> int | None:
    """Return the column with the commonest cause, the median season and a middling profit."""
    if ledger.alive.all():
        return None
    cause = np.argmax(np.bincount(ledger.cause[~ledger.alive]))
    columns = np.flatnonzero(ledger.cause == cause)
    seasons = ledger.failed_season[columns]
    columns = columns[seasons == np.sort(seasons)[len(seasons) // 2]]
    by_profit = np.argsort(ledger.final[Measure.TOTAL_PROFIT, columns], kind="stable")
    return int(columns[by_profit[len(columns) // 2]])
