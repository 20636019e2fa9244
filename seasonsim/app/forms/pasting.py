"""Cells from a spreadsheet, put into a table: across and down, or under their headings."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from seasonsim.app.forms.draft import Draft, with_cell
from seasonsim.app.forms.fields import TABLES, Field
from seasonsim.app.forms.remarks import Row, tidied
from seasonsim.files.tables.balances import BALANCE_FIELDS, side_in
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.headings import (
    MARKET_FIELDS,
    PRODUCT_FIELDS,
    PRODUCT_NAMES,
    is_scaled,
    is_total,
)
from seasonsim.files.tables.numbers import is_money, is_number, names_money, parse_number
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKET_ROWS
from seasonsim.model.text import listing, suggest
from seasonsim.studies.common.wording import counted

Lines = Sequence[Sequence[str]]
_SYNONYMS = {"markets": MARKET_FIELDS | {"product": PRODUCT_NAMES}, "products": PRODUCT_FIELDS}
_SYNONYMS["markets"]["mean"] |= {"units", "quantity"}
_SYNONYMS["balances"] = {
    key: frozenset(BALANCE_FIELDS[field].split("|"))
    for key, field in (("name", "name"), ("amount", "outstanding"), ("due", "due"))
}
# With no distribution whose bounds they could be, these are a planner's cases.
_CASES = {"low": "low_case", "high": "high_case"}
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})[/.-]([0-9]{1,2})[/.-]([0-9]{4})")
# The tables whose rows are known by name, with the cells that name one.
_NAMED_BY = {"markets": ("name", "product"), "products": ("name",)}


@dataclass(frozen=True)
class Unmatched:
    """Cells for a `table` from its row `first`, with a `guess` of the key under each heading."""

    table: str
    first: int
    headings: Sequence[str]
    lines: Lines
    guesses: Sequence[str]


def split(text: str) -> Lines:
    """Return the cells of some text from a spreadsheet, or from a CSV file."""
    # The text of a CSV file has no tabs, and would otherwise all go into one column.
    separated = "\n" in text.strip() and re.match(r"[^\d,;\t\n]+([,;])[^\d,;\t\n]+[,;\r\n]", text)
    rows = io.StringIO(text.rstrip("\r\n"), newline="")
    try:
        lines = list(
            csv.reader(
                rows, delimiter=separated[1] if separated and re.search(r"\d", text) else "\t"
            )
        )
    except csv.Error as error:
        raise InputError(f"what was pasted cannot be split into cells ({error})") from None
    return [[tidied(tidy(cell)) for cell in line] for line in lines]


def pasted(
    draft: Draft, place: str, columns: Sequence[str], lines: Lines, asks: bool = False
) -> Draft | Unmatched:
    """Return the draft with cells filled in from a place, across `columns` and down.

    Cells under a row of headings go by those instead, and are unmatched if any is unknown.
    """
    table, first, _ = draft.cell_at(place)
    fields = TABLES[table]
    if not fields.keys() >= set(columns):
        raise InputError("those are not this table's columns; reload the page")
    has_headings = len(lines) > 1 and _are_headings(table, columns, lines)
    if list(columns) == ["opening_stock"] and {*map(len, lines)} == {2}:
        return _stock_count(draft, lines[has_headings:], lines[0][1] if has_headings else "")
    if has_headings:
        if len(lines[0]) > 1 or _key_of(table, lines[0][0]) not in ("", columns[0]):
            return under_headings(draft, table, first, lines, asks)
        lines = lines[1:]
    widest = max((at + 1 for line in lines for at, cell in enumerate(line) if cell), default=0)
    if widest > len(columns):
        raise InputError(
            f"{widest} columns were pasted where {len(columns)} are left. Start further left, show "
            "every column, or copy the headings too"
        )
    cells, notes = _cells(table, columns, lines)
    rows, names = list(draft.tables[table]), _names_among(table, columns[:widest])
    places = {_name_of(row, names): at for at, row in enumerate(rows)}
    moved = (places.get(_name_of(x, names), at) != at for at, x in enumerate(cells, start=first))
    # Names in another order would otherwise each take the rest of another's row.
    if names and len(places) == len(rows) and any(moved):
        rows, note = _merged(rows, table, names, [x for x in cells if any(x.values())], True)
        return _with_paste(draft, table, rows, [note, *notes])
    return _with_paste(draft, table, _filled_down(rows, table, first, cells), notes)


def _stock_count(draft: Draft, lines: Lines, heading: str) -> Draft:
    """Return the draft with the stock of some of its products, from their names and units."""
    if is_scaled(heading) or names_money(heading) or any(is_money(x) for _, x in lines):
        raise InputError("a stock count needs plain units, and these look like money or thousands")
    known, seen = draft.names("products"), set[str]()
    for name in (name for name, units in lines if (name or units) and not is_total(name)):
        if name.casefold() not in map(str.casefold, known):
            raise InputError(f"{name!r:.60} is not one of the products. {suggest(name, known)}")
        if name.casefold() in seen:
            raise InputError(f"the count has {name!r:.60} twice; add its rows up")
        seen.add(name.casefold())
    keys = ["name", "opening_stock"]
    counts = [line for line in lines if line[1]]
    return matched(draft, Unmatched("products", 0, keys, counts, keys), keys, adds=True)


def _names_among(table: str, keys: Sequence[str]) -> list[str]:
    return [key for key in _NAMED_BY.get(table, ()) if key in keys]


def _name_of(row: Row, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(row.get(key, "").casefold() for key in names)


def _are_headings(table: str, columns: Sequence[str], lines: Lines) -> bool:
    if any(map(is_number, lines[0])) or not any(lines[0]):
        return False
    if all(_key_of(table, cell) for cell in lines[0]):
        return True
    # Words stand over numbers. A first row with blanks for its figures is no row of headings.
    first = TABLES[table][columns[0]]
    if len(lines[0]) == 1 and (first.offered or str in first.types):
        return False
    return any(top and is_number(cell) for top, cell in zip(lines[0], lines[1], strict=False))


def _key_of(table: str, heading: str) -> str:
    """Return the column that a heading surely means, if any."""
    words, fields = bare(heading), TABLES[table]
    if is_scaled(heading) or "%" in heading:
        return ""
    own = (key for key, each in fields.items() if words in (bare(key), bare(each.label)))
    alike = (key for key, known in _SYNONYMS.get(table, {}).items() if words in known)
    return next(own, None) or next(alike, "")


def under_headings(
    draft: Draft, table: str, first: int, lines: Lines, asks: bool
) -> Draft | Unmatched:
    """Return the draft with some lines whose first has their headings, if all those are known.

    A caller that `asks` has them back unmatched too if they would replace the table's rows.
    """
    if len(lines) < 2:
        raise InputError("there are no rows under the headings")
    width = max(at + 1 for line in lines for at, cell in enumerate(line) if cell)
    headings, *rows = ([*line, *[""] * width][:width] for line in lines)
    keys = [_key_of(table, heading) for heading in headings]
    guesses = [key if keys.count(key) == 1 else "" for key in keys]
    if "distribution" not in guesses:
        guesses = [_CASES.get(key, key) for key in guesses]
    found = Unmatched(table, first, headings, rows, guesses)
    if not all(guesses):
        return found
    replaced, added = (matched(draft, found, guesses, adds) for adds in (False, True))
    return found if asks and replaced.tables != added.tables else replaced


def matched(draft: Draft, given: Unmatched, keys: Sequence[str], adds: bool = False) -> Draft:
    """Return the draft with each column of some cells under a key, or left out if it has none.

    Rows that are there by name keep their other cells. If none is, the cells replace the table,
    unless it `adds` them.
    """
    table, fields, chosen = given.table, TABLES[given.table], [key for key in keys if key]
    if not chosen or len({*chosen}) < len(chosen) or not fields.keys() >= {*chosen}:
        raise InputError("Choose at least one column, and each only once")
    lines = [list(line) for line in given.lines if any(line)]
    for at, (heading, key) in enumerate(zip(given.headings, keys, strict=True)):
        if key and is_scaled(heading):
            raise InputError(f"{heading!r} is in thousands or millions; give it in plain units")
        if key in ("opening_stock", "units", "mean") and names_money(heading):
            raise InputError(f"{heading!r} is money; give it in units")
        for line in lines if key and "%" in heading else ():
            line[at] += "%" if line[at] and "%" not in line[at] else ""
    cells, notes = _cells(table, keys, lines)
    if table == "balances" and "name" in chosen and "direction" not in chosen:
        side = side_in(given.headings[keys.index("name")])
        if side and not any(map(_is_negative, cells)):
            cells = [{**x, "direction": "in" if side == "debtors" else "out"} for x in cells]
            notes.append(f"Taken as {side}, by their heading.")
    rows, names = list(draft.tables[table]), _names_among(table, chosen)
    if names:
        rows, note = _merged(rows, table, names, cells, adds)
    elif table in _NAMED_BY or not any(
        each.is_required and key in chosen for key, each in fields.items()
    ):
        rows = _filled_down(rows, table, given.first, cells)
        note = f"With no column of names, filled {counted(len(cells), 'row')} in their order."
    elif adds:
        rows = [*(rows[at] for at in draft.filled(table)), *cells]
        note = f"Added {counted(len(cells), 'row')}."
    else:
        rows, note = [*cells], f"Replaced the table with {counted(len(cells), 'row')}."
    return _with_paste(draft, table, rows, [note, *notes])


def _merged(
    rows: list[Row], table: str, names: Sequence[str], cells: Sequence[Row], adds: bool
) -> tuple[list[Row], str]:
    rows = [row for row in rows if any(row.get(key) for key in TABLES[table])]
    places: dict[tuple[str, ...], list[int]] = {}
    for at, row in enumerate(rows):
        places.setdefault(_name_of(row, names), []).append(at)
    if not (adds or any(_name_of(line, names) in places for line in cells)):
        return [*cells], f"Replaced the table with {counted(len(cells), 'row')}."
    changed, before = set[int](), len(rows)
    for line in cells:
        # A name that is given twice makes a second row, which is then marked.
        own = places.pop(_name_of(line, names), [])
        for at in own:
            rows[at] = _with_cells(
                rows[at], table, {k: x for k, x in line.items() if k not in names}
            )
        changed |= {*own}
        rows += [] if own else [line]
    added, kept = len(rows) - before, before - len(changed)
    note = f"By name, changed {counted(len(changed), 'row')}, added {added:,}"
    return rows, f"{note} and left {kept:,} alone."


def _is_negative(cells: Row) -> bool:
    """Whether an amount has a sign, and so says itself which way it goes."""
    return cells.get("amount", "").startswith(("-", "("))


def _with_cells(row: Row, table: str, cells: Row) -> Row:
    if "direction" not in cells and _is_negative(cells):
        row = {**row, "direction": "out"}
    for key, text in cells.items():
        row = with_cell(row, table, key, text)
    return row


def _filled_down(rows: Sequence[Row], table: str, first: int, cells: Sequence[Row]) -> list[Row]:
    rows = [*rows, *[dict[str, str]()] * (first + len(cells) - len(rows))]
    for at, line in enumerate(cells, start=first):
        # Another name in a pasted row is another market or product, with no past of its own.
        is_other = line.get("name", rows[at].get("name")) != rows[at].get("name")
        kept = {key: x for key, x in rows[at].items() if not (is_other and key.startswith("_"))}
        rows[at] = _with_cells(kept, table, line)
    return rows


def _cells(table: str, keys: Sequence[str], lines: Lines) -> tuple[list[Row], list[str]]:
    """Return each line's cells by key, less any total and with one decimal mark, and notes."""
    fields, notes = TABLES[table], []
    cells = [{key: x for key, x in zip(keys, line, strict=False) if key} for line in lines]
    if len(cells) > 1 and (totals := [x for x in cells if is_total(x.get("name", ""))]):
        notes = [f"Left out {listing(repr(each['name']) for each in totals)}, as a total."]
        cells = [line for line in cells if line not in totals]
    if any(_needs_comma(fields[key], cell) for line in cells for key, cell in line.items()):
        cells = [{key: _with_point(fields[key], x) for key, x in line.items()} for line in cells]
    for key in (key for key in keys if key and fields[key].is_date):
        cells = _with_dates_settled(cells, key)
    return [*cells], notes


