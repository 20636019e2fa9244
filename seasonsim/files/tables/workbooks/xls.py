"""Surveying a sheet of an xls file, through xlrd."""

import io
from collections.abc import Iterator
from struct import unpack_from

import xlrd
from xlrd.compdoc import CompDoc

from seasonsim.files.tables.error_values import UNCALCULATED
from seasonsim.files.tables.workbooks.survey import Survey, error_text, percentage_styles

_FORMULA, _END, _SHEET, _CALCULATED_BY, _BEGIN = 0x06, 0x0A, 0x85, 0x1C1, 0x809


def survey_xls(data: bytes, name: str, position: int) -> Survey:
    """Survey a sheet, given its name and its position among sheets of all kinds."""
    try:
        survey = _formats_and_errors(data, name)
        survey.texts |= dict.fromkeys(_uncalculated(data, position), UNCALCULATED)
    # xlrd is stricter than calamine, and fails in many ways on files that calamine can read.
    except Exception:
        return Survey(
            caveat="could not be checked for errors, uncalculated formulas, percentages or hidden "
            "rows, so any of those may be misread; save it as xlsx to have it checked"
        )
    return survey


def _formats_and_errors(data: bytes, name: str) -> Survey:
    with xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    ) as book:
        sheet = book.sheet_by_name(name)
    codes = {key: each.format_str for key, each in book.format_map.items() if each.format_str}
    percentages = percentage_styles([style.format_key for style in book.xf_list], codes)
    survey = Survey()
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                survey.texts[row, column] = error_text(int(sheet.cell_value(row, column)))
            elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percentages:
                survey.percentages.append((row, column))
    for row, line in sheet.rowinfo_map.items():
        if line.hidden or (line.height_mismatch and not line.height):
            survey.hidden_rows.append(range(row, row + 1))
    for column, strip in sheet.colinfo_map.items():
        if strip.hidden or not strip.width:
            survey.hidden_columns.append(range(column, column + 1))
    return survey


def _uncalculated(data: bytes, position: int) -> Iterator[tuple[int, int]]:
    """Yield the formulas that hold only a placeholder. xlrd does not say which are formulas."""
    document = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    settings = list(_records(stream, 0))
    # A spreadsheet records which version of it did the calculating.
    if any(kind == _CALCULATED_BY for kind, _ in settings):
        return
    starts = [unpack_from("<I", body)[0] for kind, body in settings if kind == _SHEET]
    for kind, body in _records(stream, starts[position]):
        if kind == _FORMULA:
            row, column, result, flags = unpack_from("<HH2x8sH", body)
            is_empty = result[0] == 3 and result.endswith(b"\xff\xff")
            # The lowest two flags ask the spreadsheet to calculate the formula on opening.
            if is_empty or (flags & 3 and not any(result)):
                yield row, column


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the records of the section that begins at `start`, and of any charts within it."""
    depth = 0
    while start + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : start + 4 + size]
        start += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return
