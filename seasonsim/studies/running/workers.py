"""Spreading pieces over this machine's cores, or over a Dask cluster."""

import sys
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, redirect_stdout
from dataclasses import dataclass
from importlib.metadata import version
from itertools import islice
from typing import Any

import cloudpickle

from seasonsim.engine.block import Arm
from seasonsim.model.arrays import fingerprint
from seasonsim.model.errors import ClusterError, InputError
from seasonsim.solvers.season import Recent
from seasonsim.studies.running.options import Execution
from seasonsim.studies.running.tally import ArmInBlock, Piece, run_piece

# Starting workers takes about a second, which only a longer run earns back.
_WORTH_SPREADING_SECONDS = 4.0
_BATCH_SECONDS = 0.25
_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 20
_RESTARTS = 2

Batch = list[list[ArmInBlock]]


@dataclass(frozen=True)
class Parcel:
    """A run's arms, pickled once. Functions from scripts and notebooks travel by value."""

    key: str
    content: bytes
    versions: tuple[str, ...]


_unpacked: Recent[Sequence[Arm]] = Recent(2)


def _versions() -> tuple[str, ...]:
    return tuple(f"{name} {version(name)}" for name in ("seasonsim", "numpy", "scipy"))


def _pack(arms: Sequence[Arm]) -> Parcel:
    try:
        content = cloudpickle.dumps(arms)
    except Exception as error:
        raise InputError(
            f"a policy cannot be sent to other processes ({error}); run with one worker"
        ) from error
    return Parcel(fingerprint(content), content, _versions())


def _unpack(parcel: Parcel) -> Sequence[Arm]:
    if parcel.versions != _versions():
        raise ClusterError(
            f"a worker has {', '.join(_versions())}, but this process has "
            f"{', '.join(parcel.versions)}. Results could differ: install the same versions"
        )
    try:
        arms: Sequence[Arm] = cloudpickle.loads(parcel.content)
    except ImportError as error:
        raise ClusterError(f"a worker cannot import what a policy needs: {error}") from error
    return arms


def _run_batch(parcel: Parcel, pieces: Sequence[Piece]) -> Batch:
    # Keeping the arms between batches keeps the plans that they have solved since.
    arms = _unpacked.get(parcel.key, lambda: _unpack(parcel))
    # A worker shares the command's standard output, which a policy's prints must not spoil.
    with redirect_stdout(sys.stderr):
        return [run_piece(arms, piece) for piece in pieces]


def run_pieces(
    arms: Sequence[Arm], pieces: Sequence[Piece], execution: Execution
) -> Generator[list[ArmInBlock], None, None]:
    """Yield each piece's results, in order, wherever it ran."""
    remaining, parcel = deque(pieces), None
    asked = execution.client is not None or (execution.workers or 0) > 1
    may_spread = asked or execution.workers is None
    # The first piece runs here. It finds a bad policy at once, and solves the plans that every
    # worker would otherwise solve again. Only the second shows what a piece really costs.
    while remaining and parcel is None:
        started = time.perf_counter()
        results = run_piece(arms, remaining.popleft())
        seconds = time.perf_counter() - started
        yield results
        timed = len(pieces) - len(remaining) > 1 and len(remaining) > 1
        if asked and remaining:
            parcel = _pack(arms)
        elif may_spread and timed and seconds * len(remaining) > _WORTH_SPREADING_SECONDS:
            parcel, may_spread = _pack_if_useful(arms), False
    if parcel is None:
        return
    size = max(min(round(_BATCH_SECONDS / seconds), len(remaining) // 8), 1)
    waiting = iter(remaining)
    batches = list(iter(lambda: list(islice(waiting, size)), []))
    if execution.client is not None:
        spread = _on_cluster(parcel, batches, execution.client)
    else:
        spread = _on_cores(parcel, batches, execution.workers)
    with closing(spread):
        for batch in spread:
            yield from batch


def _pack_if_useful(arms: Sequence[Arm]) -> Parcel | None:
    import joblib

    try:
        return _pack(arms) if joblib.cpu_count() > 1 else None
    except InputError:
        # Nobody asked for workers, and one process gives the same answer.
        return None


def _on_cores(
    parcel: Parcel, batches: list[list[Piece]], workers: int | None
) -> Generator[Batch, None, None]:
    import joblib

    done = 0
    for _ in range(_RESTARTS + 1):
        pool = joblib.Parallel(workers or -1, return_as="generator", batch_size=1, max_nbytes=None)
        results = pool(joblib.delayed(_run_batch)(parcel, batch) for batch in batches[done:])
        try:
            for batch in results:
                done += 1
                yield batch
        except BrokenExecutor:
            continue
        finally:
            with warnings.catch_warnings():
                # joblib warns of the tasks that an interrupt leaves unused.
                warnings.simplefilter("ignore", UserWarning)
                results.close()
        return
    raise ClusterError(
        "worker processes keep dying, perhaps for want of memory; run with fewer workers"
    )


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a Dask client, connecting for the while if given an address."""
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


def _on_cluster(
    parcel: Parcel, batches: list[list[Piece]], client: Any
) -> Generator[Batch, None, None]:
    from distributed import KilledWorker

    running: deque[Any] = deque()
    waiting = iter(batches)
    try:
        # As a task, unlike scattered data, the parcel can be made again when its worker dies.
        shared = client.submit(Parcel, parcel.key, parcel.content, parcel.versions, pure=False)
        for _ in batches:
            ahead = 4 * sum(client.nthreads().values()) + 4
            for batch in islice(waiting, max(ahead - len(running), 0)):
                running.append(client.submit(_run_batch, shared, batch, pure=False))
            yield _result(running.popleft(), client)
    except (OSError, CancelledError, KilledWorker) as error:
        raise ClusterError(f"the cluster stopped before the work was done: {error}") from None


def _result(future: Any, client: Any) -> Batch:
    last_seen = time.monotonic()
    while True:
        try:
            batch: Batch = future.result(timeout=1)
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
