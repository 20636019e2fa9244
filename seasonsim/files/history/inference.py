"""Working out how to read a table: from its program's known layout, or else from what it shows."""

from collections.abc import Sequence
from dataclasses import replace

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.filters import filtered_rows, without_kinds
from seasonsim.files.history.known_layouts import KnownLayout
from seasonsim.files.history.known_reading import known_spec
from seasonsim.files.history.layout import find_layout
from seasonsim.files.history.mixed_rows import check_cancellations, kinds_of_row
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.stock_outs import IN_STOCK, stock_column
from seasonsim.files.tables.questions import UnclearError
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import figure_of, grouping_of, meaning
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.text import listing


def infer(
    table: Table,
    layout: KnownLayout | None,
    options: HistoryOptions,
    expected: Expected,
    has_stock_table: bool,
) -> tuple[ColumnProfile, ReadingSpec]:
    """Return the rows that may be sales and how to read them, or raise a question."""
    if layout:
        profile, spec = known_spec(table, layout, options, expected)
        named = [] if has_stock_table or not options.in_stock else [options.in_stock]
        spec = replace(spec, stock=table.named(named, split=False))
    else:
        try:
            profile, spec = _from_cells(table, options, expected, has_stock_table)
        except InputError as error:
            raise _with_likely_cause(error, table) from None
        known = expected.names(bool(spec.product))
        profile.table.check_headings(_open_columns(profile.table, spec, options, known))
        check_cancellations(profile, spec)
        _note_ignored(profile.table, spec)
    if expected.markets and spec.filtered and (left := len(table.rows) - len(profile.table.rows)):
        text = f"left out {left:,} of {len(table.rows):,} rows by {table.titles(spec.filtered)}"
        table.grid.note("rows_filtered", text, weight="minor")
    return profile, _in_one_currency(profile, spec, options)


def _from_cells(
    table: Table, options: HistoryOptions, expected: Expected, has_stock_table: bool
) -> tuple[ColumnProfile, ReadingSpec]:
    table, filtered = filtered_rows(table, options)
    profile, refunds = ColumnProfile(table), {}
    named = [*table.named(options.market), *table.named(options.product_columns, split=False)]
    for column, others, netted in [each for each in kinds_of_row(profile) if each[0] not in named]:
        refunds[column] = netted
        if others and column not in map(table.find, options.where):
            profile = ColumnProfile(without_kinds(profile.table, column, others))
    stock = None if has_stock_table else stock_column(profile.table, options, filtered)
    spec = _layout_with(stock, profile, options, filtered, expected)
    return profile, replace(spec, refunds=refunds)


def _layout_with(
    stock: int | None,
    profile: ColumnProfile,
    options: HistoryOptions,
    filtered: Sequence[int],
    expected: Expected,
) -> ReadingSpec:
    """Return the layout, with a column of `stock` if each of its rows is of one period."""
    if stock is None:
        return find_layout(profile, options, filtered, expected)
    spec = find_layout(profile, options, filtered, expected, spoken_for=[stock])
    if not spec.across or len(spec.units) == 1:
        return replace(spec, stock=[stock])
    if options.in_stock:
        raise InputError(
            f"{profile.table.grid.source}: has a column for each {spec.across}, so one column "
            f"cannot say when each ran out; give {IN_STOCK} a second table of the same shape"
        )
    return find_layout(profile, options, filtered, expected)


def _in_one_currency(
    profile: ColumnProfile, spec: ReadingSpec, options: HistoryOptions
) -> ReadingSpec:
    """Leave out money that is in several currencies, unless the user named its column."""
    table = profile.table
    for column, heading in enumerate(table.headings):
        if (
            grouping_of(heading) == "currency"
            and not table.is_numeric(column)
            and len(names := profile.names(column)) > 1
        ):
            text = f"has money in {listing(names)} under {heading!r}, which is not converted"
            if options.price or options.revenue or not spec.units or not spec.money:
                table.grid.note("several_currencies", text)
                return spec
            table.grid.note(
                "several_currencies",
                f"{text}, so no price was read; {Option('where')} keeps one currency",
                Option("where"),
            )
            return replace(spec, money={}, costs={})
    return spec


def _with_likely_cause(error: InputError, table: Table) -> InputError:
    """Add to a doubt about the layout any heading or whole column that is lost to errors."""
    columns = range(len(table.headings))
    try:
        table.check_headings(columns)
        table.check_cells(filter(table.is_unknown, columns))
    except InputError as cause:
        if str(cause) != str(error):
            text = error.question.text if isinstance(error, UnclearError) else error
            return InputError(f"{text}\nThe cause may be in {cause}")
    return error


def _open_columns(
    table: Table, spec: ReadingSpec, options: HistoryOptions, known: Sequence[str]
) -> list[int]:
    """Return the columns that are read, or might be if their headings said so."""
    named = [*options.market, *options.period, options.units, options.price, options.revenue]
    has_money = bool(spec.money) or options.price is not None
    has_units = bool(options.units) or any(
        figure_of(table.headings[c]) == "count" for c in spec.units[:1]
    )
    has_known = bool(known) and spec.across == "market" and set(known) <= set(spec.keys)
    is_settled = has_known or (not spec.across and has_units and has_money)
    used = spec.used
    return [
        column
        for column in range(len(table.headings))
        if table.title(column) not in named
        and (column in used or (not is_settled and table.is_numeric(column)))
    ]


def _note_ignored(table: Table, spec: ReadingSpec) -> None:
    """Name the columns that are not read, where markets or periods might stand among them."""
    used = spec.used
    unused = [
        c
        for c, text in enumerate(table.headings)
        if text and c not in used and text not in spec.keys
    ]
    if not spec.across:
        is_plain = not spec.market and not spec.product
        unused = [
            c
            for c in unused
            if is_plain and table.is_numeric(c) and not meaning(table.headings[c]).tags
        ]
    if unused:
        table.grid.note("columns_ignored", f"ignored {table.titles(unused, 5)}", weight="minor")
