"""What the pages call their parts, and which fields, rows and columns each part shows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import SECTIONS, SETTINGS, TABLES, Field, place_of
from seasonsim.app.forms.remarks import UNANSWERED, Remarks
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.templating import sentence

STUDIES = {
    "stress": "Stresses",
    "reserve": "Reserve",
    "credit": "Credit line",
    "backtest": "Backtest",
    "trace": "One failed future",
}
TITLES = {
    "firm": "Cash and failure",
    "products": "Products",
    "markets": "Markets",
    "terms": "Payment terms",
    "today": "Where the firm stands today",
    "orders": "Open orders",
    "balances": "Debtors and creditors",
    "": "The simulation",
    "demand": "How demand moves",
    "doubt": "How wrong the forecast may be",
    "cash_flows": "Loans and other payments",
    "policies": "Policies to compare",
    "stresses": "Your own stresses",
}
TITLES |= {name: name.capitalize() for name in SECTIONS | TABLES if name not in TITLES}
STOCK = "opening_stock"
# A browser grows slow with many more fields than these rows hold.
_ROWS_SHOWN = 100
# Columns that show before any row uses them, beside the common ones.
_OFFERED = {
    "products": ("carry_over", "pack_size", "minimum_order"),
    "markets": ("customer_days",),
    "cash_flows": ("date",),
    "stresses": ("markets",),
}
# A fit fills these in, and few users would read them.
_FITTED = ("distribution", "growth", "pattern", "annual_pattern", "drift", "values")


class Part(NamedTuple):
    """Some settings by place, or else a table. The table "stock" is one column of the products."""

    title: str
    note: str = ""
    places: Sequence[str] = ()
    table: str = ""
    group: str = ""

    def is_at(self, places: Iterable[str]) -> bool:
        """Whether it has any of some fields, rows or groups."""
        return any(
            x in (*self.places, self.group) or x.partition(".")[0] == self.table for x in places
        )


class Step(NamedTuple):
    """One of the questions that a firm is asked."""

    title: str
    parts: Sequence[Part]


def _of(section: str, keys: str) -> list[str]:
    return [place_of(section, key) for key in keys.split()]


_PASTING = "Type, or paste cells from a spreadsheet, with their headings or without."
STEPS = {
    "sell": Step(
        "What you sell",
        [
            Part("", places=["name", "currency", *_of("terms", "season_months season_days")]),
            Part("Products", _PASTING, table="products"),
        ],
    ),
    "where": Step(
        "Where you sell",
        [
            Part(
                "Markets",
                "A row for each product in each shop, channel or customer. Say how unsure the "
                "units are by their sd, or by a low and a high case.",
                table="markets",
            )
        ],
    ),
    "pay": Step(
        "When you buy and pay",
        [
            Part(
                "Your supplier",
                places=_of("terms", "lead_days deposit supplier_days supplier_from"),
            ),
            Part(
                "Your customers and costs",
                places=[
                    *_of("terms", "customer_days invoice_every"),
                    *_of("firm", "overhead tax_rate"),
                ],
            ),
            Part(TITLES["cash_flows"], table="cash_flows"),
        ],
    ),
    "today": Step(
        "Where you stand today",
        [
            Part(
                "",
                places=["start_date", *_of("firm", "opening_cash credit_limit annual_borrow_rate")],
            ),
            Part("Stock", table="stock"),
            Part(
                "The season under way",
                "Say when the season that you will order for opens. Until then the firm sells "
                "its stock and its open orders, and pays its overhead.",
                _of("today", "next_season profit_so_far serving loss_streak"),
            ),
            Part(
                TITLES["orders"],
                "Goods that you have ordered, and that have not come.",
                table="orders",
            ),
            Part(TITLES["balances"], table="balances"),
            Part("What counts as lasting", places=["seasons", *_of("firm", "survival_target")]),
        ],
    ),
}
QUESTIONS = list(STEPS)


def _rest() -> list[Part]:
    """Return a part for every setting and table that no step has."""
    parts = [part for step in STEPS.values() for part in step.parts]
    taken = {place for part in parts for place in (*part.places, part.table)}
    rest = [
        Part(
            TITLES[name],
            places=[x for key in SECTIONS[name] if (x := place_of(name, key)) not in taken],
            group=name,
        )
        for name in TITLES
        if name in SECTIONS
    ]
    tables = [Part(TITLES[name], table=name) for name in TITLES if name in TABLES.keys() - taken]
    return [*(part for part in rest if part.places), *tables]


STEPS["more"] = Step("More", _rest())


def step_of(place: str) -> str:
    """Return the step that has a field, a row or a group."""
    group = "stock" if place.endswith(STOCK) else place.partition(".")[0]
    own = (
        key
        for key, step in STEPS.items()
        for x in step.parts
        if place in x.places or group == x.table != ""
    )
    return next(own, "today" if group == "today" else "more")


class Sheet(NamedTuple):
    """The part of a table that is shown, and the labels of the columns in use that are not."""

    table: str
    columns: Sequence[Field]
    rows: range
    hidden: Sequence[str] = ()


def sheet_of(draft: Draft, shown: str, at: str, is_wide: bool) -> Sheet:
    """Return the rows around a place, with the columns that are common, in use or wrong."""
    table = "products" if shown == "stock" else shown
    rows, (name, *parts) = draft.tables[table], at.split(".")
    row = int(parts[0]) if name == table and parts and parts[0].isdecimal() else 0
    first = max(min(row, len(rows) - 1), 0) // _ROWS_SHOWN * _ROWS_SHOWN
    span, fields = range(first, min(first + _ROWS_SHOWN, len(rows))), TABLES[table]
    if shown == "stock":
        return Sheet(table, [fields[STOCK]], span)
    used = {key for each in rows for key, text in each.items() if text}
    wanted = {
        "name",
        *_OFFERED.get(table, ()),
        *used.difference(_FITTED if table == "markets" else ()),
    }
    errors = draft.checked.remarks.errors
    own = [f"{place} {cause}" for place, cause in errors.items() if place.startswith(f"{table}.")]
    wanted |= {text.split()[0].rpartition(".")[2] for text in own}
    # An error may ask for another of the row's columns.
    wanted |= {key for key in fields if "_" in key and any(key in text for text in own)}
    wanted |= {"product"} if len(draft.tables["products"]) > 1 else set()
    # With a date to go by, nobody counts days from day 0.
    common = {key for key, each in fields.items() if each.is_common} - (
        {"day"} if draft.texts.get("start_date") else set()
    )
    keys = [key for key in fields if key != STOCK and (is_wide or key in wanted | common)]
    hidden = [fields[key].label.lower() for key in fields if key in used - {*keys, STOCK}]
    return Sheet(table, [fields[key] for key in keys], span, hidden)


class Problems(NamedTuple):
    """Each error with its place and that place in words, and the questions that 0 would answer."""

    errors: Sequence[tuple[str, str, str]]
    unanswered: Mapping[str, str]


def problems(remarks: Remarks, step: str = "") -> Problems:
    """Return the errors in the order of the page. In a step, a blank field is yet to be reached."""
    places = sorted(remarks.errors, key=lambda place: list(STEPS).index(step_of(place)))
    places = [place for place in places if step in ("", step_of(place))]
    asked = [place for place in places if remarks.errors[place] == UNANSWERED]
    wrong = [
        x for x in places if remarks.errors[x] != UNANSWERED and not (step and remarks.is_blank(x))
    ]
    labels = dict[str, str]()
    for place in asked:
        labels.setdefault(_field_at(place).label.lower(), place)
    return Problems([(x, named(x), sentence(remarks.errors[x])) for x in wrong], labels)


def _field_at(place: str) -> Field:
    return SETTINGS.get(place) or TABLES[place.partition(".")[0]][place.rpartition(".")[2]]


def named(place: str) -> str:
    """Return a field, a row or a group in words."""
    if field := (SETTINGS | ACROSS).get(place):
        return field.label
    group, *parts = place.split(".")
    words = [TITLES.get(group, group) if group else "The firm"]
    if group in TABLES and parts and parts[0].isdecimal():
        words.append(f"row {int(parts[0]) + 1:,}")
        words += [TABLES[group][key].label.lower() for key in parts[1:] if key in TABLES[group]]
    return ", ".join(words)
