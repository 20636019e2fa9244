"""Running batches on a Dask cluster."""

import time
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

import cloudpickle

from seasonsim.model.errors import ClusterError, InputError
from seasonsim.simulation.tally import Task
from seasonsim.simulation.workers.payload import Batch, Payload, run_batch

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 20


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a Dask client, or None. Given an address, connect to it and disconnect afterwards."""
    if not isinstance(client, str):
        if client is not None and not hasattr(client, "submit"):
            raise InputError("client must be a distributed.Client or a scheduler's address")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            'a scheduler needs the "cluster" extra: in the checkout, pip install ".[cluster]"'
        ) from None
    try:
        opened = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {client!r} ({error}). Check the address, and that "
            "`dask scheduler` is running"
        ) from None
    try:
        yield opened
    finally:
        opened.close()


def on_cluster(
    payload: Payload, batches: list[list[Task]], client: Any
) -> Generator[Batch, None, None]:
    """Yield each batch's results, in order."""
    from distributed import KilledWorker

    running: deque[Any] = deque()
    waiting = iter(batches)
    try:
        # As a Dask task, unlike scattered data, the payload can be made again when its worker dies.
        shared = client.submit(cloudpickle.loads, cloudpickle.dumps(payload), pure=False)
        for _ in batches:
            ahead = 4 * sum(client.nthreads().values()) + 4
            for batch in islice(waiting, max(ahead - len(running), 0)):
                running.append(client.submit(run_batch, shared, batch, pure=False))
            yield _result(running.popleft(), client)
    except (OSError, CancelledError, KilledWorker) as error:
        raise ClusterError(f"the cluster stopped before the work was done: {error}") from None


def _result(task: Any, client: Any) -> Batch:
    """Wait for a Dask task's result, giving up if the cluster has no workers for too long."""
    last_seen = time.monotonic()
    while True:
        try:
            batch: Batch = task.result(timeout=1)
        except TimeoutError:
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _NO_WORKER_SECONDS:
                raise ClusterError(
                    f"the scheduler has had no workers for {_NO_WORKER_SECONDS} seconds; start "
                    "some with `dask worker ADDRESS`"
                ) from None
        else:
            return batch
