"""Numbers as people write them, read without guessing at the decimal mark."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seasonsim.files.tables.cells import FOOTNOTE_MARKS, TYPED, tidy
from seasonsim.files.tables.grid import Grid
from seasonsim.model.arrays import Floats
from seasonsim.model.errors import InputError, listing
from seasonsim.model.limits import MAX_MAGNITUDE

_MISSING = re.compile(
    r"|[-\u2013\u2014.…:?*x]+|#.+[!?]|#n/[adv]|\\n"
    r"|\(?(?:n[./]? ?[adrv]\.?|s/[di]|k\.a\.|[cdswx])\)?"
    r"|: [cuz]|<na>|\[[a-z]\]|nan|null|none|missing|unknown|not available|suppressed|\(blank\)",
    re.IGNORECASE,
)
_CURRENCY = (
    r"[A-Z]{0,3}[$¢£¥\u20a0-\u20bf]|USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|BRL|MXN|INR|SEK|NOK"
    r"|DKK|PLN|CZK|HUF|ZAR|TRY|RUB|KRW|SGD|HKD|kr\.?|zł|Kč|Ft|Rs\.?|Rp|Fr\.|R|円|元"
)
_UNIT = (
    r"(?i:units?|pcs?\.?|pieces?|ea|each|items?|cases?|boxes|stk\.?|kg|g|lbs?|t|tons?|tonnes?|l"
    r"|litres?|liters?|gal|m3|[kmg]wh)"
)
_WRITTEN = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?|-)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<close>[-)]?) ?(?P<after>%|{_CURRENCY}|{_UNIT})?(?P<last>\)?)",
    re.ASCII,
)
# For each decimal mark: groups of three, or of two as in India, and then any fraction.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r" *-?\d{1,18}(?:([.,])\d+)? *", re.ASCII)
_EITHER = re.compile(r" *-?[1-9]\d{0,2}[.,]\d{3} *")
# Statistical offices mark figures as provisional, estimated or revised.
_FLAG = re.compile(r"(?<=\d)(?: [per]| ?\([perPER]\)| ?\[\w\])$")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


class _Written(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; None where impossible."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or holds one of the usual signs for no figure."""
    return _MISSING.fullmatch(tidy(cell)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell can be read as a number."""
    return _parse(cell) is not None


def is_money(cell: str) -> bool:
    """Whether a cell is a number with a currency sign."""
    written = _parse(cell)
    return written is not None and re.fullmatch(_CURRENCY, written.unit) is not None


def possible_values(cells: Sequence[str]) -> Floats:
    """Return cells read with a decimal point and with a decimal comma, as two rows; else 0."""
    pairs = [(_parse(cell) or _Written(0, 0))[:2] for cell in cells]
    values = np.array(pairs, dtype=float).T
    return np.where(np.isfinite(values), values, 0.0)


def _parse(cell: str) -> _Written | None:
    if plain := _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        if plain[1] is None:
            return _Written(value, value)
        other = float(cell.replace(plain[1], "")) if _EITHER.fullmatch(cell) else None
        return _Written(value, other) if plain[1] == "." else _Written(other, value)
    if cell.startswith(TYPED) and re.fullmatch(r"-?\d+(\.\d+)?(e-\d+)?", cell[1:]):
        return _Written(float(cell[1:]), float(cell[1:]))
    # The marks go first, since the normal form would turn a raised 1 into a digit.
    text = unicodedata.normalize("NFKC", tidy(cell).rstrip(FOOTNOTE_MARKS + " "))
    parts = _WRITTEN.fullmatch(_FLAG.sub("", text.translate(_LOOKALIKES).removeprefix("'")))
    if parts is None or (parts["before"] == "R" and text[1:2].isdigit()):
        return None
    unit = parts["after"] if parts["after"] == "%" else parts["before"] or parts["after"] or ""
    if parts["digits"] == "-":
        # A spreadsheet's accounting format shows zero as a currency sign and a dash.
        return _Written(0.0, 0.0, unit) if unit else None
    signs = parts["sign"] + parts["inner"] + parts["close"] + parts["last"]
    if signs not in ("", "+", "-", "()"):
        return None
    sign, digits = "-" if signs in ("-", "()") else "", parts["digits"]
    point, comma = (
        float(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
        if _DIGITS[mark].fullmatch(digits) and not (exponent and other in digits)
        else None
        for mark, other, exponent in [(*marks, parts["exponent"] or "") for marks in (".,", ",.")]
    )
    return None if point is None and comma is None else _Written(point, comma, unit)


@dataclass(frozen=True)
class Figures:
    """Cells that hold one kind of figure. `place` names the cell at a position."""

    cells: Sequence[str]
    place: Callable[[int], str]
    shares: bool = False

    def refuse(self, cell: str, cause: str) -> InputError:
        """Return the error for the first cell that holds this text."""
        return InputError(f"{self.place(self.cells.index(cell))}: {tidy(cell)!r:.60} {cause}")


@dataclass
class _Reading:
    """What the distinct cells of some figures could mean."""

    figures: Figures
    texts: list[str]
    values: dict[str, Floats]
    witnesses: dict[str, str]
    doubtful: list[str]


def read_numbers(
    grid: Grid, groups: Sequence[Figures], missing: Collection[str] | None = None
) -> list[Floats]:
    """Read groups of cells. A blank is NaN, as are the usual signs for one and any in `missing`.

    A group's own cells settle its decimal mark; failing that, those of the other groups.
    """
    readings = [_read(grid, figures, missing) for figures in groups]
    shown = {mark for reading in readings for mark in reading.witnesses}
    numbers = []
    for reading in readings:
        values = reading.values[_decimal_mark(grid, reading, shown)]
        if (huge := np.abs(values) > MAX_MAGNITUDE).any():
            cause = f"is past the limit of {MAX_MAGNITUDE:g}; check the figure"
            raise reading.figures.refuse(reading.texts[int(np.argmax(huge))], cause)
        cells, lookup = (
            reading.figures.cells,
            dict(zip(reading.texts, values.tolist(), strict=True)),
        )
        numbers.append(np.fromiter(map(lookup.__getitem__, cells), float, len(cells)))
    return numbers


def _read(grid: Grid, figures: Figures, missing: Collection[str] | None) -> _Reading:
    counts = Counter(figures.cells)
    values = {".": np.full(len(counts), np.nan), ",": np.full(len(counts), np.nan)}
    reading = _Reading(figures, list(counts), values, {}, [])
    units: dict[str, str] = {}
    gaps: Counter[str] = Counter()
    for position, cell in enumerate(counts):
        written = None if missing and tidy(cell) in missing else _parse(cell)
        if written is None:
            if not (is_missing(cell) or tidy(cell) in (missing or ())):
                remedy = f", or give {grid.options.spell('missing', tidy(cell)[:30])} to skip it"
                raise figures.refuse(
                    cell, f"is not a number; mend it{remedy * (missing is not None)}"
                )
            gaps[tidy(cell)] += counts[cell]
            continue
        point, comma, unit = written
        divisor = 100 if unit == "%" else 1
        if unit:
            units.setdefault(unit.casefold().rstrip("s."), cell)
        if point is not None:
            values["."][position] = point / divisor
        if comma is not None:
            values[","][position] = comma / divisor
        if point is None or comma is None:
            reading.witnesses.setdefault("," if point is None else ".", cell)
        elif point != comma:
            reading.doubtful.append(cell)
    if "%" in units and not figures.shares:
        raise figures.refuse(
            units["%"], "is a percentage where an amount is needed; give the amount"
        )
    if len(units) > 1:
        first, second, *_ = units.values()
        raise figures.refuse(
            second, f"is in another unit than {tidy(first)!r}; convert them to one"
        )
    if missing is not None and (signs := [f"{s!r} ({n:,})" for s, n in gaps.items() if s]):
        grid.note(f"took cells with {listing(signs)} as missing, not as zero")
    return reading


def _decimal_mark(grid: Grid, reading: _Reading, shown: set[str]) -> str:
    figures, witnesses, spell = reading.figures, reading.witnesses, grid.options.spell
    if given := grid.options.decimal:
        for mark, cell in witnesses.items():
            if mark != given:
                raise figures.refuse(cell, f"does not fit {spell('decimal', given)}; mend either")
        return given
    if len(witnesses) == 2:
        first, second = witnesses.values()
        raise figures.refuse(
            second, f"has another decimal mark than {tidy(first)!r}; write them all one way"
        )
    if not reading.doubtful:
        return next(iter(witnesses), ".")
    example = reading.doubtful[0]
    marks = set(witnesses) or shown or _customary_mark(grid, reading)
    if len(marks) != 1:
        point, comma, _ = _parse(example) or _Written(0, 0)
        raise figures.refuse(
            example,
            f"could be {point:g} or {comma:g}. Give {spell('decimal', '.')} for the first, or "
            f"{spell('decimal', ',')} for the second",
        )
    mark = next(iter(marks))
    if not witnesses and not (mark == "." and mark in example):
        value = reading.values[mark][reading.texts.index(example)]
        grid.note(f"read {tidy(example)!r} as {value:g}; the option decimal changes that")
    return mark


def _customary_mark(grid: Grid, reading: _Reading) -> set[str]:
    """Return the point, where a comma-separated file leaves no real doubt of it."""
    if grid.delimiter != ",":
        return set()
    if all(tidy(cell).startswith(("$", "£")) and "," in cell for cell in reading.doubtful):
        return {"."}
    if any("," in cell for cell in reading.doubtful):
        return set()
    # A program that pads 12.500 with zeros would pad 950 too, unless the point marks thousands.
    padded = any(cell.rstrip().endswith("0") for cell in reading.doubtful)
    bare = any(re.fullmatch(r"[1-9]\d{0,2}", cell.strip()) for cell in reading.texts)
    return set() if padded and bare else {"."}
