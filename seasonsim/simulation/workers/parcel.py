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
from seasonsim.simulation.tally import ArmInBlock, Piece, run_piece
from seasonsim.simulation.versions import version_differences, versions
from seasonsim.simulation.workers.own_modules import own_modules, pickled_with, unimportable

Batch: TypeAlias = list[list[ArmInBlock]]
# A piece that has run in the user's process, with the mean of each measure for each arm. A worker
# replays it, and must get the same figures before its own results are trusted.
Replay: TypeAlias = tuple[Piece, Floats]


class CannotSpreadError(Exception):
    """Workers could give other results than one process. The message says why."""


@dataclass(frozen=True)
class Parcel:
    """A run's arms, pickled once, with all that a worker needs to check them.

    Attributes
    ----------
    key, content
        A digest by which a worker caches the unpickled arms, and the pickle itself.
    versions, sender
        The sending process's package versions, and its host name and process id.
    own_modules
        The user's modules that were sent by value, which a worker must not import.
    replays
        The pieces that a worker replays first. There are none if every policy is built in.
    """

    key: str
    content: bytes
    versions: dict[str, str]
    sender: tuple[str, int]
    own_modules: tuple[str, ...]
    replays: tuple[Replay, ...]


def own_policies(arms: Sequence[Arm]) -> dict[str, object]:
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


def pack(arms: Sequence[Arm], replays: Sequence[Replay]) -> Parcel:
    """Pickle arms, with the present state of whatever they use of the user's modules."""
    policies = own_policies(arms)
    modules = own_modules(policies.values()) if policies else ()
    try:
        content = pickled_with(modules, arms)
    except Exception as error:
        _check_picklable(arms)
        cause = f"a module that a policy uses cannot be sent as it now is ({error})"
        raise CannotSpreadError(cause) from error
    key = fingerprint(content, modules, [figures for _, figures in replays])
    return Parcel(key, content, versions(), _this_process(), modules, tuple(replays))


def _check_picklable(arms: Sequence[Arm]) -> None:
    try:
        cloudpickle.dumps(arms)
    except Exception as error:
        raise InputError(
            f"a policy cannot be sent to other processes ({error}); run with one worker"
        ) from error


def run_batch(parcel: Parcel, pieces: Sequence[Piece]) -> Batch:
    """Run some pieces on a worker."""
    if parcel.replays and parcel.sender == _this_process():
        raise CannotSpreadError("the workers are threads of this process, and would share a policy")
    with unimportable(parcel.own_modules) as refused:
        try:
            arms = _unpack(parcel)
            return [run_piece(arms, piece) for piece in pieces]
        except PolicyError as error:
            if not _is_missing_name(error):
                raise
            # If the fault is the policy's own, it will show again in the user's process.
            raise CannotSpreadError(f"on a worker, {error}") from None
        finally:
            if refused:
                _unpack.cache_clear()
                raise CannotSpreadError(
                    f"a worker would import {refused[0]!r} afresh, without any change made to it "
                    "here"
                )


def _is_missing_name(error: BaseException | None) -> bool:
    """Whether an error may come from something that was not sent with a policy."""
    while error is not None and not isinstance(error, NameError | LookupError | AttributeError):
        error = error.__cause__
    return error is not None


# Keeping the arms between batches keeps the plans that they have solved since. Only one parcel is
# kept, because unpickling a class again resets the attributes of its earlier copy.
@cached(LRUCache(1), key=lambda parcel: parcel.key, lock=Lock())
def _unpack(parcel: Parcel) -> Sequence[Arm]:
    # cloudpickle sends bytecode, which crashes any other minor release of Python.
    ours, theirs = (each["python"].split(".")[:2] for each in (versions(), parcel.versions))
    python = f"python {'.'.join(theirs)} (here {'.'.join(ours)})" if ours != theirs else ""
    if differences := python or version_differences(parcel.versions):
        raise ClusterError(
            f"a worker was sent work by {differences}. Results could differ: install the same "
            "versions"
        )
    try:
        arms: Sequence[Arm] = cloudpickle.loads(parcel.content)
    except ImportError as error:
        raise ClusterError(f"a worker cannot import what a policy needs: {error}") from error
    except Exception as error:
        raise CannotSpreadError(f"a worker cannot rebuild a policy ({error})") from error
    for piece, expected in parcel.replays:
        _replay(arms, piece, expected)
    return arms


def _replay(arms: Sequence[Arm], piece: Piece, expected: Floats) -> None:
    """Run a piece again, and raise unless its figures match and no policy's state has changed.

    A policy that only caches its answers passes, because it was pickled after running this piece
    and so has nothing to add.
    """
    played = [arms[position] for position in piece.arms]
    before = _states(played)
    gaps = np.abs(mean_measures(run_piece(arms, piece)) - expected)
    after = _states(played)
    # Another processor may differ in the last digits.
    differs = (gaps > 1e-9 * np.abs(expected) + 1e-12 * np.abs(expected).max()).any(axis=1)
    for arm, is_different in zip(played, differs, strict=True):
        name = arm.planner.name
        if is_different:
            raise CannotSpreadError(
                f"policy {name!r} played the same futures differently on a worker, as one does "
                "that keeps state between calls or draws its own random numbers"
            )
        if before.get(name) != after.get(name):
            raise CannotSpreadError(f"policy {name!r} keeps state between calls")


def _states(arms: Sequence[Arm]) -> dict[str, bytes]:
    try:
        return {name: cloudpickle.dumps(policy) for name, policy in own_policies(arms).items()}
    except Exception as error:
        raise CannotSpreadError(f"a policy's state cannot be checked ({error})") from error
