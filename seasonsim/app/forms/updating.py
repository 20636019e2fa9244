"""Laying an update's demand over a draft. All else stays as it was typed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seasonsim.app.forms.draft import LENGTHS, Draft, with_cell
from seasonsim.app.forms.names import SOLD_AS, former_names
from seasonsim.app.forms.remarks import Row
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import ROW_FIGURES
from seasonsim.model.notices import decisive
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import SERVICE, WHOLE_MARKET

_OF_DEMAND = ("demand.", "doubt.")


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
    before, rows = Draft.of_scenario(sound(as_sold(draft))), list(draft.tables["markets"])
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


def sound(draft: Draft) -> Scenario:
    """Return a draft's scenario, which it must have."""
    if (scenario := draft.checked.scenario) is None:
        raise InputError("The firm has fields that need attention; mend those first")
    return scenario
