"""One future, in sentences and in tables by the day and by the season."""

from collections import defaultdict
from typing import Any

import numpy as np

from seasonsim.reporting.toolkit.cells import amounts, signed
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import day_text, number
from seasonsim.studies.trace.result import PolicyTrace


def ledger_table(trace: PolicyTrace, currency: str, last: int | None = None) -> Table:
    """Return a firm's dated ledger, or about its `last` lines, from the start of a day."""
    events = trace.events
    if last is not None and len(events) > last:
        events = [event for event in events if event.day >= events[-last].day]
    write = amounts([x for e in events for x in (e.amount, e.cash, e.net_worth)], currency)
    rows, dated = [], any(event.date for event in events)
    for event in events:
        fatal = not trace.survived and event is events[-1]
        # A cash flow has the user's own name, which must stay as it was written.
        is_named = event.kind not in (None, event.event)
        rows.append(
            [
                Cell(f"{event.day:,}"),
                *([Cell(day_text(event.day, event.date))] if dated else []),
                Cell(str(event.season)),
                Cell(event.event if is_named else event.event.capitalize(), strong=fatal),
                Cell(signed(write(event.amount)) if event.amount else ""),
                Cell(write(event.cash), strong=fatal),
                Cell(write(event.net_worth)),
            ]
        )
    columns = [
        Column("Day"),
        *([Column("Date")] if dated else []),
        Column("Season"),
        Column("Event", numeric=False),
    ]
    columns += [Column("Amount"), Column("Cash"), Column("Net worth")]
    title = f"Ledger of the {trace.name} policy in future {trace.replication:,}"
    if len(events) < len(trace.events):
        title += f", from day {events[0].day:,}"
    note = (
        "A day's payments are netted before solvency is tested, so cash may dip within a day. Net "
        "worth is cash, stock, deposits and what is owed to the firm, less what it owes. It moves "
        "by the season's profit when the books close, whenever the money is paid."
    )
    return Table(title, columns, rows, note, labels=3 + dated)


def seasons_table(trace: PolicyTrace, currency: str, last: int | None = None) -> Table:
    """Return what a firm ordered, sold and earned in each season, or in the `last` few.

    A season that was open at its failure comes last, as it would have closed.
    """
    every = [*trace.seasons, *filter(None, [trace.open_season])]
    seasons = every[-last:] if last else every
    write = amounts([x for each in seasons for x in (each.profit, each.cash)], currency)
    count = amounts([x for each in seasons for x in (each.quantity, each.demand)])
    rows = [
        [
            Cell(f"{each.season} (open)" if each is trace.open_season else str(each.season)),
            Cell(number(len(each.markets))),
            Cell(count(each.quantity)),
            Cell(count(each.demand)),
            Cell(write(each.profit), strong=each.loss_streak > 0),
            Cell("failed" if each is trace.open_season else write(each.cash)),
            Cell("" if each is trace.open_season else str(each.loss_streak)),
        ]
        for each in seasons
    ]
    headings = ["Season", "Markets", "Order", "Demand", "Profit", "Cash at close", "Loss streak"]
    title = f"Seasons of the {trace.name} policy in future {trace.replication:,}"
    if len(seasons) < len(every):
        title += f", from season {seasons[0].season}"
    return Table(title, [Column(heading) for heading in headings], rows)


def units_table(trace: PolicyTrace, last: int | None = None) -> Table:
    """Return where each season's units came from and went, unless the order tells it all."""
    seasons = trace.seasons[-last:] if last else trace.seasons
    if not any(
        each.opening_stock
        or each.closing_stock
        or each.lost
        or each.delivered not in (None, each.quantity)
        for each in seasons
    ):
        seasons = []
    figures = [
        (
            *(each.opening_stock, each.delivered or 0, each.expedited),
            *(each.demand - each.lost, each.salvaged, each.closing_stock, each.lost),
        )
        for each in seasons
    ]
    write = amounts([units for row in figures for units in row])
    rows = [
        [Cell(str(each.season)), *(Cell(write(units)) for units in row)]
        for each, row in zip(seasons, figures, strict=True)
    ]
    headings = [
        "Season",
        "Opening stock",
        "Delivered",
        "Expedited",
        "Sold",
        "Salvaged",
        "Closing stock",
        "Sales lost",
    ]
    note = "Opening stock, plus delivered and expedited, less sold and salvaged, is closing stock."
    title = f"Units of the {trace.name} policy in future {trace.replication:,}"
    return Table(title, [Column(heading) for heading in headings], rows, note)


def traced_products_table(trace: PolicyTrace, currency: str, most: int) -> Table:
    """Return each product's seasons or, if those are over `most` rows, the largest ones' totals."""
    entries = [(season.season, each) for season in trace.seasons for each in season.products]
    keys = ("quantity", "demand", "expedited", "lost", "closing_stock", "contribution")
    figures = {
        (str(season), each.name): [getattr(each, key) for key in keys] for season, each in entries
    }
    note = "A contribution is profit before fixed costs and overhead."
    if len(figures) > most:
        totals: dict[tuple[str, str], Any] = defaultdict(lambda: np.zeros(len(keys)))
        for (_, name), row in figures.items():
            totals["All", name] += row
            totals["All", name][-2] = row[-2]
        figures = dict(sorted(totals.items(), key=lambda item: -abs(item[1][-1]))[:most])
        note += " The table seasons_by_product has every product in every season."
    count = amounts([units for row in figures.values() for units in row[:-1]])
    write = amounts([row[-1] for row in figures.values()], currency)
    rows = [
        [*map(Cell, label), *(Cell(count(units)) for units in row[:-1]), Cell(write(row[-1]))]
        for label, row in figures.items()
    ]
    headings = ["Order", "Demand", "Expedited", "Sales lost", "Closing stock", "Contribution"]
    columns = [Column("Season"), Column("Product", numeric=False), *map(Column, headings)]
    title = f"Products of the {trace.name} policy in future {trace.replication:,}"
    return Table(title, columns, rows, note, labels=2)
