"""The user's data folder, which has a folder for each firm."""

import os
import re
import shutil
import unicodedata
from dataclasses import replace
from pathlib import Path
from secrets import token_hex

from platformdirs import user_data_path

from seasonsim.app.storage.firm_folder import Entry, FirmFolder, entries_in
from seasonsim.app.storage.state import FirmState
from seasonsim.files.locking import locked
from seasonsim.model.errors import InputError


def usual_folder() -> Path:
    """Return where the app keeps its work, unless it is told."""
    return Path(os.environ.get("SEASONSIM_DATA") or user_data_path("seasonsim", appauthor=False))


class DataFolder:
    """The firms, those that were deleted, and files that are still being read."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self._firms, self._deleted, self.uploads = (
            self.path / x for x in ("firms", "deleted", "uploads")
        )
        # A firm's figures are nobody else's business.
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._firms.mkdir(exist_ok=True)

    def firms(self) -> list[Entry]:
        """Return the firms, the one that was last changed first."""
        return entries_in(self._firms)

    def deleted(self) -> list[Entry]:
        """Return the firms that can be brought back."""
        return entries_in(self._deleted)

    def folder(self, key: str) -> FirmFolder:
        """Return the folder of one of the firms."""
        return FirmFolder(_among(self._firms, key))

    def holding(self, file: Path) -> FirmFolder | None:
        """Return the firm whose own scenario a file is, if any."""
        is_own = file.name == "scenario.toml" and file.resolve().parent.parent == self._firms
        return FirmFolder(file.resolve().parent) if is_own else None

    def _new_path(self, name: str) -> Path:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        words = "-".join(re.findall("[a-z0-9]+", plain))[:40] or "firm"
        return self._firms / f"{words}-{token_hex(3)}"

    def create(self, state: FirmState, source: str = "") -> FirmFolder:
        """Keep a new firm. `source` tells the scenario that it is a copy of."""
        folder = FirmFolder(self._new_path(state.name), source)
        folder.write(state)
        return folder

    def copy(self, key: str) -> None:
        """Make a copy of a firm, with its sales, results and versions."""
        original = self.folder(key)
        state = original.read()
        state = replace(state, draft=state.draft.with_text("name", f"Copy of {state.name}"))
        path = self._new_path(state.name)
        # A copy that is cut short is never listed.
        staged = path.with_name(f".{path.name}")
        try:
            with locked(original.path):
                shutil.copytree(original.path, staged, ignore=shutil.ignore_patterns(".seasonsim*"))
            FirmFolder(staged).write(state)
            staged.rename(path)
        except (OSError, InputError) as error:
            shutil.rmtree(staged, ignore_errors=True)
            raise InputError(f"The firm cannot be copied ({error!s:.200})") from None

    def delete(self, key: str) -> None:
        """Move a firm among those that can be brought back."""
        _move(_among(self._firms, key), self._deleted)

    def bring_back(self, key: str) -> None:
        """Make a deleted firm one of the firms again."""
        _move(_among(self._deleted, key), self._firms)


def _among(parent: Path, key: str) -> Path:
    if not parent.is_dir() or key not in (each.name for each in parent.iterdir()):
        raise InputError("That firm is no longer there; reload the page")
    return parent / key


def _move(folder: Path, parent: Path) -> None:
    try:
        parent.mkdir(exist_ok=True)
        folder.rename(parent / folder.name)
    except OSError as error:
        raise InputError(f"The firm cannot be moved ({error.strerror})") from None
