"""A plan as the order that goes to the suppliers."""

import datetime
from collections.abc import Sequence
from math import fsum

import numpy as np

from seasonsim.model.arrays import Flags, Floats
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import Outlook, basis_of, rules_by_product, schedule_of
from seasonsim.model.records import Estimate, Record
from seasonsim.model.setup import Listed
from seasonsim.model.situation import Situation, holdings_of, pipeline_of
from seasonsim.model.situations import block_of_one, expected_stock, state_of
from seasonsim.studies.plan.line_checks import LastYear, LastYears, forecast_checks


class OrderLine(Record):
    """One product of an order. `packs` is None for a product that has no `pack_size`.

    `stock` and `demand` are the units expected at the opening, and wanted by the markets served.
    `contribution` is the product's expected profit, before fixed costs and overhead.

    Attributes
    ----------
    demand_low, demand_high, sell_through
        The 5th and 95th percentiles of that demand, and the share of the stock and the orders that
        is expected to sell, from a sample of at least 4,096.
    on_hand, on_order
        The units kept at the last close, and those ordered for seasons that have not closed.
    last_year
        From the scenario's past sales, where they cover the season's dates.
    """

    product: str
    units: float
    packs: int | None
    unit_cost: float
    cost: float
    deposit: float
    stock: float
    demand: float
    contribution: Estimate
    demand_low: float | None = None
    demand_high: float | None = None
    sell_through: float | None = None
    on_hand: float | None = None
    on_order: float | None = None
    last_year: LastYear | None = None


class PurchaseOrder(Record):
    """What is ordered and when. The `deposit` is paid on `day`, and the rest on `balance_day`.

    `risk` is that of these very units, which are the plan's made whole.
    """

    day: int
    date: datetime.date | None
    delivery_day: int
    delivery_date: datetime.date | None
    balance_day: int
    balance_date: datetime.date | None
    cost: float
    deposit: float
    lines: list[OrderLine]
    risk: float | None = None


def purchase_order(
    situation: Situation,
    outlook: Outlook,
    listed: Listed,
    served: Flags,
    orders: Floats,
    contributions: Sequence[Estimate],
    risk: float,
    capped: bool,
    sample: Floats,
) -> PurchaseOrder:
    """Return a season's order. `served` marks the forecast's rows, and `sample` has demand."""
    forecast, schedule = situation.forecast, schedule_of(outlook)
    held, date_on = holdings_of(situation), schedule.dates.date_on
    costs = held.unit_costs
    share, stock = deposit_share(outlook.terms), expected_stock(situation)[0]
    demand = np.bincount(forecast.product_of, forecast.means * served)
    covered = state_of(block_of_one(situation)).covered(forecast)[0, :, 0]
    arriving = pipeline_of(situation).coming[0].units(len(stock))[:, 0]
    checks = forecast_checks(forecast, sample, served, stock + arriving + orders)
    opens, closes = (date_on(schedule.opening_day(situation.season + later)) for later in (0, 1))
    past = None
    if opens and closes and listed.past_sales:
        has_pattern = any(key.endswith("pattern") for key in basis_of(outlook).in_use)
        past = LastYears(listed.past_sales, forecast, opens, closes, has_pattern)
    lines = [
        OrderLine(
            product=name,
            units=orders[row],
            packs=round(orders[row] / rules.pack) if rules.pack else None,
            unit_cost=cost,
            cost=cost * orders[row],
            deposit=share * cost * orders[row],
            stock=stock[row],
            demand=demand[row],
            contribution=contributions[row],
            on_hand=held.stock[row],
            on_order=held.on_order[row].sum(),
            last_year=past.of(row, served, orders[row], covered[row], rules, capped)
            if past
            else None,
            **checks[row],
        )
        for row, (name, rules, cost) in enumerate(
            zip(forecast.products, rules_by_product(outlook), costs, strict=True)
        )
    ]
    placed, delivered = (
        schedule.order_day(situation.season),
        schedule.delivery_day(situation.season),
    )
    settled = schedule.supplier_day(situation.season)
    return PurchaseOrder(
        day=placed,
        date=date_on(placed),
        delivery_day=delivered,
        delivery_date=date_on(delivered),
        balance_day=settled,
        balance_date=date_on(settled),
        cost=fsum(line.cost for line in lines),
        deposit=fsum(line.deposit for line in lines),
        lines=list(listed.by_product(lines).values()),
        risk=risk,
    )
