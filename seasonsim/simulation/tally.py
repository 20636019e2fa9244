"""What is kept of a block once it has run: a few numbers that can be merged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seasonsim.engine.block import Arm, one_thread, run_block
from seasonsim.engine.firm import Detail, Firms
from seasonsim.engine.ledger import Cause, Ledger, Measure
from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.simulation.intervals import Running


@dataclass(frozen=True, eq=False)
class Tally:
    """One arm over some replications.

    `failures` is causes by seasons, and `cash_paths` has a table of seasons by replications for
    each of the first few blocks. `typical_failure` comes from the first block with any failure.
    """

    measures: Running
    failures: Integers
    longest_streaks: Integers
    cash_paths: tuple[Floats, ...]
    typical_failure: int | None

    def __add__(self, later: "Tally") -> "Tally":
        return Tally(
            self.measures + later.measures,
            self.failures + later.failures,
            self.longest_streaks + later.longest_streaks,
            self.cash_paths + later.cash_paths,
            self.typical_failure or later.typical_failure,
        )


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
    """A block's tally, with the two figures of each replication that pairs of arms need."""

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
    """The unit of work: some arms over one block. Pieces do not depend on who runs them."""

    block: int
    size: int
    arms: range
    detail: Detail


def run_piece(arms: Sequence[Arm], piece: Piece) -> list[ArmInBlock]:
    """Run a piece and reduce it."""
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
        # The last entry is survival itself, which includes settling up after the last close.
        paths[0][-1, ~ledger.alive] = np.nan
    column = _typical_failure(ledger)
    tally = Tally(
        Running.of(ledger.final),
        cells.reshape(len(Cause), -1)[:, 1:],
        streaks,
        paths,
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
