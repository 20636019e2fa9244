"""Tables with a column for each market or period, and perhaps for each of its measures."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.date_parts import dated_kind, part_named
from seasonsim.files.history.fiscal_years import are_spans
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.periods import is_period, kind_of, longer_periods
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import SOLD, figure_of, meaning, tags_of, words_of
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_MEASURES = {"price": "price", "money": "revenue", "amount": "revenue"} | dict.fromkeys(
    SOLD[:3], "units"
)
# What may stand beside a measure in a heading without being part of a market's name.
_OF_MEASURES = frozenset([*SOLD, "price", "each", "net", "plain"])


def measure_of(heading: str) -> str | None:
    """Return whether a heading speaks of units, a price or revenue."""
    if meaning(heading).tags & _OF_MEASURES <= {"plain", "each", "net"}:
        return None
    return _MEASURES.get(figure_of(heading) or "")


def split_heading(heading: str, chosen: Sequence[str] = ()) -> tuple[str, str]:
    """Split a heading such as `Dallas Price` into its key and the words for its measure."""
    for name in chosen:
        edges = (r"(?<![^\W_])", r"(?![^\W_])") if name.isascii() else ("", "")
        if found := re.search(re.escape(name).join(edges), heading, re.IGNORECASE):
            return (heading[: found.start()] + heading[found.end() :]).strip(" _-:/.()[]"), name
    tokens = list(re.finditer(r"\(.*?\)|[^\W_]+", heading))
    kept = [token for token in tokens if not _is_of_measure(token[0])]
    kept = [token for token in kept if not token[0].startswith("(")] or kept[:1]
    start, end = (kept[0].start(), kept[-1].end()) if kept else (0, 0)
    if not heading.isascii() and end == len(heading):
        # An East Asian heading has no space before its measure.
        endings = (at for at in range(start + 1, end - 1) if heading[at] > "\u2e7f")
        end = next((at for at in endings if _is_of_measure(heading[at:])), end)
    measure = f"{heading[:start]} {heading[end:]}".strip(" _-:/.")
    if not (measure_of(measure) or measure_of(measure.strip("()"))):
        return heading, ""
    return heading[start:end], measure


def _is_of_measure(text: str) -> bool:
    # A short word such as LA or DE is more likely a market than a word of another language.
    if len(text) < 3 and text.isascii():
        return text.lower() in ("of", "in") and not text.isupper()
    return all(tags_of(word) & _OF_MEASURES for word in words_of(text.strip("()")))


def complete_each_other(table: Table, period: Sequence[int], headings: Sequence[str]) -> bool:
    """Whether any periods in rows need the headings: years down and months across, or reversed."""
    if len(period) != 1:
        return not period
    if "year" in (part_named(table.headings[period[0]]), dated_kind(table, period[0])):
        return not all(re.search(r"\d{4}", heading) for heading in headings)
    undated = not any(re.search(r"\d\d\D+\d|\d{3}|\D-\d\d", c) for c in table.samples[period[0]])
    return undated and (are_spans(headings) or all(kind_of(each) == "year" for each in headings))


def period_headings(table: Table, free: Sequence[int]) -> dict[int, str]:
    """Return the columns that are headed by a period, if most columns of figures are."""
    figures = [c for c in free if table.headings[c] and table.is_numeric(c)]
    keys = {column: split_heading(table.headings[column], ())[0] for column in figures}
    dated = {column: key for column, key in keys.items() if is_period(key)}
    spans = {column: key for column, key in keys.items() if are_spans([key])}
    if len(spans) > 1 and dated.keys() <= spans.keys():
        return spans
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
    return dated if 2 * len(dated) >= min(len(figures), 24) else {}


def wide_layout(
    table: Table,
    options: HistoryOptions,
    market: list[int],
    period: list[int],
    columns: list[int],
    across: str,
) -> ReadingSpec:
    """Return the layout in which `columns` are the markets or the periods, as `across` says."""
    given = {
        measure: name
        for measure in ("price", "revenue", "units")
        if isinstance(name := getattr(options, measure), str) and name != "none"
    }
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
        is_implied = len(chosen) == 2 and not free
        chosen["units"] = chosen["revenue"] if is_implied else _units_group(table, groups, free)
    for measure in ("price", "revenue"):
        found = [name for name in free if measure_of(name) == measure and name != chosen["units"]]
        if len(found) == 1 and len(chosen) == 1 and options.price is None:
            chosen[measure] = found[0]
    if "price" in chosen and "units" not in given and measure_of(chosen["units"]) == "revenue":
        chosen["revenue"] = chosen["units"]
    units = groups[chosen.pop("units")]
    money = {m: [groups[name].get(key) for key in units] for m, name in chosen.items()}
    keys = [key or table.title(column) for key, column in units.items()]
    return ReadingSpec(market, period, list(units.values()), across, keys, money)


def _measure_groups(
    table: Table, columns: Sequence[int], chosen: Sequence[str], across: str
) -> dict[str, dict[str, int]]:
    """Group a wide table's columns by their measure, and within that by their market or period."""
    split = {column: split_heading(table.headings[column], chosen) for column in columns}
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
    spell = table.grid.options.option
    if repeated := [name for name in free if name in _ORDINALS]:
        if len(repeated) > 1:
            table.grid.note(
                "units_column_guessed",
                f"each heading stands over {len(repeated)} columns, and the {repeated[0]} was "
                f"taken as the units. {spell('units', repeated[1])} takes the next instead, and "
                f"{spell('revenue', repeated[1])} works out prices from it",
                spell("units", repeated[1]),
            )
        return repeated[0]
    named = [name for name in free if measure_of(name) == "units"]
    sure = [name for name in named if figure_of(name) == "count"]
    found = sure or named or [name for name in free if not name]
    found = found or [name for name in free if measure_of(name) == "revenue"]
    if len(found) != 1:
        ranked = sorted(found or free, key=lambda name: measure_of(name) == "price")
        choices = [Choice("those columns", {"units": name}) for name in ranked if name]
        text = (
            "cannot tell which columns hold the units, among those headed "
            f"{listing(map(repr, found or groups))}"
        )
        if not choices:
            raise table.grid.lacks(table.header, text)
        raise table.grid.options.ask(f"{table.grid.place(table.header)}: {text}", choices)
    return found[0]
