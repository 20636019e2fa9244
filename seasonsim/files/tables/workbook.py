"""One sheet of a workbook, read through python-calamine."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from seasonsim.files.tables.options import TableOptions
from seasonsim.files.text import check_size
from seasonsim.model.errors import InputError, listing, suggest

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_CELLS = 30_000_000
_FIGURE = re.compile(r"\D{0,3}[\d.,]+\D?")
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,3})(\d+)"[^>/]*>')


def is_workbook(data: bytes) -> bool:
    """Whether a file begins as xlsx, ods and xls files do."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_sheet(
    path: Path, data: bytes, options: TableOptions
) -> tuple[str, Sequence[Sequence[object]], str]:
    """Return a sheet's name and rows, and the option for the others if none was chosen."""
    if data.startswith(_ZIP):
        _check_archive(path, data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = _candidates(path, book, options.sheet)
        sheets = (book.get_sheet_by_name(name) for name in names)
        if not (filled := [sheet for sheet in sheets if sheet.height]):
            raise InputError(f"{path}: has no cells in {listing(map(repr, names)) or 'any sheet'}")
        sheet = next(filter(_has_figures, filled), filled[0])
        others = [each.name for each in filled if each is not sheet]
        rest = f"the workbook also has {listing(map(repr, others), 12)}"
        hint = f"{options.spell('sheet', others[0])} ({rest})" if others else ""
        # Keeping the empty rows and columns keeps the addresses in messages true.
        return sheet.name, sheet.to_python(skip_empty_area=False), hint
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can panic Rust, which is not an Exception.
        raise _unreadable(path, error) from None


def _has_figures(sheet: CalamineSheet) -> bool:
    """Whether a sheet is more than a cover or a page of notes."""
    rows = ([str(cell) for cell in row if cell != ""] for row in sheet.to_python(nrows=100))
    return sum(any(_FIGURE.fullmatch(cell) for cell in row[1:]) for row in rows) > 1


def _candidates(path: Path, book: CalamineWorkbook, wanted: str | int | None) -> list[str]:
    if wanted is None:
        return [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    names, text = book.sheet_names, str(wanted).strip()
    if named := [name for name in names if name.strip().casefold() == text.casefold()]:
        return named[:1]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return [names[int(text) - 1]]
    raise InputError(f"{path}: has no sheet {text!r}. {suggest(text, names)}")


def _check_archive(path: Path, data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()), " unpacked")
            for name in archive.namelist():
                if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                    _check_extent(path, archive.read(name))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise _unreadable(path, error) from None


def _check_extent(path: Path, sheet: bytes) -> None:
    """Refuse a stray cell far from the table, since calamine allocates all the cells between."""
    column, row = b"A", b"1"
    for cell in _FILLED_CELL.finditer(sheet):
        letters, row = cell.groups()
        if len(letters) >= len(column) and (len(letters) > len(column) or letters > column):
            column = letters
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(column)))
    if width * int(row) > _MAX_CELLS:
        raise InputError(
            f"{path}: a sheet reaches column {column.decode()} and row {int(row):,}, past the "
            f"limit of {_MAX_CELLS:,} cells; delete the stray cells or save the table as CSV"
        )


def _unreadable(path: Path, error: BaseException) -> InputError:
    return InputError(
        f"{path}: cannot be read as a workbook ({error}). It may be cut short, locked by a "
        "password or another kind of archive; save it again as xlsx or CSV"
    )
