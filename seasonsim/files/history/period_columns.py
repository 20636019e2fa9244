"""Finding the columns that say when, and joining a year's column to a month's."""

import re
from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.column_profile import ColumnProfile
from seasonsim.files.history.date_parts import FINEST_FIRST, dated_kind, part_named, period_texts
from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.periods import TIME, kind_of
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import figure_of, grouping_of, meaning, words_of

_RANKS = {part: rank for rank, part in enumerate(FINEST_FIRST)} | {"date": 0, "period": 4}


def find_period_columns(profile: ColumnProfile, free: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return the column that dates each row, or those that do so together; and other dates."""
    table = profile.table
    found, others = _legible_period_columns(profile, free)
    kinds = [dated_kind(table, column) for column in found]
    lengths = [kind or part_named(table.headings[c]) for c, kind in zip(found, kinds, strict=True)]
    finest = min((_RANKS.get(length or "", len(_RANKS)) for length in lengths), default=len(_RANKS))
    # Passing over a column of errors would add up its shorter periods, or the same month of
    # different years.
    for column in free:
        part = part_named(table.headings[column]) or ""
        is_needed = part in _RANKS and (
            _RANKS[part] < finest or (part == "year" and not any(kinds))
        )
        if is_needed and table.is_unknown(column):
            table.check_cells([column])
    return found, others


def _legible_period_columns(
    profile: ColumnProfile, free: Sequence[int]
) -> tuple[list[int], list[int]]:
    table = profile.table
    parts = {column: part_named(table.headings[column]) for column in free if table.samples[column]}
    parts |= _parts_in_cells(profile, parts)
    named = [column for column, part in parts.items() if part not in (None, "weekday")]

    def may_date(column: int, kind: str) -> bool:
        if column in named or (kind == "day" and not table.is_numeric(column)):
            return True
        is_first_year = kind != "year" or column == free[0]
        is_figure = table.is_numeric(column) and figure_of(table.headings[column])
        return is_first_year and not (named or is_figure)

    dated = {c: kind for c in parts if (kind := dated_kind(table, c)) and may_date(c, kind)}
    by_part = {parts[c]: c for c in reversed(named) if c not in dated and not _is_time(table, c)}
    # The day on which a shop opened does not date its sales, if anything else does.
    if {"month", "week", "quarter"} & {*by_part, *dated.values()}:
        dated = {
            column: kind
            for column, kind in dated.items()
            if not (
                meaning(table.headings[column]).has("later")
                and (
                    3 * profile.count(column) < profile.count(*named)
                    or profile.blank_share(column) > 0.2
                )
            )
        }
    finest = min(dated.values(), key=FINEST_FIRST.index, default=None)
    found = _preferred(profile, [column for column, kind in dated.items() if kind == finest])
    if finest in ("year", None):
        year = found[:1] or ([by_part["year"]] if "year" in by_part else [])
        for finer in (["month", "day"], ["week"], ["month"], ["quarter"], ["period"]):
            if year and all(part in by_part for part in finer):
                return year + [by_part[part] for part in finer], []
        # Dates that cannot be read are refused, since passing them over would add up whole years.
        if year and "date" in by_part and _divides(profile, by_part["date"], year):
            return [*year, by_part["date"]], []
        if not year and {"month", "day"} <= by_part.keys():
            return [by_part["month"], by_part["day"]], []
        if not year:
            plain = ("date", "day", "week", "month", "quarter", "period")
            year = [by_part[part] for part in plain if part in by_part][:1] or _undated(table, free)
        return year, []
    if finest == "month" and "day" in by_part:
        return [found[0], by_part["day"]], []
    return found[:1], found[1:]


def _parts_in_cells(profile: ColumnProfile, parts: dict[int, str | None]) -> dict[int, str]:
    """Return a column of months and one of years, where only their cells say what they are."""
    table = profile.table
    kinds = {
        column: {kind_of(text) for text in period_texts(table, column)[:20]}
        for column, part in list(parts.items())[:50]
        if part in (None, "date", "period") and not figure_of(table.headings[column])
    }
    months = [c for c, found in kinds.items() if found == {"month name"} and profile.count(c) > 2]
    years = [c for c, found in kinds.items() if found == {"year"} and profile.is_numbering(c)]
    if "month" in parts.values() or not months or not (years or "year" in parts.values()):
        return {}
    if "year" in parts.values():
        return {months[0]: "month"}
    return {months[0]: "month", years[0]: "year"}


def _divides(profile: ColumnProfile, column: int, year: Sequence[int]) -> bool:
    is_of_sales = not meaning(profile.table.headings[column]).has("later")
    return is_of_sales and profile.count(column, *year) > profile.count(*year)


def _is_time(table: Table, column: int) -> bool:
    return all(re.match(r"\d\d?:\d\d", tidy(cell)) for cell in table.samples[column][:10])


def _preferred(profile: ColumnProfile, columns: list[int]) -> list[int]:
    """Put the date of the order first, and then those that differ from it; or ask which it is."""
    table = profile.table
    if len(columns) < 2:
        return columns
    days = {
        column: profile.sample.labels(column).renamed(lambda text: TIME.sub("", text))
        for column in columns
    }

    def rank(column: int) -> tuple[bool, ...]:
        heading = table.headings[column]
        said = meaning(heading)
        is_billing = bool({"invoice", "rechnung", "factura", "facture"} & set(words_of(heading)))
        is_placing = said.has("order", "placed", "sales") and not is_billing
        is_named = is_placing or (part_named(heading) and not said.unknown)
        return said.has("later"), profile.blank_share(column) > 0.2, not is_named, not is_placing

    ranked = sorted(columns, key=rank)
    ranked[1:] = [c for c in ranked[1:] if not np.array_equal(days[c].codes, days[ranked[0]].codes)]
    tied = [column for column in ranked if rank(column) == rank(ranked[0])]
    if len(tied) > 1:
        choices = [
            Choice(f"dates such as {tidy(table.samples[c][0])!r}", {"period": table.name(c)})
            for c in tied
        ]
        text = f"{table.grid.place(table.header)}: {table.titles(tied)} could each be the period"
        raise table.grid.options.ask(text, choices)
    return ranked


def _undated(table: Table, free: Sequence[int]) -> list[int]:
    """Return a first column of periods without years, such as Jan, Week 3 or a running count."""
    if len(free) > 1 and len(table.rows) > 2 and is_running_count(table, free[0]):
        return [free[0]] if all(map(table.is_numeric, free)) else []
    kinds = {kind_of(text) for text in period_texts(table, free[0])} if free else set()
    if free and grouping_of(table.headings[free[0]]) and not part_named(table.headings[free[0]]):
        return []
    return [free[0]] if len(kinds) == 1 and kinds.isdisjoint([None, "number"]) else []


def is_running_count(table: Table, column: int) -> bool:
    """Whether a column just counts its rows."""
    cells = [cell.strip() for cell in table.only(np.arange(len(table.rows)) < 50).cells([column])]
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))
