"""Tables from a firm's own books: what their readers share.

Such reports have many more columns than are needed, and rows that only head or add up a group.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from seasonsim.files.tables.cells import folded, tidy
from seasonsim.files.tables.entries import choice, chosen_columns
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.headings import is_plain_total, is_scaled
from seasonsim.files.tables.numbers import is_missing, is_number, possible_values
from seasonsim.files.tables.options import NamedEntries
from seasonsim.files.tables.periods import read_stamps
from seasonsim.files.tables.questions import UnclearError
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare, grouping_of
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_PRODUCT = re.compile(r"products?|items?|sku|code|description|name|article|style|variant|part")
_TOTAL = re.compile(r"(?:grand |sub ?)?total\b|all$|sum(?:me)?$")
_SUMMING_UP = ("percentage of total", "total aged", "total outstanding", "total due")
_VOID = r"clos|cancel|void|delet|draft|reject|quot|rfq"
# With any of these words, a status is of something that is still open, whatever else it says.
_OPEN = re.compile(
    r"\b(?:part|not\b|un|incomplete|await|pending|to be|open|overdue|due|current|outstanding|sent|"
    r"issued|approved|authori[sz]ed|confirmed|ordered|placed|purchase order|shipped|on order|"
    r"in (?:transit|pro))"
)


def columns_of(
    table: Table, options: NamedEntries, synonyms: Mapping[str, str], noun: str
) -> dict[str, int]:
    """Return each field's column. Its synonyms have bars between them, and the surest first."""
    columns, free = chosen_columns(table, options, list(synonyms), noun)
    words = {at: re.sub(" (?:usd|eur|gbp)$", "", bare(table.headings[at])) for at in free}
    for field, listed in synonyms.items():
        for phrase in [field.replace("_", " "), *listed.split("|")]:
            found = [at for at in free if words[at] == phrase and at not in columns.values()]
            if len(found) > 1 and field not in columns:
                raise InputError(
                    f"{table.grid.place(table.header)}: {table.titles(found)} could each be the "
                    f"{field}. Keep one, or give {choice(field, table.name(found[0]))}"
                )
            if found:
                columns.setdefault(field, found[0])
    return columns


def lacking(table: Table, field: str, meaning: str) -> InputError:
    """Return the error for a table with no column for a field."""
    return table.grid.lacks(
        table.header,
        f"has no column for {meaning}, among {table.titles(range(len(table.headings)))}. Head one "
        f"{field!r}, or give {choice(field, 'its heading')}",
    )


def product_column(
    table: Table, options: NamedEntries, columns: Mapping[str, int], products: Sequence[str]
) -> int | None:
    """Return the column that names the most of a scenario's products: its codes, or its names."""
    if "product" in options.columns:
        return columns["product"]
    known, ignored = set(map(folded, products)), set(map(table.find, options.ignore))
    taken = {column for field, column in columns.items() if field != "product"} | ignored

    def merit(column: int) -> tuple[int, bool, bool]:
        heading = table.headings[column]
        named = sum(folded(tidy(cell)) in known for cell in table.cells([column]))
        is_headed = bool(_PRODUCT.fullmatch(bare(heading))) or grouping_of(heading) == "product"
        return (
            named * (is_headed or not table.is_numeric(column)),
            column == columns.get("product"),
            is_headed,
        )

    best = max(
        (at for at in range(len(table.headings)) if at not in taken), key=merit, default=None
    )
    if best is not None and any(merit(best)):
        return best
    if len(products) > 1:
        raise lacking(table, "product", "each row's product")
    return None


def product_names(table: Table, column: int | None, products: Sequence[str]) -> list[str]:
    """Return each row's product as the scenario spells it, or refuse the first that is unknown."""
    if column is None:
        return [products[0]] * len(table.rows)
    table.check_cells([column])
    spellings: dict[str, list[str]] = {}
    for name in products:
        spellings.setdefault(folded(name), []).append(name)
    names = []
    for row, cell in enumerate(map(tidy, table.cells([column]))):
        found = spellings.get(folded(cell), [])
        if cell not in found and len(found) != 1:
            cause = f"{cell!r:.60} matches no product" if cell else "is blank, and needs a product"
            hint = suggest(cell, products)
            if len(products) == 1:
                hint = f"The scenario's only product is named {products[0]!r}; make the two agree"
            raise InputError(f"{table.place(row, column)}: {cause}. {hint}")
        names.append(cell if cell in found else found[0])
    return names


def texts_of(table: Table, column: int | None) -> list[str]:
    """Return a column's cells as they look, or blanks if there is no such column."""
    return [""] * len(table.rows) if column is None else [*map(tidy, table.cells([column]))]


