"""Laying an update's demand, and a new day, over a draft. All else stays as it was typed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from seasonsim.app.forms.draft import LENGTHS, Draft, with_cell
from seasonsim.app.forms.fields import SETTINGS, TABLES, Field
from seasonsim.app.forms.names import SOLD_AS, former_names
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.forms.remarks import NEEDED, Remarks, Row
from seasonsim.model.assortment import UNNAMED
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import ROW_FIGURES
from seasonsim.model.notices import decisive
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import SERVICE, WHOLE_MARKET
from seasonsim.model.settings.validation import SettingsError
from seasonsim.studies.common.wording import counted
from seasonsim.studies.update.moving_on import NewDay, moved_on

_OF_DEMAND = ("demand.", "doubt.")
# The keywords of a new day, each with the setting that it becomes.
_DAY = {"today": "start_date", "cash": "firm.opening_cash"}
_DAY |= {key: f"today.{key}" for key in ("next_season", "profit_so_far", "loss_streak")}


@dataclass(frozen=True)
class NewRow:
    """A row that only the export has, with its product's, and the record of its fitted figures."""

    market: Row
    product: Row | None
    digests: Sequence[str]


def as_sold(draft: Draft) -> Draft:
    """Return a firm under the names that its sales have, less what only refers to the new ones."""
    tables = {**draft.tables, **former_names(draft.tables), "stresses": [], "orders": []}
    tables["policies"] = [{"kind": "snp"}]
    return replace(draft, texts={**draft.texts, "today.serving": ""}, tables=tables)


def with_update(draft: Draft, updated: Draft) -> Draft:
    """Return a firm with the demand that an update of it `as_sold` gave."""
    before, rows = Draft.of_scenario(_scenario(as_sold(draft))), list(draft.tables["markets"])
    each = zip(
        draft.filled("markets"), before.tables["markets"], updated.tables["markets"], strict=True
    )
    for at, old, new in each:
        for key in (key for key in ROW_FIGURES if old.get(key) != new.get(key)):
            rows[at] = with_cell(rows[at], "markets", key, new.get(key, ""))
    texts = {place: x for place, x in draft.texts.items() if not place.startswith(_OF_DEMAND)}
    texts |= {place: x for place, x in updated.texts.items() if place.startswith(_OF_DEMAND)}
    return replace(
        draft,
        texts=texts,
        tables={**draft.tables, "markets": rows},
        matrix=updated.matrix,
        notes=updated.notes,
        fit_table=updated.fit_table,
        history_reading=None,
        past_sales=updated.past_sales,
    )


def with_new_rows(draft: Draft, added: Sequence[NewRow]) -> Draft:
    """Return a firm with some rows that only its sales had, under any names that it has changed."""
    former = former_names(draft.tables)
    markets, products = (
        {
            old.get("name"): new.get("name", "")
            for old, new in zip(former[x], draft.tables[x], strict=True)
        }
        for x in ("markets", "products")
    )
    rows, sold = list(draft.tables["markets"]), list(draft.tables["products"])
    fit = dict(draft.fit_table or {})
    for row in added:
        name, product = row.market["name"], row.market.get("product")
        own = {"name": markets.get(name, name), SOLD_AS: name}
        rows.append({**row.market, **own, "product": products.get(product, product or "")})
        if row.product and product not in products:
            sold, products[product] = [*sold, row.product], str(product)
        fit["digests"] = [*fit.get("digests", ()), *row.digests]
    tables = {**draft.tables, "markets": rows, "products": sold}
    return replace(draft, tables=tables, fit_table=fit or None)


