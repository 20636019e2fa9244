"""A scenario as the text of its fields, which is kept whether or not it makes sense yet."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from seasonsim.app.forms.fields import OF_TODAY, SECTIONS, SETTINGS, TABLES, Field, place_of
from seasonsim.app.forms.values import as_text, as_value
from seasonsim.files.saved_inputs import settings_text
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.model.demand.correlation import CorrelationMatrix
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import SERVICE, WHOLE_MARKET
from seasonsim.model.settings.sections import Terms
from seasonsim.model.settings.validation import SettingsError, located_at

Row = Mapping[str, str]
MATRIX = "demand.correlation"
_LENGTHS = "terms.season_days", "terms.season_months"
# As in Python, giving one of a pair drops the other.
_RIVALS = dict(
    each
    for pair in (_LENGTHS, ("demand.pattern", "demand.annual_pattern"))
    for each in (pair, pair[::-1])
)


@dataclass
class Remarks:
    """What is wrong with some fields, and how others were read, each by its place."""

    errors: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def read(self, fields: Mapping[str, Field], texts: Row, *place: str | int) -> dict[str, Any]:
        """Return the values of the fields that are not blank. One that is unreadable stays text."""
        values = {}
        for key, each in fields.items():
            if (text := texts.get(key, "")).strip():
                notes: list[str] = []
                try:
                    values[key] = as_value(each, text, notes)
                except InputError as error:
                    values[key], self.errors[place_of(*place, key)] = text, str(error)
                if notes:
                    self.notes[place_of(*place, key)] = " ".join(dict.fromkeys(notes))
        return values


@dataclass(frozen=True)
class Checked:
    """A draft's keywords, its `scenario` if nothing is wrong with them, and the remarks."""

    settings: dict[str, Any]
    scenario: Scenario | None
    remarks: Remarks


