"""How a history is laid out: long, or wide either way round."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seasonsim.files.history.costs import cost_columns
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.period_columns import find_period_columns, is_running_count, part_named
from seasonsim.files.tables import headings as words
from seasonsim.files.tables.cells import Labels, folded
from seasonsim.files.tables.numbers import is_money
from seasonsim.files.tables.periods import is_period, kind_of, longer_periods
from seasonsim.files.tables.table import Table
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

# Price comes first, so that "unit sales price" is not taken for sales.
MEASURES = {
    "price": words.PRICE,
    "revenue": words.REVENUE,
    "units": words.QUANTITY | words.SALES,
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


@dataclass(frozen=True)
class Layout:
    """Which columns hold what.

    In a wide table, `across` says whether each of `keys` is a "market" or a "period", and each has
    one column in `units`. A long table has no keys and one column of units. `costs` are read only
    with a `product`.
    """

    market: list[int]
    period: list[int]
    units: list[int]
    across: str = ""
    keys: list[str] = field(default_factory=list)
    money: dict[str, list[int | None]] = field(default_factory=dict)
    product: list[int] = field(default_factory=list)
    costs: dict[str, int] = field(default_factory=dict)

    @property
    def used(self) -> set[int]:
        """Every column that is read."""
        money = [column for each in self.money.values() for column in each if column is not None]
        return {
            *self.market,
            *self.period,
            *self.units,
            *money,
            *self.product,
            *self.costs.values(),
        }


def find_layout(
    table: Table, options: HistoryOptions, filtered: Sequence[int], known: Sequence[str]
) -> Layout:
    """Work out the layout from the options, the headings, the cells and any `known` markets."""
    if not options.product_column:
        return _find_layout(table, options, filtered, known, [], [])
    product = table.find(options.product_column)
    if product in _named(table, [*options.market, *options.period]):
        raise InputError(
            f"{table.grid.place(table.header, product)}: {table.title(product)!r} cannot name both "
            "the products and the markets or periods; give each its own column"
        )
    costs = cost_columns(table, options, [product, *filtered])
    layout = _find_layout(table, options, filtered, known, [product], list(costs.values()))
    return replace(layout, product=[product], costs=costs)


def _find_layout(
    table: Table,
    options: HistoryOptions,
    filtered: Sequence[int],
    known: Sequence[str],
    product: list[int],
    costs: list[int],
) -> Layout:
    if known and not options.units and set(known) <= set(table.headings[1:]):
        columns = [table.headings.index(name, 1) for name in dict.fromkeys(known)]
        others = [c for c in range(len(table.headings)) if c not in (*columns, *product, *costs)]
        period = _named(table, options.period) or find_period_columns(table, others) or [0]
        return Layout([], period, columns, "market", list(dict.fromkeys(known)))
    market, period = (_named(table, names) for names in (options.market, options.period))
    free = [
        column
        for column, heading in enumerate(table.headings)
        if column not in (*market, *period, *product, *costs)
        and (heading or table.is_filled(column))
    ]
    dated = _period_headings(table, free)
    period = period or find_period_columns(table, [c for c in free if c not in dated])
    free = [column for column in free if column not in period]
    if len(dated) > 1 and _complete_each_other(table, period, list(dated.values())):
        labels = [c for c in free if c not in dated and not is_period(table.headings[c])]
        market = market or _market_column(table, labels, filtered, needed=not (period or product))
        if market or period or product:
            priced = _price_column(table, options, labels)
            rest = options.replace(price=0) if priced else options
            layout = _wide(table, rest, market, period, list(dated), across="period")
            prices: list[int | None] = [*priced] * len(layout.keys)
            return replace(layout, money={"price": prices}) if priced else layout
    if not period:
        raise _unclear(table, "period", free)
    free = [column for column in free if not part_named(table.headings[column])]
    distinct = Labels.joined([table.labels(c) for c in (*period, *product)], " ").values
    repeats = len(distinct) < 0.7 * len(table.rows)
    if repeats or any(
        words.bare(table.headings[c]) in words.MARKET and not table.is_numeric(c) for c in free
    ):
        market = market or _market_column(table, free, filtered, needed=False)
    figures = [c for c in free if c not in (*market, *filtered) and table.is_numeric(c)]
    # With products down the rows, a plain heading such as Units is no market.
    if market or (product and any(not _split_heading(table.headings[c], ())[0] for c in figures)):
        figures = [column for column in figures if not _is_identifier(table.headings[column])]
        return _long(table, options, market, period, figures)
    # Here a heading such as ID or NO may be a market, so only its cells can rule it out.
    figures = [
        column
        for column in figures
        if table.headings[column]
        and not (_is_identifier(table.headings[column]) and is_running_count(table, column))
    ]
    return _wide(table, options, [], period, figures, across="market")


def _named(table: Table, names: Sequence[str]) -> list[int]:
    parts = [[name] if name in table.headings else re.split("[,+]", name) for name in names]
    return [table.find(part.strip()) for each in parts for part in each]


def _complete_each_other(table: Table, period: Sequence[int], headings: Sequence[str]) -> bool:
    """Whether any periods in rows need the headings: years down and months across, or reversed."""
    if len(period) != 1:
        return not period
    if part_named(table.headings[period[0]]) == "year":
        return not all(re.search(r"\d{4}", heading) for heading in headings)
    undated = not any(re.search(r"\d\d\D+\d|\d{3}|\D-\d\d", c) for c in table.samples[period[0]])
    return undated and all(kind_of(heading) == "year" for heading in headings)


def _is_identifier(heading: str) -> bool:
    return not folded(heading) or (
        words.mentions(heading, words.IDENTIFIER)
        and not measure_of(heading)
        and not re.search(r"\d", heading.removeprefix("Unnamed: 0"))
    )


def _unclear(table: Table, option: str, columns: Sequence[int]) -> InputError:
    spell = table.grid.options.spell
    if not columns:
        every = table.titles(range(len(table.headings)))
        return table.grid.lacks(
            table.header,
            f"no column holds the {option}, among {every}; add one, or name it with --{option}",
        )
    return table.grid.lacks(
        table.header,
        f"cannot tell which column holds the {option}, among {table.titles(columns, 12)}; "
        f"name it, as in {spell(option, table.title(columns[0]))}",
    )


def measure_of(heading: str) -> str | None:
    """Return whether a heading speaks of units, a price or revenue."""
    if words.mentions(heading, words.NOT_ACTUAL):
        return None
    found = next((name for name, each in MEASURES.items() if words.mentions(heading, each)), None)
    in_money = re.search(r"[$€£¥]|\b(?:USD|EUR|GBP)\b", heading)
    return "revenue" if found == "units" and in_money else found


def _price_column(table: Table, options: HistoryOptions, columns: Sequence[int]) -> list[int]:
    """Return the column, if any, that gives each row one price for all its periods."""
    if isinstance(options.price, str):
        return [c for c in columns if folded(table.headings[c]) == folded(options.price)][:1]
    found = [c for c in columns if table.is_numeric(c) and measure_of(table.headings[c]) == "price"]
    return found if len(found) == 1 and options.price is None and not options.revenue else []


def _period_headings(table: Table, free: Sequence[int]) -> dict[int, str]:
    """Return the columns that are headed by a period, if most columns of figures are."""
    figures = [c for c in free if table.headings[c] and table.is_numeric(c)]
    keys = {column: _split_heading(table.headings[column], ())[0] for column in figures}
    dated = {column: key for column, key in keys.items() if is_period(key)}
    longer = longer_periods(list(dated.values()))
    figures = [column for column in figures if keys[column] not in longer]
    dated = {column: key for column, key in dated.items() if key not in longer}
    if len(dated) < 2 and not any(part_named(heading) for heading in table.headings):
        numbered = {column: key for column, key in keys.items() if kind_of(key) == "number"}
        values = sorted({int(key.removesuffix(".0")) for key in numbered.values() if key.isascii()})
        steps = set(np.diff(values).tolist())
        # Codes for products or stores do not rise in even steps, as weeks and serial dates do.
        if steps and (steps == {1} or (values[0] > 20_000 and max(steps) <= 366)):
            dated = numbered
    return dated if 2 * len(dated) >= len(figures) else {}


def _market_column(
    table: Table, columns: Sequence[int], filtered: Sequence[int], needed: bool
) -> list[int]:
    titled = [
        column
        for column in columns
        if words.mentions(table.headings[column], words.MARKET)
        and not (table.is_numeric(column) and measure_of(table.headings[column]))
        and (not table.is_numeric(column) or _names_markets(table.headings[column]))
    ]
    texts = [column for column in columns if not table.is_numeric(column)]

    def varied(among: Sequence[int]) -> list[int]:
        return [c for c in among if len(table.labels(c).values) > 1 or table.is_unknown(c)]

    plain = [column for column in titled if folded(table.headings[column]) in ("market", "markets")]
    others = [column for column in texts if column not in filtered]
    found = plain or varied(titled) or titled or varied(others)
    found = found or [c for c in columns if table.is_unknown(c) and _may_name_markets(table, c)][:1]
    if not found and needed:
        found = texts or list(columns[:1])
    # A name and its code divide the rows in the same way, so either will do.
    if all(
        np.array_equal(table.labels(found[0]).codes, table.labels(column).codes)
        for column in found[1:]
    ):
        return sorted(found, key=lambda column: _is_identifier(table.headings[column]))[:1]
    raise _unclear(table, "market", found)


def _may_name_markets(table: Table, column: int) -> bool:
    """Whether a column's heading leaves open that it names markets, where no other column does."""
    heading = table.headings[column]
    is_figure = measure_of(heading) or words.may_be_total(heading)
    return words.mentions(heading, words.MARKET) or not is_figure


