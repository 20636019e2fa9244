"""The fields of a form, as the settings' own schema describes them."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib.resources import files
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import Field as Setting
from pydantic.fields import FieldInfo

from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.policies import KINDS, PolicySettings
from seasonsim.model.settings.today import OpenBalance, OpenOrder
from seasonsim.model.settings.validation import COMMON, NonNegative, Settings
from seasonsim.reporting.toolkit.phrases import PLAIN_NAMES

_BOUNDS = ("ge", "gt", "le", "lt")
_WORDING = tomllib.loads(files(__package__).joinpath("wording.toml").read_text(encoding="utf-8"))
_WORDING["choices"]["policies.kind"] = {
    kind: name.capitalize() for kind, name in PLAIN_NAMES.items()
}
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
    offered
        The values that a list offers, each with its words.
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
    offered: Mapping[str, str] = field(default_factory=dict)

    @property
    def takes_percent(self) -> bool:
        """Whether the setting is a share, a rate or a multiplier, so that 5% means 0.05."""
        is_small = self.bounds.get("le", 100) <= 10 or self.bounds.get("gt") == -1
        return float in self.types and (is_small or self.is_multiplier or "_rate" in self.key)

    @property
    def is_multiplier(self) -> bool:
        """Whether 100% leaves things as they are."""
        return self.default == 1 and "le" not in self.bounds and float in self.types

    @property
    def is_share(self) -> bool:
        """Whether it is shown as a percentage. A correlation is no share of anything."""
        return self.takes_percent and not self.key.endswith(("correlation", "persistence"))

    @property
    def is_date(self) -> bool:
        """Whether the setting is a date."""
        return date in self.types

    @property
    def is_words(self) -> bool:
        """Whether the setting's text may be long."""
        return bool(self.takes_list or self.offered or self.types & {str, date})

    @property
    def takes_other(self) -> bool:
        """Whether it may have a value that its list does not offer."""
        return bool(self.offered and self.types - {bool})

    @property
    def hint(self) -> str:
        """The description, with the way to write a list."""
        form = "put ; between items" if self.takes_list and not self.takes_one else ""
        form = "write name = value, with ; between them" if self.takes_pairs else form
        parts = filter(None, [self.help, form])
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
        offered={
            x: x.replace("_", " ").capitalize() for x in choices or ("yes", "no") if types <= {bool}
        },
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


class _Cases(Settings):
    """A spread, as a planner would give it. Demand passes each in one season of ten."""

    low_case: NonNegative | None = Setting(
        None, description="In place of sd: a poor season's units, 1 in 10", json_schema_extra=COMMON
    )
    high_case: NonNegative | None = Setting(
        None, description="A good season's units, 1 in 10", json_schema_extra=COMMON
    )


class _Direction(Settings):
    """The sign of an amount."""

    direction: Literal["in", "out"] | None = Setting(
        None,
        title="Which way",
        description="Whether you receive it or pay it",
        json_schema_extra=COMMON,
    )


def _groups(are_lists: bool) -> dict[str, dict[str, Field]]:
    return {
        key: fields_of(settings)
        for key, each in fields_of(Scenario).items()
        for settings in each.types
        if issubclass(settings, Settings) and each.takes_list == are_lists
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


def in_users_words(group: str, fields: Mapping[str, Field]) -> dict[str, Field]:
    """Return a group's fields with the labels, help and lists of `wording.toml`."""
    worded = {}
    for key, each in fields.items():
        label, text = _WORDING["labels"].get(place_of(group, key), (each.label, each.help))
        offered = _WORDING["choices"].get(place_of(group, key), each.offered)
        worded[key] = replace(each, label=label, help=text, offered=offered)
    return worded


def _with_more(table: str, after: str, more: type[Settings]) -> dict[str, Field]:
    items = list(TABLES[table].items())
    at = list(TABLES[table]).index(after) + 1
    return dict([*items[:at], *fields_of(more).items(), *items[at:]])


# These columns are only the form's. `derived` turns them into settings.
SIGNED = ("cash_flows", "balances")
TABLES |= {name: _with_more(name, "name", _Direction) for name in SIGNED}
TABLES["markets"] = _with_more("markets", "sd", _Cases)
TABLES = {name: in_users_words(name, fields) for name, fields in TABLES.items()}
SECTIONS = {name: in_users_words(name, fields) for name, fields in SECTIONS.items()}
SETTINGS = {
    place_of(section, key): each
    for section, fields in SECTIONS.items()
    for key, each in fields.items()
}
LABELS = {x.key: x.label for group in (*TABLES.values(), SETTINGS) for x in group.values()}
