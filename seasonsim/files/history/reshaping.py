"""Rows that hold several products, as one row for each: in a basket, or side by side."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from seasonsim.files.history.groupings import PLAIN_MARKET_KINDS
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.wide import measure_of
from seasonsim.files.tables.cells import Labels, coded
from seasonsim.files.tables.figures import read_numbers
from seasonsim.files.tables.numbers import possible_values
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import SOLD, bare, figure_of, grouping_of, meaning
from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.options import Option
from seasonsim.model.text import listing

# "2 x 4" is a size, and not two of a "4".
_COUNT = r"(-?\d+(?:\.\d+)?) ?(?:\u00d7|x(?= \D)) ?"
_COUNTED, _BEFORE_COUNT = re.compile(f"{_COUNT}(.+)"), re.compile(rf"\s*[,;|\n]\s*(?={_COUNT})")
_BETWEEN = re.compile(r"\s*[,;|]\s*")
_WIDEST, _SAMPLED, _MOST = 200, 300, 0.9


def shared(totals: Floats, weights: Floats, orders: Integers) -> Floats:
    """Return each line's part of its order's total."""
    sums = np.bincount(orders, np.nan_to_num(weights))[orders]
    return np.asarray(totals * weights / np.where(sums == 0, np.inf, sums))


def with_a_product_a_row(table: Table, options: HistoryOptions) -> Table:
    """Return a table whose baskets are unpacked, or whose products no longer stand side by side."""
    columns = range(len(table.headings))
    kinds = {column: figure_of(table.headings[column]) for column in columns}
    figures = [column for column in columns if table.samples[column] and table.is_numeric(column)]
    groups = {c: grouping_of(table.headings[c]) for c in columns if not table.is_numeric(c)}
    products = [column for column, kind in groups.items() if kind == "product"]
    counts = [column for column in figures if kinds[column] in SOLD[:2]]
    for column in products if "none" not in (options.product_column, options.layout) else ():
        if len(counts) < 2 and _lists_items(table, column, counts):
            money = [c for c in figures if kinds[c] in (*SOLD[2:], "price", "cost")]
            return unpacked(table, column, next(iter(counts), None), money, options)
    is_chosen = products or options.units or options.product_column not in (None, "none")
    if is_chosen or len(figures) > _WIDEST or not {*groups.values()} & {*PLAIN_MARKET_KINDS}:
        return table
    return _stacked(table, figures)


def _items(cell: str) -> dict[str, float]:
    found = defaultdict[str, float](float)
    for part in _BEFORE_COUNT.split(cell)[::2] if _COUNTED.match(cell) else _BETWEEN.split(cell):
        counted = _COUNTED.fullmatch(part)
        found[counted[2] if counted else part] += abs(float(counted[1])) if counted else 1
    return found


def _lists_items(table: Table, column: int, counts: Sequence[int]) -> bool:
    """Whether cells list products. The parts of a name, as in "Mug, large", keep their places."""
    some = table.some(_SAMPLED)
    cells = some.cells([column])
    baskets = [_items(cell) for cell in cells]
    later = {item for basket in baskets for item in [*basket][1:]}
    if counts:
        sums = [sum(basket.values()) for basket in baskets]
        adds_up = np.mean(np.abs(possible_values(some.cells(counts))[0]) == sums) > _MOST
        return bool(later and adds_up and any(map(_COUNTED.match, cells)))
    moving = later & {next(iter(basket)) for basket in baskets}
    is_plural = max(map(len, baskets)) > 2 or bare(table.headings[column]).endswith("s")
    is_counted = bool(later) and all(map(_COUNTED.match, filter(None, cells)))
    return is_counted or (is_plural and len(moving) > max(len(later) / 2, 1))


def unpacked(
    table: Table, column: int, units: int | None, money: Sequence[int], options: HistoryOptions
) -> Table:
    """Give each item of a basket its own row, with its part of the `units` and the `money`."""
    labels = table.labels(column)
    baskets = [_items(cell) for cell in labels.values]
    lengths = np.array([*map(len, baskets)])
    sizes = lengths[labels.codes]
    orders = np.repeat(np.arange(len(sizes)), sizes)
    # Where each line's item stands among those of all the distinct baskets.
    at = ((lengths.cumsum() - lengths)[labels.codes] - (sizes.cumsum() - sizes))[orders]
    at += np.arange(len(orders))
    items = Labels.of([*chain(*baskets)]).at(at)
    counts = np.array([*chain(*(each.values() for each in baskets))])[at]
    read = [*money] if units is None else [*money, units]
    found = read_numbers(table.grid, table.several_figures([[c] for c in read]), options.missing)
    if units is not None:
        counts = shared(found.pop()[orders], counts, orders)
    lines = table.at(orders).with_column(column, items)
    lines = lines.with_column(
        "quantity" if units is None else units, Labels.of_numbers(counts.round(9))
    )
    for each, totals in zip(money, found, strict=True):
        # An item's part goes by its price in the baskets that hold nothing else.
        alone = (sizes[orders] == 1) & (counts > 0) & (totals[orders] > 0)
        paid, sold = (
            np.bincount(items.codes, np.where(alone, x, 0)) for x in (totals[orders], counts)
        )
        prices = np.where(
            sold > 0, paid / np.maximum(sold, 1e-9), (paid.sum() or 1) / (sold.sum() or 1)
        )
        parts = shared(totals[orders], counts * prices[items.codes], orders)
        lines = lines.with_column(each, Labels.of_numbers(parts))
    sharing = ", and shared its money by the prices of items that sold alone" if money else ""
    text = f"took {table.title(column)!r} as a list of items, each on its own{sharing}"
    text += f"; {Option('layout', 'none')} keeps its cells whole"
    table.grid.note("baskets_unpacked", text)
    return lines


def _stacked(table: Table, figures: Sequence[int]) -> Table:
    """Return columns such as Qty Bikes, Price Bikes, Qty Trikes and Price Trikes as rows."""
    measures = defaultdict[str, dict[str, int]](dict)
    for column in figures:
        heading = table.headings[column]
        for gap in re.finditer(r"[\s_:/-]+", heading):
            sides = heading[: gap.start()], heading[gap.end() :]
            for measure, name in (sides, sides[::-1]):
                if measure_of(measure) and not meaning(measure).unknown and _may_be_product(name):
                    measures[measure][name] = column
    counted = [each for measure, each in measures.items() if figure_of(measure) == "count"]
    names = [*max(counted, key=len, default={})]
    common = {measure: each for measure, each in measures.items() if each.keys() >= {*names}}
    if len(names) < 2 or len(names) + len(common) < 4 or not any(meaning(x).unknown for x in names):
        return table
    rows, own = np.arange(len(table.rows)), {each[x] for each in common.values() for x in names}
    lines = table.at(np.repeat(rows, len(names)))
    # The columns of each product have served, and must not be chosen again.
    lines = replace(lines, headings=["" if c in own else x for c, x in enumerate(table.headings)])
    for column in own:
        lines = lines.with_column(column, Labels(np.zeros_like(lines.rows), [""]))
    lines = lines.with_column("product", Labels(np.tile(np.arange(len(names)), len(rows)), names))
    for measure, each in common.items():
        lines = lines.with_column(measure, Labels(*coded(table.cells([each[x] for x in names]))))
    first = table.title(next(iter(common.values()))[names[0]])
    table.grid.note(
        "products_side_by_side",
        f"took {listing(map(repr, names))} as products with columns of their own, such as "
        f"{first!r}; {table.grid.options.option('units')} reads one column alone",
    )
    return lines


def _may_be_product(name: str) -> bool:
    """Whether a heading's rest is no period, total or stage of a sale, as in Qty Invoiced."""
    is_stage = re.fullmatch(r"(?i)\w{3,}[^e]ed", name) or meaning(name).tags - {"count", "plain"}
    return bool(name) and not (is_stage or is_period(name))
