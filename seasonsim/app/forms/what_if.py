"""Changes that are laid over a draft, and leave it as it is."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from seasonsim.app.forms.draft import Draft, with_cell
from seasonsim.app.forms.fields import SETTINGS, TABLES, fields_of
from seasonsim.app.forms.remarks import Remarks, Row, row_of
from seasonsim.app.forms.values import as_read, as_text, as_value
from seasonsim.model.demand.seasonality import movement_of
from seasonsim.model.errors import InputError
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import OWN_SETTINGS, scaled_parameters
from seasonsim.model.settings.validation import Number, Settings, SettingsError, Whole
from seasonsim.model.text import listing
from seasonsim.studies.common.commitments import as_committed


class _Across(Settings):
    """Changes to every market or product at once. Their keys are no scenario's own."""

    all_prices: Number = Field(
        default=0,
        ge=-100,
        le=1000,
        title="Prices, % change",
        description="Demand does not answer to prices",
    )
    all_demand: Number = Field(
        default=0,
        gt=-100,
        le=1000,
        title="Demand, % change",
        description="Foreseen. A surprise is a stress",
    )
    all_unit_costs: Number = Field(
        default=0, ge=-100, le=1000, title="Unit costs, % change", description="Of new orders"
    )
    all_days: Whole = Field(
        default=0,
        title="Paid later, days",
        description="By customers. Negative is sooner, down to 0 days",
    )
    only_product: str = Field(
        default="", title="For the product", description="Limits prices, demand and unit costs"
    )
    only_market: str = Field(
        default="", title="In the market", description="Limits prices, demand and days"
    )


ACROSS = fields_of(_Across)
# A plus before a figure, or any sign before a percentage, makes it a change from what is there.
_CHANGE = re.compile(r"\+(?P<more>[^%]+)|(?P<share>[-+\N{MINUS SIGN}][^%]+)%")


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
        bare = {key: self.text(key) for key in ACROSS}
        bare |= {
            key: text.removesuffix("%").strip()
            for key, text in bare.items()
            if key[:4] == "all_" and key != "all_days"
        }
        try:
            return _Across(**remarks.read(ACROSS, bare)), remarks
        except SettingsError as error:
            remarks.errors = {
                str(path[0]): cause for path, cause in error.problems
            } | remarks.errors
            return _Across(), remarks

    @cached_property
    def _new_texts(self) -> tuple[dict[str, str], Remarks]:
        """The new text of each setting that was changed, with how any change was worked out."""
        texts, remarks = {}, Remarks()
        for place in (each for each in self.changes if each in SETTINGS):
            texts[place], field = self.changes[place], SETTINGS[place]
            if not (field.types & {int, float} and (change := _CHANGE.fullmatch(texts[place]))):
                continue
            try:
                old = self.baseline.texts.get(place, "")
                now = as_value(field, old, []) if old else field.default
                texts[place] = as_text(field, _changed(field, now, change))
                remarks.notes[place] = f"From {as_text(field, now)} to {texts[place]}."
                if field.is_share and change["share"]:
                    remarks.notes[place] += " To add points, leave out the %."
            except InputError as error:
                remarks.errors[place] = str(error)
        return texts, remarks

    @cached_property
    def draft(self) -> Draft:
        """The baseline with every change that can be read."""
        draft, across = self.baseline, self._across[0]
        for place, text in self._new_texts[0].items():
            draft = draft.with_text(place, text)
        if (scenario := draft.checked.scenario) is None:
            return draft
        product = (
            {"product": across.only_product} if across.only_product and scenario.products else {}
        )
        market = {"name": across.only_market} if across.only_market else {}
        if percent := across.all_prices:
            draft = _with_column(
                draft, "markets", "price", product | market, lambda x: _scaled(x, percent)
            )
        if dearer := across.all_unit_costs:
            named = {"name": across.only_product} if across.only_product else {}
            draft = _with_column(
                draft, "products", "unit_cost", named, lambda x: _scaled(x, dearer)
            )
        if across.all_demand:
            draft = _with_demand_times(draft, scenario, across.all_demand, product | market)
        if days := across.all_days:
            draft = _with_later_payment(draft, scenario, days, market)
        return draft

    def pinned(self) -> Draft:
        """Return the changed firm, with the goods that it has bought still on their old terms."""
        draft, old = self.draft, self.baseline.checked.scenario
        if not (old and (new := draft.checked.scenario)):
            return draft
        committed = Draft.of_scenario(as_committed(new, old)).tables
        for table, keys in (("products", ["opening_unit_cost"]), ("orders", ["owed", "due"])):
            rows = list(draft.tables[table])
            for at, row in zip(draft.filled(table), committed[table], strict=True):
                rows[at] = {**rows[at], **{key: row[key] for key in keys if key in row}}
            draft = draft.with_rows(table, rows)
        return draft

    @property
    def remarks(self) -> Remarks:
        """What is wrong with the changes, how they were read, and which markets they miss."""
        own, across, worked = self.draft.checked.remarks, self._across[1], self._new_texts[1]
        notes = own.notes | across.notes | worked.notes
        for place in self.changes:
            key, markets = place.partition(".")[2], self.baseline.checked.settings["markets"]
            names = dict.fromkeys(each["name"] for each in markets if key in each)
            if names and key in OWN_SETTINGS and not place.startswith("doubt"):
                notes[place] = f"This leaves out {listing(names)}, which have their own."
        if self._across[0].all_unit_costs and self.text("only_market"):
            notes["all_unit_costs"] = "A product costs the same in every market, so this is in all."
        errors = {self._cause_of(place): cause for place, cause in own.errors.items()}
        for key, table in (("only_product", "products"), ("only_market", "markets")):
            if self.text(key) not in ("", *self.baseline.names(table)):
                errors[key] = f"The firm no longer has {self.text(key)}"
        return Remarks(errors | across.errors | worked.errors, notes)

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
            before = self.baseline.texts.get(place, "")
            if before != (now := self._new_texts[0].get(place, before)):
                old, new = (as_read(field, each) or "its default" for each in (before, now))
                yield f"{field.label}: from {old} to {new}"
        for key, value in self._across[0]:
            if value:
                text = value if isinstance(value, str) else f"{value:+g}"
                is_wider = key == "all_unit_costs" and self.text("only_market")
                yield f"{ACROSS[key].label}: {text}{' in every market' if is_wider else ''}"


