"""Deciding where each task of a run is done: here, on other cores or on a cluster."""

import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from seasonsim.engine.block import Arm
from seasonsim.model.errors import InputError
from seasonsim.simulation.tally import ArmInBlock, Task, run_task
from seasonsim.simulation.workers.cluster import on_cluster
from seasonsim.simulation.workers.cores import Pool, spare_cores
from seasonsim.simulation.workers.payload import (
    CannotDistributeError,
    Replay,
    mean_measures,
    pack,
    user_policies,
)

# Starting workers takes a second or two, which only a longer run earns back.
_WORTH_DISTRIBUTING_SECONDS = 8.0
_BATCH_SECONDS, _FEW_TASKS = 0.25, 100

Results = Generator[list[ArmInBlock], None, None]


@dataclass
class Workers:
    """Runs a study's tasks in this process, on `count` other processes or on a Dask `client`.

    With neither given, it uses all cores once a run proves long enough. If the work cannot be
    distributed safely it stays in this process, and `fallback` holds a warning that says why.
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
        """Whether the study has taken so long that even a short run is worth distributing."""
        is_free = self.count is None and self.client is None and not self.fallback
        return is_free and self._seconds > _WORTH_DISTRIBUTING_SECONDS and spare_cores() > 1

    def count_work(self, seconds: float) -> None:
        """Count work done here, and start the processes in the background once it is long."""
        self._seconds += seconds
        if self._is_long:
            self._pool.warm()

    def run(self, arms: Sequence[Arm], tasks: Sequence[Task], run: int = 1) -> Results:
        """Yield each task's results, in order. Each `run` of tasks goes to one worker."""
        remaining, unrecorded = deque(tasks), set(user_policies(arms))
        replays: list[Replay] = []
        if self._is_long and not unrecorded and 1 < len(tasks) <= _FEW_TASKS:
            yield from self._distribute(arms, remaining, replays, run)
        # Otherwise the first task runs here. It finds a bad policy at once, solves the plans that
        # every worker would otherwise solve again, and gives figures that each must match.
        while remaining:
            task, started = remaining.popleft(), time.perf_counter()
            results = run_task(arms, task)
            seconds = time.perf_counter() - started
            if played := unrecorded & {arms[position].planner.name for position in task.arms}:
                replays.append((task, mean_measures(results)))
                unrecorded -= played
            yield results
            # The first task includes solving the plans, so only later ones show a task's cost.
            timed = len(tasks) - len(remaining) > 1 and len(remaining) > 1
            self.count_work(seconds if not replays else 0)
            pays = timed and seconds * len(remaining) > _WORTH_DISTRIBUTING_SECONDS
            pays |= self._is_long and len(remaining) > 1 and not replays
            wanted = self._asked or (self.count is None and pays and spare_cores() > 1)
            if wanted and remaining and not (unrecorded or self.fallback):
                size = max(min(round(_BATCH_SECONDS / seconds), len(remaining) // 8), 1)
                yield from self._distribute(arms, remaining, replays, max(size, run))

    def _distribute(
        self, arms: Sequence[Arm], remaining: deque[Task], replays: list[Replay], size: int
    ) -> Results:
        """Run the `remaining` tasks on workers, removing each as its results are yielded.

        They go in batches of `size`. If the work cannot be
        distributed, this sets `fallback` and leaves the rest in `remaining` for the caller.
        """
        waiting = iter(list(remaining))
        batches = list(iter(lambda: list(islice(waiting, size)), []))
        try:
            payload = pack(arms, replays)
            if self.client is None:
                finished = self._pool.run(payload, batches)
            else:
                finished = on_cluster(payload, batches, self.client)
            with closing(finished):
                for batch in finished:
                    for results in batch:
                        remaining.popleft()
                        yield results
        except (CannotDistributeError, InputError) as error:
            if self._asked and isinstance(error, InputError):
                raise
            self.fallback = f"The work stayed in one process, because {error}."
            self.close()

    def close(self) -> None:
        """Stop any processes that were started."""
        self._pool.close()
