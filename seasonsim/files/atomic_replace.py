"""Replacing a set of files so that a kill, at any moment, leaves no mixture of old and new."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from seasonsim.model.errors import InputError

_WORKSPACE = re.compile(r"\.seasonsim-[0-9a-f]{16}\.tmp")


def swap_in(directory: Path, contents: Mapping[str, bytes], retire: Iterable[str] = ()) -> None:
    """Write `contents` into a folder, and remove the files named in `retire`.

    Everything is first written to a temporary folder. The files to retire are then moved out, and
    the new ones moved in, in order. Replacing the first of `contents` is the one step that commits
    the change. After a kill some other files may be missing, but those that are there belong with
    the first. The caller must hold the folder's lock.
    """
    first, *others = contents
    workspace = directory / f".seasonsim-{secrets.token_hex(8)}.tmp"
    new, old = workspace / "new", workspace / "old"
    staged = False
    try:
        old.mkdir(parents=True)
        new.mkdir()
        for name, content in contents.items():
            _write_to_disk(new / name, content)
        staged = True
        for name in retire:
            with suppress(FileNotFoundError):
                (directory / name).replace(old / name)
        for name in contents:
            (new / name).replace(directory / name)
    except BaseException as error:
        committed = staged and not (new / first).exists()
        _move_all(new if committed else old, directory)
        shutil.rmtree(workspace, ignore_errors=True)
        if not isinstance(error, OSError):
            raise
        if committed and all((directory / name).exists() for name in others):
            return
        outcome = "`seasonsim report` must finish the save" if committed else "nothing was changed"
        raise InputError(
            f"{directory}: cannot write there ({error.strerror or error}), so {outcome}. Free some "
            "space, close any program that has its files open, or choose another folder"
        ) from None
    # This also clears what a save that was killed left behind.
    for leftover in directory.iterdir():
        if _WORKSPACE.fullmatch(leftover.name):
            shutil.rmtree(leftover, ignore_errors=True)


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        # Some file systems report a full disk only now.
        os.fsync(file.fileno())


def _move_all(source: Path, directory: Path) -> None:
    for file in list(source.glob("*")):
        with suppress(OSError):
            file.replace(directory / file.name)
