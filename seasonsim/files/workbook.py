"""A result's tables as one Excel workbook."""

import datetime
import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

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


def workbook(result: StudyResult, tables: Mapping[str, "pd.DataFrame"]) -> bytes:
    """Return a workbook with the answer, and a sheet for each of some tables with no index."""
    import xlsxwriter

    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        # A fixed date gives the same bytes for the same result.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        sheet = book.add_worksheet("answer")
        sheet.set_column(0, 0, 14, bold)
        sheet.set_column(1, 1, 110, book.add_format({"text_wrap": True, "valign": "top"}))
        notes = [("Scenario", result.name), ("Answer", result.headline())]
        notes.append(("Currency", result.currency))
        if any("funded_profit" in table for table in tables.values()):
            notes.append(("Profit", f"{FUNDED} {_COLUMNS}"))
        notes += [("Warning", each) for each in result.warnings]
        notes += [("Assumption", each) for each in result.assumptions]
        for row, pair in enumerate(each for each in notes if each[1]):
            for column, text in enumerate(pair):
                _write(sheet, row, column, text)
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