def with_markets_of(draft: Draft, fitted: Draft) -> Draft:
    """Return a firm with another fit's markets, demand and season, and its own money and terms."""
    fits = (*_OF_DEMAND, *LENGTHS)
    texts = {place: text for place, text in draft.texts.items() if not place.startswith(fits)}
    texts |= {place: text for place, text in fitted.texts.items() if place.startswith(fits)}
    products = {row.get("name", ""): row for row in draft.tables["products"]}
    old = {(row.get("name"), row.get("product")): row for row in draft.tables["markets"]}
    markets = []
    for row in fitted.tables["markets"]:
        own = old.get((row["name"], row.get("product")), {})
        kept = (*WHOLE_MARKET, *SERVICE, *(["price"] if own.get("price") else []))
        markets.append({**row, **{key: own[key] for key in kept if key in own}})
    sold = [products.get(row.get("name", ""), row) for row in fitted.tables["products"]]
    notes = [each for each in fitted.notes if each.code != "cost_taken_as_zero"]
    if fitted.season_days != draft.season_days:
        text = "A season's length has changed, so check overhead and fixed costs."
        notes.insert(0, decisive("season_length_changed", text))
    tables = {**draft.tables, "markets": markets, "products": sold}
    return replace(fitted, texts=texts, tables=tables, notes=notes, asked=draft.asked)


def day_fields(draft: Draft) -> dict[str, Field]:
    """Return the fields that say where a firm stands on a new day."""
    fields = {key: replace(SETTINGS[place], default=None) for key, place in _DAY.items()}
    stock = TABLES["products"]["opening_stock"]
    for at in draft.filled("products"):
        row = draft.tables["products"][at]
        label, was = f"{row.get('name') or 'Units'} in stock", row.get("opening_stock") or 0
        fields[f"stock-{at}"] = replace(stock, label=label, help=f"It was {was}", default=None)
    return fields


def day_remarks(draft: Draft, texts: Row) -> tuple[dict[str, Any], Remarks]:
    """Return the values of those fields, and what is wrong with them."""
    remarks = Remarks()
    values = remarks.read(day_fields(draft), texts)
    remarks.errors |= {key: NEEDED for key in ("today", "cash") if key not in values}
    return values, remarks


@worded(as_field)
def on_new_day(draft: Draft, texts: Row) -> Draft:
    """Return a firm that has been moved on to the day that some fields describe."""
    scenario, (values, remarks) = _scenario(draft), day_remarks(draft, texts)
    if remarks.errors:
        raise InputError("Give today's date and cash, and mend any field that is marked")
    products = scenario.products or [scenario.product]
    names = (each.name if each and each.name else UNNAMED for each in products)
    keys = (f"stock-{at}" for at in draft.filled("products"))
    stock = {name: values.pop(key) for name, key in zip(names, keys, strict=True) if key in values}
    try:
        moved, notices = moved_on(scenario, NewDay(**values, stock=stock or None))
    except SettingsError as error:
        raise InputError(
            "; ".join(f"{_label(path)}: {cause}" for path, cause in error.problems)
        ) from None
    if 0 < len(stock) < len(products):
        text = f"{counted(len(products) - len(stock), 'product')} kept the old figure of stock."
        notices.append(decisive("figures_not_given", text))
    new, sold = Draft.of_scenario(moved), list(draft.tables["products"])
    for at, row in zip(draft.filled("products"), new.tables["products"], strict=True):
        sold[at] = {
            **sold[at],
            "opening_stock": row.get("opening_stock", sold[at].get("opening_stock", "")),
        }
    places = ("start_date", "firm.opening_cash", "firm.overhead", "today.")
    settings = {**draft.texts, **{x: text for x, text in new.texts.items() if x.startswith(places)}}
    tables = {table: new.tables[table] for table in ("orders", "balances", "cash_flows")}
    tables = {**draft.tables, **tables, "products": sold}
    return replace(draft, texts=settings, tables=tables, notes=[*notices, *draft.notes])


def _label(path: Sequence[str | int]) -> str:
    field = SETTINGS.get(".".join(map(str, path)))
    return (
        field.label if field else str(path[-1] if path else "today").replace("_", " ").capitalize()
    )


def _scenario(draft: Draft) -> Scenario:
    if (scenario := draft.checked.scenario) is None:
        raise InputError("The firm has fields that need attention; mend those first")
    return scenario
