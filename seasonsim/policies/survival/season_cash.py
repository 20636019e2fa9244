"""A season's cash in a few figures, and the share of each that has been paid by a day.

Up to a day, a season has moved a sum of cash whose mean and variance are both weighted sums of the
rows below. The weights depend on the calendar alone, so a block of firms needs one multiplication.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import Beliefs
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import Firm
from seasonsim.model.stock_ahead import positive_part
from seasonsim.solvers.one_season.closed_form import Moments
from seasonsim.solvers.one_season.crowds.crowd import Crowd
from seasonsim.solvers.one_season.crowds.solving import crowd_sharing


class Row(IntEnum):
    """The figures of a season, with cash coming in as positive. Overhead is not among them."""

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


def shared_out(firm: Firm) -> float:
    """Return the share of a gain that goes in tax and to the owners."""
    return 1 - (1 - firm.tax_rate) * (1 - firm.payout_share)


def expected_rows(
    crowd: Crowd, selections: Flags, quantity: Floats, moments: Moments, firm: Firm
) -> Floats:
    """Return the rows of some plans, with a column for each firm, taking demand as normal."""
    forecast, economics = crowd.forecast, crowd.forecast.economics
    worth, cost = economics.leftover_worth, economics.shortfall_cost
    groups = np.unique(forecast.customer_days)[:, None] == forecast.customer_days
    sales = (groups * forecast.prices) @ (crowd.means * selections)
    # The moments have the spreads of sales less `worth`, and less `cost`, times demand D. These
    # give the covariance of sales with D, and their variance.
    sd, steeper = np.maximum(moments.sd_demand, 1e-150), cost - worth
    with_demand = (moments.sd_a**2 - moments.sd_b**2) / (2 * steeper) + (cost + worth) * sd**2 / 2
    sales_variance = moments.sd_a**2 + 2 * worth * with_demand - (worth * sd) ** 2
    excess = moments.demand - quantity
    short = ndtr(np.clip(excess / sd, -40, 40))
    shortfall, shortfall_variance = positive_part(excess, sd)

    def spreads(worth: float) -> tuple[Floats, Floats]:
        """Return the two rows of the close, if a leftover brings in so much."""
        steeper = cost - worth
        variance = worth * sd**2 * (worth + 2 * steeper * short) + steeper**2 * shortfall_variance
        return -2 * with_demand * (worth + steeper * short), variance

    close = economics.leftover_cash * (shortfall - excess) - cost * shortfall
    # A loss that is carried forward would lower the tax, so this errs on the safe side.
    close -= shared_out(firm) * np.maximum(moments.expected_profit(quantity), 0)
    if economics.shortage_costs is not None:
        paying = economics.worth_serving(forecast.means, forecast.must_serve)
        first = np.where(paying, economics.shortage_costs, np.inf).argmin()
        if forecast.loses_sales[first]:
            # A lost sale is no bill at the close, but an invoice that is never sent.
            total = sales.sum(axis=0)
            unsold = np.minimum(forecast.prices[first] * shortfall, np.maximum(total, 0))
            close, sales = close + unsold, sales * (1 - unsold / np.maximum(total, 1e-100))
    variances = (
        sales_variance,
        *spreads(economics.leftover_cash),
        sales_variance + sum(spreads(worth)),
    )
    kept = economics.carry_over * (shortfall - excess)
    units = -quantity, 0.0 if crowd.stock is None else -crowd.stock[0], kept
    means = (
        close,
        *(economics.unit_cost * each for each in units),
        -economics.fixed_costs @ selections,
    )
    return np.vstack(np.broadcast_arrays(*variances, *means, *sales))


def rows_of_products(
    forecast: Forecast, crowds: Sequence[Crowd], selections: Flags, quantities: Floats, firm: Firm
) -> Floats:
    """Return the same for any number of products, given each one's crowd and row of orders."""
    if not forecast.assortment:
        return expected_rows(
            crowds[0], selections, quantities[0], crowds[0].moments(selections), firm
        )
    delays, untaxed = np.unique(forecast.customer_days), Firm(opening_cash=0)
    parts, profit = [], -forecast.fixed_costs @ selections - forecast.overhead
    for crowd, span, ordered in zip(crowds, forecast.spans, quantities, strict=True):
        moments, quantity = (
            crowd.moments(selections[span]),
            np.minimum(ordered, crowd.forecast.supply_cap),
        )
        own = expected_rows(crowd, selections[span], quantity, moments, untaxed)
        parts.append(np.zeros((Row.SALES + len(delays), own.shape[1])))
        parts[-1][
            np.append(np.ones(Row.SALES, bool), np.isin(delays, crowd.forecast.customer_days))
        ] = own
        profit = profit + moments.expected_profit(quantity)
    by_product = np.array(parts)
    rows: Floats = by_product.sum(axis=0)
    rows[Row.FIXED_COSTS] = -forecast.fixed_costs @ selections
    rows[Row.CLOSE] -= shared_out(firm) * np.maximum(profit, 0)
    # Products that move together widen every variance, about as much as they do that of sales.
    together = forecast.assortment.pooled(np.sqrt(np.maximum(by_product[:, Row.SALES_VARIANCE], 0)))
    rows[: Row.CLOSE] *= np.maximum(together / np.maximum(rows[Row.SALES_VARIANCE], 1e-100), 1)
    return rows


