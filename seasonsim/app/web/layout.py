"""What the pages call their parts, and which rows and columns of a table they show."""

from collections.abc import Sequence
from typing import NamedTuple

from seasonsim.app.forms.draft import Draft, Remarks
from seasonsim.app.forms.fields import SECTIONS, SETTINGS, TABLES, Field
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.templating import sentence

STUDIES = {
    "stress": "Stresses",
    "reserve": "Reserve",
    "backtest": "Backtest",
    "trace": "One failed future",
}
# In the order of the page. Any other group follows under its own name.
_TITLES = {
    "firm": "Cash and failure",
    "products": "Products",
    "markets": "Markets",
    "terms": "Payment terms",
    "today": "Where the firm stands today",
    "orders": "Open orders",
    "balances": "Debtors and creditors",
    "": "Name and horizon",
    "demand": "How demand moves",
    "doubt": "How wrong the forecast may be",
    "cash_flows": "Loans and other cash flows",
    "policies": "Policies to compare",
    "stresses": "Your own stresses",
}
TITLES = _TITLES | {name: name.capitalize() for name in SECTIONS | TABLES if name not in _TITLES}
# A browser grows slow with many more fields than these rows hold.
_ROWS_SHOWN = 100


class Sheet(NamedTuple):
    """The part of a table that is shown."""

    columns: Sequence[Field]
    rows: range


def sheet_of(draft: Draft, table: str, at: str, is_wide: bool) -> Sheet:
    """Return the rows around a place, with the columns that are common, in use or wrong."""
    rows, (name, *parts) = draft.tables[table], at.split(".")
    row = int(parts[0]) if name == table and parts and parts[0].isdecimal() else 0
    first = max(min(row, len(rows) - 1), 0) // _ROWS_SHOWN * _ROWS_SHOWN
    wanted = {"name", *(key for each in rows for key, text in each.items() if text)}
    errors = draft.checked.remarks.errors
    wanted |= {place.rpartition(".")[2] for place in errors if place.startswith(f"{table}.")}
    wanted |= {"product"} if len(draft.tables["products"]) > 1 else set()
    columns = [f for key, f in TABLES[table].items() if is_wide or f.is_common or key in wanted]
    return Sheet(columns, range(first, min(first + _ROWS_SHOWN, len(rows))))


def problems(remarks: Remarks) -> list[tuple[str, str, str]]:
    """Return each error with its place, and that place in words, in the order of the page."""
    ranks = {group: rank for rank, group in enumerate(TITLES)}
    places = sorted(remarks.errors, key=lambda place: ranks.get(place.partition(".")[0], ranks[""]))
    return [(place, named(place), sentence(remarks.errors[place])) for place in places]


def named(place: str) -> str:
    """Return a field, a row or a group in words."""
    if field := (SETTINGS | ACROSS).get(place):
        return field.label
    group, *parts = place.split(".")
    words = [TITLES.get(group, group) if group else "The scenario"]
    if group in TABLES and parts and parts[0].isdecimal():
        words.append(f"row {int(parts[0]) + 1:,}")
        words += [TABLES[group][key].label.lower() for key in parts[1:] if key in TABLES[group]]
    return ", ".join(words)
