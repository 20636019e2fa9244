"""One sheet, written in each format of workbook.

Text that begins with # is an error, and text that begins with = is an uncalculated formula.
"""

import io
import zipfile
from struct import pack
from typing import NamedTuple

import openpyxl
import xlwt

KINDS = ["xlsx", "xls", "ods", "xlsb"]
SHEET = "xl/worksheets/sheet1.xml"
_CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#N/A": 42}


class Shown(NamedTuple):
    value: float
    code: str = "0%"


def book(kind, rows, hidden_row=None, hidden_column=None):
    """Return a workbook's bytes. Rows and columns are numbered from 0."""
    writer = {"xlsx": _xlsx, "xls": _xls, "ods": _ods, "xlsb": _xlsb}[kind]
    return writer(rows, hidden_row, hidden_column)


def zipped(parts):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _cells(rows):
    for row, values in enumerate(rows):
        yield from ((row, column, value) for column, value in enumerate(values) if value != "")


def _saved(workbook):
    saved = io.BytesIO()
    workbook.save(saved)
    return saved.getvalue()


def _xlsx(rows, hidden_row, hidden_column):
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    for row, column, value in _cells(rows):
        cell = sheet.cell(row + 1, column + 1)
        cell.value, cell.number_format = value if isinstance(value, Shown) else (value, "General")
        if str(value).startswith("#"):
            cell.data_type = "e"
    if hidden_row is not None:
        sheet.row_dimensions[hidden_row + 1].hidden = True
    if hidden_column is not None:
        sheet.column_dimensions[chr(ord("A") + hidden_column)].hidden = True
    return _saved(workbook)


def _xls(rows, hidden_row, hidden_column):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Sheet")
    for row, column, value in _cells(rows):
        if isinstance(value, Shown):
            sheet.write(row, column, value.value, xlwt.easyxf(num_format_str=value.code))
        elif value in _CODES:
            sheet.row(row).set_cell_error(column, _CODES[value])
        else:
            sheet.write(row, column, xlwt.Formula(value[1:]) if str(value)[0] == "=" else value)
    if hidden_row is not None:
        sheet.row(hidden_row).hidden = True
    if hidden_column is not None:
        sheet.col(hidden_column).hidden = True
    return _saved(workbook)


def ods_cell(value):
    if isinstance(value, Shown):
        return f'<table:table-cell office:value-type="percentage" office:value="{value.value}"/>'
    if not isinstance(value, str):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    if not value or value[0] == "<":
        return value or "<table:table-cell/>"
    if value[0] == "=":
        return f'<table:table-cell table:formula="of:{value}"/>'
    error = ' table:formula="of:=X()" office:string-value=""' if value[0] == "#" else ""
    text = f"<text:p>{value}</text:p>"
    return f'<table:table-cell office:value-type="string"{error}>{text}</table:table-cell>'


def ods_file(table):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def _ods(rows, hidden_row, hidden_column):
    hide = ' table:visibility="collapse"'
    columns = (f"<table:table-column{hide * (at == hidden_column)}/>" for at in range(len(rows[0])))
    lines = (
        f"<table:table-row{hide * (at == hidden_row)}>{''.join(map(ods_cell, row))}"
        "</table:table-row>"
        for at, row in enumerate(rows)
    )
    return ods_file("".join([*columns, *lines]))


def _record(kind, body=b""):
    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return packed(kind) + packed(len(body)) + body


def _wide(text):
    return pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_cell(column, value, codes):
    if isinstance(value, Shown):
        codes.append(value.code)
        return _record(5, pack("<IId", column, len(codes) - 1, value.value))
    start = pack("<II", column, 0)
    if not isinstance(value, str):
        return _record(5, start + pack("<d", value))
    if value[0] == "=":
        return _record(9, start + pack("<dHIBHI", 0, 0, 3, 0x1E, 1, 0))
    if value in _CODES:
        return _record(3, start + bytes([_CODES[value]]))
    return _record(6, start + _wide(value))


def _xlsb(rows, hidden_row, hidden_column):
    codes, last = ["General"], None
    sheet = _record(129) + _record(148, bytes(16))
    if hidden_column is not None:
        hidden = _record(60, pack("<IIIIH", hidden_column, hidden_column, 2000, 0, 1))
        sheet += _record(390) + hidden + _record(391)
    sheet += _record(145)
    for row, column, value in _cells(rows):
        if row != last:
            sheet += _record(0, pack("<IIHBBBI", row, 0, 300, 0, 16 * (row == hidden_row), 0, 0))
        sheet, last = sheet + _xlsb_cell(column, value, codes), row
    count = pack("<I", len(codes))
    styles = [_record(278), _record(615, count)]
    styles += [_record(44, pack("<H", 164 + at) + _wide(code)) for at, code in enumerate(codes)]
    styles += [_record(616), _record(617, count)]
    styles += [_record(47, pack("<HH12x", 0, 164 + at)) for at in range(len(codes))]
    workbook = [
        _record(131),
        _record(143),
        _record(156, pack("<II", 0, 1) + _wide("rId1") + _wide("Sheet")),
        _record(144),
        _record(157, pack("<IIIdIH", 0, 1, 100, 0.001, 1, 3)),
        _record(132),
    ]
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def links(**targets):
        each = "".join(
            f'<Relationship Id="rId{at}" Type="{office}/{kind}" Target="{target}"/>'
            for at, (kind, target) in enumerate(targets.items(), 1)
        )
        space = "http://schemas.openxmlformats.org/package/2006/relationships"
        return f'<Relationships xmlns="{space}">{each}</Relationships>'

    return zipped(
        {
            "_rels/.rels": links(officeDocument="xl/workbook.bin"),
            "xl/workbook.bin": b"".join(workbook),
            "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/s.bin", styles="styles.bin"),
            "xl/styles.bin": b"".join([*styles, _record(618), _record(279)]),
            "xl/worksheets/s.bin": sheet + _record(146) + _record(130),
        }
    )
