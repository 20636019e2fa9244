"""A season's demand, prices and costs: the base class of both `Forecast` and `World`."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Self, cast

import numpy as np

from seasonsim.model.arrays import Flags, Floats, Integers, read_only
from seasonsim.model.assortment import UNNAMED, Assortment, spans_of
from seasonsim.model.demand.joint import JointDemand
from seasonsim.model.economics import Economics
from seasonsim.model.settings.sections import Product

# The tolerance on money, as a share of a season's turnover. It is well above the rounding error,
# which reaches about 1e-13 of that over 1,000 seasons.
_RELATIVE_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class Conditions:
    """One season's demand, prices and costs. Arrays follow `rows`.

    `demand` is before `scale`, the season's multiplier for growth and pattern. With an
    `assortment`, a market's fixed cost is on the first of its rows, and `product`, `economics` and
    the two figures of supply mean nothing: each of `parts` has its own.
    """

    markets: tuple[str, ...]
    prices: Floats
    fixed_costs: Floats
    product: Product
    overhead: float
    customer_days: Integers
    demand: JointDemand
    scale: float = 1.0
    _: KW_ONLY
    must_serve: Flags = field(default_factory=lambda: read_only(False, bool))
    loses_sales: Flags = field(default_factory=lambda: read_only(False, bool))
    shortage_penalties: Floats = field(default_factory=lambda: read_only(0))
    delivery_delay: int = 0
    supply_cap: float = inf
    assortment: Assortment | None = None

    @cached_property
    def products(self) -> tuple[str, ...]:
        """The names of the products, sorted."""
        products = self.assortment.products if self.assortment else [self.product]
        return tuple(each.name or UNNAMED for each in products)

    @cached_property
    def rows(self) -> tuple[tuple[str, str], ...]:
        """The market and the product of each entry of the arrays."""
        places = zip(self.market_of.tolist(), self.product_of.tolist(), strict=True)
        return tuple((self.markets[market], self.products[product]) for market, product in places)

    @cached_property
    def market_of(self) -> Integers:
        """Each row's position in `markets`."""
        return self.assortment.market_of if self.assortment else np.arange(len(self.markets))

    @cached_property
    def product_of(self) -> Integers:
        """Each row's position in `products`."""
        return self.assortment.product_of if self.assortment else 0 * self.market_of

    @cached_property
    def spans(self) -> list[slice]:
        """Each product's rows."""
        return spans_of(self.product_of)

    @property
    def stream_names(self) -> tuple[str, ...]:
        """What each row's random numbers are addressed by."""
        return tuple(map(repr, self.rows)) if self.assortment else self.markets

    @property
    def parts(self) -> tuple[Self, ...]:
        """The season of each product alone. One of several has no fixed costs or overhead."""
        return self._parts if self.assortment else (self,)

    @cached_property
    def _parts(self) -> tuple[Self, ...]:
        whole = cast(Assortment, self.assortment)
        by_row = "prices", "customer_days", "must_serve", "loses_sales", "shortage_penalties"
        each = zip(
            self.spans, whole.products, whole.delivery_delays, whole.supply_caps, strict=True
        )
        return tuple(
            replace(
                self,
                markets=tuple(market for market, _ in self.rows[span]),
                fixed_costs=read_only(0 * self.fixed_costs[span]),
                product=product,
                overhead=0.0,
                demand=self.demand.of_rows(span),
                delivery_delay=delay,
                supply_cap=cap,
                assortment=None,
                **{name: getattr(self, name)[span] for name in by_row},
            )
            for span, product, delay, cap in each
        )

    @cached_property
    def unit_costs(self) -> Floats:
        """What a unit of each product costs."""
        return read_only([part.product.unit_cost for part in self.parts])

    @cached_property
    def net_revenues(self) -> Floats:
        """What each market would earn, on average, if its demand were known in advance."""
        margins = (self.prices - self.unit_costs[self.product_of]) * self.means
        return self.by_market(margins - self.fixed_costs)

    def fixed_outlay(self, served: Flags) -> float:
        """Return what serving some rows costs whatever the demand and the order."""
        return float(self.fixed_costs[served].sum() + self.overhead)

    def by_market(self, figures: Floats | Flags) -> Floats:
        """Add up figures, whose first axis follows the rows, over each market's products."""
        totals = np.zeros((len(self.markets), *figures.shape[1:]))
        for span in self.spans:
            totals[self.market_of[span]] += figures[span]
        return totals

    @cached_property
    def means(self) -> Floats:
        """Each market's expected demand, in units."""
        return read_only(self.scale * self.demand.means)

    @cached_property
    def sds(self) -> Floats:
        """The standard deviation of each market's demand, in units."""
        return read_only(self.scale * self.demand.sds)

    @cached_property
    def economics(self) -> Economics:
        """How demand and an order turn into profit."""
        economics = Economics(self.product, self.prices, self.fixed_costs, self.overhead)
        if not self.loses_sales.any():
            return economics
        lost = self.prices + self.shortage_penalties
        costs = np.where(self.loses_sales, lost, self.product.expedite_cost or 0)
        # A price and a penalty may add up to another market's cost but for rounding.
        costs = np.array([float(f"{cost:.13g}") for cost in costs])
        served = economics.worth_serving(self.means, self.must_serve)
        return economics.with_shortage_costs(costs, self.means * served, self.sds * served)

    @cached_property
    def tolerance(self) -> float:
        """How far under a threshold a sum of money must be to count as below it."""
        trade = np.concatenate([part._trade for part in self.parts])
        # A user may rule a market out with a huge fixed cost. That is never paid, so it must not
        # inflate the tolerance.
        trade, fixed_costs = self.by_market(trade), self.by_market(self.fixed_costs)
        turnover = np.sum(trade + np.minimum(fixed_costs, 10 * trade)) + self.overhead
        products = (part.product for part in self.parts)
        turnover += sum(p.unit_cost * (p.opening_stock + p.minimum_order) for p in products)
        return max(_RELATIVE_TOLERANCE * float(turnover), 1e-100)

    @property
    def _trade(self) -> Floats:
        unit = self.prices + self.economics.shortfall_cost + abs(self.economics.leftover_worth)
        return np.asarray(unit * (np.abs(self.means) + self.sds))
