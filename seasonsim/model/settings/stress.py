"""A stress as the user describes it."""

from typing import Self

from pydantic import Field, model_validator

from seasonsim.model.limits import MAX_DAYS
from seasonsim.model.settings.validation import (
    COMMON,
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
    "bad_debt",
}
BY_PRODUCT = (BY_MARKET - {"correlation", "correlation_shift"}) | {
    "lost_markets",
    "unit_cost",
    "expedite_cost",
    "salvage_value",
    "delivery_delay",
    "supply_cap",
}


class Stress(Settings):
    """One or more shocks that hit the world for a run of seasons.

    The world, which is what is true, changes at once. The forecast that policies see changes only
    if the stress is noticed. Every shock defaults to no change.

    Parameters
    ----------
    name : str
        Unique within a scenario.
    start : int, default 1
        The first season hit, up to the scenario's last. With `Today` it may be 0, which also hits
        the running seasons, as one, and the open orders and the debtors.
    length : int, optional
        How many seasons are hit; at least 1. By default all to the end.
    noticed_after : int, optional
        The forecast lags both the start and the end of the stress by this many seasons; 0 is at
        once. By default the stress is never noticed.
    markets : sequence of str, optional
        The markets hit by the shocks from `demand` to `bad_debt` below; by default all.
    products : sequence of str, optional
        The products hit; by default all. With `markets` too, demand and prices change only where
        those markets buy these products. Correlation, overhead, credit and cash cannot be aimed.
    combine : sequence of str, optional
        The names of other stresses in the scenario that happen too, each with its own timing.
    demand : float, default 1
        Multiplies demand, and so its spread too; at least 0. A fall of 20% is 0.8.
    optimism : float, default 0
        The share by which the forecast overstates demand; above -1. True demand is divided by 1
        plus this.
    volatility : float, default 1
        Multiplies the standard deviation of demand and keeps its mean; at least 0.
    correlation : float, optional
        Replaces the correlation between the markets hit; from -1 to 1.
    correlation_shift : float, default 0
        Moves their correlations this share of the way to 1; from 0 to 1.
    price : float, default 1
        Multiplies prices; at least 0.
    customer_delay : int, default 0
        Extra days, up to 36,500, before the sales of the seasons hit are collected.
    bad_debt : float, default 0
        The share, from 0 to 1, of those seasons' invoices that is never paid. It lowers profit.
    lost_markets : sequence of str, optional
        Markets that buy nothing. Their fixed cost is still paid while a policy serves them.
    unit_cost, expedite_cost, salvage_value, overhead, credit_limit : float, default 1
        Each multiplies the setting of that name; at least 0, except for `salvage_value`. The
        product's three must stay in the order that `Product` needs.
    cash_loss : float, default 0
        Money lost once, when the first season hit opens; at least 0. It lowers cash but not profit.
    delivery_delay : int, default 0
        The days, up to 36,500, by which the orders for the seasons hit come late. Until then,
        demand is met from stock or is short. Plans do not allow for it, even once it is noticed.
    supply_cap : float, optional
        The most units of each of those orders that are delivered, and paid for; at least 0. Each
        product hit has this cap to itself.

    Raises
    ------
    InputError
        If a setting is unknown or out of bounds, or `markets` or `products` is given with only
        shocks that ignore it. Names, a late `start` and the order of costs are checked when the
        stress is given to a scenario or a study.

    Examples
    --------
    >>> import seasonsim
    >>> recession = seasonsim.Stress(name="recession", start=3, length=2, demand=0.8)
    >>> [season for season in range(1, 9) if recession.hits(season)]
    [3, 4]
    >>> recession.shocks()
    {'demand': 0.8}
    """

    name: Name
    start: Whole = Field(
        default=1, ge=0, description="The first season hit; 0 is today", json_schema_extra=COMMON
    )
    length: Whole | None = Field(
        default=None,
        ge=1,
        description="The seasons hit; by default to the end",
        json_schema_extra=COMMON,
    )
    noticed_after: Whole | None = Field(
        default=None, ge=0, description="Seasons until the forecast reflects it; by default never"
    )
    markets: tuple[Name, ...] | None = Field(default=None, description="Those hit; by default all")
    combine: tuple[Name, ...] = Field(
        default=(), description="Other stresses that happen too, each with its own timing"
    )
    demand: NonNegative = Field(
        default=1, description="Multiplies realised demand", json_schema_extra=COMMON
    )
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
    price: NonNegative = Field(default=1, description="Multiplies prices", json_schema_extra=COMMON)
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
    bad_debt: Share = Field(default=0, description="The share of invoices that is never paid")
    delivery_delay: Whole = Field(
        default=0, ge=0, le=MAX_DAYS, description="Days that goods are late"
    )
    supply_cap: NonNegative | None = Field(
        default=None, description="The most units delivered, of each product"
    )
    products: tuple[Name, ...] | None = Field(default=None, description="Those hit; by default all")

    @model_validator(mode="after")
    def _check_meaning(self) -> Self:
        shocks = self.shocks()
        for key, aimable in (("markets", BY_MARKET), ("products", BY_PRODUCT)):
            if (named := getattr(self, key)) == ():
                raise problem(f"is empty; leave it out to hit every {key[:-1]}", key)
            if named and shocks and not aimable & self.model_fields_set:
                cause = f"has no effect, because {', '.join(shocks)} cannot be aimed at {key}"
                raise problem(cause, key)
        if self.products and (self.correlation is not None or self.correlation_shift):
            raise problem(
                "cannot aim a change of correlation, which all products share; give that a stress "
                "of its own, and combine the two",
                "products",
            )
        is_timed = (self.start, self.length, self.noticed_after) != (1, None, None)
        if self.combine and not shocks and is_timed:
            raise problem("combined stresses keep their own timing, so set it on them", "combine")
        return self

    def shocks(self) -> dict[str, object]:
        """Return the shocks that differ from no change, by name."""
        return self.model_dump(
            exclude_defaults=True, exclude={"name", "markets", "products", "combine"} | _TIMING
        )

    def hits(self, season: int) -> bool:
        """Whether the world is under this stress in a season."""
        return self._covers(max(season, 0))

    def is_noticed(self, season: int) -> bool:
        """Whether the forecast for a season reflects this stress."""
        return self.noticed_after is not None and self._covers(max(season, 0) - self.noticed_after)

    def _covers(self, season: int) -> bool:
        return self.start <= season and (self.length is None or season < self.start + self.length)
