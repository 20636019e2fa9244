"""Surveying the sheets of an OpenDocument spreadsheet."""

from collections.abc import Iterator
from io import BytesIO
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from seasonsim.files.tables.error_values import UNCALCULATED, is_error
from seasonsim.files.tables.workbooks.archive import read_xml
from seasonsim.files.tables.workbooks.survey import Survey

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_LIBREOFFICE_TYPE = (
    "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
)
_FILLING = {f"{_TABLE}formula", f"{_OFFICE}value", f"{_OFFICE}value-type"} | {
    f"{_OFFICE}{kind}-value" for kind in ("string", "date", "time", "boolean")
}
_BLOCKS = {f"{_TABLE}table", f"{_TABLE}table-row", f"{_TABLE}table-column"}
_BLOCKS |= {f"{_NUMBER}percentage-style", f"{_STYLE}style"}


def survey_ods(archive: ZipFile) -> dict[str, Survey]:
    """Survey every sheet, since calamine loads them all as it opens the file."""
    surveys: dict[str, Survey] = {}
    percentages: set[str | None] = set()
    survey, row, column = Survey(), 0, 0
    for element in _elements(archive):
        if element.tag == f"{_TABLE}table-row":
            rows = range(row, row := row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            if _is_hidden(element):
                survey.hidden_rows.append(rows)
            _survey_cells(survey, element, rows, percentages)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            columns = range(column, column := column + _repeats(element))
            if _is_hidden(element):
                survey.hidden_columns.append(columns)
        elif element.tag == f"{_TABLE}table":
            surveys[element.get(f"{_TABLE}name", "")] = survey
            survey, row, column = Survey(), 0, 0
        elif element.tag == f"{_NUMBER}percentage-style" or (
            element.tag == f"{_STYLE}style"
            and element.get(f"{_STYLE}data-style-name", "") in percentages
        ):
            percentages.add(element.get(f"{_STYLE}name", ""))
    return surveys


def _elements(archive: ZipFile) -> Iterator[Element]:
    for part in ("styles.xml", "content.xml"):
        if xml := read_xml(archive, part):
            yield from (element for _, element in iterparse(BytesIO(xml)) if element.tag in _BLOCKS)


def _repeats(element: Element) -> int:
    return int(element.get(f"{_TABLE}number-columns-repeated", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")


def _survey_cells(survey: Survey, row: Element, rows: range, percentages: set[str | None]) -> None:
    column = 0
    for cell in row:
        columns = range(column, column := column + _repeats(cell))
        if _FILLING.isdisjoint(cell.keys()):
            continue
        survey.reach(rows.stop - 1, columns.stop - 1)
        if text := _in_place_of_value(cell):
            # Only the first cell of an array holds the formula that fills them all.
            if text == UNCALCULATED and (height := cell.get(f"{_TABLE}number-matrix-rows-spanned")):
                width = int(cell.get(f"{_TABLE}number-matrix-columns-spanned", 1))
                array = range(rows[0], rows[0] + int(height)), range(columns[0], columns[0] + width)
                survey.reach(array[0].stop - 1, array[1].stop - 1)
                survey.texts |= dict.fromkeys(product(*array), text)
            survey.texts |= dict.fromkeys(product(rows, columns), text)
        elif (
            cell.get(f"{_OFFICE}value-type") == "percentage"
            or cell.get(f"{_TABLE}style-name") in percentages
        ):
            survey.percentages += product(rows, columns)


def _in_place_of_value(cell: Element) -> str:
    """Return the text of a cell whose stored value is not what it shows; else nothing."""
    is_marked = cell.get(_LIBREOFFICE_TYPE) == "error"
    if not is_marked and f"{_TABLE}formula" not in cell.attrib:
        return ""
    paragraph = cell.find(f"{_TEXT}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    # A column that is too narrow shows ### over a value that is sound.
    if (is_error(shown) and shown.strip("#")) or shown in ("TRUE", "FALSE"):
        return shown
    if is_marked:
        return "#ERROR!"
    # A spreadsheet writes what each formula shows, even where that is nothing.
    values = [value for key, value in cell.items() if key.endswith("value")]
    if paragraph is None and set(values) <= {"", "0", "0.0"}:
        return UNCALCULATED
    is_number = cell.get(f"{_OFFICE}value-type") in ("float", "percentage", "currency")
    return UNCALCULATED if is_number and not any(values) else ""
