"""One firm's folder: a scenario that the command line opens, and the app's own record beside it.

`firm.json` is the record, and replacing it is the one step that commits a change. `scenario.toml`
follows from it. The record has the digests of that file as it is and as it was, so a file that a
kill left behind can be told from one that somebody has edited.
"""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from seasonsim.app.storage.state import FirmState
from seasonsim.app.work.opening import draft_of
from seasonsim.files.atomic_replace import swap_in
from seasonsim.files.locking import locked
from seasonsim.files.scenario_file import Loader
from seasonsim.model.errors import InputError
from seasonsim.model.notices import decisive

FORMAT, FORMAT_VERSION = "seasonsim-firm", 1
RECORD, SCENARIO = "firm.json", "scenario.toml"
VERSIONS, RESULTS, SALES = "versions", "results", "sales"


class ChangedElsewhereError(InputError):
    """Another program has changed a firm since this one read it."""


@dataclass(frozen=True)
class Entry:
    """A folder as a list shows it. One that cannot be opened has its `problem`."""

    key: str
    name: str
    changed: datetime
    label: str = ""
    source: str = ""
    problem: str = ""


def entries_in(parent: Path) -> list[Entry]:
    """Return the firms or the versions in a folder, the latest first."""
    entries = []
    files = (*parent.glob(f"[!.]*/{SCENARIO}"), *parent.glob(f"[!.]*/{RECORD}"))
    for folder, file in {each.parent: each for each in files}.items():
        with suppress(OSError):
            changed = datetime.fromtimestamp(file.stat().st_mtime, UTC)
            entry = Entry(folder.name, folder.name, changed)
            try:
                record = {"name": folder.name} | _record_in(folder)
                name, label, source = (str(record.get(x, "")) for x in ("name", "label", "source"))
                entries.append(Entry(folder.name, name, changed, label, source))
            except InputError as error:
                entries.append(replace(entry, problem=str(error)))
    return sorted(entries, key=lambda each: each.changed, reverse=True)


def _record_in(folder: Path) -> dict[str, Any]:
    """Return a folder's record, or nothing if it has none that can be read."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    except OSError as error:
        raise InputError(f"{folder / RECORD}: cannot be read ({error.strerror})") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        return {}
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError("It was saved by a newer seasonsim; install that to open it")
    return record


def _state_in(record: Mapping[str, Any]) -> FirmState | None:
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        state = FirmState.of(record["state"])
        # Every page checks the draft, and parts of the wrong kind would break them all.
        _ = state.draft.checked
        return state
    return None


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()


class FirmFolder:
    """Reads and writes a firm, and never writes over what it has not read."""

    def __init__(self, path: Path, source: str = "") -> None:
        self.path, self._source = path, source
        self._seen: object = self._signature()

    def _signature(self) -> object:
        def of(name: str) -> object:
            with suppress(OSError):
                found = (self.path / name).stat()
                return found.st_ino, found.st_mtime_ns, found.st_size
            return None

        return of(RECORD), of(SCENARIO)

    @property
    def has_changed(self) -> bool:
        """Whether another program has changed or removed it since it was read or written here."""
        return self._signature() != self._seen

    def _scenario(self) -> bytes:
        with suppress(FileNotFoundError):
            return (self.path / SCENARIO).read_bytes()
        return b""

    def read(self) -> FirmState:
        """Return the firm, with any edit that was made to its scenario file."""
        if not self.path.is_dir():
            raise InputError("That firm is no longer there")
        with locked(self.path):
            record, content = _record_in(self.path), self._scenario()
            state, self._source = _state_in(record), record.get("source", "")
            if not state or (content and _digest(content) not in record.get("digests", ())):
                state = self._adopted(state, content)
                self._commit(state)
            elif _digest(content) != record["digests"][0]:
                # A save was cut short. On a full disk it can be finished later.
                with suppress(InputError):
                    self._commit(state)
            self._seen = self._signature()
        return state

    def _adopted(self, state: FirmState | None, content: bytes) -> FirmState:
        """Return the firm of an edited scenario file, once that and the old firm are both kept."""
        try:
            draft = draft_of(Loader(self.path / SCENARIO))
            text = "Its scenario file was changed outside the app, and these are the new figures."
        except InputError as error:
            if not state:
                raise
            draft, text = state.draft, f"An edit of its scenario file was set aside, since {error}"
        if state:
            self.keep_version(state, "Before its scenario file was edited")
            draft = replace(draft, history=state.draft.history)
            draft = replace(draft, notes=[decisive("edited_outside", text), *draft.notes])
        elif (self.path / RECORD).exists():
            kept = f"damaged-{token_hex(3)}-{RECORD}"
            swap_in(self.path, {kept: (self.path / RECORD).read_bytes()})
            text = (
                "The app's record of this firm was damaged, so it was opened from its scenario "
                f"file, without your own order or alternatives. The record is kept as {kept}."
            )
            draft = replace(draft, notes=[decisive("record_damaged", text), *draft.notes])
        adopted = replace(state, draft=draft) if state else FirmState(draft)
        self.keep_version(adopted, "As its scenario file was edited", content)
        return adopted

    def write(self, state: FirmState) -> None:
        """Save the firm. If it has been changed elsewhere, keep this as a version instead."""
        if self.has_changed and not self.path.is_dir():
            raise ChangedElsewhereError("Another copy of the app has deleted this firm")
        with locked(self.path):
            if self.has_changed:
                self.keep_version(state, "Typed here while another copy of the app changed it")
                raise ChangedElsewhereError(
                    "Another copy of the app has changed this firm. Your last change is under "
                    "History; reload this page"
                )
            try:
                self._commit(state)
            finally:
                self._seen = self._signature()

    def _commit(self, state: FirmState) -> None:
        swap_in(self.path, _files(state, self._scenario(), source=self._source))

    def keep_version(self, state: FirmState, label: str, scenario: bytes = b"") -> None:
        """Keep the firm as it is at some moment, in a folder of the same form."""
        folder = self.path / VERSIONS / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{token_hex(3)}"
        with locked(folder):
            swap_in(
                folder, _files(state, b"", label=label) | ({SCENARIO: scenario} if scenario else {})
            )

    def versions(self) -> list[Entry]:
        """Return the earlier versions, the latest first."""
        return entries_in(self.path / VERSIONS)

    def version(self, key: str) -> FirmState:
        """Return one of the earlier versions."""
        is_known = any(each.key == key for each in self.versions())
        if not (is_known and (state := _state_in(_record_in(self.path / VERSIONS / key)))):
            raise InputError("That version cannot be opened")
        return state

    def keep_sales(self, paths: Sequence[Path]) -> list[str]:
        """Copy some exports in, and return their paths within the folder."""
        folder = self.path / SALES / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{token_hex(3)}"
        try:
            folder.mkdir(parents=True)
            for path in paths:
                shutil.copyfile(path, folder / path.name)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(
                f"The sales cannot be kept ({error.strerror}), so nothing was changed"
            ) from None
        return [(folder / path.name).relative_to(self.path).as_posix() for path in paths]

    def sales(self) -> list[Path]:
        """Return every export that has been kept, the latest first."""
        return sorted((self.path / SALES).glob("*/*"), reverse=True)


def _files(state: FirmState, replaced: bytes, **more: str) -> dict[str, bytes]:
    scenario = state.draft.file_text().encode(errors="replace")
    record = {"format": FORMAT, "format_version": FORMAT_VERSION, "name": state.name, **more}
    own = {"digests": [_digest(scenario), _digest(replaced)], "state": state.plain()}
    return {RECORD: json.dumps(record | own, default=str).encode(), SCENARIO: scenario}
