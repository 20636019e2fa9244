"""How a history is laid out: long, or wide either way round."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.costs import cost_columns
from seasonsim.files.history.date_parts import dated_kind, part_named
from seasonsim.files.history.groupings import choose_groupings, may_group
from seasonsim.files.history.numeric_columns import NumericColumns
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.period_columns import find_period_columns, is_running_count
from seasonsim.files.history.prices import choose_money
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.table_checks import check_headed, check_one_table, no_period
from seasonsim.files.history.units import ROWS, choose_units, units_from_money, which_units
from seasonsim.files.history.wide import (
    complete_each_other,
    measure_of,
    period_headings,
    split_heading,
    wide_layout,
)
from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.headings import may_be_total
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import SOLD, figure_of, meaning, words_of


def find_layout(
    profile: ColumnProfile,
    options: HistoryOptions,
    filtered: Sequence[int],
    expected: Expected,
    spoken_for: Sequence[int] = (),
) -> ReadingSpec:
    """Work out the layout from the options, the headings, the cells and what is expected.

    Columns that are `spoken_for` get no role.
    """
    table = profile.table
    if not options.units:
        check_one_table(table)
    period = table.named(options.period)
    named = [*table.named(options.market), *table.named(options.product_columns, split=False)]
    free = [
        column
        for column, heading in enumerate(table.headings)
        if column not in (*period, *named, *spoken_for) and (heading or table.is_filled(column))
    ]
    across = _expected_across(table, options, expected)
    free = [column for column in free if column not in across]
    dated = {} if across else period_headings(table, free)
    later: list[int] = []
    if not period:
        period, later = find_period_columns(profile, [c for c in free if c not in dated])
        period = period or ([0] if across else []) or _years_beside(profile, free, dated)
    free = [column for column in free if column not in period]
    # A scenario's next export may have only the one new period.
    fewest = 1 if expected.markets and not period else 2
    by_period = len(dated) >= fewest and complete_each_other(table, period, list(dated.values()))
    if by_period:
        free = [c for c in free if c not in dated and not is_period(table.headings[c])]
    elif not period:
        raise no_period(table, free)
    else:
        check_headed(table, period)
    free = [
        c
        for c in free
        if not (part_named(table.headings[c]) or (not table.is_numeric(c) and dated_kind(table, c)))
    ]
    names = [c for c in free if may_group(table, c) and (by_period or _recurs(profile, c, period))]
    if not (names or by_period or named):
        names = [column for column in free if _is_key(profile, column, period)][:1]
    groupings = choose_groupings(
        profile, options, expected, names, [] if by_period else period, filtered
    )
    market, product = [] if across else groupings.market, groupings.product
    if not (market or by_period) and profile.count(*period) < len(profile.sample.rows):
        # A column that is all errors may have named the markets.
        table.check_cells(
            c for c in free if table.is_unknown(c) and not figure_of(table.headings[c])
        )
    if by_period and not (market or product or period or options.market) and len(table.rows) > 1:
        market = [*names, *free][:1]
    costs = cost_columns(table, options, [*product, *filtered, *across]) if product else {}
    figures = [c for c in free if c not in (*names, *market, *filtered, *costs.values())]
    if across:
        spec = ReadingSpec([], period, across, "market", [table.headings[c] for c in across])
    elif by_period:
        spec = _with_row_prices(table, options, figures, market, period, list(dated), "period")
    else:
        within = [*(product or groupings.other_products[:1]), *market]
        spec = _by_row(
            NumericColumns(profile, figures, within, period), options, market, not expected.markets
        )
    others = {
        "market": groupings.other_markets,
        "product": groupings.other_products,
        "period": later,
    }
    return replace(
        spec, product=product, costs=costs, others=spec.others | others, filtered=[*filtered]
    )


def _expected_across(table: Table, options: HistoryOptions, expected: Expected) -> list[int]:
    """Return the columns that are headed by the expected markets, if all of them head one."""
    for names in (expected.rows, expected.markets):
        if names and not options.units and set(names) <= set(table.headings[1:]):
            return [table.headings.index(name, 1) for name in dict.fromkeys(names)]
    return []


def _years_beside(profile: ColumnProfile, free: Sequence[int], dated: dict[int, str]) -> list[int]:
    """Return a column of years, whatever its heading, that the months across a table need."""
    table = profile.table
    years = [c for c in free if dated and c not in dated and dated_kind(table, c) == "year"][:1]
    return years if years and complete_each_other(table, years, [*dated.values()]) else []


def _recurs(profile: ColumnProfile, column: int, period: Sequence[int]) -> bool:
    """Whether a column is text, or has numbers that recur as codes do and a shop's sales do not."""
    if not profile.table.is_numeric(column) or profile.table.is_unknown(column):
        return True
    most = 0.7 * len(profile.sample.rows)
    return profile.count(column) < most and (
        profile.count(*period) < most
        or profile.has_orders
        or meaning(profile.table.headings[column]).has("identifier")
    )