def _names_markets(heading: str) -> bool:
    """Whether a heading is like `Store` or `Store ID`, and not like `Store 12` or `Store size`."""
    return set(words.bare(heading).split()) <= words.MARKET | words.IDENTIFIER | {"nbr", "num"}


def _long(
    table: Table, options: HistoryOptions, market: list[int], period: list[int], figures: list[int]
) -> Layout:
    given = {
        measure: table.find(name)
        for measure in MEASURES
        if isinstance(name := getattr(options, measure), str)
    }
    free = [column for column in figures if column not in given.values()]
    units = given["units"] if "units" in given else _units_column(table, free)
    money: dict[str, list[int | None]] = {m: [given[m]] for m in ("price", "revenue") if m in given}
    for measure in ("price", "revenue") if options.price is None else ():
        found = [c for c in free if c != units and measure_of(table.headings[c]) == measure]
        # "Value" and "Amount" could hold anything, so they count as revenue only when named.
        found = [c for c in found if words.bare(table.headings[c]) not in ("value", "amount")]
        if len(found) > 1 and not money:
            raise _unclear(table, measure, found)
        if found and not money:
            money[measure] = [found[0]]
    return Layout(market, period, [units], money=money)


def _units_column(table: Table, free: Sequence[int]) -> int:
    named = [column for column in free if measure_of(table.headings[column]) == "units"]
    counted = [column for column in named if not any(map(is_money, table.samples[column][:20]))]
    sure = [column for column in counted if words.mentions(table.headings[column], words.QUANTITY)]
    exact = [column for column in sure if words.bare(table.headings[column]) in words.QUANTITY]
    unpriced = [column for column in free if measure_of(table.headings[column]) != "price"]
    plain = [
        column for column in free if words.bare(table.headings[column]) in ("value", "obs value")
    ]
    found = exact or sure or counted or named or plain or unpriced
    if len(found) != 1:
        raise _unclear(table, "units", found)
    return found[0]


