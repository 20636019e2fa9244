"""What the built-in policies know of a block of firms, beyond what `Situations` shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs, believed_moments
from seasonsim.model.outlook import Outlook
from seasonsim.model.pipeline import OpenOrder, Pipeline
from seasonsim.model.stock_ahead import projected_stock


@dataclass(frozen=True, eq=False)
class BlockState:
    """The internal side of `Situations`, which `state_of` gives.

    Firms run along each array's last axis, or share its one column. What few policies need is
    fetched only when it is asked for.

    Attributes
    ----------
    outlook
        That of the run, or None outside one.
    unit_costs
        What the deposit is paid on, which may not be what the forecast says.
    stock
        Products by firms.
    fetch_profits, fetch_orders, fetch_demand
        The past, as firms by seasons; products by firms by seasons; and firms by seasons by rows.
    beliefs, living
        What the whole block has learnt, if anything, and these firms' positions in it.
    """

    outlook: Outlook | None
    unit_costs: Floats
    stock: Floats
    fetch_profits: Callable[[], Floats]
    fetch_orders: Callable[[], Floats]
    fetch_demand: Callable[[], Floats]
    fetch_pipeline: Callable[[], Pipeline]
    beliefs: Beliefs | None = None
    living: slice | Integers = field(default_factory=lambda: slice(None))

    def of_living(self, figures: Floats) -> Floats:
        """Return these firms' part of figures that cover the block, or that all share."""
        if figures.shape[-1] == 1 or isinstance(self.living, slice):
            return figures
        return figures.take(self.living, axis=-1)

    def demand_moments(self, forecast: Forecast) -> tuple[Floats, Floats]:
        """Return the mean and the spread of each row's demand, in each firm's own forecast."""
        means, sds = believed_moments(self.beliefs, forecast)
        return self.of_living(means), self.of_living(sds)

    @cached_property
    def pipeline(self) -> Pipeline:
        """The seasons that have yet to be paid in full."""
        return self.fetch_pipeline()

    @cached_property
    def past_orders(self) -> Floats:
        """The orders so far, as products by firms by closed seasons."""
        return self.fetch_orders()

    @cached_property
    def expected_stock(self) -> Floats:
        """The mean and the spread of the stock at the opening, each as products by firms."""
        return self.stock_after(self.pipeline.open)

    def stock_after(self, orders: Sequence[OpenOrder]) -> Floats:
        """Return the same two figures, once the seasons of some open orders have closed."""
        each = [
            projected_stock(stock, position, orders, self.of_living)
            for position, stock in enumerate(self.stock)
        ]
        figures = np.broadcast_arrays(*(figure for pair in each for figure in pair))
        return np.array([figures[::2], figures[1::2]])

    def by_product(self, spans: list[slice]) -> list["BlockState"]:
        """Return the same for each product alone."""
        # The parts must not refer to the whole, or its arrays would outlive the season.
        orders, demand = cache(self.fetch_orders), cache(self.fetch_demand)
        pipeline = cache(self.fetch_pipeline)

        def of_product(position: int, span: slice) -> BlockState:
            return replace(
                self,
                unit_costs=self.unit_costs[[position]],
                stock=self.stock[[position]],
                fetch_orders=lambda: orders()[[position]],
                fetch_demand=lambda: demand()[..., span],
                fetch_pipeline=lambda: Pipeline(
                    open=[each.of_product(position) for each in pipeline().open]
                ),
                beliefs=self.beliefs and self.beliefs.of_rows(span),
            )

        return [of_product(*each) for each in enumerate(spans)]