def crowds_of(forecast: Forecast, beliefs: Beliefs | None) -> list[Crowd]:
    """Return each product's crowd, with no stock."""
    parts = zip(forecast.parts, forecast.spans, strict=True)
    return [crowd_sharing(part, beliefs and beliefs.of_rows(span)) for part, span in parts]


def cash_weights(
    schedule: Schedule,
    season: int,
    forecast: Forecast,
    days: Integers,
    after: int = -1,
    goes_on: bool = False,
) -> Floats:
    """Return the weights, as days by rows, for what a season moves `after` a day and up to each.

    If the firm `goes_on` to another order, the stock that it keeps makes that order smaller.
    """
    delays, group = np.unique(forecast.customer_days, return_inverse=True)
    since = np.append(after, days)
    paid = [since >= schedule.closing_day(season), _order_paid(schedule, season, since)]
    keeps = any(part.economics.carry_over for part in forecast.parts)
    goes_on = goes_on and season < schedule.seasons and keeps
    paid += [0 * since, goes_on * _order_paid(schedule, season + 1, since)]
    paid.append(days_passed(schedule, season, since))
    paid += [_collected(schedule, season, since - delay) for delay in delays]
    totals = np.column_stack(paid)
    shares = totals[1:] - totals[0]
    # How much of the sales' spread has been collected is judged on the shared forecast.
    sds = forecast.sds * (forecast.net_revenues > 0)[forecast.market_of]
    turnover, closed = forecast.prices * sds, shares[:, 0]
    collected = shares[:, Row.SALES - Row.CLOSE + group] * turnover
    correlation = forecast.correlation
    variance = np.sum(collected @ correlation * collected, axis=1)
    variance /= turnover @ correlation @ turnover or 1
    covariance = collected @ correlation @ sds / (turnover @ correlation @ sds or 1)
    saved = shares[:, Row.KEPT - Row.CLOSE] * closed
    before = np.column_stack([variance, covariance * closed, closed]) * (1 - saved[:, None])
    return np.column_stack([before, saved * variance, shares])


def still_due(
    schedule: Schedule, season: int, account: Account, today: int, days: Integers
) -> Floats:
    """Return what a closed season moves after today and up to each day, as days by firms."""
    since = np.append(today, days)
    shares = [_collected(schedule, season, since - delay) for delay in account.sales]
    paid = np.column_stack([*shares, -_order_paid(schedule, season, since)])
    due: Floats = (paid[1:] - paid[0]) @ np.broadcast_arrays(
        *account.sales.values(), account.order_cost
    )
    return due


def days_passed(schedule: Schedule, season: int, days: Integers) -> Floats:
    """Return the share of a season's running costs that is paid by each day."""
    return _instalments(schedule, season, days)[1, :]


def _collected(schedule: Schedule, season: int, days: Integers) -> Floats:
    return _instalments(schedule, season, days)[0, :]


def _instalments(schedule: Schedule, season: int, days: Integers) -> Floats:
    invoice_days, totals = schedule.running_totals
    return totals[:, np.searchsorted(invoice_days, days - schedule.opening_day(season), "right")]


def _order_paid(schedule: Schedule, season: int, days: Integers) -> Floats:
    deposit = deposit_share(schedule.terms) * (days >= schedule.order_day(season))
    return np.where(days >= schedule.supplier_day(season), 1.0, deposit)
