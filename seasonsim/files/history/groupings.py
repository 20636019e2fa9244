"""Which columns name the markets and the products, and which are only added up over."""

import re
from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.concatenation import ORIGIN
from seasonsim.files.history.mixed_rows import check_one_measure
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.row_labels import names_once
from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import (
    DOCUMENTS,
    cell_says,
    figure_of,
    grouping_of,
    meaning,
    words_of,
)
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKETS

# From the best claim to be the markets to the weakest. None is a heading that says nothing.
PLAIN_MARKET_KINDS = ("market", "outlet", "place", "channel", "customer")
_MARKET_KINDS = (*PLAIN_MARKET_KINDS, "name", None, "person")
_PRODUCT_KINDS = ("product", "category", "type")
# Past these, most rows sell too seldom to fit, and plans are slow.
USABLE_MARKETS, _USABLE_PRODUCTS, _USABLE_ROWS = 60, 50, 200
IDEAL_MARKETS, _MOST_CUSTOMERS, _FEWEST_ROWS = 8, 200, 6
_MOSTLY_FILLED = 0.2
# A column names products if prices scatter this much less within it.
_STEADIER = 0.2


class Groupings(NamedTuple):
    """The columns of markets and of products, and those that could have been."""

    market: list[int]
    product: list[int]
    other_markets: list[int]
    other_products: list[int]


def may_group(table: Table, column: int) -> bool:
    """Whether a column holds names: text, or numbers under a heading such as Store or Item no."""
    heading = table.headings[column]
    if not table.is_numeric(column) or heading == ORIGIN:
        return True
    is_titled = grouping_of(heading) in (*PLAIN_MARKET_KINDS, *_PRODUCT_KINDS[:2])
    if table.is_unknown(column):
        return is_titled
    # "Order line item" numbers the lines of an order.
    is_titled &= {"line", "lineitem"}.isdisjoint(words_of(heading))
    cells = table.samples[column][:20]
    is_plain = not meaning(heading).unknown and figure_of(heading) in (None, "identifier")
    fractions = sum(re.search(r"[.,]\d*[1-9]", cell) is not None for cell in cells)
    return is_titled and is_plain and 2 * fractions < len(cells)


def choose_groupings(
    profile: ColumnProfile,
    options: HistoryOptions,
    expected: Expected,
    columns: Sequence[int],
    period: Sequence[int],
    filtered: Sequence[int],
) -> Groupings:
    """Choose among `columns`, which hold names. `period` is empty if periods run across."""
    table = profile.table
    for column in columns:
        if column not in filtered:
            check_one_measure(profile, column)
    kinds = {column: _kind(profile, column, period) for column in columns}
    market = table.named(options.market) or holding(profile, columns, expected.markets)
    if joined := holding(profile, columns, expected.rows):
        return Groupings(market if options.market else joined, [], [], [])
    product = table.named(options.product_columns, split=False)
    if set(product) & {*table.named(options.market), *period}:
        raise InputError(
            f"{table.grid.place(table.header, product[0])}: {table.title(product[0])!r} cannot "
            "name both the products and the markets or periods; give each its own column"
        )
    free = [column for column in columns if column not in (*market, *product)]
    if not options.product_column:
        product = holding(profile, free, expected.products)
        _mark_products(profile, kinds, [c for c in free if c not in product], market)
    markets = _ranked_markets(
        profile, kinds, [c for c in free if c not in product], period, filtered
    )
    if not (market or options.market):
        market = _chosen_market(profile, kinds, markets, period)
        market = market or _only_grouping(profile, kinds, product, [*period, *filtered])
    products = [c for c in free if kinds[c] in _PRODUCT_KINDS and c not in (*market, *filtered)]
    products = _ranked_products(profile, kinds, products, market)
    names_products = any(grouping_of(table.headings[c]) in _PRODUCT_KINDS[:2] for c in market)
    if not (options.product_column or expected.markets or names_products):
        product = products[:1]

    def others(among: Sequence[int], chosen: Sequence[int]) -> list[int]:
        return [
            c
            for c in among
            if len(profile.names(c)) > 1 and not (chosen and _are_twins(profile, c, chosen))
        ]

    return Groupings(market, product, others(markets, market), others(products, product))