def _split_heading(heading: str, chosen: Sequence[str]) -> tuple[str, str]:
    """Split a heading such as `Dallas Price` into its key and the words for its measure."""
    for name in chosen:
        if found := re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", heading, re.IGNORECASE):
            return (heading[: found.start()] + heading[found.end() :]).strip(" _-:/.()[]"), name
    tokens = list(re.finditer(r"\(.*?\)|[^\W_]+", heading))
    vocabulary = words.QUALIFIERS.union(*MEASURES.values())
    kept = [t for t in tokens if not set(folded(t[0]).split()) <= vocabulary]
    kept = [token for token in kept if not token[0].startswith("(")] or kept[:1]
    start, end = (kept[0].start(), kept[-1].end()) if kept else (0, 0)
    measure = f"{heading[:start]} {heading[end:]}".strip(" _-:/.")
    if not (measure_of(measure) or measure_of(measure.strip("()"))):
        return heading, ""
    return heading[start:end], measure


def _wide(
    table: Table,
    options: HistoryOptions,
    market: list[int],
    period: list[int],
    columns: list[int],
    across: str,
) -> Layout:
    given = {m: name for m in MEASURES if isinstance(name := getattr(options, m), str)}
    groups = _measure_groups(table, columns, list(given.values()), across)
    chosen = {}
    for measure, name in given.items():
        if name not in groups:
            raise table.grid.lacks(
                table.header,
                f"no heading has {name!r} for the {measure}. {suggest(name, filter(None, groups))}",
            )
        chosen[measure] = name
    free = [name for name in groups if name not in chosen.values()]
    if "units" not in chosen:
        chosen["units"] = _units_group(table, groups, free)
    for measure in ("price", "revenue"):
        found = [name for name in free if measure_of(name) == measure and name != chosen["units"]]
        if len(found) == 1 and len(chosen) == 1 and options.price is None:
            chosen[measure] = found[0]
    units = groups[chosen.pop("units")]
    money = {m: [groups[name].get(key) for key in units] for m, name in chosen.items()}
    keys = [key or table.title(column) for key, column in units.items()]
    return Layout(market, period, list(units.values()), across, keys, money)


