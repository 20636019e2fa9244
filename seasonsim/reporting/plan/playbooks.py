"""A survival policy's rule, as a table to look things up in."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import attrgetter

from seasonsim.model.options import with_command
from seasonsim.reporting.plan.tables import markets_text
from seasonsim.reporting.toolkit.cells import amounts
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import counted, number, percent
from seasonsim.studies.plan.result import PlaybookStep, PlaybookTable


def steps_by_streak(playbook: PlaybookTable) -> dict[int, list[PlaybookStep]]:
    """Return a playbook's steps for each loss streak, from the least cash up."""
    groups = groupby(playbook.steps, key=attrgetter("loss_streak"))
    return {streak: list(steps) for streak, steps in groups}


def streak_label(streak: int, playbook: PlaybookTable) -> str:
    """Name a loss streak. Where no streak is fatal, a playbook has one rule for them all."""
    if streak:
        return f"After {counted(streak, 'loss', 'losses')}"
    return "No losses" if playbook.steps[-1].loss_streak else "Any streak"


def playbook_table(
    playbook: PlaybookTable, markets: Sequence[str], currency: str, most: int
) -> Table:
    """Return what a survival policy does by streak and cash, in up to about `most` rows.

    Every level of cash is covered. Where steps are too many, a row spans several.
    """
    groups = steps_by_streak(playbook)
    write = amounts([step.cash_from for step in playbook.steps] + [playbook.grid_step], currency)
    room = max(most // len(groups), 1)
    rows = []
    for streak, steps in groups.items():
        for band in _bands(steps, room):
            rows.append(
                [
                    Cell(streak_label(streak, playbook)),
                    Cell(write(band[0].cash_from)),
                    _span((step.quantity for step in band), number),
                    _span((step.loss_chance for step in band), lambda risk: percent(risk, 5e-3)),
                    Cell(_served(band, markets)),
                ]
            )
    columns = [Column("Loss streak", numeric=False), Column("From cash of")]
    columns += [Column("Order, units"), Column("Chance of a loss"), Column("Serves", numeric=False)]
    note = "A row holds up to the next one's cash. If payments are delayed, read that as net worth."
    if len(rows) < len(playbook.steps):
        note += " A range spans several steps, and the table playbook has them all." + with_command(
            " `seasonsim plan --cash` looks one up."
        )
    who = f"the {playbook.name} policy"
    title = f"What {who} does in season {playbook.season}, by loss streak and cash"
    return Table(title, columns, rows, note, labels=2)


def _bands(steps: list[PlaybookStep], room: int) -> list[list[PlaybookStep]]:
    """Group neighbouring steps into at most `room` bands, each to be one row of the table."""
    if len(steps) <= room:
        return [[step] for step in steps]
    bands = [list(run) for _, run in groupby(steps, key=attrgetter("markets"))]
    if len(bands) > room:
        bands = [steps]
    while len(bands) < room and _vagueness(widest := max(bands, key=_vagueness)):
        middle = (widest[0].cash_from + widest[-1].cash_from) / 2
        cut = min(range(1, len(widest)), key=lambda step: abs(widest[step].cash_from - middle))
        place = bands.index(widest)
        bands[place : place + 1] = widest[:cut], widest[cut:]
    return bands


def _vagueness(band: list[PlaybookStep]) -> float:
    """Return how much one row would hide of a band: its range of orders times its range of cash.

    It is 0 if the orders are within 5% of each other.
    """
    least, most = (pick(step.quantity for step in band) for pick in (min, max))
    return (most - least) * (band[-1].cash_from - band[0].cash_from) * (least < 0.95 * most)


def _span(values: Iterable[float], write: Callable[[float], str]) -> Cell:
    ordered = sorted(values)
    return Cell(" to ".join(dict.fromkeys([write(ordered[0]), write(ordered[-1])])))


def _served(band: list[PlaybookStep], markets: Sequence[str]) -> str:
    if all(step.markets == band[0].markets for step in band):
        return markets_text(band[0].markets, markets, most=3)
    counts = sorted(len(step.markets) for step in band)
    fewest = f"{counts[0]:,} to " if counts[0] < counts[-1] else ""
    return f"{fewest}{counted(counts[-1], 'market')}, varying"
