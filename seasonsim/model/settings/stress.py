"""A stress as the user describes it."""

from typing import Self

from pydantic import Field, model_validator

from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.settings.validation import (
    Name,
    NonNegative,
    Number,
    Settings,
    Share,
    Whole,
    problem,
)

_TIMING = {"start", "length", "noticed_after"}
BY_MARKET = {
    "demand",
    "volatility",
    "optimism",
    "correlation",
    "correlation_shift",
    "price",
    "customer_delay",
}


class Stress(Settings):
    """One or more shocks that hit the world for a run of seasons."""

    name: Name
    start: Whole = Field(default=1, ge=1, description="The first season hit")
    length: Whole | None = Field(default=None, ge=1, description="By default, to the end")
    noticed_after: Whole | None = Field(
        default=None, ge=0, description="Seasons until the forecast reflects it; by default never"
    )
    markets: tuple[Name, ...] | None = Field(default=None, description="By default, all")
    combine: tuple[Name, ...] = Field(
        default=(), description="Other stresses that happen too, each with its own timing"
    )
    demand: NonNegative = Field(default=1, description="Multiplies realised demand")
    volatility: NonNegative = Field(default=1, description="Multiplies the spread of demand")
    optimism: Number = Field(
        default=0, gt=-1, description="The forecast overstates demand by this share"
    )
    correlation: Number | None = Field(
        default=None, ge=-1, le=1, description="Replaces the correlation between the markets hit"
    )
    correlation_shift: Share = Field(
        default=0, description="Moves their correlations this share of the way to 1"
    )
    price: NonNegative = Field(default=1, description="Multiplies prices")
    unit_cost: NonNegative = Field(default=1, description="Multiplies the unit cost")
    expedite_cost: NonNegative = Field(default=1, description="Multiplies the expediting cost")
    salvage_value: Number = Field(default=1, description="Multiplies the salvage value")
    overhead: NonNegative = Field(default=1, description="Multiplies overhead")
    lost_markets: tuple[Name, ...] = Field(default=(), description="Markets that buy nothing")
    customer_delay: Whole = Field(
        default=0, ge=0, le=MAX_DAYS, description="Extra days before these seasons' sales are paid"
    )
    credit_limit: NonNegative = Field(default=1, description="Multiplies the credit limit")
    cash_loss: NonNegative = Field(default=0, description="Lost once, on the stress's first day")

    @model_validator(mode="after")
    def _check_meaning(self) -> Self:
        shocks = self.shocks()
        if self.markets is not None and not self.markets:
            raise problem("is empty; leave it out to hit every market", "markets")
        if self.markets and shocks and not BY_MARKET & self.model_fields_set:
            raise problem(
                f"has no effect, because {', '.join(shocks)} cannot be aimed at markets", "markets"
            )
        if (
            self.combine
            and not shocks
            and (self.start, self.length, self.noticed_after)
            != (
                1,
                None,
                None,
            )
        ):
            raise problem("combined stresses keep their own timing, so set it on them", "combine")
        return self

    def shocks(self) -> dict[str, object]:
        """Return the shocks that differ from no change, by name."""
        return self.model_dump(
            exclude_defaults=True, exclude={"name", "markets", "combine"} | _TIMING
        )

    def hits(self, season: int) -> bool:
        """Whether the world is under this stress in a season."""
        return self.start <= season and (self.length is None or season < self.start + self.length)

    def is_noticed(self, season: int) -> bool:
        """Whether the forecast for a season reflects this stress."""
        return self.noticed_after is not None and self.hits(season - self.noticed_after)
