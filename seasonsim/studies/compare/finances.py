"""The records of what finance asks for: cash by month, the low point, and profit by year."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.studies.common.result import frame

if TYPE_CHECKING:
    import pandas as pd

TABLE_NAMES = ("cash_by_month", "low_point", "profit_by_year", "funded_profit_by_year")


class Balance(Record):
    """A percentile of cash with its 95% interval. Failed firms rank lowest, and show as None."""

    estimate: float | None
    low: float | None
    high: float | None


class Month(Record):
    """A month's cash. Amounts are means over all firms, and a failed firm's cash stands still.

    Attributes
    ----------
    by_kind
        The receipts and the payments of each kind that the firm ever has. Both are positive.
    balance, p5, p50, p95
        Cash at the month's end: its mean, and three percentiles.
    alive
        The share of firms that have not failed by then.
    """

    month: str
    first_day: int
    last_day: int
    receipts: Estimate
    payments: Estimate
    by_kind: dict[str, Estimate]
    balance: Estimate
    p5: Balance
    p50: Balance
    p95: Balance
    alive: Estimate


class LowPoint(Record):
    """A percentile of the lowest cash that each firm had, up to any failure.

    Attributes
    ----------
    day, date, share_on_day
        Among the twentieth of futures nearest to that percentile, the commonest day of the low
        point, and the share of them that have it then.
    past_limit
        Whether that cash is past the credit limit, so that the firm fails there.
    peak_borrowing
        The most that the firm is overdrawn, which is at most its credit limit.
    """

    percentile: int
    cash: Estimate
    day: int
    date: datetime.date | None
    share_on_day: Estimate
    past_limit: bool
    peak_borrowing: Estimate


class Year(Record):
    """A year's profit and loss: means over all firms, of the seasons that closed.

    Attributes
    ----------
    part_year
        Whether the firm's seasons cover only some of its days.
    stock
        The cost of the units that were sold from stock or salvaged.
    net_profit
        `profit` less `interest` and `tax`.
    trading
        The share of firms that closed a season of the year.
    loss_chance
        The share of funded firms with a profit below zero. None for a part year.
    """

    year: str
    part_year: bool
    sales: Estimate
    salvage: Estimate
    stock: Estimate
    expediting: Estimate
    fixed_costs: Estimate
    overhead: Estimate
    profit: Estimate
    interest: Estimate
    tax: Estimate
    net_profit: Estimate
    payouts: Estimate
    trading: Estimate
    loss_chance: Estimate | None
    penalties: Estimate | None = None
    holding: Estimate | None = None


class Finances(Record):
    """One policy's statements, over the first `replications` futures.

    Attributes
    ----------
    typical, bad
        The low point at the 50th percentile, and at the 5th.
    borrowing_chance
        The share of firms that ever use their credit.
    losing_year_chance
        The share of funded firms with a loss in any whole year. None if no year is whole.
    funded_years
        `years` for firms that never stop. Where the policy has no funded figures it is empty, and
        each chance of a loss is among the firms that traded in that year.
    """

    name: str
    replications: int
    months: list[Month]
    typical: LowPoint
    bad: LowPoint
    borrowing_chance: Estimate
    years: list[Year]
    losing_year_chance: Estimate | None
    funded_years: list[Year] = Field(default=[])


def finance_tables(finances: Sequence[Finances]) -> dict[str, "pd.DataFrame"]:
    """Return the tables of `TABLE_NAMES`, or none if no statements were kept."""
    if not finances:
        return {}
    months = [_row(each.name, month) for each in finances for month in each.months]
    lows = [
        _row(each.name, low) | {"future": future, "borrowing_chance": each.borrowing_chance}
        for each in finances
        for future, low in (("typical", each.typical), ("bad", each.bad))
    ]
    years = [_row(each.name, year) for each in finances for year in each.years]
    funded = [_row(each.name, year) for each in finances for year in each.funded_years]
    tables = (
        frame(months, "policy", "month"),
        frame(lows, "policy", "future"),
        frame(years, "policy", "year"),
        *([frame(funded, "policy", "year")] if funded else []),
    )
    return dict(zip(TABLE_NAMES, tables, strict=False))


def _row(policy: str, record: Record) -> dict[str, Any]:
    """Return a record as a row whose columns are the same whichever figures are missing."""
    row: dict[str, Any] = {"policy": policy}
    for key, value in record:
        if isinstance(value, dict):
            row |= value
        elif isinstance(value, Balance) or (key == "loss_chance" and value is None):
            figures = dict(value or {}).values() or [None] * 3
            row |= zip((key, f"{key}_low", f"{key}_high"), figures, strict=True)
        else:
            row[key] = value
    return row
