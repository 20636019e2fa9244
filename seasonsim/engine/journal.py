"""What is kept of one traced firm: a line for each event, and a record of each season."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from seasonsim.engine.order import Order
from seasonsim.model.arrays import Floats
from seasonsim.model.economics import Account
from seasonsim.model.records import Record


class Event(Record):
    """A line of the ledger. `season` is the one that it belongs to; cash is as it stood after.

    A payment has a `kind`, which tells a named cash flow from any other event of that name.
    """

    day: int
    season: int
    event: str
    amount: float
    cash: float
    net_worth: float
    date: datetime.date | None = None
    kind: str | None = None


class TracedProduct(Record):
    """One of several products in a closed season. `contribution` is before the costs they share."""

    name: str
    quantity: float
    demand: float
    expedited: float
    salvaged: float
    opening_stock: float
    delivered: float
    lost: float
    closing_stock: float
    contribution: float
    expected_stock: tuple[float, float]


class TracedSeason(Record):
    """A season that closed. `cash` is after that day's payments and before the next deposit.

    `opening_stock + delivered + expedited` equals `demand - lost + salvaged + closing_stock`.
    `expected_stock` is the mean and the spread of `opening_stock`, as seen on the day of the order.
    `delivered` is None in a run saved before version 1.3, where it was the `quantity`. With several
    `products`, units are sums over them.
    """

    season: int
    markets: list[str]
    quantity: float
    demand: float
    expedited: float
    salvaged: float
    profit: float
    cash: float
    loss_streak: int
    feasible: bool
    opening_stock: float = 0
    delivered: float | None = None
    lost: float = 0
    closing_stock: float = 0
    expected_stock: tuple[float, float] = (0, 0)
    quantities: dict[str, float] = Field(default={})
    products: list[TracedProduct] = Field(default=[])


def traced_season(
    order: Order,
    account: Account,
    by_product: Sequence[Account],
    cash: float,
    loss_streak: int,
    expected: Floats,
) -> TracedSeason:
    """Return the record of a season of the only firm in a block.

    `expected` has a row of means and one of spreads, for each product's stock at the opening.
    """
    plan, forecast = order.decision.options[order.choice[0]], order.decision.options.forecast
    quantities = dict(zip(forecast.products, order.quantities[:, 0].tolist(), strict=True))
    products = [
        TracedProduct(
            name=name, contribution=own.profit[0], expected_stock=stock, **_units(quantity, own)
        )
        for (name, quantity), own, stock in zip(
            quantities.items(), by_product, expected.T.tolist(), strict=True
        )
    ]
    means, sds = expected
    sd = np.sqrt(forecast.assortment.pooled(sds)) if forecast.assortment else sds[0]
    return TracedSeason(
        season=order.season,
        markets=list(plan.markets),
        profit=account.profit[0],
        cash=cash,
        loss_streak=loss_streak,
        feasible=plan.feasible,
        expected_stock=(means.sum(), float(sd)),
        quantities=quantities,
        products=products if forecast.assortment else [],
        **_units(order.quantity[0], account),
    )


def _units(quantity: float, account: Account) -> dict[str, Any]:
    moved = account.movement
    return {
        "quantity": quantity,
        "demand": account.demand[0],
        "expedited": account.expedited[0],
        "salvaged": account.salvaged[0],
        "opening_stock": moved.opening[0] if moved else 0,
        "delivered": moved.delivered[0] if moved else quantity,
        "lost": moved.lost[0] if moved else 0,
        "closing_stock": account.kept[0],
    }
