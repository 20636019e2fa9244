"""How near each firm's cash will come to its credit limit, on the days when it is lowest.

It counts the money and the orders that are on their way, a plan for the season in hand, and the
seasons after it. The figures are rough: they only rank plans, and the tuner tests the ranking.
"""

from dataclasses import replace
from operator import itemgetter
from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.block_state import BlockState
from seasonsim.model.forecast import Forecast
from seasonsim.model.learning.beliefs import believed_moments
from seasonsim.model.outlook import (
    Outlook,
    basis_of,
    conditions_of,
    mean_scales,
    rules_by_product,
    schedule_of,
)
from seasonsim.model.settings.sections import overhead_in
from seasonsim.model.situations import Situations, state_of
from seasonsim.policies.survival.cash_weights import cash_weights, days_passed, still_due
from seasonsim.solvers.one_season.cash_risk import CashFigure, CashRisk
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.problem import Problem
from seasonsim.solvers.one_season.search import cash_figures, search

# Days are ranked by the cash that is this many standard deviations below the mean.
_BAD = 2.0
_MOST_TROUGHS = 3


class _Troughs(NamedTuple):
    """Some days, and the weights that give the cash moved between today and each.

    Attributes
    ----------
    own, later
        For the figures of the plan, and for those of SNP's in later seasons.
    fixed
        The cash flows, the debts of day 0, and the overhead of this season and later ones.
    near
        How many of the days come first and suppose that the firm orders nothing more.
    """

    days: Integers
    own: Floats
    later: Floats
    fixed: Floats
    near: int


def cash_risk(situations: Situations, outlook: Outlook, price: float, foresight: int) -> CashRisk:
    """Return a block's headroom on the coming troughs of cash, before its plans for the season.

    The troughs lie within the next `foresight` seasons.
    """
    schedule, season, state = schedule_of(outlook), situations.season, state_of(situations)
    troughs, today = (
        _troughs(outlook, situations.forecast, season, foresight),
        schedule.order_day(season),
    )
    headroom = troughs.fixed[:, None] + (situations.cash + situations.credit_limit)
    variance = np.zeros_like(headroom)
    for number, account in state.pipeline.closed:
        headroom += state.of_living(still_due(schedule, number, account, today, troughs.days))
    for position, order in enumerate(state.pipeline.open):
        weights = cash_weights(schedule, order.season, order.forecast, troughs.days, today)
        moved, spread = cash_moved(
            weights, _of_open_season(state, len(situations), outlook, position)
        )
        headroom += moved - order.forecast.overhead * weights[:, [CashFigure.FIXED_COSTS]]
        variance += spread
    fatal = outlook.firm.fatal_loss_streak or np.inf
    to_spare = np.maximum(fatal - 1.0 - situations.loss_streak, 0)
    own, later = troughs.own, troughs.later
    return CashRisk(
        price, own, later, troughs.near, headroom, variance, to_spare, shared_out(outlook)
    )


def shared_out(outlook: Outlook) -> float:
    """Return the share of a gain that goes in tax and to the owners."""
    return 1 - (1 - outlook.firm.tax_rate) * (1 - outlook.firm.payout_share)


def _of_open_season(state: BlockState, count: int, outlook: Outlook, position: int) -> Floats:
    """Return the figures of a season that has not closed, as so many firms expected them."""
    *earlier, order = state.pipeline.open[: position + 1]
    means, sds = map(state.of_living, believed_moments(order.beliefs, order.forecast))
    stock, stock_sds = state.stock_after(earlier)
    # What today's open orders cost is among the fixed payments.
    stock = stock + order.supply.units(len(stock))
    firms = replace(
        Problem.alone(order.forecast),
        means=means,
        sds=sds,
        stock=stock,
        stock_sds=stock_sds,
        budgets=np.full(count, np.inf),
    )
    first_rows = np.unique(order.forecast.market_of, return_index=True)[1]
    served, orders = (
        state.of_living(order.selections[first_rows]),
        state.of_living(order.quantities),
    )
    return cash_figures(firms, served, orders, shared_out(outlook))


