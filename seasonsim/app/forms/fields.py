"""The fields of a form, as the settings' own schema describes them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.policies import KINDS, PolicySettings
from seasonsim.model.settings.today import OpenBalance, OpenOrder
from seasonsim.model.settings.validation import Settings

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
# A list's columns begin with those that say what a row is.
_LEADING = ("kind", "name", "product")


@dataclass(frozen=True)
class Field:
    """One setting.

    Attributes
    ----------
    types, choices
        What one value may be: of any of these types, or one of these words.
    takes_one, takes_list, takes_pairs
        Whether the setting may be one value, a list of them, or values by name.
    """

    key: str
    label: str
    help: str
    bounds: dict[str, float]
    default: Any
    is_required: bool
    is_common: bool
    types: frozenset[type]
    choices: tuple[str, ...]
    takes_one: bool
    takes_list: bool
    takes_pairs: bool

    @property
    def takes_percent(self) -> bool:
        """Whether the setting is a share, a rate or a multiplier, so that 5% means 0.05."""
        is_small = self.bounds.get("le", 100) <= 10 or self.bounds.get("gt") == -1
        is_small |= "%" in self.help or self.help.startswith("Multiplies")
        return float in self.types and is_small

    @property
    def is_a_choice(self) -> bool:
        """Whether the setting is one of a few words, or else yes or no."""
        return self.types <= {bool}

    @property
    def is_words(self) -> bool:
        """Whether the setting's text may be long."""
        return self.takes_list or bool(self.types & {str, date})

    @property
    def hint(self) -> str:
        """The description, with the bounds and the way to write a list or a date."""
        bounds = " and ".join(f"{_BOUNDS[key]} {limit:,.12g}" for key, limit in self.bounds.items())
        if self.bounds.keys() == {"ge", "le"}:
            bounds = "from {ge:,.12g} to {le:,.12g}".format_map(self.bounds)
        form = "put ; between items" if self.takes_list else ""
        form = "write name = value, with ; between them" if self.takes_pairs else form
        form = "write it as 2027-01-31" if date in self.types else form
        parts = filter(None, [self.help, bounds, form])
        return " ".join(f"{part[0].upper()}{part[1:]}." for part in parts)


def _parts(
    annotation: Any, within: tuple[type, ...] = ()
) -> Iterator[tuple[Any, tuple[type, ...]]]:
    """Yield each plain type, word and bound in an annotation, with the containers around it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _parts(arguments[0], within)
        yield from ((bound, within) for a in arguments[1:] for bound in getattr(a, "metadata", ()))
    elif origin is Literal:
        yield from ((word, within) for word in arguments)
    elif origin in (tuple, dict):
        yield from _parts(arguments[origin is dict], (*within, origin))
    elif arguments:
        yield from (part for each in arguments for part in _parts(each, within))
    elif annotation is not NoneType:
        yield annotation, within


def _field(key: str, info: FieldInfo) -> Field:
    extra: Any = info.json_schema_extra or {}
    parts = list(_parts(info.annotation))
    choices = (*extra.get("enum", ()), *(part for part, _ in parts if isinstance(part, str)))
    types = {part for part, _ in parts if isinstance(part, type)}
    if Any in types:
        # Only Python can give such a setting anything but a number or one of its words.
        types = set() if choices else {float}
    limits = [*(part for part, _ in parts), *info.metadata]
    bounds = {key: getattr(each, key) for key in _BOUNDS for each in limits if hasattr(each, key)}
    if "gt" in bounds:
        bounds.pop("ge", None)
    return Field(
        key=key,
        label=info.title or key.replace("_", " ").capitalize(),
        help=info.description or "",
        bounds=bounds,
        default=None if info.is_required() else info.default,
        is_required=info.is_required(),
        is_common=info.is_required() or "common" in extra,
        types=frozenset(types),
        choices=choices,
        takes_one=any(not within for _, within in parts),
        takes_list=any(tuple in within for _, within in parts),
        takes_pairs=any(dict in within for _, within in parts),
    )


@cache
def fields_of(settings: type[Settings]) -> dict[str, Field]:
    """Return the fields of a group of settings, by key. Policies have those of every kind."""
    fields = {key: _field(key, info) for key, info in settings.model_fields.items()}
    if settings is PolicySettings:
        fields["kind"] = replace(fields["kind"], choices=tuple(KINDS), types=frozenset())
        for kind in KINDS.values():
            for key, each in fields_of(kind).items():
                fields.setdefault(key, replace(each, is_required=False, is_common=False))
    return {key: fields[key] for key in [*_LEADING, *fields] if key in fields}


def _groups(are_lists: bool) -> dict[str, dict[str, Field]]:
    return {
        key: fields_of(settings)
        for key, field in fields_of(Scenario).items()
        for settings in field.types
        if issubclass(settings, Settings) and field.takes_list == are_lists
    }


TABLES = _groups(are_lists=True)
SECTIONS = _groups(are_lists=False)
# The scenario's own settings are a section with no name.
SECTIONS[""] = {k: f for k, f in fields_of(Scenario).items() if k not in TABLES | SECTIONS}
# Today's lists are tables too.
OF_TODAY = {"orders": fields_of(OpenOrder), "balances": fields_of(OpenBalance)}
TABLES |= OF_TODAY
SECTIONS["today"] = {key: each for key, each in SECTIONS["today"].items() if key not in OF_TODAY}
# A firm that has yet to trade leaves all of today blank.
SECTIONS["today"]["next_season"] = replace(SECTIONS["today"]["next_season"], is_required=False)
# A firm with one product has a table of one row.
del SECTIONS["product"]
# These come from a fit, and nobody types them.
OF_A_FIT = ("past_sales", "fit")
for _name in OF_A_FIT:
    del SECTIONS[_name]


def place_of(*parts: str | int) -> str:
    """Return the name of a field, a row or a group, such as ``markets.3.price``."""
    return ".".join(str(part) for part in parts if part != "")


SETTINGS = {
    place_of(section, key): field
    for section, fields in SECTIONS.items()
    for key, field in fields.items()
}
