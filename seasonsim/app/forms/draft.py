"""A scenario as the text of its fields, which is kept whether or not it makes sense yet."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from math import isclose
from typing import Any, Self

from seasonsim.app.forms import derived
from seasonsim.app.forms.correlations import Matrix, matrix_for, matrix_in
from seasonsim.app.forms.fields import OF_TODAY, SECTIONS, SETTINGS, SIGNED, TABLES, place_of
from seasonsim.app.forms.names import SOLD_AS, former_labels, relisted, renamed, renames
from seasonsim.app.forms.remarks import Remarks, Row, row_of, tidied
from seasonsim.app.forms.values import as_text
from seasonsim.files.saved_inputs import settings_text
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.notices import Notice
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.sections import Terms
from seasonsim.model.settings.validation import SettingsError

MATRIX, _TARGET = "demand.correlation", "firm.survival_target"
LENGTHS = "terms.season_days", "terms.season_months"
# Giving one of a pair drops the other.
_PAIRS = (
    LENGTHS,
    ("demand.pattern", "demand.annual_pattern"),
    *(("markets.sd", f"markets.{key}") for key in ("low_case", "high_case", "variance")),
    *(("markets.variance", f"markets.{key}") for key in ("low_case", "high_case")),
    ("cash_flows.day", "cash_flows.date"),
)


@dataclass(frozen=True)
class Checked:
    """A draft's keywords, its `scenario` if nothing is wrong with them, and the remarks."""

    settings: dict[str, Any]
    scenario: Scenario | None
    remarks: Remarks


