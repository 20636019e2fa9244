"""A run that starts part of the way through another, from where a firm then stands."""

from dataclasses import replace

from seasonsim.model.order_rules import deposit_share
from seasonsim.model.outlook import (
    Outlook,
    basis_of,
    opening_with,
    scales_of,
    schedule_of,
    with_position,
)
from seasonsim.model.position import Delivery, RunningSeason
from seasonsim.model.schedule import Phase
from seasonsim.model.settings.sections import starting_later
from seasonsim.model.situation import Situation, holdings_of, pipeline_of


def with_cash_in_hand(outlook: Outlook, cash: float, day: int = 0, goods_from: int = 0) -> Outlook:
    """Return the outlook of a firm that has this cash once a day's payments are made.

    Its cash flows, orders and balances count from that day, as in `Position.after`.
    """
    schedule, position = schedule_of(outlook), basis_of(outlook).position
    flows = outlook.cash_flows
    if day or any(not paid for paid, _ in schedule.flows):
        flows = tuple(
            flow.replace(day=paid - day, date=None, every=None, times=None)
            for paid, flow in schedule.flows
            if paid > day
        )
    moved = replace(outlook, firm=outlook.firm.replace(opening_cash=cash), cash_flows=flows)
    return with_position(moved, position.after(day, goods_from)) if position.phase else moved


def resumed(outlook: Outlook, situation: Situation) -> Outlook:
    """Return the outlook of a firm whose day 0 is that of a situation's order.

    The seasons then open are its running seasons, and are played whole. For season 1 the outlook
    must hold the situation's figures already.
    """
    schedule, basis, season = schedule_of(outlook), basis_of(outlook), situation.season
    if season == 1:
        return outlook
    today, opening = schedule.order_day(season), schedule.opening_day(season)
    rest = opening_with(
        with_cash_in_hand(outlook, situation.cash, today, opening), holdings_of(situation).stock
    )
    position, scales, running, orders = basis_of(rest).position, scales_of(outlook), [], []
    for each in pipeline_of(situation).open:
        running.append(RunningSeason(scales.at(each.season - 1), each.selections[:, 0]))
        day, due = (
            when(each.season) - today for when in (schedule.delivery_day, schedule.supplier_day)
        )
        unpaid = (1 - deposit_share(outlook.terms)) * (due > 0)
        for product, units in enumerate(each.quantities[:, 0].tolist()):
            cost = units * float(each.forecast.unit_costs[product])
            orders.append(Delivery(product, day, units, cost, unpaid * cost, due))
    position = replace(
        position,
        phase=Phase(opening - today, len(running), True) if running or position.phase else None,
        running=tuple(running),
        orders=(*orders, *position.orders),
        loss_streak=situation.loss_streak,
        profit_so_far=0.0,
    )
    closed = season - 1
    basis = replace(
        basis,
        own_scales=basis.own_scales[closed:],
        count_scales=basis.count_scales[closed:],
        fixed_shares=basis.fixed_shares[closed:],
        dynamics=basis.dynamics.later(len(basis.position.running) + closed - len(running)),
        season_dates=basis.season_dates and basis.season_dates.later(closed),
        position=position,
    )
    firm = starting_later(rest.firm, closed)
    return replace(rest, scales=outlook.scales[closed:], firm=firm, start_date=None, _basis=basis)
