"""All that the user has opened, typed and asked for. It outlives any page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.what_if import WhatIf
from seasonsim.app.work.runs import Job, Run, Runs
from seasonsim.app.work.sales import Preview
from seasonsim.app.work.workers import Workers
from seasonsim.model.errors import InputError

_MOST_UNDONE = 50


class Sales(NamedTuple):
    """Files of sales, the form that says how to read them, and what came of that."""

    paths: Sequence[Path]
    texts: Mapping[str, str]
    preview: Preview


class Step(NamedTuple):
    """Something that was done, in words, and how things stood before it."""

    name: str
    what_if: WhatIf


@dataclass
class Workspace:
    """The state of the app.

    Attributes
    ----------
    folder
        Where uploads are copied to. Nothing is written anywhere else.
    what_if
        The firm as its baseline, with any changes that are being tried; None until one is opened.
    asked
        The arguments that each study was last given.
    revision, editor
        How many changes there have been, and the browser tab that made the last.
    """

    folder: Path
    what_if: WhatIf | None = None
    sales: Sales | None = None
    asked: dict[str, dict[str, Any]] = field(default_factory=dict)
    done: list[Step] = field(default_factory=list)
    undone: list[Step] = field(default_factory=list)
    revision: int = 0
    editor: str = ""
    workers: Workers = field(default_factory=Workers)

    def __post_init__(self) -> None:
        self.runs = Runs(self.workers)

    @property
    def firm(self) -> WhatIf:
        """The firm that is open."""
        if self.what_if is None:
            raise InputError("no firm is open; start from the example, a scenario or a sales file")
        return self.what_if

    def change(self, draft: Draft, changes: Mapping[str, str], step: str) -> None:
        """Replace the firm, as a step that can be undone. Typing in one field is all one step."""
        is_same = step.startswith("typing") and self.done and self.done[-1].name == step
        if self.what_if and (self.undone or not is_same):
            self.done, self.undone = [*self.done[1 - _MOST_UNDONE :], Step(step, self.what_if)], []
        self._show(WhatIf(draft, changes))

    def _show(self, what_if: WhatIf) -> None:
        self.what_if = what_if
        self.runs.keep_only(self.jobs().values())

    def undo(self, is_redo: bool) -> None:
        """Go back to before the last step, or forward again."""
        source, target = (self.undone, self.done) if is_redo else (self.done, self.undone)
        if source:
            name, before = source.pop()
            target.append(Step(name, self.firm))
            self._show(before)

    def jobs(self) -> dict[str, Job]:
        """Return the job that each page would show now. A firm with an error has none."""
        if self.what_if is None or (draft := self.what_if.baseline).checked.scenario is None:
            return {}
        jobs = {"compare": Job("compare", draft), "full": Job("compare", draft, {"full": True})}
        if self.what_if.draft.identity != draft.identity and not self.what_if.remarks.errors:
            jobs["what-if"] = Job("what_if", draft, {"tried": self.what_if.draft.checked.settings})
        for study, arguments in self.asked.items():
            past = {"history": draft.history, "fit_table": draft.fit_table}
            jobs[study] = Job(study, draft, arguments | (past if study == "backtest" else {}))
        if not draft.history:
            jobs.pop("backtest", None)
        return jobs

    def current_runs(self) -> dict[str, Run]:
        """Return the run of each of those jobs that has one."""
        return {name: run for name, job in self.jobs().items() if (run := self.runs.find(job))}