@dataclass(frozen=True, eq=False)
class Draft:
    """The text of every field. A blank one stands for its default, unless it is `asked`.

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
        How past sales were read, and their files in the firm's folder, for a backtest.
    history_reading
        How those files were read, if they are not the ones that the firm was fitted to.
    fitted_days
        The length of the season that the app fitted its units to.
    past_sales
        The scenario's, which no field shows. They and the matrix keep their first names.
    """

    texts: Mapping[str, str]
    tables: Mapping[str, Sequence[Row]]
    matrix: Matrix | None = None
    notes: Sequence[Notice] = ()
    paste_notes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fit_table: Mapping[str, Any] | None = None
    history: Sequence[str] = ()
    past_sales: Mapping[str, Any] | None = None
    asked: Sequence[str] = ()
    history_reading: Mapping[str, Any] | None = None
    fitted_days: int | None = None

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
            name: [
                row_of(fields, _unsigned(x) if name in SIGNED else x) for x in lists.get(name, ())
            ]
            for name, fields in TABLES.items()
        }
        if matrix := matrix_in(settings):
            del texts[MATRIX]
        fit, sales = settings.get("fit"), settings.get("past_sales")
        return cls(texts, tables, matrix, notes, fit_table=fit, past_sales=sales)

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Self:
        """Return the draft of a checked scenario."""
        return cls.of(scenario.model_dump(mode="json", exclude_unset=True, exclude_none=True))

    def with_text(self, place: str, text: str) -> Self:
        """Return the draft with one field changed. A product's new name goes everywhere."""
        if place in SETTINGS:
            changed = replace(self, texts=with_cell(self.texts, "", place, tidied(text)))
            return changed._following(self) if place == _TARGET else changed
        table, row, key = self.cell_at(place)
        if key == "name" and table in ("products", "markets"):
            tables, texts = renamed(self.tables, table, row, tidied(text)), self.texts
            for was, now in renames(self.tables, tables, "markets").items():
                texts = relisted(texts, SETTINGS, "today.serving", was, now)
            return replace(self, tables=tables, texts=texts)
        rows = list(self.tables[table])
        rows[row] = with_cell(rows[row], table, key, tidied(text))
        return self.with_rows(table, rows)

    def _following(self, before: "Draft") -> Self:
        """Give the firm's new target to each policy that aimed at its old one."""
        field = SETTINGS[_TARGET]
        old, new = (x.texts.get(_TARGET) or as_text(field, field.default) for x in (before, self))
        rows = self.tables["policies"]
        return self.with_rows(
            "policies", [{**x, "target": new} if x.get("target") == old else x for x in rows]
        )

    def with_rows(self, table: str, rows: Sequence[Row]) -> Self:
        """Return the draft with one table changed."""
        return replace(self, tables={**self.tables, table: rows})

    def by_place(self) -> dict[str, str]:
        """Return the text of every field that has had any."""
        return {**self.texts} | {
            place_of(table, at, key): text
            for table, rows in self.tables.items()
            for at, row in enumerate(rows)
            for key, text in row.items()
            if key in TABLES[table]
        }

    def names(self, table: str) -> list[str]:
        """Return the names in a table, each once."""
        return list(dict.fromkeys(filter(None, (row.get("name") for row in self.tables[table]))))

    @property
    def season_days(self) -> int | None:
        """The length that was given for a season, if it can be read."""
        return _season_days(self.checked.settings["terms"])

    def cell_at(self, place: str) -> tuple[str, int, str]:
        """Return the table, the row and the key of a cell."""
        found = re.fullmatch(r"(\w+)\.([0-9]{1,9})\.(\w+)", place)
        table, row, key = (found[1], int(found[2]), found[3]) if found else ("", 0, "")
        if key in TABLES.get(table, ()) and row < len(self.tables[table]):
            return table, row, key
        raise InputError(f"there is no field {place!r:.60}; reload the page")

    def filled(self, table: str) -> list[int]:
        """Return the positions of the rows that count."""
        rows = enumerate(self.tables[table])
        kept = [at for at, row in rows if any(row.get(key, "").strip() for key in TABLES[table])]
        # A blank product or market is kept, so that its own fields can say what they lack.
        return kept or [0][: len(self.tables[table]) if table in ("products", "markets") else 0]

    @cached_property
    def checked(self) -> Checked:
        """What the draft means, or else all that is wrong with it."""
        remarks, kept = Remarks(), {table: self.filled(table) for table in TABLES}
        settings = self._settings(kept, remarks)
        try:
            scenario = Scenario(**settings)
        except SettingsError as error:
            for path, cause in error.problems:
                place = _place(path, kept)
                # What is still to fill in has been marked where the user is to do that.
                if place in remarks.errors or not (remarks.errors and "'FILL IN'" in cause):
                    remarks.errors.setdefault(place, cause)
        except InputError as error:
            remarks.errors[""] = str(error)
        return Checked(settings, None if remarks.errors else scenario, remarks)

    def _settings(self, kept: Mapping[str, Sequence[int]], remarks: Remarks) -> dict[str, Any]:
        settings = dict[str, Any]()
        for section, fields in SECTIONS.items():
            texts = {key: self.texts.get(place_of(section, key), "") for key in fields}
            values = remarks.read(fields, texts, section)
            settings |= {section: values} if section else values
        entries = {
            table: {
                at: remarks.read(fields, self.tables[table][at], table, at) for at in kept[table]
            }
            for table, fields in TABLES.items()
        }
        for at, market in entries["markets"].items():
            derived.spread_from_cases(market, at, remarks)
        for table in SIGNED:
            for at, entry in entries[table].items():
                derived.signed_amount(entry, table, at, remarks)
        derived.ask(self.asked, settings, entries, remarks)
        settings |= {table: [*rows.values()] for table, rows in entries.items()}
        self._add_fitted(settings, remarks)
        if not is_same_length(_season_days(terms := settings["terms"]), self.fitted_days):
            key = "season_days" if "season_days" in terms else "season_months"
            terms[key] = TO_FILL_IN
            remarks.errors[f"terms.{key}"] = (
                f"The units were fitted to seasons of {self.fitted_days:,} days. For another "
                "length, drop the sales on Start again, choose it there, and keep your terms"
            )
        today = settings.pop("today") | {
            key: rows for key in OF_TODAY if (rows := settings.pop(key))
        }
        settings |= {"today": today} if today else {}
        is_named = any("product" in market for market in settings["markets"])
        if len(settings["products"]) == 1 and not is_named:
            (settings["product"],) = settings.pop("products")
        return settings

    def _new_labels(self) -> dict[str, str]:
        return {was: now for now, was in former_labels(self.tables).items()}

    def _add_fitted(self, settings: dict[str, Any], remarks: Remarks) -> None:
        """Add the past sales and the correlations, under the names that their rows have now."""
        rows = [(at, self.tables["markets"][at]) for at in self.filled("markets")]
        if self.past_sales:
            now = self._new_labels()
            # The sales of a row that was removed are not those of another that has taken its name.
            gone = {label: f"{label} (removed)" for label in now.values() if label not in now}
            labels = [now.get(each) or gone.get(each, each) for each in self.past_sales["rows"]]
            settings["past_sales"] = {**self.past_sales, "rows": labels}
        names = {row.get("name") for _, row in rows}
        for at, row in rows:
            was, place = row.get(SOLD_AS), place_of("markets", at, "name")
            if not was or was == row.get("name"):
                continue
            if was in names:
                text = f"Other rows are still called {was}, so these are now two markets."
                remarks.notes[place] = text
            elif self.past_sales:
                remarks.notes[place] = f"Has the past sales of {was}."
        if self.matrix and "correlation" not in settings["demand"]:
            former = {
                row.get("name", ""): row.get(SOLD_AS) or row.get("name", "") for _, row in rows
            }
            settings["demand"]["correlation"], new = matrix_for(self.matrix, former)
            for at in (at for at, row in rows if row.get("name") in new):
                text = "Taken to move with the others as they do on average."
                remarks.notes.setdefault(place_of("markets", at, "name"), text)

    @cached_property
    def unstressed(self) -> Self:
        """The firm without its own stresses, which most studies do not look at."""
        return self.with_rows("stresses", []) if self.tables["stresses"] else self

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
        if digests := fit.get("fit", {}).get("digests"):
            # Under a new name, a fitted figure would look like one that the user had typed.
            with suppress(InputError):
                fit["fit"]["digests"] = FitRecord(digests=digests).digests_renamed(
                    self._new_labels()
                )
        return settings_text(
            settings | fit, ["# A firm's figures. The app and the command line open it."]
        )


