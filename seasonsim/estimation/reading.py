"""How a history was read: what `fit` shows before anything else."""

from typing import Any

from pydantic import Field

from seasonsim.model.records import Record

# Rows that are left out with more than this share of the units are always shown.
NOTABLE = 0.02


class LeftOut(Record):
    """Rows that do not count, and why. `rows` has each run of them, such as "7" or "12-40".

    `share` is their part of the file's units, where it has one column of those.
    """

    source: str
    reason: str
    count: int
    rows: list[str]
    share: float | None = None


class Reading(Record):
    """How a table was read.

    Attributes
    ----------
    columns
        Where the markets, products, periods, units and any money came from, in words.
    others
        The other columns that could have been the markets, products, periods, units or price.
    markets, products, periods
        The names that were kept.
    total
        The sum of all the units that were kept.
    rows, left_out
        How many rows counted, and every other row that is not empty or a heading.
    options
        The keywords of `read_history` that read the table in this way, given or worked out.
    headings, formats
        The headings that are not periods, and any `dates`, `decimal` and `fiscal_start` shown.
    layout
        The known export that it was read as, such as "a Shopify orders export".
    """

    columns: dict[str, str]
    others: dict[str, list[str]]
    markets: list[str]
    products: list[str]
    periods: list[str]
    period_length: str
    order_list: bool
    total: float
    rows: int
    left_out: list[LeftOut]
    options: dict[str, Any]
    headings: list[str] = Field(default=[])
    formats: dict[str, str] = Field(default={})
    layout: str | None = None
