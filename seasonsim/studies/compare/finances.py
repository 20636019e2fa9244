"""The records of what finance asks for: cash, its low point, profit and balance sheets."""

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from seasonsim.model.records import Estimate, Record
from seasonsim.studies.common.low_points import LowPoint
from seasonsim.studies.common.result import frame

if TYPE_CHECKING:
    import pandas as pd

TABLE_NAMES = (
    *("cash_by_month", "low_point", "profit_by_year", "funded_profit_by_year"),
    *("cash_by_week", "funded_cash_by_month", "profit_and_loss", "balance_sheet"),
)


class Balance(Record):
    """A percentile of cash with its 95% interval. Failed firms rank lowest, and show as None."""

    estimate: float | None
    low: float | None
    high: float | None


class Period(Record):
    """Cash over some days. Amounts are means; a failed firm's stand still unless it is funded.

    Attributes
    ----------
    by_kind
        The receipts and the payments of each kind that the firm ever has. Both are positive.
    balance, p5, p50, p95
        Cash at the end: its mean, and three percentiles.
    alive
        The share of firms that have not failed by then.
    lowest, past_limit
        The 5th percentile of the lowest cash within the period, and the share of firms that have
        been past their credit limit by its end. None in a run saved before version 1.11.
    """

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
    lowest: Balance | None = None
    past_limit: Estimate | None = None


class Month(Period):
    """A month's cash."""

    month: str


class Week(Period):
    """A week's cash."""

    week: str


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


class ProfitAndLoss(Record):
    """The accounts of a financial year, which ends at a close, or of a first or last part of one.

    Attributes
    ----------
    stock
        The cost of the units that were sold from stock or salvaged.
    gross_profit, profit, net_profit
        After the costs of goods; after fixed costs and overhead; and after interest and tax.
    """

    year_to: str
    first_day: int
    last_day: int
    sales: Estimate
    salvage: Estimate
    stock: Estimate
    expediting: Estimate
    penalties: Estimate
    holding: Estimate
    gross_profit: Estimate
    fixed_costs: Estimate
    overhead: Estimate
    profit: Estimate
    interest: Estimate
    tax: Estimate
    net_profit: Estimate
    payouts: Estimate


class BalanceSheet(Record):
    """Mean balances at the end of a day or, `as_at` "opening", before day 0's payments.

    Attributes
    ----------
    deposits
        What has been paid for goods that have yet to come.
    net_assets, net_worth
        `assets` less `liabilities`; and, equal to that, the `opening_net_worth` with the net
        `profit` to date, less `payouts`, and with the named cash flows, which are `other_flows`.
    """

    as_at: str
    day: int
    date: datetime.date | None
    cash: Estimate
    debtors: Estimate
    stock: Estimate
    deposits: Estimate
    assets: Estimate
    overdraft: Estimate
    creditors: Estimate
    liabilities: Estimate
    net_assets: Estimate
    opening_net_worth: Estimate
    profit: Estimate
    payouts: Estimate
    other_flows: Estimate
    net_worth: Estimate


class FundedStatements(Record):
    """The statements of a firm that never stops, so that no figure is thinned by failures."""

    weeks: list[Week]
    months: list[Month]
    profit_and_loss: list[ProfitAndLoss]
    balance_sheet: list[BalanceSheet]
    typical: LowPoint
    bad: LowPoint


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
    funded_years, funded
        `years` for firms that never stop, and their other statements. Where the policy has no
        funded figures there are none, and each chance of a loss is among the firms that traded.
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
    funded: FundedStatements | None = None


def finance_tables(finances: Sequence[Finances]) -> dict[str, "pd.DataFrame"]:
    """Return the tables of `TABLE_NAMES`, or none if no statements were kept."""
    if not finances:
        return {}
    funded = {each.name: each.funded for each in finances if each.funded}
    lows = [
        _row(each.name, low) | {"future": future, "borrowing_chance": each.borrowing_chance}
        for each in finances
        for future, low in (("typical", each.typical), ("bad", each.bad))
    ]
    parts: dict[str, tuple[str, Mapping[str, Sequence[Record]]]] = {
        "cash_by_month": ("month", {each.name: each.months for each in finances}),
        "profit_by_year": ("year", {each.name: each.years for each in finances}),
        "funded_profit_by_year": ("year", {each.name: each.funded_years for each in finances}),
        "cash_by_week": ("week", {name: each.weeks for name, each in funded.items()}),
        "funded_cash_by_month": ("month", {name: each.months for name, each in funded.items()}),
        "profit_and_loss": ("year_to", {name: x.profit_and_loss for name, x in funded.items()}),
        "balance_sheet": ("as_at", {name: each.balance_sheet for name, each in funded.items()}),
    }
    tables = {"low_point": frame(lows, "policy", "future")}
    for table, (label, records) in parts.items():
        if rows := [_row(name, each) for name, own in records.items() for each in own]:
            tables[table] = frame(rows, "policy", label)
    return {name: tables[name] for name in TABLE_NAMES if name in tables}


def _row(policy: str, record: Record) -> dict[str, Any]:
    """Return a record as a row whose columns are the same whichever figures are missing."""
    row: dict[str, Any] = {"policy": policy}
    for key, value in record:
        if isinstance(value, dict):
            row |= value
        elif isinstance(value, Balance) or (key == "loss_chance" and value is None):
            figures = dict(value or {}).values() or [None] * 3
            row |= zip((key, f"{key}_low", f"{key}_high"), figures, strict=True)
        elif value is not None or not isinstance(record, Period):
            row[key] = value
    return row