def _with_dates_settled(cells: Sequence[Row], key: str) -> list[dict[str, str]]:
    """Rewrite a column's dates such as 05/01/2027, if others show which part is the day."""
    found = [_NUMERIC_DATE.fullmatch(line.get(key, "")) for line in cells]
    days = {part for date in found if date for part in (1, 2) if int(date[part]) > 12}
    rows = [dict(line) for line in cells]
    for row, date in zip(rows, found, strict=True):
        if date and len(days) == 1:
            day, month = date.group(1, 2) if 1 in days else date.group(2, 1)
            row[key] = f"{date[3]}-{month:0>2}-{day:0>2}"
    return rows


def _with_paste(draft: Draft, table: str, rows: Sequence[Row], notes: Sequence[str]) -> Draft:
    if len(rows) > MAX_MARKET_ROWS:
        raise InputError(f"a table has at most {MAX_MARKET_ROWS:,} rows")
    return replace(draft.with_rows(table, rows), paste_notes={**draft.paste_notes, table: notes})


def filled(draft: Draft, table: str, key: str, text: str, where: Mapping[str, str]) -> Draft:
    """Return the draft with one text in a column, in every row that has some other cells."""
    if key not in TABLES.get(table, ()):
        raise InputError(f"there is no column {key!r:.60}; reload the page")
    rows, kept = list(draft.tables[table]), draft.filled(table)
    chosen = [at for at in kept if all(rows[at].get(other) == x for other, x in where.items())]
    for at in chosen:
        rows[at] = with_cell(rows[at], table, key, tidied(text))
    note = f"Set {TABLES[table][key].label.lower()} in {counted(len(chosen), 'row')}."
    return _with_paste(draft, table, rows, [note])


def _needs_comma(field: Field, cell: str) -> bool:
    written = parse_number(cell) if float in field.types and not field.takes_list else None
    return written is not None and written.point is None


def _with_point(field: Field, cell: str) -> str:
    """Rewrite a number from a sheet that has decimal commas, where 1.400 is over a thousand."""
    written = parse_number(cell) if field.types & {int, float} and str not in field.types else None
    if written is None or written.comma is None:
        return cell
    return f"{written.comma:.15g}" + ("%" if written.unit == "%" else "")
