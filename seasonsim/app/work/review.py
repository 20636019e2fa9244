"""What a newer export would change in a firm, for the user to see before it does."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import LABELS, TABLES
from seasonsim.app.forms.names import former_labels, former_names
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.forms.remarks import row_of
from seasonsim.app.forms.updating import NewRow, as_sold, names_in_sales
from seasonsim.app.work.calls import Report
from seasonsim.app.work.sales import check_no_other_file, in_folder_of
from seasonsim.engine.threads import one_thread
from seasonsim.estimation.demand import Method
from seasonsim.estimation.history import History, renamed_rows
from seasonsim.files.history.remembering import method_of
from seasonsim.model.errors import InputError, SeasonsimWarning
from seasonsim.model.fit_record import ROW_FIGURES, FitRecord, digests_of
from seasonsim.model.notices import decisive, distinct, weighed
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import listing
from seasonsim.reporting.toolkit.document import Element, Table
from seasonsim.reporting.update.publishing import read_export
from seasonsim.reporting.update.tables import (
    changes_table,
    last_forecast_table,
    moves_table,
    sentences,
)
from seasonsim.studies.fit.money import mean_money
from seasonsim.studies.fit.result import settings_of
from seasonsim.studies.update.result import Update
from seasonsim.studies.update.study import update_scenario

# The page asks for the day, and offers the new rows, in their place.
_ASKED = ("today_is_past", "rows_new_in_export")


@dataclass(frozen=True)
class Review:
    """The `updated` firm, with its account and the rows that it could gain; or else an `error`.

    Rows that are `too_new` have too few sales to fit.
    """

    updated: Draft | None = None
    headline: str = ""
    warnings: Sequence[str] = ()
    tables: Sequence[Element] = ()
    new: Mapping[str, NewRow] = field(default_factory=dict)
    too_new: Sequence[str] = ()
    error: str = ""


@worded(as_field)
def review_of(
    report: Report, draft: Draft, paths: Sequence[Path], options: Mapping[str, Any]
) -> Review:
    """Update a firm from some files, which are all in one folder."""
    stated, record = dict(options), dict(draft.fit_table or {})
    refit_all = stated.pop("refit_all", False)
    with in_folder_of(paths), one_thread(), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SeasonsimWarning)
        try:
            check_no_other_file(record | stated)
            fit = FitRecord(**record) if record else None
            old = Scenario(**as_sold(draft).checked.settings, fit=fit)
            method = Method(**method_of(old.fit))
            export, kept, doubts = read_export(old, [Path(x.name) for x in paths], method, stated)
            export = _as_known(export, draft)
            result = update_scenario(old, export, method, kept, None, refit_all)
        except InputError as error:
            return Review(error=str(error))
    doubts += filter(None, (getattr(each.message, "notice", None) for each in raised))
    notices = [each for each in distinct([*result.notices, *doubts]) if each.code not in _ASKED]
    tables = [last_forecast_table(result.last_forecast)] if result.last_forecast else []
    tables += [
        moves_table(result.moved),
        changes_table("Your own figures, which stay", "Fitted", result.kept),
        replace(changes_table("Every figure that changes", "After", result.changes), folded=True),
    ]
    # The table of the user's own figures says that they are kept.
    notices = [each for each in notices if each.code != "figures_kept"]
    new = _new_rows(result, export)
    return Review(
        replace(Draft.of_scenario(result.scenario()), notes=notices),
        " ".join(sentences(result)),
        _with_key_to_names(weighed(notices, "decisive"), draft),
        [_in_firms_words(table, draft) for table in tables],
        {label: row for label, row in new.items() if label not in former_labels(draft.tables)},
        [label for label in result.new if label not in new],
    )


def _as_known(export: History, draft: Draft) -> History:
    """Return an export under the names of the past sales, where it has the firm's new ones."""
    given = list(export.rows) or [(name, "") for name in export.markets]
    if (pairs := names_in_sales(draft, given)) == given:
        return export
    known = renamed_rows(export, dict(zip(export.markets, pairs, strict=True)))
    if len(known.markets) < len(export.markets):
        text = "These sales have both your new names and the old ones, which were added together."
        return replace(known, notices=(*known.notices, decisive("names_joined", text)))
    return known


def _with_key_to_names(texts: list[str], draft: Draft) -> list[str]:
    """Return warnings, which name rows as the sales do, and what the firm calls any of those."""
    labels = former_labels(draft.tables).items()
    named = (each for each in labels if any(each[1] in text for text in texts))
    if keys := [f"{was} is your {now}" for now, was in named if now != was]:
        return [*texts, f"Those are the names in the sales: {listing(keys)}."]
    return texts


def _in_firms_words(table: Table, draft: Draft) -> Table:
    """Return a table with the names that rows have now, and with settings as a form calls them."""
    products = zip(former_names(draft.tables)["products"], draft.tables["products"], strict=True)
    names = {old.get("name"): new.get("name", "") for old, new in products}
    names |= {was: now for now, was in former_labels(draft.tables).items()}
    words: list[Mapping[Any, str]] = [
        names,
        LABELS if table.columns[1].heading == "Setting" else {},
    ]
    rows = [
        [
            *(
                replace(x, text=own.get(x.text) or x.text)
                for x, own in zip(row, words, strict=False)
            ),
            *row[2:],
        ]
        for row in table.rows
    ]
    return replace(table, rows=rows)


def _new_rows(result: Update, export: History) -> dict[str, NewRow]:
    settings, rows = settings_of(result.fit), {}
    fitted = Draft.of(settings).tables
    products = {row.get("name"): row for row in fitted["products"] if row.get("name")}
    for market, values, row in zip(
        result.fit.markets, settings["markets"], fitted["markets"], strict=True
    ):
        if market.label in result.new:
            digests = digests_of(((market.label, key), values.get(key)) for key in ROW_FIGURES)
            price = mean_money(export, "price", [export.markets.index(market.label)])
            own = {**row, "fixed_cost": ""} | row_of(TABLES["markets"], {"price": price})
            rows[market.label] = NewRow(own, products.get(row.get("product")), digests)
    return rows