def _only_grouping(
    profile: ColumnProfile,
    kinds: dict[int, str | None],
    product: Sequence[int],
    known: Sequence[int],
) -> list[int]:
    """Return a summary's one column of names as its markets, if its heading is only vague."""
    varied = [c for c in kinds if len(profile.names(c)) > 1 and not profile.follows(c, known)]
    if len(varied) != 1 or product or profile.has_orders:
        return []
    kind = grouping_of(profile.table.headings[varied[0]])
    return varied if kind == kinds[varied[0]] and kind in ("type", "currency", "detail") else []


def _kind(profile: ColumnProfile, column: int, period: Sequence[int]) -> str | None:
    """Return what a column groups by. Its cells overrule a heading that is vague."""
    heading, names = profile.table.headings[column], profile.names(column)
    kind = None if heading == ORIGIN else grouping_of(heading)
    if kind == "identifier" or (kind is None and figure_of(heading)):
        kind = "code" if kind else "detail"
    # A flag or a kind of document is no product, and an order's state no place.
    if kind in _PRODUCT_KINDS and profile.mostly_says(column, "answer", *DOCUMENTS):
        return "detail"
    if profile.mostly_says(column, "state", "cancelled"):
        return "detail"
    if kind not in (None, "type", "name", "code", "channel"):
        return kind
    for tags in (["payment"], DOCUMENTS, ["answer"]):
        if names and 2 * sum(cell_says(name, *tags) for name in names[:20]) > len(names[:20]):
            return "detail"
    if kind == "channel" or not period:
        return None if kind == "code" else kind
    # Neither a remark on each row nor a name for the season is a market.
    is_remark = (
        len(names) > max(len(profile.sample.rows) / 2, 1) or profile.blank_share(column) > 0.9
    )
    is_remark |= kind == "code" and len(names) > _MOST_CUSTOMERS and profile.has_orders
    if is_remark or (len(names) > 1 and profile.follows(column, period) and kind != "name"):
        return "detail"
    return None if kind == "code" else kind


def holding(profile: ColumnProfile, columns: Sequence[int], names: Sequence[str]) -> list[int]:
    """Return the column that holds most of some names, if one holds at least half."""
    counts = {
        column: len(set(names) & set(profile.sample.labels(column).values)) for column in columns
    }
    best = max(counts, key=lambda c: (counts[c], -len(profile.names(c))), default=None)
    return [best] if best is not None and names and 2 * counts[best] >= len(names) else []


def _mark_products(
    profile: ColumnProfile, kinds: dict[int, str | None], free: Sequence[int], market: Sequence[int]
) -> None:
    """Take an untitled column as the products if prices are steady within it, in each market."""
    prices = _unit_prices(profile)
    if prices is None or any(kinds[column] in _PRODUCT_KINDS[:2] for column in free):
        return
    for column in [column for column in free if kinds[column] in (None, "name")]:
        others = [
            c
            for c in free
            if c != column and kinds[c] in _MARKET_KINDS and len(profile.names(c)) > 1
        ]
        beside = [*market] or sorted(others, key=profile.count)[:1]
        is_repeated = 3 * profile.count(column) <= len(profile.sample.rows)
        scatter = profile.scatter(prices, beside)
        is_steady = scatter > 0.05 and profile.scatter(prices, [column]) < _STEADIER * scatter
        is_typed = any(kinds[c] == "type" and profile.follows(c, [column]) for c in free)
        # With no other names, those of a summary are markets that each have their own price.
        is_product = is_steady if beside else profile.has_orders and (is_steady or is_typed)
        if is_repeated and is_product:
            kinds[column] = "product"


def _unit_prices(profile: ColumnProfile) -> Floats | None:
    table = profile.table
    numeric = reversed([*filter(table.is_numeric, range(len(table.headings)))])
    found = {figure_of(table.headings[column]): column for column in numeric}
    if "price" in found:
        return profile.numbers(found["price"])
    money = next((found[kind] for kind in ("money", "sales", "amount") if kind in found), None)
    if money is None or "count" not in found:
        return None
    sold = profile.numbers(found["count"])
    return profile.numbers(money) / np.where(sold > 0, sold, np.nan)


