"""Telling a report that a user has edited from one that is as it was written."""

import os
import re
from hashlib import sha256
from itertools import count
from pathlib import Path

from seasonsim.model.errors import InputError
from seasonsim.model.notices import decisive, warn_of

_SEAL = re.compile(rb"<!-- seasonsim sha256 [0-9a-f]{64} -->")


def sealed(page: str) -> bytes:
    """Return a page's bytes, ending with a seal: an HTML comment that holds their digest.

    The seal shows later whether the page was edited. It is kept in the page, and not in `run.json`,
    because the page may be redrawn without saving the run again.
    """
    return _with_seal(page.encode(errors="replace"))


def sealed_archive(content: bytes) -> bytes:
    """Return a workbook with the same seal, as its zip comment, which saving again drops."""
    # A zip archive ends with the length of its comment.
    return _with_seal(content[:-2] + len(_with_seal(b"")).to_bytes(2, "little"))


def is_untouched(file: Path) -> bool:
    """Whether a file has a seal, and is as it was when that was set."""
    try:
        content = file.read_bytes()
    except OSError:
        return False
    seal = _SEAL.search(content)
    return seal is not None and _with_seal(content[: seal.start()]) == content


def _with_seal(content: bytes) -> bytes:
    return content + f"<!-- seasonsim sha256 {sha256(content).hexdigest()} -->\n".encode()


def keep_if_edited(file: Path, *, even_unsealed: bool) -> None:
    """Rename a page that was edited, with a warning, so that a new one does not overwrite it.

    A page with no seal may or may not have been edited, and is renamed only if `even_unsealed`.
    """
    try:
        if not file.is_file():
            return
        seal = _SEAL.search(file.read_bytes())
        if is_untouched(file) if seal else not even_unsealed:
            return
        names = (f"{file.stem}-kept{f'-{n}' if n > 1 else ''}{file.suffix}" for n in count(1))
        kept = next(path for path in map(file.with_name, names) if not os.path.lexists(path))
        file.replace(kept)
    except OSError as error:
        raise InputError(
            f"{file}: cannot be checked for edits or moved aside ({error.strerror}); move it, or "
            "choose another place"
        ) from None
    state = "was edited" if seal else "may have been edited"
    warn_of([decisive("edited_file_kept", f"{file} {state}, so it is kept as {kept.name}.")])
