"""Adding a history's periods up into seasons, and saying what that leaves out."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from seasonsim.estimation.history import Calendar, History, label_of
from seasonsim.estimation.season_totals import in_seasons, season_spans
from seasonsim.files.history.options import Expected, HistoryOptions
from seasonsim.files.history.orders import season_for, slack_days
from seasonsim.files.history.records import Records
from seasonsim.files.tables.grid import Grid
from seasonsim.model.options import Option


def with_season(
    grid: Grid, history: History, options: HistoryOptions, expected: Expected
) -> HistoryOptions:
    """Choose the season for a list of orders, unless every market sells on every day."""
    if not (season := season_for(history, expected.season_days)):
        return options
    if history.units.all() and not history.rows and not expected.season_days:
        longer = Option("season_length", season)
        grid.note("daily_seasons", f"each day is a season; {longer} adds them up", longer)
        return options
    other = Option("season_length")
    grid.note(
        "season_length_chosen",
        f"added the orders up by {season}; {other} chooses another season",
        other,
    )
    return options.replace(season_length=season)


def slack_of(grid: Grid, records: Records, options: HistoryOptions) -> int:
    """Return how many days a season may lack at either end, and still be whole."""
    if not records.lists_orders:
        return 0
    return slack_days(grid, records.calendar, records.period, options.season_length)


def as_seasons(
    grid: Grid, history: History, slack: int, records: Records, options: HistoryOptions
) -> tuple[History, list[range]]:
    """Return a history in seasons and with its notes, and the periods that each season holds."""
    season, periods = options.season_length, history._calendar
    spans, seasons = season_spans(history, 1 if season is None else season, slack)
    if season is not None and not str(season).isdecimal():
        for note in _part_seasons(periods, seasons, records.lists_orders):
            grid.note("part_season_left_out", note, weight="minor")
    history = replace(history, notices=tuple(grid.notes))
    return history if season is None else in_seasons(history, spans, seasons), spans


def _part_seasons(periods: Calendar, seasons: Calendar, lists_orders: bool) -> Iterator[str]:
    """Name each season at either end that was covered only in part, and say how to keep it."""
    if not (periods.starts and seasons.starts) or periods.unit == seasons.unit:
        return

    def season_of(day: date) -> str:
        return label_of(
            day - timedelta(day.weekday() if seasons.unit == "week" else 0), seasons.unit
        )

    flag = "" if lists_orders else f", and giving {Option('absent_as_zero', True)}"
    for end, verb, side, which in ((0, "starts", "before", "first"), (-1, "ends", "after", "last")):
        if (season := season_of(periods.starts[end])) != season_of(seasons.starts[end]):
            name = f"the week of {season}" if seasons.unit == "week" else season
            yield (
                f"left out {name}, because the history {verb} within it, at {periods.labels[end]}. "
                f"If nothing was sold in it {side} then, keep it by adding a row with 0 units for "
                f"its {which} {periods.unit}{flag}"
            )
