"""What part of a date a column holds, and joining a year to a month."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import takewhile

from seasonsim.files.history.fiscal_years import are_spans
from seasonsim.files.tables.cells import Labels, tidy
from seasonsim.files.tables.headings import is_total
from seasonsim.files.tables.periods import kind_of
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare, meaning, tags_of, words_of

FINEST_FIRST = ("day", "week", "month", "quarter", "half", "year")
_PARTS = ("date", "day", "week", "month", "quarter", "year", "period")
_AFTERWORD = re.compile(
    "end|ending|ended|start|starting|beginning|commencing|number|no|num|nr|id|name|key|code|index"
    "|label|utc|gmt|sold"
)
_OF_A_FIGURE = re.compile(
    r"\b(?:per|sales|units|qty|cnt|count|price|volume|ago|last|prior)\b(?! (?:date|week|month))"
)
_OF = ("of", "de", "do", "da", "del", "du", "di", "des", "der")
_PREFIXES = {"week": "W", "month": "M", "quarter": "Q", "period": "P"}


def part_named(heading: str) -> str | None:
    """Return the part of a date that a heading names, if any."""
    words = words_of(heading)
    if re.fullmatch(r"(?:week ?day|day of (?:the )?week|day name|曜日|星期)", bare(heading)):
        return "weekday"
    if _OF_A_FIGURE.search(" ".join(words)):
        return None
    # "Order date" and "Week ending" name periods, but "Half Moon Bay" and "Day Spa" do not.
    telling = [word for word in words if not _AFTERWORD.fullmatch(word)] or [""]
    last = ["", *takewhile(lambda word: word not in _OF, telling)][-1]
    # In many languages the word for a date comes first, and what it is the date of after it.
    is_date_of = "date" in tags_of(telling[0]) and meaning(heading).has("order", "sales", "later")
    return "date" if is_date_of else next((p for p in _PARTS if p in tags_of(last)), None)


def period_texts(table: Table, column: int) -> list[str]:
    """Return a few of a column's cells, without totals."""
    return [text for text in map(tidy, table.samples[column][:60]) if not is_total(text)]


def dated_kind(table: Table, column: int) -> str | None:
    """Return the kind of period in a column whose cells carry their own year."""
    texts = [text for text in period_texts(table, column) if len(re.findall(r"\d", text)) > 1]
    # Alone, 2011-12 could be a December.
    if len({*texts}) > 1 and are_spans(texts):
        return "year"
    kinds = [
        kind_of(text)
        for text in texts
        if not re.fullmatch(r"[^\W\d]+ ?\d\d", text) or kind_of(text) == "month"
    ]
    kinds = [kind for kind in kinds if kind in FINEST_FIRST]
    if not kinds or len(kinds) < 0.8 * len(period_texts(table, column)):
        return None
    return max(FINEST_FIRST, key=kinds.count)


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

    return Labels.joined([labels[at].renamed(partial(written, at)) for at in order], " ")
