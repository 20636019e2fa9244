"""The product, the firm, its payment terms and how its demand moves."""

from typing import Any, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from seasonsim.model.demand.correlation import CorrelationMatrix
from seasonsim.model.economics import Economics
from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.settings.validation import NonNegative, Number, Settings, Share, Whole, problem


class _Section(Settings):
    @classmethod
    def _hint(cls, key: str) -> str:
        return home_of(key) or super()._hint(key)


class Product(_Section):
    """What one unit costs to buy, fetches as a leftover, and costs to expedite."""

    unit_cost: NonNegative = Field(description="c: the cost of a unit ordered in advance")
    salvage_value: Number = Field(description="v: what a leftover fetches; negative for disposal")
    expedite_cost: Number = Field(description="e: the cost of a unit bought once demand is known")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.salvage_value < self.unit_cost < self.expedite_cost:
            raise problem(
                "costs must be in the order salvage_value < unit_cost < expedite_cost, but are "
                f"{self.salvage_value:g}, {self.unit_cost:g} and {self.expedite_cost:g}"
            )
        return self

    @property
    def overage(self) -> float:
        """The loss on a unit too many, c - v."""
        return Economics(self).overage

    @property
    def underage(self) -> float:
        """The loss on a unit too few, e - c."""
        return Economics(self).underage

    @property
    def critical_fractile(self) -> float:
        """The newsvendor's best chance of having enough stock, (e - c) / (e - v)."""
        return Economics(self).critical_fractile


class Firm(_Section):
    """The firm's money, and the rules by which it fails."""

    opening_cash: NonNegative = Field(description="Cash on the first day")
    overhead: NonNegative = Field(default=0, description="Paid each season, trading or not")
    credit_limit: NonNegative = Field(default=0, description="How far below zero cash may go")
    annual_borrow_rate: NonNegative = Field(
        default=0, description="Simple interest on negative cash; 0.12 is 12% a year"
    )
    loss_threshold: Number = Field(default=0, description="A profit below this is a loss")
    fatal_loss_streak: Whole | None = Field(
        default=None, ge=1, description="The firm fails on this many losses in a row"
    )
    survival_target: Share = Field(
        default=0.95, gt=0, description="The chance of survival that counts as enough"
    )


class Terms(_Section):
    """When money moves, in whole days."""

    season_days: Whole = Field(default=90, ge=1, le=MAX_DAYS, description="From order to close")
    deposit: Share = Field(default=0, description="The share of an order paid when it is placed")
    supplier_days: Whole = Field(
        default=0, ge=0, le=MAX_DAYS, description="From the close to paying the rest of the order"
    )
    customer_days: Whole = Field(
        default=0, ge=0, le=MAX_DAYS, description="From the close to collecting sales"
    )


class Demand(_Section):
    """How demand moves together between markets, and from season to season."""

    correlation: Any = Field(
        default=0.0, description="Between markets: one number, or a matrix labelled by market"
    )
    persistence: Number = Field(
        default=0, ge=-1, le=1, description="Lag-1 correlation between seasons"
    )
    growth: Number = Field(default=0, gt=-1, description="Each season; 0.02 is 2%")
    pattern: tuple[NonNegative, ...] = Field(
        default=(1.0,), description="Repeating seasonal multipliers, from season 1"
    )

    @field_validator("correlation")
    @classmethod
    def _read_correlation(cls, value: Any) -> float | CorrelationMatrix:
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return CorrelationMatrix.read(value)
        number = float(value)
        if not -1 <= number <= 1:
            raise ValueError(f"must be between -1 and 1, not {value}")
        return number

    @field_serializer("correlation")
    def _write_correlation(self, value: float | CorrelationMatrix) -> Any:
        return value.to_dict() if isinstance(value, CorrelationMatrix) else value

    @field_validator("pattern")
    @classmethod
    def _check_pattern(cls, pattern: tuple[float, ...]) -> tuple[float, ...]:
        if not any(pattern):
            raise ValueError("needs at least one multiplier above 0")
        return pattern

    def scale(self, season: int) -> float:
        """Return the multiplier on the whole draw of a season, numbered from 1."""
        return (1 + self.growth) ** (season - 1) * self.pattern[(season - 1) % len(self.pattern)]


SECTIONS: dict[str, type[Settings]] = {
    "product": Product,
    "firm": Firm,
    "terms": Terms,
    "demand": Demand,
}


def home_of(key: str) -> str:
    """Return a sentence that names the section in which a key belongs, if any."""
    homes = [name for name, section in SECTIONS.items() if key in section.model_fields]
    return f"It belongs under [{homes[0]}]." if homes else ""
