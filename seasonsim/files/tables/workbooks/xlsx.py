"""Surveying a sheet of an xlsx or xlsm file.

openpyxl would need two slow passes, one for formulas and one for their results.
"""

import io
import re
from functools import cache
from importlib.metadata import version
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from seasonsim.files.tables.error_values import UNCALCULATED, is_error
from seasonsim.files.tables.workbooks.archive import (
    beside,
    elements,
    linked_parts,
    read_xml,
)
from seasonsim.files.tables.workbooks.survey import Survey, percentage_styles

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_ERROR_TYPE = re.compile(rb"""(\st\s*=\s*["'])e(?=["'])""")
_XLSXWRITER = "124519"


def survey_xlsx(archive: ZipFile, main: str, name: str) -> Survey:
    """Survey the sheet with this name."""
    link = next(s["id"] for s in elements(archive, main, "sheets/sheet") if s["name"] == name)
    styles = beside(main, "styles.xml")
    codes = {
        int(each["numFmtId"]): each.get("formatCode", "")
        for each in elements(archive, styles, "numFmts/numFmt")
    }
    formats = [int(each.get("numFmtId", 0)) for each in elements(archive, styles, "cellXfs/xf")]
    settings = next(elements(archive, main, "calcPr"), {})
    # A program that cannot calculate asks the spreadsheet to, and a spreadsheet that has done so
    # drops the request. XlsxWriter leaves it out in manual mode.
    pending = settings.get("fullCalcOnLoad") in _TRUE or (
        settings.get("calcOnSave") == "0" and settings.get("calcId") == _XLSXWRITER
    )
    scanner = _Scanner({str(style) for style in percentage_styles(formats, codes)}, pending)
    return scanner.scan(read_xml(archive, linked_parts(archive, main)[link]))


def with_errors_as_text(archive: ZipFile) -> bytes:
    """Return the file with its errors typed as text, since calamine refuses those new to it."""
    copy = io.BytesIO()
    with ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            target.writestr(name, _ERROR_TYPE.sub(rb"\1str", archive.read(name)))
    return copy.getvalue()


@cache
def _needs_rows_in_order() -> bool:
    """Whether calamine is so old that rows out of order would be lost, or abort the process."""
    return version("python-calamine").startswith(("0.3.", "0.4."))


@cache
def _column(letters: str) -> int:
    places = enumerate(reversed(letters.upper()))
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in places) - 1


def _position(address: str) -> tuple[int, int]:
    letters = address.rstrip(_DIGITS)
    return int(address[len(letters) :]) - 1, _column(letters)


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE or float(attributes.get(size) or 1) == 0


class _Scanner:
    """Follows a sheet's XML. For speed, it reads text only in formulas and errors."""

    def __init__(self, percentages: set[str], pending: bool) -> None:
        self.percentages = percentages
        self.pending = pending
        self.survey = Survey()
        self.parser = expat.ParserCreate()
        self.row = self.column = self.last_row = -1
        self.cell: dict[str, str] = {}
        self.formula: dict[str, str] | None = None
        self.result: list[str] | None = None

    def scan(self, xml: bytes) -> Survey:
        self.parser.StartElementHandler = self._start
        self.parser.Parse(xml, True)
        return self.survey

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            self.cell = attributes
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
            else:
                self.row, self.column = self.last_row, self.column + 1
            if attributes.get("t") == "e":
                self.parser.EndElementHandler = self._end
        elif tag in ("v", "is") and self.column >= 0:
            self.survey.reach(self.row, self.column)
            if self.cell.get("s", "0") in self.percentages:
                self.survey.percentages.append((self.row, self.column))
            if self.parser.EndElementHandler:
                self.result = []
                self.parser.CharacterDataHandler = self.result.append
        elif tag == "row":
            row = int(attributes["r"]) - 1 if "r" in attributes else self.last_row + 1
            if row < self.last_row and _needs_rows_in_order():
                raise ValueError(f"row {row + 1} is out of order")
            self.last_row, self.column = row, -1
            if _is_hidden(attributes, "ht"):
                self.survey.hidden_rows.append(range(row, row + 1))
        elif tag == "f" and self.column >= 0:
            self.formula = attributes
            self.parser.EndElementHandler = self._end
        elif tag == "col" and "min" in attributes and _is_hidden(attributes, "width"):
            first = int(attributes["min"])
            self.survey.hidden_columns.append(range(first - 1, int(attributes.get("max", first))))

    def _end(self, tag: str) -> None:
        self.parser.CharacterDataHandler = None
        tag = tag.rpartition(":")[2]
        # Extensions after the last row use the tag of a formula for other things.
        if tag == "c":
            self._judge("".join(self.result or ()).strip())
        elif tag in ("f", "v", "is", "t", "r"):
            return
        self.formula = self.result = self.parser.EndElementHandler = None

    def _judge(self, result: str) -> None:
        """Record the cell that has just ended, if it is an error or has no true result."""
        kind, first = self.cell.get("t", "n"), (self.row, self.column)
        if kind == "e":
            self.survey.reach(*first)
            self.survey.texts[first] = result if is_error(result) else "#ERROR!"
            return
        is_empty_text = kind in ("str", "inlineStr") and self.result is not None
        is_placeholder = self.pending and kind != "s" and result in ("", "0", "0.0")
        if self.formula is None or not (is_placeholder or not (result or is_empty_text)):
            return
        last = first
        # Only the first cell of an array holds the formula that fills them all.
        if self.formula.get("t") in ("array", "dataTable") and "ref" in self.formula:
            last = _position(self.formula["ref"].replace("$", "").rpartition(":")[2])
        self.survey.reach(*last)
        for cell in product(range(self.row, last[0] + 1), range(self.column, last[1] + 1)):
            self.survey.texts[cell] = UNCALCULATED
