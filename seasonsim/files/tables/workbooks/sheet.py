"""One sheet of a workbook: python-calamine's values, corrected by a survey of the file."""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from seasonsim.files.tables.cells import stored_percentage
from seasonsim.files.tables.grid import find_sheet
from seasonsim.files.tables.workbooks.archive import main_part
from seasonsim.files.tables.workbooks.ods import survey_ods
from seasonsim.files.tables.workbooks.survey import Survey, TooFarError
from seasonsim.files.tables.workbooks.xls import survey_xls
from seasonsim.files.tables.workbooks.xlsb import survey_xlsb
from seasonsim.files.tables.workbooks.xlsx import survey_xlsx, with_errors_as_text
from seasonsim.files.text import check_size
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_FIGURE = re.compile(r"\D{0,3}[\d.,]+\D?")
_SAMPLED = 100


@dataclass(frozen=True)
class _Sheet:
    """A sheet's values and what else is known of its cells."""

    values: CalamineSheet
    survey: Survey

    def rows(self) -> list[list[Any]]:
        """Return the cells from A1 on, with errors and percentages as a CSV file has them."""
        # Keeping the empty rows and columns keeps the addresses in messages true.
        rows: list[list[Any]] = self.values.to_python(False) if self.values.height else []
        for row, column in self.survey.percentages:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = stored_percentage(rows[row][column])
        for (row, column), text in self.survey.texts.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return rows

    def has_figures(self) -> bool:
        """Whether the sheet is more than a cover or a page of notes."""
        values = self.values.to_python(nrows=_SAMPLED) if self.values.height else []
        rows = ([str(cell) for cell in row if cell != ""] for row in values)
        known = sum(any(_FIGURE.fullmatch(cell) for cell in row[1:]) for row in rows)
        return known + len({row for row, column in self.survey.texts if column}) > 1


def read_sheets(
    path: Path, data: bytes, wanted: Sequence[str | int]
) -> list[tuple[str, list[list[Any]], Survey]]:
    """Return the name, rows and survey of the sheets `wanted`, or else of all visible ones.

    Those with figures come first.
    """
    try:
        sheets = _open(path, data, wanted)
        if not (filled := [each for each in sheets if each.values.height or each.survey.texts]):
            names = listing(repr(each.values.name) for each in sheets)
            raise InputError(f"{path}: has no cells in {names or 'any sheet'}")
        filled.sort(key=lambda sheet: not sheet.has_figures())
        return [(sheet.values.name, sheet.rows(), sheet.survey) for sheet in filled]
    except TooFarError as error:
        raise InputError(f"{path}: {error}") from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can panic Rust, which is not an Exception.
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). It may be cut short, or locked by a "
            "password; save it again as xlsx or CSV"
        ) from None


def _open(path: Path, data: bytes, wanted: Sequence[str | int]) -> list[_Sheet]:
    """Load the sheets to choose from, each only after its survey has found that it will fit."""
    if not data.startswith(b"PK"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            _load(book, n, survey_xls(data, n, book.sheet_names.index(n)))
            for n in _candidates(path, book, wanted)
        ]
    with ZipFile(io.BytesIO(data)) as archive:
        check_size(path, sum(entry.file_size for entry in archive.infolist()), " unpacked")
        survey: Callable[[str], Survey]
        if main := main_part(archive):
            survey = partial(survey_xlsb if main.endswith(".bin") else survey_xlsx, archive, main)
        else:
            survey = survey_ods(archive).__getitem__
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        surveys = {name: survey(name) for name in _candidates(path, book, wanted)}
        try:
            return [_load(book, name, each) for name, each in surveys.items()]
        except CalamineError:
            book = CalamineWorkbook.from_filelike(io.BytesIO(with_errors_as_text(archive)))
            return [_load(book, name, each) for name, each in surveys.items()]


def _load(book: CalamineWorkbook, name: str, survey: Survey) -> _Sheet:
    return _Sheet(book.get_sheet_by_name(name, load_merged_cells=False), survey)


def _candidates(path: Path, book: CalamineWorkbook, wanted: Sequence[str | int]) -> list[str]:
    if not wanted:
        return [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
    names = book.sheet_names
    return list(dict.fromkeys(names[find_sheet(path, names, each)] for each in wanted))
