"""A named cash flow as the user describes it."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.settings.validation import COMMON, Date, Name, Number, Settings, Whole, problem

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


class CashFlow(Settings):
    """Money that moves cash but is no part of profit: a loan, equipment, or an opening debt.

    It is the same in every future, and is not taxed. Any payment after the last season's close is
    left out.

    Parameters
    ----------
    name : str
        What ledgers call it.
    amount : float
        The money of each payment: positive if it comes in, and negative if it goes out.
    day : int, optional
        The day of the first payment; at least 0. Day 0 is that of the first order, and its cash
        flows come before that order. Give either this or `date`.
    date : datetime.date or str, optional
        The date of the first payment, such as "2027-01-31". It needs the scenario's `start_date`.
        With `Today` it may be earlier than that, and payments before today are taken as made.
    every : int, "month", "quarter" or "year", optional
        The days between payments, from 1 to 36,500; by default there is one payment. By the
        calendar, one that would fall past a month's end is made on its last day.
    times : int, optional
        How many payments there are; at least 1. By default they go on to the last close.

    Raises
    ------
    InputError
        If a setting is missing, unknown or out of bounds, or `times` is above 1 with no `every`.

    Examples
    --------
    >>> import seasonsim
    >>> loan = seasonsim.CashFlow(name="loan", amount=-4000, day=30, every="month", times=24)
    >>> loan.amount * loan.times
    -96000.0
    """

    name: Name
    amount: Number = Field(description="Each payment; negative is out")
    day: Whole | None = Field(
        default=None, ge=0, description="Of the first payment, from day 0", json_schema_extra=COMMON
    )
    date: Date | None = Field(default=None, description="Of the first payment, in place of day")
    every: int | Literal["month", "quarter", "year"] | None = Field(
        default=None,
        description="The days between payments, or month, quarter or year; by default once",
        json_schema_extra=COMMON,
    )
    times: Whole | None = Field(
        default=None,
        ge=1,
        description="How many payments; by default to the last close",
        json_schema_extra=COMMON,
    )

    @field_validator("every", mode="before")
    @classmethod
    def _read_every(cls, given: Any) -> Any:
        value = given.item() if isinstance(given, np.generic) else given
        is_days = type(value) in (int, float) and 1 <= value <= MAX_DAYS and not value % 1
        if not (is_days or value is None or (isinstance(value, str) and value in MONTHS_IN)):
            raise ValueError(
                f'must be "month", "quarter", "year" or a whole number of days from 1 to '
                f"{MAX_DAYS:,}, not {value!r:.60}"
            )
        return value

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if (self.day is None) == (self.date is None):
            raise problem(f"{self.name!r} needs either a day or a date, and not both", "day")
        if self.every is None and (self.times or 1) > 1:
            cause = f'is missing; {self.times:,} payments need the days between them, or "month"'
            raise problem(cause, "every")
        return self
