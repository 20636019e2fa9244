"""Keeping a history's largest products, and pooling the rest as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.records import Records
from seasonsim.files.tables.cells import Labels
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.questions import Choice
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import (
    MAX_MARKET_ROWS,
    MAX_PRODUCTS,
)
from seasonsim.model.options import Option
from seasonsim.model.text import listing

POOLED = "other products"
# With more products than this, plans are slow and reports long, so pooling is offered.
_MANY_PRODUCTS, _OFFERED, _MANY_ROWS = 100, 50, 1_000
# A pool is unsteady if products that sold in under the first share of its span have the second.
_LASTING, _UNSTEADY = 0.75, 0.2


def pooled(
    records: Records, grid: Grid, options: HistoryOptions, wanted: Sequence[str], is_known: bool
) -> Records:
    """Pool all products but the `top`, or but a scenario's `wanted` ones if it has a pool.

    Raises `InputError` if too many are left, unless the layout `is_known`.
    """
    top = options.top_products
    if (products := records.products) is None:
        if top:
            raise InputError(
                f"{grid.source}: {Option('top_products')} needs {Option('product_column')}, to say "
                "where products are named"
            )
        return records
    names, sizes, measure = products.values, *_sizes(records, products)
    if is_known and not (top or wanted) and len(names) > MAX_PRODUCTS:
        top = _OFFERED
    ranked = sorted(range(len(names)), key=lambda code: (-sizes[code], names[code]))
    kept = {names[code] for code in ranked[:top] if names[code] != POOLED}
    if POOLED in wanted:
        kept = set(wanted) - {POOLED}
    elif not top or len(names) <= top:
        if not wanted:
            _offer(
                records,
                products,
                grid,
                ranked,
                sizes,
                measure,
                not (options.product_column or is_known),
            )
        return records
    if rest := [code for code, name in enumerate(names) if name not in kept]:
        grid.note(
            "products_pooled",
            f"pooled {len(rest):,} of {len(names):,} products, with {sizes[rest].sum():.1%} of the "
            f"{measure}, as {POOLED!r}. Their units are added up, at their mean price and cost, "
            "which takes one as able to stand in for another",
        )
        records = _as_pool(records, products, grid, rest)
    merged = Labels.of([name if name in kept else POOLED for name in names])
    return replace(records, products=Labels(merged.codes[products.codes], merged.values))


def _as_pool(records: Records, products: Labels, grid: Grid, rest: list[int]) -> Records:
    """Say what pooling some products would hide, and blank any money that one of them lacks."""
    in_pool, count = np.isin(products.codes, rest)[:, None], len(products.values)
    selling = in_pool & (records.units > 0)
    codes, periods = (
        np.broadcast_to(products.codes[:, None], selling.shape)[selling],
        records.period[selling],
    )
    if not codes.size:
        return records
    sold, first, last = (
        np.bincount(codes, records.units[selling], count),
        np.full(count, periods.max()),
        np.full(count, periods.min()),
    )
    np.minimum.at(first, codes, periods)
    np.maximum.at(last, codes, periods)
    if (passing := sold[last - first < _LASTING * np.ptp(periods)].sum() / sold.sum()) > _UNSTEADY:
        grid.note(
            "pool_comes_and_goes",
            f"{passing:.0%} of the pool's units are of products that came or went, which a fit may "
            "take for growth or a pattern that all products share. Keep more products, or give "
            f"{Option('last')}, or {Option('growth', False)} and {Option('cycle', 1)}",
            Option("last"),
        )
    money = dict(records.money)
    for name, figures in records.money.items():
        known = np.bincount(codes, np.isfinite(figures[selling]), count) > 0
        if lacking := [repr(products.values[code]) for code in np.flatnonzero(~known & (sold > 0))]:
            grid.note(
                "pool_cost_unknown",
                f"left the pool's {name} unknown, since it is for {listing(lacking)}",
            )
            money[name] = np.where(in_pool, np.nan, figures)
    return replace(records, money=money)


def _sizes(records: Records, products: Labels) -> tuple[Floats, str]:
    """Return each product's share of revenue or, without prices, of units; and which it is."""
    sold, measure = np.nan_to_num(records.units), "units"
    if "price" in records.money:
        sold, measure = sold * np.nan_to_num(records.money["price"]), "revenue"
    sizes = np.maximum(np.bincount(products.codes, sold.sum(axis=1)), 0)
    return sizes / (sizes.sum() or 1), measure


def _offer(
    records: Records,
    products: Labels,
    grid: Grid,
    ranked: list[int],
    sizes: Floats,
    measure: str,
    is_guessed: bool,
) -> None:
    markets, count = len(records.names), len(ranked)
    pairs = np.unique(products.codes[:, None] * markets + records.market)
    most_rows = _MANY_ROWS if is_guessed else MAX_MARKET_ROWS
    if count <= _MANY_PRODUCTS and len(pairs) <= most_rows:
        return
    # The pool may sell in every market.
    rows = np.cumsum(np.bincount(pairs // markets)[ranked]) + markets
    top = int(np.sum(rows[:_OFFERED] <= most_rows / (1 + is_guessed)))
    size = f"has {count:,} products, in {len(pairs):,} rows of market and product"
    largest = (
        f"the largest, with {sizes[ranked[:top]].sum():.0%} of the {measure}, and the rest as one"
    )
    choices = [Choice(largest, {"top_products": top})] if top else []
    if count > MAX_PRODUCTS or len(pairs) > MAX_MARKET_ROWS:
        size += f", past the limit of {MAX_PRODUCTS:,} products and {MAX_MARKET_ROWS:,} rows"
    elif not is_guessed or len(pairs) <= most_rows:
        fewer = Option("top_products", top) if top else None
        offer = f"; {fewer} keeps {largest}" if fewer else ""
        grid.note(
            "many_products", f"{size}, which is slow to simulate{offer}", fewer, weight="minor"
        )
        return
    choices.append(Choice("all products added up", {"product_column": "none"}))
    raise grid.options.ask(f"{grid.source}: {size}", choices)
