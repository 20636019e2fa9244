"""Writing files so that nothing is lost or half written, and no text becomes a formula."""

import re
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isnan
from pathlib import Path

from seasonsim.files.locking import locked
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

# Text that a spreadsheet would run as a formula, which is guarded by a leading apostrophe. Text
# that is already guarded gets another, so that removing one always restores the original.
_NEEDS_GUARD = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
# A spreadsheet that splits on semicolons or tabs ignores quotes within what it takes for one cell,
# so a cell may begin after any of those, or after a line break. A plain number there is harmless.
_WITHIN = re.compile(r"""(?<=[;\t\r\n])(?='*[ "]*(?!-[\d.]+(?:e[+-]\d+)?(?:;|$))[=+\-@])""")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def guarded(text: str) -> str:
    """Return text that a spreadsheet will show rather than run, by a leading apostrophe."""
    text = _WITHIN.sub("'", text)
    return f"'{text}" if _NEEDS_GUARD.match(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    if "'" not in text:
        return text
    text = text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text
    first, *rest = _WITHIN.split(text)
    return first + "".join(each.removeprefix("'") for each in rest)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return rows, the header first, as CSV. None and NaN are blank; numbers lose no digits."""
    # The csv module cannot be told to quote a semicolon.
    return "".join((",".join(map(_cell, row)) or '""') + "\r\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = guarded(value)
    elif isinstance(value, float):
        return "" if isnan(value) else repr(float(value)).removesuffix(".0")
    else:
        text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_file(path: Path, content: str | bytes) -> None:
    """Write or replace one file, whole or not at all."""
    write_files(path.parent, {path.name: content}, overwrite=True)


def write_files(
    directory: Path, contents: Mapping[str, str | bytes], *, overwrite: bool = False
) -> list[Path]:
    """Write all these files or none of them, and return their paths.

    Text is UTF-8. A CSV file that needs it gets the byte-order mark by which Excel knows that.
    """
    check_free(directory, contents, overwrite=overwrite)
    with locked(directory):
        return _write_files(directory, contents, overwrite)


def _write_files(
    directory: Path, contents: Mapping[str, str | bytes], overwrite: bool
) -> list[Path]:
    targets = {directory / name: content for name, content in contents.items()}
    created: list[Path] = []
    displaced: dict[Path, Path] = {}
    try:
        _check_free(directory, targets, overwrite)
        staged = {target: _stage(target, content, created) for target, content in targets.items()}
        for target, temporary in staged.items():
            # A lone file is swapped in one step. In a set, each old one is kept until all are in.
            if len(staged) > 1 and target.exists():
                displaced[target] = target.replace(_beside(target))
            is_new = not target.exists()
            temporary.replace(target)
            if is_new:
                created.append(target)
    except BaseException as error:
        _undo(created, displaced)
        if isinstance(error, OSError):
            raise InputError(
                f"{directory}: cannot write there ({error.strerror or error}), so nothing was "
                "changed. Close any program that has its files open, or choose another folder"
            ) from None
        raise
    for old in displaced.values():
        with suppress(OSError):
            old.unlink()
    return list(targets)


def check_free(directory: Path, names: Iterable[str], *, overwrite: bool = False) -> None:
    """Raise what `write_files` would about existing files, before long work is spent."""
    try:
        _check_free(directory, [directory / name for name in names], overwrite)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}; choose another folder") from None


def _check_free(directory: Path, targets: Iterable[Path], overwrite: bool) -> None:
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory}: is a file, not a folder; choose another name")
    taken = [target for target in targets if target.exists() or target.is_symlink()]
    for target in taken:
        if target.is_dir():
            raise InputError(f"{target}: is a folder where a file must go; choose another folder")
    if taken and not overwrite:
        raise InputError(
            f"{directory}: already has {listing(target.name for target in taken)}. Choose another "
            "folder, or pass --force to replace them"
        )


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")


def encoded(text: str, suffix: str) -> bytes:
    """Return text as UTF-8, marked as such if it is a CSV file that needs it."""
    is_marked = suffix == ".csv" and not text.isascii()
    return text.encode("utf-8-sig" if is_marked else "utf-8", errors="replace")


def _stage(target: Path, content: str | bytes, created: list[Path]) -> Path:
    """Write content to a temporary file beside `target`, and add that file to `created`."""
    temporary = _beside(target)
    created.append(temporary)
    temporary.write_bytes(encoded(content, target.suffix) if isinstance(content, str) else content)
    return temporary


def _undo(created: list[Path], displaced: dict[Path, Path]) -> None:
    for path in reversed(created):
        with suppress(OSError):
            path.unlink()
    for target, old in displaced.items():
        with suppress(OSError):
            old.replace(target)
