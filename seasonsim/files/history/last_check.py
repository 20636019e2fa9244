"""A finished reading set beside its file, by code that had no part in making it.

It takes from the spec only which columns were read, and from the reading which rows were not.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seasonsim.estimation.history import History
from seasonsim.estimation.reading import NOTABLE, LeftOut, Reading
from seasonsim.files.history.date_parts import part_named
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.tables.cells import coded
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.numbers import possible_values
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import DOCUMENTS, SOLD, cell_says, figure_of, meaning
from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.notices import decisive
from seasonsim.model.options import Option
from seasonsim.model.text import listing

# The money taken may be this far from the units at their price: for discounts, and for tax.
_LEAST, _MOST = 0.5, 1.4
_COMPARED = 20_000
# The user chose these rows, or the file itself marks them, so it is enough to show their share.
_ACCOUNTED = re.compile(r"no sale|before the|after the|a market that|covered by|copies|.* under ")


def checked(history: History, table: Table, spec: ReadingSpec) -> History:
    """Return a history with the share of each kind of row left out, and a warning of each doubt."""
    sold = _figures(table, spec.units[0]) if len(spec.units) == 1 and not spec.across else None
    fullest = _with_shares(history._parts or history, table, sold)
    assert fullest.reading
    doubts = [*_of_names(fullest.reading), *_of_periods(table, spec, fullest.reading)]
    if sold is not None:
        counted = np.ones(len(table.rows), dtype=bool)
        for each in fullest.reading.left_out:
            counted &= ~_rows(table, each)
        doubts += _of_units(table, spec, fullest, sold, counted)
        doubts += _of_money(table.only(counted).some(_COMPARED), spec, fullest)
    name = table.grid.name
    notices = tuple(decisive(code, f"{name}: {text}", file=name) for code, text in doubts)
    parts = history._parts and replace(fullest, notices=fullest.notices + notices)
    history = _with_shares(history, table, sold) if parts else fullest
    return replace(history, notices=history.notices + notices, _parts=parts)


def _figures(table: Table, column: int) -> Floats:
    """Return a column's figures, with 0 for any other cell."""
    codes, cells = coded(table.cells([column]))
    both, mark = possible_values(cells), table.grid.formats.get("decimal", ".")
    own, other = both[:: 1 if mark == "." else -1]
    return np.asarray(np.where(own == 0, other, own)[codes])


def _rows(table: Table, left: LeftOut) -> Flags:
    start = next((part.start for part in table.grid.parts if part.name == left.source), 0)
    chosen = np.zeros(len(table.grid.rows), dtype=bool)
    for first, _, last in (run.partition("-") for run in left.rows):
        chosen[start + int(first) - 1 : start + int(last or first)] = True
    return chosen[table.rows]


def _with_shares(history: History, table: Table, sold: Floats | None) -> History:
    """Give each kind of row that was left out its share. What is named a total has none."""
    if sold is None or not (reading := history.reading):
        return history
    sizes, found = np.abs(sold), [_rows(table, each) for each in reading.left_out]
    for each, rows in zip(reading.left_out, found, strict=True):
        some = table.rows[rows][:50].tolist()
        is_named = all(any(map(_says_total, table.grid.texts(row))) for row in some)
        if is_named or (each.reason != "totals" and re.search("total|sum of|heading", each.reason)):
            sizes[rows] = 0
    whole = sizes.sum() or 1
    left_out = [
        each.model_copy(update={"share": float(sizes[rows].sum() / whole)})
        for each, rows in zip(reading.left_out, found, strict=True)
    ]
    return replace(history, reading=reading.model_copy(update={"left_out": left_out}))


def _says_total(cell: str) -> bool:
    return bool(cell) and (may_be_total(cell) or cell.casefold() == "annual")