def _measure_groups(
    table: Table, columns: Sequence[int], chosen: Sequence[str], across: str
) -> dict[str, dict[str, int]]:
    """Group a wide table's columns by their measure, and within that by their market or period."""
    if not columns:
        raise _unclear(table, "units", [])
    split = {column: _split_heading(table.headings[column], chosen) for column in columns}
    measures = {folded(measure): measure for _, measure in split.values()}
    split = {column: (key, measures[folded(measure)]) for column, (key, measure) in split.items()}
    plain = sum(not measure for _, measure in split.values())
    # Among markets with plain names, "Online Sales" and "Price Club" are just more names.
    mostly_plain = across == "market" and not chosen and 2 * plain >= len(split)
    distinct = {key for key, _ in split.values()}
    if mostly_plain and "" not in distinct and len(distinct) == len(split):
        split = {column: (table.headings[column], "") for column in columns}
    counts, seen = Counter(split.values()), Counter[tuple[str, str]]()
    groups: dict[str, dict[str, int]] = {}
    for column, (key, measure) in split.items():
        if counts[key, measure] > 1:
            if len(set(counts.values())) > 1 or counts[key, measure] > len(_ORDINALS):
                raise InputError(
                    f"{table.grid.place(table.header, column)}: {table.headings[column]!r} heads "
                    f"more than one column; give each {across} one, with its own heading"
                )
            seen[key, measure] += 1
            measure = _ORDINALS[seen[key, measure] - 1]
        groups.setdefault(measure, {})[key] = column
    return groups


def _units_group(table: Table, groups: dict[str, dict[str, int]], free: Sequence[str]) -> str:
    spell = table.grid.options.spell
    if repeated := [name for name in free if name in _ORDINALS]:
        if len(repeated) > 1:
            table.grid.note(
                f"each heading stands over {len(repeated)} columns, and the {repeated[0]} was "
                f"taken as the units. {spell('units', repeated[1])} takes the next instead, and "
                f"{spell('revenue', repeated[1])} works out prices from it"
            )
        return repeated[0]
    named = [name for name in free if measure_of(name) == "units"]
    sure = [name for name in named if words.mentions(name, words.QUANTITY)]
    found = sure or named or [name for name in free if not name]
    found = found or [name for name in free if measure_of(name) == "revenue"]
    if len(found) != 1:
        raise table.grid.lacks(
            table.header,
            f"cannot tell which columns hold the units, among "
            f"those headed {listing(map(repr, found or groups))}; name them with --units",
        )
    return found[0]
