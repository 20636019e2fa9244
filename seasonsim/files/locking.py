"""Letting one writer at a time into a folder."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seasonsim.model.errors import InputError

# How long to wait on Windows for another writer, and for its lock to be deleted once it is done.
_WRITER_SECONDS, _DELETION_SECONDS = 60, 0.5


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Make a folder if need be, and wait until no other thread or process is writing to it.

    The system lifts the lock if its holder is killed, so none is ever left behind. Folders that
    were made for a write that fails are removed again.
    """
    created: list[Path] = []
    try:
        try:
            created = [folder for folder in (directory, *directory.parents) if not folder.exists()]
            directory.mkdir(parents=True, exist_ok=True)
            lock = _acquire(directory)
        except OSError as error:
            raise InputError(
                f"{directory}: cannot write there ({error.strerror or error}), so nothing was "
                "changed. Choose another folder"
            ) from None
        try:
            yield
        finally:
            os.close(lock)
    except BaseException:
        for folder in created:
            with suppress(OSError):
                folder.rmdir()
        raise


def _acquire_file(directory: Path) -> int:
    """Windows cannot lock a folder, but deletes a temporary file when its holder ends."""
    flags = os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)
    started = last_held = time.monotonic()
    while True:
        try:
            return os.open(directory / ".seasonsim.lock", flags)
        except FileExistsError:
            if (last_held := time.monotonic()) - started > _WRITER_SECONDS:
                raise
        except PermissionError:
            # This comes while a lock is being deleted, and for good if the folder is read-only.
            if time.monotonic() - last_held > _DELETION_SECONDS:
                raise
        time.sleep(0.05)


if sys.platform == "win32":
    _acquire = _acquire_file
else:
    import fcntl

    def _acquire(directory: Path) -> int:
        lock = os.open(directory, os.O_RDONLY)
        # A file system that has no locks must still be usable by one writer.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        return lock