def _of_names(reading: Reading) -> Iterator[tuple[str, str]]:
    for role, option, names in (
        ("markets", "market", reading.markets),
        ("products", "product_column", reading.products),
    ):
        measures = {figure_of(name) for name in names[:20] if not meaning(name).unknown} - {None}
        wrong = {
            # NO and SI are countries.
            "yes and no": all(cell_says(name, "answer") for name in names)
            and {*names} != {"NO", "SI"},
            "kinds of document": all(cell_says(name, *DOCUMENTS, "state") for name in names),
            "different measures": len(measures) > max(len(names) / 2, 1)
            and bool(measures & {*SOLD}),
        }
        if len(names) > 1 and (kind := next(filter(wrong.get, wrong), None)):
            shown = listing(map(repr, names), 4)
            yield "names_doubted", f"the {role} {shown} look like {kind}; check {Option(option)}"


def _of_periods(table: Table, spec: ReadingSpec, reading: Reading) -> Iterator[tuple[str, str]]:
    first = reading.periods[0]
    if spec.across == "period" or re.match(r"\d{4}-", first):
        return
    lacking = ("month", "quarter") if re.fullmatch(r"\d{4}", first) else ("year", "month")
    for column, heading in enumerate(table.headings):
        is_unread = column not in (*spec.used, *spec.filtered) and len({*table.samples[column]}) > 1
        if is_unread and part_named(heading) in lacking:
            text = f"the periods, such as {first!r}, take no account of {heading!r}"
            yield "periods_doubted", f"{text}; if they repeat, give {Option('period')} both columns"


def _of_units(
    table: Table, spec: ReadingSpec, history: History, sold: Floats, counted: Flags
) -> Iterator[tuple[str, str]]:
    assert history.reading
    for each in history.reading.left_out:
        if (each.share or 0) > NOTABLE and not _ACCOUNTED.match(each.reason):
            text = f"left out {each.share:.0%} of the units as {each.reason!r}"
            yield (
                "units_dropped",
                f"{text}, in rows {listing(each.rows)}; check that they are no sales",
            )
    for column, kinds in spec.refunds.items():
        labels = table.labels(column)
        sold = np.where(labels.among(kinds), -np.abs(sold), sold)
    total, read = sold[counted].sum(), history.reading.total
    if abs(read - total) > NOTABLE * abs(total) and not spec.has_implied_units:
        title = table.title(spec.units[0])
        text = f"its rows have {total:,.0f} under {title!r}, but the history has {read:,.0f}"
        yield "total_differs", f"{text}; look for gaps, which leave a whole period unknown"


def _of_money(table: Table, spec: ReadingSpec, history: History) -> Iterator[tuple[str, str]]:
    if not spec.money or (prices := history._money.get("price")) is None:
        return
    weights = np.nan_to_num(np.maximum(history.units, 0)) * np.isfinite(prices)
    if not weights.any():
        yield "price_doubted", f"no sale has a price; check {Option('price')}"
        return
    price, sold = np.average(np.nan_to_num(prices), weights=weights), _figures(table, spec.units[0])
    is_count = figure_of(table.headings[spec.units[0]]) == "count" or not (sold % 1).any()
    if (
        "revenue" in spec.money
        and not (is_count or spec.has_implied_units)
        and _LEAST < price < _MOST
    ):
        text = f"{table.title(spec.units[0])!r} may be money, since its mean price is {price:.2f}"
        yield "units_doubted", f"{text}; check {Option('units')}"
    # Money that is read for each line needs no other witness, and a whole order's would mislead.
    if spec.known or "revenue" in spec.money:
        return
    read, paid = {column for each in spec.money.values() for column in each}, {}
    for column, heading in enumerate(table.headings):
        is_money = figure_of(heading) in ("money", "amount") and not meaning(heading).unknown
        is_money &= not meaning(heading).has("order")
        if is_money and column not in (*read, *spec.units) and table.is_numeric(column):
            money = _figures(table, column)
            if (money > 0).mean() > _LEAST and (both := (money > 0) & (sold > 0)).any():
                paid[heading] = money[both].sum() / sold[both].sum()
    is_witnessed = any(_LEAST < each / (price or 1) < _MOST for each in paid.values())
    if paid and not is_witnessed:
        heading, each = next(iter(paid.items()))
        text = f"the mean price is {price:,.2f}, but {heading!r} comes to {each:,.2f} a unit"
        yield "price_doubted", f"{text}; check {Option('price')} and {Option('units')}"
