"""What `update` prints."""

from dataclasses import replace

from seasonsim.reporting.fit.terminal import markets_table
from seasonsim.reporting.toolkit.document import Notes, Table
from seasonsim.reporting.toolkit.printing import print_elements
from seasonsim.reporting.toolkit.screen import MOST_LINES, Screen, print_screen
from seasonsim.reporting.update.tables import (
    changes_table,
    checks_table,
    last_forecast_table,
    moves_table,
    sentences,
)
from seasonsim.studies.common.wording import counted, date_text
from seasonsim.studies.update.result import Update


def print_update(result: Update, following: str, details: bool, used: int) -> None:
    """Print an update on what is left of a screen, or else in full, and the command to run next."""
    last, reading = result.last_forecast, result.fit.reading
    scope = f"Updated from {result.fit.source}"
    scope += f": {counted(reading.rows, 'row')}" if reading else ""
    scope += f", with sales to {date_text(result.as_of)}" if result.as_of else ""
    tables = [moves_table(result.moved)]
    if last:
        tables.insert(0, last_forecast_table(last))
    opening = [result.name, scope]
    if details:
        rows = checks_table("The same by row", last.rows if last else [])
        fit = result.fit.model_copy(
            update={"markets": [x for x in result.fit.markets if x.label in result.new]}
        )
        more: list[Table | Notes] = [
            changes_table("What changed", "After", result.changes),
            changes_table("Your figures, which were kept", "Fitted", result.kept),
            replace(markets_table(fit).only([1, 3, 4, 6]), title="New in the export"),
            Notes("Assumptions", result.assumptions),
        ]
        print_elements(result.name, scope, [tables[0], rows, *tables[1:], *more])
        tables, opening, used = [], [], 0
    why = "to see the order and its chances" if result.earlier else "to save the update"
    saved = f"The old files are in {result.earlier}." if result.earlier else "Nothing was saved."
    screen = Screen(tables, [], [*sentences(result), saved], ((), None, why))
    print_screen(opening, screen, following, MOST_LINES - used)