def open_rows(
    table: Table,
    figures: Sequence[int],
    status: int | None = None,
    finished: str = _VOID,
    names: Collection[str] = (),
) -> Table:
    """Return the rows with any of some figures, less totals and those that a status has closed.

    `finished` has more such words, with bars between. `names` are no totals, however they look.
    """
    blank = np.asarray(np.all([[*map(is_missing, table.cells([at]))] for at in figures], axis=0))
    labels = [[cell for cell in table.grid.texts(row) if cell] for row in table.rows.tolist()]
    totals, states = _totals(table, figures, labels, set(names)), texts_of(table, status)
    is_closed = {each: _is_closed(folded(each), finished) for each in states}
    closed = np.array([is_closed[each] is True for each in states])
    if unknown := [repr(each) for each, found in is_closed.items() if found is None]:
        text = f"took the status {listing(unknown, 8)} as open; delete any such row that is not"
        table.grid.note("status_unknown", text)
    for rows, what in ((totals & ~blank, "the totals"), (closed & ~blank & ~totals, "")):
        if rows.any():
            what = what or f"what is {listing(sorted({*np.array(states)[rows].tolist()}))}"
            text = f"left out {what} in {table.grid.row_numbers(table.rows[rows])}"
            table.grid.note("rows_left_out", text, weight="minor")
    if (unfilled := blank & ~totals & ~closed & [len(each) > 1 for each in labels]).any():
        rows_named = table.grid.row_numbers(table.rows[unfilled])
        text = f"left out {rows_named}, with no figure under {table.titles(figures[:1])}"
        table.grid.note("rows_without_figure", text)
    kept: Flags = ~(blank | totals | closed)
    table = table.only(kept)
    if kept.any():
        table.note_hidden(figures)
    return table


def _is_closed(status: str, finished: str) -> bool | None:
    """Return whether a status is of something that is over, or None if it is not known."""
    if re.search(rf"\b(?:{_VOID})", status) or "in full" in status:
        return True
    if not status or _OPEN.search(status):
        return False
    return bool(re.search(rf"\b(?:complete|done|{finished})", status)) or None


def _totals(
    table: Table, figures: Sequence[int], labels: Sequence[Sequence[str]], names: set[str]
) -> Flags:
    """Return the rows that are named as totals, or that may be and do add up those above them."""
    firsts = [next(iter(each), "") for each in labels]
    # A group is headed by its name alone, and ends with "Total" and that name.
    groups = set(firsts)
    totals = np.array(
        [
            name not in names
            and (is_plain_total(name, groups) or bare(name).startswith(_SUMMING_UP))
            for name in firsts
        ]
    )
    by_mark = np.nansum([possible_values(table.cells([at])) for at in figures], axis=0)
    group, whole = np.zeros((2, len(by_mark)))
    for row, own in enumerate(by_mark.T):
        words = [cell for cell in labels[row] if not is_number(cell)]
        hinted = any(_TOTAL.match(folded(cell)) and cell not in names for cell in words)
        if hinted or (not words and row > 1 and row == len(labels) - 1):
            totals[row] |= (np.isclose([group, whole], own, rtol=1e-9) & (own != 0)).any()
        group, whole = (0 * own, whole) if totals[row] else (group + own, whole + own)
    return totals


def repeats(table: Table, number: int | None, figures: Floats) -> list[list[int]]:
    """Return the rows of each document that has several lines, all with one and the same figure."""
    documents: dict[str, list[int]] = {}
    for row, name in enumerate(texts_of(table, number)):
        documents.setdefault(name, []).append(row)
    several = (rows for name, rows in documents.items() if name and len(rows) > 1)
    return [
        rows for rows in several if figures[rows[0]] and (figures[rows] == figures[rows[0]]).all()
    ]


def check_one_currency(table: Table, column: int | None) -> None:
    """Refuse sums that are in several currencies."""
    if len(found := sorted({each.upper() for each in texts_of(table, column)} - {""})) > 1:
        raise InputError(
            f"{table.grid.place(table.header, column)}: has sums in {listing(found)}. Export them "
            "in the firm's own currency, or convert them and delete this column"
        )


def figures_of(table: Table, columns: Mapping[str, int]) -> dict[str, Floats]:
    """Return some columns' numbers by field, with NaN for a blank."""
    for column in columns.values():
        if is_scaled(heading := table.headings[column]) or "%" in heading:
            raise InputError(
                f"{table.grid.place(table.header, column)}: {heading!r} is in thousands, millions "
                "or percent; give plain amounts, under a heading that says so"
            )
    groups = table.several_figures([[column] for column in columns.values()])
    try:
        return dict(zip(columns, read_numbers(table.grid, groups), strict=True))
    except UnclearError as error:
        # A file that is named on the command line takes no options, and neither money nor goods
        # come in thousandths.
        likeliest = error.question.choices[0]
        text = f"read a figure that could be {error.question.text.rpartition('could be ')[2]}"
        table.grid.note("decimal_mark_guessed", f"{text} as {likeliest.text}, and the rest alike")
        grid = replace(table.grid, options=table.grid.options.replace(**likeliest.options))
        return dict(zip(columns, read_numbers(grid, groups), strict=True))


def dates_of(table: Table, columns: Mapping[str, int]) -> dict[str, list[date | None]]:
    """Return some columns' dates by field, all in one order of day and month."""
    texts = {field: texts_of(table, column) for field, column in columns.items()}
    places = {
        text: (row, columns[field])
        for field, each in texts.items()
        for row, text in reversed(list(enumerate(each)))
        if not is_missing(text)
    }
    distinct = list(places)

    def place(at: int) -> str:
        return table.place(*places[distinct[at]])

    stamps = read_stamps(table.grid, distinct, place) if distinct else []
    days = {}
    for text, stamp in zip(distinct, stamps, strict=True):
        if stamp.kind != "day" or not isinstance(stamp.value, date):
            cell = table.place(*places[text])
            raise InputError(f"{cell}: {text!r:.60} is not a day; write it like 2027-01-31")
        days[text] = stamp.value
    return {field: [days.get(text) for text in each] for field, each in texts.items()}


def only(columns: Mapping[str, int], *fields: str) -> dict[str, int]:
    """Return the columns of those of some fields that a table has."""
    return {field: columns[field] for field in fields if field in columns}
