"""Reading a user's file within the size limit, and finding its encoding."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_FILE_BYTES
from seasonsim.model.text import listing, suggest

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1\x15": "Parquet, or part of it",
    b"SQLite format": "a database",
}
_SAMPLE = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}")
# Western words seldom hold four accented letters in a row; other scripts are made of such runs.
_OTHER_SCRIPT = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|(?:[\x81-\x9f][\x40-\x7e]){3}")


class UndecodedError(InputError):
    """A file is not in the encoding that was tried."""


def read_bytes(path: Path) -> bytes:
    """Return the contents of a file that exists, is not empty and is within the limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name the file in it")
        data = b""
        if (size := path.stat().st_size) <= MAX_FILE_BYTES:
            with path.open("rb") as stream:
                # A pipe has no size, so the limit is applied to the reading too.
                data = stream.read((size or MAX_FILE_BYTES) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_nearest_file(path)}") from None
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({cause}); check the path") from None
    check_size(path, max(size, len(data)))
    if not data or data.isspace():
        raise InputError(f"{path}: is empty; save or export it again")
    return data


def check_size(path: Path, size: int, state: str = "") -> None:
    """Refuse a file past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: is {size / 1e6:,.1f} MB{state}, past the limit of "
            f"{MAX_FILE_BYTES / 1e6:,.0f} MB; remove the rows and columns that are not needed"
        )


def _nearest_file(path: Path) -> str:
    try:
        hint = suggest(path.name, [each.name for each in path.parent.iterdir() if each.is_file()])
    except OSError:
        hint = ""
    return hint if hint.startswith("Did") else "Check the path."


def find_encoding(path: Path, data: bytes, remedy: str, given: str | None = None) -> str:
    """Return an encoding that decodes all of `data`: as marked, UTF-8, or else Windows-1252."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path}: is {kind}, not text; unpack it or export it as text")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or given or _unmarked_utf16(data) or "utf-8"
    try:
        sample = data[:_SAMPLE].decode(encoding, errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"{path}: unknown encoding {given!r}; {remedy}") from None
    if len(_CONTROL.findall(sample)) > 2 + len(sample) / 50:
        raise InputError(f"{path}: holds binary data, not text; export it again as text")
    try:
        data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and not given and _is_windows_1252(data):
            return "cp1252"
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.upper().removesuffix("-SIG")
        raise (InputError if marked else UndecodedError)(
            f"{path}, line {line}: is not valid {name}, so the file is cut short, damaged or in "
            f"another encoding; {remedy}"
        ) from None
    return encoding


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:2000]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_windows_1252(data: bytes) -> bool:
    if any(byte in data for byte in b"\x81\x8d\x8f\x90\x9d"):
        return False
    sample = data[: 64 * _SAMPLE]
    return not (_UTF8_LETTER.search(sample) or _OTHER_SCRIPT.search(sample))


def name_of(paths: Sequence[Path]) -> str:
    """Return one name for some files, which does not depend on where they are or their order."""
    return listing(sorted(path.name for path in paths), 3)
