"""A setting's value as the text of a field, and back."""

import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from math import isfinite
from typing import Any

from dateutil import parser

from seasonsim.app.forms.fields import Field
from seasonsim.files.tables.numbers import parse_number
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_SYNONYMS = {"daily": "1", "weekly": "7", "fortnightly": "14", "monthly": "month"}
_SYNONYMS |= {"quarterly": "quarter", "yearly": "year", "annually": "year"}
_IN_DAYS = re.compile(r"days?$|every$|delay$")
_SPAN = re.compile(r"([0-9]{1,9})\s*(days?|weeks?)", re.IGNORECASE)
# A multiplier this large, with no sign, is taken for a percentage.
_LEAST_PERCENT = 10
_EMPTY_LIST = "[]"
_QUOTED = r'"(?:[^"]|"")*"'
_ITEM = re.compile(rf"(?:(?<![^\s;=]){_QUOTED}(?=\s*(?:[;=]|$))|[^;])+")
_PAIR = re.compile(rf"({_QUOTED}|[^=]*?)\s*=\s*(.*)", re.DOTALL)


def as_text(field: Field, value: Any) -> str:
    """Return the text that `as_value` reads as exactly this value."""
    if isinstance(value, Mapping):
        pairs = (
            (k, e) for k, v in value.items() for e in (v if isinstance(v, list | tuple) else [v])
        )
        return "; ".join(f"{quoted(key)} = {quoted(each)}" for key, each in pairs)
    if isinstance(value, list | tuple):
        items = (as_text(field, each) for each in value)
        return "; ".join(items) or (_EMPTY_LIST if field.default != () else "")
    if field.is_share and isinstance(value, float | int) and not isinstance(value, bool):
        return f"{_unmistakable(f'{Decimal(repr(value)).scaleb(2).normalize():f}')}%"
    return quoted(value) if field.takes_list else _plain(value)


