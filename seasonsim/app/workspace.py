"""All that the user has opened, typed and asked for. It outlives any page, and is kept on disk."""

import time
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.pasting import Unmatched
from seasonsim.app.jobs import jobs_of
from seasonsim.app.storage.data_folder import DataFolder
from seasonsim.app.storage.firm_folder import RESULTS, ChangedElsewhereError, FirmFolder
from seasonsim.app.storage.state import FirmState
from seasonsim.app.storage.upload import Upload
from seasonsim.app.work.reading import Reading
from seasonsim.app.work.runs import Job, Run, Runs
from seasonsim.app.work.workers import Workers
from seasonsim.model.errors import InputError

_MOST_UNDONE = 50
# Typing keeps an earlier version at most so often.
_VERSION_SECONDS = 600


class Step(NamedTuple):
    """Something that was done, in words, and the firm before it. Typing has its `place`."""

    name: str
    folder: FirmFolder
    state: FirmState
    place: object = None


class Opened(NamedTuple):
    """The firm that is open."""

    folder: FirmFolder
    state: FirmState
    runs: Runs


class Workspace:
    """The state of the app.

    Attributes
    ----------
    opened, is_chosen
        The firm that every tab shows, and whether the user has gone to it since the app started.
    reading, unmatched
        Sales that are being read, and pasted cells whose columns are being matched.
    revision, editor
        How many changes there have been, and the browser's page that made the last.
    unsaved, remark
        Why the last change is not on disk, if it is not; and anything else that every page says.
    """

    def __init__(self, data: DataFolder) -> None:
        self.data, self.workers = data, Workers()
        self.opened: Opened | None = None
        upload = Upload.latest(data.uploads)
        self.reading = Reading(upload, self.workers) if upload else None
        self.unmatched: Unmatched | None = None
        self.done, self.undone = list[Step](), list[Step]()
        self.revision, self.editor, self.unsaved, self.remark = 0, "", "", ""
        self.is_chosen, self._versioned = False, -inf
        self._jobs: tuple[object, dict[str, Job]] = None, {}
        with suppress(InputError, IndexError):
            self.open(data.folder(data.firms()[0].key))
        self.is_chosen = False

    @property
    def firm(self) -> Opened:
        """The firm that is open."""
        if self.opened is None:
            raise InputError("no firm is open; start from your sales, from nothing or the example")
        return self.opened

    @property
    def draft(self) -> Draft:
        """Its figures."""
        return self.firm.state.draft

    def open(self, folder: FirmFolder, step: str = "") -> None:
        """Go to a firm. With a `step`, undoing goes back to the one that was open."""
        self.check_saved()
        state = folder.read()
        if step and self.opened:
            self._remember(Step(step, *self.opened[:2]))
        self.close()
        self.opened = Opened(folder, state, Runs(self.workers, folder.path / RESULTS))
        self.is_chosen, self._versioned = True, -inf

    def close(self) -> None:
        """Leave the firm that is open, and stop its runs."""
        if self.opened:
            self.opened.runs.keep_only([])
        self.opened, self.unmatched, self.unsaved = None, None, ""

    def check_saved(self) -> None:
        """Refuse to go on while the open firm has a change that cannot be saved."""
        if self.unsaved and not self._save():
            raise InputError(self.unsaved)

    def create(self, draft: Draft, step: str, source: str = "") -> None:
        """Keep a new firm, and go to it."""
        self.check_saved()
        self.open(self.data.create(FirmState(draft), source), step)

    def change(
        self, step: str, place: object = None, *, is_large: bool = False, **parts: Any
    ) -> None:
        """Change some parts of the firm, as a step that can be undone.

        Typing in one `place` of one page is all one step. A version is kept before a large one.
        """
        folder, state, _ = self.firm
        place = place and (self.editor, place)
        if self.undone or not (place and self.done and self.done[-1].place == place):
            self._remember(Step(step, folder, state, place))
        if "draft" in parts and (is_large or time.monotonic() - self._versioned > _VERSION_SECONDS):
            # A full disk is reported by the save that follows.
            with suppress(InputError):
                folder.keep_version(state, f"Before {step}")
                self._versioned = time.monotonic()
        self.keep(**parts)

    def keep(self, **parts: Any) -> None:
        """Change some parts of the firm, with no step to undo."""
        self.opened = self.firm._replace(state=replace(self.firm.state, **parts))
        self.is_chosen = True
        self.firm.runs.keep_only(self.jobs().values())
        self._save()

    def _remember(self, step: Step) -> None:
        self.done, self.undone = [*self.done[1 - _MOST_UNDONE :], step], []

    def _save(self) -> bool:
        try:
            self.firm.folder.write(self.firm.state)
        except ChangedElsewhereError:
            self.unsaved = ""
            raise
        except InputError as error:
            self.unsaved = f"Your latest changes are not saved. The app keeps trying: {error}"
            return False
        self.unsaved = ""
        return True

    def catch_up(self) -> None:
        """Save what could not be saved, and take in what another program has changed."""
        with suppress(ChangedElsewhereError):
            if self.unsaved and not self._save():
                return
        if not (self.opened and self.opened.folder.has_changed):
            return
        # Undoing a step from before would write over the other's change.
        self.revision, self.editor, self.done, self.undone = self.revision + 1, "", [], []
        try:
            self.opened = self.opened._replace(state=self.opened.folder.read())
            self.opened.runs.keep_only(self.jobs().values())
        except InputError:
            self.close()

    def undo(self, is_redo: bool) -> None:
        """Go back to before the last step, or forward again."""
        source, target = (self.undone, self.done) if is_redo else (self.done, self.undone)
        if not source:
            return
        step, now = source.pop(), self.firm
        if step.folder.path == now.folder.path:
            parts = {
                key: getattr(step.state, key)
                for key in ("draft", "changes", "alternatives", "order", "serving")
            }
            self.keep(**parts)
        else:
            was_changed = step.folder.has_changed
            self.open(step.folder)
            if was_changed:
                source.clear()
        target.append(Step(step.name, now.folder, now.state))

    def jobs(self) -> dict[str, Job]:
        """Return the job that each page would show now. A firm with an error has none."""
        if self.opened is None:
            return {}
        folder, state, runs = self.opened
        compared = runs.find(Job("compare", state.draft.unstressed))
        decision = compared.answer.decision if compared and compared.answer else None
        # A page asks ten times a second, and a job's key may take long to work out.
        if self._jobs[0] != (state, id(decision)):
            self._jobs = (state, id(decision)), jobs_of(state, folder.path, decision)
        return self._jobs[1]

    def current_runs(self) -> dict[str, Run]:
        """Return the run of each of those jobs that has one."""
        return {name: run for name, job in self.jobs().items() if (run := self.firm.runs.find(job))}
