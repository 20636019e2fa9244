"""Tables in HTML, or in Excel 2003's XML. Web shops and accounting programs save both as .xls."""

import re
from html.parser import HTMLParser
from pathlib import Path

from seasonsim.files.tables.cells import TYPED
from seasonsim.files.tables.grid import JOINT, MAX_CELLS, MAX_COLUMNS, Grid
from seasonsim.files.tables.options import TableOptions
from seasonsim.model.errors import InputError

_START = re.compile(r"\s*<(?:!doctype|!--|\?xml|html|head|meta|body|style|div|table|h\d)", re.I)
_CELLS, _ROWS = ("td", "th", "cell"), ("tr", "row")


def is_markup(data: bytes, encoding: str) -> bool:
    """Whether a text file begins as HTML or XML does."""
    return _START.match(data[:2000].decode(encoding, errors="ignore")) is not None


def markup_tables(path: Path, text: str, options: TableOptions) -> list[Grid]:
    """Return each table. A merged cell has its text once, as it has in a workbook."""
    parser = _Tables(path)
    try:
        parser.feed(text)
        parser.close()
    except AssertionError as error:  # This is how the parser refuses a declaration.
        raise InputError(f"{path}: cannot be read as HTML ({error}); export it again") from None
    grids = []
    for number, table in enumerate((each for each in parser.tables if any(each.rows)), start=1):
        rows = [
            JOINT.join(row.get(column, "").strip() for column in range(max(row, default=0) + 1))
            for row in table.rows
        ]
        title = table.title or f"table {number}"
        source = f"{path} [{title}]" if len(parser.tables) > 1 else str(path)
        grids.append(Grid(source, path.name, rows, options, title=title))
    if not grids:
        raise InputError(f"{path}: holds HTML or XML with no table in it; export it as CSV or xlsx")
    return grids


class _Table:
    """A table being read: each row's cells by column, and how far down merged cells reach."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: list[dict[int, str]] = []
        self.covered_until: dict[int, int] = {}
        self.next_column = 0
        self.open_cell: int | None = None


class _Tables(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.title, self.size, self.is_hidden = path, "", 0, False
        self.tables: list[_Table] = []
        self.open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key.removeprefix("ss:"): value or "" for key, value in attrs}

        def number(key: str, default: int) -> int:
            return int(given[key]) if re.fullmatch(r"[0-9]{1,7}", given.get(key, "")) else default

        tag = tag.removeprefix("ss:")
        self.is_hidden |= tag in ("script", "style", "comment")
        if tag == "worksheet":
            self.title = given.get("name", "")
        elif tag == "table":
            self.tables.append(_Table(self.title))
            self.open.append(self.tables[-1])
        elif not self.open:
            return
        elif tag in _ROWS:
            table = self.open[-1]
            table.rows.append({})
            table.next_column, table.open_cell = 0, None
        elif tag in _CELLS:
            across = number("colspan", number("mergeacross", 0) + 1)
            down = number("rowspan", number("mergedown", 0) + 1)
            self._open_cell(number("index", 0) - 1, max(across, 1), down)
        elif tag == "data" and given.get("type") == "Number":
            self.handle_data(TYPED)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def _open_cell(self, index: int, across: int, down: int) -> None:
        table = self.open[-1]
        table.rows = table.rows or [{}]
        column = max(table.next_column, index)
        while table.covered_until.get(column, 0) >= len(table.rows):
            column += 1
        self.size += column + across - table.next_column
        if column + across > MAX_COLUMNS or self.size > MAX_CELLS:
            raise InputError(f"{self.path}: has too many columns or cells; export it as CSV")
        if down > 1:
            last = len(table.rows) + down - 1
            table.covered_until |= dict.fromkeys(range(column, column + across), last)
        table.rows[-1][column] = ""
        table.open_cell, table.next_column = column, column + across

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        self.is_hidden &= tag not in ("script", "style", "comment")
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in (*_CELLS, *_ROWS):
            self.open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open and (column := self.open[-1].open_cell) is not None and not self.is_hidden:
            self.open[-1].rows[-1][column] += re.sub(rf"[\s{JOINT}]+", " ", data)

    def close(self) -> None:
        super().close()
        if self.open:
            raise InputError(f"{self.path}: an HTML table never ends, so the file seems cut short")
