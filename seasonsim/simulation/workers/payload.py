"""Packing a run's arms for workers, and checking that they give the same results there."""

import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from typing import TypeAlias

import cloudpickle
import numpy as np
from cachetools import LRUCache, cached

from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import FunctionPolicy
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import ClusterError, InputError, PolicyError
from seasonsim.model.fingerprints import fingerprint
from seasonsim.simulation.tally import ArmInBlock, Task, run_task
from seasonsim.simulation.versions import version_differences, versions
from seasonsim.simulation.workers.user_modules import pickled_with, unimportable, user_modules

Batch: TypeAlias = list[list[ArmInBlock]]
# A task that has run in the user's process, with the mean of each measure for each arm. A worker
# replays it, and must get the same figures before its own results are trusted.
Replay: TypeAlias = tuple[Task, Floats]


class CannotDistributeError(Exception):
    """Workers could give other results than one process. The message says why."""


@dataclass(frozen=True)
class Payload:
    """A run's arms, pickled once, with all that a worker needs to check them.

    Attributes
    ----------
    key, content
        A digest by which a worker caches the unpickled arms, and the pickle itself.
    versions, sender
        The sending process's package versions, and its host name and process id.
    user_modules
        The user's modules that were sent by value, which a worker must not import.
    replays
        The tasks that a worker replays first. There are none if every policy is built in.
    """

    key: str
    content: bytes
    versions: dict[str, str]
    sender: tuple[str, int]
    user_modules: tuple[str, ...]
    replays: tuple[Replay, ...]


def user_policies(arms: Sequence[Arm]) -> dict[str, object]:
    """Return, by name, the policies that are a user's own code."""
    found = {arm.planner.name: arm.planner.policy for arm in arms}
    return {
        name: policy.function if isinstance(policy, FunctionPolicy) else policy
        for name, policy in found.items()
        if not type(policy).__module__.startswith("seasonsim.policies.")
    }


def mean_measures(results: Sequence[ArmInBlock]) -> Floats:
    """Return the mean of each measure for each arm, which a worker's replay must match."""
    return np.array([each.tally.measures.means for each in results])


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def pack(arms: Sequence[Arm], replays: Sequence[Replay]) -> Payload:
    """Pickle arms, with the present state of whatever they use of the user's modules."""
    policies = user_policies(arms)
    modules = user_modules(policies.values()) if policies else ()
    try:
        content = pickled_with(modules, arms)
    except Exception as error:
        _check_picklable(arms)
        cause = f"a module that a policy uses cannot be sent as it now is ({error})"
        raise CannotDistributeError(cause) from error
    key = fingerprint(content, modules, [figures for _, figures in replays])
    return Payload(key, content, versions(), _this_process(), modules, tuple(replays))


def _check_picklable(arms: Sequence[Arm]) -> None:
    try:
        cloudpickle.dumps(arms)
    except Exception as error:
        raise InputError(
            f"a policy cannot be sent to other processes ({error}); run with one worker"
        ) from error


def run_batch(payload: Payload, tasks: Sequence[Task]) -> Batch:
    """Run some tasks on a worker."""
    if payload.replays and payload.sender == _this_process():
        raise CannotDistributeError(
            "the workers are threads of this process, and would share a policy"
        )
    with unimportable(payload.user_modules) as refused:
        try:
            arms = _unpack(payload)
            return [run_task(arms, task) for task in tasks]
        except PolicyError as error:
            if not _is_missing_name(error):
                raise
            # If the fault is the policy's own, it will show again in the user's process.
            raise CannotDistributeError(f"on a worker, {error}") from None
        finally:
            if refused:
                _unpack.cache_clear()
                raise CannotDistributeError(
                    f"a worker would import {refused[0]!r} afresh, without any change made to it "
                    "here"
                )


def _is_missing_name(error: BaseException | None) -> bool:
    """Whether an error may come from something that was not sent with a policy."""
    while error is not None and not isinstance(error, NameError | LookupError | AttributeError):
        error = error.__cause__
    return error is not None


# Keeping the arms between batches keeps the plans that they have solved since. Only one payload is
# kept, because unpickling a class again resets the attributes of its earlier copy.
@cached(LRUCache(1), key=lambda payload: payload.key, lock=Lock())
def _unpack(payload: Payload) -> Sequence[Arm]:
    # cloudpickle sends bytecode, which crashes any other minor release of Python.
    ours, theirs = (each["python"].split(".")[:2] for each in (versions(), payload.versions))
    python = f"python {'.'.join(theirs)} (here {'.'.join(ours)})" if ours != theirs else ""
    if differences := python or version_differences(payload.versions):
        raise ClusterError(
            f"a worker was sent work by {differences}. Results could differ: install the same "
            "versions"
        )
    try:
        arms: Sequence[Arm] = cloudpickle.loads(payload.content)
    except ImportError as error:
        raise ClusterError(f"a worker cannot import what a policy needs: {error}") from error
    except Exception as error:
        raise CannotDistributeError(f"a worker cannot rebuild a policy ({error})") from error
    for task, expected in payload.replays:
        _replay(arms, task, expected)
    return arms


def _replay(arms: Sequence[Arm], task: Task, expected: Floats) -> None:
    """Run a task again, and raise unless its figures match and no policy's state has changed.

    A policy that only caches its answers passes, because it was pickled after running this task
    and so has nothing to add.
    """
    played = [arms[position] for position in task.arms]
    before = _states(played)
    gaps = np.abs(mean_measures(run_task(arms, task)) - expected)
    after = _states(played)
    # Another processor may differ in the last digits.
    differs = (gaps > 1e-9 * np.abs(expected) + 1e-12 * np.abs(expected).max()).any(axis=1)
    for arm, is_different in zip(played, differs, strict=True):
        name = arm.planner.name
        if is_different:
            raise CannotDistributeError(
                f"policy {name!r} played the same futures differently on a worker, as one does "
                "that keeps state between calls or draws its own random numbers"
            )
        if before.get(name) != after.get(name):
            raise CannotDistributeError(f"policy {name!r} keeps state between calls")


def _states(arms: Sequence[Arm]) -> dict[str, bytes]:
    try:
        return {name: cloudpickle.dumps(policy) for name, policy in user_policies(arms).items()}
    except Exception as error:
        raise CannotDistributeError(f"a policy's state cannot be checked ({error})") from error
