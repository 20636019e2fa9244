"""Changes that are laid over a draft, and leave it as it is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import Field

from seasonsim.app.forms.draft import Draft, Remarks, row_of
from seasonsim.app.forms.fields import SETTINGS, TABLES, fields_of
from seasonsim.app.forms.values import as_text
from seasonsim.model.demand.seasonality import movement_of
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import OWN_SETTINGS, scaled_parameters
from seasonsim.model.settings.validation import Number, Settings, SettingsError, Whole
from seasonsim.model.text import listing


class _Across(Settings):
    """Changes to every market or product at once. Their keys are no scenario's own."""

    all_prices: Number = Field(
        default=0, ge=-100, le=1000, title="Prices, % change", description="In every market"
    )
    all_demand: Number = Field(
        default=0,
        gt=-100,
        le=1000,
        title="Demand, % change",
        description="Foreseen. A surprise is a stress",
    )
    all_unit_costs: Number = Field(
        default=0, ge=-100, le=1000, title="Unit costs, % change", description="Of every product"
    )
    all_days: Whole = Field(
        default=0,
        title="Paid later, days",
        description="By every market. Negative is sooner, down to 0 days",
    )


ACROSS = fields_of(_Across)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A sound `baseline`, and the text of the fields that were changed, by place."""

    baseline: Draft
    changes: Mapping[str, str]

    def text(self, place: str) -> str:
        """Return what a field shows."""
        return self.changes.get(place, self.baseline.texts.get(place, ""))

    @cached_property
    def _across(self) -> tuple[_Across, Remarks]:
        remarks = Remarks()
        bare = {
            k: self.text(k).removesuffix("%" if k != "all_days" else "").strip() for k in ACROSS
        }
        try:
            return _Across(**remarks.read(ACROSS, bare)), remarks
        except SettingsError as error:
            remarks.errors = {
                str(path[0]): cause for path, cause in error.problems
            } | remarks.errors
            return _Across(), remarks

    @cached_property
    def draft(self) -> Draft:
        """The baseline with every change that can be read."""
        draft, across = self.baseline, self._across[0]
        for place in self.changes.keys() & SETTINGS.keys():
            draft = draft.with_text(place, self.changes[place])
        if (scenario := draft.checked.scenario) is None:
            return draft
        for table, key, percent in (
            ("markets", "price", across.all_prices),
            ("products", "unit_cost", across.all_unit_costs),
        ):
            if percent:
                draft = _with_column(draft, table, key, lambda v, p=percent: _scaled(v, p))
        if across.all_demand:
            draft = _with_demand_times(draft, scenario, across.all_demand)
        if days := across.all_days:
            draft = _with_column(draft, "markets", "customer_days", lambda v: max(v + days, 0))
            shared = max(scenario.terms.customer_days + days, 0)
            draft = draft.with_text("terms.customer_days", str(shared))
        return draft

    @property
    def remarks(self) -> Remarks:
        """What is wrong with the changes, how they were read, and which markets they miss."""
        own, across = self.draft.checked.remarks, self._across[1]
        notes = own.notes | across.notes
        for place in self.changes:
            key, markets = place.partition(".")[2], self.baseline.checked.settings["markets"]
            names = dict.fromkeys(each["name"] for each in markets if key in each)
            if names and key in OWN_SETTINGS and not place.startswith("doubt"):
                notes[place] = f"This leaves out {listing(names)}, which have their own."
        errors = {self._cause_of(place): cause for place, cause in own.errors.items()}
        for place in self.changes.keys() & SETTINGS.keys():
            if self.changes[place].startswith("+") and not SETTINGS[place].takes_percent:
                errors[place] = "Give the new figure itself, and not a change"
        return Remarks(errors | across.errors, notes)

    def _cause_of(self, place: str) -> str:
        """Return the field that is to blame for an error. A what-if has none in any table."""
        if (table := place.partition(".")[0]) not in TABLES:
            return place
        suspects = ["all_unit_costs"] if table == "products" else []
        if "days" in place:
            suspects.append("all_days")
        return next((key for key in suspects if key in self.changes), [*self.changes, place][0])

    def described(self) -> Iterator[str]:
        """Yield each change in words."""
        for place, field in SETTINGS.items():
            before, now = self.baseline.texts.get(place, ""), self.text(place)
            if before != now:
                yield f"{field.label}: from {before or 'its default'} to {now or 'its default'}"
        for key, value in self._across[0]:
            if value:
                yield f"{ACROSS[key].label}: {value:+g}"


def _scaled(value: Any, percent: float) -> Any:
    if isinstance(value, list):
        return [_scaled(each, percent) for each in value]
    return float(f"{value * (1 + percent / 100):.12g}")


def _with_demand_times(draft: Draft, scenario: Scenario, percent: float) -> Draft:
    """Change all demand by a percentage: through a pattern by season, or else market by market."""
    if not scenario.demand.annual_pattern:
        pattern = _scaled(list(scenario.demand.pattern), percent)
        draft = draft.with_text("demand.pattern", as_text(SETTINGS["demand.pattern"], pattern))
    fields, markets, rows = TABLES["markets"], iter(scenario.markets), []
    for row in draft.tables["markets"]:
        changes: dict[str, Any] = {}
        if any(text.strip() for text in row.values()):
            if movement_of(market := next(markets), scenario.demand).annual_pattern:
                changes = scaled_parameters(market, 1 + percent / 100)
            elif market.pattern:
                changes = {"pattern": _scaled(list(market.pattern), percent)}
        rows.append({**row, **row_of(fields, changes)})
    return draft.with_rows("markets", rows)


def _with_column(draft: Draft, table: str, key: str, change: Any) -> Draft:
    """Change each value that a column has."""
    field, rows = TABLES[table][key], []
    for row in draft.tables[table]:
        values = Remarks().read({key: field}, row)
        rows.append({**row, key: as_text(field, change(values[key]))} if values else row)
    return draft.with_rows(table, rows)
