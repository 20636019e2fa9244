"""Files in gzip and zip archives, unpacked only as far as the limit on size."""

import gzip
import io
import re
import zlib
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from seasonsim.files.text import check_size
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_FILE_BYTES

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_MOST_FILES = 1_000
_WORKBOOK_PART = re.compile(r"\[content_types\]\.xml|content\.xml|xl[/\\].*", re.IGNORECASE)
_NO_TABLE = re.compile(
    r"(?:^|/)(?:\.|__MACOSX|~\$|readme|licen[cs]e(?:\.\w+)?$)"
    r"|/$|\.(?:pdf|md|png|jpe?g|docx?|json|ini|db)$",
    re.IGNORECASE,
)
# A password raises RuntimeError, and an unknown method of packing its subclass.
_DAMAGE = (BadZipFile, OSError, EOFError, RuntimeError, ValueError, zlib.error)


def is_packed(data: bytes) -> bool:
    """Whether data is an archive of files. A workbook is a zip archive too, but is not."""
    if not data.startswith(_ZIP):
        return data.startswith(_GZIP)
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            return not any(map(_WORKBOOK_PART.fullmatch, archive.namelist()))
    except _DAMAGE:
        return False


def unpacked(path: Path, data: bytes) -> dict[Path, bytes]:
    """Return the files in an archive that may be tables, each under a path for messages."""
    try:
        members = _unzipped(path, data) if data.startswith(_ZIP) else _gunzipped(path, data)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot be unpacked ({error}). It may be cut short or locked by a password; "
            "unpack it yourself, or export it again"
        ) from None
    if not (members := {name: each for name, each in members.items() if each.strip()}):
        raise InputError(f"{path}: holds no table; pack a CSV file or a workbook")
    if any(is_packed(each) or each[257:262] == b"ustar" for each in members.values()):
        raise InputError(f"{path}: holds another archive; unpack it first")
    # Workbooks unpack further, and the limit is for all of them together.
    check_size(path, sum(map(_full_size, members.values())), " unpacked")
    return members


def _gunzipped(path: Path, data: bytes) -> dict[Path, bytes]:
    # The size that a gzip file states cannot be trusted, so the reading itself stops.
    contents = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    check_size(path, len(contents), " or more unpacked")
    return {path: contents}


def _unzipped(path: Path, data: bytes) -> dict[Path, bytes]:
    with ZipFile(io.BytesIO(data)) as archive:
        entries = [each for each in archive.infolist() if not _NO_TABLE.search(each.filename)]
        check_size(path, sum(entry.file_size for entry in entries), " unpacked")
        if len(entries) > _MOST_FILES:
            raise InputError(f"{path}: has more than {_MOST_FILES:,} files; join them first")
        if any(entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for entry in entries):
            # zipfile unpacks the other methods whole, whatever size is asked for.
            raise InputError(f"{path}: is packed by an unusual method; unpack it first")
        return {
            Path(f"{path}/{entry.filename}"): archive.open(entry).read(entry.file_size + 1)
            for entry in sorted(entries, key=lambda entry: entry.filename)
        }


def _full_size(data: bytes) -> int:
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    except _DAMAGE:
        return len(data)
