"""Asking where a firm stands on a new day, and moving its draft on to that day."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import SETTINGS, TABLES, Field
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.forms.remarks import NEEDED, Remarks, Row
from seasonsim.app.forms.updating import sound
from seasonsim.model.assortment import UNNAMED
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.model.schedule import season_dates_of
from seasonsim.model.settings.today import OpenOrder
from seasonsim.model.settings.validation import SettingsError
from seasonsim.studies.common.wording import counted, date_text
from seasonsim.studies.update.moving_on import UNCOUNTED, NewDay, moved_on

# The keywords of a new day, each with the setting that it becomes.
_DAY = {"today": "start_date", "cash": "firm.opening_cash"}
_DAY |= {key: f"today.{key}" for key in ("next_season", "profit_so_far", "loss_streak")}


def day_fields(draft: Draft) -> dict[str, Field]:
    """Return the fields that say where a firm stands on a new day."""
    fields = {key: replace(SETTINGS[place], default=None) for key, place in _DAY.items()}
    units = replace(TABLES["products"]["opening_stock"], default=None)
    for at in draft.filled("products"):
        row = draft.tables["products"][at]
        name, was = row.get("name") or "Units", row.get("opening_stock") or 0
        fields[f"stock-{at}"] = replace(units, label=f"{name} in stock", help=f"It was {was}")
        # Goods that come as they are ordered are never on their way.
        if draft.checked.settings["terms"].get("lead_days"):
            fields[f"ordered-{at}"] = replace(units, label=f"{name} newly ordered", help="")
    return fields


def day_remarks(draft: Draft, texts: Row) -> tuple[dict[str, Any], Remarks]:
    """Return the values of those fields, and what is wrong with them."""
    remarks = Remarks()
    values = remarks.read(day_fields(draft), texts)
    remarks.errors |= {key: NEEDED for key in ("today", "cash") if key not in values}
    return values, remarks


@worded(as_field)
def on_new_day(draft: Draft, texts: Row) -> Draft:
    """Return a firm that has been moved on to the day that some fields describe."""
    scenario, (values, remarks) = sound(draft), day_remarks(draft, texts)
    if remarks.errors:
        raise InputError("Give today's date and cash, and mend any field that is marked")
    products = scenario.products or [scenario.product]
    names = (each.name if each and each.name else UNNAMED for each in products)
    rows = dict(zip(names, draft.filled("products"), strict=True))
    stock, ordered = (
        {name: values.pop(key) for name, at in rows.items() if (key := f"{kind}-{at}") in values}
        for kind in ("stock", "ordered")
    )
    try:
        day = NewDay(**values, stock=stock or None)
        moved, notices = moved_on(scenario, day)
        if any(ordered.values()):
            moved, notices = _with_order(scenario, day, moved, ordered)
    except SettingsError as error:
        raise InputError(
            "; ".join(f"{_label(path)}: {cause}" for path, cause in error.problems)
        ) from None
    if uncounted := [each.text for each in notices if each.code == UNCOUNTED]:
        raise InputError(uncounted[0])
    if 0 < len(stock) < len(products):
        text = f"{counted(len(products) - len(stock), 'product')} kept the old figure of stock."
        notices.append(decisive("figures_not_given", text))
    new, sold = Draft.of_scenario(moved), list(draft.tables["products"])
    for at, row in zip(draft.filled("products"), new.tables["products"], strict=True):
        sold[at] = {
            **sold[at],
            "opening_stock": row.get("opening_stock", sold[at].get("opening_stock", "")),
        }
    places = ("start_date", "firm.opening_cash", "firm.overhead", "today.")
    settings = {**draft.texts, **{x: text for x, text in new.texts.items() if x.startswith(places)}}
    tables = {table: new.tables[table] for table in ("orders", "balances", "cash_flows")}
    tables = {**draft.tables, **tables, "products": sold}
    return replace(draft, texts=settings, tables=tables, notes=[*notices, *draft.notes])


def _with_order(
    scenario: Scenario, day: NewDay, moved: Scenario, units: Mapping[str, float]
) -> tuple[Scenario, list[Notice]]:
    """Move on again, with an order for the coming season, or for the last before `next_season`."""
    assert moved.today
    dates = season_dates_of(day.today, scenario.terms, (), moved.today.next_season)
    assert dates
    season = 0 if day.next_season else 1
    arrives, following = (date.fromordinal(dates.opens(season + more)) for more in (0, 1))
    arrives = max(arrives, day.today)
    moved, notices = moved_on(scenario, day.replace(next_season=following))
    assert moved.today
    placed = [
        OpenOrder(product=name if scenario.products else None, units=each, arrives=arrives)
        for name, each in units.items()
        if each
    ]
    text = (
        f"The new order is taken to arrive on {date_text(arrives)}, with its deposit paid. The "
        f"next is for the season that opens on {date_text(following)}."
    )
    today = moved.today.replace(orders=[*moved.today.orders, *placed])
    return moved.replace(today=today), [decisive("order_placed", text), *notices]


def _label(path: Sequence[str | int]) -> str:
    field = SETTINGS.get(".".join(map(str, path)))
    return (
        field.label if field else str(path[-1] if path else "today").replace("_", " ").capitalize()
    )
