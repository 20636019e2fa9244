"""Dates, weeks, months, quarters and years as people write them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from babel.dates import format_date

from seasonsim.files.tables.cells import FOOTNOTE_MARKS, folded
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.month_names import month_named
from seasonsim.files.tables.questions import Choice
from seasonsim.model.arrays import Integers
from seasonsim.model.errors import InputError

_PARTS = {
    **dict.fromkeys(["q", "qtr", "quarter", "t", "trim", "trimestre", "quartal"], "quarter"),
    **dict.fromkeys(["kwartaal", "kvartal", "квартал"], "quarter"),
    **dict.fromkeys(["w", "wk", "week", "kw", "cw", "semana", "woche", "semaine"], "week"),
    **dict.fromkeys(["m", "month"], "month"),
    **dict.fromkeys(["h", "half", "s", "sem", "semester"], "half"),
    **dict.fromkeys(["p", "period", "season"], "period"),
    **dict.fromkeys(["d", "day"], "day"),
}
_LENGTHS = ("day", "week", "month", "quarter", "half", "year")
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6}
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o|e)\b|\b(?:de|of|fy|cy|ending|ended|beginning|commencing|w [ec]"
    r"|year|ano|anno|annee|jahr|\u0433(?:\u043e\u0434)?"
    r"|mon|tues?|wed|thu|thurs?|fri|sat|sun|(?:mon|tues|wednes|thurs|fri|satur|sun)day)(?![^\W\d])"
    r"|\bweek(?= (?:of|end|beg|comm))|^[xy](?=\d{4})"
)
# A time of day with any zone, which is left as it was written.
TIME = re.compile(
    r"(?:[T ,_]+|(?<=日))(?:(?:午[前後]|[上下]午|오[전후]) ?)?\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r"(?: ?(?i:[ap]\.? ?m\.?))?(?: ?(?:Z|UTC|[A-Z]{1,4}T|[A-Z][a-z]+/[\w/]+))?"
    r"(?: ?[-+]\d{1,2}(?::?\d\d)?)?(?: ?[(\[][\w /]+[)\]])?"
)
# East Asian dates mark each number with its meaning. Each is rewritten in a western form.
_MARKED = (
    (r"\([月火水木金土日월화수목금토일]\)|(?:星期|周)[一二三四五六日天]", ""),
    (r"第?\s*([1-4])\s*(?:四半期|季度|季|분기)", r" Q\1"),
    (r"第?\s*(\d+)\s*(?:週|周|주차?)", r" W\1"),
    (r"^(\d\d?)\s*[月월][份度]?$", r"M\1"),
    (r"^(\d\d)\s*[年년]", r"20\1 "),
    (r"[年月][份度]?|[日년월일]", " "),
)
_NUMERALS = (*"一二三四五六七八九十", "十一", "十二")
_NUMERAL = re.compile("(?:十[一二]|[一二三四五六七八九十])(?=月|季|四半期)")
_ERAS = {"令和": 2018, "平成": 1988}
# A week or a month may be given as its first and last days.
_SPAN = re.compile(r"(\d{4}-\d\d-\d\d(?=/)|.{8,}?(?= (?:-|\u2013|to) )).{9,}")
# Most dates are like this, and a long history has too many to take each apart slowly.
_NUMERIC_DAY = re.compile(r"(\d{1,4})[-./](\d\d?)[-./](\d{1,4})", re.ASCII)
_UNEVEN = 5
_EXCEL_EPOCH = date(1899, 12, 30)


class Stamp(NamedTuple):
    """A period: `kind` is its length, and `value` its first day or, without a year, its number."""

    kind: str
    value: date | int


class _OpenOrderError(ValueError):
    """A date whose parts could be read in more than one order."""


def is_period(text: str) -> bool:
    """Whether text names a period by itself. Of bare numbers, only years and compact dates do."""
    return kind_of(text) not in (None, "number")


@lru_cache(maxsize=4096)
def kind_of(text: str) -> str | None:
    """Return the kind of period that text could name, in any order of day and month."""
    if len(text) <= 50:
        for order in (None, "dmy", "mdy", "my", "ym", "ymd"):
            try:
                return _stamp(text, order).kind
            except _OpenOrderError:
                continue
            except (ValueError, OverflowError):
                if order is None:
                    break
    return None


def are_in_order(texts: Sequence[str], order: str) -> bool:
    """Whether an order of day and month fits all the dates among some texts."""
    return all(_attempt(text, order) for text in texts if kind_of(text) == "day")


def month_of(text: str) -> int | None:
    """Return the month that a name or a number stands for."""
    stamp = _attempt(text, None)
    if stamp and stamp.kind in ("month name", "number") and isinstance(stamp.value, int):
        return stamp.value if 1 <= stamp.value <= 12 else None
    return None


def longer_periods(texts: Sequence[str]) -> set[str]:
    """Return the quarters or years that stand among more numerous, shorter periods as totals."""
    kinds = {text: (kind_of(text) or "").removesuffix(" name") for text in texts}
    lengths = {text: _LENGTHS.index(kind) for text, kind in kinds.items() if kind in _LENGTHS}
    shortest = min(lengths.values(), default=0)
    longer = {text for text, length in lengths.items() if length > max(shortest, 1)}
    return longer if 2 * len(longer) < len(lengths) else set()


def read_stamps(
    grid: Grid, texts: Sequence[str], place: Callable[[int], str], *, headed: str | None = None
) -> list[Stamp]:
    """Read distinct periods, all in one order of day and month.

    `place` names a text's cell, and `headed` is the length of period that its heading names.
    """
    if stamps := _whole_column(grid, texts, headed == "week"):
        return stamps
    order = grid.options.dates or _find_order(grid, texts, place, headed == "month")
    grid.formats |= {"dates": order} if order else {}
    stamps = []
    for position, text in enumerate(texts):
        try:
            stamps.append(_stamp(text, order))
        except (ValueError, OverflowError):
            manner = f" in the order {order}" if order else ""
            raise InputError(
                f"{place(position)}: {text!r:.60} is not a date or a period{manner}; write it "
                "like 2024-03-31, 2024-03, 2024-Q1 or 2024-W13"
            ) from None
        if stamps[-1].kind != stamps[0].kind or type(stamps[-1].value) is not type(stamps[0].value):
            raise InputError(
                f"{place(position)}: {text!r} is another kind of period than {texts[0]!r}; keep "
                "one kind, since a total for a longer period would be counted twice"
            )
    return stamps


def _whole_column(grid: Grid, texts: Sequence[str], weekly: bool) -> list[Stamp] | None:
    """Read the forms that only show themselves in all the periods together."""
    spans = [re.fullmatch(r"(?:FY ?)?(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", text) for text in texts]
    if all(span and (int(span[1]) + 1 - int(span[2])) % 100 == 0 for span in spans):
        return [Stamp("year", date(max(int(span[1]), 1), 1, 1)) for span in spans if span]
    pairs = [re.fullmatch(r"((?:19|20)\d\d)[-/]?([0-4]\d|5[0-3])", text) for text in texts]
    if all(pairs) and (weekly or sum(int(pair[2]) > 12 for pair in pairs if pair) > 3):
        return [_part("week", int(pair[2]), int(pair[1])) for pair in pairs if pair]
    fourths = [re.fullmatch(r"((?:19|20)\d\d) ([1-4])", text) for text in texts]
    if all(fourths) and len(texts) > 4 and {each[2] for each in fourths if each} == {*"1234"}:
        grid.note(
            "numbers_as_quarters",
            "took the numbers 1 to 4 in each year as its quarters",
            weight="minor",
        )
        return [_part("quarter", int(each[2]), int(each[1])) for each in fourths if each]
    if all(re.fullmatch(r"[2-6]\d{4}(\.\d+)?", text) for text in texts):
        days = [_EXCEL_EPOCH + timedelta(int(float(text))) for text in texts]
        grid.note(
            "numbers_as_dates",
            f"read {texts[0]} as a spreadsheet's number for the date {days[0]}",
            weight="minor",
        )
        return [Stamp("day", day) for day in days]
    if all(re.fullmatch(r"(19|20)\d\d(\.\d+)?", text) for text in texts):
        months = [float(text) * 12 for text in texts]
        if any(month % 12 for month in months) and all(abs(m - round(m)) < 0.01 for m in months):
            return [_part("month", round(m) % 12 + 1, round(m) // 12) for m in months]
    # A count of periods may pass through numbers that look like years.
    if all(re.fullmatch(r"\d{1,5}(\.0+)?", text) for text in texts):
        numbers = [int(float(text)) for text in texts]
        if min(numbers) < 1800 or max(numbers) > 2200:
            return [Stamp("number", number) for number in numbers]
    return None


def _find_order(
    grid: Grid, texts: Sequence[str], place: Callable[[int], str], monthly: bool
) -> str | None:
    """Return the one order of day and month that every date allows, or that spaces them evenly."""
    if _is_year_first(texts):
        grid.note(
            "date_order_guessed",
            f"read {texts[0]!r} with the year first, as only then do the dates follow closely; "
            f"{(order := grid.options.option('dates', 'dmy'))} reads the day first",
            order,
        )
        return "ymd"
    possible = {"dmy", "mdy", "my", "ym"}
    doubtful = None
    for position, text in enumerate(texts):
        if _attempt(text, None) is not None:
            continue
        readings = {order: stamp for order in possible if (stamp := _attempt(text, order))}
        if not readings:
            break
        possible = set(readings)
        if doubtful is None and len(set(readings.values())) > 1:
            doubtful = position
    if doubtful is None or len(possible) == 1:
        return min(possible) if len(possible) < 4 else None
    text, orders = texts[doubtful], sorted(possible)
    if orders == ["dmy", "mdy"] and re.match(r"\d+\.\d+\.\d", text):
        grid.note(
            "day_first_with_points",
            f"read {text!r} with the day first, as is usual with points",
            weight="minor",
        )
        return "dmy"
    steps = {order: _steps(texts, order) for order in orders}
    # Months are dated by their first day. Failing that, closer dates are likelier.
    firsts = {o: getattr(_stamp(text, o).value, "day", 0) == 1 for o in orders}
    orders.sort(
        key=lambda o: (
            _unevenness(steps[o]),
            not (firsts[o] or (monthly and steps[o].sum() > 27)),
            steps[o].sum(),
        )
    )
    best, other = steps[orders[0]], steps[orders[1]]
    is_even = len(best) > 1 and _unevenness(best) == 1
    if is_even and (_unevenness(other) > _UNEVEN or (monthly and best.min() > 27 > other.min())):
        cause = "the heading says" if _unevenness(other) == 1 else "only then are they even"
        grid.note(
            "date_order_guessed",
            f"read {text!r} as {_spoken(_stamp(text, orders[0]))}, and so on, as {cause}; "
            f"{(order := grid.options.option('dates', orders[1]))} reads the dates the other way",
            order,
        )
        return orders[0]
    choices = [Choice(_spoken(_stamp(text, order)), {"dates": order}) for order in orders]
    raise grid.options.ask(f"{place(doubtful)}: {text!r} can be read two ways", choices)


def _is_year_first(texts: Sequence[str]) -> bool:
    """Whether dates such as 24/03/31 are far more even with the year first than otherwise."""
    if not all(_attempt(text, None) is None and _attempt(text, "ymd") for text in texts):
        return False
    own, others = _steps(texts, "ymd"), (_steps(texts, order) for order in ("dmy", "mdy"))
    # No year has one digit.
    return sum(re.search(r"\D\d\.?$", TIME.sub("", text)) is not None for text in texts) > 1 or all(
        _unevenness(steps) > max(_UNEVEN, 2 * _unevenness(own))
        and _unevenness(steps) * steps.sum() > 10 * _unevenness(own) * own.sum()
        for steps in others
        if len(steps) or not len(own)
    )


def _steps(texts: Sequence[str], order: str) -> Integers:
    """Return the days from each date to the next, in one order of day and month."""
    stamps = (_attempt(text, order) for text in texts)
    days = {each.value.toordinal() for each in stamps if each and isinstance(each.value, date)}
    return np.diff(sorted(days)).astype(np.int64)


def _unevenness(steps: Integers) -> float:
    """Return the longest step over the usual one, rounded so that months count as even."""
    return round(float(steps.max() / np.median(steps))) if len(steps) else 1.0


def _spoken(stamp: Stamp) -> str:
    assert isinstance(stamp.value, date)
    month = format_date(stamp.value, "MMMM", "en")
    return f"{stamp.value.day if stamp.kind == 'day' else ''} {month} {stamp.value.year}".strip()


def _attempt(text: str, order: str | None) -> Stamp | None:
    try:
        return _stamp(text, order)
    except (ValueError, OverflowError):
        return None


def _stamp(text: str, order: str | None) -> Stamp:
    if parts := _NUMERIC_DAY.fullmatch(text):
        return _numeric([*parts.groups()], order)
    text = TIME.sub("", unicodedata.normalize("NFKC", text.rstrip(FOOTNOTE_MARKS + " ")))
    if not text.isascii():
        text = _unmarked(text)
        if (alone := re.fullmatch(r"M(\d+)", text)) and 1 <= int(alone[1]) <= 12:
            return Stamp("month name", int(alone[1]))
    if len(text) > 16 and (span := _SPAN.fullmatch(text)):
        text = span[1]
    if re.fullmatch(r"\d+(\.0)?", text):
        return _compact(text.removesuffix(".0"))
    if re.fullmatch(r"[-+$(].*|\d+,\d+|(?!\d\d\.\d{4}$|\d{4}\.\d\d$)\d*\.\d+", text):
        raise ValueError(text)
    plain = re.sub(r"\((?:p|r|e|est\.?|provisional)\)$", "", text.lower())
    tokens = re.findall(r"\d+|[^\W\d]+", _FILLERS.sub(" ", folded(plain)))
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not words:
        if len(numbers) == 1 and (len(numbers[0]) == 4 or plain.startswith("fy")):
            return Stamp("year", date(_year(numbers[0]), 1, 1))
        return _numeric(numbers, order)
    if len(words) == 1 and words[0] not in _PARTS and (month := month_named(words[0])):
        return _named_month(month, numbers, tokens[0] == words[0], order)
    if len(words) == len(numbers) == 2 and _PARTS.get(words[0]) == "quarter":
        # A pivot table may name a month's quarter too, as in 2024 Qtr1 Jan.
        return _stamp(f"{words[1]} {max(numbers, key=len)}", order)
    if len(words) == 1 and words[0] in _PARTS and 1 <= len(numbers) <= 2:
        kind = _PARTS[words[0]]
        if len(numbers) == 1:
            # Without a year, S3 is the third season rather than a semester.
            return Stamp("period" if kind == "half" else kind, int(numbers[0]))
        # The year has four digits, or else comes last, unless it is plainly first as in 24Q1.
        year_first = len(numbers[0]) == 4 or (
            tokens[1] == words[0] and len(numbers[0]) == 2 and len(numbers[1]) != 4
        )
        year, number = numbers if year_first else reversed(numbers)
        return _part(kind, int(number), _year(year))
    raise ValueError(text)


def _unmarked(text: str) -> str:
    for era, start in _ERAS.items():
        if found := re.match(rf"{era}(\d\d?|元)", text):
            text = f"{start + int(found[1].replace('元', '1'))}{text[found.end() :]}"
    text = _NUMERAL.sub(lambda found: str(_NUMERALS.index(found[0]) + 1), text)
    for pattern, western in _MARKED:
        text = re.sub(pattern, western, text)
    return text.strip()


def _compact(digits: str) -> Stamp:
    if 1800 <= int(digits[:4]) <= 2200:
        year = int(digits[:4])
        if len(digits) == 4:
            return Stamp("year", date(year, 1, 1))
        if len(digits) == 6 and 1 <= int(digits[4:]) <= 12:
            return _part("month", int(digits[4:]), year)
        if len(digits) == 8:
            return Stamp("day", date(year, int(digits[4:6]), int(digits[6:])))
    return Stamp("number", int(digits))


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    if len(digits) != 4 or not 1800 <= int(digits) <= 2200:
        raise ValueError(digits)
    return int(digits)


def _part(kind: str, number: int, year: int) -> Stamp:
    if kind == "week" and 0 <= number <= 54:
        return Stamp(kind, date.fromisocalendar(year, 1, 1) + timedelta(weeks=number - 1))
    if kind not in _MONTHS_IN:
        raise ValueError(kind)
    return Stamp(kind, date(year, (number - 1) * _MONTHS_IN[kind] + 1, 1))


def _numeric(numbers: list[str], order: str | None) -> Stamp:
    if len(numbers) not in (2, 3):
        raise ValueError(numbers)
    if len(numbers[0]) == 4:
        order = "ymd" if len(numbers) == 3 else "ym"
    elif len(numbers) == 2 and len(numbers[1]) == 4:
        order = "my"
    if order is None:
        raise _OpenOrderError(numbers)
    parts = dict(zip(order, numbers, strict=True))
    day = date(_year(parts["y"]), int(parts["m"]), int(parts.get("d", 1)))
    return Stamp("day" if "d" in parts else "month", day)


def _named_month(month: int, numbers: list[str], leads: bool, order: str | None) -> Stamp:
    if not numbers:
        return Stamp("month name", month)
    if len(numbers) == 1:
        # Spreadsheets show a month as Jan-24, and a day of no stated year as 24-Jan.
        if len(numbers[0]) != 4 and not leads and order != "ym":
            raise ValueError(numbers)
        return _part("month", month, _year(numbers[0]))
    year, day = numbers if len(numbers[0]) == 4 or order == "ymd" else reversed(numbers)
    return Stamp("day", date(_year(year), month, int(day)))
