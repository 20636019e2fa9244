"""Studies under way or finished, each known by exactly what it was asked."""

import asyncio
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.work.calls import Answer, Figures, run_study, saved_files
from seasonsim.app.work.workers import Workers
from seasonsim.files.runs import BRIEF, CASH_FORECAST, PAGE, WORKBOOK
from seasonsim.model.errors import InputError

FILES = {
    BRIEF: "the brief",
    PAGE: "the report",
    CASH_FORECAST: "the cash forecast",
    WORKBOOK: "the workbook",
}
# Answers that no page shows are kept for a while, since a change is often taken back.
_MOST_KEPT = 12


@dataclass(frozen=True)
class Job:
    """A study of a sound draft, with its other arguments."""

    study: str
    draft: Draft
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """A name that changes with anything that could change the answer."""
        asked = self.study, self.draft.identity, sorted(self.arguments.items())
        return sha256(ascii(asked).encode()).hexdigest()[:20]


@dataclass
class Run:
    """How far a job has come. Once it has stopped, it has an `answer` or an `error`."""

    key: str
    task: asyncio.Task[None] | None = None
    progress: tuple[str, int, int] = ("Starting", 0, 0)
    rough: Figures | None = None
    answer: Answer | None = None
    error: str = ""
    files: dict[str, bytes] = field(default_factory=dict)

    @property
    def is_going(self) -> bool:
        """Whether it is still at work."""
        return not (self.answer or self.error)


class Runs:
    """All runs. A page can find one only by its job, so it never gets that of other inputs."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._runs: dict[str, Run] = {}

    def find(self, job: Job) -> Run | None:
        """Return a job's run, if it has one."""
        return self._runs.get(job.key)

    def start(self, job: Job, again: bool = False) -> None:
        """Run a job, unless it has a run already. One that failed or was cancelled runs `again`."""
        if (old := self.find(job)) and not (again and old.error):
            return
        self._runs[job.key] = run = Run(job.key)
        run.task = asyncio.create_task(self._finish(run, job))

    async def _finish(self, run: Run, job: Job) -> None:
        try:
            run.answer = await self._workers.call(
                # A report is named after the field that it fills.
                lambda name, value: setattr(run, name, value),
                run_study,
                job.study,
                job.draft.checked.settings,
                job.arguments,
            )
        except InputError as error:
            run.error = f"This could not be run: {error}"

    def cancel(self, key: str) -> None:
        """Stop a run, if it is still at work."""
        if (run := self._runs.get(key)) and run.task and run.is_going:
            run.task.cancel()
            run.error = "This run was cancelled"

    def keep_only(self, jobs: Collection[Job]) -> None:
        """Stop the runs of all other jobs."""
        wanted = {job.key for job in jobs}
        others = [run for key, run in self._runs.items() if key not in wanted]
        kept = [run.key for run in others if run.answer][-_MOST_KEPT:]
        for run in others:
            if run.key not in kept:
                self.cancel(run.key)
                del self._runs[run.key]

    async def file(self, run: Run, name: str) -> bytes | None:
        """Return one of the `FILES` that a finished run saves."""
        if run.answer and not run.files:
            run.files = await self._workers.call(
                lambda *_: None, saved_files, run.answer.result, list(FILES)
            )
        return run.files.get(name)
