"""Payments, and the kinds that they are of."""

from enum import StrEnum
from typing import NamedTuple

from seasonsim.model.arrays import Floats


class Kind(StrEnum):
    """What a payment is for, in the words of a ledger."""

    SALES = "sales"
    SALVAGE = "salvage"
    FLOW_IN = "cash flows in"
    DEBTORS = "opening debtors"
    DEPOSIT = "deposit"
    SUPPLIER = "supplier"
    CREDITORS = "opening creditors"
    EXPEDITING = "expediting"
    PENALTIES = "penalties"
    HOLDING = "holding"
    FIXED_COSTS = "fixed costs"
    OVERHEAD = "overhead"
    INTEREST = "interest"
    TAX = "tax"
    PAYOUT = "payout"
    FLOW_OUT = "cash flows out"
    LOSS = "one-off loss"


RECEIPTS = (Kind.SALES, Kind.SALVAGE, Kind.FLOW_IN, Kind.DEBTORS)


class Payment(NamedTuple):
    """A `share` of an `amount`, which is negative when it goes out.

    All the invoices of a season share one array of amounts, so that waiting ones take no memory.
    `season` is the one that it belongs to, which may not be the one in which it is paid. Only a
    named cash flow or a balance has a `name`.
    """

    season: int
    kind: Kind
    amount: Floats | float
    share: float = 1.0
    name: str | None = None
