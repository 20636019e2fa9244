"""What is kept of one traced firm: a line for each event, and a record of each season."""

import datetime

from seasonsim.model.records import Record


class Event(Record):
    """A line of the ledger. `season` is the one that it belongs to; cash is as it stood after.

    A payment has a `kind`, which tells a named cash flow from any other event of that name.
    """

    day: int
    season: int
    event: str
    amount: float
    cash: float
    net_worth: float
    date: datetime.date | None = None
    kind: str | None = None


class TracedSeason(Record):
    """A season that closed. `cash` is after that day's payments and before the next deposit."""

    season: int
    markets: list[str]
    quantity: float
    demand: float
    expedited: float
    salvaged: float
    profit: float
    cash: float
    loss_streak: int
    feasible: bool
