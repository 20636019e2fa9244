"""Checking a scenario's markets against its products, and sorting them into rows."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from seasonsim.model.arrays import Floats, read_only
from seasonsim.model.assortment import Assortment, places_of
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.settings.market import WHOLE_MARKET, Market
from seasonsim.model.settings.sections import Product
from seasonsim.model.settings.validation import problem
from seasonsim.model.text import listing, suggest


def completed_rows(rows: Sequence[Market], products: Sequence[Product]) -> tuple[Market, ...]:
    """Check the rows of markets and products, and give each all of its market's own settings.

    The path of any problem starts at the row.
    """
    names = [str(product.name) for product in products]
    known = set(names)
    first: dict[tuple[str, str], int] = {}
    given: dict[str, dict[str, Any]] = {}
    for position, row in enumerate(rows):
        if row.product is None and len(names) > 1:
            cause = f"is missing; say which product {row.name!r} buys. {suggest('', names)}"
            raise problem(cause, position, "product")
        if (product := row.product or names[0]) not in known:
            cause = f"unknown product {product!r}. {suggest(product, names)}"
            raise problem(cause, position, "product")
        if (earlier := first.setdefault((row.name, product), position)) != position:
            raise problem(
                f"{row.name!r} has a row for {product!r} already, in entry {earlier + 1}; keep one",
                position,
                "product",
            )
        settings = given.setdefault(row.name, {})
        for key in WHOLE_MARKET:
            value = getattr(row, key)
            if key not in row.model_fields_set or value is None:
                continue
            if settings.setdefault(key, value) != value:
                shown, other = (
                    f"{each:.12g}" if isinstance(each, float) else str(each).lower()
                    for each in (value, settings[key])
                )
                raise problem(
                    f"is {shown}, but an earlier row of {row.name!r} has {other}. It belongs to "
                    "the whole market, so give the same on each row, or give it on only one",
                    position,
                    key,
                )
    if len(given) > MAX_MARKETS:
        raise problem(f"needs from 1 to {MAX_MARKETS:,} markets, not {len(given):,}")
    return tuple(
        row if given[row.name].keys() <= _stated(row) else row.replace(**given[row.name])
        for row in rows
    )


def _stated(row: Market) -> set[str]:
    return {key for key in row.model_fields_set if getattr(row, key) is not None}


def check_products(
    rows: Sequence[Market], product: Product | None, products: Sequence[Product]
) -> None:
    """Refuse a firm with no product or with both kinds, and a product that its rows cannot use."""
    if product is None and not products:
        raise problem("is missing and has no default; give it a value, or give products", "product")
    if product and products:
        raise problem("cannot be given beside products; move it there, with a name", "product")
    for position, row in enumerate(rows):
        if product and row.product is not None:
            cause = "applies only where the scenario has products, in place of product"
            raise problem(cause, "markets", position, "product")
    by_product: dict[str | None, list[Market]] = {}
    for row in rows:
        by_product.setdefault(row.product or (product or products[0]).name, []).append(row)
    for position, each in enumerate([product] if product else products):
        place: tuple[str | int, ...] = ("product",) if product else ("products", position)
        if not (buyers := by_product.get(each.name)):
            cause = f"no market buys {each.name!r}; give it a row in markets, or leave it out"
            raise problem(cause, *place, "name")
        expedited = [repr(row.name) for row in buyers if row.shortage != "lost"]
        if expedited and each.expedite_cost is None:
            raise problem(
                f"is missing, and a shortfall in {listing(expedited, most=3)} is expedited; give "
                'it a value, or give every market shortage = "lost"',
                *place,
                "expedite_cost",
            )


def sorted_rows(rows: Sequence[Market]) -> list[Market]:
    """Return rows in the order of a forecast's, so that no result depends on the user's order."""
    several = len({row.product for row in rows} - {None}) > 1
    return sorted(rows, key=lambda row: (row.product if several else "", row.name))


def assortment_of(
    rows: Sequence[Market], products: Sequence[Product], correlation: float
) -> Assortment | None:
    """Return the assortment of some sorted rows, or None if there is only one product."""
    if (count := len(products)) < 2:
        return None
    places = places_of([(row.name, str(row.product)) for row in rows])
    market_of, product_of = (read_only(each, np.int64) for each in places)
    by_name = tuple(sorted(products, key=lambda product: str(product.name)))
    return Assortment(by_name, market_of, product_of, correlation, (0,) * count, (inf,) * count)


def fixed_costs_of(rows: Sequence[Market]) -> Floats:
    """Return each market's fixed cost on the first of its rows, and 0 on the others."""
    unpaid = {row.name: row.fixed_cost for row in rows}
    return read_only([unpaid.pop(row.name, 0) for row in rows])