def quoted(value: Any) -> str:
    """Return one item of a list."""
    text = _plain(value)
    needs_quotes = isinstance(value, str) and re.search(r'[;="]|^\s|\s$|^(\[\])?$', text)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _unmistakable(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


def _unmistakable(number: str) -> str:
    """Add a fourth decimal, which shows that the point in 3.125 does not mark thousands."""
    return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", number)


def as_read(field: Field, text: str) -> str:
    """Return the usual form of a text, such as a list's choice has, or itself if it has none."""
    if text.strip():
        with suppress(InputError):
            return as_text(field, as_value(field, text, []))
    return text


def as_value(field: Field, text: str, notes: list[str]) -> Any:
    """Return what a text that is not blank means, and add to `notes` how any doubt was settled."""
    if not (field.takes_list or field.takes_pairs):
        return _one(field, text, notes)
    text = text.strip()
    if str not in field.types and not field.takes_pairs:
        text = re.sub(r",\s+|\|", ";", text.strip("[]")) or _EMPTY_LIST
    items = [] if text == _EMPTY_LIST else [*filter(None, map(str.strip, _ITEM.findall(text)))]
    if not field.takes_pairs:
        values = [_one(field, _unquoted(item), notes) for item in items]
        return values[0] if field.takes_one and len(values) == 1 else values
    pairs: dict[str, list[Any]] = {}
    for item in items:
        if not (pair := _PAIR.fullmatch(item)):
            raise InputError(f"write name = value, not {item!r:.60}")
        pairs.setdefault(_unquoted(pair[1]), []).append(_one(field, _unquoted(pair[2]), notes))
    if field.takes_list:
        return pairs
    if twice := [repr(name) for name, values in pairs.items() if len(values) > 1]:
        raise InputError(f"gives {listing(twice)} more than once")
    return {name: value for name, (value,) in pairs.items()}


def _unquoted(item: str) -> str:
    return item[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, item) else item


def _one(field: Field, text: str, notes: list[str]) -> Any:
    word = text.strip().casefold()
    word = _SYNONYMS.get(word, word) if field.key.endswith("every") else word
    word = "30" if (field.key, word) == ("invoice_every", "month") else word
    word = next((key for key, label in field.offered.items() if label.casefold() == word), word)
    for choice in field.choices:
        if word in (choice, choice.replace("_", " ")):
            return choice
    if bool in field.types and word in _TRUTHS:
        return _TRUTHS[word]
    if field.is_date:
        return _date(text.strip())
    if str in field.types:
        return text
    if field.types & {int, float}:
        return _bounded(field, _number(field, word if word.isdecimal() else text, notes))
    raise InputError(f"cannot be {text!r:.60}. {suggest(text, field.choices or ['yes', 'no'])}")


def _date(text: str) -> str:
    """Return a date in ISO's form, if it has only one reading."""
    readings = set[date]()
    if re.search(r"(?<!\d)\d{4}(?!\d)", text) and len(text) < 40:
        # A part that is left out would be taken from the default, and so differ between the two.
        for is_day_first, default in ((True, datetime(2001, 1, 1)), (False, datetime(2002, 3, 3))):
            with suppress(ValueError, OverflowError):
                is_day_first &= not re.match(r"\d{4}", text)
                found = parser.parse(text, default=default, ignoretz=True, dayfirst=is_day_first)
                readings.add(found.date())
    if len(readings) != 1 or re.match(r"\d{4}-(1[3-9]|[2-9]\d)", text):
        raise InputError(f"must be a date such as 2027-01-31 or 31 January 2027, not {text!r:.60}")
    return readings.pop().isoformat()


def _bounded(field: Field, value: float) -> float:
    """Return a number, or say which bounds it must keep."""
    if field.key == "invoice_every" and not value:
        return value
    if all(getattr(operator, key)(value, limit) for key, limit in field.bounds.items()):
        return value
    limits = {key: as_text(field, limit) for key, limit in field.bounds.items()}
    wanted = " and ".join(f"{_BOUNDS[key]} {limit}" for key, limit in limits.items())
    if limits.keys() == {"ge", "le"}:
        wanted = "from {ge} to {le}".format_map(limits)
    raise InputError(f"must be {wanted}, not {as_text(field, value)}")


def _number(field: Field, text: str, notes: list[str]) -> float:
    if _IN_DAYS.search(field.key) and (span := _SPAN.fullmatch(text.strip())):
        return int(span[1]) * (7 if span[2][0] in "wW" else 1)
    if field.key == "season_months":
        text = re.sub(r"(?i)\s*months?$", "", text)
    if re.fullmatch(r"[0-9]{1,40}", text) and float not in field.types:
        return int(text)  # A seed may have more digits than a float holds.
    point, comma, unit = parse_number(text) or (None, None, "")
    value = comma if point is None else point
    if value is None or not isfinite(value):
        words = [*field.choices, *(["yes", "no"] if bool in field.types else [])]
        wanted = ", ".join([*words, ("or " if words else "") + "a number such as 1250.5"])
        raise InputError(f"must be {wanted}, not {text!r:.60}")
    if unit == "%":
        if not field.takes_percent:
            raise InputError(f"must be an amount, not the percentage {text!r:.60}")
        # Moving the point keeps 99.9% exactly 0.999, which dividing by 100 does not.
        value = float(Decimal(repr(value)).scaleb(-2))
        if field.is_multiplier and text.strip()[0] in "+-\N{MINUS SIGN}":
            value = float(Decimal(repr(value)) + 1)
            notes.append(f"Read as {as_text(field, value)}.")
    if comma is not None and comma != point and "," not in text and point is not None:
        notes.append(f"Read as {value:.12g}: the point is a decimal point.")
    elif comma is not None and comma != point:
        notes.append(f"Read as {value:.12g}.")
    if field.is_share and value and unit != "%":
        # Shares are shown as percentages, so 25 means 25%. But 0.25 has always meant that too.
        is_whole_rate = value == 1 and "_rate" in field.key
        if is_whole_rate or (
            abs(value) >= _LEAST_PERCENT if field.is_multiplier else abs(value) > 1
        ):
            value = float(Decimal(repr(value)).scaleb(-2))
        notes.append(f"Read as {as_text(field, value)}.")
    return int(value) if value.is_integer() and float not in field.types else value