def _ranked_markets(
    profile: ColumnProfile,
    kinds: dict[int, str | None],
    free: Sequence[int],
    period: Sequence[int],
    filtered: Sequence[int],
) -> list[int]:
    """Return the columns that could name markets, from the best."""
    table = profile.table
    repeats = not period or profile.count(*period) < 0.7 * len(profile.sample.rows)

    def is_candidate(column: int) -> bool:
        if kinds[column] in PLAIN_MARKET_KINDS:
            return bool(profile.names(column)) or table.is_unknown(column)
        is_varied = len(profile.names(column)) > 1 and column not in filtered
        if kinds[column] == "name" or not period:
            return kinds[column] in _MARKET_KINDS
        return kinds[column] in _MARKET_KINDS and repeats and is_varied

    def rank(column: int) -> tuple[float, ...]:
        count, kind = len(profile.names(column)), kinds[column]
        is_plain = folded(table.headings[column]) in ("market", "markets")
        is_varied = count > 1 or table.is_unknown(column)
        return (
            not is_plain,
            not is_varied,
            kind in (None, "person"),
            profile.blank_share(column) > _MOSTLY_FILLED
            and not names_once(profile.sample.labels(column)),
            count > USABLE_MARKETS,
            count if count > _MOST_CUSTOMERS else 0,
            _MARKET_KINDS.index(kind),
            abs(log(max(count, 1) / IDEAL_MARKETS)),
        )

    ranked = sorted(filter(is_candidate, free), key=rank)
    # A name and its code divide the rows in the same way, so either will do.
    twins = [
        c
        for c in ranked
        if rank(c)[:3] == rank(ranked[0])[:3] and _are_twins(profile, c, ranked[:1])
    ]
    first = sorted(
        twins,
        key=lambda c: (meaning(table.headings[c]).has("identifier") or table.is_numeric(c), c),
    )[:1]
    return list(dict.fromkeys([*first, *ranked]))


def _are_twins(profile: ColumnProfile, column: int, others: Sequence[int]) -> bool:
    return profile.count(column) == profile.count(*others) == profile.count(column, *others)


def _chosen_market(
    profile: ColumnProfile,
    kinds: dict[int, str | None],
    ranked: Sequence[int],
    period: Sequence[int],
) -> list[int]:
    if not ranked:
        return []
    table, best = profile.table, ranked[0]
    rivals = [
        c
        for c in ranked[1:]
        if kinds[c] is None and len(profile.names(c)) > 1 and not _are_twins(profile, c, [best])
    ]
    choices = [
        Choice(
            f"{len(profile.names(c)):,} markets, such as {profile.names(c)[0]!r}",
            {"market": table.name(c)},
        )
        for c in [best, *rivals[:3]]
        if profile.names(c)
    ]
    whole = Choice("all sales as one market", {"market": "none"})
    place = table.grid.place(table.header)
    if kinds[best] is None and rivals:
        text = f"{place}: {table.titles([best, *rivals])} could each name the markets"
        raise table.grid.options.ask(text, [*choices, whole])
    count = len(profile.names(best))
    is_thin = profile.has_orders or (bool(period) and len(table.rows) < _FEWEST_ROWS * count)
    if kinds[best] in ("customer", "name", None) and count > (
        _MOST_CUSTOMERS if is_thin else MAX_MARKETS
    ):
        text = f"{place}: {table.title(best)!r} has too many names for most to be fitted as markets"
        raise table.grid.options.ask(text, [whole, choices[0]])
    return [best]


def _ranked_products(
    profile: ColumnProfile,
    kinds: dict[int, str | None],
    columns: Sequence[int],
    market: Sequence[int],
) -> list[int]:
    """Return the columns that name products, from the finest that is usable to the rest."""

    def rank(column: int) -> tuple[float, ...]:
        count, heading = len(profile.names(column)), profile.table.headings[column]
        is_usable = count <= _USABLE_PRODUCTS and profile.count(column, *market) <= _USABLE_ROWS
        return (
            profile.blank_share(column) > _MOSTLY_FILLED,
            kinds[column] == "type",
            profile.table.is_numeric(column),
            not is_usable,
            round(profile.blank_share(column), 2),
            -count if is_usable else count,
            meaning(heading).has("identifier") or "sku" in words_of(heading),
        )

    def is_candidate(column: int) -> bool:
        # What is the same throughout each market only describes the markets.
        return len(profile.names(column)) > 1 and not profile.follows(column, market)

    return sorted(filter(is_candidate, columns), key=rank)
