"""A season's cash in a few figures, and the share of each that has been paid by a day.

Up to a day, a season has moved a sum of cash whose mean and variance are both weighted sums of the
rows below. The weights depend on the calendar alone, so a block of firms needs one matrix product.
"""

from enum import IntEnum

import numpy as np
from scipy.special import ndtr

from seasonsim.model.arrays import Flags, Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import OrderRules
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import Firm
from seasonsim.solvers.one_season.closed_form import Moments, density
from seasonsim.solvers.one_season.crowds.crowd import Crowd


class Row(IntEnum):
    """The figures of a season, with cash coming in as positive. Overhead is not among them."""

    SALES_VARIANCE = 0
    # Twice the covariance of sales with what is settled at the close.
    COVARIANCE = 1
    CLOSE_VARIANCE = 2
    # Means start here. The close has salvage, expediting, tax and the payout.
    CLOSE = 3
    ORDER = 4
    FIXED_COSTS = 5
    # From here on, the sales of the markets that pay after each number of days, in rising order.
    SALES = 6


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
    z = np.clip(excess / sd, -40, 40)
    short, bell = ndtr(z), sd * density(z)
    shortfall = excess * short + bell
    shortfall_variance = (excess**2 + sd**2) * short + excess * bell - shortfall**2
    close_variance = worth * sd**2 * (worth + 2 * steeper * short) + steeper**2 * shortfall_variance
    # A loss that is carried forward would lower the tax, so this errs on the safe side.
    close = -worth * excess - steeper * shortfall
    close -= shared_out(firm) * np.maximum(moments.expected_profit(quantity), 0)
    spreads = sales_variance, -2 * with_demand * (worth + steeper * short), close_variance
    costs = -economics.unit_cost * quantity, -economics.fixed_costs @ selections
    return np.vstack(np.broadcast_arrays(*spreads, close, *costs, *sales))


def weights_of(
    schedule: Schedule, season: int, forecast: Forecast, days: Integers, after: int = -1
) -> Floats:
    """Return the weights, as days by rows, for what a season moves `after` a day and up to each."""
    delays, group = np.unique(forecast.customer_days, return_inverse=True)
    since = np.append(after, days)
    paid = [since >= schedule.closing_day(season), _order_paid(schedule, season, since)]
    paid.append(days_passed(schedule, season, since))
    paid += [_collected(schedule, season, since - delay) for delay in delays]
    totals = np.column_stack(paid)
    shares = totals[1:] - totals[0]
    # How much of the sales' spread has been collected is judged on the shared forecast.
    sds = forecast.sds * (forecast.economics.net_revenues(forecast.means) > 0)
    turnover, closed = forecast.prices * sds, shares[:, 0]
    collected = shares[:, Row.SALES - Row.CLOSE + group] * turnover
    correlation = forecast.correlation
    variance = np.sum(collected @ correlation * collected, axis=1)
    variance /= turnover @ correlation @ turnover or 1
    covariance = collected @ correlation @ sds / (turnover @ correlation @ sds or 1)
    return np.column_stack([variance, covariance * closed, closed, shares])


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
    deposit = OrderRules.of(schedule.terms).deposit_share * (days >= schedule.order_day(season))
    return np.where(days >= schedule.supplier_day(season), 1.0, deposit)
