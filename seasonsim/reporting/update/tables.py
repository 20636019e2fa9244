"""An update's last forecast and its changes, as sentences and tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from seasonsim.model.options import with_command
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import counted, date_text, number
from seasonsim.studies.update.result import Change, ForecastCheck, LastForecast, Move, Update

_MOST_ROWS = 200


def sentences(result: Update) -> Iterator[str]:
    """Say how the last forecast did, and what moved."""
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


def last_forecast_table(last: LastForecast) -> Table:
    """Return the last forecast beside what was sold, in all and by product."""
    days = f"{date_text(last.first_day)} to {date_text(last.last_day)}"
    checks = [last.total, *last.products] if len(last.products) > 1 else [last.total]
    return checks_table(f"The last forecast for {days}", checks)


def _units(units: float) -> str:
    return number(round(units, 1 if abs(units) < 10 else 0))


def _standing(check: ForecastCheck) -> str:
    return "within" if check.in_range else "above" if check.sold > check.high else "below"


def checks_table(title: str, checks: Sequence[ForecastCheck]) -> Table:
    """Return some forecasts beside what was sold, the misses first."""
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


def moves_table(moves: Sequence[Move]) -> Table:
    """Return each product's demand in season 1, before and now."""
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


def changes_table(title: str, after: str, changes: Sequence[Change]) -> Table:
    """Return some settings, before and after."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return counted(len(value), "figure")
        return "none" if value is None else value if isinstance(value, str) else f"{value:,.6g}"

    # The figures that every row shares come after the rows' own, and matter more.
    shown = changes[::-1][:_MOST_ROWS]
    rows = [[Cell(x.of), Cell(x.key), Cell(text(x.before)), Cell(text(x.after))] for x in shown]
    columns = [Column("Of", False), Column("Setting", False), Column("Before"), Column(after)]
    rest = with_command("--json has them all.", f"These are {len(shown)} of {len(changes):,}.")
    return Table(title, columns, rows, rest if len(shown) < len(changes) else "")