def _season_days(terms: Mapping[str, Any]) -> int | None:
    with suppress(InputError):
        if lengths := {key: terms[key] for key in terms if f"terms.{key}" in LENGTHS}:
            return Terms(**lengths).season_days
    return None


def is_same_length(days: int | None, other: int | None) -> bool:
    """Whether two seasons are alike, or one is unknown. A month may be 28 to 31 days."""
    return not (days and other) or isclose(days, other, rel_tol=0.15)


def with_cell(row: Row, table: str, key: str, text: str) -> dict[str, str]:
    """Return a row, or the settings, with one text changed and any that it replaces cleared."""
    place = place_of(table, key)
    rivals = [each for pair in _PAIRS if place in pair and text for each in pair if each != place]
    keys = (each.removeprefix(f"{table}.") if table else each for each in rivals)
    return {**row, **{each: "" for each in keys if each in row}, key: text}


def _unsigned(entry: Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(amount := entry.get("amount"), int | float):
        return entry
    return {**entry, "amount": abs(amount), "direction": "out" if amount < 0 else "in"}


def _place(path: Sequence[str | int], kept: Mapping[str, Sequence[int]]) -> str:
    """Return the field, or else the row or group, that a problem with the scenario lies in."""
    parts = list(path[1:] if path[:1] == ("today",) and path[1:2] and path[1] in OF_TODAY else path)
    if parts[:1] == ["product"]:
        parts[:1] = ["products", 0] if kept["products"] else ["products"]
    if len(parts) > 1 and parts[0] in kept and isinstance(parts[1], int):
        return place_of(parts[0], kept[str(parts[0])][parts[1]], *parts[2:3])
    return place_of(*parts[:2])
