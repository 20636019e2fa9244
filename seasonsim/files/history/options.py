"""The options for reading a history."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypedDict

from pydantic import Field, field_validator, model_validator

from seasonsim.files.tables.options import TableOptions
from seasonsim.model.limits import MAX_PRODUCTS
from seasonsim.model.settings.validation import NonNegative, Whole, problem


class Reading(TypedDict, total=False):
    """The keywords of `read_history`, which describes them."""

    market: str | Sequence[str] | None
    period: str | Sequence[str] | None
    units: str | None
    price: str | float | None
    revenue: str | None
    where: Mapping[str, Any] | None
    exclude: str | Sequence[str] | None
    keep: str | Sequence[str] | None
    season_length: str | int | None
    last: int | None
    missing: str | Sequence[str] | None
    absent_as_zero: bool | None
    duplicates: Literal["add", "drop"] | None
    sheet: str | int | None
    decimal: Literal[".", ","] | None
    dates: Literal["dmy", "mdy", "ymd", "my", "ym"] | None
    encoding: str | None
    header_row: int | None
    product_column: str | None
    top_products: int | None


class HistoryOptions(TableOptions):
    """The keywords of `read_history`, checked."""

    market: tuple[str, ...] = ()
    period: tuple[str, ...] = ()
    units: str | None = None
    price: str | NonNegative | None = None
    revenue: str | None = None
    where: dict[str, tuple[str, ...]] = Field(default={})
    exclude: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    season_length: str | int | None = None
    last: Whole | None = Field(default=None, ge=1)
    missing: tuple[str, ...] = ()
    absent_as_zero: bool = False
    duplicates: Literal["add", "drop"] | None = None
    product_column: str | None = None
    top_products: Whole | None = Field(default=None, ge=1, lt=MAX_PRODUCTS)

    @model_validator(mode="after")
    def _check_products(self) -> Self:
        if self.top_products and not self.product_column:
            raise problem("needs --product-column, to say where products are named", "top_products")
        return self

    @field_validator("market", "period", "exclude", "keep", "missing", mode="before")
    @classmethod
    def _read_one_or_many(cls, given: Any) -> Any:
        return _texts(given)

    @field_validator("where", mode="before")
    @classmethod
    def _read_conditions(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("must map columns to values, as in {'type': 'organic'}")
        return {str(column): _texts(values) for column, values in given.items()}


def _texts(given: Any) -> tuple[str, ...]:
    is_many = hasattr(given, "__iter__") and not isinstance(given, str)
    return tuple(map(str, given if is_many else [given]))