def _is_key(profile: ColumnProfile, column: int, period: Sequence[int]) -> bool:
    """Whether a few numbers come once in each period, as the codes of markets do."""
    rows, codes, periods = (
        len(profile.sample.rows),
        profile.count(column),
        profile.count(*period),
    )
    is_grid = profile.count(column, *period) == rows >= 0.9 * codes * periods
    is_code = figure_of(profile.table.headings[column]) in (None, "identifier")
    return codes > 1 and periods > 2 and is_grid and is_code and profile.is_whole(column)


def _by_row(
    numeric: NumericColumns, options: HistoryOptions, market: list[int], is_priced: bool
) -> ReadingSpec:
    """Return the layout of a table with periods down its rows, and markets down or across.

    A history that need not be priced raises no doubt about prices.
    """
    table, period = numeric.table, [*numeric.period]
    if not (market or options.market) and (across := _markets_across(numeric, options)):
        beside = [column for column in numeric.kinds if column not in across]
        return _with_row_prices(table, options, beside, [], period, across, "market")
    sums = [
        c for c in numeric.of_kind("other", *SOLD) if words_of(table.headings[c])[:1] == ("sum",)
    ]
    if len(sums) > 1 and not (market or options.units or numeric.of_kind("count")):
        # Someone chose each of a pivot table's measures, and none of them is plainly a count.
        raise which_units(numeric, sums)
    money = {
        name: column
        for name in ("price", "revenue")
        if isinstance(given := getattr(options, name), str)
        for column in table.named([given], split=False)
    }
    numeric.kinds = {c: kind for c, kind in numeric.kinds.items() if c not in money.values()}
    is_open = is_priced and not money and options.price is None
    units: list[int] = []
    if options.units == ROWS and ROWS not in table.headings:
        found = numeric.plainest(numeric.of_kind("price") or numeric.of_kind(*SOLD[2:]))
        money = dict(zip(["price"], [*money.values()] or (found if is_open else []), strict=False))
    elif not options.units and (
        both := units_from_money(numeric, money.get("price"), money.get("revenue"))
    ):
        money = dict(zip(("price", "revenue"), both, strict=True))
    else:
        units = [table.find(options.units) if options.units else choose_units(numeric)]
        money = choose_money(numeric, units[0]) if is_open else dict([*money.items()][:1])
    # The reading shows what else was headed as a count or a price, since it may be the right one.
    rivals = {
        role: [c for c in numeric.of_kind(kind) if c not in (*units, *money.values())]
        for role, kind, is_guessed in (
            ("units", "count", not options.units),
            ("price", "price", is_open),
        )
        if is_guessed and (role == "units" or role in money)
    }
    priced: dict[str, list[int | None]] = {name: [column] for name, column in money.items()}
    return ReadingSpec(market, period, units, money=priced, others=rivals)


def _markets_across(numeric: NumericColumns, options: HistoryOptions) -> list[int]:
    """Return the columns of figures if they are markets; none if they are measures of one."""
    table, profile = numeric.table, numeric.profile
    headings = table.headings
    # Here a heading such as ID or NO may be a market, so only its cells can rule it out.
    columns = [
        column
        for column in numeric.kinds
        if headings[column]
        and not (
            figure_of(headings[column]) == "identifier"
            and (len(headings[column]) > 2 or is_running_count(table, column))
            and (not meaning(headings[column]).unknown or profile.is_numbering(column))
        )
    ]
    measures = [
        c
        for c in columns
        if figure_of(headings[c]) not in (None, "identifier")
        and not meaning(headings[c]).unknown
        and not may_be_total(headings[c])
    ]
    markets = [column for column in columns if column not in measures]
    if options.units:
        is_shared = sum(bool(split_heading(headings[c], [options.units])[1]) for c in columns) > 1
        is_keyed = is_shared and options.units not in [headings[c] for c in measures]
        return columns if is_keyed or options.units in ("first", "second") else []
    sold = [c for c in measures if figure_of(headings[c]) in SOLD]
    plain = [
        c for c in markets if not may_be_total(headings[c]) and measure_of(headings[c]) != "price"
    ]
    if any(not profile.is_sum(column, plain) for column in sold) or not plain:
        is_repeated = max(Counter(headings[c] for c in sold).values(), default=0) > 1
        return columns if is_repeated else []
    is_one = len(plain) == 1 and len(markets) == 1 and measures
    keyed = {split_heading(headings[c])[0] for c in markets if split_heading(headings[c])[1]}
    if not keyed and (is_one or (numeric.products and len(columns) < 8)):
        return []
    return markets


def _with_row_prices(
    table: Table,
    options: HistoryOptions,
    beside: Sequence[int],
    market: list[int],
    period: list[int],
    columns: list[int],
    across: str,
) -> ReadingSpec:
    """Return a wide layout, with any column `beside` it that gives each row one price."""
    if isinstance(options.price, str):
        priced = [c for c in beside if folded(table.headings[c]) == folded(options.price)][:1]
    else:
        priced = [c for c in beside if figure_of(table.headings[c]) == "price"]
        priced *= len(priced) == 1 and options.price is None and not options.revenue
    spec = wide_layout(
        table, options.replace(price=0) if priced else options, market, period, columns, across
    )
    prices: list[int | None] = [*priced] * len(spec.keys)
    return replace(spec, money={"price": prices}) if priced else spec
