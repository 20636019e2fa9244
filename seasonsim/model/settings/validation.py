"""The base of every group of settings: frozen, closed to unknown keys, with plain errors."""

import datetime
import re
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from math import isnan
from numbers import Real
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from seasonsim.model.errors import InputError
from seasonsim.model.limits import (
    MAX_MAGNITUDE,
)
from seasonsim.model.text import suggest

_PROBLEMS_SHOWN = 8
# Marks a setting that a form shows first, as it does those that have no default.
COMMON: dict[str, Any] = {"common": True}


def _plain_number(value: object) -> object:
    # pydantic would read `true` as 1, and the text "1.234" as a decimal that may be a thousand.
    if isinstance(value, bool | np.bool_ | str):
        raise ValueError(f"must be a number, not {value!r}")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float) and not abs(value) <= MAX_MAGNITUDE:
        raise ValueError(f"must be a finite number within ±{MAX_MAGNITUDE:g}, not {value!r}")
    return value


def _visible_text(value: object) -> object:
    if isinstance(value, str) and not value.strip():
        raise ValueError("must not be blank")
    return value


def _plain_date(value: object) -> object:
    # pydantic would read a number as seconds since 1970. A saved run holds its dates as text.
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"there is no date {value}; write year, month and day") from None
    if type(value).__name__ == "NaTType":
        raise ValueError("is missing; give a date such as 2027-01-31")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if isinstance(value, datetime.datetime) or not isinstance(value, datetime.date):
        raise ValueError(f"must be a date such as 2027-01-31, with no time, not {value!s:.60}")
    return value


def _sometimes_open(pattern: tuple[float, ...]) -> tuple[float, ...]:
    if not any(pattern):
        raise ValueError("needs at least one multiplier above 0")
    return pattern


Number = Annotated[float, BeforeValidator(_plain_number)]
Whole = Annotated[int, BeforeValidator(_plain_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_plain_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_plain_number)]
Pattern = Annotated[tuple[NonNegative, ...], AfterValidator(_sometimes_open)]
Date = Annotated[datetime.date, BeforeValidator(_plain_date)]
Name = Annotated[str, BeforeValidator(_visible_text)]


class SettingsError(InputError):
    """Invalid settings, with each problem's path kept so that a file can add its own place."""

    def __init__(self, problems: list[tuple[tuple[str | int, ...], str]]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = []
        for path, cause in self.problems[:_PROBLEMS_SHOWN]:
            # People count the entries of a list from 1.
            parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
            place = "".join(parts).removeprefix(".")
            lines.append(f"{place}: {cause}" if place else cause)
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"and {len(self.problems) - _PROBLEMS_SHOWN} more problems")
        return "\n".join(lines)


def problem(cause: str, *path: str | int) -> SettingsError:
    """Return the error for one problem at `path`, relative to the settings being checked."""
    return SettingsError([(path, cause)])


class Settings(BaseModel):
    """A frozen group of settings that raises `InputError` when it is invalid."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # Pairs of settings that say the same thing in two ways. Setting one drops the other.
    _rivals: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A misspelt key is also a missing one; the misspelling is the one to read first.
            details = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
            found = [each for detail in details for each in self._explain(detail)]
            raise SettingsError(found) from None

    @classmethod
    def _explain(cls, detail: Mapping[str, Any]) -> list[tuple[tuple[str | int, ...], str]]:
        path, cause = tuple(detail["loc"]), detail.get("ctx", {}).get("error")
        if isinstance(cause, SettingsError):
            return [(path + inner, text) for inner, text in cause.problems]
        if cause is not None:
            return [(path, str(cause))]
        if detail["type"] == "extra_forbidden":
            return [(path, f"unknown key. {cls._hint(str(path[-1]))}")]
        if detail["type"] == "missing":
            return [(path, "is missing and has no default; give it a value")]
        wanted = {"tuple_type": "must be a list", "model_type": "must be a table of settings"}.get(
            detail["type"], detail["msg"].replace("Input should", "must")
        )
        given, hint = detail["input"], ""
        if detail.get("ctx", {}).get("le") == 1 and isinstance(given, Real) and float(given) <= 100:
            hint = f". For {given:g}%, write {given / 100:g}"
        return [(path, f"{wanted}, not {given!r:.60}{hint}")]

    @classmethod
    def _hint(cls, key: str) -> str:
        return suggest(key, cls.model_fields)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed, checked as a new one would be."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        for pair in self._rivals:
            for key, rival in (pair, pair[::-1]):
                if changes.get(key) is not None:
                    given.pop(rival, None)
        return type(self)(**(given | changes))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's own copy would skip the checks and keep values derived from the old settings.
        return self.replace(**(update or {}))


def check_one_pattern(pattern: tuple[float, ...] | None, annual: tuple[float, ...] | None) -> None:
    """Refuse a pattern by season beside one by date."""
    if annual and pattern not in (None, (1.0,)):
        raise problem("cannot be given beside pattern; keep one of the two", "annual_pattern")


@contextmanager
def located_at(*path: str | int, subject: str = "") -> Iterator[None]:
    """Re-raise any `InputError` from the body as a problem with the setting at `path`.

    `subject` is put before its message.
    """
    try:
        yield
    except InputError as error:
        raise problem(f"{subject}{error}", *path) from None


def entries_of(given: Any, noun: str, optional: Container[str], is_named: bool = True) -> Any:
    """Return a frame's rows as settings, less their `optional` gaps, or else what was given.

    Entries that are each named take their names from the frame's index, if no column has them.
    """
    if isinstance(given, str):
        raise ValueError(f"must be a table of {noun}; only a scenario file can name a path")
    if not hasattr(given, "columns"):
        return given
    if is_named and "name" not in given.columns:
        given = given.rename_axis("name").reset_index()
    return [
        {key: cell for key, cell in row.items() if not (key in optional and _is_gap(cell))}
        for row in given.to_dict("records")
    ]


def _is_gap(cell: object) -> bool:
    missing = cell is None or type(cell).__name__ in ("NAType", "NaTType")
    return missing or (isinstance(cell, float) and isnan(cell))
