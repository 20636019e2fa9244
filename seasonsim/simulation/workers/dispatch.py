"""Deciding where each piece of a run is worked: here, on other cores or on a cluster."""

import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.simulation.tally import ArmInBlock, Piece, run_piece
from seasonsim.simulation.workers.cluster import on_cluster
from seasonsim.simulation.workers.cores import Pool, spare_cores
from seasonsim.simulation.workers.parcel import (
    CannotSpreadError,
    Replay,
    mean_measures,
    own_policies,
    pack,
)

# Starting workers takes a second or two, which only a longer run earns back.
_WORTH_SPREADING_SECONDS = 8.0
_BATCH_SECONDS, _FEW_PIECES = 0.25, 100

Results = Generator[list[ArmInBlock], None, None]


@dataclass
class Workers:
    """Runs a study's pieces in this process, on `count` other processes or on a Dask `client`.

    With neither given, it uses all cores once a run proves long enough. If the work cannot be
    spread safely it stays in this process, and `fallback` holds a warning that says why.
    """

    count: int | None
    client: Any
    fallback: str | None = None
    _pool: Pool = field(init=False)
    _seconds: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        self._pool = Pool(self.count)

    @property
    def _asked(self) -> bool:
        return self.client is not None or (self.count or 0) > 1

    @property
    def _is_long(self) -> bool:
        """Whether the study has taken so long that even a short run is worth spreading."""
        is_free = self.count is None and self.client is None and not self.fallback
        return is_free and self._seconds > _WORTH_SPREADING_SECONDS and spare_cores() > 1

    def count_work(self, seconds: float) -> None:
        """Count work done here, and start the processes in the background once it is long."""
        self._seconds += seconds
        if self._is_long:
            self._pool.warm()

    def run(self, arms: Sequence[Arm], pieces: Sequence[Piece], run: int = 1) -> Results:
        """Yield each piece's results, in order. Each `run` of pieces goes to one worker."""
        remaining, unrecorded = deque(pieces), set(own_policies(arms))
        replays: list[Replay] = []
        if self._is_long and not unrecorded and 1 < len(pieces) <= _FEW_PIECES:
            yield from self._spread(arms, remaining, replays, run)
        # Otherwise the first piece runs here. It finds a bad policy at once, solves the plans that
        # every worker would otherwise solve again, and gives figures that each must match.
        while remaining:
            piece, started = remaining.popleft(), time.perf_counter()
            results = run_piece(arms, piece)
            seconds = time.perf_counter() - started
            if played := unrecorded & {arms[position].planner.name for position in piece.arms}:
                replays.append((piece, mean_measures(results)))
                unrecorded -= played
            yield results
            # The first piece includes solving the plans, so only later ones show a piece's cost.
            timed = len(pieces) - len(remaining) > 1 and len(remaining) > 1
            self.count_work(seconds if not replays else 0)
            pays = timed and seconds * len(remaining) > _WORTH_SPREADING_SECONDS
            pays |= self._is_long and len(remaining) > 1 and not replays
            wanted = self._asked or (self.count is None and pays and spare_cores() > 1)
            if wanted and remaining and not (unrecorded or self.fallback):
                size = max(min(round(_BATCH_SECONDS / seconds), len(remaining) // 8), 1)
                yield from self._spread(arms, remaining, replays, max(size, run))

    def _spread(
        self, arms: Sequence[Arm], remaining: deque[Piece], replays: list[Replay], size: int
    ) -> Results:
        """Run the `remaining` pieces on workers, removing each as its results are yielded.

        They go in batches of `size`. If the work cannot be
        spread, this sets `fallback` and leaves the rest in `remaining` for the caller.
        """
        waiting = iter(list(remaining))
        batches = list(iter(lambda: list(islice(waiting, size)), []))
        try:
            parcel = pack(arms, replays)
            if self.client is None:
                spread = self._pool.run(parcel, batches)
            else:
                spread = on_cluster(parcel, batches, self.client)
            with closing(spread):
                for batch in spread:
                    for results in batch:
                        remaining.popleft()
                        yield results
        except (CannotSpreadError, InputError) as error:
            if self._asked and isinstance(error, InputError):
                raise
            self.fallback = f"The work stayed in one process, because {error}."
            self.close()

    def close(self) -> None:
        """Stop any processes that were started."""
        self._pool.close()
