"""Writing a table of entries back with some settings changed, and every other cell as it was."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from seasonsim.files.tables.cells import TYPED, tidy
from seasonsim.files.tables.entries import EntryTable
from seasonsim.files.writing import guarded


def edited_text(entries: EntryTable, changes: Sequence[Mapping[str, Any]]) -> str:
    """Return a table's text with each entry's changes. A setting with no column gets a new one."""
    table, columns = entries.table, dict(entries.columns)
    grid, width = table.grid, len(table.headings)
    mark = grid.formats.get("decimal", ".")
    rows = [[_kept(cell, mark) for cell in grid.cells(row)] for row in range(len(grid.rows))]
    headings = [heading.lower().replace(" ", "_") for heading in table.headings]
    for field in dict.fromkeys(key for each in changes for key in each if key not in columns):
        columns[field] = (
            headings.index(field) if field in headings else max(width, max(columns.values()) + 1)
        )
    width = max(width, max(columns.values()) + 1)
    for row in (table.header, *table.rows.tolist()):
        rows[row] += [""] * (width - len(rows[row]))
    for field, column in columns.items():
        rows[table.header][column] = rows[table.header][column] or (
            "" if field in entries.columns else field
        )
    for row, changed in zip(table.rows.tolist(), changes, strict=True):
        for field, value in changed.items():
            is_percent = "%" in rows[table.header][columns[field]]
            rows[row][columns[field]] = _written(value, mark, 100 if is_percent else 1)
    if "distribution" not in entries.columns and "distribution" in columns:
        for row in table.rows.tolist():
            rows[row][columns["distribution"]] = rows[row][columns["distribution"]] or "normal"
    delimiter = grid.delimiter or ","
    return "".join(
        delimiter.join(_quoted(cell, delimiter) for cell in row) + "\r\n" for row in rows
    )


def _kept(cell: str, mark: str) -> str:
    if cell.startswith(TYPED):
        return _beyond_doubt(cell[1:]).replace(".", mark)
    is_number = re.fullmatch(r"[-+]?[\d.,\s]+%?", cell)
    return cell if is_number else guarded(tidy(cell))


def _written(value: Any, mark: str, scale: int) -> str:
    if isinstance(value, tuple):
        return "; ".join(_written(each, mark, scale) for each in value)
    if isinstance(value, float | int):
        return _beyond_doubt(f"{value * scale:.15g}").replace(".", mark)
    return "" if value is None else guarded(str(value))


def _beyond_doubt(number: str) -> str:
    """Return a number whose three decimals cannot be taken for thousands."""
    return f"{number}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", number) else number


def _quoted(cell: str, delimiter: str) -> str:
    needs_quotes = delimiter in cell or re.search(r'[";\r\n]', cell)
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell
