"""What the survival objective knows of the days on which cash will be lowest."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

from seasonsim.model.arrays import Floats


class CashFigure(IntEnum):
    """The figures of a season, with cash coming in as positive. Overhead is not among them.

    Up to a day, a season has moved a sum of cash whose mean and variance are both weighted sums of
    these. The weights depend on the calendar alone.
    """

    SALES_VARIANCE = 0
    # Twice the covariance of sales with what is settled at the close.
    COVARIANCE = 1
    CLOSE_VARIANCE = 2
    # Once the next order is paid for, stock that was kept has saved as much as it cost.
    PROFIT_VARIANCE = 3
    # Means start here. The close has salvage, expediting, holding, penalties, tax and the payout.
    CLOSE = 4
    ORDER = 5
    # What the stock at the opening, and that kept at the close, would cost to order.
    OPENING_STOCK = 6
    KEPT = 7
    FIXED_COSTS = 8
    # From here on, the sales of the markets that pay after each number of days, in rising order.
    SALES = 9


@dataclass(frozen=True, eq=False)
class CashRisk:
    """Some firms' coming troughs of cash, and the price that they put on failing.

    Attributes
    ----------
    price
        Of failure, in standard deviations of a firm's profit under SNP.
    own, later
        Troughs by figures: the weights of this season's plan, and of SNP's in later seasons.
    near
        How many of the troughs come first, and suppose that the firm orders nothing more.
    headroom, variance
        Troughs by firms: the mean and the variance of headroom, before those plans.
    losses_to_fail
        How many losses in a row, after one in this season, would end each firm; or infinity.
    shared_out
        The share of a gain that goes in tax and to the owners.
    """

    price: float
    own: Floats
    later: Floats
    near: int
    headroom: Floats
    variance: Floats
    losses_to_fail: Floats
    shared_out: float

    def of_first(self, firms: int) -> Self:
        """Return the same for the first few firms."""
        own = "headroom", "variance", "losses_to_fail"
        return replace(self, **{name: getattr(self, name)[..., :firms] for name in own})
