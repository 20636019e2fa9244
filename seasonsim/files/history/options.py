"""The options for reading a history."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, TypedDict

from pydantic import Field, field_validator, model_validator

from seasonsim.files.tables.options import TableOptions
from seasonsim.model.limits import MAX_PRODUCTS
from seasonsim.model.settings.validation import NonNegative, Whole, problem


class Keywords(TypedDict, total=False):
    """The keywords of `read_history`, which describes them."""

    market: str | Sequence[str] | None
    period: str | Sequence[str] | None
    units: str | None
    price: str | float | None
    revenue: str | None
    where: Mapping[str, Any] | None
    without: Mapping[str, Any] | None
    exclude: str | Sequence[str] | None
    keep: str | Sequence[str] | None
    season_length: str | int | None
    last: int | None
    missing: str | Sequence[str] | None
    absent_as_zero: bool | None
    duplicates: Literal["add", "drop"] | None
    sheet: str | int | Sequence[str | int] | None
    decimal: Literal[".", ","] | None
    dates: Literal["dmy", "mdy", "ymd", "my", "ym"] | None
    encoding: str | None
    header_row: int | None
    product_column: str | None
    top_products: int | None
    order_list: bool | None


class HistoryOptions(TableOptions):
    """The keywords of `read_history`, checked."""

    market: tuple[str, ...] = ()
    period: tuple[str, ...] = ()
    units: str | None = None
    price: str | NonNegative | None = None
    revenue: str | None = None
    where: dict[str, tuple[str, ...]] = Field(default={})
    without: dict[str, tuple[str, ...]] = Field(default={})
    exclude: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    season_length: str | int | None = None
    last: Whole | None = Field(default=None, ge=1)
    missing: tuple[str, ...] = ()
    absent_as_zero: bool | None = None
    order_list: bool = False
    sheet: str | int | tuple[str | int, ...] | None = None
    duplicates: Literal["add", "drop"] | None = None
    product_column: str | None = None
    top_products: Whole | None = Field(default=None, ge=1, lt=MAX_PRODUCTS)

    @property
    def product_columns(self) -> tuple[str, ...]:
        """The column of products, if one was named."""
        return (self.product_column,) if self.product_column else ()

    @property
    def sheets(self) -> tuple[str | int, ...]:
        """The sheets that were asked for."""
        if isinstance(self.sheet, tuple):
            return self.sheet
        return () if self.sheet is None else (self.sheet,)

    @model_validator(mode="after")
    def _check_absence(self) -> Self:
        if self.order_list and self.absent_as_zero is False:
            raise problem("counts a period with no row as 0, so it cannot be missing", "order_list")
        return self

    @field_validator("market", "period", "exclude", "keep", "missing", mode="before")
    @classmethod
    def _read_one_or_many(cls, given: Any) -> Any:
        return _texts(given)

    @field_validator("where", "without", mode="before")
    @classmethod
    def _read_conditions(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise ValueError("must map columns to values, as in {'type': 'organic'}")
        return {str(column): _texts(values) for column, values in given.items()}


class Expected(NamedTuple):
    """What the scenario that a history is read for has. `rows` are its "market / product" pairs."""

    markets: Sequence[str] = ()
    products: Sequence[str] = ()
    rows: Sequence[str] = ()
    season_days: int | None = None


def _texts(given: Any) -> tuple[str, ...]:
    is_many = hasattr(given, "__iter__") and not isinstance(given, str)
    return tuple(map(str, given if is_many else [given]))