def cash_moved(weights: Floats, figures: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the cash that some figures move, as days by firms."""
    split = CashFigure.CLOSE
    return weights[:, split:] @ figures[split:], weights[:, :split] @ figures[:split]


def _key(outlook: Outlook, forecast: Forecast, season: int, foresight: int) -> object:
    firm = outlook.firm.overhead, outlook.firm.tax_rate, outlook.firm.payout_share
    demand = outlook.scales, basis_of(outlook).key, forecast.key
    return schedule_of(outlook), demand, firm, season, foresight, outlook.seed


@cached(LRUCache(4096), key=_key, lock=Lock())
def _troughs(outlook: Outlook, forecast: Forecast, season: int, foresight: int) -> _Troughs:
    """Return the days on which a firm with the shared forecast would be shortest of cash.

    They must not depend on the block, or a firm's plan would depend on the other firms in it.
    """
    schedule = schedule_of(outlook)
    settled = schedule.settled_day(season, 0)

    def until(last: int, goes_on: bool) -> _Troughs:
        every = _weigh(outlook, forecast, season, _days_out(outlook, season, last), goes_on)
        return _weigh(outlook, forecast, season, _lowest(every, forecast, outlook, season), goes_on)

    near = until(settled, goes_on=False)
    if foresight == 1:
        return near
    far = until(max(settled, schedule.closing_day(season + foresight - 1)), goes_on=True)
    pairs = zip(near[:-1], far[:-1], strict=True)
    days, own, later, fixed = (np.concatenate(pair) for pair in pairs)
    return _Troughs(days, own, later, fixed, near.near)


def _fixed_payments(outlook: Outlook) -> list[tuple[int, float]]:
    """Return the day and the amount of each cash flow and of each debt of day 0, in order."""
    flows = [(day, flow.amount) for day, flow in schedule_of(outlook).flows]
    return sorted([*flows, *basis_of(outlook).position.payments], key=itemgetter(0))


def _days_out(outlook: Outlook, season: int, last: int) -> Integers:
    """Return the days up to `last` on which money goes out, once a season's order has cost any."""
    schedule = schedule_of(outlook)
    first = min(schedule.supplier_day(season), schedule.opening_day(season) + 1)
    if schedule.terms.deposit:
        first = schedule.order_day(season)
    days = [day for day, _ in _fixed_payments(outlook) if first <= day <= last]
    for number in schedule.played:
        if schedule.order_day(number) <= last and schedule.settled_day(number, 0) >= first:
            days += [schedule.order_day(number), schedule.supplier_day(number)]
            days += (schedule.opening_day(number) + schedule.invoicing(number).days).tolist()
    every = np.unique(days)
    return every[(first <= every) & (every <= last)]


def _weigh(
    outlook: Outlook, forecast: Forecast, season: int, days: Integers, goes_on: bool
) -> _Troughs:
    """Return the weights for some days. Later seasons trade only if the firm `goes_on`."""
    schedule, average = schedule_of(outlook), conditions_of(outlook)
    sizes = np.sum(mean_scales(outlook) * average.prices * average.demand.means, axis=1)
    today, own = (
        schedule.order_day(season),
        cash_weights(schedule, season, forecast, days, goes_on=goes_on),
    )
    payments = _fixed_payments(outlook)
    flow_days = [day for day, _ in payments]
    flowed = np.cumsum([0, *(amount for _, amount in payments)])
    fixed = flowed[np.searchsorted(flow_days, days, "right")]
    fixed = fixed - flowed[np.searchsorted(flow_days, today, "right")]
    fixed, later = fixed - forecast.overhead * own[:, CashFigure.FIXED_COSTS], np.zeros_like(own)
    for number in range(season + 1, schedule.seasons + 1):
        if schedule.order_day(number) > days[-1]:
            break
        fixed -= overhead_in(outlook.firm, number) * days_passed(schedule, number, days)
        if goes_on and sizes[season - 1] > 0:
            powers = np.where(np.arange(own.shape[1]) < CashFigure.CLOSE, 2, 1)
            ratio = sizes[number - 1] / sizes[season - 1]
            weights = cash_weights(schedule, number, forecast, days, goes_on=True)
            weights[:, CashFigure.OPENING_STOCK] = weights[:, CashFigure.ORDER]
            later += weights * ratio**powers
    return _Troughs(days, own, later, fixed, len(days))


def _lowest(every: _Troughs, forecast: Forecast, outlook: Outlook, season: int) -> Integers:
    """Return the worst day of each of the few worst seasons, of the last, and the plan's own."""
    schedule = schedule_of(outlook)
    firm = Problem.alone(forecast, rules_by_product(outlook))
    richest = search(firm, Goal(), outlook.seed)
    figures = cash_figures(firm, richest.served, richest.orders, shared_out(outlook))
    mean, variance = cash_moved(every.own + every.later, figures)
    level = every.fixed + mean[:, 0] - _BAD * np.sqrt(np.maximum(variance[:, 0], 0))
    # Seasons that are on their way pay out and collect much as this one will, only sooner.
    today = schedule.order_day(season)
    for number in range(1, season):
        if schedule.settled_day(number, int(forecast.customer_days.max())) > today:
            weights = cash_weights(schedule, number, forecast, every.days, today)
            level += cash_moved(weights, figures)[0][:, 0]
            level -= forecast.overhead * weights[:, CashFigure.FIXED_COSTS]
    state = BlockState.opening(outlook)
    for position, order in enumerate(state.pipeline.open):
        weights = cash_weights(schedule, order.season, order.forecast, every.days, today)
        level += cash_moved(weights, _of_open_season(state, 1, outlook, position))[0][:, 0]
        level -= order.forecast.overhead * weights[:, CashFigure.FIXED_COSTS]
    trades = every.days > schedule.opening_day(schedule.played.start)
    periods = np.where(trades, schedule.closed_by(every.days - 1), -1)
    by_level = np.argsort(level, kind="stable")
    worst = by_level[np.unique(periods[by_level], return_index=True)[1]]
    kept = [*worst[np.argsort(level[worst], kind="stable")[:_MOST_TROUGHS]], worst[-1]]
    return np.unique(
        [*every.days[kept], schedule.supplier_day(season), schedule.closing_day(season)]
    )
