"""Surveying a sheet of an xlsb file, whose records Microsoft's [MS-XLSB] describes."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from seasonsim.files.tables.error_values import UNCALCULATED
from seasonsim.files.tables.workbooks.archive import beside, linked_parts, read_part
from seasonsim.files.tables.workbooks.survey import Survey, error_text, percentage_styles

_ROW, _COLUMNS, _FORMAT, _STYLE, _SHEET, _CALCULATION, _CELL_STYLES = 0, 60, 44, 47, 156, 157, 617
_FILLED, _ERRORS = range(2, 12), (3, 11)
# The bytes that hold the result in each kind of formula: text's length, a number or a truth value.
_RESULT_SIZES = {8: 4, 9: 8, 10: 1}


def survey_xlsb(archive: ZipFile, main: str, name: str) -> Survey:
    """Survey the sheet with this name."""
    links, pending = {}, False
    for kind, body in _records(read_part(archive, main)):
        if kind == _SHEET:
            link, end = _text(body, 8)
            links[_text(body, end)[0]] = link
        elif kind == _CALCULATION:
            pending = bool(body[24] & 1)
    percentages = _percentages(read_part(archive, beside(main, "styles.bin")))
    survey, row = Survey(), 0
    for kind, body in _records(read_part(archive, linked_parts(archive, main)[links[name]])):
        if kind in _FILLED:
            column, style = unpack_from("<II", body)
            survey.reach(row, column)
            if kind in _ERRORS:
                survey.texts[row, column] = error_text(body[8])
            elif pending and kind in _RESULT_SIZES and not any(body[8 : 8 + _RESULT_SIZES[kind]]):
                survey.texts[row, column] = UNCALCULATED
            elif style & 0xFFFFFF in percentages:
                survey.percentages.append((row, column))
        elif kind == _ROW:
            row, height, flags = unpack_from("<I4xHxB", body)
            if flags & 0x10 or (flags & 0x20 and not height):
                survey.hidden_rows.append(range(row, row + 1))
        elif kind == _COLUMNS:
            first, last, width, flags = unpack_from("<III4xH", body)
            if flags & 1 or not width:
                survey.hidden_columns.append(range(first, last + 1))
    return survey


def _percentages(styles: bytes) -> set[int]:
    codes: dict[int, str] = {}
    formats: list[int] = []
    for kind, body in _records(styles):
        if kind == _FORMAT:
            codes[unpack_from("<H", body)[0]] = _text(body, 2)[0]
        elif kind == _CELL_STYLES:
            # The styles before this record are named ones, to which no cell refers.
            formats.clear()
        elif kind == _STYLE:
            formats += unpack_from("<2xH", body)
    return percentage_styles(formats, codes)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    end = 0
    while end < len(part):
        kind, start = _integer(part, end)
        size, start = _integer(part, start)
        end = start + size
        yield kind, part[start:end]


def _integer(part: bytes, start: int) -> tuple[int, int]:
    """Return a number that is stored seven bits to a byte, and where it ends."""
    value = 0
    for count, byte in enumerate(part[start : start + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, start + count + 1
    raise ValueError("a record is cut short")


def _text(body: bytes, start: int) -> tuple[str, int]:
    """Return text that follows its length, and where it ends."""
    end = start + 4 + 2 * max(unpack_from("<i", body, start)[0], 0)
    return body[start + 4 : end].decode("utf-16-le", "replace"), end
