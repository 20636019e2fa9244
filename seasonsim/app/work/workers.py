"""Processes that wait with the library loaded, so that a call starts at once."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from seasonsim.app.work import worker
from seasonsim.app.work.calls import Report
from seasonsim.model.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
# A call that is cancelled takes its process with it, and the next must not wait for a new one.
_SPARES = 2
# A new process would take a core from a call's first figures, which need about so many seconds.
_HEAD_START = 0.8


class Workers:
    """Gives each call a process to itself. Cancelling the call ends that process."""

    def __init__(self) -> None:
        self._idle: list[Process] = []
        self._leaving: set[asyncio.Task[None]] = set()
        self._calling: set[asyncio.Task[Any]] = set()
        self._starting: asyncio.Task[None] | None = None

    async def top_up(self, count: int = _SPARES, delay: float = 0) -> None:
        """Start processes until there are enough to spare."""
        await asyncio.sleep(delay)
        self._idle = [each for each in self._idle if each.returncode is None]
        while len(self._idle) < count:
            # -P keeps the user's folder off the path. A session of its own keeps Ctrl-C away.
            process = await asyncio.create_subprocess_exec(
                sys.executable,
                "-P",
                "-m",
                worker.__name__,
                stdin=PIPE,
                stdout=PIPE,
                start_new_session=True,
            )
            self._idle.append(process)

    async def call(
        self,
        report: Report,
        function: Callable[Concatenate[Report, _Arguments], _Result],
        *arguments: _Arguments.args,
        **_: _Arguments.kwargs,
    ) -> _Result:
        """Return what a function gives, or raise its error as an `InputError`."""
        task = cast(asyncio.Task[Any], asyncio.current_task())
        await self.top_up(1)
        process, kind = self._idle.pop(0), ""
        if self._starting is None or self._starting.done():
            self._starting = asyncio.create_task(self.top_up(delay=_HEAD_START))
        self._calling.add(task)
        try:
            kind, value = await _exchange(process, (function, arguments), report)
        except (asyncio.IncompleteReadError, ConnectionError):
            raise InputError("the work ended early, perhaps for want of memory") from None
        finally:
            self._calling.discard(task)
            if kind:
                self._idle.insert(0, process)
            else:
                self._dismiss(process)
            while len(self._idle) > _SPARES + 1:
                self._dismiss(self._idle.pop())
        if kind == "error":
            raise InputError(value)
        return cast(_Result, value)

    def _dismiss(self, process: Process) -> None:
        self._leaving.add(task := asyncio.create_task(_end(process)))
        task.add_done_callback(self._leaving.discard)

    async def close(self) -> None:
        """End every call and every process."""
        tasks = [*self._calling, *filter(None, [self._starting])]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        while self._idle:
            self._dismiss(self._idle.pop())
        await asyncio.gather(*self._leaving)


async def _exchange(process: Process, call: object, report: Report) -> tuple[str, Any]:
    """Send a call, pass its reports on, and return its last message."""
    assert process.stdin
    assert process.stdout
    process.stdin.write(worker.packed(call))
    while True:
        size = int.from_bytes(await process.stdout.readexactly(worker.LENGTH_BYTES))
        kind, value = pickle.loads(await process.stdout.readexactly(size))
        if kind in ("result", "error"):
            return kind, value
        report(kind, value)


async def _end(process: Process) -> None:
    assert process.stdin
    process.stdin.close()
    try:
        await asyncio.wait_for(process.communicate(), 2 * worker.GRACE_SECONDS)
    except TimeoutError:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
