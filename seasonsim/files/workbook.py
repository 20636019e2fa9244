"""A result's tables as one Excel workbook."""

import datetime
import io
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from seasonsim.studies.common.profit import FUNDED
from seasonsim.studies.common.result import StudyResult

if TYPE_CHECKING:
    import pandas as pd

_SHARE = re.compile(
    r"(?!.*(?:cash|profit))(?:.*_)?"
    r"(?:survival|share|chance(?:_of_paying)?|risk|rate|alive|trading|ceiling|alpha|failed_by_\w+?)"
    r"(?:_(?:change|error|on_day))?(?:_low|_high)?|failed_by_cash(?:_low|_high)?"
)
_COLUMNS = (
    "Read it in funded_profit_a_year. funded_profit is over all the seasons, and total_profit "
    "stops at a firm's failure."
)
_LABEL = re.compile(r"(?:.*_)?(?:season|day|year|replication|seed|percentile|streak)")
# Excel's limits. XlsxWriter drops a cell that is past them, and says nothing.
_MOST_CHARACTERS, _MOST_ROWS = 32_767, 1_048_576


class Line(NamedTuple):
    """A line of a statement. `margin` is the widest of its figures' 95% margins, if it is known."""

    label: str
    values: Sequence[float]
    kind: Literal["sum", "total", "share"] = "sum"
    margin: float = 0.0


class Statement(NamedTuple):
    """A sheet for a reader, with a column for each date."""

    title: str
    corner: str
    headings: Sequence[str]
    lines: Sequence[Line]


class Front(NamedTuple):
    """What comes before the tables: the answer's `figures`, each with its interval, and sheets."""

    figures: Sequence[Line] = ()
    statements: Sequence[Statement] = ()


def workbook(result: StudyResult, tables: Mapping[str, "pd.DataFrame"], front: Front) -> bytes:
    """Return a workbook with the answer, and a sheet for each of some tables with no index."""
    import xlsxwriter

    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        # A fixed date gives the same bytes for the same result.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        _answer_sheet(
            book, result, front.figures, any("funded_profit" in x for x in tables.values())
        )
        for statement in front.statements:
            sheet = book.add_worksheet(statement.title)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, 0, 30)
            sheet.set_column(1, len(statement.headings), 13)
            right = book.add_format({"bold": True, "align": "right"})
            sheet.write_string(0, 0, statement.corner, bold)
            for column, text in enumerate(statement.headings, start=1):
                sheet.write_string(0, column, text, right)
            _write_lines(book, sheet, 1, statement.lines)
        for name, table in _sheets(tables):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_row(0, 30, bold)
            for column, (heading, series) in enumerate(table.items()):
                values = series.tolist()
                longest = max((len(each) for each in values if isinstance(each, str)), default=0)
                style = book.add_format({"num_format": _format(str(heading), values)})
                sheet.set_column(column, column, min(max(longest + 2, 15), 50), style)
                for row, value in enumerate([str(heading), *values]):
                    _write(sheet, row, column, value)
    return saved.getvalue()


def _answer_sheet(book: Any, result: StudyResult, figures: Sequence[Line], is_funded: bool) -> None:
    sheet = book.add_worksheet("answer")
    top = {"text_wrap": True, "valign": "top"}
    sheet.set_column(0, 0, 28 if figures else 14, book.add_format(top | {"bold": True}))
    sheet.set_column(1, 1, 110, book.add_format(top))
    sheet.set_column(2, 3, 14)
    first = [
        ("Scenario", result.name),
        ("Answer", result.headline()),
        ("Currency", result.currency),
    ]
    notes = [("Profit", f"{FUNDED} {_COLUMNS}")] if is_funded else []
    notes += [("Warning", each) for each in result.warnings]
    notes += [("Assumption", each) for each in result.assumptions]
    first = [each for each in first if each[1]]
    heading = [("Figure", "Estimate", "95% from", "to")] if figures else []
    for row, texts in enumerate([*first, *heading, *[()] * len(figures), *notes]):
        for column, text in enumerate(texts):
            _write(sheet, row, column, text)
    _write_lines(book, sheet, len(first) + 1, figures, "left")


def _write_lines(
    book: Any, sheet: Any, first: int, lines: Sequence[Line], align: str = "right"
) -> None:
    sums = [abs(value) for line in lines for value in line.values if line.kind != "share"]
    digits = "#,##0" if max(sums, default=0) >= 100 else "#,##0.00"
    for row, line in enumerate(lines, start=first):
        shown = "0.0%" if line.kind == "share" else f"{digits};({digits})"
        style = {"bold": line.kind == "total"}
        sheet.write_string(row, 0, line.label, book.add_format(style) if align == "right" else None)
        sheet.write_row(
            row, 1, line.values, book.add_format(style | {"num_format": shown, "align": align})
        )


def _sheets(tables: Mapping[str, "pd.DataFrame"]) -> Iterator[tuple[str, "pd.DataFrame"]]:
    """Yield each table by name. A long one goes on in more sheets, each with the headings."""
    rows = _MOST_ROWS - 1
    for name, table in tables.items():
        for number, start in enumerate(range(0, max(len(table), 1), rows), start=1):
            yield f"{name} ({number})" if start else name, table[start : start + rows]


def _format(heading: str, values: list[Any]) -> str:
    if any(isinstance(each, datetime.date) for each in values):
        return "yyyy-mm-dd"
    sizes = [abs(float(v)) for v in values if isinstance(v, Real) and math.isfinite(v)]
    if not sizes or isinstance(values[0], bool):
        return "General"
    if _SHARE.fullmatch(heading) and max(sizes) <= 1:
        return "0.00%"
    if all(size == round(size) for size in sizes):
        return "0" if _LABEL.fullmatch(heading) else "#,##0"
    return "#,##0" if max(sizes) >= 10_000 else "#,##0.00" if max(sizes) >= 10 else "0.0000"


def _write(sheet: Any, row: int, column: int, value: Any) -> None:
    """Write a cell by its type, since `write` would take some text for a formula or a link."""
    if isinstance(value, list):
        value = json.dumps(value, ensure_ascii=False)
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, Real) and not math.isinf(value):
        if not math.isnan(value):
            sheet.write_number(row, column, value)
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, column, value)
    elif value is not None:
        text = str(value).encode(errors="replace").decode()
        if len(text) > _MOST_CHARACTERS:
            text = text[: _MOST_CHARACTERS - 40] + "... (the CSV file has it all)"
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, unless it comes in parts.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)
