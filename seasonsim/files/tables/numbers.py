"""Numbers as people write them, and what each could mean."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from seasonsim.files.tables.cells import FOOTNOTE_MARKS, TYPED, coded, tidy
from seasonsim.files.tables.grid import JOINT
from seasonsim.model.arrays import Floats, Integers

_MISSING = re.compile(
    r"|[-\u2013\u2014.…:?*x]+|\\n"
    r"|\(?(?:n[./]? ?[adrv]\.?|s/[di]|k\.a\.|[cdswx])\)?"
    r"|: [cuz]|<na>|\[[a-z]\]|nan|null|none|missing|unknown|not available|suppressed|\(blank\)",
    re.IGNORECASE,
)
_CURRENCY = (
    r"[A-Z]{0,3}[$¢£¥\u20a0-\u20bf]|[A-Z]{3}|kr\.?|zł|Kč|Ft|Rs\.?|Rp|Fr\.|R|TL|lei|円|元|원"
    r"|\u0440\u0443\u0431\.?"
)
_OF_MONEY = re.compile(
    r"[$¢£¥\u20a0-\u20bf]|(?<![a-z])(?:usd|eur|gbp|cad|aud|chf|value|valuation|cost|price|worth)\b",
    re.IGNORECASE,
)
_UNIT = (
    r"(?i:units?|pcs?\.?|pieces?|ea|each|items?|cases?|boxes|stk\.?|kg|g|lbs?|t|tons?|tonnes?|l"
    r"|litres?|liters?|gal|m3|[kmg]wh|個|个|件|台|개|шт\.?)"
)
_WRITTEN = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?|-)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<close>[-)]?) ?(?P<after>%|{_CURRENCY}|{_UNIT})?(?P<last>\)?)",
    re.ASCII,
)
_TYPED_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e-\d+)?)(%?)")
# For each decimal mark: groups of three, or of two as in India, and then any fraction.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
# Statistical offices mark figures as provisional, estimated, revised or after a break.
_FLAG = re.compile(r"(?<=\d)(?: [bdeu]?[bdeupr]| ?\([perPER]\)| ?\[\w\])$")
_LEADING_ZERO = re.compile(rf"({JOINT}[^\d{JOINT}]*)0")
_ONES = bytes.maketrans(b"0123456789\x01", b"11111111110")
_MANY = 8
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


class ParsedNumber(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; None where impossible."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or holds one of the usual signs for no figure. An error is not."""
    return _MISSING.fullmatch(tidy(cell)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell can be read as a number."""
    return parse_number(cell) is not None


def names_money(heading: str) -> bool:
    """Whether a heading says that its figures are money."""
    return _OF_MONEY.search(heading) is not None


def is_money(cell: str) -> bool:
    """Whether a cell is a number with a currency sign."""
    written = parse_number(cell)
    unit = written.unit if written else ""
    return re.fullmatch(_CURRENCY, unit) is not None and not re.fullmatch(_UNIT, unit)


def possible_values(cells: Sequence[str], otherwise: float = 0) -> Floats:
    """Return cells read with a decimal point and with a decimal comma, as two rows."""
    values = np.full((2, len(cells)), np.nan)
    for positions, _, _, each in alike(cells):
        values[:, positions] = each
    return np.where(np.isfinite(values), values, otherwise)


def mark_of_counts(values: Floats) -> set[str]:
    """Return the decimal mark that makes 1,234 a thousand, if it stands among many like 950.

    `values` has a row for each mark, as `possible_values` gives.
    """
    point, comma = np.abs(values)
    plain = point[(point == comma) & (point > 0)]
    hundreds = plain[plain >= 100]
    if len(set(hundreds)) < _MANY or 5 * len(hundreds) < len(plain) or hundreds.max() >= 1000:
        return set()
    return {mark for mark, larger in ((".", point > comma), (",", comma > point)) if larger.any()}


def parse_number(cell: str) -> ParsedNumber | None:
    """Return what a cell could mean as a number, or None if it is not one."""
    if cell.isascii() and cell.isdecimal():
        return ParsedNumber(float(cell), float(cell))
    if cell.startswith(TYPED) and (typed := _TYPED_NUMBER.fullmatch(cell[1:])):
        return ParsedNumber(float(typed[1]), float(typed[1]), typed[2])
    # The marks go first, since the normal form would turn a raised 1 into a digit.
    text = unicodedata.normalize("NFKC", tidy(cell).rstrip(FOOTNOTE_MARKS + " "))
    parts = _WRITTEN.fullmatch(_FLAG.sub("", text.translate(_LOOKALIKES).removeprefix("'")))
    if parts is None or (parts["before"] == "R" and text[1:2].isdigit()):
        return None
    unit = parts["after"] if parts["after"] == "%" else parts["before"] or parts["after"] or ""
    if _is_unknown_code(unit, text):
        return None
    if parts["digits"] == "-":
        # A spreadsheet's accounting format shows zero as a currency sign and a dash.
        return ParsedNumber(0.0, 0.0, unit) if unit else None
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
    return None if point is None and comma is None else ParsedNumber(point, comma, unit)


def _is_unknown_code(unit: str, text: str) -> bool:
    """Whether three capitals beside a number make it a name, such as SKU 12, and not money."""
    if not re.fullmatch("[A-Z]{3}", unit) or re.fullmatch(_UNIT, unit):
        return False
    return unit not in _currency_codes() or f"{unit}-" in text


@cache
def _currency_codes() -> frozenset[str]:
    from babel.core import get_global
    from babel.numbers import get_territory_currencies

    # A fixed day keeps a file's reading the same from year to year.
    day, territories = date(2024, 1, 1), get_global("territory_currencies")
    codes = {code for each in territories for code in get_territory_currencies(each, day)}
    # These are more often words, or the start of a product's code.
    return frozenset(codes - {"ALL", "TOP", "CUP", "PEN", "MOP", "GEL", "BOB", "SOS"} | {"RMB"})


def alike(cells: Sequence[str]) -> Iterator[tuple[Integers, str, ParsedNumber | None, Floats]]:
    """Group cells that differ only in their digits, so that each form is parsed just once.

    Yields their positions, the first one, how it reads, and all their values under each mark.
    """
    # This control character marks leading zeros, so a cell's own must not pass for one.
    joined = _LEADING_ZERO.sub("\\1\x01", JOINT + JOINT.join(cells).replace("\x01", "\ufffd"))
    # Beyond ASCII, bytes are translated many times as fast as text.
    joined = joined.encode(errors="surrogatepass").translate(_ONES).decode(errors="surrogatepass")
    codes, forms = coded(joined.split(JOINT)[1:] if cells else [])
    texts = np.array(cells, dtype=object)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    for form, positions in zip(forms, groups, strict=False):
        members, written = texts[positions].tolist(), parse_number(form)
        if written is not None and (values := _digits_of(members, form, written)) is not None:
            yield positions, members[0], written, values
            continue
        # An exponent, a word or a foreign digit needs each distinct cell read by itself.
        places: dict[str, list[int]] = {}
        for position, cell in zip(positions.tolist(), members, strict=True):
            places.setdefault(cell, []).append(position)
        for cell, found in places.items():
            written = parse_number(cell)
            pair = np.array((written or (None, None))[:2], dtype=float)
            yield np.array(found), cell, written, pair[:, None]


def _digits_of(cells: list[str], form: str, written: ParsedNumber) -> Floats | None:
    """Read cells by dropping all but digits and the mark, if that reads their form rightly."""
    values = np.full((2, len(cells)), np.nan)
    for row, (mark, value) in enumerate(zip(".,", written[:2], strict=True)):
        if value is None:
            continue
        if row and value == written.point:
            values[1] = values[0]
            continue
        plain, text = form, JOINT.join(cells)
        for sign in [*set(form) - {"0", "1", mark}, mark]:
            plain, text = (
                each.replace(sign, "." if sign == mark else "") for each in (plain, text)
            )
        if (
            re.search(r"\d[eE][-+\d]", form)
            or not re.fullmatch(r"\d*\.?\d+", plain)
            or float(plain) != abs(value)
        ):
            return None
        numbers = map(float, text.split(JOINT))
        values[row] = np.copysign(np.fromiter(numbers, float, len(cells)), value)
    values[values == 0] = 0
    return values
