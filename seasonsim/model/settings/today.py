"""Where a firm that is already trading stands, as the user describes it."""

from collections.abc import Sized
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from seasonsim.model.limits import MAX_OPEN_ITEMS
from seasonsim.model.settings.validation import (
    COMMON,
    Date,
    Name,
    NonNegative,
    Number,
    Settings,
    Whole,
    entries_of,
    problem,
)


class OpenOrder(Settings):
    """Goods that are ordered and have yet to arrive."""

    product: Name | None = Field(
        default=None, description="Needed with several products", json_schema_extra=COMMON
    )
    units: NonNegative = Field(description="Still to come")
    arrives: Date = Field(description="Today or later")
    owed: NonNegative | None = Field(
        default=None,
        description="Still to pay; by default its cost less the deposit",
        json_schema_extra=COMMON,
    )
    due: Date | None = Field(
        default=None, description="By default as the terms give", json_schema_extra=COMMON
    )


class OpenBalance(Settings):
    """Money that is owed to the firm, or by it."""

    name: Name = Field(default="balance", json_schema_extra=COMMON)
    amount: Number = Field(description="Negative is owed by the firm")
    due: Date = Field(description="When it is to be paid")


class Today(Settings):
    """Where a firm that is already trading stands on the scenario's `start_date`.

    The firm's `opening_cash` and each product's `opening_stock` are then today's. Seasons run back
    from `next_season`. Those with days still to come are the running seasons, numbered 0, -1 and so
    on. They are simulated like any other, but sell only the stock and the open orders.

    Parameters
    ----------
    next_season : datetime.date or str
        The day on which season 1 opens: the first whose order is not yet placed. That order is
        placed `lead_days` before it or, if that day has passed, today, and then comes late.
    serving : sequence of str, optional
        The markets served until then; by default all.
    loss_streak : int, default 0
        The losses in a row, up to the last close.
    profit_so_far : float, default 0
        The profit of the season now running, up to today. It counts toward whether that season is a
        loss, and toward the gain that is taxed and shared out at its close. It is no part of any
        reported profit.
    orders : sequence of dict, or pandas.DataFrame, optional
        Open orders. Each has `units` and the date on which it `arrives`, and with several products
        its `product`. It counts at the product's `opening_unit_cost`. `owed` is by default that
        less the deposit, and is `due` as the terms give.
    balances : sequence of dict, or pandas.DataFrame, optional
        Debtors and creditors. Each has an `amount`, which is negative if the firm owes it, the date
        on which it is `due`, and any `name`. An overdue debtor is taken to pay in 30 days, and an
        overdue creditor is paid today. There may be 10,000 orders and balances in all.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds. Names and dates are checked when it is
        given to a scenario.

    Examples
    --------
    >>> import seasonsim
    >>> today = seasonsim.Today(
    ...     next_season="2027-08-01",
    ...     orders=[{"units": 1200, "arrives": "2027-04-02"}],
    ...     balances=[{"name": "Store chain", "amount": 42000, "due": "2027-04-30"}],
    ... )
    >>> today.orders[0].units
    1200.0
    """

    next_season: Date = Field(description="Season 1 opens: the first that is not yet ordered")
    serving: tuple[Name, ...] | None = Field(
        default=None, description="The markets served until then; by default all"
    )
    loss_streak: Whole = Field(default=0, ge=0, description="Losses in a row so far")
    profit_so_far: Number = Field(default=0, description="Of the season now running")
    orders: tuple[OpenOrder, ...] = ()
    balances: tuple[OpenBalance, ...] = ()

    @classmethod
    def _hint(cls, key: str) -> str:
        if key in ("cash", "stock", "date"):
            return "Today's date is start_date, its cash opening_cash, and its stock opening_stock."
        return super()._hint(key)

    @field_validator("orders", "balances", mode="before")
    @classmethod
    def _read_entries(cls, given: Any) -> Any:
        if isinstance(given, Sized) and not isinstance(given, str):
            _check_count(len(given))
        return entries_of(given, "entries", ("product", "owed", "due", "name"), is_named=False)

    @model_validator(mode="after")
    def _check_total(self) -> Self:
        _check_count(len(self.orders) + len(self.balances))
        return self


def _check_count(count: int) -> None:
    if count > MAX_OPEN_ITEMS:
        raise problem(
            f"has {count:,} open orders and balances, past the limit of {MAX_OPEN_ITEMS:,}; add up "
            "those that fall due on the same day"
        )
