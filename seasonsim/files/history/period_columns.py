"""Finding the columns that say when, and joining a year's column to a month's."""

import re
from collections.abc import Sequence

import numpy as np

from seasonsim.files.tables.cells import Labels, tidy
from seasonsim.files.tables.headings import PERIOD_PARTS, bare, is_total
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.table import Table
from seasonsim.model.errors import InputError

_FINEST_FIRST = ("day", "week", "month", "quarter", "half", "year")
_RANKS = {part: rank for rank, part in enumerate(_FINEST_FIRST)} | {"date": 0, "period": 4}
_AFTERWORD = re.compile(
    "end|ending|ended|start|starting|beginning|commencing|number|no|num|nr|id|name|key|code|index"
    "|label|utc|sold"
)
_PREFIXES = {"week": "W", "month": "M", "quarter": "Q", "period": "P"}


def part_named(heading: str) -> str | None:
    """Return the part of a date that a heading names, if any."""
    words = bare(heading)
    if re.search(
        r"\b(?:per|sales|units|price|volume|ago|last|prior)\b(?! (?:date|week|month))", words
    ):
        return None
    if re.fullmatch(r"(?:week ?day|day of (?:the )?week|day name)", words):
        return "weekday"
    # "Order date" and "Week ending" name periods, but "Half Moon Bay" and "Day Spa" do not.
    telling = [word for word in words.split() if not _AFTERWORD.fullmatch(word)] or [""]
    last = re.split(" (?:of|de|do|da|del|du) ", " ".join(telling))[0].split(" ")[-1]
    return next((part for part, names in PERIOD_PARTS.items() if last in names), None)


def find_period_columns(table: Table, free: Sequence[int]) -> list[int]:
    """Return the column that dates each row, or the columns that do so together; or none."""
    found = _legible_period_columns(table, free)
    kinds = [_dated_kind(table, column) for column in found]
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
    return found


def _legible_period_columns(table: Table, free: Sequence[int]) -> list[int]:
    parts = {column: part_named(table.headings[column]) for column in free if table.samples[column]}
    named = [column for column, part in parts.items() if part not in (None, "weekday")]
    dated = {column: kind for column in named if (kind := _dated_kind(table, column))}
    if not dated and not named:
        dated = {
            c: kind
            for c in parts
            if (kind := _dated_kind(table, c)) and (kind != "year" or c == free[0])
        }
    by_part = {parts[column]: column for column in reversed(named) if column not in dated}
    finest = min(dated.values(), key=_FINEST_FIRST.index, default=None)
    found = [column for column, kind in dated.items() if kind == finest]
    if len(found) > 1 and not _in_step(table, found):
        raise InputError(
            f"{table.grid.place(table.header)}: {table.titles(found)} could each be the period; "
            f"choose one, as in {table.grid.options.spell('period', table.title(found[0]))}"
        )
    if finest in ("year", None):
        year = found[:1] or ([by_part["year"]] if "year" in by_part else [])
        for finer in (["month", "day"], ["week"], ["month"], ["quarter"], ["period"]):
            if year and all(part in by_part for part in finer):
                return year + [by_part[part] for part in finer]
        if not year:
            plain = ("date", "day", "week", "month", "quarter", "period")
            return [by_part[part] for part in plain if part in by_part][:1] or _undated(table, free)
        return year
    if finest == "month" and "day" in by_part:
        return [found[0], by_part["day"]]
    return found[:1]


def _texts(table: Table, column: int) -> list[str]:
    return [text for text in map(tidy, table.samples[column][:60]) if not is_total(text)]


def _dated_kind(table: Table, column: int) -> str | None:
    """Return the kind of period in a column whose cells carry their own year."""
    texts = [text for text in _texts(table, column) if len(re.findall(r"\d", text)) > 1]
    kinds = [
        kind_of(text)
        for text in texts
        if not re.fullmatch(r"[^\W\d]+ ?\d\d", text) or kind_of(text) == "month"
    ]
    kinds = [kind for kind in kinds if kind in _FINEST_FIRST]
    if not kinds or len(kinds) < 0.8 * len(_texts(table, column)):
        return None
    return max(_FINEST_FIRST, key=kinds.count)


def _undated(table: Table, free: Sequence[int]) -> list[int]:
    """Return a first column of periods without years, such as Jan, Week 3 or a running count."""
    if len(free) > 1 and len(table.rows) > 2 and is_running_count(table, free[0]):
        return [free[0]] if all(map(table.is_numeric, free)) else []
    kinds = {kind_of(text) for text in _texts(table, free[0])} if free else set()
    return [free[0]] if len(kinds) == 1 and kinds.isdisjoint([None, "number"]) else []


def is_running_count(table: Table, column: int) -> bool:
    """Whether a column just counts its rows."""
    cells = [cell.strip() for cell in table.only(np.arange(len(table.rows)) < 50).cells([column])]
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def _in_step(table: Table, columns: Sequence[int]) -> bool:
    """Whether columns name the same periods, as a week's first and last days do."""
    first, *others = (table.labels(column).codes for column in columns)
    return all(np.array_equal(first, codes) for codes in others)


def joined_periods(table: Table, columns: Sequence[int], labels: Sequence[Labels]) -> Labels:
    """Return each row's period as one text, the year first and each number with its meaning."""
    parts = [part_named(table.headings[column]) for column in columns]
    rank = {"year": 0, "day": 2}
    order = sorted(range(len(columns)), key=lambda at: rank.get(parts[at] or "", 1))

    def written(at: int, text: str) -> str:
        text = text.removesuffix(".0") if re.fullmatch(r"\d+\.0", text) else text
        if not text.isdecimal() or len(text) > 3 or parts[at] is None:
            return text
        if parts[at] == "year":
            return f"FY{text}" if len(text) == 2 else text
        if len(columns) == 1:
            return (
                f"{parts[at]} {text}" if parts[at] in ("day", "week", "month", "quarter") else text
            )
        return text if "day" in parts else _PREFIXES.get(parts[at] or "", "") + text

    renamed = [
        Labels(labels[at].codes, [written(at, t) for t in labels[at].values]) for at in order
    ]
    return Labels.joined(renamed, " ")