@dataclass(frozen=True, eq=False)
class Draft:
    """The text of every field. A blank one stands for its default.

    Attributes
    ----------
    texts, tables
        The settings by place, and the rows of each list.
    matrix
        Correlations too many to type, which apply while their field is blank.
    notes
        What was assumed in reading the files that the draft came from.
    paste_notes
        The same for the last paste into each table.
    fit_table, history
        How past sales were read, and the copies of their files, for a backtest.
    past_sales
        The scenario's, which no field shows.
    """

    texts: Mapping[str, str]
    tables: Mapping[str, Sequence[Row]]
    matrix: Mapping[str, Any] | None = None
    notes: Sequence[Notice] = ()
    paste_notes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fit_table: Mapping[str, Any] | None = None
    history: Sequence[Path] = ()
    past_sales: Mapping[str, Any] | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any], notes: Sequence[Notice] = ()) -> Self:
        """Return the draft of a scenario's keywords, given as plain data."""
        texts = {
            place_of(section, key): text
            for section, fields in SECTIONS.items()
            for key, text in row_of(
                fields, settings.get(section, {} if section else settings)
            ).items()
        }
        lists = {"policies": [{"kind": p.kind} for p in Scenario.model_fields["policies"].default]}
        lists |= {**settings, **settings.get("today", {})}
        lists["products"] = settings.get("products") or [settings.get("product", {})]
        tables = {
            name: [row_of(fields, entry) for entry in lists.get(name, ())]
            for name, fields in TABLES.items()
        }
        if matrix := _matrix(settings):
            del texts[MATRIX]
        return cls(
            texts,
            tables,
            matrix,
            notes,
            fit_table=settings.get("fit"),
            past_sales=settings.get("past_sales"),
        )

    def with_text(self, place: str, text: str) -> Self:
        """Return the draft with one field changed."""
        if place in SETTINGS:
            dropped = {_RIVALS[place]: ""} if place in _RIVALS and text.strip() else {}
            return replace(self, texts={**self.texts, **dropped, place: tidied(text)})
        table, row, key = self.cell_at(place)
        rows = list(self.tables[table])
        rows[row] = {**rows[row], key: tidied(text)}
        return self.with_rows(table, rows)

    def with_rows(self, table: str, rows: Sequence[Row]) -> Self:
        """Return the draft with one table changed."""
        return replace(self, tables={**self.tables, table: rows})

    def with_demand_of(self, fitted: Self) -> Self:
        """Return the draft with a fit's markets, demand and season, and its own money and terms."""
        fits = ("demand.", "doubt.", *_LENGTHS)
        texts = {place: text for place, text in self.texts.items() if not place.startswith(fits)}
        texts |= {place: text for place, text in fitted.texts.items() if place.startswith(fits)}
        products = {row.get("name", ""): row for row in self.tables["products"]}
        old = {(row.get("name"), row.get("product")): row for row in self.tables["markets"]}
        markets = []
        for row in fitted.tables["markets"]:
            own = old.get((row["name"], row.get("product")), {})
            kept = (*WHOLE_MARKET, *SERVICE, *([] if row["price"] else ["price"]))
            markets.append({**row, **{key: own[key] for key in kept if key in own}})
        sold = [products.get(row.get("name", ""), row) for row in fitted.tables["products"]]
        notes = list(fitted.notes)
        if fitted.season_days != self.season_days:
            text = "A season's length has changed, so check overhead and fixed costs."
            notes.insert(0, decisive("season_length_changed", text))
        tables = {**self.tables, "markets": markets, "products": sold}
        return replace(fitted, texts=texts, tables=tables, notes=notes)

    @property
    def season_days(self) -> int | None:
        """The length that was given for a season, if it can be read."""
        given = self.checked.settings["terms"]
        with suppress(InputError):
            if lengths := {key: given[key] for key in given if f"terms.{key}" in _LENGTHS}:
                return Terms(**lengths).season_days
        return None

    def cell_at(self, place: str) -> tuple[str, int, str]:
        """Return the table, the row and the key of a cell."""
        found = re.fullmatch(r"(\w+)\.([0-9]{1,9})\.(\w+)", place)
        table, row, key = (found[1], int(found[2]), found[3]) if found else ("", 0, "")
        if key in TABLES.get(table, ()) and row < len(self.tables[table]):
            return table, row, key
        raise InputError(f"there is no field {place!r:.60}; reload the page")

    @cached_property
    def checked(self) -> Checked:
        """What the draft means, or else all that is wrong with it."""
        remarks, settings = Remarks(), dict[str, Any]()
        for section, fields in SECTIONS.items():
            texts = {key: self.texts.get(place_of(section, key), "") for key in fields}
            values = remarks.read(fields, texts, section)
            settings |= {section: values} if section else values
        if self.past_sales:
            settings["past_sales"] = dict(self.past_sales)
        if self.matrix:
            settings["demand"].setdefault("correlation", self.matrix)
        kept = {table: list(self._filled(table)) for table in TABLES}
        # A blank product is kept, so that its own fields can say what they lack.
        kept["products"] = kept["products"] or [0][: len(self.tables["products"])]
        for table, fields in TABLES.items():
            rows = self.tables[table]
            settings[table] = [remarks.read(fields, rows[at], table, at) for at in kept[table]]
        today = settings.pop("today") | {
            key: rows for key in OF_TODAY if (rows := settings.pop(key))
        }
        settings |= {"today": today} if today else {}
        # The scenario would say this only once all else is right.
        expedited = {m.get("product") for m in settings["markets"] if m.get("shortage") != "lost"}
        for at, product in zip(kept["products"], settings["products"], strict=True):
            if "expedite_cost" not in product and expedited & {None, product.get("name")}:
                cause = "Needs a value, unless the Shortage of every market that buys it is lost"
                remarks.errors[place_of("products", at, "expedite_cost")] = cause
        is_named = any("product" in market for market in settings["markets"])
        if len(settings["products"]) == 1 and not is_named:
            (settings["product"],) = settings.pop("products")
        try:
            scenario = Scenario(**settings)
        except SettingsError as error:
            for path, cause in error.problems:
                place = _place(path, kept)
                if place == MATRIX and self.matrix:
                    cause = f"{cause.partition('; add')[0]}; type one number to use in its place"
                remarks.errors.setdefault(place, cause)
        except InputError as error:
            remarks.errors[""] = str(error)
        return Checked(settings, None if remarks.errors else scenario, remarks)

    def _filled(self, table: str) -> Iterator[int]:
        rows = enumerate(self.tables[table])
        return (at for at, row in rows if any(text.strip() for text in row.values()))

    @cached_property
    def identity(self) -> str:
        """A name that two drafts share only if they give the same numbers."""
        if (scenario := self.checked.scenario) is None:
            return ""
        return sha256(scenario.model_dump_json(exclude_unset=True).encode()).hexdigest()

    def file_text(self) -> str:
        """Return the draft as one scenario file, which has any errors that the draft has."""
        settings = {key: value for key, value in self.checked.settings.items() if value != {}}
        fit = {"fit": dict(self.fit_table)} if self.fit_table else {}
        return settings_text(settings | fit, ["# Run it with: seasonsim compare scenario.toml"])


def tidied(text: str) -> str:
    """Return typed text as a scenario file would give it back."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode()).strip()


def row_of(fields: Mapping[str, Field], values: Mapping[str, Any]) -> dict[str, str]:
    """Return the text of each value. One to fill in is left blank, unless it has a default."""
    return {
        key: as_text(each, values[key])
        for key, each in fields.items()
        if key in values
        and not ((each.is_required or key == "expedite_cost") and values[key] == TO_FILL_IN)
    }


def _matrix(settings: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return any matrix with its markets' names, so that it stays right when rows are moved."""
    given = settings.get("demand", {}).get("correlation")
    if not isinstance(given, Mapping | list | CorrelationMatrix):
        return None
    with located_at("demand", "correlation"):
        matrix = CorrelationMatrix.read(given)
    names = matrix.markets or dict.fromkeys(m.get("name", "") for m in settings.get("markets", ()))
    return {"markets": list(names), "values": matrix.values.tolist()}


def _place(path: Sequence[str | int], kept: Mapping[str, Sequence[int]]) -> str:
    """Return the field, or else the row or group, that a problem with the scenario lies in."""
    parts = list(path[1:] if path[:1] == ("today",) and path[1:2] and path[1] in OF_TODAY else path)
    if parts[:1] == ["product"]:
        parts[:1] = ["products", 0] if kept["products"] else ["products"]
    if len(parts) > 1 and parts[0] in kept and isinstance(parts[1], int):
        return place_of(parts[0], kept[str(parts[0])][parts[1]], *parts[2:3])
    return place_of(*parts[:2])
