"""What a newer export would change in a firm, for the user to see before it does."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import seasonsim
from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.forms.updating import NewRow
from seasonsim.app.work.calls import Report
from seasonsim.app.work.sales import check_no_other_file
from seasonsim.model.errors import InputError, SeasonsimWarning
from seasonsim.model.fit_record import ROW_FIGURES, digests_of
from seasonsim.model.notices import distinct, weighed
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.reporting.toolkit.document import Element
from seasonsim.reporting.update.tables import (
    changes_table,
    last_forecast_table,
    moves_table,
    sentences,
)
from seasonsim.studies.fit.result import settings_of
from seasonsim.studies.update.result import Update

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
    report: Report, settings: Mapping[str, Any], paths: Sequence[Path], options: Mapping[str, Any]
) -> Review:
    """Update a firm from some files, which are all in one folder."""
    with chdir(paths[0].parent), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SeasonsimWarning)
        try:
            check_no_other_file(settings.get("fit", {}) | dict(options))
            result = seasonsim.update(
                Scenario(**settings), [Path(x.name) for x in paths], **options
            )
        except InputError as error:
            return Review(error=str(error))
    warned = filter(None, (getattr(each.message, "notice", None) for each in raised))
    notices = [each for each in distinct([*result.notices, *warned]) if each.code not in _ASKED]
    tables = [last_forecast_table(result.last_forecast)] if result.last_forecast else []
    tables += [
        moves_table(result.moved),
        changes_table("Your own figures, which stay", "Fitted", result.kept),
    ]
    tables.append(
        replace(changes_table("Every figure that changes", "After", result.changes), folded=True)
    )
    new = _new_rows(result)
    return Review(
        replace(
            Draft.of_scenario(result.scenario()),
            notes=[x for x in notices if x.code != "figures_kept"],
        ),
        " ".join(sentences(result)),
        weighed(notices, "decisive"),
        tables,
        new,
        [label for label in result.new if label not in new],
    )


def _new_rows(result: Update) -> dict[str, NewRow]:
    settings, rows = settings_of(result.fit), {}
    fitted = Draft.of(settings).tables
    products = {row.get("name"): row for row in fitted["products"] if row.get("name")}
    for market, values, row in zip(
        result.fit.markets, settings["markets"], fitted["markets"], strict=True
    ):
        if market.label in result.new:
            digests = digests_of(((market.label, key), values.get(key)) for key in ROW_FIGURES)
            rows[market.label] = NewRow(
                {**row, "fixed_cost": ""}, products.get(row.get("product")), digests
            )
    return rows
