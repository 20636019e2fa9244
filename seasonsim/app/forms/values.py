"""A setting's value as the text of a field, and back."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from math import isfinite
from typing import Any

from seasonsim.app.forms.fields import Field
from seasonsim.files.tables.numbers import parse_number
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing, suggest

_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}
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
        return "; ".join(f"{_item(key)} = {_item(each)}" for key, each in pairs)
    if isinstance(value, list | tuple):
        return "; ".join(map(_item, value)) or (_EMPTY_LIST if field.default != () else "")
    return _item(value) if field.takes_list else _plain(value)


def _item(value: Any) -> str:
    text = _plain(value)
    needs_quotes = isinstance(value, str) and re.search(r'[;="]|^\s|\s$|^(\[\])?$', text)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # A fourth decimal shows that the point in 3.125 does not mark thousands.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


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
    for choice in field.choices:
        if word in (choice, choice.replace("_", " ")):
            return choice
    if bool in field.types and word in _TRUTHS:
        return _TRUTHS[word]
    if field.types & {str, date}:
        return text
    if field.types & {int, float}:
        return _number(field, text, notes)
    raise InputError(f"cannot be {text!r:.60}. {suggest(text, field.choices or ['yes', 'no'])}")


def _number(field: Field, text: str, notes: list[str]) -> float:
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
    if comma is not None and comma != point and "," not in text and point is not None:
        notes.append(f"Read as {value:.12g}: the point is a decimal point.")
    elif comma is not None and comma != point:
        notes.append(f"Read as {value:.12g}.")
    # A share with no upper bound is the one kind of setting that could take 8 for 8% unnoticed.
    is_rate = field.takes_percent and "le" not in field.bounds and field.default != 1
    if is_rate and value >= 1 and unit != "%":
        notes.append(f"That is {100 * value:g}%. If you mean {value:g}%, add the % sign.")
    return int(value) if value.is_integer() and float not in field.types else value
