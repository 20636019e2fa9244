"""The share of each of a season's `CashFigure`s that has been paid by a day."""

import numpy as np

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.economics import Account
from seasonsim.model.forecast import Forecast
from seasonsim.model.order_rules import deposit_share
from seasonsim.model.schedule import Schedule
from seasonsim.solvers.one_season.cash_risk import CashFigure


def cash_weights(
    schedule: Schedule,
    season: int,
    forecast: Forecast,
    days: Integers,
    after: int = -1,
    goes_on: bool = False,
) -> Floats:
    """Return the weights, as days by figures, for what a season moves `after` a day and up to each.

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
    collected = shares[:, CashFigure.SALES - CashFigure.CLOSE + group] * turnover
    correlation = forecast.correlation
    variance = np.sum(collected @ correlation * collected, axis=1)
    variance /= turnover @ correlation @ turnover or 1
    covariance = collected @ correlation @ sds / (turnover @ correlation @ sds or 1)
    saved = shares[:, CashFigure.KEPT - CashFigure.CLOSE] * closed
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
    _, invoice_days, totals = schedule.invoicing(season)
    return totals[:, np.searchsorted(invoice_days, days - schedule.opening_day(season), "right")]


def _order_paid(schedule: Schedule, season: int, days: Integers) -> Floats:
    deposit = deposit_share(schedule.terms) * (days >= schedule.order_day(season))
    return np.where(days >= schedule.supplier_day(season), 1.0, deposit)
