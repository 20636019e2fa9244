"""Years that do not open in January, such as 2023-24, and the real dates of their parts."""

import re
from calendar import month_name
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date

from dateutil.relativedelta import relativedelta

from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.periods import month_of
from seasonsim.files.tables.questions import Choice
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option

FISCAL = re.compile(r"(?i)fiscal|financial|(?<![a-z])fy(?![a-z])")
_YEAR = re.compile(
    r"(?i)(?<![\d/-])(?:FY ?(\d\d)|(?:FY ?)?((?:19|20)\d\d))"
    r"(?: ?[-/\u2013] ?(\d\d|\d{4}))?(?![\d/])"
)
_PART = re.compile(r"(?i)(q|qtr|quarter|h|half|m|p|period) ?(\d\d?)")
_LENGTHS = {"q": ("quarter", 3), "h": ("half", 6), "m": ("month", 1), "p": ("month", 1)}
# The commonest first months, for a question to offer.
_USUAL, _TWO_YEARS = (4, 7, 10, 1), 24


def are_spans(texts: Sequence[str]) -> bool:
    """Whether each text is a year that runs into the next, such as 2023-24."""
    return all((found := _YEAR.fullmatch(text)) and _is_span(found) for text in texts)


def _year_of(found: re.Match[str]) -> int:
    return int(found[2] or f"20{found[1]}")


def _is_span(found: re.Match[str]) -> bool:
    return bool(found[3]) and not (_year_of(found) + 1 - int(found[3])) % 100


def fiscal_periods(
    grid: Grid,
    texts: Sequence[str],
    place: Callable[[int], str],
    headings: Sequence[str],
    start: int | None,
) -> tuple[list[date], str] | None:
    """Return the first day of each period and their kind, if their years are fiscal; or ask."""
    parsed = _parsed(texts)
    if not parsed:
        if start and start > 1:
            raise InputError(
                f"{place(0)}: {Option('fiscal_start')} needs years with their months, quarters or "
                f"halves, and not such periods as {texts[0]!r}; leave it out"
            )
        return None
    years, numbers, kind, is_span = parsed
    # Numbered months that wrap round within a year are the calendar's, as named ones are.
    shown = _starts_shown(years, numbers) if kind in ("named", "m") else []
    fiscal = [folded(each) for each in headings if FISCAL.search(each)]
    wraps = bool(shown) and 1 not in shown
    is_said = bool(FISCAL.search(texts[0])) or any(re.search(r"year|yr|fy$", x) for x in fiscal)
    if start is None and wraps and (is_span or is_said):
        start, other = shown[0], Option("fiscal_start")
        text = f"took the fiscal year to open in {month_name[start]}, as its months run from then"
        grid.note("fiscal_year_inferred", f"{text}; {other} changes that", other)
        grid.formats["fiscal_start"] = str(start)
    is_open = is_span or (is_said and kind == "named" and not shown)
    if start is None and is_open and kind != "year":
        choices = [Choice(f"years from {month_name[m]}", {"fiscal_start": m}) for m in _USUAL]
        text = f"{place(0)}: the date of {texts[0]!r} depends on the month in which its year opens"
        raise grid.options.ask(text, choices)
    if start is None:
        if wraps and len(headings) > 1 and len(texts) >= _TWO_YEARS:
            other = Option("fiscal_start", shown[0])
            text = f"took the years as the calendar's, though they run from {month_name[shown[0]]}"
            grid.note("fiscal_year_assumed", f"{text}; {other} takes them as fiscal", other)
        return None
    is_calendar = kind == "named" or wraps or (kind == "m" and "month" not in " ".join(fiscal))
    if is_calendar and kind == "m" and not wraps and start > 1:
        text = "took month 1 as January; if it opens the fiscal year, head it 'Fiscal month'"
        grid.note("fiscal_year_assumed", text)
    if start > 1 and not is_span:
        grid.note(
            "fiscal_year_named",
            f"took the fiscal year {years[0]} as the one that ends in {years[0]}; if it is not, "
            f"write it as {years[0]}-{(years[0] + 1) % 100:02}",
        )
    length, size = _LENGTHS.get(kind, ("month", 1) if kind == "named" else ("year", 12))
    offsets = [(n - start) % 12 if is_calendar else (n - 1) * size for n in numbers]
    earlier = start > 1 and not is_span
    each = zip(years, offsets, strict=True)
    return [date(y - earlier, start, 1) + relativedelta(months=m) for y, m in each], length


def _parsed(texts: Sequence[str]) -> tuple[list[int], list[int], str, bool] | None:
    """Return each period's year and its number in it, their one kind, and whether years span."""
    years, numbers, kinds = [], [], set()
    for text in texts:
        if not (found := _YEAR.search(text)) or (found[3] and not _is_span(found)):
            return None
        rest = f"{text[: found.start()]} {text[found.end() :]}".strip(" -/,.")
        if part := _PART.fullmatch(rest):
            kind, number = part[1][0].lower(), int(part[2])
            number *= number * _LENGTHS[kind][1] <= 12
        else:
            kind, number = (
                ("named", (not rest.isdecimal() and month_of(rest)) or 0) if rest else ("year", 1)
            )
        kinds.add((kind, bool(found[3])))
        if not number or len(kinds) > 1:
            return None
        years.append(_year_of(found))
        numbers.append(number)
    return years, numbers, *kinds.pop()


def _starts_shown(years: Sequence[int], months: Sequence[int]) -> list[int]:
    """Return the first months under which each year's run in order, the likeliest first."""
    runs = defaultdict(list)
    for year, month in zip(years, months, strict=True):
        runs[year].append(month)
    for way in (1, -1):
        own = [run[::way] for run in runs.values()]
        starts = [
            start
            for start in range(1, 13)
            if all(run == sorted(run, key=lambda month: (month - start) % 12) for run in own)
        ]
        if starts:
            return sorted(starts, key=lambda start: all(run[0] != start for run in own))
    return []
