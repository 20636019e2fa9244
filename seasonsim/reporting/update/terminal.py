"""What `update` prints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from seasonsim.reporting.fit.terminal import markets_table
from seasonsim.reporting.toolkit.document import Cell, Column, Notes, Table
from seasonsim.reporting.toolkit.printing import print_elements
from seasonsim.reporting.toolkit.screen import MOST_LINES, Screen, print_screen
from seasonsim.studies.common.wording import counted, date_text, number
from seasonsim.studies.update.result import Change, ForecastCheck, Move, Update

_MOST_ROWS = 200


def print_update(result: Update, following: str, details: bool, used: int) -> None:
    """Print an update on what is left of a screen, or else in full, and the command to run next."""
    last, reading = result.last_forecast, result.fit.reading
    scope = f"Updated from {result.fit.source}"
    scope += f": {counted(reading.rows, 'row')}" if reading else ""
    scope += f", with sales to {date_text(result.as_of)}" if result.as_of else ""
    tables = [_moves_table(result.moved)]
    if last:
        days = f"{date_text(last.first_day)} to {date_text(last.last_day)}"
        checks = [last.total, *last.products] if len(last.products) > 1 else [last.total]
        tables.insert(0, _checks_table(f"The last forecast for {days}", checks))
    opening = [result.name, scope]
    if details:
        rows = _checks_table("The same by row", last.rows if last else [])
        fit = result.fit.model_copy(
            update={"markets": [x for x in result.fit.markets if x.label in result.new]}
        )
        more: list[Table | Notes] = [
            _changes_table("What changed", "After", result.changes),
            _changes_table("Your figures, which were kept", "Fitted", result.kept),
            replace(markets_table(fit).only([1, 3, 4, 6]), title="New in the export"),
            Notes("Assumptions", result.assumptions),
        ]
        print_elements(result.name, scope, [tables[0], rows, *tables[1:], *more])
        tables, opening, used = [], [], 0
    why = "to see the order and its chances" if result.earlier else "to save the update"
    screen = Screen(tables, [], list(_answer(result)), ((), None, why))
    print_screen(opening, screen, following, MOST_LINES - used)


def _answer(result: Update) -> Iterator[str]:
    if last := result.last_forecast:
        total, inside = last.total, sum(each.in_range for each in last.rows)
        yield (
            f"Sales were {_units(total.sold)} against a forecast of {_units(total.forecast)}, "
            f"which is {_standing(total)} its range."
        )
        if len(last.rows) > 1:
            yield f"Of {len(last.rows):,} rows, {inside:,} fell in theirs; about 9 in 10 should."
    before, after = (
        sum(getattr(each, key) for each in result.moved) for key in ("before", "after")
    )
    yield f"Season 1's demand moves from {_units(before)} to {_units(after)}."
    yield f"In all, {counted(len(result.changes), 'figure')} changed."
    yield f"The old files are in {result.earlier}." if result.earlier else "Nothing was saved."


def _units(units: float) -> str:
    return number(round(units, 1 if abs(units) < 10 else 0))


def _standing(check: ForecastCheck) -> str:
    return "within" if check.in_range else "above" if check.sold > check.high else "below"


def _checks_table(title: str, checks: Sequence[ForecastCheck]) -> Table:
    ranked = [*checks[:1], *sorted(checks[1:], key=lambda each: (each.in_range, -each.forecast))]
    rows = [
        [
            Cell(each.name),
            Cell(_units(each.forecast), [f"{_units(each.low)} to {_units(each.high)}"]),
            Cell(_units(each.sold), ["ran out"] if each.ran_out else []),
            Cell(_standing(each)),
        ]
        for each in ranked[:_MOST_ROWS]
    ]
    columns = [
        Column("", False),
        Column("Forecast (middle 90%)"),
        Column("Sold"),
        Column("Range", False),
    ]
    return Table(title, columns, rows)


def _moves_table(moves: Sequence[Move]) -> Table:
    rows = [
        [
            Cell(each.name),
            Cell(_units(each.before)),
            Cell(_units(each.after)),
            Cell(f"{each.after / each.before - 1:+.1%}" if each.before else ""),
        ]
        for each in sorted(moves, key=lambda each: -abs(each.after - each.before))[:_MOST_ROWS]
    ]
    columns = [Column("Product", False), *map(Column, ("Before", "Now", "Change"))]
    return Table("Demand in season 1", columns, rows)


def _changes_table(title: str, after: str, changes: Sequence[Change]) -> Table:
    def text(value: Any) -> str:
        if isinstance(value, list):
            return counted(len(value), "figure")
        return "none" if value is None else value if isinstance(value, str) else f"{value:,.6g}"

    # The figures that every row shares come after the rows' own, and matter more.
    shown = changes[::-1][:_MOST_ROWS]
    rows = [[Cell(x.of), Cell(x.key), Cell(text(x.before)), Cell(text(x.after))] for x in shown]
    columns = [Column("Of", False), Column("Setting", False), Column("Before"), Column(after)]
    return Table(title, columns, rows, "--json has them all." if len(shown) < len(changes) else "")
