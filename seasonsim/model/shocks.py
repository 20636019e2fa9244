"""Stresses, and what they do to a season."""

from bisect import bisect_left
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from seasonsim.model.arrays import Flags, Floats, read_only
from seasonsim.model.correlation import Copula, check_possible, is_possible
from seasonsim.model.errors import InputError
from seasonsim.model.forecast import Forecast, JointDemand, demand_of, selection_of
from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.settings import Product
from seasonsim.model.validation import Name, NonNegative, Number, Settings, Share, Whole, problem

_SHIFT_STEPS = 256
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


def apply_stress(stress: Stress, forecast: Forecast) -> Forecast:
    """Return a season under a stress, apart from its credit limit and its loss of cash."""
    hit = selection_of(forecast, stress.markets or forecast.markets)
    demand, product = demand_of(forecast), forecast.product
    levels = demand.levels * np.where(hit, stress.demand / (1 + stress.optimism), 1)
    levels[selection_of(forecast, stress.lost_markets)] = 0
    marginals = tuple(
        marginal.widened(stress.volatility) if is_hit and stress.volatility != 1 else marginal
        for marginal, is_hit in zip(demand.marginals, hit, strict=True)
    )
    return replace(
        forecast,
        _demand=JointDemand(marginals, _stressed_copula(stress, demand, hit), read_only(levels)),
        prices=read_only(forecast.prices * np.where(hit, stress.price, 1)),
        customer_days=read_only(forecast.customer_days + hit * stress.customer_delay, np.int64),
        overhead=forecast.overhead * stress.overhead,
        product=Product(
            unit_cost=product.unit_cost * stress.unit_cost,
            salvage_value=product.salvage_value * stress.salvage_value,
            expedite_cost=product.expedite_cost * stress.expedite_cost,
        ),
    )


def _stressed_copula(stress: Stress, demand: JointDemand, hit: Flags) -> Copula:
    if stress.correlation is None and not stress.correlation_shift:
        return demand.copula
    if demand.resampled:
        raise InputError("resampled history has its own correlation, which cannot be stressed")
    matrix = demand.copula.matrix
    if stress.correlation is not None:
        matrix[np.ix_(hit, hit)] = stress.correlation
        np.fill_diagonal(matrix, 1.0)
        check_possible(matrix)
    return Copula.from_matrix(_shifted(matrix, hit, stress.correlation_shift))


def _shifted(matrix: Floats, hit: Flags, share: float) -> Floats:
    """Move the correlations among the markets hit a share of the way to 1, and lower none.

    Where the others cannot then stay as they are, they move toward 1 too, as little as they can.
    Moving them all by the full share is always possible, since it mixes in one common factor.
    """

    def with_others_at(steps: int) -> Floats:
        shares = np.where(np.outer(hit, hit), share, share * steps / _SHIFT_STEPS)
        moved: Floats = matrix * (1 - shares) + shares
        return moved

    if hit.all() or is_possible(with_others_at(0)):
        return with_others_at(0)
    return with_others_at(
        bisect_left(range(_SHIFT_STEPS), True, key=lambda steps: is_possible(with_others_at(steps)))
    )
