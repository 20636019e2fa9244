"""Renaming and removing products and markets, with all that refers to them."""

from collections.abc import Mapping, Sequence
from typing import Any

from seasonsim.app.forms.fields import TABLES, Field
from seasonsim.app.forms.remarks import Remarks, Row
from seasonsim.app.forms.values import as_text
from seasonsim.model.settings.market import WHOLE_MARKET, row_label

Tables = Mapping[str, Sequence[Row]]
# Hidden cells of a row: the name that it came with, and the name by which other rows know it.
SOLD_AS, _KNOWN_AS = "_sold_as", "_known_as"
# The cells that list products, or give figures by product.
_LISTS = (("stresses", "products"), ("policies", "quantities"))
_LISTS_OF_MARKETS = (("stresses", "markets"), ("stresses", "lost_markets"), ("policies", "markets"))


def renamed(tables: Tables, table: str, at: int, name: str) -> Tables:
    """Return the tables with a new name in one row of the products or the markets."""
    rows, old = list(tables[table]), tables[table][at].get("name", "")
    rows[at] = row = {SOLD_AS: old} | {**rows[at], "name": name}
    known, others = row.get(_KNOWN_AS, old), (x for own, x in enumerate(rows) if own != at)
    # On the way to its new name, a row may have none, or another's. One market has several rows.
    rivals = (
        x
        for x in others
        if table == "products" or not row[SOLD_AS] or x.get(SOLD_AS) != row[SOLD_AS]
    )
    is_free = name and all(name not in (x.get("name"), x.get(_KNOWN_AS)) for x in rivals)
    row[_KNOWN_AS] = name if is_free else known
    changed = {**tables, table: rows}
    for was, now in renames(tables, changed, table).items():
        changed = dict((_with_product if table == "products" else _with_market)(changed, was, now))
    return changed


def renames(before: Tables, after: Tables, table: str) -> dict[str, str]:
    """Return the new name of each product, or market, whose old one no row has any longer."""
    old, new = (
        [x.get(_KNOWN_AS) or x.get("name", "") for x in own[table]] for own in (before, after)
    )
    kept = {*new}
    return {was: now for was, now in zip(old, new, strict=True) if was and now and was not in kept}


def without_row(tables: Tables, table: str, at: int) -> Tables:
    """Return the tables less one row. A product takes its markets' rows and open orders with it."""
    rows, gone = [row for own, row in enumerate(tables[table]) if own != at], tables[table][at]
    name = gone.get(_KNOWN_AS) or gone.get("name")
    if table == "products" and name and all(row.get("name") != name for row in rows):
        return _with_product({**tables, table: rows}, name, None)
    return {**tables, table: _inherited(rows, [gone]) if table == "markets" else rows}


def _with_product(tables: Tables, old: str, new: str | None) -> Tables:
    changed = dict(tables)
    for table in ("markets", "orders"):
        rows = [
            {**x, "product": new} if new and x.get("product") == old else x for x in tables[table]
        ]
        changed[table] = [row for row in rows if new or row.get("product") != old]
    if not new:
        gone = [row for row in tables["markets"] if row.get("product") == old]
        changed["markets"] = _inherited(changed["markets"], gone)
    for table, key in _LISTS:
        changed[table] = [relisted(row, TABLES[table], key, old, new) for row in tables[table]]
    return changed


def _with_market(tables: Tables, old: str, new: str) -> Tables:
    changed = dict(tables)
    for table, key in _LISTS_OF_MARKETS:
        changed[table] = [relisted(row, TABLES[table], key, old, new) for row in changed[table]]
    return changed


def _inherited(rows: Sequence[Row], gone: Sequence[Row]) -> list[Row]:
    """Return rows of markets, with what removed ones said of a whole market, such as its cost."""
    left, heirs = {row.get("name"): row for row in gone}, list[Row]()
    for row in rows:
        own = left.pop(row.get("name"), {})
        heirs.append({**row, **{x: own[x] for x in WHOLE_MARKET if own.get(x) and not row.get(x)}})
    return heirs


def relisted(row: Row, fields: Mapping[str, Field], key: str, old: str, new: str | None) -> Row:
    """Return a row with a name changed in one of its lists, or with None removed from it."""
    field = fields[key]
    given: Any = Remarks().read({key: field}, row).get(key)
    if isinstance(given, dict) and old in given:
        given = {new if name == old else name: x for name, x in given.items() if new or name != old}
    # A stress that listed no product would hit them all, so it is left to be marked.
    elif isinstance(given, list) and old in given and (new or len(given) > 1):
        given = [new if name == old else name for name in given if new or name != old]
    else:
        return row
    return {**row, key: as_text(field, given)}


def former_names(tables: Tables) -> dict[str, Sequence[Row]]:
    """Return the products and the markets under the names that they came with."""
    products = [_former(row) for row in tables["products"]]
    was = {
        new.get("name"): old.get("name", "")
        for new, old in zip(tables["products"], products, strict=True)
    }
    markets = [
        {**_former(row), "product": was.get(row.get("product"), row.get("product", ""))}
        if row.get("product")
        else _former(row)
        for row in tables["markets"]
    ]
    return {"products": products, "markets": markets}


def _former(row: Row) -> Row:
    return {**row, "name": row[SOLD_AS]} if row.get(SOLD_AS) else row


def former_labels(tables: Tables) -> dict[str, str]:
    """Return what the sales call each row of the markets, by what it is called now."""
    pairs = zip(tables["markets"], former_names(tables)["markets"], strict=True)
    return {_label(now): _label(was) for now, was in pairs}


def _label(row: Row) -> str:
    return row_label(row.get("name", ""), row.get("product") or None)