def _changed(field: Any, now: Any, change: re.Match[str]) -> Any:
    """Return a setting's value with more added, or changed by a percentage of itself."""
    if not (now if change["share"] else now is not None) or isinstance(now, str | bool):
        raise InputError("has no figure to change by that much, so give the new one itself")
    if change["share"]:
        changed = _scaled(now, as_value(ACROSS["all_prices"], change["share"], []))
        return changed if float in field.types else round(changed)
    plain = replace(field, key=field.key.replace("_rate", ""), takes_list=False, bounds={})
    more = as_value(plain, change["more"], [])
    # What is added to a share is in points, unless it is a fraction.
    more = more / 100 if field.is_share and more >= 1 else more
    return np.round(np.add(now, more), 12).tolist()


def _scaled(value: Any, percent: float) -> Any:
    if isinstance(value, list | tuple):
        return [_scaled(each, percent) for each in value]
    return float(f"{value * (1 + percent / 100):.12g}")


def _is_among(row: Row, where: Row) -> bool:
    return all(row.get(key) == text for key, text in where.items())


def _with_demand_times(draft: Draft, scenario: Scenario, percent: float, where: Row) -> Draft:
    """Change demand by a percentage: through a pattern by season, or else market by market."""
    if not (where or scenario.demand.annual_pattern):
        pattern = _scaled(scenario.demand.pattern, percent)
        draft = draft.with_text("demand.pattern", as_text(SETTINGS["demand.pattern"], pattern))
    rows = list(draft.tables["markets"])
    for at, market in zip(draft.filled("markets"), scenario.markets, strict=True):
        changes: dict[str, Any] = {}
        if where or movement_of(market, scenario.demand).annual_pattern:
            changes = scaled_parameters(market, 1 + percent / 100)
        elif market.pattern:
            changes = {"pattern": _scaled(market.pattern, percent)}
        for key, text in row_of(
            TABLES["markets"], changes if _is_among(rows[at], where) else {}
        ).items():
            rows[at] = with_cell(rows[at], "markets", key, text)
    return draft.with_rows("markets", rows)


def _with_later_payment(draft: Draft, scenario: Scenario, days: int, where: Row) -> Draft:
    rows, shared = draft.tables["markets"], scenario.terms.customer_days
    if not where:
        draft = draft.with_text("terms.customer_days", str(max(shared + days, 0)))
    elif not any(row.get("customer_days") for row in rows if _is_among(row, where)):
        own = [{**x, "customer_days": str(shared)} if _is_among(x, where) else x for x in rows]
        draft = draft.with_rows("markets", own)
    return _with_column(draft, "markets", "customer_days", where, lambda own: max(own + days, 0))


def _with_column(draft: Draft, table: str, key: str, where: Row, change: Any) -> Draft:
    """Change each value that a column has, in the rows that have some other cells."""
    field, rows = TABLES[table][key], []
    for row in draft.tables[table]:
        values = Remarks().read({key: field}, row if _is_among(row, where) else {})
        rows.append({**row, key: as_text(field, change(values[key]))} if values else row)
    return draft.with_rows(table, rows)
