"""Cells pasted from a spreadsheet into a table."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from seasonsim.app.forms.draft import Draft, Row, row_of, tidied
from seasonsim.app.forms.fields import TABLES, Field
from seasonsim.app.forms.reading_options import as_field
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.delimited import read_delimited
from seasonsim.files.tables.headings import is_total
from seasonsim.files.tables.markets import read_markets
from seasonsim.files.tables.numbers import is_number, parse_number
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.products import read_products
from seasonsim.files.tables.questions import UnclearError
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKET_ROWS
from seasonsim.model.options import worded


@worded(as_field)
def pasted(draft: Draft, place: str, columns: Sequence[str], text: str) -> Draft:
    """Return the draft with cells filled in from a place, across `columns` and down.

    Cells under a row of headings replace the whole table instead.
    """
    table, first, _ = draft.cell_at(place)
    fields = TABLES[table]
    try:
        lines = list(csv.reader(io.StringIO(text.rstrip("\r\n"), newline=""), delimiter="\t"))
    except csv.Error as error:
        raise InputError(f"what was pasted cannot be split into cells ({error})") from None
    if first + len(lines) > MAX_MARKET_ROWS + 1:
        raise InputError(f"a table has at most {MAX_MARKET_ROWS:,} rows")
    rows = list(draft.tables[table])
    known = {name.casefold(): key for key, each in fields.items() for name in (key, each.label)}
    headings = [known.get(cell.strip().casefold()) for cell in lines[0]] if lines else []
    has_reader = table in ("markets", "products")
    # The text of a CSV file has no tabs, and would otherwise all go into one column.
    if has_reader and len(lines) > 1 and re.match(r"([^\d,;\t\n]+[,;]){2}", text):
        return _read_as_a_file(draft, table, text)
    if len(lines) > 1 and headings == [*columns[:1]]:
        lines = lines[1:]
    elif len(lines) > 1 and len(headings) > 1 and not any(map(is_number, lines[0])):
        if None not in headings and len(set(headings)) == len(headings):
            rows, first, columns, lines = [], 0, [str(key) for key in headings], lines[1:]
        elif has_reader and any(map(is_number, lines[1])):
            return _read_as_a_file(draft, table, text)
    widest = max((at + 1 for line in lines for at, c in enumerate(line) if c.strip()), default=0)
    if widest > len(columns) or not fields.keys() >= set(columns):
        raise InputError(
            f"{widest} columns were pasted where {len(columns)} are left. Start further left, show "
            "every column, or copy the headings too"
        )
    cells = [
        list(zip(columns, (tidied(tidy(cell)) for cell in line), strict=False)) for line in lines
    ]
    names = [dict(line).get("name", "") for line in cells]
    notes = []
    if len(cells) > 1 and has_reader:
        notes = [f"Left out {name!r}, as a total." for name in names if is_total(name)]
        cells = [line for line, name in zip(cells, names, strict=True) if not is_total(name)]
    has_commas = any(_needs_comma(fields[key], cell) for line in cells for key, cell in line)
    rows += [{}] * (first + len(cells) - len(rows))
    for at, line in enumerate(cells, start=first):
        changed = {key: _with_point(fields[key], c) if has_commas else c for key, c in line}
        rows[at] = {**rows[at], **changed}
    return _with_paste(draft, table, rows, notes)


def _with_paste(draft: Draft, table: str, rows: Sequence[Row], notes: Sequence[str]) -> Draft:
    return replace(draft.with_rows(table, rows), paste_notes={**draft.paste_notes, table: notes})


def _needs_comma(field: Field, cell: str) -> bool:
    written = parse_number(cell) if float in field.types and not field.takes_list else None
    return written is not None and written.point is None


def _with_point(field: Field, cell: str) -> str:
    """Rewrite a number from a sheet that has decimal commas, where 1.400 is over a thousand."""
    written = parse_number(cell) if field.types & {int, float} and str not in field.types else None
    if written is None or written.comma is None:
        return cell
    return f"{written.comma:.15g}" + ("%" if written.unit == "%" else "")


def _read_as_a_file(draft: Draft, table: str, text: str, **given: Any) -> Draft:
    options = NamedEntries(path="what was pasted", **given)
    try:
        grid = read_delimited(Path(options.path), text.encode(errors="replace"), "utf-8", options)
        count = len(draft.tables["products"])
        if table == "markets":
            entries = read_markets(grid, options, products=count if count > 1 else 0).entries
        else:
            entries = read_products(grid, options).entries
    except InputError as error:
        # A typed 1,400 is taken as over a thousand, with a note, and so is a pasted one.
        choices = error.question.choices if isinstance(error, UnclearError) else ()
        if not given and any("decimal" in choice.options for choice in choices):
            return _read_as_a_file(draft, table, text, decimal=".")
        raise
    rows = [row_of(TABLES[table], entry) for entry in entries]
    notes = ["Took a point as the decimal mark, and a comma for thousands."] if given else []
    return _with_paste(draft, table, rows, [*notes, *(each.text for each in grid.notes)])
