"""Studies under way or finished, each known by exactly what it was asked."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.storage import results
from seasonsim.app.work.answers import Answer
from seasonsim.app.work.calls import Request, run_study, saved_files
from seasonsim.app.work.rough import Figures, Hints
from seasonsim.app.work.workers import Workers
from seasonsim.files.runs import BRIEF, CASH_FORECAST, PAGE, WORKBOOK
from seasonsim.model.errors import InputError
from seasonsim.simulation.versions import versions

FILES = {
    BRIEF: "the brief",
    PAGE: "the report",
    CASH_FORECAST: "the lender's pages",
    WORKBOOK: "the workbook",
}
# Answers that no page shows stay in memory for a while, since a change is often taken back.
_MOST_KEPT, _MOST_RULES = 12, 500


@dataclass(frozen=True)
class Job:
    """A study of a sound draft, with its other arguments."""

    study: str
    draft: Draft
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """A name that changes with all that could change the answer, a new release included."""
        asked = self.study, self.draft.identity, sorted(self.arguments.items()), versions()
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

    @property
    def is_going(self) -> bool:
        """Whether it is still at work."""
        return not (self.answer or self.error)


class Runs:
    """One firm's runs. A page can find one only by its job, so it never gets another's."""

    def __init__(self, workers: Workers, folder: Path) -> None:
        self._workers, self.folder = workers, folder
        self._runs: dict[str, Run] = {}
        self._files: tuple[object, dict[str, bytes]] = None, {}
        self.hints = Hints()

    def find(self, job: Job) -> Run | None:
        """Return a job's run, if it has one."""
        return self._runs.get(job.key)

    def is_kept(self, job: Job) -> bool:
        """Whether a job's result is on disk."""
        return results.is_kept(self.folder / job.key)

    def start(self, job: Job, again: bool = False) -> None:
        """Run a job, unless it has a run already. One that failed or was cancelled runs `again`."""
        if (old := self.find(job)) and not (again and old.error):
            return
        self._runs[job.key] = run = Run(job.key)
        run.task = asyncio.create_task(self._finish(run, job))

    async def _finish(self, run: Run, job: Job) -> None:
        settings = job.draft.checked.settings
        request = Request(job.study, settings, job.arguments, self.folder / job.key, self.hints)
        try:
            # A report is named after the field that it fills.
            answer = await self._workers.call(
                lambda name, value: setattr(run, name, value), run_study, request
            )
        except InputError as error:
            run.error = f"This could not be run: {error}"
            return
        run.answer, old, new = answer, self.hints, answer.hints
        rules = dict([*{**old.rules, **new.rules}.items()][-_MOST_RULES:])
        self.hints = Hints(rules, new.recommended or old.recommended, {**old.latest, **new.latest})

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

    async def file(self, keys: Sequence[str], name: str) -> bytes | None:
        """Return one of the `FILES` of a finished run, with those of any tests that follow it."""
        if self._files[0] != keys:
            found = ((self._runs.get(key) or Run(key)).answer for key in keys)
            answers = [
                x.result if x else self.folder / key for key, x in zip(keys, found, strict=True)
            ]
            self._files = (
                keys,
                await self._workers.call(lambda *_: None, saved_files, answers, list(FILES)),
            )
        for key in keys:
            results.mark_downloaded(self.folder / key)
        return self._files[1].get(name)
