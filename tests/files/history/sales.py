"""Small histories for tests, written from a pattern for their rows."""

from datetime import date, timedelta

import pytest

from seasonsim.files.history.disambiguation import QuestionsError

UNITS = {"Alder": [12, 19, 11, 23, 16, 27], "Birch": [41, 32, 47, 35, 52, 38]}


def monthly(header, *rows, **figures):
    """Write `rows` for each market and month of UNITS. Each of `figures` makes a further cell."""
    lines = [header]
    for month in range(1, 7):
        for market, units in UNITS.items():
            cells = {"market": market, "month": month, "units": units[month - 1]}
            cells |= {name: figure(cells["units"], month) for name, figure in figures.items()}
            lines += [row.format(date=f"2024-{month:02}", **cells) for row in rows]
    return " ~ ".join(lines)


def daily(header, row, days, start=date(2024, 1, 1)):
    """Write what `row(day, count)` gives for each of some days after `start`."""
    return " ~ ".join([header, *(row(start + timedelta(count), count) for count in days)])


def figures_of(history):
    return dict(zip(history.markets, history.units.tolist(), strict=True))


def prices_of(history):
    return set(history._money["price"].round(6).ravel().tolist()) if history._money else None


def doubts(read, *given, **options):
    """Return the error that lists a reading's questions."""
    with pytest.raises(QuestionsError) as caught:
        read(*given, **options)
    return caught.value


def warned(history, text):
    return any(text in warning for warning in history.warnings)
