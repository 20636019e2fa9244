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
    """A season that closed. `cash` is after that day's payments and before the next deposit.

    `opening_stock + delivered + expedited` equals `demand - lost + salvaged + closing_stock`.
    `expected_stock` is the mean and the spread of `opening_stock`, as seen on the day of the order.
    `delivered` is None in a run saved before version 1.3, where it was the `quantity`.
    """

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
    opening_stock: float = 0
    delivered: float | None = None
    lost: float = 0
    closing_stock: float = 0
    expected_stock: tuple[float, float] = (0, 0)
