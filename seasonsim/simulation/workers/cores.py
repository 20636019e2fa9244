"""Running batches on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from importlib import import_module
from queue import Empty
from typing import Any

from seasonsim.model.errors import ClusterError
from seasonsim.simulation.tally import Task
from seasonsim.simulation.workers.payload import Batch, CannotDistributeError, Payload, run_batch

_RESTARTS = 2
_WATCH_SECONDS = 0.2


def spare_cores() -> int:
    """Return how many cores to use by default: all, or one if this is itself a worker process."""
    import joblib

    return 1 if multiprocessing.parent_process() else int(joblib.cpu_count())


class Pool:
    """Worker processes that start when first needed, and end with the study.

    joblib's shared pool is avoided. Fresh workers have the caller's current environment variables
    and working folder, and do not depend on the joblib backend that the caller has chosen.
    """

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._executor: Any = None

    def run(self, payload: Payload, batches: list[list[Task]]) -> Generator[Batch, None, None]:
        """Yield each batch's results, in order, starting again where a worker has died."""
        if multiprocessing.current_process().daemon:
            raise CannotDistributeError("this process is a worker that may not start others")
        workers, waiting = self._workers or spare_cores(), deque(batches)
        for _ in range(_RESTARTS + 1):
            running: deque[Future[Batch]] = deque()
            try:
                while waiting:
                    while len(running) < min(2 * workers, len(waiting)):
                        batch = waiting[len(running)]
                        running.append(self._started(workers).submit(run_batch, payload, batch))
                    yield running.popleft().result()
                    waiting.popleft()
            except BrokenExecutor:
                self.close()
            else:
                return
        raise ClusterError(
            "worker processes keep dying, perhaps for want of memory; run with fewer workers"
        )

    def warm(self) -> None:
        """Start the workers and have them import what they need, without waiting for them."""
        if self._executor is None and not multiprocessing.current_process().daemon:
            workers = self._workers or spare_cores()
            for _ in range(workers):
                self._started(workers).submit(_import_policies)

    def _started(self, workers: int) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                workers, initializer=_become_worker, initargs=(os.getpid(),)
            )
        return self._executor

    def close(self) -> None:
        """Stop the workers, whatever they are doing."""
        executor, self._executor = self._executor, None
        if executor is not None:
            # joblib forgets the work that is waiting but not its numbers, and then prints a
            # traceback on looking one up.
            with suppress(Empty):
                while True:
                    executor._work_ids.get_nowait()
            executor.shutdown(kill_workers=True)


def _import_policies() -> None:
    import_module("seasonsim.policies.catalogue")


def _become_worker(parent: int) -> None:
    from joblib.externals.loky import process_executor

    # Where psutil is installed, joblib replaces a worker that grows by 300 MB, with a warning of a
    # leak. The caches of plans are bounded, but may hold more than that.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    # A worker shares the command's standard output, which a policy's prints must not spoil.
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows the parent's process id does not change when it dies, and may be a launcher's.
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Exit once the parent process has gone, since a killed parent cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
