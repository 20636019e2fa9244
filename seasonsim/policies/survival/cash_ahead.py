"""How near each firm's cash will come to its credit limit, on the days when it is lowest.

It counts the money and the orders that are on their way, a plan for the season in hand, and the
seasons after it. The figures are rough: they only rank plans, and the tuner tests the ranking.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtr

from seasonsim.model.arrays import Floats, Integers
from seasonsim.model.forecast import Forecast
from seasonsim.model.outlook import Outlook, rules_by_product, schedule_of
from seasonsim.model.schedule import Schedule
from seasonsim.model.settings.sections import overhead_in
from seasonsim.model.situations import Situations
from seasonsim.policies.survival.lean import lean_plans
from seasonsim.policies.survival.season_cash import (
    Row,
    cash_weights,
    crowds_of,
    days_passed,
    rows_of_products,
    still_due,
)

# Days are ranked by the cash that is this many standard deviations below the mean.
_BAD = 2.0
_MOST_TROUGHS = 3


class _Troughs(NamedTuple):
    """Some days, and the weights that give the cash moved between today and each.

    Attributes
    ----------
    own, later
        For the rows of the plan, and for those of the usual plan in later seasons.
    fixed
        The cash flows, and the overhead of this season and later ones.
    near
        How many of the days come first and suppose that the firm orders nothing more.
    """

    days: Integers
    own: Floats
    later: Floats
    fixed: Floats
    near: int


class CashAhead:
    """A block's headroom on the coming troughs of cash, before its plans for the season."""

    def __init__(
        self, situations: Situations, outlook: Outlook, usual: Floats, foresight: int
    ) -> None:
        """`usual` has the rows of the plan that each firm would repeat for `foresight` seasons."""
        schedule, season = schedule_of(outlook), situations.season
        self.troughs = troughs = _troughs(outlook, situations.forecast, season, foresight)
        self.tolerance, today = situations.forecast.tolerance, schedule.order_day(season)
        self.mean, self.variance = _moved(troughs.later, usual)
        self.mean += troughs.fixed[:, None] + (situations.cash + situations.credit_limit)
        underway = situations._fetch_underway()
        for number, account in underway.closed:
            self.mean += situations._of_living(
                still_due(schedule, number, account, today, troughs.days)
            )
        for order in underway.open:
            crowds = crowds_of(order.forecast, order.beliefs)
            rows = rows_of_products(
                order.forecast, crowds, order.selections, order.quantities, outlook.firm
            )
            weights = cash_weights(schedule, order.season, order.forecast, troughs.days, today)
            mean, variance = _moved(weights, situations._of_living(rows))
            self.mean += mean - order.forecast.overhead * weights[:, [Row.FIXED_COSTS]]
            self.variance += variance

    def headroom(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the spread of headroom with plans of these rows, as days by firms."""
        mean, variance = _moved(self.troughs.own, rows)
        least = self.tolerance**2 / 1e4
        return self.mean + mean, np.sqrt(np.maximum(self.variance + variance, least))

    def danger(self, rows: Floats) -> Floats:
        """Return a rough chance that each firm runs out of cash, with plans of these rows."""
        mean, spread = self.headroom(rows)
        scores, near = (mean + self.tolerance) / spread, self.troughs.near
        danger: Floats = ndtr(-scores[:near].min(axis=0))
        return danger + ndtr(-scores[near:].min(axis=0)) if near < len(scores) else danger


def _moved(weights: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the cash that some rows move, as days by firms."""
    split = Row.CLOSE
    return weights[:, split:] @ rows[split:], weights[:, :split] @ rows[:split]


def _key(outlook: Outlook, forecast: Forecast, season: int, foresight: int) -> object:
    firm = outlook.firm.overhead, outlook.firm.tax_rate, outlook.firm.payout_share
    return schedule_of(outlook), outlook.scales, firm, forecast.key, season, foresight


@cached(LRUCache(4096), key=_key, lock=Lock())
def _troughs(outlook: Outlook, forecast: Forecast, season: int, foresight: int) -> _Troughs:
    """Return the days on which a firm with the shared forecast would be shortest of cash.

    They must not depend on the block, or a firm's plan would depend on the other firms in it.
    """
    schedule = schedule_of(outlook)
    settled = schedule.settled_day(season, 0)

    def until(last: int, goes_on: bool) -> _Troughs:
        every = _weigh(outlook, forecast, season, _days_out(schedule, season, last), goes_on)
        return _weigh(outlook, forecast, season, _lowest(every, forecast, outlook, season), goes_on)

    near = until(settled, goes_on=False)
    if foresight == 1:
        return near
    far = until(max(settled, schedule.closing_day(season + foresight - 1)), goes_on=True)
    pairs = zip(near[:-1], far[:-1], strict=True)
    days, own, later, fixed = (np.concatenate(pair) for pair in pairs)
    return _Troughs(days, own, later, fixed, near.near)


def _days_out(schedule: Schedule, season: int, last: int) -> Integers:
    """Return the days up to `last` on which money goes out, once a season's order has cost any."""
    first = min(schedule.supplier_day(season), schedule.opening_day(season) + 1)
    if schedule.terms.deposit:
        first = schedule.order_day(season)
    days = [day for day, _ in schedule.flows if first <= day <= last]
    for number in range(1, schedule.seasons + 1):
        if schedule.order_day(number) <= last and schedule.settled_day(number, 0) >= first:
            days += [schedule.order_day(number), schedule.supplier_day(number)]
            days += (schedule.opening_day(number) + schedule.running_totals[0]).tolist()
    every = np.unique(days)
    return every[(first <= every) & (every <= last)]


def _weigh(
    outlook: Outlook, forecast: Forecast, season: int, days: Integers, goes_on: bool
) -> _Troughs:
    """Return the weights for some days. Later seasons trade only if the firm `goes_on`."""
    schedule, scale = schedule_of(outlook), outlook.scales[season - 1]
    today, own = (
        schedule.order_day(season),
        cash_weights(schedule, season, forecast, days, goes_on=goes_on),
    )
    flow_days = [day for day, _ in schedule.flows]
    flowed = np.cumsum([0, *(flow.amount for _, flow in schedule.flows)])
    fixed = flowed[np.searchsorted(flow_days, days, "right")]
    fixed = fixed - flowed[np.searchsorted(flow_days, today, "right")]
    fixed, later = fixed - forecast.overhead * own[:, Row.FIXED_COSTS], np.zeros_like(own)
    for number in range(season + 1, schedule.seasons + 1):
        if schedule.order_day(number) > days[-1]:
            break
        fixed -= overhead_in(outlook.firm, number) * days_passed(schedule, number, days)
        if goes_on and scale:
            powers = np.where(np.arange(own.shape[1]) < Row.CLOSE, 2, 1)
            ratio = outlook.scales[number - 1] / scale
            weights = cash_weights(schedule, number, forecast, days, goes_on=True)
            weights[:, Row.OPENING_STOCK] = weights[:, Row.ORDER]
            later += weights * ratio**powers
    return _Troughs(days, own, later, fixed, len(days))


def _lowest(every: _Troughs, forecast: Forecast, outlook: Outlook, season: int) -> Integers:
    """Return the worst day of each of the few worst seasons, of the last, and the plan's own."""
    schedule = schedule_of(outlook)
    crowds = crowds_of(forecast, None)
    each = zip(crowds, rules_by_product(outlook), strict=True)
    selections, quantities = zip(
        *(lean_plans(*pair, outlook.terms.season_days) for pair in each), strict=True
    )
    rows = rows_of_products(
        forecast, crowds, np.vstack(selections), np.array(quantities), outlook.firm
    )
    mean, variance = _moved(every.own + every.later, rows)
    level = every.fixed + mean[:, 0] - _BAD * np.sqrt(np.maximum(variance[:, 0], 0))
    # Seasons that are on their way pay out and collect much as this one will, only sooner.
    today = schedule.order_day(season)
    for number in range(1, season):
        if schedule.settled_day(number, int(forecast.customer_days.max())) > today:
            weights = cash_weights(schedule, number, forecast, every.days, today)
            level += _moved(weights, rows)[0][:, 0]
            level -= forecast.overhead * weights[:, Row.FIXED_COSTS]
    periods = (every.days - schedule.opening_day(1) - 1) // schedule.terms.season_days
    by_level = np.argsort(level, kind="stable")
    worst = by_level[np.unique(periods[by_level], return_index=True)[1]]
    kept = [*worst[np.argsort(level[worst], kind="stable")[:_MOST_TROUGHS]], worst[-1]]
    return np.unique(
        [*every.days[kept], schedule.supplier_day(season), schedule.closing_day(season)]
    )
