"""The options for reading a history."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypedDict

from pydantic import Field, field_validator, model_validator

from seasonsim.files.tables.options import TableOptions
from seasonsim.files.tables.periods import month_of
from seasonsim.model.limits import MAX_PRODUCTS
from seasonsim.model.settings.validation import COMMON, NonNegative, Whole, problem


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
    in_stock: Any
    layout: str | PathLike[str] | None
    fiscal_start: int | str | None


class HistoryOptions(TableOptions):
    """The keywords of `read_history`, checked."""

    market: tuple[str, ...] = Field(default=(), description="Who bought, or where")
    period: tuple[str, ...] = Field(default=(), description="When it was sold")
    units: str | None = Field(default=None, description="How many were sold")
    price: str | NonNegative | None = Field(default=None, description="The money for one unit")
    revenue: str | None = Field(default=None, description="The money taken in all")
    in_stock: str | None = Field(default=None, description="Whether there was stock to sell")
    where: dict[str, tuple[str, ...]] = Field(default={}, description="Keep only such rows")
    without: dict[str, tuple[str, ...]] = Field(default={}, description="Leave out such rows")
    exclude: tuple[str, ...] = Field(default=(), description="Markets to leave out")
    keep: tuple[str, ...] = Field(default=(), description="Markets that only look like totals")
    season_length: str | int | None = Field(
        default=None,
        description="One order lasts a week, month, quarter, half, year or so many periods",
        json_schema_extra=COMMON,
    )
    last: Whole | None = Field(default=None, ge=1, description="Use only so many latest seasons")
    missing: tuple[str, ...] = Field(default=(), description="More signs for no figure")
    absent_as_zero: bool | None = Field(
        default=None, description="Whether a period with no row had no sales"
    )
    order_list: bool = Field(default=False, description="Whether rows are single orders")
    sheet: str | int | tuple[str | int, ...] | None = Field(
        default=None, description="A sheet, or a file in an archive"
    )
    duplicates: Literal["add", "drop"] | None = Field(
        default=None, description="What to do with identical rows"
    )
    product_column: str | None = Field(default=None, title="Product", description="What was sold")
    top_products: Whole | None = Field(
        default=None, ge=1, lt=MAX_PRODUCTS, description="Keep so many, and pool the rest"
    )
    layout: str | None = Field(default=None, description='"none" reads a known export by its cells')
    fiscal_start: Whole | None = Field(
        default=None, ge=1, le=12, description="The month that opens a fiscal year, such as 4"
    )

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

    @field_validator("layout", mode="before")
    @classmethod
    def _read_path(cls, given: Any) -> Any:
        # A scenario remembers it, and may be updated from another folder.
        is_path = isinstance(given, str | PathLike) and given not in ("none", "")
        return str(Path(given).absolute()) if is_path else given or None

    @field_validator("fiscal_start", mode="before")
    @classmethod
    def _read_month(cls, given: Any) -> Any:
        return (month_of(given) or given) if isinstance(given, str) else given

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

    def names(self, has_products: bool) -> Sequence[str]:
        """Return what a history's markets should be called. Without products, they may be rows."""
        return self.markets if has_products else self.rows or self.markets


def _texts(given: Any) -> tuple[str, ...]:
    is_many = hasattr(given, "__iter__") and not isinstance(given, str)
    return tuple(map(str, given if is_many else [given]))
