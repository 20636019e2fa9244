"""Laying an update's demand over a draft. All else stays as it was typed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seasonsim.app.forms.draft import LENGTHS, Draft, is_same_length, with_cell
from seasonsim.app.forms.names import SOLD_AS, former_labels, former_names
from seasonsim.app.forms.remarks import Row
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import ROW_FIGURES
from seasonsim.model.notices import decisive
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import SERVICE, WHOLE_MARKET
from seasonsim.model.text import listing

Pair = tuple[str, str]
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
    # A row that was added to a renamed market is there a market of its own, with no fixed cost.
    asked = [each for each in draft.asked if each != "markets.fixed_cost"]
    return replace(draft, texts={**draft.texts, "today.serving": ""}, tables=tables, asked=asked)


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
    tables, asked = {**draft.tables, **_fitted_rows(draft, fitted)}, draft.asked
    notes = [each for each in fitted.notes if each.code != "cost_taken_as_zero"]
    if not is_same_length(fitted.season_days, draft.season_days):
        was = texts.pop("firm.overhead", "0")
        text = (
            f"A season's length has changed, so give overhead (it was {was}) and fixed costs again."
        )
        notes.insert(0, decisive("season_length_changed", text))
        tables["markets"] = [{**row, "fixed_cost": ""} for row in tables["markets"]]
        asked = [*dict.fromkeys([*asked, "firm.overhead", "markets.fixed_cost"])]
    elif fitted.season_days != draft.season_days and not draft.season_days:
        text = "A season's length has been set, so check overhead and fixed costs."
        notes.insert(0, decisive("season_length_changed", text))
    if gone := sorted(former_labels(draft.tables).keys() - former_labels(tables).keys()):
        text = f"These sales lack {listing(gone)}, which left the firm. Undo brings them back."
        notes.insert(0, decisive("rows_left", text))
    return replace(fitted, texts=texts, tables=tables, notes=notes, asked=asked)


def _fitted_rows(draft: Draft, fitted: Draft) -> dict[str, Sequence[Row]]:
    """Return a fit's products and markets, with the names and the terms that a firm gave them."""
    former, new = former_names(draft.tables), fitted.tables
    products, markets = (
        {
            name.get("name", ""): row
            for names in (draft.tables[table], former[table])
            for name, row in zip(names, draft.tables[table], strict=True)
        }
        for table in ("products", "markets")
    )
    if len(draft.tables["products"]) == len(new["products"]) == 1:
        products = {new["products"][0].get("name", ""): draft.tables["products"][0]}
    sold = {
        (name := row.get("name", "")): {**products.get(name, row), SOLD_AS: name}
        for row in new["products"]
    }
    old, rows = {(x.get("name"), x.get("product", "")): x for x in draft.tables["markets"]}, []
    for row in new["markets"]:
        name = markets.get(row["name"], row).get("name", "")
        product = sold[row["product"]].get("name", "") if row.get("product") else ""
        own = old.get((name, product)) or old.get((name, ""), {})
        kept = (*WHOLE_MARKET, *SERVICE, *(["price"] if own.get("price") else []))
        named = {"name": name, SOLD_AS: row["name"], "product": product, "fixed_cost": ""}
        rows.append({**row, **named, **{key: own[key] for key in kept if key in own}})
    return {"products": [*sold.values()], "markets": rows}


def names_in_sales(draft: Draft, pairs: Sequence[Pair]) -> list[Pair]:
    """Return an export's rows as the past sales name them. A till may have the new names."""
    now, was = (
        [(row.get("name", ""), row.get("product", "")) for row in tables["markets"]]
        for tables in (draft.tables, former_names(draft.tables))
    )
    rows, known = dict(zip(now, was, strict=True)), {*was}
    taken = [{old[side] for old in was} for side in (0, 1)]
    markets, products = (
        {new[side]: old[side] for new, old in rows.items() if new[side] not in taken[side]}
        for side in (0, 1)
    )
    return [
        x if x in known else rows.get(x) or (markets.get(x[0], x[0]), products.get(x[1], x[1]))
        for x in pairs
    ]


def sound(draft: Draft) -> Scenario:
    """Return a draft's scenario, which it must have."""
    if (scenario := draft.checked.scenario) is None:
        raise InputError("The firm has fields that need attention; mend those first")
    return scenario
