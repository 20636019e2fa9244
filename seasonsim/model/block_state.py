"""What the built-in policies know of a block of firms, beyond what `Situations` shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs, believed_moments
from seasonsim.model.outlook import Outlook, opening_stocks
from seasonsim.model.pipeline import OpenSeason, Pipeline, opening_pipeline
from seasonsim.model.stock_ahead import demand_covered, projected_stock


@dataclass(frozen=True, eq=False)
class BlockState:
    """The internal side of `Situations`, which `state_of` gives.

    Firms run along each array's last axis, or share its one column.

    Attributes
    ----------
    outlook
        That of the run, or None outside one.
    unit_costs
        What the deposit is paid on, which may not be what the forecast says.
    stock
        Products by firms.
    beliefs, living
        What the whole block has learnt, if anything, and these firms' positions in it.
    """

    outlook: Outlook | None
    unit_costs: Floats
    stock: Floats
    fetch_pipeline: Callable[[], Pipeline]
    beliefs: Beliefs | None
    living: slice | Integers

    @classmethod
    def opening(cls, outlook: Outlook) -> Self:
        """Return the state of one firm on day 0."""
        own = opening_stocks(outlook)[:, None], partial(opening_pipeline, outlook)
        return cls(outlook, outlook.forecast.unit_costs, *own, None, slice(None))

    def of_living(self, figures: NDArray[Any]) -> NDArray[Any]:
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
    def expected_stock(self) -> Floats:
        """The mean and the spread of the stock at the opening, each as products by firms."""
        return self.stock_after(self.pipeline.open)

    def covered(self, forecast: Forecast) -> Floats:
        """Return the same two figures, for all the demand that the order need not cover."""
        (stock, stock_sds), supply = self.expected_stock, self.pipeline.coming[0]
        if not (supply.late or supply.arrivals):
            return self.expected_stock
        pays = (forecast.net_revenues > 0)[forecast.market_of] | forecast.must_serve
        means, sds = (each * pays[:, None] for each in self.demand_moments(forecast))
        each = [
            demand_covered(stock[at], supply.of_product(at), part, means[span], sds[span])
            for at, (part, span) in enumerate(zip(forecast.parts, forecast.spans, strict=True))
        ]
        return np.array(np.broadcast_arrays(np.array(np.broadcast_arrays(*each)), stock_sds))

    def stock_after(self, orders: Sequence[OpenSeason]) -> Floats:
        """Return the same two figures, once some open seasons have closed."""
        each = [
            projected_stock(stock, position, orders, self.of_living)
            for position, stock in enumerate(self.stock)
        ]
        figures = np.broadcast_arrays(*(figure for pair in each for figure in pair))
        return np.array([figures[::2], figures[1::2]])
